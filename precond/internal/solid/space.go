package solid

import (
	"math"

	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/kernel/single"
	"github.com/istiefel/istiefel/internal/small"
)

// space is the tentative coarse space: an orthonormal basis on each aggregate.
type space struct {
	groups [][]int32
	// tiles is the number of coarse nodes for each aggregate: one for its translations,
	// and perhaps one for its rotations.
	tiles int
	// basis holds for each node its rows of its aggregate's vectors. An aggregate that is
	// too small for them all has some that are 0.
	basis []single.Node
	// nearNull holds the translations and the samples in that basis.
	nearNull kernel.Block
}

// noise is the share of a set of single-precision vectors below which a direction is rounding.
const noise = 1e-6

// fit sets the basis of each aggregate to the translations and, if there are samples of
// smooth motions, the three directions that hold most of what these have beside.
func (s *space) fit(translations single.Block, samples *single.Block) {
	cols := axes
	if s.tiles = 1; samples != nil {
		s.tiles, cols = 2, axes+samples.Width
	}
	size := axes * s.tiles
	s.nearNull = kernel.New(size*len(s.groups), cols)
	kernel.ForRows(len(s.groups), 10_000, func(lo, hi int) {
		var storage []float64
		for g := lo; g < hi; g++ {
			members := s.groups[g]
			rows := axes * len(members)
			storage = append(storage[:0], make([]float64, rows*(cols+size))...)
			vectors, basis := kernel.Shape(storage, rows, cols), kernel.Shape(storage[rows*cols:], rows, size)
			coordinates := kernel.Rows(s.nearNull, size*g, size*(g+1))
			gatherNodes(kernel.Cols(vectors, 0, axes), translations, members)
			if samples != nil {
				gatherNodes(kernel.Cols(vectors, axes, cols), *samples, members)
			}
			for first := 0; first < size; first += axes {
				own := kernel.Cols(vectors, first, max(axes, first/axes*cols))
				q, r := kernel.Cols(basis, first, first+axes), kernel.Rows(coordinates, first, first+axes)
				dominant(q, own)
				kernel.GemmT(r, 1, q, vectors, 0)
				kernel.Gemm(vectors, -1, q, r, 1)
			}
			for p, i := range members {
				for r := range axes {
					for c, v := range kernel.Row(basis, axes*p+r) {
						s.basis[i][r][c] = float32(v)
					}
				}
			}
		}
	})
}

func gatherNodes(dst kernel.Block, src single.Block, nodes []int32) {
	for p, i := range nodes {
		for r := range axes {
			from := src.Data[(axes*int(i)+r)*src.Width:]
			row := kernel.Row(dst, axes*p+r)
			for c := range row {
				row[c] = float64(from[c])
			}
		}
	}
}

// dominant sets q to the leading left singular vectors of a, or 0 for those that are rounding.
func dominant(q, a kernel.Block) {
	gram := kernel.New(a.Cols, a.Cols)
	kernel.GemmT(gram, 1, a, a, 0)
	values, vectors, err := small.SymEig(gram)
	if err != nil {
		return
	}
	leading, factors := kernel.Cols(vectors, a.Cols-q.Cols, a.Cols), values[a.Cols-q.Cols:]
	floor := noise * noise * values[a.Cols-1]
	for c, v := range factors {
		if factors[c] = 0; v > floor && v > 0 {
			factors[c] = 1 / math.Sqrt(v)
		}
	}
	kernel.ScaleCols(leading, leading, factors)
	kernel.Gemm(q, 1, a, leading, 0)
}
