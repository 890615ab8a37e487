package main

import (
	"encoding/csv"
	"fmt"
	"maps"
	"math"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// coupledGaps returns the files of K = diag(gaps), and of the M that also couples the last two.
func coupledGaps(gaps []float64, coupling float64) map[string]string {
	n := len(gaps)
	var list, diagonal strings.Builder
	for i, gap := range gaps {
		fmt.Fprintf(&list, "%v;", gap)
		fmt.Fprintf(&diagonal, ";%d %[1]d %v", i+1, gap)
	}
	return map[string]string{
		"gaps": list.String(),
		"k":    fmt.Sprintf("%ssymmetric;%d %[2]d %[2]d%s", coordinate, n, &diagonal),
		"m":    fmt.Sprintf("%ssymmetric;%d %[2]d %d%s;%[2]d %[5]d %v", coordinate, n, n+1, &diagonal, n-1, coupling),
	}
}

// Two gaps a with the coupling r²/a - a have the root r, far below them.
func TestFindsARootThatTheGapsHide(t *testing.T) {
	gaps := append(floats.Span(make([]float64, 298), 0.3, 3), 3, 3)
	inFolder(t, coupledGaps(gaps, 0.295*0.295/3-3))
	r := ask(t, 0, "lrevp k m -k 3 --gaps gaps --tol 1e-5")
	if near(t, r.Eigenvalues, 1e-8, 0.295, gaps[0], gaps[1]); *r.Risk > 1e-4 {
		t.Errorf("the risk is %g", *r.Risk)
	}
}

func TestFindsAnInstabilityThatTheGapsHide(t *testing.T) {
	gaps := floats.Span(make([]float64, 1500), 0, 1)
	for i, even := range gaps {
		gaps[i] = 0.3 + math.Sqrt(even)
	}
	inFolder(t, coupledGaps(append(gaps, 6, 7), -math.Sqrt(6.01*7.01)))
	r := ask(t, 3, "lrevp k m -k 5 --gaps gaps --tol 1e-5")
	if r.Status != "unstable" || r.Operator != "M" || len(r.Direction) != 1502 {
		t.Fatalf("got %s of %s: %s", r.Status, r.Operator, r.Error)
	}
	x := mat.NewVecDense(1502, r.Direction)
	if curvature := mat.Inner(x, readMatrix(t, "m"), x); !(curvature < 0) {
		t.Errorf("the direction has the curvature %g", curvature)
	}
}

// tridiagProblems returns the commands of an LREVP and of a pencil whose roots are tridiagRoots(n, k).
func tridiagProblems(n, k int) []string {
	return []string{tridiagPair(n, k), fmt.Sprintf("pencil gallery:tridiag:%d gallery:identity:%[1]d --pos %d ", n, k)}
}

func TestRisk(t *testing.T) {
	for _, line := range tridiagProblems(300, 3) {
		for flags, most := range map[string]float64{"": 1e-4, "--risk 1e-12": 1e-12, "--method cg": 1e-4} {
			r := ask(t, 0, line+flags)
			if near(t, r.Eigenvalues, 1e-9, tridiagRoots(300, 3)...); !(*r.Risk >= 0 && *r.Risk <= most) {
				t.Errorf("%s%s: the risk is %g", line, flags, *r.Risk)
			}
			contains(t, invoke(t, 0, line+flags).stdout, fmt.Sprintf("\nrisk         %.1e", *r.Risk))
		}
		for _, flags := range []string{"--risk 1", "--rstop 1e-6", "--rstop 1e-6 --method bb", "--rstop 1e-6 --risk 1e-6"} {
			if r := ask(t, 0, line+flags); *r.Risk != 1 {
				t.Errorf("%s%s: the risk is %g", line, flags, *r.Risk)
			}
		}
		o := invoke(t, 0, line+"--rstop 1e-6 --risk 1e-6")
		contains(t, o.stdout, "\nrisk         1 (")
		contains(t, o.stderr, "--rstop has skipped")
	}
}

func TestUnverified(t *testing.T) {
	inFolder(t, nil)
	for _, line := range tridiagProblems(100, 2) {
		line += "--precond none --risk 1e-12 "
		needed := slices.Max(slices.Collect(maps.Values(ask(t, 0, line).Products)))
		// With stored matrices the test comes after the roots have converged.
		limited := fmt.Sprint(line, "--vectors x.npy --max-products ", needed-1)
		r := ask(t, 1, limited)
		if r.Status != "unverified" || slices.Contains(r.Converged, false) || *r.Risk <= 1e-12 || *r.Risk > 1 {
			t.Errorf("%s: %+v", limited, r)
		}
		near(t, r.Eigenvalues, 1e-9, tridiagRoots(100, 2)...)
		o := invoke(t, 1, limited)
		contains(t, o.stdout, "status       unverified", "  converged\n")
		contains(t, o.stderr, "roots converged", "limit on products", "--risk 1", "--start x.npy")
		if text := o.stdout + o.stderr; strings.Contains(text, "unconverged") || strings.Contains(text, "without converging") {
			t.Errorf("the roots have converged, but:\n%s", text)
		}
		near(t, ask(t, 0, line+"--start x.npy").Eigenvalues, 1e-9, tridiagRoots(100, 2)...)
	}
}

func TestBlockAndCalls(t *testing.T) {
	for _, line := range tridiagProblems(200, 6) {
		for _, block := range []int{1, 2, 200} {
			r := ask(t, 0, line+"--block", fmt.Sprint(block))
			near(t, r.Eigenvalues, 1e-9, tridiagRoots(200, 6)...)
			for name, columns := range r.Products {
				if calls := r.Calls[name]; calls > columns || calls*block < columns || (calls == columns) != (block == 1) {
					t.Errorf("%s--block %d: %s has %d columns in %d calls", line, block, name, columns, calls)
				}
			}
		}
	}
	calls := ask(t, 0, tridiagPair(200, 6)).Calls
	contains(t, invoke(t, 0, tridiagPair(200, 6)).stdout, fmt.Sprintf("\ncalls        K %d, M %d\n", calls["K"], calls["M"]))
	r := ask(t, 0, "lsq gallery:lehmer:4 gallery:minij:4 --constraint gallery:identity:4 --pos 4")
	if r.Risk != nil || r.Calls["A"] == 0 || r.Calls["G"] == 0 || r.Calls["G"] >= r.Products["G"] {
		t.Errorf("lsq gave %+v", r)
	}
}

func TestSmallestBasis(t *testing.T) {
	for _, line := range tridiagProblems(200, 3) {
		near(t, ask(t, 0, line+"--basis 5").Eigenvalues, 1e-9, tridiagRoots(200, 3)...)
	}
	// M = I and A = diag(1, ..., 10, -10, ..., -1).
	near(t, ask(t, 0, "pencil gallery:identity:20 gallery:ramp:20 --pos 1 --neg 1 --basis 5").Eigenvalues, 1e-9, 0.1, -0.1)
}

func TestMemoryEstimateFollowsTheBasis(t *testing.T) {
	// A column of the basis takes 1.6 MB, so the default one does not fit.
	defer debug.SetMemoryLimit(debug.SetMemoryLimit(65e6))
	const line = "lrevp gallery:identity:1e5 gallery:identity:1e5 -k 1 "
	for _, flags := range []string{"", "--basis 100"} {
		if r := ask(t, 2, line+flags); r.Status != "too-large" {
			t.Errorf("%s: %+v", flags, r)
		}
	}
	near(t, ask(t, 0, line+"--basis 3").Eigenvalues, 1e-12, 1)
}

// readHistory returns the headings and the numbers of h.csv. An empty field is NaN.
func readHistory(t *testing.T) (headings string, lines [][]float64) {
	t.Helper()
	records, err := csv.NewReader(strings.NewReader(readText(t, "h.csv"))).ReadAll()
	must(t, err)
	for _, record := range records[1:] {
		line := slices.Repeat([]float64{math.NaN()}, len(record))
		for i, field := range record {
			if field != "" {
				line[i], err = strconv.ParseFloat(field, 64)
				must(t, err)
			}
		}
		lines = append(lines, line)
	}
	return strings.Join(records[0], ","), lines
}

const commonHeadings = "iteration,objective,residual,gradient_ratio,converged,feasibility,step,products,seconds"

// byRoot splits the end of a history's line.
func byRoot(line []float64) (values, residuals []float64) {
	for pair := range slices.Chunk(line[strings.Count(commonHeadings, ",")+1:], 2) {
		values, residuals = append(values, pair[0]), append(residuals, pair[1])
	}
	return values, residuals
}

func TestHistoryHasEachRootFromTheStart(t *testing.T) {
	const n, k = 300, 20
	inFolder(t, nil)
	spectrum, want := tridiagRoots(n, n), commonHeadings
	for i := range k {
		want += fmt.Sprintf(",value_%d,residual_%[1]d", i+1)
	}
	for _, command := range tridiagProblems(n, k) {
		r := ask(t, 0, command+"--history h.csv")
		headings, lines := readHistory(t)
		if headings != want || len(lines) != r.Iterations+1 {
			t.Fatalf("%d iterations gave %d lines of %s", r.Iterations, len(lines), headings)
		}
		for iteration, line := range lines {
			values, residuals := byRoot(line)
			near(t, line[:3], 1e-12, float64(iteration), floats.Sum(values), slices.Max(residuals))
			for i, value := range values {
				// Both problems are symmetric in the Euclidean norm, so an eigenvalue lies within the
				// residual's norm of each Ritz value. Rounding adds a few ε·‖T‖.
				distance := math.Inf(1)
				for _, root := range spectrum {
					distance = min(distance, math.Abs(root-value))
				}
				placeholder := residuals[i] == 0 || math.IsInf(residuals[i], 0) || i > 0 && residuals[i] == residuals[i-1]
				if placeholder || !(distance <= residuals[i]*value+1e-14) {
					t.Errorf("%s: at iteration %d, root %d is %g with the residual %g", command, iteration, i+1, value, residuals[i])
				}
			}
		}
		values, residuals := byRoot(lines[r.Iterations])
		near(t, values, 1e-9, spectrum[:k]...)
		near(t, residuals, 0, r.Residuals...)
	}
}

func TestHistoryKeepsEachRootInItsColumn(t *testing.T) {
	const n = 50
	path := fmt.Sprintf("%ssymmetric;%d %[2]d %d;1 1 1", coordinate, n, 2*n-1)
	for i := 2; i <= n; i++ {
		path += fmt.Sprintf(";%d %[1]d %d;%[1]d %[3]d -1", i, 2-i/n, i-1)
	}
	inFolder(t, map[string]string{"path": path})
	invoke(t, 0, "lrevp path gallery:identity:50 -k 3 --history h.csv")
	_, lines := readHistory(t)
	values, _ := byRoot(lines[len(lines)-1])
	near(t, values, 1e-9, 0, 2*math.Sin(math.Pi/(2*n)), 2*math.Sin(math.Pi/n))

	invoke(t, 0, "lsq gallery:lehmer:4 gallery:minij:4 --constraint gallery:identity:4 --pos 4 --history h.csv")
	if headings, _ := readHistory(t); headings != commonHeadings {
		t.Errorf("lsq has the columns %s", headings)
	}
}
