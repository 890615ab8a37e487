package rgd

import "github.com/istiefel/istiefel/internal/kernel"

// record keeps the best iterate of a search that may go uphill.
type record struct {
	best  Result
	bestX kernel.Block // without storage until a move goes uphill
	// excess is how far the iterate's cost lies above the best; if 0, best is stale.
	excess float64
}

// leave saves the iterate if it is the best and the move goes uphill.
func (r *run) leave(m move) {
	rise := m.change
	if r.quadratic == nil {
		rise = r.trial.value - r.at.value
	}
	if r.excess == 0 && rise > 0 {
		r.Take(&r.bestX)
		kernel.Copy(r.bestX, r.at.X)
		r.best = *r.outcome(true)
		r.best.X = kernel.Dense(r.bestX)
	}
	r.excess = max(r.excess+rise, 0)
}

// outcome describes the last iterate, or else the best.
func (r *run) outcome(last bool) *Result {
	if !last && r.excess > 0 {
		best := r.best
		return &best
	}
	result := &Result{X: kernel.Dense(r.at.X), Objective: r.at.value, Feasibility: r.at.Feasibility, GradientNorm: r.norm, GradientRatio: r.ratio()}
	if r.firstNorm == 0 && !last {
		result.GradientRatio = 1 // the first gradient was never finished
	}
	return result
}
