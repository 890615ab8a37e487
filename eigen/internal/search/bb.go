package search

import (
	"math"

	"github.com/istiefel/istiefel/eigen/internal/problem"
	"github.com/istiefel/istiefel/eigen/internal/projection"
	"github.com/istiefel/istiefel/internal/kernel"
)

const (
	// pastWeight is that of the past in the nonmonotone search's reference value, as in the paper.
	pastWeight = 0.85
	// sameCost is the relative difference within which rounding decides between two costs.
	sameCost = 4 * problem.Epsilon
	// Barzilai-Borwein steps lower a residual in bursts, which lie far apart unless the metric is near H.
	bbPatience, bbPlainPatience = 20, 500
)

// barzilaiBorwein is gradient descent with the paper's two Barzilai-Borwein steps in turns, but each
// column's own, and with the nonmonotone line search of Zhang and Hager. The change of a gradient
// along the last step is taken from the second-order model, so no old gradient is kept.
type barzilaiBorwein struct {
	*search
	last []bbStep
	// weight is the sum of the weights in the reference value, which lies slack above X's cost.
	weight float64
	slack  projection.Rise
	// best holds the wanted columns of the point before the last step, or of an earlier one if
	// that was better, and lowest is their cost.
	best   []kernel.Block
	lowest float64
}

// bbStep describes one column's last step: its length, and the model along the gradient.
type bbStep struct{ t, slope, curvature float64 }

// quotient returns the step that follows for a gradient of the given slope, or 0 if there is none.
func (b bbStep) quotient(slope float64, short bool) float64 {
	if !(b.t > 0 && b.curvature > 0) {
		return 0
	}
	long := b.slope / b.curvature
	// With s = -t·g and y = Hessian·s, these are ⟨s, y⟩ and ⟨y, y⟩ in the metric's inverse.
	sy, yy := b.t*b.t*b.curvature, slope-b.slope+2*b.t*b.curvature
	if short && sy < long*yy {
		return sy / yy
	}
	return long
}

func (b *barzilaiBorwein) direct() (bool, error) { return b.gradient() }

func (b *barzilaiBorwein) step(x *projection.Point, gradient kernel.Block) (projection.Step, error) {
	// Without room for the best point, the search is monotone.
	if !b.descent.stepped || b.Plan.Previous < b.p.Wanted() {
		b.weight, b.slack = 0, projection.Rise{}
	}
	if b.best = b.descent.remembered; b.best == nil {
		b.best, b.lowest = pickedColumns(b.roots.coordinates, b.roots.wantedPlaces()), b.roots.cost()
	}
	if len(b.last) != gradient.Cols {
		b.last = make([]bbStep, gradient.Cols)
	}
	slopes, curvatures := x.Model(gradient)
	steps, unknown := make([]float64, len(slopes)), make([]float64, len(slopes))
	for j, last := range b.last {
		if curvatures[j] > 0 {
			steps[j] = last.quotient(slopes[j], b.steps%2 == 0)
		}
		if !(steps[j] > 0 && steps[j] < math.Inf(1)) {
			steps[j], unknown[j] = 0, 1
		}
	}
	// A column that has no quotient heads for the minimum along its gradient.
	z := x.Scaled(gradient, steps)
	kernel.ScaleCols(gradient, gradient, unknown)
	toMinimum, err := x.Aim(b.Tolerance, gradient)
	if err != nil {
		return projection.Step{}, err
	}
	kernel.Axpby(z, 1, z, 1, toMinimum)
	step := x.Search(z, b.p.Wanted(), b.slack)
	for j := range b.last {
		if unknown[j] == 1 {
			steps[j] = slopes[j] / curvatures[j]
		}
		b.last[j] = bbStep{step.T * steps[j], slopes[j], curvatures[j]}
	}
	past := pastWeight * max(b.weight, 1)
	b.weight = past + 1
	b.slack.All = max(past*(b.slack.All-step.Rise.All)/b.weight, 0)
	b.slack.Wanted = max(past*(b.slack.Wanted-step.Rise.Wanted)/b.weight, 0)
	return step, nil
}

// remember keeps the best point while X is above it.
func (b *barzilaiBorwein) remember(*projection.Point) []kernel.Block {
	if b.best[0].Cols != b.p.Wanted() || b.roots.cost() <= b.lowest*(1+sameCost) {
		return nil
	}
	return b.best
}

func (b *barzilaiBorwein) patience() int {
	if b.metric.Inverts() {
		return bbPatience
	}
	return bbPlainPatience
}
