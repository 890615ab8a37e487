package eigen_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/eigen"
	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/precond"
	"github.com/istiefel/istiefel/rgd"
)

// manyRoots draws a problem with enough roots for locking and, with factors, for the Lanczos
// recurrence. Its ascending values may span four decades.
func manyRoots(t *testing.T, rng *rand.Rand) (values []float64, count int, form func(mat.Matrix) linop.LinearOperator, opts eigen.Options) {
	t.Helper()
	n := 100 + rng.IntN(100)
	values, count, form, opts.Seed = spectrum(rng, n), 9+rng.IntN(n/3), dense, rng.Uint64()
	switch rng.IntN(6) {
	case 0:
		form, opts.Precond.Kind = sparse, precond.IncompleteCholesky
	case 1:
		opts.Basis = count + 3 + rng.IntN(count)
	case 2:
		for i := range values {
			values[i] *= math.Min(math.Pow(10, 4*float64(i-count)/float64(count)), 1)
		}
	}
	t.Log(n, count, opts.Precond.Kind, opts.Basis, values[0])
	return values, count, form, opts
}

func TestRandomLREVPWithManyRoots(t *testing.T) {
	eachOfSeeds(t, *cases/5, func(t *testing.T, rng *rand.Rand) {
		values, count, form, opts := manyRoots(t, rng)
		k, m := planted(mixing(rng, len(values), 0.3), values, values)
		k, m = scaled(math.Pow(10, 40*rng.Float64()-20), k), scaled(math.Pow(10, 40*rng.Float64()-20), m)
		want := denseRoots(k, m)
		if rng.IntN(4) == 0 {
			opts.Start = must(eigen.LREVP(t.Context(), dense(k), dense(m), 1+rng.IntN(count), &eigen.Options{Tolerance: math.Pow(10, -4-6*rng.Float64())})).Vectors
		}
		solve(t, form(k), form(m), opts, 2e-8, want[:count]...)
	})
}

func TestRandomPencilWithManyRoots(t *testing.T) {
	eachOfSeeds(t, *cases/5, func(t *testing.T, rng *rand.Rand) {
		values, count, form, opts := manyRoots(t, rng)
		signs, pos := slices.Repeat([]float64{1}, len(values)), 0
		var positive, negative []float64
		for i, share := 0, []float64{0, 0.3, 1}[rng.IntN(3)]; i < len(values); i++ {
			if rng.Float64() < share {
				signs[i] = -1
			}
			switch {
			case i >= count:
			case signs[i] > 0:
				positive, pos = append(positive, values[i]), pos+1
			default:
				negative = append(negative, -values[i])
			}
		}
		s := mixing(rng, len(values), 0.3)
		solvePencil(t, form(congruent(s, values)), form(congruent(s, signs)), pos, opts, 2e-8, slices.Concat(positive, negative)...)
	})
}

// With factors, the columns grow like the roots, and the steps hardly at all.
func TestCostOfManyRoots(t *testing.T) {
	skipIfShort(t)
	k, m := grid(t, 2, 50)
	for _, count := range []int{50, 200} {
		for _, risk := range []float64{1e-4, 1} {
			r := must(eigen.LREVP(t.Context(), k, m, count, &eigen.Options{Risk: risk}))
			checkResponse(t, r, k, m, 1e-8)
			if r.Iterations > 10 || r.Products["K"] > 4*count+200 {
				t.Errorf("%d roots take %d iterations and %d products", count, r.Iterations, r.Products["K"])
			}
		}
	}
}

func TestLimitsEndARecurrence(t *testing.T) {
	const count = 40
	k, m := grid(t, 2, 30)
	best := math.Inf(1)
	for limit := 2*count + 20; ; limit += 16 {
		r, err := eigen.LREVP(t.Context(), k, m, count, &eigen.Options{MaxProducts: limit})
		if r == nil || r.Products["K"] > limit || r.Feasibility > 1e-12 || r.Objective > best*(1+1e-14) {
			t.Fatalf("limit %d, after the objective %g: %+v, %v", limit, best, r, err)
		}
		if best = r.Objective; !errors.As(err, new(*rgd.StopError)) {
			checkResponse(t, r, k, m, 1e-8)
			return
		}
	}
}

// A recurrence measures no residuals of its own, and some of its roots are at rounding level.
func TestProgressOfARecurrence(t *testing.T) {
	k, m := grid(t, 2, 40)
	var last rgd.Progress
	r, _ := eigen.LREVP(t.Context(), k, m, 60, &eigen.Options{MaxIterations: 3, Callback: func(p rgd.Progress) { last = p }})
	checkValues(t, last.Roots.Values, r.Values, 1e-9)
	converged := 0
	for i, residual := range r.Residuals {
		if seen := last.Roots.Residuals[i]; math.Abs(seen-residual) > 1e-3*residual+1e-11 {
			t.Errorf("root %d has the residual %g, but the callback saw %g", i, residual, seen)
		}
		if r.Converged[i] {
			converged++
		}
	}
	if converged < 20 || converged == 60 || last.Converged != converged {
		t.Errorf("%d roots have converged, and the callback saw %d", converged, last.Converged)
	}
}
