package search

import (
	"math"
	"slices"

	"github.com/istiefel/istiefel/eigen/internal/problem"
	"github.com/istiefel/istiefel/eigen/internal/stop"
)

const (
	// A Ritz value's relative error is taken to be at most valueError times its squared
	// residual. This steers only the cost of the completeness test, not its verdict.
	valueError = 4.0
	// readyResidual is the residual from which the wanted values are worth a test.
	readyResidual = 3e-2
	// finestResolution is the least relative distance at which the completeness test tells
	// roots apart, whatever the tolerance. PCG must resolve an eigenvalue of that size.
	finestResolution = 1e-9
	// The level keeps roundingMargin times their rounding errors from the Ritz values, which
	// have at least leastRounding of their distance from the shift.
	roundingMargin, leastRounding = 100, 100 * problem.Epsilon
	// Roots form a cluster within clusterTolerances times the tolerance, or narrowestCluster.
	clusterTolerances, narrowestCluster = 10, 1e-6
)

// ClusterWidth returns the relative distance within which roots form a cluster: residuals
// of the given tolerance leave their vectors mixed.
func ClusterWidth(tolerance float64) float64 {
	return max(clusterTolerances*tolerance, narrowestCluster)
}

// edge is where the wanted roots of one type end.
type edge struct {
	// offset is σ - shift, for the level σ at which to test.
	offset float64
	// guards are the spare roots that lie too near the level for what is known of them.
	// Each would give the test a small eigenvalue, and cost it more steps than refining
	// the guard does.
	guards []int
	// sure says that the same holds of no wanted root.
	sure bool
}

// edgeAt returns the edge beyond the last wanted root of a type, which must have been measured.
//
// The level lies just beyond that root. If the next one belongs to the same cluster, there
// may be any number more, so the level lies just short of it instead. A root that is missing
// between the two would change no value by more than the tolerance.
func (s *search) edgeAt(end int) edge {
	t := &s.roots.all[end]
	distance, size := t.distance(), math.Abs(t.residual.Value)
	spares, next, rounding := s.roots.spares(t.Sign), 2*distance, s.roots.roundingNear(t)
	if len(spares) > 0 {
		first := &s.roots.all[spares[0]]
		next, rounding = min(next, first.distance()), max(rounding, first.normError())
	}
	if size <= s.basisError()*distance { // a zero mode's value is all rounding
		rounding = max(rounding, s.basisError())
	}
	resolution := max(max(s.Tolerance, finestResolution)*size, roundingMargin*rounding*distance, s.Resolution)
	if t.verdict == stop.RoundingLimit { // its residual stands in for the tolerance
		resolution = max(resolution, t.relative()*distance)
	}
	resolution = min(resolution, distance)
	width := max(ClusterWidth(s.Tolerance)*size, resolution)
	uncertainty := max(t.valueError(), roundingMargin*s.basisError()*distance)
	level := distance + max(width, min(uncertainty, (next-distance)/2))
	if next-distance <= 2*width {
		level = s.roots.clearest(t.Sign, distance-resolution, distance)
	}
	level = max(level, s.leastLevel())

	e := edge{offset: t.Sign * level, sure: true}
	for _, i := range spares {
		g := &s.roots.all[i]
		if !g.verdict.Final() && g.valueError() > g.distance()-level {
			e.guards = append(e.guards, i)
		}
		if g.distance()-distance > 2*width {
			break
		}
	}
	for _, w := range s.roots.wanted() {
		known := w.relative() <= readyResidual && (level >= w.distance()+w.valueError() || level <= w.distance()-w.valueError())
		e.sure = e.sure && (w.Sign != t.Sign || w.verdict.Final() || known)
	}
	return e
}

// valueError estimates how far the Ritz value lies from its root.
func (r *root) valueError() float64 { return valueError * r.relative() * r.relative() * r.distance() }

// normError returns by how much the vector's H-norm, as measured, differed from the 1 that the
// basis takes it for. The Ritz value has a relative error of that size.
func (r *root) normError() float64 {
	if r.residual == nil {
		return 0
	}
	return r.residual.NormError
}

// roundingNear returns the largest relative rounding error of t's Ritz value, and of the others
// whose errors reach it: the level must keep clear of all those.
func (r *roots) roundingNear(t *root) float64 {
	rounding := leastRounding
	for _, other := range r.all {
		margin := roundingMargin * other.normError() * t.distance()
		if other.Sign == t.Sign && math.Abs(other.distance()-t.distance()) <= margin {
			rounding = max(rounding, other.normError())
		}
	}
	return rounding
}

// clearest returns the distance between lo and hi that is farthest from both, and from every
// wanted Ritz value of one type.
func (r *roots) clearest(sign, lo, hi float64) float64 {
	ends := []float64{lo, hi}
	for _, t := range r.wanted() {
		if t.Sign == sign && t.distance() > lo {
			ends = append(ends, t.distance())
		}
	}
	slices.Sort(ends)
	widest := 0
	for i := range len(ends) - 1 {
		if ends[i+1]-ends[i] > ends[widest+1]-ends[widest] {
			widest = i
		}
	}
	return (ends[widest] + ends[widest+1]) / 2
}
