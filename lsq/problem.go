package lsq

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/internal/geometry"
	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/pass"
	"github.com/istiefel/istiefel/internal/stored"
	"github.com/istiefel/istiefel/internal/team"
	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/manifold"
	"github.com/istiefel/istiefel/pcg"
	"github.com/istiefel/istiefel/precond"
	"github.com/istiefel/istiefel/rgd"
)

// problem is one call's data and counts.
type problem struct {
	*geometry.Space
	ctx      context.Context
	opts     Options
	manifold manifold.Manifold // with a for its A
	a        *linop.Counting
	showingA linop.LinearOperator // a, for the search for a feasible point
	// g and gT name and count G's products, and fail on their own rank only, as a
	// user's operators do. normal is GᵀG.
	g, gT  *team.Guarded
	normal linop.LinearOperator
	// residual is GX - B for the last X evaluated.
	b, residual kernel.Block
	slope       float64 // this rank's share of ‖Gᵀ·residual‖² at the last gradient
	metric      *metric

	whole                               float64 // ‖B‖², once the unconstrained problem is solved
	gradientScale                       float64
	iterations, evaluations, innerSteps int
}

func newProblem(ctx context.Context, g linop.Transposer, b *mat.Dense, m manifold.Manifold, opts *Options) (*problem, error) {
	p := &problem{ctx: ctx, manifold: m}
	if opts != nil {
		p.opts = *opts
	}
	if !stored.IsNil(m.A) {
		p.a = linop.NewCounting(m.A)
		p.manifold.A, p.showingA = p.a, stored.ShowingDense(p.a, m.A)
	}
	_, err := geometry.Open(ctx, p.manifold.A, m.J, m.Partition, func(s *geometry.Space) error {
		p.Space = s
		return cmp.Or(p.check(g, b), s.CheckEntries("A", m.A))
	})
	if err == nil {
		err = p.compareSettings()
	}
	if err != nil {
		return nil, err
	}
	rows, cols := g.Dims()
	alone := team.New(ctx, linop.Partition{}, cols)
	p.g, p.gT = alone.Guard("G", g), alone.Guard("G", linop.NewRectFunc(cols, rows, g.ApplyTranspose, g.Apply))
	p.b, p.residual = p.Block(b), kernel.New(rows, p.J.K)
	var work []float64
	p.normal = linop.NewFunc(cols, func(dst, src *mat.Dense) error {
		if k := kernel.Of(src).Cols; len(work) < rows*k {
			work = make([]float64, rows*k)
		}
		image := kernel.Dense(kernel.Shape(work, rows, kernel.Of(src).Cols))
		// Other ranks may be waiting in the second product.
		return cmp.Or(p.g.Apply(image, src), p.gT.Apply(dst, image))
	})
	p.metric, err = p.newMetric(g)
	return p, err
}

func (p *problem) check(g linop.Transposer, b *mat.Dense) (err error) {
	if p.opts, err = p.opts.withDefaults(); err != nil {
		return err
	}
	if stored.IsNil(g) {
		return fmt.Errorf("%w: G is nil", linop.ErrShape)
	}
	rows, cols := g.Dims()
	if cols != p.Rows {
		return fmt.Errorf("%w: G has %d columns, but A has %d rows", linop.ErrShape, cols, p.Rows)
	}
	if p.opts.Start != nil {
		err = p.CheckBlock("the start", p.opts.Start, p.Rows)
	}
	return cmp.Or(p.CheckBlock("B", b, rows), p.CheckOperator("the preconditioner", p.opts.Preconditioner), err)
}

// compareSettings returns an error on every rank if they differ in anything that steers a
// solve. The start is computed before rgd.Minimize makes its own comparison.
func (p *problem) compareSettings() error {
	if !p.Team.Spread() {
		return nil
	}
	o := &p.opts
	err := p.Team.Compare(
		team.Matrix("the signature J", p.manifold.J),
		team.Setting{Name: "the method", Value: fmt.Sprint(o.Method, " ", cmp.Or(o.Precond.Kind, precond.Auto))},
		team.Setting{Name: "a tolerance", Value: fmt.Sprint(o.Tolerance)},
		team.Setting{Name: "a limit", Value: fmt.Sprint(o.MaxIterations)},
		team.Setting{Name: "the seed", Value: fmt.Sprint(o.Seed)},
		team.Setting{Name: "whether a start is given", Value: fmt.Sprint(o.Start != nil)},
		team.Setting{Name: "which operators are given", Value: fmt.Sprint(o.Preconditioner != nil)},
	)
	if errors.Is(err, team.ErrDiffer) {
		return fmt.Errorf("%w: %w", rgd.ErrOption, err)
	}
	return err
}

// cost works on the residual, which keeps the errors in X at ε·cond(G), where
// GᵀG·X - GᵀB would have the square.
func (p *problem) cost() rgd.Func {
	return rgd.Func{
		Value: func(x *mat.Dense) (float64, error) {
			err := p.g.Apply(kernel.Dense(p.residual), x)
			r, square := p.residual, make([]float64, 1)
			pass.Run(r.Rows, r.Cols, pass.Axpby(r, 1, r, -1, p.b), pass.Dot(square, r, r))
			return square[0], err
		},
		Gradient: func(dst, _ *mat.Dense) error {
			err := p.gT.Apply(dst, kernel.Dense(p.residual))
			g, square := kernel.Of(dst), make([]float64, 1)
			p.Pass(pass.Dot(square, g, g), pass.Axpby(g, 1, g, 1, g))
			p.slope = square[0]
			return err
		},
		Hessian: func(dst, _, z *mat.Dense) error { return twice(dst, p.normal.Apply(dst, z)) },
	}
}

// twice doubles m, and passes err on.
func twice(m *mat.Dense, err error) error {
	b := kernel.Of(m)
	kernel.Axpby(b, 1, b, 1, b)
	return err
}

// valueAt returns ‖GX - B‖², and leaves the residual.
func (p *problem) valueAt(x kernel.Block) (float64, error) {
	total := make([]float64, 1)
	err := p.Team.Call("G", func() (err error) {
		total[0], err = p.cost().Value(kernel.Dense(x))
		return err
	})
	if err == nil {
		err = p.Team.Sum(total)
	}
	return total[0], err
}

func (p *problem) solve() (*rgd.Result, error) {
	if p.opts.Start != nil {
		return p.descend(p.opts.Start, p.opts.Tolerance, p.opts.MaxIterations)
	}
	free, least, err := p.unconstrained()
	if err != nil {
		return nil, err
	}
	x, err := p.feasibleNear(free)
	if err == nil {
		x, err = p.unsettle(x, least)
	}
	if err != nil {
		return nil, err
	}
	best, err := p.descend(x, p.opts.Tolerance, p.opts.MaxIterations)
	if best == nil || isFinal(err) {
		return best, err
	}
	return p.otherComponents(best, err, least)
}

// isFinal reports whether err leaves no room for another start.
func isFinal(err error) bool {
	stop, ok := errors.AsType[*rgd.StopError](err)
	return err != nil && (!ok || stop.Status != rgd.Stalled && stop.Status != rgd.MaxIterations)
}

// descend minimizes from x, in at most the given number of steps. If GᵀG proves
// singular on the way, it carries on with the damped metric.
func (p *problem) descend(x *mat.Dense, tolerance float64, steps int) (*rgd.Result, error) {
	limit := min(p.iterations+steps, p.opts.MaxIterations)
	result, err := p.minimize(x, tolerance, limit)
	_, flat := errors.AsType[*linop.NotDefiniteError](err)
	stalled := result != nil && result.Status == rgd.Stalled
	if result == nil || p.metric.damped || p.iterations >= limit || !flat && !stalled && !errors.Is(err, pcg.ErrPreconditioner) {
		return result, err
	}
	if p.metric.damped = true; result.GradientRatio > 0 {
		p.gradientScale = max(p.gradientScale, result.GradientNorm/result.GradientRatio)
	}
	return p.minimize(result.X, tolerance, limit)
}

func (p *problem) minimize(x *mat.Dense, tolerance float64, limit int) (*rgd.Result, error) {
	p.metric.visits = 0
	result, err := rgd.Minimize(p.ctx, rgd.Problem{Manifold: p.manifold, Cost: p.cost(), Metric: rgd.Metric{At: p.metric.at}, Start: x}, rgd.Settings{
		Method: p.opts.Method, Tolerance: tolerance, GradientScale: p.gradientScale, MaxIterations: limit - p.iterations, Seed: p.opts.Seed,
		Products: func() int { return p.g.Columns() + p.gT.Columns() + p.a.Columns() },
		Callback: func(progress rgd.Progress) {
			if progress.Iteration += p.iterations; p.opts.Callback != nil {
				p.opts.Callback(progress)
			}
		},
	})
	if result != nil {
		p.iterations, p.evaluations, p.innerSteps = p.iterations+result.Iterations, p.evaluations+result.Evaluations, p.innerSteps+result.InnerSteps
	}
	return result, err
}
