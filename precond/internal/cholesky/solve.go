package cholesky

import (
	"slices"
	"sync"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/linop"
)

// Factor is a factored matrix. As a linop.LinearOperator it is the inverse.
type Factor struct {
	*layout
	lower kernel.Panels
}

// idleSolvers holds the workspaces that are not in use. The factors of one pattern share them.
type idleSolvers struct {
	sync.Mutex
	all []*solver
}

// Dims returns the number of rows and columns.
func (f *Factor) Dims() (rows, cols int) { return len(f.order), len(f.order) }

// Concurrent reports true.
func (f *Factor) Concurrent() bool { return true }

// Exact reports true.
func (f *Factor) Exact() bool { return true }

// Bytes returns the memory that the factor holds, with the workspace of one solve.
func (f *Factor) Bytes() int64 { return f.factorBytes() }

// Apply overwrites dst with the solution for the right-hand sides src.
func (f *Factor) Apply(dst, src *mat.Dense) error {
	n := len(f.order)
	if err := linop.CheckShape(n, n, dst, src); err != nil || n == 0 {
		return err
	}
	out, in := kernel.Of(dst), kernel.Of(src)
	s := f.takeSolver()
	for lo, step := 0, lanes*f.planesAtOnce(); lo < in.Cols; lo += step {
		hi := min(lo+step, in.Cols)
		s.solve(kernel.Cols(out, lo, hi), kernel.Cols(in, lo, hi))
	}
	s.Factor = nil
	f.idle.Lock()
	defer f.idle.Unlock()
	f.idle.all = append(f.idle.all, s)
	return nil
}

// planesAtOnce is the number of planes that share one pass over the factor: as
// many as are small beside it.
func (l *layout) planesAtOnce() int { return max(1, min(4, l.values/(8*lanes*max(l.slots, 1)))) }

func (f *Factor) takeSolver() *solver {
	f.idle.Lock()
	defer f.idle.Unlock()
	last := len(f.idle.all) - 1
	if last < 0 {
		return &solver{Factor: f}
	}
	s := f.idle.all[last]
	s.Factor, f.idle.all = f, f.idle.all[:last]
	return s
}

// solver is the workspace of one solve. Each plane holds eight of the columns,
// in the order of elimination, followed by the subtrees' borders.
type solver struct {
	*Factor
	planes   [][]float64
	dst, src kernel.Block
}

func (s *solver) solve(dst, src kernel.Block) {
	count := (src.Cols + lanes - 1) / lanes
	s.planes = s.planes[:cap(s.planes)]
	for len(s.planes) < count {
		s.planes = slices.Clip(append(s.planes, newPlanes(s.slots*lanes)))
	}
	s.planes, s.dst, s.src = s.planes[:count], dst, src
	kernel.Parallel(len(s.subtrees), s.forwardSubtree)
	s.solveTop()
	kernel.Parallel(len(s.subtrees), s.backwardSubtree)
	s.dst, s.src = kernel.Block{}, kernel.Block{}
}

func (s *solver) forwardSubtree(t int) {
	sub := &s.subtrees[t]
	for _, x := range s.planes {
		clear(sub.copyIn(x))
	}
	s.gather(sub.span)
	for _, run := range sub.runs {
		s.forward(s.panelsOf(run), kernel.Whole())
	}
}

func (s *solver) backwardSubtree(t int) {
	sub := &s.subtrees[t]
	for _, x := range s.planes {
		kernel.GatherPlane(sub.copyIn(x), kernel.Shape(x, s.slots, lanes), sub.border)
	}
	for _, run := range slices.Backward(sub.runs) {
		s.backward(s.panelsOf(run), kernel.Whole())
		s.scatter(run)
	}
}

func (s *solver) solveTop() {
	for _, run := range s.top {
		s.gather(run)
	}
	for t := range s.subtrees {
		for _, x := range s.planes {
			s.subtrees[t].addBorder(x)
		}
	}
	for _, run := range s.top {
		if far := s.sharedRows(run); far > 0 {
			s.forwardShared(s.panelsOf(run), far)
		} else {
			s.forward(s.panelsOf(run), kernel.Whole())
		}
	}
	for _, run := range slices.Backward(s.top) {
		if far := s.sharedRows(run); far > 0 {
			s.backwardShared(s.panelsOf(run), far)
		} else {
			s.backward(s.panelsOf(run), kernel.Whole())
		}
		s.scatter(run)
	}
}

// sharedRows returns the number of rows below a run of one block that is large
// enough for several threads, and otherwise 0.
func (l *layout) sharedRows(run span) int {
	b := &l.blocks[run.lo]
	if far := int(b.height - b.width); run.hi == run.lo+1 && b.width > lanes && far*int(b.width) >= runEntries {
		return far
	}
	return 0
}

// forwardShared solves with a block's triangle, and shares the far rows below it.
func (s *solver) forwardShared(panels []kernel.Panel, far int) {
	near := kernel.Whole()
	near.To = far
	s.forward(panels, near)
	parts := s.threads * (1 + far/(512*s.threads))
	kernel.Parallel(parts, func(t int) {
		s.forward(panels, kernel.Sweep{From: far * (parts - t) / parts, To: far * (parts - t - 1) / parts})
	})
}

// backwardShared shares a block's panels for the far rows, and then solves with its triangle.
func (s *solver) backwardShared(panels []kernel.Panel, far int) {
	kernel.Parallel(len(panels), func(t int) {
		k := len(panels) - 1 - t
		s.backward(panels[k:k+1], kernel.Sweep{From: far, Scale: true})
	})
	near := kernel.Whole()
	near.To, near.Scale = far, false
	s.backward(panels, near)
}

func (l *layout) panelsOf(s span) []kernel.Panel {
	return l.panels[l.blocks[s.lo].panel:l.blocks[s.hi].panel]
}

func (s *solver) forward(panels []kernel.Panel, sweep kernel.Sweep) {
	for _, x := range s.planes {
		s.lower.Forward(x, panels, sweep)
	}
}

func (s *solver) backward(panels []kernel.Panel, sweep kernel.Sweep) {
	for _, x := range s.planes {
		s.lower.Backward(x, panels, sweep)
	}
}

func planeColumns(b kernel.Block, plane int) kernel.Block {
	return kernel.Cols(b, plane*lanes, min(b.Cols, (plane+1)*lanes))
}

func (s *solver) gather(run span) {
	lo, hi := int(s.blocks[run.lo].first), int(s.blocks[run.hi].first)
	for p, x := range s.planes {
		kernel.GatherPlane(x[lo*lanes:], planeColumns(s.src, p), s.order[lo:hi])
	}
}

func (s *solver) scatter(run span) {
	lo, hi := int(s.blocks[run.lo].first), int(s.blocks[run.hi].first)
	for p, x := range s.planes {
		kernel.ScatterPlane(planeColumns(s.dst, p), s.order[lo:hi], x[lo*lanes:])
	}
}

// copyIn returns the subtree's copy of its border in the plane x.
func (s *subtree) copyIn(x []float64) []float64 {
	return x[s.slot*lanes : (s.slot+len(s.border))*lanes]
}

func (s *subtree) addBorder(x []float64) {
	own := s.copyIn(x)
	for r, i := range s.border {
		to, from := (*[lanes]float64)(x[int(i)*lanes:]), (*[lanes]float64)(own[r*lanes:])
		for j, v := range from {
			to[j] += v
		}
	}
}
