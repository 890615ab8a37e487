package search

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/eigen/internal/metric"
	"github.com/istiefel/istiefel/eigen/internal/problem"
	"github.com/istiefel/istiefel/eigen/internal/stop"
	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/memory"
	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/manifold"
	"github.com/istiefel/istiefel/rgd"
)

// paper is a run of the paper's Algorithm 1 on tr(XᵀHX). Its search only turns each iterate into
// Ritz pairs, from the products that the method has.
type paper struct {
	*search
	// ratio is the gradient ratio at which to stop.
	ratio float64
	// best is the iterate whose Ritz values have the least objective, which is lowest.
	best   kernel.Block
	lowest float64
}

// RunPaper minimizes by package rgd with the given settings, which hold their own limits. It
// starts, as the paper does, from as many random columns as there are roots, or from the given
// ones, and stops at the gradient ratio. It tests nothing for completeness.
func RunPaper(p *problem.Problem, m *metric.Metric, set Settings, settings rgd.Settings) (Outcome, error) {
	kept := *p
	kept.Cheap, kept.Memory = false, memory.Arena{}
	d := &paper{search: newSearch(&kept, m, set), ratio: set.GradientRatio}
	d.GradientRatio, d.descent = 0, nil
	if err := d.start(); err != nil {
		return d.outcome(err)
	}
	first := *d.Steps
	result, cause := d.minimize(settings, first)
	if result != nil {
		*d.Steps = first + result.Iterations
	}
	cause = d.explain(cause)
	if stop, ok := errors.AsType[*rgd.StopError](cause); ok && stop.Status == rgd.Unbounded {
		// H has a direction of negative curvature, which only a search can single out.
		set.Start = p.Split(d.best)
		return Run(p, m, set)
	}
	if cause == nil {
		d.best = kernel.Of(result.X)
	} else if !endsSearch(cause) {
		return nil, p.Team.Cause(cause)
	}
	if result != nil {
		if err := d.load(d.p.Split(d.best), nil, nil); err != nil {
			return d.outcome(err)
		}
	}
	outcome, err := d.outcome(cause)
	if err == nil && cause == nil {
		outcome.Last().Converged, outcome.Last().AtLimit = slices.Repeat([]bool{true}, p.Wanted()), slices.Repeat([]bool{result.Status == rgd.RoundingLimit}, p.Wanted())
	}
	return outcome, err
}

func (d *paper) start() error {
	given, err := d.given()
	if err != nil {
		return err
	}
	// The check of symmetry needs two columns.
	cold, err := d.random(max(max(d.p.Wanted(), 2)-given[0].Cols, 0))
	if err == nil {
		err = d.addColumns(given, cold)
	}
	if err == nil {
		err = d.complete()
	}
	if err == nil {
		d.best, d.lowest = kernel.New(len(d.p.Sides)*d.p.Rows, d.p.Wanted()), math.Inf(1)
		d.basis.Vectors(d.p.Split(d.best), d.iterate.Side)
	}
	return err
}

func (d *paper) minimize(settings rgd.Settings, first int) (*rgd.Result, error) {
	p := d.p
	settings.MaxIterations = d.MaxSteps - first
	if settings.MaxIterations <= 0 {
		return nil, &rgd.StopError{Status: rgd.MaxIterations}
	}
	// The method's start and first gradient take a block each, and so does measuring the result.
	if err := d.Interruption(3 * p.Wanted()); err != nil {
		return nil, err
	}
	settings.Stop = func(at rgd.Point, progress *rgd.Progress) (rgd.Status, error) {
		d.steps, *d.Steps = progress.Iteration, first+progress.Iteration
		return d.test(at, progress)
	}
	constraint := d.stacked(func(dst, src []kernel.Block) error {
		for s := range src {
			if err := p.Couple(s, dst[p.Partner(s)], src[s]); err != nil {
				return err
			}
		}
		return nil
	})
	h := d.stacked(p.Product)
	if p.Shift != 0 {
		h = linop.NewShifted(h, constraint, p.Shift)
	}
	space := manifold.New(constraint, p.Pos, p.Neg)
	space.Partition = p.Partition()
	return rgd.Minimize(p.Team.Context(), rgd.Problem{
		Manifold: space, Cost: rgd.Quadratic{H: h}, Metric: rgd.Metric{Operator: h, Preconditioner: d.metric.Preconditioner()}, Start: kernel.Dense(d.best),
	}, settings)
}

// stacked returns the operator that acts on all sides at once.
func (d *paper) stacked(apply func(dst, src []kernel.Block) error) linop.LinearOperator {
	return linop.NewFunc(len(d.p.Sides)*d.p.Rows, func(dst, src *mat.Dense) error {
		return apply(d.p.Split(kernel.Of(dst)), d.p.Split(kernel.Of(src)))
	})
}

// test is the method's stop test.
func (d *paper) test(at rgd.Point, progress *rgd.Progress) (rgd.Status, error) {
	images := d.p.Split(kernel.Of(at.AX))
	slices.Reverse(images) // a side's image lies in its partner's rows
	if err := d.load(d.p.Split(kernel.Of(at.X)), d.p.Split(kernel.Of(at.Gradient)), images); err != nil {
		return rgd.Running, err
	}
	if err := d.measureAll(); err != nil {
		return rgd.Running, err
	}
	seen, err := d.progress()
	if err != nil {
		return rgd.Running, err
	}
	if seen.Objective <= d.lowest {
		d.lowest = seen.Objective
		kernel.Copy(d.best, kernel.Of(at.X))
	}
	progress.Residual = seen.Residual
	seen.GradientRatio, seen.Step, seen.Feasibility = progress.GradientRatio, progress.Step, progress.Feasibility
	if d.Monitor != nil {
		err = d.Monitor(seen)
	}
	switch {
	case err != nil:
	case progress.GradientRatio <= d.ratio:
		return rgd.Converged, nil
	default:
		err = d.reviewShift()
	}
	return rgd.Running, err
}

// measureAll measures every root.
func (d *paper) measureAll() error {
	for chosen := range slices.Chunk(d.roots.order[:d.p.Wanted()], d.Plan.Window) {
		residuals, err := d.residuals(d.work, chosen, 1, false)
		if err == nil {
			err = d.inspect(residuals)
		}
		if err != nil {
			return err
		}
		for j, i := range chosen {
			t := &d.roots.all[i]
			t.residual, t.current = &residuals[j], true
			t.verdict = t.history.With(d.sample(t)).Verdict(stop.Method{Tolerance: d.Tolerance})
		}
	}
	return nil
}

// load makes x the basis, and its Ritz vectors the search's iterate. gradient holds 2H·x,
// and images each side's coupling times x. If they are nil, x is multiplied.
func (d *paper) load(x, gradient, images []kernel.Block) error {
	d.basis.Clear()
	d.iterate, d.solution = nil, nil
	w := d.work
	w.Shape(x[0].Cols)
	for s, side := range d.p.Sides {
		kernel.Copy(w.X.Side[s], x[s])
		if gradient == nil {
			continue
		}
		kernel.Axpby(w.MX.Side[s], 0.5, gradient[s], d.p.Shift, images[s])
		if side.Coupling != nil {
			kernel.Copy(w.AX.Side[s], images[s])
		}
	}
	// A feasible block is far from dependent, and only its own Ritz vectors are taken from it.
	accuracy := d.accuracyFor(1, 1.0/mostAmplification)
	var err error
	if gradient == nil {
		_, err = d.basis.Extend(w, accuracy)
	} else {
		_, err = d.basis.ExtendMultiplied(w, accuracy)
	}
	if err != nil {
		return err
	}
	return d.project()
}

// explain finds the side that is to blame if the method's PCG has found H not positive.
func (d *paper) explain(err error) error {
	found, ok := errors.AsType[*linop.NotDefiniteError](err)
	if !ok || len(found.Direction) != len(d.p.Sides)*d.p.Rows {
		return err
	}
	var flattest *problem.Flat
	for s, part := range d.p.Split(kernel.Shape(found.Direction, len(found.Direction), 1)) {
		examined := d.metric.Examine(s, part.Data)
		if flat, ok := errors.AsType[*problem.Flat](examined); !ok && examined != nil {
			return examined
		} else if ok && (flattest == nil || flat.Relative < flattest.Relative) {
			flattest = flat
		}
	}
	if flattest == nil {
		return err
	}
	return flattest
}
