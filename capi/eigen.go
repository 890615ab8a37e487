//go:build cgo && unix

package main

// #include "request.h"
import "C"

import (
	"context"
	"strings"

	"github.com/istiefel/istiefel/eigen"
	"github.com/istiefel/istiefel/internal/kernel"
)

type eigensolver func(context.Context, *eigen.Options) (*eigen.Result, error)

func (c *call) readEigenproblem() solver {
	solve, counted := c.eigensolver()
	opts := c.eigenOptions()
	return func(ctx context.Context) error {
		result, err := solve(ctx, opts)
		if result != nil {
			c.putEigenpairs(result, counted)
		}
		return err
	}
}

// eigensolver returns the solver, and the names of the operators whose products it counts.
func (c *call) eigensolver() (eigensolver, [2]string) {
	r, response := c.request, [2]string{"K", "M"}
	switch r.problem {
	case C.PENCIL:
		m, a := c.operator("M", &r.first), c.operator("A", &r.second)
		return func(ctx context.Context, o *eigen.Options) (*eigen.Result, error) {
			return eigen.Pencil(ctx, m, a, c.pos, c.neg, o)
		}, [2]string{"M", "A"}
	case C.LREVP, C.CASIDA:
		solve, names := eigen.LREVP, response
		if r.problem == C.CASIDA {
			solve, names = eigen.Casida, [2]string{"A", "B"}
		}
		first, second := c.operator(names[0], &r.first), c.operator(names[1], &r.second)
		return func(ctx context.Context, o *eigen.Options) (*eigen.Result, error) {
			return solve(ctx, first, second, c.pos, o)
		}, response
	default:
		solve := eigen.Fused
		if r.problem == C.CASIDA_FUSED {
			solve = eigen.FusedCasida
		}
		c.require(r.fused != nil, "the fused product is NULL")
		return func(ctx context.Context, o *eigen.Options) (*eigen.Result, error) {
			return solve(ctx, c.rows, c.fused, c.pos, o)
		}, response
	}
}

// height returns this rank's rows of an eigenvector.
func (c *call) height() int {
	if c.request.problem == C.PENCIL {
		return c.rows
	}
	return 2 * c.rows
}

func (c *call) eigenOptions() *eigen.Options {
	r, o := c.request, &c.request.options
	height := c.height()
	opts := &eigen.Options{
		Method: eigen.Method(c.method()), Precond: c.precond(), Seed: uint64(o.seed),
		Tolerance: float64(o.tolerance), GradientRatio: float64(o.gradient_ratio),
		InnerTolerance: float64(o.inner_tolerance), ZeroTolerance: float64(o.zero_tolerance),
		MaxIterations: int(o.max_iterations), MaxProducts: int(o.max_products),
		Risk: float64(o.risk), Block: int(o.block), Basis: int(o.basis),

		Start:       c.block("start", &o.start, height),
		Constraints: c.block("constraints", &o.constraints, height),
		ZeroModes:   c.block("zero_modes", &o.zero_modes, height),
		Dipole:      c.block("dipole", &o.dipole, c.rows),

		Preconditioner:  c.optional("preconditioner", &r.preconditioner),
		PreconditionerM: c.optional("preconditioner_m", &r.preconditioner_m),
		Coupling:        c.coupling(),
		Partition:       c.partition(),
		Callback:        c.monitor(),
	}
	c.require(o.gaps.cols <= 1, "gaps must be one column, not %d", o.gaps.cols)
	if gaps := c.block("gaps", &o.gaps, c.rows); gaps != nil {
		opts.Gaps = kernel.Of(gaps).Data
	}
	if o.has_shift != 0 {
		opts.Shift = new(float64(o.shift))
	}
	if o.has_below != 0 {
		opts.Below = new(float64(o.below))
	}
	return opts
}

func (c *call) putEigenpairs(from *eigen.Result, counted [2]string) {
	to := &c.request.result
	vectors := from.Vectors
	if vectors == nil { // no root lies below the bound
		vectors = kernel.Dense(kernel.Block{Rows: c.height()})
	}
	c.putIterate(vectors, from.Status, from.Iterations)
	to.values, to.residuals = c.numbers(from.Values), c.numbers(from.Residuals)
	to.converged, to.zero_mode = c.flags(from.Converged), c.flags(from.ZeroMode)
	to.oscillator_strengths = c.numbers(from.OscillatorStrengths)
	to.objective, to.feasibility, to.shift = C.double(from.Objective), C.double(from.Feasibility), C.double(from.Shift)
	to.risk = C.double(from.Risk)
	c.putText(&to.notes, strings.Join(from.Notes, "\n"))
	c.putText(&to.preconditioner, from.Preconditioner)
	for i, name := range counted {
		to.products[i], to.calls[i] = C.int64_t(from.Products[name]), C.int64_t(from.Calls[name])
	}
}
