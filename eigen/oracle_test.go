package eigen_test

import (
	"encoding/json"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/eigen"
	"github.com/istiefel/istiefel/internal/testenv"
	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/loaders"
	"github.com/istiefel/istiefel/rgd"
	"github.com/istiefel/istiefel/sparsemat"
)

var methods = []eigen.Method{eigen.Subspace, eigen.BB, eigen.CG, eigen.Newton}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func diag(d ...float64) *mat.Dense { return mat.DenseCopyOf(mat.NewDiagDense(len(d), d)) }

func eye(n int) *mat.Dense { return diag(slices.Repeat([]float64{1}, n)...) }

// tridiag returns tridiag(-1, 2, -1).
func tridiag(n int) *mat.Dense {
	t := mat.NewDense(n, n, nil)
	for i := range n {
		t.Set(i, i, 2)
		if i > 0 {
			t.Set(i, i-1, -1)
			t.Set(i-1, i, -1)
		}
	}
	return t
}

func tridiagValue(n, j int) float64 {
	return 4 * math.Pow(math.Sin(float64(j)*math.Pi/float64(2*n+2)), 2)
}

func directSum(a, b *mat.Dense) *mat.Dense {
	n, m := a.RawMatrix().Rows, b.RawMatrix().Rows
	c := mat.NewDense(n+m, n+m, nil)
	c.Slice(0, n, 0, n).(*mat.Dense).Copy(a)
	c.Slice(n, n+m, n, n+m).(*mat.Dense).Copy(b)
	return c
}

func scaled(f float64, a *mat.Dense) *mat.Dense {
	var c mat.Dense
	c.Scale(f, a)
	return &c
}

func sparse(a mat.Matrix) linop.LinearOperator { return must(sparsemat.FromMatrix(a)) }

func dense(a mat.Matrix) linop.LinearOperator { return linop.NewDense(a) }

// hidden returns an operator that reveals nothing but its product.
func hidden(a mat.Matrix) linop.LinearOperator {
	n, _ := a.Dims()
	return linop.NewFunc(n, sparse(a).Apply)
}

var forms = map[string]func(mat.Matrix) linop.LinearOperator{"sparse": sparse, "dense": dense, "function": hidden}

func random(rng *rand.Rand, rows, cols int) *mat.Dense {
	g := mat.NewDense(rows, cols, nil)
	g.Apply(func(int, int, float64) float64 { return rng.NormFloat64() }, g)
	return g
}

func orthogonal(rng *rand.Rand, n int) *mat.Dense {
	var qr mat.QR
	var q mat.Dense
	qr.Factorize(random(rng, n, n))
	qr.QTo(&q)
	return &q
}

// congruent returns s·diag(d)·sᵀ, exactly symmetric.
func congruent(s mat.Matrix, d []float64) *mat.Dense {
	var sd, c, sym mat.Dense
	sd.Apply(func(_, j int, v float64) float64 { return v * d[j] }, s)
	c.Mul(&sd, s.T())
	sym.Add(&c, c.T())
	return scaled(0.5, &sym)
}

// inverseOf returns the inverse of a definite matrix, as a user's preconditioner.
func inverseOf(a *mat.Dense) linop.LinearOperator {
	var c mat.Cholesky
	n, _ := a.Dims()
	if !c.Factorize(mat.NewSymDense(n, mat.DenseCopyOf(a).RawMatrix().Data)) {
		panic("the matrix is not definite")
	}
	return linop.NewFunc(n, func(dst, src *mat.Dense) error { return c.SolveTo(dst, src) })
}

// denseRoots returns all roots of a definite LREVP, from LAPACK: the singular
// values of the product of the two Cholesky factors.
func denseRoots(k, m *mat.Dense) []float64 {
	factor := func(a *mat.Dense) *mat.TriDense {
		var c mat.Cholesky
		var u mat.TriDense
		if !c.Factorize(mat.NewSymDense(a.RawMatrix().Rows, mat.DenseCopyOf(a).RawMatrix().Data)) {
			panic("the oracle's matrix is not definite")
		}
		c.UTo(&u)
		return &u
	}
	var product mat.Dense
	var svd mat.SVD
	product.Mul(factor(k), factor(m).T())
	svd.Factorize(&product, mat.SVDNone)
	values := svd.Values(nil)
	slices.Reverse(values)
	return values
}

func checkValues(t *testing.T, got, want []float64, rtol float64) {
	t.Helper()
	if len(got) != len(want) {
		t.Fatalf("got %d values, want %d", len(got), len(want))
	}
	for i := range want {
		if !(math.Abs(got[i]-want[i]) <= rtol*math.Abs(want[i])) {
			t.Fatalf("value %d is %.15g, want %.15g to %g\nall: %v", i, got[i], want[i], rtol, got)
		}
	}
}

// checkPairs recomputes a successful result's feasibility and residuals from its vectors.
func checkPairs(t *testing.T, r *eigen.Result, m, a linop.LinearOperator, pos int, tol float64) {
	t.Helper()
	n, k := r.Vectors.Dims()
	mx, ax := mat.NewDense(n, k, nil), mat.NewDense(n, k, nil)
	if m.Apply(mx, r.Vectors) != nil || a.Apply(ax, r.Vectors) != nil || !r.Status.Success() || slices.Contains(r.Converged, false) {
		t.Fatalf("status %s, flags %v", r.Status, r.Converged)
	}
	var gram mat.Dense
	gram.Mul(r.Vectors.T(), ax)
	for j, value := range r.Values {
		if r.ZeroMode != nil && r.ZeroMode[j] {
			for i := range k {
				gram.Set(i, j, 0)
				gram.Set(j, i, 0)
			}
			continue
		}
		gram.Set(j, j, gram.At(j, j)-math.Copysign(1, float64(pos-j)-0.5))
		var residual mat.VecDense
		residual.AddScaledVec(mx.ColView(j), -value, ax.ColView(j))
		size := residual.Norm(2) / (math.Abs(value) * mat.Norm(ax.ColView(j), 2))
		if r.Status == rgd.Converged && !(r.Residuals[j] <= tol && size <= 1.5*tol) {
			t.Errorf("root %d is called converged with residual %g, recomputed %g", j, r.Residuals[j], size)
		}
		if value != 0 && size > 10*r.Residuals[j]+tol {
			t.Errorf("root %d has residual %g, but %g is reported", j, size, r.Residuals[j])
		}
	}
	if e := gram.Norm(2); !(e <= 1e-12 && r.Feasibility <= 1e-12) {
		t.Errorf("feasibility %g, reported as %g", e, r.Feasibility)
	}
}

func checkResponse(t *testing.T, r *eigen.Result, k, m linop.LinearOperator, tol float64) {
	t.Helper()
	n, _ := k.Dims()
	checkPairs(t, r, linop.NewBlockDiagonal(k, m), linop.NewSwap(n), len(r.Values), tol)
}

// solve returns a successful LREVP's result, checked against want.
func solve(t *testing.T, k, m linop.LinearOperator, opts eigen.Options, rtol float64, want ...float64) *eigen.Result {
	t.Helper()
	r, err := eigen.LREVP(t.Context(), k, m, len(want), &opts)
	if err != nil {
		t.Fatal(err)
	}
	checkValues(t, r.Values, want, rtol)
	checkResponse(t, r, k, m, max(opts.Tolerance, 1e-8))
	return r
}

// solvePencil is solve for a pencil.
func solvePencil(t *testing.T, m, a linop.LinearOperator, pos int, opts eigen.Options, rtol float64, want ...float64) *eigen.Result {
	t.Helper()
	r, err := eigen.Pencil(t.Context(), m, a, pos, len(want)-pos, &opts)
	if err != nil {
		t.Fatal(err)
	}
	checkValues(t, r.Values, want, rtol)
	checkPairs(t, r, m, a, pos, max(opts.Tolerance, 1e-8))
	return r
}

type reference struct {
	K, M, A     string
	Leading     int
	Pos, Neg    int
	Eigenvalues []float64
	Strengths   []float64 `json:"oscillator_strengths"`
	Rtol        float64
}

type references struct {
	LREVP, Pencil []json.RawMessage
	Response      map[string]reference
}

func loadReferences(t *testing.T) (all references) {
	t.Helper()
	if err := json.Unmarshal(must(os.ReadFile(testenv.Data(t, "references.json"))), &all); err != nil {
		t.Fatal(err)
	}
	return all
}

// decode reads one case. Its keys "K" and "k" differ only in case, which encoding/json ignores.
func decode(t *testing.T, raw json.RawMessage) (c reference) {
	t.Helper()
	var fields map[string]json.RawMessage
	if err := json.Unmarshal(raw, &fields); err != nil {
		t.Fatal(err)
	}
	delete(fields, "k")
	if err := json.Unmarshal(must(json.Marshal(fields)), &c); err != nil {
		t.Fatal(err)
	}
	return c
}

func load(t *testing.T, name string) mat.Matrix {
	t.Helper()
	return must(loaders.Load(t.Context(), testenv.Data(t, name), nil))
}

func loadLeading(t *testing.T, name string, n int) linop.LinearOperator {
	t.Helper()
	return must(must(sparsemat.FromMatrix(load(t, name))).Leading(n))
}

type molecule struct {
	k, m   linop.LinearOperator
	gaps   []float64
	dipole *mat.Dense
}

func loadMolecule(t *testing.T, name string) molecule {
	t.Helper()
	file := func(part string) *mat.Dense { return load(t, "response/"+name+"/"+part+".npy").(*mat.Dense) }
	return molecule{dense(file("K")), dense(file("M")), mat.Col(nil, 0, file("gaps")), file("dipole")}
}
