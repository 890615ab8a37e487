package driver

import (
	"errors"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/istiefel/istiefel/eigen/internal/problem"
	pt "github.com/istiefel/istiefel/eigen/internal/problem/problemtest"
	"github.com/istiefel/istiefel/eigen/internal/projection"
	"github.com/istiefel/istiefel/eigen/internal/search"
	"github.com/istiefel/istiefel/linop"
)

// diagonalPencil has the roots pos, of positive type, and neg, along the unit vectors.
func diagonalPencil(t *testing.T, pos, neg []float64) *pencil {
	signs := slices.Concat(slices.Repeat([]float64{1}, len(pos)), slices.Repeat([]float64{-1}, len(neg)))
	m := slices.Concat(pos, neg)
	floats.Mul(m, signs)
	c := pt.Pencil(pt.Diagonal(m...), pt.Diagonal(signs...), 0, 1, 0)
	return &pencil{
		Solve: newSolve(t, c.Rows), m: pt.Operator("M", c.M), a: pt.Operator("A", c.A), pos: 1,
		shifts: newShifts(nil), posed: &posed{Problem: c.Problem},
	}
}

// findShift answers each shift with the first unit vector along which it is not definite.
func findShift(f *pencil, pos, neg []float64) error {
	for {
		failed := slices.IndexFunc(pos, func(root float64) bool { return root <= f.shift })
		if i := slices.IndexFunc(neg, func(root float64) bool { return root >= f.shift }); failed < 0 && i >= 0 {
			failed = len(pos) + i
		}
		if failed < 0 {
			return nil
		}
		if err := f.leaveShift(&problem.Flat{Direction: pt.Identity(f.Rows).RawRowView(failed)}); err != nil {
			return err
		}
	}
}

func TestTheBracketFindsADefiniteShiftIfThereIsOne(t *testing.T) {
	for name, c := range map[string]struct {
		pos, neg []float64
		want     error
	}{
		"below 0":         {[]float64{-1, -5, -1e6}, nil, nil},
		"above 0":         {nil, []float64{1, 1e100}, nil},
		"a root at 0":     {[]float64{0, 1}, nil, nil},
		"a narrow gap":    {[]float64{9, 7, 5 + 1e-9}, []float64{1, 4, 5}, nil},
		"types that mix":  {[]float64{9, 3}, []float64{1, 4}, ErrNotDefinitePencil},
		"types that meet": {[]float64{9, 4}, []float64{1, 4}, ErrNotDefinitePencil},
	} {
		f := diagonalPencil(t, c.pos, c.neg)
		// Each failure puts one root outside the bracket for good.
		if err := findShift(f, c.pos, c.neg); !errors.Is(err, c.want) || f.failures == 0 || f.failures > f.Rows {
			t.Errorf("%s: %v after %d failures, want %v", name, err, f.failures, c.want)
		}
	}
}

func TestTheUsersShiftIsNotRevised(t *testing.T) {
	pos := []float64{1, 2}
	f := diagonalPencil(t, pos, nil)
	f.shifts = newShifts(new(1.5))
	if err := findShift(f, pos, nil); !errors.As(err, new(*linop.NotDefiniteError)) || f.shift != 1.5 {
		t.Errorf("%v, at the shift %g", err, f.shift)
	}
}

func solutionAt(next float64, values ...float64) *search.Solution {
	sol := &search.Solution{Next: [2]float64{next, math.Inf(1)}}
	for _, value := range values {
		sol.Residuals = append(sol.Residuals, projection.Residual{Value: value})
	}
	return sol
}

func TestAnApproachThatPassesARootLeadsBack(t *testing.T) {
	pos := []float64{90, 100, 101}
	f := diagonalPencil(t, pos, nil)
	if f.poorShift(solutionAt(101, 100)); f.shift <= 90 || f.shift >= 100 {
		t.Fatalf("the approach to 100 ends at %g", f.shift)
	}
	if err := findShift(f, pos, nil); err != nil || f.shift <= 0 {
		t.Errorf("%v, at the shift %g", err, f.shift)
	}
}

func TestARetreatClearsTheNearestRoot(t *testing.T) {
	values := []float64{1e-12, 1}
	f := diagonalPencil(t, values, nil)
	f.pos = 2
	if f.touches = f.tooNear(values); !f.touches {
		t.Fatal("the shift 0 is not too near")
	}
	if f.poorShift(solutionAt(2, values...)); f.shift >= 0 || f.shift < -1e-3 || f.tooNear(values) {
		t.Errorf("the retreat ends at %g", f.shift)
	}
}

func TestPencilFindsItsShiftAndRoots(t *testing.T) {
	m, a := pt.Symmetric(pt.Span(rows, 1, 20), 1), pt.Symmetric(pt.Span(rows, -1, 1.5), 2)
	c := pt.Pencil(pt.Pencil(m, a, 0, 2, 1).Shifted(-50), a, 50, 2, 1)
	answer, err := newSolve(t, rows).Pencil(pt.Operator("M", c.M), pt.Operator("A", c.A), 2, 1, nil)
	pt.Check(t, err)
	pos, _ := c.Roots(t, 1)
	neg, _ := c.Roots(t, -1)
	if !floats.EqualApprox(answer.Values, []float64{pos[0], pos[1], neg[0]}, 1e-12) || answer.Shift <= neg[0] || answer.Shift >= pos[0] {
		t.Errorf("the roots are %v at the shift %g, want %v and %v", answer.Values, answer.Shift, pos[:2], neg[0])
	}
}
