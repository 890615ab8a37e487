package solid

import (
	"sync"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/kernel/single"
	"github.com/istiefel/istiefel/precond/internal/triangular"
)

const (
	// omega is the smoother's relaxation.
	omega = 1.2
	// overcorrection lengthens the coarse correction, which comes out short
	// because prolonged vectors have more energy than the smooth ones they stand for.
	overcorrection = 1.1
)

// inverse is a symmetric positive definite solver for the coarse matrix.
type inverse interface {
	Apply(dst, src *mat.Dense) error
	Bytes() int64
}

// cycle is a step of the smoother, a coarse correction, and the smoother again.
type cycle struct {
	level
	prolong, restrict *single.Tiled
	coarse            inverse
	spare             sync.Pool // of *[]float64, for the coarse solver's blocks
}

func (c *cycle) workRows() []int {
	n := axes * c.nodes()
	return []int{n, n, n, axes * c.restrict.Rows}
}

func (c *cycle) bytes() int64 {
	return c.level.bytes() + c.prolong.Bytes() + c.restrict.Bytes() + c.coarse.Bytes()
}

func forNodes(m *single.Tiled, f func(lo, hi int)) {
	kernel.ForRows(m.Rows, 12+16*len(m.Tiles)/max(m.Rows, 1), f)
}

// run applies the cycle to the port's columns.
func (c *cycle) run(work []single.Block, port *triangular.Port) {
	v := vectors{work[0], work[1], work[2], work[3]}
	c.fromZero(v, port.Cols(), func(lo, hi int) {
		port.Load(v.b, axes*lo, axes*hi)
		c.enter.Sweep(v.b, lo, hi, v.b)
	}, func(lo, hi int) {
		c.leave.Sweep(v.t, lo, hi, v.x)
		port.Store(v.t, axes*lo, axes*hi)
	})
}

func nothing(_, _ int) {}

// fromZero sets so many columns of x to the cycle times b. It calls load before it reads
// some nodes of b, and store once it has finished those of x and t.
func (c *cycle) fromZero(v vectors, cols int, load, store func(lo, hi int)) {
	c.Forward(func(lo, hi int) {
		load(lo, hi)
		c.lower.Sweep(v.t, lo, hi, v.t, v.b.Times(1))
	})
	c.Backward(func(lo, hi int) { c.upper.Sweep(v.x, lo, hi, v.x, v.t.Times(2-omega)) })
	// The residual, of which t holds the upper triangle's share.
	forNodes(c.lower, func(lo, hi int) {
		c.lower.Sweep(v.t, lo, hi, v.x, v.b.Times(1), v.t.Times(omega-2), v.x.Times(1-omega))
	})
	c.correct(v, cols)
	c.smooth(v, store)
}

// iterate improves x by so many coarse corrections, each followed by a step of the smoother.
func (c *cycle) iterate(v vectors, steps int) {
	for range steps {
		c.residual(v)
		c.correct(v, v.x.Width)
		c.smooth(v, nothing)
	}
}

// energy returns the trace of xᵀAx, if b is 0.
func (l *level) energy(v vectors) float64 {
	l.residual(v)
	return -dot(v.x, v.t)
}

// residual sets t = b - A·x.
func (l *level) residual(v vectors) {
	forNodes(l.lower, func(lo, hi int) {
		l.upper.Sweep(v.t, lo, hi, v.x, v.b.Times(1), v.x.Times(-omega))
		l.lower.Sweep(v.t, lo, hi, v.x, v.t.Times(1))
	})
}

// smooth improves x by a forward and a backward sweep of block over-relaxation. What both
// need of the old x is kept in t, so that they take three passes over a triangle, not four.
func (l *level) smooth(v vectors, store func(lo, hi int)) {
	l.Forward(func(lo, hi int) {
		l.upper.Sweep(v.t, lo, hi, v.x, v.x.Times(1-omega))
		l.lower.Sweep(v.x, lo, hi, v.x, v.b.Times(1), v.t.Times(1))
	})
	l.Backward(func(lo, hi int) {
		l.upper.Sweep(v.x, lo, hi, v.x, v.x.Times(2-omega), v.t.Times(-1))
		store(lo, hi)
	})
}

// correct adds to so many columns of x the coarse correction for the residual t.
func (c *cycle) correct(v vectors, cols int) {
	rows, width := axes*c.restrict.Rows, v.coarse.Width
	storage, _ := c.spare.Get().(*[]float64)
	if storage == nil || len(*storage) < 2*rows*cols {
		storage = new(make([]float64, 2*rows*cols))
	}
	defer c.spare.Put(storage)
	b, x := kernel.Shape(*storage, rows, cols), kernel.Shape((*storage)[rows*cols:], rows, cols)
	forNodes(c.restrict, func(lo, hi int) {
		c.restrict.Sweep(v.coarse, lo, hi, v.t)
		for i := axes * lo; i < axes*hi; i++ {
			for j, value := range v.coarse.Data[i*width:][:cols] {
				b.Data[i*cols+j] = float64(value)
			}
		}
	})
	_ = c.coarse.Apply(kernel.Dense(x), kernel.Dense(b)) // it refuses only wrong shapes
	for i := range rows {
		for j, value := range kernel.Row(x, i) {
			v.coarse.Data[i*width+j] = float32(overcorrection * value)
		}
	}
	forNodes(c.prolong, func(lo, hi int) { c.prolong.Sweep(v.x, lo, hi, v.coarse, v.x.Times(1)) })
}
