package main

import (
	"context"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/istiefel/istiefel/eigen"
)

// symplectic is the command for the symplectic eigenvalues of a positive definite matrix.
type symplectic struct {
	rootFinding
	m     operand
	roots int
}

func (a *app) symplecticCommand() *cobra.Command {
	c := new(symplectic)
	c.app = a
	cmd := &cobra.Command{
		Use:   "symplectic M (-k N | --below E)",
		Short: "Find the smallest symplectic eigenvalues of a matrix",
		Long: `Find the N smallest symplectic eigenvalues d of a real symmetric positive
definite M, or all below E. Its 2n rows are n positions and then their momenta.
The vectors are the 2n x 2N matrix S of Williamson's form: SᵀMS = diag(d, d)
and SᵀJS = J, for J = [[0, I], [-I, 0]].

` + matrixHelp,
		Example: `istiefel symplectic gallery:tridiag:100 -k 3
istiefel symplectic covariance.npy --below 0.5 --vectors S.npy`,
		Args: positional("M"),
	}
	section(cmd, "Problem", func(f *pflag.FlagSet) {
		f.VarP(count(&c.roots, 1), "roots", "k", "how many roots to find; with --below, the most")
		f.Var(optionalNumber(&c.below, "E"), "below", "find all roots below E")
	})
	c.define(cmd, c, "n numbers that both halves of M's diagonal resemble: with them M is only multiplied, never factorized")
	section(cmd, "Output", func(f *pflag.FlagSet) {
		f.Var(file(&c.direction), "direction", "if M is not definite, write the direction that shows it")
	})
	cmd.Flag("near-null").Hidden = true
	return cmd
}

func (c *symplectic) check(args []string) ([]*operand, error) {
	c.m = symmetric("M", args[0])
	switch {
	case c.roots == 0 && c.below == nil:
		return nil, usagef("-k N is missing: say how many roots to find, or give --below E")
	case c.below != nil && *c.below <= 0:
		return nil, usagef("--below must be above 0, since no root is negative")
	case c.nearNull.spec != "":
		return nil, usagef("symplectic takes no --near-null")
	}
	return c.checkShared(c.roots, 0, &c.m)
}

func (c *symplectic) prepare() (solver, error) {
	if err := requireReal(`symplectic eigenvalues are those of a real matrix; for the complex A and B of a Hamiltonian, use "lrevp A B --casida"`, c.operands...); err != nil {
		return nil, err
	}
	p, err := c.pose(wanted{sides: 2, pos: c.roots, phaseSpace: true}, &c.m)
	if err != nil {
		return nil, err
	}
	return func(ctx context.Context) (*report, error) {
		res, err := fromReal(eigen.Symplectic(ctx, p.operators[0], c.roots, &p.opts.Options))
		if res == nil {
			return nil, err
		}
		return c.report(res, eigenvalueColumn("eigenvalue", res.Values)), err
	}, nil
}
