package rgd

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/manifold"
)

// ErrOption is wrapped by every error about a missing or invalid field.
var ErrOption = errors.New("invalid option")

// Problem is min f(X) over a manifold.
type Problem struct {
	// Manifold is the feasible set.
	Manifold manifold.Manifold
	// Cost is f: a Func or a Quadratic.
	Cost Cost
	// Metric defines the gradient. The default is the Euclidean one.
	Metric Metric
	// Start is the first iterate, which is repaired if it is not feasible, and
	// left unchanged. The default is a random point; if k = n, one in each
	// component of the manifold, and the best of those runs is returned.
	Start *mat.Dense
}

// Metric is the inner product tr(Z₁ᵀ·M·Z₂) of tangent vectors, for a symmetric
// positive definite M. An M close to the cost's Hessian saves most iterations.
type Metric struct {
	// Operator is M. If it is nil, M is the inverse of Preconditioner.
	Operator linop.LinearOperator
	// Preconditioner approximates M⁻¹; nil is the identity. If it is
	// linop.IsExact, Operator is never applied. Newton uses it alone.
	Preconditioner linop.LinearOperator
	// At, unless nil, makes the metric depend on X. It is called at each iterate,
	// must not keep or change x, and its results replace the two fields above.
	At func(x *mat.Dense) (operator, preconditioner linop.LinearOperator, err error)
}

// Method names a direction rule.
type Method string

const (
	// BB is gradient descent with alternating Barzilai-Borwein steps and a
	// nonmonotone line search.
	BB Method = "bb"
	// CG is Riemannian conjugate gradients. It takes fewer iterations than BB
	// where the metric is poor, and more values of the cost in each.
	CG Method = "cg"
	// Newton is a truncated Newton method within a trust region. It takes the
	// fewest iterations, each with several products with the Hessian.
	Newton Method = "newton"
	// Fixed is gradient descent with the step Settings.Step and no line search.
	Fixed Method = "fixed"
)

// Settings says how to iterate and when to stop. The zero value works.
type Settings struct {
	// Method is the direction rule; the default is BB.
	Method Method
	// Tolerance > 0 is the gradient ratio at which to stop; the default is 1e-9.
	Tolerance float64
	// GradientScale ≥ 0 is the least denominator of the gradient ratio, which is
	// otherwise the gradient's norm at the start. It lets a good start stop early.
	GradientScale float64
	// Step > 0 is the step of Fixed, which needs it. For BB and CG it is the first
	// trial step; their default moves X by a thousandth of its norm.
	Step float64
	// InnerTolerance, between 0 and 1, is the tolerance of PCG. The default is
	// 0.1, which Newton tightens as the gradient falls.
	InnerTolerance float64
	// MaxIterations > 0 limits the steps; the default is 100,000.
	MaxIterations int
	// MaxProducts > 0 ends the run, within one step of PCG or of the method, once
	// that many columns have been multiplied. The default is no limit.
	MaxProducts int
	// Products, unless nil, replaces the count behind MaxProducts and
	// Progress.Products, which is of the products with A, H and the metric.
	Products func() int
	// Seed selects the random start.
	Seed uint64
	// Callback, unless nil, sees each iterate. A panic in it ends the run with a
	// *linop.OperatorError.
	Callback func(Progress)
	// Stop, unless nil, replaces the test of the gradient ratio, and may fill in
	// progress. Any status but Running ends the run, as does an error, which is
	// returned as it is. A success counts only at a Fresh point, so Stop may see
	// one iterate twice. The run still ends with RoundingLimit once the gradient is
	// rounding noise and progress.Residual, if it is set, has ceased to fall.
	Stop func(at Point, progress *Progress) (Status, error)
}

// Point is an iterate as a stop test sees it. The test must neither change nor
// keep the matrices.
type Point struct {
	// X is the iterate, AX is A·X, and Gradient is the Euclidean ∇f(X).
	X, AX, Gradient *mat.Dense
	// Fresh reports that the products were just computed, not carried along from
	// earlier iterates with their rounding errors.
	Fresh bool
	// Sum adds over the ranks.
	Sum linop.Reducer
}

// Result is the outcome of Minimize.
type Result struct {
	// X is the last iterate after a success, and otherwise the one of least cost.
	X *mat.Dense
	// Status is the reason for which the run ended.
	Status Status
	// Objective is f(X), and Feasibility is ‖XᵀAX - J‖ in the Frobenius norm.
	Objective, Feasibility float64
	// GradientNorm is the norm of the Riemannian gradient in the metric, and
	// GradientRatio is that over its value at the start.
	GradientNorm, GradientRatio float64
	// Iterations counts the steps, Evaluations the values of the cost, and
	// InnerSteps the steps of PCG that took a product.
	Iterations, Evaluations, InnerSteps int
	// Products counts the columns multiplied, by operator: "A", and where they
	// were used, "H", "Hessian", "metric" and "preconditioner".
	Products map[string]int
	// Calls counts, by the same names, how often each was called with a block.
	Calls map[string]int
}

func (s Settings) check() error {
	switch s.Method {
	case "", BB, CG, Newton:
	case Fixed:
		if s.Step == 0 {
			return fmt.Errorf("%w: the method %s needs a step", ErrOption, Fixed)
		}
	default:
		return fmt.Errorf("%w: the method %q is none of %s, %s, %s and %s", ErrOption, s.Method, BB, CG, Newton, Fixed)
	}
	for _, f := range []struct {
		name  string
		value float64
	}{
		{"Tolerance", s.Tolerance}, {"GradientScale", s.GradientScale}, {"Step", s.Step}, {"InnerTolerance", s.InnerTolerance},
		{"MaxIterations", float64(s.MaxIterations)}, {"MaxProducts", float64(s.MaxProducts)},
	} {
		if !(f.value >= 0) || math.IsInf(f.value, 0) {
			return fmt.Errorf("%w: %s is %g, but must be finite and not negative", ErrOption, f.name, f.value)
		}
	}
	if s.InnerTolerance >= 1 {
		return fmt.Errorf("%w: InnerTolerance is %g, but must be below 1", ErrOption, s.InnerTolerance)
	}
	return nil
}
