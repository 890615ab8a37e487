package search

import (
	"errors"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/eigen/internal/completeness"
	"github.com/istiefel/istiefel/eigen/internal/metric"
	pt "github.com/istiefel/istiefel/eigen/internal/problem/problemtest"
	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/plan"
	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/rgd"
)

// prepared returns a metric without a preconditioner, or with exact factors for cheap products, and settings for it.
func prepared(t *testing.T, c *pt.Case) (*metric.Metric, Settings) {
	t.Helper()
	never := func(int) error { return nil }
	request := plan.Request{Regime: plan.Factored, Roots: c.Wanted(), Types: min(c.Pos, 1) + min(c.Neg, 1), Sides: len(c.Sides), Rows: c.Rows}
	from := metric.Settings{Interruption: never}
	if !c.Cheap {
		request.Regime, request.Basis, from.Own = plan.Dear, 24, slices.Repeat([]linop.LinearOperator{linop.NewIdentity(c.Rows)}, 2)
	}
	m, err := metric.New(t.Context(), c.Problem, c.H, from, new(metric.Log))
	pt.Check(t, err)
	sizes, err := plan.New(request)
	pt.Check(t, err)
	return m, Settings{
		Plan: sizes, Tolerance: 1e-8, Steps: new(int), MaxSteps: 2000, Ledger: &completeness.Ledger{Risk: 1e-4},
		Products: func() int { return c.Calls }, Interruption: never,
	}
}

func runTo[T Outcome](t *testing.T, c *pt.Case, m *metric.Metric, set Settings) T {
	t.Helper()
	outcome, err := Run(c.Problem, m, set)
	pt.Check(t, err)
	typed, ok := outcome.(T)
	if !ok {
		t.Fatalf("the outcome is %#v, want a %T", outcome, typed)
	}
	return typed
}

// checkSolved compares a search's end with the dense roots, and its vectors with the dense matrices.
func checkSolved(t *testing.T, c *pt.Case, ended Ended) {
	t.Helper()
	sol := ended.Last()
	if ended.Stop != nil || len(sol.Converged) != c.Wanted() || slices.Contains(sol.Converged, false) {
		t.Fatalf("stop: %v, converged: %v", ended.Stop, sol.Converged)
	}
	pos, _ := c.Roots(t, 1)
	neg, _ := c.Roots(t, -1)
	x, signs := kernel.Dense(sol.Vectors), slices.Concat(slices.Repeat([]float64{1}, c.Pos), slices.Repeat([]float64{-1}, c.Neg))
	pt.Near(t, "XᵀAX", pt.Mul(x.T(), c.A, x), pt.Diagonal(signs...), 1e-12)
	for j, want := range slices.Concat(pos[:c.Pos], neg[:c.Neg]) {
		pt.Close(t, "a root", sol.Values()[j], want, 1e-12)
		residual := mat.Norm(pt.Mul(c.Shifted(want), x.ColView(j)), 2) / math.Abs(want) / mat.Norm(pt.Mul(c.A, x.ColView(j)), 2)
		if reported := sol.Residuals[j].Reported; reported > 1e-8 || math.Abs(residual-reported) > 1e-12 {
			t.Errorf("root %d has the residual %g, and reports %g", j, residual, reported)
		}
	}
	if next := pos[c.Pos] - c.Shift; sol.Next[0] < next*(1-1e-12) {
		t.Errorf("the next root lies at the distance %g, beyond the upper estimate %g", next, sol.Next[0])
	}
}

func TestRunEndsAtTheRootsAndNeverRaisesTheTrace(t *testing.T) {
	pt.Each(t, 60, func(t *testing.T, c *pt.Case) {
		m, set := prepared(t, c)
		last, seen := math.Inf(1), 0
		set.Monitor = func(p rgd.Progress) error {
			if p.Feasibility > 1e-12 || p.Objective > last*(1+1e-13) {
				t.Errorf("%+v follows the objective %.16g", p, last)
			}
			last, seen = p.Objective, seen+1
			return nil
		}
		ended := runTo[Ended](t, c, m, set)
		checkSolved(t, c, ended)
		if risk := ended.Last().Risk; risk > 1e-4 || seen <= *set.Steps {
			t.Errorf("the risk is %g, and the monitor saw %d iterates of %d steps", risk, seen, *set.Steps)
		}
	})
}

func TestOnlyTheCompletenessTestFindsARootThatTheStartLacks(t *testing.T) {
	pt.Each(t, 60, func(t *testing.T, c *pt.Case) {
		c.Neg = 0
		values, vectors := c.Roots(t, 1)
		m, set := prepared(t, c)
		set.Start, set.Ledger.Risk = c.Split(kernel.Cols(vectors, 1, 1+c.Pos)), 1
		trusted := runTo[Ended](t, c, m, set).Last()
		pt.Close(t, "the first root of a trusted start", trusted.Values()[0], values[1], 1e-12)
		pt.Close(t, "its risk", trusted.Risk, 1, 0)

		// The search begins on those columns alone, and is then held to a risk.
		s := newSearch(c.Problem, m, set)
		pt.Check(t, s.begin())
		set.Ledger.Risk = 1e-4
		_, _, err := rgd.Iterate(s, set.MaxSteps, nil)
		outcome, err := s.outcome(err)
		pt.Check(t, err)
		checkSolved(t, c, outcome.(Ended))
	})
}

func TestALimitEndsWithTheLastIterate(t *testing.T) {
	pt.Each(t, 60, func(t *testing.T, c *pt.Case) {
		m, set := prepared(t, c)
		*set.Steps, set.MaxSteps = 5, 7
		ended := runTo[Ended](t, c, m, set)
		if sol := ended.Last(); ended.Stop == nil || ended.Stop.Status != rgd.MaxIterations || *set.Steps != 7 || sol.Risk != 1 || !slices.Contains(sol.Converged, false) {
			t.Errorf("stop: %v after %d steps, with the risk %g and converged: %v", ended.Stop, *set.Steps, sol.Risk, sol.Converged)
		}
	})
}

func TestAFailedProductIsAnErrorAndNoOutcome(t *testing.T) {
	pt.Each(t, 60, func(t *testing.T, c *pt.Case) {
		m, set := prepared(t, c)
		failure, product := errors.New("failure"), c.Product
		c.Product = func(dst, src []kernel.Block) error {
			if c.Calls == 2 {
				return failure
			}
			return product(dst, src)
		}
		if outcome, err := Run(c.Problem, m, set); outcome != nil || !errors.Is(err, failure) {
			t.Errorf("the outcome is %#v, and the error %v", outcome, err)
		}
	})
}

func TestAnIndefiniteOperatorIsNotDefinite(t *testing.T) {
	values := pt.Span(40, 0, 10)
	values[0] = -0.1
	indefinite := pt.Symmetric(values, 1)
	c := pt.Response(pt.Identity(40), indefinite, nil, 2)
	m, set := prepared(t, c)
	flat := runTo[NotDefinite](t, c, m, set).Flat
	if flat.Side != 1 || flat.Curvature >= 0 {
		t.Errorf("side %d has the curvature %g", flat.Side, flat.Curvature)
	}
	x := mat.NewVecDense(40, flat.Direction)
	pt.Close(t, "the curvature", flat.Curvature, mat.Inner(x, indefinite, x), 1e-11)
}

func TestAPencilWithoutAWantedTypeLacksIt(t *testing.T) {
	c := pt.Pencil(pt.Symmetric(pt.Span(40, 1, 10), 1), pt.Identity(40), 0, 1, 1)
	m, set := prepared(t, c)
	if last := runTo[LacksType](t, c, m, set).Last(); last != nil {
		t.Errorf("there is an iterate: %+v", last)
	}
}

func TestAPoorShiftEndsWithTheValuesThatWereJudged(t *testing.T) {
	pt.Each(t, 60, func(t *testing.T, c *pt.Case) {
		m, set := prepared(t, c)
		var judged []float64
		set.PoorShift = func(steps int, values []float64, _ float64) bool {
			judged = values
			return steps == 2
		}
		for j, value := range runTo[PoorShift](t, c, m, set).Last().Values() {
			pt.Close(t, "a value", value, judged[j], 1e-12)
		}
		if *set.Steps != 2 {
			t.Errorf("%d steps", *set.Steps)
		}
	})
}
