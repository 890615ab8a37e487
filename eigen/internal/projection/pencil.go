package projection

import (
	"math"

	"github.com/istiefel/istiefel/eigen/internal/problem"
	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/small"
)

const (
	// margin is the factor by which the small problem's errors stay below the tolerance.
	margin = 1e3
	// graded is the ratio of Ritz values from which the smaller ones can gain by refinement.
	graded = 1e3
)

// pencil is the symmetric eigenproblem of BᵀAB.
type pencil struct{}

func (pencil) Pairs(coupling kernel.Block, places []Place, wanted int, tolerance float64) (Pairs, error) {
	m := coupling.Rows
	pairs := Pairs{Theta: make([]float64, len(places)), Coordinates: []kernel.Block{kernel.New(m, len(places))}}
	if m == 0 {
		return pairs, nil
	}
	index := func(at Place) int {
		if at.Sign > 0 {
			return m - 1 - at.Rank
		}
		return at.Rank
	}
	values, vectors, err := diagonalize(coupling, tolerance/margin, func(values []float64) float64 {
		least := math.Inf(1)
		for _, at := range places[:wanted] {
			if at.Rank < m {
				least = min(least, math.Abs(values[index(at)]))
			}
		}
		return least
	})
	if err != nil {
		return pairs, err
	}
	largest := max(-values[0], values[m-1])
	for i, at := range places {
		if at.Rank >= m {
			continue
		}
		j := index(at)
		if at.Sign*values[j] > signless*largest {
			pairs.Theta[i] = values[j]
		}
		// Where a type is rare, its neighbours of the other type are what a restart should keep.
		if pairs.Theta[i] != 0 || len(places) <= m {
			kernel.Copy(kernel.Cols(pairs.Coordinates[0], i, i+1), kernel.Cols(vectors, j, j+1))
		}
	}
	return pairs, nil
}

// diagonalize returns the ascending eigenpairs of the coupling. Down to the size that
// least picks from the values, they have the given accuracy on their own scale.
func diagonalize(coupling kernel.Block, accuracy float64, least func(values []float64) float64) ([]float64, kernel.Block, error) {
	values, vectors, err := small.SymEig(coupling)
	if err != nil {
		return nil, vectors, problem.ErrOverflow
	}
	largest, smallest := max(-values[0], values[len(values)-1]), least(values)
	if largest > max(graded, accuracy/problem.Epsilon)*smallest {
		values, vectors = small.RefineSymEig(coupling, vectors, max(smallest, problem.Epsilon*largest), accuracy)
	}
	return values, vectors, nil
}

func (pencil) Image(coupling, x kernel.Block) kernel.Block { return small.Mul(coupling, x) }
