package projection

import (
	"slices"

	"github.com/istiefel/istiefel/eigen/internal/problem"
	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/small"
)

// PairsBeyond is Projection.Pairs for a basis whose first columns are locked: they are taken
// as they are for the first places, all of one type, and the small problem is solved on the
// other columns alone. Its vectors are then made A-orthogonal to the locked ones.
func PairsBeyond(locked int, p Projection, coupling kernel.Block, places []Place, wanted int, tolerance float64) (Pairs, error) {
	others := slices.Clone(places[locked:])
	for i := range others {
		if others[i].Sign == places[0].Sign {
			others[i].Rank -= locked
		}
	}
	top, bottom := kernel.Rows(coupling, 0, locked), kernel.Rows(coupling, locked, coupling.Rows)
	free, err := p.Pairs(kernel.Cols(bottom, locked, coupling.Cols), others, wanted-locked, tolerance)
	if err != nil {
		return Pairs{}, err
	}
	pairs := Pairs{Theta: make([]float64, locked, len(places)), Locked: locked}
	toLocked := make([]float64, locked)
	for i := range locked {
		pairs.Theta[i] = kernel.Row(coupling, i)[i]
		toLocked[i] = -1 / pairs.Theta[i]
	}
	pairs.Theta = append(pairs.Theta, free.Theta...)
	for s, y := range free.Coordinates {
		var overlap kernel.Block // of the locked columns' images with y
		if s == 0 {
			overlap = small.MulT(kernel.Cols(bottom, 0, locked), y)
		} else {
			overlap = small.Mul(kernel.Cols(top, locked, coupling.Cols), y)
		}
		all := problem.Padded(small.Identity(locked), locked+y.Rows, len(places))
		beyond := kernel.Cols(all, locked, all.Cols)
		kernel.ScaleRows(kernel.Rows(beyond, 0, locked), toLocked, overlap)
		kernel.Copy(kernel.Rows(beyond, locked, all.Rows), y)
		pairs.Coordinates = append(pairs.Coordinates, all)
	}
	return pairs, nil
}

// Leftover returns the relative residual, in the norm of H's inverse, that locking leaves in
// pair i. It is the pair's part along the locked columns, which comes from their own residuals.
func (p Pairs) Leftover(i int) (largest float64) {
	for _, y := range p.Coordinates {
		largest = max(largest, small.Norm(kernel.Cols(kernel.Rows(y, 0, p.Locked), i, i+1)))
	}
	return largest
}
