// Package linop defines the one way in which solvers reach a matrix, a metric
// or a preconditioner, and provides operators built from simple parts.
//
// Blocks of vectors are row-major *mat.Dense values. The destination comes
// first, has its final shape already, and never overlaps the source.
package linop

import (
	"fmt"

	"gonum.org/v1/gonum/mat"
)

// LinearOperator is a matrix known by its size and its product with a block.
type LinearOperator interface {
	// Dims returns the number of rows and columns.
	Dims() (rows, cols int)
	// Apply overwrites dst with the product of the operator and src. Either
	// may be a view with a padded stride. Apply must not change src, nor keep
	// either. Solvers call it from the calling goroutine, one call at a time,
	// unless the operator is Concurrent.
	Apply(dst, src *mat.Dense) error
}

// Transposer is an operator that can also multiply by its transpose.
type Transposer interface {
	LinearOperator
	// ApplyTranspose overwrites dst with the product of the transpose and src.
	ApplyTranspose(dst, src *mat.Dense) error
}

// Diagonaler is an operator that knows its diagonal.
type Diagonaler interface {
	LinearOperator
	// Diagonal returns the diagonal entries in a new slice.
	Diagonal() []float64
}

// Stored is an operator that reveals its entries, from which solvers check its
// symmetry and build preconditioners. A struct that embeds a *Dense, a *Diagonal
// or a *sparsemat.CSR is one. Solvers compare the entries of such a type with one
// product, and treat it as matrix-free if they differ.
type Stored interface {
	LinearOperator
	// Entries returns the matrix that Apply multiplies by, or nil if none is
	// stored. A matrix that lists its nonzeros (mat.NonZeroDoer) or has a band
	// (mat.Banded) counts as sparse, any other as dense. It need not be a copy:
	// the caller must not change it.
	Entries() mat.Matrix
}

// Concurrent is an operator that can say whether it may be applied from any
// goroutine, at the same time as other operators and as itself.
type Concurrent interface {
	LinearOperator
	// Concurrent reports whether it may.
	Concurrent() bool
}

// ExactInverse is a preconditioner that can say whether it is the inverse of
// its matrix up to rounding, so that PCG takes one step and checks nothing.
type ExactInverse interface {
	LinearOperator
	// Exact reports whether it is.
	Exact() bool
}

// IsConcurrent reports whether op is Concurrent and says so.
func IsConcurrent(op LinearOperator) bool {
	c, ok := op.(Concurrent)
	return ok && c.Concurrent()
}

// IsExact reports whether op is an ExactInverse and says so.
func IsExact(op LinearOperator) bool {
	e, ok := op.(ExactInverse)
	return ok && e.Exact()
}

// dimsOf returns the size of m. If m is nil, or its Dims panics as that of a nil
// pointer does, the size is 0 x 0 and ok is false.
func dimsOf(m interface{ Dims() (rows, cols int) }) (rows, cols int, ok bool) {
	defer func() { ok = recover() == nil }()
	rows, cols = m.Dims()
	return rows, cols, true
}

// CheckShape returns an error that wraps ErrShape unless a rows x cols
// operator can write its product with src into dst.
func CheckShape(rows, cols int, dst, src *mat.Dense) error {
	if dst == nil || src == nil {
		return fmt.Errorf("%w: a block is nil", ErrShape)
	}
	dr, dc := dst.Dims()
	sr, sc := src.Dims()
	if dr != rows || sr != cols || dc != sc {
		return fmt.Errorf("%w: a %d x %d operator cannot map a %d x %d block to a %d x %d block", ErrShape, rows, cols, sr, sc, dr, dc)
	}
	return nil
}
