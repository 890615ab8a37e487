// Package stop decides, from one root's history alone, whether it has converged, is at
// the rounding limit, or has stalled. Every method is judged by it.
//
// That a residual is at the rounding limit is measured, not inferred from its backward
// error: for a badly scaled matrix that is tiny long before the root is right, and a slow
// spell would pass for the limit. So a verdict can be a request for such a measurement.
package stop

import (
	"math"

	"github.com/istiefel/istiefel/eigen/internal/problem"
)

const (
	// settled is the residual above which a pause is normal, since Ritz values are still
	// changing places. There a root gets unsettledPatience more steps.
	settled, unsettledPatience = 1e-4, 10
	// A root stagnates if its residual has not halved in leastPatience steps, plus
	// halvings times those that a halving has taken so far.
	leastPatience, halvings = 2, 3
	// A residual that rises by the factor setback is in part another vector's: a copy of the
	// root has come so close that Rayleigh-Ritz mixes the two. Its fall begins again, but
	// only mostSetbacks times without a new low, since rounding errors come and go as well.
	setback, mostSetbacks = 30, 2
	// Up to roundingBackward, a backward error can be the rounding of a product's sums, and
	// up to driftBackward that of the combinations which have carried the product since.
	roundingBackward, driftBackward = 1e3 * problem.Epsilon, 1e6 * problem.Epsilon
	// A residual is at the rounding limit within atNoise times its measured noise, and within
	// nearNoise times if it stagnates: the basis's own errors add to those of the product.
	atNoise, nearNoise = 2, 20
	// meaningful is the residual beyond which a vector says nothing of a root.
	meaningful = 0.5
	// After provingRefreshes refreshes that have not helped, drift is not the cause. After
	// lastRefresh the root has stalled. Each doubles the patience.
	provingRefreshes, lastRefresh = 3, 6
	// A pause that drift can hardly explain is more likely slow convergence, and is given the
	// patience that follows unlikelyDrift refreshes. Above settled it never counts as a stall.
	unlikelyDrift = 3
)

// Verdict is what should become of a root.
type Verdict int

// The verdicts. The first three leave the root to be refined further.
const (
	// Running says that the root is making progress.
	Running Verdict = iota
	// NeedsNoise asks for the rounding error of the residual: see History.WithNoise.
	NeedsNoise
	// NeedsRefresh asks for the products and inner products to be computed anew.
	NeedsRefresh
	// Converged says that the error is within the tolerance.
	Converged
	// RoundingLimit says that the residual is as small as rounding allows.
	RoundingLimit
	// Stalled says that the residual has ceased to fall, short of both.
	Stalled
)

// Final reports whether further steps are of no use to the root.
func (v Verdict) Final() bool { return v >= Converged }

// Success reports whether v is Converged or RoundingLimit.
func (v Verdict) Success() bool { return v == Converged || v == RoundingLimit }

// Sample is one measurement of a root.
type Sample struct {
	// Error is what must come down to the tolerance.
	Error float64
	// Residual is the relative residual whose fall is watched, and Backward its
	// normwise backward error.
	Residual, Backward float64
	// Projection is the residual that the rounding of the projected problem can leave,
	// and Drift the one that stale inner products can.
	Projection, Drift float64
}

// MayBeDrift reports whether the rounding errors of many steps can explain the backward error.
func (s Sample) MayBeDrift() bool { return s.Backward <= driftBackward }

// Method is what the test must know of the iteration.
type Method struct {
	Tolerance float64
	// Patience is the number of steps that the method may pause, beyond the usual ones.
	Patience int
	// Cheap says that measuring the noise costs less than a few steps in vain.
	Cheap bool
	// Inverts says that the metric is near H, so that a step reaches every part of an
	// error, and Exact that it is H, so that no better direction exists.
	Inverts, Exact bool
	// Exhausted says that the basis spans everything, so that a step adds nothing.
	Exhausted bool
}

// History is how a root's residual has fallen. The zero value is that of a new root.
type History struct {
	latest      Sample
	first, best float64 // the residual when its fall began, and when it last halved
	steps, idle int     // steps until then, and since
	// least is the lowest of all values of best. setbacks and refreshes count those since then.
	least               float64
	setbacks, refreshes int
	noise               float64 // 0 until measured
	stage               stage
	// contradicted says that a fresh measurement has overturned a success.
	contradicted bool
}

// stage says how the latest sample stands to the root's refreshes.
type stage int

const (
	neverRefreshed stage = iota
	beforeRefresh        // the next sample follows one
	justRefreshed
	onceRefreshed
)

// After returns the history with a sample that follows a step for the root.
func (h History) After(s Sample) History {
	h.latest, h.contradicted = s, false
	if h.stage != neverRefreshed {
		h.stage = min(h.stage+1, onceRefreshed)
	}
	switch {
	case h.first == 0:
		h.first, h.best, h.least = s.Residual, s.Residual, s.Residual
	case s.Residual <= h.best/2:
		h.best, h.steps, h.idle = s.Residual, h.steps+h.idle+1, 0
	case s.Residual > setback*h.best && h.setbacks < mostSetbacks:
		h.first, h.best, h.steps, h.idle = s.Residual, s.Residual, 0, 0
		h.setbacks++
	default:
		h.idle++
	}
	if h.best <= h.least/2 {
		h.least, h.setbacks, h.refreshes = h.best, 0, 0
	}
	return h
}

// Waiting is After for a step that cannot help the root until another root's residual has fallen.
// It does not count towards stagnation.
func (h History) Waiting(s Sample) History {
	h = h.After(s)
	h.idle = 0
	return h
}

// With returns the history with a sample that follows no step for the root.
func (h History) With(s Sample) History {
	if h.first == 0 {
		return h.After(s)
	}
	h.latest, h.contradicted = s, false
	return h
}

// Contradicted returns the history with a sample that may overturn a success of the very
// same vector. More steps would not help then, so the root counts as stagnant.
func (h History) Contradicted(s Sample) History {
	h.latest, h.contradicted = s, true
	return h
}

// WithNoise returns the history with the measured rounding error of the residual.
func (h History) WithNoise(noise float64) History {
	h.noise = max(noise, problem.Epsilon)
	return h
}

// WithLeastNoise is WithNoise, unless a larger noise is known.
func (h History) WithLeastNoise(noise float64) History { return h.WithNoise(max(noise, h.noise)) }

// Rested returns the history of a root that has converged. If it slips, its earlier pause does not count.
func (h History) Rested() History {
	h.idle = 0
	return h
}

// Refreshed returns the history after a refresh. The noise has to be measured again.
func (h History) Refreshed() History {
	h.refreshes, h.stage, h.noise = h.refreshes+1, beforeRefresh, 0
	return h
}

// patience returns the number of steps without a halving that count as stagnation, once
// the Ritz values have ceased to change places.
func (h History) patience(m Method) int {
	return leastPatience + m.Patience + int(halvings*float64(h.steps)/max(math.Log2(h.first/h.best), 1))
}

// Verdict judges the latest sample.
func (h History) Verdict(m Method) Verdict {
	s := h.latest
	if s.Error <= m.Tolerance {
		return Converged
	}
	// More steps cannot help a contradicted root, nor one whose basis cannot grow.
	forced := h.contradicted || m.Exhausted
	patience := h.patience(m)
	// Steps with a metric near H turn noise into errors, so the noise is asked for early.
	stagnant := forced || h.stage == justRefreshed || m.Inverts && h.idle >= patience
	if h.best > settled {
		patience += unsettledPatience
	}
	stagnant = stagnant || h.idle >= patience
	mayBeRounding := s.Backward <= roundingBackward
	slowing := s.Residual < settled && (h.idle > 0 || m.Exact && s.Backward <= problem.Epsilon)
	if h.noise == 0 && mayBeRounding && (stagnant || m.Cheap && slowing) {
		return NeedsNoise
	}
	if h.atLimit(m, stagnant) {
		return RoundingLimit
	}
	doublings, mayBeDrift := h.refreshes, s.MayBeDrift() || s.Residual <= s.Drift
	if !mayBeDrift {
		doublings += unlikelyDrift
	}
	switch {
	case !forced && h.idle>>doublings < patience:
		return Running
	case doublings >= lastRefresh && (forced || mayBeDrift || s.Residual <= settled):
		return Stalled
	}
	return NeedsRefresh
}

// atLimit reports whether rounding explains the latest residual.
func (h History) atLimit(m Method, stagnant bool) bool {
	s := h.latest
	// Noise above settled can hide any error, unless the metric reaches all of them.
	credible := s.Residual <= settled || m.Inverts && s.Residual < meaningful
	if !credible || h.noise == 0 {
		return false
	}
	explained := nearNoise * h.noise
	if h.stage != neverRefreshed { // a refresh makes the projected problem as easy as it can be
		explained += s.Projection
	}
	noBetterDirection := h.refreshes >= provingRefreshes && (m.Exact || m.Exhausted) && s.Backward <= roundingBackward
	return s.Residual <= atNoise*h.noise || stagnant && (s.Residual <= explained || noBetterDirection)
}
