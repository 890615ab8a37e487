package search

import (
	"math"
	"slices"

	"github.com/istiefel/istiefel/eigen/internal/projection"
	"github.com/istiefel/istiefel/internal/kernel"
)

// A restart makes the Ritz vectors the basis's first columns, and locks the leading ones that
// are done. They then have no part in the small problem, the Cayley step or a later restart,
// whose cost depends on the other roots alone. A Rayleigh-Ritz step over all columns unlocks them.

const (
	// leastLocked is the number of roots from which locking saves more than its bookkeeping.
	leastLocked = 2 * kernel.PanelWidth
	// lockGap is the relative gap that parts the locked roots from the rest, so that
	// neither rounding nor a tie changes their order.
	lockGap = 1e-6
	// leftoverShare is the share of a root's residual, or of the tolerance, that locking may cause.
	leftoverShare = 0.25
)

// lockable returns the number of roots that a restart should lock.
func (s *search) lockable() int {
	if s.iterate == nil || s.descent != nil {
		return 0
	}
	all, count := s.roots.all, s.roots.locked
	for s.roots.isWanted(count) && all[count].Sign == all[0].Sign && (all[count].verdict.Success() || s.recurrence.hasSettled(count)) {
		count++
	}
	for count > s.roots.locked && !s.roots.apart(count, s.roots.pairs().Theta) {
		count--
	}
	if count < leastLocked {
		return 0
	}
	return count
}

// apart reports whether the first count Ritz values lie clear before all others of their type.
func (r *roots) apart(count int, theta []float64) bool {
	return !slices.ContainsFunc(theta[count:], func(other float64) bool { return other/theta[count-1] > 1-lockGap })
}

// ritzPairs returns those of the basis. It leaves the locked roots out of the small problem,
// unless one of them needs a step or they would hold up another.
func (s *search) ritzPairs() (projection.Pairs, error) {
	coupling, places, k := s.basis.Coupling(), s.roots.places(), s.p.Wanted()
	reopened := func(i int) bool { return i < s.roots.locked && !s.roots.all[i].verdict.Final() }
	if s.roots.locked > 0 && !slices.ContainsFunc(s.active, reopened) {
		pairs, err := projection.PairsBeyond(s.roots.locked, s.projection, coupling, places, k, s.Tolerance)
		if err != nil || s.roots.apart(pairs.Locked, pairs.Theta) && !s.heldUp(pairs) {
			return pairs, err
		}
	}
	return s.projection.Pairs(coupling, places, k, s.Tolerance)
}

// heldUp reports whether locking leaves too much in the residual of a wanted root.
func (s *search) heldUp(pairs projection.Pairs) bool {
	for i := pairs.Locked; s.roots.isWanted(i); i++ {
		t, residual := &s.roots.all[i], s.Tolerance
		if !t.verdict.Final() && !math.IsInf(t.relative(), 1) {
			residual = t.relative()
		}
		if pairs.Leftover(i) > leftoverShare*residual {
			return true
		}
	}
	return false
}
