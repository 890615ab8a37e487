// Command response prints, as Markdown, what Tamm-Dancoff, complex and modelled problems cost:
// their calls and columns beside the project's targets, and the time of a stored complex problem
// over that of its doubled real form.
//
//	go run ./bench/response [-seeds N] [-rows N] [-roots N] [-reps N] [FOLDER...]
//
// A folder holds gaps.npy, Casida's A.npy and B.npy or else K.npy and M.npy, and perhaps modelA.npy
// and modelB.npy. The default is the stable systems under ISTIEFEL_DATA. Each is solved for 6 roots
// with gaps, to the residual 1e-5 at the default risk, and must agree with a solve by factorization.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"strconv"

	"gonum.org/v1/gonum/floats"

	"github.com/istiefel/istiefel/bench/internal/dataset"
	"github.com/istiefel/istiefel/bench/internal/report"
	"github.com/istiefel/istiefel/eigen"
)

// The values' error is about the square of the tolerance over a gap, and agreement allows for a small one.
const roots, tolerance, agreement = 6, 1e-5, 1e-6

func main() { report.Main(run) }

// study is one kind of problem. Its targets, unless 0, bound the geometric means over the systems.
type study struct {
	name              string
	operands          int
	complex, modelled bool
	calls, columns    float64
}

func studies() []study {
	return []study{
		{"Tamm-Dancoff", 1, false, false, 14, 70},
		{"complex", 2, true, false, 14, 80},
		{"complex Tamm-Dancoff", 1, true, false, 14, 75},
		{"with the model", 2, false, true, 8, 48},
		{"Tamm-Dancoff with the model", 1, false, true, 8, 48},
	}
}

func run(ctx context.Context, args []string, out io.Writer) error {
	flags := flag.NewFlagSet("response", flag.ContinueOnError)
	seeds := flags.Uint64("seeds", 10, "seeds for each system")
	rows, count := flags.Int("rows", 5000, "rows of the stored problem"), flags.Int("roots", 100, "its roots")
	reps := flags.Int("reps", 5, "timed runs of it, or 0 to leave it out")
	if err := flags.Parse(args); err != nil {
		return err
	}
	if *seeds == 0 || *reps < 0 || *rows < 1 {
		return errors.New("-seeds and -rows must be at least 1, and -reps at least 0")
	}
	systems, err := loadSystems(ctx, flags.Args())
	if err != nil {
		return err
	}
	report.Header(out, "Problem", "System", "n", "Calls", "Columns", "Model's columns", "Target")
	for _, s := range studies() {
		if err := s.print(ctx, out, systems, *seeds); err != nil {
			return err
		}
	}
	if *reps == 0 {
		return nil
	}
	return timeStored(ctx, out, *rows, *count, *reps)
}

func loadSystems(ctx context.Context, folders []string) (systems []*system, err error) {
	if len(folders) == 0 {
		root, err := dataset.Path(".")
		if err != nil {
			return nil, fmt.Errorf("no folder is given, and %w", err)
		}
		for _, name := range []string{"response/water", "response/na2", "response/silane", "functionals/butadiene", "functionals/furan",
			"functionals/no2", "functionals/h2s", "functionals/silicon"} {
			folders = append(folders, filepath.Join(root, name))
		}
	}
	for _, folder := range folders {
		s, err := loadSystem(ctx, folder)
		if err != nil {
			return nil, err
		}
		systems = append(systems, s)
	}
	return systems, nil
}

// print gives a row to each system of the study's kind, and one to their geometric mean.
func (s study) print(ctx context.Context, out io.Writer, systems []*system, seeds uint64) error {
	var logs [3]float64
	count := 0
	for _, sys := range systems {
		if sys.complex() != s.complex || s.modelled && sys.model == nil {
			continue
		}
		means, err := s.measure(ctx, sys, seeds)
		if err != nil {
			return fmt.Errorf("%s, %s: %w", s.name, sys.name, err)
		}
		s.row(out, sys.name, strconv.Itoa(len(sys.gaps)), means, "")
		for i, mean := range means {
			logs[i] += math.Log(mean)
		}
		count++
	}
	if count > 0 {
		for i := range logs {
			logs[i] = math.Exp(logs[i] / float64(count))
		}
		s.row(out, "geometric mean", "", logs, fmt.Sprintf("%g/%g, %s", s.calls, s.columns, report.Verdict(logs[0] <= s.calls && logs[1] <= s.columns)))
	}
	return nil
}

func (s study) row(out io.Writer, name, rows string, means [3]float64, target string) {
	model := ""
	if s.modelled {
		model = fmt.Sprintf("%.0f", means[2])
	}
	report.Row(out, s.name, name, rows, fmt.Sprintf("%.1f", means[0]), fmt.Sprintf("%.0f", means[1]), model, target)
}

// measure returns the mean calls and columns of the busier operator, and the columns of the model's.
func (s study) measure(ctx context.Context, sys *system, seeds uint64) (means [3]float64, err error) {
	want, err := sys.solve(ctx, s.operands, false, roots, eigen.Options{})
	if err != nil {
		return means, err
	}
	for seed := range seeds {
		r, err := sys.solve(ctx, s.operands, s.modelled, roots, eigen.Options{Gaps: sys.gaps, Tolerance: tolerance, Seed: seed})
		if err != nil {
			return means, err
		}
		if !floats.EqualApprox(r.Values, want.Values, agreement) {
			return means, fmt.Errorf("seed %d gives %v, and a factorization %v", seed, r.Values, want.Values)
		}
		for i, counts := range []map[string]int{r.Calls, r.Products, r.ModelProducts} {
			means[i] += float64(max(counts["A"], counts["K"], counts["M"])) / float64(seeds)
		}
	}
	return means, nil
}
