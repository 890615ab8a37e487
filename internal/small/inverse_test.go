package small

import (
	"errors"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/internal/kernel"
)

func TestInverseAgreesWithGonum(t *testing.T) {
	eachTier(t, func(t *testing.T, rng *rand.Rand) {
		for _, n := range []int{1, 2, 7, 8, 9, 16, 17, 41, 203} {
			a, factor := gaussian(rng, n, n), anyScale(rng)
			a.Set(0, 0, 1/float64(n*n*n*n)) // needs a row exchange
			var want mat.Dense
			if err := want.Inverse(a); err != nil {
				t.Fatal(err)
			}
			got, rcond, err := Inverse(scaled(a, factor))
			if err != nil {
				t.Fatal(err)
			}
			norm := mat.Norm(&want, 1)
			cond := mat.Norm(a, 1) * norm
			atMost(t, "the error", distance(kernel.Dense(scaled(kernel.Dense(got), factor)), &want), 4*epsilon*cond*norm)
			atMost(t, "the error in rcond", math.Abs(rcond*cond-1), 1e-9)
		}
	})
}

func TestInverseRefusesSingularMatrices(t *testing.T) {
	for name, a := range map[string]*mat.Dense{
		"rank one": fill(20, 20, func(int, int) float64 { return 1 }),
		"hilbert":  fill(20, 20, func(i, j int) float64 { return 1 / float64(i+j+1) }),
	} {
		if _, _, err := Inverse(kernel.Of(a)); !errors.Is(err, ErrNumeric) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestLUSolvesWhatWasMultiplied(t *testing.T) {
	eachTier(t, func(t *testing.T, rng *rand.Rand) {
		for _, n := range []int{1, 2, 9, 41, 130} {
			a, want := times(orthonormal(rng, n, n)), gaussian(rng, n, 3)
			b := times(a, want)
			factors, err := Factor(kernel.Of(a))
			if err != nil {
				t.Fatal(err)
			}
			atMost(t, "the error", distance(kernel.Dense(factors.Solve(kernel.Of(b))), want), 10*float64(n)*roundoff(n))
		}
		if _, err := Factor(kernel.New(3, 3)); !errors.Is(err, ErrNumeric) {
			t.Errorf("a zero matrix gives %v", err)
		}
	})
}
