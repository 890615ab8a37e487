package metric

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/istiefel/istiefel/eigen/internal/problem"
	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/precond"
)

// defaultInnerTolerance is PCG's for stored matrices. A closer solve is wasted on a
// direction, since Rayleigh-Ritz takes only a step along it.
const defaultInnerTolerance = 0.1

// Settings says where the preconditioners come from.
type Settings struct {
	// Gaps, if not nil, define the metric, or with a Model its preconditioner. Otherwise Own, unless nil, holds each
	// side's preconditioner, and otherwise they are built as Precond says.
	Gaps    *Gaps
	Model   *Model
	Own     []linop.LinearOperator
	Precond precond.Options
	// InnerTolerance is PCG's, or 0 for the default.
	InnerTolerance float64
	// A matrix is semidefinite if no relative curvature is below -ZeroTolerance. If
	// NullShift is not 0, such a matrix gets the preconditioner for that precond.Options.Shift.
	ZeroTolerance, NullShift float64
	// Interruption returns the reason, if any, not to multiply so many more columns.
	Interruption func(columns int) error
}

// Log collects what a solve reports of its metrics.
type Log struct {
	Notes []string
	// Setup is the time spent on building preconditioners.
	Setup time.Duration
}

// New returns the metric of p, whose sides have the operators h. If a factorization
// fails, the error is a *problem.Flat.
func New(ctx context.Context, p *problem.Problem, h []*problem.Operator, set Settings, log *Log) (*Metric, error) {
	began := time.Now()
	defer func() { log.Setup += time.Since(began) }()
	m := &Metric{ctx: ctx, p: p, set: set, log: log}
	var sources []linop.LinearOperator
	for i, op := range h {
		s := &side{Metric: m, index: i, h: op, factor: 1, tolerance: set.InnerTolerance, shifted: set.Precond.Shift != 0, label: string(precond.None)}
		m.sides = append(m.sides, s)
		switch {
		case set.Gaps != nil:
			s.pre, s.tolerance, s.label = inverseOf(set.Gaps.Values), 0, "gaps"
		case set.Own != nil:
			s.pre, s.label = p.Team.Guard("preconditioner", set.Own[i]), "user"
		default:
			// Of an operator that reveals nothing, a named kind gets the error that says so.
			sources = append(sources, cmp.Or(op.Source, linop.NewFunc(p.Rows, nil)))
			if op.Stored {
				s.tolerance = cmp.Or(s.tolerance, defaultInnerTolerance)
			}
		}
	}
	built, errs := precond.NewEach(ctx, sources, set.Precond)
	for i := range sources {
		if err := m.sides[i].equip(built[i], errs[i], set.NullShift); err != nil {
			return nil, err
		}
	}
	return m, nil
}

// equip gives the side its preconditioner, or deals with the failure to build it.
func (s *side) equip(built *precond.Preconditioner, err error, nullShift float64) error {
	failure, notDefinite := errors.AsType[*linop.NotDefiniteError](err)
	switch {
	case err == nil:
		s.use(built)
		return nil
	case s.ctx.Err() != nil && errors.Is(err, s.ctx.Err()):
		return nil // the search will stop at its first iterate, which the user still gets
	case !notDefinite:
		return err
	case failure.Direction == nil:
		failure.Operator = s.h.Name
		return failure
	}
	err = s.p.AsFlat(s.index, s.h, failure.Direction)
	if flat, ok := errors.AsType[*problem.Flat](err); !ok || nullShift == 0 || flat.Relative < -s.set.ZeroTolerance {
		return err
	}
	if s.h.Diagonal == nil {
		return nil // the matrix is 0
	}
	return s.rebuild(nullShift)
}

// AllowForNulls gives side s the multigrid of its shifted matrix, if it has that of the plain one.
// Rounding can let a singular matrix's coarsest level be factored, and the cycle is then all error.
func (m *Metric) AllowForNulls(s int) error {
	if own := m.sides[s]; own.built != nil && own.built.Kind() == precond.Multigrid && !own.shifted {
		return own.rebuild(m.set.NullShift)
	}
	return nil
}

func (s *side) rebuild(nullShift float64) error {
	shifted := s.set.Precond
	shifted.Shift, s.shifted = shifted.Shift+nullShift, true
	built, err := precond.New(s.ctx, s.h.Source, shifted)
	return s.equip(built, err, 0)
}

// Lend returns the metric of the pencil p, whose one operator h is so near that of
// side s that its preconditioner serves.
func (m *Metric) Lend(s int, p *problem.Problem, h *problem.Operator) *Metric {
	lent := &Metric{ctx: m.ctx, p: p, set: m.set, log: m.log}
	lent.set.Gaps, lent.set.Model = nil, nil
	own := *m.sides[s]
	own.Metric, own.index, own.h, own.weak, own.shifted = lent, 0, h, false, true
	lent.sides = []*side{&own}
	return lent
}

func inverseOf(diagonal []float64) *linop.Diagonal {
	return linop.NewDiagonal(problem.Reciprocals(diagonal))
}
