// Package reveal is the part of package stored that does not name
// *sparsemat.CSR, so that sparsemat can use it too without an import cycle.
package reveal

import (
	"fmt"
	"math"
	"reflect"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/linop"
)

// blocked is a *linop.BlockDiagonal, or a struct that embeds one.
type blocked interface {
	Blocks() []linop.LinearOperator
}

// IsNil is stored.IsNil.
func IsNil(op linop.LinearOperator) bool {
	return isNilPointer(op) || !hasDims(op) || slices.ContainsFunc(blocksOf(op), IsNil)
}

func isNilPointer(op linop.LinearOperator) bool {
	v := reflect.ValueOf(op)
	return op == nil || v.Kind() == reflect.Pointer && v.IsNil()
}

func hasDims(op linop.LinearOperator) (ok bool) {
	defer func() { ok = recover() == nil }()
	op.Dims()
	return true
}

// blocksOf returns op's diagonal blocks, or nil if it has none or Blocks panics.
func blocksOf(op linop.LinearOperator) []linop.LinearOperator {
	defer func() { _ = recover() }()
	if b, ok := op.(blocked); ok {
		return b.Blocks()
	}
	return nil
}

// SquareBlocks returns the diagonal blocks of an op that is not IsNil, if they are
// all square and add up to its size, and otherwise nil.
func SquareBlocks(op linop.LinearOperator) []linop.LinearOperator {
	blocks, total := blocksOf(op), 0
	for _, block := range blocks {
		rows, cols := block.Dims()
		if rows != cols || rows < 0 {
			return nil
		}
		total += rows
	}
	if rows, cols := op.Dims(); len(blocks) == 0 || rows != total || cols != total {
		return nil
	}
	return blocks
}

// Adapter is the type of sparsemat.Operator.
type Adapter func(mat.Matrix) (linop.Transposer, error)

// Of is stored.Of, given sparsemat.Operator.
func Of(op linop.LinearOperator, adapt Adapter) (entries linop.LinearOperator) {
	defer func() {
		if recover() != nil {
			entries = nil
		}
	}()
	if isNilPointer(op) {
		return nil
	}
	rows, cols := op.Dims()
	switch op := op.(type) {
	case *linop.Dense, *linop.Diagonal:
		return op
	case linop.Stored:
		// The size is checked first, since adapt may copy.
		if m := op.Entries(); m != nil && hasSize(m, rows, cols) {
			return ofMatrix(m, adapt)
		}
	case blocked:
		if whole := ofBlocks(op, adapt); whole != nil && hasSize(whole, rows, cols) {
			return whole
		}
	}
	return nil
}

func hasSize(m interface{ Dims() (rows, cols int) }, rows, cols int) bool {
	r, c := m.Dims()
	return r == rows && c == cols
}

func ofMatrix(m mat.Matrix, adapt Adapter) linop.LinearOperator {
	if d, ok := m.(*mat.DiagDense); ok {
		if band := d.RawBand(); band.Stride <= 1 {
			return linop.NewDiagonal(band.Data[:band.Rows])
		}
	}
	op, err := adapt(m)
	if err != nil {
		return nil
	}
	return op
}

func ofBlocks(op blocked, adapt Adapter) *linop.BlockDiagonal {
	given := op.Blocks()
	blocks := make([]linop.LinearOperator, len(given))
	whole, own := op.(*linop.BlockDiagonal)
	for i, block := range given {
		if blocks[i] = Of(block, adapt); blocks[i] == nil {
			return nil
		}
		own = own && blocks[i] == block
	}
	if own {
		return whole
	}
	return linop.NewBlockDiagonal(blocks...)
}

// DoNonZero calls f for each entry that is not zero, of a result of Of.
func DoNonZero(entries linop.LinearOperator, f func(i, j int, v float64)) {
	switch m := entries.(type) {
	case mat.NonZeroDoer:
		m.DoNonZero(f)
	case *linop.Diagonal:
		for i, v := range m.Diagonal() {
			if v != 0 {
				f(i, i, v)
			}
		}
	case *linop.Dense:
		a := kernel.Of(m.Matrix())
		for i := range a.Rows {
			for j, v := range kernel.Row(a, i) {
				if v != 0 {
					f(i, j, v)
				}
			}
		}
	case *linop.BlockDiagonal:
		var top, left int
		for _, block := range m.Blocks() {
			DoNonZero(block, func(i, j int, v float64) { f(top+i, left+j, v) })
			rows, cols := block.Dims()
			top, left = top+rows, left+cols
		}
	}
}

const (
	// The rounding errors of a sum of m terms, in any order, add like a random walk
	// to less than ε·√m times the sum of the terms' sizes. sumRounding stands for ε
	// there, with a factor for two such sums and for the tails over many rows.
	sumRounding = 8 * 0x1p-52
	// probeSeed differs from the small seeds that users give their starts.
	probeSeed = 1 << 63
)

// Matches is stored.Matches.
func Matches(op, entries linop.LinearOperator) (bool, error) {
	if IsNil(op) {
		return false, fmt.Errorf("%w: the operator is nil", linop.ErrShape)
	}
	rows, cols := op.Dims()
	if IsNil(entries) || !hasSize(entries, rows, cols) {
		return false, nil
	}
	x, got, want := kernel.New(cols, 1), kernel.New(rows, 1), kernel.New(rows, 1)
	kernel.Random(x, probeSeed, 0, 0)
	// With no entry of x near 0, a difference in any column shows.
	for j, u := range x.Data {
		x.Data[j] = math.Copysign(1, u) + u/2
	}
	sizes, terms := make([]float64, rows), make([]float64, rows)
	DoNonZero(entries, func(i, j int, v float64) {
		sizes[i] += math.Abs(v * x.Data[j])
		terms[i]++
	})
	if err := entries.Apply(kernel.Dense(want), kernel.Dense(x)); err != nil {
		return false, err
	}
	if err := op.Apply(kernel.Dense(got), kernel.Dense(x)); err != nil {
		return false, err
	}
	for i, size := range sizes {
		if gap := math.Abs(got.Data[i] - want.Data[i]); !(gap <= sumRounding*math.Sqrt(terms[i])*size) || math.IsInf(gap, 0) {
			return false, nil
		}
	}
	return true, nil
}
