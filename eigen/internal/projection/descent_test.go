package projection

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	pt "github.com/istiefel/istiefel/eigen/internal/problem/problemtest"
	"github.com/istiefel/istiefel/internal/kernel"
)

// randomSides returns seeded coordinates for each side.
func (e example) randomSides(cols int, seed uint64) []kernel.Block {
	rows, columns := e.coupling.Dims()
	if e.Projection == (pencil{}) {
		return []kernel.Block{pt.Random(rows, cols, seed)}
	}
	return []kernel.Block{pt.Random(rows, cols, seed), pt.Random(columns, cols, seed+1)}
}

func (e example) within(t *testing.T, span []kernel.Block) Pairs {
	t.Helper()
	pairs, err := PairsWithin(span, e.Projection, kernel.Of(e.coupling), e.places, len(e.places), 1e-8)
	pt.Check(t, err)
	return pairs
}

// nearPoint returns the point of the Ritz vectors in the span of the eigenvectors plus noise.
func (e example) nearPoint(t *testing.T, noise float64) (*Point, Pairs) {
	t.Helper()
	span := e.pairs(t, kernel.Of(e.coupling)).Coordinates
	for s, g := range e.randomSides(3, 7) {
		kernel.Axpby(span[s], 1, span[s], noise, g)
	}
	pairs := e.within(t, span)
	return NewPoint(e.Projection, kernel.Of(e.coupling), pairs), pairs
}

func cost(pairs Pairs) (sum float64) {
	for _, theta := range pairs.Theta {
		sum += 1 / math.Abs(theta)
	}
	return sum
}

func TestASearchFollowsTheWholeCayleyCurve(t *testing.T) {
	for name, e := range examples(3) {
		x, pairs := e.nearPoint(t, 0.05)
		z := x.Tangent(e.randomSides(3, 9))
		kernel.Axpby(z, 0.1, z, 0, z)
		step := x.Search(z, 2, Rise{math.Inf(1), math.Inf(1)})

		// The n x n formula is (I - S·A/2)⁻¹(I + S·A/2)·X, with S = ZJXᵀ - XJZᵀ.
		a, j := whole(e.Projection, e.coupling), pt.Diagonal(x.signs...)
		at := pt.Mul(kernel.Dense(x.unit), pt.Diagonal(x.toFeasible...))
		half := pt.Mul(kernel.Dense(z), j, at.T())
		half.Sub(half, mat.DenseCopyOf(half.T()))
		half.Scale(0.5, pt.Mul(half, a))
		var plus, minus mat.Dense
		plus.Add(pt.Identity(z.Rows), half)
		minus.Sub(pt.Identity(z.Rows), half)
		want := pt.Mul(pt.Inverse(t, &minus), &plus, at)
		pt.Near(t, name+": the point at t = 1", stack(step.Span), want, 1e-13)
		pt.Near(t, name+": XᵀAX", pt.Mul(want.T(), a, want), j, 1e-13)
		pt.Close(t, name+": the cost", cost(pairs)+step.Rise.All, mat.Trace(pt.Mul(want.T(), want)), 1e-13)
		if uphill := x.Search(z, 2, Rise{}); uphill.T == 1 || uphill.Rise.All > 1e-15 {
			t.Errorf("%s: a monotone search takes t = %g, and rises by %g", name, uphill.T, uphill.Rise.All)
		}
	}
}

func TestAimTakesALoneColumnToTheBestVectorOfItsSpan(t *testing.T) {
	for name, e := range examples(4) {
		x, pairs := e.nearPoint(t, 0.1)
		for column := range 3 {
			only := make([]float64, 3)
			only[column] = 1
			directions := []kernel.Block{x.Tangent(e.randomSides(3, 11)), x.Tangent(e.randomSides(3, 13))}
			own := kernel.New(x.unit.Rows, 3)
			for i, z := range append(directions, kernel.Clone(x.unit)) {
				kernel.ScaleCols(z, z, only)
				kernel.Copy(kernel.Cols(own, i, i+1), kernel.Cols(z, column, column+1))
			}
			z, err := x.Aim(1e-8, directions...)
			pt.Check(t, err)
			best, err := PairsWithin(x.Split(own), e.Projection, kernel.Of(e.coupling), []Place{{Sign: x.signs[column]}}, 1, 1e-8)
			pt.Check(t, err)
			step := x.Search(z, 3, Rise{})
			pt.Close(t, name+": t", step.T, 1, 0)
			pt.Close(t, name+": the column's value", 1/math.Abs(pairs.Theta[column])+step.Rise.All, cost(best), 1e-13)
		}
	}
}

func TestTheModelPredictsAShortStep(t *testing.T) {
	for name, e := range examples(5) {
		x, pairs := e.nearPoint(t, 1e-5)
		z := x.Tangent(e.randomSides(3, 15))
		slopes, curvatures := x.Model(z)
		const length = 1e-5
		step := x.Search(x.Scaled(z, []float64{length, 0, 0}), 1, Rise{1, 1})
		want := (length*length*curvatures[0] - 2*length*slopes[0]) / math.Pow(UnitScale(len(pairs.Coordinates), pairs.Theta[0]), 2)
		pt.Close(t, name+": the change over the model's", step.Rise.Wanted/want, 1, 1e-7)
	}
}

func TestPairsWithinASpanThatHoldsThemAreTheEigenpairs(t *testing.T) {
	for _, e := range examples(6) {
		span := e.pairs(t, kernel.Of(e.coupling)).Coordinates
		for s := range span { // five columns of rank three
			span[s] = kernel.Of(pt.Mul(kernel.Dense(span[s]), kernel.Dense(pt.Random(3, 5, uint64(s)))))
		}
		e.checkRitz(t, stack(e.within(t, span).Coordinates))
	}
}
