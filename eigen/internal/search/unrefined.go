package search

import (
	"cmp"
	"math"
	"slices"

	"github.com/istiefel/istiefel/eigen/internal/problem"
	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/small"
)

// mayGiveUp returns the reason, if any, to stop before there is an iterate. Making the first
// one takes work of order k³, which is spared only if a closed form can stand in for it,
// and nothing that the user has given is lost.
func (s *search) mayGiveUp() error {
	first := s.p.Sides[0]
	if s.p.Team.Stopped() == nil || s.hadIterate || s.Start != nil || first.Coupling != nil || first.Constraint != nil {
		return nil
	}
	s.gaveUp = true
	return s.Interruption(0)
}

// unrefined returns a feasible point of an LREVP without a coupling or constraints. Its u and
// v are the orthogonal cosines of highest frequency, as far from a solution as random columns.
func (s *search) unrefined() (*Solution, error) {
	k, n, w := s.p.Wanted(), float64(s.p.Team.Total), s.work
	w.Shape(k)
	for i := range s.p.Rows {
		for j := range k {
			entry := math.Sqrt(0.5 / n)
			if frequency := s.p.Team.Total - k + j; frequency > 0 {
				phase := frequency * (2*(s.p.Team.Offset+i) + 1) % (4 * s.p.Team.Total)
				entry = math.Cos(math.Pi*float64(phase)/(2*n)) / math.Sqrt(n)
			}
			kernel.Row(w.X.Side[0], i)[j], kernel.Row(w.X.Side[1], i)[j] = entry, entry
		}
	}
	if err := s.p.Multiply(w); err != nil {
		return nil, err
	}
	energies, err := s.p.Dots(w.X.All, w.MX.All)
	if err != nil {
		return nil, err
	}
	residuals, err := s.meter.Residuals(w, energies, energies)
	if err != nil {
		return nil, err
	}
	order := s.roots.wantedPlaces()
	slices.SortFunc(order, func(i, j int) int { return cmp.Compare(energies[i], energies[j]) })
	sol := &Solution{Vectors: problem.Picked(w.X.All, order), Converged: make([]bool, k), AtLimit: make([]bool, k), Next: [2]float64{math.Inf(1), math.Inf(1)}, Risk: 1}
	for _, j := range order {
		sol.Residuals = append(sol.Residuals, residuals[j])
	}
	gram := small.MulT(w.X.Side[0], w.X.Side[1])
	err = s.p.Team.Sum(gram.Data)
	small.AddDiagonal(gram, -0.5)
	sol.Feasibility = 2 * small.Norm(gram)
	return sol, err
}
