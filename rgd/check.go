package rgd

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/pass"
	"github.com/istiefel/istiefel/internal/stored"
	"github.com/istiefel/istiefel/linop"
)

// ErrDerivative is wrapped by the error about a derivative that does not belong
// to its cost.
var ErrDerivative = errors.New("wrong derivative")

const (
	// checkTolerance is the relative error above which a derivative is wrong.
	checkTolerance = 1e-4
	// Differences are taken with checkSteps steps, from longestCheck times ‖X‖ down.
	checkSteps, longestCheck, checkRatio = 12, 1e-2, 0.25
	checkDirections                      = 3
)

// DerivativeCheck holds the relative errors of a cost's derivatives against
// central differences. Right ones have about 1e-7 or less, and a wrong sign has 2.
type DerivativeCheck struct {
	// GradientError compares ⟨∇f, Z⟩ with differences of values.
	GradientError float64
	// HessianError compares ∇²f[Z] with differences of gradients. It is 0 if the
	// cost has no Hessian.
	HessianError float64
}

// CheckDerivatives tests the cost along random Cayley curves near the problem's
// start, so it evaluates only points of the manifold. If either error is above
// 1e-4, it returns them beside an error that wraps ErrDerivative.
func CheckDerivatives(ctx context.Context, problem Problem, seed uint64) (check DerivativeCheck, err error) {
	problem.Metric = Metric{Operator: onlyIfNil(problem.Metric.Operator), Preconditioner: onlyIfNil(problem.Metric.Preconditioner)}
	s, err := newSolve(ctx, problem, Settings{Method: Fixed, Step: 1, Seed: seed})
	if err != nil {
		return check, err
	}
	x, err := s.start(ctx)
	if err != nil {
		return check, err
	}
	c := checker{run: s.newRun(x), product: s.New(), difference: s.New(), work: s.New()}
	for direction := range checkDirections + 1 {
		if err := c.aimAtRandom(direction); err != nil || c.curve.Speed == 0 {
			return check, err
		}
		if direction == 0 {
			err = c.leaveStart()
		} else {
			err = c.along(&check)
		}
		if err != nil {
			return check, err
		}
	}
	switch {
	case !(check.GradientError <= checkTolerance):
		err = fmt.Errorf("%w: the gradient differs from differences of the cost by %.2g, relatively", ErrDerivative, check.GradientError)
	case !(check.HessianError <= checkTolerance):
		err = fmt.Errorf("%w: the Hessian differs from differences of the gradient by %.2g, relatively", ErrDerivative, check.HessianError)
	}
	return check, err
}

// onlyIfNil drops an operator of the metric, which the check does not use, unless it
// is a nil pointer, which the set-up then refuses as it does for Minimize.
func onlyIfNil(op linop.LinearOperator) linop.LinearOperator {
	if stored.IsNil(op) {
		return op
	}
	return nil
}

type checker struct {
	*run
	product, difference, work kernel.Block
}

// aimAtRandom sets z to a random tangent vector, and the curve along it.
func (c checker) aimAtRandom(stream int) error {
	if err := c.refresh(); err != nil {
		return err
	}
	if err := c.riemannianGradient(); err != nil {
		return err
	}
	kernel.Random(c.z, ^c.set.Seed, c.Team.Offset, (stream+1)*c.J.K)
	projection, err := c.tangent.Projection(c.z)
	if err != nil {
		return err
	}
	c.Pass(projection)
	err = c.aim(c.z)
	if c.Team.Total == 1 {
		c.curve.Speed = 0 // the manifold is two points
	}
	return err
}

// leaveStart takes a short step, since at a stationary start any multiple of the
// gradient would pass.
func (c checker) leaveStart() error {
	m, err := c.backtrack(10*longestCheck*c.unit(), 1, math.Inf(1))
	if err != nil {
		return err
	}
	return c.accept(m)
}

// along raises check to the errors along z. Each is the least that two
// neighbouring steps both achieve, which one lucky step cannot fake.
func (c checker) along(check *DerivativeCheck) error {
	f, isFunc := c.cost.(*function)
	hasHessian := !isFunc || f.Hessian != nil
	if hasHessian {
		factor, err := c.cost.hessian(c.product, c.at, c.z)
		if err != nil {
			return err
		}
		kernel.Axpby(c.product, factor, c.product, 0, c.product)
	}
	best := DerivativeCheck{math.Inf(1), math.Inf(1)}
	last, t := best, longestCheck*c.unit()
	for range checkSteps {
		now, err := c.errorsAt(t)
		if err != nil {
			return err
		}
		best.GradientError = min(best.GradientError, max(now.GradientError, last.GradientError))
		best.HessianError = min(best.HessianError, max(now.HessianError, last.HessianError))
		last, t = now, t*checkRatio
		if err := c.Team.Stopped(); err != nil {
			return err
		}
	}
	if check.GradientError = max(check.GradientError, best.GradientError); hasHessian {
		check.HessianError = max(check.HessianError, best.HessianError)
	}
	return nil
}

// errorsAt compares the derivatives with central differences of step t.
func (c checker) errorsAt(t float64) (DerivativeCheck, error) {
	unknown, slope := DerivativeCheck{math.Inf(1), math.Inf(1)}, 0.0
	kernel.Zero(c.difference)
	for _, side := range []float64{1, -1} {
		if exists, err := c.place(-side * t); !exists {
			return unknown, err
		}
		value, err := c.valueAt(c.trial)
		if err != nil || math.IsNaN(value) || math.IsInf(value, 0) {
			return unknown, err
		}
		if err := c.cost.differentiate(c.trial); err != nil {
			return unknown, err
		}
		slope += side * value
		c.Pass(c.cost.gradient(c.work, c.trial), pass.Axpby(c.difference, 1, c.difference, side, c.work))
	}
	slope /= 2 * t
	dots := make([]float64, 4)
	err := c.Sum(c.cost.gradient(c.work, c.at), pass.Dot(dots, c.work, c.z),
		pass.Axpby(c.work, 1/(2*t), c.difference, -1, c.product), pass.Dot(dots[1:], c.work, c.work),
		pass.Dot(dots[2:], c.product, c.product), pass.Dot(dots[3:], c.difference, c.difference))
	// A derivative that vanishes is held against a thousandth of a typical one.
	typical := 1e-3 * c.at.gradientNorm
	entries := float64(c.Team.Total) * float64(c.J.K)
	return DerivativeCheck{
		relative(slope-dots[0], slope, dots[0], typical*c.curve.Speed/math.Sqrt(entries)),
		relative(math.Sqrt(dots[1]), math.Sqrt(dots[2]), math.Sqrt(dots[3])/(2*t), typical/c.unit()),
	}, err
}

func relative(gap, a, b, floor float64) float64 {
	if gap == 0 {
		return 0
	}
	return math.Abs(gap) / max(math.Abs(a), math.Abs(b), floor)
}
