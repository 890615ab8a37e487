package main

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/istiefel/istiefel/eigen"
	"github.com/istiefel/istiefel/internal/plan"
	"github.com/istiefel/istiefel/rgd"
)

// rootFinding is what the LREVP and pencils share.
type rootFinding struct {
	solving
	constraints               operand
	maxProducts, block, basis int
	risk, zeroTol             float64
	// below, unless nil, asks for all roots below it. A count of roots is then a cap, or 0.
	below *float64

	// rows is the length of a vector.
	rows int
}

const defaultResidual = 1e-8

func (s *rootFinding) define(cmd *cobra.Command, p problem) *cobra.Command {
	s.constraints.role = "--constraints"
	s.method = choice{"subspace", []string{"subspace", "bb", "cg", "newton"}}
	section(cmd, "Problem", func(f *pflag.FlagSet) {
		f.Var(fraction(&s.zeroTol, 1e-3), "zero-tol", "relative curvature that counts as a zero mode (default 2e-14)")
		f.Var(file(&s.constraints.spec), "constraints", "the --vectors of an earlier run: find the roots that come next")
	})
	s.solving.define(cmd, p, "bound on each root's residual (default 1e-8)")
	section(cmd, "Solver", func(f *pflag.FlagSet) {
		f.Var(count(&s.block, 1), "block", "most columns in one product with a matrix")
		f.Var(count(&s.basis, 1), "basis", "most columns in the basis: a smaller one takes less memory and more products")
	})
	section(cmd, "Stopping", func(f *pflag.FlagSet) {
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

// options returns those for so many roots of each type, whose vectors have sides·size.n rows.
func (s *rootFinding) options(size order, sides, pos, neg int) (*eigen.Options, error) {
	roots, types := pos+neg, max(min(pos, 1)+min(neg, 1), 1)
	o := &eigen.Options{
		Method: eigen.Method(s.method.word), Tolerance: cmp.Or(s.tol, defaultResidual), GradientRatio: s.rstop,
		MaxIterations: s.maxIter, MaxProducts: s.maxProducts, Seed: s.seed,
		Risk: s.risk, ZeroTolerance: s.zeroTol, Block: s.block, Basis: s.basis, Below: s.below,
		Callback: s.watcher(func(p rgd.Progress) string {
			if s.below != nil {
				return progressBelow(p, *s.below)
			}
			if s.rstop > 0 {
				return fmt.Sprintf("gradient ratio %.1e", p.GradientRatio)
			}
			return fmt.Sprintf("residual %.1e, %d of %d converged", p.Residual, p.Converged, roots)
		}),
	}
	var err error
	if o.Start, err = s.start.vectors(order{n: sides * size.n}); err != nil {
		return nil, err
	}
	if o.Constraints, err = s.constraints.vectors(order{n: sides * size.n}); err != nil {
		return nil, err
	}
	s.rows = sides * size.n
	if s.below != nil {
		roots = 1 // A cap says nothing about how many there are.
	}
	task := fmt.Sprintf("finding %s of a problem with %d rows", counted(roots, "root"), size.n)
	request := plan.Request{Regime: s.regime(), Roots: roots, Types: types, Sides: sides, Rows: size.n, Block: s.block, Basis: s.basis}
	o.Precond, err = s.preconditioner(size, task, searchBytes(o, request))
	if tooLarge, ok := errors.AsType[*tooLargeError](err); ok && o.Method == eigen.Subspace {
		tooLarge.remedy = "; a smaller --basis takes less"
	}
	return o, err
}

// regime foresees that of the search. Where memory is short, auto has no room for a factor.
func (s *rootFinding) regime() plan.Regime {
	switch {
	case slices.ContainsFunc(s.operands, func(o *operand) bool { return o.role == "--gaps" }):
		return plan.Dear
	case s.kind.word == "cholesky":
		return plan.Factored
	}
	return plan.Cheap
}

// searchBytes estimates a method's memory. More roots than rows take none: they are another error.
func searchBytes(o *eigen.Options, request plan.Request) float64 {
	request.Gaps, request.Recurs = request.Regime == plan.Dear, o.GradientRatio == 0
	if o.Start != nil {
		_, request.Given = o.Start.Dims()
	}
	if o.Method != eigen.Subspace {
		request.Method = rgd.Method(o.Method)
	}
	switch {
	case request.Roots > request.Rows:
		return 0
	case o.Method == eigen.BB && o.GradientRatio > 0:
		return request.PaperBytes()
	}
	return request.Bytes()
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

// report describes a result. The table has the columns between each root's number and its residual.
func (s *rootFinding) report(res *eigen.Result, columns ...rootColumn) *report {
	r := &report{
		Status: res.Status, Eigenvalues: listed(res.Values), Residuals: listed(res.Residuals), Converged: listed(res.Converged),
		ZeroModes: make([]bool, len(res.Values)), Strengths: res.OscillatorStrengths, Risk: new(number(res.Risk)),
		Objective: number(res.Objective), Feasibility: number(res.Feasibility), Iterations: res.Iterations,
		Method: string(res.Method), Preconditioner: res.Preconditioner, Products: res.Products, Calls: res.Calls, Reductions: res.Reductions,
		Notes:     listed(res.Notes),
		Seconds:   seconds{Setup: res.Setup.Seconds(), Solve: res.Solve.Seconds()},
		tolerance: cmp.Or(s.rstop, s.tol, defaultResidual), vectors: res.Vectors,
	}
	copy(r.ZeroModes, res.ZeroMode) // which is nil for a pencil without any
	if s.risk != 0 && s.risk != 1 && s.rstop != 0 {
		r.Notes = append(r.Notes, "--rstop has skipped the test that --risk sets")
	}
	if s.below != nil {
		r.Notes = append(r.Notes, s.belowNotes(res)...)
	} else if res.Status == rgd.Unverified {
		r.Notes = append(r.Notes, "the listed roots are eigenvalues, but one before the last of them may be missing; --risk 1 accepts them untested")
	}
	if res.Status == rgd.RoundingLimit {
		r.Notes = append(r.Notes, roundingNote("the largest residual", slices.Max(res.Residuals), r.tolerance))
	}
	if s.below != nil && len(res.Values) == 0 {
		r.noRoots, r.vectors = noRootsLine(res.Status, *s.below), noColumns(s.rows)
		return r
	}
	columns = slices.Insert(columns, 0, rootColumn{"root", func(i int) string { return strconv.Itoa(i + 1) }})
	columns = append(columns, valueColumn("residual", "%.1e", res.Residuals), rootColumn{"flag", func(i int) string { return s.flag(res, i) }})
	r.table = make([][]string, 1+len(res.Values))
	for _, c := range columns {
		r.table[0] = append(r.table[0], c.heading)
		for i := range res.Values {
			r.table[1+i] = append(r.table[1+i], c.cell(i))
		}
	}
	return r
}

// listed returns a copy that is not nil, so that JSON has an array even if it is empty.
func listed[T any](values []T) []T { return append([]T{}, values...) }

// flag says in one word how far root i can be trusted.
func (s *rootFinding) flag(res *eigen.Result, i int) string {
	switch {
	case !res.Converged[i]:
		return "unconverged"
	case res.ZeroMode != nil && res.ZeroMode[i]:
		return "zero-mode"
	case s.rstop == 0 && res.Residuals[i] > cmp.Or(s.tol, defaultResidual):
		return string(rgd.RoundingLimit)
	}
	return string(rgd.Converged)
}
