// Package metric turns residuals into corrections, by applying the inverse of the metric
// with PCG. The metric is each side's H, the inverse of a preconditioner for it, a
// shifted diagonal of gaps, or a cheap model of the problem.
package metric

import (
	"context"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/eigen/internal/problem"
	"github.com/istiefel/istiefel/eigen/internal/projection"
	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/pcg"
)

// Metric is that of one problem.
type Metric struct {
	ctx   context.Context
	p     *problem.Problem
	set   Settings
	log   *Log
	sides []*side
}

func (m *Metric) all(is func(*side) bool) bool {
	return !slices.ContainsFunc(m.sides, func(s *side) bool { return !is(s) })
}

// Inverts reports whether the metric approximates H, because PCG solves with H or the
// preconditioner was built from its entries.
func (m *Metric) Inverts() bool {
	return m.all(func(s *side) bool { return s.tolerance > 0 || s.built != nil })
}

// Built reports whether every preconditioner was built from H's entries.
func (m *Metric) Built() bool { return m.all(func(s *side) bool { return s.built != nil }) }

// Exact reports whether the metric's inverse is that of H up to rounding.
func (m *Metric) Exact() bool { return m.all((*side).exact) }

// Factored reports whether the metric is H itself, by factors that no shift has changed.
func (m *Metric) Factored() bool { return m.all(func(s *side) bool { return s.exact() && !s.shifted }) }

// KnowsProducts reports whether Correct leaves H·w.X in w.MX, as accurately as a product
// would, because it solves with H's own factors on the whole space.
func (m *Metric) KnowsProducts() bool {
	return m.p.Cheap && m.p.Sides[0].Constraint == nil && m.Factored()
}

// Refines reports whether PCG improves on a preconditioner, with products.
func (m *Metric) Refines() bool {
	return !m.all(func(s *side) bool { return s.tolerance == 0 || s.exact() })
}

// RowBytes returns the memory of the largest preconditioner that was built, for one row.
func (m *Metric) RowBytes() (bytes int64) {
	for _, s := range m.sides {
		if s.built != nil {
			bytes = max(bytes, s.built.Bytes()/int64(max(m.p.Rows, 1)))
		}
	}
	return bytes
}

// Gaps returns the gaps that define the metric, or nil.
func (m *Metric) Gaps() *Gaps { return m.set.Gaps }

// Model returns the model that defines the metric, or nil.
func (m *Metric) Model() *Model {
	if m.set.Model == nil || m.set.Model.dropped {
		return nil
	}
	return m.set.Model
}

// Label names the preconditioners.
func (m *Metric) Label() string {
	if m.Model() != nil {
		return "model"
	}
	var labels []string
	for _, s := range m.sides {
		labels = append(labels, s.label)
	}
	return strings.Join(slices.Compact(labels), "+")
}

// Calibrate scales each of the LREVP's preconditioners that is known only up to a factor,
// so that the two sides move alike whatever their units. It takes the factor from the
// roughest of w's vectors, which have their products.
func (m *Metric) Calibrate(w *problem.Block) error {
	for i, s := range m.sides {
		x, hx := w.X.Side[i], w.MX.Side[i]
		if len(m.sides) == 1 || s.built != nil || x.Cols == 0 {
			continue
		}
		z, err := problem.Times(s.pre, hx)
		if err != nil {
			return err
		}
		energies, weighted := make([]float64, x.Cols), make([]float64, x.Cols)
		kernel.ColDots(energies, x, hx)
		kernel.ColDots(weighted, z, hx)
		if err := m.p.Team.SumAll(energies, weighted); err != nil {
			return err
		}
		least := math.Inf(1)
		for j, energy := range energies {
			if factor := math.Abs(energy / weighted[j]); factor > 0 {
				least = min(least, factor)
			}
		}
		if !math.IsInf(least, 1) {
			s.factor = least
		}
	}
	return nil
}

// Gradient sets w.X to the metric's inverse times the given residuals, which w.MX holds.
func (m *Metric) Gradient(w *problem.Block, residuals []projection.Residual) error {
	if m.Model() != nil {
		offsets := make([]float64, len(residuals))
		for j, r := range residuals {
			offsets[j] = r.Offset
		}
		if solved, err := m.solveModel(w.X, w.MX, offsets, m.gapScales(residuals), modelTolerance); solved || err != nil {
			return err
		}
	}
	return m.bySide(w.X, w.MX, residuals, (*side).solve)
}

// solveModel is Model.invert with the gaps as PCG's preconditioner.
func (m *Metric) solveModel(z, r problem.Stack, offsets []float64, scales []gapScale, tolerance float64) (bool, error) {
	byGaps := func(z, r problem.Stack) error { return m.solveGaps(z, r, scales) }
	solved, err := m.set.Model.invert(z, r, m.p.Shift, offsets, byGaps, tolerance)
	if !solved && err == nil {
		m.log.Notes = append(m.log.Notes, "PCG did not converge on the model, so the gaps took over")
	}
	return solved, err
}

// CloseGradient is Gradient with PCG taken near to rounding. It then reaches rows so stiff that
// their residuals count for nothing in PCG's norm.
func (m *Metric) CloseGradient(w *problem.Block, residuals []projection.Residual) error {
	return m.bySide(w.X, w.MX, residuals, (*side).solveClosely)
}

// solver sets z to an inverse of a side's H, times r.
type solver func(s *side, z, r kernel.Block) error

func (m *Metric) bySide(z, r problem.Stack, residuals []projection.Residual, solve solver) error {
	if m.set.Gaps != nil {
		return m.solveGaps(z, r, m.gapScales(residuals))
	}
	for i, s := range m.sides {
		if err := solve(s, z.Side[i], r.Side[i]); err != nil {
			return err
		}
	}
	return nil
}

func (m *Metric) gapScales(residuals []projection.Residual) []gapScale {
	scales := make([]gapScale, len(residuals))
	for j, r := range residuals {
		scales[j] = m.set.Gaps.scaleAt(r, r.Offset)
	}
	return scales
}

func (m *Metric) solveGaps(z, r problem.Stack, scales []gapScale) error {
	_, err := new(pcg.Solver).Solve(kernel.Dense(z.All), nil, gapInverse{m.set.Gaps, scales}, kernel.Dense(r.All), pcg.Settings{})
	return err
}

// Correct is Gradient, except that the LREVP's v allows for the correction of u, and that
// it overwrites w.MX. That is a Gauss-Seidel sweep on [[K, -λE], [-λEᵀ, M]]. With exact
// solves it makes the steps those of Golub-Kahan bidiagonalization, and halves their number.
func (m *Metric) Correct(w *problem.Block, residuals []projection.Residual) error {
	if m.set.Gaps != nil || len(m.sides) == 1 {
		return m.Gradient(w, residuals)
	}
	return m.sweep(w, w.MX, residuals, (*side).solve, 1)
}

// Sweep is Correct for the LREVP without gaps, with one more solve, in which u allows for v. That is
// a symmetric Gauss-Seidel sweep, and so a metric. With exact solves it gives root j's Hessian the
// eigenvalues 1 - λⱼ²/λ², where Gradient gives 1 ± λⱼ/λ and conjugate gradients take twice the steps.
func (m *Metric) Sweep(w *problem.Block, residuals []projection.Residual) error {
	return m.sweep(w, w.MX, residuals, (*side).solve, 1, 0)
}

// Precondition is Gradient, or else Sweep, for the residuals r and by the preconditioners alone.
func (m *Metric) Precondition(w *problem.Block, r problem.Stack, residuals []projection.Residual, sweep bool) error {
	if sweep {
		return m.sweep(w, r, residuals, (*side).precondition, 1, 0)
	}
	return m.bySide(w.X, r, residuals, (*side).precondition)
}

// sweep solves for u with its residuals in r, and then for the given sides in turn, each allowing
// for its partner. It leaves their right-hand sides in w.MX, which may be r.
func (m *Metric) sweep(w *problem.Block, r problem.Stack, residuals []projection.Residual, solve solver, then ...int) error {
	if err := solve(m.sides[0], w.X.Side[0], r.Side[0]); err != nil {
		return err
	}
	offsets := make([]float64, len(residuals))
	for j, r := range residuals {
		offsets[j] = r.Offset
	}
	for _, s := range then {
		if m.p.Sides[0].Coupling != nil {
			if err := m.p.Couple(1-s, w.AX.Side[1-s], w.X.Side[1-s]); err != nil {
				return err
			}
		}
		kernel.AxpbyCols(w.MX.Side[s], slices.Repeat([]float64{1}, len(offsets)), r.Side[s], offsets, w.AX.Side[1-s])
		if err := solve(m.sides[s], w.X.Side[s], w.MX.Side[s]); err != nil {
			return err
		}
	}
	return nil
}

// Invert sets z to the inverse of side s's metric times r.
func (m *Metric) Invert(s int, z, r kernel.Block) error { return m.sides[s].solve(z, r) }

// Solve sets z to the inverse of side s's H times r, to the given tolerance, and reports
// whether PCG has reached that within so many steps. nulls, unless nil, is the orthogonal
// projection off H's null space, and the inverse is then the pseudoinverse.
func (m *Metric) Solve(s int, z, r kernel.Block, nulls *problem.Constraint, tolerance float64, steps int) (bool, error) {
	own := *m.sides[s]
	if nulls != nil {
		inRange := problem.Problem{Team: m.p.Team, Rows: m.p.Rows, Sides: []problem.Side{{Constraint: nulls}}}
		own.pre = linop.NewFunc(m.p.Rows, func(dst, src *mat.Dense) error {
			projected := kernel.Clone(kernel.Of(src))
			if err := inRange.Release(0, projected); err != nil {
				return err
			}
			if err := m.sides[s].precondition(kernel.Of(dst), projected); err != nil {
				return err
			}
			return inRange.Release(0, kernel.Of(dst))
		})
	}
	stats, err := own.pcg(z, r, tolerance, steps)
	return stats.Converged, err
}

// Examine returns a direction along which side s's H seemed not positive as a
// *problem.Flat error, unless the direction is 0.
func (m *Metric) Examine(s int, direction []float64) error {
	return m.p.AsFlat(s, m.sides[s].h, direction)
}

// Preconditioner returns the sides' preconditioners as one block-diagonal operator, on the
// space that the constraints allow. Unless PCG refines it, it is the metric's exact inverse.
func (m *Metric) Preconditioner() linop.LinearOperator {
	var released problem.Stack
	pre := linop.NewFunc(len(m.sides)*m.p.Rows, func(dst, src *mat.Dense) error {
		z, r := m.p.Split(kernel.Of(dst)), m.p.Split(kernel.Of(src))
		if m.p.Sides[0].Constraint != nil {
			released.Shape(m.p, r[0].Cols)
			kernel.Copy(released.All, kernel.Of(src))
			r = released.Side
		}
		for i, s := range m.sides {
			if err := m.p.Release(i, r[i]); err != nil {
				return err
			}
			if err := s.precondition(z[i], r[i]); err != nil {
				return err
			}
		}
		return m.p.Confine(z)
	})
	if m.Refines() {
		return pre
	}
	return exactly{pre}
}
