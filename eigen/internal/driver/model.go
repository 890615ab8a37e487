package driver

import (
	"errors"

	"github.com/istiefel/istiefel/eigen/internal/metric"
	"github.com/istiefel/istiefel/eigen/internal/problem"
	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/rgd"
)

const (
	// The model is solved for modelSpares more roots of each wanted type, or half as many again. That
	// puts its next root well beyond the last wanted one, though the two problems' roots differ.
	modelSpares = 8
	// With a bound, it is solved for the roots that are up to the share modelBeyond larger.
	modelBeyond = 0.25
	// Its roots need be no closer to its own than modelTolerance, and one that takes more than modelSteps
	// iterations is not cheap.
	modelTolerance, modelSteps = 1e-4, 300
)

// solveModel finds the low roots of the user's model, if there is one, for a problem with so many
// wanted roots of each type. solve is that of the problem's kind. A model that has none is left out.
func (s *Solve) solveModel(pos, neg int, couplings []linop.LinearOperator, solve func(inner *Solve, pos, neg int) (*Answer, error)) error {
	if s.Model == nil {
		return nil
	}
	inner := &Solve{Team: s.Team, Rows: s.Rows, Products: func() int { return 0 }, Options: Options{
		Tolerance: modelTolerance, Risk: s.Risk, ZeroTolerance: s.ZeroTolerance, MaxIterations: modelSteps,
		Block: s.Block, Seed: s.Seed + 1, Gaps: s.Gaps, Complex: s.Complex, keepsTwins: true,
	}}
	if s.Below != nil {
		inner.Below = new(*s.Below + modelBeyond*max(*s.Below, -*s.Below))
	}
	// Each type gets its share of what the wanted roots leave of the dimension.
	c := s.copies()
	room := (s.Team.Total - pos - neg) / c / (min(pos, 1) + min(neg, 1))
	more := func(count int) int {
		if count == 0 {
			return 0
		}
		return count + c*min(max(modelSpares, count/c/2)+s.Constraints.Cols/c, room)
	}
	a, err := solve(inner, more(pos), more(neg))
	if errors.As(err, new(*linop.OperatorError)) {
		return err
	}
	if err == nil && a.Stop != nil && a.Stop.Status != rgd.Unverified {
		err = a.Stop
	}
	if err == nil && len(a.Values) == 0 {
		return nil
	}
	if err == nil {
		p := &problem.Problem{Team: s.Team, Rows: s.Rows, Product: problem.Separately(s.Model[:len(couplings)]...), Pos: a.Pos, Neg: len(a.Values) - a.Pos}
		for _, coupling := range couplings {
			p.Sides = append(p.Sides, problem.Side{Coupling: coupling})
		}
		s.model, err = metric.NewModel(p, a.Vectors, a.Values)
	}
	if errors.As(err, new(*linop.OperatorError)) {
		return err
	} else if err != nil && s.Team.Stopped() == nil {
		s.note("the model was not used, since its own solve ended with: %v", err)
	}
	return nil
}
