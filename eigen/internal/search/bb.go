package search

import (
	"math"

	"github.com/istiefel/istiefel/eigen/internal/problem"
	"github.com/istiefel/istiefel/eigen/internal/projection"
	"github.com/istiefel/istiefel/internal/kernel"
)

const (
	// pastWeight is that of the past in the nonmonotone search's reference value. With the paper's
	// 0.85 the search would cut the long steps, on which a poor metric depends.
	pastWeight = 0.98
	// sameCost is the relative difference within which rounding decides between two costs.
	sameCost = 4 * problem.Epsilon
	// Barzilai-Borwein steps lower a residual in bursts, which lie far apart unless the metric is near H.
	bbPatience, bbPlainPatience = 20, 500
)

// barzilaiBorwein is gradient descent with a step for each column. On the second-order model, the
// long Barzilai-Borwein step is the one that was best along the last gradient. It takes turns with the
// step that is best along the present one (Raydan and Svaiter, Comput. Optim. Appl. 21, 155, 2002).
// The line search is Zhang and Hager's nonmonotone one, as in the paper.
type barzilaiBorwein struct {
	*search
	// lagged holds each column's Barzilai-Borwein step, or 0 if it has none.
	lagged []float64
	// weight is the sum of the weights in the reference value, which lies slack above X's cost.
	weight float64
	slack  projection.Rise
	// best holds the wanted columns of the point before the last step, or of an earlier one if
	// that was better, and lowest is their cost.
	best   []kernel.Block
	lowest float64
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
	z, err := b.direction(x, gradient)
	if err != nil {
		return projection.Step{}, err
	}
	step := x.Search(z, b.p.Wanted(), b.slack)
	past := pastWeight * max(b.weight, 1)
	b.weight = past + 1
	b.slack.All = max(past*(b.slack.All-step.Rise.All)/b.weight, 0)
	b.slack.Wanted = max(past*(b.slack.Wanted-step.Rise.Wanted)/b.weight, 0)
	return step, nil
}

// direction returns the tangent vector of this step, and sets the lagged steps of the next.
func (b *barzilaiBorwein) direction(x *projection.Point, gradient kernel.Block) (kernel.Block, error) {
	lagged, others := b.lagged, make([]float64, gradient.Cols)
	if b.lagged = make([]float64, gradient.Cols); len(lagged) != gradient.Cols || b.steps%2 == 0 {
		lagged = make([]float64, gradient.Cols)
	}
	slopes, curvatures := x.Model(gradient)
	for j, curvature := range curvatures {
		if best := slopes[j] / curvature; curvature > 0 && best > 0 && best < math.Inf(1) {
			b.lagged[j] = best
		}
		if lagged[j] == 0 || b.lagged[j] == 0 {
			lagged[j], others[j] = 0, 1
		}
	}
	z := x.Scaled(gradient, lagged)
	kernel.ScaleCols(gradient, gradient, others)
	toMinimum, err := x.Aim(b.Tolerance, gradient)
	if err == nil {
		kernel.Axpby(z, 1, z, 1, toMinimum)
	}
	return z, err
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
