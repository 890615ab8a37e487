package solid

import (
	"slices"

	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/precond/internal/triangular"
)

// The unknowns of one node, its mates, couple to the same nodes. So their rows have the
// same pattern, or, where entries have cancelled and were dropped, the most alike.

// none stands for an unknown that a node lacks.
const none = -1

// longestRow bounds the rows that a search for mates reads, since it takes the square of
// their length. A vertex of 27-node hexahedra has 375 entries.
const longestRow = 512

func pattern(a *kernel.CSR, i int32) []int32 { return a.Index[a.Ptr[i]:a.Ptr[i+1]] }

// mateSearch finds the rows that are most like a given one.
type mateSearch struct {
	a *kernel.CSR
	// axis, unless nil, rules out the rows that have the same one.
	axis []int8
	// shared[j] - base is the number of columns that row j shares with the row in hand,
	// if that is positive. Raising base clears all counts.
	shared     []uint32
	base       uint32
	candidates []int32
}

func newMateSearch(a *kernel.CSR, axis []int8) *mateSearch {
	return &mateSearch{a: a, axis: axis, shared: make([]uint32, a.Rows)}
}

// nearest returns the two other rows whose patterns have the largest Jaccard index with
// that of row i, the better one first. Only rows with half of its columns count.
func (s *mateSearch) nearest(i int32) [2]int32 {
	best, own := [2]int32{none, none}, pattern(s.a, i)
	if len(own) > longestRow {
		return best
	}
	if s.base += longestRow; s.base+longestRow < longestRow {
		clear(s.shared)
		s.base = 0
	}
	shared, base, candidates := s.shared, s.base, s.candidates[:0]
	half := base + uint32(len(own)+1)/2
	for _, k := range own {
		// By symmetry, these are the rows that have column k.
		if rows := pattern(s.a, k); len(rows) <= longestRow {
			for _, j := range rows {
				count := max(shared[j], base) + 1
				if shared[j] = count; count == half {
					candidates = append(candidates, j)
				}
			}
		}
	}
	s.candidates = candidates
	var index [2]float64
	for _, j := range candidates {
		both := int(shared[j] - base)
		switch jaccard := float64(both) / float64(len(own)+len(pattern(s.a, j))-both); {
		case j == i || s.axis != nil && s.axis[j] == s.axis[i]:
		case jaccard > index[0]:
			best, index = [2]int32{j, best[0]}, [2]float64{jaccard, index[0]}
		case jaccard > index[1]:
			best[1], index[1] = j, jaccard
		}
	}
	return best
}

// nodeOf returns the unknowns of row i's node, ascending and then none: three rows that
// each have the other two as their nearest, or two that are each other's nearest, or i alone.
func nodeOf(i int32, nearest func(int32) [2]int32) node {
	near := nearest(i)
	j, k := near[0], near[1]
	if j == none {
		return node{i, none, none}
	}
	of := nearest(j)
	are := func(pair [2]int32, p, q int32) bool { return pair == [2]int32{p, q} || pair == [2]int32{q, p} }
	switch {
	case k != none && are(of, i, k) && are(nearest(k), i, j):
		triple := node{i, j, k}
		slices.Sort(triple[:])
		return triple
	case of[0] == i:
		return node{min(i, j), max(i, j), none}
	}
	return node{i, none, none}
}

// hasTriples reports whether a quarter of a sample of rows belong to nodes of three unknowns.
func hasTriples(a *kernel.CSR) bool {
	const every = 8 // of the sample; some thirty rows suffice
	search, seen, votes := newMateSearch(a, nil), 0, 0
	for i := range triangular.Sample(a.Rows) {
		if seen++; seen%every != 0 {
			continue
		}
		if votes--; nodeOf(int32(i), search.nearest).full() {
			votes += 4
		}
	}
	return votes > 0
}

// findNodes divides the rows into nodes, in the order of their first unknowns. It searches
// for the mates of the rows that are not yet in a node of three, and records them in near.
// axis may be nil.
func findNodes(a *kernel.CSR, near [][2]int32, axis []int8) []node {
	known := func(j int32) [2]int32 { return near[j] }
	var open []int32
	for i := range int32(a.Rows) {
		if !nodeOf(i, known).full() {
			open = append(open, i)
		}
	}
	tasks := min(kernel.Threads(), len(open))
	kernel.Parallel(tasks, func(t int) {
		search := newMateSearch(a, axis)
		for _, i := range open[len(open)*t/tasks : len(open)*(t+1)/tasks] {
			near[i] = search.nearest(i)
		}
	})
	nodes := make([]node, 0, a.Rows/len(node{}))
	for i := range int32(a.Rows) {
		if n := nodeOf(i, known); n[0] == i {
			nodes = append(nodes, n)
		}
	}
	return nodes
}

// equalTriples returns each row's mates if the rows with its pattern make up whole nodes,
// and otherwise none. That takes a small part of the time of a search. Patterns are
// compared by a 64-bit hash alone, since a wrong node costs only speed.
func equalTriples(a *kernel.CSR) [][2]int32 {
	hashes, near := make([]uint64, a.Rows), slices.Repeat([][2]int32{{none, none}}, a.Rows)
	kernel.ForRows(a.Rows, len(a.Index)/a.Rows, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			var sum uint64
			for _, j := range pattern(a, int32(i)) {
				h := uint64(j+1) * 0x9e3779b97f4a7c15
				sum += h * (h >> 32)
			}
			hashes[i] = sum
		}
	})
	var equal []int32
	for i := range int32(a.Rows) {
		if near[i][1] != none {
			continue
		}
		// Rows with one pattern have each other's diagonal entries in it.
		equal = equal[:0]
		for _, j := range pattern(a, i) {
			if hashes[j] == hashes[i] {
				equal = append(equal, j)
			}
		}
		if len(equal)%axes == 0 {
			setMates(near, equal)
		}
	}
	return near
}

// setMates divides ascending rows of one pattern into nodes. There are several if they lie in
// the same elements, as at the surface of a quadratic mesh. Unless the rows come in runs of
// three, they are taken to be numbered axis by axis.
func setMates(near [][2]int32, rows []int32) {
	count := int32(len(rows) / axes)
	order := numbering{axes, 1}
	for run := range slices.Chunk(rows, axes) {
		if run[axes-1]-run[0] != axes-1 {
			order = numbering{1, count}
		}
	}
	for k := range count {
		at := order.node(k)
		p, q, r := rows[at[0]], rows[at[1]], rows[at[2]]
		near[p], near[q], near[r] = [2]int32{q, r}, [2]int32{p, r}, [2]int32{p, q}
	}
}
