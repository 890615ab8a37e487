// Package realform converts between complex blocks and their real form, in which row 2i holds
// the real parts of row i and row 2i+1 its imaginary parts. So each rank's rows stay together,
// and a band stays a band.
package realform

import (
	"unsafe"

	"gonum.org/v1/gonum/blas/cblas128"
	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/internal/kernel"
)

// New returns a complex block of zeros. Unlike gonum's, it may have no rows.
func New(rows, cols int) *mat.CDense { return Shape(make([]complex128, rows*cols), rows, cols) }

// Shape returns a contiguous block in the given storage.
func Shape(data []complex128, rows, cols int) *mat.CDense {
	m := new(mat.CDense)
	m.SetRawCMatrix(cblas128.General{Rows: rows, Cols: cols, Stride: cols, Data: data[:rows*cols]})
	return m
}

// Beside returns a view of m with the real and the imaginary part of each column side by side.
func Beside(m *mat.CDense) *mat.Dense {
	raw := m.RawCMatrix()
	data := unsafe.Slice((*float64)(unsafe.Pointer(unsafe.SliceData(raw.Data))), 2*len(raw.Data))
	return kernel.Dense(kernel.Block{Rows: raw.Rows, Cols: 2 * raw.Cols, Stride: 2 * raw.Stride, Data: data})
}

// Conjugation is the factor on the imaginary parts.
type Conjugation float64

// A block is converted as it is, or with its complex conjugate in its place.
const (
	AsIs       Conjugation = 1
	Conjugated Conjugation = -1
)

// Split sets dst to the real form of src.
func Split(dst kernel.Block, src *mat.CDense, c Conjugation) {
	raw := src.RawCMatrix()
	kernel.ForRows(raw.Rows, raw.Cols, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			re, im := kernel.Row(dst, 2*i), kernel.Row(dst, 2*i+1)
			for j, v := range raw.Data[i*raw.Stride:][:raw.Cols] {
				re[j], im[j] = real(v), float64(c)*imag(v)
			}
		}
	})
}

// Join sets dst to the complex block whose real form is src.
func Join(dst *mat.CDense, src kernel.Block, c Conjugation) {
	raw := dst.RawCMatrix()
	kernel.ForRows(raw.Rows, raw.Cols, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			row, im := raw.Data[i*raw.Stride:], kernel.Row(src, 2*i+1)
			for j, re := range kernel.Row(src, 2*i) {
				row[j] = complex(re, float64(c)*im[j])
			}
		}
	})
}

// TimesI sets dst to the real form of i times the block whose real form is src. They may be the same.
func TimesI(dst, src kernel.Block) {
	kernel.ForRows(src.Rows/2, src.Cols, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			toRe, toIm, im := kernel.Row(dst, 2*i), kernel.Row(dst, 2*i+1), kernel.Row(src, 2*i+1)
			for j, re := range kernel.Row(src, 2*i) {
				toRe[j], toIm[j] = -im[j], re
			}
		}
	})
}
