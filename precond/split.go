package precond

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats/scalar"

	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/memory"
	"github.com/istiefel/istiefel/internal/stored"
	"github.com/istiefel/istiefel/internal/stored/reveal"
	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/sparsemat"
)

// split checks a request and returns a preconditioner whose parts are not yet built.
func split(op linop.LinearOperator, opts Options) (*Preconditioner, error) {
	opts.Kind = cmp.Or(opts.Kind, Auto)
	rows, err := squareSize(op)
	if err != nil {
		return nil, err
	}
	if err := opts.check(rows); err != nil {
		return nil, err
	}
	p := &Preconditioner{}
	if err := p.add(op, opts); err != nil {
		return nil, err
	}
	return p, nil
}

func squareSize(op linop.LinearOperator) (int, error) {
	if stored.IsNil(op) {
		return 0, fmt.Errorf("%w: the operator to precondition is nil", linop.ErrShape)
	}
	rows, cols := op.Dims()
	if rows != cols || rows < 0 {
		return 0, fmt.Errorf("%w: a preconditioner needs a square matrix, not %d x %d", linop.ErrShape, rows, cols)
	}
	return rows, nil
}

func (o Options) check(rows int) error {
	kinds := []Kind{Auto, Cholesky, IncompleteCholesky, Multigrid, Jacobi, None}
	switch {
	case !slices.Contains(kinds, o.Kind):
		return fmt.Errorf("%w: the kind %q is not one of %q", ErrOption, o.Kind, kinds)
	case o.Memory < 0:
		return fmt.Errorf("%w: the memory budget %d is negative", ErrOption, o.Memory)
	case !(o.Shift >= 0) || math.IsInf(o.Shift, 0):
		return fmt.Errorf("%w: the shift %g must be finite and not negative", ErrOption, o.Shift)
	case o.Vectors < 0:
		return fmt.Errorf("%w: the number of vectors %d is negative", ErrOption, o.Vectors)
	case o.NearNull == nil:
		return nil
	}
	null := kernel.Of(o.NearNull)
	if null.Rows != rows {
		return fmt.Errorf("%w: %w: the near-null vectors have %d rows and the matrix %d", ErrOption, linop.ErrShape, null.Rows, rows)
	}
	if !kernel.Finite(null) {
		return fmt.Errorf("%w: %w in the near-null vectors", ErrOption, linop.ErrNonFinite)
	}
	return nil
}

// add appends a part for op, or one for each of its diagonal blocks.
func (p *Preconditioner) add(op linop.LinearOperator, opts Options) error {
	if entries := entriesOf(op, opts.Kind); entries != nil {
		op, p.onTrust = entries, p.onTrust || entries != op
	}
	// If not all entries are known, op's own diagonal comes before its blocks, which may have none.
	_, hasDiagonal := op.(linop.Diagonaler)
	if blocks := reveal.SquareBlocks(op); blocks != nil && opts.Kind != None && !hasDiagonal {
		if _, own := op.(*linop.BlockDiagonal); !own {
			p.onTrust = true
		}
		for _, block := range blocks {
			if err := p.add(block, opts); err != nil {
				return err
			}
		}
		return nil
	}
	rows, _ := op.Dims()
	r := request{op: op, lo: p.rows, hi: p.rows + rows, asked: opts.Kind, shift: opts.Shift, vectors: opts.Vectors, form: formOf(op)}
	if opts.NearNull != nil {
		r.nearNull = kernel.Rows(kernel.Of(opts.NearNull), r.lo, r.hi)
	}
	if err := r.checkForm(); err != nil {
		return err
	}
	p.rows, p.parts = r.hi, append(p.parts, &part{request: r})
	return nil
}

// sameEntry is the relative difference that two orders of assembly can leave in an entry.
const sameEntry = 1e-12

// entriesOf returns the entries to build the given kind from, or nil. A type that
// embeds a matrix and reports another diagonal is not that matrix.
func entriesOf(op linop.LinearOperator, kind Kind) linop.LinearOperator {
	if kind == None {
		return nil
	}
	entries := stored.Of(op)
	outer, reports := op.(linop.Diagonaler)
	if inner, ok := entries.(linop.Diagonaler); ok && reports && entries != op {
		d, err := diagonalOf(outer)
		if err != nil || !slices.EqualFunc(d, inner.Diagonal(), func(a, b float64) bool { return scalar.EqualWithinRel(a, b, sameEntry) }) {
			return nil
		}
	}
	return entries
}

// form says how much an operator reveals, least first.
type form int

const (
	opaque       form = iota
	diagonalOnly      // it has other entries, which are not known
	diagonal
	sparse
	dense
)

func formOf(op linop.LinearOperator) form {
	switch m := op.(type) {
	case *linop.Diagonal:
		return diagonal
	case *linop.Dense:
		return dense
	case *sparsemat.CSR:
		if isDiagonal(m) {
			return diagonal
		}
		return sparse
	case linop.Diagonaler:
		return diagonalOnly
	}
	return opaque
}

func isDiagonal(m *sparsemat.CSR) bool {
	ptr, index, value := m.Raw()
	for i := range len(ptr) - 1 {
		for p := ptr[i]; p < ptr[i+1]; p++ {
			if int(index[p]) != i && value[p] != 0 {
				return false
			}
		}
	}
	return true
}

func (r *request) checkForm() error {
	switch {
	case r.asked == Auto || r.asked == None || r.form >= diagonal:
		return nil
	case r.form == opaque:
		return fmt.Errorf("%w, so the %s preconditioner cannot be built: choose %s, or supply your own", ErrNotStored, r.asked, None)
	case r.asked != Jacobi:
		return fmt.Errorf("%w, so the %s preconditioner cannot be built: choose %s, or supply your own", ErrNotStored, r.asked, Jacobi)
	}
	return nil
}

// shareMemory divides the budget equally among the parts that can need more
// than a diagonal.
func shareMemory(parts []*part, budget int64) {
	if budget == 0 {
		budget = memory.Limit() / 2
	}
	var large int64
	for _, p := range parts {
		if p.form >= sparse {
			large++
		}
	}
	for _, p := range parts {
		p.budget = budget / max(large, 1)
	}
}
