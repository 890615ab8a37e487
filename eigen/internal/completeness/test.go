// Package completeness bounds the chance that a root has been missed, from products
// alone and whatever the start, the gaps or the preconditioner. docs/methods.md
// derives the bound.
//
// For a level σ, the matrix H(σ) = M - σA has one negative eigenvalue for each root
// between the shift and σ, and for each instability. On a basis B it has one for each
// Ritz value there. So nothing is missing exactly if the Schur complement
// S = H - HB(BᵀHB)⁻¹BᵀH is positive semidefinite. The test runs PCG on S with random
// right-hand sides. While all curvatures are positive, a residual's part along a
// negative eigenvector cannot shrink. So either a direction of negative curvature turns
// up, or the residuals become smaller than that part is likely to have been.
package completeness

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/istiefel/istiefel/eigen/internal/basis"
	"github.com/istiefel/istiefel/eigen/internal/problem"
	"github.com/istiefel/istiefel/eigen/internal/projection"
	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/small"
)

const (
	// solved is the squared norm of a residual, which began with entries of size 1, at which
	// its column counts as solved. Going on would follow rounding errors.
	solved = 1e-26
	// diverged is the squared norm at which a residual has no digit left of its start.
	diverged = 1e32
	// Rounding leaves a part of a residual outside S's range, which PCG cannot reduce and
	// would diverge on. It is removed before it reaches the share outOfRange of the residual,
	// in at most removals projections.
	outOfRange, removals = 1e-3, 3
)

// Outcome is what a test has shown so far.
type Outcome int

// The outcomes.
const (
	// Undecided asks for the products of the test's next directions.
	Undecided Outcome = iota
	// Passed says that the chance of a missing root is within the test's risk.
	Passed
	// Found says that the directions, with the basis, hold a root or an instability
	// that the basis alone lacks.
	Found
	// Broken says that PCG has diverged or come to a halt, or that the preconditioner is not positive definite.
	Broken
)

// Preconditioner is a fixed symmetric positive definite approximation of H(σ)⁻¹.
type Preconditioner struct {
	// Apply sets z to its product with r.
	Apply func(z, r problem.Stack) error
	// Weights holds, for each side and row, the reciprocal of the root of a typical
	// diagonal entry of H. Any positive weights give a valid bound; these a quick one.
	Weights [][]float64
}

// Test is one run of PCG on the Schur complement of a basis, which may grow meanwhile
// but must not be restarted. The caller takes the products, so that they can share
// a call with others.
type Test struct {
	// Directions holds the vectors whose products Advance needs. The caller confines them too.
	Directions *problem.Block

	schur
	solutions problem.Stack // without columns unless Settings.Solve is set
	pre       Preconditioner
	r         problem.Stack
	rho       []float64 // each column's rᵀTr; 0 once it is solved
	set       Settings
	// norm is the least weighted norm that the residuals have had, and stray estimates
	// their part outside S's range.
	norm, stray float64
	// spare serves the projections onto that range once the directions are in use.
	spare *problem.Block
}

// Settings describes a test.
type Settings struct {
	// Offset is σ - shift. It must differ from the offset of every Ritz value.
	Offset float64
	// Columns is the number of right-hand sides.
	Columns int
	// Risk is the bound at which the test has passed.
	Risk float64
	// Solve asks for PCG's solutions too: see Test.Probe.
	Solve bool
	// BasisError estimates by how much the basis fails to be orthonormal.
	BasisError float64
	// Seed must give random numbers of which the basis is independent.
	Seed uint64
	// Scratch, which may be nil, is storage that the test may use until it ends.
	Scratch []float64
}

// Begin starts a test, which keeps its directions in w.
func Begin(p *problem.Problem, b *basis.Basis, pre Preconditioner, w *problem.Block, set Settings) (*Test, Outcome, error) {
	t := &Test{Directions: w, pre: pre, r: problem.StackIn(set.Scratch), set: set, norm: math.Inf(1), stray: math.Inf(1), spare: w}
	var err error
	if t.schur, err = newSchur(p, b, set.Offset); err != nil {
		return nil, Undecided, err
	}
	t.r.Shape(p, set.Columns)
	if set.Solve {
		t.solutions.Shape(p, set.Columns)
	}
	for s, g := range t.r.Side {
		kernel.Random(g, set.Seed, p.Team.Offset, s*set.Columns)
		kernel.ForRows(p.Rows, set.Columns, func(lo, hi int) {
			for i := lo; i < hi; i++ {
				row, size := kernel.Row(g, i), 1/pre.Weights[s][i]
				for j := range row {
					row[j] *= size
				}
			}
		})
	}
	outcome, err := t.turn(kernel.Block{})
	t.spare = p.NewBlock()
	return t, outcome, err
}

// Advance takes one step, once the directions have their products. If it finds a root,
// it leaves them as they are.
func (t *Test) Advance() (Outcome, error) {
	d, err := t.measure(t.Directions, t.r)
	if errors.Is(err, problem.ErrOverflow) {
		return Broken, nil
	} else if err != nil {
		return Undecided, err
	}
	steps := make([]float64, len(t.rho))
	for j, rho := range t.rho {
		if rho > 0 && !(d.curvatures[j] > 0) {
			return Found, nil
		} else if rho > 0 {
			// The slope equals rho in exact arithmetic. It keeps each step a minimization
			// where rounding, or a preconditioner in single precision, has spoilt conjugacy.
			steps[j] = max(d.slopes[j], 0) / d.curvatures[j]
		}
	}
	if slices.Max(steps) == 0 {
		return Broken, nil
	}
	if err := t.deflate(t.Directions, d); err != nil {
		return Undecided, err
	}
	if y := t.solutions.All; t.set.Solve {
		kernel.AxpbyCols(y, slices.Repeat([]float64{1}, len(steps)), y, steps, t.Directions.X.All)
	}
	// The directions' own H-norms are about the roots of rho.
	t.stray += t.set.BasisError * (largestColumn(d.coordinates, steps) + slices.Max(steps)*math.Sqrt(slices.Max(t.rho)))
	return t.turn(t.subtract(t.Directions, steps, t.level))
}

// Probe returns the solutions of a test that has passed, and was asked for them.
func (t *Test) Probe() projection.Probe {
	return projection.Probe{Solutions: t.solutions, Weights: t.pre.Weights}
}

// Bound returns the chance, at most, that the test has come this far with a root missing.
func (t *Test) Bound() float64 { return Chance(t.set.Columns, t.norm) }

// turn sets the next directions from the new residuals, unless the test has passed. gram
// holds this rank's share of their weighted inner products.
func (t *Test) turn(gram kernel.Block) (Outcome, error) {
	cols := t.set.Columns
	ones := slices.Repeat([]float64{1}, cols)
	for round := 0; round < removals && t.stray > outOfRange*min(t.norm, 1); round++ {
		removed, err := t.toRange(t.r, t.spare)
		if err != nil {
			return Undecided, err
		}
		gram, t.stray = t.subtract(t.spare, ones, t.p.Shift), t.set.BasisError*largestColumn(removed, ones)
	}
	rho, z := make([]float64, cols), t.Directions.MX
	precondition := func() error {
		err := t.pre.Apply(z, t.r)
		kernel.ColDots(rho, t.r.All, z.All)
		return err
	}
	// With cheap products the preconditioner is the dear part, and a test that has passed does
	// not apply it. Otherwise there may be ranks, and rho shares their sum with gram.
	if !t.p.Cheap {
		if err := precondition(); err != nil {
			return Undecided, err
		}
	}
	if err := t.p.Sum(gram.Data, rho); err != nil {
		return Undecided, err
	}
	if outcome := t.lowerBound(gram); outcome != Undecided {
		return outcome, nil
	}
	if t.p.Cheap {
		if err := precondition(); err != nil {
			return Undecided, err
		}
		if err := t.p.Sum(rho); err != nil {
			return Undecided, err
		}
	}
	weights := make([]float64, len(rho))
	for j := range rho {
		switch {
		case kernel.Row(gram, j)[j] <= solved:
			rho[j] = 0
		case !(rho[j] > 0):
			return Broken, nil
		case t.rho != nil:
			weights[j] = rho[j] / t.rho[j]
		}
	}
	t.rho = rho
	kernel.AxpbyCols(t.Directions.X.All, ones, z.All, weights, t.Directions.X.All)
	return Undecided, nil
}

// largestColumn returns the largest norm of a column of the sides' coordinates, times its factor.
func largestColumn(coordinates []kernel.Block, factors []float64) (largest float64) {
	for _, y := range coordinates {
		for j, factor := range factors {
			largest = max(largest, factor*small.Norm(kernel.Cols(y, j, j+1)))
		}
	}
	return largest
}

// subtract takes from each residual its step times the product of M - level·A with w's vector.
// It returns this rank's share of the residuals' weighted inner products.
func (t *Test) subtract(w *problem.Block, steps []float64, level float64) kernel.Block {
	p, cols := t.p, len(steps)
	ones, negated := slices.Repeat([]float64{1}, cols), floats.ScaleTo(make([]float64, cols), -1, steps)
	layout := func(sums *problem.Sums) kernel.Block { return sums.Matrix(cols, cols) }
	return kernel.Shape(problem.Shares(p, len(p.Sides)*cols*cols, layout, func(gram kernel.Block, lo, hi int, scratch *problem.Scratch) {
		for s := range p.Sides {
			r, product := kernel.Rows(t.r.Side[s], lo, hi), t.product(w, level, s, lo, hi, scratch)
			p.Sides[s].Constraint.Release(product, w.Forces[s], lo)
			kernel.AxpbyCols(r, ones, r, negated, product)
			weighted := scratch.Scaled(t.pre.Weights[s][lo:hi], r)
			kernel.GemmT(gram, 1, weighted, weighted, 1)
		}
	}), cols, cols)
}

// lowerBound lowers the bound by the residuals' weighted inner products, and says what follows from it.
func (t *Test) lowerBound(gram kernel.Block) Outcome {
	squares, _, err := small.SymEigRange(gram, 0, 0)
	if err != nil || slices.Max(squares) > diverged {
		return Broken
	}
	t.norm = min(t.norm, math.Sqrt(max(slices.Max(squares), 0)))
	if t.Bound() <= t.set.Risk {
		return Passed
	}
	return Undecided
}
