package assemble

import (
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/loaders/internal/input"
	"github.com/istiefel/istiefel/sparsemat"
)

// Stored returns any real matrix in a form that is written and read back: a
// *sparsemat.CSR, or a *mat.Dense whose entries are finite.
func Stored(m mat.Matrix) (mat.Matrix, error) {
	op, err := sparsemat.Operator(m)
	if err != nil {
		return nil, err
	}
	if c, ok := op.(*sparsemat.CSR); ok {
		return c, nil
	}
	d := op.(*linop.Dense).Matrix()
	rows, _ := d.Dims()
	for i := range rows {
		for j, v := range d.RawRowView(i) {
			if !finite(v) {
				return nil, input.NonFiniteAt(i, j, v)
			}
		}
	}
	return d, nil
}

// StoredParts is Stored for each of m's Parts, which must be of one size.
func StoredParts(m mat.Matrix) (parts []mat.Matrix, err error) {
	parts = Parts(m)
	for p := range parts {
		if parts[p], err = Stored(parts[p]); err != nil {
			return nil, err
		}
	}
	rows, cols := parts[0].Dims()
	if r, c := parts[len(parts)-1].Dims(); r != rows || c != cols {
		return nil, fmt.Errorf("%w: the real part is %d x %d, and the imaginary part %d x %d", linop.ErrShape, rows, cols, r, c)
	}
	return parts, nil
}

// Compressed is a real or complex sparse matrix as the arrays of a CSR.
type Compressed struct {
	Rows, Cols int
	Pointers   []int
	Indices    []int32
	// Values holds the entries' real parts, and then any imaginary parts.
	Values [][]float64
}

// Compress returns the matrix of a result of StoredParts, or nil unless each part is sparse.
// It has an entry wherever a part has one. It may share their arrays.
func Compress(parts []mat.Matrix) *Compressed {
	re, sparseRe := parts[0].(*sparsemat.CSR)
	im, sparseIm := parts[len(parts)-1].(*sparsemat.CSR)
	if !sparseRe || !sparseIm {
		return nil
	}
	c := new(Compressed)
	c.Rows, c.Cols = re.Dims()
	if len(parts) == 1 {
		c.Values = make([][]float64, 1)
		c.Pointers, c.Indices, c.Values[0] = re.Raw()
		return c
	}
	c.merge(re, im)
	return c
}

// merge sets c's arrays to the union of two patterns.
func (c *Compressed) merge(re, im *sparsemat.CSR) {
	rePointers, reIndices, reValues := re.Raw()
	imPointers, imIndices, imValues := im.Raw()
	c.Pointers, c.Values = make([]int, c.Rows+1), make([][]float64, 2)
	p, q := 0, 0
	for i := range c.Rows {
		for p < rePointers[i+1] || q < imPointers[i+1] {
			inRe := q == imPointers[i+1] || p < rePointers[i+1] && reIndices[p] <= imIndices[q]
			inIm := p == rePointers[i+1] || q < imPointers[i+1] && imIndices[q] <= reIndices[p]
			var j int32
			var x, y float64
			if inRe {
				j, x, p = reIndices[p], reValues[p], p+1
			}
			if inIm {
				j, y, q = imIndices[q], imValues[q], q+1
			}
			c.Indices, c.Values[0], c.Values[1] = append(c.Indices, j), append(c.Values[0], x), append(c.Values[1], y)
		}
		c.Pointers[i+1] = len(c.Indices)
	}
}
