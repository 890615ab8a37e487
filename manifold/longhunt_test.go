package manifold_test

import (
	"context"
	"errors"
	"math"
	"runtime"
	"testing"

	"gonum.org/v1/gonum/mat"

	gt "github.com/istiefel/istiefel/internal/geometry/geometrytest"
	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/manifold"
)

// graded returns a dense matrix of n rows with the given eigenvalues, and others that
// fall geometrically from 1 to least.
func graded(n int, least float64, others ...float64) *mat.Dense {
	count := n - len(others)
	for i := range count {
		others = append(others, math.Pow(least, float64(i)/float64(count-1)))
	}
	return gt.NewSource(n).Symmetric(others)
}

// Each case is beyond the first hunt's 10·n steps, or is singular.
func TestIllConditionedSearchKeepsProductsNarrow(t *testing.T) {
	const n = 80
	for name, c := range map[string]struct {
		a        *mat.Dense
		pos, neg int
		want     *manifold.EmptyError
	}{
		"one negative":      {graded(n, 1e-12, -1e-12), 2, 1, nil},
		"one positive":      {gt.Sum(-1, graded(n, 1e-12, -1e-12), 0, gt.Identity(n)), 1, 2, nil},
		"three negative":    {graded(n, 1e-12, -1e-12, -1e-11, -1e-3), 1, 3, nil},
		"a double negative": {graded(n, 1e-11, -1e-11, -1e-11), 1, 2, nil},
		"singular":          {graded(n, 1e-12, 0, 0, 0, -1e-12), 2, 1, nil},
		"definite":          {graded(n, 1e-12), 2, 1, &manifold.EmptyError{Negative: true, Needed: 1, Certain: true}},
		"one short":         {graded(n, 1e-12, -1e-11), 1, 2, &manifold.EmptyError{Negative: true, Found: 1, Needed: 2, Certain: true}},
		"semidefinite":      {graded(n, 1e-9, 0, 0, 0), 2, 1, &manifold.EmptyError{Negative: true, Needed: 1}},
	} {
		t.Run(name, func(t *testing.T) {
			a, widest := linop.NewDense(c.a), 0
			m := manifold.New(linop.NewFunc(n, func(dst, src *mat.Dense) error {
				widest = max(widest, src.RawMatrix().Cols)
				return a.Apply(dst, src)
			}), c.pos, c.neg)
			x, err := m.Start(t.Context(), 1)
			gt.AtMost(t, "the widest product", widest, 2*(c.pos+c.neg)+1)
			if c.want == nil {
				gt.Must(t, err)
				// ‖X‖² is about 1e12, so rounding leaves about 1e-4.
				gt.AtMost(t, "the feasibility", gt.Distance(gt.Mul(x.T(), c.a, x), m.J), 1e-3)
			} else if got, ok := errors.AsType[*manifold.EmptyError](err); !ok || *got != *c.want {
				t.Errorf("got %v, want %v", err, c.want)
			}
		})
	}
}

// countedDense reveals its entries, and fails once it has multiplied too many columns.
type countedDense struct {
	*linop.Dense
	left *int
}

func (c countedDense) Apply(dst, src *mat.Dense) error {
	if *c.left -= src.RawMatrix().Cols; *c.left < 0 {
		return errors.New("too many products")
	}
	return c.Dense.Apply(dst, src)
}

// From products alone, these take hundreds of times n.
func TestIllConditionedDenseMatrixIsDiagonalized(t *testing.T) {
	const n = 200
	a := graded(n, 1e-12, -1e-12)
	limited := func(neg int) manifold.Manifold {
		return manifold.New(countedDense{linop.NewDense(a), new(15 * n)}, 2, neg)
	}
	started, err := limited(1).Start(t.Context(), 1)
	gt.Must(t, err)
	repaired, err := limited(1).Repair(t.Context(), gt.NewSource(1).Gaussian(n, 3), 1)
	gt.Must(t, err)
	for _, x := range []*mat.Dense{started, repaired} {
		// ‖X‖² is about 1e12, so rounding leaves about 1e-4.
		gt.AtMost(t, "the feasibility", gt.Distance(gt.Mul(x.T(), a, x), limited(1).J), 1e-3)
	}
	_, err = limited(2).Start(t.Context(), 1)
	want := manifold.EmptyError{Negative: true, Found: 1, Needed: 2, Certain: true}
	if got, ok := errors.AsType[*manifold.EmptyError](err); !ok || *got != want {
		t.Errorf("got %v, want %v", err, &want)
	}
}

func TestLongSearchHoldsFewVectorsAndEndsWithTheContext(t *testing.T) {
	const n, pastFirstHunt, vectors = 2000, 12_000, 100
	d := make([]float64, n)
	for i := range d {
		d[i] = math.Pow(1e-12, float64(i)/n)
	}
	// A plane rotation of each small eigenvalue with a large one hides it from balancing.
	rotated := linop.NewFunc(n, func(dst, src *mat.Dense) error {
		x, y := src.RawMatrix(), dst.RawMatrix()
		for i := range n / 2 {
			for j := range x.Cols {
				u, v := x.Data[i*x.Stride+j], x.Data[(n-1-i)*x.Stride+j]
				sum, difference := u+v, d[2*i]*(u-v)
				y.Data[i*y.Stride+j], y.Data[(n-1-i)*y.Stride+j] = sum+difference, sum-difference
			}
		}
		return nil
	})
	live := func() int {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return int(stats.HeapAlloc)
	}
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	calls, before := 0, live()
	a := linop.NewFunc(n, func(dst, src *mat.Dense) error {
		if calls++; calls == pastFirstHunt {
			gt.AtMost(t, "the bytes held", live()-before, vectors*8*n)
			cancel()
		}
		return rotated.Apply(dst, src)
	})
	if _, err := manifold.New(a, 2, 1).Start(ctx, 1); !errors.Is(err, context.Canceled) || calls != pastFirstHunt {
		t.Errorf("got %v after %d products", err, calls)
	}
}

func TestLongSearchOnRanks(t *testing.T) {
	a, got := graded(40, 1e-12, -1e-12), mat.NewDense(40, 2, nil)
	gt.Ranks([]int{25, 0, 15}, func(r gt.Rank) {
		m := manifold.New(r.Operator(a), 1, 1)
		m.Partition = r.Partition
		if x, err := m.Start(t.Context(), 1); err != nil {
			t.Error(err)
		} else if r.Rows > 0 {
			r.Part(got).Copy(x)
		}
	})
	gt.AtMost(t, "the feasibility", gt.Distance(gt.Mul(got.T(), a, got), manifold.New(nil, 1, 1).J), 1e-3)
}
