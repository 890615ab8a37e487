package main

import (
	"fmt"

	"github.com/istiefel/istiefel/eigen"
	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/rgd"
)

// checkBelow refuses the shared flags that cannot serve --below. The number of roots is not
// known yet, so --basis needs room for one only, and the solver reports if they outgrow it.
func (s *rootFinding) checkBelow() error {
	switch least := leastBasis(1, 0); {
	case s.rstop != 0:
		return usagef("--rstop cannot tell which roots lie below a bound: with --below, give --tol")
	case s.basis > 0 && s.basis < least:
		return usagef("--basis must be at least %d, plus the number of roots that --below finds", least)
	}
	return nil
}

// progressBelow describes an iterate of a search for all roots below the bound. Each Ritz
// value lies above its root, so at least as many roots as Ritz values lie below the bound.
func progressBelow(p rgd.Progress, bound float64) string {
	found := 0
	for _, value := range rootsOf(p).Values {
		if value < bound {
			found++
		}
	}
	return fmt.Sprintf("residual %.1e, %d of %d or more converged", p.Residual, min(p.Converged, found), found)
}

func succeeded(status rgd.Status) bool { return status == rgd.Converged || status == rgd.RoundingLimit }

// noRootsLine stands in for an empty table. Only a solve that has succeeded shows that no root exists.
func noRootsLine(status rgd.Status, bound float64) string {
	if succeeded(status) {
		return fmt.Sprintf("no roots below %v", bound)
	}
	return fmt.Sprintf("the solve ended before it found a root below %v", bound)
}

// noColumns returns the vectors of a result without roots.
func noColumns(rows int, isComplex bool) columns {
	empty := kernel.Dense(kernel.Block{Rows: rows})
	if isComplex {
		return columns{empty, empty}
	}
	return columns{re: empty}
}

// belowNotes says why the result may lack roots below the bound, if it may.
func (s *rootFinding) belowNotes(res *eigen.Result) []string {
	switch {
	case res.Status == rgd.Unverified:
		return []string{fmt.Sprintf("any listed roots are eigenvalues, but one below %v may be missing; --risk 1 accepts them untested", *s.below)}
	case !succeeded(res.Status):
		return []string{fmt.Sprintf("the solve did not finish: more roots may lie below %v", *s.below)}
	}
	return nil
}
