package search

import (
	"math"
	"slices"

	"github.com/istiefel/istiefel/eigen/internal/basis"
	"github.com/istiefel/istiefel/eigen/internal/problem"
	"github.com/istiefel/istiefel/eigen/internal/projection"
	"github.com/istiefel/istiefel/eigen/internal/stop"
	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/small"
)

const (
	// New columns may amplify rounding errors by at least leastAmplification, which one
	// round of orthogonalization always achieves, and by at most mostAmplification, whose
	// square leaves the basis orthonormal to ten digits.
	leastAmplification, mostAmplification = 10, 1e3
	// The errors that new columns bring stay below the tolerance by amplificationMargin
	// squared, and below the active residuals by leakMargin.
	amplificationMargin, leakMargin = 10, 20
)

// refine adds the active roots' corrections to the basis. A completeness test that is
// under way, or ready to begin, takes its step in the same call.
func (s *search) refine() error {
	if s.needsRefresh() {
		return s.refresh()
	}
	corrected, err := s.keepLeaders()
	if err != nil {
		return err
	}
	if err := s.Interruption(len(corrected)); err != nil {
		return err
	}
	accuracy := s.accuracy()
	if err := s.metric.Correct(s.work, s.residualsOf(corrected)); err != nil {
		return err
	}
	s.makeRoom(len(s.active))
	s.roots.previous = nil
	for _, y := range s.roots.coordinates {
		s.roots.previous = append(s.roots.previous, problem.Picked(y, s.active))
	}
	if err := s.beginTest(); err != nil {
		return err
	}
	blocks := []*problem.Block{s.work}
	if s.verifier.test != nil {
		blocks = append(blocks, s.verifier.test.Directions)
	}
	changed := false
	if s.p.Cheap {
		if changed, err = s.basis.Separate(s.work, accuracy); err != nil {
			return err
		}
	}
	if !changed && s.refreshes == 0 && s.metric.KnowsProducts() {
		err = s.p.CompleteProducts(s.work)
	} else {
		err = s.multiply(blocks...)
	}
	if err != nil {
		return err
	}
	grew, err := s.extend(s.work, accuracy)
	if err == nil && !grew {
		err = s.addRandom(len(s.active))
	}
	if err == nil {
		err = s.project()
	}
	if err != nil || len(blocks) == 1 || s.verifier.test == nil { // more wanted roots end a test
		return err
	}
	return s.advanceTest()
}

func (s *search) activeResiduals() []projection.Residual { return s.residualsOf(s.active) }

func (s *search) residualsOf(roots []int) []projection.Residual {
	residuals := make([]projection.Residual, len(roots))
	for j, i := range roots {
		residuals[j] = *s.roots.all[i].residual
	}
	return residuals
}

// multiply confines the blocks' vectors, and takes their products in one call.
func (s *search) multiply(blocks ...*problem.Block) error {
	var groups [][]kernel.Block
	columns := 0
	for _, b := range blocks {
		groups, columns = append(groups, b.X.Side), columns+b.X.All.Cols
	}
	if err := s.Interruption(columns); err != nil {
		return err
	}
	if err := s.p.Confine(groups...); err != nil {
		return err
	}
	return s.p.Multiply(blocks...)
}

// accuracy returns how well the active roots' corrections must be orthogonalized.
func (s *search) accuracy() basis.Accuracy {
	least, most := 1.0, 0.0
	for _, i := range s.active {
		t := &s.roots.all[i]
		most = max(most, t.relative())
		if !t.verdict.Final() {
			least = min(least, t.relative())
		}
	}
	return s.accuracyFor(least, most)
}

// accuracyFor returns the accuracy of columns that must not disturb the least of some
// residuals, and enter the Ritz vectors with about the weight of the largest. Errors grow
// with the square of that weight times the amplification. After a refresh, which shows
// that they matter, no risk is taken.
func (s *search) accuracyFor(least, weight float64) basis.Accuracy {
	a := basis.Accuracy{Tolerance: s.Tolerance}
	for side := range s.p.Sides {
		a.Amplification[side], a.Leak[side] = leastAmplification, least/leakMargin/s.drift[side]
		if s.refreshes == 0 {
			// The errors of the n terms of an inner product add up at random.
			unit := problem.Epsilon * max(s.basis.Condition(side)/math.Sqrt(float64(s.p.Team.Total)), 1)
			harmless := math.Sqrt(s.Tolerance/unit) / amplificationMargin
			a.Amplification[side] = min(max(harmless, 1/weight, leastAmplification), mostAmplification)
		}
	}
	return a
}

// rayleighRitz finds the Ritz pairs of the basis.
func (s *search) rayleighRitz() error {
	if d := s.descent; d != nil {
		d.remembered, d.stepped = nil, false
	}
	return s.adopt(s.ritzPairs)
}

// adopt makes the roots follow the pairs that find returns.
func (s *search) adopt(find func() (projection.Pairs, error)) error {
	s.solution = nil
	if s.Below != nil { // any of them may have passed the bound
		s.roots.resize(s.p.Pos, max(s.Plan.Keep, s.basis.Largest()))
	}
	pairs, err := find()
	if err != nil {
		return err
	}
	s.roots.update(pairs)
	if s.Below != nil {
		return s.widen()
	}
	return nil
}

// project finds the Ritz pairs of a basis that has grown, and moves the iterate to the
// wanted ones. If there is no iterate, it starts there.
func (s *search) project() error {
	if err := s.rayleighRitz(); err != nil {
		return err
	}
	return s.moveIterate()
}

func (s *search) moveIterate() error {
	switch {
	case !s.roots.complete():
		return errLacksType
	case s.iterate == nil:
		s.iterate, s.hadIterate = projection.NewIterate(s.projection, s.p.Pos, s.p.Neg, s.roots.pairs()), true
	default:
		s.roots.holdTies(s.iterate.Side[0], s.Tolerance)
		s.iterate.Move(s.basis.Coupling(), s.roots.pairs())
	}
	return nil
}

func (s *search) hasRoom(columns int) bool {
	return min(s.basis.Largest()+s.width(columns), s.p.Dimension()) <= s.Plan.Capacity
}

// makeRoom restarts the basis if it cannot take so many more columns.
func (s *search) makeRoom(columns int) {
	if !s.hasRoom(columns) {
		s.restart()
	}
}

func (s *search) needsRefresh() bool {
	return slices.ContainsFunc(s.active, func(i int) bool { return s.roots.all[i].verdict == stop.NeedsRefresh })
}

// restart shrinks the basis to the roots' Ritz vectors and the previous step, and locks
// what is done. No completeness test may be under way.
func (s *search) restart() {
	s.checkProbe()
	kept := make([]kernel.Block, len(s.p.Sides))
	for side := range kept {
		kept[side] = s.survivors(side)
		s.roots.coordinates[side] = small.MulT(kept[side], s.roots.coordinates[side])
		if s.iterate != nil {
			s.iterate.Side[side] = small.MulT(kept[side], s.iterate.Side[side])
		}
		if d := s.descent; d != nil && d.remembered != nil {
			d.remembered[side] = small.MulT(kernel.Rows(kept[side], 0, d.remembered[side].Rows), d.remembered[side])
		}
	}
	s.basis.Restart(kept)
	s.roots.previous, s.roots.locked = nil, s.lockable()
}

// survivors returns orthonormal coordinates of what one side keeps in a restart.
func (s *search) survivors(side int) kernel.Block {
	ritz, size := s.roots.coordinates[side], s.basis.Size(side)
	squares := make([]float64, ritz.Cols)
	kernel.ColDots(squares, ritz, ritz)
	var present []int
	for i, square := range squares {
		if square > 0.5 { // each is 0 or 1
			present = append(present, i)
		}
	}
	count := len(present)
	rows := problem.Padded(kernel.Transpose(problem.Picked(ritz, present)), count+s.Plan.Previous, size)
	locked := s.roots.locked
	kernel.Zero(kernel.Cols(kernel.Rows(rows, locked, count), 0, locked))
	if s.roots.previous != nil {
		previous := kernel.Transpose(s.roots.previous[side])
		for i := range min(previous.Rows, s.Plan.Previous, size-count) {
			v := kernel.Row(rows, count)
			clear(v)
			copy(v, kernel.Row(previous, i))
			if small.Orthonormalize(v, kernel.Rows(rows, 0, count)) {
				count++
			}
		}
	}
	// One Newton-Schulz step keeps the small errors of many restarts from adding up.
	q := kernel.Transpose(kernel.Rows(rows, 0, count))
	fix := small.MulT(q, q)
	kernel.Axpby(fix, -0.5, fix, 1.5, small.Identity(count))
	return small.Mul(q, fix)
}

// refresh restarts, and multiplies and measures the survivors again. That ends the drift of
// all that combinations have carried. The iterate has no coordinates in the new basis, so
// the iteration starts anew from its Ritz vectors.
func (s *search) refresh() error {
	if err := s.Interruption(min(s.Plan.Keep+s.Plan.Previous, s.basis.Largest())); err != nil {
		return err
	}
	s.restart()
	for _, i := range s.active {
		t := &s.roots.all[i]
		if t.history = t.history.Refreshed(); !t.verdict.Final() {
			t.verdict = stop.Running // one that only fills a lane is not judged again
		}
	}
	s.refreshes++
	s.iterate, s.solution, s.roots.locked = nil, nil, 0
	if err := s.basis.Refresh(s.work, s.Plan.Window, s.accuracyFor(s.Tolerance, 1)); err != nil {
		return err
	}
	if err := s.project(); err != nil {
		return err
	}
	return s.settleByPolish()
}
