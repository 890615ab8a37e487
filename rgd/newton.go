package rgd

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/internal/geometry"
	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/linop"
)

const (
	// A step that brings less than poor times the decrease that the model promised
	// shrinks the trust region; one that brings more than good lets it grow.
	poor, good = 0.25, 0.75
	growth     = 3
	// headroom is how much longer than one within the region the next step may be.
	// It keeps steps from wandering along the Hessian's null space near the end.
	headroom = 10
	// tightest bounds PCG's tolerance. A cost with a symmetry has a singular
	// Hessian, along whose null space a closer solve would only amplify noise.
	tightest = 1e-4
)

// newton minimizes the second-order model by PCG within a trust region. Instead
// of solving again after a step that fails, it backtracks along the curve.
type newton struct {
	*run
	radius float64 // in the inverse of the preconditioner; 0 until known
}

func (n *newton) remember(*point) {}

func (n *newton) forget() { n.radius = 0 }

func (n *newton) search() (move, error) {
	if n.norm == 0 {
		return move{}, errNoStep
	}
	if n.radius == 0 {
		gradient, _ := n.tangent.Gradient()
		square, err := n.Dots(gradient, gradient)
		if err != nil {
			return move{}, err
		}
		n.radius = n.norm * n.at.Norm / math.Sqrt(square[0]) // a gradient step as long as X
	}
	tolerance := min(n.set.InnerTolerance, max(math.Sqrt(n.ratio()), tightest))
	stats, err := n.solveTangent(linop.NewFunc(n.Rows, n.hessian), n.radius, tolerance)
	if err == nil {
		err = n.aim(n.z)
	}
	if err != nil {
		return move{}, err
	}
	m, err := n.backtrack(1, stats.Slope, 0)
	switch agreement := -m.change / stats.Decrease; {
	case m.t < 1:
		n.radius = m.t * stats.Length
	case agreement < poor:
		n.radius = shrink * stats.Length
	case agreement > good && stats.Boundary:
		n.radius *= growth
	case !stats.Boundary:
		n.radius = min(n.radius, headroom*stats.Length)
	}
	return m, err
}

// hessian sets dst = ∇²f[Z] - A·Z·U, the Hessian of the Lagrangian.
func (n *newton) hessian(dst, src *mat.Dense) error {
	factor, err := n.cost.hessian(kernel.Of(dst), n.at, kernel.Of(src))
	if err != nil {
		return err
	}
	var az kernel.Block
	n.Take(&az)
	defer n.Release(&az)
	if err := geometry.Apply(n.A, az, kernel.Of(src)); err != nil {
		return err
	}
	kernel.Mul(kernel.Of(dst), -1, az, n.multiplier, factor)
	return nil
}
