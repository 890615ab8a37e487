package search

import (
	"math/bits"
	"slices"

	"github.com/istiefel/istiefel/eigen/internal/problem"
	"github.com/istiefel/istiefel/eigen/internal/projection"
	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/rgd"
)

// The Riemannian methods move a point X that has the spare roots as extra columns, so that the rate
// depends on the gap to the first root beyond those. A step finds a tangent vector Z, searches along
// its Cayley curve, and rotates the new X to the Ritz vectors of its own span. The basis only holds
// X, the active columns' directions and what the rule remembers: no step minimizes over it.

// An extra column needs no step once its residual is below settledShare of its relative gap to the
// wanted roots. The rotation then adds no more than the square of that share to their errors.
const settledShare = 0.3

// rule is what differs among the Riemannian methods.
type rule interface {
	// direct turns the active roots' residuals, in the work block, into directions. It reports
	// whether that leaves their products with H there too.
	direct() (multiplied bool, err error)
	// step returns the point that follows x, given the directions as a tangent vector.
	step(x *projection.Point, directions kernel.Block) (projection.Step, error)
	// remember returns the coordinates, if any, that the next step needs beside the Ritz vectors.
	// from is the point that the last one has left.
	remember(from *projection.Point) []kernel.Block
	// patience is the number of steps for which a residual may pause, beyond the usual ones.
	patience() int
}

// descent is the state of a Riemannian method.
type descent struct {
	rule
	// remembered holds the coordinates that the rule has asked for, or is nil. They are each
	// column's last step if momentum is set, and otherwise a point that was better than X.
	remembered []kernel.Block
	momentum   bool
	// supplied is the number of columns that X has been given.
	supplied int
	// stepped says that the Ritz pairs are those of X's span, and not of the whole basis.
	stepped bool
}

func (s *search) newDescent() *descent {
	switch s.Method {
	case rgd.BB:
		return &descent{rule: &barzilaiBorwein{search: s}}
	case rgd.CG:
		return &descent{rule: conjugate{s}, momentum: true}
	case rgd.Newton:
		return &descent{rule: &newton{search: s}}
	}
	return nil
}

// extras returns the extra columns that need a step beside the wanted ones.
//
// A refresh follows stagnation. Its cause may be a root next to a wanted one that X lacks, and to
// which only an extra column can turn. So after a refresh those rest no more until they have converged.
func (s *search) extras() (extras []int) {
	if s.descent == nil {
		return nil
	}
	for _, end := range s.roots.ends() {
		last := &s.roots.all[end]
		for _, i := range s.roots.spares(last.Sign) {
			if t := &s.roots.all[i]; !t.verdict.Final() && (s.refreshes > 0 || t.relative() > settledShare*(1-t.theta/last.theta)) {
				extras = append(extras, i)
			}
		}
	}
	return extras
}

// descend is the step of a Riemannian method.
func (s *search) descend() error {
	d := s.descent
	s.roots.previous = d.remembered
	if d.momentum {
		s.roots.previous = pickedColumns(d.remembered, s.active)
	}
	if d.supplied < min(s.Plan.Keep, s.p.Dimension()) {
		return s.supply()
	}
	if s.Plan.Keep >= s.p.Dimension() { // X spans everything, and only rounding is left to mend
		return s.refine()
	}
	if s.needsRefresh() {
		return s.refresh()
	}
	if err := s.Interruption(len(s.active)); err != nil {
		return err
	}
	s.restart()
	directions, err := s.addDirections()
	if err != nil {
		return err
	}
	// Random columns lack a sign of A that is rare. The directions have it where the missing columns matter,
	// in a cluster. So after 1, 2, 4, ... steps, X looks for them there and starts anew.
	if s.roots.present() < s.Plan.Keep && bits.OnesCount(uint(s.steps)) == 1 {
		return s.project()
	}
	x := projection.NewPoint(s.projection, s.basis.Coupling(), s.roots.pairs())
	step, err := d.step(x, x.Tangent(directions))
	if err != nil {
		return err
	}
	if err := s.projectWithin(step.Span); err != nil {
		return err
	}
	d.remembered, s.stride = d.remember(x), step.T
	return nil
}

// supply gives X the columns that it lacks, after a narrow start or when more roots have come to
// be wanted. The iteration starts anew from the Ritz vectors.
func (s *search) supply() error {
	s.restart()
	lacking := s.Plan.Keep - s.roots.present()
	if err := s.Interruption(lacking); err != nil {
		return err
	}
	s.descent.supplied = s.Plan.Keep
	add := s.addRandom
	if s.p.Cheap {
		add = s.addSmoothed
	}
	if err := add(lacking); err != nil {
		return err
	}
	return s.project()
}

// addDirections extends the basis by the active roots' directions. It returns their coordinates,
// with a column for every root.
func (s *search) addDirections() ([]kernel.Block, error) {
	accuracy := s.accuracy()
	multiplied, err := s.descent.direct()
	switch {
	case err != nil:
	case multiplied && s.refreshes == 0:
		err = s.p.CompleteProducts(s.work)
	default:
		err = s.multiply(s.work)
	}
	if err != nil {
		return nil, err
	}
	coordinates, err := s.basis.Absorb(s.work, accuracy)
	if err != nil {
		return nil, err
	}
	for side, c := range coordinates {
		coordinates[side] = kernel.New(c.Rows, len(s.roots.all))
		for j, i := range s.active[:c.Cols] {
			kernel.Copy(kernel.Cols(coordinates[side], i, i+1), kernel.Cols(c, j, j+1))
		}
	}
	return coordinates, nil
}

// projectWithin is project for the span of the given coordinates.
func (s *search) projectWithin(span []kernel.Block) error {
	err := s.adopt(func() (projection.Pairs, error) {
		return projection.PairsWithin(span, s.projection, s.basis.Coupling(), s.roots.places(), s.p.Wanted(), s.Tolerance)
	})
	if err != nil {
		return err
	}
	s.descent.stepped = true
	return s.moveIterate()
}

// returnToBest moves a method that has gone uphill, and must end short of success, to its best point.
func (s *search) returnToBest() error {
	d := s.descent
	if d == nil || d.momentum || d.remembered == nil || s.roots.wantedSucceeded() {
		return nil
	}
	s.Below = nil // no more roots are wanted
	return s.projectWithin(d.remembered)
}

// gradient sets the work block to the active roots' gradients, from their residuals.
func (s *search) gradient() (multiplied bool, err error) {
	if s.sweeps() {
		return s.metric.KnowsProducts(), s.metric.Sweep(s.work, s.activeResiduals())
	}
	return s.metric.KnowsProducts(), s.metric.Gradient(s.work, s.activeResiduals())
}

// sweeps reports whether the metric of the LREVP's active roots is the symmetric sweep.
func (s *search) sweeps() bool {
	return len(s.p.Sides) == 2 && s.metric.Inverts() && s.maySweep(s.roots.all[slices.Max(s.active)].distance())
}

func pickedColumns(sides []kernel.Block, columns []int) (picked []kernel.Block) {
	for _, y := range sides {
		picked = append(picked, problem.Picked(y, columns))
	}
	return picked
}
