package precond

import (
	"context"
	"errors"

	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/precond/internal/solid"
	"github.com/istiefel/istiefel/precond/internal/triangular"
)

// recognize sets body if multigrid may be built and the matrix is that of an elastic solid.
// A body without supports gives a *linop.NotDefiniteError, unless it is shifted.
func (r *request) recognize() error {
	mayUse := r.asked == Multigrid || r.asked == Auto && r.hi-r.lo >= smallRows
	if !mayUse || r.form != sparse || !solid.Takes(r.nearNull.Cols) {
		return nil
	}
	a, err := r.entries(nil)
	if err != nil {
		return err
	}
	if r.body = solid.Recognize(a); r.body == nil || r.shift != 0 {
		return nil
	}
	return r.body.CheckSupports()
}

// forBody builds a solid's multigrid. Half-way it measures how fast the cycle converges, and
// Auto turns to a factor if that is then the quicker way.
func (r *request) forBody(ctx context.Context, added []float64) (inverse, error) {
	plan := factorPlan{err: errNotWorthIt}
	prefersFactor := func(slowness float64) bool {
		if r.asked == Auto && slowness > bodyRisk {
			plan = r.planWithinTime(ctx, r.bodyTime(slowness))
		}
		return plan.err == nil
	}
	inv, err := r.fromEntries(Multigrid, added, func(a *kernel.CSR, budget int64) (*triangular.Operator, error) {
		m, err := r.body.NewMultigrid(ctx, a, r.nearNull, budget)
		if err != nil {
			return nil, err
		}
		slowness, err := m.Slowness()
		if err != nil || prefersFactor(slowness) {
			return nil, solid.ErrUnsuited
		}
		return m.Finish(ctx)
	})
	switch {
	case !errors.Is(err, solid.ErrUnsuited):
		return inv, err
	case plan.err == nil || prefersFactor(patience):
		return r.factor(ctx, plan, added)
	}
	return r.approximate(ctx, Multigrid, added)
}
