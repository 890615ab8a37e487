package linop

import (
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/internal/kernel"
)

// BlockDiagonal is diag(B₁, B₂, ...). Solvers reach the entries of its Stored
// blocks through Blocks, also if it is embedded in a struct.
type BlockDiagonal struct {
	blocks         []LinearOperator
	rowEnd, colEnd []int // block i spans end[i] to end[i+1]
	hasNil         bool
}

// NewBlockDiagonal returns the operator with the given diagonal blocks. If all
// are Concurrent, they are applied side by side. With a nil block, Apply fails.
func NewBlockDiagonal(blocks ...LinearOperator) *BlockDiagonal {
	b := &BlockDiagonal{blocks: slices.Clone(blocks), rowEnd: []int{0}, colEnd: []int{0}}
	for i, op := range blocks {
		rows, cols, ok := dimsOf(op)
		b.hasNil = b.hasNil || !ok
		b.rowEnd = append(b.rowEnd, b.rowEnd[i]+rows)
		b.colEnd = append(b.colEnd, b.colEnd[i]+cols)
	}
	return b
}

// Dims returns the number of rows and columns.
func (b *BlockDiagonal) Dims() (rows, cols int) {
	return b.rowEnd[len(b.blocks)], b.colEnd[len(b.blocks)]
}

// Apply applies each block to its rows of src. A block that fails does not
// keep the others from running, since other ranks may be waiting in them.
func (b *BlockDiagonal) Apply(dst, src *mat.Dense) error {
	if b.hasNil {
		return fmt.Errorf("%w: a diagonal block is nil", ErrShape)
	}
	rows, cols := b.Dims()
	if err := CheckShape(rows, cols, dst, src); err != nil {
		return err
	}
	errs := make([]error, len(b.blocks))
	apply := func(i int) {
		errs[i] = b.blocks[i].Apply(rowsOf(dst, b.rowEnd[i], b.rowEnd[i+1]), rowsOf(src, b.colEnd[i], b.colEnd[i+1]))
	}
	if b.Concurrent() {
		kernel.Parallel(len(b.blocks), apply)
	} else {
		for i := range b.blocks {
			apply(i)
		}
	}
	return errors.Join(errs...)
}

// Blocks returns the diagonal blocks.
func (b *BlockDiagonal) Blocks() []LinearOperator { return slices.Clone(b.blocks) }

// Concurrent reports whether every block is.
func (b *BlockDiagonal) Concurrent() bool { return b.every(IsConcurrent) }

// Exact reports whether every block is an exact inverse.
func (b *BlockDiagonal) Exact() bool { return b.every(IsExact) }

func (b *BlockDiagonal) every(is func(LinearOperator) bool) bool {
	return !b.hasNil && !slices.ContainsFunc(b.blocks, func(op LinearOperator) bool { return !is(op) })
}

// NewSwap returns the 2n x 2n operator [[0, I], [I, 0]].
func NewSwap(n int) LinearOperator {
	return NewFunc(2*n, func(dst, src *mat.Dense) error {
		d, s := kernel.Of(dst), kernel.Of(src)
		kernel.Copy(kernel.Rows(d, 0, n), kernel.Rows(s, n, 2*n))
		kernel.Copy(kernel.Rows(d, n, 2*n), kernel.Rows(s, 0, n))
		return nil
	})
}

// NewCoupling returns the symmetric operator [[0, E], [Eᵀ, 0]].
func NewCoupling(e Transposer) LinearOperator {
	rows, cols, ok := dimsOf(e)
	if !ok {
		return failing(0, "the coupling matrix")
	}
	n := rows + cols
	return NewFunc(n, func(dst, src *mat.Dense) error {
		return errors.Join(
			e.Apply(rowsOf(dst, 0, rows), rowsOf(src, rows, n)),
			e.ApplyTranspose(rowsOf(dst, rows, n), rowsOf(src, 0, rows)))
	})
}

func rowsOf(m *mat.Dense, lo, hi int) *mat.Dense {
	return kernel.Dense(kernel.Rows(kernel.Of(m), lo, hi))
}
