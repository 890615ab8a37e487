package eigen_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/eigen"
	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/loaders"
	"github.com/istiefel/istiefel/rgd"
)

// These inputs invite a plausible but wrong answer.

func shiftedBy(a *mat.Dense, s float64) *mat.Dense {
	var c mat.Dense
	c.Add(a, scaled(s, eye(a.RawMatrix().Rows)))
	return &c
}

// The gaps model the diagonal block well and the three chains badly, and the
// triple root of those lies below all of its roots.
func TestMultipleRootThatTheGapsDamp(t *testing.T) {
	chain, lowest := tridiag(40), math.Sqrt(tridiagValue(40, 1)*(tridiagValue(40, 1)+0.5))
	easy := make([]float64, 150)
	for i := range easy {
		easy[i] = lowest * (1.5 + float64(i)/40)
	}
	thrice := func(a *mat.Dense) *mat.Dense { return directSum(directSum(a, a), directSum(a, diag(easy...))) }
	k, m := sparse(thrice(chain)), sparse(thrice(shiftedBy(chain, 0.5)))
	gaps := append(slices.Repeat([]float64{math.Sqrt(5)}, 120), easy...)
	for seed := range uint64(max(1, *cases/15)) {
		if solve(t, k, m, eigen.Options{Gaps: gaps, Tolerance: 1e-5, Seed: seed}, 1e-7, lowest, lowest, lowest); testing.Short() {
			break
		}
	}
}

// Subtracting the lowest eigenvalue leaves errors of ε·‖K‖ where the diagonal is far smaller.
func TestZeroModeOfAShiftedMolecule(t *testing.T) {
	file := func(name string) *mat.Dense {
		return must(loaders.Load(t.Context(), "../testdata/water/"+name+".npy", nil)).(*mat.Dense)
	}
	k, m, gaps := file("K"), file("M"), mat.Col(nil, 0, file("gaps"))
	var spectrum mat.EigenSym
	spectrum.Factorize(mat.NewSymDense(len(gaps), mat.DenseCopyOf(k).RawMatrix().Data), false)
	lowest := spectrum.Values(nil)[0]
	want := denseRoots(shiftedBy(k, 1e-11-lowest), m)[:3]
	want[0] = 0
	for _, noise := range []float64{-1e-14, 0, 1e-14} {
		for _, opts := range []eigen.Options{{}, {Gaps: gaps, Tolerance: 1e-5}} {
			solve(t, dense(shiftedBy(k, noise-lowest)), dense(m), opts, 1e-8, want...)
		}
	}
}

func TestFusedCasidaWithSidesOfUnequalSize(t *testing.T) {
	k, m := tridiag(50), eye(50)
	var a, b mat.Dense
	a.Add(scaled(0.5, m), scaled(0.5, k))
	b.Sub(scaled(0.5, m), scaled(0.5, k))
	r := must(eigen.FusedCasida(t.Context(), 50, casidaProduct(&a, &b), 2, nil))
	checkValues(t, r.Values, []float64{0.061590117, 0.12312181}, 1e-7)
}

func TestAsymmetryThatTheStartHardlyMeets(t *testing.T) {
	v := variant{extra: 500}
	wide := func(i int) float64 { return 5 + 20*float64(i) }
	k, m := hidden(v.padded(eye(2), wide)), hidden(v.padded(mat.NewDense(2, 2, []float64{2, 1, 1.01, 3}), wide))
	for seed := range uint64(4) {
		_, err := eigen.LREVP(t.Context(), k, m, 1, &eigen.Options{Tolerance: 1e-5, Seed: seed})
		if found, ok := errors.AsType[*linop.NotSymmetricError](err); !ok || found.Operator != "M" {
			t.Errorf("seed %d: got %v", seed, err)
		}
	}
}

func TestShiftThatDwarfsTheRoots(t *testing.T) {
	for _, shift := range []float64{-1e8, -1e15, -1e100} {
		solvePencil(t, sparse(tridiag(200)), sparse(eye(200)), 2, eigen.Options{Shift: &shift}, 1e-10, tridiagValue(200, 1), tridiagValue(200, 2))
	}
	solvePencil(t, sparse(diag(1, 2, 1)), sparse(diag(1, 1, 1e-12)), 3, eigen.Options{}, 1e-9, 1, 2, 1e12)

	solvePencil(t, sparse(directSum(diag(-1000), tridiag(200))), sparse(eye(201)), 2, eigen.Options{}, 1e-9, -1000, tridiagValue(200, 1))
	eachVariant(t, func(t *testing.T, v variant) {
		solvePencil(t, v.op(diag(1e-10, 1, 4)), v.constraint(eye(3), 1), 2, v.options(), 1e-8, 1e-10, 1)
	})

	// Here every definite shift does, which must not pass for the rounding limit.
	r, err := eigen.Pencil(t.Context(), sparse(directSum(diag(-1e12), tridiag(200))), sparse(eye(201)), 2, 0, nil)
	if err == nil || r.Status != rgd.Stalled || !slices.Equal(r.Converged, []bool{true, false}) {
		t.Errorf("got %+v, %v", r, err)
	}
}

// The roots are 0, so that no tolerance relative to them keeps the test's level apart from them.
func TestSingularPencilFromProducts(t *testing.T) {
	for _, n := range []int{6, 10, 20} {
		m := freeChain(n)
		for parts := 1; parts <= 3; parts, m = parts+1, directSum(m, freeChain(n)) {
			for count := 1; count <= parts; count++ {
				for seed := range uint64(3) {
					r, err := eigen.Pencil(t.Context(), hidden(m), hidden(eye(parts*n)), count, 0, &eigen.Options{Seed: seed})
					if err != nil || floats.Norm(r.Values, math.Inf(1)) > 1e-14 {
						t.Errorf("%d chains of %d, k = %d, seed %d: %+v, %v", parts, n, count, seed, r, err)
					}
				}
			}
		}
	}
}

// From products alone, the one tiny negative eigenvalue of A takes hundreds of times n.
func TestRareSignOfADenseMatrix(t *testing.T) {
	const n = 200
	values := floats.LogSpan(make([]float64, n), 1, 1e-10)
	values[n-1] *= -1
	a := congruent(orthogonal(rand.New(rand.NewPCG(1, 1)), n), values)
	r := must(eigen.Pencil(t.Context(), dense(eye(n)), dense(a), 0, 1, nil))
	if checkValues(t, r.Values, []float64{-1e10}, 1e-5); r.Products["A"] > 100*n {
		t.Error(summary(r))
	}
}
