package manifold_test

import (
	"errors"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/manifold"
	"github.com/istiefel/istiefel/sparsemat"
)

func TestNilOperators(t *testing.T) {
	var none *sparsemat.CSR
	x, one := mat.NewDense(2, 1, []float64{1, 0}), linop.NewIdentity(2)
	for i, m := range []manifold.Manifold{
		manifold.New(none, 1, 0), manifold.New(struct{ *sparsemat.CSR }{}, 1, 0), manifold.New(linop.NewBlockDiagonal(one, none), 1, 0),
		manifold.New(linop.NewShifted(one, none, 1), 1, 0), {A: one, J: none},
	} {
		var errs [5]error
		_, errs[0] = m.Start(t.Context(), 0)
		_, errs[1] = m.Repair(t.Context(), x, 0)
		_, errs[2] = m.Feasibility(x)
		_, errs[3] = m.Project(x, x)
		_, errs[4] = m.Retract(x, x, 1)
		for call, err := range errs {
			if !errors.Is(err, linop.ErrShape) {
				t.Errorf("manifold %d, call %d: got %v", i, call, err)
			}
		}
	}
}
