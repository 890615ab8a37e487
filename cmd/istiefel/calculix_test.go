package main

import (
	"compress/gzip"
	"crypto/sha256"
	"io"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/lapack/lapack64"
	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/internal/testenv"
)

// calculixDecks is where Debian's calculix-ccx-test puts them.
const calculixDecks = "/usr/share/doc/calculix-ccx-test/examples/test"

func needCalculiX(t *testing.T) {
	if testing.Short() {
		t.Skip("it runs CalculiX")
	}
	testenv.Tool(t, "ccx")
	if _, err := os.Stat(calculixDecks); err != nil {
		testenv.Missing(t, "the decks of calculix-ccx-test are not installed")
	}
}

func readDeck(t *testing.T, path string) string {
	if !strings.HasSuffix(path, ".gz") {
		return readText(t, path)
	}
	z, err := gzip.NewReader(strings.NewReader(readText(t, path)))
	must(t, err)
	deck, err := io.ReadAll(z)
	must(t, err)
	return string(deck)
}

var (
	endOfStep = regexp.MustCompile(`(?im)^\*end ?step`)
	frequency = regexp.MustCompile(`(?im)^\*frequency.*\n *(\d+)`)
	cyclic    = regexp.MustCompile(`(?im)^\*cyclic`)
)

// storingDeck returns a deck's first step, set to store its matrices, and the number
// of roots that it asks for. That is 0 unless it is a plain frequency step.
func storingDeck(deck string) (edited string, roots int) {
	end := endOfStep.FindStringIndex(deck)
	if end == nil || cyclic.MatchString(deck) {
		return "", 0
	}
	deck = deck[:end[1]] + "\n"
	match := frequency.FindStringSubmatch(deck)
	if match == nil {
		return "", 0
	}
	roots, _ = strconv.Atoi(match[1])
	return frequency.ReplaceAllString(deck, "*FREQUENCY, SOLVER=MATRIXSTORAGE\n$1"), roots
}

func TestClientCalculiX(t *testing.T) {
	needCalculiX(t)
	paths, err := filepath.Glob(calculixDecks + "/*.inp*")
	must(t, err)
	t.Chdir(t.TempDir())
	models := map[[sha256.Size]byte]bool{}
	for _, path := range paths {
		deck, roots := storingDeck(readDeck(t, path))
		if roots == 0 {
			continue
		}
		job, _, _ := strings.Cut(filepath.Base(path), ".")
		t.Run(job, func(t *testing.T) {
			must(t, os.WriteFile(job+".inp", []byte(deck), 0o644))
			if out, err := exec.CommandContext(t.Context(), "ccx", job).CombinedOutput(); err != nil {
				t.Fatalf("%v\n%s", err, out)
			}
			stiffness, mass := readText(t, job+".sti"), readText(t, job+".mas")
			// Many decks differ only in their later steps.
			if model := sha256.Sum256([]byte(stiffness + mass)); !models[model] {
				models[model] = true
				checkFrequencies(t, job, upperTriangle(t, stiffness), upperTriangle(t, mass), roots)
			}
		})
	}
	if len(models) == 0 {
		t.Error("no deck has a plain frequency step")
	}
}

func checkFrequencies(t *testing.T, job string, k, m *mat.SymDense, roots int) {
	got := ask(t, 0, "pencil --timeout 5", job+".sti", job+".mas", "--pos", strconv.Itoa(roots)).Eigenvalues
	want, scale := denseRoots(t, k, m)
	// Rounding the entries moves every root by some units in the last place of the scale.
	const relative, absolute = 1e-8, 2e-13
	if len(got) != roots {
		t.Fatalf("got %d roots, want %d", len(got), roots)
	}
	for i := range got {
		if !(math.Abs(got[i]-want[i]) <= relative*math.Abs(want[i])+absolute*scale) {
			t.Errorf("root %d: got %v, want %v", i+1, got[i], want[i])
		}
	}
}

// upperTriangle reads CalculiX's rows without package loaders. The last is the last of the diagonal.
func upperTriangle(t *testing.T, file string) *mat.SymDense {
	var numbers []float64
	for word := range strings.FieldsSeq(file) {
		v, err := strconv.ParseFloat(word, 64)
		must(t, err)
		numbers = append(numbers, v)
	}
	s := mat.NewSymDense(int(numbers[len(numbers)-2]), nil)
	for ; len(numbers) > 0; numbers = numbers[3:] {
		s.SetSym(int(numbers[0])-1, int(numbers[1])-1, numbers[2])
	}
	return s
}

// denseRoots returns the finite roots of K·x = λM·x in ascending order, and a typical
// one, the scale. It solves M·x = μ(K + scale·M)x, which allows either to be singular,
// on the unknowns that a pivoted Cholesky factorization keeps, which allows both to be.
func denseRoots(t *testing.T, k, m *mat.SymDense) (roots []float64, scale float64) {
	// The files have 14 digits, so a pivot below this, of a unit diagonal, is noise.
	const nullPivot = 1e-11
	n, scale := k.SymmetricDim(), k.Trace()/m.Trace()
	weights, sum, order := make([]float64, n), mat.NewSymDense(n, nil), make([]int, n)
	for i := range n {
		if d := k.At(i, i) + scale*m.At(i, i); d > 0 {
			weights[i] = 1 / math.Sqrt(d)
		}
		for j := range i + 1 {
			sum.SetSym(i, j, (k.At(i, j)+scale*m.At(i, j))*weights[i]*weights[j])
		}
	}
	factor, rank, _ := lapack64.Pstrf(sum.RawSymmetric(), order, nullPivot, make([]float64, 2*n))
	factor.N = rank
	reduced := mat.NewDense(rank, rank, nil)
	reduced.Apply(func(i, j int, _ float64) float64 {
		return m.At(order[i], order[j]) * weights[order[i]] * weights[order[j]]
	}, reduced)
	blas64.Trsm(blas.Left, blas.Trans, 1, factor, reduced.RawMatrix())
	blas64.Trsm(blas.Right, blas.NoTrans, 1, factor, reduced.RawMatrix())
	var dense mat.EigenSym
	if !dense.Factorize(mat.NewSymDense(rank, reduced.RawMatrix().Data), false) {
		t.Fatal("the dense solve has failed")
	}
	for values, i := dense.Values(nil), rank-1; i >= 0 && values[i] > 0; i-- {
		roots = append(roots, 1/values[i]-scale)
	}
	return roots, scale
}
