//go:build cgo && unix

package main

// #include "request.h"
import "C"

import (
	"cmp"
	"context"
	"unsafe"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/capi/internal/layout"
	"github.com/istiefel/istiefel/eigen"
	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/realform"
	"github.com/istiefel/istiefel/linop"
)

type complexSolver func(context.Context, *eigen.ComplexOptions) (*eigen.ComplexResult, error)

// isComplex reports whether one of the complex solvers was called.
func (c *call) isComplex() bool { return c.request.is_complex != 0 }

func hasComplex(op *C.istiefel_operator) bool {
	return op.complex_values != nil || op.complex_apply != nil
}

func (c *call) readComplexProblem() solver {
	r, o := c.request, &c.request.options
	c.require(r.preconditioner_m.size == 0 && r.coupling.size == 0, "preconditioner_m and coupling belong to the real LREVP")
	// A real result's vectors would otherwise be misread.
	c.require(!c.isResponse() || o.start.cols|o.constraints.cols|o.zero_modes.cols == 0,
		"start, constraints and zero_modes of a complex Casida problem must be complex blocks [X; Y], where real ones are [u; v]")
	solve, height := c.complexSolver(), c.height()
	opts := &eigen.ComplexOptions{
		Options:     c.eigenSettings(),
		Start:       c.complexBlock("start", &o.complex_start, &o.start, height),
		Constraints: c.complexBlock("constraints", &o.complex_constraints, &o.constraints, height),
		ZeroModes:   c.complexBlock("zero_modes", &o.complex_zero_modes, &o.zero_modes, height),
		Dipole:      c.complexBlock("dipole", &o.complex_dipole, &o.dipole, c.rows),
	}
	if r.preconditioner.size != 0 {
		opts.Preconditioner = c.complexOperator("preconditioner", &r.preconditioner)
	}
	for i, name := range c.modelNames() {
		opts.Model = append(opts.Model, c.complexOperator(name, &r.model[i]))
	}
	return func(ctx context.Context) error {
		result, err := solve(ctx, opts)
		if result != nil {
			// The vectors are nil if no root lies below the bound.
			c.putComplexVectors(cmp.Or(result.Vectors, realform.New(height, 0)))
			c.putRoots(&result.Result)
		}
		return err
	}
}

func (c *call) complexSolver() complexSolver {
	r, names := c.request, c.operands()
	if r.problem == C.CASIDA_FUSED {
		c.require(r.complex_fused != nil, "the fused product is NULL")
		return func(ctx context.Context, o *eigen.ComplexOptions) (*eigen.ComplexResult, error) {
			return eigen.ComplexFusedCasida(ctx, c.rows, c.complexFused, c.pos, o)
		}
	}
	var first, second linop.ComplexOperator = c.complexOperator(names[0], &r.first), nil
	if len(names) == 2 {
		second = c.complexOperator(names[1], &r.second)
	}
	return func(ctx context.Context, o *eigen.ComplexOptions) (*eigen.ComplexResult, error) {
		switch r.problem {
		case C.CASIDA:
			return eigen.ComplexCasida(ctx, first, second, c.pos, o)
		case C.TAMM_DANCOFF:
			return eigen.ComplexTammDancoff(ctx, first, c.pos, o)
		default:
			return eigen.ComplexPencil(ctx, first, second, c.pos, c.neg, o)
		}
	}
}

// storedCopies counts the real matrices that a stored complex one takes: its two
// parts, and the four quarters of its real form.
const storedCopies = 6

// complexOperator is operator for a complex solver, which takes real matrices too.
func (c *call) complexOperator(name string, op *C.istiefel_operator) linop.ComplexOperator {
	if op.kind == C.ISTIEFEL_DENSE && c.checkRows(name, op) {
		c.reserve("the copy of "+name, storedCopies*8*float64(c.rows)*float64(c.rows))
	}
	if !hasComplex(op) {
		return linop.NewComplex(c.operator(name, op), nil)
	}
	c.require(op.values == nil && op.apply == nil, "%s has both real and complex values or callbacks", name)
	if !c.checkRows(name, op) {
		return nil
	}
	switch op.kind {
	case C.ISTIEFEL_CALLBACK:
		c.require(op.complex_apply != nil, "the callback of %s is NULL", name)
		return linop.NewComplexFunc(c.rows, c.complexProduct(op))
	case C.ISTIEFEL_CSR:
		if !c.checkSparse(name, op, op.complex_values != nil, storedCopies) {
			return nil
		}
		re, im := c.complexColumns(name, op.complex_values, int(op.entries), 1, int(op.entries)).Parts()
		return linop.NewComplex(c.sparse(name, op, re.Data), c.sparse(name, op, im.Data))
	case C.ISTIEFEL_DENSE:
		re, im := c.complexColumns(name, op.complex_values, c.rows, c.rows, int(op.ld)).Parts()
		return linop.NewComplex(linop.NewDense(kernel.Dense(re)), linop.NewDense(kernel.Dense(im)))
	case C.ISTIEFEL_DIAGONAL:
		re, im := c.complexColumns(name, op.complex_values, c.rows, 1, c.rows).Parts()
		return linop.NewComplex(linop.NewDiagonal(re.Data), linop.NewDiagonal(im.Data))
	}
	c.fail(invalid("%s is of the unknown kind %d", name, op.kind))
	return nil
}

// complexColumns is columns for a complex array.
func (c *call) complexColumns(name string, data *C.istiefel_complex, rows, cols, ld int) layout.ComplexColumns {
	length, ok := c.extent(name, data != nil, rows, cols, ld)
	if !ok || !c.reserve("the copy of "+name, 16*float64(rows)*float64(cols)) {
		return layout.ComplexColumns{}
	}
	return layout.ComplexColumns{Data: view[complex128](unsafe.Pointer(data), length), Rows: rows, Cols: cols, LD: ld}
}

// complexBlock is block for one that is given as complex numbers, or as real ones in their place.
func (c *call) complexBlock(name string, b *C.istiefel_complex_block, asReal *C.istiefel_block, rows int) *mat.CDense {
	c.require(b.cols == 0 || asReal.cols == 0, "%s and complex_%[1]s are both set: give one", name)
	if given := c.block(name, asReal, rows); given != nil {
		from := kernel.Of(given)
		data := make([]complex128, from.Rows*from.Cols)
		for i := range data {
			data[i] = complex(from.Data[i], 0)
		}
		return realform.Shape(data, from.Rows, from.Cols)
	}
	if b.cols == 0 {
		return nil
	}
	c.require(int(b.rows) == rows, "%s has %d rows, but needs %d", name, b.rows, rows)
	from := c.complexColumns(name, b.data, rows, int(b.cols), int(b.ld))
	block := realform.New(from.Rows, from.Cols)
	from.Store(block)
	return block
}
