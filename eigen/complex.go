package eigen

import (
	"context"
	"errors"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/realform"
	"github.com/istiefel/istiefel/linop"
)

// ComplexOptions tunes the solve of a complex problem. The zero value and nil both work.
//
// Its own fields take the place of those of Options that have the same names, which must stay
// nil. Coupling and PreconditionerM have no complex counterpart. Gaps and Precond.NearNull are real.
// A complex column counts as one, in every limit and count.
type ComplexOptions struct {
	Options
	// Start, Constraints and ZeroModes have the layout of ComplexResult.Vectors.
	Start, Constraints, ZeroModes *mat.CDense
	// Dipole holds the integrals d of each direction as a column. A root's moment is dᴴX + dᵀY.
	Dipole *mat.CDense
	// Preconditioner is Hermitian positive definite. For Casida's equations it approximates the inverse of A.
	Preconditioner linop.ComplexOperator
	// Model holds a cheap approximation of each operand.
	Model []linop.ComplexOperator
}

// ComplexResult is the result of a complex problem, with each root once.
type ComplexResult struct {
	Result
	// Vectors holds the eigenvectors as columns, in place of Result.Vectors, which is nil. Those of a
	// pencil have XᴴAX = J. Those of Casida's equations are [X; Y] with XᴴX - YᴴY = I, except that
	// a zero mode has the norm 1. Both hold to the tolerance. It is nil if no root lies below Options.Below.
	Vectors *mat.CDense
}

// Amplitudes returns views of X and Y for Casida's equations. For any other problem, or
// without roots, it returns nil.
func (r *ComplexResult) Amplitudes() (x, y *mat.CDense) {
	if r.pencil || r.Vectors == nil {
		return nil, nil
	}
	return complexHalves(r.Vectors)
}

// ComplexFusedProduct is FusedProduct for complex blocks.
type ComplexFusedProduct func(dst1, dst2, src1, src2 *mat.CDense) error

// ComplexCasida returns the count smallest λ ≥ 0, with their amplitudes, for which
//
//	A·X + B·Y = λX and B̄·X + Ā·Y = -λY,
//
// where A is Hermitian and B = Bᵀ. If [[A, B], [B̄, Ā]] is indefinite, the error is an *UnstableError.
// Its operator, like those that the result counts, is K: z → A·z - B·z̄ or M: z → A·z + B·z̄.
// The Direction of any such error of a complex problem holds each entry's real and imaginary part in turn.
func ComplexCasida(ctx context.Context, a, b linop.ComplexOperator, count int, opts *ComplexOptions) (*ComplexResult, error) {
	f, o := realOptions(opts, complexRows(a), 2)
	r, err := solveCasida(ctx, f, realForm(a, realform.AsIs), realForm(b, realform.Conjugated), twice(count), o)
	return complexResult(r), restated(err, "A")
}

// ComplexFusedCasida is ComplexCasida for operators of n rows that one function applies
// together: product(p, q, x, y) sets p = A·x + B·y and q = B̄·x + Ā·y.
func ComplexFusedCasida(ctx context.Context, n int, product ComplexFusedProduct, count int, opts *ComplexOptions) (*ComplexResult, error) {
	var inRealForm FusedProduct
	if product != nil {
		var work complexScratch
		inRealForm = func(p, q, x, y *mat.Dense) error {
			b := work.blocks(4, n, kernel.Of(x).Cols)
			realform.Join(b[2], kernel.Of(x), realform.AsIs)
			realform.Join(b[3], kernel.Of(y), realform.Conjugated)
			err := product(b[0], b[1], b[2], b[3])
			realform.Split(kernel.Of(p), b[0], realform.AsIs)
			realform.Split(kernel.Of(q), b[1], realform.Conjugated)
			return err
		}
	}
	f, o := realOptions(opts, max(n, 0), 2)
	r, err := solveFusedCasida(ctx, f, twice(n), inRealForm, twice(count), o)
	return complexResult(r), restated(err, "A")
}

// ComplexTammDancoff is TammDancoff for a Hermitian A.
func ComplexTammDancoff(ctx context.Context, a linop.ComplexOperator, count int, opts *ComplexOptions) (*ComplexResult, error) {
	f, o := realOptions(opts, complexRows(a), 1)
	r, err := solveTammDancoff(ctx, f, realForm(a, realform.AsIs), twice(count), o)
	return complexResult(r), restated(err, "A")
}

// ComplexPencil is Pencil for Hermitian M and A. It does not look for Lagrange multipliers.
func ComplexPencil(ctx context.Context, m, a linop.ComplexOperator, pos, neg int, opts *ComplexOptions) (*ComplexResult, error) {
	f, o := realOptions(opts, complexRows(m), 1)
	r, err := solvePencil(ctx, f, realForm(m, realform.AsIs), realForm(a, realform.AsIs), twice(pos), twice(neg), o)
	return complexResult(r), restated(err, "M", "A")
}

// complexResult returns the result, which may be nil, whose vectors are in real form.
func complexResult(r *Result) *ComplexResult {
	if r == nil {
		return nil
	}
	c := &ComplexResult{Result: *r}
	if c.Result.Vectors = nil; r.Vectors == nil {
		return c
	}
	vectors := kernel.Of(r.Vectors)
	c.Vectors = realform.New(vectors.Rows/2, vectors.Cols)
	if x, y := r.Amplitudes(); x != nil {
		upper, lower := complexHalves(c.Vectors)
		realform.Join(upper, kernel.Of(x), realform.AsIs)
		realform.Join(lower, kernel.Of(y), realform.Conjugated)
	} else {
		realform.Join(c.Vectors, vectors, realform.AsIs)
	}
	return c
}

// restated gives an asymmetry of a real form the words of the complex problem, whose Hermitian operands are named.
func restated(err error, hermitian ...string) error {
	if asymmetric, ok := errors.AsType[*linop.NotSymmetricError](err); ok {
		asymmetric.Hint = "the complex A must be Hermitian, and B equal to its transpose"
		for _, name := range hermitian {
			if asymmetric.Operator == name || asymmetric.Operator == modelOf+name {
				asymmetric.Hint = "this complex matrix must be Hermitian"
			}
		}
	}
	return err
}
