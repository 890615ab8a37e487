package precond_test

import (
	"errors"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/gallery"
	gt "github.com/istiefel/istiefel/internal/geometry/geometrytest"
	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/pcg"
	"github.com/istiefel/istiefel/precond"
	"github.com/istiefel/istiefel/sparsemat"
)

type (
	embedsCSR    struct{ *sparsemat.CSR }
	embedsBlocks struct{ *linop.BlockDiagonal }
	// plusIdentity overrides Apply, and plusIdentityFully also Diagonal.
	plusIdentity      struct{ *sparsemat.CSR }
	plusIdentityFully struct{ plusIdentity }
	sizedNil          struct{ *sparsemat.CSR }
)

func (p plusIdentity) Apply(dst, src *mat.Dense) error {
	dst.Mul(p.CSR, src)
	dst.Add(dst, src)
	return nil
}

func (p plusIdentityFully) Diagonal() []float64 {
	d := p.CSR.Diagonal()
	floats.AddConst(1, d)
	return d
}

func (sizedNil) Dims() (rows, cols int) { return 2, 2 }

func TestEmbeddedMatrices(t *testing.T) {
	a, err := gallery.Tridiag(30)
	gt.Must(t, err)
	for _, c := range []struct {
		op    linop.LinearOperator
		kind  precond.Kind
		steps int
	}{
		{embedsCSR{a}, precond.Cholesky, 1},
		{embedsBlocks{linop.NewBlockDiagonal(a, embedsCSR{a})}, precond.Cholesky, 1},
		{plusIdentity{a}, precond.Cholesky, 60},
		{plusIdentityFully{plusIdentity{a}}, precond.Jacobi, 60},
	} {
		p, err := precond.New(t.Context(), c.op, precond.Options{})
		gt.Must(t, err)
		if p.Kind() != c.kind {
			t.Errorf("%T got %s, want %s", c.op, p.Kind(), c.kind)
		}
		n, _ := c.op.Dims()
		want, got := gt.NewSource(1).Gaussian(n, 1), mat.NewDense(n, 1, nil)
		stats, err := new(pcg.Solver).Solve(got, c.op, p, gt.Apply(t, c.op, want), pcg.Settings{Tolerance: 1e-12})
		gt.Must(t, err)
		gt.AtMost(t, "the error", gt.Distance(got, want), 1e-9)
		gt.AtMost(t, "the number of steps", stats.Steps, c.steps)
	}
}

func TestNilOperators(t *testing.T) {
	var none *sparsemat.CSR
	ops := []linop.LinearOperator{linop.NewIdentity(2), none, embedsCSR{}, embedsBlocks{}, linop.NewBlockDiagonal(linop.NewIdentity(2), none)}
	for _, kind := range []precond.Kind{precond.Auto, precond.Cholesky, precond.IncompleteCholesky, precond.Multigrid, precond.Jacobi, precond.None} {
		_, errs := precond.NewEach(t.Context(), ops, precond.Options{Kind: kind})
		for i, err := range errs {
			if errors.Is(err, linop.ErrShape) != (i > 0) {
				t.Errorf("%s, operator %d: got %v", kind, i, err)
			}
		}
	}
	if _, err := precond.New(t.Context(), sizedNil{}, precond.Options{}); !errors.As(err, new(*linop.OperatorError)) {
		t.Errorf("a Diagonal that panics: got %v", err)
	}
}
