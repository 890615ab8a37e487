package correction

import (
	"errors"
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/eigen/internal/metric"
	"github.com/istiefel/istiefel/eigen/internal/problem"
	pt "github.com/istiefel/istiefel/eigen/internal/problem/problemtest"
	"github.com/istiefel/istiefel/eigen/internal/projection"
	"github.com/istiefel/istiefel/internal/kernel"
)

// atRoots returns the equation at the three lowest roots, their offsets, and their columns.
func atRoots(t *testing.T, c *pt.Case, interruption func(int) error) (*Equation, []float64, []Column) {
	t.Helper()
	m, err := metric.New(t.Context(), c.Problem, c.H, metric.Settings{Interruption: interruption}, new(metric.Log))
	pt.Check(t, err)
	e := New(c.Problem, m, interruption)
	values, vectors := c.Roots(t, 1)
	for s, x := range e.Point(3) {
		kernel.Axpby(x, math.Sqrt(float64(len(c.Sides))), kernel.Cols(c.Split(vectors)[s], 0, 3), 0, x)
	}
	var offsets []float64
	var columns []Column
	for _, value := range values[:3] {
		offsets = append(offsets, value-c.Shift)
		columns = append(columns, Column{Residual: projection.Residual{Value: value, Offset: value - c.Shift}, Forcing: 1e-11, Drives: true})
	}
	return e, offsets, columns
}

// planted returns a block whose residuals are those of a solution z that is A-orthogonal to X on each side.
func planted(c *pt.Case, e *Equation, offsets []float64, columns []Column) (w *problem.Block, z *mat.Dense) {
	x := pt.BlockDiagonal(e.x.Side...)
	z = kernel.Dense(c.Random(3, 1))
	along := pt.Mul(x.T(), c.A, z)
	for s := range c.Sides { // a side's part lies along its own columns, and shows in its partner's
		coefficients := pt.Mul(pt.Diagonal(offsets...), along.Slice(3*c.Partner(s), 3*c.Partner(s)+3, 0, 3))
		kernel.Mul(c.Split(kernel.Of(z))[s], -1, e.x.Side[s], kernel.Of(coefficients), 1)
	}
	w = c.Block(kernel.Of(z))
	for j, column := range columns {
		kernel.Copy(kernel.Cols(w.MX.All, j, j+1), kernel.Of(pt.Mul(c.Shifted(column.Value), z.ColView(j))))
	}
	return w, z
}

func TestSolveFindsAPlantedSolution(t *testing.T) {
	pt.Each(t, 80, func(t *testing.T, c *pt.Case) {
		for _, sweep := range []bool{false, len(c.Sides) == 2} {
			e, offsets, columns := atRoots(t, c, func(int) error { return nil })
			w, z := planted(c, e, offsets, columns)
			pt.Check(t, e.Solve(w, offsets, columns, sweep))
			pt.Near(t, "the solution", kernel.Dense(w.X.All), z, 1e-4)
		}
	})
}

func TestOnlyADrivingColumnProlongsASolve(t *testing.T) {
	pt.Each(t, 40, func(t *testing.T, c *pt.Case) {
		calls := func(drives bool) int {
			e, offsets, columns := atRoots(t, c, func(int) error { return nil })
			columns[0].Forcing, columns[1].Drives, columns[2].Drives = 0.5, drives, drives
			w, _ := planted(c, e, offsets, columns)
			before := c.Calls
			pt.Check(t, e.Solve(w, offsets, columns, false))
			return c.Calls - before
		}
		if alone, all := calls(false), calls(true); alone == 0 || 2*alone > all {
			t.Errorf("%d calls for a loose solve, and %d for a tight one", alone, all)
		}
	})
}

func TestAnInterruptionEndsASolve(t *testing.T) {
	pt.Each(t, 20, func(t *testing.T, c *pt.Case) {
		limit := errors.New("limit")
		e, offsets, columns := atRoots(t, c, func(int) error { return limit })
		w, _ := planted(c, e, offsets, columns)
		if err := e.Solve(w, offsets, columns, false); !errors.Is(err, limit) || c.Calls > 0 {
			t.Errorf("%v after %d calls", err, c.Calls)
		}
	})
}
