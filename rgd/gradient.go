package rgd

import (
	"math"

	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/pass"
)

const (
	// The first trial step, and the bounds on any, in the curve's unit.
	firstStep, shortestStep, longestStep = 1e-3, 1e-15, 1e5
	// memory is the weight of the past in the nonmonotone search's reference value.
	memory = 0.85
)

// opening returns the trial step of a rule that knows nothing yet.
func (r *run) opening() float64 {
	if r.set.Step > 0 && r.steps == 0 {
		return r.set.Step
	}
	return firstStep * r.unit()
}

// bounded returns the trial step t within its bounds, or the opening if t is no number.
func (r *run) bounded(t float64) float64 {
	if !(t > 0) {
		return r.opening()
	}
	return min(max(t, shortestStep*r.unit()), longestStep*r.unit())
}

// barzilaiBorwein is gradient descent with the two Barzilai-Borwein steps in
// turns, and the nonmonotone line search of Zhang and Hager.
type barzilaiBorwein struct {
	*run
	// lastX and lastZ are the last iterate and its gradient, from a step until the next curve is aimed.
	lastX, lastZ kernel.Block
	// weight is the sum of the weights in the reference value, which lies slack
	// above the iterate's cost. It is 0 before the first step.
	weight, slack float64
}

func (b *barzilaiBorwein) remember(origin *point) {
	b.lastX, origin.X = origin.X, b.lastX
	b.lastZ, b.z = b.z, b.lastZ
}

func (b *barzilaiBorwein) forget() {
	b.weight, b.slack = 0, 0
	b.Release(&b.lastX, &b.lastZ)
}

func (b *barzilaiBorwein) search() (move, error) {
	terms := make([]float64, 2)
	if err := b.aim(b.z, b.quotient(terms)); err != nil {
		return move{}, err
	}
	b.Release(&b.lastX, &b.lastZ)
	m, err := b.backtrack(b.bounded(math.Abs(terms[0]/terms[1])), b.norm*b.norm, b.slack)
	if err != nil {
		return m, err
	}
	past := memory * max(b.weight, 1)
	b.weight, b.slack = past+1, past*(b.slack-m.change)/(past+1)
	return m, nil
}

// quotient returns the stage that sets terms to the numerator and the denominator of the step
// that the last one suggests: for the changes W of X and Y of the gradient, ⟨W, W⟩/⟨W, Y⟩ and
// ⟨W, Y⟩/⟨Y, Y⟩ in turns. Without a last step it leaves 0/0.
func (b *barzilaiBorwein) quotient(terms []float64) pass.Stage {
	if b.lastX.Cols == 0 {
		return pass.Stage{}
	}
	return pass.Stage{Sums: terms, Do: func(rows *pass.Chunk, acc []float64) {
		w, y := rows.Difference(0, b.at.X, b.lastX), rows.Difference(1, b.z, b.lastZ)
		test := y
		if b.steps%2 == 1 {
			test = w
		}
		acc[0] += kernel.Dot(w, test)
		acc[1] += kernel.Dot(y, test)
	}}
}

// fixed is gradient descent with one step, shortened only where that has no point.
type fixed struct{ *run }

func (fixed) remember(*point) {}

func (fixed) forget() {}

func (f fixed) search() (move, error) {
	if err := f.aim(f.z); err != nil {
		return move{}, err
	}
	return f.backtrack(f.set.Step, f.norm*f.norm, math.Inf(1))
}
