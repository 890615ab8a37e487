package triangular

import (
	"slices"

	"github.com/istiefel/istiefel/internal/kernel"
)

const (
	// leastShare is the number of entries that make a thread's part of a sweep
	// worth handing out.
	leastShare = 16_000
	// chunkRows keeps the rows between two kernels of one pass in the second-level cache.
	chunkRows = 2048
)

// Plan is an order of a matrix's rows in which triangular solves can use
// threads. It is a sequence of stages, each made of runs of rows that have no
// entries in one another.
type Plan struct {
	// Order lists the rows, and Position is its inverse.
	Order, Position []int32
	Schedule
}

// Schedule is the stages of a Plan.
type Schedule [][]run

// run is the rows at positions lo to hi-1.
type run struct{ lo, hi int }

// NewPlan cuts a traversal of a into one run for each thread, and moves the rows
// that join two runs to the next stage. After the given number of such stages,
// the rest form one run. With one, the plan also holds for a factor with fill.
func NewPlan(a *kernel.CSR, traversal []int32, parallelStages int) *Plan {
	p := &Plan{Order: make([]int32, 0, a.Rows), Position: make([]int32, a.Rows)}
	owner := p.Position // borrowed: each row's run counted from 1, or 0
	for rest := traversal; len(rest) > 0; {
		runs := 1
		if len(p.Schedule) < parallelStages {
			runs = assign(owner, a, rest)
		}
		if runs == 1 || 2*separate(owner, a, rest) > len(rest) {
			p.Schedule = append(p.Schedule, []run{{len(p.Order), a.Rows}})
			p.Order = append(p.Order, rest...)
			break
		}
		rest = p.addStage(owner, rest)
	}
	for k, i := range p.Order {
		p.Position[i] = int32(k)
	}
	return p
}

// assign cuts rows into runs with equal numbers of entries, and returns how many.
func assign(owner []int32, a *kernel.CSR, rows []int32) int {
	total := 0
	for _, i := range rows {
		total += a.Ptr[i+1] - a.Ptr[i]
	}
	runs := max(1, min(kernel.Threads(), total/leastShare))
	current, done := 1, 0
	for _, i := range rows {
		if done*runs > current*total {
			current++
		}
		owner[i] = int32(current)
		done += a.Ptr[i+1] - a.Ptr[i]
	}
	return runs
}

// separate takes the later row of each entry between two runs out of its run,
// and returns the number taken out.
func separate(owner []int32, a *kernel.CSR, rows []int32) (moved int) {
	for _, i := range rows {
		for _, j := range a.Index[a.Ptr[i]:a.Ptr[i+1]] {
			switch mine, other := owner[i], owner[j]; {
			case mine == other || mine == 0 || other == 0:
			case mine > other:
				owner[i], moved = 0, moved+1
			default:
				owner[j], moved = 0, moved+1
			}
		}
	}
	return moved
}

// addStage places the rows that have an owner, which it clears, and returns the others.
func (p *Plan) addStage(owner, rows []int32) (rest []int32) {
	var stage []run
	var current int32
	for _, i := range rows {
		if owner[i] == 0 {
			rest = append(rest, i)
			continue
		}
		if owner[i] != current {
			current, stage = owner[i], append(stage, run{lo: len(p.Order)})
		}
		owner[i], p.Order = 0, append(p.Order, i)
		stage[len(stage)-1].hi = len(p.Order)
	}
	p.Schedule = append(p.Schedule, stage)
	return rest
}

// Forward covers the rows with calls of pass, on several threads. Each call comes
// after those for the rows that the lower triangle reads, and before those that the upper
// one reads.
func (s Schedule) Forward(pass func(lo, hi int)) {
	for _, stage := range s {
		kernel.Parallel(len(stage), func(t int) {
			for lo := stage[t].lo; lo < stage[t].hi; lo += chunkRows {
				pass(lo, min(lo+chunkRows, stage[t].hi))
			}
		})
	}
}

// Backward is Forward in the opposite order.
func (s Schedule) Backward(pass func(lo, hi int)) {
	for _, stage := range slices.Backward(s) {
		kernel.Parallel(len(stage), func(t int) {
			for hi := stage[t].hi; hi > stage[t].lo; hi -= chunkRows {
				pass(max(hi-chunkRows, stage[t].lo), hi)
			}
		})
	}
}
