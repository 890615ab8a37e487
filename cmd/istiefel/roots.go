package main

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/istiefel/istiefel/eigen"
	"github.com/istiefel/istiefel/rgd"
)

// rootFinding is what the eigenproblems share.
type rootFinding struct {
	solving
	gaps, constraints         operand
	modelSpecs                []string
	maxProducts, block, basis int
	risk, zeroTol, absTol     float64
	// below, unless nil, asks for all roots below it. A count of roots is then a cap, or 0.
	below *float64

	models []*operand
	// rows is the length of a vector.
	rows int
	// complex says that some operand is, and so the problem.
	complex bool
}

// The solver bounds the relative residual by defaultResidual or, beside an absolute tolerance, by loosestResidual.
const defaultResidual, loosestResidual = 1e-8, 1e-4

func (s *rootFinding) define(cmd *cobra.Command, p problem, gapsHelp string) *cobra.Command {
	s.constraints.role, s.gaps = "--constraints", operand{role: "--gaps", content: oneVector}
	s.method = choice{"subspace", []string{"subspace", "bb", "cg", "newton"}}
	section(cmd, "Problem", func(f *pflag.FlagSet) {
		f.Var(file(&s.gaps.spec), "gaps", gapsHelp)
		f.Var(files(&s.modelSpecs), "model", "a cheap approximation of a matrix, as start and metric: give it once for each, in their order")
		f.Var(fraction(&s.zeroTol, 1e-3), "zero-tol", "relative curvature that counts as a zero mode (default 2e-14)")
		f.Var(file(&s.constraints.spec), "constraints", "the --vectors of an earlier run: find the roots that come next")
	})
	s.solving.define(cmd, p, "bound on each root's relative residual (default 1e-8, or 1e-4 with --abs-tol)")
	section(cmd, "Solver", func(f *pflag.FlagSet) {
		f.Var(count(&s.block, 1), "block", "most columns in one product with a matrix")
		f.Var(count(&s.basis, 1), "basis", "most columns in the basis: a smaller one takes less memory and more products")
	})
	section(cmd, "Stopping", func(f *pflag.FlagSet) {
		f.Var(positive(&s.absTol), "abs-tol", "bound on each root's residual norm, not divided by the root, as PySCF and Psi4 state it")
		f.Var(probability(&s.risk), "risk", "bound on the chance that a root or an instability is missed; 1 skips the test (default 1e-4)")
		f.Var(count(&s.maxProducts, 1), "max-products", "most columns multiplied by each matrix")
	})
	return cmd
}

// leastBasis counts the roots, the next one of each type, and a new column.
func leastBasis(pos, neg int) int { return pos + neg + min(pos, 1) + min(neg, 1) + 1 }

// checkBasis refuses a --basis that is too small for so many roots.
func (s *rootFinding) checkBasis(pos, neg int) error {
	if least := leastBasis(pos, neg); s.basis > 0 && s.basis < least {
		return usagef("--basis must be at least %d for %s", least, counted(pos+neg, "root"))
	}
	return nil
}

// rootColumn is a column of the table of roots.
type rootColumn struct {
	heading string
	cell    func(root int) string
}

func valueColumn(heading, format string, values []float64) rootColumn {
	return rootColumn{heading, func(i int) string { return fmt.Sprintf(format, values[i]) }}
}

func eigenvalueColumn(heading string, values []float64) rootColumn {
	return rootColumn{heading, func(i int) string { return twelveDigits(values[i]) }}
}

// report describes a result. table holds the columns between each root's number and its residual.
func (s *rootFinding) report(res *solved, table ...rootColumn) *report {
	r := &report{
		Status: res.Status, Eigenvalues: listed(res.Values), Residuals: listed(res.Residuals), Converged: listed(res.Converged),
		ZeroModes: make([]bool, len(res.Values)), Strengths: res.OscillatorStrengths, Risk: new(number(res.Risk)),
		Objective: number(res.Objective), Feasibility: number(res.Feasibility), Iterations: res.Iterations,
		Method: string(res.Method), Preconditioner: res.Preconditioner, Products: res.Products, Calls: res.Calls,
		ModelProducts: res.ModelProducts, Reductions: res.Reductions,
		Notes:     listed(res.Notes),
		Seconds:   seconds{Setup: res.Setup.Seconds(), Solve: res.Solve.Seconds()},
		tolerance: cmp.Or(s.rstop, s.relativeTolerance()), vectors: res.vectors, wordColumns: 1,
	}
	copy(r.ZeroModes, res.ZeroMode) // which is nil for a pencil without any
	if s.risk != 0 && s.risk != 1 && s.rstop != 0 {
		r.Notes = append(r.Notes, "--rstop has skipped the test that --risk sets")
	}
	if s.below != nil {
		r.Notes = append(r.Notes, s.belowNotes(res.Result)...)
	} else if res.Status == rgd.Unverified {
		r.Notes = append(r.Notes, "the listed roots are eigenvalues, but one before the last of them may be missing; --risk 1 accepts them untested")
	}
	if s.missesAbsolute(res.Result) {
		r.Notes = append(r.Notes, fmt.Sprintf("%s: rounding errors keep a residual's norm above the absolute tolerance of %g. %s", rgd.RoundingLimit, s.absTol, bestPossible))
	} else if res.Status == rgd.RoundingLimit && len(res.Residuals) > 0 {
		r.Notes = append(r.Notes, roundingNote("the largest residual", slices.Max(res.Residuals), r.tolerance))
	}
	if s.absTol != 0 && s.tol == 0 {
		r.tolerance = 0 // The plot has relative residuals, on which the user has set no bound.
	}
	if s.below != nil && len(res.Values) == 0 {
		r.noRoots, r.vectors = noRootsLine(res.Status, *s.below), noColumns(s.rows, s.complex)
		return r
	}
	table = slices.Insert(table, 0, rootColumn{"root", func(i int) string { return strconv.Itoa(i + 1) }})
	table = append(table, valueColumn("residual", "%.1e", res.Residuals), rootColumn{"flag", func(i int) string { return s.flag(res.Result, i) }})
	r.table = make([][]string, 1+len(res.Values))
	for _, c := range table {
		r.table[0] = append(r.table[0], c.heading)
		for i := range res.Values {
			r.table[1+i] = append(r.table[1+i], c.cell(i))
		}
	}
	return r
}

// listed returns a copy that is not nil, so that JSON has an array even if it is empty.
func listed[T any](values []T) []T { return append([]T{}, values...) }

func (s *rootFinding) relativeTolerance() float64 {
	if s.absTol != 0 {
		return min(cmp.Or(s.tol, loosestResidual), loosestResidual)
	}
	return cmp.Or(s.tol, defaultResidual)
}

// missesAbsolute reports whether it is the absolute tolerance that rounding has put out of reach.
func (s *rootFinding) missesAbsolute(res *eigen.Result) bool {
	return res.Status == rgd.RoundingLimit && s.absTol != 0 &&
		!slices.ContainsFunc(res.Residuals, func(residual float64) bool { return residual > s.relativeTolerance() })
}

// flag says in one word how far root i can be trusted.
func (s *rootFinding) flag(res *eigen.Result, i int) string {
	switch {
	case !res.Converged[i]:
		return "unconverged"
	case res.ZeroMode != nil && res.ZeroMode[i]:
		return "zero-mode"
	case s.rstop == 0 && (res.AtLimit[i] || res.Residuals[i] > s.relativeTolerance()):
		return string(rgd.RoundingLimit)
	}
	return string(rgd.Converged)
}
