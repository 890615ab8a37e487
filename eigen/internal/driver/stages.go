package driver

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/istiefel/istiefel/eigen/internal/problem"
	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/small"
	"github.com/istiefel/istiefel/rgd"
)

// One shift resolves roots of some ten orders of magnitude. Beyond that, the shift that suits the
// last roots dwarfs the first. The last are then kept, and the first are found again from their own
// vectors at a nearer shift, as often as it takes.

const (
	// A shift dwarfs a root that is smaller by the factor dwarfs, and costs it as many digits.
	dwarfs = 1e4
	// fixesValue is a residual that still fixes a root to some eight digits. A shift that
	// the pencil needs may leave one of that size as part of its rounding limit.
	fixesValue = 1e-4
	// ownRounding bounds the residual that rounding x leaves, as a share of ‖diag(M)·x‖.
	ownRounding = 1e3 * problem.Epsilon
	// A stage is worth another only if its shift was nearer than the last by the factor nearer.
	nearer = 10
)

// stages holds what the earlier ones have found.
type stages struct {
	// outer holds the roots that are kept, or is nil.
	outer *Answer
	// lastShift is the size of the last stage's shift, or 0 in the first.
	lastShift float64
}

func (f *pencil) dwarfed(value float64) bool { return math.Abs(f.shift) > dwarfs*math.Abs(value) }

// leftToNextStage returns the size below which roots need no more than the accuracy that the shift
// allows, or 0 if there can be no further stage: the shift is the user's, it lies between two types,
// or the last stage has tried in vain to bring it nearer.
func (f *pencil) leftToNextStage() float64 {
	if f.given != nil || f.pos*f.neg > 0 || f.lastShift > 0 && nearer*math.Abs(f.shift) >= f.lastShift {
		return 0
	}
	return math.Abs(f.shift) / dwarfs
}

// settles accepts an answer unless the shift has cost a root its digits. Then the user's
// shift is given up for one of our own, and one of those for a further stage.
func (f *pencil) settles(a *Answer) (bool, error) {
	if f.GradientRatio > 0 || f.OnlyAbsolute || !slices.ContainsFunc(a.solution.Values(), f.dwarfed) {
		return true, nil
	}
	if probed, err := f.probe(); err != nil || probed && f.unlike {
		return false, err
	}
	staged := math.Abs(a.Values[0]) < f.posed.settings.Dwarfed
	lost, err := f.lostDigits(a, staged)
	switch {
	case err != nil || !lost:
		return true, err
	case f.given != nil:
		f.note("the shift %g is too far from the roots to resolve them, so another was found", *f.given)
		f.shifts = newShifts(nil)
		return false, nil
	case staged:
		terms, err := f.termsOf(f.m, a.solution.Vectors, 1)
		if err == nil && !f.nextStage(a, terms) {
			f.posed.settings.Dwarfed = 0
		}
		return false, err
	}
	a.Stop = &rgd.StopError{Status: rgd.Stalled, Hint: "every shift that makes the pencil definite is too many orders of magnitude beyond some root"}
	return true, nil
}

// lostDigits reports whether a root that the shift dwarfs has a residual that is neither small
// nor M's own rounding, and marks such roots as unconverged. If they were left to the next stage,
// nothing has shown that rounding is what stopped them, and only a zero mode is accepted so.
func (f *pencil) lostDigits(a *Answer, staged bool) (lost bool, err error) {
	terms, errTerms := f.termsOf(f.m, a.solution.Vectors, 1)
	sizes, errSizes := f.termsOf(f.m, a.solution.Vectors, 2)
	if err := errors.Join(errTerms, errSizes); err != nil {
		return false, err
	}
	allowed := f.Tolerance
	if f.given == nil && !staged {
		allowed = max(allowed, fixesValue)
	}
	for i, r := range a.solution.Residuals {
		norm := r.Norm * math.Sqrt(math.Abs(r.Offset)) // for the feasible vector
		isRounding := norm <= ownRounding*math.Sqrt(sizes[i]) && (!staged || math.Abs(r.Value) <= f.ZeroTolerance*terms[i])
		if f.dwarfed(r.Value) && r.Reported > allowed && !isRounding {
			a.Converged[i], lost = false, true
		}
	}
	return lost, nil
}

// nextStage keeps the roots that the shift has resolved, and turns to the others, if it may. It
// parts them at the widest gap on the scale of the shift, so that their vectors are not mixed. The
// next shift stays clear of the rounding of their xᵀMx, whose terms are given.
func (f *pencil) nextStage(a *Answer, terms []float64) bool {
	values := a.solution.Values()
	inner := 1
	for i, value := range values {
		if f.dwarfed(value) || a.AtLimit[i] && math.Abs(value) < math.Abs(f.shift) {
			inner = i + 1
		}
	}
	ratio := func(cut int) float64 { return math.Abs(values[cut-1] / values[cut]) }
	for cut := inner + 1; cut < len(values) && math.Abs(values[cut-1]) < math.Abs(f.shift); cut++ {
		if ratio(cut) < ratio(inner) {
			inner = cut
		}
	}
	if slices.Contains(a.Converged[inner:], false) || a.Stop != nil && a.Stop.Status != rgd.Stalled {
		return false
	}
	distance := max(floats.Norm(values[:inner], math.Inf(1))/retreatRatio, clearance*slices.Max(terms[:inner]))
	f.outer, f.lastShift, f.shifts = a.cut(inner, len(a.Values)), math.Abs(f.shift), newShifts(nil)
	if f.pos > 0 {
		f.pos, f.shift = inner, -distance
	} else {
		f.neg, f.shift = inner, distance
	}
	f.feasible = kernel.Block{}
	return true
}

// withOuter appends the kept roots to those of the present stage.
func (f *pencil) withOuter(a *Answer) *Answer {
	if o := f.outer; o != nil {
		a.Vectors, a.Pos, a.next = problem.Beside(a.Vectors, o.Vectors), a.Pos+o.Pos, o.next
		a.Values, a.Residuals = slices.Concat(a.Values, o.Values), slices.Concat(a.Residuals, o.Residuals)
		a.Converged, a.ZeroMode = slices.Concat(a.Converged, o.Converged), slices.Concat(a.ZeroMode, o.ZeroMode)
		a.AtLimit = slices.Concat(a.AtLimit, o.AtLimit)
	}
	return a
}

// monitor appends the kept roots to those that the user's monitor sees.
func (f *pencil) monitor(p rgd.Progress) error {
	if o := f.outer; o != nil {
		p.Converged, p.Objective = p.Converged+len(o.Values), p.Objective+o.Objective()
		p.Roots.Values, p.Roots.Residuals = slices.Concat(p.Roots.Values, o.Values), slices.Concat(p.Roots.Residuals, o.Residuals)
	}
	return f.Monitor(p)
}

// joinStages makes each vector A-orthogonal to those before it, which a nearer shift has resolved
// better, and measures the feasibility of them all. What a vector moves adds to its residual.
func (f *pencil) joinStages(a *Answer) error {
	if f.outer == nil {
		return nil
	}
	const rounds = 2 // each squares the excess
	sign := math.Copysign(1, float64(f.pos-f.neg))
	for round := 0; ; round++ {
		images, err := problem.Times(f.a, a.Vectors)
		if err != nil {
			return err
		}
		excess := small.MulT(a.Vectors, images)
		if err := f.Team.Sum(excess.Data); err != nil {
			return err
		}
		kernel.Axpby(excess, sign, excess, -1, small.Identity(excess.Rows))
		if a.Feasibility = small.Norm(excess); round == rounds {
			return nil
		}
		for i := range excess.Rows {
			clear(kernel.Row(excess, i)[:i])
			kernel.Row(excess, i)[i] /= 2
		}
		kernel.Mul(a.Vectors, -1, kernel.Clone(a.Vectors), excess, 1)
		if err := f.addMoves(a, images, excess); err != nil {
			return err
		}
	}
}

// addMoves raises the kept roots' residuals by what subtracting X·excess from X can add. images is A·X.
func (f *pencil) addMoves(a *Answer, images, excess kernel.Block) error {
	squares, err := f.posed.Dots(images, images)
	for j := len(a.Values) - len(f.outer.Values); j < len(a.Values) && err == nil; j++ {
		for i := range j {
			gap := math.Abs(problem.Ratio(a.Values[j]-a.Values[i], a.Values[j]))
			a.Residuals[j] = math.Hypot(a.Residuals[j], kernel.Row(excess, i)[j]*gap*math.Sqrt(squares[i]/squares[j]))
		}
		a.AtLimit[j] = a.AtLimit[j] || a.Converged[j] && a.Residuals[j] > f.Tolerance
	}
	return err
}
