package driver

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/istiefel/istiefel/eigen/internal/completeness"
	"github.com/istiefel/istiefel/eigen/internal/metric"
	"github.com/istiefel/istiefel/eigen/internal/problem"
	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/memory"
	"github.com/istiefel/istiefel/internal/team"
	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/precond"
	"github.com/istiefel/istiefel/rgd"
)

// Package eigen exports and documents these.
var (
	ErrOption            = errors.New("invalid option")
	ErrTooManyRoots      = errors.New("more roots are wanted than exist")
	ErrNotDefinitePencil = errors.New("not a definite pencil")
)

// Options are those of eigen.Options that steer the driver, checked and with their defaults.
type Options struct {
	// Method is empty for subspace.
	Method                         rgd.Method
	Tolerance, GradientRatio, Risk float64
	InnerTolerance, ZeroTolerance  float64
	// Absolute is the absolute tolerance, or 0. OnlyAbsolute says that the user has given no other.
	Absolute                   float64
	OnlyAbsolute               bool
	MaxIterations, MaxProducts int
	Block, Basis               int
	Seed                       uint64
	// CountName is the user's word for a pencil's pos, if that differs.
	CountName string
	// Below, unless nil, bounds the wanted roots. Their number is then the most that are wanted.
	Below              *float64
	Start, Constraints kernel.Block
	Precond            precond.Options
	// Preconditioners holds the user's own for each side, or is nil.
	Preconditioners []linop.LinearOperator
	// Gaps holds the user's, or is nil. Model, which needs them, holds a cheap copy of K and M, or of M and A.
	Gaps  []float64
	Model []*problem.Operator
	// Complex says that the problem is a real form. All counts and rows are then those of that form,
	// but the answer has one of each pair of roots, unless keepsTwins is set.
	Complex, keepsTwins bool
}

// Solve is what all searches of one call share.
type Solve struct {
	Options
	Team *team.Team
	// Rows is the number of local rows of one side.
	Rows int
	// Products returns the most columns that any one operator has multiplied.
	Products func() int
	// Monitor, unless nil, sees each iterate of the user's problem, perhaps more than once.
	Monitor func(rgd.Progress) error

	// Log collects the notes and the time spent on preconditioners.
	metric.Log
	model *metric.Model
	steps int
	risk  completeness.Ledger
}

// Iterations returns the number of steps so far.
func (s *Solve) Iterations() int { return s.steps }

// newDriver returns the driver of the user's own problem.
func (s *Solve) newDriver(f formulation) *driver {
	s.risk.Risk = s.Risk
	if s.GradientRatio > 0 {
		s.risk.Risk = 1
	}
	return &driver{Solve: s, formulation: f, method: s.Method, ledger: &s.risk, monitor: s.Monitor, start: s.Start}
}

func (s *Solve) note(format string, args ...any) {
	s.Notes = append(s.Notes, fmt.Sprintf(format, args...))
}

// interruption returns the function that says why p must not multiply so many more columns.
// Where products are not kept, it leaves room for those that measure the result.
func (s *Solve) interruption(p *problem.Problem) func(columns int) error {
	return func(columns int) error {
		if p.Cheap {
			columns += p.Wanted()
		}
		switch stopped := s.Team.Stopped(); {
		case errors.Is(stopped, context.DeadlineExceeded):
			return &rgd.StopError{Status: rgd.Timeout}
		case stopped != nil:
			return &rgd.StopError{Status: rgd.Interrupted}
		case s.MaxProducts > 0 && columns > 0 && s.Products()+columns > s.MaxProducts:
			return &rgd.StopError{Status: rgd.MaxProducts}
		}
		return nil
	}
}

// newMetric returns the metric of p, whose sides have the operators h, and sets p.Cheap:
// products are cheap if all matrices are stored and the metric is made from them.
func (s *Solve) newMetric(p *problem.Problem, h []*problem.Operator, stored bool, gaps *metric.Gaps, nullShift float64) (*metric.Metric, error) {
	s.Precond.Vectors = cmp.Or(s.Precond.Vectors, p.Wanted())
	m, err := metric.New(s.Team.Context(), p, h, metric.Settings{
		Gaps: gaps, Model: s.model, Own: s.Preconditioners, Precond: s.Precond, InnerTolerance: s.InnerTolerance,
		ZeroTolerance: s.ZeroTolerance, NullShift: nullShift, Interruption: s.interruption(p),
	}, &s.Log)
	p.Cheap = err == nil && stored && m.Inverts()
	return m, err
}

// basisMemory returns the bytes that a basis may take: what the preconditioners' default
// budget leaves. Ranks must plan alike whatever their machines, and so have no bound.
func (s *Solve) basisMemory() int64 {
	if s.Team.Spread() {
		return 0
	}
	return memory.Limit() / 2
}

// paperSettings returns those of the paper's method for k roots.
func (s *Solve) paperSettings(k int) rgd.Settings {
	set := rgd.Settings{Method: rgd.BB, Tolerance: s.GradientRatio, InnerTolerance: s.InnerTolerance, Seed: s.Seed, Products: s.Products}
	if s.MaxProducts > 0 {
		// The step under way, a refresh of its products and the measurement of the result each take a block.
		set.MaxProducts = max(s.MaxProducts-3*k, 1)
	}
	return set
}

func (s *Solve) newConstraint(vectors, images kernel.Block) (*problem.Constraint, error) {
	c, err := problem.NewConstraint(s.Team, vectors, images)
	if errors.Is(err, problem.ErrConstraint) {
		err = fmt.Errorf("%w: %w", ErrOption, err)
	}
	return c, err
}
