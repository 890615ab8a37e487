package reduction

import (
	"cmp"
	"container/heap"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/istiefel/istiefel/sparsemat"
)

// dependent is the relative change of C's entries within which a computed entry counts as 0,
// and a constraint that has no other as redundant. It lies three digits above the rounding of
// files with 14 digits, since a term's drift is only a random sample of its sensitivity.
const dependent = 1e-11

// term is an entry of a constraint.
type term struct {
	column int32
	value  float64
	// drift is the derivative of value along a relative change, of modulus 1 and random phase,
	// of each entry of C and each product. Unlike a running error bound, it does not grow
	// exponentially with the number of steps. Like one, it is free of the rows' and columns' scales.
	drift complex128
}

// constraint is a row of C, and after the elimination one of L and U in C = L·U.
type constraint struct {
	// row is that of its multiplier, whose entries were divided by 2^exponent.
	row, exponent int
	// weighted is its largest weighted entry before the elimination.
	weighted float64
	// terms ascend by column, and steps lists the rows of U that were subtracted.
	terms []term
	steps []step
	// pivot is the term whose unknown the constraint eliminates.
	pivot term
	// reach is the most unknowns that it has coupled at any stage.
	reach int
	// rank decides between rows of one length, and place is its index in the queue, or -1.
	rank  uint64
	place int
}

type step struct {
	by     *constraint
	factor float64
}

func (c *constraint) find(column int32) (int, bool) {
	return slices.BinarySearchFunc(c.terms, column, func(t term, j int32) int { return cmp.Compare(t.column, j) })
}

// redundant reports whether what is left of c is nothing beside what it was, both as it stands
// and weighted. A term's own drift does not show that of a coefficient like cos(π/2), which is all rounding.
func (c *constraint) redundant(weights []float64) bool {
	return !slices.ContainsFunc(c.terms, func(t term) bool {
		return math.Abs(t.value) > dependent || math.Abs(t.value)*weights[t.column] > dependent*c.weighted
	})
}

// elimination is right-looking sparse LU that takes the shortest row next, and in it the
// column with the fewest entries among those that pass the threshold.
type elimination struct {
	waiting queue
	// users lists for each column the rows that have had a term in it, and counts says how
	// many waiting ones still do.
	users  [][]*constraint
	counts []int32
	// entries counts all terms and steps.
	entries int
	random  *rand.Rand
	scratch []term
}

// eliminate factors the given rows of m, and returns the independent ones in pivot order.
func eliminate(room allowance, m *sparsemat.CSR, rows []int, weights []float64, threshold float64) ([]*constraint, error) {
	e := &elimination{users: make([][]*constraint, len(weights)), counts: make([]int32, len(weights)), random: rand.New(rand.NewPCG(1, 1))}
	for _, i := range rows {
		e.add(m, i, weights)
	}
	var pivots []*constraint
	for len(e.waiting) > 0 {
		c := e.waiting[0]
		heap.Pop(&e.waiting)
		for _, t := range c.terms {
			e.counts[t.column]--
		}
		if c.redundant(weights) {
			continue
		}
		c.pivot, pivots = e.choose(c, weights, threshold), append(pivots, c)
		for _, user := range e.users[c.pivot.column] {
			if err := room.ctx.Err(); err != nil {
				return nil, err
			}
			if at, has := user.find(c.pivot.column); has && user.place >= 0 {
				e.subtract(user, user.terms[at], c)
			}
			if !room.holds(e.entries) {
				return nil, room.blame(slices.Concat(pivots, e.waiting))
			}
		}
		e.users[c.pivot.column] = nil
	}
	return pivots, nil
}

// add queues row i of m, scaled without rounding to a largest entry near 1.
func (e *elimination) add(m *sparsemat.CSR, i int, weights []float64) {
	columns, values := rowOf(m, i)
	// In a random order, many ties to one unknown take O(log) steps each, whatever their weights.
	c := &constraint{row: i, rank: e.random.Uint64()}
	_, c.exponent = math.Frexp(floats.Norm(values, math.Inf(1)))
	for p, j := range columns {
		if v := math.Ldexp(values[p], -c.exponent); v != 0 {
			c.terms = append(c.terms, term{j, v, e.noise(v)})
			c.weighted = max(c.weighted, math.Abs(v)*weights[j])
			e.enter(c, j)
		}
	}
	c.reach = len(c.terms)
	e.entries += len(c.terms)
	heap.Push(&e.waiting, c)
}

func (e *elimination) enter(c *constraint, column int32) {
	e.users[column] = append(e.users[column], c)
	e.counts[column]++
}

// noise returns v with a random phase.
func (e *elimination) noise(v float64) complex128 { return cmplx.Rect(v, 2*math.Pi*e.random.Float64()) }

// choose returns c's pivot.
func (e *elimination) choose(c *constraint, weights []float64, threshold float64) term {
	size := func(t term) float64 { return math.Abs(t.value) * weights[t.column] }
	best := slices.MaxFunc(c.terms, func(s, t term) int { return cmp.Compare(size(s), size(t)) })
	least := threshold * size(best)
	for _, t := range c.terms {
		if size(t) >= least && cmp.Or(cmp.Compare(e.counts[best.column], e.counts[t.column]), cmp.Compare(size(t), size(best))) >= 0 {
			best = t
		}
	}
	return best
}

// subtract takes from c the multiple of by that removes its term lead.
func (e *elimination) subtract(c *constraint, lead term, by *constraint) {
	factor := lead.value / by.pivot.value
	factorDrift := times(1/by.pivot.value, lead.drift-times(factor, by.pivot.drift))
	merged, own := e.scratch[:0], c.terms
	for _, t := range by.terms {
		for len(own) > 0 && own[0].column < t.column {
			merged, own = append(merged, own[0]), own[1:]
		}
		sum, had := term{column: t.column}, len(own) > 0 && own[0].column == t.column
		if had {
			sum, own = own[0], own[1:]
		}
		product := factor * t.value
		sum.value -= product
		sum.drift += e.noise(product) - times(factor, t.drift) - times(t.value, factorDrift)
		stays := t.column != lead.column && math.Abs(sum.value) > dependent*max(cmplx.Abs(sum.drift), math.Abs(product))
		switch {
		case stays && !had:
			e.enter(c, t.column)
		case had && !stays:
			e.counts[t.column]--
		}
		if stays {
			merged = append(merged, sum)
		}
	}
	e.scratch = append(merged, own...)
	e.entries += len(e.scratch) - len(c.terms) + 1
	c.terms, c.steps = append(c.terms[:0], e.scratch...), append(c.steps, step{by, factor})
	c.reach = max(c.reach, len(c.terms))
	heap.Fix(&e.waiting, c.place)
}

func times(f float64, z complex128) complex128 { return complex(f*real(z), f*imag(z)) }

// queue is a heap of constraints, with the shortest first.
type queue []*constraint

func (q queue) Len() int { return len(q) }

func (q queue) Less(i, j int) bool {
	return cmp.Or(cmp.Compare(len(q[i].terms), len(q[j].terms)), cmp.Compare(q[i].rank, q[j].rank)) < 0
}

func (q queue) Swap(i, j int) {
	q[i], q[j] = q[j], q[i]
	q[i].place, q[j].place = i, j
}

func (q *queue) Push(x any) {
	c := x.(*constraint)
	c.place, *q = len(*q), append(*q, c)
}

func (q *queue) Pop() any {
	last := len(*q) - 1
	c := (*q)[last]
	c.place, *q = -1, (*q)[:last]
	return c
}
