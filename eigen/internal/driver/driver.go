// Package driver holds the one loop around the searches of a solve. It owns the best
// result so far, and alone changes a pencil's shift and the LREVP's null space.
package driver

import (
	"errors"
	"fmt"

	"github.com/istiefel/istiefel/eigen/internal/completeness"
	"github.com/istiefel/istiefel/eigen/internal/metric"
	"github.com/istiefel/istiefel/eigen/internal/problem"
	"github.com/istiefel/istiefel/eigen/internal/search"
	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/plan"
	"github.com/istiefel/istiefel/rgd"
)

// formulation is an eigenproblem together with the choices by which it is made definite.
// Each of its methods that takes an outcome either revises those, or returns the error that
// ends the solve.
type formulation interface {
	// pose returns the problem as it now stands. The error is a *problem.Flat if building
	// the metric shows that it is not definite.
	pose() (*posed, error)
	// answer returns a solution of the posed problem as one of the user's.
	answer(*search.Solution) *Answer
	// notDefinite follows up a direction along which H is not positive.
	notDefinite(*problem.Flat) error
	// lacksType returns a start that has enough directions of each type, or nil to keep the present one.
	lacksType() (start kernel.Block, err error)
	// poorShift moves the shift.
	poorShift(*search.Solution)
	// settles reports whether an answer with which a search has ended is final.
	settles(*Answer) (bool, error)
}

// posed is a definite problem, ready for a search.
type posed struct {
	*problem.Problem
	metric *metric.Metric
	// settings holds those that belong to the problem.
	settings search.Settings
	// closed says that the twin of each vector that the constraints allow is allowed too.
	closed bool
}

// driver solves one formulation.
type driver struct {
	*Solve
	formulation
	method  rgd.Method // empty for subspace
	ledger  *completeness.Ledger
	monitor func(rgd.Progress) error
	// start holds the columns that the next search begins with, if any.
	start kernel.Block
	best  *Answer
}

// run searches until an answer is settled. A search begins where the one before has ended.
func (d *driver) run() (*Answer, error) {
	for {
		outcome, err := d.attempt()
		if err != nil {
			return d.abort(err)
		}
		latest := d.keep(outcome.Last())
		switch o := outcome.(type) {
		case search.NotDefinite:
			err = d.notDefinite(o.Flat)
		case search.LacksType:
			var start kernel.Block
			start, err = d.lacksType()
			if start.Cols > 0 {
				d.start = start
			}
		case search.PoorShift:
			d.poorShift(o.Last())
		case search.Ended:
			if o.Stop != nil && !isVerdict(o.Stop) {
				return d.abort(o.Stop)
			}
			latest.Stop = o.Stop
			var settled bool
			settled, err = d.settles(latest)
			if settled {
				return latest, nil
			}
		}
		if err != nil {
			return d.abort(err)
		}
	}
}

// isVerdict reports whether a search has stopped because of the problem, not of a limit.
func isVerdict(stop *rgd.StopError) bool {
	return stop.Status == rgd.Stalled || stop.Status == rgd.Unverified
}

// keep makes a search's last iterate, if there is one, the next start and perhaps the best.
func (d *driver) keep(last *search.Solution) *Answer {
	if last == nil {
		return nil
	}
	latest := d.answer(last)
	d.start = last.Vectors
	if d.best == nil || latest.noWorseThan(d.best) {
		d.best = latest
	}
	return latest
}

// abort ends the solve with the best answer if err is a reason to stop, and else with err alone.
func (d *driver) abort(err error) (*Answer, error) {
	stop, stopped := errors.AsType[*rgd.StopError](err)
	if !stopped || d.best == nil {
		return nil, err
	}
	d.best.Stop = stop
	return d.best, nil
}

// attempt poses the problem, and searches by the user's method.
func (d *driver) attempt() (search.Outcome, error) {
	p, err := d.pose()
	if flat, ok := errors.AsType[*problem.Flat](err); ok {
		return search.NotDefinite{Flat: flat}, nil
	} else if err != nil {
		return nil, err
	}
	set, err := d.settings(p)
	if err != nil {
		return nil, err
	}
	if d.method == rgd.BB && set.GradientRatio > 0 {
		return search.RunPaper(p.Problem, p.metric, set, d.paperSettings(p.Wanted()))
	}
	return search.Run(p.Problem, p.metric, set)
}

// settings completes those of a search of p.
func (d *driver) settings(p *posed) (search.Settings, error) {
	set := p.settings
	set.Method, set.InnerTolerance = d.method, d.InnerTolerance
	set.Steps, set.MaxSteps, set.Ledger, set.Monitor = &d.steps, d.MaxIterations, d.ledger, d.monitor
	set.Products, set.Interruption = d.Products, d.interruption(p.Problem)
	if d.start.Cols > 0 {
		set.Start = p.Split(d.start)
	}
	set.Twinned = p.Complex && p.closed && !p.Cheap && d.method == ""
	request := plan.Request{
		Method: d.method, Roots: p.Wanted(), Given: d.start.Cols, Gaps: p.metric.Gaps() != nil, Types: p.Types(), Sides: len(p.Sides), Rows: p.Dimension(),
		Block: d.Block, Basis: d.Basis, Memory: d.basisMemory(),
		FactorBytes: p.metric.RowBytes(), Recurs: p.metric.Factored() && set.GradientRatio == 0,
	}
	request.Twinned = set.Twinned || p.Complex && d.method != ""
	if !request.Twinned {
		request.Basis *= p.Copies()
	}
	switch {
	case p.Cheap && p.metric.Exact():
		request.Regime = plan.Factored
	case p.Cheap:
		request.Regime = plan.Cheap
	}
	var err error
	if set.Below == nil {
		set.Plan, err = newPlan(request)
		return set, err
	}
	set.Below.Plan = func(count int) (plan.Plan, error) { return planBelow(request, count) }
	set.Plan, err = set.Below.Plan(p.Wanted())
	return set, err
}

func newPlan(request plan.Request) (plan.Plan, error) {
	p, err := plan.New(request)
	if err != nil {
		err = fmt.Errorf("%w: %w", ErrOption, err)
	}
	return p, err
}
