package eigen_test

import (
	"errors"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/eigen"
	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/rgd"
	"github.com/istiefel/istiefel/sparsemat"
)

type embedded struct{ *sparsemat.CSR }

// doubled embeds a matrix, but is twice that.
type doubled struct{ *sparsemat.CSR }

func (d doubled) Apply(dst, src *mat.Dense) error {
	err := d.CSR.Apply(dst, src)
	dst.Scale(2, dst)
	return err
}

func TestEmbeddedMatrixIsStored(t *testing.T) {
	a, one := must(sparsemat.FromMatrix(tridiag(200))), sparse(eye(200))
	want := []float64{math.Sqrt(tridiagValue(200, 1)), math.Sqrt(tridiagValue(200, 2))}
	plain := solve(t, a, one, eigen.Options{}, 1e-10, want...)
	if r := solve(t, embedded{a}, one, eigen.Options{}, 1e-10, want...); r.Iterations != plain.Iterations || r.Preconditioner != plain.Preconditioner {
		t.Errorf("embedded: %s; plain: %s", summary(r), summary(plain))
	}
	solve(t, doubled{a}, one, eigen.Options{}, 1e-10, math.Sqrt2*want[0], math.Sqrt2*want[1])
}

func TestShiftedBlockDiagonalPencilKeepsItsFactor(t *testing.T) {
	shift, one := -1e-4, sparse(eye(200))
	m := linop.NewBlockDiagonal(sparse(tridiag(200)), sparse(scaled(2, tridiag(200))))
	r := solvePencil(t, m, linop.NewBlockDiagonal(one, one), 2, eigen.Options{Shift: &shift}, 1e-10, tridiagValue(200, 1), 2*tridiagValue(200, 1))
	if r.Preconditioner != "cholesky" || r.Iterations > 15 {
		t.Error(summary(r))
	}
}

// boastful claims to be an exact inverse.
type boastful struct{ linop.LinearOperator }

func (boastful) Exact() bool { return true }

func TestOwnPreconditionerIsNeverTakenForExact(t *testing.T) {
	k, m, gaps, roots := model(120)
	for _, method := range methods {
		for _, inner := range []float64{0, 0.1} {
			opts := eigen.Options{Method: method, InnerTolerance: inner, Preconditioner: inverseOf(diag(gaps...))}
			honest := solve(t, dense(k), dense(m), opts, 1e-10, roots[:3]...)
			opts.Preconditioner = boastful{opts.Preconditioner}
			if r := solve(t, dense(k), dense(m), opts, 1e-10, roots[:3]...); !mat.Equal(r.Vectors, honest.Vectors) {
				t.Errorf("%s, inner tolerance %g: the claim has changed the solve", method, inner)
			}
		}
	}
}

func TestPanicInTheCallbackIsAnError(t *testing.T) {
	eachVariant(t, func(t *testing.T, v variant) {
		opts := v.options()
		opts.Callback = func(rgd.Progress) { panic("out of paper") }
		k, one := v.op(tridiag(60)), v.op(eye(60))
		_, errLREVP := eigen.LREVP(t.Context(), k, one, 2, &opts)
		_, errPencil := eigen.Pencil(t.Context(), k, v.constraint(eye(60), 1), 2, 0, &opts)
		for _, err := range []error{errLREVP, errPencil} {
			if err == nil || !strings.Contains(err.Error(), "callback") || !strings.Contains(err.Error(), "out of paper") {
				t.Errorf("got %v", err)
			}
		}
	})
}

func TestNilMatrixIsAnError(t *testing.T) {
	var none *sparsemat.CSR
	one := sparse(eye(9))
	for _, method := range methods {
		for _, ops := range [][3]linop.LinearOperator{{none, one}, {one, none}, {one, one, none}} {
			opts := &eigen.Options{Method: method, Preconditioner: ops[2]}
			_, errLREVP := eigen.LREVP(t.Context(), ops[0], ops[1], 2, opts)
			_, errCasida := eigen.Casida(t.Context(), ops[0], ops[1], 2, opts)
			_, errPencil := eigen.Pencil(t.Context(), ops[0], ops[1], 2, 0, opts)
			for _, err := range []error{errLREVP, errCasida, errPencil} {
				if !errors.Is(err, eigen.ErrOption) {
					t.Errorf("%s: got %v", method, err)
				}
			}
		}
	}
}
