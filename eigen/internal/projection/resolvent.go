package projection

import (
	"github.com/istiefel/istiefel/eigen/internal/problem"
	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/small"
)

// Resolvent is the inverse of H - offset·A in coordinates: of I - offset·C for a pencil, and of
// [[I, -offset·C], [-offset·Cᵀ, I]] for the LREVP.
type Resolvent struct{ factors *small.LU }

// NewResolvent returns that of a problem with so many sides. offset must differ from every 1/θ.
func NewResolvent(sides int, coupling kernel.Block, offset float64) (Resolvent, error) {
	h := kernel.Clone(coupling)
	if rows, size := coupling.Rows, coupling.Rows+coupling.Cols; sides == 2 {
		h = kernel.New(size, size)
		kernel.Copy(kernel.Cols(kernel.Rows(h, 0, rows), rows, size), coupling)
		kernel.TransposeTo(kernel.Cols(kernel.Rows(h, rows, size), 0, rows), coupling)
	}
	kernel.Axpby(h, -offset, h, 0, h)
	small.AddDiagonal(h, 1)
	factors, err := small.Factor(h)
	if err != nil {
		return Resolvent{}, problem.ErrOverflow
	}
	return Resolvent{factors}, nil
}

// Apply returns the resolvent times c, which like the result has a block for each side.
func (r Resolvent) Apply(c []kernel.Block) []kernel.Block {
	all := kernel.Block{Cols: c[0].Cols}
	for _, part := range c {
		all = problem.Padded(all, all.Rows+part.Rows, part.Cols)
		kernel.Copy(kernel.Rows(all, all.Rows-part.Rows, all.Rows), part)
	}
	all = r.factors.Solve(all)
	solution, first := make([]kernel.Block, len(c)), 0
	for s, part := range c {
		solution[s] = kernel.Rows(all, first, first+part.Rows)
		first += part.Rows
	}
	return solution
}
