package loaders_test

import (
	"cmp"
	"context"
	"errors"
	"io"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/internal/testenv"
	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/loaders"
	"github.com/istiefel/istiefel/loaders/internal/readtest"
	"github.com/istiefel/istiefel/sparsemat"
)

// pair is a real and an imaginary part.
type pair [2]mat.Matrix

func (p pair) equals(q pair, signedZeros bool) bool {
	return readtest.SameBits(p[0], q[0], signedZeros) && readtest.SameBits(p[1], q[1], signedZeros)
}

func mustLoadComplex(t *testing.T, spec string) pair {
	t.Helper()
	re, im, err := loaders.LoadComplex(t.Context(), spec, nil)
	if err != nil || im == nil {
		t.Fatalf("%s: error %v, imaginary part %v", spec, err, im)
	}
	return pair{re, im}
}

func complexOracle(t *testing.T, path string) pair {
	return pair{oracle(t, path), oracle(t, path+".imag")}
}

func sparse(t *testing.T, rows readtest.Rows) *sparsemat.CSR {
	t.Helper()
	c, err := sparsemat.FromMatrix(readtest.Dense(rows))
	if err != nil {
		t.Fatal(err)
	}
	return c
}

// saveAllComplex writes complex matrices in every format, and returns them by path.
func saveAllComplex(t *testing.T) map[string]pair {
	t.Helper()
	m := awkward(t)
	square := m["dense"].(*mat.Dense).Slice(0, 7, 1, 8)
	dir, saved := t.TempDir(), map[string]pair{}
	for name, p := range map[string]pair{
		"dense": {square, square.T()}, "mixed": {m["general"], square}, "general": {m["symmetric"], m["general"]}, "symmetric": {m["symmetric"], m["symmetric"]},
		"hermitian": {sparse(t, readtest.Rows{{1, 2, 0}, {2, 3, 0}, {0, 0, 0}}), sparse(t, readtest.Rows{{0, 4, 5}, {-4, 0, 0}, {-5, 0, 0}})},
		"apart":     {sparse(t, readtest.Rows{{1, 0, 2}, {0, 0, 0}}), sparse(t, readtest.Rows{{0, 3, 0}, {4, 0, 0}})},
		"zeros":     {sparse(t, readtest.Rows{{0, 0}}), sparse(t, readtest.Rows{{0, 0}})},
	} {
		for _, ending := range []string{".mtx", ".mtx.gz", ".npy", ".npz", ".mat"} {
			path := filepath.Join(dir, name+ending)
			if err := loaders.SaveComplex(path, p[0], p[1]); err != nil {
				t.Fatal(err)
			}
			saved[path] = p
		}
	}
	return saved
}

func TestSaveComplexKeepsBits(t *testing.T) {
	for path, want := range saveAllComplex(t) {
		if !mustLoadComplex(t, path).equals(want, true) {
			t.Errorf("%s reads back differently", filepath.Base(path))
		}
		if _, err := loaders.Load(t.Context(), path, &loaders.Options{Complex: true}); !errors.Is(err, loaders.ErrUnsupported) || !strings.Contains(err.Error(), "LoadComplex") {
			t.Errorf("Load of %s: got %v", filepath.Base(path), err)
		}
		if symmetry, _ := strings.CutSuffix(filepath.Base(path), ".mtx"); symmetry == "general" || symmetry == "symmetric" || symmetry == "hermitian" {
			if text, _ := os.ReadFile(path); !strings.Contains(string(text), "coordinate complex "+symmetry) {
				t.Errorf("the %s matrix is written as\n%s", symmetry, text)
			}
		}
	}
}

func TestSciPyReadsOurComplexFiles(t *testing.T) {
	saved, args := saveAllComplex(t), []string{"read"}
	for path := range saved {
		args = append(args, path)
	}
	python(t, "scipy_peer.py", args...)
	for path, want := range saved {
		// SciPy forms re + 1j*im, which loses the sign of a zero.
		if !complexOracle(t, path).equals(want, false) {
			t.Errorf("SciPy reads %s differently", filepath.Base(path))
		}
	}
}

func TestWeReadSciPysComplexFiles(t *testing.T) {
	dir := t.TempDir()
	python(t, "scipy_peer.py", "write-complex", dir)
	oracles, _ := filepath.Glob(filepath.Join(dir, "*.imag.raw"))
	if len(oracles) < 25 {
		t.Fatalf("SciPy wrote only %d files", len(oracles))
	}
	for _, raw := range oracles {
		if path := strings.TrimSuffix(raw, ".imag.raw"); !mustLoadComplex(t, path).equals(complexOracle(t, path), false) {
			t.Errorf("we read %s differently", filepath.Base(path))
		}
	}
}

func TestComplexSamples(t *testing.T) {
	root := testenv.Data(t, "formats")
	for _, name := range []string{
		"mat/testsparsecomplex_7.4_GLNX86.mat", "mat/sparse_v7.mat:sparse_complex",
		"mtx/matrix_array_complex_general.mtx", "mtx/matrix_coordinate_complex_general.mtx", "mtx/matrix_coordinate_complex_hermitian.mtx",
	} {
		if p := mustLoadComplex(t, filepath.Join(root, name)); mat.Norm(p[0], 1) == 0 {
			t.Errorf("%s: the real part is zero", name)
		}
	}
	if !mustLoadComplex(t, root+"/mtx/array_hermitian.mtx").equals(mustLoadComplex(t, root+"/mtx/array_hermitian_general.mtx"), false) {
		t.Error("a Hermitian array differs from the same in full")
	}
	if _, _, err := loaders.LoadComplex(t.Context(), root+"/hb/young3c.csa", nil); !errors.Is(err, loaders.ErrUnsupported) || !strings.Contains(err.Error(), ".npy") {
		t.Errorf("complex Harwell-Boeing: got %v", err)
	}
}

func loadComplexText(t *testing.T, text string, limits loaders.Limits) (pair, error) {
	re, im, err := loaders.LoadComplex(t.Context(), "-", &loaders.Options{Stdin: strings.NewReader(text), Limits: limits})
	return pair{re, im}, err
}

const (
	hermitianBanner = "%%MatrixMarket matrix coordinate complex hermitian\n"
	arrayBanner     = "%%MatrixMarket matrix array complex "
)

func TestComplexSymmetries(t *testing.T) {
	hermitian := pair{readtest.Dense(readtest.Rows{{1, 2}, {2, 0}}), readtest.Dense(readtest.Rows{{0, -3}, {3, 0}})}
	for text, want := range map[string]pair{
		hermitianBanner + "2 2 2\n1 1 1 0\n2 1 2 3\n":              hermitian,
		hermitianBanner + "2 2 2\r\n1 1 1 0\r\n1\t2\t2D0\t-3":      hermitian,
		hermitianBanner + "2 2 3\n1 1 1 0\n2 1 2 3\n1 2 2 -3\n":    hermitian,
		hermitianBanner + "2 2 3\n1 1 1 0\n2 1 2 1\n2 1 0 2 % x\n": hermitian,
		arrayBanner + "hermitian\n2 2\n1 0\n2 3\n0 0\n":            hermitian,
		arrayBanner + "skew-symmetric\n2 2\n2 3\n":                 {readtest.Dense(readtest.Rows{{0, -2}, {2, 0}}), hermitian[1]},
	} {
		if got, err := loadComplexText(t, text, loaders.Limits{}); err != nil || !got.equals(want, false) {
			t.Errorf("%q: got %v, error %v", text, got, err)
		}
	}
	if got, err := loadComplexText(t, "1 2\n3 4\n", loaders.Limits{}); err != nil || got[1] != nil || got[0].At(1, 0) != 3 {
		t.Errorf("a real table: got %v, error %v", got, err)
	}
}

func TestComplexRefusals(t *testing.T) {
	for text, words := range map[string]string{
		hermitianBanner + "2 2 2\n2 1 2 3\n1 2 2 3\n":          "entry (1, 2) is 2+3i and entry (2, 1) is 2+3i",
		hermitianBanner + "2 2 2\n2 1 2 3\n1 2 2 0\n":          "they disagree",
		hermitianBanner + "2 2 1\n2 1 2.5000\n":                "its real and its imaginary part",
		hermitianBanner + "2 2 1\n2 1 2.5-3.5\n":               "its real and its imaginary part",
		hermitianBanner + "2 2 1\n2 1 2 nan\n":                 "non-finite",
		hermitianBanner + "2 3 1\n2 1 2 3\n":                   "not square",
		arrayBanner + "general\n2 1\n1.000 2.000\n":            "truncated",
		"(1+2j) (3+4j)\n":                                      "save them as complex Matrix Market",
		"%%MatrixMarket matrix array real general\n1 1\n1 2\n": "should say complex",
	} {
		if _, err := loadComplexText(t, text, loaders.Limits{}); err == nil || !strings.Contains(err.Error(), words) {
			t.Errorf("%q: got %v, want %q", text, err, words)
		}
	}
	// One real entry would need 16 bytes.
	if _, err := loadComplexText(t, arrayBanner+"general\n1 1\n1 2\n", loaders.Limits{Memory: 24}); !errors.Is(err, loaders.ErrLimit) {
		t.Errorf("the memory of the imaginary part: got %v", err)
	}
}

func TestCutComplexFilesAreRefused(t *testing.T) {
	for path := range saveAllComplex(t) {
		if name := filepath.Base(path); name != "apart.npy" && name != "apart.mat" && name != "mixed.mat" {
			continue
		}
		whole, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		for n := 1; n < len(whole); n += 7 {
			if _, err := loadComplexText(t, string(whole[:n]), loaders.Limits{}); err == nil {
				t.Fatalf("the first %d bytes of %s were read", n, filepath.Base(path))
			}
		}
	}
}

func TestFailedComplexSaveWritesNothing(t *testing.T) {
	t.Chdir(t.TempDir())
	one := mat.NewDense(1, 1, []float64{1})
	for _, path := range []string{"z.mtx", "z.npy", "z.npz", "z.mat"} {
		for kind, p := range map[error]pair{
			linop.ErrShape: {one, mat.NewDense(2, 1, nil)}, linop.ErrNonFinite: {one, mat.NewDense(1, 1, []float64{math.Inf(1)})}, sparsemat.ErrInvalid: {nil, one},
		} {
			if err := loaders.SaveComplex(path, p[0], p[1]); !errors.Is(err, kind) {
				t.Errorf("%s: got %v, want %v", path, err, kind)
			}
		}
	}
	if left, _ := os.ReadDir("."); len(left) > 0 {
		t.Errorf("the folder holds %v", left)
	}
}

func FuzzLoadComplex(f *testing.F) {
	seeds := []string{hermitianBanner + "2 2 3\n1 1 1 0\n2 1 2 3\n1 2 2 -3\n", arrayBanner + "hermitian\n2 2\n1 0\n2 3\n0 0\n"}
	dense := readtest.Dense(readtest.Rows{{1, 0}, {2, 3}})
	compressed, _ := sparsemat.FromMatrix(dense)
	for name, m := range map[string]mat.Matrix{"z.npy": dense, "z.npz": dense, "z.mat": dense, "sparse.mat": compressed} {
		path := filepath.Join(f.TempDir(), name)
		err := loaders.SaveComplex(path, m, m.T())
		file, unread := os.ReadFile(path)
		if err := errors.Join(err, unread); err != nil {
			f.Fatal(err)
		}
		seeds = append(seeds, string(file))
	}
	readtest.Reader(func(ctx context.Context, r io.Reader, limits loaders.Limits) (mat.Matrix, error) {
		re, im, err := loaders.LoadComplex(ctx, "-", &loaders.Options{Stdin: r, Limits: limits})
		return cmp.Or(im, re), err
	}).Fuzz(f, seeds...)
}
