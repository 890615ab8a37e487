package search

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/istiefel/istiefel/cayleyecon"
	"github.com/istiefel/istiefel/eigen/internal/projection"
	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/small"
	"github.com/istiefel/istiefel/rgd"
)

// A vector that is combined from the basis has errors of at least ε in H's norm. Along a very stiff
// direction, as a penalty gives, that is far more than the rounding of its own entries, and can leave
// a residual of any size. Gradient steps on the formed vectors remove it, since they add only a
// small correction to them. They are taken once a refresh has shown that the basis's errors matter.

const (
	// polishGain is the factor by which such a step must lower the worst residual to be kept.
	polishGain = 2
	// A step whose zᵀAz is above longestPolish is not for rounding's sake, and would change the value.
	longestPolish = 1e-8
)

func (s *search) polishes() bool { return s.refreshes > 0 && s.GradientRatio == 0 }

// settleByPolish ends the steps for the roots that succeed once they are polished.
func (s *search) settleByPolish() error {
	if !s.polishes() || !s.metric.Inverts() || s.Interruption(2*s.p.Wanted()) != nil {
		return nil
	}
	before := slices.Clone(s.roots.wanted())
	if err := s.formSolution(true, true); err != nil {
		return err
	}
	for i, t := range before {
		if !s.roots.all[i].verdict.Success() {
			s.roots.all[i], s.solution = t, nil
		}
	}
	return nil
}

// polish takes gradient steps for the solution's columns first to end-1, whose residuals are in the
// work block, for as long as those are above the tolerance and fall. If they stay above it, it
// gives the roots their noise.
func (s *search) polish(sol *Solution, first, end int) error {
	residuals, x := sol.Residuals[first:end], kernel.Cols(sol.Vectors, first, end)
	worst := func() (largest float64) {
		for _, r := range residuals {
			largest = max(largest, r.Relative())
		}
		return largest
	}
	for gains := true; gains; {
		if worst() <= s.Tolerance || s.Interruption(4*x.Cols) != nil {
			return nil
		}
		before, vectors := worst(), kernel.Clone(x)
		err := s.stepFormed(sol, first, end)
		if err == nil {
			err = s.measureSolution(sol, first, end, true)
		}
		if err != nil && !errors.As(err, new(*rgd.StopError)) && !errors.Is(err, cayleyecon.ErrPole) {
			return err
		}
		if gains = err == nil && polishGain*worst() < before; !gains {
			kernel.Copy(x, vectors)
		}
	}
	if err := s.measureSolution(sol, first, end, true); err != nil {
		return err
	}
	var values, offsets []float64
	for _, r := range residuals {
		values, offsets = append(values, r.Value), append(offsets, r.Offset)
	}
	noise, err := s.noiseOf(residuals, func() error { return s.scaleWork(values, offsets) })
	for j, level := range noise {
		t := &s.roots.all[first+j]
		t.history = t.history.WithLeastNoise(level)
	}
	return err
}

// stepFormed moves those columns along the Cayley curve against their gradient, to t = 1.
func (s *search) stepFormed(sol *Solution, first, end int) error {
	w, x, cols := s.work, kernel.Cols(sol.Vectors, first, end), end-first
	if err := s.metric.Gradient(w, sol.Residuals[first:end]); err != nil {
		return err
	}
	if err := s.p.Confine(w.X.Side); err != nil {
		return err
	}
	var signs, steps []float64
	for _, t := range s.roots.wanted() {
		signs, steps = append(signs, t.Sign), append(steps, -1/projection.UnitScale(len(s.p.Sides), t.theta))
	}
	kernel.ScaleCols(w.X.All, w.X.All, steps[first:end])
	along, err := s.adjointTimesWork(sol.Vectors, signs)
	if err != nil {
		return err
	}
	kernel.Mul(w.X.All, -1, sol.Vectors, along, 1)
	square, err := s.adjointTimesWork(w.X.All, signs[first:end])
	if err != nil {
		return err
	}
	if !(floats.Norm(square.Data, math.Inf(1)) < longestPolish) {
		return cayleyecon.ErrPole
	}
	onX, onLambda, err := cayleyecon.Coefficients(1, kernel.Dense(kernel.New(cols, cols)), kernel.Dense(square))
	if err != nil {
		return err
	}
	kernel.Mul(w.MX.All, 1, x, kernel.Of(onX), 0)
	kernel.Mul(w.MX.All, 1, w.X.All, kernel.Of(onLambda), 1)
	kernel.Copy(x, w.MX.All)
	return nil
}

// adjointTimesWork returns J·xᵀ·A times the work block's vectors, for the J with the given signs.
func (s *search) adjointTimesWork(x kernel.Block, signs []float64) (kernel.Block, error) {
	for side, z := range s.work.X.Side {
		if err := s.p.Couple(side, s.work.MX.Side[s.p.Partner(side)], z); err != nil {
			return kernel.Block{}, err
		}
	}
	product := small.MulT(x, s.work.MX.All)
	kernel.ScaleRows(product, signs, product)
	return product, s.p.Sum(product.Data)
}
