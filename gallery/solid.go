package gallery

import (
	"fmt"

	"github.com/istiefel/istiefel/sparsemat"
)

// solid is an elastic brick of unit cubes, each a trilinear element of density 1
// with a Young's modulus that is uniform in [0.5, 2). Its unknowns are the
// displacements along x, y and z, node by node, with z running fastest and x slowest.
type solid struct {
	elements [3]int // along x, y and z
	poisson  float64
	clamped  bool // at x = 0, where the nodes then have no unknowns
	seed     int
}

// grids returns the extents of the elements and of the nodes that have
// unknowns, and the position of the first such node, all as (z, y, x).
func (s solid) grids() (elements, nodes, first point) {
	elements = point{s.elements[2], s.elements[1], s.elements[0]}
	if s.clamped {
		first[2] = 1
	}
	return elements, elements.plus(point{1, 1, 1 - first[2]}), first
}

// matrix returns the stiffness K or the consistent mass M.
func (s solid) matrix(which role) (*sparsemat.CSR, error) {
	if s.poisson <= -1 || s.poisson >= 0.5 {
		return nil, fmt.Errorf("%w: the Poisson ratio must be above -1 and below 0.5, not %g", ErrInvalid, s.poisson)
	}
	if min(s.elements[0], s.elements[1], s.elements[2]) < 1 {
		return nil, fmt.Errorf("%w: a solid needs at least 1 element along each axis", ErrInvalid)
	}
	elements, nodes, _ := s.grids()
	entries := 3.0 // in a block of M
	if which == matrixK {
		entries = 9
	}
	for _, count := range nodes {
		entries *= 3*float64(count) - 2
	}
	rows := 3 * nodes.size()
	if err := checkSize(rows, 12*entries+8*rows+8*elements.size()); err != nil {
		return nil, err
	}
	if which == matrixM {
		return s.assemble(unitMass(), func(int) float64 { return 1 }, int(entries))
	}
	random := uniform(int(elements.size()), s.seed)
	return s.assemble(unitStiffness(s.poisson), func(e int) float64 { return 0.5 + float64(1.5*random[e]) }, int(entries))
}

// assemble sums weight(e)·unit over the elements e, a node's rows at a time, and
// leaves out exact zeros. Entries (i, j) and (j, i) sum the same terms in the
// same order, so they are equal.
func (s solid) assemble(unit *element, weight func(e int) float64, entries int) (*sparsemat.CSR, error) {
	elements, nodes, first := s.grids()
	n := 3 * int(nodes.size())
	indptr, indices, values := make([]int, 1, n+1), make([]int32, 0, entries), make([]float64, 0, entries)
	for node := range n / 3 {
		p := pointAt(node, nodes)
		blocks := unit.around(p.plus(first), elements, weight)
		var columns [27]int32 // of each neighbour's first unknown, or -1
		for b := range columns {
			columns[b] = -1
			if q := p.plus(pointAt(b, point{3, 3, 3})).plus(point{-1, -1, -1}); q.inside(nodes) {
				columns[b] = int32(3 * q.index(nodes))
			}
		}
		for i := range 3 {
			for b, column := range columns {
				for j, value := range blocks[b][i] {
					if column >= 0 && value != 0 {
						indices, values = append(indices, column+int32(j)), append(values, value)
					}
				}
			}
			indptr = append(indptr, len(indices))
		}
	}
	return sparsemat.NewCSR(n, n, indptr, indices, values)
}
