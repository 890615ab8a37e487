package gallery

import (
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/istiefel/istiefel/sparsemat"
)

// diffusion returns one matrix of the LREVP of -div(c·grad) on a cube with zero
// boundary values. K is the 7-point stencil in which face(p, offset) is the
// conductivity between p and its neighbour, which may lie on the boundary.
// M is K with its diagonal entry i raised by the fraction (1 + sin²i)/600.
func diffusion(which role, side int, face func(p, offset point) float64) (*sparsemat.CSR, error) {
	extents, offsets := point{side, side, side}, star(1)
	return stencil(extents, offsets, func(p, offset point) float64 {
		if offset != (point{}) {
			return -face(p, offset)
		}
		var sum float64
		for _, neighbour := range offsets {
			if neighbour != (point{}) {
				sum += face(p, neighbour)
			}
		}
		if which == matrixM {
			sum += sum * (1 + sinSquared(p.index(extents))) / 600
		}
		return sum
	})
}

// anisotropic is diffusion with the conductivities 1, 1e-2 and 1e-4 along the
// axes, on which a point smoother reduces the error in one direction only.
func anisotropic(which role, side int) (*sparsemat.CSR, error) {
	conductivity := [3]float64{1, 1e-2, 1e-4}
	return diffusion(which, side, func(_, offset point) float64 {
		axis, _ := offset.along()
		return conductivity[axis]
	})
}

const (
	// cellSide is the number of points along a cell of one conductivity.
	cellSide = 4
	// maxDecades keeps the least conductivity above the rounding error of a
	// diagonal entry, and so K positive definite.
	maxDecades = 14
)

// contrast is diffusion through cubic cells whose conductivities are 10^x, with
// x uniform in [0, decades). A face has the harmonic mean of its two points'.
// The last cells are cut short unless cellSide divides side.
func contrast(which role, side int, decades float64, seed int) (*sparsemat.CSR, error) {
	if decades < 0 || decades > maxDecades {
		return nil, fmt.Errorf("%w: the conductivities may span 0 to %d decades, not %g", ErrInvalid, maxDecades, decades)
	}
	extents := point{side, side, side}
	if err := checkStencil(extents, len(star(1)), 1); err != nil {
		return nil, err
	}
	across := (side + cellSide - 1) / cellSide
	cells := point{across, across, across}
	resistivity := uniform(int(cells.size()), seed)
	for i, x := range resistivity {
		resistivity[i] = math.Pow(10, -decades*x)
	}
	at := func(p point) float64 {
		return resistivity[point{p[0] / cellSide, p[1] / cellSide, p[2] / cellSide}.index(cells)]
	}
	return diffusion(which, side, func(p, offset point) float64 {
		if q := p.plus(offset); q.inside(extents) {
			return 2 / (at(p) + at(q))
		}
		return 1 / at(p)
	})
}

// uniform returns n numbers from [0, 1) that depend on the seed alone.
func uniform(n, seed int) []float64 {
	random := rand.New(rand.NewPCG(uint64(seed), 0))
	values := make([]float64, n)
	for i := range values {
		values[i] = random.Float64()
	}
	return values
}
