package rgd

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/istiefel/istiefel/internal/geometry"
	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/pass"
)

const (
	// A run stagnates if its measure of progress has not halved in this many steps.
	stagnantSteps, stagnantNewtonSteps = 12, 2
	// A stagnant gradient is at the rounding limit within atNoise times its noise,
	// and within nearNoise times if it has stagnated for patience times as long or
	// no step can be found.
	atNoise, nearNoise, patience = 4, 1000, 20
	// staleNoise is the number of steps for which a measure of the noise serves.
	staleNoise = 200
	// A cost is unbounded if it has led to where the terms of XᵀAX are lostDigits
	// times the result, or X is outgrown times as large as it was. The square roots
	// of these suffice if no step can be found, or if after longDescent steps the cost
	// is as steep as it began: far out, X grows only slowly.
	lostDigits, outgrown, longDescent = 1e10, 1e30, 300
	// Far out, a gradient that has fallen to the ratio levelled shows a minimum, and
	// is at the rounding limit within atJitter times its jitter.
	levelled, atJitter = 1e-6, 10
)

// watch tells why a run that has not met its stop test should end all the same.
type watch struct {
	window, stagnant int
	mark             float64 // the measure of progress when it last halved
	noise            float64 // of residualNorm
	jitter           float64 // the same with restoration, or 0 unless the run is far out
	probed           int     // the step at which noise was measured
	stuck            bool    // no step can be found

	firstSize, firstValue, firstSlope float64
	abyss                             float64 // a cost that counts as -Inf
}

func unbounded() error {
	return &StopError{Status: Unbounded, Hint: "the cost keeps falling as X grows, and seems to have no minimum on the manifold"}
}

func (r *run) diagnose(p Progress) (Status, error) {
	if escaped, err := r.escaped(); err != nil {
		return Running, err
	} else if escaped {
		return Running, unbounded()
	}
	measure := r.norm
	if p.Residual > 0 {
		measure = p.Residual
	}
	if r.stagnant++; r.steps == 0 || measure < r.mark/2 {
		r.mark, r.stagnant = measure, 0
	}
	stuck := r.stuck || r.discrepancy > 4*r.allowance()
	if !stuck && r.stagnant < r.window {
		return Running, nil
	}
	if stuck || r.probed == 0 || r.steps >= r.probed+staleNoise || r.stagnant == r.window && r.residualNorm <= nearNoise*nearNoise*r.noise {
		if err := r.probe(); err != nil {
			return Running, err
		}
	}
	near := r.residualNorm <= nearNoise*r.noise
	switch {
	case near && r.wear > 0 && !stuck:
		r.careful = true
	case near && (stuck || r.residualNorm <= atNoise*r.noise || r.stagnant >= patience*r.window):
		return RoundingLimit, nil
	case r.ratio() <= levelled && r.residualNorm <= atJitter*r.jitter && (stuck || r.stagnant >= patience*r.window):
		return RoundingLimit, nil
	case stuck && r.quadratic == nil:
		return Running, &StopError{Status: Stalled, Hint: "the cost does not fall as its gradient says it should: test the gradient with rgd.CheckDerivatives"}
	case stuck:
		return Running, &StopError{Status: Stalled, Hint: "no step lowers the cost; a metric closer to its Hessian may help"}
	}
	return Running, nil
}

// escaped reports whether the iterate has run off towards infinity.
func (r *run) escaped() (bool, error) {
	p, k := r.at, float64(r.J.K)
	if r.steps == 0 {
		r.firstSize, r.firstValue, r.firstSlope = p.Norm, p.value, p.gradientNorm
		r.abyss = -outgrown * outgrown * (math.Abs(p.value) + p.Norm*p.gradientNorm)
	}
	terms, size := float64(lostDigits), float64(outgrown)
	if r.stuck && r.ratio() > levelled || r.steps >= longDescent && p.gradientNorm >= 0.99*r.firstSlope {
		terms, size = math.Sqrt(terms), math.Sqrt(size)
	}
	switch {
	case !(p.value < r.firstValue) || p.Norm < 10*r.firstSize:
		return false, nil
	case p.Norm > size*r.firstSize:
		return true, nil
	case p.Norm*p.NormAX < terms*k:
		return false, nil
	}
	magnitudes := geometry.Magnitudes(p.X, p.AX)
	err := r.Team.Sum(magnitudes)
	return floats.Max(magnitudes) > terms, err
}

// probe measures the gradient's noise. Far out, the restoration that ends each
// step magnifies rounding errors, so no step can aim better than its jitter.
func (r *run) probe() (err error) {
	r.probed = max(r.steps, 1)
	if r.noise, err = r.response(false); err == nil && r.farOut {
		r.jitter, err = r.response(true)
	}
	return err
}

// response returns how much the residual changes when each entry of X moves by its
// rounding error, and X is then restored or not. That holds for any units and scaling.
func (r *run) response(restore bool) (float64, error) {
	at, near := r.at, r.trial
	r.provide(near)
	defer r.release(near)
	kernel.Random(near.X, r.set.Seed, r.Team.Offset, 0)
	kernel.ForRows(r.Rows, 2*r.J.K, func(lo, hi int) {
		x, y := kernel.Rows(at.X, lo, hi).Data, kernel.Rows(near.X, lo, hi).Data
		for i, v := range x {
			y[i] = v + v*y[i]*geometry.Epsilon
		}
	})
	if err := r.multiply(near); err != nil {
		return 0, err
	}
	if restore {
		if _, _, err := r.Restore(&near.Point); err != nil {
			return 0, err
		}
	}
	if err := r.evaluate(near); err != nil {
		return 0, err
	}
	if err := r.cost.differentiate(near); err != nil {
		return 0, err
	}
	change, weighted := near.residual, near.residual
	r.Pass(append(r.residualStages(near, nil), pass.Axpby(change, 1, near.residual, -1, at.residual))...)
	if r.preconditioner != nil {
		weighted = near.AX // which is no longer needed
		if err := geometry.Apply(r.preconditioner, weighted, change); err != nil {
			return 0, err
		}
	}
	square, err := r.Dots(change, weighted)
	return math.Sqrt(max(square[0], 0)), err
}
