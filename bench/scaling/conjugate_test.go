package scaling

import (
	"errors"
	"fmt"
	"runtime"
	"testing"
	"time"

	"github.com/istiefel/istiefel/eigen"
	"github.com/istiefel/istiefel/precond"
	"github.com/istiefel/istiefel/rgd"
)

// The steps from firstTimed to lastTimed have all columns active, and all blocks in use.
const firstTimed, lastTimed = 3, 7

// BenchmarkConjugate times an iteration of cg with multigrid, whose cycle is linear in the entries,
// and counts the blocks of 2n x k that the solve holds beside its matrices and preconditioners.
func BenchmarkConjugate(b *testing.B) {
	run := func(name string, g grid, roots int) {
		if !testing.Short() || g.rows() <= 50_000 {
			b.Run(name, func(b *testing.B) { measureConjugate(b, g, roots) })
		}
	}
	for _, n := range []int{1e4, 3e4, 1e5, 3e5, 1e6} {
		g := nearest(3, n)
		run(fmt.Sprintf("grid=3d/n=%d", g.rows()), g, usualRoots)
	}
	for _, reach := range squaredReaches {
		g := grid{3, 32, reach}
		run(fmt.Sprintf("grid=3d/n=%d/nnz=%d", g.rows(), len(g.stencil())), g, usualRoots)
	}
	for g, roots := nearest(3, 1e5), 4; roots <= 64; roots *= 2 {
		run(fmt.Sprintf("grid=3d/n=%d/k=%d", g.rows(), roots), g, roots)
	}
}

func measureConjugate(b *testing.B, g grid, roots int) {
	k, m := g.matrices(b)
	options := eigen.Options{Method: eigen.CG, MaxIterations: lastTimed, Precond: precond.Options{Kind: precond.Multigrid}}
	cycle, err := precond.New(b.Context(), k, options.Precond)
	if err != nil {
		b.Fatal(err)
	}
	held := -2 * float64(cycle.Bytes()) // M has K's pattern
	held -= liveBytes()
	var steps time.Duration
	var live float64
	options.Callback = func(p rgd.Progress) {
		switch p.Iteration {
		case firstTimed:
			steps -= p.Elapsed
		case lastTimed:
			steps += p.Elapsed
			live = liveBytes()
		}
	}
	b.ResetTimer()
	for range b.N {
		_, err := eigen.LREVP(b.Context(), k, m, roots, &options)
		if stop, ok := errors.AsType[*rgd.StopError](err); !ok || stop.Status != rgd.MaxIterations {
			b.Fatalf("the solve was to end at its limit, and gave %v", err)
		}
	}
	perStep := float64(steps) / float64(b.N*(lastTimed-firstTimed))
	b.ReportMetric(perStep/1e6, "ms/iter")
	b.ReportMetric(perStep/float64((k.NNZ()+m.NNZ())*roots), "ns/nnz/k/iter")
	b.ReportMetric((held+live)/float64(8*2*g.rows()*roots), "blocks")
}

// liveBytes returns the size of the heap without its garbage. Pools are emptied by the second collection.
func liveBytes() float64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc)
}
