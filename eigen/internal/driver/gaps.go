package driver

import (
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/istiefel/istiefel/eigen/internal/metric"
	"github.com/istiefel/istiefel/eigen/internal/problem"
	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/plan"
	"github.com/istiefel/istiefel/linop"
)

// startColumns returns the most columns that a start takes from the gaps or the model, for so many roots.
func (s *Solve) startColumns(roots, types int) int {
	c := s.copies()
	return c*plan.DearStart((roots+c-1)/c, types, s.Start.Cols) + s.Constraints.Cols
}

// newGaps is metric.NewGaps for the start of p.
func (s *Solve) newGaps(p *problem.Problem, values, couplings []float64) (*metric.Gaps, error) {
	gaps, err := metric.NewGaps(p, values, couplings, s.startColumns(p.Wanted(), p.Types()))
	if errors.Is(err, metric.ErrGaps) {
		err = fmt.Errorf("%w: %w", ErrOption, err)
	}
	return gaps, err
}

// shiftedGaps returns the gaps of M - shift·A, or nil if M has none. Those that the shift has passed count as 0.
func (f *pencil) shiftedGaps() (*metric.Gaps, error) {
	if f.Gaps == nil {
		return nil, nil
	}
	if d, ok := f.a.Source.(linop.Diagonaler); ok {
		f.couplings = d.Diagonal()
	} else if f.couplings == nil { // the row sums are the diagonal of a signature, and a lumped mass
		sums, err := problem.Times(f.a, kernel.Shape(slices.Repeat([]float64{1}, f.Rows), f.Rows, 1))
		if err != nil {
			return nil, err
		}
		f.couplings = append([]float64{}, sums.Data...)
	}
	values := floats.AddScaledTo(make([]float64, f.Rows), f.Gaps, -f.shift, f.couplings)
	for i, v := range values {
		values[i] = max(v, 0)
	}
	gaps, err := f.newGaps(f.posed.Problem, values, f.couplings)
	if errors.Is(err, metric.ErrGaps) { // this shift is about to fail, or the gaps are of no use
		return f.newGaps(f.posed.Problem, slices.Repeat([]float64{1}, f.Rows), f.couplings)
	}
	return gaps, err
}
