package rgd

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/internal/geometry"
	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/pass"
	"github.com/istiefel/istiefel/internal/team"
	"github.com/istiefel/istiefel/linop"
)

// Cost is a Func or a Quadratic.
type Cost interface {
	bind(s *geometry.Space) (model, error)
}

// Func is any smooth cost. Its functions must not keep their arguments, and may
// change only dst. They are called one at a time, from the solve's goroutine.
type Func struct {
	// Value returns f(x); with ranks, this rank's share of it. NaN or +Inf says
	// that x is outside f's domain, and the step is shortened.
	Value func(x *mat.Dense) (float64, error)
	// Gradient overwrites dst with the Euclidean gradient ∇f(x). The last call of
	// Value was always at the same x, so the two can share work.
	Gradient func(dst, x *mat.Dense) error
	// Hessian, unless nil, overwrites dst with the derivative of ∇f at x along z.
	// Only Newton needs it, and takes differences of gradients without it.
	Hessian func(dst, x, z *mat.Dense) error
}

// Quadratic is the cost tr(XᵀHX) - 2·tr(CᵀX) + Constant. H·X is carried from one
// iterate to the next, so a line search takes one product, or with C at most
// two, however many points it tries.
type Quadratic struct {
	// H is symmetric, and need not be definite.
	H linop.LinearOperator
	// C is n x k; nil is zero.
	C *mat.Dense
	// Constant is added to the cost.
	Constant float64
}

// model is a cost bound to one solve. Its failures go through the team.
type model interface {
	// share returns this rank's share of f(p).
	share(p *point) (float64, error)
	// differentiate prepares gradient, after share was called for p.
	differentiate(p *point) error
	// gradient returns the stage that sets dst = ∇f(p).
	gradient(dst kernel.Block, p *point) pass.Stage
	// hessian sets dst so that ∇²f(p)[z] = factor·dst. The caller's next pass can apply the factor.
	hessian(dst kernel.Block, p *point, z kernel.Block) (factor float64, err error)
}

type function struct {
	Func
	*geometry.Space
	hessianWork work
}

func (f Func) bind(s *geometry.Space) (model, error) {
	if f.Value == nil || f.Gradient == nil {
		return nil, fmt.Errorf("%w: the cost needs both a Value and a Gradient", ErrOption)
	}
	return &function{Func: f, Space: s}, nil
}

func (f *function) share(p *point) (value float64, err error) {
	err = f.Team.Call("cost", func() (err error) {
		value, err = f.Value(kernel.Dense(p.X))
		return err
	})
	return value, err
}

func (f *function) differentiate(p *point) error {
	return f.fill("gradient", p.gradient, p.X, f.Gradient)
}

func (f *function) gradient(dst kernel.Block, p *point) pass.Stage { return pass.Copy(dst, p.gradient) }

// fill runs a callback that writes dst, under the guard that operators have.
func (f *function) fill(name string, dst, src kernel.Block, callback linop.Product) error {
	return geometry.Apply(f.Team.Guard(name, linop.NewFunc(f.Rows, callback)), dst, src)
}

func (f *function) hessian(dst kernel.Block, p *point, z kernel.Block) (float64, error) {
	f.hessianWork.add(z.Cols)
	if f.Hessian != nil {
		return 1, f.fill("Hessian", dst, z, func(dst, z *mat.Dense) error { return f.Hessian(dst, kernel.Dense(p.X), z) })
	}
	square, err := f.Dots(z, z)
	if err != nil || square[0] == 0 {
		kernel.Zero(dst)
		return 1, err
	}
	// As z is tangent, a step of √ε leaves the manifold by rounding only.
	h := math.Sqrt(geometry.Epsilon) * p.Norm / math.Sqrt(square[0])
	near := &point{gradient: dst}
	f.Take(&near.X)
	defer f.Release(&near.X)
	kernel.Axpby(near.X, 1, p.X, h, z)
	if _, err := f.share(near); err != nil {
		return 0, err
	}
	if err := f.differentiate(near); err != nil {
		return 0, err
	}
	kernel.Axpby(dst, 1, dst, -1, p.gradient)
	return 1 / h, nil
}

type quadratic struct {
	given    linop.LinearOperator
	h        *team.Guarded
	c        kernel.Block // without columns if it is zero
	constant float64      // this rank's share
}

func (q Quadratic) bind(s *geometry.Space) (model, error) {
	if q.H == nil {
		return nil, fmt.Errorf("%w: the quadratic cost needs an H", ErrOption)
	}
	if math.IsNaN(q.Constant) || math.IsInf(q.Constant, 0) {
		return nil, fmt.Errorf("the cost's constant is %w", linop.ErrNonFinite)
	}
	bound := &quadratic{given: q.H, h: s.Team.Guard("H", q.H)}
	if s.Team.Offset == 0 && s.Rows > 0 {
		bound.constant = q.Constant
	}
	if q.C != nil {
		if err := s.CheckBlock("C", q.C, s.Rows); err != nil {
			return nil, err
		}
		bound.c = s.Block(q.C)
	}
	return bound, s.CheckOperator("H", q.H)
}

func (q *quadratic) share(p *point) (float64, error) {
	value := make([]float64, 1)
	pass.Run(p.X.Rows, p.X.Cols, q.value(value, p))
	return value[0], nil
}

// value returns the stage that sets dst[0] = f(p).
func (q *quadratic) value(dst []float64, p *point) pass.Stage {
	return pass.Stage{Sums: dst[:1], Do: func(rows *pass.Chunk, acc []float64) {
		x := rows.Of(p.X)
		acc[0] += kernel.Dot(x, rows.Of(p.HX))
		if q.c.Cols > 0 {
			acc[0] -= 2 * kernel.Dot(x, rows.Of(q.c))
		}
		if rows.Hi == p.X.Rows {
			acc[0] += q.constant
		}
	}}
}

// differentiate has nothing to do: the gradient follows from H·X, and is not stored.
func (q *quadratic) differentiate(*point) error { return nil }

func (q *quadratic) gradient(dst kernel.Block, p *point) pass.Stage {
	if q.c.Cols > 0 {
		return pass.Axpby(dst, 2, p.HX, -2, q.c)
	}
	return pass.Axpby(dst, 1, p.HX, 1, p.HX)
}

func (q *quadratic) hessian(dst kernel.Block, _ *point, z kernel.Block) (float64, error) {
	return 2, geometry.Apply(q.h, dst, z)
}
