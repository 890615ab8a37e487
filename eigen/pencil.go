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
// A root whose vector is a null vector of M, within Options.ZeroTolerance, is a
// zero mode: its value is exactly 0, and Result.ZeroMode marks it. A null
// vector of both M and A is no root: one unknown is held at 0 for each, and a
// note names its row.
//
// M may be [[K, Cᵀ], [C, 0]] beside A = diag(B, 0), in any order of the unknowns.
// The rows that are empty in A, and among which M is 0, are then Lagrange
// multipliers, and the roots are those of K and B on C·x = 0, where alone the
// pencil must be definite. Constraints may be redundant. Rows that are empty in
// both matrices are dropped. Notes report both. Vectors, those in the options too,
// keep their full length, and the result's hold the multipliers. The fill of the
// elimination may take Options.Precond.Memory; more is an error that wraps a
// *precond.MemoryError. All this needs the entries of both matrices: with an
// operator that is not stored, or with a Partition, such rows cannot be seen, and
// the caller must remove them.
//
// If A has too few eigenvalues of one sign, the error is a *manifold.EmptyError.
func Pencil(ctx context.Context, m, a linop.LinearOperator, pos, neg int, opts *Options) (*Result, error) {
	return solvePencil(ctx, form{}, m, a, pos, neg, opts)
}

func solvePencil(ctx context.Context, f form, m, a linop.LinearOperator, pos, neg int, opts *Options) (*Result, error) {
	j, err := newJob(ctx, call{"Pencil", 1, pos, neg, f}, rowsOf(m), opts, func(j *job) error {
		if o := &j.opts; o.Dipole != nil || o.Coupling != nil || o.ZeroModes != nil || o.PreconditionerM != nil {
			return fmt.Errorf("%w: Dipole, Coupling, ZeroModes and PreconditionerM belong to the LREVP", ErrOption)
		}
		if pos < 0 || neg < 0 {
			return fmt.Errorf("%w: the numbers of roots, %d and %d, may not be negative", ErrOption, pos/j.copies, neg/j.copies)
		}
		if j.opts.Below != nil && neg > 0 {
			return fmt.Errorf("%w: a bound selects roots of positive type, so none of negative type can be wanted beside it", ErrOption)
		}
		return cmp.Or(j.checkSize("M", m), j.checkSize("A", a), j.checkModel("M", "A"))
	})
	if err != nil {
		return nil, err
	}
	ops, err := j.adopt([2]string{"M", "A"}, m, a)
	if err != nil {
		return nil, err
	}
	if r, err := j.reduce(ops[0], ops[1]); err != nil {
		return nil, err
	} else if r != nil {
		return j.solveReduced(r, pos, neg)
	}
	if err := j.adoptModel([2]string{"M", "A"}, j.opts.Model...); err != nil {
		return nil, err
	}
	s := j.newSolve()
	answer, err := s.Pencil(ops[0], ops[1], j.most(pos), neg, j.opts.Shift)
	if err != nil {
		return nil, err
	}
	return j.pencilResult(s, answer)
}
