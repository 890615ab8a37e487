package rgd

import (
	"errors"

	"github.com/istiefel/istiefel/internal/geometry"
	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/tangent"
)

// director is a direction rule.
type director interface {
	// search leaves the next iterate in the run's trial point.
	search() (move, error)
	// remember may take blocks from the point that the run has just left.
	remember(origin *point)
	// forget drops what earlier steps have taught.
	forget()
}

// run is the iteration from one start. It is a Rule.
//
// Only the iterate keeps its blocks. The gradient, the curve and the trial point take theirs from
// the space's pool when they need them, so the inner iteration and the line search share storage.
type run struct {
	*solve
	director
	at, trial  *point
	multiplier kernel.Block
	tangent    tangent.Solver
	curve      geometry.Curve
	steering   geometry.Steering
	steered    bool
	// z is the Riemannian gradient, or Newton's step.
	z kernel.Block

	// norm is z's in the metric, and firstNorm the gradient ratio's denominator.
	// residualNorm is the same in the inverse of the preconditioner.
	norm, firstNorm, residualNorm float64
	evaluated                     bool // at has a value
	steps                         int
	lastStep                      float64
	// wear reaches 1 when the carried products are due; if careful, after each step.
	wear    float64
	careful bool
	// farOut says that each trial point gets true products.
	farOut bool

	judge
	watch
	record
	callbackErr error
}

func (s *solve) newRun(x kernel.Block) *run {
	r := &run{solve: s, at: &point{Point: geometry.Point{X: x}}, trial: &point{}, multiplier: kernel.New(s.J.K, s.J.K), wear: 1}
	s.Blocks.Reserve(s.Rows, s.J.K, s.blocksNeeded()-1) // beside x
	r.provide(r.at)
	r.window = stagnantSteps
	// Between these sizes a pole seldom parts components, and avoiding it costs long steps.
	r.curve.Connected = !s.even() && (s.J.K == 1 || s.J.K == s.Team.Total)
	switch s.set.Method {
	case CG:
		r.director = &conjugate{run: r}
	case Newton:
		r.director, r.window = &newton{run: r}, stagnantNewtonSteps
	case Fixed:
		r.director = fixed{r}
	default:
		r.director = &barzilaiBorwein{run: r}
	}
	return r
}

// blocksNeeded returns the most n x k blocks that a run holds at once, which is in the line
// search. They are reserved at the start, so that steps allocate nothing. Only a method that
// should go downhill, and does not, takes one more for its best iterate.
func (s *solve) blocksNeeded() int {
	blocks := 4 + 4 + 4 // the iterate, the trial point, and the direction with Λ or W and the products
	if s.steerable() && s.quadratic != nil {
		blocks += 2 // a steered curve has H·Z and H·W too
	}
	if s.set.Method == BB || s.set.Method == "" {
		blocks++ // the best iterate
	}
	return blocks
}

// discard releases the blocks of the last gradient and line search.
func (r *run) discard() {
	r.tangent.End()
	r.Drop(&r.curve, &r.steering)
	r.release(r.trial)
	r.Release(&r.z)
}

func (r *run) minimize() (*Result, error) {
	var callback func(Progress)
	if r.set.Callback != nil {
		callback = func(p Progress) {
			r.callbackErr = r.Team.Call("callback", func() error { r.set.Callback(p); return nil })
		}
	}
	status, iterations, err := Iterate(r, r.set.MaxIterations, callback)
	if !r.evaluated {
		return nil, err
	}
	result := r.outcome(status.Success())
	if status != Failed {
		// Carried products can flatter the feasibility.
		final := geometry.Point{X: kernel.Of(result.X), AX: r.at.AX}
		failure := r.callbackErr
		if failure == nil {
			failure = geometry.Apply(r.A, final.AX, final.X)
		}
		if failure == nil {
			_, failure = r.Space.Measure(&final)
		}
		if failure == nil {
			result.Feasibility = final.Feasibility
		} else {
			status, err = Failed, failure
		}
	}
	result.Status, result.Iterations = status, iterations
	return result, err
}

// Measure implements Rule.
func (r *run) Measure() (Progress, Status, error) {
	if r.wear >= 1 || r.careful && r.wear > 0 {
		if err := r.refresh(); err != nil {
			return Progress{}, Running, err
		}
	}
	p, status, err := r.test()
	if err == nil && status.Success() && r.wear > 0 {
		r.careful = true
		return r.Measure()
	}
	if err == nil && status == Running {
		status, err = r.diagnose(p)
	}
	p.Products = r.products()
	return p, status, err
}

// test finds the gradient, and applies the stop test.
func (r *run) test() (p Progress, status Status, err error) {
	if err := r.riemannianGradient(); err != nil {
		return p, Running, err
	}
	p = Progress{Iteration: r.steps, Objective: r.at.value, GradientRatio: r.ratio(), Feasibility: r.at.Feasibility,
		Step: r.lastStep, Products: r.products()}
	if r.set.Stop == nil {
		if p.GradientRatio <= r.set.Tolerance {
			status = Converged
		}
		return p, status, nil
	}
	gradient := r.at.gradient
	if r.quadratic != nil {
		r.Take(&gradient)
		defer r.Release(&gradient)
		r.Pass(r.cost.gradient(gradient, r.at))
	}
	at := Point{kernel.Dense(r.at.X), kernel.Dense(r.at.AX), kernel.Dense(gradient), r.wear == 0, r.Team.Sum}
	if panicked := r.Team.Call("stop test", func() error { status, err = r.set.Stop(at, &p); return nil }); panicked != nil {
		return p, Running, panicked
	}
	return p, status, r.agree(err)
}

// agree makes every rank return an error if any passes one or has failed.
func (r *run) agree(err error) error {
	if !r.Team.Spread() {
		return err
	}
	if err != nil {
		_ = r.Team.Fail(err) // with ranks it returns nil
	}
	return r.Team.SumAll()
}

func (r *run) ratio() float64 {
	if r.norm == 0 {
		return 0
	}
	return r.norm / r.firstNorm
}

// Step implements Rule.
func (r *run) Step() error {
	if r.callbackErr != nil {
		return r.callbackErr
	}
	if err := r.interruption(); err != nil {
		return err
	}
	m, err := r.search()
	if errors.Is(err, errNoStep) {
		m, err = r.retry()
	}
	if err == nil {
		err = r.accept(m)
	}
	return err
}

// retry searches once more, with true products and without memory.
func (r *run) retry() (move, error) {
	r.forget()
	r.careful = true
	if r.wear > 0 {
		if err := r.refresh(); err != nil {
			return move{}, err
		}
	}
	if err := r.riemannianGradient(); err != nil {
		return move{}, err
	}
	m, err := r.search()
	if errors.Is(err, errNoStep) {
		r.stuck = true
		return move{}, nil
	}
	return m, err
}

// accept makes the trial point the iterate. A move of length 0 leaves it alone.
func (r *run) accept(m move) error {
	if m.t == 0 {
		return nil
	}
	if !m.differentiated {
		if err := r.compare(&m); err != nil {
			return err
		}
	}
	r.leave(m)
	r.learn(m)
	r.at, r.trial = r.trial, r.at
	r.remember(r.trial)
	r.steps, r.lastStep = r.steps+1, m.t
	r.wear += 1.0/carriedSteps + m.length/r.at.Norm/2
	return nil
}
