package main

import (
	"context"
	"encoding/json"
	"errors"
	"math"
	"os"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"
)

// refusal is a command line that has no result, with words that the message must hold.
type refusal struct{ line, status, words string }

// refuse checks each line with and without --json, and that none changes a file.
func refuse(t *testing.T, code int, cases []refusal) {
	folder := func() (all string) {
		entries, err := os.ReadDir(".")
		must(t, err)
		for _, e := range entries {
			all += e.Name() + readText(t, e.Name())
		}
		return all
	}
	before := folder()
	for _, c := range cases {
		t.Run(c.line, func(t *testing.T) {
			o := invoke(t, code, c.line)
			if contains(t, o.stderr, c.words); o.stdout != "" {
				t.Errorf("standard output has %q", o.stdout)
			}
			r := ask(t, code, c.line)
			if contains(t, r.Error, c.words); r.Status != c.status || r.Eigenvalues != nil {
				t.Errorf("got %+v, want the status %s", r, c.status)
			}
		})
	}
	if folder() != before {
		t.Error("a refused command has changed a file")
	}
}

func TestBadFlags(t *testing.T) {
	inFolder(t, smallProblems())
	cases := []refusal{
		{"lrevb", "bad-flags", "lrevp"},
		{"help lrevb", "bad-flags", "lrevp"},
		{"completion csh", "bad-flags", "csh"},
		{"lrevp i3", "bad-flags", "missing M"},
		{"lrevp i3 i3 i2 -k 1", "bad-flags", `"i2"`},
		{"lrevp i3 i3", "bad-flags", "-k"},
		{"pencil i3 i3", "bad-flags", "--pos or --neg"},
		{"pencil i3 i3 --pos 2 --neg -1", "bad-flags", "--neg"},
		{"pencil i3 i3 --pos 1 --shift nan", "bad-flags", "--shift"},
		{"pencil i3 i3 --pos 1 --neg 1 --basis 4", "bad-flags", "--basis must be at least 5"},
		{"lsq i3 i3 --constraint i3 --pos 3 --risk 1", "bad-flags", "--risk"},
		{"lrevp - i2 -k 1 --gaps=-:gaps", "bad-flags", "only once"},
		{"lrevp i3 i3 -k 1 --gaps gaps --precond amg", "bad-flags", "--gaps and --precond"},
	}
	for _, flag := range []string{
		"-k 0", "-k -1", "-k 1.5", "--tol 0", "--tol 1", "--tol nan", "--rstop 0", "--max-iter 0", "--max-products 0", "--leading 0",
		"--timeout 0", "--timeout soon", "--seed -1", "--threads -1", "--threads 1e6", "--memory 0", "--memory 4XB", "--zero-tol 0.1",
		"--risk 0", "--risk 1.5", "--risk nan", "--block 0", "--basis 0", "--basis 2",
		"--method lanczos", "--precond ilu", "--start=", "--history -", "--shift 1", "--nothing",
	} {
		name, _, _ := strings.Cut(strings.Fields(flag)[0], "=")
		cases = append(cases, refusal{"lrevp i3 i3 -k 1 " + flag, "bad-flags", name})
	}
	refuse(t, 2, cases)
	contains(t, invoke(t, 2, "lrevp -k 1 i3", "").stderr, "empty")
}

func TestBadFiles(t *testing.T) {
	inFolder(t, smallProblems())
	refuse(t, 2, []refusal{
		{"lrevp missing absent -k 1", "bad-input", "missing"},
		{"lrevp i2 . -k 1", "bad-input", "folder"},
		{"lrevp i2 short -k 1", "bad-input", "short"},
		{"lrevp i2 nan -k 1", "bad-input", "non-finite"},
		{"lrevp i2 i3 -k 1", "bad-input", "--leading 2"},
		{"pencil i3 i2 --pos 1", "bad-input", "--leading 2"},
		{"lrevp i2 i3 -k 1 --leading 3", "bad-input", "--leading 3 is too large"},
		{"lrevp wide wide -k 1", "bad-input", "square"},
		{"lrevp i2 i2 -k 1 --gaps gaps", "bad-input", "--gaps (gaps) is 1 x 3"},
		{"lrevp i2 i2 -k 1 --gaps i2", "bad-input", "one row or one column"},
		{"lrevp i2 i2 -k 1 --dipole column", "bad-input", "must have 2 rows"},
		{"lrevp i3 i3 -k 1 --start column", "bad-input", "must have 6 rows"},
		{"lrevp i3 i3 -k 1 --near-null i2", "bad-input", "--near-null"},
		{"lrevp i3 i3 -k 1 --coupling i2", "bad-input", "E (i2)"},
		{"info gallery:hilbert:5", "bad-input", "lehmer"},
		{"info gallery:lehmer:1e8", "bad-input", "memory"},
		{"info huge", "too-large", "--max-rows"},
		{"info i3 --max-entries 5", "too-large", "--max-entries"},
		{"lrevp gallery:identity:1e6 gallery:identity:1e6 -k 1e6", "too-large", "memory"},
		{"lrevp gallery:grid2d-k:30 gallery:grid2d-m:30 -k 1 --precond cholesky --memory 1kB", "too-large", "--memory"},
	})
}

func TestOutputsAreCheckedFirst(t *testing.T) {
	files := smallProblems()
	files["k.mtx"], files["x.mtx"] = files["upper"], "1;0;1;0"
	inFolder(t, files)
	must(t, os.Symlink("k.mtx", "link.mtx"))
	refuse(t, 2, []refusal{
		{"lrevp missing i2 -k 1 --vectors nowhere/x.npy", "write-failed", "nowhere"},
		{"lrevp missing i2 -k 1 --vectors x.txt", "write-failed", ".npy"},
		{"lrevp missing i2 -k 1 --plot x.jpg", "write-failed", ".svg"},
		{"lrevp missing i2 -k 1 --history .", "write-failed", "folder"},
		{"lrevp k.mtx i2 -k 1 --vectors ./k.mtx", "bad-flags", "overwrite"},
		{"lrevp k.mtx:A i2 -k 1 --history link.mtx", "bad-flags", "overwrite"},
		{"lrevp i2 i2 -k 1 --constraints x.mtx --vectors x.mtx", "bad-flags", "--constraints"},
		{"lrevp i2 i2 -k 1 --start x.mtx --amplitudes x.mtx", "bad-flags", "--start"},
		{"lrevp i2 i2 -k 1 --vectors y.npy --amplitudes ./y.npy", "bad-flags", "same file"},
		{"convert k.mtx link.mtx", "bad-flags", "overwrite"},
		{"convert missing out.h5", "write-failed", ".mtx"},
		{"convert gallery:identity:2e6 out.npy", "too-large", ".npz"},
	})
}

func TestNoSolution(t *testing.T) {
	inFolder(t, smallProblems())
	refuse(t, 3, []refusal{
		{"lrevp i2 skewed -k 1 --vectors x.npy", "not-symmetric", "skewed: M is not symmetric: asymmetry 0.01"},
		{"lrevp triangle i2 -k 1", "not-symmetric", "one triangle"},
		{"pencil i2 skewed --pos 1", "not-symmetric", "A is not symmetric"},
		{"lrevp i3 negative -k 1 --vectors x.npy --plot c.png", "unstable", "M is not positive definite"},
		{"lrevp negative i3 -k 1", "unstable", "K is not positive definite"},
		{"lrevp noisy i2 -k 1", "unstable", "K is not positive definite"},
		{"lrevp b a --casida -k 1", "unstable", "K = A - B"},
		{"pencil i2 i2 --pos 1 --shift 2", "not-definite", "at shift 2"},
		{"lrevp i3 i3 -k 4", "too-many-roots", "more roots"},
		{"lrevp i3 i3 -k 99999999999999999999", "too-many-roots", "more roots"},
		{"pencil swap j2 --pos 1 --neg 1", "not-definite-pencil", "not a definite pencil"},
		{"pencil pair i2 --neg 1", "empty-manifold", "A has no negative eigenvalue"},
	})
}

func TestUnstableDirection(t *testing.T) {
	inFolder(t, map[string]string{"i": "1 0 0;0 1 0;0 0 1", "m": "1 2 0;2 1 0;0 0 4"})
	r := ask(t, 3, "lrevp i m -k 1 --direction d.npy")
	d := readMatrix(t, "d.npy").ColView(0)
	if r.Operator != "M" || !mat.Equal(d, column(r.Direction)) || mat.Inner(d, readMatrix(t, "m"), d) >= 0 {
		t.Errorf("got %+v, and the file holds %v", r, d)
	}
}

func TestInterruptedWhileReading(t *testing.T) {
	inFolder(t, smallProblems())
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	o := invokeWith(ctx, "", "lrevp", "upper", "upper", "-k", "1", "--json")
	if o.code != 1 || o.decode(t).Status != "interrupted" {
		t.Errorf("got %+v", o)
	}
}

func TestFailedWriteLosesNothingElse(t *testing.T) {
	if _, err := os.Stat("/dev/full"); err != nil {
		t.Skip("there is no device that is always full")
	}
	inFolder(t, nil)
	r := ask(t, 2, tridiagPair(30, 2)+"--history /dev/full --vectors x.npy")
	near(t, r.Eigenvalues, 1e-9, tridiagRoots(30, 2)...)
	contains(t, r.Error, "cannot write /dev/full")
	if rows, _ := readMatrix(t, "x.npy").Dims(); rows != 60 {
		t.Errorf("the vectors have %d rows", rows)
	}
}

type brokenWriter struct{}

func (brokenWriter) Write([]byte) (int, error) { return 0, errors.New("disk full") }

func TestUnwritableResult(t *testing.T) {
	var stderr strings.Builder
	if code := run(t.Context(), strings.Fields(tridiagPair(5, 1)), nil, brokenWriter{}, &stderr); code != 2 {
		t.Errorf("exit %d", code)
	}
	contains(t, stderr.String(), "disk full")
}

func TestJSONHasOnlyFiniteNumbers(t *testing.T) {
	text, err := json.Marshal(report{Eigenvalues: numbers{math.NaN(), 1e-300, math.Inf(-1)}, Objective: number(math.Inf(1))})
	must(t, err)
	contains(t, string(text), `"eigenvalues":[null,1e-300,null]`, `"objective":null`)
}
