package main

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/istiefel/istiefel/eigen"
	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/loaders"
)

// lrevp is the command for the linear response eigenvalue problem.
type lrevp struct {
	excitations
	first, second       operand
	coupling, zeroModes operand
	casida              bool
}

func (a *app) lrevpCommand() *cobra.Command {
	c := &lrevp{coupling: operand{role: "E", need: loaders.SquareMatrix}, zeroModes: operand{role: "--zero-modes", content: exactVectors}}
	c.app = a
	cmd := &cobra.Command{
		Use:   "lrevp K M (-k N | --below E)",
		Short: "Find the lowest roots of a linear response eigenvalue problem",
		Long: `Find the N smallest λ ≥ 0 with K·u = λv and M·v = λu, or all below E. K and M
are symmetric positive semidefinite. The vectors are the columns [u; v], with
2uᵀv = 1. With --casida the files may be complex, a Hermitian A and a symmetric
B. The vectors are then the amplitudes [X; Y], with XᴴX - YᴴY = 1.

` + matrixHelp,
		Example: `istiefel lrevp gallery:grid2d-k:300 gallery:grid2d-m:300 -k 4
istiefel lrevp ss:HB/bcsstk21 ss:Cannizzo/sts4098 --leading 3600 -k 4
istiefel lrevp A.npy B.npy --casida -k 6 --gaps gaps.npy --dipole d.npy --ev
istiefel lrevp A.npy B.npy --casida --below 0.5 --gaps gaps.npy
istiefel lrevp A.npy B.npy --casida -k 6 --model mA.npy --model mB.npy
istiefel lrevp data.mat:K data.mat:M -k 8 --vectors x.npy --json`,
		Args: positional("K", "M"),
	}
	section(cmd, "Problem", func(f *pflag.FlagSet) {
		c.defineRoots(f)
		f.BoolVar(&c.casida, "casida", false, "the files are A and B: K = A - B and M = A + B")
		f.Var(file(&c.coupling.spec), "coupling", "E in K·u = λE·v, M·v = λEᵀ·u (default I)")
		f.Var(file(&c.zeroModes.spec), "zero-modes", "known null vectors, as [u; 0] or [0; v]; complex ones as [X; Y]")
	})
	c.define(cmd, c, "orbital energy differences: with them K and M are only multiplied, never factorized")
	c.defineOutput(cmd, "write X above Y (.npy, .mtx or .mat)")
	section(cmd, "Output", func(f *pflag.FlagSet) {
		f.Var(file(&c.direction), "direction", "if K or M is unstable, write the direction that shows it")
	})
	return cmd
}

func (c *lrevp) check(args []string) ([]*operand, error) {
	c.first, c.second = symmetric("K", args[0]), symmetric("M", args[1])
	if c.casida {
		c.first.role, c.second.role = "A", "B"
	}
	switch {
	case c.below != nil && *c.below <= 0:
		return nil, usagef("--below must be above 0, since no root is negative")
	case c.occupied > 0 && c.coupling.spec != "":
		return nil, usagef("with --coupling the rows have no weights to list, so it excludes --occupied")
	}
	operands, err := c.checkExcitations(&c.first, &c.second)
	return append(operands, &c.coupling, &c.zeroModes), err
}

// checkField refuses complex operands where the problem has to be real.
func (c *lrevp) checkField() error {
	switch {
	case c.coupling.spec != "":
		return requireReal("a problem with --coupling must be real: solve a complex one as the pencil of [[A, B], [B̄, Ā]] and its metric", c.operands...)
	case !c.casida:
		return requireReal("the problem of K and M is real: give A = (M + K)/2 and B = (M - K)/2 with --casida, which takes a Hermitian A and a symmetric B", c.operands...)
	}
	return nil
}

func (c *lrevp) prepare() (solver, error) {
	if err := c.checkField(); err != nil {
		return nil, err
	}
	p, err := c.poseExcitations(2, given(&c.first, &c.second, &c.coupling)...)
	if err != nil {
		return nil, err
	}
	if p.opts.Options.ZeroModes, p.opts.ZeroModes, err = c.eigenvectors(&c.zeroModes, 2); err != nil {
		return nil, err
	}
	if len(p.operators) > 2 {
		p.opts.Coupling = p.operators[2]
	}
	return func(ctx context.Context) (*report, error) {
		res, err := c.solve(ctx, p)
		if res == nil {
			return nil, c.inTermsOfFiles(err)
		}
		r, listed := c.describe(res), c.listsAmplitudes()
		if r.amplitudes = r.vectors; len(res.Values) > 0 && (listed || c.amplitudes != "") {
			r.amplitudes = r.vectors.asAmplitudes()
		}
		if listed {
			c.listAmplitudes(r, 2)
		}
		return r, err
	}, nil
}

func (c *lrevp) solve(ctx context.Context, p *posed) (*solved, error) {
	switch {
	case c.complex:
		return fromComplex(eigen.ComplexCasida(ctx, take(p.complexOperators, 0), take(p.complexOperators, 1), c.roots, &p.opts))
	case c.casida:
		return fromReal(eigen.Casida(ctx, take(p.operators, 0), take(p.operators, 1), c.roots, &p.opts.Options))
	}
	return fromReal(eigen.LREVP(ctx, take(p.operators, 0), take(p.operators, 1), c.roots, &p.opts.Options))
}

// inTermsOfFiles says what K and M are, in an error that names one of them.
func (c *lrevp) inTermsOfFiles(err error) error {
	switch {
	case !c.casida || !is[*linop.NotDefiniteError](err):
		return err
	case c.complex:
		return fmt.Errorf("%w (K·z = A·z - B·z̄, M·z = A·z + B·z̄)", err)
	}
	return fmt.Errorf("%w (K = A - B, M = A + B)", err)
}

// listsAmplitudes reports whether the flags show that the rows are excitations, with weights that sum to 1.
func (c *lrevp) listsAmplitudes() bool {
	return c.coupling.spec == "" && (c.casida || c.gaps.spec != "" || c.dipole.spec != "" || c.occupied > 0)
}
