package main

import (
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/istiefel/istiefel/bench/internal/dataset"
)

// problem is a case on which the solvers take turns, and istiefel's targets on it.
type problem struct {
	name, group string
	model
	count  int
	want   []float64 // nil if the solvers can only be compared with each other
	rtol   float64
	peers  []string // those that can finish it in minutes
	rounds int

	overCholmod, cgOverCholmod bounds
	smaller                    string // the case that overSmaller compares with
	overSmaller                bounds
	twoThreads                 float64 // bounds the time over that on one thread, unless 0
}

// bounds are the most that ratios of time and of peak memory may be. 0 sets no target.
type bounds struct{ time, peak float64 }

// The groups of cases.
const (
	references = "references" // SuiteSparse pairs with known roots
	grids      = "grids"
	growth     = "growth" // one problem at two sizes, without peers
	many       = "many"   // a hundred roots or more
	solids     = "solids" // pencils in three dimensions
	others     = "others" // harder operators, without targets
	quick      = "quick"  // one tiny grid
)

// The targets for the time on two threads over that on one.
const (
	noSlower = 1
	faster   = 1 / 1.5
)

// listedProblems returns the cases of all groups but the references.
func listedProblems() []problem {
	direct, both := []string{cholmod}, []string{cholmod, slepc}
	return []problem{
		{name: "grid2d-30", group: quick, model: generated(lrevp, "grid2d", "30"), count: 8, rtol: 1e-9,
			peers: []string{cholmod, scipy}, rounds: 9, twoThreads: noSlower},

		{name: "grid2d-500", group: grids, model: generated(lrevp, "grid2d", "500"), count: 8, rtol: 1e-9,
			peers: direct, rounds: 3, overCholmod: bounds{time: 0.2, peak: 1}, cgOverCholmod: bounds{time: 0.7, peak: 1.5}, twoThreads: faster},
		{name: "grid3d-64", group: grids, model: generated(lrevp, "grid3d", "64"), count: 8, rtol: 1e-9,
			peers: direct, rounds: 1, overCholmod: bounds{time: 0.25, peak: 0.5}, cgOverCholmod: bounds{time: 0.25, peak: 0.25}, twoThreads: faster},

		{name: "grid3d-47", group: growth, model: generated(lrevp, "grid3d", "47"), count: 8, rtol: 1e-9,
			rounds: 3, twoThreads: faster},
		{name: "grid3d-101", group: growth, model: generated(lrevp, "grid3d", "101"), count: 8, rtol: 1e-9,
			rounds: 3, smaller: "grid3d-47", overSmaller: bounds{time: 15, peak: 12}, twoThreads: faster},

		{name: "bcsstk21-100", group: many, model: paperPair(), count: 100, rtol: 1e-8,
			peers: direct, rounds: 5, overCholmod: bounds{time: 0.8}, twoThreads: noSlower},
		{name: "bcsstk21-400", group: many, model: paperPair(), count: 400, rtol: 1e-8,
			peers: direct, rounds: 3, overCholmod: bounds{time: 1}, twoThreads: noSlower},
		{name: "grid2d-200-256", group: many, model: generated(lrevp, "grid2d", "200"), count: 256, rtol: 1e-9,
			peers: direct, rounds: 1, overCholmod: bounds{time: 0.4, peak: 1}, twoThreads: noSlower},

		{name: "solid-10", group: solids, model: clampedSolid(60, 24, 24), count: 10, rtol: 1e-9,
			peers: both, rounds: 1, overCholmod: bounds{time: 0.3, peak: 0.5}, twoThreads: noSlower},
		{name: "solid-100", group: solids, model: clampedSolid(60, 24, 24), count: 100, rtol: 1e-9,
			peers: direct, rounds: 1, overCholmod: bounds{time: 0.3}, twoThreads: noSlower},
		{name: "free-solid-16", group: solids, model: freeSolid(40, 20, 20), count: 16, rtol: 1e-9,
			peers: direct, rounds: 3, overCholmod: bounds{time: 0.45}, twoThreads: noSlower},
		{name: "slab-10", group: solids, model: clampedSolid(120, 120, 2), count: 10, rtol: illConditioned,
			peers: direct, rounds: 3, overCholmod: bounds{time: 0.4, peak: 1}, twoThreads: noSlower},
		{name: "cube-pencil-8", group: solids, model: laplacianPencil(64), count: 8, want: laplacianRoots(64, 8), rtol: 1e-9,
			peers: []string{slepc}, rounds: 3, twoThreads: noSlower},

		{name: "anisotropic-8", group: others, model: generated(lrevp, "anisotropic", "40"), count: 8, rtol: 1e-9, peers: direct, rounds: 3},
		{name: "contrast-8", group: others, model: generated(lrevp, "contrast", "40"), count: 8, rtol: illConditioned, peers: direct, rounds: 3},
		{name: "plate-8", group: others, model: generated(pencil, "plate", "200"), count: 8, rtol: illConditioned, peers: direct, rounds: 3},
		// The peers factor K, which is singular here, and no shift of an LREVP keeps it sparse.
		{name: "condensate-8", group: others, model: condensate(32), count: 8, rtol: 1e-9, rounds: 3},
	}
}

// illConditioned is the agreement asked where ‖K‖ is some 1e8 times K's lowest
// eigenvalue, which rounding then moves by up to 1e8·ε of itself.
const illConditioned = 1e-7

// referenceProblems returns the LREVPs of the reference data.
func referenceProblems() ([]problem, error) {
	pairs, err := dataset.Pairs()
	var all []problem
	for _, p := range pairs {
		stem, _, _ := strings.Cut(path.Base(p.K), ".")
		all = append(all, problem{
			name: fmt.Sprint(stem, "-", len(p.Eigenvalues)), group: references, model: model{kind: lrevp, load: p.Load},
			count: len(p.Eigenvalues), want: p.Eigenvalues, rtol: p.Rtol, peers: []string{cholmod, scipy}, rounds: 9, twoThreads: noSlower,
		})
	}
	if err == nil {
		all[0].overCholmod, all[0].cgOverCholmod = bounds{time: 0.5, peak: 1.7}, bounds{time: 1.5} // the paper's case
	}
	return all, err
}

// chooseProblems returns the problems that the words name, alone or by group.
func chooseProblems(words []string) ([]problem, error) {
	all, err := referenceProblems()
	all = append(all, listedProblems()...)
	var names, groups []string
	for _, p := range all {
		names, groups = append(names, p.name), append(groups, p.group)
	}
	for _, word := range words {
		if slices.Contains(names, word) || slices.Contains(groups, word) {
			continue
		}
		unknown := fmt.Errorf("no case %q: choose from %s, or the groups %s",
			word, strings.Join(names, ", "), strings.Join(slices.Compact(groups), ", "))
		if err != nil {
			return nil, fmt.Errorf("%w; the group %s is missing: %w", unknown, references, err)
		}
		return nil, unknown
	}
	return slices.DeleteFunc(all, func(p problem) bool {
		return !slices.Contains(words, p.name) && !slices.Contains(words, p.group)
	}), nil
}
