package rgd_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/gallery"
	gt "github.com/istiefel/istiefel/internal/geometry/geometrytest"
	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/manifold"
	"github.com/istiefel/istiefel/rgd"
	"github.com/istiefel/istiefel/sparsemat"
)

type embedsCSR struct{ *sparsemat.CSR }

func pathProblem(t *testing.T) rgd.Problem {
	t.Helper()
	h, err := gallery.Tridiag(6)
	gt.Must(t, err)
	return rgd.Problem{Manifold: manifold.Stiefel(6, 2), Cost: rgd.Quadratic{H: h}}
}

func TestNilOperators(t *testing.T) {
	var none *sparsemat.CSR
	for i, op := range []linop.LinearOperator{none, embedsCSR{}, linop.NewBlockDiagonal(linop.NewIdentity(6), none)} {
		for name, spoil := range map[string]func(*rgd.Problem){
			"A":              func(p *rgd.Problem) { p.Manifold.A = op },
			"J":              func(p *rgd.Problem) { p.Manifold.J = none },
			"H":              func(p *rgd.Problem) { p.Cost = rgd.Quadratic{H: op} },
			"metric":         func(p *rgd.Problem) { p.Metric.Operator = op },
			"preconditioner": func(p *rgd.Problem) { p.Metric.Preconditioner = op },
			"the metric": func(p *rgd.Problem) {
				p.Metric.At = func(*mat.Dense) (_, _ linop.LinearOperator, _ error) { return op, nil, nil }
			},
			"the preconditioner": func(p *rgd.Problem) {
				p.Metric.At = func(*mat.Dense) (_, _ linop.LinearOperator, _ error) { return nil, op, nil }
			},
		} {
			p, errs := pathProblem(t), map[rgd.Method]error{}
			spoil(&p)
			for _, method := range []rgd.Method{rgd.BB, rgd.CG, rgd.Newton, rgd.Fixed} {
				_, errs[method] = rgd.Minimize(t.Context(), p, rgd.Settings{Method: method, Step: 0.1})
			}
			if p.Metric.At == nil {
				_, errs["check"] = rgd.CheckDerivatives(t.Context(), p, 0)
			}
			for method, err := range errs {
				if !errors.Is(err, linop.ErrShape) || !strings.Contains(err.Error(), name+" is ") {
					t.Errorf("nil %d as %s, %s: got %v", i, name, method, err)
				}
			}
		}
	}
}

func TestPanicInCallback(t *testing.T) {
	const steps = 3
	for _, method := range []rgd.Method{rgd.BB, rgd.CG, rgd.Newton, rgd.Fixed} {
		for at := range steps + 1 {
			result, err := rgd.Minimize(t.Context(), pathProblem(t), rgd.Settings{Method: method, Step: 0.1, MaxIterations: steps, Callback: func(p rgd.Progress) {
				if p.Iteration == at {
					panic("in the callback")
				}
			}})
			if !errors.As(err, new(*linop.OperatorError)) || !strings.Contains(err.Error(), "in the callback") || result.Status != rgd.Failed || result.Iterations != at {
				t.Errorf("%s, iteration %d: got %v", method, at, err)
			}
		}
	}
}

func TestPanicInTheCostUnderTheCheck(t *testing.T) {
	p := pathProblem(t)
	p.Cost = rgd.Func{Value: func(*mat.Dense) (float64, error) { return 0, nil }, Gradient: func(_, _ *mat.Dense) error { panic("in the gradient") }}
	if _, err := rgd.CheckDerivatives(t.Context(), p, 0); !errors.As(err, new(*linop.OperatorError)) {
		t.Errorf("got %v", err)
	}
}

// halfStored embeds L and multiplies by L + Lᵀ.
type halfStored struct{ *sparsemat.CSR }

func (h halfStored) Apply(dst, src *mat.Dense) error {
	dst.Mul(gt.Sum(1, h.CSR, 1, h.T()), src)
	return nil
}

func TestEmbeddedEntriesCountOnlyIfTheyAreTheProduct(t *testing.T) {
	lower, err := sparsemat.FromMatrix(mat.NewDense(2, 2, []float64{1, 0, 1, 1}))
	gt.Must(t, err)
	// L + Lᵀ has the eigenvalues 1 and 3.
	for name, c := range map[string]struct {
		a, h  func(linop.LinearOperator) linop.LinearOperator
		least float64
	}{
		"H": {identity2, itself, 1},
		"A": {itself, identity2, 1.0 / 3},
	} {
		solve := func(op linop.LinearOperator) (*rgd.Result, error) {
			return rgd.Minimize(t.Context(), rgd.Problem{Manifold: manifold.New(c.a(op), 1, 0), Cost: rgd.Quadratic{H: c.h(op)}}, rgd.Settings{})
		}
		result, err := solve(halfStored{lower})
		gt.Must(t, err)
		gt.AtMost(t, "the error of the minimum", max(result.Objective-c.least, c.least-result.Objective), 1e-12)
		if _, err := solve(embedsCSR{lower}); !strings.Contains(fmt.Sprint(err), "only one triangle") {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func identity2(linop.LinearOperator) linop.LinearOperator { return linop.NewIdentity(2) }

func itself(op linop.LinearOperator) linop.LinearOperator { return op }
