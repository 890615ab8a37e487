package driver

import (
	"fmt"
	"math"
	"slices"

	"github.com/istiefel/istiefel/eigen/internal/problem"
	"github.com/istiefel/istiefel/eigen/internal/search"
	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/rgd"
)

const (
	// DenseCurvature is the most relative curvature that rounding can give a null vector of
	// a dense matrix whose diagonal spans many decades.
	DenseCurvature = 2e-10
	// leastSuspect is the relative curvature below which a Ritz vector cannot be brought to a
	// tolerance any more, and may as well be a null vector. suspectMargin keeps the thresholds
	// that derive from a curvature clear of it.
	leastSuspect, suspectMargin = 1e-12, 10
	// nullResidual is what a null vector's residual is brought down to: rounding.
	nullResidual = 1e-15
	// lowestResidual tells a lowest mode's sign, to the curvature of a null vector.
	lowestResidual = 1e-9
	// A given null vector needs no refinement if its residual is harmlessShare of the tolerance.
	harmlessShare = 1e-4
)

// suspectCurvature is the relative curvature below which a direction starts a search for zero modes.
func (s *Solve) suspectCurvature() float64 { return max(leastSuspect, suspectMargin*s.ZeroTolerance) }

// nullShift is the share of its diagonal that makes a semidefinite operator definite.
func (s *Solve) nullShift() float64 { return suspectMargin * max(DenseCurvature, s.ZeroTolerance) }

// takeKnownVectors removes the user's constraints and zero modes from the search.
func (f *response) takeKnownVectors() error {
	if _, err := f.takeColumns(f.Constraints); err != nil {
		return err
	}
	f.zero.hidden = len(f.zero.modes)
	pairs, err := f.takeColumns(f.ZeroModes)
	if pairs > 0 {
		return fmt.Errorf("%w: a zero mode must be [u; 0] or [0; v]", ErrOption)
	}
	return err
}

// takeColumns removes the columns [u; v] from the search, and returns how many have both halves.
// The others are null vectors.
func (f *response) takeColumns(x kernel.Block) (pairs int, err error) {
	if x.Cols == 0 {
		return 0, nil
	}
	parts := f.posed.Split(x)
	var squares [2][]float64
	for s, part := range parts {
		if squares[s], err = f.posed.Dots(part, part); err != nil {
			return 0, err
		}
	}
	var paired []int
	var single [2][]int
	for c := range x.Cols {
		switch hasU, hasV := squares[0][c] > 0, squares[1][c] > 0; {
		case hasU == hasV:
			paired = append(paired, c)
		case hasU:
			single[0] = append(single[0], c)
		default:
			single[1] = append(single[1], c)
		}
	}
	for s, part := range parts {
		f.taken[s] = problem.Beside(f.taken[s], problem.Picked(part, paired))
	}
	for s, part := range parts {
		if single[s] != nil && err == nil {
			err = f.takeZeroModes(s, problem.Picked(part, single[s]))
		}
	}
	return len(paired), err
}

// takeZeroModes accepts the user's null vectors of side s, refining them unless they are
// exact enough not to show in the other roots.
func (f *response) takeZeroModes(s int, given kernel.Block) error {
	vectors, residuals, err := nullResiduals(f.posed.Problem, f.Operators[s], given)
	if err != nil {
		return err
	}
	if slices.Max(residuals) > max(harmlessShare*f.Tolerance, f.ZeroTolerance) {
		found, err := f.lowestModes(s, given.Cols, vectors, nullResidual, hintLedger())
		if err != nil {
			return err
		}
		if found.nulls < given.Cols {
			return fmt.Errorf("%w: %d zero modes of %s are given, but it has %d", ErrOption, given.Cols, f.Operators[s].Name, found.nulls)
		}
		vectors = found.Vectors
	}
	return f.addNullVectors(s, vectors)
}

// findZeroModes follows up a flat direction, and finds at most as many zero modes as roots are wanted.
func (f *response) findZeroModes(flat *problem.Flat) error {
	side, most := &f.posed.Sides[flat.Side], f.Count-len(f.zero.reported())
	if side.FlatCurvature == 0 {
		return flat
	}
	if err := f.posed.metric.AllowForNulls(flat.Side); err != nil {
		return err
	}
	start := kernel.Shape(flat.Direction, f.Rows, 1)
	for count := 1; ; count = min(2*count, most) {
		found, err := f.lowestModes(flat.Side, count, start, nullResidual, hintLedger())
		switch {
		case err != nil:
			return err
		case found.nulls == 0:
			side.FlatCurvature = 0 // the operator is only nearly singular
			return nil
		case found.nulls < count || count == most || !found.nextIsNull:
			return f.addNullVectors(flat.Side, kernel.Cols(found.Vectors, 0, found.nulls))
		}
		start = found.Vectors
	}
}

// nullResiduals returns x with columns of norm 1, and their ‖op·x‖/‖op‖.
func nullResiduals(p *problem.Problem, op *problem.Operator, x kernel.Block) (unit kernel.Block, residuals []float64, err error) {
	if unit, err = p.Normalized(x); err != nil {
		return unit, nil, err
	}
	image, err := problem.Times(op, unit)
	if err != nil {
		return unit, nil, err
	}
	if residuals, err = p.Dots(image, image); err != nil {
		return unit, nil, err
	}
	norm, err := p.Norm(op)
	for c := range residuals {
		residuals[c] = problem.Ratio(math.Sqrt(residuals[c]), norm)
	}
	return unit, residuals, err
}

// onlyZeroModes returns the answer if they are all the roots wanted. No search has then had
// the chance to meet an instability, so each operator's lowest mode is found and tested.
func (f *response) onlyZeroModes() (*Answer, error) {
	sol := &search.Solution{Vectors: kernel.New(2*f.Rows, 0)}
	more := len(f.zero.reported()) > f.Count
	for s := range f.Operators {
		known := f.zero.vectors[s].Cols
		if known == f.Team.Total {
			continue
		}
		found, err := f.lowestModes(s, 1, kernel.Block{}, lowestResidual, &f.risk)
		if stop, ok := err.(*rgd.StopError); ok { //nolint:errorlint // it is never wrapped
			sol.Risk = 1
			a := f.answer(sol)
			a.Stop = stop
			return a, nil
		} else if err != nil {
			return nil, err
		}
		sol.Risk, more = found.Risk, more || found.nulls > 0 && known > 0
	}
	if more {
		f.noteCluster("k", 0, 0)
	}
	return f.answer(sol), nil
}

// noteZeroModes remarks on those that may be roots in a much softer part of the operator.
func (f *response) noteZeroModes() error {
	for s, op := range f.Operators {
		var columns []int
		for _, mode := range f.zero.reported() {
			if mode.side == s {
				columns = append(columns, mode.column)
			}
		}
		if columns != nil {
			if err := f.noteSoftModes(f.posed.Problem, op, problem.Picked(f.zero.vectors[s], columns)); err != nil {
				return err
			}
		}
	}
	return nil
}
