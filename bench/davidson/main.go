// Command davidson compares istiefel with Davidson's method on response matrices, by
// the calls and columns that they spend and the roots that they miss, and prints Markdown.
//
//	go run ./bench/davidson [-seeds N] [FOLDER...]
//
// A folder holds gaps.npy, and either K.npy and M.npy or Casida's A.npy and B.npy, for
// which K = A - B and M = A + B. The default is every such folder under ISTIEFEL_DATA.
// A dense solve gives the true roots; unstable and complex problems are left out.
//
// Both solvers get products and the gaps only, and stop at residual 1e-5. istiefel runs
// at its default risk, where a missed root is an error, and at Risk 1, which skips the
// completeness test.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/istiefel/istiefel/bench/internal/dataset"
	"github.com/istiefel/istiefel/bench/internal/report"
	"github.com/istiefel/istiefel/eigen"
	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/loaders"
)

const tolerance = 1e-5

// study is one table: the solves for first to last roots. Its targets, unless 0, bound the
// geometric means over the molecules of istiefel's calls and columns at the default risk.
type study struct {
	first, last    int
	calls, columns float64
}

func studies() []study {
	return []study{{6, 6, 14, 75}, {20, 20, 11, 165}, {50, 50, 10, 0}, {1, 12, 0, 0}}
}

func main() { report.Main(run) }

// tally sums up solves.
type tally struct {
	solves, calls, columns int
	missed, faulty         int // roots, and solves that missed any
}

func (t *tally) add(mol *molecule, o outcome) {
	missed := mol.missed(o.values)
	t.solves, t.calls, t.columns = t.solves+1, t.calls+o.calls, t.columns+o.columns
	t.missed, t.faulty = t.missed+missed, t.faulty+min(missed, 1)
}

func (t *tally) mean() cost {
	return cost{float64(t.calls) / float64(t.solves), float64(t.columns) / float64(t.solves)}
}

func (t *tally) cells() []string {
	missed := "0"
	if t.missed > 0 {
		missed = fmt.Sprintf("%d, in %d of %d solves", t.missed, t.faulty, t.solves)
	}
	return t.mean().cells(missed)
}

// cost is a mean over solves.
type cost struct{ calls, columns float64 }

func (c cost) cells(missed string) []string {
	return []string{fmt.Sprintf("%.1f", c.calls), fmt.Sprintf("%.0f", c.columns), missed}
}

// The solvers, in the order of a table's columns.
const (
	theirs   = iota // Davidson's method
	ours            // istiefel at the default risk
	untested        // istiefel at Risk 1
	solvers
)

// comparison is each solver's tally on one molecule.
type comparison [solvers]tally

func geometricMean(all []comparison, solver int) cost {
	var logs cost
	for _, c := range all {
		mean := c[solver].mean()
		logs.calls += math.Log(mean.calls)
		logs.columns += math.Log(mean.columns)
	}
	return cost{math.Exp(logs.calls / float64(len(all))), math.Exp(logs.columns / float64(len(all)))}
}

func istiefel(ctx context.Context, mol *molecule, count int, risk float64, seed uint64) (outcome, error) {
	k, m := linop.NewCounting(linop.NewDense(mol.k)), linop.NewCounting(linop.NewDense(mol.m))
	r, err := eigen.LREVP(ctx, k, m, count, &eigen.Options{Gaps: mol.gaps, Tolerance: tolerance, Risk: risk, Seed: seed})
	if err != nil {
		return outcome{}, err
	}
	return outcome{r.Values, max(k.Calls(), m.Calls()), max(k.Columns(), m.Columns())}, nil
}

// compare solves for the study's numbers of roots, as far as the molecule has them.
func compare(ctx context.Context, mol *molecule, s study, seeds uint64) (c comparison, err error) {
	for count := s.first; count <= min(s.last, len(mol.gaps)); count++ {
		o, err := davidson(mol, count, tolerance)
		if err != nil {
			return c, fmt.Errorf("%s, k = %d: %w", mol.name, count, err)
		}
		c[theirs].add(mol, o)
		for seed := range seeds {
			for i, risk := range []float64{0, 1} {
				o, err := istiefel(ctx, mol, count, risk, seed)
				if err != nil {
					return c, fmt.Errorf("%s, k = %d, Risk %g, seed %d: %w", mol.name, count, risk, seed, err)
				}
				c[ours+i].add(mol, o)
			}
		}
	}
	return c, nil
}

func run(ctx context.Context, args []string, out io.Writer) error {
	flags := flag.NewFlagSet("davidson", flag.ContinueOnError)
	seeds := flags.Uint64("seeds", 20, "seeds of istiefel for each number of roots")
	if err := flags.Parse(args); err != nil {
		return err
	}
	if *seeds == 0 {
		return errors.New("-seeds must be at least 1")
	}
	fmt.Fprintf(out, "Calls and columns are those of the busier of K and M, checks included, as means over the solves. "+
		"The residual is %g. Davidson starts on the max(k, %d) smallest gaps; istiefel runs on %d seeds.\n", tolerance, startGaps, *seeds)
	molecules, err := loadAll(ctx, flags.Args(), out)
	if err != nil {
		return err
	}
	for _, s := range studies() {
		err = errors.Join(err, table(ctx, out, molecules, s, *seeds))
	}
	return err
}

// table prints a study of those molecules that have enough roots.
func table(ctx context.Context, out io.Writer, molecules []*molecule, s study, seeds uint64) (misses error) {
	molecules = slices.DeleteFunc(slices.Clone(molecules), func(mol *molecule) bool { return len(mol.gaps) < s.first })
	if len(molecules) == 0 {
		return nil
	}
	title := fmt.Sprintf("k = %d", s.first)
	if s.first < s.last {
		title += fmt.Sprintf(" to %d", s.last)
	}
	report.Header(out, title, "n", "Davidson: calls", "columns", "missed roots",
		"istiefel: calls", "columns", "missed roots", "Risk 1: calls", "columns", "missed roots")
	var all []comparison
	for _, mol := range molecules {
		c, err := compare(ctx, mol, s, seeds)
		if err != nil {
			return errors.Join(misses, err)
		}
		all = append(all, c)
		report.Row(out, slices.Concat([]string{mol.name, strconv.Itoa(len(mol.gaps))}, c[theirs].cells(), c[ours].cells(), c[untested].cells())...)
		if c[ours].missed > 0 {
			misses = errors.Join(misses, fmt.Errorf("%s, %s: istiefel missed %d roots", mol.name, title, c[ours].missed))
		}
	}
	means := []string{"geometric mean", ""}
	for solver := range solvers {
		means = append(means, geometricMean(all, solver).cells("")...)
	}
	report.Row(out, means...)
	if verdicts := s.verdicts(geometricMean(all, ours)); verdicts != "" {
		fmt.Fprintf(out, "\nTargets for %s: %s.\n", title, verdicts)
	}
	return misses
}

// verdicts says of each of the study's targets whether the mean meets it.
func (s study) verdicts(mean cost) string {
	var parts []string
	add := func(unit string, target, got float64) {
		if target > 0 {
			parts = append(parts, fmt.Sprintf("at most %g %s, %s (%.1f)", target, unit, report.Verdict(got <= target), got))
		}
	}
	add("calls", s.calls, mean.calls)
	add("columns", s.columns, mean.columns)
	return strings.Join(parts, "; ")
}

// loadAll leaves out, with a note, a molecule that has an imaginary root or complex matrices.
func loadAll(ctx context.Context, folders []string, out io.Writer) (molecules []*molecule, err error) {
	if len(folders) == 0 {
		root, err := dataset.Path(".")
		if err != nil {
			return nil, fmt.Errorf("no folder is given, and %w", err)
		}
		if folders, err = discover(root); err != nil {
			return nil, fmt.Errorf("%s: %w", root, err)
		}
	}
	for _, folder := range folders {
		switch mol, err := loadMolecule(ctx, folder); {
		case errors.Is(err, errUnstable):
			fmt.Fprintf(out, "%s is left out: %v.\n", filepath.Base(folder), err)
		case errors.Is(err, loaders.ErrUnsupported) && strings.Contains(err.Error(), "complex data"):
			fmt.Fprintf(out, "%s is left out: its matrices are complex.\n", filepath.Base(folder))
		case err != nil:
			return nil, err
		default:
			molecules = append(molecules, mol)
		}
	}
	if len(molecules) == 0 {
		return nil, errors.New("found no stable molecule: a folder with gaps.npy, and real K.npy and M.npy or A.npy and B.npy")
	}
	return molecules, nil
}
