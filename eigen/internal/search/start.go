package search

import (
	"errors"
	"math"
	"slices"

	"github.com/istiefel/istiefel/eigen/internal/problem"
	"github.com/istiefel/istiefel/eigen/internal/projection"
	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/small"
	"github.com/istiefel/istiefel/rgd"
)

const (
	// gapNoise is the norm of the noise on a unit vector of the start. Symmetry keeps the
	// corrections of bare unit vectors within their own irreducible representations, and a
	// root of another one would be found only by the completeness test, at the cost of more
	// calls. The noise is largest on the small gaps, where low roots lie, and falls to
	// noiseFloor of that.
	gapNoise, noiseFloor = 0.1, 0.02
	// represented is the share of a unit vector that a given start must hold to replace it.
	represented = 0.5
	// fruitlessDraws is the number of random blocks that may add nothing before the space counts as spanned.
	fruitlessDraws = 2
)

// begin fills the basis until it holds all wanted roots, whose Ritz vectors are the first iterate.
func (s *search) begin() error {
	if err := s.addStart(); err != nil {
		return err
	}
	if err := s.complete(); err != nil {
		return err
	}
	if s.descent != nil {
		s.descent.supplied = s.basis.Largest()
	}
	return s.weighStart()
}

// addStart adds the given columns, and what they lack of a cold start. Without the
// completeness test, a start with a column for every root is trusted as it is.
func (s *search) addStart() error {
	given, err := s.given()
	if err != nil {
		return err
	}
	count := given[0].Cols
	seeds := s.Plan.Seeds
	if s.Ledger.Risk == 1 {
		seeds = s.Plan.Start // nothing else would find more copies of a root than there are seeds
	}
	lacking := max(seeds-count, s.Plan.Test)
	switch {
	case count >= s.p.Wanted() && s.Ledger.Risk == 1:
		return s.addColumns(given)
	case s.p.Cheap:
		if err := s.addColumns(given); err != nil {
			return err
		}
		if s.Plan.Front > 0 {
			return s.beginRecurrence(max(s.p.Wanted()-count, 0))
		}
		return s.addSmoothed(lacking)
	case s.metric.Gaps() == nil:
		cold, err := s.random(lacking)
		if err != nil {
			return err
		}
		return s.addColumns(given, cold)
	}
	coldStart := s.unitVectors
	if s.metric.Model() != nil {
		coldStart = s.modelVectors
	}
	cold, err := coldStart(given)
	if err != nil {
		return err
	}
	return s.addColumns(given, cold)
}

// complete grows the basis until it holds all wanted roots, and makes them the iterate.
func (s *search) complete() error {
	for fruitless := 0; ; {
		before := s.basis.Largest()
		if err := s.mayGiveUp(); err != nil {
			return err
		}
		if err := s.project(); !errors.Is(err, errLacksType) {
			return err
		}
		if s.basis.Full() || before+1 > s.Plan.Capacity || fruitless == fruitlessDraws {
			return errLacksType
		}
		if err := s.grow(); err != nil {
			return err
		}
		if s.basis.Largest() == before {
			fruitless++
		}
	}
}

// grow adds to a basis that lacks a wanted root. Lanczos, which starts narrower than there
// are roots, takes a step for the last ones that it has. Otherwise random columns are added.
func (s *search) grow() error {
	s.recurrence = nil
	before, room := s.basis.Largest(), s.Plan.Capacity-s.basis.Largest()
	var present []int
	for _, i := range s.roots.order {
		if s.roots.all[i].theta != 0 {
			present = append(present, i)
		}
	}
	if s.Plan.Seeds < s.Plan.Start && before < s.Plan.Start && len(present) > 0 && s.p.Team.Stopped() == nil {
		residuals, err := s.residuals(s.work, present[max(len(present)-min(s.Plan.Window, room), 0):], 1, false)
		if err == nil {
			err = s.metric.Correct(s.work, residuals)
		}
		if err == nil {
			_, err = s.basis.Extend(s.work, s.accuracyFor(1, 1))
		}
		if err != nil || s.basis.Largest() > before {
			return err
		}
	}
	return s.addRandom(min(max(s.p.Wanted()-before, s.Plan.Window), room))
}

// given returns the start's columns, with norm 1 or 0 on each side.
func (s *search) given() (unit []kernel.Block, err error) {
	unit = s.p.Split(kernel.New(len(s.p.Sides)*s.p.Rows, 0))
	for side, x := range s.Start {
		if unit[side], err = s.p.Normalized(x); err != nil {
			break
		}
	}
	return unit, err
}

// addColumns extends the basis by the groups' columns, in as few calls as the plan allows.
func (s *search) addColumns(groups ...[]kernel.Block) error {
	all := s.p.Join(groups[0])
	for _, group := range groups[1:] {
		all = problem.Beside(all, s.p.Join(group))
	}
	if s.Twinned && all.Cols > 0 {
		leaders, err := s.p.Leaders(all)
		if err != nil {
			return err
		}
		all = problem.Picked(all, leaders)
	}
	for first := 0; first < all.Cols; {
		if !s.hasRoom(1) {
			if err := s.rayleighRitz(); err != nil {
				return err
			}
			s.restart()
		}
		width := min(all.Cols-first, max((s.Plan.Capacity-s.basis.Largest())/s.width(1), 1))
		if s.p.Cheap {
			width = min(width, s.Plan.Window)
		}
		s.work.Shape(width)
		kernel.Copy(s.work.X.All, kernel.Cols(all, first, first+width))
		if err := s.extendStart(); err != nil {
			return err
		}
		first += width
	}
	return nil
}

// extendStart extends the basis by the work block. The first products also give the
// metric its units.
func (s *search) extendStart() error {
	first := s.basis.Largest() == 0
	err := s.multiplyAndExtend(s.accuracyFor(1, 1))
	if err == nil && first {
		err = s.metric.Calibrate(s.work)
	}
	return err
}

// noise fills dst with random columns that no earlier call gave.
func (s *search) noise(dst kernel.Block) {
	kernel.Random(dst, s.Seed, s.p.Team.Offset, s.drawn)
	s.drawn += dst.Cols
}

// random returns random columns. The LREVP's v is Eᵀu, so that uᵀE·v > 0.
func (s *search) random(count int) ([]kernel.Block, error) {
	x := s.p.Split(kernel.New(len(s.p.Sides)*s.p.Rows, count))
	s.noise(x[0])
	if len(x) == 1 {
		return x, nil
	}
	return x, s.p.Couple(0, x[1], x[0])
}

func (s *search) addRandom(count int) error {
	count = min(count, s.Plan.Capacity-s.basis.Largest())
	x, err := s.random(count)
	if err != nil {
		return err
	}
	return s.addColumns(x)
}

// addSmoothed extends the basis by random columns to which the metric's inverse has been
// applied, a step that costs no product. If the solve must stop, they stay as they are.
func (s *search) addSmoothed(count int) error {
	count = min(count, s.Plan.Capacity-s.basis.Largest(), s.p.Dimension())
	for ; count > 0; count -= s.Plan.Window {
		err := s.Interruption(0)
		if err == nil {
			err = s.smoothNoise(min(count, s.Plan.Window))
		}
		if errors.As(err, new(*rgd.StopError)) {
			return s.addRandom(count)
		}
		if err == nil {
			err = s.extendStart()
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (s *search) smoothNoise(count int) error {
	w, last := s.work, len(s.p.Sides)-1
	w.Shape(count)
	kernel.Zero(w.MX.Side[last])
	s.noise(w.MX.Side[0])
	// These factors give the results an H-norm near 1, whatever the operators' scale.
	first, second := math.Sqrt(s.p.Sides[0].Norm), math.Sqrt(s.p.Sides[last].Norm)
	kernel.Axpby(w.MX.Side[0], first, w.MX.Side[0], 0, w.MX.Side[0])
	if err := s.p.Release(0, w.MX.Side[0]); err != nil {
		return err
	}
	return s.metric.Correct(w, slices.Repeat([]projection.Residual{{Offset: first * second}}, count))
}

// unitVectors returns the cold start for gaps: unit vectors on the smallest, with noise.
// It leaves out those that the given columns, of norm 1, hold for the most part.
func (s *search) unitVectors(given []kernel.Block) ([]kernel.Block, error) {
	gaps, offset := s.metric.Gaps(), s.p.Team.Offset
	lowest := gaps.Lowest[:min(len(gaps.Lowest), s.Plan.Start+s.p.Sides[0].Constraint.Count())]
	shares := make([]float64, len(lowest))
	for j, row := range lowest {
		if i := row - offset; i >= 0 && i < s.p.Rows && given[0].Cols > 0 {
			shares[j] = kernel.Dot(kernel.Rows(given[0], i, i+1), kernel.Rows(given[len(given)-1], i, i+1))
		}
	}
	weights, total := make([]float64, s.p.Rows), []float64{0}
	for i, gap := range gaps.Values {
		weights[i] = max(min(gaps.Edge/gap*gaps.Edge/gap, 1), noiseFloor)
		total[0] += weights[i] * weights[i]
	}
	if err := s.p.Team.SumAll(shares, total); err != nil {
		return nil, err
	}
	var rows []int
	for j, row := range lowest {
		if math.Abs(shares[j]) < represented {
			rows = append(rows, row)
		}
	}
	x := kernel.New(s.p.Rows, len(rows))
	s.noise(x)
	kernel.ScaleRows(x, weights, x)
	kernel.Axpby(x, gapNoise/math.Sqrt(total[0]), x, 0, x)
	for j, row := range rows {
		if i := row - offset; i >= 0 && i < s.p.Rows {
			kernel.Row(x, i)[j]++
		}
	}
	return slices.Repeat([]kernel.Block{x}, len(given)), nil
}

// modelVectors is unitVectors for the model's lowest roots.
func (s *search) modelVectors(given []kernel.Block) ([]kernel.Block, error) {
	x := s.metric.Model().Lowest(s.p, s.Plan.Start+s.p.Sides[0].Constraint.Count())
	unit, err := s.p.Normalized(s.p.Split(x)[0])
	if err != nil || given[0].Cols == 0 {
		return s.p.Split(x), err
	}
	cosines, shares := small.MulT(given[0], unit), make([]float64, x.Cols)
	err = s.p.Team.Sum(cosines.Data)
	kernel.ColDots(shares, cosines, cosines)
	var lacking []int
	for j, share := range shares {
		if share < represented {
			lacking = append(lacking, j)
		}
	}
	return s.p.Split(problem.Picked(x, lacking)), err
}
