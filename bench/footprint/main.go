//go:build linux

// Command footprint compares the estimate by which istiefel refuses a solve with the peak memory
// of that solve, for every method, and prints both as Markdown.
//
//	go run ./bench/footprint [-side N] [-roots LIST] [-cases REGEXP]
//
// It builds the command and runs each case twice: with a GOMEMLIMIT that gets it refused, and
// without. The estimate leaves out the preconditioner, which has its own budget, so the cases
// have ones that take next to no memory. Eigenproblems run to their end, since Newton's equations and
// the completeness test take theirs late. Least squares is stopped after a few steps.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"

	"github.com/istiefel/istiefel/bench/internal/report"
	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/loaders"
)

// allowed is the estimate's target: its relative error.
const allowed = 0.25

func main() { report.Main(run) }

// solve is one command line, and the bytes that its matrices take.
type solve struct {
	name, line string
	matrices   int
}

// solves returns those for k columns on a cubic grid. right names the file of an n x k matrix.
func solves(side, k int, right string) []solve {
	const gridRow, diagonalRow = 92, 20 // bytes
	n := side * side * side
	grid := fmt.Sprintf("gallery:grid3d-k:%d ", side)
	lrevp := fmt.Sprintf("lrevp %s gallery:grid3d-m:%d -k %d --precond jacobi ", grid, side, k)
	pencil := fmt.Sprintf("pencil %s gallery:identity:%d --pos %d --precond jacobi ", grid, n, k)
	lsq := fmt.Sprintf("lsq %s %s --constraint gallery:identity:%d --pos %d --precond jacobi ", grid, right, n, k)
	all := []solve{
		{"lrevp, subspace, exact metric", fmt.Sprintf("lrevp gallery:ramp:%d:0 gallery:identity:%d -k %d --precond cholesky", n, n, k), 2 * diagonalRow * n},
		{"pencil, subspace, exact metric", fmt.Sprintf("pencil gallery:ramp:%d:0 gallery:identity:%d --pos %d --precond cholesky", n, n, k), 2 * diagonalRow * n},
		{"lrevp, subspace", lrevp + "--tol 1e-4", 2 * gridRow * n},
		{"pencil, subspace", pencil + "--tol 1e-4", (gridRow + diagonalRow) * n},
	}
	for _, method := range []string{"bb", "cg", "newton"} {
		all = append(all, solve{"lrevp, " + method, lrevp + "--tol 1e-4 --method " + method, 2 * gridRow * n},
			solve{"pencil, " + method, pencil + "--tol 1e-4 --method " + method, (gridRow + diagonalRow) * n},
			solve{"lsq, " + method, lsq + "--max-iter 4 --method " + method, (gridRow + diagonalRow + 8*k) * n})
	}
	return all
}

func run(ctx context.Context, args []string, out io.Writer) error {
	flags := flag.NewFlagSet("footprint", flag.ContinueOnError)
	side := flags.Int("side", 50, "points along the cubic grid's edge")
	roots := flags.String("roots", "2,8,32", "numbers of roots or columns")
	cases := flags.String("cases", "", "regular expression for the names of the solves to run, such as ^lsq")
	if err := flags.Parse(args); err != nil {
		return err
	}
	chosen, err := regexp.Compile(*cases)
	if err != nil {
		return fmt.Errorf("-cases: %w", err)
	}
	unwanted := func(s solve) bool { return !chosen.MatchString(s.name) }
	if len(slices.DeleteFunc(solves(1, 1, ""), unwanted)) == 0 {
		return fmt.Errorf("-cases: no solve's name matches %q", *cases)
	}
	folder, err := os.MkdirTemp("", "istiefel-footprint-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(folder)
	program := filepath.Join(folder, "istiefel")
	if output, err := exec.CommandContext(ctx, "go", "build", "-o", program, "github.com/istiefel/istiefel/cmd/istiefel").CombinedOutput(); err != nil {
		return fmt.Errorf("building the command: %w: %s", err, output)
	}
	report.Header(out, "Solve", "k", "Estimate", "Peak RSS", "Ratio", "Within 25%")
	for word := range strings.SplitSeq(*roots, ",") {
		k, err := strconv.Atoi(word)
		if err != nil || k < 1 || *side < 1 {
			return errors.New("-side and each of -roots must be positive whole numbers")
		}
		right := kernel.New(*side**side**side, k)
		kernel.Random(right, 1, 0, 0)
		if err := loaders.Save(filepath.Join(folder, "B.npy"), kernel.Dense(right)); err != nil {
			return err
		}
		for _, s := range slices.DeleteFunc(solves(*side, k, "B.npy"), unwanted) {
			estimate, peak, err := s.measure(ctx, program)
			if err != nil {
				return fmt.Errorf("%s: %w", s.name, err)
			}
			report.Row(out, s.name, word, fmt.Sprintf("%.0f MB", estimate/1e6), fmt.Sprintf("%.0f MB", peak/1e6),
				fmt.Sprintf("%.2f", estimate/peak), report.Verdict(math.Abs(estimate/peak-1) <= allowed))
		}
	}
	return nil
}

var refusal = regexp.MustCompile(`needs about ([0-9.]+) ([MG])B of memory`)

// measure returns the bytes that the refusal names, and those that the solve takes.
func (s solve) measure(ctx context.Context, program string) (estimate, peak float64, err error) {
	command := func(env ...string) *exec.Cmd {
		c := exec.CommandContext(ctx, program, strings.Fields(s.line)...)
		c.Dir, c.Env = filepath.Dir(program), append(os.Environ(), env...)
		return c
	}
	// A matrix may take half of the limit.
	output, _ := command(fmt.Sprint("GOMEMLIMIT=", 2*s.matrices)).CombinedOutput()
	found := refusal.FindSubmatch(output)
	if found == nil {
		return 0, 0, fmt.Errorf("no refusal in %q", output)
	}
	if estimate, err = strconv.ParseFloat(string(found[1]), 64); err != nil {
		return 0, 0, err
	}
	free := command()
	if output, err := free.CombinedOutput(); err != nil && free.ProcessState.ExitCode() != 1 { // 1 is a limit
		return 0, 0, fmt.Errorf("%w: %s", err, output)
	}
	unit := map[string]float64{"M": 1e6, "G": 1e9}[string(found[2])]
	return estimate * unit, 1024 * float64(free.ProcessState.SysUsage().(*syscall.Rusage).Maxrss), nil
}
