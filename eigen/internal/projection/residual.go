package projection

import (
	"math"
	"slices"

	"github.com/istiefel/istiefel/eigen/internal/problem"
	"github.com/istiefel/istiefel/internal/kernel"
)

// scaledSlack is how much larger than the plain residual the one in the units of H's
// diagonal may be. Beyond that, the plain one overlooks unknowns in small units.
const scaledSlack = 100

// Residual describes the residual r = M·x - λA·x of a vector of H-norm 1 on each side.
type Residual struct {
	// Value is λ, and Offset is λ - shift.
	Value, Offset float64
	// Reported is ‖r‖/(|λ|·‖Ax‖) over all sides. Whole is the same with the part of r
	// that the constraints bear, and Norm is ‖r‖.
	Reported, Whole, Norm float64
	// NormError is the worst side's |xᵀHx - 1|.
	NormError float64
	// Side describes each side by itself.
	Side [2]SideResidual
}

// SideResidual describes one side's part of a vector x and of its residual r.
type SideResidual struct {
	// Scaled is ‖D^(-1/2)·r‖/scaledSlack for H's diagonal D, or 0 if that is not known. No
	// scaling of an unknown changes it.
	Scaled float64
	// Relative is ‖r‖/‖offset·Ax‖, which no scaling of an operator changes, or Scaled if that is larger.
	Relative float64
	// Gain is ‖r‖/‖offset·Ax‖ over the normwise backward error.
	Gain float64
	// Force is ‖offset·Ax‖.
	Force float64
	// Energy is xᵀHx, Square is xᵀx, and GapSquare is xᵀ·diag(gaps)·x.
	Energy, Square, GapSquare float64
}

// Relative returns the worst side's relative residual.
func (r Residual) Relative() float64 { return max(r.Side[0].Relative, r.Side[1].Relative) }

// sums are one side's inner products, for each column.
type sums struct{ xmx, xax, xx, axax, gap, whole, rr, scaled []float64 }

// Meter measures the residuals of one problem.
type Meter struct {
	p *problem.Problem
	// inverses holds the reciprocals of each side's diagonal, where that is known.
	inverses [2][]float64
}

// NewMeter returns the meter of p. If scaled is not set, it leaves SideResidual.Scaled at 0.
// That suits a metric which is made from H's entries, and so reaches all unknowns alike.
func NewMeter(p *problem.Problem, scaled bool) *Meter {
	m := &Meter{p: p}
	for s, side := range p.Sides {
		if scaled && side.Diagonal != nil {
			m.inverses[s] = problem.Reciprocals(side.Diagonal)
		}
	}
	return m
}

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
		r.Reported, r.Whole = problem.Ratio(r.Norm, math.Abs(r.Value)*image), problem.Ratio(whole, math.Abs(r.Value)*image)
	}
	return residuals, nil
}

func (m *Meter) describe(s int, sum sums, j int, distance float64) SideResidual {
	side, length, image := &m.p.Sides[s], math.Sqrt(sum.xx[j]), math.Sqrt(sum.axax[j])
	r := SideResidual{Force: distance * image, Energy: sum.xmx[j] - m.p.Shift*sum.xax[j], Square: sum.xx[j], GapSquare: sum.gap[j]}
	r.Scaled = math.Sqrt(sum.scaled[j]) / scaledSlack
	r.Relative = max(problem.Ratio(math.Sqrt(sum.rr[j]), r.Force), r.Scaled)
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
				s.Vector(cols), s.Vector(cols), s.Vector(cols), s.Vector(cols)}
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
			if m.inverses[s] != nil {
				scratch.AddDots(into[s].scaled, r, scratch.Scaled(m.inverses[s][lo:hi], r))
			}
			if side.Gaps != nil {
				scratch.AddDots(into[s].gap, x, scratch.Scaled(side.Gaps[lo:hi], x))
			}
		}
	})
}

// Sizes returns the worst side's Relative for columns e, each taken as the residual of
// the vector that like describes.
func (m *Meter) Sizes(e problem.Stack, like []Residual) ([]float64, error) {
	sizes := make([]float64, len(like))
	for s, part := range e.Side {
		squares, err := m.p.Dots(part, part)
		scaled := make([]float64, len(like))
		if err == nil && m.inverses[s] != nil {
			scaled, err = m.p.WeightedSquares(m.inverses[s], part)
		}
		if err != nil {
			return nil, err
		}
		for j, r := range like {
			sizes[j] = max(sizes[j], problem.Ratio(math.Sqrt(squares[j]), r.Side[s].Force), math.Sqrt(scaled[j])/scaledSlack)
		}
	}
	return sizes, nil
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
		if values[j] = first[j] / coupled[j]; last > 0 {
			u, v := math.Sqrt(math.Abs(first[j])), math.Sqrt(math.Abs(second[j]))
			values[j], balance[j] = u*v/coupled[j], math.Sqrt(v/u)
		}
	}
	return values, balance, nil
}
