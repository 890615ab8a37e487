package eigen_test

import (
	"errors"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/eigen"
	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/precond"
)

var cases = flag.Int("cases", 100, "number of seeds of each property test")

func eachSeed(t *testing.T, test func(*testing.T, *rand.Rand)) {
	t.Helper()
	eachOfSeeds(t, *cases, test)
}

// eachSeedAndMethod is eachSeed for subspace, and with a fifth of the seeds for each other method.
func eachSeedAndMethod(t *testing.T, test func(*testing.T, *rand.Rand, eigen.Method)) {
	t.Helper()
	for _, method := range methods {
		count := *cases
		if method != eigen.Subspace {
			count /= 5
		}
		t.Run(string(method), func(t *testing.T) {
			eachOfSeeds(t, count, func(t *testing.T, rng *rand.Rand) { test(t, rng, method) })
		})
	}
}

// eachOfSeeds is eachSeed for another number of seeds.
func eachOfSeeds(t *testing.T, count int, test func(*testing.T, *rand.Rand)) {
	t.Helper()
	if testing.Short() {
		count /= 10
	}
	sideBySide(count, func(seed int) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) { test(t, rand.New(rand.NewPCG(uint64(seed), 1))) })
	})
}

// skipIfShort leaves a test of many solves out of the runs under the race detector and the portable kernels.
func skipIfShort(t *testing.T) {
	t.Helper()
	if testing.Short() {
		t.Skip("takes many solves")
	}
}

// sideBySide runs jobs 0 to count-1 on all cores, which a small solve cannot use by itself.
func sideBySide(count int, job func(int)) {
	// Their live heap is tiny, so at the default pace the collector would take a third of the time.
	defer debug.SetGCPercent(debug.SetGCPercent(800))
	var taken atomic.Int64
	var workers sync.WaitGroup
	for range runtime.GOMAXPROCS(0) {
		workers.Go(func() {
			for i := int(taken.Add(1)); i <= count; i = int(taken.Add(1)) {
				job(i - 1)
			}
		})
	}
	workers.Wait()
}

// spectrum returns n ascending positive values: spread, clustered or repeated.
func spectrum(rng *rand.Rand, n int) []float64 {
	values, kind := []float64{1}, rng.IntN(5)
	for len(values) < n {
		step := 6 * rng.ExpFloat64() / float64(n+5)
		switch r := rng.Float64(); {
		case kind == 1 && r < 0.5, kind == 2 && r < 0.93:
			step = 0
		case kind == 3 && r < 0.6:
			step = math.Pow(10, -2-10*rng.Float64())
		}
		values = append(values, values[len(values)-1]*(1+step))
	}
	return values
}

// mixing returns a well-conditioned matrix: full, nearly diagonal, or of hidden
// blocks, and perhaps with badly scaled rows.
func mixing(rng *rand.Rand, n int, decades float64) *mat.Dense {
	s := eye(n)
	switch rng.IntN(3) {
	case 0:
		s = orthogonal(rng, n)
	case 1:
		for lo := 0; lo < n; {
			size := 1 + rng.IntN(min(n-lo, 8))
			s.Slice(lo, lo+size, lo, lo+size).(*mat.Dense).Copy(orthogonal(rng, size))
			lo += size
		}
	default:
		s.Add(s, scaled(0.2/math.Sqrt(float64(n)), random(rng, n, n)))
	}
	s.PermuteRows(rng.Perm(n), false)
	if rng.IntN(2) == 0 {
		s.PermuteCols(rng.Perm(n), false)
	}
	rows := make([]float64, n)
	for i := range rows {
		rows[i] = math.Pow(10, decades*(rng.Float64()-0.5))
	}
	s.Mul(mat.NewDiagDense(n, rows), mat.DenseCopyOf(s))
	return s
}

// planted returns K = S·diag(kd)·Sᵀ and M = S⁻ᵀ·diag(md)·S⁻¹, whose roots are √(kd·md).
func planted(s *mat.Dense, kd, md []float64) (k, m *mat.Dense) {
	var inverse mat.Dense
	if err := inverse.Inverse(s); err != nil {
		panic(err)
	}
	return congruent(s, kd), congruent(inverse.T(), md)
}

// presentation draws a form of operator, a metric, and the spread of row scales that it can take.
func presentation(t *testing.T, rng *rand.Rand, method eigen.Method) (form func(mat.Matrix) linop.LinearOperator, opts eigen.Options, decades float64) {
	t.Helper()
	name := []string{"sparse", "sparse", "dense", "function"}[rng.IntN(4)]
	opts.Method, opts.Seed, decades = method, rng.Uint64(), 0.3
	if name != "function" {
		opts.Precond.Kind = []precond.Kind{precond.Auto, precond.Auto, precond.Jacobi, precond.IncompleteCholesky, precond.Multigrid, precond.None}[rng.IntN(6)]
		if opts.Precond.Kind != precond.None && rng.IntN(3) == 0 {
			decades = 4
		}
	}
	if method == eigen.BB && (name == "function" || opts.Precond.Kind == precond.None) {
		opts.MaxIterations = 200_000 // its steps grow faster than the root of the condition number
	}
	t.Log(name, opts.Precond.Kind, decades)
	return forms[name], opts, decades
}

func drawSize(rng *rand.Rand) (n, k int) {
	n = 1 + rng.IntN([]int{8, 40, 130}[rng.IntN(3)])
	return n, 1 + rng.IntN(min(n, []int{4, 12, n}[rng.IntN(3)]))
}

func TestRandomLREVP(t *testing.T) {
	eachSeedAndMethod(t, func(t *testing.T, rng *rand.Rand, method eigen.Method) {
		n, count := drawSize(rng)
		form, opts, decades := presentation(t, rng, method)
		values := spectrum(rng, n)
		k, m := planted(mixing(rng, n, decades), values, values)
		k, m = scaled(math.Pow(10, 20*rng.Float64()-10), k), scaled(math.Pow(10, 20*rng.Float64()-10), m)
		want := denseRoots(k, m)
		if opts.Precond.Kind == "" && rng.IntN(2) == 0 {
			opts.Gaps = linop.NewDense(k).Diagonal()
		}
		if rng.IntN(4) == 0 && count < n {
			// A warm start that lacks the lowest root.
			all := must(eigen.LREVP(t.Context(), dense(k), dense(m), count+1, nil))
			opts.Start = all.Vectors.Slice(0, 2*n, 1, count+1).(*mat.Dense)
			if want[count]/want[0] < 1.01 {
				opts.Start = nil
			}
		}
		t.Log(n, count, opts.Gaps != nil, opts.Start != nil)
		solve(t, form(k), form(m), opts, 2e-8, want[:count]...)
	})
}

func TestRandomLREVPByDescent(t *testing.T) {
	eachSeed(t, func(t *testing.T, rng *rand.Rand) {
		n := 1 + rng.IntN(30)
		count, values := 1+rng.IntN(min(n, 5)), spectrum(rng, n)
		k, m := planted(mixing(rng, n, 1), values, values)
		a, b := math.Pow(10, 20*rng.Float64()-10), math.Pow(10, 20*rng.Float64()-10)
		k, m = scaled(a, k), scaled(b, m)
		opts := eigen.Options{Method: methods[1+rng.IntN(3)], Seed: rng.Uint64()}
		t.Log(n, count, opts.Method)
		solve(t, sparse(k), sparse(m), opts, 2e-8, denseRoots(k, m)[:count]...)
	})
}

func TestRandomZeroModes(t *testing.T) {
	eachSeedAndMethod(t, func(t *testing.T, rng *rand.Rand, method eigen.Method) {
		n, count := drawSize(rng)
		form, opts, _ := presentation(t, rng, method)
		values, nulls := spectrum(rng, n), 1+rng.IntN(min(n, 6))
		singular := slices.Clone(values)
		clear(singular[:nulls])
		k, m := planted(mixing(rng, n, 0.3), singular, values)
		if opts.Precond.Kind == "" && rng.IntN(2) == 0 {
			opts.Gaps = linop.NewDense(m).Diagonal()
		}
		if rng.IntN(2) == 0 {
			k, m = m, k
		}
		t.Log(n, count, nulls, opts.Gaps != nil)
		r := solve(t, form(k), form(m), opts, 2e-8, singular[:count]...)
		for i, zero := range r.ZeroMode {
			if zero != (i < nulls) || zero && r.Residuals[i] > 1e-11 {
				t.Errorf("zero modes %v, residuals %v; want %d", r.ZeroMode, r.Residuals, nulls)
			}
		}
	})
}

func TestRandomInstabilities(t *testing.T) {
	eachSeedAndMethod(t, func(t *testing.T, rng *rand.Rand, method eigen.Method) {
		n, count := drawSize(rng)
		form, opts, decades := presentation(t, rng, method)
		values := spectrum(rng, n)
		indefinite := slices.Clone(values)
		indefinite[rng.IntN(n)] = -math.Pow(10, -6*rng.Float64())
		bad, good := planted(mixing(rng, n, decades), indefinite, values)
		if opts.Precond.Kind == "" && rng.IntN(2) == 0 {
			opts.Gaps = linop.NewDense(good).Diagonal()
		}
		if rng.IntN(2) == 0 {
			r, err := eigen.LREVP(t.Context(), form(bad), form(good), count, &opts)
			checkUnstable(t, r, err, "K", dense(bad))
		} else {
			r, err := eigen.LREVP(t.Context(), form(good), form(bad), count, &opts)
			checkUnstable(t, r, err, "M", dense(bad))
		}
	})
}

func TestRandomPencils(t *testing.T) {
	eachSeedAndMethod(t, func(t *testing.T, rng *rand.Rand, method eigen.Method) {
		n, count := drawSize(rng)
		form, opts, decades := presentation(t, rng, method)
		positives := []int{0, 1, n / 2, n - 1, n}[rng.IntN(5)]
		pos := min(max(rng.IntN(count+1), count-(n-positives)), positives)
		// Roots of positive type lie above centre, the others below.
		centre := []float64{0, 0, 3.7, -11.3}[rng.IntN(4)]
		up, down := spectrum(rng, n), spectrum(rng, n)
		md, ad := make([]float64, n), make([]float64, n)
		var want []float64
		for i := range n {
			value, wanted := centre+up[i], i < pos
			if ad[i] = 1; i >= positives {
				value, wanted, ad[i] = centre-down[i-positives], i-positives < count-pos, -1
			}
			if md[i] = value * ad[i]; wanted {
				want = append(want, value)
			}
		}
		s := mixing(rng, n, decades)
		t.Log(n, positives, pos, count-pos, centre)
		solvePencil(t, form(congruent(s, md)), form(congruent(s, ad)), pos, opts, 2e-8, want...)
	})
}

func TestRandomIndefinitePencils(t *testing.T) {
	eachSeedAndMethod(t, func(t *testing.T, rng *rand.Rand, method eigen.Method) {
		n := 2 + rng.IntN(40)
		md, ad := spectrum(rng, n), make([]float64, n)
		for i := range ad {
			ad[i] = float64(1 - 2*(i%2))
		}
		md[0] = -md[1] * (1.1 + rng.Float64()) // a root of positive type below one of negative type
		s := mixing(rng, n, 0.3)
		form, opts, _ := presentation(t, rng, method)
		if r, err := eigen.Pencil(t.Context(), form(congruent(s, md)), form(congruent(s, ad)), 1, 1, &opts); !errors.Is(err, eigen.ErrNotDefinitePencil) {
			t.Errorf("got %+v, %v", r, err)
		}
	})
}

// A scaling by powers of four is exact, so it may change nothing but the exponents.
func TestUnitsDoNotMatter(t *testing.T) {
	skipIfShort(t)
	rng := rand.New(rand.NewPCG(3, 4))
	values := spectrum(rng, 200)
	s := eye(200)
	s.Add(s, scaled(0.01, random(rng, 200, 200)))
	k, m := planted(s, values, values)
	for name, form := range forms {
		for _, opts := range []eigen.Options{{}, {Gaps: values}} {
			plain := solve(t, form(k), form(m), opts, 1e-8, values[:5]...)
			for _, e := range [][2]int{{100, 100}, {-100, -100}, {100, -100}, {-200, 0}, {300, -60}} {
				r := must(eigen.LREVP(t.Context(), form(scaled(math.Ldexp(1, e[0]), k)), form(scaled(math.Ldexp(1, e[1]), m)), 5, &opts))
				for i := range r.Values {
					r.Values[i] = math.Ldexp(r.Values[i], -(e[0]+e[1])/2)
				}
				if checkValues(t, r.Values, plain.Values, 1e-13); r.Status != plain.Status || r.Iterations != plain.Iterations || r.Products["K"] != plain.Products["K"] {
					t.Errorf("%s, exponents %v: %s; unscaled: %s", name, e, summary(r), summary(plain))
				}
			}
		}
	}
}

func TestHighMultiplicity(t *testing.T) {
	skipIfShort(t)
	values := make([]float64, 600)
	for i := range values {
		values[i] = 1 + float64(i/20)
	}
	for name, form := range forms {
		for _, count := range []int{8, 20, 30} {
			k := form(diag(values...))
			r := solve(t, k, k, eigen.Options{}, 1e-12, values[:count]...)
			if noted := strings.Contains(strings.Join(r.Notes, ""), "cluster"); noted != (count != 20) {
				t.Errorf("%s, k = %d: notes %q", name, count, r.Notes)
			}
		}
	}
}

// Roots many orders of magnitude apart may end at the rounding limit, but are
// as accurate as the matrices' own rounding allows.
func TestRandomIllConditioned(t *testing.T) {
	eachSeedAndMethod(t, func(t *testing.T, rng *rand.Rand, method eigen.Method) {
		n, count := drawSize(rng)
		values, decades := spectrum(rng, n), 4+7*rng.Float64()
		kd, want := slices.Clone(values), make([]float64, n)
		for i, small := 0, 1+rng.IntN(min(n, []int{3, n}[rng.IntN(2)])); i < small; i++ {
			kd[i] *= math.Pow(10, -decades*(1-float64(i/2*2)/float64(small)))
		}
		s := mixing(rng, n, 0.3)
		k, m := planted(s, kd, values)
		opts := eigen.Options{Method: method, Seed: rng.Uint64()}
		form, pencil := sparse, rng.IntN(2) == 0
		if rng.IntN(2) == 0 {
			opts.Preconditioner, opts.PreconditionerM = inverseOf(k), inverseOf(m)
			form, opts.InnerTolerance = hidden, 0.1 // so that products are kept, and the metric is still H
		}
		t.Log(n, count, decades, pencil)
		r, err := eigen.LREVP(t.Context(), form(k), form(m), count, &opts)
		for i := range want {
			want[i] = math.Sqrt(kd[i] * values[i])
		}
		if pencil {
			opts.PreconditionerM = nil
			r, err = eigen.Pencil(t.Context(), form(k), form(congruent(s, slices.Repeat([]float64{1}, n))), count, 0, &opts)
			want = kd
		}
		if err != nil {
			t.Fatal(err)
		}
		for i, value := range r.Values {
			noise := 1e3 * 0x1p-52 * slices.Max(kd) / kd[i]
			if !(math.Abs(value/want[i]-1) <= 1e-8+noise) || r.Residuals[i] > 1e-8+10*noise || r.Feasibility > 1e-12 {
				t.Fatalf("root %d is %g, want %g; residual %g; %s", i, value, want[i], r.Residuals[i], summary(r))
			}
		}
	})
}
