package pcg_test

import (
	"errors"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/pcg"
	"github.com/istiefel/istiefel/sparsemat"
)

func TestNilPointersAreErrors(t *testing.T) {
	var none *sparsemat.CSR
	one, x, b := linop.NewIdentity(2), mat.NewDense(2, 1, nil), mat.NewDense(2, 1, []float64{1, 2})
	ax := mat.NewDense(2, 1, []float64{1, 0})
	for name, op := range map[string]linop.LinearOperator{
		"sparse": none, "dense": (*linop.Dense)(nil), "exact": (*exact)(nil),
		"embedded": struct{ *sparsemat.CSR }{}, "block": linop.NewBlockDiagonal(one, none),
	} {
		t.Run(name, func(t *testing.T) {
			check := func(role string, err error) {
				t.Helper()
				if !errors.Is(err, linop.ErrShape) || !strings.Contains(err.Error(), "the "+role+" is a nil pointer") {
					t.Errorf("as the %s: got %v", role, err)
				}
			}
			for _, pre := range []linop.LinearOperator{nil, one, exact{one}} {
				_, err := new(pcg.Solver).Solve(x, op, pre, b, pcg.Settings{})
				check("operator", err)
			}
			_, err := new(pcg.Solver).Solve(x, one, op, b, pcg.Settings{})
			check("preconditioner", err)
			_, err = new(pcg.Tangent).Begin(mat.DenseCopyOf(b), mat.NewDense(1, 1, nil), ax, op, nil)
			check("preconditioner", err)
			_, err = begin(t, b, ax, nil).Solve(x, op, 0, pcg.Settings{})
			check("operator", err)
		})
	}
}
