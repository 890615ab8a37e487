// Package pcg solves symmetric positive definite systems for a block of
// right-hand sides by preconditioned conjugate gradients: on the whole space
// (Solver), or on a tangent space of the manifold XᵀAX = J (Tangent).
//
// An operator or preconditioner that is a nil pointer, such as a nil *sparsemat.CSR,
// does not count as nil: it gives an error that wraps linop.ErrShape.
package pcg

import (
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/stored"
	"github.com/istiefel/istiefel/internal/tangent"
	"github.com/istiefel/istiefel/linop"
)

// ErrPreconditioner reports a preconditioner T with rᵀTr ≤ 0 for a residual r.
var ErrPreconditioner = tangent.ErrPreconditioner

const (
	defaultTolerance = 1e-8
	defaultMaxSteps  = 10_000
	// exhausted is the fall in rᵀTr after which a residual is rounding noise.
	exhausted = tangent.Exhausted
	// signless is the fall in rᵀTr after which rounding may decide its sign.
	signless = 0x1p-52
)

// Settings says when to stop. The zero value works.
type Settings struct {
	// Tolerance > 0 is the factor by which sqrt(rᵀTr) must fall, for the residual
	// r and the preconditioner T. A Solver asks that of each column. The default
	// is 1e-8.
	Tolerance float64
	// MaxSteps > 0 limits the steps; the default is 10,000.
	MaxSteps int
	// Sum adds over the ranks. It is called twice in a step, and an error from
	// it ends the solve at once. The default is the identity.
	Sum linop.Reducer
}

// Stats describes a solve.
type Stats struct {
	// Steps is the number of updates of the solution.
	Steps int
	// Converged reports that the tolerance was seen to be met. The residual of
	// step MaxSteps is not looked at.
	Converged bool
}

func (s Settings) withDefaults() Settings {
	if !(s.Tolerance > 0) {
		s.Tolerance = defaultTolerance
	}
	if s.MaxSteps <= 0 {
		s.MaxSteps = defaultMaxSteps
	}
	return s
}

// sum adds values over the ranks, and checks that the sums are finite.
func (s Settings) sum(values []float64) error { return tangent.Sum(s.Sum, values) }

// notDefinite returns the error about a direction p with the given pᵀAp.
func (s Settings) notDefinite(p kernel.Block, curvature float64) error {
	return tangent.NotDefinite(s.Sum, p, curvature)
}

// checkPointer rejects an operator that is a nil pointer or holds one: unlike a plain
// nil, it is more likely a matrix that failed to load than a request for the default.
func checkPointer(name string, op linop.LinearOperator) error {
	if op != nil && stored.IsNil(op) {
		return fmt.Errorf("%w: the %s is a nil pointer, or holds one", linop.ErrShape, name)
	}
	return nil
}

// checkShapes checks that the operators, unless nil, map src to dst and are square.
func checkShapes(dst, src *mat.Dense, ops ...linop.LinearOperator) error {
	if dst == nil || src == nil {
		return fmt.Errorf("%w: a block is nil", linop.ErrShape)
	}
	n, _ := src.Dims()
	err := linop.CheckShape(n, n, dst, src)
	for _, op := range ops {
		if op != nil && err == nil {
			rows, cols := op.Dims()
			err = linop.CheckShape(rows, cols, dst, src)
		}
	}
	return err
}

// buffer is a work block that grows on demand.
type buffer []float64

// like returns a block of b's shape, with stale contents.
func (w *buffer) like(b kernel.Block) kernel.Block {
	if len(*w) < b.Rows*b.Cols {
		*w = make([]float64, b.Rows*b.Cols)
	}
	return kernel.Shape(*w, b.Rows, b.Cols)
}

func apply(op linop.LinearOperator, dst, src kernel.Block) error {
	return op.Apply(kernel.Dense(dst), kernel.Dense(src))
}
