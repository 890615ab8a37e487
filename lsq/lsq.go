// Package lsq solves least squares problems min ‖GX - B‖² subject to XᵀAX = J, in
// the Frobenius norm. That includes the matrix equation GX = B on the manifold,
// the nearest point to B (G = I), and Procrustes problems (k = n).
package lsq

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/manifold"
	"github.com/istiefel/istiefel/precond"
	"github.com/istiefel/istiefel/rgd"
)

const (
	defaultTolerance     = 1e-9
	defaultMaxIterations = 10_000
)

// Options says how to solve. A nil *Options, like the zero value, works.
type Options struct {
	// Method is rgd.BB, rgd.CG or rgd.Newton; the default is Newton.
	Method rgd.Method
	// Tolerance > 0 is the gradient ratio at which to stop; the default is 1e-9.
	// Without a Start, the ratio is to the gradient's norm at X = 0 if that is larger,
	// so a default start that is the answer takes no step.
	Tolerance float64
	// MaxIterations > 0 limits the steps in all; the default is 10,000.
	MaxIterations int
	// Start is the first iterate, repaired if it is not feasible. If k is 1 or n, the
	// result lies in its component of the manifold. The default is the unconstrained
	// solution, repaired and shaken a little; if it fits B badly, the result's
	// reflections, which lie in the other components, are tried as starts too.
	Start *mat.Dense
	// Seed selects the random numbers.
	Seed uint64
	// Precond says which preconditioner to build for GᵀG. Any but None needs a G that
	// is a linop.Stored whose entries agree with its product, or k = n.
	Precond precond.Options
	// Preconditioner, unless nil, approximates (GᵀG)⁻¹ and is used instead.
	Preconditioner linop.LinearOperator
	// Callback, unless nil, sees each iterate. A panic in it ends the solve with a
	// *linop.OperatorError.
	Callback func(rgd.Progress)
}

// Result is the outcome of a solve. Its Products and Calls are those of "A" and of
// "G", which includes Gᵀ.
type Result struct {
	rgd.Result
	// Method is the direction rule used.
	Method rgd.Method
	// Preconditioner is a precond.Kind, or "user".
	Preconditioner string
	// SetupTime went into building preconditioners, and SolveTime into the rest.
	SetupTime, SolveTime time.Duration
}

// Solve minimizes ‖GX - B‖² over the manifold, for an l x n matrix G of any rank
// and an l x k matrix B. With ranks, each holds some rows of X and some of B, and
// their options may differ only in Callback.
//
// The metric is GᵀG, applied as G and then Gᵀ; the product is formed only to build
// a preconditioner from. Where G is singular, or the residual is so large that
// the constraint's curvature outweighs GᵀG and convergence is slow, a diagonal
// of that curvature's size is added to the metric.
//
// Errors are those of rgd.Minimize, and likewise come with the best iterate.
func Solve(ctx context.Context, g linop.Transposer, b *mat.Dense, m manifold.Manifold, opts *Options) (*Result, error) {
	began := time.Now()
	p, err := newProblem(ctx, g, b, m, opts)
	if err != nil {
		return nil, err
	}
	outcome, err := p.solve()
	switch err { //nolint:errorlint // an operator's own time-out is wrapped, and is its failure
	case context.Canceled:
		err = &rgd.StopError{Status: rgd.Interrupted}
	case context.DeadlineExceeded:
		err = &rgd.StopError{Status: rgd.Timeout}
	}
	if outcome == nil {
		return nil, err
	}
	if stop, ok := errors.AsType[*rgd.StopError](err); ok {
		switch stop.Status {
		case rgd.Stalled:
			stop.Hint = "no step lowers the residual; a stronger preconditioner may help"
		case rgd.Unbounded: // which a sum of squares is not
			stop.Status, stop.Hint = rgd.Stalled, "the residual keeps falling as X grows so large that rounding spoils XᵀAX = J: B is too large, or G too close to singular"
		}
		stop.Iterations, outcome.Status = p.iterations, stop.Status
	} else if err != nil {
		outcome.Status = rgd.Failed
	}
	outcome.Iterations, outcome.Evaluations, outcome.InnerSteps = p.iterations, p.evaluations, p.innerSteps
	outcome.Products = map[string]int{"G": p.g.Columns() + p.gT.Columns(), "A": p.a.Columns()}
	outcome.Calls = map[string]int{"G": p.g.Calls() + p.gT.Calls(), "A": p.a.Calls()}
	return &Result{*outcome, p.opts.Method, p.metric.label, p.metric.setup, time.Since(began) - p.metric.setup}, err
}

// Procrustes minimizes ‖GX - B‖² over the square X with XᵀJX = J, for
// J = diag(I_pos, -I_neg). With neg = 0 it is the orthogonal Procrustes problem.
func Procrustes(ctx context.Context, g linop.Transposer, b *mat.Dense, pos, neg int, opts *Options) (*Result, error) {
	return Solve(ctx, g, b, manifold.JOrthogonal(pos, neg), opts)
}

// withDefaults checks what rgd would refuse only after the set-up.
func (o Options) withDefaults() (Options, error) {
	o.Method = cmp.Or(o.Method, rgd.Newton)
	o.Tolerance, o.MaxIterations = cmp.Or(o.Tolerance, defaultTolerance), cmp.Or(o.MaxIterations, defaultMaxIterations)
	if o.Method != rgd.BB && o.Method != rgd.CG && o.Method != rgd.Newton {
		return o, fmt.Errorf("%w: least squares takes the method %s, %s or %s, not %q", rgd.ErrOption, rgd.BB, rgd.CG, rgd.Newton, o.Method)
	}
	if !(o.Tolerance > 0) || o.MaxIterations < 0 {
		return o, fmt.Errorf("%w: the tolerance, %g, and the limit on iterations, %d, may not be negative", rgd.ErrOption, o.Tolerance, o.MaxIterations)
	}
	return o, nil
}
