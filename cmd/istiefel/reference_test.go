package main

import (
	"encoding/json"
	"fmt"
	"path"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/istiefel/istiefel/internal/testenv"
)

type reference struct {
	K, M, A     string
	Leading     int
	Roots       int `json:"k"`
	Pos, Neg    int
	Eigenvalues []float64
	Strengths   []float64 `json:"oscillator_strengths"`
	Rtol        float64
}

// inData moves the test to the folder of reference data, and returns its answers.
func inData(t *testing.T) (refs struct {
	LREVP, Pencil []reference
	Response      map[string]reference
}) {
	t.Chdir(testenv.Data(t, "."))
	must(t, json.Unmarshal([]byte(readText(t, "references.json")), &refs))
	return refs
}

const headline = "lrevp suitesparse/bcsstk21.mtx suitesparse/sts4098.mtx --leading 3600 -k 4 "

func TestHeadline(t *testing.T) {
	want := inData(t).LREVP[0]
	o := invoke(t, 0, headline)
	contains(t, o.stdout, "18.7495978775 ", "23.7378631896 ", "37.1785292763 ", "44.3118531353 ", "123.9778")
	if o.stderr != "" {
		t.Errorf("a pipe got %q", o.stderr)
	}
	r := ask(t, 0, headline)
	if r.Status != "converged" || r.Iterations > 25 || slices.Max(r.Residuals) > 1e-8 || r.Feasibility > 1e-12 ||
		r.Method != "subspace" || r.Preconditioner != "cholesky" || r.Products["K"] == 0 || r.Products["M"] == 0 ||
		r.Seconds["load"] <= 0 || r.Seconds["setup"] <= 0 || r.Seconds["solve"] <= 0 || slices.Contains(r.Converged, false) {
		t.Errorf("got %+v", r)
	}
	r = ask(t, 0, headline+"--method bb --rstop 1e-9")
	if near(t, r.Eigenvalues, want.Rtol, want.Eigenvalues...); r.Iterations > 70 || r.Method != "bb" {
		t.Errorf("%s took %d iterations", r.Method, r.Iterations)
	}
	if !testing.Short() {
		r = ask(t, 0, headline+"--precond jacobi")
		near(t, r.Eigenvalues, want.Rtol, want.Eigenvalues...)
		contains(t, r.Preconditioner, "jacobi")
	}
}

func TestReferences(t *testing.T) {
	refs := inData(t)
	cases := slices.Concat(refs.LREVP, refs.Pencil)
	if testing.Short() {
		cases = []reference{refs.LREVP[0], refs.Pencil[0]}
	}
	for _, c := range cases {
		line := fmt.Sprintf("lrevp %s %s -k %d", c.K, c.M, c.Roots)
		if c.A != "" {
			line = fmt.Sprintf("pencil %s %s --pos %d --neg %d", c.M, c.A, c.Pos, c.Neg)
		}
		t.Run(path.Base(c.K+c.A), func(t *testing.T) {
			near(t, ask(t, 0, line, "--leading", fmt.Sprint(c.Leading)).Eigenvalues, c.Rtol, c.Eigenvalues...)
		})
	}
}

func molecule(name string) string {
	return strings.ReplaceAll("lrevp @K.npy @M.npy --gaps @gaps.npy --dipole @dipole.npy --tol 1e-5 ", "@", "response/"+name+"/")
}

func TestMolecules(t *testing.T) {
	refs := inData(t)
	for _, name := range []string{"water", "na2", "silane"} {
		want, r := refs.Response[name], ask(t, 0, molecule(name)+"-k 6")
		near(t, r.Eigenvalues, 1e-8, want.Eigenvalues[:6]...)
		near(t, []float64{floats.Sum(r.Strengths)}, 1e-4, floats.Sum(want.Strengths[:6]))
		if r.Products["K"] > 96 || r.Products["M"] > 96 || r.Preconditioner != "gaps" {
			t.Errorf("%s: products %v with %s", name, r.Products, r.Preconditioner)
		}
	}
	r := ask(t, 3, molecule("h2_stretched_triplet")+"-k 2")
	if r.Status != "unstable" || r.Operator != "M" || r.Eigenvalues != nil {
		t.Errorf("got %+v", r)
	}
}

func TestSampleFiles(t *testing.T) {
	t.Chdir(testenv.Data(t, "formats"))
	var expected map[string]json.RawMessage
	must(t, json.Unmarshal([]byte(readText(t, "expected.json")), &expected))
	for name, entry := range expected {
		if reason := ""; json.Unmarshal(entry, &reason) == nil {
			// The complex samples in these two folders are Harwell-Boeing files.
			if read := reason == "complex" && !strings.HasPrefix(name, "hb/") && !strings.HasPrefix(name, "targz/"); !read {
				contains(t, ask(t, 2, "info", name).Error, name, reason)
			} else if !ask(t, 0, "info", name).Complex {
				t.Errorf("%s is not described as complex", name)
			}
			continue
		}
		var want struct {
			Rows, Cols int
			Frobenius  float64
		}
		must(t, json.Unmarshal(entry, &want))
		r := ask(t, 0, "info", name)
		if near(t, []float64{r.FrobeniusNorm}, 1e-12, want.Frobenius); r.Rows != want.Rows || r.Cols != want.Cols {
			t.Errorf("%s is %d x %d, want %+v", name, r.Rows, r.Cols, want)
		}
	}
	if r := ask(t, 2, "info mat/sparse_v7.mat"); len(r.Variables) != 6 {
		t.Errorf("listed %v", r.Variables)
	}
	contains(t, invoke(t, 0, "info mat/sparse_v7.mat:sparse_eye").stdout, "20 x 20", "sparse_random")
	contains(t, invoke(t, 2, "info mat/sparse_v7.3.mat").stderr, "HDF5", "-v7")
}
