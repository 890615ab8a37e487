package ordering

import (
	"context"
	"slices"

	"github.com/istiefel/istiefel/internal/kernel"
)

const (
	// leafSize is the size of the parts that are left to minimum degree.
	leafSize = 500
	// maxDepth bounds the dissection of a graph that splits very unevenly.
	maxDepth = 60
	// sharedSize is the least part whose halves go to different threads.
	sharedSize = 2000
)

// Dissect eliminates by nested dissection, with minimum degree inside the
// smallest parts and the separators. Separators are refined level sets of
// breadth-first searches. In parts of more than multilevelFrom vertices these
// compete with a multilevel search, which is about ten times slower. The error
// is that of MinimumDegree.
func Dissect(ctx context.Context, g *Graph, multilevelFrom int, maxFlops float64) (*Elimination, error) {
	nodes, size := g.compress()
	e, err := dissect(ctx, nodes, leafSize/int(size), multilevelFrom/int(size), maxFlops/float64(size*size*size))
	if err != nil {
		return nil, err
	}
	return e.expand(size), nil
}

func dissect(ctx context.Context, g *Graph, leaf, multilevelFrom int, maxFlops float64) (*Elimination, error) {
	n := g.Len()
	d := dissection{ctx: ctx, leaf: leaf, multilevelFrom: multilevelFrom, staging: staging{sequence: make([]int32, n), run: make([]int32, n)}}
	sparse, dense := g.splitDense()
	whole := newPart(g, sparse, nil)
	for _, v := range dense {
		whole.exclude(v)
	}
	// The first separator is left to the end, so that minimum degree can take
	// the two halves side by side.
	sides := d.divide(whole, 0, 0)
	middle, end := sides[left], sides[left]+sides[right]
	border := d.sequence[end:len(sparse)]
	parts := []staging{
		{slices.Concat(d.sequence[:middle], border), d.run, len(border)},
		{d.sequence[middle:len(sparse)], d.run, len(border)},
	}
	return eliminateParts(ctx, g, parts, dense, maxFlops)
}

type dissection struct {
	staging
	ctx                  context.Context
	leaf, multilevelFrom int
}

// divide stages the part's vertices from place first of the sequence on, and
// returns the sizes of its sides.
func (d *dissection) divide(p part, first int32, depth int) [3]int32 {
	if len(p.vertices) > d.leaf && depth < maxDepth && d.ctx.Err() == nil {
		if p.separate(); p.weights[separator] > 0 && len(p.vertices) > d.multilevelFrom {
			p.tryMultilevel()
		}
	}
	if p.weights[left] == 0 || p.weights[right] == 0 {
		d.addRun(first, p.vertices)
		return [3]int32{left: int32(len(p.vertices))}
	}
	starts := [...]int32{first, first + p.weights[left], first + p.weights[left] + p.weights[right]}
	d.addRun(starts[separator], p.cut)
	for _, v := range p.cut {
		p.exclude(v)
	}
	halves := p.halves()
	if len(p.vertices) < sharedSize {
		d.divide(halves[left], starts[left], depth+1)
		d.divide(halves[right], starts[right], depth+1)
	} else {
		halves[right].scratch = &scratch{}
		kernel.Parallel(2, func(h int) { d.divide(halves[h], starts[h], depth+1) })
	}
	return p.weights
}

func (s *staging) addRun(first int32, vertices []int32) {
	copy(s.sequence[first:], vertices)
	for _, v := range vertices {
		s.run[v] = first
	}
}

// halves returns the two sides as parts, which take over p's lists.
func (p *part) halves() (halves [2]part) {
	next := [2]int32{0, p.weights[left]}
	for h := range halves {
		lo, hi := next[h], next[h]+p.weights[h]
		halves[h] = part{Graph: p.Graph, labels: p.labels, scratch: p.scratch, pass: p.pass, vertices: p.queue[lo:hi], queue: p.vertices[lo:hi]}
	}
	for _, v := range p.vertices {
		if s := p.side[v]; s <= right {
			p.queue[next[s]] = v
			next[s]++
		}
	}
	return halves
}
