package metric

import (
	"errors"
	"time"

	"github.com/istiefel/istiefel/eigen/internal/problem"
	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/pcg"
	"github.com/istiefel/istiefel/precond"
)

const (
	// maxSteps only bounds the work of one step; the outer iteration carries on from there.
	// In exact arithmetic PCG ends within n steps, so it gets only spareSteps beyond those.
	maxSteps, spareSteps = 5000, 10
	// closeTolerance is about the least that PCG reaches whatever the matrix.
	closeTolerance = 1e-10
	// strugglingSteps is the length of a PCG run from which a stronger preconditioner pays.
	strugglingSteps = 60
	// trialSolves is how many PCG runs must end within trialSteps steps before
	// a multigrid cycle is trusted to be the metric's inverse by itself.
	trialSolves, trialSteps = 2, 3
)

// side applies the inverse of one side's metric, by PCG.
type side struct {
	*Metric
	index int
	h     *problem.Operator
	// pre is the preconditioner, and nil the identity. factor·pre has the size of H's inverse.
	pre    linop.LinearOperator
	factor float64
	// built is pre, if that was built from H's entries. weak says that it may be replaced,
	// and shifted that those entries were changed to make them definite.
	built         *precond.Preconditioner
	weak, shifted bool
	// tolerance is PCG's. At 0 the metric is not H, but the inverse of factor·pre.
	tolerance float64
	// trials is the number of quick PCG runs still needed to trust a multigrid cycle, or 0.
	trials int
	label  string
	solver pcg.Solver
}

// exactly declares a preconditioner to be the inverse of the metric.
type exactly struct{ linop.LinearOperator }

func (exactly) Exact() bool { return true }

// approximately hides a preconditioner's claim to be exact, which says nothing of
// the matrix that it is used for.
type approximately struct{ linop.LinearOperator }

func (s *side) exact() bool { return s.built != nil && s.built.Exact() }

// precondition sets z = factor·pre·r, which is PCG for the metric that this defines.
func (s *side) precondition(z, r kernel.Block) error {
	if s.pre != nil {
		if _, err := s.solver.Solve(kernel.Dense(z), nil, exactly{s.pre}, kernel.Dense(r), pcg.Settings{}); err != nil {
			return err
		}
		r = z
	}
	if s.pre == nil || s.factor != 1 {
		kernel.Axpby(z, s.factor, r, 0, r)
	}
	return nil
}

// solve sets z to the metric's inverse times r.
func (s *side) solve(z, r kernel.Block) error {
	if s.tolerance == 0 || s.exact() {
		return s.precondition(z, r)
	}
	// On a singular H, PCG needs a right-hand side in its range, which the constraints define.
	if err := s.p.Release(s.index, r); err != nil {
		return err
	}
	steps := min(maxSteps, s.p.Team.Total+spareSteps)
	watched := s.weak && steps > strugglingSteps
	if watched {
		steps = strugglingSteps
	}
	stats, err := s.pcg(z, r, s.tolerance, steps)
	switch {
	case err != nil:
		return err
	case watched && !stats.Converged:
		return s.strengthen()
	case stats.Steps > trialSteps:
		s.trials = 0
	case s.trials > 0:
		s.trials--
		if s.trials == 0 {
			s.tolerance, s.solver = 0, pcg.Solver{}
		}
	}
	return nil
}

// solveClosely is solve to closeTolerance, even for a multigrid cycle that is trusted.
func (s *side) solveClosely(z, r kernel.Block) error {
	if s.exact() {
		return s.precondition(z, r)
	}
	if err := s.p.Release(s.index, r); err != nil {
		return err
	}
	_, err := s.pcg(z, r, closeTolerance, min(maxSteps, s.p.Team.Total+spareSteps))
	return err
}

// pcg solves H·z = r, and stops early when the solve has to.
func (s *side) pcg(z, r kernel.Block, tolerance float64, steps int) (pcg.Stats, error) {
	sum := func(values []float64) error {
		if err := s.p.Team.Sum(values); err != nil {
			return err
		}
		return s.set.Interruption(2 * r.Cols)
	}
	var pre linop.LinearOperator
	if s.pre != nil {
		pre = approximately{s.pre}
	}
	stats, err := s.solver.Solve(kernel.Dense(z), s.h, pre, kernel.Dense(r), pcg.Settings{Tolerance: tolerance, MaxSteps: steps, Sum: sum})
	if flat, ok := errors.AsType[*linop.NotDefiniteError](err); ok && flat.Direction != nil {
		err = s.p.AsFlat(s.index, s.h, flat.Direction)
	}
	// One that was built here is definite, so its rounding errors have ended the iteration.
	if errors.Is(err, pcg.ErrPreconditioner) && s.built != nil {
		err = nil
	}
	return stats, err
}

// use takes a preconditioner that was built from the operator.
func (s *side) use(built *precond.Preconditioner) {
	s.label, s.trials = string(built.Kind()), 0
	if built.Kind() == precond.None {
		return
	}
	s.pre = built
	if s.h.Stored {
		s.built, s.weak = built, true
	}
	if built.Kind() == precond.Multigrid && s.set.InnerTolerance == 0 {
		s.trials = trialSolves
	}
}

// strengthen replaces an automatic choice with which PCG struggles, if a stronger one exists.
func (s *side) strengthen() error {
	began := time.Now()
	stronger, err := s.built.Fallback(s.ctx)
	s.log.Setup += time.Since(began)
	s.weak = false
	if stronger != nil {
		s.log.Notes = append(s.log.Notes, "PCG was slow on "+s.h.Name+" with "+s.label+", so "+string(stronger.Kind())+" took over")
		s.use(stronger)
	}
	// A semidefinite matrix has no factor, and PCG goes on as it is.
	if flat, ok := errors.AsType[*linop.NotDefiniteError](err); ok && flat.Direction != nil {
		return s.p.Examine(s.index, s.h, kernel.Shape(flat.Direction, s.p.Rows, 1), -s.set.ZeroTolerance)
	}
	return nil
}
