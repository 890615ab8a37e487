package eigen

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/eigen/internal/driver"
	"github.com/istiefel/istiefel/eigen/internal/problem"
	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/stored"
	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/sparsemat"
)

// denseNoise is the error that dense arithmetic leaves in every entry, as a share of the largest.
const denseNoise = 8 * problem.Epsilon

// cost counts the work of one operator.
type cost struct{ calls, columns int }

// counted returns op with its work added to c, and with no call wider than Options.Block.
func (j *job) counted(op linop.LinearOperator, c *cost) linop.LinearOperator {
	return linop.NewFunc(j.n, func(dst, src *mat.Dense) error {
		to, from := kernel.Of(dst), kernel.Of(src)
		return j.inBlocks(from.Cols, func(lo, hi int) error {
			c.calls, c.columns = c.calls+1, c.columns+hi-lo
			return op.Apply(kernel.Dense(kernel.Cols(to, lo, hi)), kernel.Dense(kernel.Cols(from, lo, hi)))
		})
	})
}

// inBlocks covers the columns with calls of at most Options.Block.
func (j *job) inBlocks(columns int, call func(lo, hi int) error) error {
	width := cmp.Or(j.opts.Block, columns)
	for lo := 0; lo < columns; lo += min(width, columns) {
		if err := call(lo, lo+min(width, columns-lo)); err != nil {
			return err
		}
	}
	return nil
}

// adopt returns two operators counted under their names, with what they reveal of their
// entries. With ranks that is nothing, since a rank holds only its own rows.
func (j *job) adopt(names [2]string, ops ...linop.LinearOperator) ([]*problem.Operator, error) {
	pair := make([]*problem.Operator, len(ops))
	for i, op := range ops {
		o := &problem.Operator{Name: names[i], LinearOperator: j.counted(j.team.Guard(names[i], op), j.costOf(names[i]))}
		pair[i] = o
		if j.team.Spread() {
			continue
		}
		entries, err := j.entriesOf(op, o)
		if err != nil {
			return nil, err
		}
		if entries != nil {
			o.Source, o.Stored = entries, true
		} else if d, ok := op.(linop.Diagonaler); ok {
			o.Source, o.Diagonal = diagonalOnly{d}, scaleOf(slices.Clone(d.Diagonal()), j.n)
		}
		if _, sparse := op.(*sparsemat.CSR); sparse { // its entries are finite, and its product needs no guard
			o.LinearOperator = j.counted(op, j.costOf(o.Name))
		}
	}
	var errs [2]error
	kernel.Parallel(len(pair), func(i int) { errs[i] = j.readEntries(pair[i]) })
	return pair, cmp.Or(errs[0], errs[1])
}

// readEntries checks a stored operator's entries, and sets its Diagonal.
func (j *job) readEntries(op *problem.Operator) error {
	if !op.Stored {
		return nil
	}
	diagonal := diagonalOf(op.Source)
	if !kernel.Finite(kernel.Shape(diagonal, 1, len(diagonal))) {
		return &linop.OperatorError{Operator: op.Name, Err: linop.ErrNonFinite}
	}
	op.Diagonal = scaleOf(diagonal, j.n)
	if _, dense := op.Source.(*linop.Dense); dense && op.Diagonal != nil && j.sides == 2 {
		allowForDenseRounding(op.Diagonal, j.opts.ZeroTolerance)
	}
	return sparsemat.CheckSymmetric(op.Name, op.Source)
}

// entriesOf returns op's entries as one of our own operators, or nil. Those of a type of the
// user's count only if its product, which guarded takes, agrees with them.
func (j *job) entriesOf(op, guarded linop.LinearOperator) (linop.LinearOperator, error) {
	entries := stored.Of(op)
	if entries == nil || entries == op {
		return entries, nil
	}
	if matches, err := stored.Matches(guarded, entries); !matches {
		return nil, err
	}
	return entries, nil
}

// diagonalOnly hides all that an operator reveals but its diagonal.
type diagonalOnly struct{ linop.Diagonaler }

// diagonalOf returns the diagonal of one of our own stored operators.
func diagonalOf(op linop.LinearOperator) (diagonal []float64) {
	switch op := op.(type) {
	case linop.Diagonaler:
		return op.Diagonal()
	case *linop.BlockDiagonal:
		for _, block := range op.Blocks() {
			diagonal = append(diagonal, diagonalOf(block)...)
		}
	}
	return diagonal
}

// scaleOf turns a diagonal, in place, into positive sizes, or returns nil if it is of no
// use. A zero gets the largest size, as it does in a preconditioner's shift.
func scaleOf(diagonal []float64, n int) []float64 {
	if len(diagonal) != n || n == 0 {
		return nil
	}
	largest := floats.Norm(diagonal, math.Inf(1))
	if !(largest > 0) || math.IsInf(largest, 0) {
		return nil
	}
	for i, d := range diagonal {
		diagonal[i] = math.Abs(d)
		if d == 0 {
			diagonal[i] = largest
		}
	}
	return diagonal
}

// allowForDenseRounding raises the scale of small diagonal entries. A sparse
// matrix is assembled, with errors in proportion to each entry. A dense one comes
// from dense arithmetic, with errors of a few ε·‖A‖ everywhere, and a curvature of
// that size counts as 0 as long as it is also tiny beside the diagonal.
func allowForDenseRounding(scale []float64, zeroTolerance float64) {
	noise := denseNoise * slices.Max(scale)
	for i, d := range scale {
		scale[i] = max(d, min(noise, driver.DenseCurvature*d)/max(zeroTolerance, problem.RoundingCurvature))
	}
}

// rowsOf returns an operator's rows, or 0 for nil, which checkSize then reports.
func rowsOf(op linop.LinearOperator) int {
	if stored.IsNil(op) {
		return 0
	}
	rows, _ := op.Dims()
	return max(rows, 0)
}

func (j *job) checkSize(name string, op linop.LinearOperator) error {
	if stored.IsNil(op) {
		return fmt.Errorf("%w: %s is nil", ErrOption, name)
	}
	if rows, cols := op.Dims(); rows != j.n || cols != j.n {
		c := j.copies
		return fmt.Errorf("%w: %s is %d x %d, but must be %d x %d", linop.ErrShape, name, rows/c, cols/c, j.n/c, j.n/c)
	}
	return nil
}
