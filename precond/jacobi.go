package precond

import (
	"fmt"
	"math"
	"slices"

	"github.com/istiefel/istiefel/linop"
)

// diagonal returns the matrix's diagonal with the shift, all positive, and what
// the shift added, which is nil without one.
func (r *request) diagonal() (shifted, added []float64, err error) {
	d, err := diagonalOf(r.op.(linop.Diagonaler))
	if err != nil {
		return nil, nil, err
	}
	if len(d) != r.hi-r.lo {
		return nil, nil, fmt.Errorf("%w: an operator of %d rows gave %d diagonal entries", linop.ErrShape, r.hi-r.lo, len(d))
	}
	if r.shift != 0 && len(d) > 0 {
		added = make([]float64, len(d))
		largest := slices.Max(d)
		for i, v := range d {
			if added[i] = r.shift * v; v == 0 {
				added[i] = r.shift * largest
			}
			d[i] += added[i]
		}
	}
	worst := 0
	for i, v := range d {
		if math.IsNaN(v-v) || v > 0 && math.IsInf(1/v, 0) {
			return nil, nil, fmt.Errorf("%w: diagonal entry %d (counted from 1) is %g, which cannot be inverted", linop.ErrNonFinite, r.lo+i+1, v)
		}
		if v < d[worst] {
			worst = i
		}
	}
	if len(d) > 0 && d[worst] <= 0 {
		direction := make([]float64, len(d))
		direction[worst] = 1
		return nil, nil, &linop.NotDefiniteError{Direction: direction, Curvature: d[worst]}
	}
	return d, added, nil
}

// diagonalOf returns a copy of op's diagonal, or a panic in Diagonal as an error.
func diagonalOf(op linop.Diagonaler) (d []float64, err error) {
	defer func() {
		if r := recover(); r != nil {
			err = &linop.OperatorError{Operator: "the matrix", Err: fmt.Errorf("panic in Diagonal: %v", r)}
		}
	}()
	return slices.Clone(op.Diagonal()), nil
}

// jacobi returns the inverse of a diagonal, which it takes over.
func jacobi(d []float64) inverse {
	for i, v := range d {
		d[i] = 1 / v
	}
	return inverse{kind: Jacobi, solve: linop.NewDiagonal(d).Apply, bytes: 8 * int64(len(d))}
}
