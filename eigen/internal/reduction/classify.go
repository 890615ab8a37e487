package reduction

import (
	"slices"

	"github.com/istiefel/istiefel/sparsemat"
)

// role is what a row of the pencil stands for.
type role int8

const (
	// ordinary is an unknown with an entry in A or on the diagonal of M.
	ordinary role = iota
	// undecided is a row with neither, whose neighbours will tell.
	undecided
	multiplier
	// reference is an unknown with neither that constraints refer to, as those of a rigid
	// link do to a node without mass and stiffness.
	reference
)

func isEmpty(c *sparsemat.CSR, i int) bool {
	_, values := rowOf(c, i)
	return !slices.ContainsFunc(values, func(v float64) bool { return v != 0 })
}

// classify returns, ascending, the rows of the multipliers and those that are empty in both
// matrices. Multipliers are empty in a, and m has no entries among them.
func classify(m, a *sparsemat.CSR) (multipliers, empty []int) {
	n, _ := m.Dims()
	g := graph{m, make([]role, n)}
	var open []int
	for i := range n {
		switch {
		case m.At(i, i) != 0 || !isEmpty(a, i):
		case isEmpty(m, i):
			empty = append(empty, i)
		default:
			g.roles[i], open = undecided, append(open, i)
		}
	}
	// A reference unknown has no stiffness, so a row that touches an ordinary one is a multiplier.
	g.spread(slices.DeleteFunc(slices.Clone(open), func(i int) bool { return !g.touches(i, ordinary) }))
	for _, i := range slices.Backward(open) {
		if g.roles[i] == undecided {
			g.spread([]int{i})
		}
	}
	return slices.DeleteFunc(open, func(i int) bool { return g.roles[i] != multiplier || g.touches(i, multiplier) }), empty
}

// graph joins the rows between which m has an entry that is not 0.
type graph struct {
	m     *sparsemat.CSR
	roles []role
}

func (g graph) touches(i int, kind role) bool {
	columns, values := rowOf(g.m, i)
	for p, j := range columns {
		if values[p] != 0 && g.roles[j] == kind {
			return true
		}
	}
	return false
}

// spread makes the queue's rows multipliers, their undecided neighbours references, the
// undecided neighbours of those multipliers, and so on.
func (g graph) spread(queue []int) {
	for _, i := range queue {
		g.roles[i] = multiplier
	}
	for ; len(queue) > 0; queue = queue[1:] {
		other := multiplier
		if g.roles[queue[0]] == multiplier {
			other = reference
		}
		columns, values := rowOf(g.m, queue[0])
		for p, j := range columns {
			if values[p] != 0 && g.roles[j] == undecided {
				g.roles[j], queue = other, append(queue, int(j))
			}
		}
	}
}
