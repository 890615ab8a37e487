package table

import (
	"bytes"
	"cmp"
	"context"
	"math"
	"slices"
	"sync/atomic"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/loaders/internal/assemble"
	"github.com/istiefel/istiefel/loaders/internal/entries"
	"github.com/istiefel/istiefel/loaders/internal/input"
	"github.com/istiefel/istiefel/loaders/internal/text"
)

// The widths of a row that is an entry: i, j, value; and Abaqus's node, dof, node, dof, value.
const (
	indexedWidth = 3
	nodalWidth   = 5
)

// run is some consecutive rows, as entries.
type run struct {
	entries.Part
	// rounded is an index that may have lost digits, or "".
	rounded string
}

// append adds the entry of a row's numbers, whose indices are valid.
func (r *run) append(row []float64) {
	if len(row) == indexedWidth {
		r.Triplets = append(r.Triplets, assemble.Triplet{Row: int32(row[0]), Col: int32(row[1]), Value: row[2]})
		return
	}
	r.Triplets = append(r.Triplets, assemble.Triplet{Row: int32(row[0]), Col: int32(row[2]), Value: row[4]})
	r.DOFs = append(r.DOFs, [2]int32{int32(row[1]), int32(row[3])})
}

// add takes the cells of a row.
func (r *run) add(cells [][]byte) error {
	var row [nodalWidth]float64
	for c, cell := range cells {
		var err error
		if row[c], err = parseCell(cell); err != nil {
			return err
		}
		if c == len(cells)-1 {
			break
		}
		if what, least := indexKind(len(cells), c); !isIndex(row[c], least) {
			return input.Malformed("the rows are read as entries of a sparse matrix, but %s cannot be %s", text.Quote(cell), what)
		}
		r.noteRounding(cell, row[c])
	}
	r.append(row[:len(cells)])
	return nil
}

// indexKind says what column c of a row holds, and its least value. Abaqus gives
// the nodes inside an element negative numbers.
func indexKind(width, c int) (what string, least float64) {
	switch {
	case width == indexedWidth:
		return "a row or column index", 0
	case c%2 == 0:
		return "a node's number", math.MinInt32
	}
	return "a degree of freedom", 1
}

func isIndex(v, least float64) bool { return v >= least && v <= math.MaxInt32 && v == math.Trunc(v) }

// noteRounding keeps an index whose digits end before its units, such as the
// 1.0001e+05 that five digits make of 100012.
func (r *run) noteRounding(cell []byte, index float64) {
	letter := bytes.IndexAny(cell, "eEdD")
	if letter < 0 || r.rounded != "" {
		return
	}
	digits := len(bytes.TrimLeft(cell[:letter], "+-0."))
	if bytes.IndexByte(cell[letter-digits:letter], '.') >= 0 {
		digits--
	}
	if math.Abs(index) >= math.Pow10(digits) {
		r.rounded = text.Quote(cell)
	}
}

// readEntries reads the rest of the file, on all threads, and returns the matrix
// of all its rows.
func (t *table) readEntries(ctx context.Context) (mat.Matrix, error) {
	in := t.lines.In
	var count atomic.Int64
	count.Store(int64(t.rows))
	runs, err := text.ParseBlocks(t.lines, func(b text.Block) (run, error) {
		r, err := t.parseBlock(b)
		return r, cmp.Or(err, input.CheckSparse(in.Limits, 0, 0, int(count.Add(int64(len(r.Triplets))))))
	})
	if err != nil {
		return nil, err
	}
	list := entries.List{Layout: `rows of "i j value"`}
	if list.Nodal = t.cols == nodalWidth; list.Nodal {
		list.Layout = `Abaqus's rows of "node, dof, node, dof, value"`
	}
	for _, r := range slices.Insert(runs, 0, t.head.run) {
		list.Parts, list.Rounded = append(list.Parts, r.Part), cmp.Or(list.Rounded, r.rounded)
	}
	rows := int(count.Load())
	if err := cmp.Or(input.AtLine(t.first, t.checkFirstEntry(list.Parts, rows)), t.octave.checkSize(rows, t.cols), t.lines.CheckEnd()); err != nil {
		return nil, err
	}
	m, err := list.Build(ctx, in.Limits, in.Request.Need)
	if err != nil {
		return nil, err
	}
	return m, nil
}

// parseBlock only reads t, so that blocks can be parsed side by side.
func (t *table) parseBlock(b text.Block) (r run, err error) {
	r.Triplets = make([]assemble.Triplet, 0, b.Feeds+1)
	if t.cols == nodalWidth {
		r.DOFs = make([][2]int32, 0, b.Feeds+1)
	}
	for p, number := 0, b.First; p < len(b.Text); number++ {
		line := b.Text[p:]
		if end := bytes.IndexByte(line, '\n'); end >= 0 {
			line = line[:end+1]
		}
		p += len(line)
		if err = t.lines.CheckLength(line); err == nil && !t.scanEntry(&r, line) {
			err = t.parseEntry(&r, line)
		}
		if err != nil {
			return r, input.AtLine(number, err)
		}
	}
	if len(r.Triplets) < cap(r.Triplets)*3/4 {
		r.Triplets, r.DOFs = append([]assemble.Triplet(nil), r.Triplets...), append([][2]int32(nil), r.DOFs...)
	}
	return r, nil
}

// scanEntry adds a plain, valid line quickly, and declines any other.
func (t *table) scanEntry(r *run, line []byte) bool {
	if t.labelled || t.margin {
		return false
	}
	var row [nodalWidth]float64
	p := text.SkipBlanks(line, 0)
	for c := range t.cols - 1 {
		index, end, ok := text.ScanIndex(line, p)
		if row[c] = float64(index); !ok || end < len(line) && line[end] > ' ' && line[end] != t.sep {
			if row[c], end, ok = text.ScanFloat(line, p); ok {
				r.noteRounding(line[p:end], row[c])
			}
		}
		if _, least := indexKind(t.cols, c); !ok || !isIndex(row[c], least) {
			return false
		}
		switch p = text.SkipBlanks(line, end); {
		case t.sep == blanks && p > end:
		case t.sep != blanks && p < len(line) && line[p] == t.sep:
			p = text.SkipBlanks(line, p+1)
		default:
			return false
		}
	}
	value, end, ok := text.ScanFloat(line, p)
	if p = text.SkipBlanks(line, end); !ok || p == len(line) || line[p] != '\n' {
		return false
	}
	row[t.cols-1] = value
	r.append(row[:t.cols])
	return true
}

// parseEntry adds any line that is a row, or says what is wrong with it.
func (t *table) parseEntry(r *run, line []byte) error {
	row := content(line)
	if len(row) == 0 {
		return checkInterruption(line)
	}
	all := split(nil, row, t.sep)
	if filled, _ := margins(all); len(filled) == 0 {
		return nil
	}
	cells, indent := t.numbers(all)
	if len(cells) == t.cols && indent == t.indent {
		return r.add(cells)
	}
	if err := firstFault(cells); err != nil {
		return err
	}
	hint := "a cell is missing or empty"
	if line[len(line)-1] != '\n' && len(cells) < t.cols {
		hint = "the file is truncated"
	} else if len(cells) > t.cols {
		hint = "the value may be complex, or have a decimal comma"
	}
	return input.Malformed("this row has %d numbers, but line %d has %d: %s", len(cells), t.first, t.cols, hint)
}
