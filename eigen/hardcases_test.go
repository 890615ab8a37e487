package eigen_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/eigen"
	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/manifold"
	"github.com/istiefel/istiefel/precond"
	"github.com/istiefel/istiefel/rgd"
	"github.com/istiefel/istiefel/sparsemat"
)

// variant is one way to present a hard case: as given or padded with larger,
// well-separated roots, in one form of operator, to one method.
type variant struct {
	extra  int
	form   func(mat.Matrix) linop.LinearOperator
	method eigen.Method
}

func (v variant) padded(a *mat.Dense, entry func(i int) float64) *mat.Dense {
	if v.extra == 0 {
		return a
	}
	d := make([]float64, v.extra)
	for i := range d {
		d[i] = entry(i)
	}
	return directSum(a, diag(d...))
}

func larger(i int) float64 { return 10 + float64(i)/10 }

func (v variant) op(a *mat.Dense) linop.LinearOperator { return v.form(v.padded(a, larger)) }

// constraint pads a pencil's A with the given sign, or with both in turn for 0.
func (v variant) constraint(a *mat.Dense, sign float64) linop.LinearOperator {
	return v.form(v.padded(a, func(i int) float64 {
		if sign == 0 {
			return float64(1 - 2*(i%2))
		}
		return sign
	}))
}

// start returns the LREVP start whose columns are unit vectors: in both halves, or in u only.
func (v variant) start(n int, both bool, units ...int) *mat.Dense {
	n += v.extra
	x := mat.NewDense(2*n, len(units), nil)
	for j, i := range units {
		if x.Set(i, j, 1); both {
			x.Set(n+i, j, 1)
		}
	}
	return x
}

func (v variant) options() eigen.Options { return eigen.Options{Method: v.method} }

func eachVariant(t *testing.T, test func(*testing.T, variant)) {
	t.Helper()
	for _, extra := range []int{0, 500} {
		for name, form := range forms {
			for _, method := range methods {
				if method != eigen.Subspace && (name != "sparse" || testing.Short() && extra > 0) {
					continue
				}
				t.Run(fmt.Sprint(method, "/", name, "/+", extra), func(t *testing.T) { test(t, variant{extra, form, method}) })
			}
		}
	}
}

func TestStartWithZeroGradient(t *testing.T) {
	eachVariant(t, func(t *testing.T, v variant) {
		k := v.op(directSum(diag(1, 2), mat.NewDense(2, 2, []float64{3, 2.5, 2.5, 3})))
		opts := v.options()
		opts.Start = v.start(4, true, 0, 1)
		for opts.Seed = range uint64(5) {
			solve(t, k, k, opts, 1e-12, 0.5, 1)
		}
	})
}

func checkUnstable(t *testing.T, r *eigen.Result, err error, name string, op linop.LinearOperator) {
	t.Helper()
	unstable, ok := errors.AsType[*eigen.UnstableError](err)
	if !ok || r != nil || unstable.Operator != name {
		t.Fatalf("got %v, %v; want an instability of %s", r, err, name)
	}
	x := mat.NewDense(len(unstable.Direction), 1, unstable.Direction)
	y := mat.NewDense(len(unstable.Direction), 1, nil)
	if err := op.Apply(y, x); err != nil {
		t.Fatal(err)
	}
	curvature := mat.Dot(x.ColView(0), y.ColView(0))
	if !(curvature < 0) || math.Abs(curvature-unstable.Curvature) > 1e-6*math.Abs(curvature) || math.Abs(x.Norm(2)-1) > 1e-12 {
		t.Errorf("the direction has curvature %g and norm %g; reported %g", curvature, x.Norm(2), unstable.Curvature)
	}
}

func TestInstability(t *testing.T) {
	eachVariant(t, func(t *testing.T, v variant) {
		good, bad := v.op(eye(3)), v.op(diag(-0.01, 1, 4))
		r, err := eigen.LREVP(t.Context(), good, bad, 1, new(v.options()))
		checkUnstable(t, r, err, "M", bad)
		r, err = eigen.LREVP(t.Context(), bad, good, 1, new(v.options()))
		checkUnstable(t, r, err, "K", bad)
	})
}

func TestUnstableMolecule(t *testing.T) {
	mol := loadMolecule(t, "h2_stretched_triplet")
	for _, method := range methods {
		for _, opts := range []eigen.Options{{}, {Gaps: mol.gaps}, {Precond: precond.Options{Kind: precond.Jacobi}}, {Precond: precond.Options{Kind: precond.None}}} {
			opts.Method = method
			r, err := eigen.LREVP(t.Context(), mol.k, mol.m, 3, &opts)
			checkUnstable(t, r, err, "M", mol.m)
		}
	}
}

func freeChain(n int) *mat.Dense {
	k := tridiag(n)
	k.Set(0, 0, 1)
	k.Set(n-1, n-1, 1)
	return k
}

func TestZeroMode(t *testing.T) {
	eachVariant(t, func(t *testing.T, v variant) {
		k, m := v.op(freeChain(4)), v.op(eye(4))
		for _, r := range []*eigen.Result{solve(t, k, m, v.options(), 1e-8, 0, 0.76536686), solve(t, m, k, v.options(), 1e-8, 0, 0.76536686)} {
			if !slices.Equal(r.ZeroMode, []bool{true, false}) || r.Residuals[0] > 1e-12 || r.Status != rgd.Converged {
				t.Errorf("zero modes %v, residuals %v, status %s", r.ZeroMode, r.Residuals, r.Status)
			}
		}
	})
}

func TestTinyRoot(t *testing.T) {
	eachVariant(t, func(t *testing.T, v variant) {
		solve(t, v.op(diag(1e-10, 1, 4)), v.op(eye(3)), v.options(), 1e-8, 1e-5, 1)
	})
}

func TestAsymmetry(t *testing.T) {
	eachVariant(t, func(t *testing.T, v variant) {
		_, err := eigen.LREVP(t.Context(), v.op(eye(2)), v.op(mat.NewDense(2, 2, []float64{2, 1, 1.01, 3})), 1, new(v.options()))
		found, ok := errors.AsType[*linop.NotSymmetricError](err)
		if !ok || !strings.HasPrefix(err.Error(), "M is not symmetric") || found.Asymmetry <= 0 || found.Asymmetry > 0.0101 {
			t.Errorf("got %v", err)
		}
		solve(t, v.op(eye(2)), v.op(mat.NewDense(2, 2, []float64{2, 1, 1 + 4e-16, 3})), v.options(), 1e-12, math.Sqrt((5-math.Sqrt(5))/2))
		_, err = eigen.Pencil(t.Context(), v.op(eye(2)), v.constraint(mat.NewDense(2, 2, []float64{2, 1, 1.01, -3}), 0), 1, 0, new(v.options()))
		if err == nil || !strings.HasPrefix(err.Error(), "A is not symmetric") {
			t.Errorf("got %v", err)
		}
	})
}

func TestDegenerateStart(t *testing.T) {
	eachVariant(t, func(t *testing.T, v variant) {
		k, opts := v.op(diag(1, 2, 3, 4, 5, 6)), v.options()
		for _, opts.Start = range []*mat.Dense{v.start(6, true, 3, 3), v.start(6, false, 2, 4), v.start(6, true, 5), mat.NewDense(12+2*v.extra, 3, nil)} {
			solve(t, k, k, opts, 1e-12, 1, 2)
		}
	})
}

func TestIterationCap(t *testing.T) {
	eachVariant(t, func(t *testing.T, v variant) {
		k, m, opts := v.op(tridiag(50)), v.op(eye(50)), v.options()
		opts.Precond.Kind, opts.MaxIterations = precond.None, 3
		r, err := eigen.LREVP(t.Context(), k, m, 2, &opts)
		stop, ok := errors.AsType[*rgd.StopError](err)
		if !ok || stop.Status != rgd.MaxIterations || r.Status != stop.Status || r.Iterations != 3 || r.Feasibility > 1e-12 {
			t.Fatalf("got %+v, %v", r, err)
		}
		for i, converged := range r.Converged {
			if converged || r.Residuals[i] <= 1e-8 {
				t.Errorf("root %d: flag %v, residual %g", i, converged, r.Residuals[i])
			}
		}
		opts.MaxIterations, opts.Start = 0, r.Vectors
		solve(t, k, m, opts, 1e-7, 0.061590117, 0.12312181)
	})
}

func TestFailingOperator(t *testing.T) {
	own := errors.New("disk full")
	faults := map[string]func(dst *mat.Dense) error{
		"NaN or infinity": func(dst *mat.Dense) error { dst.Set(1, 0, math.NaN()); return nil },
		"disk full":       func(*mat.Dense) error { return own },
		"panic: oops":     func(*mat.Dense) error { panic("oops") },
	}
	eachVariant(t, func(t *testing.T, v variant) {
		for cause, fault := range faults {
			before, calls, inner := runtime.NumGoroutine(), 0, v.op(tridiag(40))
			broken := linop.NewFunc(40+v.extra, func(dst, src *mat.Dense) error {
				if err := inner.Apply(dst, src); err != nil {
					return err
				}
				if calls++; calls == 3 {
					return fault(dst)
				}
				return nil
			})
			r, err := eigen.LREVP(t.Context(), inner, broken, 2, new(v.options()))
			failed, ok := errors.AsType[*linop.OperatorError](err)
			if !ok || r != nil || failed.Operator != "M" || calls != 3 || !strings.Contains(err.Error(), cause) || cause == "disk full" && !errors.Is(err, own) {
				t.Errorf("%s: got %v after %d calls", cause, err, calls)
			}
			for wait := 0; runtime.NumGoroutine() > before; wait++ {
				if time.Sleep(time.Millisecond); wait == 10000 {
					t.Fatal("a goroutine was left behind")
				}
			}
		}
	})
}

func TestUnreachableTolerance(t *testing.T) {
	eachVariant(t, func(t *testing.T, v variant) {
		k, opts := v.op(tridiag(20)), v.options()
		usual := solve(t, k, k, opts, 1e-12, tridiagValue(20, 1))
		opts.Tolerance = 1e-30
		r := solve(t, k, k, opts, 1e-13, tridiagValue(20, 1))
		if r.Status != rgd.RoundingLimit || r.Residuals[0] > 1e-11 || r.Iterations > 3*usual.Iterations+30 {
			t.Errorf("%s; at 1e-8 it took %d iterations", summary(r), usual.Iterations)
		}
	})
}

func TestRestartFromAnswer(t *testing.T) {
	eachVariant(t, func(t *testing.T, v variant) {
		k, opts := v.op(tridiag(20)), v.options()
		cold := solve(t, k, k, opts, 1e-12, tridiagValue(20, 1), tridiagValue(20, 2))
		opts.Start = cold.Vectors
		warm := solve(t, k, k, opts, 1e-12, cold.Values...)
		if t.Log(cold.Iterations, warm.Iterations); warm.Iterations > max(cold.Iterations, 4) {
			t.Errorf("%d iterations from the answer, %d from nothing", warm.Iterations, cold.Iterations)
		}
	})
}

func TestCountOfRoots(t *testing.T) {
	eachVariant(t, func(t *testing.T, v variant) {
		k := v.op(eye(3))
		solve(t, k, k, v.options(), 1e-14, 1, 1, 1)
		for count, want := range map[int]error{4 + v.extra: eigen.ErrTooManyRoots, 0: eigen.ErrOption, -1: eigen.ErrOption, math.MaxInt: eigen.ErrTooManyRoots} {
			if _, err := eigen.LREVP(t.Context(), k, k, count, new(v.options())); !errors.Is(err, want) {
				t.Errorf("k = %d: got %v", count, err)
			}
		}
	})
}

func TestStrengthsOfDoubleRoot(t *testing.T) {
	eachVariant(t, func(t *testing.T, v variant) {
		opts := v.options()
		opts.Dipole = mat.NewDense(3+v.extra, 1, nil)
		opts.Dipole.Set(0, 0, 1)
		opts.Dipole.Set(1, 0, 1)
		r := solve(t, v.op(diag(1, 1, 4)), v.op(diag(4, 4, 9)), opts, 1e-12, 2, 2)
		checkValues(t, []float64{floats.Sum(r.OscillatorStrengths)}, []float64{8.0 / 3}, 1e-7)
		x, y := r.Amplitudes()
		var xx, yy mat.Dense
		xx.Mul(x.T(), x)
		yy.Mul(y.T(), y)
		// With u = 2v, X = 3v/2 and Y = -v/2.
		if xx.Sub(&xx, &yy); !mat.EqualApprox(&xx, eye(2), 1e-12) || !mat.EqualApprox(x, scaled(-3, y), 1e-7) {
			t.Errorf("XᵀX - YᵀY = %v", mat.Formatted(&xx))
		}
	})
}

func TestSmallPencils(t *testing.T) {
	eachVariant(t, func(t *testing.T, v variant) {
		a, opts := v.constraint(diag(1, -1), 0), v.options()
		solvePencil(t, v.op(mat.NewDense(2, 2, []float64{2, 1, 1, 2})), a, 1, opts, 1e-12, math.Sqrt(3), -math.Sqrt(3))
		m := v.op(diag(3, -1))
		if r := solvePencil(t, m, a, 1, opts, 1e-12, 3, 1); r.Shift <= 1 || r.Shift >= 3 {
			t.Errorf("shift %g", r.Shift)
		}
		if _, err := eigen.Pencil(t.Context(), v.op(mat.NewDense(2, 2, []float64{0, 1, 1, 0})), a, 1, 1, &opts); !errors.Is(err, eigen.ErrNotDefinitePencil) {
			t.Errorf("got %v", err)
		}
		_, err := eigen.Pencil(t.Context(), v.op(tridiag(4)), v.constraint(eye(4), 1), 0, 1, &opts)
		if _, ok := errors.AsType[*manifold.EmptyError](err); !ok || !strings.Contains(err.Error(), "A has no negative eigenvalue") {
			t.Errorf("got %v", err)
		}
		opts.Shift = new(2.0)
		solvePencil(t, m, a, 1, opts, 1e-12, 3, 1)
		opts.Shift = new(4.0)
		_, err = eigen.Pencil(t.Context(), m, a, 1, 1, &opts)
		if _, ok := errors.AsType[*linop.NotDefiniteError](err); !ok {
			t.Errorf("got %v", err)
		}
	})
}

func TestDuplicateTriplets(t *testing.T) {
	b := sparsemat.NewBuilder(2, 2)
	b.Add(0, 0, 3)
	b.Add(0, 0, -1)
	b.Add(1, 1, 1)
	k := must(b.Build())
	solve(t, k, k, eigen.Options{}, 1e-14, 1, 2)
}

func TestLimitsReturnTheIterate(t *testing.T) {
	eachVariant(t, func(t *testing.T, v variant) {
		k, m := v.op(tridiag(60)), v.op(eye(60))
		check := func(ctx context.Context, opts eigen.Options, want rgd.Status) *eigen.Result {
			t.Helper()
			r, err := eigen.LREVP(ctx, k, m, 3, &opts)
			if stop, ok := errors.AsType[*rgd.StopError](err); !ok || stop.Status != want || r.Status != want {
				t.Fatalf("got %v, want %s", err, want)
			}
			if len(r.Values) != 3 || r.Values[0] < math.Sqrt(tridiagValue(60, 1))*(1-1e-12) || !(r.Feasibility <= 1e-12) || !slices.Contains(r.Converged, false) {
				t.Errorf("%s: %+v", want, r)
			}
			return r
		}
		expired, cancel := context.WithTimeout(t.Context(), -1)
		defer cancel()
		check(expired, v.options(), rgd.Timeout)

		ctx, interrupt := context.WithCancel(t.Context())
		defer interrupt()
		opts := v.options()
		opts.Callback = func(rgd.Progress) { interrupt() }
		if r := check(ctx, opts, rgd.Interrupted); r.Iterations > 1 {
			t.Errorf("%d iterations after the interrupt", r.Iterations)
		}
		opts = v.options()
		opts.MaxProducts = 18
		if r := check(t.Context(), opts, rgd.MaxProducts); r.Products["K"] > 18 {
			t.Errorf("products %v", r.Products)
		}
	})
}

func TestRootsThatExistOnlyByRounding(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	rank := func(r int) []float64 { return append(slices.Repeat([]float64{1}, r), make([]float64, 30-r)...) }
	m := dense(congruent(orthogonal(rng, 30), spectrum(rng, 30)))
	low := linop.NewDense(congruent(orthogonal(rng, 30), rank(3)))
	if r, err := eigen.Pencil(t.Context(), m, low, 1, 1, nil); r != nil || !errors.As(err, new(*manifold.EmptyError)) && !errors.Is(err, eigen.ErrTooManyRoots) {
		t.Errorf("a semidefinite A gave %+v, %v", r, err)
	}
	if r, err := eigen.LREVP(t.Context(), m, m, 4, &eigen.Options{Coupling: low}); !errors.Is(err, eigen.ErrTooManyRoots) {
		t.Errorf("a coupling of rank 3 gave %+v, %v", r, err)
	}
}

func TestZeroModesDoNotHideAnInstability(t *testing.T) {
	eachVariant(t, func(t *testing.T, v variant) {
		k, m := v.op(directSum(freeChain(4), eye(2))), v.op(directSum(eye(4), mat.NewDense(2, 2, []float64{2, 2.5, 2.5, 2})))
		opts := v.options()
		opts.Precond.Kind = precond.None
		r, err := eigen.LREVP(t.Context(), k, m, 1, &opts)
		checkUnstable(t, r, err, "M", m)
	})
}

func TestRootsFarApart(t *testing.T) {
	k := sparse(diag(1e-12, 1, 1e12))
	checkValues(t, must(eigen.LREVP(t.Context(), k, k, 3, nil)).Values, []float64{1e-12, 1, 1e12}, 1e-8)
}
