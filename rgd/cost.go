package rgd

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/internal/geometry"
	"github.com/istiefel/istiefel/internal/kernel"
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
	// gradient sets p.gradient, after share was called for p.
	gradient(p *point) error
	// hessian sets dst = ∇²f(p)[z]. It may overwrite scratch.
	hessian(dst kernel.Block, p *point, z kernel.Block, scratch *point) error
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

func (f *function) gradient(p *point) error {
	return f.fill("gradient", p.gradient, p.X, f.Gradient)
}

// fill runs a callback that writes dst, under the guard that operators have.
func (f *function) fill(name string, dst, src kernel.Block, callback linop.Product) error {
	return geometry.Apply(f.Team.Guard(name, linop.NewFunc(f.Rows, callback)), dst, src)
}

func (f *function) hessian(dst kernel.Block, p *point, z kernel.Block, scratch *point) error {
	f.hessianWork.add(z.Cols)
	if f.Hessian != nil {
		return f.fill("Hessian", dst, z, func(dst, z *mat.Dense) error { return f.Hessian(dst, kernel.Dense(p.X), z) })
	}
	square, err := f.Dots(z, z)
	if err != nil || square[0] == 0 {
		kernel.Zero(dst)
		return err
	}
	// As z is tangent, a step of √ε leaves the manifold by rounding only.
	h := math.Sqrt(geometry.Epsilon) * p.Norm / math.Sqrt(square[0])
	kernel.Axpby(scratch.X, 1, p.X, h, z)
	if _, err := f.share(scratch); err != nil {
		return err
	}
	if err := f.gradient(scratch); err != nil {
		return err
	}
	kernel.Axpby(dst, 1, scratch.gradient, -1, p.gradient)
	kernel.Axpby(dst, 1/h, dst, 0, dst)
	return nil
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
	value := kernel.Dot(p.X, p.HX)
	if q.c.Cols > 0 {
		value -= 2 * kernel.Dot(p.X, q.c)
	}
	return value + q.constant, nil
}

func (q *quadratic) gradient(p *point) error {
	if q.c.Cols > 0 {
		kernel.Axpby(p.gradient, 2, p.HX, -2, q.c)
	} else {
		kernel.Axpby(p.gradient, 1, p.HX, 1, p.HX)
	}
	return nil
}

func (q *quadratic) hessian(dst kernel.Block, _ *point, z kernel.Block, _ *point) error {
	if err := geometry.Apply(q.h, dst, z); err != nil {
		return err
	}
	kernel.Axpby(dst, 1, dst, 1, dst)
	return nil
}
