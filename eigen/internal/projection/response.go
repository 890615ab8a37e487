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

// Resolvent inverts [[I, -offset·C], [-offset·Cᵀ, I]]. Each singular triplet has the
// block [[1, -t], [-t, 1]] for t = offset·θ, and what no triplet covers has the identity.
func (response) Resolvent(coupling kernel.Block, offset float64) (Resolvent, error) {
	count := min(coupling.Rows, coupling.Cols)
	sigma, u, v, err := small.TopSVD(coupling, count, count)
	if err != nil {
		return nil, problem.ErrOverflow
	}
	own, other := make([]float64, count), make([]float64, count)
	for i, theta := range sigma {
		t := offset * theta
		other[i] = t / (1 - t) / (1 + t)
		own[i] = t * other[i] // 1/(1 - t²), less the identity's 1
	}
	vectors := []kernel.Block{u, v}
	return func(c []kernel.Block) []kernel.Block {
		along := []kernel.Block{small.MulT(u, c[0]), small.MulT(v, c[1])}
		solution := make([]kernel.Block, len(c))
		for s := range c {
			first, second := kernel.Clone(along[s]), kernel.Clone(along[1-s])
			kernel.ScaleRows(first, own, first)
			kernel.ScaleRows(second, other, second)
			kernel.Axpby(first, 1, first, 1, second)
			solution[s] = kernel.Clone(c[s])
			kernel.Mul(solution[s], 1, vectors[s], first, 1)
		}
		return solution
	}, nil
}
