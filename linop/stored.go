package linop

import (
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/internal/kernel"
)

// Dense is a stored dense matrix, multiplied by the tuned kernels.
type Dense struct{ m *mat.Dense }

// NewDense returns m as an operator. It shares the storage of a *mat.Dense,
// and copies any other matrix. A nil m gives an operator that solvers refuse.
func NewDense(m mat.Matrix) *Dense {
	if d, ok := m.(*mat.Dense); ok {
		return &Dense{d}
	}
	if _, _, ok := dimsOf(m); !ok {
		return nil
	}
	return &Dense{mat.DenseCopyOf(m)}
}

// Dims returns the number of rows and columns.
func (d *Dense) Dims() (rows, cols int) { return d.m.Dims() }

// Apply overwrites dst with the product of the matrix and src.
func (d *Dense) Apply(dst, src *mat.Dense) error {
	rows, cols := d.Dims()
	if err := CheckShape(rows, cols, dst, src); err != nil {
		return err
	}
	kernel.Mul(kernel.Of(dst), 1, kernel.Of(d.m), kernel.Of(src), 0)
	return nil
}

// ApplyTranspose overwrites dst with the product of the transpose and src.
func (d *Dense) ApplyTranspose(dst, src *mat.Dense) error {
	rows, cols := d.Dims()
	if err := CheckShape(cols, rows, dst, src); err != nil {
		return err
	}
	kernel.Gram(kernel.Of(dst), kernel.Of(d.m), kernel.Of(src))
	return nil
}

// Diagonal returns the diagonal entries in a new slice.
func (d *Dense) Diagonal() []float64 {
	diag := make([]float64, min(d.Dims()))
	for i := range diag {
		diag[i] = d.m.At(i, i)
	}
	return diag
}

// Concurrent reports true.
func (d *Dense) Concurrent() bool { return true }

// Matrix returns the stored entries, not a copy.
func (d *Dense) Matrix() *mat.Dense { return d.m }

// Entries returns Matrix.
func (d *Dense) Entries() mat.Matrix { return d.m }

// Diagonal is a diagonal matrix.
type Diagonal struct{ d []float64 }

// NewDiagonal returns diag(d), which shares d.
func NewDiagonal(d []float64) *Diagonal { return &Diagonal{d} }

// NewIdentity returns the n x n identity.
func NewIdentity(n int) *Diagonal { return &Diagonal{slices.Repeat([]float64{1}, max(n, 0))} }

// Dims returns the number of rows and columns.
func (d *Diagonal) Dims() (rows, cols int) { return len(d.d), len(d.d) }

// Apply overwrites dst with src, its rows scaled.
func (d *Diagonal) Apply(dst, src *mat.Dense) error {
	if err := CheckShape(len(d.d), len(d.d), dst, src); err != nil {
		return err
	}
	kernel.ScaleRows(kernel.Of(dst), d.d, kernel.Of(src))
	return nil
}

// ApplyTranspose is Apply.
func (d *Diagonal) ApplyTranspose(dst, src *mat.Dense) error { return d.Apply(dst, src) }

// Diagonal returns the diagonal entries in a new slice.
func (d *Diagonal) Diagonal() []float64 { return slices.Clone(d.d) }

// Concurrent reports true.
func (d *Diagonal) Concurrent() bool { return true }

// Entries returns a *mat.DiagDense that shares the diagonal.
func (d *Diagonal) Entries() mat.Matrix {
	if len(d.d) == 0 {
		return new(mat.DiagDense)
	}
	return mat.NewDiagDense(len(d.d), d.d)
}
