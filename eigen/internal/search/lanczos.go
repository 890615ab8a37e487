package search

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"github.com/istiefel/istiefel/eigen/internal/problem"
	"github.com/istiefel/istiefel/eigen/internal/stop"
	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/small"
	"github.com/istiefel/istiefel/rgd"
)

// With exact factors, all Ritz vectors' corrections lie in one block: the next of the Lanczos
// recurrence for H⁻¹A, or for the LREVP of Golub and Kahan's. It follows from the basis's last
// block, the front, without a Rayleigh-Ritz step. So a search for many roots adds many blocks
// in each step, until the recurrence has no more to give. Corrections by residuals, which assume
// nothing of the basis, then finish what is left.

// An estimated residual can be too low by a small factor, so the recurrence takes it down to
// doneShare of the tolerance. At lockShare of that, its root may be locked.
const doneShare, lockShare = 0.25, 0.25

// recurrence is the state of a block Lanczos recurrence whose front ends the basis.
type recurrence struct {
	// front holds the front's vectors during a step. For a pencil, behind holds those of
	// the block before it, unless a restart has come between them.
	front, behind problem.Stack
	// excess holds each root's estimated residual, over the one at which it is done.
	excess []float64
	// history follows the largest of those residuals.
	history stop.History
}

// hasSettled reports whether there is a recurrence, and it has taken root i well below its tolerance.
func (r *recurrence) hasSettled(i int) bool { return r != nil && r.excess[i] <= lockShare }

// beginRecurrence adds a random front to the basis, and the first stretch of blocks for so
// many missing roots. A limit ends that once there is a column for each root, and a time-out at once.
func (s *search) beginRecurrence(missing int) error {
	before := s.basis.Largest()
	if err := s.addSmoothed(s.Plan.Front); err != nil || !s.hasSize(before+s.Plan.Front) {
		return err
	}
	s.recurrence = new(recurrence)
	for size := before + s.Plan.Stretch(missing); s.recurrence != nil && s.basis.Largest() < size && s.hasRoom(s.Plan.Front); {
		if s.p.Team.Stopped() != nil || s.basis.Largest() >= s.Plan.Start && s.Interruption(s.blockCost()) != nil {
			return nil
		}
		if err := s.nextBlock(false); err != nil {
			return err
		}
		if err := s.addBlock(); err != nil {
			return err
		}
	}
	return nil
}

func (s *search) hasSize(size int) bool {
	return s.basis.Size(0) == size && s.basis.Size(len(s.p.Sides)-1) == size
}

// blockWidth returns that of the blocks in which all roots are measured: no wider than most steps.
func (s *search) blockWidth() int { return cmp.Or(s.Plan.Front, s.Plan.Window) }

// blockCost returns the most products that a block takes with one operator, which is A.
func (s *search) blockCost() int { return 2 * s.Plan.Front }

// recur is the step of a search that has a recurrence: it adds a column for each root that is
// still open, and moves the iterate.
func (s *search) recur() error {
	if err := s.Interruption(s.blockCost()); err != nil {
		return err
	}
	columns := max(s.recurrence.open(), s.Plan.Front)
	restarts := !s.hasRoom(columns)
	if err := s.nextBlock(restarts); err != nil {
		return err
	}
	if restarts {
		s.restart()
	}
	err := s.addBlock()
	for added := s.Plan.Front; err == nil && s.recurrence != nil && added < columns && s.hasRoom(s.Plan.Front); added += s.Plan.Front {
		if errors.As(s.Interruption(s.blockCost()), new(*rgd.StopError)) {
			break
		}
		if err = s.nextBlock(false); err == nil {
			err = s.addBlock()
		}
	}
	if err != nil {
		return err
	}
	return s.project()
}

// nextBlock sets the work block to H⁻¹A times the front, less its parts along the front and
// the block behind it. The LREVP's u comes from the front's v, and its v from that u.
//
// All Ritz vectors' residuals lie along this block, so the recurrence goes on from it after a
// restart. But a restart discards part of the front, which the LREVP's v must then keep.
func (s *search) nextBlock(restarts bool) error {
	r, w, width := s.recurrence, s.work, s.Plan.Front
	size := s.basis.Largest()
	last := kernel.New(size, width)
	kernel.Copy(kernel.Rows(last, size-width, size), small.Identity(width))
	r.front.Shape(s.p, width)
	s.basis.Vectors(r.front.Side, slices.Repeat([]kernel.Block{last}, len(s.p.Sides)))
	w.Shape(width)
	source := r.front.Side[s.p.Partner(0)]
	for side, z := range w.X.Side {
		image := w.MX.Side[side]
		if err := s.p.Couple(s.p.Partner(side), image, source); err != nil {
			return err
		}
		if err := s.p.Release(side, image); err != nil {
			return err
		}
		if err := s.metric.Invert(side, z, image); err != nil {
			return err
		}
		if side > 0 && restarts {
			break
		}
		if err := s.subtractKnown(side); err != nil {
			return err
		}
		source = z
	}
	if len(s.p.Sides) == 1 {
		r.front, r.behind = r.behind, r.front
	}
	if restarts {
		r.behind.Shape(s.p, 0)
	}
	return nil
}

// subtractKnown makes one side's vectors z in the work block, which holds H·z too, H-orthogonal
// to the recurrence's blocks. It also divides them by a Ritz value's size, so that the LREVP's v
// does not get its square.
func (s *search) subtractKnown(side int) error {
	r, z, product := s.recurrence, s.work.X.Side[side], s.work.MX.Side[side]
	alpha, beta := small.MulT(r.front.Side[side], product), kernel.Block{}
	if r.behind.All.Cols > 0 {
		beta = small.MulT(r.behind.All, product)
	}
	if err := s.p.Sum(alpha.Data, beta.Data); err != nil {
		return err
	}
	scale := 1 / cmp.Or(max(small.MaxAbs(alpha), small.MaxAbs(beta)), 1)
	kernel.Mul(z, -scale, r.front.Side[side], alpha, scale)
	if beta.Cols > 0 {
		kernel.Mul(z, -scale, r.behind.All, beta, 1)
	}
	return nil
}

// addBlock makes the work block the new front. If it lacks a column, since the Krylov space
// or the whole one is exhausted, the recurrence ends.
func (s *search) addBlock() error {
	before := s.basis.Largest()
	_, err := s.basis.Extend(s.work, s.accuracyFor(1, 1))
	s.steps++
	if !s.hasSize(before + s.Plan.Front) {
		s.recurrence = nil
	}
	return err
}

// estimate updates the recurrence's estimates after a step, and reports whether another is of use:
// whether the largest is above its tolerance, and still falling.
//
// A Ritz vector's residual is its part in the front times the coupling to the next block, and
// that is smaller than the last wanted Ritz value. The next root of each type has to converge
// too, for the completeness test's sake.
func (s *search) estimate() (goOn bool) {
	r, y := s.recurrence, s.roots.coordinates[s.p.Partner(0)]
	r.excess = make([]float64, s.p.Wanted()+len(s.roots.ends()))
	front := kernel.Cols(kernel.Rows(y, y.Rows-s.Plan.Front, y.Rows), 0, len(r.excess))
	kernel.ColDots(r.excess, front, front)
	worst := 0.0
	for i, square := range r.excess {
		t, residual := &s.roots.all[i], math.Sqrt(square)
		needed := max(doneShare*s.Tolerance, projectionError*t.distance()/s.nearestDistance())
		if !s.roots.isWanted(i) {
			needed = max(needed, math.Sqrt(s.Tolerance))
		}
		if r.excess[i] = residual / needed; r.excess[i] > 1 {
			worst = max(worst, residual)
		}
	}
	r.history = r.history.After(stop.Sample{Error: worst, Residual: worst})
	return r.history.Verdict(stop.Method{}) == stop.Running
}

// open returns the number of roots that the recurrence has yet to bring to their tolerance.
func (r *recurrence) open() (count int) {
	for _, excess := range r.excess {
		if excess > 1 {
			count++
		}
	}
	return count
}

// followRecurrence stands in for the survey while there is a recurrence. It measures the lowest
// roots, on which a zero mode would show. If the recurrence is over, it measures all.
func (s *search) followRecurrence() error {
	if s.roots.locked == 0 {
		lowest := s.roots.order[:min(s.p.Wanted(), s.Plan.Test)]
		if err := s.evaluate(lowest, nil); err != nil {
			return err
		}
	}
	if s.estimate() {
		return nil
	}
	s.recurrence = nil
	return s.conclude()
}
