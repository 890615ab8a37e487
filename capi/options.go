//go:build cgo && unix

package main

// #include "request.h"
import "C"

import (
	"context"
	"fmt"

	"github.com/istiefel/istiefel/internal/team"
	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/precond"
)

// checkOptions checks what no solver sees, or sees only after the ranks have agreed.
func (c *call) checkOptions() {
	o := &c.request.options
	c.require(o.timeout >= 0, "the timeout must be 0 or more seconds, not %g", o.timeout)
	c.require(o.memory >= 0, "the memory budget is negative")
	c.require(o.has_shift != 0 || o.shift == 0, "shift is set, but has_shift is not")
	c.require(o.has_below != 0 || o.below == 0, "below is set, but has_below is not")
	c.require(c.isComplex() || o.complex_start.cols|o.complex_constraints.cols|o.complex_zero_modes.cols|o.complex_dipole.cols == 0,
		"complex_start, complex_constraints, complex_zero_modes and complex_dipole belong to the complex solvers")
	if !c.spread() {
		c.require(o.first_row == 0 && (o.total_rows == 0 || int(o.total_rows) == c.order()), "first_row or total_rows is set, but global_sum is not")
		return
	}
	c.require((o.precond == C.ISTIEFEL_PRECOND_AUTO || o.precond == C.ISTIEFEL_PRECOND_NONE) && o.near_null.cols == 0,
		"with ranks no preconditioner is built: give gaps or one of your own")
}

// choice returns the name that one of the header's enumerations stands for.
func choice[T ~string](c *call, what string, number C.int32_t, names ...T) T {
	if !c.require(number >= 0 && int(number) < len(names), "%d is no %s", number, what) {
		return ""
	}
	return names[number]
}

// method returns the direction rule's name, which is empty for the default.
func (c *call) method() string {
	return choice(c, "method", c.request.options.method, "", "subspace", "bb", "cg", "newton")
}

func (c *call) precond() precond.Options {
	o := &c.request.options
	kind := choice(c, "preconditioner", o.precond,
		precond.Auto, precond.Cholesky, precond.IncompleteCholesky, precond.Multigrid, precond.Jacobi, precond.None)
	return precond.Options{Kind: kind, Memory: int64(o.memory), NearNull: c.block("near_null", &o.near_null, c.rows)}
}

// spread reports whether the rows are spread over ranks.
func (c *call) spread() bool { return c.request.options.global_sum != nil }

// order returns this rank's rows as gaps and a partition count them: for
// symplectic eigenvalues the positions, and otherwise all.
func (c *call) order() int {
	if c.request.problem == C.SYMPLECTIC {
		return c.rows / 2
	}
	return c.rows
}

func (c *call) totalRows() int {
	if c.spread() {
		return int(c.request.options.total_rows)
	}
	return c.order()
}

func (c *call) partition() linop.Partition {
	if !c.spread() {
		return linop.Partition{}
	}
	o := &c.request.options
	return linop.Partition{Offset: int(o.first_row), Total: c.totalRows(), Sum: c.sum}
}

// agree makes one sum, whose length no argument affects. It returns an error on every
// rank if fault is one on any, or if they differ in what the solvers cannot compare:
// each solver has its own first sum, and takes a wrong total for one rank's fault.
func (c *call) agree(ctx context.Context, fault error) error {
	ranks := team.New(ctx, linop.Partition{Sum: c.sum}, 0)
	_ = ranks.Fail(fault) // With ranks, the sum returns it.
	return ranks.Compare(
		team.Setting{Name: "the solver called", Value: fmt.Sprint(c.request.problem, c.isComplex())},
		team.Setting{Name: "total_rows", Value: fmt.Sprint(c.request.options.total_rows)},
		team.Setting{Name: "the library's version", Value: C.ISTIEFEL_VERSION},
	)
}
