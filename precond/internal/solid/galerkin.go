package solid

import (
	"math"
	"slices"
	"sync/atomic"

	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/kernel/single"
	"github.com/istiefel/istiefel/internal/memory"
	"github.com/istiefel/istiefel/internal/small"
)

const (
	// damping over the spectral radius is the length of the Jacobi step that smooths the prolongation.
	damping = 4.0 / 3
	// growthLimit bounds the coarse matrix's entries, as a multiple of the fine one's. A node
	// that is tied to very many others makes it pass that.
	growthLimit = 2
)

// extremes estimates the least and the largest eigenvalue of the level's matrix by a few Lanczos
// steps, which take a whole block for one vector. It overwrites the work blocks.
func (l *level) extremes(work vectors) (least, largest float64) {
	const steps = 5
	v, previous, w := work.x, work.b, work.t
	fillNoise(v)
	clear(previous.Data)
	t, norm, before := kernel.New(steps, steps), math.Sqrt(dot(v, v)), math.Inf(1)
	// The vectors stay unnormalized: norm and before are the lengths of v and previous.
	for k := range steps {
		forNodes(l.lower, func(lo, hi int) {
			l.lower.Sweep(w, lo, hi, v, v.Times(-omega))
			l.upper.Sweep(w, lo, hi, v, w.Times(1))
		})
		alpha, beta := -dot(w, v)/norm/norm, norm/before
		if t.Data[k*steps+k] = alpha; k > 0 {
			t.Data[k*steps+k-1], t.Data[(k-1)*steps+k] = beta, beta
		}
		kernel.ForRows(len(w.Data), 2, func(lo, hi int) {
			for i := lo; i < hi; i++ {
				previous.Data[i] = -w.Data[i] - float32(alpha)*v.Data[i] - float32(beta*beta)*previous.Data[i]
			}
		})
		v, previous = previous, v
		if norm, before = math.Sqrt(dot(v, v)), norm; norm < noise*before {
			break
		}
	}
	values, _, err := small.SymEig(t)
	if err != nil {
		return math.Inf(-1), math.Inf(1)
	}
	return slices.Min(values), max(omega, slices.Max(values))
}

// products forms the sparse products of the set-up, aggregate by aggregate.
type products struct {
	fine *level
	space
	// step is the length of the Jacobi step.
	step float32
	// supports holds the number of nodes in or next to each aggregate.
	supports []uint32
	// sums holds a block over the fine nodes for each thread.
	sums []*single.Sum
}

// maxTasks bounds the threads of a product, each of which has a block of its own.
const maxTasks = 8

func newProducts(fine *level, groups [][]int32, step float64) products {
	p := products{fine: fine, space: space{groups: groups, basis: memory.Large[single.Node](fine.nodes())}, step: float32(step)}
	for range min(kernel.Threads(), maxTasks) {
		p.sums = append(p.sums, single.NewSum(fine.nodes()))
	}
	p.supports = p.countSupports()
	return p
}

// forGroups calls f for one run of aggregates on each thread.
func (p *products) forGroups(f func(task, lo, hi int)) {
	n, tasks := len(p.groups), len(p.sums)
	kernel.Parallel(tasks, func(t int) { f(t, n*t/tasks, n*(t+1)/tasks) })
}

// addProduct adds (shift·I - factor·A)·x to sum, for the x whose only nonzero node is v at i.
func (p *products) addProduct(sum *single.Sum, shift, factor float32, i int32, v *single.Node) {
	var scaled single.Node
	own, diagonal := sum.At(i), shift-factor*omega
	for r := range axes {
		for c, value := range v[r][:2*axes] {
			scaled[r][c] = factor * value
			own[r][c] += diagonal * value
		}
	}
	sum.AddTransposed(p.fine.lower, i, &scaled)
	sum.AddTransposed(p.fine.upper, i, &scaled)
}

func (p *products) countSupports() []uint32 {
	sizes := make([]uint32, len(p.groups))
	p.forGroups(func(_, lo, hi int) {
		last := make([]int32, p.fine.nodes())
		for g := lo; g < hi; g++ {
			reach := func(j int32) {
				sizes[g] += uint32(last[j]-int32(g+1)) >> 31
				last[j] = int32(g + 1)
			}
			for _, i := range p.groups[g] {
				reach(i)
				for t := range p.fine.neighbours(i) {
					reach(t.Col)
				}
			}
		}
	})
	return sizes
}

// restriction returns the transpose of the smoothed prolongation (I - step·A)·basis.
func (p *products) restriction() *single.Tiled {
	counts := make([]uint32, p.tiles*len(p.groups)+1)
	for k := range len(counts) - 1 {
		counts[k+1] = p.supports[k/p.tiles]
	}
	restrict := single.NewTiled(counts, p.fine.nodes())
	p.forGroups(func(task, lo, hi int) {
		sum := p.sums[task]
		for g := lo; g < hi; g++ {
			for _, i := range p.groups[g] {
				p.addProduct(sum, 1, p.step, i, &p.basis[i])
			}
			for k := range p.tiles {
				row := restrict.Row(p.tiles*g + k)
				for at, j := range sum.Touched() {
					v, tile := sum.At(j), &row[at]
					tile.Col = j
					for r := range axes {
						c := axes*k + r
						tile.Value[axes*r], tile.Value[axes*r+1], tile.Value[axes*r+2] = v[0][c], v[1][c], v[2][c]
					}
				}
			}
			sum.Reset()
		}
	})
	return restrict
}

// coarseRows is the rows of one aggregate in the coarse matrix, transposed.
type coarseRows struct {
	nodes  []int32 // ascending
	values []single.Node
}

// galerkin returns restrict·A·prolong, whose rows are sorted and have their diagonal entries,
// or nil if it has more than limit entries.
func (p *products) galerkin(restrict, prolong *single.Tiled, limit int) *kernel.CSR {
	var entries atomic.Int64
	all := make([]coarseRows, len(p.groups))
	p.forGroups(func(task, lo, hi int) {
		fine, coarse := p.sums[task], single.NewSum(restrict.Rows)
		for g := lo; g < hi && entries.Load() <= int64(limit); g++ {
			for at := range restrict.Row(p.tiles * g) {
				var v single.Node
				var i int32
				for k := range p.tiles {
					tile := &restrict.Row(p.tiles*g + k)[at]
					for r := range axes {
						c := axes*k + r
						i, v[0][c], v[1][c], v[2][c] = tile.Col, tile.Value[axes*r], tile.Value[axes*r+1], tile.Value[axes*r+2]
					}
				}
				p.addProduct(fine, 0, -1, i, &v)
			}
			for _, j := range fine.Touched() {
				coarse.AddTransposed(prolong, j, fine.At(j))
			}
			rows := coarseRows{slices.Clone(coarse.Touched()), make([]single.Node, len(coarse.Touched()))}
			slices.Sort(rows.nodes)
			for at, j := range rows.nodes {
				rows.values[at] = *coarse.At(j)
			}
			all[g] = rows
			entries.Add(int64(axes * axes * p.tiles * len(rows.nodes)))
			fine.Reset()
			coarse.Reset()
		}
	})
	if entries.Load() > int64(limit) {
		return nil
	}
	return p.assemble(all)
}

func (p *products) assemble(all []coarseRows) *kernel.CSR {
	size := axes * p.tiles
	n := size * len(all)
	a := &kernel.CSR{Rows: n, Cols: n, Ptr: make([]int, n+1)}
	for i := range n {
		a.Ptr[i+1] = a.Ptr[i] + axes*len(all[i/size].nodes)
	}
	a.Index, a.Value = memory.Large[int32](a.Ptr[n]), memory.Large[float64](a.Ptr[n])
	p.forGroups(func(_, lo, hi int) {
		for i := size * lo; i < size*hi; i++ {
			rows, at := &all[i/size], a.Ptr[i]
			for k, j := range rows.nodes {
				for r := range axes {
					a.Index[at], a.Value[at] = axes*j+int32(r), float64(rows.values[k][r][i%size])
					at++
				}
			}
		}
	})
	return a
}
