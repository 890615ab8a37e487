package layout

import (
	"unsafe"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/internal/kernel"
)

// ComplexColumns is Columns for complex numbers.
type ComplexColumns struct {
	Data           []complex128
	Rows, Cols, LD int
}

// inTiles covers the rows with ranges so short that those of a row-major block
// stay in the cache while move goes down one column after another.
func (c ComplexColumns) inTiles(move func(column []complex128, lo, j int)) {
	const tile = 64
	if c.Rows == 0 {
		return
	}
	kernel.ForRows(c.Rows, 2*moveCost*c.Cols, func(lo, hi int) {
		for ; lo < hi; lo += tile {
			for j := range c.Cols {
				move(c.Data[j*c.LD:][lo:min(lo+tile, hi)], lo, j)
			}
		}
	})
}

// Load overwrites c with x.
func (c ComplexColumns) Load(x *mat.CDense) {
	raw := x.RawCMatrix()
	c.inTiles(func(column []complex128, lo, j int) {
		for i := range column {
			column[i] = raw.Data[(lo+i)*raw.Stride+j]
		}
	})
}

// Store overwrites dst with c.
func (c ComplexColumns) Store(dst *mat.CDense) {
	raw := dst.RawCMatrix()
	c.inTiles(func(column []complex128, lo, j int) {
		for i, v := range column {
			raw.Data[(lo+i)*raw.Stride+j] = v
		}
	})
}

// Parts returns copies of c's real and imaginary parts, as contiguous blocks.
func (c ComplexColumns) Parts() (re, im kernel.Block) {
	re, im = kernel.New(c.Rows, c.Cols), kernel.New(c.Rows, c.Cols)
	c.inTiles(func(column []complex128, lo, j int) {
		for i, v := range column {
			re.Data[(lo+i)*re.Stride+j], im.Data[(lo+i)*im.Stride+j] = real(v), imag(v)
		}
	})
	return re, im
}

// ComplexBlocks is Blocks for complex numbers, in the same storage.
func (s *Stage) ComplexBlocks(count, rows, cols int) []ComplexColumns {
	ld := max(rows, 1)
	blocks := make([]ComplexColumns, count)
	for i, b := range s.Blocks(count, 2*ld, cols) {
		blocks[i] = ComplexColumns{unsafe.Slice((*complex128)(unsafe.Pointer(&b.Data[0])), len(b.Data)/2), rows, cols, ld}
	}
	return blocks
}
