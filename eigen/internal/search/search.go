// Package search runs one method on one problem, at a fixed shift and with fixed
// constraints, and tells the driver how that ended.
//
// Run is by default the method called subspace: a thick-restart block Davidson method that keeps the
// previous step across a restart, and with exact factors block Golub-Kahan
// bidiagonalization. It minimizes the trace exactly over its basis, and moves the iterate
// there along a Cayley curve. With a Riemannian method, Run takes that method's steps instead,
// and shares all else. RunPaper is the paper's Algorithm 1 as it stands, by package rgd.
package search

import (
	"errors"

	"github.com/istiefel/istiefel/eigen/internal/basis"
	"github.com/istiefel/istiefel/eigen/internal/completeness"
	"github.com/istiefel/istiefel/eigen/internal/metric"
	"github.com/istiefel/istiefel/eigen/internal/problem"
	"github.com/istiefel/istiefel/eigen/internal/projection"
	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/plan"
	"github.com/istiefel/istiefel/rgd"
)

// Settings describes one search.
type Settings struct {
	// Method is empty for subspace.
	Method rgd.Method
	Plan   plan.Plan
	// Tolerance bounds each root's residual. GradientRatio, if not 0, replaces it by the paper's test.
	Tolerance, GradientRatio float64
	// Absolute, if not 0, bounds each root's Residual.Absolute too.
	Absolute float64
	// Twinned says that each new column's twin joins the basis too. The problem must be complex, and its constraints closed under twins.
	Twinned bool
	// InnerTolerance is the user's bound on that of Newton's PCG, or 0.
	InnerTolerance float64
	// FromShift takes a pencil's residuals relative to λ - shift, not to λ. Resolution is
	// then the distance within which the completeness test need not tell roots apart.
	FromShift  bool
	Resolution float64
	// Dwarfed does the same for the roots with |λ| below it, if the first is among them.
	Dwarfed float64
	Seed    uint64
	// Start holds each side's columns to begin with, or is nil.
	Start []kernel.Block
	// Below, unless nil, lets the search raise the problem's number of roots.
	Below *Below

	// Steps counts the solve's iterations, of which there may be MaxSteps.
	Steps    *int
	MaxSteps int
	// Ledger holds the solve's risk.
	Ledger *completeness.Ledger
	// Products returns the most columns that any one operator has multiplied.
	Products func() int
	// Interruption returns the *rgd.StopError, if any, that forbids so many more.
	Interruption func(columns int) error
	// Monitor, unless nil, sees each iterate, perhaps more than once.
	Monitor func(rgd.Progress) error
	// PoorShift, unless nil, sees the steps of this search, the wanted roots' values, and
	// the largest of their residuals that rounding does not explain. It may end the search.
	PoorShift func(steps int, values []float64, residual float64) bool
}

// Outcome says why a search ended: it is one of the four types below.
type Outcome interface {
	// Last returns the last iterate, or nil if there was none.
	Last() *Solution
}

type last struct{ solution *Solution }

func (l last) Last() *Solution { return l.solution }

// Ended is the outcome of a search that succeeded, or else gave up for the reason Stop.
type Ended struct {
	last
	Stop *rgd.StopError
}

// NotDefinite is the outcome of a search that met a direction along which H is not positive.
type NotDefinite struct {
	last
	*problem.Flat
}

// LacksType is the outcome of a search whose basis holds too few Ritz values of a wanted type.
type LacksType struct{ last }

// PoorShift is the outcome of a search that Settings.PoorShift has ended.
type PoorShift struct{ last }

// These carry an outcome from where it arises to the end of the search.
var (
	errLacksType = errors.New("the basis has too few directions of a wanted type")
	errPoorShift = errors.New("the shift suits the roots badly")
)

// search is a method with its iterate. It is an rgd.Rule.
type search struct {
	Settings
	// relative is the tolerance as given. That in Settings follows what Absolute asks of the wanted roots.
	relative   float64
	p          *problem.Problem
	metric     *metric.Metric
	projection projection.Projection
	meter      *projection.Meter

	basis    *basis.Basis
	roots    *roots
	iterate  *projection.Iterate // nil until the basis holds all wanted roots
	solution *Solution           // the iterate's vectors, once they have been formed
	vectors  kernel.Block        // their storage

	// work holds the active roots' residuals from survey on. refine turns those into
	// corrections, which extend the basis. While no root is active, it is scratch.
	work   *problem.Block
	active []int
	// spare is scratch for what is measured beside them.
	spare *problem.Block

	// recurrence is nil unless the steps are those of Lanczos.
	recurrence *recurrence
	// descent is nil unless they are those of a Riemannian method.
	descent  *descent
	verifier verifier
	tally
}

// tally is what a search remembers of its course.
type tally struct {
	steps, refreshes int
	// hadIterate says that there has been an iterate, and gaveUp that the search has stopped before.
	hadIterate, gaveUp bool
	// stride is the parameter of the last step's Cayley curve.
	stride float64
	// drawn is the number of random columns so far.
	drawn int
	// firstGradient is the norm of the start's gradient, under the paper's stop test.
	firstGradient float64
	// drift holds, for each side, the recent Ritz vectors' worst error of xᵀHx, over ‖Hx‖.
	drift [2]float64
}

func newSearch(p *problem.Problem, m *metric.Metric, set Settings) *search {
	s := &search{
		Settings: set, relative: set.Tolerance, p: p, metric: m, projection: projection.Of(p), meter: projection.NewMeter(p),
		basis: basis.New(p, set.Plan.Capacity), roots: newRoots(p.Pos, p.Neg, set.Plan.Keep), work: p.NewBlock(), spare: p.NewBlock(),
	}
	s.basis.Interruption, s.descent = s.mayGiveUp, s.newDescent()
	return s
}

// Run minimizes, and tests the result for completeness.
func Run(p *problem.Problem, m *metric.Metric, set Settings) (Outcome, error) {
	s := newSearch(p, m, set)
	err := s.begin()
	if err == nil {
		_, _, err = rgd.Iterate(s, set.MaxSteps-*set.Steps, nil)
	}
	return s.outcome(err)
}

// Measure and Step take turns in rgd.Iterate. Measure returns as soon as a wanted root needs
// a step. Until then it does all that counts as no iteration: the completeness test, and the
// check of the iterate's own vectors. Either can reopen a root.
func (s *search) Measure() (rgd.Progress, rgd.Status, error) {
	if s.recurrence != nil {
		if err := s.followRecurrence(); err != nil {
			return rgd.Progress{}, rgd.Running, err
		}
	}
	for s.recurrence == nil {
		err := s.survey()
		switch {
		case err != nil:
		case s.verifier.test != nil && (!s.hasRoom(len(s.active)) || s.needsRefresh()):
			err = s.finishTest() // it needs the basis that a restart would shrink
		case s.roots.wantedOpen():
			return rgd.Progress{}, rgd.Running, s.review()
		case s.roots.wantedSucceeded() && !s.verified():
			err = s.verify()
		case s.solution == nil:
			err = s.conclude()
		case s.roots.wantedSucceeded():
			return rgd.Progress{}, rgd.Converged, nil
		default:
			return rgd.Progress{}, rgd.Stalled, nil
		}
		if err != nil {
			return rgd.Progress{}, rgd.Running, err
		}
	}
	return rgd.Progress{}, rgd.Running, s.review()
}

// Step moves the iterate.
func (s *search) Step() error {
	if err := s.advance(); err != nil {
		return err
	}
	s.steps++
	*s.Steps++
	return nil
}

// advance takes the step for the active roots.
func (s *search) advance() error {
	s.stride = 1
	switch {
	case s.descent != nil:
		return s.descend()
	case s.recurrence != nil:
		return s.recur()
	}
	return s.refine()
}

// outcome turns the error that has ended the search, or nil, into an outcome.
func (s *search) outcome(cause error) (Outcome, error) {
	if errors.Is(cause, errLacksType) {
		return LacksType{}, nil
	}
	if cause != nil && !endsSearch(cause) {
		return nil, cause
	}
	solution, err := s.finish()
	if err != nil {
		return nil, err
	}
	if flat, ok := errors.AsType[*problem.Flat](cause); ok {
		return NotDefinite{last{solution}, flat}, nil
	}
	if errors.Is(cause, errPoorShift) {
		return PoorShift{last{solution}}, nil
	}
	stop, _ := errors.AsType[*rgd.StopError](cause)
	return Ended{last{solution}, stop}, nil
}

// endsSearch reports whether err stands for an outcome, and is no failure.
func endsSearch(err error) bool {
	return errors.Is(err, errLacksType) || errors.Is(err, errPoorShift) ||
		errors.As(err, new(*problem.Flat)) || errors.As(err, new(*rgd.StopError))
}
