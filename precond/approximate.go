package precond

import (
	"context"
	"errors"

	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/precond/internal/amg"
	"github.com/istiefel/istiefel/precond/internal/ichol"
	"github.com/istiefel/istiefel/precond/internal/triangular"
	"github.com/istiefel/istiefel/sparsemat"
)

// approximate builds multigrid or an incomplete factor.
func (r *request) approximate(ctx context.Context, kind Kind, added []float64) (inverse, error) {
	return r.fromEntries(kind, added, func(a *kernel.CSR, budget int64) (*triangular.Operator, error) {
		if kind == Multigrid {
			return amg.New(ctx, a, r.nearNull, budget)
		}
		return ichol.New(ctx, a, budget)
	})
}

// fromEntries calls build with the matrix in sparse form, and the budget that this leaves.
func (r *request) fromEntries(kind Kind, added []float64, build func(*kernel.CSR, int64) (*triangular.Operator, error)) (inverse, error) {
	copies := r.copyBytes(added != nil)
	if copies > r.budget {
		return inverse{}, &MemoryError{Kind: kind, Budget: r.budget}
	}
	a, err := r.entries(added)
	if err != nil {
		return inverse{}, err
	}
	op, err := build(a, r.budget-copies)
	if over := (*triangular.BudgetError)(nil); errors.As(err, &over) {
		err = &MemoryError{Kind: kind, Need: over.Need + copies, Budget: r.budget}
	}
	if err != nil {
		return inverse{}, err
	}
	return inverse{kind: kind, solve: op.Apply, bytes: op.Bytes()}, nil
}

// copyBytes bounds the memory that entries takes.
func (r *request) copyBytes(shifted bool) int64 {
	const entryBytes = 12
	n := int64(r.hi - r.lo)
	switch {
	case r.form == dense:
		return 2 * entryBytes * n * n
	case shifted:
		return entryBytes * (int64(r.op.(*sparsemat.CSR).NNZ()) + 3*n)
	}
	return 0
}

// entries returns the matrix in sparse form, plus a diagonal that may be nil.
func (r *request) entries(added []float64) (*kernel.CSR, error) {
	a, isSparse := r.op.(*sparsemat.CSR)
	var err error
	if !isSparse {
		a, err = sparsemat.FromMatrix(r.op.(*linop.Dense).Matrix())
	}
	if err == nil && added != nil {
		a, err = plusDiagonal(a, added)
	}
	if err != nil {
		return nil, err
	}
	ptr, index, value := a.Raw()
	return &kernel.CSR{Rows: r.hi - r.lo, Cols: r.hi - r.lo, Ptr: ptr, Index: index, Value: value}, nil
}

func plusDiagonal(a *sparsemat.CSR, d []float64) (*sparsemat.CSR, error) {
	ptr, index := make([]int, len(d)+1), make([]int32, len(d))
	for i := range d {
		ptr[i+1], index[i] = i+1, int32(i)
	}
	diagonal, err := sparsemat.NewCSR(len(d), len(d), ptr, index, d)
	if err != nil {
		return nil, err
	}
	return sparsemat.Combine(1, a, 1, diagonal)
}
