package single

import "github.com/istiefel/istiefel/internal/memory"

// TileSize is the number of rows and columns of a Tile. That many adjacent rows
// of a Block form a node.
const TileSize = 3

// Tile is a dense part of a matrix, stored by rows. It multiplies node Col.
type Tile struct {
	Col   int32
	Value [TileSize * TileSize]float32
}

const tileBytes = 4 + 4*TileSize*TileSize

// Tiled is a sparse matrix of tiles whose columns its owner has checked. Rows
// and Cols count nodes. Beside a Matrix it has about half the bytes, and a third
// of the loads from the block that it multiplies.
type Tiled struct {
	Rows, Cols int
	Ptr        []uint32
	Tiles      []Tile
	// Backward makes Sweep visit the last row first.
	Backward bool
}

// NewTiled returns a matrix of zero tiles, whose row i has counts[i+1] of them.
// It takes over counts, which begins with 0.
func NewTiled(counts []uint32, cols int) *Tiled {
	rows := len(counts) - 1
	for i := range rows {
		counts[i+1] += counts[i]
	}
	return &Tiled{Rows: rows, Cols: cols, Ptr: counts, Tiles: memory.Large[Tile](int(counts[rows]))}
}

// Row returns the tiles of row i.
func (m *Tiled) Row(i int) []Tile { return m.Tiles[m.Ptr[i]:m.Ptr[i+1]] }

// Bytes returns the memory that m holds.
func (m *Tiled) Bytes() int64 { return 4*int64(cap(m.Ptr)) + tileBytes*int64(cap(m.Tiles)) }

// Transpose returns the transpose, with ascending columns in each row.
func (m *Tiled) Transpose() *Tiled {
	counts := make([]uint32, m.Cols+1)
	for p := range m.Tiles {
		counts[m.Tiles[p].Col+1]++
	}
	t := NewTiled(counts, m.Rows)
	free := append([]uint32(nil), t.Ptr...)
	for i := range m.Rows {
		row := m.Row(i)
		for p := range row {
			from, to := &row[p].Value, &t.Tiles[free[row[p].Col]]
			free[row[p].Col]++
			to.Col = int32(i)
			v := &to.Value
			v[0], v[1], v[2], v[3], v[4], v[5], v[6], v[7], v[8] = from[0], from[3], from[6], from[1], from[4], from[7], from[2], from[5], from[8]
		}
	}
	return t
}

// Sweep sets nodes lo to hi-1 of dst to those of m·x plus up to three terms. It is
// Matrix.Sweep, except that the rows of a node are written together.
func (m *Tiled) Sweep(dst Block, lo, hi int, x Block, terms ...Term) {
	if lo < 0 || hi < lo || hi > m.Rows || len(m.Ptr) != m.Rows+1 || int(m.Ptr[m.Rows]) > len(m.Tiles) || len(terms) > maxTerms {
		panic("single: bad rows or terms in a sweep")
	}
	dst.check(TileSize*hi, dst.Width)
	x.check(TileSize*m.Cols, dst.Width)
	for _, t := range terms {
		t.Block.check(TileSize*hi, dst.Width)
	}
	switch {
	case lo == hi:
	case m.Backward:
		m.sweep(dst, hi-1, lo-1, -1, x, terms)
	default:
		m.sweep(dst, lo, hi, 1, x, terms)
	}
}

func (m *Tiled) sweepGo(dst Block, from, to, step int, x Block, terms []Term) {
	width := dst.Width
	for i := from; i != to; i += step {
		row, at := m.Row(i), TileSize*width*i
		for c := 0; c < width; c += 2 {
			var s0, s1, s2, t0, t1, t2 float32
			for k := range terms {
				f, y := terms[k].Factor, terms[k].Block.Data[at+c:]
				s0, s1, s2 = s0+f*y[0], s1+f*y[width], s2+f*y[2*width]
				t0, t1, t2 = t0+f*y[1], t1+f*y[width+1], t2+f*y[2*width+1]
			}
			for p := range row {
				v, y := &row[p].Value, x.Data[TileSize*width*int(row[p].Col)+c:]
				y0, y1, y2 := y[0], y[width], y[2*width]
				s0, s1, s2 = s0+(v[0]*y0+v[1]*y1+v[2]*y2), s1+(v[3]*y0+v[4]*y1+v[5]*y2), s2+(v[6]*y0+v[7]*y1+v[8]*y2)
				y0, y1, y2 = y[1], y[width+1], y[2*width+1]
				t0, t1, t2 = t0+(v[0]*y0+v[1]*y1+v[2]*y2), t1+(v[3]*y0+v[4]*y1+v[5]*y2), t2+(v[6]*y0+v[7]*y1+v[8]*y2)
			}
			d := dst.Data[at+c:]
			d[0], d[width], d[2*width], d[1], d[width+1], d[2*width+1] = s0, s1, s2, t0, t1, t2
		}
	}
}
