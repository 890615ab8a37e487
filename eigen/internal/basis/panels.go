package basis

import (
	"sync"

	"github.com/istiefel/istiefel/eigen/internal/problem"
	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/memory"
)

const (
	// cacheLine is the number of entries in one, and so the width of a narrow panel.
	cacheLine = 8
	// Products with wider panels, up to widestPanel lines, are faster. A matrix has at least
	// leastPanels of those, so that little of the last goes unused.
	widestPanel, leastPanels = 4, 8
	// cached is the number of entries up to which a matrix stays in cache, and is one panel.
	cached = 1 << 19
	// rotatedRows is the height of the buffer through which a rotation works in place.
	rotatedRows = 64
)

// panels is a tall matrix that grows by columns. A large one is cut into
// narrow panels, allocated on demand, so that a pass streams only the columns
// in use.
type panels struct {
	rows, width int
	blocks      []kernel.Block
	memory      *memory.Arena
	buffers     sync.Pool // of rotate
}

func newPanels(from *memory.Arena, rows, capacity int) *panels {
	if rows*capacity > cached {
		return &panels{memory: from, rows: rows, width: cacheLine * min(max(capacity/cacheLine/leastPanels, 1), widestPanel)}
	}
	// With an odd number of lines to a row, the rows do not compete for the same cache sets.
	lines := (capacity+cacheLine-1)/cacheLine | 1
	return &panels{memory: from, rows: rows, width: lines * cacheLine}
}

// reserve makes room for the first cols columns.
func (p *panels) reserve(cols int) {
	for len(p.blocks)*p.width < cols {
		p.blocks = append(p.blocks, kernel.Shape(p.memory.Take(p.rows*p.width), p.rows, p.width))
	}
}

// piece returns rows lo to hi-1 of the columns from j on that lie in one panel
// and before column end.
func (p *panels) piece(j, end, lo, hi int) kernel.Block {
	first := j % p.width
	return kernel.Cols(kernel.Rows(p.blocks[j/p.width], lo, hi), first, min(p.width, first+end-j))
}

// combine sets dst to beta·dst plus the rows from lo on of the leading columns times coef.
func (p *panels) combine(dst, coef kernel.Block, beta float64, lo int) {
	for j := 0; j < coef.Rows; j += p.width {
		b := p.piece(j, coef.Rows, lo, lo+dst.Rows)
		kernel.Gemm(dst, 1, b, kernel.Rows(coef, j, j+b.Cols), beta)
		beta = 1
	}
}

// addGram adds to acc the leading columns, transposed, times z, which holds the rows from lo on.
func (p *panels) addGram(acc, z kernel.Block, lo int) {
	if z.Cols == 0 {
		return
	}
	for j := 0; j < acc.Rows; j += p.width {
		b := p.piece(j, acc.Rows, lo, lo+z.Rows)
		kernel.GemmT(kernel.Rows(acc, j, j+b.Cols), 1, b, z, 1)
	}
}

// store copies z to the rows from lo on and the columns from first on.
func (p *panels) store(z kernel.Block, lo, first int) {
	for j := 0; j < z.Cols; {
		b := p.piece(first+j, first+z.Cols, lo, lo+z.Rows)
		kernel.Copy(b, kernel.Cols(z, j, j+b.Cols))
		j += b.Cols
	}
}

// load copies the columns from first on to z.
func (p *panels) load(z kernel.Block, first int) {
	for j := 0; j < z.Cols; {
		b := p.piece(first+j, first+z.Cols, 0, p.rows)
		kernel.Copy(kernel.Cols(z, j, j+b.Cols), b)
		j += b.Cols
	}
}

// mul sets dst to beta·dst plus the leading columns times coef.
func (p *panels) mul(dst, coef kernel.Block, beta float64) {
	kernel.ForRows(p.rows, coef.Rows*coef.Cols, func(first, end int) {
		for lo := first; lo < end; lo += problem.Chunk {
			p.combine(kernel.Rows(dst, lo, min(lo+problem.Chunk, end)), coef, beta, lo)
		}
	})
}

// rotate replaces the leading columns by their product with coef. Those at the front that
// it leaves as they are, as it does locked ones, are only read.
func (p *panels) rotate(coef kernel.Block) {
	fixed := 0
	for fixed < coef.Cols && isUnitColumn(coef, fixed) {
		fixed++
	}
	coef = kernel.Cols(coef, fixed, coef.Cols)
	kernel.ForRows(p.rows, coef.Rows*coef.Cols, func(first, end int) {
		buf, _ := p.buffers.Get().(*kernel.Block)
		if buf == nil || buf.Cols != coef.Cols {
			buf = new(kernel.New(rotatedRows, coef.Cols))
		}
		defer p.buffers.Put(buf)
		for lo := first; lo < end; lo += rotatedRows {
			t := kernel.Rows(*buf, 0, min(rotatedRows, end-lo))
			p.combine(t, coef, 0, lo)
			p.store(t, lo, fixed)
		}
	})
}

// isUnitColumn reports whether column j of a is that of the identity.
func isUnitColumn(a kernel.Block, j int) bool {
	for i := range a.Rows {
		if v := kernel.Row(a, i)[j]; i == j && v != 1 || i != j && v != 0 {
			return false
		}
	}
	return true
}
