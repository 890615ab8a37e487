package solid

import (
	"iter"
	"slices"

	"github.com/istiefel/istiefel/internal/kernel/single"
)

// strength is the share of the norm of a node's largest tile from which another is strong.
// It parts materials of very unlike stiffness. A larger one makes aggregates so ragged that
// the denser coarse matrix costs more than the cycles that it saves.
const strength = 0.08

// coupling returns the size of a tile: its squared Frobenius norm.
func coupling(t *single.Tile) float32 {
	v := &t.Value
	return v[0]*v[0] + v[1]*v[1] + v[2]*v[2] + (v[3]*v[3] + v[4]*v[4] + v[5]*v[5]) + (v[6]*v[6] + v[7]*v[7] + v[8]*v[8])
}

// neighbours yields each tile that joins node i to another.
func (l *level) neighbours(i int32) iter.Seq[*single.Tile] {
	return func(f func(*single.Tile) bool) {
		for _, row := range [...][]single.Tile{l.lower.Row(int(i)), l.upper.Row(int(i))} {
			for p := range row {
				if !f(&row[p]) {
					return
				}
			}
		}
	}
}

// aggregate makes a group of each node whose strong neighbours are all free, visiting
// them in the given order, and lets each other node join its strongest neighbour's group.
// A node without neighbours is left to the smoother.
func (l *level) aggregate(traversal []int32) [][]int32 {
	of := slices.Repeat([]int32{none}, l.nodes())
	var groups [][]int32
	for _, i := range traversal {
		if of[i] != none {
			continue
		}
		if members := l.freeNeighbourhood(i, of); len(members) > 1 {
			for _, j := range members {
				of[j] = int32(len(groups))
			}
			groups = append(groups, members)
		}
	}
	for i := range int32(len(of)) {
		if of[i] != none {
			continue
		}
		best, strongest := int32(none), float32(0)
		for t := range l.neighbours(i) {
			if size := coupling(t); of[t.Col] != none && size > strongest {
				best, strongest = of[t.Col], size
			}
		}
		if best != none {
			groups[best] = append(groups[best], i)
		}
	}
	return groups
}

// freeNeighbourhood returns i and its strong neighbours, or nil if one is taken.
func (l *level) freeNeighbourhood(i int32, of []int32) []int32 {
	var largest, taken float32
	for t := range l.neighbours(i) {
		size := coupling(t)
		if largest = max(largest, size); of[t.Col] != none {
			taken = max(taken, size)
		}
	}
	floor := strength * strength * largest
	if taken > floor {
		return nil
	}
	members := []int32{i}
	for t := range l.neighbours(i) {
		if coupling(t) > floor {
			members = append(members, t.Col)
		}
	}
	return members
}
