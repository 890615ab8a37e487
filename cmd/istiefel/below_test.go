package main

import (
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/istiefel/istiefel/loaders"
	"github.com/istiefel/istiefel/rgd"
)

// tridiagBelow returns the commands of an LREVP and of a pencil with a bound that lies above
// count roots of tridiag(-1, 2, -1), each with its flag for a cap.
func tridiagBelow(n, count int) map[string]string {
	roots := append([]float64{0}, tridiagRoots(n, count+1)...)
	bound := (roots[count] + roots[count+1]) / 2
	return map[string]string{
		fmt.Sprintf("lrevp gallery:tridiag:%d gallery:tridiag:%[1]d --below %v ", n, bound):   "-k",
		fmt.Sprintf("pencil gallery:tridiag:%d gallery:identity:%[1]d --below %v ", n, bound): "--pos",
	}
}

func TestBelow(t *testing.T) {
	inFolder(t, nil)
	for line := range tridiagBelow(100, 7) {
		for _, flags := range []string{"", "--method cg", "--precond none", "--basis 10"} {
			r := ask(t, 0, line+"--vectors x.npy "+flags)
			near(t, r.Eigenvalues, 1e-9, tridiagRoots(100, 7)...)
			if _, cols := readMatrix(t, "x.npy").Dims(); cols != 7 || *r.Risk > 1e-4 {
				t.Errorf("%s%s: %d vectors, %+v", line, flags, cols, r)
			}
		}
		near(t, ask(t, 0, line+"--constraints x.npy").Eigenvalues, 0)
		contains(t, ask(t, 2, line+"--basis 6").Error, "basis of 6 columns is too small")
	}
}

func TestBelowIsInTheUnitsOfTheMatrices(t *testing.T) {
	inFolder(t, coupledGaps([]float64{0.25, 0.5, 2, 3}, 0))
	near(t, ask(t, 0, "lrevp k m --below 1 --ev").Eigenvalues, 1e-12, 0.25, 0.5)
}

// M = I and A = diag(1, ..., 10, -10, ..., -1) have the roots ±1/10, ..., ±1.
func TestBelowListsPositiveTypeOnly(t *testing.T) {
	const line = "pencil gallery:identity:20 gallery:ramp:20 --below "
	if out := invoke(t, 0, line+"5").stdout; strings.Count(out, " + ") != 10 || strings.Contains(out, " - ") {
		t.Errorf("want 10 roots of positive type:\n%s", out)
	}
	contains(t, invoke(t, 0, line+"-0.5").stdout, "no roots below -0.5\n")
}

func TestBelowWithACap(t *testing.T) {
	for line, flag := range tridiagBelow(100, 7) {
		for _, most := range []int{1, 3, 7, 8, 1e12} {
			r := ask(t, 0, fmt.Sprint(line, flag, " ", most, " --basis 20"))
			near(t, r.Eigenvalues, 1e-9, tridiagRoots(100, min(most, 7))...)
			if noted := strings.Count(strings.Join(r.Notes, "\n"), "more roots may lie below"); noted > 1 || (noted == 1) != (most <= 7) {
				t.Errorf("%s%s %d: the notes are %q", line, flag, most, r.Notes)
			}
		}
	}
	if r := ask(t, 0, tridiagPair(4, 4)+"--below 9"); len(r.Eigenvalues) != 4 || len(r.Notes) > 0 {
		t.Errorf("a cap that leaves no root out gives %+v", r)
	}
}

func TestNoRootsBelow(t *testing.T) {
	for line := range tridiagBelow(3, 0) {
		inFolder(t, map[string]string{"dipole": "1;2;3", "x.npy": "old", "a.mtx": "old", "p.svg": "old", "h.csv": "old"})
		line += "--vectors x.npy --plot p.svg --history h.csv "
		lists, files := []string{"eigenvalues", "residuals", "converged", "zero_modes"}, map[string]int{"x.npy": 3}
		if strings.HasPrefix(line, "lrevp") {
			line += "--ev --dipole dipole --amplitudes a.mtx "
			lists, files = append(lists, "eigenvalues_ev", "oscillator_strengths"), map[string]int{"x.npy": 6, "a.mtx": 6}
			contains(t, invoke(t, 0, line).stderr, "no spectrum")
		}
		o := invoke(t, 0, line)
		contains(t, o.stdout, "no roots below 0.29", "status       converged")
		for name, want := range files {
			contains(t, o.stderr, name+" holds a matrix with no columns")
			m, err := loaders.Load(t.Context(), name, nil)
			must(t, err)
			if rows, cols := m.Dims(); rows != want || cols != 0 {
				t.Errorf("%s is %d x %d", name, rows, cols)
			}
		}
		contains(t, readText(t, "p.svg"), "</svg>")
		contains(t, readText(t, "h.csv"), commonHeadings)

		var keys map[string]json.RawMessage
		must(t, json.Unmarshal([]byte(invoke(t, 0, line+"--json").stdout), &keys))
		for _, key := range lists {
			if string(keys[key]) != "[]" {
				t.Errorf("%s: %s is %q", line, key, keys[key])
			}
		}
	}
}

func TestAnEarlyStopDoesNotRuleRootsOut(t *testing.T) {
	for line := range tridiagBelow(2000, 0) {
		o := invoke(t, 1, line+"--method bb --precond none --max-iter 1")
		contains(t, o.stdout, "the solve ended before it found a root below")
		if contains(t, o.stderr, "more roots may lie below"); strings.Contains(o.stderr, "--start") {
			t.Errorf("there is nothing to resume from:\n%s", o.stderr)
		}
	}
}

func TestHistoryOfAGrowingCount(t *testing.T) {
	inFolder(t, nil)
	for line := range tridiagBelow(300, 20) {
		invoke(t, 0, line+"--precond jacobi --history h.csv --plot p.svg")
		_, lines := readHistory(t) // which wants lines of equal length
		first, _ := byRoot(lines[0])
		last, _ := byRoot(lines[len(lines)-1])
		if near(t, last, 1e-9, tridiagRoots(300, 21)...); !slices.ContainsFunc(first, math.IsNaN) {
			t.Errorf("%s: the start has all the roots, %v", line, first)
		}
	}
}

func TestProgressLeavesOutTheRootBeyondTheBound(t *testing.T) {
	p := rgd.Progress{Converged: 3, Roots: &rgd.Roots{Values: []float64{1, 2, 3}}}
	contains(t, progressBelow(p, 2.5), "2 of 2 or more converged")
}

// The files do not exist, so each refusal comes before any is read.
func TestBadBelow(t *testing.T) {
	inFolder(t, nil)
	cases := []refusal{
		{"lrevp k m", "bad-flags", "--below"},
		{"pencil m a", "bad-flags", "--below"},
		{"lrevp k m --below 0", "bad-flags", "--below must be above 0"},
		{"lrevp k m --below -1 -k 2", "bad-flags", "--below must be above 0"},
		{"pencil m a --below 1 --neg 1", "bad-flags", "--neg"},
		{"lsq g b --constraint a --pos 1 --below 1", "bad-flags", "--below"},
	}
	for _, command := range []string{"lrevp k m --below ", "pencil m a --below "} {
		for flags, words := range map[string]string{
			"nan": "finite", "inf": "finite", "1e999": "finite", "3eV": "finite", "1 --rstop 1e-6": "--rstop", "1 --basis 2": "--basis must be at least 3",
		} {
			cases = append(cases, refusal{command + flags, "bad-flags", words})
		}
	}
	refuse(t, 2, cases)
}
