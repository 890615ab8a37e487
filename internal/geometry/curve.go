package geometry

import (
	"math"

	"github.com/istiefel/istiefel/cayleyecon"
	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/pass"
	"github.com/istiefel/istiefel/internal/small"
	"github.com/istiefel/istiefel/linop"
)

// swerving is the ‖Λ‖/‖Z‖ from which a curve swerves.
const swerving = 2

// Curve is a Cayley curve. Once it is aimed, its points cost no product. The
// zero value works. It takes its blocks from the space, and keeps them until it is dropped.
type Curve struct {
	// Speed is the norm of the direction.
	Speed float64
	// Connected refuses points beyond an odd number of poles. On a hyperboloid, and
	// if k = n, those are the points of the other components.
	Connected bool

	lambda    Point // Λ with its products; empty if k = n, where Λ = 0
	m, square kernel.Block
	j         *Signature
	// Swerves reports that Λ and X·M nearly cancel, as they do far out on an
	// indefinite manifold. The curve then leaves its direction almost at once.
	Swerves bool
}

// Aim makes c the curve from p along the tangent vector z, which it does not keep. h is the
// operator of p.HX, if p has that. Any further stages share its first pass and sum.
func (s *Space) Aim(c *Curve, p *Point, z kernel.Block, h linop.LinearOperator, also ...pass.Stage) error {
	along, speed := s.square(), make([]float64, 1)
	if err := s.Sum(append([]pass.Stage{pass.Gram(along, p.AX, z), pass.Dot(speed, z, z)}, also...)...); err != nil {
		return err
	}
	// Dropping the symmetric part, which is z's error, keeps the curve feasible.
	c.j, c.m, c.square, c.Speed = s.J, s.J.Times(Skew(along)), s.square(), math.Sqrt(speed[0])
	if s.J.K == s.Team.Total {
		return nil
	}
	l := &c.lambda
	s.Take(&l.X)
	s.Pass(pass.Copy(l.X, z), pass.Mul(l.X, -1, p.X, s.J.Times(along), 1))
	if err := s.multiply(l, p, h); err != nil {
		return err
	}
	if err := s.Sum(pass.Gram(c.square, l.X, l.AX), pass.Dot(speed, l.X, l.X)); err != nil {
		return err
	}
	c.Swerves = s.J.K > 1 && math.Sqrt(speed[0]) > swerving*c.Speed
	small.Symmetrize(c.square)
	s.J.Times(c.square)
	return nil
}

// Drop releases the blocks of c and of g. They must be aimed again before they are used.
func (s *Space) Drop(c *Curve, g *Steering) {
	s.Release(&c.lambda.X, &c.lambda.AX, &c.lambda.HX, &g.z.AX, &g.z.HX, &g.w.AX, &g.w.HX)
}

// multiply computes those products of v that p has.
func (s *Space) multiply(v, p *Point, h linop.LinearOperator) error {
	s.Take(&v.AX)
	if err := Apply(s.A, v.AX, v.X); err != nil || p.HX.Cols == 0 {
		return err
	}
	s.Take(&v.HX)
	return Apply(h, v.HX, v.X)
}

// At returns the stage that sets dst's blocks to the point at t of the curve from p. It fails
// with cayleyecon.ErrPole, or with linop.ErrNonFinite if the direction is too long.
func (c *Curve) At(dst, p *Point, t float64) (pass.Stage, error) {
	onX, onLambda, err := coefficients(t, c.m, c.square, c.Connected)
	return c.combination(dst, p, onX, onLambda), err
}

// Toward is At for another Cayley curve from p: the one that reaches, at t = 1, the
// point Y that restoration makes of X + tZ. That keeps to the direction Z where Z's
// own curve swerves, and needs no new product.
func (c *Curve) Toward(dst, p *Point, t float64) (pass.Stage, error) {
	excess := small.Mul(c.m, c.m)
	kernel.Axpby(excess, t*t, c.square, -t*t, excess)
	if !(small.Norm(excess) < restorable) {
		return c.At(dst, p, t)
	}
	onX, onLambda, err := c.reach(t, c.m, c.square, excess)
	return c.combination(dst, p, onX, onLambda), err
}

// reach returns Toward's point as X·onX + Λ·onLambda, for any Z = X·along + Λ, given Λ⁺Λ
// and (X + tZ)⁺(X + tZ) - I.
func (c *Curve) reach(t float64, along, square, excess kernel.Block) (onX, onLambda kernel.Block, err error) {
	if !(small.Norm(excess) < restorable) {
		return onX, onLambda, cayleyecon.ErrPole
	}
	k, gram := along.Rows, excess
	small.AddDiagonal(gram, 1)
	root := small.Identity(k) // Y = (X + tZ)·root, so it becomes the inverse square root of gram
	for range maxRestorations {
		left := small.Mul(root, small.Mul(gram, root))
		small.AddDiagonal(left, -1)
		root = small.Mul(root, Restoration(left, nil))
	}
	mean := kernel.Clone(root)
	kernel.Mul(mean, t/2, along, root, 0.5)
	small.AddDiagonal(mean, 0.5)
	kernel.Axpby(root, t, root, 0, root) // Y's part beside X is Λ·root
	onX, onNormal, err := c.j.Reach(mean, small.Mul(c.j.adjoint(root), small.Mul(square, root)), c.Connected)
	if err != nil {
		return onX, onLambda, err
	}
	return onX, small.Mul(root, onNormal), nil
}

// Reach takes a point X to a point Y by the Cayley formula. With N = Y - X·X⁺Y,
// it is given mean = (I + X⁺Y)/2 and N⁺N, and returns the point at t = 1 as
// X·onX + N·onNormal. For Γ = mean⁻¹, the curve's direction is X·(JΓᵀJ - Γ) + N·Γ.
// It fails with cayleyecon.ErrPole; see Curve.Connected for connected.
func (s *Signature) Reach(mean, square kernel.Block, connected bool) (onX, onNormal kernel.Block, err error) {
	gamma, _, err := small.Inverse(mean)
	if err != nil {
		return onX, onNormal, cayleyecon.ErrPole
	}
	m := s.adjoint(gamma)
	square = small.Mul(m, small.Mul(square, gamma))
	kernel.Axpby(m, 1, m, -1, gamma)
	onX, onLambda, err := coefficients(1, m, square, connected)
	if err != nil {
		return onX, onNormal, err
	}
	return onX, small.Mul(gamma, onLambda), nil
}

func coefficients(t float64, m, square kernel.Block, connected bool) (onX, onLambda kernel.Block, err error) {
	x, lambda, err := cayleyecon.Coefficients(t, kernel.Dense(m), kernel.Dense(square))
	if err != nil {
		return onX, onLambda, err
	}
	onX, onLambda = kernel.Of(x), kernel.Of(lambda)
	if connected && math.Abs(t)/2*small.Norm(m)+t*t/4*small.Norm(square) >= 1 {
		// Each pole changes the sign of det Γ; onLambda is tΓ⁻¹.
		inverse := kernel.Clone(onLambda)
		if kernel.Axpby(inverse, 1/t, inverse, 0, inverse); !small.PositiveDeterminant(inverse) {
			err = cayleyecon.ErrPole
		}
	}
	return onX, onLambda, err
}

// combination returns the stage that sets dst = X·onX + Λ·onLambda, and its products likewise.
func (c *Curve) combination(dst, p *Point, onX, onLambda kernel.Block) pass.Stage {
	to, x, lambda := dst.blocks(), p.blocks(), c.lambda.blocks()
	return pass.Stage{Do: func(rows *pass.Chunk, _ []float64) {
		for i := range to {
			kernel.Mul(rows.Of(to[i]), 1, rows.Of(x[i]), onX, 0)
			if len(lambda) > 0 {
				kernel.Mul(rows.Of(to[i]), 1, rows.Of(lambda[i]), onLambda, 1)
			}
		}
	}}
}
