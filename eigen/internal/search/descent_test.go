package search

import (
	"math"
	"testing"

	"github.com/istiefel/istiefel/eigen/internal/metric"
	pt "github.com/istiefel/istiefel/eigen/internal/problem/problemtest"
	"github.com/istiefel/istiefel/internal/plan"
	"github.com/istiefel/istiefel/rgd"
)

// eachDescent runs test for each problem and Riemannian method, at a size that X does not span.
func eachDescent(t *testing.T, test func(*testing.T, *pt.Case, *metric.Metric, Settings)) {
	for _, method := range []rgd.Method{rgd.BB, rgd.CG, rgd.Newton} {
		t.Run(string(method), func(t *testing.T) {
			pt.Each(t, 60, func(t *testing.T, c *pt.Case) {
				m, set := prepared(t, c)
				var err error
				set.Method = method
				set.Plan, err = plan.New(plan.Request{Method: method, Roots: c.Wanted(), Types: min(c.Pos, 1) + min(c.Neg, 1), Sides: len(c.Sides), Rows: c.Rows})
				pt.Check(t, err)
				test(t, c, m, set)
			})
		})
	}
}

func TestDescentsEndAtTheRootsByTheirOwnSteps(t *testing.T) {
	eachDescent(t, func(t *testing.T, c *pt.Case, m *metric.Metric, set Settings) {
		s := newSearch(c.Problem, m, set)
		pt.Check(t, s.begin())
		_, _, err := rgd.Iterate(s, set.MaxSteps, func(p rgd.Progress) {
			if size := s.basis.Largest(); size > 3*set.Plan.Keep || set.Plan.Keep >= c.Rows {
				t.Errorf("the basis has %d columns, and X %d", size, set.Plan.Keep)
			}
		})
		if !s.descent.stepped {
			t.Error("the last iterate is the best point of the basis, and not that of a step")
		}
		outcome, err := s.outcome(err)
		pt.Check(t, err)
		if checkSolved(t, c, outcome.(Ended)); outcome.Last().Risk > 1e-4 {
			t.Errorf("the risk is %g", outcome.Last().Risk)
		}
	})
}

func TestADescentsResultNeverGetsWorse(t *testing.T) {
	eachDescent(t, func(t *testing.T, c *pt.Case, m *metric.Metric, set Settings) {
		last := math.Inf(1)
		for set.MaxSteps = range 14 {
			*set.Steps = 0
			cost := 0.0
			for _, value := range runTo[Ended](t, c, m, set).Last().Values() {
				cost += math.Abs(value - c.Shift)
			}
			if cost > last*(1+1e-13) {
				t.Errorf("%d steps give %.16g, after %.16g", set.MaxSteps, cost, last)
			}
			last = cost
		}
	})
}

func TestADescentLeavesConvergedColumnsOutOfItsSteps(t *testing.T) {
	eachDescent(t, func(t *testing.T, c *pt.Case, m *metric.Metric, set Settings) {
		c.Cheap = false // no column is then added to fill a register
		s := newSearch(c.Problem, m, set)
		pt.Check(t, s.begin())
		narrowest := set.Plan.Keep
		_, _, err := rgd.Iterate(s, set.MaxSteps, func(rgd.Progress) {
			for _, i := range s.active {
				if narrowest = min(narrowest, len(s.active)); s.roots.all[i].verdict.Final() {
					t.Errorf("root %d is done, and active", i)
				}
			}
		})
		if pt.Check(t, err); narrowest > c.Wanted()+1 {
			t.Errorf("the narrowest step has %d columns", narrowest)
		}
	})
}

func TestThePapersMethodEndsAtItsRatioUntested(t *testing.T) {
	pt.Each(t, 20, func(t *testing.T, c *pt.Case) {
		m, set := prepared(t, c)
		set.GradientRatio = 1e-12
		outcome, err := RunPaper(c.Problem, m, set, rgd.Settings{Method: rgd.BB})
		pt.Check(t, err)
		checkSolved(t, c, outcome.(Ended))
		pt.Close(t, "the risk", outcome.Last().Risk, 1, 0)
	})
}
