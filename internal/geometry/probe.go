package geometry

import (
	"math"

	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/linop"
)

// Probes is the number of random vectors that RowNorms multiplies.
const Probes = 6

// RowNorms is the function of that name, with random columns beyond those of a start.
func (s *Space) RowNorms(op linop.LinearOperator, seed uint64) ([]float64, error) {
	return RowNorms(op, s.Rows, s.Team.Offset, seed, s.J.K)
}

// RowNorms estimates the norms of this rank's rows of op, exactly if it is diagonal. The rank has
// so many rows from firstRow on. See kernel.Random for the rest.
func RowNorms(op linop.LinearOperator, rows, firstRow int, seed uint64, firstCol int) ([]float64, error) {
	v, image := kernel.New(rows, Probes), kernel.New(rows, Probes)
	kernel.Random(v, seed, firstRow, firstCol)
	// Entries of nearly one size make the estimates close, and unequal ones keep
	// a row's terms from cancelling exactly.
	kernel.ForRows(v.Rows, Probes, func(lo, hi int) {
		entries := kernel.Rows(v, lo, hi).Data
		for i, u := range entries {
			entries[i] = math.Copysign(1, u) + u/4
		}
	})
	if err := Apply(op, image, v); err != nil {
		return nil, err
	}
	norms := make([]float64, rows)
	kernel.ForRows(rows, 4*Probes, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			var top, bottom float64 // 1-norms, which do not overflow
			for j := i * Probes; j < (i+1)*Probes; j++ {
				top, bottom = top+math.Abs(image.Data[j]), bottom+math.Abs(v.Data[j])
			}
			norms[i] = top / bottom
		}
	})
	return norms, nil
}
