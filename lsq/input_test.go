package lsq_test

import (
	"errors"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	gt "github.com/istiefel/istiefel/internal/geometry/geometrytest"
	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/lsq"
	"github.com/istiefel/istiefel/manifold"
	"github.com/istiefel/istiefel/rgd"
	"github.com/istiefel/istiefel/sparsemat"
)

type (
	embedsCSR struct{ *sparsemat.CSR }
	// overriding embeds one matrix and multiplies by another.
	overriding struct {
		*sparsemat.CSR
		other *linop.Dense
	}
	embedsBlocks struct {
		*linop.BlockDiagonal
		whole *linop.Dense
	}
)

func (o overriding) Apply(dst, src *mat.Dense) error { return o.other.Apply(dst, src) }

func (o overriding) ApplyTranspose(dst, src *mat.Dense) error {
	return o.other.ApplyTranspose(dst, src)
}

func (e embedsBlocks) ApplyTranspose(dst, src *mat.Dense) error {
	return e.whole.ApplyTranspose(dst, src)
}

func TestEmbeddedG(t *testing.T) {
	s := gt.NewSource(1)
	blocks := linop.NewBlockDiagonal(linop.NewDense(s.Gaussian(9, 4)), linop.NewDense(s.Gaussian(8, 4)))
	g, other := gt.Apply(t, blocks, gt.Identity(8)), s.Gaussian(17, 8)
	sparse, err := sparsemat.FromMatrix(g)
	gt.Must(t, err)
	want := mat.DenseCopyOf(s.Orthogonal(8).Slice(0, 8, 0, 2))
	for _, c := range []struct {
		g              linop.Transposer
		preconditioner string
	}{
		{embedsCSR{sparse}, "cholesky"},
		{embedsBlocks{blocks, linop.NewDense(g)}, "cholesky"},
		{overriding{sparse, linop.NewDense(other)}, "none"},
	} {
		result, err := lsq.Solve(t.Context(), c.g, gt.Apply(t, c.g, want), manifold.Stiefel(8, 2), nil)
		gt.Must(t, err)
		gt.AtMost(t, "the error", gt.Distance(result.X, want), 1e-7)
		if result.Preconditioner != c.preconditioner {
			t.Errorf("%T got the preconditioner %s, want %s", c.g, result.Preconditioner, c.preconditioner)
		}
	}
}

func TestNilOperators(t *testing.T) {
	var none *sparsemat.CSR
	one, b := linop.NewIdentity(4), gt.NewSource(1).Gaussian(4, 4)
	for _, method := range []rgd.Method{rgd.BB, rgd.CG, rgd.Newton} {
		for _, op := range []linop.Transposer{none, embedsCSR{}, embedsBlocks{linop.NewBlockDiagonal(one, none), nil}} {
			check := func(name string) func(*lsq.Result, error) {
				return func(_ *lsq.Result, err error) {
					if !errors.Is(err, linop.ErrShape) || !strings.Contains(err.Error(), name+" is ") {
						t.Errorf("%s, a nil %T as %s: got %v", method, op, name, err)
					}
				}
			}
			check("G")(lsq.Procrustes(t.Context(), op, b, 2, 2, &lsq.Options{Method: method}))
			check("A")(lsq.Solve(t.Context(), one, b, manifold.New(op, 4, 0), &lsq.Options{Method: method}))
			check("preconditioner")(lsq.Solve(t.Context(), one, b, manifold.Stiefel(4, 4), &lsq.Options{Method: method, Preconditioner: op}))
		}
	}
}

// The problem fits badly, so that the runs in the other components are reached too.
func TestPanicInCallback(t *testing.T) {
	s := gt.NewSource(1)
	g, b := linop.NewDense(s.Gaussian(6, 3)), s.Gaussian(6, 3)
	for _, method := range []rgd.Method{rgd.BB, rgd.CG, rgd.Newton} {
		for at := 1; ; at++ {
			calls := 0
			result, err := lsq.Procrustes(t.Context(), g, b, 2, 1, &lsq.Options{Method: method, Callback: func(rgd.Progress) {
				if calls++; calls == at {
					panic("in the callback")
				}
			}})
			if calls < at {
				gt.Must(t, err)
				break
			}
			if !errors.As(err, new(*linop.OperatorError)) || result.Status != rgd.Failed || calls != at {
				t.Fatalf("%s, call %d of %d: got %v", method, at, calls, err)
			}
		}
	}
}
