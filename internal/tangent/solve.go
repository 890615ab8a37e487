package tangent

import (
	"math"

	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/pass"
	"github.com/istiefel/istiefel/linop"
)

// Exhausted is the fall in rᵀTr after which a residual is rounding noise.
const Exhausted = 0x1p-104

// Limits says when a solve ends. Only Radius and Sum may be zero.
type Limits struct {
	// Radius bounds the solution's Length, and Tolerance is the factor by which sqrt(rᵀTr) must fall.
	Radius, Tolerance float64
	MaxSteps          int
	// Sum replaces the site's.
	Sum linop.Reducer
}

// Stats describes a solve, as pcg.TangentStats does.
type Stats struct {
	Steps                   int
	Converged, Boundary     bool
	Slope, Decrease, Length float64
}

// Solve overwrites x with the solution for op, as pcg.Tangent.Solve does.
func (t *Solver) Solve(x kernel.Block, op linop.LinearOperator, limits Limits) (Stats, error) {
	if op == nil {
		stats, length, step := Stats{Steps: 1, Converged: true}, math.Sqrt(t.rho), 1.0
		if limits.Radius > 0 && length > limits.Radius {
			step, stats.Converged, stats.Boundary = limits.Radius/length, false, true
		}
		kernel.Axpby(x, step, t.z, 0, t.z)
		stats.Slope, stats.Decrease, stats.Length = step*t.rho, step*(1-step/2)*t.rho, step*length
		return stats, nil
	}
	if limits.Sum == nil {
		limits.Sum = t.site.Sum
	}
	c := iteration{Solver: t, Limits: limits, x: x, residual: t.site.Residual, direction: t.z, rho: t.rho, at: lengths{pp: t.rho}}
	err := c.converge(op)
	t.blocks.Release(&c.r, &c.p, &c.q)
	if c.stats.Steps == 0 {
		kernel.Zero(x)
	}
	return c.stats, err
}

// iteration is the state of one solve. To save passes, the updates of x and r wait until
// their operands are read anyway.
type iteration struct {
	*Solver
	Limits
	x, r, p, q kernel.Block
	// residual and direction are r and p; in the first step the site's, which do not change.
	residual, direction kernel.Block
	// normal is the U of the normal part AX·U that has yet to be taken out of r.
	normal kernel.Block
	rho    float64
	at     lengths
	stats  Stats
}

func (c *iteration) converge(op linop.LinearOperator) error {
	goal := max(c.Tolerance*c.Tolerance, Exhausted) * c.rho
	for c.rho > goal || c.stats.Steps == 0 && c.rho > 0 {
		step, err := c.stepLength(op)
		if err != nil {
			return err
		}
		advance := c.advance(step)
		if c.stats.Boundary || c.stats.Steps == c.MaxSteps {
			c.run(advance)
			return nil
		}
		tr, next, err := c.nextResidual(step)
		if err != nil || next <= goal {
			c.run(advance)
			c.stats.Converged = err == nil
			return err
		}
		c.turn(advance, tr, next)
	}
	c.stats.Converged = true
	return nil
}

// stepLength sets q = op·p, and returns the step along p.
func (c *iteration) stepLength(op linop.LinearOperator) (float64, error) {
	c.take(&c.q)
	if err := apply(op, c.q, c.direction); err != nil {
		return 0, err
	}
	sums := []float64{kernel.Dot(c.direction, c.q)}
	if err := Sum(c.Sum, sums); err != nil {
		return 0, err
	}
	curvature := sums[0]
	step := c.rho / curvature
	if c.Radius > 0 && (curvature <= 0 || step > c.at.reach(c.Radius)) {
		step, c.stats.Boundary = c.at.reach(c.Radius), true
	} else if curvature <= 0 {
		return 0, worstColumn(c.Sum, c.direction, c.q)
	}
	c.at.advance(step)
	c.stats.Steps++
	c.stats.Slope += step * c.rho
	c.stats.Decrease += step * (c.rho - step*curvature/2)
	c.stats.Length = math.Sqrt(c.at.xx)
	return step, nil
}

// advance returns the stage x ← x + step·p.
func (c *iteration) advance(step float64) pass.Stage {
	if c.stats.Steps == 1 {
		return pass.Axpby(c.x, step, c.direction, 0, c.direction)
	}
	return pass.Axpby(c.x, 1, c.x, step, c.direction)
}

// nextResidual sets r ← r - step·q, and returns T·r and the next rho.
func (c *iteration) nextResidual(step float64) (tr kernel.Block, rho float64, err error) {
	c.take(&c.r)
	var project pass.Stage
	if c.normal.Cols > 0 {
		project = c.lessNormal(c.r, c.normal)
	}
	c.run(project, pass.Axpby(c.r, 1, c.residual, -step, c.q))
	c.residual = c.r
	tr, c.normal, rho, err = c.precondition(c.Sum, c.q, c.r, kernel.Block{}, pass.Stage{})
	return tr, rho, err
}

// turn advances x, and then sets p ← T·r - W·U + beta·p.
func (c *iteration) turn(advance pass.Stage, tr kernel.Block, next float64) {
	c.take(&c.p)
	beta := next / c.rho
	c.run(advance, pass.Axpby(c.p, 1, tr, beta, c.direction), pass.Mul(c.p, -1, c.Normals(), c.normal, 1))
	c.at.turn(next, beta)
	c.direction, c.rho = c.p, next
}
