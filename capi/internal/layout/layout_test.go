package layout_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/capi/internal/layout"
	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/sparsemat"
)

func TestColumnsRoundTrip(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for _, rows := range []int{0, 1, 3, 4, 129, 20011} {
		for cols := 1; cols <= 13; cols++ {
			padded := func() kernel.Block { return kernel.Cols(kernel.New(rows, cols+rng.IntN(2)*3), 0, cols) }
			x, back, ld := padded(), padded(), rows+rng.IntN(3)
			kernel.Random(x, 1, 0, 0)
			c := layout.Columns{Data: slices.Repeat([]float64{math.Pi}, ld*cols), Rows: rows, Cols: cols, LD: ld}
			c.Load(x)
			c.Store(back)
			for p, got := range c.Data {
				want := math.Pi
				if i, j := p%ld, p/ld; i < rows {
					if want = kernel.Row(x, i)[j]; kernel.Row(back, i)[j] != want {
						t.Fatalf("%d x %d: entry (%d, %d) did not come back", rows, cols, i, j)
					}
				}
				if got != want {
					t.Fatalf("%d x %d: position %d holds %g, want %g", rows, cols, p, got, want)
				}
			}
		}
	}
}

func TestComplexColumnsRoundTrip(t *testing.T) {
	var stage layout.Stage
	for _, rows := range []int{1, 63, 129, 20011} {
		const cols = 3
		x, back := mat.NewCDense(rows, cols+1, nil).Slice(0, rows, 0, cols).(*mat.CDense), mat.NewCDense(rows, cols, nil)
		for p := range rows * cols {
			x.Set(p%rows, p/rows, complex(float64(p), float64(-2*p)))
		}
		blocks := stage.ComplexBlocks(2, rows, cols)
		blocks[0].Load(x)
		clear(blocks[1].Data)
		blocks[0].Store(back)
		re, im := blocks[0].Parts()
		for p := range rows * cols {
			i, j := p%rows, p/rows
			if want := x.At(i, j); blocks[0].Data[i+j*blocks[0].LD] != want || back.At(i, j) != want || complex(kernel.Row(re, i)[j], kernel.Row(im, i)[j]) != want {
				t.Fatalf("%d rows: entry (%d, %d) is lost", rows, i, j)
			}
		}
	}
}

func TestStageBlocksAreSeparate(t *testing.T) {
	var stage layout.Stage
	for _, rows := range []int{0, 5, 100, 7} {
		blocks := stage.Blocks(3, rows, 2)
		for i, b := range blocks {
			if b.LD < max(rows, 1) || len(b.Data) < 2*b.LD {
				t.Fatalf("%d rows: LD is %d, with %d entries", rows, b.LD, len(b.Data))
			}
			copy(b.Data, slices.Repeat([]float64{float64(i)}, len(b.Data)))
		}
		for i, b := range blocks {
			if slices.Min(b.Data) != float64(i) || slices.Max(b.Data) != float64(i) {
				t.Errorf("%d rows: block %d overlaps another", rows, i)
			}
		}
	}
}

func convert(starts []int32, columns []int64, values []float64, base int) (*sparsemat.CSR, error) {
	indptr, err := layout.RowStarts(starts, base, len(columns))
	if err != nil {
		return nil, err
	}
	return layout.CSR(indptr, columns, values, base)
}

func TestCSRMatchesDense(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	for range 100 {
		n, base := 1+rng.IntN(9), rng.IntN(2)
		want, starts := mat.NewDense(n, n, nil), []int32{int32(base)}
		var columns []int64
		var values []float64
		for i := range n {
			for range rng.IntN(5) {
				j, v := rng.IntN(n), float64(rng.IntN(99))
				want.Set(i, j, want.At(i, j)+v)
				columns, values = append(columns, int64(j+base)), append(values, v)
			}
			starts = append(starts, int32(len(columns)+base))
		}
		before := slices.Clone(values)
		got, err := convert(starts, columns, values, base)
		if err != nil || !mat.Equal(got, want) || !slices.Equal(values, before) {
			t.Fatalf("rows %v and columns %v: wrong matrix, changed input, or %v", starts, columns, err)
		}
	}
}

func TestCSRNamesTheFault(t *testing.T) {
	for _, c := range []struct {
		starts  []int32
		columns []int64
		cause   string
	}{
		{[]int32{0, 1, 2}, []int64{0, 1}, "from 1 to 3, not from 0 to 2"},
		{[]int32{1, 4, 3}, []int64{1, 2}, "decrease"},
		{[]int32{1, 1, 3}, []int64{0, 2}, "row 2 has an entry in column 0"},
		{[]int32{1, 3, 3}, []int64{1, 1<<32 + 1}, "row 1 has an entry in column 4294967297"},
		{[]int32{1, 2, 3}, []int64{1, math.MinInt64}, "columns run from 1 to 2"},
	} {
		if _, err := convert(c.starts, c.columns, []float64{1, 1}, 1); !errors.Is(err, sparsemat.ErrInvalid) || !strings.Contains(err.Error(), c.cause) {
			t.Errorf("got %v, want %q", err, c.cause)
		}
	}
}

// BenchmarkColumns compares both transposes with a plain copy of the block.
func BenchmarkColumns(b *testing.B) {
	const rows = 90000
	for _, cols := range []int{1, 2, 3, 4, 6, 8, 10} {
		x, y, c := kernel.New(rows, cols), kernel.New(rows, cols), new(layout.Stage).Blocks(1, rows, cols)[0]
		kernel.Random(x, 1, 0, 0)
		for _, move := range []struct {
			name string
			run  func()
		}{{"copy", func() { kernel.Copy(y, x) }}, {"load", func() { c.Load(x) }}, {"store", func() { c.Store(y) }}} {
			b.Run(fmt.Sprintf("k=%d/move=%s", cols, move.name), func(b *testing.B) {
				b.SetBytes(int64(8 * rows * cols))
				for b.Loop() {
					move.run()
				}
			})
		}
	}
}
