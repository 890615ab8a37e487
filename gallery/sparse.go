package gallery

import (
	"fmt"
	"math"

	"github.com/istiefel/istiefel/sparsemat"
)

// GridK returns the Laplacian of a grid with side points along each of its 1, 2
// or 3 dimensions and zero boundary values: 2·dimensions on the diagonal, and -1
// for each neighbour. Points are numbered lexicographically.
func GridK(dimensions, side int) (*sparsemat.CSR, error) {
	return grid(dimensions, side, func(int) float64 { return 0 })
}

// GridM returns GridK + diag(0.01·(1 + sin²i)), with i counted from 0.
func GridM(dimensions, side int) (*sparsemat.CSR, error) {
	return grid(dimensions, side, func(i int) float64 {
		return float64(0.01 * (1 + sinSquared(i))) // the conversions forbid fusing, so all CPUs agree
	})
}

// Tridiag returns the n x n matrix tridiag(-1, 2, -1).
func Tridiag(n int) (*sparsemat.CSR, error) { return GridK(1, n) }

func grid(dimensions, side int, extra func(i int) float64) (*sparsemat.CSR, error) {
	if dimensions < 1 || dimensions > 3 {
		return nil, fmt.Errorf("%w: a grid has 1, 2 or 3 dimensions, not %d", ErrInvalid, dimensions)
	}
	rows := math.Pow(float64(max(side, 0)), float64(dimensions))
	if err := checkSize(rows, rows*float64(8+12*(2*dimensions+1))); err != nil {
		return nil, err
	}
	n, strides := int(rows), []int{1, side, side * side}[:dimensions]
	entries := n + 2*dimensions*(n-n/side)
	indptr, indices, values := make([]int, n+1), make([]int32, 0, entries), make([]float64, 0, entries)
	add := func(j int, v float64) { indices, values = append(indices, int32(j)), append(values, v) }
	var point [3]int
	for i := range n {
		for d := dimensions - 1; d >= 0; d-- {
			if point[d] > 0 {
				add(i-strides[d], -1)
			}
		}
		add(i, float64(2*dimensions)+extra(i))
		for d, stride := range strides {
			if point[d] < side-1 {
				add(i+stride, -1)
			}
		}
		indptr[i+1] = len(indices)
		for d := range dimensions {
			if point[d]++; point[d] < side {
				break
			}
			point[d] = 0
		}
	}
	return sparsemat.NewCSR(n, n, indptr, indices, values)
}

// Identity returns the n x n identity.
func Identity(n int) (*sparsemat.CSR, error) { return Signature(n, 0) }

// Signature returns diag(I_pos, -I_neg).
func Signature(pos, neg int) (*sparsemat.CSR, error) {
	return diagonal(pos, neg, func(int) int { return 1 }, func(int) int { return -1 })
}

// Ramp returns diag(1, ..., pos, -neg, ..., -1).
func Ramp(pos, neg int) (*sparsemat.CSR, error) {
	return diagonal(pos, neg, func(i int) int { return i + 1 }, func(i int) int { return i - neg })
}

// MirroredRamp returns diag(1, ..., pos, -1, ..., -neg).
func MirroredRamp(pos, neg int) (*sparsemat.CSR, error) {
	return diagonal(pos, neg, func(i int) int { return i + 1 }, func(i int) int { return -i - 1 })
}

// diagonal joins pos entries of one sequence and neg of another, each counted from 0.
func diagonal(pos, neg int, positive, negative func(i int) int) (*sparsemat.CSR, error) {
	if pos < 0 || neg < 0 {
		return nil, fmt.Errorf("%w: %d positive and %d negative entries; neither count may be below 0", ErrInvalid, pos, neg)
	}
	rows := float64(pos) + float64(neg)
	if err := checkSize(rows, 20*rows); err != nil {
		return nil, err
	}
	n := pos + neg
	indptr, indices, values := make([]int, n+1), make([]int32, n), make([]float64, n)
	for i := range n {
		indptr[i+1], indices[i] = i+1, int32(i)
		if i < pos {
			values[i] = float64(positive(i))
		} else {
			values[i] = float64(negative(i - pos))
		}
	}
	return sparsemat.NewCSR(n, n, indptr, indices, values)
}
