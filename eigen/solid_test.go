package eigen_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/eigen"
	"github.com/istiefel/istiefel/gallery"
	"github.com/istiefel/istiefel/precond"
	"github.com/istiefel/istiefel/sparsemat"
)

// vibrationRoots returns all λ of K·x = λM·x, from LAPACK: the eigenvalues of L⁻¹·K·L⁻ᵀ, for M = L·Lᵀ.
func vibrationRoots(k, m *sparsemat.CSR) []float64 {
	n, _ := k.Dims()
	var factor mat.Cholesky
	var root, inverse mat.TriDense
	factor.Factorize(mat.NewSymDense(n, m.Dense().RawMatrix().Data))
	factor.LTo(&root)
	if err := inverse.InverseTri(&root); err != nil {
		panic(err)
	}
	var reduced mat.Dense
	var all mat.EigenSym
	reduced.Product(&inverse, k.Dense(), inverse.T())
	all.Factorize(mat.NewSymDense(n, reduced.RawMatrix().Data), false)
	return all.Values(nil)
}

func TestSolidsWithMultigrid(t *testing.T) {
	const count = 10
	for _, name := range []string{"solid", "free-solid"} {
		t.Run(name, func(t *testing.T) {
			k := must(gallery.Lookup(name + "-k:6x4x3")).(*sparsemat.CSR)
			m := must(gallery.Lookup(name + "-m:6x4x3")).(*sparsemat.CSR)
			r, err := eigen.Pencil(t.Context(), k, m, count, 0, &eigen.Options{Precond: precond.Options{Kind: precond.Multigrid}})
			if err != nil {
				t.Fatal(err)
			}
			if r.Preconditioner != string(precond.Multigrid) || len(r.Values) != count {
				t.Fatalf("%d roots with %s", len(r.Values), r.Preconditioner)
			}
			want := vibrationRoots(k, m)
			for i, got := range r.Values {
				if !(math.Abs(got-want[i]) < 1e-10*want[count-1]) {
					t.Errorf("root %d is %.15g, want %.15g", i, got, want[i])
				}
			}
			checkPairs(t, r, k, m, count, 1e-8)
		})
	}
}

func TestSolidHeldByPenalties(t *testing.T) {
	const count, face = 4, 3 * 5 * 4 // the unknowns at x = 0 come first
	k := must(gallery.Lookup("free-solid-k:6x4x3")).(*sparsemat.CSR)
	m := must(gallery.Lookup("free-solid-m:6x4x3")).(*sparsemat.CSR)
	n, _ := k.Dims()
	springs := sparsemat.NewBuilder(n, n)
	for i := range face {
		springs.Add(i, i, 1e30)
	}
	want := vibrationRoots(must(gallery.Lookup("solid-k:6x4x3")).(*sparsemat.CSR), must(gallery.Lookup("solid-m:6x4x3")).(*sparsemat.CSR))
	opts := eigen.Options{MaxIterations: 60, Precond: precond.Options{Kind: precond.Multigrid}}
	solvePencil(t, must(sparsemat.Combine(1, k, 1, must(springs.Build()))), m, count, opts, 1e-10, want[:count]...)
}
