package pass

import (
	"slices"

	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/memory"
)

// Pool lets the phases of an iteration use the same storage in turn, so that it holds no more
// blocks than one phase needs. The zero value works. It serves one goroutine.
type Pool struct{ free [][]float64 }

// Reserve makes the pool hold count blocks at least. Take prefers those that have been
// used, so any that are never needed are never touched.
func (p *Pool) Reserve(rows, cols, count int) {
	for len(p.free) < count {
		p.free = slices.Insert(p.free, 0, memory.Large[float64](rows*cols))
	}
}

// Take gives each of the blocks that has no columns storage of the given shape, with stale contents.
func (p *Pool) Take(rows, cols int, blocks ...*kernel.Block) {
	for _, b := range blocks {
		for b.Cols == 0 && len(p.free) > 0 {
			last := len(p.free) - 1
			if data := p.free[last]; cap(data) >= rows*cols {
				*b = kernel.Shape(data, rows, cols)
			}
			p.free[last], p.free = nil, p.free[:last]
		}
		if b.Cols == 0 {
			*b = kernel.Shape(memory.Large[float64](rows*cols), rows, cols)
		}
	}
}

// Release keeps the storage of those blocks that have any, and leaves them without columns.
// Nothing else may refer to it.
func (p *Pool) Release(blocks ...*kernel.Block) {
	for _, b := range blocks {
		if b.Cols > 0 {
			p.free = append(p.free, b.Data)
		}
		*b = kernel.Block{}
	}
}
