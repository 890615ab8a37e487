package driver

import (
	"errors"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/istiefel/istiefel/eigen/internal/problem"
	pt "github.com/istiefel/istiefel/eigen/internal/problem/problemtest"
	"github.com/istiefel/istiefel/eigen/internal/search"
	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/team"
	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/rgd"
)

func newSolve(t *testing.T, n int) *Solve {
	return &Solve{
		Options: Options{Tolerance: 1e-8, Risk: 1e-4, ZeroTolerance: problem.RoundingCurvature, MaxIterations: 1000},
		Team:    team.New(t.Context(), linop.Partition{}, n), Rows: n, Products: func() int { return 0 },
	}
}

// scripted is a formulation that poses the given problems in turn, settles only the last
// one's answer unless there is an end, and records what the driver tells it.
type scripted struct {
	fixed
	problems []*posed // nil for one whose metric cannot be built
	// end is the error of posing one more, and revision that of following up an outcome.
	end, revision error
	events        []string
}

func (f *scripted) pose() (*posed, error) {
	if len(f.problems) == 0 {
		return nil, f.end
	}
	if f.posed, f.problems = f.problems[0], f.problems[1:]; f.posed == nil {
		return nil, &problem.Flat{}
	}
	return f.posed, nil
}

func (f *scripted) notDefinite(*problem.Flat) error {
	f.events = append(f.events, "notDefinite")
	return f.revision
}

func (f *scripted) lacksType() (kernel.Block, error) {
	f.events = append(f.events, "lacksType")
	return kernel.Block{}, f.revision
}

func (f *scripted) poorShift(*search.Solution) { f.events = append(f.events, "poorShift") }

func (f *scripted) settles(*Answer) (bool, error) {
	f.events = append(f.events, "settles")
	return len(f.problems) == 0 && f.end == nil, nil
}

const rows = 40

// lowest poses a pencil with the given lowest root, of which one root is wanted, and neg
// of a type that it lacks. Its vectors depend on that root.
func lowest(t *testing.T, s *Solve, root float64, neg int) *posed {
	t.Helper()
	c := pt.Pencil(pt.Symmetric(pt.Span(rows, root, root+20), uint64(root)), pt.Identity(rows), 0, 1, neg)
	c.Team = s.Team
	m, err := s.newMetric(c.Problem, c.H, true, nil, 0)
	pt.Check(t, err)
	return &posed{Problem: c.Problem, metric: m, settings: search.Settings{Tolerance: s.Tolerance}}
}

func TestEachOutcomeGoesToTheFormulation(t *testing.T) {
	s := newSolve(t, rows)
	poor := lowest(t, s, 1, 0)
	poor.settings.PoorShift = func(int, []float64, float64) bool { return true }
	f := &scripted{problems: []*posed{nil, lowest(t, s, 1, 1), poor, lowest(t, s, 2, 0), lowest(t, s, 3, 0)}}
	a, err := s.newDriver(f).run()
	pt.Check(t, err)
	if want := []string{"notDefinite", "lacksType", "poorShift", "settles", "settles"}; !slices.Equal(f.events, want) {
		t.Errorf("the events are %v, want %v", f.events, want)
	}
	pt.Close(t, "the settled root", a.Values[0], 3, 1e-13)
	if a.Status() != rgd.Converged {
		t.Errorf("the status is %v", a.Status())
	}
}

func TestAStopKeepsTheBestAnswerAndAFailureNone(t *testing.T) {
	stop, failure := &rgd.StopError{Status: rgd.Timeout}, errors.New("failure")
	for name, c := range map[string]struct {
		roots         []float64 // 0 for a problem that is not definite
		end, revision error
		want          error
	}{
		"a stop in posing":      {[]float64{3, 2, 4}, stop, nil, nil},
		"a stop in revising":    {[]float64{2, 4, 0}, nil, stop, nil},
		"a stop before any":     {nil, stop, nil, stop},
		"a failure in posing":   {[]float64{2}, failure, nil, failure},
		"a failure in revising": {[]float64{2, 0}, nil, failure, failure},
	} {
		s, f := newSolve(t, rows), &scripted{end: c.end, revision: c.revision, problems: make([]*posed, len(c.roots))}
		for i, root := range c.roots {
			if root > 0 {
				f.problems[i] = lowest(t, s, root, 0)
			}
		}
		a, err := s.newDriver(f).run()
		if !errors.Is(err, c.want) || (a == nil) != (c.want != nil) {
			t.Errorf("%s: the answer is %v, and the error %v", name, a, err)
		} else if a != nil && (a.Status() != rgd.Timeout || math.Abs(a.Values[0]-2) > 1e-12) {
			t.Errorf("%s: %v at %v", name, a.Status(), a.Values)
		}
	}
}

func TestASearchBeginsWhereTheLastHasEnded(t *testing.T) {
	var steps []int
	for _, searches := range []int{1, 3} {
		s := newSolve(t, rows)
		s.Risk = 1
		_, err := s.newDriver(&scripted{problems: slices.Repeat([]*posed{lowest(t, s, 2, 0)}, searches)}).run()
		pt.Check(t, err)
		steps = append(steps, s.Iterations())
	}
	if steps[0] == 0 || steps[1] != steps[0] {
		t.Errorf("one search and three take %v steps", steps)
	}
}

func TestALimitEndsTheLoopUnsettled(t *testing.T) {
	s := newSolve(t, rows)
	s.MaxIterations = 1
	f := &scripted{problems: []*posed{lowest(t, s, 2, 0), lowest(t, s, 1, 0)}}
	a, err := s.newDriver(f).run()
	pt.Check(t, err)
	if a.Status() != rgd.MaxIterations || s.Iterations() != 1 || a.Converged[0] || a.Values[0] < 2 || f.events != nil {
		t.Errorf("%v at %v after %d steps and the events %v", a.Status(), a.Values, s.Iterations(), f.events)
	}
}

func TestInterruptionLeavesRoomToMeasureTheResult(t *testing.T) {
	s := newSolve(t, rows)
	s.MaxProducts, s.Products = 20, func() int { return 10 }
	for cheap, most := range map[bool]int{false: 10, true: 7} {
		interruption := s.interruption(&problem.Problem{Pos: 3, Cheap: cheap})
		stop, ok := errors.AsType[*rgd.StopError](interruption(most + 1))
		if err := interruption(most); err != nil || !ok || stop.Status != rgd.MaxProducts {
			t.Errorf("cheap: %t; %d columns give %v, and one more %v", cheap, most, err, stop)
		}
	}
}

func TestZeroModesComeFirstAndAnInstabilityIsAnError(t *testing.T) {
	solve := func(first ...float64) (*Answer, error) {
		values := pt.Span(rows, 1, rows)
		floats.Mul(values, values)
		copy(values, first)
		c := pt.Response(pt.Symmetric(values, 1), pt.Identity(rows), nil, 4)
		return newSolve(t, rows).LREVP(Response{Operators: c.H, Product: c.Product, Stored: true, Count: 4})
	}
	a, err := solve(0, 0)
	pt.Check(t, err)
	if !slices.Equal(a.ZeroMode[:3], []bool{true, true, false}) || a.Status() != rgd.Converged || !floats.EqualApprox(a.Values, []float64{0, 0, 3, 4}, 1e-11) {
		t.Errorf("%v at %v with the zero modes %v", a.Status(), a.Values, a.ZeroMode)
	}
	_, err = solve(0, -1e-3)
	if unstable, ok := errors.AsType[*Unstable](err); !ok || unstable.Operator != "K" || unstable.Curvature >= 0 {
		t.Errorf("the error is %v", err)
	}
}
