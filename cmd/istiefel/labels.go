package main

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/loaders"
)

// content is what the columns of a file of vectors are. Programs print row numbers
// and other labels beside them, which no reader can tell from one more vector.
type content int

const (
	// exactVectors are any number of vectors that decide the result.
	exactVectors content = iota
	// hints are any number of vectors that only guide the solver.
	hints
	// oneVector is a list of numbers.
	oneVector
	// directions are up to three, one for each direction of space.
	directions
)

// mostColumns returns the columns that the content should have, or 0 for any number.
func (c content) mostColumns() int {
	switch c {
	case oneVector:
		return 1
	case directions:
		return 3
	}
	return 0
}

// leastLabels is the shortest column in which whole numbers are not likely to be chance.
const leastLabels = 4

// isCount reports whether the values are 0, 1, 2, ... or 1, 2, 3, ....
func isCount(values []float64) bool {
	if len(values) < 2 || values[0] != 0 && values[0] != 1 {
		return false
	}
	for i, v := range values {
		if v != values[0]+float64(i) {
			return false
		}
	}
	return true
}

func isFractional(v float64) bool { return v != math.Trunc(v) }

// isIndices reports whether the values are whole, not negative, and more than flags of 0 and 1.
func isIndices(values []float64) bool {
	return !slices.ContainsFunc(values, isFractional) && slices.Min(values) >= 0 && slices.Max(values) > max(slices.Min(values), 1)
}

// startsWithLabels reports whether the first of several columns counts the rows, or
// holds indices, such as those of orbitals, while the last holds fractions. Indices
// that include 0 must ascend, since zeros are common in vectors.
func startsWithLabels(m mat.Matrix) bool {
	rows, cols := m.Dims()
	if rows < leastLabels || cols < 2 {
		return false
	}
	first := mat.Col(nil, 0, m)
	return isCount(first) || isIndices(first) && (slices.IsSorted(first) || slices.Min(first) > 0) && slices.ContainsFunc(mat.Col(nil, cols-1, m), isFractional)
}

// hasCount reports whether any column counts the rows.
func hasCount(d *mat.Dense) bool {
	for j := range d.RawMatrix().Cols {
		if isCount(mat.Col(nil, j, d)) {
			return true
		}
	}
	return false
}

// withoutLabels drops a first column of row numbers where it cannot be a vector,
// and refuses labels that could be one.
func (o *operand) withoutLabels(d *mat.Dense) (*mat.Dense, error) {
	rows, cols := d.Dims()
	most := o.content.mostColumns()
	switch {
	case most > 0 && cols == most+1 && o.imaginary == nil && isCount(mat.Col(nil, 0, d)):
		o.notes = append(o.notes, fmt.Sprintf("%s: the first of its %d columns holds the row numbers, and is left out", o.spec, cols))
		return mat.DenseCopyOf(d.Slice(0, rows, 1, cols)), nil
	case o.content == oneVector && cols > 1:
		return nil, fmt.Errorf("%v, but must be one row or one column of %d numbers", o, rows)
	case most > 0 && cols > most && (startsWithLabels(d) || hasCount(d)):
		return nil, fmt.Errorf("%v, and some of its columns seem to hold row numbers or other labels: keep only the %s", o, counted(most, "vector"))
	case most > 0 && cols > most:
		o.notes = append(o.notes, fmt.Sprintf("%s: all its %d columns count as directions, though space has %d: if some hold anything else, the strengths are wrong", o.spec, cols, most))
	case o.content == hints:
		o.doubtLabels()
	case o.tabular && startsWithLabels(d):
		return nil, fmt.Errorf("%v, and its first column seems to hold row numbers or other labels: remove them or, if that column is a vector, convert the file to .npy", o)
	}
	return d, nil
}

// doubtLabels notes a first column that is used though it looks like labels.
func (o *operand) doubtLabels() {
	if o.tabular && startsWithLabels(o.matrix) {
		o.notes = append(o.notes, o.spec+": its first column is used as data: if it holds row numbers or other labels, remove it")
	}
}

// checkHeading refuses vectors that start with their numbers. It is for those that
// --leading cuts from a length which nothing confirms, where that row would shift all others.
func (o *operand) checkHeading(d *mat.Dense) error {
	if rows, _ := d.Dims(); o.tabular && isCount(d.RawRowView(0)) && slices.ContainsFunc(d.RawRowView(rows-1), isFractional) {
		return fmt.Errorf("%v, and the first entries of its vectors seem to be their numbers: remove them or, if they are data, convert the file to .npy", o)
	}
	return nil
}

// resemblesEntries reports whether a table has the width of an entry, and whole
// numbers in all columns but the last.
func resemblesEntries(m mat.Matrix) bool {
	rows, cols := m.Dims()
	if cols != 3 && cols != 5 || rows <= cols {
		return false
	}
	for j := range cols - 1 {
		if slices.ContainsFunc(mat.Col(nil, j, m), isFractional) {
			return false
		}
	}
	return isIndices(mat.Col(nil, 1, m))
}

// suggestCoordinates names the flag that a table's user may have missed.
func (a *app) suggestCoordinates(spec string, table mat.Matrix) {
	if resemblesEntries(table) {
		a.notes = append(a.notes, spec+": read as a table; if its rows are the entries of a sparse matrix, give --coordinates")
	}
}

// mayBeEntries returns the end of a message about a table of the wrong size.
func (o *operand) mayBeEntries() string {
	if o.tabular && o.need == loaders.AnyMatrix && resemblesEntries(o.matrix) {
		return fmt.Sprintf(". If the rows of %s are entries, convert it with --coordinates=general first", o.spec)
	}
	return ""
}

// whyNotSquare returns the end of a message about a matrix that should be.
func (o *operand) whyNotSquare() string {
	switch rows, cols := o.matrix.Dims(); {
	case !o.tabular:
	case cols == rows+1 && isCount(mat.Col(nil, 0, o.matrix)):
		return ": its first column seems to hold row numbers, so remove it"
	case rows == cols+1 && isCount(mat.Row(nil, 0, o.matrix)):
		return ": its first row seems to hold column numbers, so remove it"
	case cols == 3 || cols == 5:
		return fmt.Sprintf(`; nor are its rows a list of entries, as "istiefel info --coordinates %s" may explain`, o.spec)
	}
	return ""
}
