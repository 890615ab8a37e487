// Package pass fuses operations on n x k blocks. Each by itself is bound by the speed of
// memory, so a pass takes a few rows at a time through all of them, and reads each block once.
// Results do not depend on the number of threads.
package pass

import (
	"sync"

	"github.com/istiefel/istiefel/internal/kernel"
)

const (
	// A chunk has about chunkEntries in each block, so that those of a dozen blocks stay in
	// the L2 cache, and at least leastRows, so that its products with k x k matrices are efficient.
	chunkEntries, leastRows = 4000, 64
	// Beyond wideColumns, arithmetic outweighs memory, and k x k sums for every thread would
	// be large. Chunks of wideRows then come one after another, and each kernel shares its work.
	wideColumns, wideRows = 64, 4096
)

// Stage is one operation of a pass. The zero value does nothing.
type Stage struct {
	// Sums, unless empty, is overwritten with this rank's share of the stage's sums over the rows.
	Sums []float64
	// Do handles one chunk, after the stages before it, and adds the chunk's share of Sums to acc.
	// It runs on several threads at once, and may write only the chunk's rows.
	Do func(c *Chunk, acc []float64)
}

// Run takes blocks of the given shape through the stages, in one pass over the rows.
func Run(rows, cols int, stages ...Stage) {
	count := 0
	for _, s := range stages {
		count += len(s.Sums)
	}
	sums := make([]float64, count)
	if cols > wideColumns {
		sweep(stages, sums, 0, rows, wideRows, cols)
	} else {
		height := max(chunkEntries/max(cols, 1)&^7, leastRows)
		kernel.SumRows(sums, rows, 2*cols*len(stages), func(acc []float64, lo, hi int) { sweep(stages, acc, lo, hi, height, cols) })
	}
	for _, s := range stages {
		sums = sums[copy(s.Sums, sums):]
	}
}

// sweep takes rows first to end-1 through the stages, in chunks of the given height.
func sweep(stages []Stage, acc []float64, first, end, height, cols int) {
	c := chunks.Get().(*Chunk)
	defer chunks.Put(c)
	for c.cols, c.Lo = cols, first; c.Lo < end; c.Lo = c.Hi {
		c.Hi = min(c.Lo+height, end)
		rest := acc
		for _, s := range stages {
			if s.Do != nil {
				s.Do(c, rest[:len(s.Sums)])
			}
			rest = rest[len(s.Sums):]
		}
	}
}

// Chunk is the rows that a thread has in hand.
type Chunk struct {
	// Lo is the first row, and Hi-1 the last.
	Lo, Hi int

	cols    int
	scratch [2][]float64
}

var chunks = sync.Pool{New: func() any { return new(Chunk) }}

// Of views the chunk's rows of b.
func (c *Chunk) Of(b kernel.Block) kernel.Block { return kernel.Rows(b, c.Lo, c.Hi) }

// Scratch returns work block 0 or 1, of the chunk's shape. Its contents last for one stage.
func (c *Chunk) Scratch(i int) kernel.Block {
	rows := c.Hi - c.Lo
	if len(c.scratch[i]) < rows*c.cols {
		c.scratch[i] = make([]float64, rows*c.cols)
	}
	return kernel.Shape(c.scratch[i], rows, c.cols)
}

// Difference returns the chunk's rows of x - y, in Scratch(i).
func (c *Chunk) Difference(i int, x, y kernel.Block) kernel.Block {
	d := c.Scratch(i)
	kernel.Axpby(d, 1, c.Of(x), -1, c.Of(y))
	return d
}
