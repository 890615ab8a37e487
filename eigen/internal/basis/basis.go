// Package basis holds the search space: for each side, columns that are orthonormal
// in its operator H, with their products where those are worth keeping.
//
// The columns are stored as they came, which saves a pass over memory, and a small
// matrix takes them to orthonormal ones. Coordinates always refer to the orthonormal
// columns, so no other package sees the difference.
package basis

import (
	"slices"

	"github.com/istiefel/istiefel/eigen/internal/problem"
	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/small"
)

// growth is the factor by which the basis's small matrices grow when they are full.
const growth = 4

// Basis is the search space of all sides. They may differ in size.
type Basis struct {
	// Interruption, unless nil, may end an extension with an error, ahead of its dense work.
	Interruption func() error

	p     *problem.Problem
	sides []*side
	// cross holds the first side's stored columns, transposed, times the last one's images.
	cross kernel.Block
	// coupling is the same in coordinates, for the columns that there were when it was last asked for.
	coupling kernel.Block
	capacity int
}

// side holds stored columns S, for which S·transform is H-orthonormal.
type side struct {
	columns *panels
	// products and images hold M·S and the coupling times S. Each is nil if it is not kept.
	products, images *panels
	transform        kernel.Block
	forces           kernel.Block // of M·S, on the constraint
	// energies and squares hold sᵀHs and sᵀs for each stored column s. The square of
	// one that a restart has made is an upper estimate.
	energies, squares []float64
	// softest is the least xᵀHx/xᵀx seen.
	softest float64
}

func (b *side) size() int { return b.transform.Cols }

func (b *side) kept() []*panels {
	return slices.DeleteFunc([]*panels{b.columns, b.products, b.images}, func(p *panels) bool { return p == nil })
}

// New returns an empty basis that is expected to reach capacity columns a side.
// It keeps their products unless the problem's are cheap.
func New(p *problem.Problem, capacity int) *Basis {
	capacity = min(capacity, p.Dimension())
	b := &Basis{p: p, capacity: capacity}
	for s := range p.Sides {
		own := &side{columns: newPanels(&p.Memory, p.Rows, capacity), softest: unknownSoftness}
		if !p.Cheap {
			own.products = newPanels(&p.Memory, p.Rows, capacity)
		}
		if !p.Cheap && p.Sides[s].Coupling != nil {
			own.images = newPanels(&p.Memory, p.Rows, capacity)
		}
		b.sides = append(b.sides, own)
	}
	return b
}

// Expect tells the basis that it may now reach capacity columns a side.
func (b *Basis) Expect(capacity int) { b.capacity = min(capacity, b.p.Dimension()) }

// Size returns the number of columns of side s.
func (b *Basis) Size(s int) int { return b.sides[s].size() }

// Largest returns the number of columns of the larger side.
func (b *Basis) Largest() int { return max(b.Size(0), b.Size(len(b.sides)-1)) }

// Full reports whether the basis spans everything that the constraints allow.
func (b *Basis) Full() bool { return min(b.Size(0), b.Size(len(b.sides)-1)) >= b.p.Dimension() }

// Coupling returns the coupling in coordinates: BᵀAB for a pencil, and BuᵀE·Bv for the LREVP.
func (b *Basis) Coupling() kernel.Block {
	rows, cols := b.coupling.Rows, b.coupling.Cols
	if rows == b.cross.Rows && cols == b.cross.Cols {
		return b.coupling
	}
	// The transforms are block triangular, so new columns only border it.
	left, right := b.sides[0].transform, b.sides[len(b.sides)-1].transform
	b.coupling = grown(b.coupling, b.cross.Rows, b.cross.Cols, b.capacity)
	kernel.Gram(kernel.Cols(b.coupling, cols, right.Cols), left, small.Mul(b.cross, kernel.Cols(right, cols, right.Cols)))
	below := small.MulT(kernel.Cols(left, rows, left.Cols), kernel.Cols(b.cross, 0, cols))
	kernel.Mul(kernel.Cols(kernel.Rows(b.coupling, rows, left.Cols), 0, cols), 1, below, leading(right, cols, cols), 0)
	if len(b.sides) == 1 {
		small.Symmetrize(b.coupling)
	}
	return b.coupling
}

// Vectors sets each side's dst to the vectors with the given coordinates, which may refer
// to a leading part of the basis.
func (b *Basis) Vectors(dst, coordinates []kernel.Block) {
	for s, own := range b.sides {
		own.columns.mul(dst[s], own.stored(coordinates[s]), 0)
	}
}

// stored turns coordinates into the coefficients of the stored columns.
func (b *side) stored(coordinates kernel.Block) kernel.Block {
	return small.Mul(leading(b.transform, coordinates.Rows, coordinates.Rows), coordinates)
}

// Form makes w the vectors with the given coordinates, and their products. Those are
// combined from the kept ones, unless there are none or fresh ones are asked for.
func (b *Basis) Form(w *problem.Block, coordinates []kernel.Block, fresh bool) error {
	w.Shape(coordinates[0].Cols)
	return b.combine(w, coordinates, 0, fresh)
}

// Add adds to w's vectors, and so to its products, those with the given coordinates,
// which may refer to a leading part of the basis. w.Forces become those of what is added.
func (b *Basis) Add(w *problem.Block, coordinates []kernel.Block) error {
	return b.combine(w, coordinates, 1, false)
}

func (b *Basis) combine(w *problem.Block, coordinates []kernel.Block, beta float64, fresh bool) error {
	fresh = fresh || b.sides[0].products == nil
	for s, own := range b.sides {
		coef := own.stored(coordinates[s])
		own.columns.mul(w.X.Side[s], coef, beta)
		if !fresh {
			own.products.mul(w.MX.Side[s], coef, beta)
		}
		if !fresh && own.images != nil {
			own.images.mul(w.AX.Side[s], coef, beta)
		}
	}
	b.Forces(w, coordinates)
	if fresh {
		return b.p.Multiply(w)
	}
	return nil
}

// Forces sets w.Forces to those of the vectors with the given coordinates.
func (b *Basis) Forces(w *problem.Block, coordinates []kernel.Block) {
	for s, own := range b.sides {
		if size := coordinates[s].Rows; own.forces.Rows > 0 {
			w.Forces[s] = small.Mul(kernel.Cols(own.forces, 0, size), own.stored(coordinates[s]))
		}
	}
}

func leading(a kernel.Block, rows, cols int) kernel.Block {
	return kernel.Cols(kernel.Rows(a, 0, rows), 0, cols)
}

// grown returns a, which is no view, with zeros added to give it the shape rows x cols. It makes
// room for capacity of each, so that most additions copy nothing.
func grown(a kernel.Block, rows, cols, capacity int) kernel.Block {
	if rows == 0 || cols == 0 {
		return kernel.New(rows, cols)
	}
	if size := (rows-1)*a.Stride + cols; cols <= a.Stride && size <= cap(a.Data) {
		return kernel.Block{Rows: rows, Cols: cols, Stride: a.Stride, Data: a.Data[:size]}
	}
	room := max(rows, cols, min(capacity, growth*max(rows, cols)))
	return leading(problem.Padded(a, room, room), rows, cols)
}

// AddInner adds to acc the share of the rows from lo on, which y holds, in the inner
// products of y with side s's leading acc.Rows stored columns. Inner finishes them.
func (b *Basis) AddInner(s int, acc, y kernel.Block, lo int) { b.sides[s].columns.addGram(acc, y, lo) }

// Inner returns Bᵀy, given the sums of AddInner.
func (b *Basis) Inner(s int, sums kernel.Block) kernel.Block {
	return small.MulT(leading(b.sides[s].transform, sums.Rows, sums.Rows), sums)
}

// Restart shrinks each side to the span of the given orthonormal coordinates.
func (b *Basis) Restart(kept []kernel.Block) {
	b.cross = small.MulT(kept[0], small.Mul(b.Coupling(), kept[len(kept)-1]))
	if len(b.sides) == 1 {
		small.Symmetrize(b.cross)
	}
	b.coupling = kernel.Clone(b.cross)
	for s, own := range b.sides {
		coef, size := own.stored(kept[s]), kept[s].Cols
		for _, p := range own.kept() {
			p.rotate(coef)
		}
		if own.forces.Rows > 0 {
			own.forces = small.Mul(own.forces, coef)
		}
		own.transform = small.Identity(size)
		own.energies, own.squares = slices.Repeat([]float64{1}, size), slices.Repeat([]float64{1 / own.softest}, size)
	}
}

// Clear empties the basis.
func (b *Basis) Clear() {
	b.cross, b.coupling = kernel.Block{}, kernel.Block{}
	for _, own := range b.sides {
		own.transform, own.forces, own.energies, own.squares = kernel.Block{}, kernel.Block{}, nil, nil
	}
}

// Refresh multiplies and measures all columns again, width at a time in the work block
// w. That ends the drift of what combinations have carried, and changes the coordinates.
func (b *Basis) Refresh(w *problem.Block, width int, accuracy Accuracy) error {
	sizes, largest := []int{b.Size(0), b.Size(len(b.sides) - 1)}, b.Largest()
	b.Clear()
	for first := 0; first < largest; first += width {
		w.Shape(width)
		for s, own := range b.sides {
			w.Narrow(s, max(0, min(width, sizes[s]-first)))
			own.columns.load(w.X.Side[s], first)
		}
		if _, err := b.Extend(w, accuracy); err != nil {
			return err
		}
	}
	return nil
}

// Saw tells the basis of a vector x of side s with the given xᵀHx/xᵀx.
func (b *Basis) Saw(s int, quotient float64) { b.sides[s].softest = min(b.sides[s].softest, quotient) }

// Condition estimates the condition number of side s's H, from below, by the vectors seen.
func (b *Basis) Condition(s int) float64 { return max(b.p.Sides[s].Norm/b.sides[s].softest, 1) }
