package stored

import (
	"fmt"
	"slices"

	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/stored/reveal"
	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/sparsemat"
)

// Combine returns a + beta·b for two results of Of, or nil if either is nil. For
// beta = 0 that is a itself. Otherwise the sum is dense if an operand is, diagonal
// if both are, block diagonal if both have blocks of the same sizes, and else a CSR.
// A sum that is not finite is an error.
func Combine(a linop.LinearOperator, beta float64, b linop.LinearOperator) (linop.LinearOperator, error) {
	if IsNil(a) || IsNil(b) {
		return nil, nil
	}
	if !sameSize(a, b) {
		rows, cols := a.Dims()
		otherRows, otherCols := b.Dims()
		return nil, fmt.Errorf("%w: cannot add a %d x %d and a %d x %d matrix", linop.ErrShape, rows, cols, otherRows, otherCols)
	}
	if beta == 0 {
		return a, nil
	}
	if x, y, ok := both[*linop.BlockDiagonal](a, b); ok && slices.EqualFunc(x.Blocks(), y.Blocks(), sameSize) {
		return combineBlocks(x.Blocks(), beta, y.Blocks())
	}
	if x, y, ok := both[*linop.Diagonal](a, b); ok {
		d := x.Diagonal()
		sum := kernel.Shape(d, len(d), 1)
		kernel.Axpby(sum, 1, sum, beta, kernel.Shape(y.Diagonal(), len(d), 1))
		return ifFinite(linop.NewDiagonal(d), sum)
	}
	_, denseA := a.(*linop.Dense)
	if _, denseB := b.(*linop.Dense); denseA || denseB {
		sum := kernel.New(a.Dims())
		addTo(sum, 1, a)
		addTo(sum, beta, b)
		return ifFinite(linop.NewDense(kernel.Dense(sum)), sum)
	}
	return combineSparse(a, beta, b)
}

func sameSize(a, b linop.LinearOperator) bool {
	rows, cols := a.Dims()
	otherRows, otherCols := b.Dims()
	return rows == otherRows && cols == otherCols
}

func both[T linop.LinearOperator](a, b linop.LinearOperator) (x, y T, ok bool) {
	x, okA := a.(T)
	y, okB := b.(T)
	return x, y, okA && okB
}

func ifFinite(op linop.LinearOperator, values kernel.Block) (linop.LinearOperator, error) {
	if !kernel.Finite(values) {
		return nil, fmt.Errorf("%w in a sum of two matrices", linop.ErrNonFinite)
	}
	return op, nil
}

func combineBlocks(a []linop.LinearOperator, beta float64, b []linop.LinearOperator) (linop.LinearOperator, error) {
	sums := make([]linop.LinearOperator, len(a))
	for i := range sums {
		var err error
		if sums[i], err = Combine(a[i], beta, b[i]); err != nil {
			return nil, err
		}
	}
	return linop.NewBlockDiagonal(sums...), nil
}

// addTo adds factor·entries to sum.
func addTo(sum kernel.Block, factor float64, entries linop.LinearOperator) {
	if d, ok := entries.(*linop.Dense); ok {
		kernel.Axpby(sum, 1, sum, factor, kernel.Of(d.Matrix()))
		return
	}
	reveal.DoNonZero(entries, func(i, j int, v float64) { sum.Data[i*sum.Stride+j] += factor * v })
}

func combineSparse(a linop.LinearOperator, beta float64, b linop.LinearOperator) (linop.LinearOperator, error) {
	x, err := Sparse(a)
	if err != nil {
		return nil, err
	}
	y, err := Sparse(b)
	if err != nil {
		return nil, err
	}
	sum, err := sparsemat.Combine(1, x, beta, y)
	if err != nil {
		return nil, err
	}
	return sum, nil
}

// Sparse returns a result of Of as a CSR, which is entries itself if that is one.
func Sparse(entries linop.LinearOperator) (*sparsemat.CSR, error) {
	if c, ok := entries.(*sparsemat.CSR); ok {
		return c, nil
	}
	b := sparsemat.NewBuilder(entries.Dims())
	reveal.DoNonZero(entries, b.Add)
	return b.Build()
}
