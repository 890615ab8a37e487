package driver

import (
	"github.com/istiefel/istiefel/eigen/internal/problem"
	"github.com/istiefel/istiefel/internal/kernel"
)

// copies returns how often each root appears.
func (s *Solve) copies() int {
	if s.Complex {
		return 2
	}
	return 1
}

// withoutTwins leaves one of each pair of roots in the answer to a complex problem p. A search has put
// its roots in pairs, but not the given number of an LREVP's zero modes in front of them.
func (s *Solve) withoutTwins(a *Answer, p *problem.Problem, zeroModes, most int) error {
	if !s.Complex || s.keepsTwins {
		return nil
	}
	var kept []int
	if zeroModes = min(zeroModes, a.Pos); zeroModes > 0 {
		var err error
		if kept, err = p.Leaders(kernel.Cols(a.Vectors, 0, zeroModes)); err != nil {
			return err
		}
	}
	for i := zeroModes; i < a.Pos && 2*len(kept) < most; i += 2 {
		kept = append(kept, i)
	}
	pos := len(kept)
	for i := a.Pos; i < len(a.Values); i += 2 {
		kept = append(kept, i)
	}
	a.Vectors, a.Pos = problem.Picked(a.Vectors, kept), pos
	a.Values, a.Residuals = picked(a.Values, kept), picked(a.Residuals, kept)
	a.Converged, a.ZeroMode, a.AtLimit = picked(a.Converged, kept), picked(a.ZeroMode, kept), picked(a.AtLimit, kept)
	return nil
}

func picked[T bool | float64](values []T, places []int) []T {
	some := make([]T, len(places))
	for j, i := range places {
		some[j] = values[i]
	}
	return some
}
