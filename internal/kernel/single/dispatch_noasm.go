//go:build !amd64 || noasm

package single

func sweep(dst Block, rows walk, entries []Entry, x Block, terms []Term) {
	sweepGo(dst, rows, entries, x, terms)
}

func (m *Tiled) sweep(dst Block, from, to, step int, x Block, terms []Term) {
	m.sweepGo(dst, from, to, step, x, terms)
}

func (s *Sum) scatter(row []Tile, v *Node) { s.scatterGo(row, v) }

func (c conversion) narrow(scale, peak *Columns) { c.narrowGo(scale, peak) }

func (c conversion) widen(scale *Columns) { c.widenGo(scale) }
