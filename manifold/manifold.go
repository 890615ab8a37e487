// Package manifold describes the indefinite Stiefel manifold, the n x k matrices
// X with XᵀAX = J, and finds points on it from products with A alone.
//
// A is symmetric and nonsingular; J is symmetric with J² = I. The manifold is
// empty unless A has at least as many eigenvalues of each sign as J.
package manifold

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/internal/geometry"
	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/pcg"
)

// Manifold is the set XᵀAX = J. Write it as a literal or use a constructor; it is
// checked wherever it is used.
type Manifold struct {
	// A is the constraint matrix.
	A linop.LinearOperator
	// J is the signature. It need not be diagonal.
	J mat.Matrix
	// Partition says which rows of X this process holds. The default is all.
	Partition linop.Partition

	upperSheet bool
}

// New returns the manifold of a with J = diag(I_pos, -I_neg).
func New(a linop.LinearOperator, pos, neg int) Manifold {
	if d := signs(pos, neg); d != nil {
		return Manifold{A: a, J: mat.NewDiagDense(len(d), d)}
	}
	return Manifold{A: a}
}

// signs returns the diagonal of diag(I_pos, -I_neg), or nil if there is none.
func signs(pos, neg int) []float64 {
	if min(pos, neg) < 0 || max(pos, neg) == 0 || max(pos, neg) > math.MaxInt32 {
		return nil
	}
	return append(slices.Repeat([]float64{1}, pos), slices.Repeat([]float64{-1}, neg)...)
}

// Stiefel returns the n x k matrices with orthonormal columns.
func Stiefel(n, k int) Manifold { return New(linop.NewIdentity(n), k, 0) }

// GeneralizedStiefel returns the matrices whose k columns are orthonormal in the
// positive definite a.
func GeneralizedStiefel(a linop.LinearOperator, k int) Manifold { return New(a, k, 0) }

// Hyperboloid returns the columns of dimension+1 entries with
// -x₀² + x₁² + ... = -1. Its Start lies on the sheet x₀ > 0, which is the model of
// hyperbolic space.
func Hyperboloid(dimension int) Manifold {
	d := signs(dimension, 1)
	slices.Reverse(d)
	m := New(linop.NewDiagonal(d), 0, 1)
	m.upperSheet = true
	return m
}

// JOrthogonal returns the group of square X with XᵀJX = J, for
// J = diag(I_pos, -I_neg). It has four components, or two if pos or neg is 0.
func JOrthogonal(pos, neg int) Manifold { return New(linop.NewDiagonal(signs(pos, neg)), pos, neg) }

// open checks m and the blocks, of which the first is X, and measures that point.
func (m Manifold) open(ctx context.Context, blocks ...*mat.Dense) (*geometry.Space, *geometry.Point, error) {
	s, err := geometry.Open(ctx, m.A, m.J, m.Partition, func(s *geometry.Space) error {
		for i, b := range blocks {
			if err := s.CheckBlock([]string{"X", "the direction"}[i], b, s.Rows); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil || len(blocks) == 0 {
		return s, nil, err
	}
	p, err := pointOf(s, kernel.Clone(s.Block(blocks[0])))
	if err == nil {
		_, err = s.Measure(p)
	}
	return s, p, err
}

// pointOf returns x, which may have any number of columns, with its product.
func pointOf(s *geometry.Space, x kernel.Block) (*geometry.Point, error) {
	p := &geometry.Point{X: x, AX: kernel.New(x.Rows, x.Cols)}
	return p, geometry.Apply(s.A, p.AX, x)
}

// Feasibility returns ‖XᵀAX - J‖ in the Frobenius norm.
func (m Manifold) Feasibility(x *mat.Dense) (float64, error) {
	_, p, err := m.open(context.Background(), x)
	if err != nil {
		return 0, err
	}
	return p.Feasibility, nil
}

// Project returns the tangent vector at x that is nearest to y in the Frobenius
// norm. For a Euclidean gradient y that is the Riemannian one. Other metrics are
// served by pcg.Tangent.
func (m Manifold) Project(x, y *mat.Dense) (*mat.Dense, error) {
	s, p, err := m.open(context.Background(), x, y)
	if err != nil {
		return nil, err
	}
	if !(p.Feasibility < 1) {
		return nil, fmt.Errorf("the point is not on the manifold: ‖XᵀAX - J‖ = %.3g", p.Feasibility)
	}
	z := kernel.Dense(kernel.Clone(s.Block(y)))
	if _, err := new(pcg.Tangent).Begin(z, mat.NewDense(s.J.K, s.J.K, nil), kernel.Dense(p.AX), nil, s.Team.Sum); err != nil {
		return nil, err
	}
	return z, nil
}

// Retract returns the point at t of the Cayley curve that leaves x along the
// tangent vector z, or cayleyecon.ErrPole if there is none.
func (m Manifold) Retract(x, z *mat.Dense, t float64) (*mat.Dense, error) {
	s, p, err := m.open(context.Background(), x, z)
	if err != nil {
		return nil, err
	}
	var curve geometry.Curve
	if err := s.Aim(&curve, p, s.Block(z), nil); err != nil {
		return nil, err
	}
	y := geometry.Point{X: s.New()}
	form, err := curve.At(&y, p, t)
	if err != nil {
		return nil, err
	}
	s.Pass(form)
	return kernel.Dense(y.X), nil
}
