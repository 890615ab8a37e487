package cholesky

import (
	"slices"

	"github.com/istiefel/istiefel/internal/kernel"
)

const (
	lanes = kernel.PanelWidth
	// blockWidth is the most columns that are factored together.
	blockWidth = 12 * lanes
)

// block is up to blockWidth columns of a supernode.
type block struct {
	rows         int // place of its rows, which start with its own columns
	first, width int32
	height       int32
	panel        int32 // its first
	update       int   // its first; they end where the next block's begin
}

func (b *block) planes() int { return int(b.width+lanes-1) / lanes }

// stride is the distance between the block's planes. Each ends with a spare
// row, and an odd number of rows keeps them from competing for cache sets.
func (b *block) stride() int { return int((b.height+1)|1) * lanes }

// update says that rows lo to hi-1 of an earlier block are columns of this one.
type update struct{ source, lo, hi int32 }

// layout is all that a factorization needs to know about a pattern.
type layout struct {
	order, position []int32
	rows            []int32
	blocks          []block // and one more, which marks the ends
	panels          []kernel.Panel
	updates         []update
	values          int // in all panels
	planeSize       int // the largest workspace of a block
	flops           float64
	schedule
	idle *idleSolvers
}

func newLayout(f *forest, rows []int32, threads int) layout {
	l := layout{order: f.order, position: f.position, rows: rows, flops: f.leastCost().Flops, idle: new(idleSolvers)}
	firstBlock := l.cut(f.nodes)
	l.listUpdates()
	l.plan(f.nodes, firstBlock, threads)
	return l
}

// cut divides the supernodes into blocks and panels. It returns each
// supernode's first block, and then their number.
func (l *layout) cut(nodes []supernode) []int32 {
	firstBlock := make([]int32, len(nodes)+1)
	panels := 0
	for s, node := range nodes {
		firstBlock[s+1] = firstBlock[s] + (node.Width+blockWidth-1)/blockWidth
		panels += int(node.Width+lanes-1) / lanes
	}
	l.blocks, l.panels = make([]block, 0, firstBlock[len(nodes)]+1), make([]kernel.Panel, 0, panels)
	rows := 0
	for _, node := range nodes {
		height := int32(node.height())
		for j := int32(0); j < node.Width; j += lanes {
			if j%blockWidth == 0 {
				b := block{rows: rows + int(j), first: node.first + j, width: min(blockWidth, node.Width-j), height: height - j, panel: int32(len(l.panels))}
				l.blocks, l.planeSize = append(l.blocks, b), max(l.planeSize, b.planes()*b.stride())
			}
			w := min(lanes, node.Width-j)
			p := kernel.Panel{Value: l.values, Index: rows + int(j+w), First: node.first + j, Width: w, Below: height - j - w}
			l.panels, l.values = append(l.panels, p), l.values+p.Size()
		}
		rows += int(height)
	}
	l.blocks = append(l.blocks, block{rows: rows, first: int32(len(l.order)), panel: int32(panels)})
	return firstBlock
}

func (l *layout) rowsOf(b *block) []int32 { return l.rows[b.rows : b.rows+int(b.height)] }

// listUpdates gives each block its updates, by ascending source.
func (l *layout) listUpdates() {
	blocks := l.blocks[:len(l.blocks)-1]
	owner := make([]int32, len(l.order))
	for t, b := range blocks {
		for j := range b.width {
			owner[b.first+j] = int32(t)
		}
	}
	// List them by source first. Every row writes an entry, which stays if the
	// row is the last in its target: that is too irregular to branch on.
	type link struct{ source, hi, target int32 }
	links := make([]link, 0, 4*len(blocks))
	for s := range blocks {
		b := &blocks[s]
		count, next, rows := len(links), int32(len(blocks)), l.rowsOf(b)
		links = slices.Grow(links, len(rows))[:count+len(rows)]
		for hi := b.height; hi > b.width; hi-- {
			target := owner[rows[hi-1]]
			links[count] = link{int32(s), hi, target}
			count += int(uint32(target-next) >> 31)
			next = target
		}
		links = links[:count]
	}
	for _, k := range links {
		blocks[k.target].update++
	}
	total := 0
	for t := range l.blocks {
		total += l.blocks[t].update
		l.blocks[t].update = total
	}
	l.updates = make([]update, total)
	previous := link{source: none}
	for _, k := range slices.Backward(links) {
		if k.source != previous.source {
			previous.hi = blocks[k.source].width
		}
		blocks[k.target].update--
		l.updates[blocks[k.target].update], previous = update{k.source, previous.hi, k.hi}, k
	}
}

// factorBytes is the memory that a factor keeps, with the workspace of one solve.
func (l *layout) factorBytes() int64 {
	const blockBytes, panelBytes, updateBytes = 32, 32, 12
	indices := 2*len(l.order) + len(l.rows) + len(l.slotRows)
	return 8*int64(l.values+l.slots*lanes*l.planesAtOnce()) + 4*int64(indices) +
		blockBytes*int64(len(l.blocks)) + panelBytes*int64(len(l.panels)) + updateBytes*int64(len(l.updates))
}

func (l *layout) peakBytes() int64 {
	n := int64(len(l.order))
	return l.factorBytes() + 8*n + int64(l.threads)*(4*n+8*int64(l.planeSize))
}
