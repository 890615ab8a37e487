package main

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/loaders"
)

func TestMain(m *testing.M) {
	// No test may reach the real collection, so the default is no address at all.
	os.Setenv("ISTIEFEL_SS_URL", "unset")
	os.Exit(m.Run())
}

// outcome is what a script sees of a run.
type outcome struct {
	code           int
	stdout, stderr string
}

func invokeWith(ctx context.Context, stdin string, args ...string) outcome {
	var stdout, stderr bytes.Buffer
	code := run(ctx, args, strings.NewReader(stdin), &stdout, &stderr)
	return outcome{code, stdout.String(), stderr.String()}
}

// invoke runs a command line, followed by arguments that may hold spaces.
func invoke(t *testing.T, code int, line string, more ...string) outcome {
	t.Helper()
	o := invokeWith(t.Context(), "", append(strings.Fields(line), more...)...)
	if o.code != code {
		t.Fatalf("%s %v: exit %d, want %d\n%s%s", line, more, o.code, code, o.stdout, o.stderr)
	}
	return o
}

// reply spells out the JSON keys apart from the code that writes them.
type reply struct {
	Status             string             `json:"status"`
	Error              string             `json:"error"`
	Eigenvalues        []float64          `json:"eigenvalues"`
	EigenvaluesEV      []float64          `json:"eigenvalues_ev"`
	Residuals          []float64          `json:"residuals"`
	Converged          []bool             `json:"converged"`
	ZeroModes          []bool             `json:"zero_modes"`
	Strengths          []float64          `json:"oscillator_strengths"`
	Shift              float64            `json:"shift"`
	GradientRatio      float64            `json:"gradient_ratio"`
	Objective          float64            `json:"objective"`
	Feasibility        float64            `json:"feasibility"`
	Iterations         int                `json:"iterations"`
	Method             string             `json:"method"`
	Preconditioner     string             `json:"preconditioner"`
	Products           map[string]int     `json:"products"`
	Calls              map[string]int     `json:"calls"`
	Risk               *float64           `json:"risk"`
	Notes              []string           `json:"notes"`
	Seconds            map[string]float64 `json:"seconds"`
	Operator           string             `json:"operator"`
	Asymmetry          float64            `json:"asymmetry"`
	Direction          []float64          `json:"direction"`
	Rows               int                `json:"rows"`
	Cols               int                `json:"cols"`
	Nonzeros           int                `json:"nonzeros"`
	Symmetric          bool               `json:"symmetric"`
	FrobeniusNorm      float64            `json:"frobenius_norm"`
	Variables          []variable         `json:"variables"`
	Complex            bool               `json:"complex"`
	Hermitian          bool               `json:"hermitian"`
	ModelProducts      map[string]int     `json:"model_products"`
	DirectionImaginary []float64          `json:"direction_imaginary"`
	Largest            [][]struct {
		Row        int     `json:"row"`
		Occupied   int     `json:"occupied"`
		Virtual    int     `json:"virtual"`
		Weight     float64 `json:"weight"`
		X          float64 `json:"x"`
		XImaginary float64 `json:"x_imaginary"`
	} `json:"largest_amplitudes"`
}

// decode requires standard output to be one JSON object and nothing else.
func (o outcome) decode(t *testing.T) (r reply) {
	t.Helper()
	if err := json.Unmarshal([]byte(o.stdout), &r); err != nil {
		t.Fatalf("standard output is not one JSON object: %v\n%s", err, o.stdout)
	}
	return r
}

func ask(t *testing.T, code int, line string, more ...string) reply {
	t.Helper()
	return invoke(t, code, line, append(more, "--json")...).decode(t)
}

func near(t *testing.T, got []float64, rtol float64, want ...float64) {
	t.Helper()
	if len(got) != len(want) {
		t.Fatalf("got %v, want %v", got, want)
	}
	for i := range want {
		if !(math.Abs(got[i]-want[i]) <= rtol*math.Abs(want[i])) {
			t.Fatalf("value %d: got %v, want %v to %g", i, got, want, rtol)
		}
	}
}

func contains(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("no %q in:\n%s", part, text)
		}
	}
}

// inFolder moves the test to a new folder with the given files. A semicolon ends a line.
func inFolder(t *testing.T, files map[string]string) {
	t.Helper()
	t.Chdir(t.TempDir())
	for name, text := range files {
		must(t, os.WriteFile(name, []byte(strings.ReplaceAll(text, ";", "\n")+"\n"), 0o644))
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func readText(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	must(t, err)
	return string(text)
}

func readMatrix(t *testing.T, spec string) *mat.Dense {
	t.Helper()
	m, err := loaders.Load(t.Context(), spec, nil)
	must(t, err)
	return mat.DenseCopyOf(m)
}

// tridiagRoots returns the k lowest eigenvalues of tridiag(-1, 2, -1).
func tridiagRoots(n, k int) []float64 {
	roots := make([]float64, k)
	for i := range roots {
		roots[i] = math.Pow(2*math.Sin(float64(i+1)*math.Pi/float64(2*n+2)), 2)
	}
	return roots
}

// tridiagPair is the command for the LREVP whose roots are tridiagRoots(n, k).
func tridiagPair(n, k int) string {
	return fmt.Sprintf("lrevp gallery:tridiag:%d gallery:tridiag:%[1]d -k %d ", n, k)
}
