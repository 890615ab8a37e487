package stored

import (
	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/realform"
	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/sparsemat"
)

// RealForm returns that of z → (re + i·im)·z, or of the same on z̄, for two results of Of. im may
// be nil. The form is dense if a part is. It is nil if the parts differ in size, or it is no valid matrix.
func RealForm(re, im linop.LinearOperator, c realform.Conjugation) linop.LinearOperator {
	if im != nil && !sameSize(re, im) {
		return nil
	}
	rows, cols := re.Dims()
	_, denseRe := re.(*linop.Dense)
	_, denseIm := im.(*linop.Dense)
	return assemble(2*rows, 2*cols, denseRe || denseIm, func(add func(i, j int, v float64)) {
		eachEntry(re, func(i, j int, v float64) {
			add(2*i, 2*j, v)
			add(2*i+1, 2*j+1, float64(c)*v)
		})
		eachEntry(im, func(i, j int, v float64) {
			add(2*i, 2*j+1, -float64(c)*v)
			add(2*i+1, 2*j, v)
		})
	})
}

// Permuted returns the matrix that has sign(i)·sign(j) times the entry (i, j) of a result of Of at
// (place(i), place(j)), where move gives both. It is nil if that is no valid matrix.
func Permuted(entries linop.LinearOperator, move func(i int) (place int, sign float64)) linop.LinearOperator {
	rows, cols := entries.Dims()
	_, dense := entries.(*linop.Dense)
	return assemble(rows, cols, dense, func(add func(i, j int, v float64)) {
		eachEntry(entries, func(i, j int, v float64) {
			row, first := move(i)
			col, second := move(j)
			add(row, col, first*second*v)
		})
	})
}

// assemble returns the sum of the entries that list adds, or nil if a sparse one is not valid.
func assemble(rows, cols int, dense bool, list func(add func(i, j int, v float64))) linop.LinearOperator {
	if dense {
		sum := kernel.New(rows, cols)
		list(func(i, j int, v float64) { kernel.Row(sum, i)[j] += v })
		return linop.NewDense(kernel.Dense(sum))
	}
	builder := sparsemat.NewBuilder(rows, cols)
	list(builder.Add)
	sum, err := builder.Build()
	if err != nil {
		return nil
	}
	return sum
}

// eachEntry visits the stored entries of a result of Of, or none of nil.
func eachEntry(entries linop.LinearOperator, visit func(i, j int, v float64)) {
	switch op := entries.(type) {
	case *sparsemat.CSR:
		op.DoNonZero(visit)
	case *linop.Diagonal:
		for i, v := range op.Diagonal() {
			visit(i, i, v)
		}
	case *linop.Dense:
		m := kernel.Of(op.Matrix())
		for i := range m.Rows {
			for j, v := range kernel.Row(m, i) {
				visit(i, j, v)
			}
		}
	case *linop.BlockDiagonal:
		top, left := 0, 0
		for _, block := range op.Blocks() {
			eachEntry(block, func(i, j int, v float64) { visit(top+i, left+j, v) })
			rows, cols := block.Dims()
			top, left = top+rows, left+cols
		}
	}
}
