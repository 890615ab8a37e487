package precond

import (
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
// is the quicker way after all. refused is the plan that advised against one.
func (r *request) forBody(ctx context.Context, refused factorPlan, added []float64) (inverse, error) {
	plan := factorPlan{err: errNotWorthIt}
	prefersFactor := func(slowness float64) bool {
		if r.asked == Auto && slowness > bodyRisk {
			plan = r.planWithinTime(ctx, min(slowness, worstSlowness)*r.bodySearchTime())
		}
		return plan.err == nil
	}
	inv, err := r.fromEntries(Multigrid, added, func(a *kernel.CSR, budget int64) (*triangular.Operator, error) {
		cycle, err := r.body.Multigrid(ctx, a, r.nearNull, budget)
		if err != nil {
			return nil, err
		}
		if limit, useful := r.trialLimit(refused.guess); useful && prefersFactor(solid.Slowness(ctx, a, cycle, limit)) {
			return nil, solid.ErrUnsuited
		}
		return cycle, ctx.Err()
	})
	switch {
	case !errors.Is(err, solid.ErrUnsuited):
		return inv, err
	case plan.err == nil || prefersFactor(worstSlowness):
		return r.factor(ctx, plan, added)
	}
	return r.approximate(ctx, Multigrid, added)
}

// trialLimit returns the slowness from which a trial has nothing more to tell, and whether any
// outcome could lead to a factor. guess is that factor's cost, or zero if it is not known.
func (r *request) trialLimit(guess cholesky.Cost) (limit float64, useful bool) {
	if guess.Entries == 0 {
		return longestTrial, r.asked == Auto
	}
	even := r.factorTime(guess) / r.bodySearchTime()
	return min(even, longestTrial), even < worstSlowness && guess.Bytes < guessError*r.budget
}
