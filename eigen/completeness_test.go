package eigen_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/eigen"
	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/precond"
	"github.com/istiefel/istiefel/rgd"
	"github.com/istiefel/istiefel/sparsemat"
)

func evenly(n int, from, to float64) []float64 { return floats.Span(make([]float64, n), from, to) }

// pairOf returns M's block for two gaps a, with which K = a·I has the given root.
func pairOf(a, root float64) *mat.Dense {
	return mat.NewDense(2, 2, []float64{a, root*root/a - a, root*root/a - a, a})
}

// withGaps returns the operators of K = diag(M) and M, and the options that give their gaps.
func (v variant) withGaps(m *mat.Dense, tolerance float64) (kOp, mOp linop.LinearOperator, opts eigen.Options) {
	m = v.padded(m, larger)
	opts = v.options()
	opts.Gaps, opts.Tolerance = linop.NewDense(m).Diagonal(), tolerance
	return v.form(diag(opts.Gaps...)), v.form(m), opts
}

func TestRootJustBelowTheGaps(t *testing.T) {
	skipIfShort(t)
	gaps := evenly(298, 0.3, 3)
	eachVariant(t, func(t *testing.T, v variant) {
		k, m, opts := v.withGaps(directSum(diag(gaps...), pairOf(3, 0.295)), 1e-5)
		if r := solve(t, k, m, opts, 1e-7, 0.295, gaps[0], gaps[1]); !(r.Risk > 0 && r.Risk <= 1e-4) {
			t.Errorf("the risk is %g", r.Risk)
		}
	})
}

func TestFiveHiddenCopies(t *testing.T) {
	skipIfShort(t)
	block := diag(evenly(100, 0.3, 3)...)
	for range 5 {
		block = directSum(block, pairOf(6, 0.29))
	}
	eachVariant(t, func(t *testing.T, v variant) {
		k, m, opts := v.withGaps(block, 0)
		solve(t, k, m, opts, 1e-10, slices.Repeat([]float64{0.29}, 5)...)
	})
}

func TestInstabilityBehindDenseGaps(t *testing.T) {
	gaps := evenly(1500, 0, 1)
	for i, at := range gaps {
		gaps[i] = 0.3 + math.Sqrt(at)
	}
	coupling := -math.Sqrt(6.01 * 7.01)
	block := directSum(diag(gaps...), mat.NewDense(2, 2, []float64{6, coupling, coupling, 7}))
	for _, method := range methods {
		k, m, opts := variant{form: sparse, method: method}.withGaps(block, 1e-5)
		r, err := eigen.LREVP(t.Context(), k, m, 5, &opts)
		checkUnstable(t, r, err, "M", m)
	}
}

// The residuals' norms overlook the unknowns in small units. No success is also right.
func TestUnlikeUnitsWithoutAPreconditioner(t *testing.T) {
	skipIfShort(t)
	units, weights := slices.Repeat([]float64{1}, 30), slices.Repeat([]float64{1}, 30)
	for i := 0; i < 30; i += 3 {
		units[i], weights[i] = 1e-8, 1e16
	}
	var k mat.Dense
	k.Product(diag(units...), shiftedBy(tridiag(30), 0.5), diag(units...))
	eachVariant(t, func(t *testing.T, v variant) {
		opts := v.options()
		opts.Precond.Kind, opts.MaxIterations = precond.None, 300
		r, err := eigen.LREVP(t.Context(), v.op(&k), v.op(diag(weights...)), 2, &opts)
		if err == nil {
			checkValues(t, r.Values, []float64{math.Sqrt(tridiagValue(30, 1) + 0.5), math.Sqrt(tridiagValue(30, 2) + 0.5)}, 1e-8)
		} else if !errors.As(err, new(*rgd.StopError)) {
			t.Errorf("got %v", err)
		}
	})
}

// The start holds exact eigenvectors, and nothing but the completeness test can show the
// root below them. The risk is so high that the test's bound can be checked by counting.
func TestPlantedRootIsMissedWithinTheRisk(t *testing.T) {
	skipIfShort(t)
	const n, count, trials = 60, 3, 200
	gaps := evenly(n-2, 0.3, 3)
	k, m, opts := variant{form: hidden}.withGaps(directSum(diag(gaps...), pairOf(30, 0.29)), 1e-5)
	opts.Start = variant{}.start(n, true, 0, 1, 2)
	for _, risk := range []float64{1, 0.3, 0.1} {
		misses := 0
		for seed := range uint64(trials) {
			opts.Risk, opts.Seed = risk, seed
			r := must(eigen.LREVP(t.Context(), k, m, count, &opts))
			if r.Values[0] > 0.295 {
				misses++
			}
			if r.Risk > risk || risk == 1 && r.Risk != 1 {
				t.Fatalf("a risk of %g is reported for one of %g", r.Risk, risk)
			}
		}
		t.Logf("risk %g: %d of %d missed", risk, misses, trials)
		if risk == 1 && misses < trials || float64(misses) > risk*trials {
			t.Errorf("risk %g: %d of %d solves missed the root", risk, misses, trials)
		}
	}
}

func TestEachTypeOfAPencilIsTested(t *testing.T) {
	skipIfShort(t)
	values := append(evenly(300, 1, 9), evenly(300, 1.5, 9)...)
	signs := slices.Concat(slices.Repeat([]float64{1}, 300), slices.Repeat([]float64{-1}, 300))
	for _, c := range [][2]int{{1, 300}, {0, 301}} {
		start := mat.NewDense(600, 2, nil)
		start.Set(c[0], 0, 1)
		start.Set(c[1], 1, 1)
		for _, method := range methods {
			for _, form := range []func(mat.Matrix) linop.LinearOperator{sparse, hidden} {
				solvePencil(t, form(diag(values...)), form(diag(signs...)), 1, eigen.Options{Method: method, Start: start}, 1e-10, 1, -1.5)
			}
		}
	}
}

func TestLimitDuringTheTestIsUnverified(t *testing.T) {
	k, m, opts := variant{form: hidden}.withGaps(diag(evenly(300, 0.3, 3)...), 1e-5)
	opts.Start, opts.MaxProducts = variant{}.start(300, true, 0, 1, 2), 5
	r, err := eigen.LREVP(t.Context(), k, m, 3, &opts)
	if stop, ok := errors.AsType[*rgd.StopError](err); !ok || stop.Status != rgd.Unverified || r.Status != rgd.Unverified {
		t.Fatalf("got %v", err)
	}
	if slices.Contains(r.Converged, false) || r.Risk <= 1e-4 {
		t.Errorf("flags %v, risk %g", r.Converged, r.Risk)
	}
}

func TestMoreIterationsAreNeverWorse(t *testing.T) {
	skipIfShort(t)
	copies := make([]float64, 3000)
	for i := range copies {
		copies[i] = 1 + float64(i/8)/2
	}
	repeated := must(sparsemat.FromMatrix(mat.NewDiagDense(len(copies), copies)))
	gapsK, gapsM, gaps := variant{form: hidden}.withGaps(directSum(diag(evenly(100, 0.3, 3)...), pairOf(6, 0.29)), 1e-5)
	chain, one := sparse(freeChain(80)), sparse(eye(80))
	for name, c := range map[string]struct {
		call  func(*eigen.Options) (*eigen.Result, error)
		least float64
	}{
		"copies": {func(o *eigen.Options) (*eigen.Result, error) {
			return eigen.LREVP(t.Context(), repeated, repeated, 12, o)
		}, 14},
		"hidden root": {func(o *eigen.Options) (*eigen.Result, error) {
			o.Gaps, o.Tolerance = gaps.Gaps, gaps.Tolerance
			return eigen.LREVP(t.Context(), gapsK, gapsM, 2, o)
		}, 0.59},
		"zero mode": {func(o *eigen.Options) (*eigen.Result, error) { return eigen.LREVP(t.Context(), chain, one, 2, o) }, 2 * math.Sin(math.Pi/160)},
		"moving shift": {func(o *eigen.Options) (*eigen.Result, error) {
			return eigen.Pencil(t.Context(), sparse(shiftedBy(tridiag(80), 100)), one, 2, 0, o)
		}, 200 + tridiagValue(80, 1) + tridiagValue(80, 2)},
	} {
		for _, method := range methods {
			t.Run(fmt.Sprint(name, "/", method), func(t *testing.T) {
				previous := math.Inf(1)
				for _, limit := range []int{1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 13, 16, 20, 25, 32, 0} {
					r, err := c.call(&eigen.Options{Method: method, MaxIterations: limit})
					if r == nil || r.Objective > previous*(1+1e-13) {
						t.Fatalf("after %d iterations: %+v, %v; the objective had been %.15g", limit, r, err, previous)
					}
					if previous = r.Objective; err == nil {
						break
					}
				}
				checkValues(t, []float64{previous}, []float64{c.least}, 1e-8)
			})
		}
	}
}

func TestTinyRiskIsReached(t *testing.T) {
	k, m, gaps, roots := model(200)
	for _, opts := range []eigen.Options{{}, {Gaps: gaps}} {
		for _, opts.Risk = range []float64{1e-12, 1e-100, 1e-300} {
			if r := solve(t, dense(k), dense(m), opts, 1e-10, roots[0]); r.Risk > opts.Risk {
				t.Errorf("a risk of %g is reported for one of %g", r.Risk, opts.Risk)
			}
		}
	}
}

// The block's diagonal, and so its gaps, give no hint of its low root.
func TestRootHiddenFromTheGaps(t *testing.T) {
	v := variant{extra: 496}
	for _, lowest := range []float64{0.5, -0.01} {
		a := v.padded(directSum(diag(1, 2), mat.NewDense(2, 2, []float64{30, 30 - lowest, 30 - lowest, 30})), func(i int) float64 { return 4 + float64(i)/11 })
		k := sparse(a)
		eachSeed(t, func(t *testing.T, rng *rand.Rand) {
			count := 1 + rng.IntN(4)
			opts := eigen.Options{Gaps: linop.NewDense(a).Diagonal(), Tolerance: 1e-5, Seed: rng.Uint64()}
			if rng.IntN(3) == 0 {
				opts.Start = v.start(4, true, []int{0, 1, 4, 5}[:count]...)
			}
			if lowest > 0 {
				solve(t, k, k, opts, 1e-8, []float64{0.5, 1, 2, 4}[:count]...)
			} else if _, err := eigen.LREVP(t.Context(), k, k, count, &opts); !errors.As(err, new(*eigen.UnstableError)) {
				t.Errorf("k = %d, warm: %v: got %v", count, opts.Start != nil, err)
			}
		})
	}
}
