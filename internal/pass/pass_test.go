package pass_test

import (
	"math"
	"runtime"
	"slices"
	"testing"

	gt "github.com/istiefel/istiefel/internal/geometry/geometrytest"
	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/pass"
	"github.com/istiefel/istiefel/internal/small"
)

// random returns a block whose stride exceeds its width.
func random(rows, cols int, seed uint64) kernel.Block {
	b := kernel.New(rows, cols+3)
	kernel.Random(b, seed, 0, 0)
	return kernel.Cols(b, 0, cols)
}

func TestAPassEqualsItsStagesInTurn(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	for _, shape := range [][2]int{{0, 3}, {1, 1}, {20_001, 1}, {40_003, 8}, {1001, 64}, {8200, 65}} {
		n, k := shape[0], shape[1]
		x, y, s := random(n, k, 1), random(n, k, 2), random(k, k, 3)
		want := kernel.Clone(x)
		kernel.Mul(want, -1, y, s, 2)
		kernel.Axpby(want, 3, want, 1, x)
		wantGram := small.MulT(want, y)
		var first []float64
		for _, threads := range []int{1, 3} {
			runtime.GOMAXPROCS(threads)
			got, sums := random(n, k, 4), slices.Repeat([]float64{math.NaN()}, 1+k*k)
			gram := kernel.Shape(sums[1:], k, k)
			pass.Run(n, k, pass.Copy(got, x), pass.Stage{}, pass.Mul(got, -1, y, s, 2), pass.Axpby(got, 3, got, 1, x),
				pass.Gram(gram, got, y), pass.Dot(sums, got, got))
			gt.AtMost(t, "the Gram matrix's error", gt.Distance(kernel.Dense(gram), kernel.Dense(wantGram)), 1e-13*small.Norm(wantGram))
			gt.AtMost(t, "the square's error", math.Abs(sums[0]-kernel.Dot(want, want)), 1e-13*sums[0])
			kernel.Axpby(got, 1, got, -1, want)
			gt.AtMost(t, "the block's squared error", kernel.Dot(got, got), 1e-28*sums[0])
			if first != nil && !slices.Equal(first, sums) {
				t.Errorf("%d x %d: the sums depend on the number of threads", n, k)
			}
			first = sums
		}
	}
}

func TestPoolReusesStorage(t *testing.T) {
	var pool pass.Pool
	var a, b kernel.Block
	pool.Take(5, 2, &a)
	first := &a.Data[0]
	if pool.Take(5, 2, &a, &b); &a.Data[0] != first || &b.Data[0] == first {
		t.Error("a block that has storage must keep it to itself")
	}
	pool.Release(&a, &a)
	pool.Reserve(5, 2, 3)
	if pool.Take(5, 2, &a); &a.Data[0] != first {
		t.Error("used storage should come before reserved")
	}
	pool.Release(&a)
	if pool.Take(6, 2, &a); a.Rows != 6 || len(a.Data) != 12 {
		t.Errorf("got %d rows of 6", a.Rows)
	}
}
