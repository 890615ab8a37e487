package completeness

import (
	"gonum.org/v1/gonum/floats"

	"github.com/istiefel/istiefel/eigen/internal/basis"
	"github.com/istiefel/istiefel/eigen/internal/problem"
	"github.com/istiefel/istiefel/eigen/internal/projection"
	"github.com/istiefel/istiefel/internal/kernel"
)

// schur is the Schur complement S of H = H(σ) on the space that the constraints allow.
// S·x is H·q, for the q = x - B(BᵀHB)⁻¹BᵀHx that is H-orthogonal to the basis.
type schur struct {
	p         *problem.Problem
	basis     *basis.Basis
	sizes     []int // of B's sides
	level     float64
	resolvent projection.Resolvent // (BᵀHB)⁻¹
}

func newSchur(p *problem.Problem, b *basis.Basis, offset float64) (s schur, err error) {
	s = schur{p: p, basis: b, level: p.Shift + offset}
	for side := range p.Sides {
		s.sizes = append(s.sizes, b.Size(side))
	}
	s.resolvent, err = projection.NewResolvent(len(p.Sides), b.Coupling(), offset)
	return s, err
}

// product returns side s's rows lo to hi-1 of M - level·A times w's vectors, in scratch.
func (c *schur) product(w *problem.Block, level float64, s, lo, hi int, scratch *problem.Scratch) kernel.Block {
	y := scratch.Block(hi-lo, w.X.All.Cols)
	kernel.Axpby(y, 1, kernel.Rows(w.MX.Side[s], lo, hi), -level, kernel.Rows(w.AX.Side[c.p.Partner(s)], lo, hi))
	return y
}

// deflation describes vectors x with y = H·x.
type deflation struct {
	// inner holds each side's Bᵀy, and forces those of y on the constraints.
	inner, forces []kernel.Block
	// coordinates holds (BᵀHB)⁻¹Bᵀy, and curvatures xᵀSx.
	coordinates []kernel.Block
	curvatures  []float64
	// slopes holds xᵀr for the residuals r.
	slopes []float64
}

// measure describes w's vectors, which have their products.
func (c *schur) measure(w *problem.Block, r problem.Stack) (deflation, error) {
	d, err := c.project(w.X.All.Cols, func(s, lo, hi int, scratch *problem.Scratch, into deflation) kernel.Block {
		y := c.product(w, c.level, s, lo, hi, scratch)
		scratch.AddDots(into.curvatures, kernel.Rows(w.X.Side[s], lo, hi), y)
		scratch.AddDots(into.slopes, kernel.Rows(w.X.Side[s], lo, hi), kernel.Rows(r.Side[s], lo, hi))
		return y
	})
	if err != nil {
		return d, err
	}
	d.coordinates = c.resolvent.Apply(d.inner)
	taken := make([]float64, len(d.curvatures))
	for s := range d.inner {
		kernel.ColDots(taken, d.inner[s], d.coordinates[s])
		floats.Sub(d.curvatures, taken)
	}
	return d, nil
}

// project takes the inner products and forces of the vectors y that rows gives, in one pass
// and one sum. rows may add to the curvatures and the slopes.
func (c *schur) project(cols int, rows func(s, lo, hi int, scratch *problem.Scratch, into deflation) kernel.Block) (deflation, error) {
	layout := func(sums *problem.Sums) (d deflation) {
		for s, side := range c.p.Sides {
			d.inner, d.forces = append(d.inner, sums.Matrix(c.sizes[s], cols)), append(d.forces, sums.Matrix(side.Constraint.Count(), cols))
		}
		d.curvatures, d.slopes = sums.Vector(cols), sums.Vector(cols)
		return d
	}
	d, err := problem.Pass(c.p, len(c.sizes)*c.sizes[0]*cols, layout, func(into deflation, lo, hi int, scratch *problem.Scratch) {
		for s, side := range c.p.Sides {
			y := rows(s, lo, hi, scratch, into)
			c.basis.AddInner(s, into.inner[s], y, lo)
			side.Constraint.AddForces(into.forces[s], y, lo)
		}
	})
	for s := range d.inner {
		d.inner[s] = c.basis.Inner(s, d.inner[s])
	}
	return d, err
}

// deflate replaces w's vectors x, which d describes, by q, with their products and forces.
func (c *schur) deflate(w *problem.Block, d deflation) error {
	for _, y := range d.coordinates {
		kernel.Axpby(y, -1, y, 0, y)
	}
	err := c.basis.Add(w, d.coordinates)
	addForces(w, 1, d.forces)
	return err
}

// toRange prepares the projection g - H₀B·Bᵀg onto S's range, which is orthogonal to the basis
// and to the constraints. H₀ is H at the shift, so the projection is well-conditioned however near
// the level lies to a Ritz value. It returns Bᵀg, and sets w to B·Bᵀg with its products and forces.
func (c *schur) toRange(g problem.Stack, w *problem.Block) ([]kernel.Block, error) {
	d, err := c.project(g.All.Cols, func(s, lo, hi int, _ *problem.Scratch, _ deflation) kernel.Block {
		return kernel.Rows(g.Side[s], lo, hi)
	})
	if err == nil {
		err = c.basis.Form(w, d.inner, false)
	}
	addForces(w, -1, d.forces)
	return d.inner, err
}

func addForces(w *problem.Block, factor float64, forces []kernel.Block) {
	for s := range forces {
		if w.Forces[s].Rows > 0 {
			kernel.Axpby(w.Forces[s], 1, w.Forces[s], factor, forces[s])
		}
	}
}
