package search

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/istiefel/istiefel/eigen/internal/problem"
	"github.com/istiefel/istiefel/eigen/internal/projection"
	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/memory"
	"github.com/istiefel/istiefel/internal/small"
)

const (
	// feasible is the ‖XᵀAX - J‖ that needs no restoration, and restorations is how many
	// it takes at most to reach what rounding allows.
	feasible, restorations = 1e-13, 2
	// u and v are balanced if their scales differ by this share of the tolerance.
	balanced = 1e-3
	// keptError is the normwise error of a product that has been combined from kept ones.
	keptError = 1e3 * problem.Epsilon
)

// Solution is an iterate with everything measured on its own vectors.
type Solution struct {
	// Vectors holds X, the sides one above the other.
	Vectors   kernel.Block
	Residuals []projection.Residual
	// Converged says of each root whether it has met its stop test, or is as good as
	// rounding allows. AtLimit says that it has done only the latter.
	Converged, AtLimit []bool
	Feasibility        float64
	// Next holds an upper estimate of the distance from the shift of the first
	// unwanted root of the positive and of the negative type, or +Inf.
	Next [2]float64
	// Risk bounds the chance that a root has been missed.
	Risk float64
}

// Values returns the roots.
func (s *Solution) Values() []float64 {
	values := make([]float64, len(s.Residuals))
	for i, r := range s.Residuals {
		values[i] = r.Value
	}
	return values
}

// conclude checks an iterate whose roots all seem done, which reopens those that are not.
// It takes fresh products if the kept ones are not ample for the tolerance.
func (s *search) conclude() error {
	fresh := s.p.Cheap || slices.ContainsFunc(s.roots.wanted(), func(t root) bool {
		r := t.residual
		return keptError*max(r.Side[0].Gain, r.Side[1].Gain)*max(1, math.Abs(r.Offset/r.Value)) > s.Tolerance
	})
	if fresh && !s.p.Cheap { // for cheap products, every earlier step has left room
		if err := s.Interruption(s.p.Wanted()); err != nil {
			return err
		}
	}
	return s.formSolution(fresh, fresh && s.polishes())
}

// finish returns the iterate, or nil if there is none, and shows it to the monitor.
func (s *search) finish() (*Solution, error) {
	if s.gaveUp {
		return s.unrefined()
	}
	if s.iterate == nil {
		return nil, nil
	}
	if err := s.returnToBest(); err != nil {
		return nil, err
	}
	if s.solution == nil {
		if err := s.formSolution(s.p.Cheap, false); err != nil {
			return nil, err
		}
	}
	sol := s.solution
	for _, t := range s.roots.wanted() {
		sol.Converged = append(sol.Converged, t.verdict.Success())
		sol.AtLimit = append(sol.AtLimit, s.atLimit(&t))
	}
	sol.Next, sol.Risk = [2]float64{math.Inf(1), math.Inf(1)}, s.risk()
	for i, sign := range []float64{1, -1} {
		if spares := s.roots.spares(sign); len(spares) > 0 {
			sol.Next[i] = s.roots.all[spares[0]].distance()
		}
	}
	return sol, s.show()
}

// formSolution forms the iterate's vectors, restores their feasibility, and takes the
// values and the residuals from them. Polishing needs fresh products.
func (s *search) formSolution(fresh, polish bool) error {
	k := s.p.Wanted()
	sol := &Solution{Vectors: s.solutionStorage(), Residuals: make([]projection.Residual, k)}
	s.basis.Vectors(s.p.Split(sol.Vectors), s.iterate.Side)
	if err := s.restore(sol); err != nil {
		return err
	}
	if s.p.Complex {
		if err := s.pairUp(sol); err != nil {
			return err
		}
	}
	for first, width := 0, s.blockWidth(); first < k; first += width {
		end := min(first+width, k)
		err := s.measureSolution(sol, first, end, fresh)
		if err == nil && polish {
			err = s.polish(sol, first, end)
		}
		if err != nil {
			return err
		}
	}
	for i := range s.roots.wanted() {
		t := &s.roots.all[i]
		same := t.current
		t.residual, t.current, t.polished = &sol.Residuals[i], true, polish
		// A root that has merely slipped since it was last measured, or been mixed with a spare
		// one, needs only more steps.
		if same && (polish || t.verdict.Success()) && s.mixedInto(i) == nil {
			s.judge(t, t.history.Contradicted(s.sample(t)))
		} else {
			s.judge(t, t.history.With(s.sample(t)))
		}
	}
	s.solution = sol
	return nil
}

// solutionStorage returns the block that all solutions of the search share.
func (s *search) solutionStorage() kernel.Block {
	if rows, k := len(s.p.Sides)*s.p.Rows, s.p.Wanted(); s.vectors.Cols != k {
		s.vectors = kernel.Shape(memory.Large[float64](rows*k), rows, k)
	}
	return s.vectors
}

// restore makes the solution's vectors feasible, and the iterate's coordinates with them.
// Forming the vectors again would bring new rounding errors.
func (s *search) restore(sol *Solution) error {
	x := s.p.Split(sol.Vectors)
	for round := 0; ; round++ {
		image, err := problem.Times(s.p.Sides[len(x)-1].Coupling, x[len(x)-1])
		if err != nil {
			return err
		}
		gram := small.MulT(x[0], image)
		small.Symmetrize(gram)
		floats.Scale(float64(len(x)), gram.Data)
		if err := s.p.Team.Sum(gram.Data); err != nil {
			return err
		}
		sol.Feasibility = small.Norm(s.iterate.Excess(kernel.Clone(gram)))
		if sol.Feasibility <= feasible || round == restorations {
			return nil
		}
		s.combine(sol, s.iterate.Restoration(gram))
	}
}

// combine multiplies the solution's vectors, and the iterate's coordinates, by a k x k factor.
func (s *search) combine(sol *Solution, factor kernel.Block) {
	for side, y := range s.iterate.Side {
		s.iterate.Side[side] = small.Mul(y, factor)
	}
	kernel.ForRows(sol.Vectors.Rows, factor.Rows*factor.Cols, func(lo, hi int) {
		buffer := kernel.New(min(problem.Chunk, hi-lo), factor.Cols)
		for ; lo < hi; lo += problem.Chunk {
			rows := kernel.Rows(sol.Vectors, lo, min(lo+problem.Chunk, hi))
			kernel.Gemm(kernel.Rows(buffer, 0, rows.Rows), 1, rows, factor, 0)
			kernel.Copy(rows, kernel.Rows(buffer, 0, rows.Rows))
		}
	})
}

// measureSolution sets the residuals of the solution's columns first to end-1, for their
// Rayleigh quotients. It first scales the LREVP's u and v against each other.
func (s *search) measureSolution(sol *Solution, first, end int, fresh bool) error {
	w, x := s.work, s.p.Split(kernel.Cols(sol.Vectors, first, end))
	var chosen []int
	var toUnit []float64
	for i := first; i < end; i++ {
		chosen, toUnit = append(chosen, i), append(toUnit, projection.UnitScale(len(x), s.roots.all[i].theta))
	}
	var err error
	if fresh {
		w.Shape(len(chosen))
		kernel.ScaleCols(w.X.All, kernel.Cols(sol.Vectors, first, end), toUnit)
		s.basis.Forces(w, s.coordinates(chosen, 1))
		err = s.p.Multiply(w)
	} else {
		err = s.basis.Form(w, s.coordinates(chosen, 1), false)
	}
	if err != nil {
		return err
	}
	values, balance, err := s.meter.Quotients(w)
	if err != nil {
		return err
	}
	if max(floats.Max(balance)-1, 1-floats.Min(balance)) > balanced*s.Tolerance {
		for side := range x {
			w.Scale(side, balance)
			kernel.ScaleCols(x[side], x[side], balance)
			floats.DivTo(balance, slices.Repeat([]float64{1}, len(balance)), balance)
		}
	}
	_, offsets := s.ritzValues(chosen)
	residuals, err := s.meter.Residuals(w, values, offsets)
	copy(sol.Residuals[first:], residuals)
	return err
}
