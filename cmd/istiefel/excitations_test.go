package main

import (
	"encoding/json"
	"math"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/gallery"
	"github.com/istiefel/istiefel/internal/testenv"
	"github.com/istiefel/istiefel/loaders"
)

// shiftedTridiag returns tridiag(-1, 2 + shift, -1).
func shiftedTridiag(t *testing.T, n int, shift float64) *mat.Dense {
	t.Helper()
	m, err := gallery.Lookup("tridiag:" + strconv.Itoa(n))
	must(t, err)
	d := mat.DenseCopyOf(m)
	for i := range n {
		d.Set(i, i, 2+shift)
	}
	return d
}

func TestFunctionals(t *testing.T) {
	t.Chdir(testenv.Data(t, "functionals"))
	var references map[string]map[string][]float64
	must(t, json.Unmarshal([]byte(readText(t, "references.json")), &references))
	const k = 4
	for _, c := range []struct{ system, line, prefix string }{
		{"butadiene", "tda @A.npy --gaps @gaps.npy --dipole @dipole.npy", "tda_"},
		{"butadiene", "tda @A.npy --model @modelA.npy --dipole @dipole.npy", "tda_"},
		{"butadiene", "lrevp @A.npy @B.npy --casida --gaps @gaps.npy --model @modelA.npy --model @modelB.npy --dipole @dipole.npy", ""},
		{"no2", "tda @A.npy", "tda_"},
		{"h2s", "lrevp @A.npy @B.npy --casida --gaps @gaps.npy", ""},
		{"h2s", "tda @A.npy --gaps @gaps.npy", "tda_"},
		{"silicon", "lrevp @A.npy @B.npy --casida", ""},
		{"silicon", "lrevp @A.npy @B.npy --casida --model @A.npy --model @B.npy", ""},
	} {
		line := strings.ReplaceAll(c.line, "@", c.system+"/")
		t.Run(line, func(t *testing.T) {
			r := ask(t, 0, line+" --abs-tol 1e-7 -k "+strconv.Itoa(k))
			near(t, r.Eigenvalues, 1e-9, references[c.system][c.prefix+"eigenvalues"][:k]...)
			if want := references[c.system][c.prefix+"oscillator_strengths"]; want != nil && !floats.EqualApprox(r.Strengths, want[:k], 1e-5) {
				t.Errorf("the strengths are %v, want %v", r.Strengths, want[:k])
			}
			if modelled := strings.Contains(line, "--model"); modelled != (len(r.ModelProducts) > 0) || modelled != (r.Preconditioner == "model") {
				t.Errorf("the model's products are %v, and the preconditioner is %s", r.ModelProducts, r.Preconditioner)
			}
		})
	}
}

func TestTammDancoffHasNegativeRoots(t *testing.T) {
	inFolder(t, map[string]string{"ones": strings.Repeat("1;", 40)})
	must(t, loaders.Save("a.mat", shiftedTridiag(t, 40, -0.03)))
	want := tridiagRoots(40, 3)
	floats.AddConst(-0.03, want)
	near(t, ask(t, 0, "tda a.mat --below 0").Eigenvalues, 1e-8, want[:2]...)
	r := ask(t, 0, "tda a.mat -k 3 --dipole ones --ev --plot p.svg --amplitudes x.npy --shift -1")
	near(t, r.Eigenvalues, 1e-8, want...)
	x := readMatrix(t, "x.npy")
	near(t, r.Strengths[:1], 1e-10, 4.0/3*r.Eigenvalues[0]*math.Pow(mat.Sum(x.ColView(0)), 2))
	near(t, ask(t, 0, "tda a.mat -k 1 --dipole ones --spin-orbitals").Strengths, 1e-7, r.Strengths[0]/2)
	if len(r.Products) != 1 || r.Products["A"] == 0 {
		t.Errorf("the products are %v", r.Products)
	}
}

func TestPencilWithGapsOrModel(t *testing.T) {
	inFolder(t, map[string]string{"m": "2 0.5 0;0.5 3 0;0 0 5", "j": "1 0 0;0 1 0;0 0 -1", "gaps": "2 3 5"})
	for flags, metric := range map[string]string{"--gaps gaps": "gaps", "--model m --model j": "model"} {
		r := ask(t, 0, "pencil m j --pos 1 --neg 1 "+flags)
		if near(t, r.Eigenvalues, 1e-9, 2.5-math.Sqrt(0.5), -5); r.Preconditioner != metric {
			t.Errorf("%s: the preconditioner is %s", flags, r.Preconditioner)
		}
	}
	contains(t, invoke(t, 0, "pencil m j --pos 1 --model m --model j").stdout, "\nmodel        A ")
}

func TestLargestAmplitudes(t *testing.T) {
	// The lowest vector of a is (0, 0, 0.6, 0.8, 0, 0), and the next is the last coordinate vector.
	inFolder(t, map[string]string{
		"a": "7 0 0 0 0 0;0 8 0 0 0 0;0 0 17 -12 0 0;0 0 -12 10 0 0;0 0 0 0 9 0;0 0 0 0 0 5",
		"b": "0 0 0 0 0 0;0 0 0 0 0 0;0 0 0 0 0 0;0 0 0 0 0 0;0 0 0 0 0 0;0 0 0 0 0 3",
	})
	for _, line := range []string{"tda a -k 2", "lrevp a b --casida -k 2"} {
		contains(t, invoke(t, 0, line).stdout, "flag       amplitudes\n", "converged  4 (64.0%), 3 (36.0%)\n", "converged  6 (100.0%)\n")
		contains(t, invoke(t, 0, line+" --occupied 2").stdout, "2->3 (64.0%), 1->5 (36.0%)\n", "2->5 (100.0%)\n")
		contains(t, invoke(t, 0, line+" --occupied 2 --leading 5").stdout, "2->3 (64.0%), 1->5 (36.0%)\n")
		top := ask(t, 0, line+" --occupied 2").Largest[0][0]
		if near(t, []float64{top.Weight, math.Abs(top.X)}, 1e-7, 0.64, 0.8); top.Row != 4 || top.Occupied != 2 || top.Virtual != 3 {
			t.Errorf("%s: %+v", line, top)
		}
	}
	if r := ask(t, 0, "lrevp a a -k 1"); r.Largest != nil {
		t.Errorf("a problem that may have no orbitals lists %v", r.Largest)
	}
}

func TestAbsoluteTolerance(t *testing.T) {
	inFolder(t, nil)
	const line = "tda gallery:tridiag:200 -k 2 --precond none --vectors x.npy --plot p.svg "
	r := ask(t, 0, line+"--abs-tol 1e-13")
	x := readMatrix(t, "x.npy")
	for root, value := range r.Eigenvalues {
		var residual mat.VecDense
		if residual.MulVec(shiftedTridiag(t, 200, -value), x.ColView(root)); residual.Norm(2) > 1.1e-13 {
			t.Errorf("root %d has the residual norm %g", root+1, residual.Norm(2))
		}
	}
	if o := invoke(t, 0, line+"--abs-tol 1e-8"); strings.Contains(o.stdout, "rounding-limit") {
		t.Errorf("a residual above the default of --tol counts as a miss:\n%s", o.stdout)
	}
	contains(t, invoke(t, 0, "tda gallery:tridiag:20 -k 1 --abs-tol 1e-30").stderr, "above the absolute tolerance of 1e-30")
	contains(t, invoke(t, 0, "tda gallery:tridiag:20 -k 1 --abs-tol 1e-5 --tol 1e-25").stderr, "above the tolerance of 1e-25")
}

func TestBroadeningHasAUnit(t *testing.T) {
	inFolder(t, map[string]string{"a": "0.2 0;0 0.3", "d": "1;1"})
	for flags, legend := range map[string]string{
		"--ev --broadening 0.3": "0.3 eV", "--ev --broadening 0.01hartree": "0.272 eV", "--broadening 0.272eV": "0.01 hartree",
		"--broadening 0.02": "0.02", "--ev": "0.109 eV", "--broadening 1e100Ha --ev": "2.72e+101 eV", "--broadening 1e-100": "1e-100",
	} {
		invoke(t, 0, "tda a -k 2 --dipole d --plot p.svg "+flags)
		if !strings.Contains(readText(t, "p.svg"), "full width "+legend+"<") {
			t.Errorf("%s: the legend lacks the width %s", flags, legend)
		}
	}
}

func TestSymplectic(t *testing.T) {
	// For M = diag(K, 4I), the symplectic eigenvalues are 2·√λ(K).
	const n = 12
	inFolder(t, map[string]string{"saddle": "1 0;0 -1", "gaps": strings.Repeat("1;", n)})
	m := mat.NewDense(2*n, 2*n, nil)
	m.Copy(shiftedTridiag(t, n, 0))
	for i := n; i < 2*n; i++ {
		m.Set(i, i, 4)
	}
	must(t, loaders.Save("m.npy", m))
	want := tridiagRoots(n, 3)
	for i, v := range want {
		want[i] = 2 * math.Sqrt(v)
	}
	for _, flags := range []string{"--below 1", "-k 2 --gaps gaps", "-k 2 --model m.npy", "-k 2 --start s.npy"} {
		near(t, ask(t, 0, "symplectic m.npy --vectors s.npy "+flags).Eigenvalues, 1e-9, want[:2]...)
	}
	var form mat.Dense
	s := readMatrix(t, "s.npy")
	if form.Product(s.T(), m, s); !mat.EqualApprox(&form, mat.NewDiagDense(4, []float64{want[0], want[1], want[0], want[1]}), 1e-8) {
		t.Errorf("SᵀMS is\n%v", mat.Formatted(&form))
	}
	near(t, ask(t, 0, "symplectic m.npy -k 1 --constraints s.npy").Eigenvalues, 1e-9, want[2])
	if r := ask(t, 3, "symplectic saddle -k 1 --direction d.npy"); r.Status != "not-definite" || math.Abs(readMatrix(t, "d.npy").At(1, 0)) < math.Sqrt(0.5) {
		t.Errorf("got %+v", r)
	}
}

func TestBadResponseInput(t *testing.T) {
	inFolder(t, smallProblems())
	refuse(t, 2, []refusal{
		{"tda i3", "bad-flags", "-k"},
		{"tda i3 i3 -k 1", "bad-flags", "too many"},
		{"tda i3 -k 1 --model i3 --model i3", "bad-flags", "2 times"},
		{"lrevp i3 i3 --casida -k 1 --model i3", "bad-flags", "A and then B"},
		{"tda i3 -k 1 --model=", "bad-flags", "empty"},
		{"tda i3 -k 1 --model i3 --precond amg", "bad-flags", "--model and --precond"},
		{"pencil i3 i3 --pos 1 --gaps gaps --precond amg", "bad-flags", "--gaps and --precond"},
		{"tda i3 -k 1 --abs-tol 0", "bad-flags", "--abs-tol"},
		{"tda i3 -k 1 --abs-tol 1e-5 --rstop 1e-5", "bad-flags", "--abs-tol"},
		{"tda i3 -k 1 --broadening 0.3eV", "bad-flags", "--dipole and --plot"},
		{"tda i3 -k 1 --dipole column --plot p.svg --broadening 3nm", "bad-flags", "0.3eV"},
		{"tda i3 -k 1 --dipole column --plot p.svg --broadening -1", "bad-flags", "positive"},
		{"lrevp i3 i3 -k 1 --coupling i3 --occupied 1", "bad-flags", "--occupied"},
		{"tda i3 -k 1 --occupied 2", "bad-input", "does not divide the 3 rows"},
		{"tda i3 -k 1 --model i2", "bad-input", "the model of A (i2) is 2 x 2"},
		{"pencil i2 i2 --pos 1 --gaps gaps", "bad-input", "--gaps (gaps) is 1 x 3"},
		{"symplectic i3 -k 1", "bad-input", "even number of rows"},
		{"symplectic i2 --below 0", "bad-flags", "above 0"},
	})
	refuse(t, 3, []refusal{
		{"tda skewed -k 1", "not-symmetric", "skewed: A is not symmetric"},
		{"tda i2 -k 1 --model skewed", "not-symmetric", "skewed: the model of A is not symmetric"},
		{"symplectic i2 -k 2", "too-many-roots", "2 roots of a problem of size 1"},
	})
}
