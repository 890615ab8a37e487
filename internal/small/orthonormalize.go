package small

import (
	"gonum.org/v1/gonum/floats"

	"github.com/istiefel/istiefel/internal/kernel"
)

// independent is the share of a vector from which what is left of it is more than rounding errors.
const independent = 1e-14

// Orthonormalize makes v orthonormal to the orthonormal rows of q, by two rounds of Gram-Schmidt.
// It reports whether more than rounding errors were left of v.
func Orthonormalize(v []float64, q kernel.Block) bool {
	whole := floats.Norm(v, 2)
	for range 2 {
		for i := range q.Rows {
			floats.AddScaled(v, -floats.Dot(v, kernel.Row(q, i)), kernel.Row(q, i))
		}
	}
	left := floats.Norm(v, 2)
	if left <= independent*whole {
		return false
	}
	floats.Scale(1/left, v)
	return true
}
