package projection

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	pt "github.com/istiefel/istiefel/eigen/internal/problem/problemtest"
	"github.com/istiefel/istiefel/internal/kernel"
)

func norm(x mat.Matrix) float64 { return mat.Norm(x, 2) }

// directResidual returns M·x - λA·x and A·x.
func directResidual(c *pt.Case, x mat.Vector, value float64) (r, ax *mat.Dense) {
	return pt.Mul(c.Shifted(value), x), pt.Mul(c.A, x)
}

func TestResidualsMatchDirectOnes(t *testing.T) {
	pt.Each(t, 20, func(t *testing.T, c *pt.Case) {
		w, values := c.Block(c.Random(2, 10)), []float64{3, -0.5}
		gaps := pt.Span(c.Rows, 1, 4)
		for s := range c.Sides {
			c.Sides[s].Gaps = gaps
		}
		pt.Check(t, c.Multiply(w))
		sums := c.Team.Sums()
		all, err := NewMeter(c.Problem).Residuals(w, values, []float64{3 - c.Shift, -0.5 - c.Shift})
		pt.Check(t, err)
		if sums = c.Team.Sums() - sums; sums != 1 {
			t.Errorf("%d sums", sums)
		}
		for j, got := range all {
			x := kernel.Dense(w.X.All).ColView(j)
			r, ax := directResidual(c, x, values[j])
			pt.Near(t, "the residual", kernel.Dense(w.MX.All).ColView(j), r, 1e-14)
			pt.Close(t, "Norm", got.Norm, norm(r), 1e-14)
			pt.Close(t, "Reported", got.Reported, norm(r)/math.Abs(values[j])/norm(ax), 1e-14)
			hx, normError := pt.Mul(c.Shifted(c.Shift), x), 0.0
			for s := range c.Sides {
				part := func(all *mat.Dense) mat.Vector { return kernel.Dense(c.Split(kernel.Of(all))[s]).ColView(0) }
				own, force := part(mat.DenseCopyOf(x)), math.Abs(values[j]-c.Shift)*norm(part(ax))
				pt.Close(t, "Relative", got.Side[s].Relative, norm(part(r))/force, 1e-14)
				pt.Close(t, "Force", got.Side[s].Force, force, 1e-14)
				pt.Close(t, "Energy", got.Side[s].Energy, mat.Dot(own, part(hx)), 1e-14)
				pt.Close(t, "Square", got.Side[s].Square, mat.Dot(own, own), 1e-14)
				pt.Close(t, "GapSquare", got.Side[s].GapSquare, mat.Inner(own, pt.Diagonal(gaps...), own), 1e-14)
				normError = max(normError, math.Abs(mat.Dot(own, part(hx))-1))
			}
			pt.Close(t, "NormError", got.NormError, normError, 1e-14)
		}
	})
}

func TestResidualsLeaveOutWhatTheConstraintsBear(t *testing.T) {
	pt.Each(t, 20, func(t *testing.T, c *pt.Case) {
		removed, w := c.Random(2, 7), c.Block(c.Random(1, 10))
		c.Constrain(t, removed)
		pt.Check(t, c.Confine(w.X.Side))
		pt.Check(t, c.Multiply(w))
		for s, v := range c.Split(removed) {
			w.Forces[s] = kernel.Of(pt.Mul(kernel.Dense(v).T(), kernel.Dense(w.MX.Side[s])))
		}
		got, err := NewMeter(c.Problem).Residuals(w, []float64{3}, []float64{3 - c.Shift})
		pt.Check(t, err)
		r, ax := directResidual(c, kernel.Dense(w.X.All).ColView(0), 3)
		pt.Close(t, "Whole", got[0].Whole, norm(r)/3/norm(ax), 1e-13)
		v := pt.BlockDiagonal(c.Split(removed)...)
		r.Sub(r, pt.Mul(c.A, v, pt.Inverse(t, pt.Mul(v.T(), c.A, v)), v.T(), r))
		pt.Near(t, "the residual", kernel.Dense(w.MX.All), r, 1e-13)
		pt.Close(t, "Reported", got[0].Reported, norm(r)/3/norm(ax), 1e-13)
	})
}

func TestQuotientsOfEigenvectorsAreTheRoots(t *testing.T) {
	pt.Each(t, 20, func(t *testing.T, c *pt.Case) {
		want, vectors := c.Roots(t, 1)
		w, wantBalance := c.Block(kernel.Cols(vectors, 0, 2)), 1.0
		if len(c.Sides) == 2 {
			kernel.Axpby(w.X.Side[1], 9, w.X.Side[1], 0, w.X.Side[1])
			wantBalance = 3
		}
		pt.Check(t, c.Multiply(w))
		values, balance, err := NewMeter(c.Problem).Quotients(w)
		pt.Check(t, err)
		for j, value := range values {
			pt.Close(t, "the quotient", value, want[j], 1e-13)
			pt.Close(t, "the balance", balance[j], wantBalance, 1e-13)
		}
	})
}
