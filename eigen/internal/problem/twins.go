package problem

import (
	"math/cmplx"
	"slices"

	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/realform"
	"github.com/istiefel/istiefel/internal/small"
)

// The real form of a complex problem has each root twice. Multiplying the complex vector by i gives
// its twin: i·x for a pencil, and [i·v; i·u] for the LREVP. The map is orthogonal, and commutes with the
// operators, so the products of a twin are the twins of the products.

// Copies returns how often each root appears.
func (p *Problem) Copies() int {
	if p.Complex {
		return 2
	}
	return 1
}

// Twins sets dst to the twins of src. Both have a block for each side.
func Twins(dst, src []kernel.Block) {
	for s := range dst {
		realform.TimesI(dst[s], src[len(src)-1-s])
	}
}

// TwinsOf returns the twins of x, which holds the sides one above the other.
func (p *Problem) TwinsOf(x kernel.Block) kernel.Block {
	twins := kernel.New(x.Rows, x.Cols)
	Twins(p.Split(twins), p.Split(x))
	return twins
}

// Close makes b the vectors of w followed by their twins, all with their products.
func (b *Block) Close(w *Block) {
	cols := w.X.All.Cols
	b.Shape(2 * cols)
	pairs := [][2]Stack{{b.X, w.X}, {b.MX, w.MX}}
	if b.p.Sides[0].Coupling != nil {
		pairs = append(pairs, [2]Stack{b.AX, w.AX})
	}
	for _, pair := range pairs {
		kernel.Copy(kernel.Cols(pair[0].All, 0, cols), pair[1].All)
		Twins(b.p.Split(kernel.Cols(pair[0].All, cols, 2*cols)), pair[1].Side)
	}
}

// Leaders returns half of x's columns, rounded up and ascending, that with their twins come nearest
// to spanning them all. They are the pivots of a Cholesky factorization of the complex Gram matrix.
func (p *Problem) Leaders(x kernel.Block) ([]int, error) {
	re, im := small.MulT(x, x), small.MulT(p.TwinsOf(x), x)
	if err := p.Team.SumAll(re.Data, im.Data); err != nil {
		return nil, err
	}
	gram, squares := make([][]complex128, x.Cols), make([]float64, x.Cols)
	for i := range gram {
		squares[i] = kernel.Row(re, i)[i]
		for j, v := range kernel.Row(re, i) {
			gram[i] = append(gram[i], complex(v, kernel.Row(im, i)[j]))
		}
	}
	var leaders []int
	for 2*len(leaders) < x.Cols {
		pivot, most := 0, -1.0
		for i, square := range squares {
			if share := Ratio(cmplx.Abs(gram[i][i]), square); share > most && !slices.Contains(leaders, i) {
				pivot, most = i, share
			}
		}
		leaders = append(leaders, pivot)
		for i, row := range gram {
			if i != pivot && most > 0 {
				factor := row[pivot] / gram[pivot][pivot]
				for j, v := range gram[pivot] {
					row[j] -= factor * v
				}
			}
		}
	}
	slices.Sort(leaders)
	return leaders, nil
}
