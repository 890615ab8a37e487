package projection

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	pt "github.com/istiefel/istiefel/eigen/internal/problem/problemtest"
	"github.com/istiefel/istiefel/internal/kernel"
)

// whole returns the matrix that a coupling stands for: itself, or [[0, C], [Cᵀ, 0]].
func whole(p Projection, c *mat.Dense) *mat.Dense {
	if p == (pencil{}) {
		return c
	}
	rows, cols := c.Dims()
	a := mat.NewDense(rows+cols, rows+cols, nil)
	a.Slice(0, rows, rows, rows+cols).(*mat.Dense).Copy(c)
	a.Slice(rows, rows+cols, 0, rows).(*mat.Dense).Copy(c.T())
	return a
}

func stack(sides []kernel.Block) *mat.Dense {
	if len(sides) == 1 {
		return kernel.Dense(sides[0])
	}
	var all mat.Dense
	all.Stack(kernel.Dense(sides[0]), kernel.Dense(sides[1]))
	return &all
}

// example is a coupling with three wanted roots.
type example struct {
	Projection
	coupling *mat.Dense
	places   []Place
	pos      int
}

func examples(seed uint64) map[string]example {
	positive := []Place{{1, 0}, {1, 1}, {1, 2}}
	return map[string]example{
		"pencil": {pencil{}, pt.Symmetric(pt.Span(14, -2, 3), seed), []Place{{1, 0}, {1, 1}, {-1, 0}}, 2},
		"tall":   {response{}, kernel.Dense(pt.Random(14, 11, seed)), positive, 3},
		"wide":   {response{}, kernel.Dense(pt.Random(11, 14, seed)), positive, 3},
	}
}

func (e example) pairs(t *testing.T, coupling kernel.Block) Pairs {
	t.Helper()
	pairs, err := e.Pairs(coupling, e.places, len(e.places), 1e-8)
	pt.Check(t, err)
	return pairs
}

// checkRitz checks that x's columns are the wanted eigenvectors of the whole matrix, and returns their values.
func (e example) checkRitz(t *testing.T, x *mat.Dense) (theta []float64) {
	t.Helper()
	values, vectors := pt.Eigen(t, whole(e.Projection, e.coupling))
	for j, at := range e.places {
		i := at.Rank
		if at.Sign > 0 {
			i = len(values) - 1 - at.Rank
		}
		v := vectors.ColView(i)
		pt.Near(t, "a Ritz vector", x.ColView(j), pt.Mul(v, v.T(), x.ColView(j)), 1e-12)
		theta = append(theta, values[i])
	}
	return theta
}

func TestPairsAreTheExtremeEigenpairs(t *testing.T) {
	for name, e := range examples(1) {
		pairs := e.pairs(t, kernel.Of(e.coupling))
		for j, want := range e.checkRitz(t, stack(pairs.Coordinates)) {
			pt.Close(t, name+": θ", pairs.Theta[j], want, 1e-13)
		}
		for _, y := range pairs.Coordinates {
			pt.Near(t, name+": YᵀY", pt.Mul(kernel.Dense(y).T(), kernel.Dense(y)), pt.Identity(3), 1e-13)
		}
	}
}

func TestLockingConvergedColumnsChangesNoPair(t *testing.T) {
	for name, e := range examples(2) {
		// The first columns become Ritz vectors, with a coupling to the rest of the size of a residual.
		const locked, residual = 2, 1e-9
		coupling := kernel.Of(e.coupling)
		for i := range locked {
			kernel.Axpby(kernel.Rows(coupling, i, i+1), residual, kernel.Rows(coupling, i, i+1), 0, kernel.Rows(coupling, i, i+1))
			kernel.Axpby(kernel.Cols(coupling, i, i+1), residual, kernel.Cols(coupling, i, i+1), 0, kernel.Cols(coupling, i, i+1))
			e.coupling.Set(i, i, float64(20-i))
		}
		want := e.pairs(t, coupling)
		got, err := PairsBeyond(locked, e.Projection, coupling, e.places, len(e.places), 1e-8)
		pt.Check(t, err)
		for j, theta := range want.Theta {
			pt.Close(t, name+": θ", got.Theta[j], theta, 1e-13)
		}
		x := stack(got.Coordinates)
		gram := pt.Mul(x.T(), whole(e.Projection, e.coupling), x)
		if overlap := math.Hypot(gram.At(0, locked), gram.At(1, locked)); overlap > 1e-14 || got.Leftover(locked) > residual || got.Leftover(locked) == 0 {
			t.Errorf("%s: the free pair has the overlap %g with the locked ones, and the leftover %g", name, overlap, got.Leftover(locked))
		}
	}
}

func TestPairsThatTheBasisLacksHaveTheValueZero(t *testing.T) {
	places := []Place{{1, 0}, {1, 1}, {1, 2}, {1, 3}}
	for _, c := range []struct {
		Projection
		diagonal, want []float64
	}{
		{pencil{}, []float64{-1, 2, 1e-17}, []float64{2, 0, 0, 0}},
		{response{mayLackRank: true}, []float64{-1, 2, 1e-15}, []float64{2, 1, 0, 0}},
		{response{}, []float64{-1, 2, 1e-15}, []float64{2, 1, 1e-15, 0}},
	} {
		pairs, err := c.Pairs(kernel.Of(pt.Diagonal(c.diagonal...)), places, len(places), 1e-8)
		pt.Check(t, err)
		for j, want := range c.want {
			pt.Close(t, fmt.Sprintf("θ %d of %#v", j, c.Projection), pairs.Theta[j], want, 1e-14)
		}
	}
}

func TestConstraintAndResolventMatchTheWholeMatrix(t *testing.T) {
	for name, e := range examples(1) {
		a := whole(e.Projection, e.coupling)
		n, _ := a.Dims()
		x := pt.Random(n, 2, 2)
		pt.Near(t, name+": A·x", kernel.Dense(e.Image(kernel.Of(e.coupling), x)), pt.Mul(a, kernel.Dense(x)), 1e-14)
		sides := []kernel.Block{x}
		if rows, _ := e.coupling.Dims(); rows < n {
			sides = []kernel.Block{kernel.Rows(x, 0, rows), kernel.Rows(x, rows, n)}
		}
		for _, offset := range []float64{0.01, 0.7, -1.1} {
			resolvent, err := NewResolvent(len(sides), kernel.Of(e.coupling), offset)
			pt.Check(t, err)
			var h mat.Dense
			h.Scale(-offset, a)
			h.Add(&h, pt.Identity(n))
			pt.Near(t, name+": the resolvent", stack(resolvent.Apply(sides)), pt.Mul(pt.Inverse(t, &h), kernel.Dense(x)), 1e-12)
		}
	}
}

// The start is the optimum of a leading part of the basis, which for a random coupling is far from that of the whole.
func TestMoveLandsOnTheRitzVectors(t *testing.T) {
	for seed := range uint64(10) {
		for name, e := range examples(seed) {
			t.Run(fmt.Sprint(name, seed), func(t *testing.T) {
				coupling, a := kernel.Of(e.coupling), whole(e.Projection, e.coupling)
				x := NewIterate(e.Projection, e.pos, 3-e.pos, e.pairs(t, kernel.Cols(kernel.Rows(coupling, 0, 6), 0, 6)))
				pairs, signs := e.pairs(t, coupling), pt.Diagonal(1, 1, e.places[2].Sign)

				// Move's later curves could hide an error in the first.
				at, target := x.stacked(x.Side, pairs), x.target(pairs)
				constraint := func(c kernel.Block) kernel.Block { return kernel.Of(pt.Mul(a, kernel.Dense(c))) }
				kernel.ScaleCols(target, target, nearestSigns(kernel.Of(pt.Mul(signs, kernel.Dense(at).T(), a, kernel.Dense(target)))))
				if d := distance(at, target); d < 0.5 {
					t.Fatalf("the start is only %g from the target", d)
				}
				end, err := x.cayley(at, constraint(at), target, constraint)
				pt.Check(t, err)
				pt.Near(t, "the end of one curve", kernel.Dense(end), kernel.Dense(target), 1e-12)

				x.Move(coupling, pairs)
				all := stack(x.Side)
				e.checkRitz(t, all)
				pt.Near(t, "XᵀAX", pt.Mul(all.T(), a, all), signs, 1e-12)
				if feasibility := x.Feasibility(coupling); feasibility > 1e-12 {
					t.Errorf("the feasibility is %g", feasibility)
				}
			})
		}
	}
}

func TestMoveIgnoresTheSignsOfRitzVectors(t *testing.T) {
	for name, e := range examples(1) {
		pairs := e.pairs(t, kernel.Of(e.coupling))
		x := NewIterate(e.Projection, e.pos, 3-e.pos, pairs)
		before := mat.DenseCopyOf(stack(x.Side))
		for _, y := range pairs.Coordinates {
			kernel.ScaleCols(y, y, []float64{-1, 1, -1})
		}
		x.Move(kernel.Of(e.coupling), pairs)
		pt.Near(t, name+": the iterate", stack(x.Side), before, 1e-14)
	}
}

func TestNearestSignsKeepTheCurveRegular(t *testing.T) {
	for seed := range uint64(200) {
		n := 1 + int(seed%9)
		p := pt.Random(n, n, seed)
		if seed%2 == 0 { // a signed permutation, for which I + p is often singular
			kernel.Zero(p)
			for i := range n {
				kernel.Row(p, i)[(i+int(seed/2))%n] = -1
			}
		}
		signed := pt.Mul(kernel.Dense(p), pt.Diagonal(nearestSigns(kernel.Clone(p))...))
		signed.Add(signed, pt.Identity(n))
		if det := mat.Det(signed); det < 1-1e-12 {
			t.Errorf("seed %d: the determinant is %g", seed, det)
		}
	}
}
