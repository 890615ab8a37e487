package reduction

import (
	"math"
	"slices"

	"github.com/istiefel/istiefel/sparsemat"
)

// weightsOf returns the factor by which each column of C counts when pivots are compared:
// about 1/√dᵢ, for dᵢ = |mᵢᵢ| + σ|aᵢᵢ| and the median ratio σ of the diagonals. The choice then
// does not depend on the unknowns' units, and falls on a soft and light one. A stiff or heavy
// pivot would add its large entry to those of all the unknowns that express it, and round
// theirs away. The median weight is 1, and is also that of an unknown without a diagonal.
func weightsOf(m, a *sparsemat.CSR) []float64 {
	weights, masses := m.Diagonal(), a.Diagonal()
	var ratios, sizes []float64
	for i := range weights {
		weights[i], masses[i] = math.Sqrt(math.Abs(weights[i])), math.Sqrt(math.Abs(masses[i]))
		if weights[i] > 0 && masses[i] > 0 {
			ratios = append(ratios, weights[i]/masses[i])
		}
	}
	ratio := median(ratios)
	for i, mass := range masses {
		if weights[i] = math.Hypot(weights[i], ratio*mass); weights[i] > 0 {
			sizes = append(sizes, weights[i])
		}
	}
	typical := median(sizes)
	for i, size := range weights {
		if weights[i] = typical / size; !(weights[i] > 0) || math.IsInf(weights[i], 0) {
			weights[i] = 1
		}
	}
	return weights
}

// median sorts the values and returns the middle one, or 1 if there are none.
func median(values []float64) float64 {
	if len(values) == 0 {
		return 1
	}
	slices.Sort(values)
	return values[len(values)/2]
}
