package loaders

import (
	"compress/gzip"
	"io"
	"path/filepath"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/internal/atomicfile"
	"github.com/istiefel/istiefel/loaders/internal/assemble"
	"github.com/istiefel/istiefel/loaders/internal/input"
	"github.com/istiefel/istiefel/loaders/internal/matlab"
	"github.com/istiefel/istiefel/loaders/internal/numpy"
	"github.com/istiefel/istiefel/loaders/suitesparse"
)

// Save writes m in the format that the path's ending names, in any letter case:
// .mtx or .mtx.gz for Matrix Market, .npy for a dense NumPy array, .npz for a
// SciPy CSR matrix, .mat for MATLAB. The variable in K.mat is K, or A where the
// file's name would not do. Load and SciPy read the same bits back. The file
// appears whole or not at all, and a failure leaves an earlier one as it was.
func Save(path string, m mat.Matrix) error {
	write, err := writerFor(path)
	if err != nil {
		return err
	}
	return atomicfile.Write(path, func(w io.Writer) error { return write(w, m) })
}

// SaveComplex is Save for the complex matrix re + i·im. Matrix Market and .mat keep it
// sparse if both parts are. With a nil im it is Save, as for LoadComplex's real data.
func SaveComplex(path string, re, im mat.Matrix) error {
	if im == nil {
		return Save(path, re)
	}
	return Save(path, &assemble.Complex{Matrix: re, Imaginary: im})
}

// CheckSave returns the error that Save would give for the path: an ending that
// it does not know, which matches ErrUnsupported, or a place that cannot be
// written. It changes no file. Call it before the work whose result is saved.
func CheckSave(path string) error {
	if _, err := writerFor(path); err != nil {
		return err
	}
	return atomicfile.Check(path)
}

func writerFor(path string) (func(io.Writer, mat.Matrix) error, error) {
	switch lower := strings.ToLower(path); {
	case strings.HasSuffix(lower, ".mtx"):
		return suitesparse.WriteMatrixMarket, nil
	case strings.HasSuffix(lower, ".mtx.gz"):
		return writeCompressed, nil
	case strings.HasSuffix(lower, ".npy"):
		return numpy.WriteNPY, nil
	case strings.HasSuffix(lower, ".npz"):
		return numpy.WriteNPZ, nil
	case strings.HasSuffix(lower, ".mat"):
		name := filepath.Base(path)
		return func(w io.Writer, m mat.Matrix) error { return matlab.Write(w, name[:len(name)-len(".mat")], m) }, nil
	}
	return nil, input.Unsupported("cannot write %s: the name must end in .mtx, .mtx.gz, .npy, .npz or .mat", path)
}

func writeCompressed(w io.Writer, m mat.Matrix) error {
	z := gzip.NewWriter(w)
	if err := suitesparse.WriteMatrixMarket(z, m); err != nil {
		return err
	}
	return z.Close()
}
