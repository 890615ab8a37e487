package search

import (
	"cmp"
	"math"
	"slices"

	"github.com/istiefel/istiefel/eigen/internal/problem"
	"github.com/istiefel/istiefel/eigen/internal/projection"
	"github.com/istiefel/istiefel/eigen/internal/stop"
	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/small"
)

const (
	// jitter is the relative change of a Ritz value that rounding alone brings about.
	jitter = 1e-13
	// Ritz values are tied if they differ by less than tiedShare of the tolerance, and by
	// no more than widestTie. Mixing their vectors then hardly changes a residual.
	tiedShare, widestTie = 1e-2, 1e-9
)

// root follows one Ritz pair.
type root struct {
	projection.Place
	theta float64 // 0 while the basis holds no such pair
	// residual is the latest measurement, or nil if there is none of this pair, and current
	// says that it is of the present vector.
	residual *projection.Residual
	current  bool
	// polished says that it is of a polished vector, which one from the basis may not match.
	polished bool
	// lastPolish is the residual that the polish after the last refresh has left, or 0.
	lastPolish float64
	// shown is the residual that the monitor has last seen, or 0.
	shown float64
	// gradient is the norm of its column of the gradient, under the paper's stop test.
	gradient float64
	history  stop.History
	verdict  stop.Verdict
}

// distance returns |λ - shift|, which is infinite for a pair that the basis lacks.
func (r *root) distance() float64 { return 1 / math.Abs(r.theta) }

// relative returns the latest relative residual, or +Inf.
func (r *root) relative() float64 {
	if r.residual == nil {
		return math.Inf(1)
	}
	return r.residual.Relative()
}

// roots are the Ritz pairs that a restart keeps: the wanted ones, positive type first, and
// then the spare ones that come next, the types taking turns.
type roots struct {
	all      []root
	pos, neg int
	// order lists them by urgency: wanted before spare, and each by rank.
	order []int
	// locked is the number of leading ones that are locked.
	locked int
	// coordinates holds each side's Ritz vectors, and previous those of the roots that
	// the last step refined, as they were before it.
	coordinates, previous []kernel.Block
}

func newRoots(pos, neg, count int) *roots {
	r := &roots{pos: pos, neg: neg}
	add := func(sign float64, rank int) {
		r.all = append(r.all, root{Place: projection.Place{Sign: sign, Rank: rank}})
	}
	for rank := range pos {
		add(1, rank)
	}
	for rank := range neg {
		add(-1, rank)
	}
	for beyond := 0; len(r.all) < count; beyond++ {
		for _, end := range r.ends() {
			add(r.all[end].Sign, r.all[end].Rank+1+beyond)
		}
	}
	r.all = r.all[:count]
	for i := range r.all {
		r.order = append(r.order, i)
	}
	slices.SortStableFunc(r.order[:pos+neg], func(i, j int) int { return cmp.Compare(r.all[i].Rank, r.all[j].Rank) })
	return r
}

func (r *roots) wanted() []root { return r.all[:r.pos+r.neg] }

func (r *roots) isWanted(i int) bool { return i < r.pos+r.neg }

// ends returns the place in all of the last wanted root of each wanted type.
func (r *roots) ends() []int {
	if r.pos == 0 || r.neg == 0 {
		return []int{r.pos + r.neg - 1}
	}
	return []int{r.pos - 1, r.pos + r.neg - 1}
}

// spares returns the places of the spare roots of one type that the basis holds, by rank.
func (r *roots) spares(sign float64) (places []int) {
	for i := len(r.wanted()); i < len(r.all); i++ {
		if r.all[i].Sign == sign && r.all[i].theta != 0 {
			places = append(places, i)
		}
	}
	return places
}

// complete reports whether the basis holds every wanted root.
func (r *roots) complete() bool {
	return !slices.ContainsFunc(r.wanted(), func(t root) bool { return t.theta == 0 })
}

// present returns the number of roots that the basis holds.
func (r *roots) present() (count int) {
	for _, t := range r.all {
		if t.theta != 0 {
			count++
		}
	}
	return count
}

// cost returns the sum of the wanted roots' distances from the shift.
func (r *roots) cost() (sum float64) {
	for _, t := range r.wanted() {
		sum += t.distance()
	}
	return sum
}

// done returns the number of wanted roots that need no step.
func (r *roots) done() (count int) {
	for _, t := range r.wanted() {
		if t.verdict.Final() {
			count++
		}
	}
	return count
}

func (r *roots) wantedOpen() bool { return r.done() < len(r.wanted()) }

func (r *roots) wantedSucceeded() bool {
	return !slices.ContainsFunc(r.wanted(), func(t root) bool { return !t.verdict.Success() })
}

// countWithin returns the number of Ritz values between the shift and the given offset.
func (r *roots) countWithin(offset float64) (count int) {
	for _, t := range r.all {
		if t.theta*offset > 1 {
			count++
		}
	}
	return count
}

// wantedPlaces returns 0, 1, ... for the wanted roots.
func (r *roots) wantedPlaces() []int { return slices.Sorted(slices.Values(r.order[:r.pos+r.neg])) }

func (r *roots) places() []projection.Place {
	places := make([]projection.Place, len(r.all))
	for i, t := range r.all {
		places[i] = t.Place
	}
	return places
}

func (r *roots) pairs() projection.Pairs {
	theta := make([]float64, len(r.all))
	for i, t := range r.all {
		theta[i] = t.theta
	}
	return projection.Pairs{Theta: theta, Coordinates: r.coordinates, Locked: r.locked}
}

// update takes new Ritz pairs. A value that has moved by more than its residual allows
// belongs to another vector, since a lower root has entered the basis, and starts a new history.
func (r *roots) update(pairs projection.Pairs) {
	r.coordinates, r.locked = pairs.Coordinates, pairs.Locked
	for i, theta := range pairs.Theta {
		t := &r.all[i]
		if theta == 0 || math.Abs(theta-t.theta) > max(t.relative(), jitter)*math.Abs(theta) {
			*t = root{Place: t.Place}
		}
		t.theta, t.current = theta, false
	}
}

// outdate marks every measurement as one that has to be repeated.
func (r *roots) outdate() {
	for i := range r.all {
		r.all[i].current = false
	}
}

// holdTies keeps the iterate's vectors, whose first side has the coordinates x, where the
// last wanted root is tied with spare ones. Rayleigh-Ritz returns any basis of such a tie,
// and would mix the residuals of copies that have not converged into those that have.
func (r *roots) holdTies(x kernel.Block, tolerance float64) {
	width := max(jitter, min(tiedShare*tolerance, widestTie))
	for _, end := range r.ends() {
		var tied, held []int
		for i, t := range r.all {
			if math.Abs(1-t.theta/r.all[end].theta) > width {
				continue
			}
			tied = append(tied, i)
			if r.isWanted(i) {
				held = append(held, i)
			}
		}
		if len(held) == len(tied) {
			continue
		}
		overlap := small.MulT(problem.Picked(x, held), kernel.Rows(problem.Picked(r.coordinates[0], tied), 0, x.Rows))
		_, rotation, err := small.SymEig(small.MulT(overlap, overlap))
		if err != nil {
			continue
		}
		// The eigenvalues ascend, so the combinations nearest to x come last.
		for _, y := range r.coordinates {
			rotated := small.Mul(problem.Picked(y, tied), rotation)
			for j, i := range tied {
				kernel.Copy(kernel.Cols(y, i, i+1), kernel.Cols(rotated, len(tied)-1-j, len(tied)-j))
			}
		}
	}
}
