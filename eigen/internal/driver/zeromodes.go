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

// A null vector u of K is a root 0 that lies off the manifold, and its Jordan partner is
// v = M⁻¹Eᵀu. The other roots are A-orthogonal to both, so with the pair as a constraint
// the problem is definite again. The same holds for M.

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
	// A partner's errors show in all other roots, so PCG takes it to rounding, in as many
	// steps as that can take without a preconditioner.
	partnerTolerance, partnerSteps = 1e-14, 500_000
)

// zeroModes are the null vectors known so far, all of one side.
type zeroModes struct {
	side      int
	vectors   kernel.Block // of norm 1
	residuals []float64
	// hidden counts the leading ones that came as constraints, and are no result.
	hidden int
}

func (z *zeroModes) reported() int { return z.vectors.Cols - z.hidden }

// suspectCurvature is the relative curvature below which a direction starts a search for zero modes.
func (s *Solve) suspectCurvature() float64 { return max(leastSuspect, suspectMargin*s.ZeroTolerance) }

// nullShift is the share of its diagonal that makes a semidefinite operator definite.
func (s *Solve) nullShift() float64 { return suspectMargin * max(DenseCurvature, s.ZeroTolerance) }

// takeKnownVectors removes the user's constraints and zero modes from the search.
func (f *response) takeKnownVectors() error {
	if _, err := f.takeColumns(f.Constraints); err != nil {
		return err
	}
	f.zero.hidden = f.zero.vectors.Cols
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
		f.removed[s] = problem.Beside(f.removed[s], problem.Picked(part, paired))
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
	vectors, residuals, err := f.normalized(s, given)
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
	return f.addZeroModes(s, vectors)
}

// findZeroModes follows up a flat direction, and finds at most as many zero modes as roots are wanted.
func (f *response) findZeroModes(flat *problem.Flat) error {
	side, most := &f.posed.Sides[flat.Side], f.Count-f.zero.reported()
	if side.FlatCurvature == 0 {
		return flat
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
			return f.addZeroModes(flat.Side, kernel.Cols(found.Vectors, 0, found.nulls))
		}
		start = found.Vectors
	}
}

// normalized returns x with columns of norm 1, and their ‖Hx‖/‖H‖ on side s.
func (f *response) normalized(s int, x kernel.Block) (unit kernel.Block, residuals []float64, err error) {
	if unit, err = f.posed.Normalized(x); err != nil {
		return unit, nil, err
	}
	image, err := problem.Times(f.Operators[s], unit)
	if err != nil {
		return unit, nil, err
	}
	if residuals, err = f.posed.Dots(image, image); err != nil {
		return unit, nil, err
	}
	norm, err := f.posed.Norm(f.Operators[s])
	for c := range residuals {
		residuals[c] = problem.Ratio(math.Sqrt(residuals[c]), norm)
	}
	return unit, residuals, err
}

// addZeroModes records null vectors of side s, and removes them and their partners from the search.
func (f *response) addZeroModes(s int, found kernel.Block) error {
	vectors, residuals, err := f.normalized(s, found)
	if err != nil {
		return err
	}
	z := &f.zero
	if z.vectors.Cols > 0 && z.side != s {
		return &problem.Flat{Side: s, Direction: problem.Picked(vectors, []int{0}).Data}
	}
	partners, err := f.partners(s, vectors)
	if _, flat := err.(*problem.Flat); err == nil || flat { //nolint:errorlint // it is never wrapped
		z.side, z.vectors, z.residuals = s, problem.Beside(z.vectors, vectors), append(z.residuals, residuals...)
	}
	if err != nil {
		return err
	}
	f.removed[s], f.removed[1-s] = problem.Beside(f.removed[s], vectors), problem.Beside(f.removed[1-s], partners)
	return nil
}

// partners returns those of side s's null vectors, of norm 1. If the other side is singular
// too, they lie in its null space, and the error is a *problem.Flat.
func (f *response) partners(s int, vectors kernel.Block) (kernel.Block, error) {
	partners := kernel.New(f.Rows, vectors.Cols)
	rhs, err := problem.Times(f.Couplings[s], vectors)
	if err != nil {
		return partners, err
	}
	solved, err := f.posed.metric.Solve(1-s, partners, rhs, partnerTolerance, partnerSteps)
	if err == nil {
		err = f.posed.Examine(1-s, f.Operators[1-s], partners, f.ZeroTolerance)
	}
	switch {
	case err != nil:
		return partners, err
	case !solved:
		return partners, &rgd.StopError{Status: rgd.Stalled, Hint: "PCG did not find the zero modes' partners; try a stronger preconditioner"}
	}
	return f.posed.Normalized(partners)
}

// onlyZeroModes returns the answer if they are all the roots wanted. No search has then had
// the chance to meet an instability, so each operator's lowest mode is found and tested.
func (f *response) onlyZeroModes() (*Answer, error) {
	sol := &search.Solution{Vectors: kernel.New(2*f.Rows, 0)}
	for s := range f.Operators {
		own := s == f.zero.side
		if own && f.zero.vectors.Cols == f.Team.Total {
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
		if found.nulls > 0 && !own {
			direction, err := f.posed.Normalized(found.Vectors)
			if err != nil {
				return nil, err
			}
			return nil, &problem.Flat{Side: s, Direction: direction.Data}
		}
		sol.Risk = found.Risk
		if found.nulls > 0 || own && f.zero.reported() > f.Count {
			f.noteCluster("k", 0, 0)
		}
	}
	return f.answer(sol), nil
}
