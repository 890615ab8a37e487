package pcg

import (
	"cmp"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/linop"
)

// Solver runs one iteration for each column, in lockstep, so that all share each
// product. The zero value works. It keeps its three work blocks between solves,
// and serves one solve at a time.
type Solver struct{ r, p, q buffer }

// Solve overwrites dst with an approximation of op⁻¹·rhs, from a zero start.
// dst must not overlap rhs. A nil preconditioner is the identity. One that is
// linop.IsExact is applied once, with no product, no sum and no work block.
//
// A direction of curvature ≤ 0 gives a *linop.NotDefiniteError with this rank's
// rows of it. An error from an operator or from the sum is returned as it is.
// Unless the preconditioner is exact, dst then holds the last good iterate.
//
// A column that runs off along a null vector of op ends there, unconverged.
func (s *Solver) Solve(dst *mat.Dense, op, preconditioner linop.LinearOperator, rhs *mat.Dense, set Settings) (Stats, error) {
	if err := cmp.Or(checkPointer("operator", op), checkPointer("preconditioner", preconditioner)); err != nil {
		return Stats{}, err
	}
	if linop.IsExact(preconditioner) {
		err := checkShapes(dst, rhs, preconditioner)
		if err == nil {
			err = preconditioner.Apply(dst, rhs)
		}
		if err != nil {
			return Stats{}, err
		}
		return Stats{Steps: 1, Converged: true}, nil
	}
	if op == nil {
		return Stats{}, fmt.Errorf("%w: the operator is nil", linop.ErrShape)
	}
	if err := checkShapes(dst, rhs, op, preconditioner); err != nil {
		return Stats{}, err
	}
	b := kernel.Of(rhs)
	c := columns{Settings: set.withDefaults(), op: op, pre: preconditioner, x: kernel.Of(dst), p: s.p.like(b), q: s.q.like(b)}
	scalars := kernel.New(7, b.Cols)
	c.first, c.rho, c.next, c.factor, c.ones =
		kernel.Row(scalars, 0), kernel.Row(scalars, 1), kernel.Row(scalars, 2), kernel.Row(scalars, 3), kernel.Row(scalars, 4)
	c.length, c.stiffest = kernel.Row(scalars, 5), kernel.Row(scalars, 6)
	kernel.Zero(c.x)
	if err := c.begin(b); err != nil || c.converged() {
		return Stats{Converged: err == nil}, err
	}
	if c.MaxSteps > 1 {
		c.r = s.r.like(b)
		kernel.Copy(c.r, b)
	}
	return c.run()
}

// singular is the ratio of two curvatures below which the lesser is that of a
// null vector, to rounding.
const singular = 1e-14

// columns is the state of one solve.
type columns struct {
	Settings
	op, pre    linop.LinearOperator
	x, r, p, q kernel.Block
	// first, rho and next hold each column's rᵀTr: at the start, now, and after
	// the step in hand. A column with rho = 0 has finished.
	first, rho, next []float64
	factor, ones     []float64
	// length holds each direction's pᵀT⁻¹p, and stiffest the largest pᵀ·op·p over that.
	length, stiffest []float64
	diverged         bool
}

// begin sets the first direction.
func (c *columns) begin(b kernel.Block) error {
	if c.pre == nil {
		kernel.Copy(c.p, b)
	} else if err := apply(c.pre, c.p, b); err != nil {
		return err
	}
	kernel.ColDots(c.rho, b, c.p)
	if err := c.sum(c.rho); err != nil {
		return err
	}
	if c.pre != nil && slices.Contains(c.rho, 0) {
		kernel.ColDots(c.next, b, b)
		if err := c.sum(c.next); err != nil {
			return err
		}
	}
	for j, rho := range c.rho {
		if rho < 0 || rho == 0 && c.next[j] > 0 {
			return ErrPreconditioner
		}
		c.first[j], c.length[j], c.ones[j] = rho, rho, 1
	}
	return nil
}

func (c *columns) converged() bool {
	for j, rho := range c.rho {
		if rho > c.Tolerance*c.Tolerance*c.first[j] {
			return false
		}
	}
	return true
}

func (c *columns) run() (stats Stats, err error) {
	for {
		if err := c.stepLengths(); err != nil {
			return stats, err
		}
		if stats.Steps++; stats.Steps == c.MaxSteps {
			kernel.AxpbyCols(c.x, c.ones, c.x, c.factor, c.p)
			return stats, nil
		}
		kernel.StepCols(c.next, c.x, c.r, c.factor, c.p, c.q)
		z, err := c.precondition()
		if err != nil {
			return stats, err
		}
		if c.converged() {
			stats.Converged = !c.diverged
			return stats, nil
		}
		kernel.AxpbyCols(c.p, c.ones, z, c.factor, c.p)
	}
}

// stepLengths sets q = op·p, and factor to the steps along p.
func (c *columns) stepLengths() error {
	if err := apply(c.op, c.q, c.p); err != nil {
		return err
	}
	kernel.ColDots(c.factor, c.p, c.q)
	if err := c.sum(c.factor); err != nil {
		return err
	}
	for j, curvature := range c.factor {
		switch {
		case c.rho[j] == 0:
			c.factor[j] = 0
		case curvature <= 0:
			return c.notDefinite(kernel.Cols(c.p, j, j+1), curvature)
		default:
			c.factor[j] = c.rho[j] / curvature
			c.stiffest[j] = max(c.stiffest[j], curvature/c.length[j])
			if least := singular * c.stiffest[j] * c.length[j]; curvature < least {
				c.factor[j], c.rho[j], c.diverged = c.rho[j]/least, 0, true
			}
		}
	}
	return nil
}

// precondition returns T·r, and sets factor to the weights of the old directions.
func (c *columns) precondition() (z kernel.Block, err error) {
	if z = c.r; c.pre != nil {
		z = c.q
		if err := apply(c.pre, z, c.r); err != nil {
			return z, err
		}
		kernel.ColDots(c.next, c.r, z)
	}
	if err := c.sum(c.next); err != nil {
		return z, err
	}
	for j, next := range c.next {
		switch {
		case next < -signless*c.first[j]:
			return z, ErrPreconditioner
		case c.rho[j] == 0 || next <= exhausted*c.first[j]:
			c.factor[j], c.rho[j] = 0, 0
		default:
			c.factor[j], c.rho[j] = next/c.rho[j], next
			c.length[j] = next + c.factor[j]*c.factor[j]*c.length[j]
		}
	}
	return z, nil
}
