package linop

import (
	"errors"
	"fmt"
	"sync/atomic"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/internal/kernel"
)

// NewShifted returns the operator m - shift·a, for square m and a of one size.
func NewShifted(m, a LinearOperator, shift float64) LinearOperator {
	n, _, hasM := dimsOf(m)
	if size, _, hasA := dimsOf(a); !hasM || !hasA {
		return failing(max(n, size), "a matrix of the shifted operator")
	}
	var work scratch
	return NewFunc(n, func(dst, src *mat.Dense) error {
		return work.with(n, src, func(t *mat.Dense) error {
			if err := errors.Join(m.Apply(dst, src), a.Apply(t, src)); err != nil {
				return err
			}
			kernel.Axpby(kernel.Of(dst), 1, kernel.Of(dst), -shift, kernel.Of(t))
			return nil
		})
	})
}

// NewNormal returns the operator GᵀG, which it never forms.
func NewNormal(g Transposer) LinearOperator {
	rows, cols, ok := dimsOf(g)
	if !ok {
		return failing(0, "the factor G of GᵀG")
	}
	var work scratch
	return NewFunc(cols, func(dst, src *mat.Dense) error {
		return work.with(rows, src, func(t *mat.Dense) error {
			if err := g.Apply(t, src); err != nil {
				return err
			}
			return g.ApplyTranspose(dst, t)
		})
	})
}

// failing returns the n x n operator that stands for a composite one whose named
// part is nil. Its Apply returns that as an error.
func failing(n int, part string) LinearOperator {
	return &function{n, n, func(_, _ *mat.Dense) error { return fmt.Errorf("%w: %s is nil", ErrShape, part) }}
}

// scratch keeps one work block between products. Calls that overlap get their own.
type scratch struct{ kept atomic.Pointer[[]float64] }

func (s *scratch) with(rows int, like *mat.Dense, f func(*mat.Dense) error) error {
	_, cols := like.Dims()
	buf := s.kept.Swap(nil)
	if buf == nil || len(*buf) < rows*cols {
		buf = new(make([]float64, rows*cols))
	}
	defer s.kept.Store(buf)
	return f(kernel.Dense(kernel.Shape(*buf, rows, cols)))
}
