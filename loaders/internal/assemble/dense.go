package assemble

import (
	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/loaders/internal/input"
	"github.com/istiefel/istiefel/sparsemat"
)

// RowMajor returns the dense matrix that shares values. Since gonum has no
// dense matrix without rows or columns, such a matrix comes back sparse.
func RowMajor(rows, cols int, values []float64) (mat.Matrix, error) {
	if rows == 0 || cols == 0 {
		return Matrix(sparsemat.NewBuilder(rows, cols).Build())
	}
	for p, v := range values {
		if !finite(v) {
			return nil, input.NonFiniteAt(p/cols, p%cols, v)
		}
	}
	return mat.NewDense(rows, cols, values), nil
}

// ColumnMajor returns the dense matrix whose columns follow each other in values.
func ColumnMajor(rows, cols int, values []float64) (mat.Matrix, error) {
	if rows <= 1 || cols <= 1 {
		return RowMajor(rows, cols, values)
	}
	const tile = 16
	out := make([]float64, len(values))
	for first := 0; first < cols; first += tile {
		for i := range rows {
			for j := first; j < min(first+tile, cols); j++ {
				out[i*cols+j] = values[j*rows+i]
			}
		}
	}
	return RowMajor(rows, cols, out)
}

// Packed returns the dense n x n matrix whose lower triangle lies in values,
// column by column, with or without the diagonal.
func Packed(n int, symmetry Symmetry, withDiagonal bool, values []float64) (mat.Matrix, error) {
	out := make([]float64, n*n)
	for j := range n {
		first := j
		if !withDiagonal {
			first++
		}
		for i, v := range values[:n-first] {
			out[j*n+first+i], out[(first+i)*n+j] = float64(symmetry)*v, v
		}
		values = values[n-first:]
	}
	return RowMajor(n, n, out)
}
