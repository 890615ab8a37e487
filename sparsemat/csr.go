// Package sparsemat provides a validated compressed sparse row matrix, its
// builder, and adapters to and from gonum and james-bowman/sparse.
package sparsemat

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/linop"
)

// ErrInvalid is wrapped by every error about sizes, pointers or indices that
// do not describe a matrix.
var ErrInvalid = errors.New("invalid sparse matrix")

// CSR is an immutable sparse matrix whose rows hold finite values at ascending,
// distinct columns. It is a linop.LinearOperator and a mat.Matrix.
type CSR struct {
	raw kernel.CSR

	transposeOnce sync.Once
	transpose     *CSR
}

// NewCSR returns the matrix whose row i holds values[p] in column indices[p],
// counted from 0, for indptr[i] ≤ p < indptr[i+1]. It takes over the slices:
// rows are sorted and duplicates summed in place.
func NewCSR(rows, cols int, indptr []int, indices []int32, values []float64) (*CSR, error) {
	if err := checkSize(rows, cols); err != nil {
		return nil, err
	}
	if len(indptr) != rows+1 || indptr[0] != 0 || indptr[rows] != len(indices) || len(indices) != len(values) {
		return nil, fmt.Errorf("%w: %d rows need %d row pointers that run from 0 to the number of entries; got %d pointers, %d indices and %d values",
			ErrInvalid, rows, rows+1, len(indptr), len(indices), len(values))
	}
	if !slices.IsSorted(indptr) {
		return nil, fmt.Errorf("%w: the row pointers decrease", ErrInvalid)
	}
	var sorter rowSorter
	out := 0
	for i := range rows {
		lo, hi := indptr[i], indptr[i+1]
		indptr[i] = out
		sorter.sort(indices[lo:hi], values[lo:hi])
		for p := lo; p < hi; p++ {
			j, v := indices[p], values[p]
			if j < 0 || int(j) >= cols {
				return nil, outside(i, int(j), rows, cols)
			}
			if out > indptr[i] && indices[out-1] == j {
				out--
				v += values[out]
			}
			if math.IsNaN(v - v) {
				return nil, fmt.Errorf("%w in row %d, column %d (counted from 1)", linop.ErrNonFinite, i+1, j+1)
			}
			indices[out], values[out] = j, v
			out++
		}
	}
	indptr[rows] = out
	return trusted(rows, cols, indptr, indices[:out], values[:out]), nil
}

func trusted(rows, cols int, indptr []int, indices []int32, values []float64) *CSR {
	return &CSR{raw: kernel.CSR{Rows: rows, Cols: cols, Ptr: indptr, Index: indices, Value: values}}
}

func checkSize(rows, cols int) error {
	if rows < 0 || cols < 0 || rows > math.MaxInt32 || cols > math.MaxInt32 {
		return fmt.Errorf("%w: size %d x %d; each must be between 0 and %d", ErrInvalid, rows, cols, math.MaxInt32)
	}
	return nil
}

func outside(i, j, rows, cols int) error {
	return fmt.Errorf("%w: entry (%d, %d), counted from 0, lies outside a %d x %d matrix", ErrInvalid, i, j, rows, cols)
}

type entry struct {
	col   int32
	value float64
}

// rowSorter sorts stably, so that duplicates are summed in the order given.
type rowSorter struct{ buf []entry }

func (s *rowSorter) sort(indices []int32, values []float64) {
	if slices.IsSorted(indices) {
		return
	}
	s.buf = s.buf[:0]
	for p, j := range indices {
		s.buf = append(s.buf, entry{j, values[p]})
	}
	slices.SortStableFunc(s.buf, func(a, b entry) int { return cmp.Compare(a.col, b.col) })
	for p, e := range s.buf {
		indices[p], values[p] = e.col, e.value
	}
}

// Dims returns the number of rows and columns.
func (c *CSR) Dims() (rows, cols int) { return c.raw.Rows, c.raw.Cols }

// NNZ returns the number of stored entries, explicit zeros included.
func (c *CSR) NNZ() int { return len(c.raw.Value) }

// Raw returns the arrays that NewCSR describes. The caller must not change them.
func (c *CSR) Raw() (indptr []int, indices []int32, values []float64) {
	return c.raw.Ptr, c.raw.Index, c.raw.Value
}

func (c *CSR) row(i int) ([]int32, []float64) {
	lo, hi := c.raw.Ptr[i], c.raw.Ptr[i+1]
	return c.raw.Index[lo:hi], c.raw.Value[lo:hi]
}

// At returns entry (i, j). As mat.Matrix requires, it panics outside the matrix.
func (c *CSR) At(i, j int) float64 {
	if i < 0 || i >= c.raw.Rows || j < 0 || j >= c.raw.Cols {
		panic(mat.ErrIndexOutOfRange)
	}
	indices, values := c.row(i)
	if p, ok := slices.BinarySearch(indices, int32(j)); ok {
		return values[p]
	}
	return 0
}

// T returns the transpose as a view.
func (c *CSR) T() mat.Matrix { return mat.Transpose{Matrix: c} }

// DoNonZero calls f for each entry that is not zero, row by row.
func (c *CSR) DoNonZero(f func(i, j int, v float64)) {
	for i := range c.raw.Rows {
		indices, values := c.row(i)
		for p, j := range indices {
			if values[p] != 0 {
				f(i, int(j), values[p])
			}
		}
	}
}

// Apply overwrites dst with the product of the matrix and src.
func (c *CSR) Apply(dst, src *mat.Dense) error {
	if err := linop.CheckShape(c.raw.Rows, c.raw.Cols, dst, src); err != nil {
		return err
	}
	kernel.SpMM(kernel.Of(dst), &c.raw, kernel.Of(src))
	return nil
}

// ApplyTranspose overwrites dst with the product of the transpose and src. The
// first call builds the transpose and keeps it.
func (c *CSR) ApplyTranspose(dst, src *mat.Dense) error {
	c.transposeOnce.Do(func() { c.transpose = c.Transpose() })
	return c.transpose.Apply(dst, src)
}

// Diagonal returns the diagonal entries in a new slice.
func (c *CSR) Diagonal() []float64 {
	d := make([]float64, min(c.Dims()))
	for i := range d {
		d[i] = c.At(i, i)
	}
	return d
}

// Entries returns c itself, which makes it a linop.Stored.
func (c *CSR) Entries() mat.Matrix { return c }

// Concurrent reports true.
func (c *CSR) Concurrent() bool { return true }

// FrobeniusNorm returns the root of the sum of the squared entries.
func (c *CSR) FrobeniusNorm() float64 { return floats.Norm(c.raw.Value, 2) }
