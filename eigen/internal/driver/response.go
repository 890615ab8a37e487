package driver

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/istiefel/istiefel/eigen/internal/metric"
	"github.com/istiefel/istiefel/eigen/internal/problem"
	"github.com/istiefel/istiefel/eigen/internal/search"
	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/rgd"
)

// Response describes an LREVP.
type Response struct {
	// Operators holds K and M, and Product applies them as problem.Problem has it, with Mixes.
	Operators []*problem.Operator
	Product   func(dst, src []kernel.Block) error
	Mixes     bool
	// Couplings holds Eᵀ and E, or nils for the identity.
	Couplings [2]linop.LinearOperator
	// Stored says that the entries of all these are at hand.
	Stored bool
	Count  int
	// ZeroModes holds the known null vectors.
	ZeroModes kernel.Block
}

// Unstable is the error about an operator with a direction of negative curvature.
type Unstable struct{ linop.NotDefiniteError }

// response is the formulation of an LREVP by the null vectors that are taken out of it.
type response struct {
	*Solve
	Response
	posed *posed
	// taken holds each side's part of the user's constraints, without the null vectors.
	taken [2]kernel.Block
	// zero is the null space known so far, and removed the one that the posed problem leaves out.
	zero, removed nullSpace
	// crowded is the iterate that has called for a shift, or nil, and leaves says that it has just done so.
	crowded *search.Solution
	leaves  bool
}

// errOnlyZeroModes says that there is nothing to pose, since all wanted roots are zero modes.
var errOnlyZeroModes = errors.New("all wanted roots are zero modes")

// LREVP finds the lowest roots of r.
func (s *Solve) LREVP(r Response) (*Answer, error) {
	f := &response{Solve: s, Response: r}
	d := s.newDriver(f)
	if s.Monitor != nil {
		d.monitor = f.monitor
	}
	var answer *Answer
	err := s.solveModel(r.Count, 0, r.Couplings[:], func(inner *Solve, count, _ int) (*Answer, error) {
		return inner.LREVP(Response{Operators: s.Model, Product: problem.Separately(s.Model...), Couplings: r.Couplings, Count: count})
	})
	if err == nil {
		err = f.prepare()
	}
	if err == nil {
		answer, err = d.run()
	}
	if errors.Is(err, errCrowded) {
		var finished bool
		if answer, finished, err = f.asPencil(d); finished {
			return answer, nil
		}
	}
	if errors.Is(err, errOnlyZeroModes) {
		if answer, err = f.onlyZeroModes(); err != nil {
			answer, err = d.abort(err)
		}
	}
	if stop, ok := errors.AsType[*rgd.StopError](err); ok {
		answer, err = f.unrefined(d, stop)
	}
	if err != nil {
		return nil, f.explain(err)
	}
	found := answer.solution.Values()
	succeeded := answer.Stop == nil && len(found) > 0
	if succeeded {
		err = s.noteAccuracy(answer, f.posed.Problem)
	}
	if err == nil && answer.Stop == nil {
		err = f.noteZeroModes()
	}
	if bounded := s.keepBelow(answer, r.Count); succeeded && !bounded {
		last := found[len(found)-1]
		s.noteCluster(fmt.Sprintf("k = %d", r.Count/s.copies()), last, answer.next[0]-last)
	}
	return answer, cmp.Or(err, s.withoutTwins(answer, f.posed.Problem, len(f.zero.reported()), r.Count))
}

// prepare builds the metric, which serves all searches, and removes the vectors that the user knows.
func (f *response) prepare() (err error) {
	p := &problem.Problem{Team: f.Team, Rows: f.Rows, Product: f.Product, Mixes: f.Mixes, Complex: f.Complex}
	f.posed = &posed{Problem: p, settings: search.Settings{Tolerance: f.Tolerance, Absolute: f.Absolute, GradientRatio: f.GradientRatio, Seed: f.Seed}}
	var gaps *metric.Gaps
	f.want(f.posed, f.Count)
	if f.Gaps != nil {
		if gaps, err = f.newGaps(p, f.Gaps, nil); err != nil {
			return err
		}
	}
	for s, op := range f.Operators {
		p.Sides = append(p.Sides, problem.Side{
			Name: op.Name, Diagonal: op.Diagonal, Norm: problem.Largest(op.Diagonal), Coupling: f.Couplings[s],
			Symmetric: op.Stored, FlatCurvature: f.suspectCurvature(),
		})
		if gaps != nil {
			p.Sides[s].Gaps = gaps.Values
		}
	}
	if f.posed.metric, err = f.newMetric(p, f.Operators, f.Stored, gaps, f.nullShift()); err != nil {
		return err
	}
	return f.takeKnownVectors()
}

// pose confines each side to what is A-orthogonal to the user's constraints, the null vectors and their partners.
func (f *response) pose() (*posed, error) {
	if f.leaves {
		f.leaves = false
		return nil, errCrowded
	}
	count := len(f.zero.reported())
	if count >= f.Count {
		return nil, errOnlyZeroModes
	}
	p := f.posed
	f.want(p, f.Count-count)
	p.closed = f.zero.count() == 0
	f.watchForCrowding(p)
	if f.zero.count() == f.removed.count() && (p.Sides[0].Constraint != nil || f.taken[0].Cols == 0) {
		return p, nil
	}
	nulls, err := f.withPartners()
	if err != nil {
		return nil, err
	}
	for s := range p.Sides {
		images, err := problem.Times(f.Couplings[1-s], problem.Beside(f.taken[1-s], nulls[1-s]))
		if err != nil {
			return nil, err
		}
		if p.Sides[s].Constraint, err = f.newConstraint(problem.Beside(f.taken[s], nulls[s]), images); err != nil {
			return nil, err
		}
	}
	f.removed = f.zero
	return p, nil
}

// answer puts the zero modes in front of the other roots.
func (f *response) answer(sol *search.Solution) *Answer {
	a, modes := answerOf(sol, f.posed), f.zero.reported()
	count := min(len(modes), f.Count-len(a.Values))
	if count == 0 {
		return a
	}
	vectors, marks := kernel.New(2*f.Rows, count), slices.Repeat([]bool{true}, count)
	for j, mode := range modes[:count] {
		kernel.Copy(kernel.Cols(f.posed.Split(vectors)[mode.side], j, j+1), kernel.Cols(f.zero.vectors[mode.side], mode.column, mode.column+1))
	}
	a.Vectors, a.Pos = problem.Beside(vectors, a.Vectors), a.Pos+count
	a.Values, a.Residuals = slices.Concat(make([]float64, count), a.Values), slices.Concat(residualsOf(modes[:count]), a.Residuals)
	a.Converged, a.ZeroMode = slices.Concat(marks, a.Converged), slices.Concat(marks, a.ZeroMode)
	a.AtLimit = slices.Concat(make([]bool, count), a.AtLimit)
	return a
}

func residualsOf(modes []zeroMode) (residuals []float64) {
	for _, mode := range modes {
		residuals = append(residuals, mode.residual)
	}
	return residuals
}

// monitor puts the zero modes in front of the roots that the user's monitor sees.
func (f *response) monitor(p rgd.Progress) error {
	modes := f.zero.reported()
	p.Converged += len(modes)
	p.Roots.Values = slices.Concat(make([]float64, len(modes)), p.Roots.Values)
	p.Roots.Residuals = slices.Concat(residualsOf(modes), p.Roots.Residuals)
	return f.Monitor(p)
}

func (f *response) notDefinite(flat *problem.Flat) error {
	if flat.Relative < -f.ZeroTolerance {
		return flat
	}
	return f.findZeroModes(flat)
}

func (f *response) lacksType() (kernel.Block, error) {
	count := (len(f.zero.reported()) + f.posed.Pos) / f.copies()
	if f.Couplings[0] != nil {
		return kernel.Block{}, fmt.Errorf("%w: within rounding, E has rank below %d", ErrTooManyRoots, count)
	}
	return kernel.Block{}, fmt.Errorf("%w within double precision: the lowest %d lie too many orders of magnitude apart", ErrTooManyRoots, count)
}

func (f *response) settles(*Answer) (bool, error) { return true, nil }

// unrefined returns the answer of a solve that has to stop before it has had an iterate,
// as it searches for zero modes: a cold start as it is.
func (f *response) unrefined(d *driver, stop *rgd.StopError) (*Answer, error) {
	f.zero = f.removed // the others have no partners yet
	p, err := f.pose()
	if err != nil {
		return nil, stop
	}
	set, err := d.settings(p)
	if err != nil {
		return nil, err
	}
	set.Start, set.Interruption = nil, func(int) error { return stop }
	outcome, err := search.Run(p.Problem, p.metric, set)
	if err != nil {
		return nil, err
	}
	d.keep(outcome.Last())
	return d.abort(stop)
}

// explain turns a direction that is not positive into the user's error.
func (f *response) explain(err error) error {
	flat, ok := errors.AsType[*problem.Flat](err)
	if !ok {
		return err
	}
	e := linop.NotDefiniteError{Operator: f.Operators[flat.Side].Name, Direction: flat.Direction, Curvature: flat.Curvature}
	if flat.Relative < -f.ZeroTolerance {
		return &Unstable{e}
	}
	return &e
}
