package search

import (
	"cmp"
	"slices"

	"github.com/istiefel/istiefel/eigen/internal/correction"
	"github.com/istiefel/istiefel/eigen/internal/projection"
	"github.com/istiefel/istiefel/internal/kernel"
)

const (
	// PCG lowers a residual by its own size, for quadratic convergence, but by at least the factor
	// looseForcing. Below tightForcing, the error that the extra columns pass on would undo the gain.
	looseForcing, tightForcing = 0.1, 0.01
	// Beyond farResidual a Ritz value says little of its root, and the Hessian is mostly indefinite.
	// A metric near H is then the better model.
	farResidual = 0.5
)

// newton solves each active column's Newton equation by truncated PCG. In place of a trust region,
// each column heads for the minimum along its solution.
type newton struct {
	*search
	equation *correction.Equation
}

func (n *newton) direct() (bool, error) {
	if n.metric.Inverts() && slices.ContainsFunc(n.active, func(i int) bool { return n.drives(i) && n.roots.all[i].relative() > farResidual }) {
		return n.gradient()
	}
	columns := make([]correction.Column, len(n.active))
	for j, i := range n.active {
		t := &n.roots.all[i]
		columns[j] = correction.Column{Residual: *t.residual, Forcing: n.forcing(t), Drives: n.drives(i)}
	}
	if n.equation == nil {
		n.equation = correction.New(n.p, n.metric, n.Interruption)
	}
	offsets := make([]float64, len(n.roots.all))
	for i, t := range n.roots.all {
		if t.theta != 0 {
			offsets[i] = 1 / t.theta
		}
	}
	n.basis.Vectors(n.equation.Point(len(offsets)), n.roots.coordinates)
	return false, n.equation.Solve(n.work, offsets, columns, n.sweeps())
}

// drives reports whether the step is for the sake of active root i: a wanted one, if any is open.
func (n *newton) drives(i int) bool {
	return !n.roots.wantedOpen() || n.roots.isWanted(i) && !n.roots.all[i].verdict.Final()
}

// forcing returns the factor by which PCG should lower an active root's residual.
func (n *newton) forcing(t *root) float64 {
	needed := doneShare * n.Tolerance / t.relative()
	return min(max(t.relative(), tightForcing, needed), cmp.Or(n.InnerTolerance, looseForcing))
}

func (n *newton) step(x *projection.Point, directions kernel.Block) (projection.Step, error) {
	z, err := x.Aim(n.Tolerance, directions)
	if err != nil {
		return projection.Step{}, err
	}
	return x.Search(z, n.p.Wanted(), projection.Rise{}), nil
}

func (n *newton) remember(*projection.Point) []kernel.Block { return nil }

func (n *newton) patience() int { return 0 }
