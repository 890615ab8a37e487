package search

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/istiefel/istiefel/cayleyecon"
	"github.com/istiefel/istiefel/eigen/internal/problem"
	"github.com/istiefel/istiefel/eigen/internal/projection"
	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/small"
	"github.com/istiefel/istiefel/rgd"
)

// A vector that is combined from the basis has errors of ε in H's norm. In a row with a penalty
// of 1e30 that is far more than the rounding of its own entry, and leaves a residual of size 1. A
// gradient step on the formed vectors removes it, since it adds only a small correction to them.

// polishGain is the factor by which such a step must lower the residual to be kept.
const polishGain = 2

// polish takes gradient steps for the solution's columns first to end-1, whose residuals are in the
// work block, for as long as those are above the tolerance and fall. It does so only after a refresh,
// which shows that the basis's errors matter.
func (s *search) polish(sol *Solution, first, end int) error {
	worst := func() (largest float64) {
		for _, r := range sol.Residuals[first:end] {
			largest = max(largest, r.Relative())
		}
		return largest
	}
	x := kernel.Cols(sol.Vectors, first, end)
	for s.refreshes > 0 && s.GradientRatio == 0 && worst() > s.Tolerance && s.Interruption(2*x.Cols) == nil {
		before, vectors, residuals := worst(), kernel.Clone(x), slices.Clone(sol.Residuals[first:end])
		err := s.stepFormed(sol, first, end)
		if err == nil {
			err = s.measureSolution(sol, first, end, true)
		}
		if err != nil || !(polishGain*worst() < before) {
			kernel.Copy(x, vectors)
			copy(sol.Residuals[first:], residuals)
			if errors.As(err, new(*rgd.StopError)) || errors.Is(err, cayleyecon.ErrPole) {
				return nil
			}
			return err
		}
	}
	return nil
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
	// Only a short step is for rounding's sake, and leaves the Ritz values as they are.
	if !(floats.Norm(square.Data, math.Inf(1)) < problem.Epsilon) {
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
