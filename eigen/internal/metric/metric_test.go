package metric

import (
	"errors"
	"fmt"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/eigen/internal/problem"
	pt "github.com/istiefel/istiefel/eigen/internal/problem/problemtest"
	"github.com/istiefel/istiefel/eigen/internal/projection"
	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/team"
	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/precond"
)

func TestNewGaps(t *testing.T) {
	const oneSum = 1 << 16 // rows
	long := slices.Repeat([]float64{8}, oneSum+3)
	long[5], long[oneSum+1] = 4, 2
	for name, c := range map[string]struct {
		gaps, values []float64 // the leading values
		count        int
		lowest       []int
		edge         float64
	}{
		"ties go by row":    {[]float64{6, 2, 4, 2, 4}, []float64{3, 1, 2, 1, 2}, 3, []int{1, 3, 2}, 2},
		"signs and zeros":   {[]float64{-8, 0, 2, -4}, []float64{4, 1, 1, 2}, 1, []int{1}, 1},
		"more than exist":   {[]float64{3, 1}, []float64{3, 1}, 5, []int{1, 0}, 3},
		"more than one sum": {long, []float64{4, 4}, 3, []int{oneSum + 1, 5, 0}, 4},
	} {
		g, err := NewGaps(onePlace(t, len(c.gaps)), c.gaps, nil, c.count)
		pt.Check(t, err)
		if values := g.Values[:len(c.values)]; !slices.Equal(values, c.values) || !slices.Equal(g.Lowest, c.lowest) || g.Edge != c.edge {
			t.Errorf("%s: values %v, lowest %v, edge %g", name, values, g.Lowest, g.Edge)
		}
	}
	if _, err := NewGaps(onePlace(t, 3), make([]float64, 3), nil, 1); !errors.Is(err, ErrGaps) {
		t.Errorf("gaps of 0 give %v", err)
	}
}

func metricOf(t *testing.T, c *pt.Case, set Settings) *Metric {
	t.Helper()
	set.Interruption = func(int) error { return nil }
	m, err := New(t.Context(), c.Problem, c.H, set, new(Log))
	pt.Check(t, err)
	return m
}

// residualsIn returns a block whose MX holds r.
func residualsIn(c *pt.Case, r kernel.Block) *problem.Block {
	w := c.Block(r)
	kernel.Copy(w.MX.All, r)
	return w
}

func root(offset, uu, vv float64) projection.Residual {
	return projection.Residual{Offset: offset, Side: [2]projection.SideResidual{{GapSquare: uu}, {GapSquare: vv}}}
}

func TestTheGapModelIsInvertedRowByRow(t *testing.T) {
	gaps := []float64{1, 2, 2.4, 10}
	c := pt.Response(pt.Identity(4), pt.Identity(4), nil, 2)
	roots, r := []projection.Residual{root(0.1, 1, 1), root(1, 8, 0.5)}, c.Random(2, 1) // levels of 0.1 and 2
	w := residualsIn(c, r)
	pt.Check(t, metricOf(t, c, Settings{Gaps: &Gaps{Values: gaps}}).Correct(w, roots))
	for j, raised := range [][]float64{gaps, {2.5, 2.5, 2.5, 10}} {
		for i, d := range raised {
			pair := func(x kernel.Block) mat.Vector {
				return mat.NewVecDense(2, []float64{kernel.Row(x, i)[j], kernel.Row(x, 4+i)[j]})
			}
			at := roots[j]
			model := mat.NewDense(2, 2, []float64{d / at.Side[0].GapSquare, -at.Offset, -at.Offset, d / at.Side[1].GapSquare})
			pt.Near(t, "a row's correction", pair(w.X.All), pt.Mul(pt.Inverse(t, model), pair(r)), 1e-14)
		}
	}
}

func TestExactFactorsGiveTheGradientAndAGaussSeidelSweep(t *testing.T) {
	pt.Each(t, 20, func(t *testing.T, c *pt.Case) {
		m, r, roots := metricOf(t, c, Settings{}), c.Random(1, 1), []projection.Residual{{Offset: 0.7}}
		if !m.Exact() || !m.Built() || !m.Inverts() || m.Refines() || m.KnowsProducts() != c.Cheap {
			t.Fatalf("%s is not taken for exact factors", m.Label())
		}
		w, h := residualsIn(c, r), c.Shifted(c.Shift)
		pt.Check(t, m.Gradient(w, roots))
		pt.Near(t, "H times the gradient", pt.Mul(h, kernel.Dense(w.X.All)), kernel.Dense(r), 1e-13)

		pt.Check(t, m.Correct(w, roots))
		pt.Near(t, "the products that Correct leaves", kernel.Dense(w.MX.All), pt.Mul(h, kernel.Dense(w.X.All)), 1e-13)
		if len(c.Sides) == 2 {
			h = c.Shifted(0.7)
			h.Slice(0, c.Rows, c.Rows, 2*c.Rows).(*mat.Dense).Zero()
		}
		pt.Near(t, "the block lower triangle times the correction", pt.Mul(h, kernel.Dense(w.X.All)), kernel.Dense(r), 1e-13)
	})
}

func TestSweepInvertsTheSymmetricGaussSeidelMatrix(t *testing.T) {
	pt.Each(t, 20, func(t *testing.T, c *pt.Case) {
		if len(c.Sides) == 1 {
			return
		}
		m, r, roots := metricOf(t, c, Settings{}), c.Random(1, 1), []projection.Residual{{Offset: 0.7}}
		lower, w := c.Shifted(0.7), residualsIn(c, r)
		lower.Slice(0, c.Rows, c.Rows, 2*c.Rows).(*mat.Dense).Zero()
		want := pt.Mul(pt.Inverse(t, pt.Mul(lower, pt.Inverse(t, c.M), lower.T())), kernel.Dense(r))
		pt.Check(t, m.Sweep(w, roots))
		pt.Near(t, "the gradient", kernel.Dense(w.X.All), want, 1e-13)
		pt.Near(t, "the products that Sweep leaves", kernel.Dense(w.MX.All), pt.Mul(c.M, want), 1e-13)
		pt.Check(t, m.Precondition(w, residualsIn(c, r).MX, roots, true))
		pt.Near(t, "the preconditioned residual", kernel.Dense(w.X.All), want, 1e-13)
	})
}

// claimsExact is a preconditioner that is the exact inverse of some other matrix.
type claimsExact struct{ linop.LinearOperator }

func (claimsExact) Exact() bool { return true }

func TestAUsersClaimToBeExactIsIgnored(t *testing.T) {
	pt.Each(t, 20, func(t *testing.T, c *pt.Case) {
		own := claimsExact{linop.NewIdentity(c.Rows)}
		m, r := metricOf(t, c, Settings{Own: []linop.LinearOperator{own, own}, InnerTolerance: 1e-10}), c.Random(2, 1)
		if m.Exact() || m.Built() || m.KnowsProducts() || !m.Refines() || linop.IsExact(m.Preconditioner()) {
			t.Error("the preconditioner is taken for H's inverse")
		}
		w := residualsIn(c, r)
		pt.Check(t, m.Gradient(w, make([]projection.Residual, 2)))
		pt.Near(t, "H times the gradient", pt.Mul(c.Shifted(c.Shift), kernel.Dense(w.X.All)), kernel.Dense(r), 1e-10)
	})
}

func TestCalibrateFindsEachSidesUnits(t *testing.T) {
	k, m := pt.Symmetric(pt.Span(10, 1e6, 1e7), 1), pt.Symmetric(pt.Span(10, 1e-4, 1e-3), 2)
	c := pt.Response(k, m, nil, 1)
	own := []linop.LinearOperator{linop.NewDense(pt.Inverse(t, pt.Symmetric(pt.Span(10, 1, 10), 1))), linop.NewDense(pt.Inverse(t, pt.Symmetric(pt.Span(10, 1, 10), 2)))}
	calibrated, x := metricOf(t, c, Settings{Own: own}), c.Random(2, 1)
	w := c.Block(x)
	pt.Check(t, c.Multiply(w))
	pt.Check(t, calibrated.Calibrate(w))
	pt.Check(t, calibrated.Gradient(w, make([]projection.Residual, 2)))
	pt.Near(t, "the metric's inverse times H·x", kernel.Dense(w.X.All), kernel.Dense(x), 1e-13)
}

func checkSemidefinite(t *testing.T, what string, a *mat.Dense, nulls int) {
	t.Helper()
	pt.Near(t, what+", transposed", a.T(), a, 1e-13)
	values, _ := pt.Eigen(t, a)
	if zero := 1e-13 * mat.Norm(a, 2); values[0] < -zero || values[nulls] <= zero || nulls > 0 && values[nulls-1] > zero {
		t.Errorf("%s has the lowest eigenvalues %.2g, of which %d should be 0", what, values[:nulls+1], nulls)
	}
}

func TestTheTestsPreconditionerIsSymmetricPositiveDefinite(t *testing.T) {
	pt.Each(t, 12, func(t *testing.T, c *pt.Case) {
		own := linop.NewDense(pt.Symmetric(pt.Span(c.Rows, 0.1, 1), 9))
		all := map[string]Settings{
			"factors": {}, "none": {Precond: precond.Options{Kind: precond.None}}, "user": {Own: []linop.LinearOperator{own, own}, InnerTolerance: 0.1},
		}
		if len(c.Sides) == 2 {
			all["gaps"] = Settings{Gaps: &Gaps{Values: pt.Span(c.Rows, 1, 12)}}
		}
		for name, set := range all {
			for _, sweep := range []bool{false, true} {
				pre := metricOf(t, c, set).ForTest(root(2, 4, 1), 2.5, sweep) // the level lies above some roots and gaps
				w := residualsIn(c, kernel.Of(pt.Identity(len(c.Sides)*c.Rows)))
				pt.Check(t, pre.Apply(w.X, w.MX))
				checkSemidefinite(t, fmt.Sprintf("%s, sweep %t", name, sweep), kernel.Dense(w.X.All), 0)
				if weights := slices.Concat(pre.Weights...); len(weights) != w.X.All.Rows || !(slices.Min(weights) > 0) {
					t.Errorf("%s has the weights %v", name, weights)
				}
			}
		}
	})
}

func TestThePreconditionerIsSymmetricOnTheConstrainedSpace(t *testing.T) {
	pt.Each(t, 12, func(t *testing.T, c *pt.Case) {
		c.Constrain(t, c.Random(2, 7))
		n := len(c.Sides) * c.Rows
		m, z := metricOf(t, c, Settings{}), mat.NewDense(n, n, nil)
		pt.Check(t, m.Preconditioner().Apply(z, pt.Identity(n)))
		checkSemidefinite(t, "the preconditioner", z, 2*len(c.Sides))
		if m.KnowsProducts() {
			t.Error("a solve is taken to give the products of confined vectors")
		}
	})
}

func TestAFailedFactorizationIsFlatUnlessSemidefinite(t *testing.T) {
	set := Settings{ZeroTolerance: 1e-12, NullShift: 1e-9}
	m := pt.Symmetric([]float64{-1, 2, 3, 4}, 1)
	c := pt.Response(pt.Identity(4), m, nil, 1)
	_, err := New(t.Context(), c.Problem, c.H, set, new(Log))
	flat, ok := errors.AsType[*problem.Flat](err)
	if !ok || flat.Side != 1 || flat.Curvature >= 0 {
		t.Fatalf("the error is %#v", err)
	}
	x := mat.NewVecDense(4, flat.Direction)
	pt.Close(t, "the curvature", flat.Curvature, mat.Inner(x, m, x), 1e-13)

	c = pt.Response(mat.NewDense(2, 2, []float64{1, -1, -1, 1}), pt.Identity(2), nil, 1)
	if c.Cheap = true; metricOf(t, c, set).KnowsProducts() {
		t.Error("a shifted factor is taken for H's own")
	}
}

// onePlace returns a problem of so many rows on one rank, with one wanted root.
func onePlace(t *testing.T, rows int) *problem.Problem {
	return &problem.Problem{Team: team.New(t.Context(), linop.Partition{}, rows), Rows: rows, Pos: 1}
}

func TestAPencilStartsOnEachTypesLowestQuotients(t *testing.T) {
	p := onePlace(t, 6)
	p.Pos, p.Neg = 2, 1
	g, err := NewGaps(p, []float64{4, 3, 9, 1, 2, 5}, []float64{1, -1, 10, 0, -0.5, 1}, 4)
	if pt.Check(t, err); !slices.Equal(g.Lowest, []int{2, 0, 1, 5}) {
		t.Errorf("the rows are %v", g.Lowest)
	}
}
