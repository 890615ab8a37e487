package metric

import (
	"math"
	"slices"

	"github.com/istiefel/istiefel/eigen/internal/completeness"
	"github.com/istiefel/istiefel/eigen/internal/problem"
	"github.com/istiefel/istiefel/eigen/internal/projection"
	"github.com/istiefel/istiefel/internal/kernel"
)

// ForTest returns the completeness test's preconditioner for H - offset·A. The last wanted
// root, which near describes, gives the gaps their units. Without them, the LREVP's sides are
// preconditioned by a symmetric sweep if sweep is set, and otherwise each by itself.
func (m *Metric) ForTest(near projection.Residual, offset float64, sweep bool) completeness.Preconditioner {
	if m.set.Gaps != nil {
		return m.gapsForTest(m.set.Gaps.scaleAt(near, offset), offset)
	}
	pre := completeness.Preconditioner{Weights: make([][]float64, len(m.sides))}
	// The test must see the same preconditioner in each step, so it gets a copy of the sides.
	sides := make([]side, len(m.sides))
	for i, s := range m.sides {
		sides[i] = *s
		of := m.p.Sides[i]
		pre.Weights[i] = m.p.Memory.Take(m.p.Rows)
		for row := range pre.Weights[i] {
			typical := of.Norm
			if of.Diagonal != nil {
				typical = of.Diagonal[row]
			}
			pre.Weights[i][row] = 1 / math.Sqrt(typical)
		}
		// Without it, unknowns in unlike units would keep the test from ending.
		if s.pre == nil && of.Diagonal != nil {
			sides[i].pre, sides[i].factor = inverseOf(of.Diagonal), 1
		}
	}
	pre.Apply = func(z, r problem.Stack) error {
		for i := range sides {
			if err := sides[i].precondition(z.Side[i], r.Side[i]); err != nil {
				return err
			}
		}
		return nil
	}
	if sweep && len(sides) == 2 {
		pre.Apply = m.symmetricSweep(&sides[0], &sides[1], offset)
	}
	return pre
}

// gapsForTest is ForTest with gaps, and with the model if there is one.
func (m *Metric) gapsForTest(scale gapScale, offset float64) completeness.Preconditioner {
	pre := completeness.Preconditioner{Weights: make([][]float64, len(m.sides))}
	for s, unit := range []float64{scale.uu, scale.vv}[:len(m.sides)] {
		for i := range m.set.Gaps.Values {
			gap, _ := m.set.Gaps.raised(i, scale)
			pre.Weights[s] = append(pre.Weights[s], math.Sqrt(unit/gap))
		}
	}
	modelled := m.Model() != nil
	pre.Apply = func(z, r problem.Stack) error {
		scales := slices.Repeat([]gapScale{scale}, z.All.Cols)
		if !modelled {
			return m.solveGaps(z, r, scales)
		}
		if m.Model() != nil {
			if solved, err := m.solveModel(z, r, slices.Repeat([]float64{offset}, z.All.Cols), scales, linearTolerance); solved || err != nil {
				return err
			}
		}
		return ErrModelDropped
	}
	return pre
}

// symmetricSweep returns the symmetric Gauss-Seidel preconditioner of [[K, -σE], [-σEᵀ, M]]:
// a solve for u, one for v, and one more for u. With exact solves, a root λ gives it the
// eigenvalue 1 - σ²/λ², where two separate solves give 1 ± σ/λ and take twice the steps.
func (m *Metric) symmetricSweep(u, v *side, level float64) func(z, r problem.Stack) error {
	var rhs kernel.Block
	return func(z, r problem.Stack) error {
		if rhs.Cols != z.All.Cols {
			rhs = kernel.Shape(m.p.Memory.Take(m.p.Rows*z.All.Cols), m.p.Rows, z.All.Cols)
		}
		if err := u.precondition(z.Side[0], r.Side[0]); err != nil {
			return err
		}
		for _, s := range []*side{v, u} {
			image := z.Side[1-s.index]
			if m.p.Sides[0].Coupling != nil {
				if err := m.p.Couple(1-s.index, rhs, image); err != nil {
					return err
				}
				image = rhs
			}
			kernel.Axpby(rhs, 1, r.Side[s.index], level, image)
			if err := s.precondition(z.Side[s.index], rhs); err != nil {
				return err
			}
		}
		return nil
	}
}
