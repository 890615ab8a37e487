// Package table reads plain text with one row to a line: a dense matrix, as
// numpy.savetxt, MATLAB's save -ascii and spreadsheets write it, or the entries
// of a sparse one, as finite-element programs do.
package table

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"unicode"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/loaders/internal/input"
	"github.com/istiefel/istiefel/loaders/internal/text"
)

// Read reads numbers that blanks, commas, semicolons or bars separate. It passes
// over comments, empty rows, and titles and column names above the numbers. A
// table that could mean two things is an error.
//
// The result is a *mat.Dense or, if r is an *input.Reader whose request allows
// that, the *entries.Matrix whose entries the rows are.
func Read(ctx context.Context, r io.Reader, limits input.Limits) (mat.Matrix, error) {
	t := &table{lines: text.NewLines(input.NewReader(ctx, r, limits))}
	if err := t.readRows(headRows); err != nil {
		return nil, err
	}
	if t.rows == 0 {
		return nil, t.noNumbers()
	}
	if list, err := t.holdsEntries(); err != nil {
		return nil, err
	} else if list {
		return t.readEntries(ctx)
	}
	if err := t.readRows(math.MaxInt); err != nil {
		return nil, err
	}
	return t.finish()
}

// readRows reads until the table has so many rows, or the file ends.
func (t *table) readRows(rows int) error {
	for t.rows < rows {
		line, err := t.lines.Next()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		// The type of Octave's variable is the whole file's fault, and no line's.
		if t.rows == 0 {
			if err := t.octave.observe(line, t.lines.Number); err != nil {
				return err
			}
		}
		if err := t.take(line); err != nil {
			return t.lines.Here(err)
		}
	}
	return nil
}

// take takes any line.
func (t *table) take(line []byte) (err error) {
	before, row := t.rows, content(line)
	switch {
	case t.rows == 0:
		if err = checkPreamble(line); err == nil && len(row) > 0 {
			err = t.start(row)
		}
	case len(row) == 0:
		t.doubts.pause(t)
		err = checkInterruption(line)
	default:
		err = t.add(row)
	}
	if t.rows > before && t.sep == blanks {
		t.doubts.tabs.observe(line, t.lines.Number)
	}
	return err
}

// warn keeps a doubt about a line of a table that is read all the same.
func (t *table) warn(line int, format string, args ...any) {
	*t.lines.In.Warnings = append(*t.lines.In.Warnings, input.AtLine(line, fmt.Errorf(format, args...)))
}

// table is a table being read.
type table struct {
	lines  *text.Lines
	titles []title

	sep        byte
	labelled   bool // whether the first column holds labels
	indent     int  // the empty cells that start every row
	margin     bool // whether the first row has an empty cell at either end
	first      int  // the line of the first row
	rows, cols int
	values     []float64
	cells      [][]byte
	doubts     doubts
	head       head
	octave     octave
}

// title is a line above the first row.
type title struct {
	text []byte
	line int
}

// maxTitles bounds the lines above the first row.
const maxTitles = 200

// start takes a line as a title or as the first row.
func (t *table) start(line []byte) error {
	t.sep = separator(line)
	all := split(nil, line, t.sep)
	cells, indent := margins(all)
	if len(cells) == 0 {
		return nil
	}
	if t.labelled = indent == 0 && t.underEmptyCorner(len(cells)); t.labelled {
		cells = cells[1:]
	}
	if countNumberLike(cells) < len(cells) || indent == 1 && isCount(cells) && len(cells) > 1 {
		if len(t.titles) == maxTitles {
			return t.noNumbers()
		}
		t.titles = append(t.titles, title{bytes.Clone(line), t.lines.Number})
		return nil
	}
	t.indent, t.cols, t.first = indent, len(cells), t.lines.Number
	t.margin = len(all) > len(cells) && !t.labelled
	if names, _ := t.names(); t.margin && len(names) == len(all) {
		return input.Malformed("the row has an empty cell under a column's name: write 0 if it is zero")
	}
	return cmp.Or(t.checkTitles(), t.add(line))
}

// names returns the cells of the last title, and the empty ones before them.
func (t *table) names() (names [][]byte, indent int) {
	if len(t.titles) == 0 {
		return nil, 0
	}
	return margins(split(nil, t.titles[len(t.titles)-1].text, t.sep))
}

// underEmptyCorner reports whether the last title names so many columns, all but
// the first. That is how pandas and R mark a column of row labels.
func (t *table) underEmptyCorner(cols int) bool {
	names, indent := t.names()
	return indent == 1 && len(names) == cols-1 && (countNumberLike(names) == 0 || isCount(names))
}

// checkTitles refuses a title that may be a damaged row, since passing over it
// would lose the row silently.
func (t *table) checkTitles() error {
	for i, title := range t.titles {
		if t.labelled && i == len(t.titles)-1 {
			break
		}
		cells, _ := margins(split(nil, title.text, t.sep))
		if resemblesRow(cells, t.cols) {
			cause := cmp.Or(firstFault(cells), input.Malformed("the row has an empty cell"))
			return input.AtLine(title.line, input.Malformed("%v; if this line is a title, start it with #", cause))
		}
	}
	return nil
}

// resemblesRow reports whether the cells could be a row of so many numbers with
// a slip in it. "Table 1" above a single column is not.
func resemblesRow(cells [][]byte, cols int) bool {
	numbers := countNumberLike(cells)
	switch {
	case len(cells) == 0:
		return false
	case numbers == len(cells):
		return true
	case cols == 1 && len(cells) == 1:
		return bytes.ContainsAny(cells[0], "0123456789") && !unicode.IsLetter(bytes.Runes(cells[0])[0])
	case cols == 1:
		return len(cells) == 2 && numbers == 1 && bytes.ContainsRune(slices.Concat(cells...), '.')
	}
	return len(cells) <= cols+1 && 2*numbers >= max(cols, len(cells))
}

func firstFault(cells [][]byte) error {
	for _, cell := range cells {
		if _, err := parseCell(cell); err != nil {
			return err
		}
	}
	return nil
}

func parseCell(cell []byte) (float64, error) {
	if len(cell) == 0 {
		return 0, input.Malformed("the row has an empty cell: write 0 if it is zero")
	}
	return text.Float(cell)
}

// numbers returns those of a row's cells that hold its numbers, and the empty ones before them.
func (t *table) numbers(all [][]byte) (cells [][]byte, indent int) {
	if cells, indent = margins(all); t.labelled && len(cells) > 0 {
		return all[1 : indent+len(cells)], 0
	}
	return cells, indent
}

// add takes a line as a row.
func (t *table) add(line []byte) error {
	t.cells = split(t.cells[:0], line, t.sep)
	if filled, _ := margins(t.cells); len(filled) == 0 {
		return nil
	}
	cells, indent := t.numbers(t.cells)
	for _, cell := range cells {
		v, err := parseCell(cell)
		if err != nil {
			return err
		}
		t.values = append(t.values, v)
	}
	if len(cells) != t.cols || indent != t.indent {
		return t.ragged(line, len(cells))
	}
	t.doubts.observe(t, line, cells)
	if t.rows < headRows {
		t.head.observe(cells, t.lines.Number)
	}
	t.rows++
	return input.CheckDense(t.lines.In.Limits, t.rows, t.cols)
}

func (t *table) ragged(line []byte, count int) error {
	hint := "a cell is missing or empty"
	switch {
	case t.sep == ',' && !bytes.ContainsRune(line, '.') && t.doubts.commaRows == t.rows:
		hint = "the numbers may have decimal commas; save them with decimal points"
	case count < t.cols && t.lines.Unterminated:
		hint = "the file is truncated"
	case count == t.cols:
		return input.Malformed("this row does not start in the same column as line %d: a cell is empty", t.first)
	case t.rows == 1 && !t.margin:
		hint += "; if that line gives the size, remove it or add a Matrix Market banner"
	}
	return input.Malformed("this row has %d numbers, but line %d has %d: %s", count, t.first, t.cols, hint)
}

func (t *table) finish() (mat.Matrix, error) {
	if err := cmp.Or(input.AtLine(t.first, t.doubts.check(t)), t.doubts.tabs.check(), t.octave.checkSize(t.rows, t.cols), t.lines.CheckEnd()); err != nil {
		return nil, err
	}
	t.doubts.warn(t)
	return mat.NewDense(t.rows, t.cols, slices.Clip(t.values)), nil
}

// noNumbers explains a file in which no line is a row.
func (t *table) noNumbers() error {
	if len(t.titles) == 0 {
		return input.Malformed("the file holds no numbers: it is empty, or all comments")
	}
	const formats = "this is not a Matrix Market, Harwell-Boeing, MATLAB, NumPy, PETSc or Nastran file, nor a table of numbers"
	blamed := t.titles[0]
	cells := func(line title) [][]byte { return split(nil, line.text, separator(line.text)) }
	if at := slices.IndexFunc(t.titles, func(line title) bool { return 2*countNumberLike(cells(line)) >= len(cells(line)) }); at >= 0 {
		blamed = t.titles[at]
	}
	return input.AtLine(blamed.line, input.Malformed("%s: %v", formats, cmp.Or(firstFault(cells(blamed)), errors.New("no row follows"))))
}
