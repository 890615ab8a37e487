package main

import (
	"fmt"
	"math"
	"math/cmplx"
	"runtime/debug"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/loaders"
)

// banded returns a Matrix Market file, as inFolder takes it, with the given diagonal and those above it.
func banded(n int, symmetry string, diagonals ...complex128) string {
	var entries []string
	for offset, v := range diagonals {
		for i := 1; i+offset <= n; i++ {
			entries = append(entries, fmt.Sprintf("%d %d %v %v", i, i+offset, real(v), imag(v)))
		}
	}
	return fmt.Sprintf("%%%%MatrixMarket matrix coordinate complex %s;%d %[2]d %d;%s", symmetry, n, len(entries), strings.Join(entries, ";"))
}

// complexProblems has A and B of SLEPc's example 55, and matrices whose roots are known.
// twisted is tridiag(-1, 2, -1) after a change of each unknown's phase.
func complexProblems() map[string]string {
	const a, b = -0.1 + 0.2i, 1 + 0.5i
	files := map[string]string{
		"twisted": banded(30, "hermitian", 2, -0.6+0.8i), "halfi": banded(30, "symmetric", 0.5i), "one": banded(30, "hermitian", 1),
		"lopsided": banded(30, "symmetric", 2, 1i), "phases": "%%MatrixMarket matrix array complex general;30 1" + strings.Repeat(";0.6 0.8", 30),
	}
	for _, n := range []int{24, 90} {
		files[fmt.Sprint("a", n)] = banded(n, "hermitian", 4.5, cmplx.Conj(b), cmplx.Conj(a))
		files[fmt.Sprint("b", n)] = banded(n, "symmetric", 2+0.2i, b)
	}
	return files
}

var example55 = []float64{2.1749538626, 2.2462577116, 2.3571922159}

func readComplex(t *testing.T, spec string) columns {
	t.Helper()
	re, im, err := loaders.LoadComplex(t.Context(), spec, nil)
	if must(t, err); im == nil {
		t.Fatalf("%s is real", spec)
	}
	return columns{mat.DenseCopyOf(re), mat.DenseCopyOf(im)}
}

func TestComplexHardCase(t *testing.T) {
	inFolder(t, complexProblems())
	r := ask(t, 0, "lrevp a24 b24 --casida -k 3 --vectors z.mtx --amplitudes xy.mat")
	near(t, r.Eigenvalues, 1e-9, example55...)
	a, b, z, xy := readComplex(t, "a24"), readComplex(t, "b24"), readComplex(t, "z.mtx"), readComplex(t, "xy.mat")
	if !mat.Equal(z.re, xy.re) || !mat.Equal(z.im, xy.im) {
		t.Error("the vectors are not the amplitudes")
	}
	for root, value := range r.Eigenvalues {
		var residual, norm float64
		for i := range 24 {
			x, y := z.at(i, root), z.at(24+i, root)
			p, q := -complex(value, 0)*x, complex(value, 0)*y
			for j := range 24 {
				p += a.at(i, j)*z.at(j, root) + b.at(i, j)*z.at(24+j, root)
				q += cmplx.Conj(b.at(i, j))*z.at(j, root) + cmplx.Conj(a.at(i, j))*z.at(24+j, root)
			}
			residual, norm = max(residual, cmplx.Abs(p), cmplx.Abs(q)), norm+squaredModulus(x)-squaredModulus(y)
		}
		top := r.Largest[root][0]
		if residual > 1e-7 || math.Abs(norm-1) > 1e-10 || z.at(top.Row-1, root) != complex(top.X, top.XImaginary) {
			t.Errorf("root %d: residual %g, norm %v, largest amplitude %+v", root+1, residual, norm, top)
		}
	}
	if r := ask(t, 0, "lrevp a90 b90 --casida --below 2.5"); len(r.Eigenvalues) != 14 {
		t.Errorf("the roots below 2.5 are %v", r.Eigenvalues)
	}
	near(t, ask(t, 0, "lrevp a90 b90 --casida -k 3 --leading 24").Eigenvalues, 1e-9, example55...)
}

func TestComplexVectorsAreReadBack(t *testing.T) {
	inFolder(t, complexProblems())
	for line, want := range map[string][]float64{
		"lrevp a24 b24 --casida -k ": example55, "tda twisted -k ": tridiagRoots(30, 3), "pencil twisted gallery:identity:30 --pos ": tridiagRoots(30, 3),
	} {
		near(t, ask(t, 0, line+"2 --vectors first.npz").Eigenvalues, 1e-9, want[:2]...)
		near(t, ask(t, 0, line+"1 --constraints first.npz").Eigenvalues, 1e-9, want[2])
		if r := ask(t, 0, line+"2 --start first.npz --risk 1 --tol 1e-6"); r.Iterations > 1 {
			t.Errorf("%s: %d iterations from the solution", line, r.Iterations)
		}
		ask(t, 0, line+"2 --below 1e-3 --vectors none.mat")
		if r := ask(t, 0, "info none.mat"); !r.Complex || r.Cols != 0 {
			t.Errorf("%s: without roots the file is %+v", line, r)
		}
	}
}

func TestOneComplexFileMakesTheProblemComplex(t *testing.T) {
	files := complexProblems()
	files["ones"] = strings.Repeat("1;", 30)
	inFolder(t, files)
	must(t, loaders.Save("a.npy", shiftedTridiag(t, 30, 2)))
	const pair = "lrevp a.npy gallery:identity:30 --casida "
	inReals := ask(t, 0, pair+"-k 3 --dipole ones --vectors uv.npy")
	// With d = exp(iφ)·1, the moment dᴴX + dᵀY of real amplitudes is cos φ·Σ(X + Y) - i·sin φ·Σ(X - Y).
	r := ask(t, 0, pair+"-k 1 --dipole phases --vectors xy.npy")
	uv := readMatrix(t, "uv.npy")
	u, v := mat.Sum(uv.Slice(0, 30, 0, 1)), mat.Sum(uv.Slice(30, 60, 0, 1))
	near(t, r.Strengths, 1e-7, 4.0/3*inReals.Eigenvalues[0]*2*(0.36*v*v+0.64*u*u))
	readComplex(t, "xy.npy")
	// A real file holds [u; v], also in a complex problem.
	near(t, ask(t, 0, pair+"-k 1 --dipole phases --constraints uv.npy").Eigenvalues, 1e-9, math.Sqrt(math.Pow(2+tridiagRoots(30, 4)[3], 2)-1))
}

func TestComplexZeroModeAndInstability(t *testing.T) {
	inFolder(t, map[string]string{
		"a": "1 0;0 5", "free": "%%MatrixMarket matrix coordinate complex symmetric;2 2 2;1 1 0 1;2 2 0 3",
		"mode": "%%MatrixMarket matrix array complex general;4 1;0 1;0 0;-1 0;0 0", "unstable": banded(2, "symmetric", 2i),
	})
	for _, flags := range []string{"", "--zero-modes mode"} {
		r := ask(t, 0, "lrevp a free --casida -k 2 "+flags)
		if near(t, r.Eigenvalues, 1e-9, 0, 4); !r.ZeroModes[0] || len(r.Largest[0]) != 0 {
			t.Errorf("%q: %+v", flags, r)
		}
	}
	r := ask(t, 3, "lrevp a unstable --casida -k 1 --direction d.npy")
	d := readComplex(t, "d.npy")
	if r.Status != "unstable" || !mat.Equal(d.re, column(r.Direction)) || !mat.Equal(d.im, column(r.DirectionImaginary)) {
		t.Fatalf("got %+v, and the file holds %v", r, d.joined())
	}
	curvature, b := 0.0, map[string]complex128{"K": -2i, "M": 2i}[r.Operator]
	for i, a := range []complex128{1, 5} {
		z := d.at(i, 0)
		curvature += real(cmplx.Conj(z) * (a*z + b*cmplx.Conj(z)))
	}
	if curvature >= 0 {
		t.Errorf("the curvature of %s along %v is %g", r.Operator, d.joined(), curvature)
	}
}

func TestComplexFilesWhereTheyDoNotBelong(t *testing.T) {
	inFolder(t, complexProblems())
	refuse(t, 2, []refusal{
		{"lrevp twisted twisted -k 1", "bad-input", "--casida"},
		{"lrevp one one -k 1 --dipole phases", "bad-input", "--dipole (phases) is complex"},
		{"lrevp twisted halfi --casida -k 1 --coupling one", "bad-input", "--coupling must be real"},
		{"lsq twisted one --constraint one --pos 30", "bad-input", "real forms"},
		{"symplectic twisted -k 1", "bad-input", "--casida"},
		{"tda twisted -k 1 --gaps phases", "bad-input", "--gaps (phases) is complex"},
		{"tda twisted -k 1 --start a24", "bad-input", "must have 30 rows"},
	})
	refuse(t, 3, []refusal{
		{"tda lopsided -k 1 --vectors x.npy", "not-symmetric", "must be Hermitian"},
		{"lrevp twisted twisted --casida -k 1", "not-symmetric", "B equal to its transpose"},
		{"tda twisted -k 31", "too-many-roots", "31 roots of a problem of size 30"},
	})
	r := ask(t, 0, "lrevp one one -k 1")
	near(t, r.Eigenvalues, 1e-12, 1)
	contains(t, strings.Join(r.Notes, "\n"), "imaginary part is zero")
}

func TestComplexInfoAndConvert(t *testing.T) {
	inFolder(t, complexProblems())
	if r := ask(t, 0, "info halfi"); !r.Complex || r.Hermitian || !r.Symmetric || r.Nonzeros != 30 {
		t.Errorf("got %+v", r)
	}
	for _, out := range []string{"t.mtx.gz", "t.npy", "t.npz", "t.mat"} {
		invoke(t, 0, "convert twisted --leading 10", out)
		r := ask(t, 0, "info", out)
		if near(t, []float64{r.FrobeniusNorm}, 1e-14, math.Sqrt(4*10+18)); !r.Hermitian || r.Symmetric || r.Nonzeros != 28 {
			t.Errorf("%s: %+v", out, r)
		}
		near(t, ask(t, 0, "tda -k 2", out).Eigenvalues, 1e-9, tridiagRoots(10, 2)...)
	}
	contains(t, invoke(t, 0, "info twisted").stdout, "sparse, complex", "hermitian    yes")
}

func TestMemoryEstimateGrowsWithTheProblem(t *testing.T) {
	inFolder(t, map[string]string{"z": "%%MatrixMarket matrix coordinate complex hermitian;100000 100000 1;2 1 0 1"})
	defer debug.SetMemoryLimit(debug.SetMemoryLimit(500e6))
	gigabytes := func(flags string) (need float64) {
		r := ask(t, 2, "tda -k 1000 "+flags)
		_, rest, _ := strings.Cut(r.Error, "needs about ")
		if _, err := fmt.Sscanf(rest, "%g GB", &need); err != nil || r.Status != "too-large" {
			t.Fatalf("%s: %+v", flags, r)
		}
		return need
	}
	const identity = "gallery:identity:1e5"
	if plain, doubled, modelled := gigabytes(identity), gigabytes("z"), gigabytes(identity+" --model "+identity); doubled < 3.5*plain || modelled <= plain {
		t.Errorf("real %g GB, complex %g GB, with a model %g GB", plain, doubled, modelled)
	}
}
