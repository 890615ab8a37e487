package single

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/internal/kernel"
)

// randomTiled returns a matrix with up to most tiles in a row, some in the same column, and its dense form.
func randomTiled(rng *rand.Rand, rows, cols, most int) (*Tiled, *mat.Dense) {
	counts := make([]uint32, rows+1)
	for i := range rows {
		counts[i+1] = uint32(rng.IntN(most + 1))
	}
	m := NewTiled(counts, cols)
	for p := range m.Tiles {
		m.Tiles[p].Col = rng.Int32N(int32(cols))
		for k := range m.Tiles[p].Value {
			m.Tiles[p].Value[k] = (rng.Float32() - 0.5) / 4
		}
	}
	return m, denseTiled(m)
}

func denseTiled(m *Tiled) *mat.Dense {
	d := mat.NewDense(TileSize*m.Rows, TileSize*m.Cols, nil)
	for i := range m.Rows {
		for _, tile := range m.Row(i) {
			for k, v := range tile.Value {
				d.RawRowView(TileSize*i + k/TileSize)[TileSize*int(tile.Col)+k%TileSize] += float64(v)
			}
		}
	}
	return d
}

func denseBlock(b Block) *mat.Dense {
	d := mat.NewDense(len(b.Data)/b.Width, b.Width, nil)
	d.Apply(func(i, j int, _ float64) float64 { return float64(b.row(i)[j]) }, d)
	return d
}

func nodeRows(d *mat.Dense, node int) *mat.Dense {
	return d.Slice(TileSize*node, TileSize*(node+1), 0, d.RawMatrix().Cols).(*mat.Dense)
}

func TestTiledSweep(t *testing.T) {
	eachTier(t, func(t *testing.T, rng *rand.Rand) {
		for trial := range 480 {
			width, inPlace, rows, cols := 4<<(trial%3), trial%48 < 24, 1+rng.IntN(12), 1+rng.IntN(12)
			dst, x := randomBlock(rng, TileSize*rows, width), randomBlock(rng, TileSize*cols, width)
			want, source := denseBlock(dst), denseBlock(x)
			if inPlace {
				cols, x, source = rows, dst, want
			}
			m, dense := randomTiled(rng, rows, cols, rng.IntN(9))
			m.Backward = trial%24 < 12
			terms := []Term{dst.Times(0.5), randomBlock(rng, TileSize*rows, width).Times(-1), randomBlock(rng, TileSize*rows, width).Times(2)}[:trial%4]
			lo := rng.IntN(rows)
			hi := lo + rng.IntN(rows-lo+1)
			for k := range hi - lo {
				node := lo + k
				if m.Backward {
					node = hi - 1 - k
				}
				var sum, scaled mat.Dense
				sum.Mul(nodeRows(dense, node), source)
				for _, term := range terms {
					scaled.Scale(float64(term.Factor), nodeRows(denseBlock(term.Block), node))
					sum.Add(&sum, &scaled)
				}
				nodeRows(want, node).Copy(&sum)
			}
			if m.Sweep(dst, lo, hi, x, terms...); !mat.EqualApprox(denseBlock(dst), want, 1e-5) {
				t.Fatalf("trial %d: got %v, want %v", trial, dst.Data, want.RawMatrix().Data)
			}
		}
		if tiny := math.SmallestNonzeroFloat64 * float64(1+rng.IntN(2)); math.Float64bits(tiny+tiny) == 0 {
			t.Error("denormal numbers are still flushed after a sweep")
		}
	})
}

func TestTiledTranspose(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 6))
	for trial := range 30 {
		m, dense := randomTiled(rng, 1+rng.IntN(12), 1+rng.IntN(12), trial%6)
		got := m.Transpose()
		if !mat.Equal(denseTiled(got), dense.T()) {
			t.Fatalf("trial %d: not the transpose", trial)
		}
		for i := range got.Rows {
			if !slices.IsSortedFunc(got.Row(i), func(a, b Tile) int { return int(a.Col - b.Col) }) {
				t.Fatalf("trial %d: row %d is not sorted", trial, i)
			}
		}
	}
}

func TestSum(t *testing.T) {
	eachTier(t, func(t *testing.T, rng *rand.Rand) {
		const rows, cols = 6, 9
		sum := NewSum(cols)
		for trial := range 60 {
			m, dense := randomTiled(rng, rows, cols, trial%12)
			x := randomBlock(rng, TileSize*rows, NodeWidth)
			var order []int32
			for i := range rows {
				var v Node
				for r := range v {
					copy(v[r][:], x.row(TileSize*i+r))
				}
				sum.AddTransposed(m, int32(i), &v)
				for _, tile := range m.Row(i) {
					if !slices.Contains(order, tile.Col) {
						order = append(order, tile.Col)
					}
				}
			}
			if !slices.Equal(sum.Touched(), order) {
				t.Fatalf("trial %d: touched %v, want %v", trial, sum.Touched(), order)
			}
			var got, want mat.Dense
			want.Mul(dense.T(), denseBlock(x))
			got.Apply(func(i, j int, _ float64) float64 { return float64(sum.At(int32(i / TileSize))[i%TileSize][j]) }, &want)
			if !mat.EqualApprox(&got, &want, 1e-5) {
				t.Fatalf("trial %d: got %v, want %v", trial, got.RawMatrix().Data, want.RawMatrix().Data)
			}
			sum.Reset()
		}
	})
}

func TestGatherWithRepeats(t *testing.T) {
	eachTier(t, func(t *testing.T, rng *rand.Rand) {
		g := Gather{Order: []int32{1, 1, 0}, Scale: []float64{1, 2, 4}, Repeats: 1}
		ones, peak, b, double := Columns{1}, Columns{}, randomBlock(rng, 3, 8), kernel.Shape([]float64{3, 5}, 2, 1)
		g.Narrow(b, 0, 3, double, &ones, &peak)
		g.Widen(double, 0, 3, b, &ones)
		if got := []float32{b.row(0)[0], b.row(1)[0], b.row(2)[0]}; !slices.Equal(got, []float32{5, 10, 12}) || !slices.Equal(double.Data, []float64{48, 20}) {
			t.Errorf("narrowed to %v, and widened to %v", got, double.Data)
		}
	})
}

func TestTiledShapesPanic(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	m, _ := randomTiled(rng, 4, 4, 3)
	full, short := randomBlock(rng, 12, 8), randomBlock(rng, 11, 8)
	for name, call := range map[string]func(){
		"short source":      func() { m.Sweep(full, 0, 4, short) },
		"short destination": func() { m.Sweep(short, 0, 4, full) },
		"short term":        func() { m.Sweep(full, 0, 4, full, short.Times(1)) },
		"other width":       func() { m.Sweep(full, 0, 4, randomBlock(rng, 24, 4)) },
		"too many rows":     func() { m.Sweep(full, 0, 5, full) },
		"short sum":         func() { NewSum(3).AddTransposed(m, 0, &Node{}) },
	} {
		t.Run(name, func(t *testing.T) {
			defer func() {
				if recover() == nil {
					t.Error("no panic")
				}
			}()
			call()
		})
	}
}
