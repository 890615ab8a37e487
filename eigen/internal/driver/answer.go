package driver

import (
	"errors"
	"fmt"
	"math"
	"slices"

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
	// AtLimit says of each root that rounding has kept it from its tolerance.
	AtLimit           []bool
	Feasibility, Risk float64
	Shift             float64
	Preconditioner    string
	// Stop is the reason for which the solve gave up, or nil.
	Stop *rgd.StopError

	// solution is that of the last search, which lacks the LREVP's zero modes and a pencil's outer roots.
	solution *search.Solution
	// next holds an estimate of the first unwanted root of the positive and of the negative type.
	next [2]float64
}

func answerOf(sol *search.Solution, p *posed) *Answer {
	a := &Answer{
		Vectors: sol.Vectors, Pos: len(sol.Residuals) - p.Neg, Values: sol.Values(), Converged: sol.Converged, Feasibility: sol.Feasibility, Risk: sol.Risk,
		Shift: p.Shift, Preconditioner: p.metric.Label(), solution: sol, AtLimit: sol.AtLimit, ZeroMode: make([]bool, len(sol.Residuals)),
	}
	a.next = [2]float64{p.Shift + sol.Next[0], p.Shift - sol.Next[1]}
	for _, r := range sol.Residuals {
		a.Residuals = append(a.Residuals, r.Reported)
	}
	return a
}

// cut returns the answer with the roots first to end-1 alone.
func (a *Answer) cut(first, end int) *Answer {
	part := *a
	part.Vectors, part.Pos = kernel.Cols(a.Vectors, first, end), max(min(a.Pos, end)-first, 0)
	part.Values, part.Residuals = a.Values[first:end], a.Residuals[first:end]
	part.Converged, part.ZeroMode, part.AtLimit = a.Converged[first:end], a.ZeroMode[first:end], a.AtLimit[first:end]
	return &part
}

// Status says how the solve has ended.
func (a *Answer) Status() rgd.Status {
	switch {
	case a.Stop != nil:
		return a.Stop.Status
	case slices.Contains(a.AtLimit, true):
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
	isZero := func(i int) bool { return len(p.Sides) == 1 && a.ZeroMode[i] }
	for i, r := range a.solution.Residuals {
		if !isZero(i) {
			worst, whole = max(worst, r.Relative()), max(whole, r.Whole)
		}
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
		if !isZero(i) && changes[i] > max(notableChange, s.Tolerance)*math.Abs(value) {
			s.note("the root %.8g is ill-conditioned: rounding the matrices' entries can move it by %.0e, so %s",
				value, changes[i], digitsLeft(changes[i]/math.Abs(value)))
		}
	}
	return nil
}

// digitsLeft says how many digits of a root a relative change leaves certain.
func digitsLeft(change float64) string {
	digits := max(int(-math.Log10(change)), 0)
	return fmt.Sprintf("%d of its 16 digits are lost", 16-digits)
}

// noteSoftModes remarks on zero modes x of op that move both very stiff and soft unknowns, as a
// tie by a penalty does. A curvature on the soft ones' scale is then within the zero tolerance.
func (s *Solve) noteSoftModes(p *problem.Problem, op *problem.Operator, x kernel.Block) error {
	if op.Diagonal == nil {
		return nil
	}
	squares, errSquares := p.Dots(x, x)
	terms, errTerms := p.WeightedSquares(op.Diagonal, x)
	compliances, errCompliances := p.WeightedSquares(problem.Reciprocals(op.Diagonal), x)
	spread := 0.0
	for j, square := range squares { // the mean of the diagonal over its harmonic mean
		spread = max(spread, terms[j]/square*compliances[j]/square)
	}
	if problem.RoundingCurvature*spread > notableChange {
		s.note("a zero mode of %s moves unknowns whose stiffnesses differ by a factor of %.0e or more, "+
			"so rounding cannot tell it from a root that the soft ones hold", op.Name, spread)
	}
	return errors.Join(errSquares, errTerms, errCompliances)
}
