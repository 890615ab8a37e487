package eigen_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"runtime/debug"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/eigen"
	"github.com/istiefel/istiefel/gallery"
	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/rgd"
)

// boundAmong returns a bound that is clear of all the ascending roots, and how many lie below it.
func boundAmong(rng *rand.Rand, roots []float64) (bound float64, count int) {
	count = rng.IntN(len(roots) + 1)
	for count > 0 && count < len(roots) && roots[count]-roots[count-1] < 1e-5*math.Abs(roots[count]) {
		count++
	}
	switch count {
	case 0:
		return roots[0] - math.Abs(roots[0])/2, 0
	case len(roots):
		return roots[count-1] + math.Abs(roots[count-1]), count
	}
	return roots[count-1] + (0.05+0.9*rng.Float64())*(roots[count]-roots[count-1]), count
}

// checkBelow checks a result for a bound, which may have no roots. m and a are the whole pencil's.
func checkBelow(t *testing.T, r *eigen.Result, err error, m, a linop.LinearOperator, want []float64) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
	checkValues(t, r.Values, want, 2e-8)
	if !(r.Risk <= 1e-4) || len(r.Residuals) != len(want) || len(r.Converged) != len(want) || (r.Vectors == nil) != (len(want) == 0) {
		t.Fatalf("risk %g, %d residuals, %d flags", r.Risk, len(r.Residuals), len(r.Converged))
	}
	if len(want) > 0 {
		checkPairs(t, r, m, a, len(want), 1e-8)
	}
}

func TestRandomLREVPBelow(t *testing.T) {
	eachSeedAndMethod(t, func(t *testing.T, rng *rand.Rand, method eigen.Method) {
		n, _ := drawSize(rng)
		form, opts, decades := presentation(t, rng, method)
		values := spectrum(rng, n)
		k, m := planted(mixing(rng, n, decades), values, values)
		if opts.Precond.Kind == "" && rng.IntN(2) == 0 {
			opts.Gaps = linop.NewDense(k).Diagonal()
		}
		bound, count := boundAmong(rng, values)
		most := 0
		if rng.IntN(3) == 0 {
			most = 1 + rng.IntN(n+3)
			count = min(count, most)
		}
		opts.Below = &bound
		t.Log(n, count, most, opts.Gaps != nil)
		r, err := eigen.LREVP(t.Context(), form(k), form(m), most, &opts)
		checkBelow(t, r, err, linop.NewBlockDiagonal(dense(k), dense(m)), linop.NewSwap(n), values[:count])
	})
}

// The bound may lie beyond all roots of positive type, or before the shift.
func TestRandomPencilBelow(t *testing.T) {
	eachSeedAndMethod(t, func(t *testing.T, rng *rand.Rand, method eigen.Method) {
		n, _ := drawSize(rng)
		form, opts, _ := presentation(t, rng, method)
		pos, offset := 1+rng.IntN(n), []float64{0, -20.5, 0.7}[rng.IntN(3)]
		entries, signs, roots := spectrum(rng, n), slices.Repeat([]float64{-1}, n), make([]float64, pos)
		for i := range entries {
			if i < pos {
				signs[i], roots[i] = 1, entries[i]+offset
			}
			entries[i] += offset * signs[i]
		}
		s := mixing(rng, n, 0.3)
		m, a := congruent(s, entries), congruent(s, signs)
		bound, count := boundAmong(rng, roots)
		opts.Below = &bound
		t.Log(n, pos, count, offset)
		r, err := eigen.Pencil(t.Context(), form(m), form(a), 0, 0, &opts)
		checkBelow(t, r, err, dense(m), dense(a), roots[:count])
	})
}

func TestBelowCountsAHiddenRootAndAZeroMode(t *testing.T) {
	eachVariant(t, func(t *testing.T, v variant) {
		opts := v.options()
		opts.Below, opts.Start = new(1.5), v.start(4, true, 0, 1)
		k := v.op(directSum(diag(1, 2), mat.NewDense(2, 2, []float64{3, 2.5, 2.5, 3})))
		checkValues(t, must(eigen.LREVP(t.Context(), k, k, 0, &opts)).Values, []float64{0.5, 1}, 1e-12)

		opts.Below, opts.Start = new(1.0), nil
		r := must(eigen.LREVP(t.Context(), v.op(freeChain(4)), v.op(eye(4)), 0, &opts))
		checkValues(t, r.Values, []float64{0, math.Sqrt(2 - math.Sqrt2)}, 1e-12)
		if !slices.Equal(r.ZeroMode, []bool{true, false}) {
			t.Errorf("the zero modes are %v", r.ZeroMode)
		}
	})
}

func TestBelowOnRanks(t *testing.T) {
	k, m, gaps, roots := model(60)
	results, errs := onRanks(unevenRanks, func(r rank) (*eigen.Result, error) {
		opts := eigen.Options{Partition: r.Partition, Gaps: gaps[r.Offset : r.Offset+r.rows], Below: new((roots[8] + roots[9]) / 2)}
		return eigen.LREVP(t.Context(), r.rowsOf(k), r.rowsOf(m), 0, &opts)
	})
	if err := errors.Join(errs...); err != nil {
		t.Fatal(err)
	}
	for _, r := range results {
		checkValues(t, r.Values, roots[:9], 1e-12)
	}
	_, errs = onRanks(unevenRanks, func(r rank) (*eigen.Result, error) {
		return eigen.LREVP(t.Context(), r.rowsOf(k), r.rowsOf(m), 0, &eigen.Options{Partition: r.Partition, Below: new(1 + float64(r.id))})
	})
	if !errors.Is(errs[0], eigen.ErrOption) || !strings.Contains(errs[0].Error(), "bound") {
		t.Errorf("unequal bounds give %v", errs[0])
	}
}

// Not knowing the number of roots costs little more than knowing it.
func TestCostOfBelow(t *testing.T) {
	skipIfShort(t)
	k, m := grid(t, 2, 50)
	known := must(eigen.LREVP(t.Context(), k, m, 101, nil))
	r := must(eigen.LREVP(t.Context(), k, m, 0, &eigen.Options{Below: new((known.Values[99] + known.Values[100]) / 2)}))
	checkValues(t, r.Values, known.Values[:100], 1e-12)
	if r.Products["K"] > known.Products["K"]*5/4 {
		t.Errorf("%d products, against %d", r.Products["K"], known.Products["K"])
	}
	for name, mol := range stableMolecules(t) {
		known := mol.solve(t.Context(), 21, eigen.Options{})
		r := mol.solve(t.Context(), 0, eigen.Options{Below: new(known.Values[20] * (1 - 1e-4))})
		calls, columns := spent(r)
		knownCalls, knownColumns := spent(known)
		// The first calls are narrow, since the number of roots is not known.
		if columns > knownColumns*3/2 || calls > 3*knownCalls {
			t.Errorf("%s: %v calls and %v columns, against %v and %v", name, calls, columns, knownCalls, knownColumns)
		}
	}
}

func TestBelowWithoutRoots(t *testing.T) {
	k := sparse(tridiag(20))
	r := must(eigen.LREVP(t.Context(), k, k, 0, &eigen.Options{Below: new(0.01), Dipole: mat.NewDense(20, 3, nil)}))
	x, y := r.Amplitudes()
	if r.Status != rgd.Converged || len(r.Values)+len(r.OscillatorStrengths)+len(r.ZeroMode) > 0 || r.Vectors != nil || x != nil || y != nil {
		t.Errorf("%+v", r)
	}
}

func TestBadBounds(t *testing.T) {
	k := sparse(tridiag(20))
	for want, opts := range map[string]eigen.Options{
		"not finite": {Below: new(math.NaN())}, "above 0": {Below: new(0.0)},
		"gradient ratio": {Below: new(1.0), GradientRatio: 1e-6}, "too small": {Below: new(3.0), Basis: 6},
	} {
		if _, err := eigen.LREVP(t.Context(), k, k, 0, &opts); !errors.Is(err, eigen.ErrOption) || !strings.Contains(err.Error(), want) {
			t.Errorf("want %q, got %v", want, err)
		}
	}
	if _, err := eigen.Pencil(t.Context(), k, k, 0, 1, &eigen.Options{Below: new(1.0)}); !errors.Is(err, eigen.ErrOption) {
		t.Errorf("a bound beside roots of negative type gives %v", err)
	}
}

func TestBelowBeyondTheMemory(t *testing.T) {
	k := must(gallery.GridK(2, 150))
	defer debug.SetMemoryLimit(debug.SetMemoryLimit(100 << 20))
	if _, err := eigen.LREVP(t.Context(), k, k, 0, &eigen.Options{Below: new(4.0)}); !errors.Is(err, eigen.ErrTooManyRoots) {
		t.Errorf("got %v", err)
	}
}
