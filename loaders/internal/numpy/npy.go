// Package numpy reads and writes NumPy's .npy arrays and .npz archives, and
// the sparse matrices that SciPy keeps in the latter.
package numpy

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"io"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/loaders/internal/assemble"
	"github.com/istiefel/istiefel/loaders/internal/input"
)

// IsNPY reports whether a file that starts with head is a .npy array.
func IsNPY(head []byte) bool { return bytes.HasPrefix(head, []byte(magic)) }

// ReadNPY reads a real, integer or boolean array of up to two dimensions as a
// *mat.Dense, and a complex one as an *assemble.Complex. One dimension gives n x 1.
func ReadNPY(ctx context.Context, r io.Reader, limits input.Limits) (mat.Matrix, error) {
	in := input.NewReader(ctx, r, limits)
	h, err := readHeader(in)
	if err != nil {
		return nil, err
	}
	return readDense(in, h)
}

func readDense(in *input.Reader, h header) (mat.Matrix, error) {
	s, err := h.scalar()
	if err != nil {
		return nil, err
	}
	parts, err := in.Request.Parts(h.isComplex())
	if err != nil {
		return nil, err
	}
	if len(h.shape) > 2 {
		return nil, input.TooManyDimensions(h.shape)
	}
	dims := []int{1, 1}
	copy(dims, h.shape)
	if err := cmp.Or(in.Holds(h.count, "numbers", parts*s.Size), input.CheckDenseParts(in.Limits, dims[0], dims[1], parts)); err != nil {
		return nil, err
	}
	values, err := readData[float64](in, h, parts)
	if err != nil {
		return nil, err
	}
	return assemble.FromParts(parts, func(p int) (mat.Matrix, error) {
		if h.fortran {
			return assemble.ColumnMajor(dims[0], dims[1], values[p])
		}
		return assemble.RowMajor(dims[0], dims[1], values[p])
	})
}

// readData reads the numbers after the header, which must end the stream, and returns each of their parts.
func readData[T input.Number](in *input.Reader, h header, parts int) ([][]T, error) {
	s, err := h.scalar()
	if err != nil {
		return nil, err
	}
	values, err := input.ReadArray[T](in, in, s, parts*h.count)
	if err != nil {
		return nil, err
	}
	switch _, err := in.ReadByte(); {
	case err == nil:
		return nil, input.Malformed("more data follow the %s array: the header is wrong, or several arrays were saved to one file (numpy.savez does that)", input.Shape(h.shape))
	case !errors.Is(err, io.EOF):
		return nil, err
	}
	if parts == 1 {
		return [][]T{values}, nil
	}
	re, im := make([]T, h.count), make([]T, h.count)
	for p := range re {
		re[p], im[p] = values[2*p], values[2*p+1]
	}
	return [][]T{re, im}, nil
}
