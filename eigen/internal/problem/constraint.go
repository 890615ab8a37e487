package problem

import (
	"errors"
	"math"

	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/small"
	"github.com/istiefel/istiefel/internal/team"
)

// ErrConstraint reports vectors that define no constraint.
var ErrConstraint = errors.New("the given constraints or zero modes are dependent, or one has xᵀAx = 0")

const (
	// dependent is the reciprocal condition number at which the vectors' Gram matrix
	// has hardly a digit left for its inverse.
	dependent = 1e-13
	// cancelled is the share of a column's squared norm below which what a projection
	// leaves of it has lost three digits, and is projected again.
	cancelled = 1e-6
	// projections is how often that is done. A column that cancels each time lies
	// among the removed vectors.
	projections = 3
)

// Constraint confines a side to the vectors z with dualᵀz = 0, where
// dualᵀ·vectors = I. A nil *Constraint confines nothing.
type Constraint struct {
	vectors, dual kernel.Block
	gram          kernel.Block // vectorsᵀ·vectors
}

// NewConstraint returns the constraint that removes the given vectors from a
// side, leaving what is orthogonal to their partners' images under the coupling.
func NewConstraint(t *team.Team, vectors, images kernel.Block) (*Constraint, error) {
	cross, gram := small.MulT(vectors, images), small.MulT(vectors, vectors)
	if err := t.SumAll(cross.Data, gram.Data); err != nil {
		return nil, err
	}
	// The vectors' lengths have no bearing on their dependence.
	scale := make([]float64, cross.Rows)
	for i := range scale {
		scale[i] = 1 / math.Sqrt(math.Abs(kernel.Row(cross, i)[i]))
	}
	kernel.ScaleCols(cross, cross, scale)
	kernel.ScaleRows(cross, scale, cross)
	inverse, rcond, err := small.Inverse(cross)
	if err != nil || rcond < dependent {
		return nil, ErrConstraint
	}
	kernel.ScaleCols(inverse, inverse, scale)
	kernel.ScaleRows(inverse, scale, inverse)
	return &Constraint{vectors, small.Mul(images, inverse), gram}, nil
}

// Count returns the number of directions removed.
func (c *Constraint) Count() int {
	if c == nil {
		return 0
	}
	return c.vectors.Cols
}

// AddForces adds to forces the share of the rows from lo on, which r holds, in
// vectorsᵀ·r: the forces with which the constraint bears a part of the residuals r.
func (c *Constraint) AddForces(forces, r kernel.Block, lo int) {
	if c != nil && r.Cols > 0 {
		kernel.GemmT(forces, 1, kernel.Rows(c.vectors, lo, lo+r.Rows), r, 1)
	}
}

// Release takes from the rows from lo on, which r holds, the part that the forces bear.
func (c *Constraint) Release(r, forces kernel.Block, lo int) {
	if c != nil {
		kernel.Gemm(r, -1, kernel.Rows(c.dual, lo, lo+r.Rows), forces, 1)
	}
}

// Release measures the forces of side s's residuals r, with a sum, and removes their part.
func (p *Problem) Release(s int, r kernel.Block) error {
	c := p.Sides[s].Constraint
	if c == nil {
		return nil
	}
	forces := small.MulT(c.vectors, r)
	err := p.Team.Sum(forces.Data)
	c.Release(r, forces, 0)
	return err
}

// Confine projects groups of vectors, each a block for every side, onto the space that
// the constraints allow. That takes one sum, unless a column lies almost wholly outside it.
func (p *Problem) Confine(groups ...[]kernel.Block) error {
	if p.Sides[0].Constraint == nil {
		return nil
	}
	for round := 1; ; round++ {
		var all []overlap
		var sums [][]float64
		for _, group := range groups {
			for s, z := range group {
				o := p.Sides[s].Constraint.overlap(z)
				all, sums = append(all, o), append(sums, o.along.Data, o.plain.Data, o.squares)
			}
		}
		if err := p.Team.SumAll(sums...); err != nil {
			return err
		}
		again := false
		for _, o := range all {
			again = o.remove(round == projections) || again
		}
		if !again || round == projections {
			return nil
		}
	}
}

// overlap holds dualᵀz, vectorsᵀz and the squared norms of the columns z.
type overlap struct {
	*Constraint
	z, along, plain kernel.Block
	squares         []float64
}

func (c *Constraint) overlap(z kernel.Block) overlap {
	o := overlap{c, z, kernel.New(c.Count(), z.Cols), kernel.New(c.Count(), z.Cols), make([]float64, z.Cols)}
	if z.Cols > 0 {
		kernel.Gram(o.along, c.dual, z)
		kernel.Gram(o.plain, c.vectors, z)
		kernel.ColDots(o.squares, z, z)
	}
	return o
}

// remove subtracts vectors·along from z, and reports whether a column has cancelled.
// If last is set, such a column becomes 0.
func (o overlap) remove(last bool) (cancels bool) {
	if o.z.Cols == 0 {
		return false
	}
	kernel.Mul(o.z, -1, o.vectors, o.along, 1)
	// ‖z - V·c‖² = ‖z‖² + cᵀ(VᵀV·c - 2Vᵀz) needs no further sum.
	kernel.Mul(o.plain, 1, o.gram, o.along, -2)
	change, keep := make([]float64, o.z.Cols), make([]float64, o.z.Cols)
	kernel.ColDots(change, o.along, o.plain)
	for j, square := range o.squares {
		if square+change[j] < cancelled*square {
			cancels = true
		} else {
			keep[j] = 1
		}
	}
	if cancels && last {
		kernel.ScaleCols(o.z, o.z, keep)
	}
	return cancels
}
