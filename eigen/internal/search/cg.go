package search

import (
	"github.com/istiefel/istiefel/eigen/internal/projection"
	"github.com/istiefel/istiefel/internal/kernel"
)

// conjugatePatience allows for the rise and fall of the residuals of conjugate gradients.
const conjugatePatience = 3

// conjugate is locally optimal conjugate gradients (Knyazev, SIAM J. Sci. Comput. 23, 517, 2001) for
// each column by itself: its step and its momentum come from the 3 x 3 problem on the column, its
// gradient and its last step. The LREVP's u and v each have their own. A last step is transported by
// the rotation and by projection.
type conjugate struct{ *search }

func (c conjugate) direct() (bool, error) { return c.gradient() }

func (c conjugate) step(x *projection.Point, gradient kernel.Block) (projection.Step, error) {
	directions := []kernel.Block{gradient}
	if c.descent.remembered != nil {
		isActive := make([]float64, gradient.Cols)
		for _, i := range c.active {
			isActive[i] = 1
		}
		last := x.Tangent(c.descent.remembered)
		kernel.ScaleCols(last, last, isActive)
		directions = append(directions, last)
	}
	z, err := x.Aim(c.Tolerance, directions...)
	if err != nil {
		return projection.Step{}, err
	}
	return x.Search(z, c.p.Wanted(), projection.Rise{}), nil
}

func (c conjugate) remember(from *projection.Point) []kernel.Block {
	return from.Split(from.Tangent(c.roots.coordinates))
}

func (c conjugate) patience() int { return conjugatePatience }
