package eigen_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/eigen"
)

func TestResultMarksZeroModesOfAPencil(t *testing.T) {
	chain := tridiag(6)
	chain.Set(0, 0, 1)
	chain.Set(5, 5, 1)
	k, second := directSum(diag(-0.5), chain), 2-math.Sqrt(3)
	for name, form := range forms {
		t.Run(name, func(t *testing.T) {
			r := solvePencil(t, form(k), form(eye(7)), 3, eigen.Options{}, 1e-9, -0.5, 0, second)
			if x, y := r.Amplitudes(); !slices.Equal(r.ZeroMode, []bool{false, true, false}) || x != nil || y != nil {
				t.Errorf("zero modes %v, amplitudes %v and %v", r.ZeroMode, x, y)
			}
			checkValues(t, []float64{math.Abs(mat.Sum(r.Vectors.ColView(1)))}, []float64{math.Sqrt(6)}, 1e-9)

			r = solvePencil(t, form(chain), form(scaled(-1, eye(6))), 0, eigen.Options{}, 1e-9, 0, -second)
			if !slices.Equal(r.ZeroMode, []bool{true, false}) {
				t.Errorf("the zero modes of negative type are %v", r.ZeroMode)
			}
			if r := solvePencil(t, form(k), form(eye(7)), 1, eigen.Options{}, 1e-9, -0.5); r.ZeroMode != nil {
				t.Errorf("without a zero mode among the roots, the marks are %v", r.ZeroMode)
			}
		})
	}
}
