package main

import (
	"cmp"
	"context"
	"fmt"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/eigen"
	"github.com/istiefel/istiefel/internal/plan"
	"github.com/istiefel/istiefel/lsq"
	"github.com/istiefel/istiefel/manifold"
	"github.com/istiefel/istiefel/rgd"
	"github.com/istiefel/istiefel/sparsemat"
)

// leastSquares is the command for min ‖GX - B‖².
type leastSquares struct {
	solving
	signature
	g, b, a operand
}

const defaultGradientRatio = 1e-9

func (a *app) lsqCommand() *cobra.Command {
	c := &leastSquares{a: symmetric("A", "")}
	c.app, c.method = a, choice{"newton", []string{"bb", "cg", "newton"}}
	cmd := &cobra.Command{
		Use:   "lsq G B --constraint A --pos N --neg N",
		Short: "Minimize ‖GX - B‖² subject to XᵀAX = J",
		Long: `Minimize ‖GX - B‖² (Frobenius norm) subject to XᵀAX = diag(I_pos, -I_neg).
G is l x n, B is l x k with k = pos + neg, and A is symmetric and nonsingular.
With k = n and A = J this is the Procrustes problem.

` + matrixHelp,
		Example: `istiefel lsq G.mtx B.npy --constraint A.mtx --pos 6 --neg 2 --vectors X.npy
istiefel lsq G.npy B.npy --constraint gallery:signature:8:2 --pos 6 --neg 2`,
		Args: positional("G", "B"),
	}
	section(cmd, "Problem", func(f *pflag.FlagSet) {
		f.Var(file(&c.a.spec), "constraint", "the matrix A")
		c.defineSigns(f, "how many columns have xᵀAx = 1", "how many have xᵀAx = -1")
	})
	return c.define(cmd, c, "factor by which the gradient must fall (default 1e-9)")
}

func (c *leastSquares) check(args []string) ([]*operand, error) {
	c.g, c.b = operand{role: "G", spec: args[0]}, operand{role: "B", spec: args[1]}
	if c.a.spec == "" {
		return nil, usagef("--constraint A is missing: name the matrix of XᵀAX = J")
	}
	return []*operand{&c.g, &c.b, &c.a}, c.checkSigns()
}

func (c *leastSquares) prepare() (solver, error) {
	if err := requireReal("lsq takes real matrices only: save the real part, or pose the fit for the real forms [[Re, -Im], [Im, Re]]", c.operands...); err != nil {
		return nil, err
	}
	size, err := squares(c.leading, &c.a)
	if err != nil {
		return nil, err
	}
	constraint, err := c.a.operator()
	if err != nil {
		return nil, err
	}
	b, err := c.fit(size)
	if err != nil {
		return nil, err
	}
	g, err := c.g.operator()
	if err != nil {
		return nil, err
	}
	opts, err := c.options(size)
	if err != nil {
		return nil, err
	}
	return func(ctx context.Context) (*report, error) {
		res, err := lsq.Solve(ctx, g, b, manifold.New(constraint, c.pos, c.neg), opts)
		if res == nil || res.Status == rgd.Failed {
			return nil, err
		}
		return describeFit(res, opts.Tolerance), err
	}, nil
}

// fit checks G and B against A and J, and returns B.
func (c *leastSquares) fit(size order) (*mat.Dense, error) {
	if size.cut {
		if err := c.cutToLeading(); err != nil {
			return nil, err
		}
	}
	rows, cols := c.g.matrix.Dims()
	if cols != size.n {
		return nil, unequalSizes(&c.g, &c.a, min(cols, size.n))
	}
	k := c.pos + c.neg
	if r, width := c.b.matrix.Dims(); r != rows || width != k {
		return nil, fmt.Errorf("%v, but must be %d x %d: the rows of G, and --pos plus --neg", &c.b, rows, k)
	}
	if k > size.n {
		return nil, fmt.Errorf("%w: X cannot have %d independent columns of %d entries", eigen.ErrTooManyRoots, k, size.n)
	}
	return c.b.dense()
}

// cutToLeading keeps the columns of G that meet the leading part of A. A square
// G loses rows too, and B the same ones. A square B stays square.
func (c *leastSquares) cutToLeading() error {
	n := c.leading
	gRows, gCols := c.g.matrix.Dims()
	bRows, bCols := c.b.matrix.Dims()
	switch {
	case gCols < n:
		return leadingTooLarge(n, &c.g)
	case gRows != gCols:
		if gCols > n {
			c.g.doubtLabels()
		}
		return c.g.cut(gRows, n)
	case bRows == bCols:
		bCols = min(bCols, n)
	}
	return cmp.Or(c.g.cut(n, n), c.b.cut(min(bRows, n), bCols))
}

func (c *leastSquares) options(size order) (o *lsq.Options, err error) {
	o = &lsq.Options{
		Method: rgd.Method(c.method.word), Tolerance: cmp.Or(c.rstop, c.tol, defaultGradientRatio), MaxIterations: c.maxIter, Seed: c.seed,
		Callback: c.watcher(func(p rgd.Progress) string {
			return fmt.Sprintf("objective %.6g, gradient ratio %.1e", p.Objective, p.GradientRatio)
		}),
	}
	if o.Start, err = c.start.vectors(order{n: size.n}); err != nil {
		return nil, err
	}
	k := c.pos + c.neg
	equations, _ := c.g.matrix.Dims()
	work := plan.LeastSquaresBytes(size.n, k, equations)
	if _, sparse := c.g.matrix.(*sparsemat.CSR); sparse {
		work += c.g.bytes() // its transpose is stored too
	}
	o.Precond, err = c.preconditioner(size, fmt.Sprintf("fitting a %d x %d matrix", size.n, k), work)
	return o, err
}

func describeFit(res *lsq.Result, tolerance float64) *report {
	r := &report{
		Status: res.Status, GradientRatio: new(number(res.GradientRatio)),
		Objective: number(res.Objective), Feasibility: number(res.Feasibility), Iterations: res.Iterations,
		Method: string(res.Method), Preconditioner: res.Preconditioner, Products: res.Products, Calls: res.Calls, Notes: []string{},
		Seconds:   seconds{Setup: res.SetupTime.Seconds(), Solve: res.SolveTime.Seconds()},
		tolerance: tolerance, vectors: columns{re: res.X},
	}
	if res.Status == rgd.RoundingLimit {
		r.Notes = append(r.Notes, roundingNote("the gradient ratio", res.GradientRatio, tolerance))
	}
	return r
}
