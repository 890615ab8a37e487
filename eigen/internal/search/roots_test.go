package search

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/eigen/internal/problem"
	pt "github.com/istiefel/istiefel/eigen/internal/problem/problemtest"
	"github.com/istiefel/istiefel/eigen/internal/projection"
	"github.com/istiefel/istiefel/eigen/internal/stop"
	"github.com/istiefel/istiefel/internal/kernel"
)

// rootsAt returns roots of positive type, measured to the given residual, of which the first wanted are wanted.
func rootsAt(wanted int, residual float64, values ...float64) *roots {
	r := newRoots(wanted, 0, len(values))
	for i, value := range values {
		r.all[i].theta = 1 / value
		r.all[i].residual = &projection.Residual{Value: value, Offset: value, Side: [2]projection.SideResidual{{Relative: residual}}}
	}
	return r
}

func TestRootsAreListedWantedFirstAndTypesTakeTurns(t *testing.T) {
	for _, c := range []struct {
		pos, neg    int
		ranks       []int // counted from 1, with the sign of the type
		order, ends []int
	}{
		{2, 0, []int{1, 2, 3, 4}, []int{0, 1, 2, 3}, []int{1}},
		{0, 2, []int{-1, -2, -3}, []int{0, 1, 2}, []int{1}},
		{3, 1, []int{1, 2, 3, -1, 4, -2, 5}, []int{0, 3, 1, 2, 4, 5, 6}, []int{2, 3}},
	} {
		r := newRoots(c.pos, c.neg, len(c.ranks))
		var ranks []int
		for _, at := range r.places() {
			ranks = append(ranks, int(at.Sign)*(at.Rank+1))
		}
		if !slices.Equal(ranks, c.ranks) || !slices.Equal(r.order, c.order) || !slices.Equal(r.ends(), c.ends) {
			t.Errorf("%+v: ranks %v, order %v, ends %v", c, ranks, r.order, r.ends())
		}
	}
}

func TestRootsCountOnlyWhatTheBasisHolds(t *testing.T) {
	r := newRoots(1, 1, 6)
	if r.update(projection.Pairs{Theta: []float64{1, 0, 0.5, 0, 0, 0}}); r.complete() {
		t.Error("complete without a root of negative type")
	}
	r.update(projection.Pairs{Theta: []float64{1, -2, 0.5, -1, 0.25, 0}})
	if !r.complete() || !slices.Equal(r.spares(1), []int{2, 4}) || !slices.Equal(r.spares(-1), []int{3}) {
		t.Errorf("complete: %t, with the spare roots %v and %v", r.complete(), r.spares(1), r.spares(-1))
	}
	for offset, want := range map[float64]int{0.9: 0, 3: 2, 1e9: 3, -0.7: 1, -1e9: 2} {
		if got := r.countWithin(offset); got != want {
			t.Errorf("%d roots within %g, want %d", got, offset, want)
		}
	}
	for verdict, want := range map[stop.Verdict][2]bool{stop.NeedsNoise: {true, false}, stop.Stalled: {false, false}, stop.RoundingLimit: {false, true}} {
		r.all[0].verdict, r.all[1].verdict = stop.Converged, verdict
		if got := [2]bool{r.wantedOpen(), r.wantedSucceeded()}; got != want {
			t.Errorf("verdict %d: open and succeeded are %v", verdict, got)
		}
	}
}

func TestAValueThatMovesBeyondItsResidualIsANewRoot(t *testing.T) {
	r := rootsAt(3, 1e-6, 1, 2, 4)
	for i := range r.all {
		r.all[i].verdict, r.all[i].current = stop.Converged, true
	}
	r.update(projection.Pairs{Theta: []float64{1 + 1e-7, 0.5 + 1e-5, 0}})
	for i, same := range []bool{true, false, false} {
		if got := r.all[i]; got.current || got.Rank != i || (got.residual != nil) != same || (got.verdict == stop.Converged) != same {
			t.Errorf("root %d is %+v", i, got)
		}
	}
}

func TestHoldTiesKeepsTheIteratesVector(t *testing.T) {
	x := kernel.Shape([]float64{0.6, 0.8, 0}, 3, 1)
	for next, want := range map[float64][]float64{1 + 1e-14: x.Data, 1 + 1e-6: {1, 0, 0}} {
		r := rootsAt(1, 1e-8, 1, next, 2)
		r.coordinates = []kernel.Block{kernel.Of(pt.Identity(3))}
		r.holdTies(x, 1e-8)
		y := kernel.Dense(r.coordinates[0])
		pt.Close(t, "the overlap with the expected vector", math.Abs(mat.Dot(y.ColView(0), mat.NewVecDense(3, want))), 1, 1e-14)
		pt.Near(t, "YᵀY", pt.Mul(y.T(), y), pt.Identity(3), 1e-14)
	}
}

func TestEdgeAt(t *testing.T) {
	const tolerance = 1e-8
	for name, c := range map[string]struct {
		roots  *roots
		lo, hi float64 // of the level
		sure   bool
		guards []int
	}{
		"separated":              {rootsAt(2, 1e-8, 1, 2, 3), 2 + 2*tolerance, 2.0001, true, nil},
		"without a spare root":   {rootsAt(2, 1e-8, 1, 2), 2 + 2*tolerance, 2.0001, true, nil},
		"beyond a value's error": {rootsAt(2, 1e-2, 1, 2, 3), 2 + 2*1e-4, 2.01, true, nil},
		"too rough":              {rootsAt(2, 0.1, 1, 2, 3), 2, 2.5, false, nil},
		"a near spare root":      {rootsAt(2, 1e-2, 1, 2, 2.001, 3), 2, 2.001, false, []int{2}},
		"a cluster":              {rootsAt(2, 1e-8, 1, 2, 2+1e-7, 3), 2 - 2*tolerance, 2, true, nil},
		"a wanted root in it":    {rootsAt(2, 1e-8, 2-1e-8, 2, 2, 3), 2 - 2*tolerance, 2, true, nil},
	} {
		e := (&search{Settings: Settings{Tolerance: tolerance}, p: &problem.Problem{Cheap: true}, roots: c.roots}).edgeAt(1)
		if !(e.offset > c.lo && e.offset < c.hi) || e.sure != c.sure || !slices.Equal(e.guards, c.guards) {
			t.Errorf("%s: %+v", name, e)
		}
		for _, r := range c.roots.all {
			if math.Abs(r.distance()-e.offset) < tolerance/4 {
				t.Errorf("%s: the level %.12g touches a Ritz value", name, e.offset)
			}
		}
	}
}
