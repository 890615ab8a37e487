package rgd_test

import (
	"flag"
	"fmt"
	"runtime"
	"testing"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/gallery"
	gt "github.com/istiefel/istiefel/internal/geometry/geometrytest"
	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/lsq"
	"github.com/istiefel/istiefel/manifold"
	"github.com/istiefel/istiefel/precond"
	"github.com/istiefel/istiefel/rgd"
	"github.com/istiefel/istiefel/sparsemat"
)

var (
	gridSide    = flag.Int("side", 500, "points along the edge of BenchmarkIteration's grid")
	gridColumns = flag.Int("columns", 8, "columns of X in BenchmarkIteration")
)

// meter measures a run from its first step, which pays for the first touch of most blocks, to its last.
type meter struct {
	last            int // the step at which the heap is measured
	steps           int
	elapsed, inside time.Duration // inside is the part within operators and costs
	running         time.Duration // inside since the first step
	began           time.Duration
	heap            int64
}

func liveHeap() int64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.GC() // pooled scratch storage survives one collection
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}

func (m *meter) see(p rgd.Progress) {
	if p.Iteration == 1 {
		m.began, m.running = p.Elapsed, 0
	}
	m.steps, m.elapsed, m.inside = p.Iteration-1, p.Elapsed-m.began, m.running
	if p.Iteration == m.last {
		m.heap = liveHeap() // a run keeps every block that it has ever needed
	}
}

func (m *meter) timed(product linop.Product) linop.Product {
	return func(dst, src *mat.Dense) error {
		defer func(began time.Time) { m.running += time.Since(began) }(time.Now())
		return product(dst, src)
	}
}

type timedOperator struct {
	linop.LinearOperator
	exact bool
}

func (t *timedOperator) Exact() bool { return t.exact }

func (m *meter) operator(op linop.LinearOperator) linop.LinearOperator {
	n, _ := op.Dims()
	return &timedOperator{linop.NewFunc(n, m.timed(op.Apply)), linop.IsExact(op)}
}

// grid holds the data of problems on a 2-D grid, with A = I.
type grid struct {
	h, a             *sparsemat.CSR
	jacobi, cholesky linop.LinearOperator
	c, image         *mat.Dense
}

func newGrid(tb testing.TB, side, k int) *grid {
	n := side * side
	g := &grid{c: mat.NewDense(n, k, nil), image: mat.NewDense(n, k, nil)}
	kernel.Random(kernel.Of(g.c), 1, 0, 0)
	var err error
	g.h, err = gallery.GridK(2, side)
	gt.Must(tb, err)
	gt.Must(tb, g.h.ApplyTranspose(g.image, g.c)) // which stores the transpose
	g.a, err = gallery.Identity(n)
	gt.Must(tb, err)
	g.jacobi, err = precond.New(tb.Context(), g.h, precond.Options{Kind: precond.Jacobi})
	gt.Must(tb, err)
	g.cholesky, err = precond.New(tb.Context(), g.h, precond.Options{Kind: precond.Cholesky})
	gt.Must(tb, err)
	return g
}

// gridCosts names tr(XᵀHX) as a Quadratic with Jacobi's metric and with H's, the same
// as a Func, and ‖HX - C‖².
var gridCosts = []string{"quadratic", "exact", "func", "lsq"}

// solve takes the given number of steps, and returns the blocks that the run held.
func (g *grid) solve(tb testing.TB, m *meter, cost string, method rgd.Method, steps int) (blocks float64) {
	n, k := g.c.Dims()
	m.last = steps
	before, h := liveHeap(), m.operator(g.h)
	p := rgd.Problem{Manifold: manifold.New(m.operator(g.a), k, 0), Cost: rgd.Quadratic{H: h}, Metric: rgd.Metric{Preconditioner: m.operator(g.jacobi)}}
	switch cost {
	case "exact":
		p.Metric = rgd.Metric{Operator: h, Preconditioner: m.operator(g.cholesky)}
	case "func":
		image := kernel.Of(g.image)
		p.Cost = rgd.Func{
			Value: func(x *mat.Dense) (value float64, err error) {
				err = m.timed(func(dst, x *mat.Dense) error {
					defer func() { value = kernel.Dot(kernel.Of(x), image) }()
					return g.h.Apply(dst, x)
				})(g.image, x)
				return value, err
			},
			Gradient: m.timed(func(dst, _ *mat.Dense) error { kernel.Axpby(kernel.Of(dst), 1, image, 1, image); return nil }),
		}
	}
	var err error
	if cost == "lsq" {
		_, err = lsq.Solve(tb.Context(), linop.NewRectFunc(n, n, m.timed(g.h.Apply), m.timed(g.h.ApplyTranspose)), g.c, p.Manifold,
			&lsq.Options{Method: method, MaxIterations: steps, Start: g.c, Preconditioner: p.Metric.Preconditioner, Callback: m.see})
	} else {
		_, err = rgd.Minimize(tb.Context(), p, rgd.Settings{Method: method, Step: 0.1, MaxIterations: steps, Callback: m.see})
	}
	if m.steps != steps-1 {
		tb.Fatalf("%s, %s: the run ended after %d steps of %d: %v", cost, method, m.steps+1, steps, err)
	}
	return float64(m.heap-before) / float64(8*n*k)
}

// BenchmarkIteration reports the time of a step, the part of it that is spent outside
// operators and costs, and the most n x k blocks held. Run it with -benchtime 1x.
func BenchmarkIteration(b *testing.B) {
	g := newGrid(b, *gridSide, *gridColumns)
	for _, cost := range gridCosts {
		for _, method := range methods {
			steps := 30 // the last ten are steered, unless the cost is a Quadratic
			if cost == "exact" {
				steps = 15 // it soon converges
			}
			if method == rgd.Newton || cost == "lsq" {
				steps = 4 // each with an inner iteration
			}
			b.Run(fmt.Sprint(cost, "/", method), func(b *testing.B) {
				var m meter
				var blocks float64
				for b.Loop() {
					blocks = g.solve(b, &m, cost, method, steps)
				}
				b.ReportMetric(1000*m.elapsed.Seconds()/float64(m.steps), "ms/step")
				b.ReportMetric(1000*(m.elapsed-m.inside).Seconds()/float64(m.steps), "own-ms/step")
				b.ReportMetric(blocks, "blocks")
			})
		}
	}
}
