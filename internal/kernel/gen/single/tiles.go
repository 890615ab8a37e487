package main

import (
	"fmt"

	asm "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/istiefel/istiefel/internal/kernel/gen/simd"
)

const (
	tileSize  = 3
	tileBytes = 4 + 4*tileSize*tileSize
)

// Vector registers of the tile kernels. Below them lies one accumulator for each
// entry of a tile, so that no addition waits for another of the same tile.
const (
	firstSource = tileSize*tileSize + iota
	_
	_
	coefficient
)

func tileEntry(tile reg.Register, r, c int) operand.Mem {
	return simd.At(tile).Offset(4 + 4*(tileSize*r+c))
}

// generateTileSweep emits a sweep over the first lanes columns of blocks of the given width.
func generateTileSweep(isa string, width, lanes int) {
	simd.Begin(fmt.Sprintf("tiles%d%s", width, isa),
		"func(dst, x *float32, ptr *uint32, tiles *int32, terms *[3]*float32, factors *[3]float32, count, from, to, step, ahead int)",
		fmt.Sprintf("sets %d columns of one node of dst after another to a·x plus count terms. It prefetches the tiles so many bytes ahead.", lanes))
	s := sweep{width: width, lanes: lanes, saved: asm.AllocLocal(8)}
	s.setFlush()
	s.dst, s.x, s.ptr, s.entries = simd.Int("dst"), simd.Int("x"), simd.Int("ptr"), simd.Int("tiles")
	node, ahead := simd.Int("from"), simd.Int("ahead")
	s.offset = asm.GP64()

	asm.Label("node")
	asm.IMUL3Q(operand.U32(4*tileSize*width), node, s.offset)
	for i := range tileSize * tileSize {
		asm.VXORPS(s.reg(i), s.reg(i), s.reg(i))
	}
	s.addNodeTerms()
	cursor, end := s.tileAt(node, 0), s.tileAt(node, 1)
	asm.CMPQ(cursor, end)
	asm.JEQ(simd.To("store"))
	asm.Label("tile")
	asm.PREFETCHT0(simd.At(cursor).Idx(ahead, 1))
	s.addTile(cursor)
	asm.ADDQ(operand.U8(tileBytes), cursor)
	asm.CMPQ(cursor, end)
	asm.JNE(simd.To("tile"))
	asm.Label("store")
	for r := range tileSize {
		for c := 1; c < tileSize; c++ {
			asm.VADDPS(s.reg(tileSize*r+c), s.reg(tileSize*r), s.reg(tileSize*r))
		}
		asm.VMOVUPS(s.reg(tileSize*r), s.nodeRow(s.dst, s.offset, r))
	}
	asm.ADDQ(simd.Arg("step"), node)
	asm.CMPQ(node, simd.Arg("to"))
	asm.JNE(simd.To("node"))
	asm.VLDMXCSR(s.saved)
	asm.VZEROUPPER()
	asm.RET()
}

func (s sweep) nodeRow(block, offset reg.Register, r int) operand.Mem {
	return simd.At(block).Idx(offset, 1).Offset(4 * s.width * r)
}

// tileAt returns the address of the first tile of row node+plus.
func (s sweep) tileAt(node reg.Register, plus int) reg.Register {
	at := asm.GP64()
	asm.MOVL(simd.At(s.ptr).Idx(node, 4).Offset(4*plus), at.As32())
	asm.IMUL3Q(operand.U8(tileBytes), at, at)
	asm.ADDQ(s.entries, at)
	return at
}

func (s sweep) addNodeTerms() {
	for t := range maxTerms {
		asm.CMPQ(simd.Arg("count"), operand.U8(t))
		asm.JEQ(simd.To("summed"))
		block := simd.Int("terms")
		asm.MOVQ(simd.At(block).Offset(8*t), block)
		asm.VBROADCASTSS(simd.At(simd.Int("factors")).Offset(4*t), s.reg(coefficient))
		for r := range tileSize {
			asm.VFMADD231PS(s.nodeRow(block, s.offset, r), s.reg(coefficient), s.reg(tileSize*r+t))
		}
	}
	asm.Label("summed")
}

func (s sweep) addTile(tile reg.Register) {
	column := asm.GP64()
	asm.MOVL(simd.At(tile), column.As32())
	asm.IMUL3Q(operand.U32(4*tileSize*s.width), column, column)
	for c := range tileSize {
		asm.VMOVUPS(s.nodeRow(s.x, column, c), s.reg(firstSource+c))
		for r := range tileSize {
			asm.VBROADCASTSS(tileEntry(tile, r, c), s.reg(coefficient))
			asm.VFMADD231PS(s.reg(firstSource+c), s.reg(coefficient), s.reg(tileSize*r+c))
		}
	}
}

// generateScatter emits Sum.AddTransposed for one row of tiles.
func generateScatter() {
	simd.Begin("scatterAVX2", "func(sum, v *float32, tiles *int32, length int, seen *uint8, touched *int32, count int) int",
		"adds the transpose of each of length tiles times v to its node of sum, appends new nodes to the count touched ones, and returns their number.")
	s := sweep{width: 8, lanes: 8}
	sum, v, tile, left := simd.Int("sum"), simd.Int("v"), simd.Int("tiles"), simd.Int("length")
	seen, touched, count := simd.Int("seen"), simd.Int("touched"), simd.Int("count")
	for r := range tileSize {
		asm.VMOVUPS(simd.At(v).Offset(4*s.width*r), s.reg(firstSource+r))
	}
	asm.Label("tile")
	column, old := asm.GP64(), asm.GP64()
	asm.MOVL(simd.At(tile), column.As32())
	asm.MOVL(column.As32(), simd.At(touched).Idx(count, 4))
	asm.MOVBQZX(simd.At(seen).Idx(column, 1), old)
	asm.MOVB(operand.U8(1), simd.At(seen).Idx(column, 1))
	asm.XORQ(operand.U8(1), old)
	asm.ADDQ(old, count)
	asm.IMUL3Q(operand.U32(4*tileSize*s.width), column, column)
	for c := range tileSize {
		asm.VMOVUPS(s.nodeRow(sum, column, c), s.reg(c))
		for r := range tileSize {
			asm.VBROADCASTSS(tileEntry(tile, r, c), s.reg(coefficient))
			asm.VFMADD231PS(s.reg(firstSource+r), s.reg(coefficient), s.reg(c))
		}
		asm.VMOVUPS(s.reg(c), s.nodeRow(sum, column, c))
	}
	asm.ADDQ(operand.U8(tileBytes), tile)
	asm.DECQ(left)
	asm.JNE(simd.To("tile"))
	asm.Store(count, asm.ReturnIndex(0))
	asm.VZEROUPPER()
	asm.RET()
}
