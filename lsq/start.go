package lsq

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/internal/geometry"
	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/small"
	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/pcg"
	"github.com/istiefel/istiefel/rgd"
)

const (
	// The unconstrained solution is refined up to refinements times, each by PCG
	// with these limits, until it changes by less than the share refined.
	refinements, refineTolerance, refineSteps, refined = 4, 1e-6, 2000, 1e-9
	// A residual within this share of ‖B‖ of the unconstrained one cannot be beaten.
	unbeatable = 1e-7
	// The start is moved by the first power of jolt above leastJolt that adds no more
	// than the share jolt to what can be gained.
	jolt, leastJolt = 1e-2, 1e-9
	// A rival component gets rivalSteps steps to show a lower cost, and fewer once its
	// gradient says that no more than rivalShare² of the gap is left to gain.
	rivalSteps, rivalShare = 100, 0.03
	rivalMargin            = 4
)

// unconstrained returns the minimizer of ‖GX - B‖² without the constraint, and the minimum, or
// 0 if that was not reached. It solves the normal equations by PCG with iterative refinement, and
// sets the gradient's scale. An interruption leaves what has been reached.
func (p *problem) unconstrained() (free kernel.Block, least float64, err error) {
	free, rhs, next := p.New(), p.New(), p.New()
	kernel.Axpby(p.residual, -1, p.b, 0, p.b)
	squares, err := p.Dots(p.b, p.b)
	if err != nil {
		return free, 0, err
	}
	p.whole = squares[0]
	value := p.whole
	var solver pcg.Solver
	lastChange, steps := math.Inf(1), refineSteps
	for range refinements {
		if err := geometry.Apply(p.Team.Guard("G", p.gT), rhs, p.residual); err != nil {
			return free, 0, err
		}
		stats, err := p.solveNormal(&solver, next, rhs, steps)
		if err != nil {
			return free, 0, err
		}
		change := kernel.Dot(next, next)
		kernel.Axpby(next, 1, free, -1, next)
		sizes := []float64{change, kernel.Dot(next, next)}
		if err := p.Team.Sum(sizes); err != nil {
			return free, 0, err
		}
		after, err := p.valueAt(next)
		if err != nil {
			return free, 0, err
		}
		// Once the right-hand side is noise, a singular G only amplifies it.
		if !(sizes[0] < lastChange/4 && after <= value+1e-12*p.whole) {
			break
		}
		free, next, value, lastChange = next, free, after, sizes[0]
		if steps = min(2*stats.Steps+8, refineSteps); stats.Converged {
			least = value
		}
		if !stats.Converged || sizes[0] <= refined*refined*sizes[1] {
			break
		}
	}
	p.gradientScale = 2 * math.Sqrt(max(p.whole-value, 0))
	return free, least, nil
}

// solveNormal sets dst to an approximation of (GᵀG)⁻¹·rhs.
func (p *problem) solveNormal(solver *pcg.Solver, dst, rhs kernel.Block, steps int) (pcg.Stats, error) {
	// Even a Cholesky factor of GᵀG is exact only to ε·cond(G)².
	preconditioner := exactly{p.Team.Guard("preconditioner", p.metric.preconditioner), false}
	stats, err := solver.Solve(kernel.Dense(dst), p.Team.Guard("G", p.normal), preconditioner, kernel.Dense(rhs), pcg.Settings{
		Tolerance: refineTolerance, MaxSteps: steps,
		Sum: func(values []float64) error {
			if err := p.Team.Sum(values); err != nil {
				return err
			}
			return p.Team.Stopped()
		},
	})
	_, flat := errors.AsType[*linop.NotDefiniteError](err)
	if flat || errors.Is(err, pcg.ErrPreconditioner) || err == p.Team.Stopped() { //nolint:errorlint // an operator's own error is wrapped
		err = nil
	}
	return stats, err
}

// feasibleNear repairs the unconstrained solution. For k < n it then reflects the
// point where that lowers the cost, which on a hyperboloid picks the sheet.
func (p *problem) feasibleNear(free kernel.Block) (*mat.Dense, error) {
	m := p.manifold
	m.A = p.showingA
	repaired, err := m.Repair(p.ctx, kernel.Dense(free), p.opts.Seed)
	if err != nil || p.J.K == p.Team.Total { // where rivals follow
		return repaired, err
	}
	best := kernel.Of(repaired)
	least, _, price, err := p.project(best)
	if err != nil {
		return nil, err
	}
	if nonnegative(price) {
		return repaired, nil
	}
	images, err := p.J.Reflected(best, price)
	for _, x := range images {
		value, err := p.valueAt(x)
		if err != nil {
			return nil, err
		}
		if value < least {
			best, least = x, value
		}
	}
	return kernel.Dense(best), err
}

// isUnbeatable reports whether a cost that lies gap above the unconstrained one is the least.
func (p *problem) isUnbeatable(gap float64) bool { return gap <= unbeatable*unbeatable*p.whole }

// unsettle returns a random feasible point near x. A start made from G and B has
// all their symmetries, which descent keeps, so it could end on a saddle or even
// a maximum, as I is for G = I and B = 3I. least bounds the cost from below.
func (p *problem) unsettle(x *mat.Dense, least float64) (*mat.Dense, error) {
	value, err := p.valueAt(kernel.Of(x))
	if err != nil || p.isUnbeatable(value-least) {
		return x, err
	}
	scales, err := p.RowNorms(p.A, p.opts.Seed)
	if err != nil {
		return nil, err
	}
	for i, norm := range scales {
		if norm > 0 {
			scales[i] = 1 / math.Sqrt(norm*float64(p.Team.Total)*float64(p.J.K))
		}
	}
	noise, moved := p.New(), p.New()
	kernel.Random(moved, ^p.opts.Seed, p.Team.Offset, 0)
	kernel.ScaleRows(noise, scales, moved)
	for size := jolt; size > leastJolt; size *= jolt {
		kernel.Axpby(moved, 1, kernel.Of(x), size, noise)
		near, err := p.manifold.Repair(p.ctx, kernel.Dense(moved), p.opts.Seed)
		if err != nil {
			return nil, err
		}
		if after, err := p.valueAt(kernel.Of(near)); err != nil || after-value <= jolt*(value-least) {
			return near, err
		}
	}
	return x, nil
}

// nonnegative reports whether the symmetric part of a has no negative eigenvalue.
func nonnegative(a kernel.Block) bool {
	small.Symmetrize(a)
	values, _, err := small.SymEigRange(a, 0, 0)
	return err == nil && values[0] >= 0
}

// project returns the cost of x, (GX)ᵀGX and price = (GX)ᵀB. Reflecting X in a unit
// vector w raises the cost by 4·wᵀ·price·w.
func (p *problem) project(x kernel.Block) (value float64, gram, price kernel.Block, err error) {
	if value, err = p.valueAt(x); err != nil {
		return 0, gram, price, err
	}
	image := p.residual
	kernel.Axpby(image, 1, image, 1, p.b)
	gram, price = small.MulT(image, image), small.MulT(image, p.b)
	return value, gram, price, p.Team.SumAll(gram.Data, price.Data)
}

// otherComponents returns the best of the given outcome and those in the other
// components of a manifold with k = n. For k < n the same reflections lead to a
// hyperboloid's other sheet, and at times to a lower local minimum. least bounds
// the cost from below.
func (p *problem) otherComponents(best *rgd.Result, bestErr error, least float64) (*rgd.Result, error) {
	rivals, err := p.rivals(kernel.Of(best.X), best.Objective-least)
	if err != nil {
		return best, err
	}
	for _, x := range rivals {
		if p.iterations >= p.opts.MaxIterations {
			if p.J.K < p.Team.Total {
				break
			}
			return best, &rgd.StopError{Status: rgd.MaxIterations}
		}
		loose := rivalShare * math.Sqrt(max(best.Objective-least, 0)) / p.gradientScale
		rival, err := p.descend(kernel.Dense(x), max(min(loose, rivalShare), p.opts.Tolerance), rivalSteps)
		if rival != nil && rival.Objective < best.Objective {
			best, bestErr = rival, &rgd.StopError{Status: rgd.MaxIterations}
			if !isFinal(err) && p.iterations < p.opts.MaxIterations {
				if rival, err = p.descend(rival.X, p.opts.Tolerance, p.opts.MaxIterations); rival != nil {
					best, bestErr = rival, err
				}
			}
		}
		if isFinal(err) {
			return best, err
		}
	}
	return best, bestErr
}

// rivals returns a start in each other component, or none if those cannot beat x,
// whose cost lies gap above that of the unconstrained solution F.
//
// The cost of any Y lies ‖G(Y - F)‖² above F's. A Y in another component is X·Q with
// ‖Q - I‖₂ ≥ 2, so ‖G(Y - X)‖ ≥ 2σ for the least singular value σ of GX. Hence
// X is the best if gap ≤ σ². For k < n there is no such proof, and the test has a margin.
func (p *problem) rivals(x kernel.Block, gap float64) ([]kernel.Block, error) {
	if p.isUnbeatable(gap) {
		return nil, nil
	}
	_, gram, price, err := p.project(x)
	if err != nil {
		return nil, err
	}
	if p.J.K < p.Team.Total {
		gap *= rivalMargin
	}
	if small.AddDiagonal(gram, -gap); nonnegative(gram) {
		return nil, nil
	}
	return p.J.Reflected(x, price)
}
