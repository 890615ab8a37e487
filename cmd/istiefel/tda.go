package main

import (
	"context"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/istiefel/istiefel/eigen"
)

// tammDancoff is the command for the lowest eigenpairs of one matrix.
type tammDancoff struct {
	excitations
	a     operand
	shift *float64
}

func (a *app) tdaCommand() *cobra.Command {
	c := new(tammDancoff)
	c.app = a
	cmd := &cobra.Command{
		Use:   "tda A (-k N | --below E)",
		Short: "Find the lowest roots of one Hermitian matrix (Tamm-Dancoff)",
		Long: `Find the N smallest λ with A·x = λx, or all below E. A is real symmetric or
complex Hermitian, and the vectors are orthonormal. For the A of Casida's
equations these are the excitations without B. Negative roots are results.

` + matrixHelp,
		Example: `istiefel tda gallery:grid2d-k:100 -k 4
istiefel tda A.npy -k 6 --gaps gaps.npy --dipole d.npy --ev --occupied 15
istiefel tda A.npy --below 0.4 --model modelA.npy --abs-tol 1e-5`,
		Args: positional("A"),
	}
	section(cmd, "Problem", func(f *pflag.FlagSet) {
		c.defineRoots(f)
		f.Var(optionalNumber(&c.shift, "S"), "shift", "a bound below the lowest root (default 0, or else one is searched for)")
	})
	c.define(cmd, c, "orbital energy differences, or a diagonal that A resembles: with them A is only multiplied, never factorized")
	c.defineOutput(cmd, "write X, which is the same as --vectors")
	return cmd
}

func (c *tammDancoff) check(args []string) ([]*operand, error) {
	c.a = symmetric("A", args[0])
	return c.checkExcitations(&c.a)
}

func (c *tammDancoff) prepare() (solver, error) {
	p, err := c.poseExcitations(1, &c.a)
	if err != nil {
		return nil, err
	}
	p.opts.Shift = c.shift
	return func(ctx context.Context) (*report, error) {
		res, err := c.solve(ctx, p)
		if res == nil {
			return nil, err
		}
		r := c.describe(res)
		r.Shift, r.amplitudes = new(number(res.Shift)), r.vectors
		c.listAmplitudes(r, 1)
		return r, err
	}, nil
}

func (c *tammDancoff) solve(ctx context.Context, p *posed) (*solved, error) {
	if c.complex {
		return fromComplex(eigen.ComplexTammDancoff(ctx, take(p.complexOperators, 0), c.roots, &p.opts))
	}
	return fromReal(eigen.TammDancoff(ctx, p.operators[0], c.roots, &p.opts.Options))
}
