package loaders_test

import (
	"encoding/binary"
	"errors"
	"io/fs"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/internal/testenv"
	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/loaders"
	"github.com/istiefel/istiefel/loaders/internal/readtest"
	"github.com/istiefel/istiefel/sparsemat"
)

// awkward returns matrices whose values need every bit.
func awkward(t *testing.T) map[string]mat.Matrix {
	t.Helper()
	random := rand.New(rand.NewPCG(5, 6))
	values := []float64{0, math.Copysign(0, -1), 5e-324, -math.MaxFloat64, 1e23, 0.1}
	for len(values) < 7*9 {
		values = append(values, math.Ldexp(random.NormFloat64(), random.IntN(600)-300))
	}
	dense := mat.NewDense(7, 9, values)
	all := map[string]mat.Matrix{"dense": dense, "view": dense.Slice(1, 4, 2, 5), "transposed": dense.T(), "vector": dense.ColView(1)}
	for name, keep := range map[string]func(i, j int) float64{
		"general":   dense.At,
		"symmetric": func(i, j int) float64 { return dense.At(min(i, j), max(i, j)) },
	} {
		b := sparsemat.NewBuilder(7, 7)
		for p := range 49 {
			if i, j := p/7, p%7; (i+j)%3 != 2 && i != 4 && j != 4 {
				b.Add(i, j, keep(i, j))
			}
		}
		c, err := b.Build()
		if err != nil {
			t.Fatal(err)
		}
		all[name] = c
	}
	return all
}

// saveAll writes every matrix in every format, and returns the matrices by path.
func saveAll(t *testing.T) map[string]mat.Matrix {
	t.Helper()
	dir, saved := t.TempDir(), map[string]mat.Matrix{}
	for name, m := range awkward(t) {
		for _, ending := range []string{".mtx", ".mtx.gz", ".npy", ".npz", ".mat"} {
			path := filepath.Join(dir, name+ending)
			if err := errors.Join(loaders.CheckSave(path), loaders.Save(path, m)); err != nil {
				t.Fatal(err)
			}
			saved[path] = m
		}
	}
	return saved
}

func TestSaveKeepsBits(t *testing.T) {
	for path, m := range saveAll(t) {
		if !readtest.SameBits(mustLoad(t, path), m, true) {
			t.Errorf("%s reads back differently", filepath.Base(path))
		}
	}
}

func python(t *testing.T, script string, args ...string) {
	t.Helper()
	args = slices.Concat([]string{filepath.Join("testdata", script)}, args)
	if out, err := exec.CommandContext(t.Context(), testenv.Python(t, "scipy.io"), args...).CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
}

// oracle returns the matrix that a script left beside the file: its size, then its rows.
func oracle(t *testing.T, path string) *mat.Dense {
	t.Helper()
	raw, err := os.ReadFile(path + ".raw")
	if err != nil {
		t.Fatal(err)
	}
	values := make([]float64, len(raw)/8)
	if _, err := binary.Decode(raw, binary.LittleEndian, values); err != nil {
		t.Fatal(err)
	}
	return mat.NewDense(int(values[0]), int(values[1]), values[2:])
}

func TestSciPyReadsOurBits(t *testing.T) {
	saved, args := saveAll(t), []string{"read"}
	for path := range saved {
		args = append(args, path)
	}
	python(t, "scipy_peer.py", args...)
	for path, m := range saved {
		if !readtest.SameBits(oracle(t, path), m, true) {
			t.Errorf("SciPy reads %s differently", filepath.Base(path))
		}
	}
}

func TestWeReadSciPysFiles(t *testing.T) {
	dir := t.TempDir()
	python(t, "scipy_peer.py", "write", dir)
	oracles, _ := filepath.Glob(filepath.Join(dir, "*.raw"))
	if len(oracles) < 40 {
		t.Fatalf("SciPy wrote only %d files", len(oracles))
	}
	for _, raw := range oracles {
		if path := raw[:len(raw)-len(".raw")]; !readtest.SameBits(mustLoad(t, path), oracle(t, path), false) {
			t.Errorf("we read %s differently", filepath.Base(path))
		}
	}
}

func TestFailedSaveLosesNothing(t *testing.T) {
	t.Chdir(t.TempDir())
	kept := mat.NewDense(1, 1, []float64{7})
	if err := loaders.Save("K.NPY", kept); err != nil {
		t.Fatal(err)
	}
	huge, _ := sparsemat.NewBuilder(1e5, 1e5).Build()
	for _, c := range []struct {
		path string
		m    mat.Matrix
		kind error
	}{
		{"K.NPY", mat.NewDense(1, 1, []float64{math.NaN()}), linop.ErrNonFinite},
		{"K.NPY", nil, sparsemat.ErrInvalid},
		{"K.NPY", huge, loaders.ErrUnsupported},
		{"K.h5", kept, loaders.ErrUnsupported},
		{"no/K.mtx", kept, fs.ErrNotExist},
	} {
		if err := loaders.Save(c.path, c.m); !errors.Is(err, c.kind) {
			t.Errorf("%s: got %v, want %v", c.path, err, c.kind)
		}
		if err := loaders.CheckSave(c.path); (err == nil) != (c.path == "K.NPY") {
			t.Errorf("checking %s: got %v", c.path, err)
		}
	}
	if left, _ := os.ReadDir("."); len(left) != 1 || !mat.Equal(mustLoad(t, "K.NPY"), kept) {
		t.Errorf("the folder holds %v, want the first file as it was", left)
	}
}
