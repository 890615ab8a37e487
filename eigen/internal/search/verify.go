package search

import (
	"errors"
	"slices"

	"github.com/istiefel/istiefel/eigen/internal/completeness"
	"github.com/istiefel/istiefel/eigen/internal/metric"
	"github.com/istiefel/istiefel/eigen/internal/problem"
	"github.com/istiefel/istiefel/rgd"
)

const (
	// guardSteps bounds the steps for guards alone. Guards only shorten the test, and where
	// they converge slowly, PCG is the quicker way.
	guardSteps = 10
	// The test may take as many steps as the search may, and at least leastTestSteps plus
	// testEffort for each column that the search has multiplied. It has no inner PCG.
	leastTestSteps, testEffort = 100, 2
	// falseAlarms is how many directions of negative curvature may turn out to hold no
	// root. Rounding then decides the sign of the curvature, and the test cannot finish.
	falseAlarms = 3
	// The basis is orthonormal to about orthonormality at worst. What one step of the test
	// leaves in it may come back in the next with at most the factor safeGain.
	orthonormality, safeGain = problem.Epsilon * mostAmplification * mostAmplification, 1e-3
)

// verifier is the state of a search's completeness test.
type verifier struct {
	// proved holds the claims whose tests have passed.
	proved []claim
	// test, unless nil, is under way for the claim tested, on so many columns.
	test    *completeness.Test
	tested  claim
	columns int
	// guarded and steps count the steps for guards alone and for the test alone, and limit
	// bounds the latter.
	guarded, steps, limit int
	alarms                int
	// postponed says that a test has failed beside the search, so that the next waits for its end.
	postponed bool
}

// claim says that no more than count roots lie between the shift and an offset.
type claim struct {
	offset float64
	count  int
}

// holds reports whether the Ritz values still agree with a claim.
func (s *search) holds(c claim) bool { return s.roots.countWithin(c.offset) <= c.count }

// unproved returns the last wanted root of each type for which no test has passed. A
// basis that spans everything needs none.
func (s *search) unproved() []int {
	if s.Ledger.Risk == 1 || s.exhausted() {
		return nil
	}
	return slices.DeleteFunc(s.roots.ends(), func(end int) bool {
		return slices.ContainsFunc(s.verifier.proved, func(c claim) bool { return c.offset*s.roots.all[end].Sign > 0 && s.holds(c) })
	})
}

// exhausted reports whether the Ritz pairs are those of the whole space.
func (s *search) exhausted() bool { return s.basis.Full() && (s.descent == nil || !s.descent.stepped) }

func (s *search) verified() bool { return len(s.unproved()) == 0 }

// risk returns the bound that has been reached on the chance of a missing root.
func (s *search) risk() float64 {
	risk := s.Ledger.Spent
	switch unproved := len(s.unproved()); {
	case s.exhausted():
	case s.Ledger.Risk == 1, unproved > 1, unproved == 1 && s.verifier.test == nil:
		return 1
	case unproved == 1:
		risk += s.verifier.test.Bound()
	}
	return min(risk, 1)
}

// guards returns the spare roots that should be refined before the next test.
func (s *search) guards() (guards []int) {
	if s.verifier.test != nil || s.verifier.guarded >= guardSteps {
		return nil
	}
	for _, end := range s.unproved() {
		if last := &s.roots.all[end]; last.residual != nil {
			guards = append(guards, s.edgeAt(end).guards...)
		} else {
			spares := s.roots.spares(last.Sign)
			guards = append(guards, spares[:min(len(spares), 1)]...)
		}
	}
	return guards
}

// verify goes on with the proof for wanted roots that are done: it takes a step for the
// guards if there are any, and otherwise runs the test. The iterate hardly moves, so it
// counts as no iteration.
func (s *search) verify() (err error) {
	v := &s.verifier
	switch {
	case len(s.active) > 0:
		v.guarded++
		err = s.advance()
	case v.test == nil:
		err = s.beginTest()
	default:
		err = s.finishTest()
	}
	if stop, ok := errors.AsType[*rgd.StopError](err); ok && stop.Status == rgd.MaxProducts {
		return unverified("the limit on products came first")
	}
	return err
}

func unverified(reason string) error {
	return &rgd.StopError{Status: rgd.Unverified, Hint: "the test for a missed root could not finish: " + reason}
}

// failTest ends the search as unverified, unless the test has been begun before the roots were done.
func (s *search) failTest(reason string) error {
	if v := &s.verifier; s.roots.wantedOpen() {
		v.test, v.alarms, v.postponed = nil, 0, true
		return nil
	}
	return unverified(reason)
}

// withoutPCG follows a failure of the test's PCG, as is common in the last few dimensions beside the
// basis. A basis that can hold those takes them, and then needs no test. Otherwise the test has failed.
func (s *search) withoutPCG(reason string) error {
	v := &s.verifier
	if v.alarms > 0 || s.p.Dimension() > s.Plan.Capacity {
		return s.failTest(reason)
	}
	v.test = nil
	v.alarms++
	if err := s.addRandom(s.p.Dimension() - s.basis.Largest()); err != nil {
		return err
	}
	return s.project()
}

// beginTest begins the next test, if none is under way and the Ritz values are sure enough.
// With cheap products, which gain nothing by sharing a call, it waits until they are done.
func (s *search) beginTest() error {
	v, ends := &s.verifier, s.unproved()
	waits := len(s.active) > 0 && (s.p.Cheap || v.postponed)
	if waits || v.test != nil || len(ends) == 0 || s.roots.all[ends[0]].residual == nil || len(s.guards()) > 0 {
		return nil
	}
	e := s.edgeAt(ends[0])
	if !e.sure {
		return nil
	}
	if s.descent != nil && s.descent.stepped { // the claim is about the Ritz values of the whole basis
		s.roots.previous, s.descent.remembered = nil, nil
		s.restart()
	}
	v.columns = completeness.Columns(s.Plan.Test+s.reinvested()/s.width(1), s.Ledger.Risk)
	if err := s.Interruption(s.formCost(v.columns)); err != nil {
		return err
	}
	set := s.Ledger.Open(s.Seed)
	set.Offset, set.Columns, set.BasisError = e.offset, v.columns, s.basisError()
	// A metric that is made from H's entries reaches all unknowns, whatever their units. With
	// any other, a small residual bounds the value's error only with the test's solutions.
	set.Solve = !s.metric.Built()
	directions := s.work // which is free, since no root is active
	if !s.p.Cheap {
		directions = s.p.NewBlock()
	} else if s.solution == nil { // and none is formed before the test ends
		set.Scratch = s.solutionStorage().Data
	}
	v.tested = claim{e.offset, s.roots.countWithin(e.offset)}
	v.steps, v.limit = 0, max(s.MaxSteps, leastTestSteps+testEffort*s.Products())
	test, outcome, err := completeness.Begin(s.p, s.basis, s.testPreconditioner(ends[0], e.offset), directions, set)
	if err != nil {
		return s.abandonTest(err)
	}
	v.test = test
	return s.follow(outcome)
}

// testPreconditioner returns that of a test at the given offset, beyond the root end.
func (s *search) testPreconditioner(end int, offset float64) completeness.Preconditioner {
	return s.metric.ForTest(*s.roots.all[end].residual, offset, s.maySweep(offset))
}

// maySweep reports whether the LREVP's symmetric sweep is safe at an offset. It magnifies the part
// of a residual along the lowest root by the square of the offset over that root's, and a zero
// mode's without bound. So it serves only where deflation leaves little of those.
func (s *search) maySweep(offset float64) bool {
	ratio := offset * s.roots.all[0].theta
	return ratio*ratio*s.basisError() <= safeGain && s.p.Sides[0].Constraint == nil
}

// basisError estimates by how much the basis fails to be orthonormal. Kept products agree
// with themselves and show none of it, so it is then modelled by H's condition.
func (s *search) basisError() float64 {
	worst := orthonormality
	for _, t := range s.roots.all {
		worst = max(worst, t.normError())
	}
	if !s.p.Cheap {
		worst = max(worst, problem.Epsilon*max(s.basis.Condition(0), s.basis.Condition(len(s.p.Sides)-1)))
	}
	return worst
}

// checkProbe precedes a restart. A probe shows no error within the basis of its test, part of
// which is about to go. So if the probe is what keeps a root open, another test has to follow.
func (s *search) checkProbe() {
	if slices.ContainsFunc(s.roots.wanted(), func(t root) bool {
		return t.residual != nil && t.residual.ValueError > max(s.Tolerance, t.residual.Reported)
	}) {
		s.verifier.proved = nil
	}
}

// finishTest takes the test's remaining steps, during which the Ritz pairs stay as they are.
func (s *search) finishTest() error {
	for s.verifier.test != nil {
		if err := s.stepTest(); err != nil {
			return err
		}
	}
	return nil
}

// stepTest takes a step of the test in a call of its own.
func (s *search) stepTest() error {
	v := &s.verifier
	v.steps++
	if v.steps > v.limit {
		return s.withoutPCG("its conjugate gradients converge too slowly; a better preconditioner may help")
	}
	if err := s.Interruption(v.columns + s.formCost(v.columns)); err != nil {
		return err
	}
	if err := s.multiply(v.test.Directions); err != nil {
		return err
	}
	return s.advanceTest()
}

// advanceTest completes a step whose products have been taken. If the search has itself
// found more roots than the test's claim allows, it gives the test up.
func (s *search) advanceTest() error {
	v := &s.verifier
	if !s.holds(v.tested) {
		v.test = nil
		return nil
	}
	outcome, err := v.test.Advance()
	if err != nil {
		return s.abandonTest(err)
	}
	return s.follow(outcome)
}

// abandonTest returns the error that has ended a test, unless it only has to begin again without the model.
func (s *search) abandonTest(err error) error {
	if errors.Is(err, metric.ErrModelDropped) {
		s.verifier.test = nil
		return nil
	}
	return err
}

// follow records a test that has passed, and adds to the basis what one has found.
func (s *search) follow(outcome completeness.Outcome) error {
	v := &s.verifier
	test := v.test
	switch outcome {
	case completeness.Undecided:
		return nil
	case completeness.Passed:
		s.Ledger.Close(test)
		v.test, v.proved = nil, append(v.proved, v.tested)
		if !s.metric.Built() {
			s.meter.Probe, s.solution = test.Probe(), nil
			s.roots.outdate()
		}
		return nil
	case completeness.Broken:
		v.test = nil
		return s.withoutPCG("its conjugate gradients broke down; the preconditioner may not be positive definite")
	}
	v.test, v.guarded = nil, 0
	s.makeRoom(v.columns * s.width(1))
	if _, err := s.extend(test.Directions, s.accuracyFor(s.Tolerance, 1)); err != nil {
		return err
	}
	if err := s.project(); err != nil {
		return err
	}
	if s.holds(v.tested) {
		// A shift that touches a root spoils the other Ritz values, and a quick search has not asked about it.
		if err := s.reviewShift(); err != nil {
			return err
		}
		v.alarms++
		if v.alarms == falseAlarms {
			return s.failTest("rounding errors hide whether there is a root near the last one")
		}
	}
	return nil
}
