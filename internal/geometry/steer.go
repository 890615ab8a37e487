package geometry

import (
	"math"

	"github.com/istiefel/istiefel/cayleyecon"
	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/pass"
	"github.com/istiefel/istiefel/internal/small"
	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/lyapunov"
)

// maxCorrections bounds the iteration for one steered point.
const maxCorrections = 12

// Steering picks, for each t, the Cayley curve that ends at the feasible point
// X + tZ - W·V, where V is symmetric and W spans a metric's normal space.
//
// Z's own curve stays feasible by recombining the columns of X. In a stiff metric
// that can cost far more than the step gains, and steps stay short; along W it
// costs least. The zero value works.
type Steering struct {
	z, w Point
	// xz is XᵀAZ, and so on.
	xz, xw, zz, zw, ww kernel.Block
	lyapunov           *lyapunov.Solver
}

// Steer prepares g and c for the tangent vector z at p, with two products where
// Aim takes one. Neither z nor w may change while g is in use. Any further stages share
// its pass and sum.
func (s *Space) Steer(g *Steering, c *Curve, p *Point, z, w kernel.Block, h linop.LinearOperator, also ...pass.Stage) error {
	g.z.X, g.w.X = z, w
	for _, v := range []*Point{&g.z, &g.w} {
		if err := s.multiply(v, p, h); err != nil {
			return err
		}
	}
	g.xz, g.xw, g.zz, g.zw, g.ww = s.square(), s.square(), s.square(), s.square(), s.square()
	speed := make([]float64, 1)
	stages := []pass.Stage{
		pass.Gram(g.xz, p.AX, z), pass.Gram(g.xw, p.AX, w),
		pass.Gram(g.zz, z, g.z.AX), pass.Gram(g.zw, z, g.w.AX), pass.Gram(g.ww, w, g.w.AX), pass.Dot(speed, z, z),
	}
	if err := s.Sum(append(stages, also...)...); err != nil {
		return err
	}
	c.j, c.Speed = s.J, math.Sqrt(speed[0])
	var err error
	g.lyapunov, err = lyapunov.New(kernel.Dense(g.xw))
	return err
}

// At returns the stage that sets dst's blocks to the steered point at t, with no product.
// It fails with cayleyecon.ErrPole if there is none.
func (g *Steering) At(dst, p *Point, c *Curve, t float64) (pass.Stage, error) {
	v := kernel.New(g.xw.Rows, g.xw.Cols)
	along, square, excess := g.grams(v, t)
	for range maxCorrections {
		next := kernel.New(v.Rows, v.Cols)
		if g.lyapunov.Solve(kernel.Dense(next), kernel.Dense(excess)) != nil {
			return pass.Stage{}, cayleyecon.ErrPole
		}
		kernel.Axpby(next, 1, next, 1, v)
		a, s, e := g.grams(next, t)
		if !(small.Norm(e) < small.Norm(excess)/2) {
			break
		}
		v, along, square, excess = next, a, s, e
	}
	// The step is D = X·m + Λ, and Λ⁺Λ = D⁺D - m⁺m.
	m := c.j.Times(along)
	kernel.Mul(c.j.Times(square), -1, c.j.adjoint(m), m, 1)
	onX, onLambda, err := c.reach(1, m, square, c.j.Times(excess))
	if err != nil {
		return pass.Stage{}, err
	}
	// As Λ = tZ - W·V - X·m, the point X·onX + Λ·onLambda is a combination of X, Z and W.
	kernel.Mul(onX, -1, m, onLambda, 1)
	onW := small.Mul(v, onLambda)
	to, x, z, w := dst.blocks(), p.blocks(), g.z.blocks(), g.w.blocks()
	return pass.Stage{Do: func(rows *pass.Chunk, _ []float64) {
		for i := range to {
			kernel.Mul(rows.Of(to[i]), t, rows.Of(z[i]), onLambda, 0)
			kernel.Mul(rows.Of(to[i]), -1, rows.Of(w[i]), onW, 1)
			kernel.Mul(rows.Of(to[i]), 1, rows.Of(x[i]), onX, 1)
		}
	}}, nil
}

// grams returns XᵀAD, DᵀAD and (X + D)ᵀA(X + D) - J, for D = tZ - W·V.
func (g *Steering) grams(v kernel.Block, t float64) (along, square, excess kernel.Block) {
	along, square, excess = kernel.Clone(g.xz), kernel.Clone(g.zz), kernel.New(v.Rows, v.Cols)
	kernel.Mul(along, -1, g.xw, v, t)
	kernel.Mul(square, -2*t, g.zw, v, t*t)
	kernel.Mul(square, 1, v, small.Mul(g.ww, v), 1)
	small.Symmetrize(square)
	kernel.Axpby(excess, 2, along, 1, square)
	small.Symmetrize(excess)
	return along, square, excess
}
