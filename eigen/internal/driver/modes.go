package driver

import (
	"errors"
	"math"
	"slices"

	"github.com/istiefel/istiefel/eigen/internal/completeness"
	"github.com/istiefel/istiefel/eigen/internal/problem"
	"github.com/istiefel/istiefel/eigen/internal/search"
	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/rgd"
)

const (
	// modeShift is the shift in the search for an operator's lowest modes. It only keeps the
	// projected problem well-conditioned; the metric's far smaller one sets the rate.
	modeShift = -1e-2
	// hintRisk is that of a search for zero modes. One that it misses is found by the
	// completeness test of the LREVP itself, which only takes longer.
	hintRisk = 0.5
	// A curvature from resolvedCurvature on is the mode's own, and not that of its error, which
	// is the square of a residual near ε times a condition number. One that is noCancellation
	// times its rounding error has lost fewer than half of its digits.
	resolvedCurvature, noCancellation = 1e-22, 1e8
)

func hintLedger() *completeness.Ledger { return &completeness.Ledger{Risk: hintRisk} }

// modes are the lowest of one operator relative to its diagonal.
type modes struct {
	*Answer
	// nulls counts the leading ones that are zero modes, and nextIsNull says that one more follows them all.
	nulls      int
	nextIsNull bool
}

// lowestModes finds the count lowest modes of side s's operator beyond the zero modes known,
// to the given residual on the scale of its diagonal. A negative one is a *problem.Flat error.
func (f *response) lowestModes(s, count int, start kernel.Block, residual float64, ledger *completeness.Ledger) (modes, error) {
	p, err := f.poseModes(s, count)
	if err != nil {
		return modes{}, err
	}
	p.settings = search.Settings{Tolerance: residual / -modeShift, FromShift: true, Resolution: f.nullShift(), Seed: f.Seed + 1}
	a, err := (&driver{Solve: f.Solve, formulation: fixed{p}, ledger: ledger, start: start}).run()
	if flat, ok := errors.AsType[*problem.Flat](err); ok {
		return modes{}, f.posed.AsFlat(s, f.Operators[s], flat.Direction)
	} else if err != nil {
		return modes{}, err
	}
	if lowest := a.Values[0]; lowest < -f.ZeroTolerance {
		err := f.posed.AsFlat(s, f.Operators[s], problem.Picked(a.Vectors, []int{0}).Data)
		if flat, ok := errors.AsType[*problem.Flat](err); ok {
			flat.Relative = lowest
		}
		return modes{}, err
	}
	if a.Stop != nil && (a.Stop.Status != rgd.Unverified || ledger == &f.risk) {
		return modes{}, a.Stop
	}
	found := modes{Answer: a, nextIsNull: a.solution.Next[0]+modeShift <= f.ZeroTolerance}
	for ; found.nulls < count && a.Values[found.nulls] <= f.ZeroTolerance; found.nulls++ {
		small, err := f.inSmallUnits(s, kernel.Cols(a.Vectors, found.nulls, found.nulls+1), a.Values[found.nulls])
		if small || err != nil {
			return found, err
		}
	}
	return found, nil
}

// inSmallUnits reports whether a mode x, whose curvature relative to the norm of an operator
// without a known diagonal is that of a zero mode, owes this to the units of its unknowns and
// not to cancellation. The rounding errors of a product show the size of the terms of xᵀHx.
func (f *response) inSmallUnits(s int, x kernel.Block, curvature float64) (bool, error) {
	op := f.Operators[s]
	if op.Diagonal != nil || curvature < resolvedCurvature || f.ZeroTolerance > problem.RoundingCurvature {
		return false, nil
	}
	both := problem.Beside(x, x)
	kernel.ScaleCols(both, both, []float64{1, problem.NoiseFactor})
	products, err := problem.Times(op, both)
	if err != nil {
		return false, err
	}
	var energy, noise float64
	for i := range x.Rows {
		entry, product := kernel.Row(x, i)[0], kernel.Row(products, i)
		energy, noise = energy+entry*product[0], noise+math.Abs(entry*(product[0]-product[1]/problem.NoiseFactor))
	}
	sums := []float64{energy, noise}
	err = f.Team.Sum(sums)
	return sums[0] > noCancellation*sums[1], err
}

// poseModes returns the pencil of side s's operator and its diagonal.
func (f *response) poseModes(s, count int) (*posed, error) {
	op := f.Operators[s]
	scale := op.Diagonal
	if scale == nil {
		norm, err := f.posed.Norm(op)
		if err != nil {
			return nil, err
		}
		if norm == 0 {
			norm = 1
		}
		scale = slices.Repeat([]float64{problem.DiagonalShare * norm}, f.Rows)
	}
	diagonal := linop.NewDiagonal(scale)
	side := problem.Side{Name: op.Name, Diagonal: op.Diagonal, Norm: problem.Largest(op.Diagonal), Coupling: diagonal, Symmetric: op.Stored}
	if known := f.zero.vectors[s]; known.Cols > 0 {
		images, err := problem.Times(diagonal, known)
		if err == nil {
			side.Constraint, err = f.newConstraint(known, images)
		}
		if err != nil {
			return nil, err
		}
	}
	p := &problem.Problem{
		Team: f.Team, Rows: f.Rows, Sides: []problem.Side{side}, Product: problem.Separately(op), Pos: count, Shift: modeShift, Cheap: f.posed.Cheap,
	}
	definite := &problem.Operator{Name: op.Name, LinearOperator: linop.NewShifted(op, diagonal, -f.nullShift()), Diagonal: op.Diagonal}
	return &posed{Problem: p, metric: f.posed.metric.Lend(s, p, definite)}, nil
}

// fixed is the formulation of a problem that has nothing to revise.
type fixed struct{ posed *posed }

func (f fixed) pose() (*posed, error)                { return f.posed, nil }
func (f fixed) answer(sol *search.Solution) *Answer  { return answerOf(sol, f.posed) }
func (f fixed) notDefinite(flat *problem.Flat) error { return flat }
func (f fixed) lacksType() (kernel.Block, error)     { return kernel.Block{}, errUnresolved }
func (f fixed) poorShift(*search.Solution)           {}
func (f fixed) settles(*Answer) (bool, error)        { return true, nil }
