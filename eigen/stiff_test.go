package eigen_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/eigen"
	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/precond"
	"github.com/istiefel/istiefel/rgd"
)

// consistentMass returns tridiag(1, 4, 1)/6.
func consistentMass(n int) *mat.Dense {
	m := scaled(-1.0/6, tridiag(n))
	m.Add(m, eye(n))
	return m
}

// tie adds a spring between two unknowns.
func tie(k *mat.Dense, i, j int, stiffness float64) *mat.Dense {
	for _, at := range [][2]int{{i, j}, {j, i}} {
		k.Set(at[0], at[0], k.At(at[0], at[0])+stiffness)
		k.Set(at[0], at[1], k.At(at[0], at[1])-stiffness)
	}
	return k
}

func noted(r *eigen.Result, words string) bool {
	return slices.ContainsFunc(r.Notes, func(note string) bool { return strings.Contains(note, words) })
}

// givesUp reports whether an operator without entries, and so without a preconditioner, has led to no success.
func (v variant) givesUp(err error) bool {
	_, stored := v.form(eye(1)).(linop.Stored)
	return !stored && errors.As(err, new(*rgd.StopError))
}

// briefly returns the options with few iterations, since a solve that gives up would use them all.
func (v variant) briefly() *eigen.Options {
	return &eigen.Options{Method: v.method, MaxIterations: 1000}
}

func TestPenaltySupports(t *testing.T) {
	eachVariant(t, func(t *testing.T, v variant) {
		k := tridiag(5)
		k.Set(0, 0, 1e30)
		k.Set(4, 4, 1e30)
		// Without a preconditioner, rounding decides whether a condition number of 1e30 is overcome.
		if _, err := eigen.Pencil(t.Context(), v.op(k), v.constraint(consistentMass(5), 1), 1, 0, v.briefly()); v.givesUp(err) && v.extra > 0 {
			return
		}
		inner := tridiagValue(3, 1)
		if r := solvePencil(t, v.op(k), v.constraint(consistentMass(5), 1), 1, v.options(), 1e-12, inner/(1-inner/6)); r.Status != rgd.Converged {
			t.Error(summary(r))
		}
	})
}

func TestATieThatRoundingCannotTellFromAZeroMode(t *testing.T) {
	eachVariant(t, func(t *testing.T, v variant) {
		r, err := eigen.LREVP(t.Context(), v.op(tie(tridiag(4), 1, 2, 1e14)), v.op(eye(4)), 1, v.briefly())
		if v.givesUp(err) {
			return
		} else if err != nil {
			t.Fatal(err)
		}
		if r.ZeroMode[0] && !noted(r, "cannot tell") || !r.ZeroMode[0] && math.Abs(r.Values[0]-0.618) > 0.01 {
			t.Errorf("%v with the notes %q", r.Values, r.Notes)
		}
	})
}

func TestAStiffTieEndsAtTheRoundingLimit(t *testing.T) {
	skipIfShort(t)
	eachVariant(t, func(t *testing.T, v variant) {
		// The odd modes have the two unknowns alike, and the second is that of a half with a fixed end.
		want := []float64{math.Sqrt(tridiagValue(60, 1)), math.Sqrt(tridiagValue(29, 1)), math.Sqrt(tridiagValue(60, 3))}
		r, err := eigen.LREVP(t.Context(), v.op(tie(tridiag(60), 29, 30, 1e11)), v.op(eye(60)), 3, v.briefly())
		if v.givesUp(err) {
			return
		} else if err != nil {
			t.Fatal(err, r.Values, r.Residuals)
		}
		if checkValues(t, r.Values, want, 1e-3); r.Status != rgd.RoundingLimit || !noted(r, "ill-conditioned") {
			t.Errorf("%s with the notes %q", summary(r), r.Notes)
		}
	})
}

// hydrogen returns the Hamiltonian and the overlap of normalized s-type Gaussians with the exponents 0.02·ratio^i.
func hydrogen(n int, ratio float64) (h, s *mat.Dense) {
	h, s = mat.NewDense(n, n, nil), mat.NewDense(n, n, nil)
	for i := range n {
		for j := range n {
			a, b := 0.02*math.Pow(ratio, float64(i)), 0.02*math.Pow(ratio, float64(j))
			overlap := math.Pow(2*math.Sqrt(a*b)/(a+b), 1.5)
			s.Set(i, j, overlap)
			h.Set(i, j, overlap*(3*(a*b)/(a+b)-2*math.Sqrt((a+b)/math.Pi)))
		}
	}
	return h, s
}

func TestAnIllConditionedOverlap(t *testing.T) {
	eachVariant(t, func(t *testing.T, v variant) {
		h, s := hydrogen(24, 1.4)
		r, err := eigen.Pencil(t.Context(), v.op(h), v.constraint(s, 1), 1, 0, v.briefly())
		if v.givesUp(err) {
			return
		} else if err != nil {
			t.Fatal(err)
		}
		checkValues(t, r.Values, []float64{-0.49997}, 2e-5)
	})
}

func TestRootsOfManyDecades(t *testing.T) {
	eachVariant(t, func(t *testing.T, v variant) {
		want := []float64{1e-24, 3e-20, 1e-15, 2e-15, 1e-9, 1e-4, 1}
		solvePencil(t, v.op(diag(append(want, 5)...)), v.constraint(eye(8), 1), len(want), v.options(), 1e-8, want...)
	})
}

// network returns the Laplacian of a connected graph with random weights, and a banded mass.
func network(rng *rand.Rand, n int) (k, m *mat.Dense) {
	k = mat.NewDense(n, n, nil)
	for i := 1; i < n; i++ {
		tie(k, i, max(i-1-rng.IntN(3), 0), 0.5+rng.Float64())
		if j := rng.IntN(n); j != i && rng.IntN(4) == 0 {
			tie(k, i, j, rng.Float64())
		}
	}
	return k, consistentMass(n)
}

// pencilRoots returns all roots of two definite matrices.
func pencilRoots(k, m *mat.Dense) []float64 {
	var inverse mat.Dense
	if err := inverse.Inverse(m); err != nil {
		panic(err)
	}
	roots := denseRoots(k, &inverse)
	for i, root := range roots {
		roots[i] = root * root
	}
	return roots
}

// reduced returns zᵀ·a·z, exactly symmetric.
func reduced(a *mat.Dense, z mat.Matrix) *mat.Dense {
	var c, sum mat.Dense
	c.Product(z.T(), a, z)
	sum.Add(&c, c.T())
	return scaled(0.5, &sum)
}

// storedWay draws a stored form, and options with one of the preconditioners that the entries give.
func storedWay(t *testing.T, rng *rand.Rand, method eigen.Method) (func(mat.Matrix) linop.LinearOperator, eigen.Options) {
	t.Helper()
	name, opts := []string{"sparse", "sparse", "dense"}[rng.IntN(3)], eigen.Options{Method: method, Seed: rng.Uint64()}
	opts.Precond.Kind = []precond.Kind{precond.Auto, precond.Auto, precond.Auto, precond.Jacobi, precond.IncompleteCholesky, precond.Multigrid}[rng.IntN(6)]
	t.Log(name, opts.Precond.Kind)
	return forms[name], opts
}

// drawModel returns a size and a number of roots.
func drawModel(rng *rand.Rand) (n, count int) {
	n = 4 + rng.IntN([]int{12, 100}[rng.IntN(2)])
	return n, 1 + rng.IntN(min(n/2, 12))
}

func TestRandomPenaltySupports(t *testing.T) {
	eachSeedAndMethod(t, func(t *testing.T, rng *rand.Rand, method eigen.Method) {
		n, count := drawModel(rng)
		form, opts := storedWay(t, rng, method)
		k, m := network(rng, n)
		order, fixed := rng.Perm(n), 1+rng.IntN(n/2)
		free := mat.NewDense(n, n-fixed, nil)
		for j, i := range order {
			if j < fixed {
				k.Set(i, i, math.Pow(10, 16+24*rng.Float64()))
			} else {
				free.Set(i, j-fixed, 1)
			}
		}
		t.Log(n, count, fixed)
		want, r := pencilRoots(reduced(k, free), reduced(m, free))[:count], (*eigen.Result)(nil)
		if rng.IntN(3) > 0 {
			r = solvePencil(t, form(k), form(m), count, opts, 1e-9, want...)
		} else {
			r = solve(t, form(k), form(eye(n)), opts, 1e-9, denseRoots(reduced(k, free), eye(n-fixed))[:count]...)
		}
		if r.Status != rgd.Converged {
			t.Errorf("supports cost no digits, but: %s", summary(r))
		}
	})
}

func TestRandomPenaltyTies(t *testing.T) {
	eachSeedAndMethod(t, func(t *testing.T, rng *rand.Rand, method eigen.Method) {
		n, count := drawModel(rng)
		form, opts := []func(mat.Matrix) linop.LinearOperator{sparse, dense}[rng.IntN(2)], eigen.Options{Method: method, Seed: rng.Uint64()}
		k, m := network(rng, n)
		k.Add(k, scaled(0.1, eye(n)))
		order, ties, penalty := rng.Perm(n), 1+rng.IntN(n/2), math.Pow(10, 6+5*rng.Float64())
		joined := mat.NewDense(n, n-ties, nil)
		for j, i := range order {
			joined.Set(i, j%(n-ties), 1)
		}
		want := pencilRoots(reduced(k, joined), reduced(m, joined))[:count]
		for j := range ties {
			tie(k, order[j], order[j+n-ties], penalty)
		}
		t.Log(n, count, ties, penalty)
		r, err := eigen.Pencil(t.Context(), form(k), form(m), count, 0, &opts)
		if err != nil {
			t.Fatal(err)
		}
		checkValues(t, r.Values, want, 100/penalty+100*penalty*0x1p-52)
	})
}

func TestRandomIllConditionedOverlaps(t *testing.T) { eachSeedAndMethod(t, checkIllConditionedOverlap) }

// In these, k cuts through copies of a root, of which an earlier one has a far larger rounding error than the last.
func TestTheLevelClearsTheRoundingOfEveryCopy(t *testing.T) {
	for _, seed := range []uint64{712, 846, 1269, 2688} {
		checkIllConditionedOverlap(t, rand.New(rand.NewPCG(seed, 1)), eigen.Subspace)
	}
}

func checkIllConditionedOverlap(t *testing.T, rng *rand.Rand, method eigen.Method) {
	n, count := drawModel(rng)
	// The functions of a basis S are nearly dependent, though the lowest roots need little of that.
	decades, values, weights := 6+6*rng.Float64(), spectrum(rng, n), slices.Repeat([]float64{1}, n)
	entries := make([]float64, n)
	for i := range values {
		if values[i] -= 1.37; i >= count {
			weights[i] = math.Pow(10, -decades*float64(i+1-count)/float64(n-count))
		}
		entries[i] = values[i] * weights[i]
	}
	s, form := orthogonal(rng, n), []func(mat.Matrix) linop.LinearOperator{sparse, dense}[rng.IntN(2)]
	t.Log(n, count, decades)
	r, err := eigen.Pencil(t.Context(), form(congruent(s, entries)), form(congruent(s, weights)), count, 0, &eigen.Options{Method: method, Seed: rng.Uint64()})
	// Beyond the condition number that the manual names, copies of the last root may defeat the
	// completeness test. The values must be right all the same.
	atLimit := decades > 11 && count < n && values[count] == values[count-1]
	if excused := atLimit && r != nil && r.Status == rgd.Unverified; err != nil && !excused {
		t.Fatal(err)
	}
	// Rounding the entries moves the root of the least weight, which may be tied with a wanted one.
	for i, value := range r.Values {
		if !(math.Abs(value-values[i]) <= 1e-8+10*math.Pow(10, decades)*0x1p-52) {
			t.Fatalf("got %v, want %v", r.Values, values[:count])
		}
	}
}

func TestRandomRootsOfManyDecades(t *testing.T) {
	eachSeedAndMethod(t, func(t *testing.T, rng *rand.Rand, method eigen.Method) {
		var k, m *mat.Dense
		var want []float64
		for range 2 + rng.IntN(6) {
			partK, partM := network(rng, 2+rng.IntN([]int{3, 30}[rng.IntN(2)]))
			partK.Add(partK, partM)
			scale := math.Pow(10, 40*rng.Float64()-20)
			for _, root := range pencilRoots(partK, partM) {
				want = append(want, scale*root)
			}
			if partK = scaled(scale, partK); k != nil {
				partK, partM = directSum(k, partK), directSum(m, partM)
			}
			k, m = partK, partM
		}
		slices.Sort(want)
		count := 1 + rng.IntN(min(len(want), 25))
		form, opts := storedWay(t, rng, method)
		t.Log(len(want), count, want[0], want[count-1])
		solvePencil(t, form(k), form(m), count, opts, 1e-9, want[:count]...)
	})
}
