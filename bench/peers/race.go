package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
)

// entry is one solver at one thread count, and its runs on one problem.
type entry struct {
	solver
	threads        int // or ranks
	seconds, peaks []float64
	work           string
	residual       float64 // the worst of any root in any run
	deviation      float64 // likewise, of an eigenvalue from the expected one
}

func median(values []float64) float64 {
	sorted := slices.Sorted(slices.Values(values))
	return (sorted[len(sorted)/2] + sorted[(len(sorted)-1)/2]) / 2
}

func (e *entry) time() float64 { return median(e.seconds) }
func (e *entry) peak() float64 { return median(e.peaks) }

// race is the runs of all solvers on one problem.
type race struct {
	problem
	entries []*entry // istiefel's first; each solver's by ascending threads
}

func newRace(p problem, solvers []solver, threads []int) *race {
	r := &race{problem: p}
	for _, s := range solvers {
		counts := threads
		switch {
		case s.riemannian && (p.group == references || p.group == grids || p.group == quick):
			counts = threads[len(threads)-1:]
		case s.name != ours && !slices.Contains(p.peers, s.name):
			continue
		case s.ranks > 0:
			counts = []int{s.ranks}
		}
		for _, count := range counts {
			r.entries = append(r.entries, &entry{solver: s, threads: count})
		}
	}
	return r
}

// run lets the entries take turns, so that a change of the machine's speed meets them all.
func (r *race) run(ctx context.Context, folder string) error {
	k, m, err := r.load(ctx)
	if err != nil {
		return err
	}
	if err := os.MkdirAll(folder, 0o755); err != nil {
		return err
	}
	fileK, fileM, answer := filepath.Join(folder, "K"), filepath.Join(folder, "M"), filepath.Join(folder, "answer")
	hints, err := r.writeHints(folder)
	if err := errors.Join(err, writeMatrix(fileK, k), writeMatrix(fileM, m)); err != nil {
		return err
	}
	for range r.rounds {
		for _, e := range r.entries {
			args := []string{string(r.kind), fileK, fileM, strconv.Itoa(r.count), answer}
			if e.name != ours && !e.riemannian {
				args = append(args, hints...)
			}
			spent, err := e.run(ctx, e.threads, args...)
			if err != nil {
				return err
			}
			e.seconds, e.peaks, e.work = append(e.seconds, spent.Seconds), append(e.peaks, spent.Peak), spent.Work
			if err := errors.Join(r.check(e, k, m, answer), os.Remove(answer)); err != nil {
				return err
			}
		}
	}
	return nil
}

// writeHints returns the arguments SHIFT and NODES, and writes the latter's file.
func (r *race) writeHints(folder string) ([]string, error) {
	shift := fmt.Sprint(r.shift)
	if r.nodes == nil {
		return []string{shift, "none"}, nil
	}
	file := filepath.Join(folder, "nodes")
	return []string{shift, file}, writeFile(file, bytesOf(r.nodes()))
}

// standing returns the entry that stands for a solver, or nil: istiefel's with
// the most threads, which is its default, and a peer's fastest.
func (r *race) standing(name string) (best *entry) {
	for _, e := range r.entries {
		if e.name == name && (best == nil || name == ours || e.time() < best.time()) {
			best = e
		}
	}
	return best
}
