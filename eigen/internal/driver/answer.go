package driver

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/istiefel/istiefel/eigen/internal/problem"
	"github.com/istiefel/istiefel/eigen/internal/search"
	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/rgd"
)

const (
	// sameObjective is the share of the values' size within which rounding decides between two objectives.
	sameObjective = 8 * problem.Epsilon
	// The user is told of a relative uncertainty of a root from notableChange on. It comes
	// with a rounding limit of at least notableResidual.
	notableChange, notableResidual = 1e-6, 3e-7
	// inexactConstraints is the factor by which the constraints must raise a residual to be worth a note.
	inexactConstraints = 1.5
)

// Answer is an iterate of the user's problem.
type Answer struct {
	// Vectors holds X, the sides one above the other. The first Pos roots are of positive type.
	Vectors             kernel.Block
	Pos                 int
	Values, Residuals   []float64
	Converged, ZeroMode []bool
	Feasibility, Risk   float64
	Shift               float64
	Preconditioner      string
	// Stop is the reason for which the solve gave up, or nil.
	Stop *rgd.StopError

	// solution is that of the roots behind the zero modes.
	solution *search.Solution
	// atLimit says that rounding has kept a root from its tolerance.
	atLimit bool
}

func answerOf(sol *search.Solution, p *posed) *Answer {
	a := &Answer{
		Vectors: sol.Vectors, Pos: len(sol.Residuals) - p.Neg, Values: sol.Values(), Converged: sol.Converged, Feasibility: sol.Feasibility, Risk: sol.Risk,
		Shift: p.Shift, Preconditioner: p.metric.Label(), solution: sol, atLimit: sol.AtLimit, ZeroMode: make([]bool, len(sol.Residuals)),
	}
	for _, r := range sol.Residuals {
		a.Residuals = append(a.Residuals, r.Reported)
	}
	return a
}

// Status says how the solve has ended.
func (a *Answer) Status() rgd.Status {
	switch {
	case a.Stop != nil:
		return a.Stop.Status
	case a.atLimit:
		return rgd.RoundingLimit
	}
	return rgd.Converged
}

// Objective returns tr(XᵀMX).
func (a *Answer) Objective() float64 {
	return floats.Sum(a.Values[:a.Pos]) - floats.Sum(a.Values[a.Pos:])
}

// noWorseThan compares objectives. Of two answers for a bound, that with more roots is the better.
func (a *Answer) noWorseThan(other *Answer) bool {
	if len(a.Values) != len(other.Values) {
		return len(a.Values) > len(other.Values)
	}
	return a.Objective() <= other.Objective()+sameObjective*floats.Norm(other.Values, 1)
}

// noteCluster remarks on a last wanted root that the next one, at the given distance, nearly equals.
func (s *Solve) noteCluster(what string, last, distance float64) {
	if distance <= search.ClusterWidth(s.Tolerance)*math.Abs(last) {
		s.note("%s cuts through a cluster: the next root equals the last one, %.8g, or nearly so. "+
			"The values are right, but the cluster's vectors and strengths are complete only with more roots", what, last)
	}
}

// noteAccuracy remarks on what a successful answer's residuals do not show: the constraints'
// own errors, and roots that the rounding of the matrices' entries leaves uncertain.
func (s *Solve) noteAccuracy(a *Answer, p *problem.Problem) error {
	var worst, whole float64
	for _, r := range a.solution.Residuals {
		worst, whole = max(worst, r.Relative()), max(whole, r.Whole)
	}
	if whole > inexactConstraints*max(s.Tolerance, floats.Max(a.Residuals)) {
		s.note("the constraints or zero modes are not exact eigenvectors: the residuals are those of the constrained problem, "+
			"and reach %.1e in the whole one", whole)
	}
	if worst <= max(notableResidual, s.Tolerance) {
		return nil
	}
	// A root is ±xᵀMx, which moves by about ε·xᵀdiag(H)x.
	changes := make([]float64, len(a.solution.Residuals))
	for i, x := range p.Split(a.solution.Vectors) {
		if diagonal := p.Sides[i].Diagonal; diagonal != nil {
			terms, err := p.WeightedSquares(diagonal, x)
			if err != nil {
				return err
			}
			floats.AddScaled(changes, problem.Epsilon, terms)
		}
	}
	for i, value := range a.solution.Values() {
		if changes[i] > max(notableChange, s.Tolerance)*math.Abs(value) {
			s.note("the root %.8g is ill-conditioned: rounding the matrices' entries can move it by %.0e", value, changes[i])
		}
	}
	return nil
}
