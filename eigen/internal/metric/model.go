package metric

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/eigen/internal/problem"
	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/small"
	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/pcg"
)

const (
	// leastDistance is the share of λ - shift to which the distance of a model's root from λ is raised.
	// A model is no more accurate than that.
	leastDistance = 0.05
	// PCG takes a correction to modelTolerance, which is finer than the model's own error. The completeness
	// test needs the same linear map in every step, and gets it to linearTolerance.
	modelTolerance, linearTolerance = 3e-2, 1e-7
	// A model with which PCG takes more than modelSteps is not cheap.
	modelSteps = 200
)

// ErrModelDropped reports that the completeness test has lost its preconditioner, and must begin again.
var ErrModelDropped = errors.New("PCG does not converge on the model")

// Model is a cheap approximation of a problem, with its low roots. It defines the metric |M - λA|
// (Zhou and Parker, J. Chem. Theory Comput. 20, 6738, 2024), whose inverse is explicit on those
// roots' vectors, and comes from PCG on the rest.
type Model struct {
	// p is the model's problem, confined to that rest. Its Pos and Neg count the roots.
	p       *problem.Problem
	vectors kernel.Block
	values  []float64
	// dropped says that PCG has failed on it.
	dropped bool
	work    *problem.Block
	solver  pcg.Solver
}

// NewModel returns the model p with the given roots, whose vectors are feasible.
func NewModel(p *problem.Problem, vectors kernel.Block, values []float64) (*Model, error) {
	x := p.Split(vectors)
	for s := range p.Sides {
		images, err := problem.Times(p.Sides[p.Partner(s)].Coupling, x[p.Partner(s)])
		if err == nil {
			p.Sides[s].Constraint, err = problem.NewConstraint(p.Team, x[s], images)
		}
		if errors.Is(err, problem.ErrConstraint) {
			return nil, errors.New("it has a zero mode")
		} else if err != nil {
			return nil, err
		}
	}
	return &Model{p: p, vectors: vectors, values: values, work: p.NewBlock()}, nil
}

// Lowest returns the vectors of the count roots that come first for a start of p.
func (m *Model) Lowest(p *problem.Problem, count int) kernel.Block {
	columns := make([]int, len(m.values))
	for j := range columns {
		columns[j] = j
	}
	columns = byNeed(p, columns[:m.p.Pos], columns[m.p.Pos:])
	return problem.Picked(m.vectors, columns[:min(count, len(columns))])
}

// invert sets z to the inverse of |M - λA| times r, with λ = shift + offsets[j] for column j. inner is PCG's
// preconditioner. It reports false if PCG has failed, and the model is then of no further use.
func (m *Model) invert(z, r problem.Stack, shift float64, offsets []float64, inner func(z, r problem.Stack) error, tolerance float64) (bool, error) {
	kernel.Zero(z.All)
	if m.p.Dimension() > 0 {
		stats, err := m.solver.Solve(kernel.Dense(z.All), m.shifted(shift, offsets), m.confined(inner), kernel.Dense(r.All),
			pcg.Settings{Tolerance: tolerance, MaxSteps: modelSteps, Sum: m.p.Team.Sum})
		if err != nil && !errors.As(err, new(*linop.NotDefiniteError)) && !errors.Is(err, pcg.ErrPreconditioner) {
			return false, err
		}
		if m.dropped = err != nil || !stats.Converged; m.dropped {
			return false, nil
		}
	}
	return true, m.addLowPart(z, r, shift, offsets)
}

// shifted returns M - λA with each column's λ, kept short of the last known roots so that it is definite beyond them.
func (m *Model) shifted(shift float64, offsets []float64) linop.LinearOperator {
	levels, ones := make([]float64, len(offsets)), make([]float64, len(offsets))
	for j, offset := range offsets {
		level := shift + offset
		if m.p.Pos > 0 {
			last := m.values[m.p.Pos-1]
			level = min(level, last-leastDistance*math.Abs(last-shift))
		}
		if m.p.Neg > 0 {
			last := m.values[len(m.values)-1]
			level = max(level, last+leastDistance*math.Abs(last-shift))
		}
		levels[j], ones[j] = -level, 1
	}
	return linop.NewFunc(len(m.p.Sides)*m.p.Rows, func(dst, src *mat.Dense) error {
		m.work.Shape(len(offsets))
		kernel.Copy(m.work.X.All, kernel.Of(src))
		err := m.p.Multiply(m.work)
		for s, y := range m.p.Split(kernel.Of(dst)) {
			kernel.AxpbyCols(y, ones, m.work.MX.Side[s], levels, m.work.AX.Side[m.p.Partner(s)])
		}
		return err
	})
}

// confined returns the preconditioner inner for the space beyond the known roots.
func (m *Model) confined(inner func(z, r problem.Stack) error) linop.LinearOperator {
	return linop.NewFunc(len(m.p.Sides)*m.p.Rows, func(dst, src *mat.Dense) error {
		m.work.Shape(kernel.Of(src).Cols)
		kernel.Copy(m.work.MX.All, kernel.Of(src))
		for s, r := range m.work.MX.Side {
			if err := m.p.Release(s, r); err != nil {
				return err
			}
		}
		if err := inner(m.work.X, m.work.MX); err != nil {
			return err
		}
		err := m.p.Confine(m.work.X.Side)
		kernel.Copy(kernel.Of(dst), m.work.X.All)
		return err
	})
}

// addLowPart adds x·xᵀr/|μ - λ| for each known root μ. One of the LREVP also stands for -μ, with the vector [u; -v].
func (m *Model) addLowPart(z, r problem.Stack, shift float64, offsets []float64) error {
	x := m.p.Split(m.vectors)
	var along []kernel.Block
	var sums [][]float64
	for s := range x {
		along = append(along, small.MulT(x[s], r.Side[s]))
		sums = append(sums, along[s].Data)
	}
	if err := m.p.Team.SumAll(sums...); err != nil {
		return err
	}
	for i, value := range m.values {
		u, v := kernel.Row(along[0], i), kernel.Row(along[len(x)-1], i)
		for j, offset := range offsets {
			distance := max(math.Abs(value-shift-offset), leastDistance*math.Abs(offset))
			if len(x) == 1 {
				u[j] /= distance
			} else {
				near, mirrored := (u[j]+v[j])/distance, (u[j]-v[j])/(value+offset)
				u[j], v[j] = near+mirrored, near-mirrored
			}
		}
	}
	for s := range x {
		kernel.Mul(z.Side[s], 1, x[s], along[s], 1)
	}
	return nil
}
