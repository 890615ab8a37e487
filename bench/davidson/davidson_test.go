package main

import (
	"bytes"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/bench/internal/report"
	"github.com/istiefel/istiefel/internal/testenv"
	"github.com/istiefel/istiefel/loaders"
)

func save(t *testing.T, k, m *mat.Dense, gaps []float64) string {
	t.Helper()
	return saveAs(t, t.TempDir(), "K.npy", "M.npy", k, m, gaps)
}

func saveAs(t *testing.T, folder, first, second string, k, m *mat.Dense, gaps []float64) string {
	t.Helper()
	if err := os.MkdirAll(folder, 0o700); err != nil {
		t.Fatal(err)
	}
	for name, a := range map[string]*mat.Dense{first: k, second: m, "gaps.npy": mat.NewDense(len(gaps), 1, gaps)} {
		if err := loaders.Save(filepath.Join(folder, name), a); err != nil {
			t.Fatal(err)
		}
	}
	return folder
}

func ramp(n int) (*mat.Dense, []float64) {
	gaps := floats.Span(make([]float64, n), 1, 3)
	return mat.DenseCopyOf(mat.NewDiagDense(n, gaps)), gaps
}

func TestDavidsonMatchesADenseSolve(t *testing.T) {
	const n = 90
	for seed := range uint64(5) {
		random := rand.New(rand.NewPCG(seed, 0))
		k, gaps := ramp(n)
		m, _ := ramp(n)
		for _, a := range []*mat.Dense{k, m} {
			for i := range n {
				for j := range i {
					a.Set(i, j, 0.01*random.NormFloat64())
					a.Set(j, i, a.At(i, j))
				}
			}
		}
		mol, err := loadMolecule(t.Context(), save(t, k, m, gaps))
		if err != nil {
			t.Fatal(err)
		}
		got, err := davidson(mol, 4, tolerance)
		if err != nil || !floats.EqualApprox(got.values, mol.roots[:4], 1e-9) || got.columns <= startGaps || got.columns > 60 ||
			got.columns > startGaps+4*(got.calls-1) || got.columns < startGaps+got.calls-1 {
			t.Errorf("seed %d: %v, %v; want %v", seed, got, err, mol.roots[:4])
		}
	}
}

func TestARootBehindLargeGapsIsCountedAsMissed(t *testing.T) {
	k, gaps := ramp(30)
	k.Set(28, 29, 2.4)
	k.Set(29, 28, 2.4)
	mol, err := loadMolecule(t.Context(), save(t, k, k, gaps))
	if err != nil {
		t.Fatal(err)
	}
	if lowest := (gaps[28]+3)/2 - math.Hypot((3-gaps[28])/2, 2.4); math.Abs(mol.roots[0]-lowest) > 1e-12 {
		t.Errorf("lowest root %g, want %g", mol.roots[0], lowest)
	}
	if got, err := davidson(mol, 3, tolerance); err != nil || mol.missed(got.values) != 1 || got.columns != startGaps || got.calls != 1 {
		t.Errorf("%v, %v", got, err)
	}
}

func TestEachCopyOfAMultipleRootCounts(t *testing.T) {
	mol := molecule{roots: []float64{1, 1, 1, 2, 3, 4}}
	for want, values := range [][]float64{{1, 1, 1, 2}, {1, 1, 2, 3}, {1, 2, 3, 4}} {
		if got := mol.missed(values); got != want {
			t.Errorf("%v: %d missed, want %d", values, got, want)
		}
	}
}

func TestBadFolders(t *testing.T) {
	k, gaps := ramp(3)
	unstable, _ := ramp(3)
	unstable.Set(0, 0, -1)
	for folder, want := range map[string]string{
		t.TempDir(): "K.npy", save(t, k, k, gaps[:2]): "2 gaps", save(t, k, unstable, gaps): "no stable molecule",
	} {
		if err := run(t.Context(), []string{folder}, &strings.Builder{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v, want %q", err, want)
		}
	}
}

func TestFoldersAreFoundByTheirFiles(t *testing.T) {
	root := t.TempDir()
	t.Setenv("ISTIEFEL_DATA", root)
	a, gaps := ramp(8)
	b := mat.NewDense(8, 8, nil)
	b.Scale(0.6, a)
	saveAs(t, filepath.Join(root, "plain"), "K.npy", "M.npy", a, a, gaps)
	saveAs(t, filepath.Join(root, "other"), "A.npy", "M.npy", a, a, gaps)
	saveAs(t, filepath.Join(root, "deep", "saddle"), "A.npy", "B.npy", b, a, gaps)
	casida := saveAs(t, filepath.Join(root, "deep", "casida"), "A.npy", "B.npy", a, b, gaps)
	file := filepath.Join(saveAs(t, filepath.Join(root, "spinor"), "A.npy", "B.npy", a, b, gaps), "A.npy")
	data, err := os.ReadFile(file)
	if err == nil {
		err = os.WriteFile(file, append(bytes.Replace(data, []byte("'<f8', "), []byte("'<c16',"), 1), make([]byte, 8*8*8)...), 0o600)
	}
	if err != nil {
		t.Fatal(err)
	}

	if mol, err := loadMolecule(t.Context(), casida); err != nil || math.Abs(mol.k.At(0, 0)-0.4)+math.Abs(mol.roots[0]-0.8) > 1e-14 {
		t.Errorf("%v, %v; want K = A - B and the root 0.8", mol, err)
	}
	var out strings.Builder
	if err := run(t.Context(), []string{"-seeds", "1"}, &out); err != nil {
		t.Fatal(err)
	}
	for text, want := range map[string]bool{
		"| plain | 8 | 1.0 | 8 | 0 |": true, "| casida | 8 |": true, "| geometric mean |": true, "Targets for k = 6": true,
		"saddle is left out: one of K and M is not positive definite": true, "spinor is left out: its matrices are complex": true,
		"other": false, "k = 20": false,
	} {
		if strings.Contains(out.String(), text) != want {
			t.Errorf("%q: want %t in\n%s", text, want, &out)
		}
	}
}

func TestTargetsBoundTheGeometricMeans(t *testing.T) {
	mean := geometricMean([]comparison{{ours: {solves: 2, calls: 8, columns: 20}}, {ours: {solves: 1, calls: 16, columns: 1000}}}, ours)
	want := "at most 9 calls, " + report.Verdict(true) + " (8.0); at most 99 columns, " + report.Verdict(false) + " (100.0)"
	if got := (study{calls: 9, columns: 99}).verdicts(mean); got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestOnlyDavidsonMissesARootOfSilane(t *testing.T) {
	if testing.Short() {
		t.Skip("solves 45 problems")
	}
	var out strings.Builder
	err := run(t.Context(), []string{"-seeds", "1", testenv.Data(t, "response/silane")}, &out)
	row := regexp.MustCompile(`\| silane \| 486 \| [\d.]+ \| \d+ \| [1-6], in 1 of 1 solves \| [\d.]+ \| \d+ \| 0 \|`)
	if err != nil || !row.MatchString(out.String()) {
		t.Errorf("%v\n%s", err, &out)
	}
}
