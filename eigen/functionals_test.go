package eigen_test

import (
	"encoding/json"
	"math"
	"os"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/eigen"
	"github.com/istiefel/istiefel/internal/testenv"
	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/loaders"
)

// functional is one system's entry in functionals/references.json.
type functional struct {
	Eigenvalues  []float64 `json:"eigenvalues"`
	Strengths    []float64 `json:"oscillator_strengths"`
	TDA          []float64 `json:"tda_eigenvalues"`
	TDAStrengths []float64 `json:"tda_oscillator_strengths"`
}

// functionalSolver returns the solver of a system, real or complex, with its gaps and its model if it has one.
func functionalSolver(t *testing.T, name string, closedShell bool) (
	solve func(tda bool, count int, opts eigen.Options) *eigen.Result, gaps []float64, model []linop.LinearOperator,
) {
	parts := func(file string) (re, im mat.Matrix) {
		re, im, err := loaders.LoadComplex(t.Context(), testenv.Data(t, "functionals/"+name+"/"+file+".npy"), nil)
		if err != nil {
			t.Fatal(err)
		}
		return re, im
	}
	realPart := func(file string) *mat.Dense {
		re, _ := parts(file)
		return mat.DenseCopyOf(re)
	}
	var dipole *mat.Dense
	if closedShell {
		dipole, model = realPart("dipole"), []linop.LinearOperator{dense(realPart("modelA")), dense(realPart("modelB"))}
	}
	reA, imA := parts("A")
	reB, imB := parts("B")
	return func(tda bool, count int, opts eigen.Options) *eigen.Result {
		if opts.Dipole = dipole; imA == nil && tda {
			return must(eigen.TammDancoff(t.Context(), dense(reA), count, &opts))
		} else if imA == nil {
			return must(eigen.Casida(t.Context(), dense(reA), dense(reB), count, &opts))
		}
		a, b, all := linop.NewComplex(dense(reA), dense(imA)), linop.NewComplex(dense(reB), dense(imB)), &eigen.ComplexOptions{Options: opts}
		if tda {
			return &must(eigen.ComplexTammDancoff(t.Context(), a, count, all)).Result
		}
		return &must(eigen.ComplexCasida(t.Context(), a, b, count, all)).Result
	}, realPart("gaps").RawMatrix().Data, model
}

// Each k from 1 to 20 takes one of the three metrics, and all of them with -cases 300 or more.
func TestFunctionalsAgreeWithTheirReferences(t *testing.T) {
	var all map[string]functional
	if err := json.Unmarshal(must(os.ReadFile(testenv.Data(t, "functionals/references.json"))), &all); err != nil {
		t.Fatal(err)
	}
	for name, want := range all {
		t.Run(name, func(t *testing.T) {
			solve, gaps, model := functionalSolver(t, name, want.Strengths != nil)
			for k := 1; k <= 20 && (k <= 3 || !testing.Short()); k++ {
				for metric, opts := range []eigen.Options{{}, {Gaps: gaps, Tolerance: 1e-6}, {Gaps: gaps, Tolerance: 1e-6, Model: model}} {
					if *cases < 300 && k%3 != metric {
						continue
					}
					checkFunctional(t, solve(false, k, opts), want.Eigenvalues, want.Strengths)
					if opts.Model != nil {
						opts.Model = model[:1]
					}
					checkFunctional(t, solve(true, k, opts), want.TDA, want.TDAStrengths)
				}
			}
		})
	}
}

func checkFunctional(t *testing.T, r *eigen.Result, values, strengths []float64) {
	t.Helper()
	k := len(r.Values)
	checkValues(t, r.Values, values[:k], 1e-8)
	for end := 1; end <= k && strengths != nil; end++ {
		// Within a cluster only the sum is fixed.
		if got, want := floats.Sum(r.OscillatorStrengths[:end]), floats.Sum(strengths[:end]); values[end]-values[end-1] > 1e-4 && math.Abs(got-want) > 1e-4 {
			t.Fatalf("the first %d of %d strengths sum to %g, want %g; %s", end, k, got, want, summary(r))
		}
	}
}

func TestTheModelHalvesTheCallsOfMolecules(t *testing.T) {
	for _, name := range []string{"butadiene", "furan"} {
		solve, gaps, model := functionalSolver(t, name, true)
		if r := solve(false, 6, eigen.Options{Gaps: gaps, Tolerance: 1e-5, Model: model}); r.Calls["K"] > 8 || r.Products["K"] > 48 {
			t.Errorf("%s: %v, %s", name, r.Calls, summary(r))
		}
	}
}

func TestAComplexColumnServesARootAndItsTwin(t *testing.T) {
	for _, name := range []string{"h2s", "silicon"} {
		solve, gaps, _ := functionalSolver(t, name, false)
		opts := eigen.Options{Gaps: gaps, Tolerance: 1e-5}
		if full, tda := solve(false, 6, opts), solve(true, 6, opts); max(full.Products["K"], tda.Products["A"]) > 90 {
			t.Errorf("%s: %s\nTamm-Dancoff: %s", name, summary(full), summary(tda))
		}
	}
}
