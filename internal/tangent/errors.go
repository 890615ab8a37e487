package tangent

import (
	"errors"
	"fmt"
	"math"

	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/linop"
)

// ErrPreconditioner is pcg.ErrPreconditioner.
var ErrPreconditioner = errors.New("the preconditioner is not positive definite")

// Sum adds values over the ranks, unless sum is nil, and checks that the sums are finite.
func Sum(sum linop.Reducer, values []float64) error {
	if sum != nil {
		if err := sum(values); err != nil {
			return err
		}
	}
	if !kernel.Finite(kernel.Shape(values, 1, len(values))) {
		return fmt.Errorf("conjugate gradients met %w", linop.ErrNonFinite)
	}
	return nil
}

// NotDefinite returns the error about a direction p with the given pᵀAp.
func NotDefinite(sum linop.Reducer, p kernel.Block, curvature float64) error {
	direction := kernel.Clone(p)
	square := []float64{kernel.Dot(direction, direction)}
	if err := Sum(sum, square); err != nil {
		return err
	}
	if square[0] == 0 {
		return &linop.NotDefiniteError{Operator: "the operator"}
	}
	kernel.Axpby(direction, 1/math.Sqrt(square[0]), direction, 0, direction)
	return &linop.NotDefiniteError{Operator: "the operator", Direction: direction.Data, Curvature: curvature / square[0]}
}

// worstColumn returns the error about the column of p that has the least
// curvature for its length, given q = op·p.
func worstColumn(sum linop.Reducer, p, q kernel.Block) error {
	sums := make([]float64, 2*p.Cols)
	curvatures, squares := sums[:p.Cols], sums[p.Cols:]
	kernel.ColDots(curvatures, p, q)
	kernel.ColDots(squares, p, p)
	if err := Sum(sum, sums); err != nil {
		return err
	}
	worst, least := 0, math.Inf(1)
	for j, square := range squares {
		if square > 0 && curvatures[j]/square < least {
			worst, least = j, curvatures[j]/square
		}
	}
	return NotDefinite(sum, kernel.Cols(p, worst, worst+1), curvatures[worst])
}
