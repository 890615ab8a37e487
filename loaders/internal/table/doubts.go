package table

import (
	"bytes"
	"math"
	"regexp"
	"slices"
	"strconv"

	"github.com/istiefel/istiefel/loaders/internal/input"
	"github.com/istiefel/istiefel/loaders/internal/text"
)

// doubts gathers the signs that a well-formed table means something else.
type doubts struct {
	firstLine   []byte
	commaRows   int  // the rows that could be numbers with decimal commas
	countsFirst bool // whether the first row reads 0, 1, 2, ...
	bareFirst   bool // whether it has no decimal point
	bareLater   bool // whether a later cell has none
	bareColumn  int  // the rows whose first cell has none
	numbered    int  // the rows that start with what could be their number
	tabs        tabGrid

	// A pause is a run of comments and empty lines between rows, or the end.
	pauses    int
	pauseLine int  // where the first begins
	lastPause int  // the rows before the last
	offBeat   bool // whether one follows rows that do not make square blocks
}

const commaNumber = `[+-]?\d+,\d+([eEdD][+-]?\d+)?`

var commaNumbers = regexp.MustCompile(`^` + commaNumber + `(,\s+` + commaNumber + `)*$`)

// observe notes the row that t is about to count.
func (d *doubts) observe(t *table, line []byte, cells [][]byte) {
	if t.sep == ',' && d.commaRows == t.rows && commaNumbers.Match(line) {
		d.commaRows++
	}
	if d.numbered == t.rows && t.startsWithItsNumber(line, cells) {
		d.numbered++
	}
	if isBare(cells[0]) {
		d.bareColumn++
	}
	if t.rows == 0 {
		d.firstLine, d.bareFirst = bytes.Clone(line), isBare(line)
		d.countsFirst = len(t.titles) == 0 && (t.sep != blanks || bytes.ContainsRune(line, '\t')) && isCount(cells)
	} else if d.bareFirst && !d.bareLater {
		d.bareLater = slices.ContainsFunc(cells, isBare)
	}
}

func isBare(number []byte) bool { return !bytes.ContainsAny(number, ".eE") }

// startsWithItsNumber reports whether the row's first cell counts the rows from 0
// or 1, and is spelled unlike the others: in quotes, or without their point.
func (t *table) startsWithItsNumber(line []byte, cells [][]byte) bool {
	first := t.values[0]
	if len(cells) < 2 || first != 0 && first != 1 || string(cells[0]) != strconv.Itoa(int(first)+t.rows) {
		return false
	}
	return line[0] == '"' && line[len(line)-1] != '"' || !slices.ContainsFunc(cells[1:], isBare)
}

// namesAllButTheFirst reports whether the last title has a name for each column but one.
func (t *table) namesAllButTheFirst() bool {
	names, _ := t.names()
	return !t.labelled && len(names) == t.cols-1 && countNumberLike(names) == 0
}

// startsWithItsSize reports whether the first row is the size of the rest.
func (t *table) startsWithItsSize() bool {
	return t.rows > 2 && t.values[0] == float64(t.rows-1) && (t.cols == 1 || t.cols == 2 && t.values[1] == 2)
}

// bannerWords matches what is left of a misspelt Matrix Market banner.
var bannerWords = regexp.MustCompile(`(?i)\b(coordinate|array)\s+(real|double|integer|pattern|complex)\s+(general|symm|skew|herm)`)

// scaleFactor matches the common factor that MATLAB prints above a matrix.
var scaleFactor = regexp.MustCompile(`^\d\.\d+[eE][+-]\d+\s*\*$`)

// abaqusScale matches the keyword line of a matrix that Abaqus scales as it reads it.
var abaqusScale = regexp.MustCompile(`(?i)^\*matrix input.*scale *factor`)

// checkPreamble refuses a line above the first row that gives the rows another meaning.
func checkPreamble(line []byte) error {
	switch line = text.Trim(line); {
	case bannerWords.Match(line):
		return input.Malformed("this looks like a Matrix Market banner, but it is misspelt or far from the top: start the file with %%%%MatrixMarket matrix")
	case abaqusScale.Match(line):
		return input.Unsupported("Abaqus's SCALE FACTOR multiplies all the entries, which is not supported: scale them, and remove it")
	case scaleFactor.Match(line):
		return input.Malformed("%s is a factor of all the numbers, as MATLAB displays it: save the matrix with save or writematrix", text.Quote(line))
	}
	return nil
}

// tabGrid notices empty cells between tabs, which splitting at blanks closes up.
// Tabs that only align columns vary in number, and those of a grid do not.
type tabGrid struct {
	first   []byte // which cells of the first row are filled
	uneven  bool
	shifted int // the first line whose filled cells are others
}

func (g *tabGrid) observe(line []byte, number int) {
	if g.uneven {
		return
	}
	var filled []byte
	for cell := range bytes.SplitSeq(line, []byte{'\t'}) {
		filled = append(filled, byte(min(len(text.Trim(cell)), 1)))
	}
	switch {
	case g.first == nil:
		g.first, g.uneven = filled, len(filled) == 1
	case len(filled) != len(g.first):
		g.uneven = true
	case g.shifted == 0 && !bytes.Equal(filled, g.first):
		g.shifted = number
	}
}

func (g *tabGrid) check() error {
	if g.uneven || g.shifted == 0 {
		return nil
	}
	return input.AtLine(g.shifted, input.Malformed("the row has an empty cell between its tabs: write 0 if it is zero"))
}

// isCount reports whether the cells are the integers from 0 on.
func isCount(cells [][]byte) bool {
	for i, cell := range cells {
		if string(cell) != strconv.Itoa(i) {
			return false
		}
	}
	return true
}

// check refuses a finished table that has another likely reading.
func (d *doubts) check(t *table) error {
	switch {
	case d.commaRows == t.rows && !t.namesTwoColumns():
		return input.Malformed("%s may have a decimal comma, or commas between whole numbers: write decimal points, or put a space after each comma", text.Quote(d.firstLine))
	case d.countsFirst && !d.bareLater && t.rows > 1 && t.cols > 1:
		return d.columnNumbers()
	case d.bareFirst && d.bareColumn == t.rows && t.isFramedByNumbers():
		return input.Malformed("the first row and the first column may be the numbers of the columns and rows: remove them, or write them with decimal points")
	case d.bareFirst && !d.bareLater && t.startsWithItsSize():
		return input.Malformed("%s may be the size of the table below it: remove the line, or write its numbers with decimal points", text.Quote(d.firstLine))
	case d.numbered == t.rows && t.rows > 1 && t.namesAllButTheFirst():
		return input.Malformed("the first column has no name and may be the row numbers that pandas and R write: remove it, or start the line above with #")
	case t.isCoordinateList():
		return input.Malformed("this looks like a Matrix Market file without its banner: put %%%%MatrixMarket matrix coordinate real general (or symmetric) on the first line")
	}
	return nil
}

func (d *doubts) columnNumbers() error {
	return input.Malformed("%s may be the column numbers that pandas writes: remove the line, or write its numbers with decimal points", text.Quote(d.firstLine))
}

// isFramedByNumbers reports whether the first row and the first column count 1, 2, ...
// from the second cell on, around cells that are not all whole numbers.
func (t *table) isFramedByNumbers() bool {
	// Shorter counts are common in matrices.
	const leastCount = 3
	if min(t.rows, t.cols) <= leastCount {
		return false
	}
	for p, v := range t.values[1:t.cols] {
		if v != float64(p+1) {
			return false
		}
	}
	for i := 1; i < t.rows; i++ {
		if t.values[i*t.cols] != float64(i) {
			return false
		}
	}
	return slices.ContainsFunc(t.values, func(v float64) bool { return v != math.Trunc(v) })
}

// pause notes a line without numbers below the first row.
func (d *doubts) pause(t *table) {
	if d.lastPause == t.rows {
		return
	}
	if d.pauses++; d.pauses == 1 {
		d.pauseLine = t.lines.Number
	}
	d.lastPause, d.offBeat = t.rows, d.offBeat || t.rows%t.cols != 0
}

// warn keeps the doubts about a finished table that are too weak to refuse it.
func (d *doubts) warn(t *table) {
	d.pause(t)
	if d.pauses > 1 && t.cols > 1 && !d.offBeat && d.pauses*t.cols == t.rows {
		t.warn(d.pauseLine, "comments or empty lines part the rows into %d square blocks, which are read as one %d x %d matrix: if they are several, give each a file of its own", d.pauses, t.rows, t.cols)
	}
	if t.isFramedByNumbers() {
		t.warn(t.first, "the first row and the first column count 1, 2, ..., and are read as entries: if they are the numbers of the columns and rows, remove them")
	}
}

// namesTwoColumns reports whether a line of names shows that the comma separates.
func (t *table) namesTwoColumns() bool {
	if len(t.titles) == 0 {
		return false
	}
	names := t.titles[len(t.titles)-1].text
	return bytes.Count(names, []byte{','}) == 1 && !bytes.Contains(names, []byte(", "))
}

// isCoordinateList reports whether the first row gives a size and the number of
// the other rows, and those start with indices, from 0 or 1, within that size. A
// 3 x 3 table may do so by chance, and is taken as it stands.
func (t *table) isCoordinateList() bool {
	if t.cols != 3 || t.rows == 3 || t.rows == 1 || t.sep != blanks || t.values[2] != float64(t.rows-1) {
		return false
	}
	for p, v := range t.values {
		if axis := p % 3; axis < 2 && (v != math.Trunc(v) || v < 0 || v > t.values[axis]) {
			return false
		}
	}
	return true
}
