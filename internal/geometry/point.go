package geometry

import (
	"math"
	"slices"

	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/pass"
	"github.com/istiefel/istiefel/internal/small"
)

const (
	// Epsilon is the spacing of floating-point numbers at 1.
	Epsilon = 0x1p-52
	// restorable is the ‖XᵀAX - J‖ below which restoration is sure to converge,
	// and maxRestorations the steps that it then needs at most.
	restorable      = 0.5
	maxRestorations = 8
)

// Point is an n x k matrix with its products.
type Point struct {
	// X is the matrix and AX is A·X. HX is its product with one more operator,
	// or has no columns.
	X, AX, HX kernel.Block
	// Feasibility is ‖XᵀAX - J‖, Norm is ‖X‖ and NormAX is ‖AX‖, as last measured.
	Feasibility, Norm, NormAX float64
}

// blocks returns X and those products that p has.
func (p *Point) blocks() []kernel.Block {
	all := []kernel.Block{p.X, p.AX, p.HX}
	return slices.DeleteFunc(all, func(b kernel.Block) bool { return b.Cols == 0 })
}

// Measure fills in p's norms, and returns XᵀAX - J.
func (s *Space) Measure(p *Point) (kernel.Block, error) { return s.measure(p, pass.Stage{}, nil) }

// measure is Measure in one pass and one sum with a stage before it, and others after.
func (s *Space) measure(p *Point, before pass.Stage, after []pass.Stage) (kernel.Block, error) {
	e, squares := s.square(), make([]float64, 2)
	stages := []pass.Stage{before, pass.Gram(e, p.X, p.AX), pass.Dot(squares, p.X, p.X), pass.Dot(squares[1:], p.AX, p.AX)}
	if err := s.Sum(append(stages, after...)...); err != nil {
		return e, err
	}
	small.Symmetrize(e)
	kernel.Axpby(e, 1, e, -1, s.J.matrix)
	p.Feasibility, p.Norm, p.NormAX = small.Norm(e), math.Sqrt(squares[0]), math.Sqrt(squares[1])
	return e, nil
}

// Restore measures p and, while E = XᵀAX - J is above rounding, replaces X by
// X·(I - J·E/2) and its products likewise. It reports whether p ends feasible,
// and whether it moved.
func (s *Space) Restore(p *Point) (feasible, moved bool, err error) { return s.Place(p, pass.Stage{}) }

// Place is Restore for the point that the stage form writes to p. The stages after it
// follow each measurement in the same pass and sum, so they last see p as it ends.
func (s *Space) Place(p *Point, form pass.Stage, after ...pass.Stage) (feasible, moved bool, err error) {
	clean, before := 16*Epsilon*math.Sqrt(float64(s.J.K)), 2*restorable
	for round := 0; ; round++ {
		e, err := s.measure(p, form, after)
		if err != nil {
			return false, moved, err
		}
		if p.Feasibility <= clean || !(p.Feasibility < before/2) || round == maxRestorations {
			return p.Feasibility <= max(clean, min(64*Epsilon*p.Norm*p.NormAX, restorable/64)), moved, nil
		}
		form = p.times(Restoration(s.J.Times(e), nil))
		before, moved = p.Feasibility, true
	}
}

// times returns the stage that multiplies p's blocks, in place, by a k x k matrix.
func (p *Point) times(factor kernel.Block) pass.Stage {
	blocks := p.blocks()
	return pass.Stage{Do: func(c *pass.Chunk, _ []float64) {
		for _, b := range blocks {
			kernel.Mul(c.Scratch(0), 1, c.Of(b), factor, 0)
			kernel.Copy(c.Of(b), c.Scratch(0))
		}
	}}
}

// Restoration turns excess = X⁺X - I, in place, into the factor I - F by which X
// regains feasibility to first order, where F + F⁺ = excess. Without weights F is
// half of the excess. With a positive weight for each column, which needs a
// diagonal J, the lighter column of each pair takes the larger part of the correction.
func Restoration(excess kernel.Block, weights []float64) kernel.Block {
	for i := range excess.Rows {
		row := kernel.Row(excess, i)
		for j := range row {
			share := 0.5
			if weights != nil {
				share = weights[i] / (weights[i] + weights[j])
			}
			row[j] *= -share
		}
		row[i]++
	}
	return excess
}

// Magnitudes returns this rank's share of Σᵢ |xᵢⱼ·yᵢⱼ| for each column j. For
// y = A·x that is the size of the terms of xᵀAx, however A's rows are scaled.
func Magnitudes(x, y kernel.Block) []float64 {
	sums := make([]float64, x.Cols)
	kernel.SumRows(sums, x.Rows, 2*x.Cols, func(acc []float64, lo, hi int) {
		for i := lo; i < hi; i++ {
			right := kernel.Row(y, i)
			for j, v := range kernel.Row(x, i) {
				acc[j] += math.Abs(v * right[j])
			}
		}
	})
	return sums
}
