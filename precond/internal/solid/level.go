package solid

import (
	"math"
	"slices"
	"sync/atomic"

	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/kernel/single"
	"github.com/istiefel/istiefel/internal/memory"
	"github.com/istiefel/istiefel/precond/internal/triangular"
)

// parallelStages lets the nodes between the threads' runs be shared out again.
const parallelStages = 3

// level is the body's matrix A in tiles, as C·G·A·Gᵀ·Cᵀ = ω·I - lower - upper. The gather
// G orders the nodes and scales to a unit diagonal, and the block-diagonal C is √ω times the
// inverse Cholesky factor of each node's own tile. A node that lacks unknowns is filled up
// with copies of its first, which C keeps out of the matrix.
type level struct {
	triangular.Schedule
	gather       single.Gather
	enter, leave *single.Tiled // C, and Cᵀ with the copies restored
	lower, upper *single.Tiled
}

func (l *level) nodes() int { return l.upper.Rows }

func (l *level) entries() int { return axes * axes * (l.nodes() + 2*len(l.upper.Tiles)) }

func (l *level) bytes() int64 {
	return l.enter.Bytes() + l.leave.Bytes() + l.lower.Bytes() + l.upper.Bytes() + 12*int64(len(l.gather.Order))
}

// square is a tile in double precision.
type square [axes][axes]float64

// tiling is the state in which a body becomes a level.
type tiling struct {
	*Body
	level
	graph *kernel.CSR // the pattern of the tiles, without values
	plan  *triangular.Plan
	// traversal lists the nodes' positions in an order that keeps neighbours close.
	traversal []int32
	// place is 4·(the position of a row's node) + (its place in the node).
	place []uint32
	scale []float64 // of each row
	// pinned marks the rows that a penalty holds in place.
	pinned []bool
	// factors holds each node's part of C·G, by position.
	factors []square
	// translations has the three of them as its first columns, in the level's coordinates.
	translations single.Block
}

// newTiling orders the nodes.
func newTiling(b *Body) *tiling {
	t := &tiling{Body: b, place: make([]uint32, b.a.Rows)}
	for k, n := range b.nodes {
		t.setPlaces(k, n)
	}
	t.graph = t.nodeGraph()
	t.traversal = triangular.Traversal(t.graph)
	t.plan = triangular.NewPlan(t.graph, t.traversal, parallelStages)
	t.Schedule = t.plan.Schedule
	for k, i := range t.plan.Order {
		t.setPlaces(k, b.nodes[i])
		t.traversal[k] = t.plan.Position[t.traversal[k]]
	}
	return t
}

// peakBytes estimates the memory of the set-up and of a cycle on eight columns, without the
// coarse solver's. For each tile that is the tile, its share of the transfers and the coarse
// matrix, and the graph; for each node it is mostly blocks.
func (t *tiling) peakBytes() int64 {
	return 96*int64(len(t.graph.Index)) + int64(1200+100*min(kernel.Threads(), maxTasks))*int64(t.graph.Rows)
}

// fill builds the level, and reports whether each node's own tile is positive definite.
func (t *tiling) fill() bool {
	diagonal := triangular.Diagonal(t.a)
	t.pinned = pinnedRows(t.a, diagonal)
	t.scale = triangular.InverseRoots(diagonal)
	if !t.factorNodes() {
		return false
	}
	t.fillUpper()
	t.lower = t.upper.Transpose()
	t.translations = t.lift(axes, func(i int32, axis int) float64 {
		if int(t.axis[i]) == axis {
			return 1
		}
		return 0
	})
	return true
}

// penalty is the ratio of a diagonal entry to the other magnitudes in its row, above which a
// spring holds the unknown in place. A row that is free to translate has at most 1.
const penalty = 2

// pinnedRows marks the unknowns that smooth motions leave at rest, and that the smoother
// solves by itself. Weighted by their diagonal, they would make up all of a coarse vector.
func pinnedRows(a *kernel.CSR, diagonal []float64) []bool {
	pinned := make([]bool, a.Rows)
	kernel.ForRows(a.Rows, len(a.Index)/a.Rows, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			room := diagonal[i] / penalty
			for p := a.Ptr[i]; p < a.Ptr[i+1] && room > 0; p++ {
				if int(a.Index[p]) != i {
					room -= math.Abs(a.Value[p])
				}
			}
			pinned[i] = room > 0
		}
	})
	return pinned
}

// clearPinned sets the pinned unknowns of b to 0. The smoother alone would leave so much of
// them in a sample that, times a large penalty, it outweighs all other forces.
func (t *tiling) clearPinned(b single.Block) {
	for i, at := range t.place {
		if t.pinned[i] {
			clear(b.Data[(axes*int(at/4)+int(at%4))*b.Width:][:b.Width])
		}
	}
}

// lift returns so many motions, given by their entries, in the level's coordinates. Each is
// 0 at the pinned unknowns, and scaled into the range of single precision.
func (t *tiling) lift(cols int, given func(i int32, c int) float64) single.Block {
	entry := func(i int32, c int) float64 {
		if t.pinned[i] {
			return 0
		}
		return given(i, c)
	}
	b := newBlock(len(t.factors), single.WidthFor(cols))
	var peak single.Columns
	for i, scale := range t.scale {
		for c := range cols {
			peak[c] = max(peak[c], math.Abs(entry(int32(i), c))/scale, math.SmallestNonzeroFloat64)
		}
	}
	kernel.ForRows(len(t.factors), 30*cols, func(lo, hi int) {
		for k := lo; k < hi; k++ {
			f, n := &t.factors[k], t.Body.nodes[t.plan.Order[k]]
			for c := range cols {
				var y [axes]float64 // solves fᵀ·y = x
				for r := axes - 1; r >= 0; r-- {
					if n[r] != none {
						y[r] = (entry(n[r], c)/peak[c] - f[1][r]*y[1] - f[2][r]*y[2]) / f[r][r]
						b.Data[(axes*k+r)*b.Width+c] = float32(y[r])
					}
				}
			}
		}
	})
	return b
}

func (t *tiling) setPlaces(position int, n node) {
	for r, i := range n {
		if i != none {
			t.place[i] = uint32(4*position + r)
		}
	}
}

func (t *tiling) nodeGraph() *kernel.CSR {
	n := len(t.Body.nodes)
	g, parts := &kernel.CSR{Rows: n, Cols: n, Ptr: make([]int, n+1)}, make([][]int32, kernel.Threads())
	kernel.Parallel(len(parts), func(part int) {
		lo, hi := n*part/len(parts), n*(part+1)/len(parts)
		last, list := make([]int32, n), make([]int32, 0, len(t.a.Index)/(axes*(axes-1)*len(parts)))
		for k := lo; k < hi; k++ {
			start, previous := len(list), []int32(nil)
			for _, i := range t.Body.nodes[k] {
				if i == none || slices.Equal(pattern(t.a, i), previous) {
					continue
				}
				previous = pattern(t.a, i)
				for _, j := range previous {
					if other := t.place[j] / 4; last[other] != int32(k+1) {
						last[other], list = int32(k+1), append(list, int32(other))
					}
				}
			}
			g.Ptr[k+1] = len(list) - start
		}
		parts[part] = list
	})
	for k := range n {
		g.Ptr[k+1] += g.Ptr[k]
	}
	g.Index = slices.Concat(parts...)
	return g
}

func blockDiagonal(nodes int) *single.Tiled {
	counts := slices.Repeat([]uint32{1}, nodes+1)
	counts[0] = 0
	m := single.NewTiled(counts, nodes)
	for k := range m.Tiles {
		m.Tiles[k].Col = int32(k)
	}
	return m
}

// factorNodes sets the gather and C, and reports whether that exists.
func (t *tiling) factorNodes() bool {
	count := len(t.plan.Order)
	t.gather = single.Gather{Order: make([]int32, axes*count), Scale: make([]float64, axes*count), Repeats: axes*count - t.a.Rows}
	t.enter, t.leave, t.factors = blockDiagonal(count), blockDiagonal(count), memory.Large[square](count)
	var failed atomic.Bool
	kernel.ForRows(count, 200, func(lo, hi int) {
		for k := lo; k < hi; k++ {
			if !t.factorNode(k) {
				failed.Store(true)
			}
		}
	})
	return !failed.Load()
}

// ownTile returns the scaled entries within node k, and the identity for unknowns that it lacks.
func (t *tiling) ownTile(k int) (own square) {
	for r, i := range t.Body.nodes[t.plan.Order[k]] {
		if i == none {
			own[r][r] = 1
			continue
		}
		for _, j := range t.Body.nodes[t.plan.Order[k]][:r+1] {
			if p, ok := slices.BinarySearch(pattern(t.a, i), j); ok {
				c := t.place[j] % 4
				own[r][c] = t.scale[i] * t.a.Value[t.a.Ptr[i]+p] * t.scale[j]
				own[c][r] = own[r][c]
			}
		}
	}
	return own
}

func (t *tiling) factorNode(k int) bool {
	n := t.Body.nodes[t.plan.Order[k]]
	inverse, ok := inverseFactor(t.ownTile(k))
	if !ok {
		return false
	}
	enter, leave := &t.enter.Tiles[k].Value, &t.leave.Tiles[k].Value
	for c, i := range n {
		if i == none {
			t.gather.Order[axes*k+c], t.gather.Scale[axes*k+c] = n[0], t.scale[n[0]]
			copy(leave[axes*c:][:axes], leave[:axes])
			continue
		}
		t.gather.Order[axes*k+c], t.gather.Scale[axes*k+c] = i, t.scale[i]
		for r := range axes {
			v := float32(math.Sqrt(omega) * inverse[r][c])
			enter[axes*r+c], leave[axes*c+r], t.factors[k][r][c] = v, v, math.Sqrt(omega)*inverse[r][c]*t.scale[i]
		}
	}
	return true
}

// inverseFactor returns the inverse of a's lower Cholesky factor, if a is positive definite.
func inverseFactor(a square) (inverse square, ok bool) {
	var root square
	for r := range axes {
		for c := range r + 1 {
			v := a[r][c]
			for k := range c {
				v -= root[r][k] * root[c][k]
			}
			switch {
			case c < r:
				root[r][c] = v / root[c][c]
			case v > 0:
				root[r][r] = math.Sqrt(v)
			default:
				return inverse, false
			}
		}
		inverse[r][r] = 1 / root[r][r]
		for c := range r {
			for k := c; k < r; k++ {
				inverse[r][c] -= root[r][k] * inverse[k][c] / root[r][r]
			}
		}
	}
	return inverse, true
}

// fillUpper sets the tiles that join each node to later ones.
func (t *tiling) fillUpper() {
	graph, order, position := t.graph, t.plan.Order, t.plan.Position
	counts := make([]uint32, len(order)+1)
	for k, i := range order {
		for _, j := range pattern(graph, i) {
			counts[k+1] += uint32(int32(k)-position[j]) >> 31
		}
	}
	t.upper = single.NewTiled(counts, len(order))
	t.upper.Backward = true
	tasks := kernel.Threads()
	kernel.Parallel(tasks, func(task int) {
		// A row of tiles is gathered in sums, whose first takes the entries that are not wanted.
		slot, sums := make([]int32, len(order)), []square(nil)
		for k := len(order) * task / tasks; k < len(order)*(task+1)/tasks; k++ {
			row, count := t.upper.Row(k), int32(0)
			for _, j := range pattern(graph, order[k]) {
				if slot[position[j]] = 0; int(position[j]) > k {
					row[count].Col = position[j]
					count++
					slot[position[j]] = count
				}
			}
			sums = append(sums[:0], make([]square, count+1)...)
			t.gatherRow(sums, slot, t.Body.nodes[order[k]])
			for p := range row {
				transform(&row[p], &t.factors[k], &sums[p+1], &t.factors[row[p].Col])
			}
		}
	})
}

func (t *tiling) gatherRow(sums []square, slot []int32, n node) {
	for r, i := range n {
		if i == none {
			return
		}
		values := t.a.Value[t.a.Ptr[i]:t.a.Ptr[i+1]]
		for p, j := range pattern(t.a, i) {
			at := t.place[j]
			sums[slot[at/4]][r][at%4] = values[p]
		}
	}
}

// transform sets dst to -left·a·rightᵀ, for lower triangular left and right.
func transform(dst *single.Tile, left, a, right *square) {
	for r := range axes {
		l := &left[r]
		v0 := l[0]*a[0][0] + l[1]*a[1][0] + l[2]*a[2][0]
		v1 := l[0]*a[0][1] + l[1]*a[1][1] + l[2]*a[2][1]
		v2 := l[0]*a[0][2] + l[1]*a[1][2] + l[2]*a[2][2]
		dst.Value[axes*r] = float32(-v0 * right[0][0])
		dst.Value[axes*r+1] = float32(-v0*right[1][0] - v1*right[1][1])
		dst.Value[axes*r+2] = float32(-v0*right[2][0] - v1*right[2][1] - v2*right[2][2])
	}
}
