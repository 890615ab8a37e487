package search

import (
	"math"
	"slices"

	"github.com/istiefel/istiefel/eigen/internal/problem"
	"github.com/istiefel/istiefel/eigen/internal/projection"
	"github.com/istiefel/istiefel/internal/kernel"
)

// mixingGap is the relative gap beyond which the mixing of two Ritz vectors leaves a
// residual below the default tolerance, unless the basis is ill-conditioned.
const mixingGap = 1e-4

// survey finds the most urgent roots that need a step, makes them the active ones, and
// leaves their residuals in the work block. There are none if no root needs one.
func (s *search) survey() error {
	for s.active = nil; s.active == nil; {
		open := s.open()
		if len(open) == 0 {
			return nil
		}
		chosen := s.filled(open[:min(len(open), s.Plan.Window)])
		if err := s.evaluate(chosen, open); err != nil {
			return err
		}
		s.activate(chosen)
	}
	return nil
}

// open returns, by urgency, the wanted roots that need a step, and then the spare ones
// that hold them up or that the completeness test waits for.
func (s *search) open() []int {
	var wanted, spare []int
	for _, i := range s.roots.order[:s.p.Wanted()] {
		if !s.roots.all[i].verdict.Final() {
			wanted, spare = append(wanted, i), append(spare, s.mixedInto(i)...)
		}
	}
	if len(wanted) > 0 {
		spare = append(spare, s.extras()...)
	}
	spare = append(spare, s.guards()...)
	if len(wanted)+len(spare) > 0 && s.verifier.test == nil && !s.verified() {
		for i := s.p.Wanted(); i < min(s.p.Wanted()+s.reinvested(), len(s.roots.all)); i++ {
			if t := &s.roots.all[i]; t.theta != 0 && !t.verdict.Final() {
				spare = append(spare, i)
			}
		}
	}
	slices.Sort(spare)
	return append(wanted, slices.Compact(spare)...)
}

// reinvested returns half of the columns that a warm start saves in a call. They go to spare
// roots, and then to the completeness test. That makes up for the basis which a cold start
// builds on its way, and without which a warm one would take fewer columns but more calls.
func (s *search) reinvested() int { return (min(s.Plan.Warm, s.roots.done()) + 1) / 2 }

// mixedInto returns the spare roots that can account for wanted root i's residual. Between
// two Ritz values that differ by a relative gap, the basis's errors mix the vectors by those
// errors over the gap. Steps for the wanted root are then in vain until the spare one's
// residual is as small.
func (s *search) mixedInto(i int) (spares []int) {
	t := &s.roots.all[i]
	for _, j := range s.roots.spares(t.Sign) {
		spare := &s.roots.all[j]
		gap, residual := 1-spare.theta/t.theta, min(spare.relative(), 1)
		if gap > mixingGap {
			break
		}
		if !spare.verdict.Final() && t.relative() < residual*min(s.basisError()/math.Abs(gap), 1) {
			spares = append(spares, j)
		}
	}
	return spares
}

// filled returns the chosen roots with others that cost nothing to measure beside them.
// With cheap products these are spare ones, which fill the kernels' lanes and keep the
// steps those of block Lanczos. With kept products they are the wanted ones that were
// done, so that one which has slipped joins the next call.
func (s *search) filled(chosen []int) []int {
	others := s.roots.order[:s.p.Wanted()]
	if s.p.Cheap {
		others = s.roots.order[s.p.Wanted():]
	} else if s.Plan.Window < s.p.Wanted() {
		return chosen
	}
	chosen = slices.Clone(chosen)
	for _, i := range others {
		t := &s.roots.all[i]
		spent := !s.roots.isWanted(i) && t.relative() <= s.Tolerance // its correction would be rounding errors
		if len(chosen) < s.Plan.Window && t.theta != 0 && !spent && !t.polished && !slices.Contains(chosen, i) {
			chosen = append(chosen, i)
		}
	}
	return chosen
}

// activate keeps the residuals of the chosen roots that are worth a step, if there are any.
// With cheap products, the last of the others fill the kernels' lanes.
func (s *search) activate(chosen []int) {
	open := s.open()
	var columns, others []int
	for j, i := range chosen {
		if slices.Contains(open, i) {
			columns = append(columns, j)
		} else {
			others = append(others, j)
		}
	}
	if columns == nil {
		return
	}
	if s.p.Cheap {
		lanes := kernel.PanelWidth
		if s.descent != nil { // each column then costs passes over three blocks
			lanes /= 2
		}
		free := -len(columns) & (lanes - 1)
		columns = append(columns, others[max(len(others)-free, 0):]...)
		slices.Sort(columns)
	}
	for _, j := range columns {
		s.active = append(s.active, chosen[j])
	}
	s.work.KeepResiduals(columns)
}

// evaluate leaves the chosen roots' residuals in the work block, and judges those that
// are wanted or among the refined ones.
func (s *search) evaluate(chosen, refined []int) error {
	if err := s.Interruption(s.formCost(len(chosen))); err != nil {
		return err
	}
	residuals, err := s.residuals(s.work, chosen, 1, false)
	if err != nil {
		return err
	}
	if err := s.inspect(residuals); err != nil {
		return err
	}
	if err := s.weighGradient(chosen, residuals); err != nil {
		return err
	}
	for j, i := range chosen {
		t := &s.roots.all[i]
		if t.current {
			continue
		}
		t.residual, t.current, t.polished = &residuals[j], true, false
		waits := s.roots.isWanted(i) && slices.ContainsFunc(s.mixedInto(i), func(spare int) bool { return slices.Contains(chosen, spare) })
		switch {
		case slices.Contains(refined, i) && waits:
			s.judge(t, t.history.Waiting(s.sample(t)))
		case slices.Contains(refined, i):
			s.judge(t, t.history.After(s.sample(t)))
		case s.roots.isWanted(i):
			s.judge(t, t.history.With(s.sample(t)))
		}
	}
	return s.measureNoise(chosen)
}

// formCost returns the number of products that forming so many vectors takes.
func (s *search) formCost(columns int) int {
	if s.p.Cheap {
		return columns
	}
	return 0
}

// coordinates returns those of the chosen roots' vectors, of H-norm scale on each side.
// The wanted ones come from the iterate.
func (s *search) coordinates(chosen []int, scale float64) []kernel.Block {
	all := make([]kernel.Block, len(s.p.Sides))
	for side := range all {
		y := problem.Picked(s.roots.coordinates[side], chosen)
		for j, i := range chosen {
			if s.iterate != nil && s.roots.isWanted(i) {
				column := kernel.Cols(s.iterate.Side[side], i, i+1)
				kernel.Axpby(kernel.Cols(y, j, j+1), projection.UnitScale(len(all), s.roots.all[i].theta), column, 0, column)
			}
		}
		kernel.Axpby(y, scale, y, 0, y)
		all[side] = y
	}
	return all
}

// ritzValues returns the chosen roots' λ and λ - shift.
func (s *search) ritzValues(chosen []int) (values, offsets []float64) {
	for _, i := range chosen {
		offset := 1 / s.roots.all[i].theta
		values, offsets = append(values, s.p.Shift+offset), append(offsets, offset)
	}
	return values, offsets
}

// residuals puts the chosen roots' vectors, times scale, and their residuals into w.
func (s *search) residuals(w *problem.Block, chosen []int, scale float64, fresh bool) ([]projection.Residual, error) {
	if err := s.basis.Form(w, s.coordinates(chosen, scale), fresh); err != nil {
		return nil, err
	}
	values, offsets := s.ritzValues(chosen)
	return s.meter.Residuals(w, values, offsets)
}
