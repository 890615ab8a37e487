package projection

import (
	"math"
	"slices"

	"github.com/istiefel/istiefel/eigen/internal/problem"
	"github.com/istiefel/istiefel/internal/kernel"
)

// probeMargin allows for an estimate from a few random probes that is too low.
const probeMargin = 30

// Residual describes the residual r = M·x - λA·x of a vector of H-norm 1 on each side.
type Residual struct {
	// Value is λ, and Offset is λ - shift.
	Value, Offset float64
	// Reported is ‖r‖/(|λ|·‖Ax‖) over all sides. Whole is the same with the part of r
	// that the constraints bear, and Norm is ‖r‖.
	Reported, Whole, Norm float64
	// Absolute is ‖r‖ for the multiple of x that has xᵀAx = ±1.
	Absolute float64
	// ValueError estimates, from above, the relative error of λ. It is 0 without a Probe.
	ValueError float64
	// NormError is the worst side's |xᵀHx - 1|.
	NormError float64
	// Side describes each side by itself.
	Side [2]SideResidual
}

// SideResidual describes one side's part of a vector x and of its residual r.
type SideResidual struct {
	// Relative is ‖r‖/‖offset·Ax‖, which no scaling of an operator changes.
	Relative float64
	// Gain is Relative over the normwise backward error.
	Gain float64
	// Force is ‖offset·Ax‖.
	Force float64
	// Energy is xᵀHx, Square is xᵀx, and GapSquare is xᵀ·diag(gaps)·x.
	Energy, Square, GapSquare float64
}

// Relative returns the worst side's relative residual, or the value's error if that is larger.
func (r Residual) Relative() float64 {
	return max(r.Side[0].Relative, r.Side[1].Relative, r.ValueError)
}

// Probe sees errors that a residual's norm overlooks, as it does those of unknowns in small
// units. For a residual r, the vector's error is about e = S⁻¹r, where S is H - σA on the
// complement of the basis, and the value's is rᵀe ≤ ‖W·r‖·‖W⁻¹e‖. If y = S⁻¹W⁻¹g for a random
// g with entries of size 1, then rᵀy has the size of ‖W⁻¹e‖.
type Probe struct {
	// Solutions holds such columns y, and Weights each side's diagonal of W.
	Solutions problem.Stack
	Weights   [][]float64
}

// sums are one side's inner products, for each column. probed holds Yᵀr.
type sums struct {
	xmx, xax, xx, axax, gap, whole, rr, weighted []float64
	probed                                       kernel.Block
}

// Meter measures the residuals of one problem.
type Meter struct {
	p *problem.Problem
	// Probe is the zero value until there is one.
	Probe Probe
}

// NewMeter returns the meter of p.
func NewMeter(p *problem.Problem) *Meter { return &Meter{p: p} }

// Residuals turns w.MX into the residuals for the given values, less the part that the
// constraints bear, and describes them. offsets holds the values' distances from the shift.
func (m *Meter) Residuals(w *problem.Block, values, offsets []float64) ([]Residual, error) {
	all, err := m.subtract(w, values)
	if err != nil {
		return nil, err
	}
	residuals := make([]Residual, len(values))
	for j := range residuals {
		r := &residuals[j]
		r.Value, r.Offset = values[j], offsets[j]
		var whole, image float64
		for s, sum := range all {
			r.Side[s] = m.describe(s, sum, j, math.Abs(r.Offset))
			r.Norm, r.NormError = math.Hypot(r.Norm, math.Sqrt(sum.rr[j])), max(r.NormError, math.Abs(r.Side[s].Energy-1))
			whole, image = math.Hypot(whole, math.Sqrt(sum.whole[j])), math.Hypot(image, math.Sqrt(sum.axax[j]))
		}
		r.ValueError, r.Absolute = valueError(all, j), r.Norm/UnitScale(len(all), 1/r.Offset)
		r.Reported, r.Whole = problem.Ratio(r.Norm, math.Abs(r.Value)*image), problem.Ratio(whole, math.Abs(r.Value)*image)
	}
	return residuals, nil
}

// valueError returns Residual.ValueError for column j.
func valueError(all []sums, j int) float64 {
	var weighted, probed float64
	probes := all[0].probed.Rows
	for i := range probes {
		var along float64
		for _, sum := range all {
			along += kernel.Row(sum.probed, i)[j]
		}
		probed += along * along / float64(probes)
	}
	for _, sum := range all {
		weighted += sum.weighted[j]
	}
	return probeMargin * math.Sqrt(weighted) * math.Sqrt(probed)
}

func (m *Meter) describe(s int, sum sums, j int, distance float64) SideResidual {
	side, length, image := &m.p.Sides[s], math.Sqrt(sum.xx[j]), math.Sqrt(sum.axax[j])
	r := SideResidual{Force: distance * image, Energy: sum.xmx[j] - m.p.Shift*sum.xax[j], Square: sum.xx[j], GapSquare: sum.gap[j]}
	r.Relative = problem.Ratio(math.Sqrt(sum.rr[j]), r.Force)
	r.Gain = problem.Ratio(side.Norm*length+distance*max(image, side.CouplingNorm*length), r.Force)
	return r
}

// subtract forms the residuals and takes all inner products, in one pass and one sum.
func (m *Meter) subtract(w *problem.Block, values []float64) ([]sums, error) {
	p, cols := m.p, len(values)
	ones, negated := slices.Repeat([]float64{1}, cols), make([]float64, cols)
	for j, v := range values {
		negated[j] = -v
	}
	layout := func(s *problem.Sums) []sums {
		all := make([]sums, len(p.Sides))
		for i := range all {
			all[i] = sums{s.Vector(cols), s.Vector(cols), s.Vector(cols), s.Vector(cols),
				s.Vector(cols), s.Vector(cols), s.Vector(cols), s.Vector(cols), s.Matrix(m.Probe.Solutions.All.Cols, cols)}
		}
		return all
	}
	return problem.Pass(p, 8*len(p.Sides)*cols, layout, func(into []sums, lo, hi int, scratch *problem.Scratch) {
		for s, side := range p.Sides {
			x, r, ax := kernel.Rows(w.X.Side[s], lo, hi), kernel.Rows(w.MX.Side[s], lo, hi), kernel.Rows(w.AX.Side[p.Partner(s)], lo, hi)
			scratch.AddDots(into[s].xmx, x, r)
			scratch.AddDots(into[s].xx, x, x)
			scratch.AddDots(into[s].axax, ax, ax)
			if p.Shift != 0 {
				scratch.AddDots(into[s].xax, x, ax)
			}
			kernel.AxpbyCols(r, ones, r, negated, ax)
			if side.Constraint != nil {
				scratch.AddDots(into[s].whole, r, r)
				side.Constraint.Release(r, w.Forces[s], lo)
			}
			scratch.AddDots(into[s].rr, r, r)
			if m.Probe.Weights != nil {
				kernel.GemmT(into[s].probed, 1, kernel.Rows(m.Probe.Solutions.Side[s], lo, hi), r, 1)
				weighted := scratch.Scaled(m.Probe.Weights[s][lo:hi], r)
				scratch.AddDots(into[s].weighted, weighted, weighted)
			}
			if side.Gaps != nil {
				scratch.AddDots(into[s].gap, x, scratch.Scaled(side.Gaps[lo:hi], x))
			}
		}
	})
}

// Quotients returns the Rayleigh quotient xᵀMx/xᵀAx of each of w's vectors. The LREVP's
// is least when uᵀKu = vᵀMv, which also keeps one operator's rounding errors out of the
// other's residual. It is the quotient of u·balance and v/balance.
func (m *Meter) Quotients(w *problem.Block) (values, balance []float64, err error) {
	last, cols := len(m.p.Sides)-1, w.X.All.Cols
	first, second, coupled := make([]float64, cols), make([]float64, cols), make([]float64, cols)
	kernel.ColDots(first, w.X.Side[0], w.MX.Side[0])
	kernel.ColDots(second, w.X.Side[last], w.MX.Side[last])
	kernel.ColDots(coupled, w.X.Side[0], w.AX.Side[last])
	if err := m.p.Team.SumAll(first, second, coupled); err != nil {
		return nil, nil, err
	}
	values, balance = make([]float64, cols), slices.Repeat([]float64{1}, cols)
	for j := range values {
		values[j] = first[j] / coupled[j]
		if last > 0 {
			u, v := math.Sqrt(math.Abs(first[j])), math.Sqrt(math.Abs(second[j]))
			values[j], balance[j] = u*v/coupled[j], math.Sqrt(v/u)
		}
	}
	return values, balance, nil
}
