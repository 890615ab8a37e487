package gallery

import (
	"math"

	"github.com/istiefel/istiefel/sparsemat"
)

// point is a point of a grid, or an offset between two. Points are numbered
// with the first coordinate running fastest.
type point [3]int

func (p point) plus(q point) point { return point{p[0] + q[0], p[1] + q[1], p[2] + q[2]} }

// inside reports whether p is a point of the grid with the given extents.
func (p point) inside(extents point) bool {
	return min(p[0], p[1], p[2]) >= 0 && p[0] < extents[0] && p[1] < extents[1] && p[2] < extents[2]
}

// index returns the number of p in the grid with the given extents.
func (p point) index(extents point) int { return p[0] + extents[0]*(p[1]+extents[1]*p[2]) }

// pointAt is the inverse of index.
func pointAt(i int, extents point) point {
	return point{i % extents[0], i / extents[0] % extents[1], i / extents[0] / extents[1]}
}

// size returns the number of points of a grid with the extents p, as a float so that it cannot overflow.
func (p point) size() float64 { return float64(p[0]) * float64(p[1]) * float64(p[2]) }

// along returns the axis and the length of an offset that has at most one nonzero coordinate.
func (p point) along() (axis, length int) {
	for axis, x := range p {
		if x != 0 {
			return axis, max(x, -x)
		}
	}
	return 0, 0
}

// star returns the offsets up to reach along each of the three axes, in the order of their columns.
func star(reach int) []point {
	offsets := make([]point, 6*reach+1)
	for axis := range 3 {
		for length := 1; length <= reach; length++ {
			offsets[3*reach-axis*reach-length][axis] = -length
			offsets[3*reach+axis*reach+length][axis] = length
		}
	}
	return offsets
}

// checkStencil refuses a grid unless its matrix, with the given entries to a
// row, and the given further bytes to a row fit in memory.
func checkStencil(extents point, entries, further int) error {
	return checkSize(extents.size(), extents.size()*float64(8+12*entries+further))
}

// stencil returns the matrix that couples each point p of a grid to p + offset
// by entry(p, offset). Values outside the grid are zero.
func stencil(extents point, offsets []point, entry func(p, offset point) float64) (*sparsemat.CSR, error) {
	if err := checkStencil(extents, len(offsets), 0); err != nil {
		return nil, err
	}
	n := int(extents.size())
	indptr, indices, values := make([]int, n+1), make([]int32, 0, n*len(offsets)), make([]float64, 0, n*len(offsets))
	for i := range n {
		p := pointAt(i, extents)
		for _, offset := range offsets {
			if q := p.plus(offset); q.inside(extents) {
				indices, values = append(indices, int32(q.index(extents))), append(values, entry(p, offset))
			}
		}
		indptr[i+1] = len(indices)
	}
	return sparsemat.NewCSR(n, n, indptr, indices, values)
}

// sinSquared returns sin²i, which varies a diagonal without a period. Here and
// elsewhere, converting a product forbids fusing it with a sum.
func sinSquared(i int) float64 {
	s := math.Sin(float64(i))
	return float64(s * s)
}
