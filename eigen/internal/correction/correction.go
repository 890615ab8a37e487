// Package correction solves the Newton equations of a point X whose columns are Ritz vectors:
// Pᵀ(H - offset·A)P·z = r for each column's own offset and residual, where P projects
// A-orthogonally to X on each side. That is the correction equation of Jacobi-Davidson (Sleijpen and
// van der Vorst, SIAM J. Matrix Anal. Appl. 17, 401, 1996). The method is truncated PCG.
package correction

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/istiefel/istiefel/eigen/internal/metric"
	"github.com/istiefel/istiefel/eigen/internal/problem"
	"github.com/istiefel/istiefel/eigen/internal/projection"
	"github.com/istiefel/istiefel/internal/kernel"
)

// mostSteps only bounds the work of one solve; the outer iteration carries on from there.
const mostSteps = 500

// Column describes one equation.
type Column struct {
	projection.Residual
	// Forcing is the factor by which its residual should fall, in the plain norm or the preconditioner's.
	Forcing float64
	// Drives says that PCG goes on until it has. The other columns only share those steps.
	Drives bool
}

// Equation holds the work blocks, from one solve to the next.
type Equation struct {
	p      *problem.Problem
	metric *metric.Metric
	// interruption returns the reason, if any, not to multiply so many more columns.
	interruption func(columns int) error
	// x holds X, and ax each side's coupling times that. offsets holds its columns' λ - shift.
	x, ax   problem.Stack
	offsets []float64
	// z and r are the solutions and their residuals.
	z, r problem.Stack
	// direction holds PCG's. The work block takes its products.
	direction problem.Stack
}

// New returns the equation of a problem.
func New(p *problem.Problem, m *metric.Metric, interruption func(columns int) error) *Equation {
	return &Equation{p: p, metric: m, interruption: interruption}
}

// Point returns the sides' blocks into which X must be put before a solve, with H-norm 1 on each.
func (e *Equation) Point(columns int) []kernel.Block {
	e.x.Shape(e.p, columns)
	return e.x.Side
}

// Solve sets w.X to the solutions for the residuals in w.MX, and overwrites the rest of w. offsets
// holds those of X's columns, and 0 for one that is absent. See metric.Precondition for sweep.
func (e *Equation) Solve(w *problem.Block, offsets []float64, columns []Column, sweep bool) error {
	firstSquares, err := e.begin(w, offsets)
	if err != nil {
		return err
	}
	var residuals []projection.Residual
	for _, c := range columns {
		residuals = append(residuals, c.Residual)
	}
	// rho holds each column's rᵀTr, and 0 once it has finished.
	var firstRho, rho []float64
	finished := func(now, first []float64) bool {
		all := true
		for j, c := range columns {
			if !(now[j] > c.Forcing*c.Forcing*first[j]) {
				rho[j] = 0
			}
			all = all && (rho[j] == 0 || !c.Drives)
		}
		return all
	}
	for range min(mostSteps, e.p.Dimension()) {
		if err := e.metric.Precondition(w, e.r, residuals, sweep); err != nil {
			return err
		}
		next, along, err := e.measure(e.r, e.image, func(side, lo, hi int) kernel.Block { return kernel.Rows(w.X.Side[side], lo, hi) })
		if err != nil {
			return err
		}
		weights := make([]float64, len(next))
		if rho == nil {
			firstRho, rho = next, slices.Clone(next)
		} else {
			for j := range rho {
				if rho[j] > 0 {
					weights[j], rho[j] = next[j]/rho[j], next[j]
				}
			}
		}
		if finished(next, firstRho) {
			break
		}
		e.turn(w, along, weights)
		squares, err := e.advance(w, columns, rho)
		if err != nil {
			return err
		}
		if finished(squares, firstSquares) {
			break
		}
	}
	kernel.Copy(w.X.All, e.z.All)
	return nil
}

// begin takes the right-hand sides from w, and returns their squared norms. Their parts along A·X
// are rounding errors, which PCG could not lower.
func (e *Equation) begin(w *problem.Block, offsets []float64) ([]float64, error) {
	p, cols := e.p, w.MX.All.Cols
	if e.offsets = offsets; p.Sides[0].Coupling == nil {
		e.ax = e.x
	} else {
		e.ax.Shape(p, len(offsets))
		for side := range p.Sides {
			if err := p.Couple(side, e.ax.Side[side], e.x.Side[side]); err != nil {
				return nil, err
			}
		}
	}
	for _, st := range []*problem.Stack{&e.z, &e.r, &e.direction} {
		st.Shape(p, cols)
	}
	squares, along, err := e.measure(w.MX, e.point, func(side, lo, hi int) kernel.Block { return kernel.Rows(w.MX.Side[side], lo, hi) })
	p.ForChunks(len(offsets)*cols, func(side, lo, hi int) {
		r := kernel.Rows(e.r.Side[side], lo, hi)
		kernel.Copy(r, kernel.Rows(w.MX.Side[side], lo, hi))
		kernel.Gemm(r, -1, kernel.Rows(e.image(side), lo, hi), along[side], 1)
		kernel.Zero(kernel.Rows(e.z.Side[side], lo, hi))
		kernel.Zero(kernel.Rows(e.direction.Side[side], lo, hi))
	})
	return squares, err
}

// point and image return one side's rows of X and of A·X.
func (e *Equation) point(side int) kernel.Block { return e.x.Side[side] }
func (e *Equation) image(side int) kernel.Block { return e.ax.Side[e.p.Partner(side)] }

// measure takes, in one pass, the inner products of the vectors y that rows gives: with the same
// column of a, and on each side with all of b. The latter, times X's offsets, are the coefficients
// of y's part along X if b is A·X, and along A·X if b is X.
func (e *Equation) measure(a problem.Stack, b func(side int) kernel.Block, rows func(side, lo, hi int) kernel.Block) (dots []float64, along []kernel.Block, err error) {
	type sums struct {
		dots  []float64
		along []kernel.Block
	}
	p, cols := e.p, a.All.Cols
	layout := func(s *problem.Sums) (m sums) {
		for range p.Sides {
			m.along = append(m.along, s.Matrix(len(e.offsets), cols))
		}
		m.dots = s.Vector(cols)
		return m
	}
	m, err := problem.Pass(p, len(p.Sides)*len(e.offsets)*cols, layout, func(into sums, lo, hi int, scratch *problem.Scratch) {
		for side := range p.Sides {
			y := rows(side, lo, hi)
			scratch.AddDots(into.dots, kernel.Rows(a.Side[side], lo, hi), y)
			kernel.GemmT(into.along[side], 1, kernel.Rows(b(side), lo, hi), y, 1)
		}
	})
	for _, c := range m.along {
		kernel.ScaleRows(c, e.offsets, c)
	}
	return m.dots, m.along, err
}

// turn sets the directions to P·T·r plus their weights times the last ones, given T·r in w.
func (e *Equation) turn(w *problem.Block, along []kernel.Block, weights []float64) {
	ones := slices.Repeat([]float64{1}, len(weights))
	e.p.ForChunks(len(e.offsets)*len(weights), func(side, lo, hi int) {
		direction := kernel.Rows(e.direction.Side[side], lo, hi)
		kernel.AxpbyCols(direction, ones, kernel.Rows(w.X.Side[side], lo, hi), weights, direction)
		kernel.Gemm(direction, -1, kernel.Rows(e.point(side), lo, hi), along[side], 1)
	})
}

// advance takes a step along the directions, and returns the residuals' squared norms. A column whose
// curvature is not positive goes downhill by the step for that curvature's size, and has then finished.
func (e *Equation) advance(w *problem.Block, columns []Column, rho []float64) ([]float64, error) {
	p, cols, d := e.p, len(rho), w.With(e.direction)
	if err := e.interruption(2 * cols); err != nil { // the solutions will be multiplied too
		return nil, err
	}
	if err := p.Confine(d.X.Side); err != nil {
		return nil, err
	}
	if err := p.Multiply(d); err != nil {
		return nil, err
	}
	ones, negated := slices.Repeat([]float64{1}, cols), make([]float64, cols)
	for j, c := range columns {
		negated[j] = -c.Value
	}
	curvatures, along, err := e.measure(d.X, e.point, func(side, lo, hi int) kernel.Block {
		q := kernel.Rows(d.MX.Side[side], lo, hi)
		kernel.AxpbyCols(q, ones, q, negated, kernel.Rows(d.AX.Side[p.Partner(side)], lo, hi))
		return q
	})
	for side := 0; err == nil && side < len(p.Sides); side++ {
		err = p.Release(side, d.MX.Side[side])
	}
	if err != nil {
		return nil, err
	}
	steps := make([]float64, cols)
	for j, curvature := range curvatures {
		if rho[j] > 0 && curvature != 0 {
			steps[j] = rho[j] / math.Abs(curvature)
		}
		if curvature <= 0 {
			rho[j] = 0
		}
	}
	floats.ScaleTo(negated, -1, steps)
	layout := func(s *problem.Sums) []float64 { return s.Vector(cols) }
	return problem.Pass(p, len(p.Sides)*len(e.offsets)*cols, layout, func(squares []float64, lo, hi int, scratch *problem.Scratch) {
		for side := range p.Sides {
			z, r, q := kernel.Rows(e.z.Side[side], lo, hi), kernel.Rows(e.r.Side[side], lo, hi), kernel.Rows(d.MX.Side[side], lo, hi)
			kernel.Gemm(q, -1, kernel.Rows(e.image(side), lo, hi), along[side], 1)
			kernel.AxpbyCols(z, ones, z, steps, kernel.Rows(d.X.Side[side], lo, hi))
			kernel.AxpbyCols(r, ones, r, negated, q)
			scratch.AddDots(squares, r, r)
		}
	})
}
