package rgd

import (
	"math"

	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/pass"
)

const (
	// fits bounds the parabolas of one line search, which ends when one has its
	// minimum within the share settled of the step. Each moves it by at most stretch.
	fits, settled, stretch = 4, 0.1, 10
	// descent is the least share of the gradient's slope that a direction must have.
	descent = 0.1
)

// conjugate is nonlinear conjugate gradients with the Hestenes-Stiefel weight,
// kept between 0 and that of Dai and Yuan. It transports the last direction by
// projection.
type conjugate struct {
	*run
	direction, lastResidual kernel.Block
	// lastSlope is the slope along the last direction at its origin, or 0.
	lastSlope float64
}

func (c *conjugate) remember(origin *point) {
	c.lastResidual, origin.residual = origin.residual, c.lastResidual
}

func (c *conjugate) forget() { c.lastSlope = 0 }

func (c *conjugate) search() (move, error) {
	slope, err := c.turn()
	c.Release(&c.lastResidual, &c.z)
	if err == nil {
		err = c.aim(c.direction)
	}
	if err != nil {
		return move{}, err
	}
	t := 0.0
	if c.lastSlope > 0 {
		t = c.lastStep
	}
	m, err := c.lineMinimum(c.bounded(t), slope)
	c.lastSlope = slope
	return m, err
}

// turn sets the direction, and returns the slope along it.
func (c *conjugate) turn() (float64, error) {
	steepest := c.norm * c.norm
	if c.lastSlope > 0 {
		projection, err := c.tangent.Projection(c.direction)
		if err != nil {
			return 0, err
		}
		dots := make([]float64, 2)
		if err := c.Sum(projection, pass.Dot(dots, c.at.residual, c.direction), pass.Dot(dots[1:], c.lastResidual, c.z)); err != nil {
			return 0, err
		}
		left := dots[0] // what the line search has left of the slope
		beta := min(steepest-dots[1], steepest) / (c.lastSlope - left)
		if slope := steepest + beta*left; left < c.lastSlope && beta > 0 && slope >= descent*steepest {
			kernel.Axpby(c.direction, 1, c.z, beta, c.direction)
			return slope, nil
		}
	}
	c.direction, c.z = c.z, c.direction
	return steepest, nil
}

// lineMinimum approaches the minimum along the curve by fitting parabolas.
func (c *conjugate) lineMinimum(t, slope float64) (move, error) {
	if !(slope > 0 && c.curve.Speed > 0) {
		return move{}, errNoStep
	}
	best, tooFar := move{}, math.Inf(1)
	for range fits {
		m, err := c.try(t)
		if err != nil {
			return m, err
		}
		factor := float64(stretch)
		if bend := m.change + t*slope; math.IsInf(m.change, 1) {
			factor = shrink
		} else if bend > 0 {
			factor = min(max(t*slope/(2*bend), 1.0/stretch), stretch)
		}
		if m.acceptable(slope, 0) && m.change < best.change {
			if best = m; math.Abs(factor-1) <= settled {
				return m, nil
			}
		} else if t > best.t {
			tooFar = t
		}
		if next := t * factor; next < tooFar {
			t = next
		} else {
			t = math.Sqrt(t) * math.Sqrt(tooFar)
		}
		if m.t == best.t && m.t*factor >= tooFar && tooFar <= m.t/shrink {
			return m, nil
		}
	}
	if best.t > 0 {
		if m, err := c.try(t); err != nil || m.change < best.change {
			return m, err
		}
		t = best.t
	}
	return c.backtrack(t, slope, 0)
}
