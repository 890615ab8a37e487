//go:build cgo && unix

package main

// #include "request.h"
import "C"

import (
	"context"
	"errors"
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/capi/internal/layout"
	"github.com/istiefel/istiefel/eigen"
	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/manifold"
	"github.com/istiefel/istiefel/precond"
	"github.com/istiefel/istiefel/rgd"
	"github.com/istiefel/istiefel/sparsemat"
)

const metricName = "the metric"

func (c *call) readCost() solver {
	r, o := c.request, &c.request.options
	if !c.checkCost() {
		return nil
	}
	problem := rgd.Problem{
		Manifold: manifold.New(c.operator("A", &r.first), c.pos, c.neg),
		Cost:     c.cost(),
		Metric:   rgd.Metric{Operator: c.optional(metricName, &r.second), Preconditioner: c.optional("preconditioner", &r.preconditioner)},
		Start:    c.block("start", &o.start, c.rows),
	}
	problem.Manifold.Partition = c.partition()
	if r.cost.metric_at != nil {
		problem.Metric.At = c.metricAt(problem.Metric.Preconditioner)
	}
	settings := rgd.Settings{
		Method: rgd.Method(c.method()), Tolerance: float64(o.gradient_ratio), InnerTolerance: float64(o.inner_tolerance),
		MaxIterations: int(o.max_iterations), MaxProducts: int(o.max_products), Seed: uint64(o.seed), Callback: c.monitor(),
	}
	build := c.precond()
	return func(ctx context.Context) error {
		label, err := c.precondition(ctx, &problem.Metric, build)
		if err != nil {
			return err
		}
		result, err := rgd.Minimize(ctx, problem, settings)
		r.result.calls = r.result.products // which for a cost counts calls too
		if result != nil && result.Status != rgd.Failed {
			c.putVectors(result.X, c.pos+c.neg)
			c.putStop(result.Status, result.Iterations)
			c.putText(&r.result.preconditioner, label)
			r.result.objective, r.result.feasibility = C.double(result.Objective), C.double(result.Feasibility)
			r.result.gradient_ratio = C.double(result.GradientRatio)
		}
		return err
	}
}

func (c *call) checkCost() bool {
	r, o := c.request, &c.request.options
	c.require(r.cost.evaluate != nil, "the cost or its evaluate function is NULL")
	c.require(r.cost.metric_at == nil || r.second.size == 0, "metric and metric_at each define the metric: give one")
	c.require(o.tolerance == 0, "tolerance belongs to eigenproblems: a cost stops on gradient_ratio")
	c.require(o.method != C.ISTIEFEL_METHOD_SUBSPACE, "the subspace method belongs to eigenproblems")
	c.require(o.zero_tolerance == 0 && o.has_shift == 0 && r.preconditioner_m.size == 0 && r.coupling.size == 0 &&
		o.constraints.cols|o.zero_modes.cols|o.gaps.cols|o.dipole.cols == 0,
		"zero_tolerance, shift, constraints, zero_modes, gaps, dipole, preconditioner_m and coupling belong to eigenproblems")
	c.require(o.risk == 0 && o.block == 0 && o.basis == 0 && o.has_below == 0, "risk, block, basis and below belong to eigenproblems")
	c.require(o.absolute_tolerance == 0 && o.spin_orbitals == 0 && r.model[0].size|r.model[1].size == 0,
		"absolute_tolerance, spin_orbitals and model belong to eigenproblems")
	c.require(o.precond == C.ISTIEFEL_PRECOND_AUTO || o.precond == C.ISTIEFEL_PRECOND_NONE || r.second.size != 0 && r.preconditioner.size == 0,
		"precond needs a metric to be built for, and no preconditioner of your own")
	if c.pos+c.neg > c.totalRows() {
		c.fail(fmt.Errorf("%w: %d columns in a problem of size %d", eigen.ErrTooManyRoots, c.pos+c.neg, c.totalRows()))
	}
	return c.fault == nil
}

// cost returns the host's cost. One callback gives both value and gradient, so
// the gradient waits in a stage of its own until the solver asks for it.
func (c *call) cost() rgd.Func {
	r := c.request
	var stage layout.Stage
	var gradient layout.Columns
	f := rgd.Func{
		Value: func(x *mat.Dense) (float64, error) {
			var value C.double
			gradient = stage.Blocks(1, c.rows, c.pos+c.neg)[0]
			r.result.products[0]++
			err := c.staged(nil, []*mat.Dense{x}, func(b []*C.double, _, ld C.int64_t) C.int32_t {
				return C.call_evaluate(r, b[0], &value, first(gradient.Data), ld)
			})
			return float64(value), err
		},
		Gradient: func(dst, _ *mat.Dense) error {
			gradient.Store(kernel.Of(dst))
			return nil
		},
	}
	if r.cost.hessian != nil {
		f.Hessian = func(dst, x, z *mat.Dense) error {
			r.result.products[1]++
			return c.applyAt(r.cost.hessian, dst, x, z)
		}
	}
	return f
}

func (c *call) applyAt(callback C.istiefel_apply_at, dst, x, z *mat.Dense) error {
	return c.staged([]*mat.Dense{dst}, []*mat.Dense{x, z}, func(b []*C.double, _, ld C.int64_t) C.int32_t {
		return C.call_apply_at(c.request, callback, b[0], b[1], b[2], ld)
	})
}

// metricAt returns the host's metric that depends on the point.
func (c *call) metricAt(preconditioner linop.LinearOperator) func(*mat.Dense) (_, _ linop.LinearOperator, _ error) {
	point := kernel.New(c.rows, c.pos+c.neg)
	metric := linop.NewFunc(c.rows, func(dst, z *mat.Dense) error {
		return c.applyAt(c.request.cost.metric_at, dst, kernel.Dense(point), z)
	})
	return func(x *mat.Dense) (_, _ linop.LinearOperator, _ error) {
		kernel.Copy(point, kernel.Of(x))
		return metric, preconditioner, nil
	}
}

// precondition builds the preconditioner of a stored metric, and names the one in use.
func (c *call) precondition(ctx context.Context, metric *rgd.Metric, opts precond.Options) (string, error) {
	if metric.Preconditioner != nil {
		return "user", nil
	}
	if metric.Operator == nil || c.spread() {
		return string(precond.None), nil
	}
	if err := sparsemat.CheckSymmetric(metricName, metric.Operator); err != nil {
		return "", err
	}
	built, err := precond.New(ctx, metric.Operator, opts)
	if flat, ok := errors.AsType[*linop.NotDefiniteError](err); ok {
		flat.Operator = metricName
	}
	if err != nil && ctx.Err() != nil {
		return string(precond.None), nil // the solver will say why it stops
	} else if err != nil {
		return "", err
	}
	if built.Kind() != precond.None {
		metric.Preconditioner = built
	}
	return string(built.Kind()), nil
}
