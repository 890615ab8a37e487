package eigen

import (
	"cmp"
	"context"
	"fmt"

	"github.com/istiefel/istiefel/linop"
)

// Pencil returns eigenpairs M·x = λA·x of a definite pencil: one for which M
// and A are symmetric and some M - shift·A is positive definite. Its
// eigenvalues of positive type, xᵀAx > 0, lie above every such shift, and those
// of negative type below. Pencil finds the pos lowest of the first kind and the
// neg highest of the second.
//
// If A has too few eigenvalues of one sign, the error is a *manifold.EmptyError.
func Pencil(ctx context.Context, m, a linop.LinearOperator, pos, neg int, opts *Options) (*Result, error) {
	j, err := newJob(ctx, call{"Pencil", 1, pos, neg}, rowsOf(m), opts, func(j *job) error {
		if o := &j.opts; o.Gaps != nil || o.Dipole != nil || o.Coupling != nil || o.ZeroModes != nil || o.PreconditionerM != nil {
			return fmt.Errorf("%w: Gaps, Dipole, Coupling, ZeroModes and PreconditionerM belong to the LREVP", ErrOption)
		}
		if pos < 0 || neg < 0 {
			return fmt.Errorf("%w: the numbers of roots, %d and %d, may not be negative", ErrOption, pos, neg)
		}
		if j.opts.Below != nil && neg > 0 {
			return fmt.Errorf("%w: a bound selects roots of positive type, so none of negative type can be wanted beside it", ErrOption)
		}
		return cmp.Or(j.checkSize("M", m), j.checkSize("A", a))
	})
	if err != nil {
		return nil, err
	}
	ops, err := j.adopt([2]string{"M", "A"}, m, a)
	if err != nil {
		return nil, err
	}
	s := j.newSolve()
	answer, err := s.Pencil(ops[0], ops[1], j.most(pos), neg, j.opts.Shift)
	if err != nil {
		return nil, err
	}
	return j.result(s, answer)
}
