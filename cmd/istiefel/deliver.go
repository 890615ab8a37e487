package main

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/cmd/istiefel/internal/chart"
	"github.com/istiefel/istiefel/internal/atomicfile"
	"github.com/istiefel/istiefel/rgd"
)

// deliver writes the files and prints the report. stop is the reason, if any,
// for which the solve ended early. One failure to write loses nothing else.
func (s *solving) deliver(r *report, stop error) error {
	s.live.show("writing the results")
	unwritten := s.writeFiles(r)
	if r.noRoots != "" && unwritten == nil {
		r.Notes = append(r.Notes, s.emptyFileNotes()...)
	}
	if stop != nil && r.noRoots == "" {
		stop = fmt.Errorf("%w%s", stop, s.howToResume(unwritten))
	}
	if s.tol != 0 && s.rstop != 0 {
		r.Notes = append(r.Notes, "--rstop has replaced the test that --tol sets")
	}
	if err := errors.Join(stop, unwritten); err != nil {
		r.Error = err.Error()
	}
	r.Notes, s.notes, s.warnings = append(slices.Insert(r.Notes, 0, s.notes...), s.warnings...), nil, nil
	unprinted := s.print(r)
	s.remark("note", r.Notes)
	return errors.Join(stop, unwritten, unprinted)
}

func (s *solving) howToResume(unwritten error) string {
	switch {
	case unwritten != nil:
		return ""
	case s.vectors == "":
		return "; with --vectors FILE, a later --start FILE resumes such a run"
	}
	return "; resume with --start " + s.vectors
}

// emptyFileNotes names the files that a result without roots has left without columns. They
// are written all the same, so that those of an earlier run cannot pass for this one's.
func (s *solving) emptyFileNotes() (notes []string) {
	for _, file := range []struct{ what, path string }{{"vectors", s.vectors}, {"amplitudes", s.amplitudes}} {
		if file.path != "" {
			notes = append(notes, fmt.Sprintf("without roots there are no %s to write: %s holds a matrix with no columns", file.what, file.path))
		}
	}
	return notes
}

func (s *solving) writeFiles(r *report) error {
	var errs []error
	if s.vectors != "" {
		errs = append(errs, r.vectors.save(s.vectors))
	}
	if s.amplitudes != "" {
		errs = append(errs, r.amplitudes.save(s.amplitudes))
	}
	if s.history != "" {
		errs = append(errs, atomicfile.Write(s.history, func(w io.Writer) error { return writeHistory(w, s.iterates, len(r.Eigenvalues)) }))
	}
	if s.plot != "" {
		errs = append(errs, chart.Save(s.plot, s.convergence(r), r.spectrum))
	}
	if err := errors.Join(errs...); err != nil {
		return writeError{err}
	}
	return nil
}

// writeHistory writes a line for each iterate, which ends with the value and the residual of
// each of so many roots, or of as many as any iterate has. The fields that one lacks are empty.
func writeHistory(to io.Writer, iterates []rgd.Progress, roots int) error {
	for _, p := range iterates {
		roots = max(roots, len(rootsOf(p).Values))
	}
	w := bufio.NewWriter(to)
	fmt.Fprint(w, "iteration,objective,residual,gradient_ratio,converged,feasibility,step,products,seconds")
	for i := range roots {
		fmt.Fprintf(w, ",value_%d,residual_%[1]d", i+1)
	}
	fmt.Fprintln(w)
	for _, p := range iterates {
		fmt.Fprintf(w, "%d,%v,%v,%v,%d,%v,%v,%d,%.6f",
			p.Iteration, p.Objective, p.Residual, p.GradientRatio, p.Converged, p.Feasibility, p.Step, p.Products, p.Elapsed.Seconds())
		seen := rootsOf(p)
		for i, value := range seen.Values {
			fmt.Fprintf(w, ",%v,%v", value, seen.Residuals[i])
		}
		fmt.Fprintln(w, strings.Repeat(",,", roots-len(seen.Values)))
	}
	return w.Flush()
}

// rootsOf returns an iterate's roots, of which a least-squares problem has none.
func rootsOf(p rgd.Progress) *rgd.Roots { return cmp.Or(p.Roots, &rgd.Roots{}) }

func (s *solving) convergence(r *report) chart.Convergence {
	return chart.Convergence{Title: r.outcome(), Iterates: s.iterates, Tolerance: r.tolerance}
}

const bestPossible = "The result is as accurate as double precision allows for these matrices"

// roundingNote explains the status RoundingLimit, where what has ended at the value reached.
func roundingNote(what string, reached, tolerance float64) string {
	return fmt.Sprintf("%s: rounding errors keep %s at %.1e, above the tolerance of %g. %s", rgd.RoundingLimit, what, reached, tolerance, bestPossible)
}

func column(values []float64) *mat.Dense { return mat.NewDense(len(values), 1, values) }
