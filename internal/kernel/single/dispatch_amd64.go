//go:build amd64 && !noasm

package single

import (
	"github.com/istiefel/istiefel/internal/kernel"
)

// sweep has AVX-512 code for the one width that fills its vectors.
func sweep(dst Block, rows walk, entries []Entry, x Block, terms []Term) {
	tier := kernel.ActiveTier()
	if tier == kernel.Portable || len(entries) == 0 {
		sweepGo(dst, rows, entries, x, terms)
		return
	}
	var blocks [maxTerms]*float32
	var factors [maxTerms]float32
	for t, term := range terms {
		blocks[t], factors[t] = &term.Block.Data[0], term.Factor
	}
	d, s, size := &dst.Data[0], &x.Data[0], 4*dst.Width
	from, to, step := size*rows.from, size*rows.to, size*rows.step
	apart := -1
	if d == s {
		apart = 0
	}
	switch {
	case dst.Width == 4:
		sweep4AVX2(d, s, &rows.ptr[0], &entries[0].Col, &blocks, &factors, len(terms), from, to, step, apart)
	case dst.Width == 8:
		sweep8AVX2(d, s, &rows.ptr[0], &entries[0].Col, &blocks, &factors, len(terms), from, to, step, apart)
	case tier == kernel.AVX2:
		sweep16AVX2(d, s, &rows.ptr[0], &entries[0].Col, &blocks, &factors, len(terms), from, to, step, apart)
	default:
		sweep16AVX512(d, s, &rows.ptr[0], &entries[0].Col, &blocks, &factors, len(terms), from, to, step, apart)
	}
}

func (m *Tiled) sweep(dst Block, from, to, step int, x Block, terms []Term) {
	const bytesAhead, avx2Lanes = 2048, 8
	tier := kernel.ActiveTier()
	if tier == kernel.Portable || len(m.Tiles) == 0 {
		m.sweepGo(dst, from, to, step, x, terms)
		return
	}
	lanes := dst.Width
	if tier == kernel.AVX2 {
		lanes = min(lanes, avx2Lanes)
	}
	for c := 0; c < dst.Width; c += lanes {
		var blocks [maxTerms]*float32
		var factors [maxTerms]float32
		for t, term := range terms {
			blocks[t], factors[t] = &term.Block.Data[c], term.Factor
		}
		d, s, ptr, tiles := &dst.Data[c], &x.Data[c], &m.Ptr[0], &m.Tiles[0].Col
		switch {
		case dst.Width == 4:
			tiles4AVX2(d, s, ptr, tiles, &blocks, &factors, len(terms), from, to, step, step*bytesAhead)
		case dst.Width == 8:
			tiles8AVX2(d, s, ptr, tiles, &blocks, &factors, len(terms), from, to, step, step*bytesAhead)
		case tier == kernel.AVX2:
			tiles16AVX2(d, s, ptr, tiles, &blocks, &factors, len(terms), from, to, step, step*bytesAhead)
		default:
			tiles16AVX512(d, s, ptr, tiles, &blocks, &factors, len(terms), from, to, step, step*bytesAhead)
		}
	}
}

func (s *Sum) scatter(row []Tile, v *Node) {
	if kernel.ActiveTier() == kernel.Portable {
		s.scatterGo(row, v)
		return
	}
	s.count = scatterAVX2(&s.nodes[0][0][0], &v[0][0], &row[0].Col, len(row), &s.seen[0], &s.touched[0], s.count)
}

// tier keeps AVX-512 from rows that are shorter than its vectors.
func (c conversion) tier() kernel.Tier {
	if c.single.Width == 4 {
		return min(kernel.ActiveTier(), kernel.AVX2)
	}
	return kernel.ActiveTier()
}

func (c conversion) narrow(scale, peak *Columns) {
	s, d, lds, ldd := &c.single.Data[0], &c.double.Data[0], 4*c.single.Width, 8*c.double.Stride
	switch c.tier() {
	case kernel.AVX512:
		narrowAVX512(s, d, &c.Order[0], &c.Scale[0], &scale[0], len(c.Order), c.double.Cols, lds, ldd, &peak[0])
	case kernel.AVX2:
		narrowAVX2(s, d, &c.Order[0], &c.Scale[0], &scale[0], len(c.Order), c.double.Cols, lds, ldd, &peak[0])
	default:
		c.narrowGo(scale, peak)
	}
}

func (c conversion) widen(scale *Columns) {
	s, d, lds, ldd := &c.single.Data[0], &c.double.Data[0], 4*c.single.Width, 8*c.double.Stride
	switch c.tier() {
	case kernel.AVX512:
		widenAVX512(s, d, &c.Order[0], &c.Scale[0], &scale[0], len(c.Order), c.double.Cols, lds, ldd)
	case kernel.AVX2:
		widenAVX2(s, d, &c.Order[0], &c.Scale[0], &scale[0], len(c.Order), c.double.Cols, lds, ldd)
	default:
		c.widenGo(scale)
	}
}
