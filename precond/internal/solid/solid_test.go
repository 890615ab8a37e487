package solid

import (
	"context"
	"errors"
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/gallery"
	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/precond/internal/solidtest"
	"github.com/istiefel/istiefel/precond/internal/triangular"
	"github.com/istiefel/istiefel/sparsemat"
)

func multigrid(ctx context.Context, a *sparsemat.CSR) (*triangular.Operator, error) {
	return Recognize(raw(a)).Multigrid(ctx, raw(a), kernel.Block{}, math.MaxInt64)
}

// The spectrum of cycle·A is that of Lᵀ·cycle·L, for A = L·Lᵀ.
func TestCycleIsSymmetricAndNearTheInverse(t *testing.T) {
	for name, b := range map[string]brick{
		"clamped": {Cells: [3]int{4, 3, 3}, Fixed: solidtest.Clamped},
		"rollers": {Cells: [3]int{4, 4, 4}, Fixed: solidtest.Rollers},
	} {
		a := b.Model().K
		n, _ := a.Dims()
		var factor mat.Cholesky
		var root mat.TriDense
		if !factor.Factorize(mat.NewSymDense(n, a.Dense().RawMatrix().Data)) {
			t.Fatal("the model is not definite")
		}
		factor.LTo(&root)
		for _, tier := range kernel.Tiers() {
			t.Run(name+"/"+tier.String(), func(t *testing.T) {
				defer kernel.SetTier(kernel.SetTier(tier))
				product := mat.NewDense(n, n, nil)
				if err := must(multigrid(t.Context(), a)).Apply(product, mat.DenseCopyOf(&root)); err != nil {
					t.Fatal(err)
				}
				if product.Mul(root.T(), product); !mat.EqualApprox(product, product.T(), 1e-5) {
					t.Error("the cycle is not symmetric")
				}
				var spectrum mat.EigenSym
				spectrum.Factorize(mat.NewSymDense(n, product.RawMatrix().Data), false)
				if v := spectrum.Values(nil); v[0] < 0.35 || v[n-1] > overcorrection+1e-4 {
					t.Errorf("the eigenvalues reach from %g to %g", v[0], v[n-1])
				}
			})
		}
	}
}

func TestSlownessTellsMaterialsApart(t *testing.T) {
	if testing.Short() {
		t.Skip("it needs meshes of many aggregates")
	}
	const limit = 3
	inclusions := func(at point) float64 {
		if min(int(at[0])%5, int(at[1])%5, int(at[2])%5) >= 2 {
			return 1e6
		}
		return 1
	}
	for name, c := range map[string]struct {
		brick       brick
		least, most float64
	}{
		"steel":            {brick{}, 1, 1},
		"plastic":          {brick{Poisson: 0.46}, 1.4, limit},
		"rubber":           {brick{Poisson: 0.499}, math.Inf(1), math.Inf(1)},
		"stiff inclusions": {brick{Modulus: inclusions}, math.Inf(1), math.Inf(1)},
	} {
		c.brick.Cells, c.brick.Fixed = [3]int{10, 10, 5}, solidtest.Clamped
		a := c.brick.Model().K
		if got := Slowness(t.Context(), raw(a), must(multigrid(t.Context(), a)), limit); got < c.least || got > c.most {
			t.Errorf("%s: the slowness is %g, want %g to %g", name, got, c.least, c.most)
		}
	}
}

// Only bodies of over a million unknowns get there by themselves.
func TestCoarseLevelByMultigrid(t *testing.T) {
	if testing.Short() {
		t.Skip("it needs meshes of many aggregates")
	}
	a := raw(must(gallery.Lookup("solid-k:14x12x12")).(*sparsemat.CSR))
	m := must(Recognize(a).newBuilder(a, math.MaxInt64))
	m.limit.Flops = 1
	cycle := must(m.finish(t.Context(), kernel.Block{}))
	if _, ok := m.coarse.(*triangular.Operator); !ok {
		t.Fatalf("the coarse solver is a %T", m.coarse)
	}
	if got := Slowness(t.Context(), a, cycle, 3); got > 1.4 {
		t.Errorf("the slowness is %g", got)
	}
}

// countdown is a context that is cancelled once it has been asked so many times.
type countdown struct {
	context.Context
	left *int
}

func (c countdown) Err() error {
	if *c.left--; *c.left < 0 {
		return context.Canceled
	}
	return nil
}

func TestCancellationAtEveryStage(t *testing.T) {
	a := must(gallery.Lookup("solid-k:4x4x4")).(*sparsemat.CSR)
	for checks := 0; ; checks++ {
		ctx := countdown{t.Context(), new(checks)}
		cycle, err := multigrid(ctx, a)
		if *ctx.left >= 0 {
			if err != nil || checks < 2 {
				t.Fatalf("got %v after %d checks", err, checks)
			}
			if got := Slowness(countdown{t.Context(), new(2)}, raw(a), cycle, 100); !math.IsInf(got, 1) {
				t.Errorf("a cancelled trial gives %g", got)
			}
			return
		}
		if !errors.Is(err, context.Canceled) {
			t.Fatalf("cancelled after %d checks: got %v", checks, err)
		}
	}
}

func TestIndefiniteMatricesAreUnsuited(t *testing.T) {
	a := brick{Cells: [3]int{6, 4, 4}, Fixed: solidtest.Clamped}.Model().K
	n, _ := a.Dims()
	// The first shift passes only the lowest eigenvalues, and the last some diagonal entries.
	for _, shift := range []float64{0.01, 0.1, 0.3} {
		shifted := must(sparsemat.Combine(1, a, -shift, must(gallery.Identity(n))))
		if _, err := Recognize(raw(a)).Multigrid(t.Context(), raw(shifted), kernel.Block{}, math.MaxInt64); !errors.Is(err, ErrUnsuited) {
			t.Errorf("shift %g: got %v", shift, err)
		}
	}
}
