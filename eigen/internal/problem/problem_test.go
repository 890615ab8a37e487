package problem_test

import (
	"errors"
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/eigen/internal/problem"
	pt "github.com/istiefel/istiefel/eigen/internal/problem/problemtest"
	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/team"
	"github.com/istiefel/istiefel/linop"
)

func TestConfineIsTheObliqueProjectionInOneSum(t *testing.T) {
	pt.Each(t, 30, func(t *testing.T, c *pt.Case) {
		x := c.Random(2, 7)
		c.Constrain(t, x)
		groups := []kernel.Block{c.Random(3, 8), c.Random(1, 9)}
		before, sums := []kernel.Block{kernel.Clone(groups[0]), kernel.Clone(groups[1])}, c.Team.Sums()
		pt.Check(t, c.Confine(c.Split(groups[0]), c.Split(groups[1])))
		if sums = c.Team.Sums() - sums; sums != 1 || c.Dimension() != 28 {
			t.Errorf("%d sums and dimension %d, want 1 and 28", sums, c.Dimension())
		}
		v := pt.BlockDiagonal(c.Split(x)...)
		for i, z := range groups {
			want := pt.Mul(v, pt.Inverse(t, pt.Mul(v.T(), c.A, v)), v.T(), c.A, kernel.Dense(before[i]))
			want.Sub(kernel.Dense(before[i]), want)
			pt.Near(t, "the confined columns", kernel.Dense(z), want, 1e-13)
			if left := mat.Norm(pt.Mul(v.T(), c.A, kernel.Dense(z)), 2); left > 1e-12 {
				t.Errorf("VᵀA·z has the norm %g", left)
			}
		}
	})
}

func TestConfineOfColumnsInAndNearTheRemovedSpan(t *testing.T) {
	const n = 30
	c := pt.Pencil(pt.Identity(n), pt.Identity(n), 0, 1, 0)
	x := problem.Padded(pt.Random(2, 2, 1), n, 2) // spans the first two unit vectors
	c.Constrain(t, x)
	z := kernel.Of(pt.Mul(kernel.Dense(x), kernel.Dense(pt.Random(2, 2, 2))))
	kernel.Row(z, 5)[1] = 1e-9
	pt.Check(t, c.Confine(c.Split(z)))
	if left := mat.Norm(kernel.Dense(z).ColView(0), 2); left != 0 {
		t.Errorf("a column in the span keeps the norm %g", left)
	}
	want := mat.NewVecDense(n, nil)
	want.SetVec(5, 1e-9)
	pt.Near(t, "a column near the span", kernel.Dense(z).ColView(1), want, 1e-14)
}

func TestReleaseIsTheTransposeOfConfine(t *testing.T) {
	pt.Each(t, 12, func(t *testing.T, c *pt.Case) {
		c.Constrain(t, c.Random(2, 7))
		confined, released := pt.Identity(len(c.Sides)*c.Rows), pt.Identity(len(c.Sides)*c.Rows)
		pt.Check(t, c.Confine(c.Split(kernel.Of(confined))))
		for s, r := range c.Split(kernel.Of(released)) {
			pt.Check(t, c.Release(s, r))
		}
		pt.Near(t, "Release", released, confined.T(), 1e-13)
	})
}

func TestNewConstraintJudgesDependenceAndNotLength(t *testing.T) {
	c := pt.Pencil(pt.Identity(3), pt.Diagonal(1, -1, 1), 0, 1, 0)
	for name, test := range map[string]struct {
		rows []float64
		want error
	}{
		"parallel":       {[]float64{1, 2, 3, 6, 5, 10}, problem.ErrConstraint},
		"a zero column":  {[]float64{1, 0, 3, 0, 5, 0}, problem.ErrConstraint},
		"xᵀAx = 0":       {[]float64{1, 0, 1, 0, 0, 1}, problem.ErrConstraint},
		"unlike lengths": {[]float64{1e40, 0, 0, 1e-40, 1e40, 2e-40}, nil},
	} {
		x := mat.NewDense(3, 2, test.rows)
		if _, err := problem.NewConstraint(c.Team, kernel.Of(x), kernel.Of(pt.Mul(c.A, x))); !errors.Is(err, test.want) {
			t.Errorf("%s: %v, want %v", name, err, test.want)
		}
	}
}

func TestMultiplyTakesAllBlocksInOneCall(t *testing.T) {
	pt.Each(t, 20, func(t *testing.T, c *pt.Case) {
		blocks := []*problem.Block{c.Block(c.Random(3, 1)), c.Block(c.Random(1, 2)), c.Block(c.Random(9, 3))}
		pt.Check(t, c.Multiply(blocks...))
		if c.Calls != 1 {
			t.Errorf("%d calls", c.Calls)
		}
		for _, w := range blocks {
			pt.Near(t, "M·X", kernel.Dense(w.MX.All), pt.Mul(c.M, kernel.Dense(w.X.All)), 1e-14)
			for s, want := range c.Split(kernel.Of(pt.Mul(c.A, kernel.Dense(w.X.All)))) {
				pt.Near(t, "A·X", kernel.Dense(w.AX.Side[c.Partner(s)]), kernel.Dense(want), 1e-14)
			}
		}
	})
}

func TestCompleteProductsUndoesTheShift(t *testing.T) {
	pt.Each(t, 20, func(t *testing.T, c *pt.Case) {
		w := c.Block(c.Random(3, 1))
		kernel.Dense(w.MX.All).Mul(c.Shifted(c.Shift), kernel.Dense(w.X.All))
		pt.Check(t, c.CompleteProducts(w))
		pt.Near(t, "M·X", kernel.Dense(w.MX.All), pt.Mul(c.M, kernel.Dense(w.X.All)), 1e-14)
	})
}

func TestKeepResidualsPicksColumnsInPlace(t *testing.T) {
	pt.Each(t, 10, func(t *testing.T, c *pt.Case) {
		w, r := c.Block(c.Random(5, 1)), c.Random(5, 2)
		kernel.Copy(w.MX.All, r)
		w.KeepResiduals([]int{1, 2, 4})
		for j, from := range []int{1, 2, 4} {
			pt.Near(t, "a kept residual", kernel.Dense(w.MX.All).ColView(j), kernel.Dense(r).ColView(from), 0)
		}
	})
}

// D·[[1, gap - 1], [gap - 1, 1]]·D has the relative curvature gap along D⁻¹·(1, 1), for any diagonal D.
func TestCheckCurvatureIgnoresTheUnits(t *testing.T) {
	for _, d := range [][2]float64{{1, 1}, {1e40, 1e40}, {1e-40, 1e-40}, {1e10, 1e-10}} {
		for gap, isFlat := range map[float64]bool{-0.5: true, 1e-8: true, 1e-4: false} {
			units := pt.Diagonal(d[:]...)
			c := pt.Pencil(pt.Mul(units, mat.NewDense(2, 2, []float64{1, gap - 1, gap - 1, 1}), units), pt.Identity(2), 0, 1, 0)
			x := mat.NewDense(2, 3, []float64{0, 0, 1 / d[0], 0, 1, 1 / d[1]}) // 0, a unit vector, and that direction
			err := c.Examine(0, c.H[0], kernel.Of(x), 1e-6)
			flat, ok := errors.AsType[*problem.Flat](err)
			if ok != isFlat || !ok && err != nil {
				t.Errorf("units %g, gap %g: %v", d, gap, err)
			} else if ok {
				length := math.Hypot(1/d[0], 1/d[1])
				pt.Close(t, "the relative curvature", flat.Relative, gap, 1e-7)
				pt.Close(t, "the curvature", flat.Curvature, 2*gap/length/length, 1e-7)
				pt.Close(t, "the direction's second entry", flat.Direction[1], 1/d[1]/length, 1e-15)
			}
		}
	}
}

func TestPassEqualsPlainInnerProducts(t *testing.T) {
	type sums struct {
		dots []float64
		gram kernel.Block
	}
	for _, n := range []int{1, problem.Chunk, problem.Chunk + 1, 50_001} {
		p := &problem.Problem{Team: team.New(t.Context(), linop.Partition{}, n), Rows: n}
		x, weights := pt.Random(n, 3, 1), pt.Span(n+1, 1, 2)[:n]
		y := kernel.Of(pt.Mul(kernel.Dense(x), pt.Diagonal(1, 2, 3)))
		got, err := problem.Pass(p, 100, func(s *problem.Sums) sums { return sums{s.Vector(3), s.Matrix(3, 3)} },
			func(into sums, lo, hi int, scratch *problem.Scratch) {
				scratch.AddDots(into.dots, kernel.Rows(x, lo, hi), kernel.Rows(y, lo, hi))
				kernel.GemmT(into.gram, 1, kernel.Rows(x, lo, hi), kernel.Rows(y, lo, hi), 1)
			})
		pt.Check(t, err)
		if p.Team.Sums() != 1 {
			t.Errorf("%d sums", p.Team.Sums())
		}
		want := pt.Mul(kernel.Dense(x).T(), kernel.Dense(y))
		pt.Near(t, "XᵀY", kernel.Dense(got.gram), want, 1e-13)
		squares, err := p.WeightedSquares(weights, x)
		pt.Check(t, err)
		for j, dot := range got.dots {
			column := mat.Col(nil, j, kernel.Dense(x))
			pt.Close(t, "xᵀy", dot, want.At(j, j), 1e-13)
			pt.Close(t, "xᵀWx", squares[j], floats.Dot(column, floats.MulTo(make([]float64, n), weights, column)), 1e-13)
		}
	}
}

func TestOverflowOfInnerProductsIsAnError(t *testing.T) {
	c := pt.Pencil(pt.Identity(2), pt.Identity(2), 0, 1, 0)
	_, err := c.WeightedSquares([]float64{1, 1}, kernel.Shape([]float64{1e200, 1}, 2, 1))
	if !errors.Is(err, problem.ErrOverflow) || !errors.Is(err, linop.ErrNonFinite) {
		t.Errorf("the error is %v", err)
	}
}

func TestRatioIsFinite(t *testing.T) {
	for _, c := range [][3]float64{{0, 0, 0}, {1, 0, math.MaxFloat64}, {1e300, 1e-300, math.MaxFloat64}, {1, 4, 0.25}} {
		pt.Close(t, "the ratio", problem.Ratio(c[0], c[1]), c[2], 0)
	}
}
