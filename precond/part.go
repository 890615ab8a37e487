package precond

import (
	"context"
	"errors"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/precond/internal/cholesky"
	"github.com/istiefel/istiefel/precond/internal/densechol"
	"github.com/istiefel/istiefel/precond/internal/solid"
	"github.com/istiefel/istiefel/sparsemat"
)

// request is what was asked for one matrix, or one diagonal block of it.
type request struct {
	op       linop.LinearOperator
	form     form
	lo, hi   int // its rows in the whole matrix
	asked    Kind
	shift    float64
	nearNull kernel.Block
	vectors  int
	budget   int64
	// body is the matrix as that of an elastic solid, or nil.
	body *solid.Body
}

// inverse is a built preconditioner.
type inverse struct {
	kind  Kind
	solve func(dst, src *mat.Dense) error
	bytes int64
	exact bool
}

// part is a request with its outcome.
type part struct {
	request
	inverse
	err error
}

// buildAll builds the parts side by side, with one analysis for each pattern.
func buildAll(ctx context.Context, parts []*part) {
	kernel.Parallel(len(parts), func(i int) { parts[i].err = parts[i].recognize() })
	var groups [][]*part
	for _, p := range parts {
		if p.err != nil {
			continue
		}
		if g := slices.IndexFunc(groups, func(g []*part) bool { return g[0].samePattern(&p.request) }); g >= 0 {
			groups[g] = append(groups[g], p)
		} else {
			groups = append(groups, []*part{p})
		}
	}
	kernel.Parallel(len(groups), func(g int) {
		group := groups[g]
		plan := planFactor(ctx, group)
		kernel.Parallel(len(group), func(i int) {
			p := group[i]
			p.inverse, p.err = p.firstThatFits(ctx, p.choices(plan), plan)
		})
	})
}

func (r *request) samePattern(other *request) bool {
	if r.form != sparse || other.form != sparse {
		return false
	}
	ptr, index, _ := r.op.(*sparsemat.CSR).Raw()
	otherPtr, otherIndex, _ := other.op.(*sparsemat.CSR).Raw()
	return slices.Equal(ptr, otherPtr) && slices.Equal(index, otherIndex)
}

// firstThatFits builds the first of the kinds that fits the budget.
func (r *request) firstThatFits(ctx context.Context, kinds []Kind, plan factorPlan) (inv inverse, err error) {
	for _, kind := range kinds {
		if inv, err = r.build(ctx, kind, plan); !isTooLarge(err) {
			break
		}
	}
	return inv, err
}

func isTooLarge(err error) bool {
	var tooLarge *MemoryError
	return errors.As(err, &tooLarge)
}

func (r *request) build(ctx context.Context, kind Kind, plan factorPlan) (inverse, error) {
	if kind == None {
		return inverse{kind: None, solve: identity}, nil
	}
	if err := ctx.Err(); err != nil {
		return inverse{}, err
	}
	d, added, err := r.diagonal()
	switch {
	case err != nil:
		return inverse{}, err
	case kind == Jacobi || r.form == diagonal:
		inv := jacobi(d)
		inv.kind, inv.exact = kind, r.form == diagonal
		return inv, nil
	case kind == Cholesky:
		return r.factor(ctx, plan, added)
	case kind == Multigrid && r.body != nil:
		return r.forBody(ctx, plan, added)
	}
	return r.approximate(ctx, kind, added)
}

func identity(dst, src *mat.Dense) error {
	kernel.Copy(kernel.Of(dst), kernel.Of(src))
	return nil
}

func (r *request) factor(ctx context.Context, plan factorPlan, added []float64) (inverse, error) {
	var f *cholesky.Factor
	err := plan.err
	if err == nil && r.form == dense {
		f, err = densechol.Factor(ctx, r.op.(*linop.Dense).Matrix(), added)
	} else if err == nil {
		f, err = plan.symbolic.Factor(ctx, r.op.(*sparsemat.CSR), added)
	}
	if err != nil {
		return inverse{}, err
	}
	return inverse{kind: Cholesky, solve: f.Apply, bytes: f.Bytes(), exact: true}, nil
}
