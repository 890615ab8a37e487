package driver

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/istiefel/istiefel/eigen/internal/problem"
	"github.com/istiefel/istiefel/eigen/internal/search"
	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/linop"
)

// The shifts that make a pencil definite form an interval. A direction x along which
// M - shift·A is not positive bounds it by xᵀMx/xᵀAx: from above if xᵀAx > 0, and from
// below if xᵀAx < 0. So each failure narrows a bracket, until a shift is definite or the
// bracket is empty.

const (
	// maxFailures is enough to stride across all doubles, and to halve the bracket to rounding.
	maxFailures = 120
	// Beyond a bound, each try lies strideGrowth times farther than the one before. clearance
	// is a share of M's terms that is well above their rounding.
	strideGrowth, clearance = 10, 1e-10
	// A bracket narrower than narrowestBracket, relatively, is empty to rounding, and a
	// bound beyond farthestBound, whose square would overflow, is none.
	narrowestBracket, farthestBound = 1e-13, 1e150

	// Each move of a definite shift costs a factorization, so they are few.
	maxApproaches, maxRetreats = 8, 2
	// settlingSteps is the number of steps after which Ritz values show their roots' size.
	settlingSteps = 3
	// A shift is too near a root if the farthest wanted one lies nearRatio times as far: the
	// nearest one's rounding errors then exceed the default tolerance of the others. With
	// both types, moving away from one brings the shift nearer the other, and nearRatioBoth holds.
	nearRatio, nearRatioBoth = 1e6, 1e8
	// retreatRatio is the ratio that a move away from a root leaves at most.
	retreatRatio = 1e3
	// Lanczos is slow if it has not gained slowShare of the tolerance's digits in slowSteps
	// steps and half a step a root, and very slow after verySlowSteps and two a root.
	slowShare, slowSteps, verySlowSteps = 0.6, 15, 100
	// A move towards the roots leaves between these shares of the distance to the first.
	nearestApproach, farthestApproach = 1.0 / 30, 1.0 / 4
)

// shifts is the state of the search for a shift.
type shifts struct {
	shift float64
	// given is the user's shift, or nil.
	given *float64
	bracket
	// failures counts the shifts that were not definite, and approaches and retreats the
	// moves of a definite one towards the roots and away from them.
	failures, approaches, retreats int
	// cleared says that one of the latter has been on the matrices' scale.
	cleared bool
	// touches says that a search has ended because the shift is too near a root, and not too far.
	touches bool
}

type bracket struct {
	lo, hi float64
	stride float64 // how far the last try lay from the only finite end
	worked float64 // a shift known to be definite, or NaN
}

func unbounded() bracket { return bracket{lo: math.Inf(-1), hi: math.Inf(1), worked: math.NaN()} }

func newShifts(given *float64) shifts {
	s := shifts{given: given, bracket: unbounded()}
	if given != nil {
		s.shift = *given
	}
	return s
}

// leaveShift picks the next shift after one that was not definite.
func (f *pencil) leaveShift(flat *problem.Flat) error {
	if f.given != nil && f.approaches+f.retreats == 0 {
		return fmt.Errorf("at shift %g, %w; give a shift between the two types of eigenvalues, or none to have one found", f.shift,
			&linop.NotDefiniteError{Operator: "M - shift·A", Direction: flat.Direction, Curvature: flat.Curvature})
	}
	f.failures++
	err := f.narrow(kernel.Shape(flat.Direction, f.Rows, 1))
	if err == nil && f.failures%maxFailures == 0 {
		err = fmt.Errorf("%w: none of %d shifts made M - shift·A positive definite", ErrNotDefinitePencil, maxFailures)
	}
	if errors.Is(err, ErrNotDefinitePencil) && !math.IsNaN(f.worked) {
		// No better shift is to be had than the one that worked.
		f.shift, f.bracket = f.worked, unbounded()
		f.approaches, f.retreats = maxApproaches, maxRetreats
		return nil
	}
	return err
}

// narrow moves the shift into what the failed direction x leaves of the bracket.
func (f *pencil) narrow(x kernel.Block) error {
	m, errM := f.posed.Forms(f.m, x)
	a, errA := f.posed.Forms(f.a, x)
	terms, errTerms := f.termsOf(f.m, x, 1)
	if err := errors.Join(errM, errA, errTerms); err != nil {
		return err
	}
	bound, least := m[0]/a[0], f.firstStride()*terms[0]/math.Abs(a[0])
	switch {
	case a[0] == 0 || math.Abs(bound) > farthestBound:
		return fmt.Errorf("%w: M is not positive along a direction x with xᵀAx = 0", ErrNotDefinitePencil)
	case a[0] > 0:
		f.hi = min(f.hi, bound, f.shift)
	default:
		f.lo = max(f.lo, bound, f.shift)
	}
	if least == 0 {
		least = 1 // M is 0, and any distance will do
	}
	f.stride = max(strideGrowth*f.stride, math.Abs(bound-f.shift), least)
	switch {
	case math.IsInf(f.lo, -1):
		f.shift = f.hi - f.stride
	case math.IsInf(f.hi, 1):
		f.shift = f.lo + f.stride
	case f.hi-f.lo > narrowestBracket*max(math.Abs(f.lo), math.Abs(f.hi)):
		f.shift = f.lo + (f.hi-f.lo)/2
	default: // adding 0 prints -0 as 0
		return fmt.Errorf("%w: to make M - shift·A positive definite, a shift would have to lie above %.6g and below %.6g",
			ErrNotDefinitePencil, f.lo+0, f.hi+0)
	}
	return nil
}

// firstStride returns the least distance of a try from a bound, as a share of M's terms. The
// bound may be a root, as a free body's is at 0. By Weyl's law the k-th root of a mesh of n unknowns
// in three dimensions lies near the share (k/n)^(2/3), and that of other meshes below it. The
// try stays just clear of being too near for such roots, which would cost another factorization.
func (f *pencil) firstStride() float64 {
	const margin = 10
	return max(margin*math.Pow(float64(f.pos+f.neg)/float64(f.Team.Total), 2.0/3)/nearRatio, clearance)
}

// distances returns how far the values lie from the shift.
func (f *pencil) distances(values []float64) []float64 {
	distances := make([]float64, len(values))
	for i, v := range values {
		distances[i] = math.Abs(v - f.shift)
	}
	return distances
}

// tooNear reports whether a root, such as a rigid-body mode, nearly touches the shift.
func (f *pencil) tooNear(values []float64) bool {
	d, ratio := f.distances(values), float64(nearRatio)
	if f.pos*f.neg > 0 {
		ratio = nearRatioBoth
	}
	return f.retreats < maxRetreats && slices.Max(d) > ratio*slices.Min(d)
}

// tooFar reports whether the roots, all of one type, converge slowly and lie closer to each
// other than to the shift, since the rate is set by their gaps relative to that distance.
// Very slow roots may also be held back by nearer ones of the other type, which a move or
// two leave behind.
func (f *pencil) tooFar(steps int, values []float64, residual float64) bool {
	d := f.distances(values)
	verySlow := f.slow(steps, len(d), residual) && steps >= verySlowSteps+2*len(d) && f.approaches < 2
	return f.pos*f.neg == 0 && f.approaches < maxApproaches && (f.crowd(steps, d, residual) || verySlow)
}

func (s *Solve) slow(steps, roots int, residual float64) bool {
	return steps >= slowSteps+roots/2 && residual > math.Pow(s.Tolerance, slowShare)
}

// crowd reports whether slow roots, at the given distances from the shift, lie closer to each other than to it.
func (s *Solve) crowd(steps int, distances []float64, residual float64) bool {
	return s.slow(steps, len(distances), residual) && slices.Max(distances) < 2*slices.Min(distances)
}

// poorShift leaves a definite shift for one that suits the roots better. If the new one is
// not definite, the bracket leads back towards the old.
func (f *pencil) poorShift(last *search.Solution) {
	from, values := f.shift, last.Values()
	if f.touches {
		f.shift = f.farther(values)
		f.retreats++
	} else {
		f.shift = f.closer(values[0], min(last.Next[0], last.Next[1]))
		f.approaches++
	}
	f.bracket = unbounded()
	f.worked = from
	if f.shift < from {
		f.hi = from
	} else {
		f.lo = from
	}
}

// closer returns a shift about as far from the first value as the first unwanted root is,
// whose distance from the present shift is given.
func (f *pencil) closer(first, next float64) float64 {
	distance := math.Abs(first - f.shift)
	return first - math.Copysign(min(max(next-distance, nearestApproach*distance), farthestApproach*distance), first-f.shift)
}

// farther returns a shift that is clear of the nearest root, but not so far that its own
// rounding would limit that root.
func (f *pencil) farther(values []float64) float64 {
	d := f.distances(values)
	nearest, farthest := slices.Index(d, slices.Min(d)), slices.Max(d)
	move := min(farthest/retreatRatio, max(math.Sqrt(d[nearest])*math.Sqrt(farthest), math.Abs(values[nearest])))
	if nearest < len(values)-f.neg { // its type says on which side it lies, even if rounding has put its value on the other
		return f.shift - move
	}
	return f.shift + move
}

// clearRoots moves the shift away from roots of one type, on the matrices' scale.
func (f *pencil) clearRoots() error {
	m, errM := f.posed.Norm(f.m)
	a, errA := f.posed.Norm(f.a)
	f.shift -= math.Copysign(clearance*m/a, float64(f.pos-f.neg))
	f.retreats, f.cleared = f.retreats+1, true
	return errors.Join(errM, errA)
}
