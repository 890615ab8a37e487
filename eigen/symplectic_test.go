package eigen_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/eigen"
	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/precond"
)

// A particle in a plane has the energy (|q|² + |p|²)/2 + b·(q₁p₂ - q₂p₁). The field b splits
// its double frequency 1 into 1 ± b.
func ExampleSymplectic() {
	const b = 0.25
	m := mat.NewDense(4, 4, []float64{
		1, 0, 0, b,
		0, 1, -b, 0,
		0, -b, 1, 0,
		b, 0, 0, 1,
	})
	result, err := eigen.Symplectic(context.Background(), linop.NewDense(m), 2, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.4f\n", result.Values)
	// Output: [0.7500 1.2500]
}

// symplecticUnit returns [[0, I], [-I, 0]].
func symplecticUnit(n int) *mat.Dense {
	j := mat.NewDense(2*n, 2*n, nil)
	for i := range n {
		j.Set(i, n+i, 1)
		j.Set(n+i, i, -1)
	}
	return j
}

// withFrequencies returns S·diag(d, d)·Sᵀ for the exponential S of a random Hamiltonian matrix.
func withFrequencies(rng *rand.Rand, d []float64) *mat.Dense {
	n := len(d)
	var generator, s mat.Dense
	generator.Mul(symplecticUnit(n), congruent(orthogonal(rng, 2*n), evenly(2*n, -0.4, 0.5)))
	s.Exp(&generator)
	return congruent(&s, slices.Concat(d, d))
}

func checkWilliamson(t *testing.T, r *eigen.Result, m *mat.Dense, want []float64) {
	t.Helper()
	checkValues(t, r.Values, want, 2e-8)
	var form mat.Dense
	form.Product(r.Vectors.T(), symplecticUnit(m.RawMatrix().Rows/2), r.Vectors)
	if !mat.EqualApprox(&form, symplecticUnit(len(want)), 1e-8) || !mat.EqualApprox(reduced(m, r.Vectors), diag(slices.Concat(want, want)...), 1e-6) {
		t.Errorf("S is not that of Williamson's form; %s", summary(r))
	}
}

func TestRandomSymplectic(t *testing.T) {
	eachSeedAndMethod(t, func(t *testing.T, rng *rand.Rand, method eigen.Method) {
		n, count := drawComplexSize(rng)
		form, opts, _ := presentation(t, rng, method)
		d := spectrum(rng, n)
		m := withFrequencies(rng, d)
		if rng.IntN(4) == 0 {
			opts.Model, opts.Precond.Kind = []linop.LinearOperator{form(scaled(1.02, m))}, precond.Auto
		}
		t.Log(n, count, opts.Model != nil)
		r, err := eigen.Symplectic(t.Context(), form(m), count, &opts)
		if err != nil {
			t.Fatal(err)
		}
		checkWilliamson(t, r, m, d[:count])
	})
}

func TestSymplecticStartsCountsAndErrors(t *testing.T) {
	d := evenly(60, 1, 4)
	m := withFrequencies(rand.New(rand.NewPCG(3, 4)), d)
	counted := linop.NewCounting(dense(m))
	first := must(eigen.Symplectic(t.Context(), counted, 2, &eigen.Options{Tolerance: 1e-11}))
	if first.Products["M"] != counted.Columns() || first.Calls["M"] != counted.Calls() || len(first.Products) != 1 {
		t.Errorf("%d columns in %d calls are counted as %v and %v", counted.Columns(), counted.Calls(), first.Products, first.Calls)
	}
	if again := must(eigen.Symplectic(t.Context(), hidden(m), 2, &eigen.Options{Start: first.Vectors, Risk: 1})); again.Iterations > 0 {
		t.Errorf("from the answer: %s", summary(again))
	}
	checkWilliamson(t, must(eigen.Symplectic(t.Context(), dense(m), 2, &eigen.Options{Constraints: first.Vectors})), m, d[2:4])

	results, errs := onRanks(unevenRanks, func(r rank) (*eigen.Result, error) {
		local := func(x kernel.Block, half int) kernel.Block { return kernel.Rows(x, half*r.rows, (half+1)*r.rows) }
		own := func(x kernel.Block, half int) kernel.Block {
			return kernel.Rows(x, half*60+r.Offset, half*60+r.Offset+r.rows)
		}
		return eigen.Symplectic(t.Context(), linop.NewFunc(2*r.rows, func(dst, src *mat.Dense) error {
			whole := kernel.New(120, kernel.Of(src).Cols)
			for half := range 2 {
				kernel.Copy(own(whole, half), local(kernel.Of(src), half))
			}
			err := r.Sum(whole.Data)
			for half := range 2 {
				kernel.Mul(local(kernel.Of(dst), half), 1, own(kernel.Of(m), half), whole, 0)
			}
			return err
		}), 2, &eigen.Options{Partition: r.Partition})
	})
	if err := errors.Join(errs...); err != nil {
		t.Fatal(err)
	}
	checkValues(t, results[0].Values, d[:2], 1e-10)

	for _, form := range forms {
		_, err := eigen.Symplectic(t.Context(), form(diag(1, 2, 3, -4)), 1, nil)
		if flat, ok := errors.AsType[*linop.NotDefiniteError](err); !ok || mat.Inner(mat.NewVecDense(4, flat.Direction), diag(1, 2, 3, -4), mat.NewVecDense(4, flat.Direction)) >= 0 {
			t.Errorf("an indefinite matrix gave %v", err)
		}
	}
	for _, op := range []linop.LinearOperator{dense(eye(3)), dense(mat.NewDense(2, 4, nil)), nil} {
		if _, err := eigen.Symplectic(t.Context(), op, 1, nil); !errors.Is(err, linop.ErrShape) && !errors.Is(err, eigen.ErrOption) {
			t.Errorf("%v gave %v", op, err)
		}
	}
}
