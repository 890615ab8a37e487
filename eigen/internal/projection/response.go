package projection

import (
	"github.com/istiefel/istiefel/eigen/internal/problem"
	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/small"
)

// response is the LREVP's singular value problem of BuᵀE·Bv. Its places are the
// ranks 0, 1, ... of the positive type.
type response struct {
	// mayLackRank says that E is not the identity, so that a tiny θ can be a rounded 0.
	mayLackRank bool
}

func (r response) Pairs(coupling kernel.Block, places []Place, wanted int, _ float64) (Pairs, error) {
	count := min(len(places), coupling.Rows, coupling.Cols)
	sigma, u, v, err := small.TopSVD(coupling, count, wanted)
	if err != nil {
		return Pairs{}, problem.ErrOverflow
	}
	theta := make([]float64, len(places))
	for i, value := range sigma {
		if !r.mayLackRank || value > signless*sigma[0] {
			theta[i] = value
		}
	}
	if count < len(places) {
		u, v = problem.Padded(u, coupling.Rows, len(places)), problem.Padded(v, coupling.Cols, len(places))
	}
	return Pairs{Theta: theta, Coordinates: []kernel.Block{u, v}}, nil
}

func (response) Image(coupling, x kernel.Block) kernel.Block {
	ax, split := kernel.New(x.Rows, x.Cols), coupling.Rows
	kernel.Mul(kernel.Rows(ax, 0, split), 1, coupling, kernel.Rows(x, split, x.Rows), 0)
	kernel.Gram(kernel.Rows(ax, split, x.Rows), coupling, kernel.Rows(x, 0, split))
	return ax
}
