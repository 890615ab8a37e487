package reduction

import (
	"math"

	"github.com/istiefel/istiefel/eigen/internal/problem"
)

// cancelled is the share of the sum of its terms' sizes up to which a sum is only their rounding.
const cancelled = 4 * problem.Epsilon

// accumulator sums multiples of sparse rows.
type accumulator struct {
	// columns lists the places that have been added to.
	columns []int32
	cells   []cell
}

type cell struct {
	sum, size float64
	used      bool
}

func newAccumulator(n int) *accumulator { return &accumulator{cells: make([]cell, n)} }

// add adds at column j a value that is made of terms of the given size.
func (a *accumulator) add(j int32, value, size float64) {
	c := &a.cells[j]
	if !c.used {
		a.columns = append(a.columns, j)
	}
	*c = cell{c.sum + value, c.size + size, true}
}

// value returns the sum at column j, or 0 if it has cancelled. So a part that the constraints
// make rigid has no stiffness, in place of a tiny one of either sign.
func (a *accumulator) value(j int32) float64 {
	if c := a.cells[j]; math.Abs(c.sum)/cancelled >= c.size {
		return c.sum
	}
	return 0
}

func (a *accumulator) clear() {
	for _, j := range a.columns {
		a.cells[j] = cell{}
	}
	a.columns = a.columns[:0]
}
