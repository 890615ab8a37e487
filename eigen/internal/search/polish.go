package search

import (
	"errors"
	"math"
	"slices"

	"github.com/istiefel/istiefel/cayleyecon"
	"github.com/istiefel/istiefel/eigen/internal/projection"
	"github.com/istiefel/istiefel/eigen/internal/stop"
	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/small"
	"github.com/istiefel/istiefel/rgd"
)

// A vector that is combined from the basis has errors of at least ε in H's norm. Along a very stiff
// direction, as a penalty gives, that is far more than the rounding of its own entries, and can leave
// a residual of any size. Gradient steps on the formed vectors remove it, since they add only a
// small correction to them. They are taken once a refresh has shown that the basis's errors matter.

const (
	// polishGain is the factor by which such a step must lower a residual to be kept.
	polishGain = 2
	// A step whose zᵀAz is above longestPolish is not for rounding's sake, and would change the value.
	longestPolish = 1e-8
)

func (s *search) polishes() bool { return s.refreshes > 0 && s.GradientRatio == 0 }

// settleByPolish ends the steps for the roots that succeed once they are polished. Large errors of
// the basis hide a root's progress, so the rounding limit is accepted only if the last polish left as much.
func (s *search) settleByPolish() error {
	if !s.polishes() || !s.metric.Inverts() || s.Interruption(2*s.p.Wanted()) != nil {
		return nil
	}
	before := slices.Clone(s.roots.wanted())
	if err := s.formSolution(true, true); err != nil {
		return err
	}
	for i, t := range before {
		now := &s.roots.all[i]
		improves := !t.verdict.Final() && (t.lastPolish == 0 || polishGain*now.relative() < t.lastPolish)
		if t.lastPolish = now.relative(); !now.verdict.Success() || now.verdict == stop.RoundingLimit && improves {
			*now, s.solution = t, nil
		}
	}
	return nil
}

// polish takes gradient steps for the solution's columns first to end-1, whose residuals are in the
// work block. If one stays above the tolerance, it gives the roots their noise.
func (s *search) polish(sol *Solution, first, end int) error {
	residuals := sol.Residuals[first:end]
	// A preconditioner by itself is exact in the row of a support, and PCG only to its tolerance.
	err := s.polishAlong(sol, first, end, func() error { return s.metric.Precondition(s.work, s.work.MX, residuals, false) })
	if err == nil && s.metric.Inverts() && !s.metric.Exact() {
		err = s.polishAlong(sol, first, end, func() error { return s.metric.CloseGradient(s.work, residuals) })
	}
	if err != nil || !slices.ContainsFunc(residuals, s.isRough) || s.Interruption(2*len(residuals)) != nil {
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

// isRough reports whether a residual is not within the tolerance.
func (s *search) isRough(r projection.Residual) bool { return !(s.errorOf(r) <= s.toleranceOf(r)) }

// polishAlong steps against the vectors that direct puts into the work block, with each column for as
// long as its residual is above the tolerance and falls. A step that fails one column is taken back for all.
func (s *search) polishAlong(sol *Solution, first, end int, direct func() error) error {
	residuals, x := sol.Residuals[first:end], kernel.Cols(sol.Vectors, first, end)
	moves := slices.Repeat([]bool{true}, x.Cols)
	for {
		for j, r := range residuals {
			moves[j] = moves[j] && s.isRough(r)
		}
		if !slices.Contains(moves, true) || s.Interruption(4*x.Cols) != nil {
			return nil
		}
		before, vectors := slices.Clone(residuals), kernel.Clone(x)
		err := direct()
		if err == nil {
			err = s.stepFormed(sol, first, moves)
		}
		if err == nil {
			err = s.measureSolution(sol, first, end, true)
		}
		if err != nil && !errors.As(err, new(*rgd.StopError)) {
			return err
		}
		failed := err != nil
		for j, r := range residuals {
			if moves[j] && (err != nil || s.isRough(r) && !(polishGain*r.Relative() < before[j].Relative())) {
				moves[j], failed = false, true
			}
		}
		if failed {
			kernel.Copy(x, vectors)
			if err := s.measureSolution(sol, first, end, true); err != nil {
				return err
			}
		}
	}
}

// stepFormed moves the solution's columns from first on along the Cayley curve against the work block's
// vectors, to t = 1. It leaves out those that moves does not mark, and those whose step is long.
func (s *search) stepFormed(sol *Solution, first int, moves []bool) error {
	cols := len(moves)
	w, end := s.work, first+cols
	x := kernel.Cols(sol.Vectors, first, end)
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
	for j, moved := range moves {
		if !moved || !(math.Abs(kernel.Row(square, j)[j]) < longestPolish) {
			kernel.Zero(kernel.Cols(w.X.All, j, j+1))
			kernel.Zero(kernel.Cols(square, j, j+1))
			clear(kernel.Row(square, j))
		}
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
