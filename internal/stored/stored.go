// Package stored turns the entries that an operator reveals, through linop.Stored
// or through diagonal blocks, into the library's own operators: a *sparsemat.CSR,
// a *linop.Dense, a *linop.Diagonal, or a *linop.BlockDiagonal of these.
package stored

import (
	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/internal/stored/reveal"
	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/sparsemat"
)

// Of returns op's entries as one of the library's own operators, which shares
// their storage where it can. If op already is one, the result == op. It is nil if
// op does not reveal all its entries, if they have the wrong size or are not a valid
// sparse matrix, or if reading them panics. Of makes no product: see Matches.
func Of(op linop.LinearOperator) linop.LinearOperator { return reveal.Of(op, sparsemat.Operator) }

// Matches reports whether op's product with one fixed random column x agrees with
// that of entries, a result of Of, in each row up to rounding relative to
// |entries|·|x|. A struct that embeds a stored matrix and overrides Apply reveals
// entries that are not its own.
//
// It calls op.Apply once, which the caller must have guarded, and returns that
// call's error. Entries that are nil or of another size give false without a call.
func Matches(op, entries linop.LinearOperator) (bool, error) { return reveal.Matches(op, entries) }

// IsNil reports whether op is nil, a nil pointer, or an operator whose Dims panics,
// as that of a struct which embeds a nil pointer does; or has such a diagonal block.
func IsNil(op linop.LinearOperator) bool { return reveal.IsNil(op) }

// ShowingDense returns wrapper, which multiplies as op does, with op's entries revealed if
// they are stored dense. The search for a feasible start can then compute all eigenvalues.
func ShowingDense(wrapper, op linop.LinearOperator) linop.LinearOperator {
	if dense, ok := Of(op).(*linop.Dense); ok {
		return showing{wrapper, dense}
	}
	return wrapper
}

type showing struct {
	linop.LinearOperator
	dense *linop.Dense
}

func (s showing) Entries() mat.Matrix { return s.dense.Entries() }
