package eigen

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/istiefel/istiefel/eigen/internal/driver"
	"github.com/istiefel/istiefel/eigen/internal/problem"
	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/small"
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
	j, err := newJob(ctx, call{"LREVP", 2, count, 0}, rowsOf(k), opts, func(j *job) error {
		return cmp.Or(j.checkSize("K", k), j.checkSize("M", m), j.checkResponse())
	})
	if err != nil {
		return nil, err
	}
	ops, err := j.adopt([2]string{"K", "M"}, k, m)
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
	if o.Gaps != nil {
		if len(o.Gaps) != j.n {
			return fmt.Errorf("%w: there are %d gaps for %d rows", linop.ErrShape, len(o.Gaps), j.n)
		}
		if !kernel.Finite(kernel.Shape(o.Gaps, 1, j.n)) {
			return fmt.Errorf("%w in the gaps", linop.ErrNonFinite)
		}
	}
	if o.Coupling != nil {
		if err := j.checkSize("E", o.Coupling); err != nil {
			return err
		}
	}
	return checkBlock("the dipole matrix", o.Dipole, j.n)
}

// solveResponse solves the LREVP of K and M, which product applies in one call.
func (j *job) solveResponse(ops []*problem.Operator, product func(dst, src []kernel.Block) error, count int) (*Result, error) {
	response := driver.Response{
		Operators: ops, Product: product, Mixes: j.mixes, Stored: ops[0].Stored && ops[1].Stored,
		Count: j.most(count), Gaps: j.opts.Gaps, ZeroModes: blockOf(j.opts.ZeroModes),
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
	strengths, err := j.strengths(answer)
	if err != nil {
		return nil, err
	}
	result, err := j.result(s, answer)
	if result != nil {
		result.OscillatorStrengths, result.ZeroMode = strengths, answer.ZeroMode
	}
	return result, err
}

// strengths returns the roots' oscillator strengths, or nil without dipoles.
func (j *job) strengths(a *driver.Answer) ([]float64, error) {
	if j.opts.Dipole == nil {
		return nil, nil
	}
	_, v := halves(a.Vectors)
	moments, strengths := small.MulT(kernel.Of(j.opts.Dipole), v), make([]float64, len(a.Values))
	err := j.team.Sum(moments.Data)
	kernel.ColDots(strengths, moments, moments)
	for i, value := range a.Values {
		strengths[i] *= 8.0 / 3 * value // X + Y is √2·v
	}
	return strengths, err
}
