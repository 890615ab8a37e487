package numpy

import (
	"cmp"
	"context"
	"io"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/loaders/internal/assemble"
	"github.com/istiefel/istiefel/loaders/internal/input"
)

// isSparse reports whether the archive has the arrays that every SciPy layout has.
func (a archive) isSparse() bool {
	return a.files["format"] != nil && a.files["shape"] != nil && a.files["data"] != nil
}

// entries is a sparse matrix on its way to coordinates.
type entries struct {
	rows, cols int
	row, col   []int32
	data       array[float64]
}

func (a archive) readSparse(ctx context.Context) (mat.Matrix, error) {
	layout, err := a.layout()
	if err != nil {
		return nil, err
	}
	shape, err := load[int](a, "shape")
	if err != nil {
		return nil, err
	}
	var e entries
	switch dims := shape.values; len(dims) {
	case 1:
		e.rows, e.cols = 1, dims[0]
	case 2:
		e.rows, e.cols = dims[0], dims[1]
	default:
		return nil, input.TooManyDimensions(dims)
	}
	data, err := loadParts[float64](a, "data")
	if err != nil {
		return nil, err
	}
	if err := input.CheckSparseParts(a.in.Limits, e.rows, e.cols, len(data[0].values), len(data)); err != nil {
		return nil, err
	}
	return assemble.FromParts(len(data), func(p int) (mat.Matrix, error) {
		part := entries{rows: e.rows, cols: e.cols, data: data[p]}
		return part.matrix(ctx, a, layout, len(shape.values) == 1)
	})
}

// matrix returns the entries' matrix. A vector, which is stored as a row, becomes a column.
func (e *entries) matrix(ctx context.Context, a archive, layout string, vector bool) (mat.Matrix, error) {
	if err := e.locate(a, layout); err != nil {
		return nil, err
	}
	if vector {
		e.rows, e.cols, e.row, e.col = e.cols, e.rows, e.col, e.row
	}
	return assemble.Matrix(assemble.Coordinates(ctx, e.rows, e.cols, assemble.General, e.row, e.col, e.data.values))
}

// layout returns SciPy's name of the storage, which is in bytes or UTF-32.
func (a archive) layout() (name string, err error) {
	err = a.with("format", func(member *input.Reader, _ header) error {
		raw, err := io.ReadAll(io.LimitReader(member, 64))
		name = strings.ReplaceAll(string(raw), "\x00", "")
		return err
	})
	return name, err
}

// locate finds the row and the column of every value.
func (e *entries) locate(a archive, layout string) (err error) {
	switch layout {
	case "csr":
		e.row, e.col, err = e.compressed(a, e.rows, 1)
	case "csc":
		e.col, e.row, err = e.compressed(a, e.cols, 1)
	case "coo":
		err = e.coordinates(a)
	case "bsr":
		err = e.blocks(a)
	case "dia":
		err = e.diagonals(a)
	default:
		err = input.Unsupported("the sparse layout %q is not supported: save the matrix after tocsr()", layout)
	}
	return err
}

// compressed returns both indices of the items, each of size values, that so
// many pointed-to rows or columns hold, and drops the values beyond them.
func (e *entries) compressed(a archive, count, size int) (major, minor []int32, err error) {
	pointers, err := load[int](a, "indptr")
	if err != nil {
		return nil, nil, err
	}
	indices, err := load[int32](a, "indices")
	if err != nil {
		return nil, nil, err
	}
	if major, err = assemble.Expand(pointers.values, count, min(len(indices.values), len(e.data.values)/size)); err != nil {
		return nil, nil, err
	}
	e.data.values = e.data.values[:len(major)*size]
	return major, indices.values[:len(major)], nil
}

func (e *entries) coordinates(a archive) error {
	if a.files["coords"] == nil {
		row, rowErr := load[int32](a, "row")
		col, colErr := load[int32](a, "col")
		e.row, e.col = row.values, col.values
		return cmp.Or(rowErr, colErr)
	}
	coords, err := load[int32](a, "coords")
	if n := len(coords.values); n == len(e.data.values) && e.rows == 1 {
		e.row, e.col = make([]int32, n), coords.values
	} else {
		e.row, e.col = coords.values[:n/2], coords.values[n/2:]
	}
	return err
}

func (e *entries) blocks(a archive) error {
	shape := e.data.shape
	if len(shape) != 3 || shape[1] == 0 || shape[2] == 0 || e.rows%shape[1] != 0 || e.cols%shape[2] != 0 ||
		shape[1] > max(e.rows, 1) || shape[2] > max(e.cols, 1) {
		return input.Malformed("blocks of shape %s do not tile a %d x %d matrix", input.Shape(shape), e.rows, e.cols)
	}
	height, width := shape[1], shape[2]
	blockRow, blockCol, err := e.compressed(a, e.rows/height, height*width)
	if err != nil {
		return err
	}
	for b, j := range blockCol {
		if j < 0 || int(j) >= e.cols/width {
			return input.Malformed("block column %d, counted from 0, lies outside the %d x %d matrix", j, e.rows, e.cols)
		}
		for p := range height * width {
			e.row = append(e.row, blockRow[b]*int32(height)+int32(p/width))
			e.col = append(e.col, j*int32(width)+int32(p%width))
		}
	}
	return nil
}

// diagonals places data[d, j] in column j of the diagonal that lies offsets[d]
// above the main one. What falls outside the matrix is padding.
func (e *entries) diagonals(a archive) error {
	offsets, err := load[int32](a, "offsets")
	if err != nil {
		return err
	}
	if len(e.data.shape) != 2 || e.data.shape[0] != len(offsets.values) {
		return input.Malformed("there are %d offsets for diagonals of shape %s", len(offsets.values), input.Shape(e.data.shape))
	}
	length, kept := e.data.shape[1], e.data.values[:0]
	for p, v := range e.data.values {
		j := p % length
		if i := j - int(offsets.values[p/length]); v != 0 && i >= 0 && i < e.rows && j < e.cols {
			e.row, e.col, kept = append(e.row, int32(i)), append(e.col, int32(j)), append(kept, v)
		}
	}
	e.data.values = kept
	return nil
}
