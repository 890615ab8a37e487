package rgd

import (
	"errors"
	"math"

	"github.com/istiefel/istiefel/internal/geometry"
	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/pass"
	"github.com/istiefel/istiefel/linop"
)

const (
	// sufficient is the share of the promised decrease that a step must bring,
	// and shrink the factor by which one that does not is shortened.
	sufficient = 1e-4
	shrink     = 0.5
	// plainSteps is the number of steps before a first-order method is steered.
	plainSteps = 20
	// maxTrials bounds one line search.
	maxTrials = 80
	// negligible is the ‖step‖/‖X‖ at which a line search gives up.
	negligible = geometry.Epsilon / 16
)

// errNoStep reports that a line search found no acceptable point.
var errNoStep = errors.New("no step lowers the cost")

// move describes a trial point.
type move struct {
	t float64
	// change is f(trial) - f(X), or +Inf if there is no such point. It is accurate
	// even where the two values agree in all their digits.
	change float64
	// undefined reports that the point exists, but its cost is NaN or +Inf.
	undefined bool

	// The rest is set once the point is differentiated.
	differentiated bool
	length         float64 // ‖trial - X‖
	turn           float64 // ‖∇f(trial) - ∇f(X)‖, unless the cost is quadratic
	// trapezoid is the change as the two gradients estimate it.
	trapezoid float64
}

// judge holds what is known of the rounding errors in the values of a Func.
type judge struct {
	// curvature is a recent ‖Δ∇f‖/‖ΔX‖.
	curvature float64
	// discrepancy is by how much the values have risen against the changes that
	// the gradients claimed, since they last showed a clear decrease.
	discrepancy float64
}

// allowance bounds, generously, the rounding error of a value near the iterate.
func (r *run) allowance() float64 {
	p := r.at
	return 1e-12*math.Abs(p.value) + p.Norm*(1e-11*p.gradientNorm+1e-14*r.curvature*p.Norm) + p.Feasibility*p.Norm*p.gradientNorm
}

// learn updates the judge by the move that is being accepted.
func (r *run) learn(m move) {
	if r.quadratic != nil {
		return
	}
	rise := r.trial.value - r.at.value
	if r.discrepancy += rise - m.change; rise < -r.allowance() {
		r.discrepancy = 0
	}
	if m.length > 0 {
		r.curvature = max(r.curvature/2, m.turn/m.length)
	}
}

// aim sets the curve that leads downhill against the tangent vector z. Any stages share its
// first pass and sum. It ends the use of the tangent space.
func (r *run) aim(z kernel.Block, also ...pass.Stage) error {
	var h linop.LinearOperator
	if r.quadratic != nil {
		h = r.quadratic.h
	}
	if r.steered = r.shouldSteer(); r.steered {
		return r.Steer(&r.steering, &r.curve, &r.at.Point, z, r.tangent.Normals(), h, also...)
	}
	r.tangent.End()
	return r.Aim(&r.curve, &r.at.Point, z, h, also...)
}

// steerable reports whether a run may ever steer. Where k = n, or the cost is a trace, X's
// own columns serve as well.
func (s *solve) steerable() bool { return s.J.K < s.Team.Total && !s.even() && s.set.Method != Fixed }

// shouldSteer reports whether steering is worth its second product. It is not if
// the normal space is nearly that of X's own columns, as for the Euclidean metric
// with an A close to I. Newton's model is of the steered curve; the others turn to
// it if they are slow.
func (r *run) shouldSteer() bool {
	if !r.steerable() || r.preconditioner == nil && r.at.Norm*r.at.NormAX < 2*float64(r.J.K) {
		return false
	}
	return r.set.Method == Newton || r.steps >= plainSteps
}

// unit returns the step along the curve that is as long as X. All steps are
// measured in it, so that none depends on the units of f, A or the metric.
func (r *run) unit() float64 { return r.at.Norm / r.curve.Speed }

// place makes the trial point the one at t, and reports whether there is one. Any stages
// see that point in the pass that forms and measures it.
func (r *run) place(t float64, after ...pass.Stage) (bool, error) {
	var form pass.Stage
	var missing error
	r.provide(r.trial)
	switch to, from := &r.trial.Point, &r.at.Point; {
	case r.steered:
		form, missing = r.steering.At(to, from, &r.curve, -t)
	case r.curve.Swerves:
		form, missing = r.curve.Toward(to, from, -t)
	default:
		form, missing = r.curve.At(to, from, -t)
	}
	if missing != nil {
		return false, nil
	}
	if r.farOut {
		r.Pass(form)
		if err := r.multiply(r.trial); err != nil {
			return false, err
		}
		form = pass.Stage{}
	}
	feasible, _, err := r.Place(&r.trial.Point, form, after...)
	return feasible, err
}

// try evaluates the point at t.
//
// On the manifold, f changes as the Lagrangian f - ½·tr(U·(XᵀAX - J)) does, whose
// gradient is the residual. The trapezoid rule on that has no cancellation. It is
// exact for a quadratic cost, and serves any other where the values are too close
// to be told apart.
func (r *run) try(t float64) (move, error) {
	if r.quadratic != nil {
		return r.tryQuadratic(t)
	}
	m := move{t: t, change: math.Inf(1)}
	if exists, err := r.place(t); !exists {
		return m, err
	}
	value, err := r.valueAt(r.trial)
	if m.undefined = !(value < math.Inf(1)); err != nil || m.undefined {
		return m, err
	}
	if value < r.abyss || math.IsInf(value, -1) {
		return m, unbounded()
	}
	r.trial.value, m.change = value, value-r.at.value
	if allowance := r.allowance(); math.Abs(m.change) <= allowance {
		if err = r.compare(&m); math.Abs(m.trapezoid) <= 2*allowance {
			m.change = m.trapezoid
		}
	}
	return m, err
}

// tryQuadratic is try for a cost that follows from carried products, which takes one pass.
func (r *run) tryQuadratic(t float64) (move, error) {
	m, value := move{t: t, change: math.Inf(1)}, make([]float64, 1)
	r.provide(r.trial)
	stages, conclude := r.comparison(&m)
	if exists, err := r.place(t, append(stages, r.quadratic.value(value, r.trial))...); !exists {
		return m, err
	}
	conclude()
	r.evaluations++
	r.trial.value = value[0]
	if !math.IsNaN(m.trapezoid) && !math.IsInf(m.trapezoid+r.trial.value+r.trial.gradientNorm, 0) {
		m.change = m.trapezoid
	}
	return m, nil
}

// compare differentiates the trial point, and completes m.
func (r *run) compare(m *move) error {
	if err := r.cost.differentiate(r.trial); err != nil {
		return err
	}
	stages, conclude := r.comparison(m)
	err := r.Sum(stages...)
	if err == nil {
		conclude()
	}
	return err
}

// comparison returns the stages that set the trial point's residual and compare it with the
// iterate, and the function that completes m once they are summed.
func (r *run) comparison(m *move) (stages []pass.Stage, conclude func()) {
	const length, slopes, turn, count = 0, 1, 2, 3
	from, to := r.at, r.trial
	square, sums := make([]float64, 1), make([]float64, count)
	differences := pass.Stage{Sums: sums, Do: func(rows *pass.Chunk, acc []float64) {
		step := rows.Difference(0, to.X, from.X)
		acc[length] += kernel.Dot(step, step)
		acc[slopes] += kernel.Dot(rows.Of(from.residual), step) + kernel.Dot(rows.Of(to.residual), step)
		if r.quadratic == nil {
			change := rows.Difference(0, to.gradient, from.gradient)
			acc[turn] += kernel.Dot(change, change)
		}
	}}
	return append(r.residualStages(to, square), differences), func() {
		to.gradientNorm = math.Sqrt(square[0])
		m.differentiated, m.length, m.trapezoid, m.turn = true, math.Sqrt(sums[length]), sums[slopes]/2, math.Sqrt(sums[turn])
	}
}

// backtrack shortens the step t until the cost rises by no more than slack, less
// a share of what the slope > 0 promises.
func (r *run) backtrack(t, slope, slack float64) (m move, err error) {
	if !(slope > 0 && r.curve.Speed > 0) {
		return m, errNoStep
	}
	for range maxTrials {
		if m, err = r.try(t); err != nil || m.acceptable(slope, slack) {
			return m, err
		}
		if t *= shrink; t < negligible*r.unit() {
			break
		}
		if err := r.interruption(); err != nil {
			return m, err
		}
	}
	if m.undefined {
		return m, costNotFinite()
	}
	return m, errNoStep
}

func (m move) acceptable(slope, slack float64) bool {
	return m.change <= slack-sufficient*m.t*slope && m.change < math.Inf(1)
}
