package table

import (
	"math"
	"slices"

	"github.com/istiefel/istiefel/loaders/internal/assemble"
	"github.com/istiefel/istiefel/loaders/internal/entries"
	"github.com/istiefel/istiefel/loaders/internal/input"
	"github.com/istiefel/istiefel/loaders/internal/text"
)

// headRows is the least number of rows at which no table of an entry's width is square.
const headRows = nodalWidth + 1

// head is the first rows of a table, which decide whether all are entries.
type head struct {
	run
	// fault is why they cannot be.
	fault error
	// bareValues says of each whether its value lacks a point and an exponent.
	bareValues []bool
	// pointedIndex says that some index has one.
	pointedIndex bool
}

// observe takes the cells of one of the first rows.
func (h *head) observe(cells [][]byte, line int) {
	last := len(cells) - 1
	switch {
	case h.fault != nil:
	case len(cells) != indexedWidth && len(cells) != nodalWidth:
		h.fault = input.AtLine(line, input.Malformed(`this row has %d numbers, but an entry is "i j value", or Abaqus's "node, dof, node, dof, value"`, len(cells)))
	default:
		h.fault = input.AtLine(line, h.add(cells))
		h.bareValues = append(h.bareValues, isBare(cells[last]))
		h.pointedIndex = h.pointedIndex || slices.ContainsFunc(cells[:last], func(cell []byte) bool { return !isBare(cell) })
	}
}

// spelledAsEntries reports whether the indices are written as integers and the values as reals.
func (h *head) spelledAsEntries() bool {
	return !h.pointedIndex && !slices.Contains(h.bareValues, true)
}

// holdsEntries decides on a table of which headRows rows, or all, have been read.
// Unless the caller has said so, its rows are entries only where the table could
// not be the matrix that is needed.
func (t *table) holdsEntries() (bool, error) {
	request, h := t.lines.In.Request, &t.head
	switch {
	case request.Coordinates:
		return true, h.fault
	case request.Need == input.AnyMatrix, h.fault != nil:
		return false, nil
	case t.rows == headRows:
		return true, nil
	}
	diagonal, used, distinct := h.pattern()
	if t.rows != t.cols {
		gapless := t.cols == indexedWidth && t.rows > 1 && used[len(used)-1]-used[0] == int64(len(used)-1) && used[0] <= 1
		filled := slices.ContainsFunc(h.Triplets, func(e assemble.Triplet) bool { return e.Value != 0 })
		return h.spelledAsEntries() || filled && (diagonal > 0 || gapless), nil
	}
	if request.Need == input.SymmetricMatrix && !t.isSymmetric() {
		return h.spelledAsEntries() || diagonal == len(used), nil
	}
	if h.spelledAsEntries() && distinct {
		t.warn(t.first, "the rows are read as those of a %d x %[1]d table, but they could be entries of a sparse matrix too: if they are, convert the file as coordinates", t.rows)
	}
	return false, nil
}

// pattern returns the number of places filled on the diagonal, the indices that occur
// in ascending order, and whether no position occurs twice.
func (h *head) pattern() (diagonal int, used []int64, distinct bool) {
	positions := map[[2]int64]bool{}
	for p, t := range h.Triplets {
		at := [2]int64{int64(t.Row), int64(t.Col)}
		if h.DOFs != nil {
			at = [2]int64{at[0]<<32 | int64(h.DOFs[p][0]), at[1]<<32 | int64(h.DOFs[p][1])}
		}
		if at[0] == at[1] && !positions[at] {
			diagonal++
		}
		positions[at], used = true, append(used, at[:]...)
	}
	slices.Sort(used)
	return diagonal, slices.Compact(used), len(positions) == len(h.Triplets)
}

// isSymmetric reports whether a square table might pass for symmetric in a solver.
func (t *table) isSymmetric() bool {
	// This is wider than any solver's tolerance, and far below the distance of two indices.
	const tolerance = 1e-4
	for i := range t.rows {
		for j := range i {
			if a, b := t.values[i*t.cols+j], t.values[j*t.cols+i]; math.Abs(a-b) > tolerance*max(1, math.Abs(a)) {
				return false
			}
		}
	}
	return true
}

// checkFirstEntry refuses a first row that is more likely a heading than an entry.
func (t *table) checkFirstEntry(parts []entries.Part, rows int) error {
	if t.cols != indexedWidth || rows == 1 {
		return nil
	}
	first, bare := parts[0].Triplets[0], t.head.bareValues
	spelledApart := bare[0] && !slices.Contains(bare[1:], true)
	if first == (assemble.Triplet{Row: 0, Col: 1, Value: 2}) && t.doubts.countsFirst && spelledApart {
		return t.doubts.columnNumbers()
	}
	repeated := -1 // The first entry meets itself.
	for _, part := range parts {
		for _, e := range part.Triplets {
			if e.Row > first.Row || e.Col > first.Col {
				return nil
			}
			if e.Row == first.Row && e.Col == first.Col {
				repeated++
			}
		}
	}
	if first.Value == float64(rows-1) || bare[0] && (spelledApart || repeated > 0) {
		return input.Malformed("%s seems to give the size, as in a Matrix Market file without its banner: remove the line, or put %%%%MatrixMarket matrix coordinate real general (or symmetric) above it",
			text.Quote(t.doubts.firstLine))
	}
	return nil
}
