package precond

import (
	"cmp"
	"context"
	"errors"

	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/precond/internal/cholesky"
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

// forBody builds a solid's multigrid. Auto then tries it out, and turns to a factor if that
// is the quicker way after all. Its plan has so far advised against one.
func (r *request) forBody(ctx context.Context, plan factorPlan, added []float64) (inverse, error) {
	mayFactor, factors := r.asked == Auto && !r.factorIsHopeless(plan.guess), false
	weigh := func(slowness float64) {
		if mayFactor && slowness > bodyRisk {
			plan = r.reconsider(ctx, plan, min(slowness, worstSlowness)*r.bodySearchTime())
			factors = plan.err == nil
		}
	}
	inv, err := r.fromEntries(Multigrid, added, func(a *kernel.CSR, budget int64) (*triangular.Operator, error) {
		cycle, err := r.body.Multigrid(ctx, a, r.nearNull, budget)
		if err == nil && mayFactor {
			weigh(solid.Slowness(ctx, a, cycle, r.trialLimit(plan)))
		}
		return cycle, cmp.Or(err, ctx.Err())
	})
	unsuited := errors.Is(err, solid.ErrUnsuited)
	if unsuited {
		weigh(worstSlowness)
	}
	switch {
	case factors:
		return r.factor(ctx, plan, added)
	case unsuited:
		return r.approximate(ctx, Multigrid, added)
	}
	return inv, err
}

// factorIsHopeless reports whether a factor of the guessed cost would lose to the slowest cycle, or not fit.
func (r *request) factorIsHopeless(guess cholesky.Cost) bool {
	return r.factorTime(guess)/guessError > worstSlowness*r.bodySearchTime() || guess.Bytes/guessError > r.budget
}

// trialLimit returns the slowness beyond which a trial has nothing more to tell.
func (r *request) trialLimit(plan factorPlan) float64 {
	if plan.symbolic == nil {
		return longestTrial
	}
	return min(r.factorTime(plan.symbolic.Cost())/r.bodySearchTime(), longestTrial)
}
