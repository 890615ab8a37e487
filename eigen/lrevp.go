package eigen

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/istiefel/istiefel/eigen/internal/driver"
	"github.com/istiefel/istiefel/eigen/internal/problem"
	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/stored"
	"github.com/istiefel/istiefel/linop"
)

// LREVP returns the count smallest λ ≥ 0, with their vectors, for which
//
//	K·u = λv and M·v = λu.
//
// K and M are symmetric positive semidefinite, and their null vectors give roots
// of value 0. If one is indefinite, the error is an *UnstableError.
func LREVP(ctx context.Context, k, m linop.LinearOperator, count int, opts *Options) (*Result, error) {
	j, err := newJob(ctx, call{"LREVP", 2, count, 0, form{}}, rowsOf(k), opts, func(j *job) error {
		return cmp.Or(j.checkSize("K", k), j.checkSize("M", m), j.checkResponse(), j.checkModel("K", "M"))
	})
	if err != nil {
		return nil, err
	}
	ops, err := j.adopt([2]string{"K", "M"}, k, m)
	if err == nil {
		err = j.adoptModel([2]string{"K", "M"}, j.opts.Model...)
	}
	if err != nil {
		return nil, err
	}
	return j.solveResponse(ops, problem.Separately(ops...), count)
}

// checkResponse checks the options that only the LREVP has.
func (j *job) checkResponse() error {
	o := &j.opts
	if o.Shift != nil {
		return fmt.Errorf("%w: only a pencil takes a shift", ErrOption)
	}
	if o.Below != nil && *o.Below <= 0 {
		return fmt.Errorf("%w: the roots are not negative, so their bound must be above 0, not %g", ErrOption, *o.Below)
	}
	if o.Coupling != nil {
		return j.checkSize("E", o.Coupling)
	}
	return nil
}

// solveResponse solves the LREVP of K and M, which product applies in one call.
func (j *job) solveResponse(ops []*problem.Operator, product func(dst, src []kernel.Block) error, count int) (*Result, error) {
	response := driver.Response{
		Operators: ops, Product: product, Mixes: j.mixes, Stored: ops[0].Stored && ops[1].Stored,
		Count: j.most(count), ZeroModes: blockOf(j.opts.ZeroModes),
	}
	if e := j.opts.Coupling; e != nil {
		// Each product with E has one with Eᵀ, and the pair counts once.
		response.Couplings[0] = j.counted(j.team.Guard("E", linop.NewFunc(j.n, e.ApplyTranspose)), j.costOf("E"))
		response.Couplings[1] = j.counted(j.team.Guard("E", e), new(cost))
		response.Stored = response.Stored && stored.Of(e) != nil
	}
	s := j.newSolve()
	answer, err := s.LREVP(response)
	if unstable, ok := errors.AsType[*driver.Unstable](err); ok {
		return nil, &UnstableError{unstable.NotDefiniteError}
	} else if err != nil {
		return nil, err
	}
	result, err := j.result(s, answer)
	if result != nil {
		result.ZeroMode = answer.ZeroMode
	}
	return result, err
}
