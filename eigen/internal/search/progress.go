package search

import (
	"math"
	"slices"

	"github.com/istiefel/istiefel/eigen/internal/problem"
	"github.com/istiefel/istiefel/eigen/internal/stop"
	"github.com/istiefel/istiefel/rgd"
)

// atLimit reports whether rounding alone keeps a root from the test that the user asked for.
// The LREVP's sides are held to it one by one, which is more than that.
func (s *search) atLimit(t *root) bool {
	if t.verdict != stop.RoundingLimit {
		return false
	}
	return s.GradientRatio > 0 || t.residual.Reported > s.relative || s.Absolute > 0 && t.residual.Absolute > s.Absolute
}

// review shows an iterate that needs another step to the monitor, and asks whether its
// shift is worth going on with.
func (s *search) review() error {
	if err := s.show(); err != nil {
		return err
	}
	return s.reviewShift()
}

func (s *search) reviewShift() error {
	if s.PoorShift == nil {
		return nil
	}
	values, _ := s.ritzValues(s.roots.wantedPlaces())
	largest := 0.0
	for _, t := range s.roots.wanted() {
		if t.residual == nil && s.recurrence == nil { // a recurrence measures only the roots nearest to the shift
			largest = math.Inf(1)
		} else if t.residual != nil && !s.sample(&t).MayBeDrift() {
			largest = max(largest, t.residual.Reported)
		}
	}
	if s.PoorShift(s.steps, values, largest) {
		return errPoorShift
	}
	return nil
}

// show shows the iterate to the monitor. With ranks, all measure it, since only some may have one.
func (s *search) show() error {
	if s.Monitor == nil && !s.p.Team.Spread() {
		return nil
	}
	p, err := s.progress()
	if err != nil || s.Monitor == nil {
		return err
	}
	return s.Monitor(p)
}

// progress describes the iterate. It measures the roots that wait for their turn in the
// window, but judges none of them, so that watching a search does not change it.
func (s *search) progress() (rgd.Progress, error) {
	roots := new(rgd.Roots)
	roots.Values, _ = s.ritzValues(s.roots.wantedPlaces())
	p := rgd.Progress{Roots: roots, GradientRatio: problem.Ratio(s.gradientNorm(), s.firstGradient), Step: s.stride}
	var waiting []int
	for i := range s.roots.wanted() {
		switch t := &s.roots.all[i]; {
		case t.current || t.verdict.Final():
			t.shown = t.residual.Reported
		case i >= s.roots.locked || t.shown == 0: // a locked root is as it was
			waiting = append(waiting, i)
		}
	}
	for chosen := range slices.Chunk(waiting, s.blockWidth()) {
		if err := s.Interruption(s.formCost(len(chosen))); err != nil {
			return p, err
		}
		residuals, err := s.residuals(s.spare, chosen, 1, false)
		if err != nil {
			return p, err
		}
		for j, i := range chosen {
			s.roots.all[i].shown = residuals[j].Reported
		}
	}
	for _, t := range s.roots.wanted() {
		roots.Residuals = append(roots.Residuals, t.shown)
		if t.verdict.Success() || s.recurrence != nil && t.shown <= s.Tolerance {
			p.Converged++
		}
	}
	if s.solution != nil {
		p.Feasibility, roots.Values = s.solution.Feasibility, s.solution.Values()
	} else {
		p.Feasibility = s.iterate.Feasibility(s.basis.Coupling())
	}
	for i, t := range s.roots.wanted() {
		p.Objective += t.Sign * roots.Values[i]
	}
	p.Residual = slices.Max(roots.Residuals)
	return p, nil
}
