package search

import (
	"github.com/istiefel/istiefel/eigen/internal/problem"
	"github.com/istiefel/istiefel/eigen/internal/stop"
	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/plan"
)

// Below makes a search find all roots of positive type below a bound, and the next one. Ritz
// values lie above their roots, so the wanted roots only grow in number: they are those whose
// Ritz values have passed the bound, and one more. Once that last one has converged beyond the
// bound, the completeness test that follows it vouches for their number.
type Below struct {
	Bound float64
	// Most is the number of roots at which the search is content.
	Most int
	// Plan returns the sizes for so many roots, or the reason why there are none.
	Plan func(count int) (plan.Plan, error)
}

// widen raises the number of wanted roots to what the Ritz values ask for. The manifold
// then has more columns, so the iteration starts anew from the Ritz vectors, in the same basis.
func (s *search) widen() error {
	count := s.p.Pos
	for count < min(s.Below.Most, len(s.roots.all)) && s.roots.all[count].theta != 0 && s.liesBelow(count-1) {
		count++
	}
	if count > s.p.Pos {
		sizes, err := s.Below.Plan(count)
		if err != nil {
			return err
		}
		sizes.Front = s.Plan.Front
		if s.recurrence != nil {
			s.recurrence.history = stop.History{}
		}
		s.p.Pos, s.Plan, s.iterate, s.verifier = count, sizes, nil, verifier{}
		s.basis.Expect(sizes.Capacity)
	}
	s.roots.resize(count, s.Plan.Keep)
	return nil
}

func (s *search) liesBelow(i int) bool { return s.p.Shift+s.roots.all[i].distance() < s.Below.Bound }

// leastLevel returns the distance from the shift that the completeness test must reach. That is
// the bound's if the basis has no root beyond it, as when no more of the type exist.
func (s *search) leastLevel() float64 {
	if s.Below != nil && s.p.Pos < s.Below.Most && s.liesBelow(s.p.Pos-1) {
		return s.Below.Bound - s.p.Shift
	}
	return 0
}

// resize makes r follow count roots of positive type, of which the first pos are wanted.
func (r *roots) resize(pos, count int) {
	resized := newRoots(pos, 0, count)
	copy(resized.all, r.all)
	r.all, r.pos, r.order = resized.all, pos, resized.order
	for side, y := range r.coordinates {
		r.coordinates[side] = problem.Padded(kernel.Cols(y, 0, min(y.Cols, count)), y.Rows, count)
	}
}
