package eigen

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/istiefel/istiefel/internal/stored"
	"github.com/istiefel/istiefel/linop"
)

// modelOf goes before an operand's name in that of its model.
const modelOf = "the model of "

// checkModel checks that Options.Model, unless it is empty, fits the named operands.
func (j *job) checkModel(operands ...string) error {
	if given := len(j.opts.Model); given > 0 && given != len(operands) {
		return fmt.Errorf("%w: the model needs one operator for each of %s, but has %d", ErrOption, strings.Join(operands, " and "), given)
	}
	for i, op := range j.opts.Model {
		if err := j.checkSize(modelOf+operands[i], op); err != nil {
			return err
		}
	}
	return nil
}

// adoptModel is adopt for the model, if there is one. Its products are counted apart. Without
// gaps of the user's, its diagonal stands in for them, or else a constant.
func (j *job) adoptModel(names [2]string, ops ...linop.LinearOperator) (err error) {
	if len(ops) == 0 {
		return nil
	}
	apart := *j
	apart.costs = j.modelCosts
	if j.model, err = apart.adopt([2]string{modelOf + names[0], modelOf + names[1]}, ops...); err != nil || j.opts.Gaps != nil {
		return err
	}
	first, last := j.model[0], j.model[j.sides-1]
	j.opts.Gaps = slices.Repeat([]float64{1}, j.n)
	if first.Diagonal == nil || last.Diagonal == nil {
		return nil
	}
	if j.sides == 1 {
		j.opts.Gaps = diagonalOf(first.Source)
		return nil
	}
	for i, d := range first.Diagonal {
		j.opts.Gaps[i] = math.Sqrt(d) * math.Sqrt(last.Diagonal[i])
	}
	return nil
}

// adoptCasidaModel is adoptModel for a model of A and B, as one of K and M.
func (j *job) adoptCasidaModel() error {
	if len(j.opts.Model) == 0 {
		return nil
	}
	given := *j
	given.costs = map[string]*cost{}
	ops, err := given.adopt([2]string{modelOf + "A", modelOf + "B"}, j.opts.Model...)
	if err != nil {
		return err
	}
	a, b := ops[0], ops[1]
	if !a.Stored || !b.Stored {
		return j.adoptModel([2]string{"K", "M"}, linop.NewShifted(a, b, 1), linop.NewShifted(a, b, -1))
	}
	k, errK := stored.Combine(a.Source, -1, b.Source)
	m, errM := stored.Combine(a.Source, 1, b.Source)
	if err := cmp.Or(errK, errM); err != nil {
		return err
	}
	return j.adoptModel([2]string{"K", "M"}, k, m)
}

// modelProducts returns Result.ModelProducts.
func (j *job) modelProducts() map[string]int {
	if len(j.modelCosts) == 0 {
		return nil
	}
	products := map[string]int{}
	for name, c := range j.modelCosts {
		products[strings.TrimPrefix(name, modelOf)] = c.columns
	}
	return products
}
