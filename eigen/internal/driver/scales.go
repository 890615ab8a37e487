package driver

import (
	"math"
	"slices"

	"github.com/istiefel/istiefel/eigen/internal/problem"
	"github.com/istiefel/istiefel/internal/geometry"
	"github.com/istiefel/istiefel/internal/kernel"
)

// Whether a curvature or a residual is rounding depends on the size of its terms, which a diagonal
// gives. An operator's norm is no substitute beside a penalty of 1e30. So before such a verdict on
// a pencil that reveals no diagonal, the norms of its rows are estimated from a few products.

// Rows whose norms differ by the factor unlikeRows are worth Jacobi's preconditioner, though their
// estimates are off by a small factor.
const unlikeRows = 1e4

// probe gives M and A estimates in place of diagonals that they lack, and reports whether it has.
func (f *pencil) probe() (bool, error) {
	probed := false
	for _, op := range []*problem.Operator{f.givenM, f.a} {
		if f.probed || op.Stored || op.Diagonal != nil {
			continue
		}
		norms, err := geometry.RowNorms(op, f.Rows, f.Team.Offset, f.Seed, 0)
		if err != nil {
			return false, err
		}
		_, largest, err := problem.LargestRow(f.Team, norms)
		if err != nil {
			return false, err
		}
		small := []float64{0}
		for i, norm := range norms {
			if norm == 0 {
				norms[i] = largest
			} else if unlikeRows*norm < largest {
				small[0]++
			}
		}
		if err := f.Team.Sum(small); err != nil {
			return false, err
		}
		if largest > 0 {
			op.Diagonal, probed, f.unlike = norms, true, f.unlike || small[0] > 0
		}
	}
	if f.probed = true; probed {
		f.posed.metric = nil
	}
	return probed, nil
}

// sizesOf returns the sizes of op's diagonal, with ‖op‖ for one that is not known.
func (f *pencil) sizesOf(op *problem.Operator) ([]float64, error) {
	if op.Diagonal != nil {
		return op.Diagonal, nil
	}
	norm, err := f.posed.Norm(op)
	return slices.Repeat([]float64{norm}, f.Rows), err
}

// termsOf returns xᵀ·diag(op)^power·x for each column.
func (f *pencil) termsOf(op *problem.Operator, x kernel.Block, power float64) ([]float64, error) {
	sizes, err := f.sizesOf(op)
	if err != nil {
		return nil, err
	}
	weights := make([]float64, len(sizes))
	for i, size := range sizes {
		weights[i] = math.Pow(size, power)
	}
	return f.posed.WeightedSquares(weights, x)
}
