package reduction

import (
	"cmp"
	"math"
	"slices"

	"github.com/istiefel/istiefel/eigen/internal/problem"
	"github.com/istiefel/istiefel/sparsemat"
)

// negligible is the share of the largest weighted entry in a row of Z below which an entry is
// dropped. Overlapping constraints, as on a mortar interface, give rows that decay
// geometrically but never end. It lies so far below ε that many dropped entries add up to less.
const negligible = problem.Epsilon / 1024

// share is an entry of Z, in the column of a free unknown.
type share struct {
	unknown int32
	value   float64
}

// span sets z and free by back substitution in U, and returns the largest weighted entry of Z.
// The dropped rows are no unknowns. If mayGiveUp is set, it ends at an intolerable growth.
func (r *Reduction) span(room allowance, dropped []int, weights []float64, mayGiveUp bool) (growth float64, err error) {
	rows, identity := make([][]share, len(weights)), make([]share, len(weights))
	for i := range rows {
		identity[i] = share{int32(i), 1}
		rows[i] = identity[i : i+1]
	}
	for _, i := range dropped {
		rows[i] = nil
	}
	sum, entries := newAccumulator(len(rows)), 0
	for _, c := range slices.Backward(r.pivots) {
		if err := room.ctx.Err(); err != nil {
			return 0, err
		}
		row, largest := c.solve(rows, weights, sum)
		rows[c.pivot.column], c.reach = row, max(c.reach, len(row)+1)
		if growth = max(growth, largest); mayGiveUp && !(growth <= tolerableGrowth) {
			return growth, nil
		}
		if entries += len(row); !room.holds(entries) {
			return 0, room.blame(r.pivots)
		}
	}
	return growth, r.assemble(rows)
}

// solve returns the row of Z for c's pivot, from those of its other unknowns, and its largest weighted entry.
func (c *constraint) solve(rows [][]share, weights []float64, sum *accumulator) (row []share, largest float64) {
	defer sum.clear()
	for _, t := range c.terms {
		if t.column != c.pivot.column {
			factor := -t.value / c.pivot.value
			for _, s := range rows[t.column] {
				sum.add(s.unknown, factor*s.value, math.Abs(factor*s.value))
			}
		}
	}
	size := func(j int32) float64 { return math.Abs(sum.value(j)) * weights[j] / weights[c.pivot.column] }
	for _, j := range sum.columns {
		largest = max(largest, size(j))
	}
	for _, j := range sum.columns {
		if size(j) >= negligible*largest && sum.value(j) != 0 {
			row = append(row, share{j, sum.value(j)})
		}
	}
	return row, largest
}

// assemble sets z and free from the rows of Z. Unknowns that are tied together take the place
// of the first of them, whichever is the free one. So a node's directions stay in their order,
// by which multigrid recognizes a solid.
func (r *Reduction) assemble(rows [][]share) error {
	first, column := slices.Repeat([]int{len(rows)}, len(rows)), make([]int32, len(rows))
	r.free = nil
	for i, row := range rows {
		if len(row) == 1 {
			j := int(row[0].unknown)
			if first[j] = min(first[j], i); j == i {
				r.free = append(r.free, i)
			}
		}
	}
	slices.SortFunc(r.free, func(i, j int) int { return cmp.Compare(first[i], first[j]) })
	for s, i := range r.free {
		column[i] = int32(s)
	}
	ptr, index, value := make([]int, len(rows)+1), make([]int32, 0, len(rows)), make([]float64, 0, len(rows))
	for i, row := range rows {
		for _, s := range row {
			index, value = append(index, column[s.unknown]), append(value, s.value)
		}
		ptr[i+1] = len(index)
	}
	var err error
	r.z, err = sparsemat.NewCSR(len(rows), len(r.free), ptr, index, value)
	return err
}
