// Package precond builds preconditioners for symmetric positive definite
// matrices: complete and incomplete Cholesky factors, algebraic multigrid and
// Jacobi, and an automatic choice among them.
//
// A preconditioner is a linop.LinearOperator that applies a symmetric positive
// definite approximation of the matrix's inverse to a block of any width.
package precond

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/memory"
	"github.com/istiefel/istiefel/linop"
)

// Kind names a preconditioner.
type Kind string

const (
	// Auto chooses the kind with the least estimated time that fits the memory
	// budget. The empty Kind means the same.
	Auto Kind = "auto"
	// Cholesky is the exact inverse. It suits 2-D meshes, shells, and any matrix
	// of up to some ten thousand rows.
	Cholesky Kind = "cholesky"
	// IncompleteCholesky is a factor without its small entries. It suits matrices
	// whose complete factor does not fit and on which multigrid is weak.
	IncompleteCholesky Kind = "ichol"
	// Multigrid is one cycle of smoothed-aggregation algebraic multigrid. It suits
	// large 3-D problems that behave like a Laplacian, and bulky elastic solids.
	Multigrid Kind = "amg"
	// Jacobi is the inverse of the diagonal.
	Jacobi Kind = "jacobi"
	// None is the identity.
	None Kind = "none"
)

// Options says what to build. The zero value works.
type Options struct {
	// Kind is the preconditioner to build; the default is Auto.
	Kind Kind
	// Memory ≥ 0 is the budget in bytes for all preconditioners of one call. The
	// default is half of the memory of the machine or the control group.
	Memory int64
	// Shift ≥ 0 builds for A + Shift·diag(d), where d_i is A_ii, or the largest
	// diagonal entry if A_ii is 0. A small one makes a semidefinite A definite.
	Shift float64
	// NearNull holds, as columns, vectors that the matrix maps to nearly zero,
	// such as a structure's rigid-body modes. Only multigrid reads them. It
	// finds those of a 3-D solid by itself, and otherwise takes the constant vector.
	NearNull *mat.Dense
	// Vectors ≥ 0 is the number of eigenvectors, or of solutions of like cost, that the
	// preconditioner will be used to find. The more there are, the sooner Auto pays for
	// an exact factor. Any number up to 10, and so the default, counts as 10.
	Vectors int
}

var (
	// ErrOption is wrapped by every error about a value in Options.
	ErrOption = errors.New("invalid preconditioner option")
	// ErrNotStored is wrapped by the error about a kind that needs entries which
	// the operator does not reveal.
	ErrNotStored = errors.New("the operator's entries are not stored")
)

// MemoryError reports a preconditioner that would not fit its budget.
type MemoryError struct {
	// Kind is the preconditioner.
	Kind Kind
	// Need is an estimate of its bytes, or 0 if they are only known to be too many.
	Need int64
	// Budget is its share of Options.Memory.
	Budget int64
}

// Error gives both sizes and the ways out.
func (e *MemoryError) Error() string {
	need := ""
	if e.Need > 0 {
		need = " about " + memory.Format(float64(e.Need)) + ","
	}
	return fmt.Sprintf("the %s preconditioner needs%s more than its share of the memory budget (%s): raise the budget or choose another kind",
		e.Kind, need, memory.Format(float64(e.Budget)))
}

// Preconditioner is an approximate inverse. Several goroutines may apply it at once.
type Preconditioner struct {
	rows  int
	parts []*part
	// onTrust says that entries came from a type whose Apply may differ from them.
	onTrust bool
}

// New returns a preconditioner for op, whose symmetry and entries it takes on
// trust: it makes no product.
//
// All kinds can be built for a linop.Stored and, block by block, for a
// *linop.BlockDiagonal of them or a struct that embeds one. Any other
// linop.Diagonaler allows Jacobi, as does a linop.Stored whose Diagonal is not that
// of its entries. For the rest, Auto gives None.
//
// A matrix that turns out not to be positive definite gives a
// *linop.NotDefiniteError, whose curvature includes the shift. Only Cholesky is
// sure to find that out. A named kind that would not fit gives a *MemoryError.
func New(ctx context.Context, op linop.LinearOperator, opts Options) (*Preconditioner, error) {
	all, errs := NewEach(ctx, []linop.LinearOperator{op}, opts)
	return all[0], errs[0]
}

// NewEach is New for several operators, side by side on threads. Matrices with
// one pattern share its analysis, and all share the memory budget equally. For
// each operator, either the preconditioner or the error is nil.
func NewEach(ctx context.Context, ops []linop.LinearOperator, opts Options) ([]*Preconditioner, []error) {
	all, errs := make([]*Preconditioner, len(ops)), make([]error, len(ops))
	var parts []*part
	for i, op := range ops {
		if all[i], errs[i] = split(op, opts); errs[i] == nil {
			parts = append(parts, all[i].parts...)
		}
	}
	shareMemory(parts, opts.Memory)
	buildAll(ctx, parts)
	for i, p := range all {
		if p != nil {
			all[i], errs[i] = p.checked()
		}
	}
	return all, errs
}

// checked returns p, or the error of the first part that has one.
func (p *Preconditioner) checked() (*Preconditioner, error) {
	for _, part := range p.parts {
		if bad := (*linop.NotDefiniteError)(nil); errors.As(part.err, &bad) {
			whole := &linop.NotDefiniteError{Operator: "the matrix", Curvature: bad.Curvature}
			if bad.Direction != nil {
				whole.Direction = make([]float64, p.rows)
				copy(whole.Direction[part.lo:], bad.Direction)
			}
			return nil, whole
		}
		if part.err != nil {
			return nil, part.err
		}
	}
	return p, nil
}

// Dims returns the number of rows and columns.
func (p *Preconditioner) Dims() (rows, cols int) { return p.rows, p.rows }

// Apply overwrites dst with the approximate inverse times src.
func (p *Preconditioner) Apply(dst, src *mat.Dense) error {
	if err := linop.CheckShape(p.rows, p.rows, dst, src); err != nil {
		return err
	}
	d, s := kernel.Of(dst), kernel.Of(src)
	if d.Cols == 0 {
		return nil
	}
	errs := make([]error, len(p.parts))
	kernel.Parallel(len(p.parts), func(i int) {
		part := p.parts[i]
		errs[i] = part.solve(kernel.Dense(kernel.Rows(d, part.lo, part.hi)), kernel.Dense(kernel.Rows(s, part.lo, part.hi)))
	})
	return errors.Join(errs...)
}

// Concurrent reports true.
func (p *Preconditioner) Concurrent() bool { return true }

// Exact reports whether p is the inverse of the matrix, with its shift, up to
// rounding: a Cholesky factor, or Jacobi for a diagonal matrix. It is false if the
// matrix's type is from outside this library, since that may embed a matrix and
// override Apply. PCG then checks its first step, at the cost of one product.
func (p *Preconditioner) Exact() bool {
	return !p.onTrust && !slices.ContainsFunc(p.parts, func(q *part) bool { return !q.exact })
}

// Kind returns the choice made, never Auto. If the blocks of a block-diagonal
// matrix got different kinds, their names are joined, as in "amg+jacobi".
func (p *Preconditioner) Kind() Kind {
	var names []string
	for _, part := range p.parts {
		if !slices.Contains(names, string(part.kind)) {
			names = append(names, string(part.kind))
		}
	}
	return Kind(strings.Join(names, "+"))
}

// Bytes returns the memory that p holds, without the work blocks of Apply.
func (p *Preconditioner) Bytes() int64 {
	var sum int64
	for _, part := range p.parts {
		sum += part.bytes
	}
	return sum
}

// Fallback returns a stronger preconditioner to replace p when PCG struggles. It
// returns nil if p's kind was named, if p is exact, or if nothing stronger fits
// the budget. p stays usable.
func (p *Preconditioner) Fallback(ctx context.Context) (*Preconditioner, error) {
	next := &Preconditioner{rows: p.rows, onTrust: p.onTrust, parts: make([]*part, len(p.parts))}
	kernel.Parallel(len(p.parts), func(i int) { next.parts[i] = p.parts[i].stronger(ctx) })
	if slices.Equal(next.parts, p.parts) {
		return nil, nil
	}
	return next.checked()
}
