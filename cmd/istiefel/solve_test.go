package main

import (
	"encoding/csv"
	"fmt"
	"image/png"
	"math"
	"os"
	"runtime"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

const coordinate = "%%MatrixMarket matrix coordinate real "

// smallProblems are files whose answers have a closed form.
func smallProblems() map[string]string {
	return map[string]string{
		"i2": "1 0;0 1", "i3": "1 0 0;0 1 0;0 0 1", "j2": "1 0;0 -1", "swap": "0 1;1 0", "pair": "2 1;1 2", "d3-1": "3 0;0 -1",
		"blocks": "1 0 0 0;0 2 0 0;0 0 3 2.5;0 0 2.5 3", "e1e2": "1 0;0 1;0 0;0 0;1 0;0 1;0 0;0 0",
		"equal": "1 1;1 1;1 1;1 1;1 1;1 1;1 1;1 1", "onlyu": "1 0;0 1;0 0;0 0;0 0;0 0;0 0;0 0",
		"free": "1 -1 0 0;-1 2 -1 0;0 -1 2 -1;0 0 -1 1", "null": "1;1;1;1;0;0;0;0",
		"tiny": "1e-10 0 0;0 1 0;0 0 4", "negative": "-0.01 0 0;0 1 0;0 0 4", "noisy": "1 -1.000000001;-1.000000001 1",
		"skewed": "2 1;1.01 3", "rounded": "2 1;1.0000000000000002 2", "nan": "1 0;0 nan", "wide": "1 0 0;0 1 0",
		"k114": "1 0 0;0 1 0;0 0 4", "m449": "4 0 0;0 4 0;0 0 9", "column": "1;1;0", "row": "1 1 0", "gaps": "2 2 6",
		"tied": "1 0 1;0 2 -1;1 -1 0", "masses": "1 0 0;0 1 0;0 0 0",
		"a": "5 0;0 13", "b": "3 0;0 5", "e": "2 0;0 4",
		"twice":    coordinate + "general;2 2 3;1 1 3;1 1 -1;2 2 1",
		"triangle": coordinate + "general;2 2 3;1 1 2;2 1 1;2 2 2",
		"upper":    coordinate + "symmetric;2 2 3;1 1 2;1 2 1;2 2 2",
		"short":    coordinate + "general;2 2 3;1 1 2",
		"huge":     coordinate + "general;2000000000 2000000000 1;1 1 2",
	}
}

func TestKnownRoots(t *testing.T) {
	inFolder(t, smallProblems())
	for line, want := range map[string][]float64{
		"lrevp blocks blocks -k 2 --start e1e2":                {0.5, 1},
		"lrevp blocks blocks -k 2 --start equal":               {0.5, 1},
		"lrevp blocks blocks -k 2 --start onlyu":               {0.5, 1},
		"lrevp free gallery:identity:4 -k 2":                   {0, math.Sqrt(2 - math.Sqrt2)},
		"lrevp free gallery:identity:4 -k 2 --zero-modes null": {0, math.Sqrt(2 - math.Sqrt2)},
		"lrevp noisy i2 -k 2 --zero-tol 1e-6":                  {0, math.Sqrt2},
		"lrevp tiny i3 -k 2":                                   {1e-5, 1},
		"lrevp i3 i3 -k 3":                                     {1, 1, 1},
		"lrevp i2 rounded -k 2":                                {1, math.Sqrt(3)},
		"lrevp twice i2 -k 2":                                  {1, math.Sqrt2},
		"lrevp upper i2 -k 2":                                  {1, math.Sqrt(3)},
		"lrevp a b --casida -k 2":                              {4, 12},
		"lrevp a b --casida -k 2 --coupling e":                 {2, 3},
		"lrevp k114 m449 -k 3 --gaps gaps":                     {2, 2, 6},
		"lrevp k114 blocks -k 2 --leading 2 --gaps gaps":       {1, math.Sqrt2},
		"pencil free gallery:identity:4 --pos 2":               {0, 2 - math.Sqrt2},
		"pencil noisy i2 --pos 2 --zero-tol 1e-6":              {0, 2},
		"pencil tied masses --pos 1":                           {1.5},
		"pencil pair j2 --pos 1 --neg 1":                       {math.Sqrt(3), -math.Sqrt(3)},
		"pencil pair j2 --neg 1 --shift -0.5":                  {-math.Sqrt(3)},
		"pencil d3-1 j2 --pos 1 --neg 1":                       {3, 1},
		"pencil d3-1 j2 --pos 1 --neg 1 --shift 2":             {3, 1},
		"pencil blocks i3 --pos 2 --neg 0 --leading 3":         {1, 2},
		tridiagPair(600, 3) + "--precond amg --memory 1GiB":    tridiagRoots(600, 3),
	} {
		t.Run(line, func(t *testing.T) {
			r := ask(t, 0, line)
			near(t, r.Eigenvalues, 1e-8, want...)
			if len(r.ZeroModes) != len(want) {
				t.Errorf("zero modes %v for %v", r.ZeroModes, want)
			}
			for i, zero := range r.ZeroModes {
				if zero != (want[i] == 0) {
					t.Errorf("zero modes %v for %v", r.ZeroModes, want)
				}
			}
		})
	}
}

func TestEveryMethodAndPreconditioner(t *testing.T) {
	for _, method := range []string{"subspace", "bb", "cg", "newton"} {
		r := ask(t, 0, "pencil gallery:lehmer:200 gallery:ramp:200:50 --pos 3 --neg 2 --method", method)
		near(t, []float64{r.Objective}, 1e-9, 2.24429521321e-4)
		if r.Method != method || r.Products["M"] == 0 || r.Products["A"] == 0 || r.Feasibility > 1e-12 {
			t.Errorf("got %+v", r)
		}
	}
	for _, kind := range []string{"cholesky", "ichol", "amg", "jacobi", "none"} {
		r := ask(t, 0, tridiagPair(60, 2)+"--precond", kind)
		near(t, r.Eigenvalues, 1e-9, tridiagRoots(60, 2)...)
		contains(t, r.Preconditioner, kind)
	}
}

func TestTable(t *testing.T) {
	inFolder(t, smallProblems())
	for line, want := range map[string]string{
		"lrevp free gallery:identity:4 -k 2":                 "root eigenvalue residual flag|1 0 * zero-mode|2 0.765366864730 * converged",
		"pencil free gallery:identity:4 --pos 2":             "root type eigenvalue residual flag|1 + 0 * zero-mode|2 + 0.585786437627 * converged",
		"pencil d3-1 j2 --pos 1 --neg 1":                     "root type eigenvalue residual flag|1 + 3.00000000000 * converged|2 - 1.00000000000 * converged",
		"lrevp k114 m449 -k 1 --leading 1 --dipole row --ev": "root hartree eV strength residual flag amplitudes|1 2.00000000000 54.422772 1.33333333 * converged 1 (100.0%)",
		tridiagPair(20, 1) + "--tol 1e-30":                   "root eigenvalue residual flag|1 0.0223383475497 * rounding-limit",
	} {
		got := strings.Split(invoke(t, 0, line).stdout, "\n")
		for i, row := range strings.Split(want, "|") {
			if !slices.EqualFunc(strings.Fields(got[i]), strings.Fields(row), func(g, w string) bool { return g == w || w == "*" }) {
				t.Errorf("%s: line %d is %q, want %q", line, i+1, got[i], row)
			}
		}
	}
}

func TestNotesGoToStandardError(t *testing.T) {
	inFolder(t, smallProblems())
	for line, note := range map[string]string{"lrevp k114 m449 -k 1": "cluster", tridiagPair(20, 1) + "--tol 1e-30": "double precision"} {
		o := invoke(t, 0, line+" --json")
		contains(t, o.stderr, note)
		contains(t, strings.Join(o.decode(t).Notes, ""), note)
		if o = invoke(t, 0, line+" --quiet"); o.stderr != "" || !strings.Contains(o.stdout, "eigenvalue") {
			t.Errorf("--quiet printed %+v", o)
		}
	}
}

func TestDipoleShapes(t *testing.T) {
	inFolder(t, smallProblems())
	for _, flags := range []string{"column", "row", "column --leading 2", "row --leading 2"} {
		r := ask(t, 0, "lrevp k114 m449 -k 2 --ev --dipole "+flags)
		near(t, []float64{floats.Sum(r.Strengths)}, 1e-10, 8.0/3)
		near(t, r.EigenvaluesEV, 1e-10, 2*27.211386245988, 2*27.211386245988)
	}
	// Three rows are three orbital pairs, though there are also three directions.
	must(t, os.WriteFile("square", []byte("0 0 0\n0 0 0\n1 1 0\n"), 0o644))
	near(t, ask(t, 0, "lrevp k114 m449 -k 3 --dipole square").Strengths[2:], 1e-10, 32.0/3)
}

func TestVectorsAndAmplitudes(t *testing.T) {
	inFolder(t, nil)
	invoke(t, 0, "convert gallery:grid2d-k:6 k.npy")
	invoke(t, 0, "convert gallery:lehmer:36 m.mtx")
	r := ask(t, 0, "lrevp k.npy m.mtx -k 3 --vectors x.mtx --amplitudes xy.npy")
	x, xy := readMatrix(t, "x.mtx"), readMatrix(t, "xy.npy")
	for i, value := range r.Eigenvalues {
		whole, amplitudes := mat.Col(nil, i, x), mat.Col(nil, i, xy)
		u, v := mat.NewVecDense(36, whole[:36]), mat.NewVecDense(36, whole[36:])
		var ku, mv mat.VecDense
		ku.MulVec(readMatrix(t, "k.npy"), u)
		mv.MulVec(readMatrix(t, "m.mtx"), v)
		ku.AddScaledVec(&ku, -value, v)
		mv.AddScaledVec(&mv, -value, u)
		if residual := math.Hypot(ku.Norm(2), mv.Norm(2)) / value / floats.Norm(whole, 2); residual > 1e-8 {
			t.Errorf("root %d has residual %g", i, residual)
		}
		excite, deexcite := amplitudes[:36], amplitudes[36:]
		near(t, []float64{2 * mat.Dot(u, v), floats.Dot(excite, excite) - floats.Dot(deexcite, deexcite)}, 1e-12, 1, 1)
		near(t, []float64{floats.Dot(floats.AddTo(make([]float64, 36), excite, deexcite), whole[:36])}, 1e-12, math.Sqrt2/2)
	}
}

func TestStopAndResume(t *testing.T) {
	inFolder(t, nil)
	line := tridiagPair(200, 2) + "--precond none --vectors x.npy "
	for flag, status := range map[string]string{"--max-iter 1": "max-iterations", "--max-products 40": "max-products", "--timeout 1e-9": "timeout"} {
		o := invoke(t, 1, line+flag+" --json")
		r := o.decode(t)
		if rows, cols := readMatrix(t, "x.npy").Dims(); r.Status != status || len(r.Eigenvalues) != 2 || r.Converged[1] || rows != 400 || cols != 2 {
			t.Errorf("%s: %+v, and %d x %d vectors", flag, r, rows, cols)
		}
		contains(t, o.stderr, status, "--start x.npy")
		near(t, ask(t, 0, line+"--start x.npy").Eigenvalues, 1e-9, tridiagRoots(200, 2)...)
		must(t, os.Remove("x.npy"))
	}
	contains(t, invoke(t, 1, line+"--max-iter 1").stdout, "unconverged")
	fresh := ask(t, 0, line)
	if again := ask(t, 0, line+"--start x.npy"); again.Products["K"] >= fresh.Products["K"] {
		t.Errorf("a restart from the answer took %v, and the first run %v", again.Products, fresh.Products)
	}
	near(t, ask(t, 0, tridiagPair(200, 3)+"--constraints x.npy").Eigenvalues, 1e-9, tridiagRoots(200, 5)[2:]...)
}

func TestSameSeedGivesSameBits(t *testing.T) {
	inFolder(t, nil)
	invoke(t, 0, "convert gallery:grid2d-k:20 dense.npy")
	before := runtime.GOMAXPROCS(0)
	bits := func(k string, seed int) string {
		invoke(t, 0, fmt.Sprintf("lrevp %s gallery:grid2d-m:20 -k 3 --threads 3 --seed %d --vectors x.npy", k, seed))
		return readText(t, "x.npy")
	}
	first := bits("gallery:grid2d-k:20", 7)
	if bits("dense.npy", 7) != first || bits("gallery:grid2d-k:20", 8) == first {
		t.Error("the bits must depend on the seed, and not on the file's format")
	}
	if after := runtime.GOMAXPROCS(0); after != before {
		t.Errorf("the thread count went from %d to %d", before, after)
	}
}

func TestHistoryPlotAndProfile(t *testing.T) {
	inFolder(t, smallProblems())
	r := ask(t, 0, tridiagPair(300, 4)+"--history h.csv --plot c.PNG --cpuprofile cpu.prof")
	rows, err := csv.NewReader(strings.NewReader(readText(t, "h.csv"))).ReadAll()
	must(t, err)
	if len(rows) != r.Iterations+2 || rows[0][0] != "iteration" || rows[len(rows)-1][0] != fmt.Sprint(r.Iterations) {
		t.Errorf("%d iterations gave the history %v", r.Iterations, rows)
	}
	_, err = png.Decode(strings.NewReader(readText(t, "c.PNG")))
	must(t, err)
	contains(t, readText(t, "cpu.prof"), "\x1f\x8b")
	// These have no iteration, no residual or no strength to draw.
	for _, line := range []string{"lrevp k114 m449 -k 3 --dipole row", "lrevp free gallery:identity:4 -k 1 --dipole blocks"} {
		invoke(t, 0, line+" --ev --plot s.svg")
		contains(t, readText(t, "s.svg"), "tolerance", "absorption spectrum", "(eV)")
	}
}

func TestStandardInput(t *testing.T) {
	o := invokeWith(t.Context(), "2 1\n1 2\n", "lrevp", "-", "-", "-k", "2", "--json")
	near(t, o.decode(t).Eigenvalues, 1e-12, 1, 3)
}
