package main

import (
	"context"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/istiefel/istiefel/eigen"
)

// pencil is the command for definite pencils.
type pencil struct {
	rootFinding
	signature
	m, a  operand
	shift *float64
}

// signature is J = diag(I_pos, -I_neg).
type signature struct{ pos, neg int }

func (j *signature) defineSigns(f *pflag.FlagSet, posHelp, negHelp string) {
	f.Var(count(&j.pos, 0), "pos", posHelp+" (default 0)")
	f.Var(count(&j.neg, 0), "neg", negHelp+" (default 0)")
}

func (j *signature) checkSigns() error {
	if j.pos+j.neg == 0 {
		return usagef("--pos or --neg must be at least 1")
	}
	return nil
}

func (a *app) pencilCommand() *cobra.Command {
	c := new(pencil)
	c.app = a
	cmd := &cobra.Command{
		Use:   "pencil M A (--pos N --neg N | --below E)",
		Short: "Find eigenpairs of M·x = λA·x, where A may be indefinite",
		Long: `Find eigenpairs of a definite pencil M·x = λA·x: M and A are symmetric, and some
M - shift·A is positive definite. The roots of positive type, xᵀAx > 0, lie
above such a shift, and those of negative type below. The ones nearest to it are
found. The vectors X have XᵀAX = diag(I_pos, -I_neg). Null vectors of M are
marked as zero modes. Lagrange multipliers and empty rows are found and removed.
Complex M and A are Hermitian, and must have no such rows.

` + matrixHelp,
		Example: `istiefel pencil stiffness.mtx mass.mtx --pos 10 --vectors modes.npy
istiefel pencil stiffness.mtx mass.mtx --below 4e6
istiefel pencil job.sti job.mas --pos 10
istiefel pencil gallery:lehmer:200 gallery:ramp:200:50 --pos 3 --neg 2
istiefel pencil M.mtx A.mtx --pos 4 --neg 4 --shift -2.5 --method newton`,
		Args: positional("M", "A"),
	}
	section(cmd, "Problem", func(f *pflag.FlagSet) {
		c.defineSigns(f, "how many roots of positive type; with --below, the most", "how many roots of negative type")
		f.Var(optionalNumber(&c.below, "E"), "below", "find all roots of positive type below E")
		f.Var(optionalNumber(&c.shift, "S"), "shift", "makes M - S·A positive definite (default 0, or else one is searched for)")
	})
	return c.define(cmd, c, "a diagonal that M resembles: with it the matrices are only multiplied, never factorized")
}

func (c *pencil) check(args []string) ([]*operand, error) {
	c.m, c.a = symmetric("M", args[0]), symmetric("A", args[1])
	if c.below != nil && c.neg > 0 {
		return nil, usagef("--below finds roots of positive type only, so it excludes --neg")
	}
	if err := c.checkSigns(); err != nil && c.below == nil {
		return nil, usagef("%w, unless --below is given", err)
	}
	return c.checkShared(c.pos, c.neg, &c.m, &c.a)
}

func (c *pencil) prepare() (solver, error) {
	p, err := c.pose(wanted{sides: 1, pos: c.pos, neg: c.neg}, &c.m, &c.a)
	if err != nil {
		return nil, err
	}
	p.opts.Shift = c.shift
	return func(ctx context.Context) (*report, error) {
		res, err := c.solve(ctx, p)
		if res == nil {
			return nil, err
		}
		r := c.report(res, rootColumn{"type", c.typeOf}, eigenvalueColumn("eigenvalue", res.Values))
		r.Shift = new(number(res.Shift))
		return r, err
	}, nil
}

func (c *pencil) solve(ctx context.Context, p *posed) (*solved, error) {
	if c.complex {
		return fromComplex(eigen.ComplexPencil(ctx, take(p.complexOperators, 0), take(p.complexOperators, 1), c.pos, c.neg, &p.opts))
	}
	return fromReal(eigen.Pencil(ctx, p.operators[0], p.operators[1], c.pos, c.neg, &p.opts.Options))
}

func (c *pencil) typeOf(root int) string {
	if c.below != nil || root < c.pos {
		return "+"
	}
	return "-"
}
