package entries

import (
	"fmt"
	"slices"

	"github.com/istiefel/istiefel/loaders/internal/input"
	"github.com/istiefel/istiefel/sparsemat"
)

// unknown is a node and one of its degrees of freedom, packed so that it sorts by the node first.
type unknown int64

// unknownOf takes a degree of freedom that is not negative.
func unknownOf(node, dof int32) unknown { return unknown(node)<<32 | unknown(dof) }

// Numbering says which of a file's names the rows stand for.
type Numbering struct {
	base     int       // the index of the first row, if unknowns is nil
	unknowns []unknown // in ascending order
}

// Nodal reports whether the file names nodes and degrees of freedom, and not indices.
func (n Numbering) Nodal() bool { return n.unknowns != nil }

// Fits reports whether n can be the numbering of so many rows.
func (n Numbering) Fits(rows int) bool { return !n.Nodal() || len(n.unknowns) == rows }

// Align returns square matrices in the least numbering that holds them all: one
// for those with indices, and one for the nodal ones. A matrix that has to
// change is replaced by one whose note says how. The error is that of the matrix
// at the position returned.
func Align(matrices []*Matrix) ([]*Matrix, int, error) {
	indexed, nodal := Numbering{base: 1}, Numbering{}
	last := [2]int{-1, -1} // the largest index among the files from 0, and from 1
	for _, m := range matrices {
		if n, _ := m.Dims(); m.Numbering.Nodal() {
			nodal.unknowns = append(nodal.unknowns, m.Numbering.unknowns...)
		} else {
			base := m.Numbering.base
			indexed.base, last[base] = min(indexed.base, base), max(last[base], base+n-1)
		}
	}
	slices.Sort(nodal.unknowns)
	nodal.unknowns = slices.Compact(nodal.unknowns)
	aligned := make([]*Matrix, len(matrices))
	for i, m := range matrices {
		var err error
		switch n, _ := m.Dims(); {
		case m.Numbering.Nodal():
			aligned[i], err = m.renumber(nodal, len(nodal.unknowns))
		case m.Numbering.base > indexed.base && n == last[0]+1:
			err = input.Malformed("its indices run up to %d and seem to count from 1, but those of another file run from 0 to %d: write both in one way", n, last[0])
		default:
			aligned[i], err = m.renumber(indexed, max(last[0], last[1])+1-indexed.base)
		}
		if err != nil {
			return nil, i, err
		}
	}
	return aligned, 0, nil
}

// renumber returns m in a numbering of size rows that includes its own. Both
// ascend, so the entries keep their order.
func (m *Matrix) renumber(to Numbering, size int) (*Matrix, error) {
	n, _ := m.Dims()
	if n == size {
		return m, nil
	}
	position := make([]int32, n)
	for i := range position {
		at := i + m.Numbering.base - to.base
		if to.Nodal() {
			at, _ = slices.BinarySearch(to.unknowns, m.Numbering.unknowns[i])
		}
		position[i] = int32(at)
	}
	oldPtr, oldIndices, values := m.Raw()
	indptr, indices := make([]int, size+1), make([]int32, len(oldIndices))
	for i, at := range position {
		indptr[at+1] = oldPtr[i+1] - oldPtr[i]
	}
	for i := range size {
		indptr[i+1] += indptr[i]
	}
	for p, j := range oldIndices {
		indices[p] = position[j]
	}
	c, err := sparsemat.NewCSR(size, size, indptr, indices, values)
	how := "size"
	if to.Nodal() {
		how = "unknowns"
	} else if to.base != m.Numbering.base {
		how = "size and the numbering from 0"
	}
	return &Matrix{c, to, fmt.Sprintf("enlarged with zeros from %d x %[1]d to %d x %[2]d, to share the %s of the other matrix", n, size, how)}, err
}
