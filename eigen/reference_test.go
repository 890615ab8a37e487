package eigen_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"path"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/eigen"
	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/precond"
	"github.com/istiefel/istiefel/rgd"
)

func summary(r *eigen.Result) string {
	return fmt.Sprintf("%s, %d iterations, products %v, %s, residual %.1e, feasibility %.1e, %v + %v",
		r.Status, r.Iterations, r.Products, r.Preconditioner, slices.Max(r.Residuals), r.Feasibility, r.Setup, r.Solve)
}

func TestReferenceLREVP(t *testing.T) {
	for _, raw := range loadReferences(t).LREVP {
		c := decode(t, raw)
		k, m := loadLeading(t, c.K, c.Leading), loadLeading(t, c.M, c.Leading)
		for _, method := range methods {
			if testing.Short() && method != eigen.Subspace {
				continue
			}
			t.Run(fmt.Sprint(path.Base(c.K), "/", len(c.Eigenvalues), "/", method), func(t *testing.T) {
				t.Log(summary(solve(t, k, m, eigen.Options{Method: method}, c.Rtol, c.Eigenvalues...)))
			})
		}
	}
}

func TestReferencePencils(t *testing.T) {
	for _, raw := range loadReferences(t).Pencil {
		c := decode(t, raw)
		m, a := loadLeading(t, c.M, c.Leading), loadLeading(t, c.A, c.Leading)
		for _, method := range methods {
			if testing.Short() && method != eigen.Subspace {
				continue
			}
			t.Run(fmt.Sprint(path.Base(c.M), "/", method), func(t *testing.T) {
				t.Log(summary(solvePencil(t, m, a, c.Pos, eigen.Options{Method: method}, c.Rtol, c.Eigenvalues...)))
			})
		}
	}
}

func TestPaperLREVP(t *testing.T) {
	c := decode(t, loadReferences(t).LREVP[0])
	k, m := loadLeading(t, c.K, c.Leading), loadLeading(t, c.M, c.Leading)
	for _, run := range []struct {
		name       string
		opts       eigen.Options
		iterations int
	}{
		{"default", eigen.Options{}, 25},
		{"jacobi", eigen.Options{Precond: precond.Options{Kind: precond.Jacobi}}, 100},
		{"ichol", eigen.Options{Precond: precond.Options{Kind: precond.IncompleteCholesky}}, 100},
		{"amg", eigen.Options{Precond: precond.Options{Kind: precond.Multigrid}}, 100},
		{"bb", eigen.Options{Method: eigen.BB}, 300},
		{"cg", eigen.Options{Method: eigen.CG}, 300},
		{"newton", eigen.Options{Method: eigen.Newton}, 40},
	} {
		t.Run(run.name, func(t *testing.T) {
			if testing.Short() && run.name != "default" {
				t.Skip("slow")
			}
			r := solve(t, k, m, run.opts, c.Rtol, c.Eigenvalues...)
			if t.Log(summary(r)); r.Iterations > run.iterations || r.Status != rgd.Converged {
				t.Errorf("want convergence within %d iterations", run.iterations)
			}
		})
	}
	for method, iterations := range map[eigen.Method]int{eigen.BB: 70, eigen.Subspace: 25} {
		r := must(eigen.LREVP(t.Context(), k, m, 4, &eigen.Options{Method: method, GradientRatio: 1e-9}))
		checkValues(t, r.Values, c.Eigenvalues, c.Rtol)
		if t.Log(method, summary(r)); r.Iterations > iterations || r.Feasibility > 1e-12 {
			t.Errorf("want at most %d iterations", iterations)
		}
	}
}

func TestMoleculesMissNoRoot(t *testing.T) {
	seeds := uint64(20)
	if testing.Short() {
		seeds = 1
	}
	for _, name := range []string{"water", "na2", "silane"} {
		t.Run(name, func(t *testing.T) {
			want, mol := loadReferences(t).Response[name], loadMolecule(t, name)
			for k := 1; k <= 12; k++ {
				cuts := k < 12 && want.Eigenvalues[k]-want.Eigenvalues[k-1] < 1e-9
				for seed := range seeds {
					km, mm := linop.NewCounting(mol.k), linop.NewCounting(mol.m)
					r := must(eigen.LREVP(t.Context(), km, mm, k, &eigen.Options{Gaps: mol.gaps, Dipole: mol.dipole, Tolerance: 1e-5, Seed: seed}))
					checkValues(t, r.Values, want.Eigenvalues[:k], 1e-8)
					checkResponse(t, r, mol.k, mol.m, 1e-5)
					if r.Products["K"] != km.Columns() || r.Products["M"] != mm.Columns() || k == 6 && max(km.Columns(), mm.Columns()) > 96 {
						t.Errorf("k = %d, seed %d: products %v, counted %d and %d", k, seed, r.Products, km.Columns(), mm.Columns())
					}
					if noted := strings.Contains(strings.Join(r.Notes, ""), "cluster"); noted != cuts {
						t.Errorf("k = %d, seed %d: notes %q, but cutting a cluster is %v", k, seed, r.Notes, cuts)
					}
					if got, sum := floats.Sum(r.OscillatorStrengths), floats.Sum(want.Strengths[:k]); !cuts && math.Abs(got-sum) > 1e-4 {
						t.Errorf("k = %d, seed %d: strengths sum to %g, want %g", k, seed, got, sum)
					}
					if k == 6 && seed == 0 {
						t.Log(summary(r))
					}
				}
			}
		})
	}
}

// Exact eigenvectors that leave out a root have no gradient towards it.
func TestWarmStartsMissNoRoot(t *testing.T) {
	for _, name := range []string{"water", "na2", "silane"} {
		t.Run(name, func(t *testing.T) {
			want, mol := loadReferences(t).Response[name].Eigenvalues, loadMolecule(t, name)
			exact := must(eigen.LREVP(t.Context(), mol.k, mol.m, 12, &eigen.Options{Tolerance: 1e-11})).Vectors
			eachSeed(t, func(t *testing.T, rng *rand.Rand) {
				k := 1 + rng.IntN(8)
				start := mat.NewDense(2*len(mol.gaps), k, nil)
				for j, i := range rng.Perm(k + rng.IntN(4))[:k] {
					start.SetCol(j, mat.Col(nil, i, exact))
				}
				gaps := [][]float64{mol.gaps, mol.gaps, nil}[rng.IntN(3)]
				solve(t, mol.k, mol.m, eigen.Options{Gaps: gaps, Tolerance: 1e-5, Start: start, Seed: rng.Uint64()}, 1e-8, want[:k]...)
			})
			cold := solve(t, mol.k, mol.m, eigen.Options{Gaps: mol.gaps, Tolerance: 1e-5}, 1e-8, want[:6]...)
			warm := solve(t, mol.k, mol.m, eigen.Options{Gaps: mol.gaps, Tolerance: 1e-5, Start: cold.Vectors}, 1e-8, want[:6]...)
			if t.Log(cold.Products, warm.Products); 3*warm.Products["K"] > 2*cold.Products["K"] {
				t.Error("a restart from the answer saves too little")
			}
		})
	}
}
