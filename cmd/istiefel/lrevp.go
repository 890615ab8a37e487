package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/cmd/istiefel/internal/chart"
	"github.com/istiefel/istiefel/eigen"
	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/loaders"
)

// lrevp is the command for the linear response eigenvalue problem.
type lrevp struct {
	rootFinding
	first, second                     operand
	gaps, dipole, coupling, zeroModes operand
	roots                             int
	casida, ev                        bool
}

func (a *app) lrevpCommand() *cobra.Command {
	c := &lrevp{
		gaps: operand{role: "--gaps", content: oneVector}, dipole: operand{role: "--dipole", content: directions},
		coupling: operand{role: "E", need: loaders.SquareMatrix}, zeroModes: operand{role: "--zero-modes", content: exactVectors},
	}
	c.app = a
	cmd := &cobra.Command{
		Use:   "lrevp K M (-k N | --below E)",
		Short: "Find the lowest roots of a linear response eigenvalue problem",
		Long: `Find the N smallest λ ≥ 0 with K·u = λv and M·v = λu, or all below E. K and M
are symmetric positive semidefinite. The vectors are the columns [u; v], with
2uᵀv = 1.

` + matrixHelp,
		Example: `istiefel lrevp gallery:grid2d-k:300 gallery:grid2d-m:300 -k 4
istiefel lrevp ss:HB/bcsstk21 ss:Cannizzo/sts4098 --leading 3600 -k 4
istiefel lrevp A.npy B.npy --casida -k 6 --gaps gaps.npy --dipole d.npy --ev
istiefel lrevp A.npy B.npy --casida --below 0.5 --gaps gaps.npy
istiefel lrevp data.mat:K data.mat:M -k 8 --vectors x.npy --json`,
		Args: positional("K", "M"),
	}
	section(cmd, "Problem", func(f *pflag.FlagSet) {
		f.VarP(count(&c.roots, 1), "roots", "k", "how many roots to find; with --below, the most")
		f.Var(optionalNumber(&c.below, "E"), "below", "find all roots below E, which is in the matrices' units even with --ev")
		f.BoolVar(&c.casida, "casida", false, "the files are A and B: K = A - B and M = A + B")
		f.Var(file(&c.gaps.spec), "gaps", "orbital energy differences: with them K and M are only multiplied, never factorized")
		f.Var(file(&c.dipole.spec), "dipole", "transition dipole integrals, n x 3: report oscillator strengths, and plot the spectrum")
		f.Var(file(&c.coupling.spec), "coupling", "E in K·u = λE·v, M·v = λEᵀ·u (default I)")
		f.Var(file(&c.zeroModes.spec), "zero-modes", "known null vectors, as [u; 0] or [0; v]")
	})
	c.define(cmd, c)
	section(cmd, "Output", func(f *pflag.FlagSet) {
		f.Var(file(&c.amplitudes), "amplitudes", "write X above Y (.npy or .mtx)")
		f.Var(file(&c.direction), "direction", "if K or M is unstable, write the direction that shows it")
		f.BoolVar(&c.ev, "ev", false, "take the roots for hartree, and give them in eV too")
	})
	return cmd
}

func (c *lrevp) check(args []string) ([]*operand, error) {
	c.first, c.second = symmetric("K", args[0]), symmetric("M", args[1])
	if c.casida {
		c.first.role, c.second.role = "A", "B"
	}
	switch {
	case c.roots == 0 && c.below == nil:
		return nil, usagef("-k N is missing: say how many roots to find, or give --below E")
	case c.below != nil && *c.below <= 0:
		return nil, usagef("--below must be above 0, since no root is negative")
	case c.gaps.spec != "" && c.kind.word != "auto":
		return nil, usagef("--gaps and --precond %s each choose the preconditioner: give one of them", c.kind.word)
	}
	operands := []*operand{&c.first, &c.second, &c.coupling, &c.gaps, &c.dipole, &c.zeroModes, &c.constraints}
	if c.below != nil {
		return operands, c.checkBelow()
	}
	return operands, c.checkBasis(c.roots, 0)
}

func (c *lrevp) prepare() (solver, error) {
	size, ops, err := squareOperators(c.leading, given(&c.first, &c.second, &c.coupling)...)
	if err != nil {
		return nil, err
	}
	opts, err := c.responseOptions(size)
	if err != nil {
		return nil, err
	}
	if len(ops) > 2 {
		opts.Coupling = ops[2]
	}
	solve := eigen.LREVP
	if c.casida {
		solve = eigen.Casida
	}
	return func(ctx context.Context) (*report, error) {
		first, second := ops[0], ops[1]
		clear(ops) // A and B are garbage once K and M are formed.
		res, err := solve(ctx, first, second, c.roots, opts)
		if res != nil {
			return c.describe(res), err
		}
		if c.casida && is[*linop.NotDefiniteError](err) {
			err = fmt.Errorf("%w (K = A - B, M = A + B)", err)
		}
		return nil, err
	}, nil
}

func (c *lrevp) responseOptions(size order) (*eigen.Options, error) {
	opts, err := c.options(size, 2, c.roots, 0)
	if err != nil {
		return nil, err
	}
	var errs [3]error
	opts.Gaps, errs[0] = c.gapList(size)
	opts.Dipole, errs[1] = c.dipole.vectors(size)
	opts.ZeroModes, errs[2] = c.zeroModes.vectors(order{n: 2 * size.n})
	return opts, errors.Join(errs[:]...)
}

func (c *lrevp) gapList(size order) ([]float64, error) {
	if c.gaps.spec == "" {
		return nil, nil
	}
	if rows, cols := c.gaps.matrix.Dims(); min(rows, cols) != 1 && (cols != 2 || rows < size.n || !isCount(mat.Col(nil, 0, c.gaps.matrix))) {
		return nil, fmt.Errorf("%v, but must be one row or one column of %d numbers", &c.gaps, size.n)
	}
	gaps, err := c.gaps.vectors(size)
	if err != nil {
		return nil, err
	}
	return mat.Col(nil, 0, gaps), nil
}

func (c *lrevp) describe(res *eigen.Result) *report {
	columns := []rootColumn{eigenvalueColumn("eigenvalue", res.Values)}
	spectrum := &chart.Spectrum{Axis: "excitation energy", Energies: res.Values, Strengths: res.OscillatorStrengths}
	var inEV []float64
	if c.ev {
		inEV = floats.ScaleTo(make([]float64, len(res.Values)), eigen.HartreeInEV, res.Values)
		columns = []rootColumn{eigenvalueColumn("hartree", res.Values), valueColumn("eV", "%.6f", inEV)}
		spectrum.Axis, spectrum.Energies = "excitation energy (eV)", inEV
	}
	if res.OscillatorStrengths == nil {
		spectrum = nil
	} else {
		columns = append(columns, valueColumn("strength", "%.8f", res.OscillatorStrengths))
	}
	r := c.report(res, columns...)
	r.EigenvaluesEV, r.spectrum = inEV, spectrum
	if len(res.Values) == 0 {
		if r.spectrum != nil && c.plot != "" {
			r.Notes = append(r.Notes, fmt.Sprintf("without roots there is no spectrum: %s shows only the convergence", c.plot))
		}
		r.spectrum, r.amplitudes = nil, r.vectors
	} else if c.amplitudes != "" {
		r.amplitudes = new(mat.Dense)
		r.amplitudes.Stack(res.Amplitudes())
	}
	return r
}
