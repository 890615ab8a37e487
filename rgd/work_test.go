package rgd_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	gt "github.com/istiefel/istiefel/internal/geometry/geometrytest"
	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/manifold"
	"github.com/istiefel/istiefel/rgd"
)

func TestRunsHoldTheDocumentedBlocks(t *testing.T) {
	g := newGrid(t, 100, 8)
	for cost, most := range map[string]float64{"quadratic": 12, "func": 12, "lsq": 14} {
		for method, steps := range map[rgd.Method]int{rgd.BB: 25, rgd.CG: 25, rgd.Newton: 3} {
			want := most
			if method == rgd.BB {
				want++
			}
			if cost == "lsq" {
				steps = 2
			}
			// The rest is the threads' scratch storage.
			gt.AtMost(t, cost+", "+string(method)+": the blocks", g.solve(t, new(meter), cost, method, steps), want+0.9)
		}
	}
}

// With T = H⁻¹ a gradient takes one solve, and with any other exact T two. Either way
// the steps are those of a run that does not know T to be exact.
func TestTheInverseOfHIsAppliedOnceForAGradient(t *testing.T) {
	const n, k, steps = 60, 3, 12
	s := gt.NewSource(5)
	a, j, x := s.Manifold(n, 2, 1)
	h := s.Symmetric(s.Spectrum(n, 0, 100))
	for solves, metric := range map[int]*mat.Dense{1: h, 2: gt.Sum(1, h, 1e-4, gt.Identity(n))} {
		for _, method := range []rgd.Method{rgd.BB, rgd.CG} {
			run := func(exact bool) *rgd.Result {
				result, err := rgd.Minimize(t.Context(), rgd.Problem{
					Manifold: manifold.Manifold{A: linop.NewDense(a), J: j}, Cost: rgd.Quadratic{H: linop.NewDense(h)}, Start: x,
					Metric: rgd.Metric{Preconditioner: &timedOperator{linop.NewDense(gt.Inverse(t, metric)), exact}},
				}, rgd.Settings{Method: method, MaxIterations: steps})
				wantStop(t, err, rgd.MaxIterations)
				return result
			}
			got, want := run(true), run(false)
			gt.AtMost(t, "the iterates' distance", gt.Distance(got.X, want.X), 1e-9*mat.Norm(want.X, 2))
			gt.AtMost(t, "the gradients' difference", math.Abs(got.GradientNorm/want.GradientNorm-1), 1e-7)
			saved := want.Products["preconditioner"] - got.Products["preconditioner"]
			if solves == 1 && saved < k*steps/2 || solves == 2 && saved != -1 {
				t.Errorf("%s, with %d solves for a gradient: %d columns were saved", method, solves, saved)
			}
		}
	}
}
