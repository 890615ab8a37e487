package problem

import (
	"slices"

	"github.com/istiefel/istiefel/internal/kernel"
)

// Stack is a block of columns for each side, stored one above the other. The zero
// value has no columns.
type Stack struct {
	All  kernel.Block
	Side []kernel.Block
	data []float64
}

// StackIn returns a stack without columns that uses the given storage, as far as that goes.
func StackIn(storage []float64) Stack { return Stack{data: storage} }

// Shape gives the stack cols columns. It keeps its storage, with stale contents, unless that
// is too small; new storage holds zeros.
func (st *Stack) Shape(p *Problem, cols int) {
	rows := len(p.Sides) * p.Rows
	if len(st.data) < rows*cols {
		st.data = p.Memory.Take(rows * cols)
	}
	st.All = kernel.Shape(st.data, rows, cols)
	st.Side = p.Split(st.All)
}

// Block is a few vectors with their products. A residual overwrites MX, and the
// correction made from it overwrites X.
type Block struct {
	// MX holds each side's operator, without the shift, times X. AX holds each
	// side's coupling times X, and is X itself where that is the identity.
	X, MX, AX Stack
	// Forces holds, for each side with a constraint, Constraint.Forces of MX.
	Forces []kernel.Block

	p *Problem
}

// NewBlock returns a block without columns.
func (p *Problem) NewBlock() *Block { return &Block{p: p, Forces: make([]kernel.Block, len(p.Sides))} }

// Shape gives the block cols columns, with stale contents.
func (b *Block) Shape(cols int) {
	b.X.Shape(b.p, cols)
	b.MX.Shape(b.p, cols)
	if b.p.Sides[0].Coupling == nil {
		b.AX = b.X
	} else {
		b.AX.Shape(b.p, cols)
	}
}

// Narrow keeps the first cols columns of side s.
func (b *Block) Narrow(s, cols int) {
	for _, st := range []Stack{b.X, b.MX, b.AX} {
		st.Side[s] = kernel.Cols(st.Side[s], 0, cols)
	}
}

// Scale multiplies side s's vectors, with their products, by the given factors.
func (b *Block) Scale(s int, factors []float64) {
	parts := []kernel.Block{b.X.Side[s], b.MX.Side[s]}
	if b.p.Sides[s].Coupling != nil {
		parts = append(parts, b.AX.Side[s])
	}
	if b.Forces[s].Rows > 0 {
		parts = append(parts, b.Forces[s])
	}
	for _, part := range parts {
		kernel.ScaleCols(part, part, factors)
	}
}

// Only returns a view of the block in which the sides that are not marked have no columns.
func (b *Block) Only(marked []bool) *Block {
	view := *b
	for _, st := range []*Stack{&view.X, &view.MX, &view.AX} {
		st.Side = slices.Clone(st.Side)
	}
	for s := range marked {
		if !marked[s] {
			view.Narrow(s, 0)
		}
	}
	return &view
}

// With returns a view of the block that has other vectors, of the same shape.
func (b *Block) With(x Stack) *Block {
	view := *b
	if view.X = x; b.p.Sides[0].Coupling == nil {
		view.AX = x
	}
	return &view
}

// KeepResiduals narrows the block to the given ascending columns of MX.
func (b *Block) KeepResiduals(columns []int) {
	if residuals := b.MX.All; len(columns) < residuals.Cols {
		b.Shape(len(columns))
		pick(b.MX.All, residuals, columns)
	}
}

// pick sets dst to the given columns of src. If they ascend, dst may be a narrower
// view of the same storage.
func pick(dst, src kernel.Block, columns []int) {
	for i := range src.Rows {
		to, from := kernel.Row(dst, i), kernel.Row(src, i)
		for j, c := range columns {
			to[j] = from[c]
		}
	}
}

// Picked returns a new block with the given columns of src.
func Picked(src kernel.Block, columns []int) kernel.Block {
	dst := kernel.New(src.Rows, len(columns))
	pick(dst, src, columns)
	return dst
}

// Padded returns a new rows x cols block with b in its upper left corner.
func Padded(b kernel.Block, rows, cols int) kernel.Block {
	dst := kernel.New(rows, cols)
	kernel.Copy(kernel.Cols(kernel.Rows(dst, 0, b.Rows), 0, b.Cols), b)
	return dst
}

// Beside returns the columns of a followed by those of b. a may be the zero value.
func Beside(a, b kernel.Block) kernel.Block {
	c := Padded(a, b.Rows, a.Cols+b.Cols)
	kernel.Copy(kernel.Cols(c, a.Cols, c.Cols), b)
	return c
}
