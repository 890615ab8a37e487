package gallery

import "github.com/istiefel/istiefel/sparsemat"

// plate returns one matrix of the pencil of a simply supported square plate.
// The stiffness K is the square of the 5-point Laplacian, so its condition
// number grows as side⁴. The lumped mass M is diag(1 + sin²i/2).
func plate(which role, side int) (*sparsemat.CSR, error) {
	extents := point{side, side, 1}
	if which == matrixM {
		return stencil(extents, []point{{}}, func(p, _ point) float64 { return 1 + sinSquared(p.index(extents))/2 })
	}
	offsets := []point{{0, -2}, {-1, -1}, {0, -1}, {1, -1}, {-2, 0}, {-1, 0}, {}, {1, 0}, {2, 0}, {-1, 1}, {0, 1}, {1, 1}, {0, 2}}
	bySquaredLength := [...]float64{1: -8, 2: 2, 4: 1}
	return stencil(extents, offsets, func(p, offset point) float64 {
		if offset != (point{}) {
			return bySquaredLength[offset[0]*offset[0]+offset[1]*offset[1]]
		}
		neighbours := min(p[0], 1) + min(side-1-p[0], 1) + min(p[1], 1) + min(side-1-p[1], 1)
		return float64(16 + neighbours)
	})
}
