//go:build cgo && unix

package main

// #include "request.h"
import "C"

import (
	"cmp"
	"context"
	"strings"

	"github.com/istiefel/istiefel/eigen"
	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/linop"
)

type eigensolver func(context.Context, *eigen.Options) (*eigen.Result, error)

func (c *call) readEigenproblem() solver {
	r, o := c.request, &c.request.options
	solve, opts, height := c.eigensolver(), c.eigenSettings(), c.height()
	opts.Start = c.block("start", &o.start, height)
	opts.Constraints = c.block("constraints", &o.constraints, height)
	opts.ZeroModes = c.block("zero_modes", &o.zero_modes, height)
	opts.Dipole = c.block("dipole", &o.dipole, c.rows)
	opts.Preconditioner = c.optional("preconditioner", &r.preconditioner)
	opts.PreconditionerM, opts.Coupling = c.optional("preconditioner_m", &r.preconditioner_m), c.coupling()
	for i, name := range c.modelNames() {
		opts.Model = append(opts.Model, c.operator(name, &r.model[i]))
	}
	return func(ctx context.Context) error {
		result, err := solve(ctx, &opts)
		if result != nil {
			// The vectors are nil if no root lies below the bound.
			c.putVectors(cmp.Or(result.Vectors, kernel.Dense(kernel.Block{Rows: height})), len(result.Values))
			c.putRoots(result)
		}
		return err
	}
}

func (c *call) eigensolver() eigensolver {
	r, names := c.request, c.operands()
	if r.problem == C.LREVP_FUSED || r.problem == C.CASIDA_FUSED {
		solve := eigen.Fused
		if r.problem == C.CASIDA_FUSED {
			solve = eigen.FusedCasida
		}
		c.require(r.fused != nil, "the fused product is NULL")
		return func(ctx context.Context, o *eigen.Options) (*eigen.Result, error) {
			return solve(ctx, c.rows, c.fused, c.pos, o)
		}
	}
	var first, second linop.LinearOperator = c.operator(names[0], &r.first), nil
	if len(names) == 2 {
		second = c.operator(names[1], &r.second)
	}
	return func(ctx context.Context, o *eigen.Options) (*eigen.Result, error) {
		switch r.problem {
		case C.LREVP:
			return eigen.LREVP(ctx, first, second, c.pos, o)
		case C.CASIDA:
			return eigen.Casida(ctx, first, second, c.pos, o)
		case C.TAMM_DANCOFF:
			return eigen.TammDancoff(ctx, first, c.pos, o)
		case C.SYMPLECTIC:
			return eigen.Symplectic(ctx, first, c.pos, o)
		default:
			return eigen.Pencil(ctx, first, second, c.pos, c.neg, o)
		}
	}
}

// operands names the eigenproblem's matrices, in the order of the solver's arguments.
func (c *call) operands() []string {
	switch c.request.problem {
	case C.LREVP, C.LREVP_FUSED:
		return []string{"K", "M"}
	case C.CASIDA, C.CASIDA_FUSED:
		return []string{"A", "B"}
	case C.TAMM_DANCOFF:
		return []string{"A"}
	case C.SYMPLECTIC:
		return []string{"M"}
	default:
		return []string{"M", "A"}
	}
}

// isResponse reports whether the problem is an LREVP, whose vectors have two halves.
func (c *call) isResponse() bool {
	p := c.request.problem
	return p == C.LREVP || p == C.LREVP_FUSED || p == C.CASIDA || p == C.CASIDA_FUSED
}

// height returns this rank's rows of an eigenvector.
func (c *call) height() int {
	if c.isResponse() {
		return 2 * c.rows
	}
	return c.rows
}

// modelNames names the operators of the model, of which there are none or one for each operand.
func (c *call) modelNames() (names []string) {
	model, operands := &c.request.model, c.operands()
	if model[0].size == 0 && model[1].size == 0 {
		return nil
	}
	c.require(len(operands) == 2 || model[1].size == 0, "the model has a second operator, but %s is the only operand", operands[0])
	for _, operand := range operands {
		names = append(names, "the model of "+operand)
	}
	return names
}

// eigenSettings returns the options that real and complex problems share.
func (c *call) eigenSettings() eigen.Options {
	o := &c.request.options
	opts := eigen.Options{
		Method: eigen.Method(c.method()), Precond: c.precond(), Seed: uint64(o.seed),
		Tolerance: float64(o.tolerance), AbsoluteTolerance: float64(o.absolute_tolerance), GradientRatio: float64(o.gradient_ratio),
		InnerTolerance: float64(o.inner_tolerance), ZeroTolerance: float64(o.zero_tolerance),
		MaxIterations: int(o.max_iterations), MaxProducts: int(o.max_products),
		Risk: float64(o.risk), Block: int(o.block), Basis: int(o.basis), SpinOrbitals: o.spin_orbitals != 0,
		Partition: c.partition(), Callback: c.monitor(),
	}
	c.require(o.gaps.cols <= 1, "gaps must be one column, not %d", o.gaps.cols)
	if gaps := c.block("gaps", &o.gaps, c.order()); gaps != nil {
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

// putRoots fills in all of an eigenproblem's result but the vectors.
func (c *call) putRoots(from *eigen.Result) {
	to := &c.request.result
	c.putStop(from.Status, from.Iterations)
	to.values, to.residuals = c.numbers(from.Values), c.numbers(from.Residuals)
	to.converged, to.zero_mode = c.flags(from.Converged), c.flags(from.ZeroMode)
	to.oscillator_strengths = c.numbers(from.OscillatorStrengths)
	to.objective, to.feasibility, to.shift = C.double(from.Objective), C.double(from.Feasibility), C.double(from.Shift)
	to.risk = C.double(from.Risk)
	c.putText(&to.notes, strings.Join(from.Notes, "\n"))
	c.putText(&to.preconditioner, from.Preconditioner)
	counted := c.operands()
	if c.isResponse() {
		counted = []string{"K", "M"}
	}
	for i, name := range counted {
		to.model_products[i] = C.int64_t(from.ModelProducts[name])
		to.products[i], to.calls[i] = C.int64_t(from.Products[name]), C.int64_t(from.Calls[name])
	}
}
