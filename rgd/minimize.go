package rgd

import (
	"cmp"
	"context"
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/internal/geometry"
	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/stored"
	"github.com/istiefel/istiefel/internal/team"
	"github.com/istiefel/istiefel/linop"
)

const (
	defaultTolerance      = 1e-9
	defaultInnerTolerance = 0.1
	defaultMaxIterations  = 100_000
	// maxInnerSteps only bounds the work of one step; the run carries on from there.
	maxInnerSteps = 5000
)

// Minimize iterates from the problem's start to a stationary point. On a
// hyperboloid (k = 1) and a group (k = n), iterates stay in the start's component,
// unless the cost is a Quadratic without C, for which all components are alike.
//
// The error is nil just if the status is a success. A limit, the context, a stall
// or an unbounded cost gives a *StopError. A callback or operator that fails,
// panics or returns NaN gives a *linop.OperatorError, and a metric with a
// direction of curvature ≤ 0 a *linop.NotDefiniteError. Beside any error comes the
// best iterate; the result is nil only if no feasible point was evaluated.
//
// Ranks may differ only in their rows, their context and Settings.Callback. Any
// other difference gives all of them an error that wraps ErrOption.
func Minimize(ctx context.Context, problem Problem, settings Settings) (*Result, error) {
	given := problem.Start != nil
	s, err := newSolve(ctx, problem, settings)
	if err != nil {
		return nil, err
	}
	x, err := s.start(ctx)
	if stop := stopOf(err); stop != nil {
		return nil, stop
	} else if err != nil {
		return nil, err
	}
	s.problem.Start = nil // a caller that has no more use for it gets its memory back
	starts := []kernel.Block{x}
	if k := s.J.K; !given && k == s.Team.Total && !s.even() {
		others, err := s.J.Reflected(x, kernel.New(k, k))
		if err != nil {
			return nil, err
		}
		starts = append(starts, others...)
	}
	return s.bestOf(starts)
}

// bestOf runs from each start, and returns the outcome of least cost.
func (s *solve) bestOf(starts []kernel.Block) (best *Result, bestErr error) {
	for _, x := range starts {
		result, err := s.newRun(x).minimize()
		if result != nil && (best == nil || result.Objective < best.Objective) {
			best, bestErr = result, err
		}
		// What ends one run whatever its start ends them all.
		if status := statusOf(err); err != nil && status != Stalled && status != MaxIterations {
			if bestErr = err; best != nil {
				best.Status = status
			}
			break
		}
	}
	if best != nil {
		best.Evaluations, best.InnerSteps = s.evaluations, s.innerSteps
		best.Products, best.Calls = s.counts()
	}
	return best, bestErr
}

// statusOf returns the status that goes with an error.
func statusOf(err error) Status {
	if stop := stopOf(err); stop != nil {
		return stop.Status
	}
	return Failed
}

// solve is what the runs of one call share.
type solve struct {
	*geometry.Space
	problem Problem
	set     Settings
	cost    model
	// quadratic is the cost, if it is one.
	quadratic *quadratic
	// metric and preconditioner guard the present ones. Each is nil while there is none.
	metric, preconditioner linop.LinearOperator
	// inverseError is the relative error of the preconditioner as H's inverse, or 0 until it is measured.
	inverseError float64

	evaluations, innerSteps                   int
	startWork, metricWork, preconditionerWork work
}

// work counts an operator's columns and its calls.
type work struct{ columns, calls int }

func (w *work) add(columns int) {
	w.columns += columns
	w.calls++
}

func newSolve(ctx context.Context, problem Problem, set Settings) (*solve, error) {
	s := &solve{problem: problem, set: set}
	m := problem.Manifold
	_, err := geometry.Open(ctx, m.A, m.J, m.Partition, func(space *geometry.Space) error {
		s.Space = space
		return s.check()
	})
	if err != nil {
		return nil, err
	}
	s.set.Tolerance = cmp.Or(set.Tolerance, defaultTolerance)
	s.set.InnerTolerance = cmp.Or(set.InnerTolerance, defaultInnerTolerance)
	s.set.MaxIterations = cmp.Or(set.MaxIterations, defaultMaxIterations)
	s.quadratic, _ = s.cost.(*quadratic)
	if err := s.compareSettings(); err != nil {
		return nil, err
	}
	if s.quadratic != nil {
		err = s.CheckSymmetric("H", s.quadratic.given, s.quadratic.h)
	}
	return s, err
}

func (s *solve) check() (err error) {
	p := s.problem
	if err := s.set.check(); err != nil {
		return err
	}
	if p.Cost == nil {
		return fmt.Errorf("%w: the problem has no cost", ErrOption)
	}
	if s.cost, err = p.Cost.bind(s.Space); err != nil {
		return err
	}
	if p.Start != nil {
		if err := s.CheckBlock("the start", p.Start, s.Rows); err != nil {
			return err
		}
	}
	if err := s.useMetric(p.Metric.Operator, p.Metric.Preconditioner); err != nil {
		return err
	}
	if s.metric != nil {
		if err := s.CheckEntries("the metric", p.Metric.Operator); err != nil {
			return err
		}
	}
	return s.CheckEntries("A", p.Manifold.A)
}

// useMetric makes the given operators, either of which may be nil, the metric.
func (s *solve) useMetric(metric, preconditioner linop.LinearOperator) error {
	if err := cmp.Or(s.CheckOperator("the metric", metric), s.CheckOperator("the preconditioner", preconditioner)); err != nil {
		return err
	}
	if linop.IsExact(preconditioner) {
		metric = nil
	}
	s.metric = guarded(s.Team, "metric", metric, &s.metricWork)
	s.preconditioner = guarded(s.Team, "preconditioner", preconditioner, &s.preconditionerWork)
	return nil
}

// guarded returns op under the team's guard, adding to done, or nil for nil.
func guarded(t *team.Team, name string, op linop.LinearOperator, done *work) linop.LinearOperator {
	if op == nil {
		return nil
	}
	rows, _ := op.Dims()
	guard := t.Guard(name, op)
	return linop.NewFunc(rows, func(dst, src *mat.Dense) error {
		done.add(kernel.Of(src).Cols)
		return guard.Apply(dst, src)
	})
}

// even reports whether no reflection of X's columns changes the cost.
func (s *solve) even() bool { return s.quadratic != nil && s.quadratic.c.Cols == 0 }

// start returns the feasible first iterate.
func (s *solve) start(ctx context.Context) (x kernel.Block, err error) {
	m, counted := s.problem.Manifold, linop.NewCounting(s.problem.Manifold.A)
	m.A = stored.ShowingDense(counted, m.A)
	var found *mat.Dense
	if s.problem.Start == nil {
		found, err = m.Start(ctx, s.set.Seed)
	} else {
		found, err = m.Repair(ctx, s.problem.Start, s.set.Seed)
	}
	s.startWork = work{counted.Columns(), counted.Calls()}
	if err != nil {
		return x, err
	}
	return kernel.Of(found), nil
}

// counts returns the columns and the calls of each operator that was used.
func (s *solve) counts() (products, calls map[string]int) {
	all := map[string]work{
		"A":      {s.startWork.columns + s.A.Columns(), s.startWork.calls + s.A.Calls()},
		"metric": s.metricWork, "preconditioner": s.preconditionerWork,
	}
	switch cost := s.cost.(type) {
	case *quadratic:
		all["H"] = work{cost.h.Columns(), cost.h.Calls()}
	case *function:
		all["Hessian"] = cost.hessianWork
	}
	products, calls = map[string]int{}, map[string]int{}
	for name, done := range all {
		if done.columns > 0 {
			products[name], calls[name] = done.columns, done.calls
		}
	}
	return products, calls
}

// products returns the count that MaxProducts limits.
func (s *solve) products() int {
	if s.set.Products != nil {
		return s.set.Products()
	}
	columns := s.startWork.columns + s.A.Columns() + s.metricWork.columns
	if s.quadratic != nil {
		columns += s.quadratic.h.Columns()
	}
	return columns
}

// interruption returns the reason, agreed by all ranks, to stop now, or nil.
func (s *solve) interruption() error {
	if err := s.Team.Stopped(); err != nil {
		return stopOf(err)
	}
	if s.set.MaxProducts > 0 && s.products() >= s.set.MaxProducts {
		return &StopError{Status: MaxProducts}
	}
	return nil
}

// interruptibleSum is the sum of an inner iteration, which it ends when the run must.
func (s *solve) interruptibleSum(values []float64) error {
	if err := s.Team.Sum(values); err != nil {
		return err
	}
	return s.interruption()
}
