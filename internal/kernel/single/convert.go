package single

import (
	"math"

	"github.com/istiefel/istiefel/internal/kernel"
)

// Columns holds one number for each column of a Block.
type Columns [MaxWidth]float64

// Gather says how the rows of a Block come from those of a double-precision
// block: row i is row Order[i] times Scale[i]. Order must name every row.
type Gather struct {
	Order []int32
	Scale []float64
	// Repeats is the number of times that Order names a row again. Widen keeps the last copy.
	Repeats int
}

// Sources returns the number of rows of the double-precision block.
func (g Gather) Sources() int { return len(g.Order) - g.Repeats }

// Narrow sets rows lo to hi-1 of dst to the gathered rows of src, with the
// columns scaled too. It raises peak to each column's largest magnitude before
// that scaling. Columns of dst beyond those of src get arbitrary values.
func (g Gather) Narrow(dst Block, lo, hi int, src kernel.Block, scale, peak *Columns) {
	if rows, ok := g.part(dst, lo, hi, src); ok {
		rows.narrow(scale, peak)
	}
}

// Widen scatters rows lo to hi-1 of src to their places in dst, scaled by row
// and by column.
func (g Gather) Widen(dst kernel.Block, lo, hi int, src Block, scale *Columns) {
	if rows, ok := g.part(src, lo, hi, dst); ok {
		rows.widen(scale)
	}
}

// conversion is a range of rows whose extents are checked.
type conversion struct {
	Gather
	single Block
	double kernel.Block
}

func (g Gather) part(single Block, lo, hi int, double kernel.Block) (c conversion, nonEmpty bool) {
	if lo == hi || double.Cols == 0 {
		return c, false
	}
	single.check(hi, single.Width)
	if double.Rows != g.Sources() || double.Cols < 0 || double.Cols > single.Width || double.Stride < 0 ||
		len(double.Data) < (double.Rows-1)*double.Stride+double.Cols {
		panic("single: the blocks of a conversion do not match")
	}
	single.Data = single.Data[lo*single.Width:]
	return conversion{Gather{Order: g.Order[lo:hi], Scale: g.Scale[lo:hi]}, single, double}, true
}

func (c conversion) narrowGo(scale, peak *Columns) {
	for i, from := range c.Order {
		row := c.single.row(i)
		for j, v := range kernel.Row(c.double, int(from)) {
			v *= c.Scale[i]
			if size := math.Abs(v); size > peak[j] {
				peak[j] = size
			}
			row[j] = float32(v * scale[j])
		}
	}
}

func (c conversion) widenGo(scale *Columns) {
	for i, to := range c.Order {
		row := kernel.Row(c.double, int(to))
		for j, v := range c.single.row(i)[:len(row)] {
			row[j] = float64(v) * scale[j] * c.Scale[i]
		}
	}
}
