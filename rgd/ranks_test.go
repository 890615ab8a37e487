package rgd_test

import (
	"cmp"
	"context"
	"errors"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	gt "github.com/istiefel/istiefel/internal/geometry/geometrytest"
	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/manifold"
	"github.com/istiefel/istiefel/rgd"
)

var split = []int{0, 17, 0, 3, 20}

func rankProblem(r gt.Rank, a, j, h *mat.Dense) rgd.Problem {
	return rgd.Problem{
		Manifold: manifold.Manifold{A: r.Operator(a), J: j, Partition: r.Partition},
		Cost:     rgd.Quadratic{H: r.Operator(h), Constant: 1},
		Metric:   rgd.Metric{Operator: r.Operator(h)},
	}
}

func TestRanksFindTheMinimum(t *testing.T) {
	s := gt.NewSource(1)
	a, j, _ := s.Manifold(40, 2, 1)
	h := s.Symmetric(s.Spectrum(40, 0, 10))
	want := pencilMinimum(t, h, a, 2, 1) + 1
	for _, method := range methods {
		gt.Ranks(split, func(r gt.Rank) {
			p, op, image := rankProblem(r, a, j, h), r.Operator(h), kernel.New(r.Rows, 3)
			general := rgd.Func{
				Value: func(x *mat.Dense) (float64, error) {
					err := op.Apply(kernel.Dense(image), x)
					return kernel.Dot(kernel.Of(x), image) + float64(r.Rows)/40, err
				},
				Gradient: func(dst, _ *mat.Dense) error { kernel.Axpby(kernel.Of(dst), 1, image, 1, image); return nil },
			}
			for _, p.Cost = range []rgd.Cost{p.Cost, general} {
				result, err := rgd.Minimize(t.Context(), p, rgd.Settings{Method: method, Tolerance: 1e-30})
				if err != nil || result.Status != rgd.RoundingLimit || math.Abs(result.Objective/want-1) > 1e-12 {
					t.Errorf("%s on rank %d: %+v, %v; want the cost %g", method, r.Index, result, err, want)
				}
			}
			if _, err := rgd.CheckDerivatives(t.Context(), p, 0); err != nil {
				t.Error(err)
			}
		})
	}
}

func TestTroubleOnOneRankEndsAll(t *testing.T) {
	s := gt.NewSource(2)
	a, j, _ := s.Manifold(40, 2, 1)
	h := s.Symmetric(s.Spectrum(40, 0, 10))
	broken := errors.New("broken")
	for _, trouble := range []string{"size", "operator", "stop test", "callback", "metric", "context"} {
		gt.Ranks(split, func(r gt.Rank) {
			ctx, cancel := context.WithCancel(t.Context())
			defer cancel()
			steps := 0
			now := func(kind string) bool { return kind == trouble && r.Index == 3 && steps >= 3 }
			failIf := func(kind string) error { return map[bool]error{true: broken}[now(kind)] }
			p, op := rankProblem(r, a, j, h), r.Operator(h)
			p.Cost = rgd.Quadratic{H: linop.NewFunc(r.Rows, func(dst, src *mat.Dense) error { return cmp.Or(op.Apply(dst, src), failIf("operator")) })}
			p.Metric.At = func(*mat.Dense) (linop.LinearOperator, linop.LinearOperator, error) { return op, nil, failIf("metric") }
			if trouble == "size" && r.Index == 3 {
				p.Start = mat.NewDense(1, 1, nil)
			}
			_, err := rgd.Minimize(ctx, p, rgd.Settings{
				Stop: func(rgd.Point, *rgd.Progress) (rgd.Status, error) { return rgd.Running, failIf("stop test") },
				Callback: func(p rgd.Progress) {
					if steps = p.Iteration; now("context") {
						cancel()
					} else if now("callback") {
						panic(broken)
					}
				},
			})
			want := linop.ErrRemote
			if trouble == "context" {
				want = context.Canceled
			}
			if err == nil || steps > 4 || r.Index != 3 && !errors.Is(err, want) {
				t.Errorf("%s: rank %d got %v after %d steps", trouble, r.Index, err, steps)
			}
		})
	}
}

func TestRanksThatDifferAllGetAnError(t *testing.T) {
	s := gt.NewSource(3)
	a, j, x := s.Manifold(40, 2, 1)
	h := s.Symmetric(s.Spectrum(40, 0, 10))
	type call struct {
		rgd.Problem
		rgd.Settings
		rank gt.Rank
	}
	for _, c := range []struct {
		named  string
		change func(*call)
	}{
		{"the signature J", func(c *call) { c.Manifold.J = mat.NewDiagDense(2, []float64{1, -1}) }},
		{"the signature J", func(c *call) { c.Manifold.J = gt.Sum(-1, j, 0, j) }},
		{"the kind of cost", func(c *call) { c.Cost = rgd.Quadratic{H: c.rank.Operator(h), C: c.rank.Part(x)} }},
		{"the method", func(c *call) { c.Method = rgd.CG }},
		{"the method", func(c *call) { c.Step = 0.1 }},
		{"a tolerance", func(c *call) { c.Tolerance = 1e-3 }},
		{"a tolerance", func(c *call) { c.GradientScale = 1 }},
		{"a tolerance", func(c *call) { c.InnerTolerance = 0.5 }},
		{"a limit", func(c *call) { c.MaxIterations = 3 }},
		{"a limit", func(c *call) { c.MaxProducts = 30 }},
		{"the seed", func(c *call) { c.Seed = 1 }},
		{"whether a start is given", func(c *call) { c.Start = c.rank.Part(x) }},
		{"whether a stop test is given", func(c *call) {
			c.Stop = func(rgd.Point, *rgd.Progress) (rgd.Status, error) { return rgd.Converged, nil }
		}},
		{"which operators are given", func(c *call) { c.Metric = rgd.Metric{} }},
		{"", func(c *call) { c.Method, c.Tolerance, c.Callback = rgd.BB, 1e-9, func(rgd.Progress) {} }},
	} {
		gt.Ranks(split, func(r gt.Rank) {
			own := call{Problem: rankProblem(r, a, j, h), rank: r}
			if r.Index == 3 {
				c.change(&own)
			}
			_, err := rgd.Minimize(t.Context(), own.Problem, own.Settings)
			if c.named == "" && err != nil {
				t.Errorf("explicit defaults and a callback: rank %d got %v", r.Index, err)
			}
			if c.named != "" && (!errors.Is(err, rgd.ErrOption) || !strings.HasSuffix(err.Error(), "the ranks differ in "+c.named)) {
				t.Errorf("%s: rank %d got %v", c.named, r.Index, err)
			}
		})
	}
}
