package solid

import (
	"math"
	"slices"
	"sync/atomic"

	"gonum.org/v1/gonum/floats"

	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/precond/internal/triangular"
)

// Where many entries have cancelled and were dropped, as on a uniform grid, the pattern says
// little about the nodes. But most numberings are regular, and the values can confirm that.

// numbering puts node k's unknown along an axis in row k·perNode + axis·perAxis.
type numbering struct{ perNode, perAxis int32 }

func (n numbering) node(k int32) node {
	first := k * n.perNode
	return node{first, first + n.perAxis, first + 2*n.perAxis}
}

// regularBody returns a as a body that is numbered node by node or axis by axis, if in most of
// a sample of rows that couples the axes and leaves the translations free of stress, or else nil.
func regularBody(a *kernel.CSR) *Body {
	if a.Rows%axes != 0 {
		return nil
	}
	count := int32(a.Rows / axes)
	b := &Body{a: a, axis: make([]int8, a.Rows)}
	for _, n := range []numbering{{axes, 1}, {1, count}} {
		for k := range count {
			for axis, i := range n.node(k) {
				b.axis[i] = int8(axis)
			}
		}
		if b.mostRows(func(i int32) bool { return b.couplesAxes(i) && b.balanced(i) }) {
			b.nodes = make([]node, count)
			for k := range count {
				b.nodes[k] = n.node(k)
			}
			return b
		}
	}
	return nil
}

// mostRows reports whether over half of a sample of rows have a property.
func (b *Body) mostRows(have func(i int32) bool) bool {
	votes := 0
	for i := range triangular.Sample(b.a.Rows) {
		if votes--; have(int32(i)) {
			votes += 2
		}
	}
	return votes > 0
}

func (b *Body) couplesAxes(i int32) bool {
	return slices.ContainsFunc(pattern(b.a, i), func(j int32) bool { return b.axis[j] != b.axis[i] })
}

// holdsEverywhere reports whether neither the known mates nor the values contradict a regular
// body anywhere, as they do if supports have removed only some of a node's unknowns.
func (b *Body) holdsEverywhere(near [][2]int32) bool {
	var contradicted atomic.Bool
	kernel.ForRows(len(b.nodes), 4*len(b.a.Index)/len(b.nodes), func(lo, hi int) {
		for _, n := range b.nodes[lo:hi] {
			known := near[n[0]][0] != none
			if known && near[n[0]] != [2]int32{n[1], n[2]} || !known && slices.ContainsFunc(n[:], b.seesWrongAxes) {
				contradicted.Store(true)
				return
			}
		}
	})
	return !contradicted.Load()
}

// cancelled is the share of some forces below which their sum is rounding, in a file with seven digits.
const cancelled = 1e-6

// seesWrongAxes reports whether the translations stress row i, but their sum does not. Beside a
// support the sum does too.
func (b *Body) seesWrongAxes(i int32) bool {
	force, size := b.forces(i)
	total := floats.Norm(force[:], 1)
	return total >= imbalance*size && math.Abs(floats.Sum(force[:])) < cancelled*total
}
