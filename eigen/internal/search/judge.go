package search

import (
	"math"
	"slices"

	"github.com/istiefel/istiefel/eigen/internal/problem"
	"github.com/istiefel/istiefel/eigen/internal/projection"
	"github.com/istiefel/istiefel/eigen/internal/stop"
	"github.com/istiefel/istiefel/internal/kernel"
)

const (
	// The projected problem is solved to some projectionError times its norm. That can be
	// blamed for a residual of at most mostProjection.
	projectionError, mostProjection = 200 * problem.Epsilon, 1e-6
	// driftError is the relative error of inner products after many restarts, which H's
	// condition magnifies.
	driftError = 1e3 * problem.Epsilon
	// A vector's H-norm shows only a part of the basis's loss of orthogonality, and the
	// residual that this causes can be normErrorGain times as large.
	normErrorGain = 100
	// noiseKnown is the residual below which a vector is so near its last one that its
	// noise need not be measured again.
	noiseKnown = 0.1
)

func (s *search) judge(t *root, history stop.History) {
	if s.Absolute > 0 {
		s.tighten()
	}
	method := stop.Method{Tolerance: s.toleranceOf(*t.residual), Cheap: s.p.Cheap, Inverts: s.metric.Inverts(), Exact: s.metric.Exact(), Exhausted: s.exhausted()}
	if s.descent != nil {
		method.Patience = s.descent.patience()
	}
	if s.GradientRatio > 0 {
		method.Tolerance = s.GradientRatio
	}
	if t.history, t.verdict = history, history.Verdict(method); t.verdict == stop.Converged {
		t.history = history.Rested()
	}
}

// errorOf returns what must come down to the tolerance.
func (s *search) errorOf(r projection.Residual) float64 {
	if s.fromValue(r) {
		return max(r.Reported, r.ValueError)
	}
	return r.Relative()
}

// toleranceOf returns the bound on that error, within which the absolute residual meets its own too.
func (s *search) toleranceOf(r projection.Residual) float64 {
	if s.Absolute == 0 || r.Absolute == 0 {
		return s.relative
	}
	return min(s.relative, s.Absolute*s.errorOf(r)/r.Absolute)
}

// tighten makes the tolerance the least of the wanted roots', since it decides how accurate the basis has to be.
func (s *search) tighten() {
	s.Tolerance = s.relative
	for _, t := range s.roots.wanted() {
		if r := t.residual; r != nil && r.Absolute > 0 {
			s.Tolerance = min(s.Tolerance, max(s.Absolute*r.Relative()/r.Absolute, problem.Epsilon))
		}
	}
}

// sample returns what the stop test sees of a root that has been measured.
func (s *search) sample(t *root) stop.Sample {
	r := t.residual
	sample := stop.Sample{Error: s.errorOf(*r), Residual: r.Relative(), Drift: normErrorGain * r.NormError}
	if s.GradientRatio > 0 {
		sample.Error = problem.Ratio(t.gradient*math.Sqrt(float64(s.p.Wanted())), s.firstGradient)
	}
	// H stretches an error of the coordinates by the root of ‖H‖ over x's Rayleigh quotient.
	stretch := 0.0
	for side, part := range r.Side[:len(s.p.Sides)] {
		stretch = max(stretch, math.Sqrt(s.p.Sides[side].Norm)*math.Sqrt(part.Square))
		sample.Drift = max(sample.Drift, driftError*s.basis.Condition(side))
		if part.Relative > s.Tolerance || len(s.p.Sides) == 1 {
			sample.Backward = max(sample.Backward, problem.Ratio(part.Relative, part.Gain))
		}
	}
	if r.ValueError <= s.Tolerance { // such errors leave a residual, but do not change the value
		sample.Projection = min(projectionError*(stretch+t.distance()/s.nearestDistance()), mostProjection)
	}
	return sample
}

// fromValue reports whether a root's tolerance is relative to λ, where that differs from λ - shift.
func (s *search) fromValue(r projection.Residual) bool {
	return len(s.p.Sides) == 1 && !s.FromShift && max(math.Abs(r.Value), math.Abs(s.p.Shift+1/s.roots.all[0].theta)) >= s.Dwarfed
}

// nearestDistance returns that of the wanted root which lies nearest to the shift.
func (s *search) nearestDistance() float64 {
	nearest := s.roots.all[0].distance()
	if s.p.Neg > 0 {
		nearest = min(nearest, s.roots.all[s.p.Pos].distance())
	}
	return nearest
}

// inspect checks that H is positive on the work block's Ritz vectors, and learns from
// them how well H-norms are known.
func (s *search) inspect(residuals []projection.Residual) error {
	for side, of := range s.p.Sides {
		energies, squares := make([]float64, len(residuals)), make([]float64, len(residuals))
		s.drift[side] /= 2
		for j, r := range residuals {
			part := r.Side[side]
			energies[j], squares[j] = part.Energy, part.Square
			drift := math.Abs(part.Energy - 1)
			if !s.p.Cheap { // kept products agree with themselves, so the error has to be modelled
				drift = problem.Epsilon * of.Norm * part.Square / math.Sqrt(float64(s.p.Team.Total))
			}
			s.drift[side] = max(s.drift[side], problem.Ratio(drift, part.Force))
			s.basis.Saw(side, math.Abs(part.Energy)/part.Square)
		}
		if err := s.p.CheckCurvature(side, of.FlatCurvature, s.work.X.Side[side], energies, squares); err != nil {
			return err
		}
	}
	return nil
}

// measureNoise, if one of the chosen roots asks for it, finds the rounding error of their
// residuals: the difference between those of x and of a multiple of x. The work block holds
// their residuals, and does again afterwards, up to a factor.
func (s *search) measureNoise(chosen []int) error {
	if !slices.ContainsFunc(chosen, func(i int) bool { return s.roots.all[i].verdict == stop.NeedsNoise }) {
		return nil
	}
	if err := s.Interruption(2*len(chosen) - s.formCost(len(chosen))); err != nil {
		return err
	}
	if !s.p.Cheap || s.GradientRatio > 0 { // or else the work block has the vectors with fresh products
		if _, err := s.residuals(s.work, chosen, 1, true); err != nil {
			return err
		}
	}
	var residuals []projection.Residual
	for _, i := range chosen {
		residuals = append(residuals, *s.roots.all[i].residual)
	}
	noise, err := s.noiseOf(residuals, func() error {
		// Errors in forming the vectors are the basis's fault, and count as noise only once a
		// refresh has failed to remove them.
		if s.refreshes == 0 {
			return s.scaleWork(s.ritzValues(chosen))
		}
		_, err := s.residuals(s.work, chosen, problem.NoiseFactor, true)
		return err
	})
	if err != nil {
		return err
	}
	for j, i := range chosen {
		t := &s.roots.all[i]
		if t.verdict == stop.NeedsNoise || s.roots.isWanted(i) && !t.verdict.Final() && t.relative() < noiseKnown {
			s.judge(t, t.history.WithNoise(noise[j]))
		}
	}
	return nil
}

// noiseOf returns the relative rounding errors of the work block's residuals, which are described.
// again replaces them by those of the vectors times problem.NoiseFactor.
func (s *search) noiseOf(residuals []projection.Residual, again func() error) ([]float64, error) {
	difference := &s.spare.X
	difference.Shape(s.p, len(residuals))
	kernel.Copy(difference.All, s.work.MX.All)
	if err := again(); err != nil {
		return nil, err
	}
	// Each of the two residuals has its own error, so their difference is √2 times as large.
	kernel.Axpby(difference.All, 1/math.Sqrt2, difference.All, -1/math.Sqrt2/problem.NoiseFactor, s.work.MX.All)
	noise := make([]float64, len(residuals))
	for side, part := range difference.Side {
		squares, err := s.p.Dots(part, part)
		if err != nil {
			return nil, err
		}
		for j, r := range residuals {
			noise[j] = max(noise[j], problem.Ratio(math.Sqrt(squares[j]), r.Side[side].Force))
		}
	}
	return noise, nil
}

// scaleWork multiplies the work block's vectors by problem.NoiseFactor, and takes their residuals.
func (s *search) scaleWork(values, offsets []float64) error {
	for side := range s.p.Sides {
		s.work.Scale(side, slices.Repeat([]float64{problem.NoiseFactor}, len(values)))
	}
	if err := s.p.Multiply(s.work); err != nil {
		return err
	}
	_, err := s.meter.Residuals(s.work, values, offsets)
	return err
}

// weighGradient, under the paper's stop test, records the metric's norm of the chosen
// roots' columns of the gradient. Their residuals stay in the work block.
func (s *search) weighGradient(chosen []int, residuals []projection.Residual) error {
	if s.GradientRatio == 0 {
		return nil
	}
	if err := s.metric.Gradient(s.work, residuals); err != nil {
		return err
	}
	squares, err := s.p.Dots(s.work.X.All, s.work.MX.All)
	for j, i := range chosen {
		t := &s.roots.all[i]
		t.gradient = math.Sqrt(math.Abs(squares[j])) / projection.UnitScale(len(s.p.Sides), t.theta)
	}
	return err
}

// weighStart sets the denominator of the paper's stop test.
func (s *search) weighStart() error {
	if s.GradientRatio == 0 {
		return nil
	}
	for chosen := range slices.Chunk(s.roots.order[:s.p.Wanted()], s.Plan.Window) {
		residuals, err := s.residuals(s.work, chosen, 1, false)
		if err == nil {
			err = s.weighGradient(chosen, residuals)
		}
		if err != nil {
			return err
		}
	}
	s.firstGradient = s.gradientNorm()
	return nil
}

func (s *search) gradientNorm() (norm float64) {
	for _, t := range s.roots.wanted() {
		norm = math.Hypot(norm, t.gradient)
	}
	return norm
}
