package eigen

import (
	"cmp"
	"context"
	"fmt"

	"github.com/istiefel/istiefel/linop"
)

// TammDancoff returns the count lowest eigenpairs A·x = λx of a symmetric A, with xᵀx = 1. For
// the A of Casida's equations they are the excitations without B, at one product a column.
// Negative roots are results like any other, and a null vector of A is marked as a zero mode.
//
// It takes the options of a pencil, and Dipole.
func TammDancoff(ctx context.Context, a linop.LinearOperator, count int, opts *Options) (*Result, error) {
	return solveTammDancoff(ctx, form{}, a, count, opts)
}

func solveTammDancoff(ctx context.Context, f form, a linop.LinearOperator, count int, opts *Options) (*Result, error) {
	j, err := newJob(ctx, call{"TammDancoff", 1, count, 0, f}, rowsOf(a), opts, func(j *job) error {
		if o := &j.opts; o.Coupling != nil || o.ZeroModes != nil || o.PreconditionerM != nil {
			return fmt.Errorf("%w: Coupling, ZeroModes and PreconditionerM belong to the LREVP", ErrOption)
		}
		return cmp.Or(j.checkSize("A", a), j.checkModel("A"))
	})
	if err != nil {
		return nil, err
	}
	const identity = "I"
	ops, err := j.adopt([2]string{"A", identity}, a, linop.NewIdentity(j.n))
	if err != nil {
		return nil, err
	}
	delete(j.costs, identity)
	if err := j.adoptModel([2]string{"A"}, j.opts.Model...); err != nil {
		return nil, err
	}
	if j.model != nil {
		j.model = append(j.model, ops[1])
	}
	s := j.newSolve()
	s.CountName = "k"
	answer, err := s.Pencil(ops[0], ops[1], j.most(count), 0, j.opts.Shift)
	if err != nil {
		return nil, err
	}
	return j.pencilResult(s, answer)
}
