// Package entries makes a matrix of a list of entries that gives no size, as
// finite-element programs export them, and brings several such matrices to one
// numbering.
package entries

import (
	"context"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/istiefel/istiefel/loaders/internal/assemble"
	"github.com/istiefel/istiefel/loaders/internal/input"
	"github.com/istiefel/istiefel/sparsemat"
)

// Part is a run of a file's entries.
type Part struct {
	// Triplets have the file's own indices, which are not negative, or its nodes.
	Triplets []assemble.Triplet
	// DOFs has the degrees of freedom of each entry's row and column, if those are nodes.
	DOFs [][2]int32
}

// List is all the entries of a file.
type List struct {
	Parts []Part
	// Layout names the file's form for the note, as `rows of "i j value"`.
	Layout string
	// Nodal says that the parts have nodes and degrees of freedom.
	Nodal bool
	// Rounded is an index that was written with too few digits to be surely exact, or "".
	Rounded string
}

// Matrix is a matrix whose size and numbering were inferred from its entries.
type Matrix struct {
	*sparsemat.CSR
	Numbering Numbering
	// Note says what was inferred.
	Note string
}

// Build numbers the entries, in place, and returns their matrix, which is square
// if that is needed or the list is nodal. Where a symmetric one is needed and no
// entry has a mirror image, each gets one. Duplicates are summed.
func (l *List) Build(ctx context.Context, limits input.Limits, need input.Need) (*Matrix, error) {
	m, count := new(Matrix), 0
	parts := make([][]assemble.Triplet, len(l.Parts))
	for i, p := range l.Parts {
		parts[i], count = p.Triplets, count+len(p.Triplets)
	}
	var rows, cols int
	if l.Nodal {
		m.Numbering.unknowns = l.numberUnknowns()
		rows, cols = len(m.Numbering.unknowns), len(m.Numbering.unknowns)
	} else if m.Numbering.base, rows, cols = numberIndices(parts); need != input.AnyMatrix {
		rows, cols = max(rows, cols), max(rows, cols)
	}
	if err := input.CheckSparse(limits, rows, cols, count); err != nil {
		return nil, err
	}
	stored, symmetry := sidesOf(parts), assemble.General
	if need == input.SymmetricMatrix && (stored == lower || stored == upper) {
		symmetry = assemble.Symmetric
	}
	var err error
	if m.CSR, err = assemble.Triplets(ctx, rows, cols, symmetry, parts...); err != nil {
		return nil, err
	}
	repeats := count - places(m.CSR, symmetry)
	if repeats > 0 {
		if err := l.checkRepeats(parts, count); err != nil {
			return nil, err
		}
	}
	if need == input.SymmetricMatrix && stored == lower|upper && !hasMirrorImage(m.CSR) {
		symmetry = assemble.Symmetric
		if m.CSR, err = assemble.Triplets(ctx, rows, cols, symmetry, parts...); err != nil {
			return nil, err
		}
	}
	m.Note = l.note(m, stored, symmetry, repeats)
	return m, nil
}

// numberIndices counts the indices from 0, and returns the number that the file
// counts from and the least size that holds them.
func numberIndices(parts [][]assemble.Triplet) (base, rows, cols int) {
	least, lastRow, lastCol := int32(math.MaxInt32), int32(0), int32(0)
	for _, part := range parts {
		for _, t := range part {
			least, lastRow, lastCol = min(least, t.Row, t.Col), max(lastRow, t.Row), max(lastCol, t.Col)
		}
	}
	if least == 0 {
		return 0, int(lastRow) + 1, int(lastCol) + 1
	}
	for _, part := range parts {
		for p := range part {
			part[p].Row--
			part[p].Col--
		}
	}
	return 1, int(lastRow), int(lastCol)
}

// numberUnknowns returns the unknowns that occur, in ascending order, and puts
// their positions in place of the nodes.
func (l *List) numberUnknowns() []unknown {
	position := map[unknown]int32{}
	for _, part := range l.Parts {
		for p, t := range part.Triplets {
			position[unknownOf(t.Row, part.DOFs[p][0])], position[unknownOf(t.Col, part.DOFs[p][1])] = 0, 0
		}
	}
	unknowns := slices.Sorted(maps.Keys(position))
	for i, u := range unknowns {
		position[u] = int32(i)
	}
	for _, part := range l.Parts {
		for p := range part.Triplets {
			t := &part.Triplets[p]
			t.Row, t.Col = position[unknownOf(t.Row, part.DOFs[p][0])], position[unknownOf(t.Col, part.DOFs[p][1])]
		}
	}
	return unknowns
}

// sides is a set of the two strict triangles.
type sides int

const (
	lower sides = 1 << iota
	upper
)

// sidesOf returns the triangles that hold an entry, be it a zero.
func sidesOf(parts [][]assemble.Triplet) (found sides) {
	for _, part := range parts {
		for _, t := range part {
			if t.Row > t.Col {
				found |= lower
			} else if t.Row < t.Col {
				found |= upper
			}
		}
	}
	return found
}

// places counts the positions that the file itself has filled.
func places(c *sparsemat.CSR, symmetry assemble.Symmetry) int {
	if symmetry == assemble.General {
		return c.NNZ()
	}
	indptr, indices, _ := c.Raw()
	diagonal := 0
	for i := range len(indptr) - 1 {
		if _, ok := slices.BinarySearch(indices[indptr[i]:indptr[i+1]], int32(i)); ok {
			diagonal++
		}
	}
	return (c.NNZ() + diagonal) / 2
}

// hasMirrorImage reports whether some pair of mirrored entries are both nonzero,
// or no entry off the diagonal is.
func hasMirrorImage(c *sparsemat.CSR) bool {
	indptr, indices, values := c.Raw()
	diagonal := true
	for i := range len(indptr) - 1 {
		for p := indptr[i]; p < indptr[i+1]; p++ {
			if j := int(indices[p]); j != i && values[p] != 0 {
				if diagonal = false; c.At(j, i) != 0 {
					return true
				}
			}
		}
	}
	return diagonal
}

// checkRepeats refuses duplicates that are not likely to be terms of a sum.
func (l *List) checkRepeats(parts [][]assemble.Triplet, count int) error {
	if l.Rounded != "" {
		return input.Malformed("indices such as %s have lost their last digits, and entries now coincide: write the indices in full", l.Rounded)
	}
	// Fewer entries repeat in the same order by chance.
	const leastMatrix = 3
	if count%2 == 1 || count < 2*leastMatrix {
		return nil
	}
	second, at := 0, count/2
	for _, part := range parts {
		for _, t := range part {
			for second < len(parts) && at >= len(parts[second]) {
				second, at = second+1, at-len(parts[second])
			}
			if second == len(parts) {
				return input.Malformed("the second half of the entries has the positions of the first, so the file seems to hold two matrices: give each a file of its own")
			}
			if twin := parts[second][at]; twin.Row != t.Row || twin.Col != t.Col {
				return nil
			}
			at++
		}
	}
	return nil
}

func (l *List) note(m *Matrix, stored sides, symmetry assemble.Symmetry, repeats int) string {
	rows, cols := m.Dims()
	order := fmt.Sprintf("counted from %d", m.Numbering.base)
	if l.Nodal {
		order = "ordered by node and then by degree of freedom"
	}
	what := "a %d x %d matrix, as it stands"
	switch {
	case stored == 0:
		what = "a diagonal %d x %d matrix"
	case symmetry == assemble.General && stored == lower|upper:
		what = "both triangles of a %d x %d matrix"
	case symmetry == assemble.General:
	case stored == lower:
		what = "the lower triangle of a symmetric %d x %d matrix"
	case stored == upper:
		what = "the upper triangle of a symmetric %d x %d matrix"
	default:
		what = "one triangle of a symmetric %d x %d matrix, with entries on either side of the diagonal"
	}
	note := fmt.Sprintf("read as %s, %s: "+what, l.Layout, order, rows, cols)
	if repeats > 0 {
		note += fmt.Sprintf("; entries that repeat a position, %d in all, are summed", repeats)
	}
	return note
}
