package rgd_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/mat"

	gt "github.com/istiefel/istiefel/internal/geometry/geometrytest"
	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/manifold"
	"github.com/istiefel/istiefel/rgd"
)

func traceFunc(h *mat.Dense) rgd.Func {
	return rgd.Func{
		Value:    func(x *mat.Dense) (float64, error) { return gt.Inner(x, gt.Mul(h, x)), nil },
		Gradient: func(dst, x *mat.Dense) error { dst.Scale(2, gt.Mul(h, x)); return nil },
	}
}

// distanceFunc returns scale·‖X - B‖² + offset.
func distanceFunc(b *mat.Dense, scale, offset float64) rgd.Func {
	return rgd.Func{
		Value:    func(x *mat.Dense) (float64, error) { return scale*math.Pow(gt.Distance(x, b), 2) + offset, nil },
		Gradient: func(dst, x *mat.Dense) error { dst.Copy(gt.Sum(2*scale, x, -2*scale, b)); return nil },
		Hessian:  func(dst, _, z *mat.Dense) error { dst.Scale(2*scale, z); return nil },
	}
}

// quarticFunc returns Σ d⁴ + d² over the entries d of X - B.
func quarticFunc(b *mat.Dense) rgd.Func {
	entrywise := func(dst, x *mat.Dense, f func(i, j int, d float64) float64) error {
		dst.Apply(func(i, j int, v float64) float64 { return f(i, j, v-b.At(i, j)) }, x)
		return nil
	}
	return rgd.Func{
		Value: func(x *mat.Dense) (float64, error) {
			var terms mat.Dense
			err := entrywise(&terms, x, func(_, _ int, d float64) float64 { return d * d * (d*d + 1) })
			return mat.Sum(&terms), err
		},
		Gradient: func(dst, x *mat.Dense) error {
			return entrywise(dst, x, func(_, _ int, d float64) float64 { return d * (4*d*d + 2) })
		},
		Hessian: func(dst, x, z *mat.Dense) error {
			return entrywise(dst, x, func(i, j int, d float64) float64 { return (12*d*d + 2) * z.At(i, j) })
		},
	}
}

func wantStop(t *testing.T, err error, status rgd.Status) {
	t.Helper()
	if stop, ok := errors.AsType[*rgd.StopError](err); !ok || stop.Status != status {
		t.Errorf("got %v, want %s", err, status)
	}
}

func TestFindsAPlantedMinimum(t *testing.T) {
	for seed := range 6 {
		a, j, b := gt.NewSource(seed).Manifold(25, 2, 2)
		withoutHessian := quarticFunc(b)
		withoutHessian.Hessian = nil
		varying := rgd.Metric{At: func(x *mat.Dense) (linop.LinearOperator, linop.LinearOperator, error) {
			d := make([]float64, 25)
			for i := range d {
				d[i] = 1 + math.Pow(gt.Distance(x.RowView(i), b.RowView(i)), 2)
			}
			return linop.NewDiagonal(d), nil, nil
		}}
		for i, p := range []rgd.Problem{
			{Cost: quarticFunc(b)}, {Cost: withoutHessian}, {Cost: quarticFunc(b), Metric: varying}, {Cost: distanceFunc(b, 1, 1e9)},
			{Cost: rgd.Quadratic{H: linop.NewIdentity(25), C: b, Constant: gt.Inner(b, b)}},
		} {
			p.Manifold = manifold.Manifold{A: linop.NewDense(a), J: j}
			for _, method := range methods {
				result, err := rgd.Minimize(t.Context(), p, rgd.Settings{Method: method, Seed: uint64(seed)})
				gt.Must(t, err)
				gt.AtMost(t, fmt.Sprint(method, " on cost ", i, ": the error"), gt.Distance(result.X, b), 1e-7)
				again := p
				again.Start = result.X
				result, err = rgd.Minimize(t.Context(), again, rgd.Settings{Method: method})
				gt.Must(t, err)
				gt.AtMost(t, fmt.Sprint(method, " on cost ", i, ": the iterations from the answer"), result.Iterations, 60)
			}
		}
	}
}

func TestFourComponents(t *testing.T) {
	sizes := []int{1, 2, 6, 100}
	if testing.Short() {
		sizes = sizes[:3]
	}
	for _, half := range sizes {
		b := gt.Identity(2 * half)
		b.Set(0, 0, -1)
		p := rgd.Problem{Manifold: manifold.JOrthogonal(half, half), Cost: distanceFunc(b, 1, 0), Start: gt.Identity(2 * half)}
		result, err := rgd.Minimize(t.Context(), p, rgd.Settings{})
		if err != nil || result.Status != rgd.Converged || result.Objective != 4 || result.Iterations != 0 {
			t.Errorf("from the identity: %+v, %v", result, err)
		}
		p.Start = nil
		result, err = rgd.Minimize(t.Context(), p, rgd.Settings{})
		gt.Must(t, err)
		gt.AtMost(t, "the minimum without a start", result.Objective, 1e-14)
	}
}

func TestStaysOnTheSheet(t *testing.T) {
	// x₀ is least at the apex of the upper sheet, and unbounded on the lower.
	height := rgd.Func{
		Value:    func(x *mat.Dense) (float64, error) { return x.At(0, 0), nil },
		Gradient: func(dst, _ *mat.Dense) error { dst.Zero(); dst.Set(0, 0, 1); return nil },
	}
	p := rgd.Problem{Manifold: manifold.Hyperboloid(2), Cost: height, Start: mat.NewDense(3, 1, []float64{math.Cosh(3), 0, math.Sinh(3)})}
	for _, method := range methods {
		reach(t, p, rgd.Settings{Method: method, Step: 100}, 1, 1e-12)
	}
}

func TestWrongGradientStalls(t *testing.T) {
	for _, n := range []int{4, 500} {
		s := gt.NewSource(n)
		for _, scale := range []float64{1e-12, 1, 1e12} {
			b := s.Gaussian(n, 2)
			cost := distanceFunc(b, scale, 0)
			cost.Gradient = distanceFunc(b, -scale, 0).Gradient
			p := rgd.Problem{Manifold: manifold.New(linop.NewDiagonal(s.Spectrum(n/2, n/2, 10)), 1, 1), Cost: cost}
			for _, method := range methods {
				first := math.NaN()
				result, err := rgd.Minimize(t.Context(), p, rgd.Settings{Method: method, Callback: func(p rgd.Progress) {
					if p.Iteration == 0 {
						first = p.Objective
					}
				}})
				if wantStop(t, err, rgd.Stalled); err == nil || !strings.Contains(err.Error(), "CheckDerivatives") {
					t.Fatalf("%s: %v does not point to the check", method, err)
				}
				gt.AtMost(t, string(method)+": the evaluations", result.Evaluations, 1000)
				gt.AtMost(t, "the cost returned", result.Objective, first)
			}
			check, err := rgd.CheckDerivatives(t.Context(), p, 0)
			if !errors.Is(err, rgd.ErrDerivative) || math.Abs(check.GradientError-2) > 0.1 {
				t.Errorf("the check gives %+v, %v", check, err)
			}
		}
	}
}

func TestCheckDerivatives(t *testing.T) {
	for seed := range 12 {
		s := gt.NewSource(seed)
		n := []int{3, 10, 60}[seed%3]
		a, j, x := s.Manifold(n, 2, 1)
		right := quarticFunc(x)
		p := rgd.Problem{Manifold: manifold.Manifold{A: linop.NewDense(a), J: j}, Start: x}
		for _, p.Cost = range []rgd.Cost{right, traceFunc(a), rgd.Quadratic{H: linop.NewIdentity(n), C: x}, distanceFunc(x, 1e-20, 0)} {
			check, err := rgd.CheckDerivatives(t.Context(), p, uint64(seed))
			gt.Must(t, err)
			gt.AtMost(t, "a right derivative's error", max(check.GradientError, check.HessianError), 1e-6)
		}
		for name, cost := range map[string]rgd.Func{
			"gradient": {Value: right.Value, Gradient: distanceFunc(x, 1.1, 0).Gradient},
			"Hessian":  {Value: right.Value, Gradient: right.Gradient, Hessian: distanceFunc(x, 1, 0).Hessian},
		} {
			p.Cost = cost
			if check, err := rgd.CheckDerivatives(t.Context(), p, uint64(seed)); !errors.Is(err, rgd.ErrDerivative) || !strings.Contains(err.Error(), "the "+name+" differs") {
				t.Errorf("a wrong %s gives %+v, %v", name, check, err)
			}
		}
	}
}

func TestUnboundedCost(t *testing.T) {
	for _, n := range []int{2, 4, 500} {
		s := gt.NewSource(n)
		indefinite, identity := linop.NewDiagonal(s.Spectrum(n/2, n/2, 10)), linop.NewIdentity(n)
		negative := rgd.Quadratic{H: linop.NewShifted(identity, identity, 2)}
		first := func(f, slope func(float64) float64) rgd.Func {
			return rgd.Func{
				Value:    func(x *mat.Dense) (float64, error) { return f(x.At(0, 0)), nil },
				Gradient: func(dst, x *mat.Dense) error { dst.Zero(); dst.Set(0, 0, slope(x.At(0, 0))); return nil },
			}
		}
		minusExp := func(x float64) float64 { return -math.Exp(x) }
		for name, p := range map[string]rgd.Problem{
			"quadratic":   {Manifold: manifold.New(indefinite, 1, 0), Cost: negative},
			"two columns": {Manifold: manifold.New(indefinite, 1, 1), Cost: negative},
			"swap":        {Manifold: manifold.New(linop.NewSwap(n/2), 1, 0), Cost: negative},
			"distance":    {Manifold: manifold.New(indefinite, 1, 1), Cost: distanceFunc(s.Gaussian(n, 2), -1, 0)},
			"plane":       {Manifold: manifold.New(indefinite, 1, 1), Cost: rgd.Quadratic{H: linop.NewShifted(identity, identity, 1), C: s.Gaussian(n, 2)}},
			"linear":      {Manifold: manifold.Hyperboloid(n - 1), Cost: first(func(x float64) float64 { return -x }, func(float64) float64 { return -1 })},
			"logarithm":   {Manifold: manifold.Hyperboloid(n - 1), Cost: first(func(x float64) float64 { return -math.Log(x) }, func(x float64) float64 { return -1 / x })},
			"exponential": {Manifold: manifold.Hyperboloid(n - 1), Cost: first(minusExp, minusExp)},
		} {
			for _, method := range methods {
				result, err := rgd.Minimize(t.Context(), p, rgd.Settings{Method: method, MaxIterations: 3000})
				if result == nil || result.Status != rgd.Unbounded || math.IsNaN(result.Objective*0) || !kernel.Finite(kernel.Of(result.X)) {
					t.Errorf("%s of size %d by %s: %v", name, n, method, err)
				}
			}
		}
	}
}

func TestLimitsReturnTheBestIterate(t *testing.T) {
	p := lehmer(t, 3, 2)
	p.Metric = rgd.Metric{}
	expired, cancel := context.WithDeadline(t.Context(), time.Time{})
	defer cancel()
	canceled, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	for want, c := range map[rgd.Status]struct {
		ctx context.Context
		set rgd.Settings
	}{
		rgd.MaxIterations: {t.Context(), rgd.Settings{MaxIterations: 57}},
		rgd.MaxProducts:   {t.Context(), rgd.Settings{MaxProducts: 900, Method: rgd.Newton}},
		rgd.Timeout:       {expired, rgd.Settings{}},
		rgd.Interrupted:   {canceled, rgd.Settings{}},
	} {
		least := math.Inf(1)
		c.set.Callback = func(p rgd.Progress) {
			if least = min(least, p.Objective); p.Iteration == 33 && want == rgd.Interrupted {
				interrupt()
			}
		}
		result, err := rgd.Minimize(c.ctx, p, c.set)
		if wantStop(t, err, want); result == nil || result.Status != want || result.Objective != least {
			t.Fatalf("%s: got %+v, having seen the cost %g", want, result, least)
		}
		gt.AtMost(t, "the cost's error", math.Abs(gt.Inner(result.X, gt.Apply(t, p.Cost.(rgd.Quadratic).H, result.X))/least-1), 1e-10)
		gt.AtMost(t, "the products", result.Products["H"]+result.Products["A"], 930)
	}
}

func TestFailuresNameTheirCause(t *testing.T) {
	s := gt.NewSource(1)
	h := s.Symmetric(s.Spectrum(20, 0, 10))
	for _, fault := range []func(*mat.Dense) error{
		func(*mat.Dense) error { return errors.New("broken") },
		func(*mat.Dense) error { panic("broken") },
		func(dst *mat.Dense) error { dst.Set(0, 0, math.NaN()); return nil },
	} {
		failing := func(op linop.LinearOperator) linop.LinearOperator {
			counted := linop.NewCounting(op)
			return linop.NewFunc(20, func(dst, src *mat.Dense) error {
				if err := counted.Apply(dst, src); counted.Calls() < 9 {
					return err
				}
				return fault(dst)
			})
		}
		good, cost := linop.NewDense(h), traceFunc(h)
		values := failing(good)
		value := func(x *mat.Dense) (float64, error) {
			y := mat.DenseCopyOf(x)
			err := values.Apply(y, x)
			return gt.Inner(x, y), err
		}
		stiefel := manifold.Stiefel(20, 2)
		for name, p := range map[string]rgd.Problem{
			"A":              {Manifold: manifold.New(failing(stiefel.A), 2, 0), Cost: cost, Start: mat.DenseCopyOf(gt.Identity(20).Slice(0, 20, 0, 2))},
			"H":              {Manifold: stiefel, Cost: rgd.Quadratic{H: failing(good)}},
			"cost":           {Manifold: stiefel, Cost: rgd.Func{Value: value, Gradient: cost.Gradient}},
			"gradient":       {Manifold: stiefel, Cost: rgd.Func{Value: cost.Value, Gradient: failing(linop.NewShifted(good, good, -1)).Apply}},
			"metric":         {Manifold: stiefel, Cost: cost, Metric: rgd.Metric{Operator: failing(good)}},
			"preconditioner": {Manifold: stiefel, Cost: cost, Metric: rgd.Metric{Preconditioner: failing(good)}},
		} {
			result, err := rgd.Minimize(t.Context(), p, rgd.Settings{})
			if named, ok := errors.AsType[*linop.OperatorError](err); !ok || named.Operator != name || result == nil || result.Status != rgd.Failed {
				t.Fatalf("%s: got %+v, %v", name, result, err)
			}
			gt.AtMost(t, "the feasibility", gt.Feasibility(t, stiefel.A, stiefel.J, result.X), 1e-13)
		}
	}
}

func TestRefusesBadProblems(t *testing.T) {
	s := gt.NewSource(1)
	m, cost := manifold.Stiefel(20, 2), rgd.Quadratic{H: linop.NewDiagonal(s.Spectrum(20, 0, 10))}
	lopsided := linop.NewDense(s.Gaussian(20, 20))
	for want, p := range map[string]rgd.Problem{
		"has no cost":                         {Manifold: m},
		"needs both":                          {Manifold: m, Cost: rgd.Func{}},
		"needs an H":                          {Manifold: m, Cost: rgd.Quadratic{}},
		"H is 3 x 3":                          {Manifold: m, Cost: rgd.Quadratic{H: linop.NewIdentity(3)}},
		"C is 20 x 3":                         {Manifold: m, Cost: rgd.Quadratic{H: cost.H, C: s.Gaussian(20, 3)}},
		"the start is 2 x 20":                 {Manifold: m, Cost: cost, Start: s.Gaussian(2, 20)},
		"H is not symmetric":                  {Manifold: m, Cost: rgd.Quadratic{H: linop.NewCounting(lopsided)}},
		"A is not symmetric":                  {Manifold: manifold.New(lopsided, 2, 0), Cost: cost},
		"the metric is not positive definite": {Manifold: m, Cost: cost, Metric: rgd.Metric{Operator: linop.NewDiagonal(s.Spectrum(10, 10, 10))}},
		"preconditioner is not positive":      {Manifold: m, Cost: cost, Metric: rgd.Metric{Preconditioner: linop.NewDiagonal(s.Spectrum(0, 20, 10))}},
		"A has no negative eigenvalue":        {Manifold: manifold.New(m.A, 1, 1), Cost: cost},
	} {
		if _, err := rgd.Minimize(t.Context(), p, rgd.Settings{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	for _, set := range []rgd.Settings{{Method: "lbfgs"}, {Method: rgd.Fixed}, {Tolerance: math.NaN()}, {MaxIterations: -1}, {InnerTolerance: 1}} {
		if _, err := rgd.Minimize(t.Context(), rgd.Problem{Manifold: m, Cost: cost}, set); !errors.Is(err, rgd.ErrOption) {
			t.Errorf("%+v gives %v", set, err)
		}
	}
}
