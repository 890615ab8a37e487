package lsq

import (
	"testing"

	"gonum.org/v1/gonum/mat"

	gt "github.com/istiefel/istiefel/internal/geometry/geometrytest"
	"github.com/istiefel/istiefel/sparsemat"
)

func TestLongRowsEnterTheDiagonalOnly(t *testing.T) {
	const n = 30
	s := gt.NewSource(1)
	short := mat.NewDense(n, n, nil)
	for i := range n {
		short.Set(i, i, 2)
		short.Set(i, s.IntN(n), s.NormFloat64())
	}
	long := s.Gaussian(1, n)
	var g mat.Dense
	g.Stack(short, long)
	stored, err := sparsemat.FromMatrix(&g)
	gt.Must(t, err)
	partial := gt.Mul(short.T(), short)
	for i, v := range long.RawRowView(0) {
		partial.Set(i, i, partial.At(i, i)+v*v)
	}
	for most, want := range map[int]*mat.Dense{n * n: gt.Mul(g.T(), &g), 5 * n: partial} {
		gram, complete, err := sparseGram(stored, most)
		if err != nil || complete != (most == n*n) {
			t.Fatalf("%d entries: complete is %v, and the error %v", most, complete, err)
		}
		gt.AtMost(t, "the error", gt.Distance(gt.Apply(t, gram, gt.Identity(n)), want), 1e-13)
	}
}

func TestGramDiagonal(t *testing.T) {
	for complete, g := range map[bool]*mat.Dense{
		true:  mat.NewDense(3, 3, []float64{0, 2, 0, 3, 0, 0, 0, -1, 0}),
		false: mat.NewDense(2, 3, []float64{1, 2, 0, 3, 0, -4}),
	} {
		stored, err := sparsemat.FromMatrix(g)
		gt.Must(t, err)
		diagonal, all := gramDiagonal(stored)
		if want := gt.Mul(g.T(), g).DiagView(); all != complete || !mat.Equal(mat.NewDiagDense(3, diagonal), want) {
			t.Errorf("got %v, complete: %v; want %v, %v", diagonal, all, want, complete)
		}
	}
}
