package driver

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/istiefel/istiefel/eigen/internal/problem"
	"github.com/istiefel/istiefel/eigen/internal/search"
	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/stored"
	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/manifold"
)

// typeless is the residual from which a root may owe its type to rounding.
const typeless = 1e-2

var errUnresolved = fmt.Errorf("%w within double precision: some are infinite, or too many orders of magnitude beyond the others", ErrTooManyRoots)

// pencil is the formulation of M·x = λA·x by a shift that makes M - shift·A definite.
type pencil struct {
	*Solve
	// m is the user's givenM with the springs that hold shared null vectors.
	givenM, m, a *problem.Operator
	springs      []spring
	// flatCurvature is the relative curvature up to which a direction ends a search.
	flatCurvature float64
	// couplings holds the diagonal that A resembles, once gaps have needed it.
	couplings []float64
	// probed says that missing diagonals have been estimated, and unlike that their entries differ widely.
	probed, unlike bool
	// pos and neg count the roots that a search begins with, and most those of positive type that it may reach.
	pos, neg, most int
	constraint     *problem.Constraint
	// taken counts the constraint's vectors of positive and of negative type.
	taken [2]int

	shifts
	stages
	// posed is the problem at the present shift. Only its Problem is set if it has no metric.
	posed *posed
	// feasible is a point of the manifold, once one has been needed, and triedFeasible says
	// that it has been the start at the present shift.
	feasible      kernel.Block
	triedFeasible bool
}

// Pencil finds the pos lowest roots of positive type and the neg highest of negative type.
// shift is the user's, or nil.
func (s *Solve) Pencil(m, a *problem.Operator, pos, neg int, shift *float64) (*Answer, error) {
	return s.newPencil(m, a, pos, neg, shift).solve()
}

func (s *Solve) newPencil(m, a *problem.Operator, pos, neg int, shift *float64) *pencil {
	f := &pencil{Solve: s, givenM: m, m: m, a: a, flatCurvature: sharedCurvature, pos: pos, neg: neg, most: pos, shifts: newShifts(shift)}
	if s.Below != nil {
		f.pos = 1
	}
	return f
}

func (f *pencil) solve() (*Answer, error) {
	s, pos, neg := f.Solve, f.most, f.neg
	if err := f.constrain(); err != nil {
		return nil, err
	}
	if s.Model != nil {
		solve := func(inner *Solve, pos, neg int) (*Answer, error) {
			return inner.Pencil(s.Model[0], s.Model[1], pos, neg, nil)
		}
		if err := s.solveModel(pos, neg, []linop.LinearOperator{s.Model[1]}, solve); err != nil {
			return nil, err
		}
	}
	d := s.newDriver(f)
	if s.Monitor != nil {
		d.monitor = f.monitor
	}
	answer, err := d.run()
	if err != nil {
		return nil, err
	}
	for _, finish := range []func(*Answer) error{f.joinStages, f.markZeroModes, f.checkFinite, f.releaseSprings} {
		if err := finish(answer); err != nil {
			return nil, err
		}
	}
	if answer.Stop == nil {
		err = s.noteAccuracy(answer, f.posed.Problem)
	}
	if bounded := s.keepBelow(answer, pos); answer.Stop == nil && !bounded {
		if pos, values := answer.Pos, answer.Values; pos > 0 {
			s.noteCluster(fmt.Sprintf("%s = %d", cmp.Or(s.CountName, "pos"), pos/s.copies()), values[pos-1], answer.next[0]-values[pos-1])
		}
		if last := answer.Values[len(answer.Values)-1]; neg > 0 {
			s.noteCluster(fmt.Sprintf("neg = %d", neg/s.copies()), last, last-answer.next[1])
		}
	}
	return answer, cmp.Or(err, s.withoutTwins(answer, f.posed.Problem, 0, pos))
}

// constrain confines the search to what is A-orthogonal to the user's constraints.
func (f *pencil) constrain() error {
	if f.Constraints.Cols == 0 {
		return nil
	}
	images, err := problem.Times(f.a, f.Constraints)
	if err != nil {
		return err
	}
	if f.constraint, err = f.newConstraint(f.Constraints, images); err != nil {
		return err
	}
	types := make([]float64, images.Cols)
	kernel.ColDots(types, f.Constraints, images)
	err = f.Team.Sum(types)
	for _, form := range types {
		if form > 0 {
			f.taken[0]++
		} else {
			f.taken[1]++
		}
	}
	return err
}

func (f *pencil) pose() (*posed, error) {
	if f.posed != nil && f.posed.metric != nil && f.posed.Shift == f.shift {
		return f.posed, nil
	}
	h, err := f.shifted()
	if err != nil {
		return nil, err
	}
	isStored := f.m.Stored && f.a.Stored
	var norm float64
	if h.Diagonal != nil {
		if _, norm, err = problem.LargestRow(f.Team, h.Diagonal); err != nil {
			return nil, err
		}
	}
	f.triedFeasible, f.posed = false, &posed{closed: true, Problem: &problem.Problem{
		Team: f.Team, Rows: f.Rows, Product: problem.Separately(f.m), Pos: f.pos, Neg: f.neg, Shift: f.shift, Complex: f.Complex,
		Sides: []problem.Side{{
			Name: f.m.Name, Diagonal: h.Diagonal, Norm: norm, Coupling: f.a, Constraint: f.constraint,
			Symmetric: isStored, FlatCurvature: f.flatCurvature,
		}},
	}}
	// The constant vector is a null vector of a free solid, or of a graph's Laplacian. One
	// product then shows what a factorization would only in its last pivots.
	if isStored && f.Gaps == nil && f.shift == 0 && f.failures == 0 {
		ones := kernel.Shape(slices.Repeat([]float64{1}, f.Rows), f.Rows, 1)
		if err := f.posed.Examine(0, h, ones, problem.RoundingCurvature); err != nil {
			return nil, err
		}
	}
	gaps, err := f.shiftedGaps()
	if err != nil {
		return nil, err
	} else if gaps != nil {
		f.posed.Sides[0].Gaps = gaps.Values
	}
	m, err := f.newMetric(f.posed.Problem, []*problem.Operator{h}, isStored, gaps, 0)
	if err != nil {
		return nil, err
	}
	// Moving towards the roots pays only with a new factor, or if the shift makes one cluster of
	// them all. A shift past the constraints' roots would not be definite.
	mayApproach := func(steps int, values []float64) bool {
		clustered := m.Built() && steps >= verySlowSteps && f.dwarfed(floats.Norm(values, math.Inf(1)))
		return (m.Exact() || clustered) && f.constraint == nil && f.GradientRatio == 0
	}
	f.posed.metric, f.posed.settings = m, search.Settings{
		Tolerance: f.Tolerance, Absolute: f.Absolute, FromShift: f.OnlyAbsolute, GradientRatio: f.GradientRatio, Seed: f.Seed, Dwarfed: f.leftToNextStage(),
		PoorShift: func(steps int, values []float64, residual float64) bool {
			settled := steps >= settlingSteps || residual <= f.Tolerance
			f.touches = settled && f.tooNear(values)
			return f.touches || mayApproach(steps, values) && f.tooFar(steps, values, residual)
		},
	}
	if f.outer == nil {
		f.want(f.posed, f.most)
	}
	return f.posed, nil
}

// shifted returns M - shift·A.
func (f *pencil) shifted() (*problem.Operator, error) {
	h, err := f.combined()
	if f.unlike && !h.Stored && h.Diagonal != nil {
		h.Source = linop.NewDiagonal(h.Diagonal)
	}
	return h, err
}

func (f *pencil) combined() (*problem.Operator, error) {
	if f.shift == 0 {
		return new(*f.m), nil
	}
	h := &problem.Operator{Name: "M - shift·A", LinearOperator: linop.NewShifted(f.m, f.a, f.shift), Stored: f.m.Stored && f.a.Stored}
	// A stored matrix has no Diagonal only if that is 0.
	switch {
	case f.m.Diagonal != nil && f.a.Diagonal != nil:
		h.Diagonal = floats.AddScaledTo(make([]float64, f.Rows), f.m.Diagonal, math.Abs(f.shift), f.a.Diagonal)
	case f.a.Diagonal != nil && f.m.Stored:
		h.Diagonal = floats.ScaleTo(make([]float64, f.Rows), math.Abs(f.shift), f.a.Diagonal)
	case f.a.Stored:
		h.Diagonal = f.m.Diagonal
	}
	var err error
	if h.Stored {
		h.Source, err = stored.Combine(f.m.Source, -f.shift, f.a.Source)
	}
	return h, err
}

func (f *pencil) answer(sol *search.Solution) *Answer { return f.withOuter(answerOf(sol, f.posed)) }

// lacksType turns to a feasible point, since random columns lack a sign of A that is rare.
// If even that fails, the nearest root may touch the shift so closely that the others are
// lost in its rounding errors.
func (f *pencil) lacksType() (kernel.Block, error) {
	if !f.triedFeasible {
		f.triedFeasible = true
		return f.feasiblePoint()
	}
	if f.pos*f.neg > 0 || f.cleared {
		return kernel.Block{}, errUnresolved
	}
	return f.feasible, f.clearRoots()
}

// feasiblePoint returns a point of the manifold, with as many more columns as the
// constraints take away of each type.
func (f *pencil) feasiblePoint() (kernel.Block, error) {
	if f.feasible.Cols == 0 {
		m := manifold.New(stored.ShowingDense(f.a, f.a.Source), f.pos+f.taken[0], f.neg+f.taken[1])
		m.Partition = f.posed.Partition()
		x, err := m.Start(f.Team.Context(), f.Seed)
		if err != nil {
			return kernel.Block{}, err
		}
		f.feasible = kernel.Of(x)
	}
	return f.feasible, nil
}

// notDefinite follows up a direction along which M - shift·A is not clearly positive. Unless it is
// clearly negative, it may owe that to the scale of an operator, or be a shared null vector.
func (f *pencil) notDefinite(flat *problem.Flat) error {
	x := kernel.Shape(flat.Direction, f.Rows, 1)
	if flat.Relative < -sharedCurvature {
		return f.leaveShift(flat)
	}
	if probed, err := f.probe(); err != nil || probed && f.unlike {
		return err
	}
	switch shared, err := f.isShared(x); {
	case err != nil:
		return err
	case shared:
		return f.hold(x)
	case flat.Relative > problem.RoundingCurvature && f.flatCurvature > problem.RoundingCurvature:
		f.flatCurvature, f.posed.Sides[0].FlatCurvature = problem.RoundingCurvature, problem.RoundingCurvature
		return nil
	}
	return f.leaveShift(flat)
}

// markZeroModes gives the value 0 to the converged roots whose xᵀMx is within the zero tolerance of its
// terms, and the residual ‖Mx‖/(‖M‖·‖x‖).
func (f *pencil) markZeroModes(a *Answer) error {
	if f.shift == 0 && f.ZeroTolerance <= problem.RoundingCurvature {
		return nil // M is clearly definite
	}
	terms, err := f.termsOf(f.givenM, a.Vectors, 1)
	if err != nil {
		return err
	}
	var columns []int
	for i, value := range a.Values {
		if a.Converged[i] && math.Abs(value) <= f.ZeroTolerance*terms[i] {
			columns = append(columns, i)
		}
	}
	if columns == nil {
		return nil
	}
	x := problem.Picked(a.Vectors, columns)
	_, residuals, err := nullResiduals(f.posed.Problem, f.givenM, x)
	if err != nil {
		return err
	}
	for j, i := range columns {
		a.Values[i], a.Residuals[i], a.ZeroMode[i], a.AtLimit[i] = 0, residuals[j], true, false
	}
	return f.noteSoftModes(f.posed.Problem, f.givenM, x)
}

// checkFinite returns an error if a root owes its type to rounding: its vector lies in the
// null space of A, and the root is infinite.
func (f *pencil) checkFinite(a *Answer) error {
	if slices.Max(a.Residuals) < typeless {
		return nil
	}
	terms, err := f.termsOf(f.a, a.Vectors, 1)
	if err != nil || slices.Max(terms) < 1/problem.RoundingCurvature {
		return err
	}
	if _, err := f.feasiblePoint(); err != nil {
		return err
	}
	return errUnresolved
}
