// Package plan works out, once for a search, the widths of its blocks, the size of its
// basis and that of its start.
package plan

import (
	"fmt"

	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/rgd"
)

// Regime says what a step costs.
type Regime int

// The regimes.
const (
	// Dear products outweigh all else. A call takes every root that needs it, no column is
	// multiplied without need, and restarts, which forget some, are rare.
	Dear Regime = iota
	// Cheap products cost no more than the passes over the basis, which is kept small.
	// A block fills the kernels' vector registers, whether or not each column is needed.
	Cheap
	// Factored is Cheap with an exact metric, which makes the steps those of block Lanczos.
	Factored
)

// Request describes a search.
type Request struct {
	Regime Regime
	// Method is empty for subspace.
	Method rgd.Method
	// Roots is the number wanted, and Types how many types they are of.
	Roots, Types int
	// Recurs says that the factors and the stop test allow the Lanczos recurrence.
	Recurs bool
	// FactorBytes is the memory of the factors for one row of one side.
	FactorBytes int64
	// Open says that more roots may come to be wanted.
	Open bool
	// Gaps says that they define the metric, so that few steps are expected.
	Gaps bool
	// Twinned says that each column comes with its twin, in the real form of a complex problem.
	// Block and Basis then count the pairs.
	Twinned bool
	// Given is the number of columns of a warm start.
	Given int
	// Sides is 2 for the LREVP, and Rows the number of rows of one side on all ranks.
	Sides, Rows int
	// Memory is the number of bytes that the basis may take, or 0 for any.
	Memory int64
	// Block and Basis are the user's limits on the columns of a call and of the basis, or 0.
	Block, Basis int
}

// Plan holds a search's sizes, in columns of one side.
type Plan struct {
	// Window is the most roots that a step refines.
	Window int
	// Keep is the number of Ritz vectors that survive a restart, and Previous that of the
	// directions of the step before. A restart is due when Capacity would be exceeded.
	Keep, Previous, Capacity int
	// Start is the number of columns of the start, and Seeds how many of them have to
	// be random. The rest may come from steps. A warm start may exceed Capacity, and is then restarted.
	Start, Seeds int
	// Front is the width of a block of the Lanczos recurrence, or 0 if the search has none.
	Front int
	// Test is the number of the completeness test's columns.
	Test int
	// Warm is the most columns that a warm start saves in a dear call, since their roots are
	// done. It never exceeds what Window leaves beside Test.
	Warm int
}

const (
	// lanes is the number of columns that the kernels handle for the price of one.
	lanes = kernel.PanelWidth
	// guards is the number of columns of each type that a start has beyond the wanted
	// ones, so that the last of those is told from the next root.
	guards = 2
	// A Riemannian method has extraColumns of each type beyond the wanted ones, or one for every
	// rootsPerExtra, which keeps the relative gap to the first root beyond them as k grows.
	extraColumns, rootsPerExtra = 4, 4
	// cachedRows is the size up to which a basis stays in cache, so that fewer steps
	// outweigh longer ones.
	cachedRows = 1 << 16
	// A solve with a factor of up to lightFactor bytes a row costs less than the passes over
	// the basis. Half as many columns then make up for the steps that they add, in less memory.
	lightFactor = 512
	// A basis may take one part in basisPerFactor of the factors' memory. Lanczos has little use
	// for more than two columns a root and restartFreeBlocks.
	basisPerFactor, restartFreeBlocks = 6, 12
	// largeBasis is the number of entries from which the passes over a basis outweigh
	// what it saves even in dear products.
	largeBasis = 1 << 25
	// With gaps, a basis has room for the gapSteps steps that a diagonally dominant problem
	// needs in all, of at least leastWidth columns. Beyond gapRoom, the projected problem's cubic
	// cost asks for fewer. Other dear problems take many restarts anyway, and get half of each.
	gapSteps, leastWidth, gapRoom = 16, 4, 384
	// rootsPerTestColumn keeps the test's columns a small share of a dear call. More of
	// them take fewer steps, but more products.
	rootsPerTestColumn = 6
	// stepsPerSweep is the number of cheap steps in which the window passes all wanted
	// roots. The dense work of a step grows with k³, so their number must not grow with k.
	stepsPerSweep = 6
	// Lanczos takes leadBlocks blocks before the first root converges. So a wider front takes
	// more columns, but its passes over the basis are no longer bound by memory: it gains a
	// panel for each rootsPerFrontPanel, up to widestFront.
	leadBlocks, rootsPerFrontPanel, widestFront = 4, 128, 2 * lanes
)

// DearStart returns the number of columns of a start for dear products: the given ones, up
// to one for each root, beside as many as a cold start has.
func DearStart(roots, types, given int) int { return roots + guards*types + min(given, roots) }

// Stretch returns the number of columns that the recurrence adds for so many roots before its
// first Rayleigh-Ritz step. About half of them have then converged, and can be locked.
func (p Plan) Stretch(roots int) int { return roots + roots/3 + leadBlocks*p.Front }

// least returns the columns that a basis needs: the wanted roots, the next one of each type, and one to add.
func (r Request) least() int { return r.Roots + r.Types + 1 }

// Fits reports whether the memory has room for any basis.
func (r Request) Fits() bool { return r.Memory == 0 || int64(r.least())*r.columnBytes() <= r.Memory }

// New returns the plan, or an error if the user's limit on the basis is too small.
func New(r Request) (Plan, error) {
	if r.Twinned {
		return r.twinned()
	}
	least := r.least()
	if r.Basis > 0 && r.Basis < min(least, r.Rows) {
		return Plan{}, fmt.Errorf("a basis of %d columns is too small: these roots need at least %d", r.Basis, min(least, r.Rows))
	}
	p := r.unlimited()
	limit := r.Basis
	if limit == 0 && r.Memory > 0 {
		limit = max(int(min(r.Memory/r.columnBytes(), int64(p.Capacity))), least)
	}
	if limit > 0 && limit < min(p.Capacity, r.Rows) {
		p.shrink(limit, r.Roots+r.Types)
	} else if r.Basis > 0 && r.Method == "" {
		p.Capacity = max(p.Capacity, min(r.Basis, r.Rows+p.Window))
	}
	p.Warm = min(p.Warm, p.Window-p.Test)
	return p, nil
}

// twinned returns the plan of the complex problem, with two columns for each but the test's.
func (r Request) twinned() (Plan, error) {
	r.Twinned, r.Roots, r.Given, r.Rows, r.Memory = false, (r.Roots+1)/2, (r.Given+1)/2, (r.Rows+1)/2, r.Memory/4
	p, err := New(r)
	for _, size := range []*int{&p.Window, &p.Keep, &p.Previous, &p.Capacity, &p.Start, &p.Seeds, &p.Front, &p.Warm} {
		*size *= 2
	}
	return p, err
}

// columnBytes returns the memory for one column of the basis, with its share of the work
// blocks. A dear one keeps its product, and a pencil's that with A too.
func (r Request) columnBytes() int64 {
	vectors := r.Sides + 1
	if r.Regime == Dear {
		vectors = r.Sides + 3
	}
	return 8 * int64(vectors) * int64(max(r.Rows, 1))
}

// descent returns the plan of a Riemannian method, whose X has the columns that a restart keeps.
func (r Request) descent() Plan {
	k := r.Roots
	p := Plan{Keep: k + r.Types*max(extraColumns, k/rootsPerExtra)}
	if r.Regime != Dear {
		p.Keep = roundUp(p.Keep, lanes/2)
	}
	// Where X, its gradient and its last step could not be independent, X spans everything.
	if 3*p.Keep > r.Rows {
		p.Keep = max(r.Rows, k+r.Types)
	}
	p.Window = p.Keep
	if r.Block > 0 {
		p.Window = min(p.Window, r.Block)
	}
	switch r.Method {
	case rgd.CG:
		p.Previous = p.Window
	case rgd.BB: // its best point
		p.Previous = k
	}
	p.Test = min(p.Window, lanes)
	if r.Regime == Dear {
		p.Test = min(p.Test, max(k/rootsPerTestColumn, 2))
	}
	p.Start, p.Seeds, p.Capacity = p.Keep, p.Keep, p.Keep+p.Previous+p.Window
	return p
}

func (r Request) unlimited() Plan {
	if r.Method != "" {
		return r.descent()
	}
	k := r.Roots
	if r.Open && r.Regime == Factored {
		k = max(k, lanes+1) // a recurrence can only begin with the search
	}
	p := Plan{Start: DearStart(k, r.Types, 0)}
	if r.Regime == Dear {
		p.Window, p.Test = p.Start, min(max(k/rootsPerTestColumn, 2), lanes)
		p.Start, p.Warm = DearStart(k, r.Types, r.Given), min(r.Given, k)
	} else {
		p.Window = roundUp(max(k/stepsPerSweep, 1), lanes)
		if p.Start <= lanes/2 || k <= lanes && r.Regime == Factored && r.FactorBytes <= lightFactor {
			p.Window = lanes / 2
		}
		p.Test = min(p.Window, lanes)
	}
	if r.Block > 0 {
		p.Window, p.Test = min(p.Window, r.Block), min(p.Test, r.Block)
	}
	p.Seeds, p.Previous = p.Start, p.Window
	var room int
	switch r.Regime {
	case Dear:
		p.Keep = k + r.Types*max(2*guards, min(k/2, 2*lanes))
		room = min(gapSteps*max(k+r.Types, leastWidth), gapRoom)
		if !r.Gaps {
			room /= 2
		}
		room = max(min(room, largeBasis/r.Rows), 2*p.Window)
	case Cheap:
		p.Keep, room = roundUp(k+2*guards*r.Types, lanes), 2*p.Window
		p.Start = roundUp(k, p.Window)
		p.Seeds = p.Start
	case Factored:
		p.Keep, room = roundUp(k+p.Window*r.Types, lanes)+p.Window, max(2*p.Window, roundUp(k/2, lanes))
		if r.Rows <= cachedRows {
			room = max(room, 3*p.Window)
		}
		// Lanczos has no use for the previous step, except that a pencil's may have been
		// few columns of a rare type. It does best from a start no wider than its steps.
		if r.Sides > 1 {
			p.Previous = 0
		}
		p.Start, p.Seeds = roundUp(k, p.Window), p.Window
		if k > lanes && r.Recurs && r.Given < k {
			p.Front = min(lanes*(1+k/rootsPerFrontPanel), widestFront, p.Window)
			p.Keep = roundUp(k+guards*p.Front*r.Types, lanes)
			room = max(2*p.Window, 3*p.Front, roundUp(p.Stretch(k), p.Front)-p.Keep-p.Previous)
		}
		// Beside a large factor, the basis's memory and passes count for less than the solves that restarts cost.
		unrestarted := 2*k + restartFreeBlocks*lanes
		room = max(room, min(int(r.FactorBytes/(8*basisPerFactor)), unrestarted)/lanes*lanes-p.Keep-p.Previous)
	}
	p.Capacity = p.Keep + p.Previous + room
	if r.Regime == Dear {
		p.Capacity = roundUp(p.Capacity, lanes) // the basis is stored in panels of that width
	}
	return p
}

// shrink fits the plan into limit columns, of which needed must survive a restart. What
// is left goes in equal parts to the window, the previous step, more Ritz vectors, and room.
func (p *Plan) shrink(limit, needed int) {
	share := (limit - needed) / 4
	p.Window = min(p.Window, max(share, 1))
	p.Previous = min(p.Previous, p.Window, limit-needed-p.Window)
	p.Keep = min(p.Keep, needed+share)
	p.Capacity, p.Start, p.Test = limit, min(p.Start, limit), min(p.Test, p.Window)
	p.Seeds, p.Front = min(p.Seeds, p.Start), min(p.Front, p.Window)
}

func roundUp(n, multiple int) int { return (n + multiple - 1) / multiple * multiple }
