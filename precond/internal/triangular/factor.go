// Package triangular holds what incomplete Cholesky and multigrid share: sparse
// triangular solves in single precision, an order of the rows that lets threads
// share them, and the passage of double-precision blocks in and out.
package triangular

import (
	"slices"

	"github.com/istiefel/istiefel/internal/kernel/single"
)

// Factor is a unit lower triangular matrix I - Lower and its transpose
// I - Upper, for a matrix whose rows and columns are reordered and scaled.
type Factor struct {
	single.Gather
	// Position is the inverse of Order.
	Position     []int32
	Lower, Upper *single.Matrix
	Schedule
}

// NewFactor returns the factor with the given scales and strict upper triangle,
// both in the plan's order.
func NewFactor(plan *Plan, scale []float64, upper *single.Matrix) *Factor {
	lower := upper.Transpose()
	if !isSorted(upper) {
		upper = lower.Transpose()
	}
	upper.Reverse()
	return &Factor{Gather: single.Gather{Order: plan.Order, Scale: scale}, Position: plan.Position, Lower: lower, Upper: upper, Schedule: plan.Schedule}
}

// isSorted reports whether a reversed m would have each row end with the entry
// nearest to the diagonal, which a solve has to wait for longest.
func isSorted(m *single.Matrix) bool {
	for i := range Sample(m.Rows) {
		if !slices.IsSortedFunc(m.Row(i), func(a, b single.Entry) int { return int(a.Col - b.Col) }) {
			return false
		}
	}
	return true
}

// Rows returns the number of rows.
func (f *Factor) Rows() int { return len(f.Order) }

// Bytes returns the memory that f holds.
func (f *Factor) Bytes() int64 { return f.Lower.Bytes() + f.Upper.Bytes() + 16*int64(f.Rows()) }

// Solve sets x = (I - Upper)⁻¹(I - Lower)⁻¹b, where x may be b. It fills b from
// the port and hands it x.
func (f *Factor) Solve(x, b single.Block, port *Port) {
	f.Forward(func(lo, hi int) {
		port.Load(b, lo, hi)
		f.Lower.Sweep(x, lo, hi, x, b.Times(1))
	})
	f.Backward(func(lo, hi int) {
		f.Upper.Sweep(x, lo, hi, x, x.Times(1))
		port.Store(x, lo, hi)
	})
}
