// Package nastran reads the real matrices that Nastran exports: OUTPUT4 files,
// in text or binary, and the DMIG entries of a punch file or of bulk data.
package nastran

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/loaders/internal/assemble"
	"github.com/istiefel/istiefel/loaders/internal/input"
	"github.com/istiefel/istiefel/loaders/internal/text"
)

// Nastran's forms of a matrix.
const (
	formSquare      = 1
	formRectangular = 2
	formDiagonal    = 3
	formSymmetric   = 6
	formIdentity    = 8
	formColumns     = 9
)

// Nastran's types run from real single through real double and complex single to complex double.
const (
	typeRealDouble    = 2
	typeComplexDouble = 4
)

// packedRows bounds the rows of a matrix whose strings give length and first row in one word.
const packedRows = 1 << 16

// header starts a matrix of an OUTPUT4 file. A record for each column follows,
// and then one for the column after the last.
type header struct {
	name             string
	cols, rows       int
	form, numberType int
}

// records is an OUTPUT4 file in one of its encodings.
type records interface {
	// header starts the next matrix, or returns io.EOF.
	header() (header, error)
	// column starts a record. Its first row is 0 if it consists of strings, each
	// of which has its own. size counts words.
	column() (col, row, size int, err error)
	// integers reads those that start a string.
	integers(count int) ([]int, error)
	// reals reads the numbers that take so many words.
	reals(words int) ([]float64, error)
	// endColumn ends the record; for the last, it passes over what that holds.
	endColumn(last bool) error
	// place gives an error the current line, if there are lines.
	place(err error) error
}

// ReadOutput4 reads the named matrix, or the only one, as a *sparsemat.CSR. The
// second matrix of a name, as superelements give them, is NAME#2.
func ReadOutput4(ctx context.Context, r io.Reader, variable string, limits input.Limits) (input.Contents, error) {
	in, chooser := input.NewReader(ctx, r, limits), input.NewChooser(variable)
	var file records
	if b, ok := binaryLayout(in.Head()); ok {
		b.in, file = in, b
	} else {
		file = &textRecords{lines: text.NewLines(in)}
	}
	seen := map[string]int{}
	for position := 1; ; position++ {
		h, err := file.header()
		if errors.Is(err, io.EOF) {
			return chooser.Result()
		}
		if err == nil {
			h.name = cmp.Or(h.name, fmt.Sprint(position))
			if seen[h.name]++; seen[h.name] > 1 {
				h.name = fmt.Sprintf("%s#%d", h.name, seen[h.name])
			}
			err = (&matrix{header: h, file: file, limits: in.Limits}).offer(ctx, chooser)
		}
		if err != nil {
			return input.Contents{}, file.place(err)
		}
	}
}

// matrix is a matrix being read.
type matrix struct {
	header
	file   records
	limits input.Limits
	// twoWords says that a string starts with two words, and not with one that packs both.
	twoWords bool
	// keep says that the entries are wanted, and fault why they make no matrix.
	keep    bool
	fault   error
	entries []assemble.Triplet
}

func (m *matrix) offer(ctx context.Context, chooser *input.Chooser) error {
	m.twoWords = m.rows < 0 || m.rows >= packedRows
	m.rows = max(m.rows, -m.rows)
	if m.cols < 0 || m.rows < 0 || m.numberType < 1 || m.numberType > typeComplexDouble {
		return input.Malformed("this is no header of an OUTPUT4 matrix: it gives %d x %d and the type %d", m.rows, m.cols, m.numberType)
	}
	description := input.Shape([]int{m.rows, m.cols})
	switch {
	case m.numberType > typeRealDouble:
		description, m.fault = description+" complex", input.Complex()
	case !slices.Contains([]int{formSquare, formRectangular, formDiagonal, formSymmetric, formIdentity, formColumns}, m.form):
		m.fault = input.Unsupported("the matrix has Nastran's form %d, as a factor has, which is not supported: export the matrix itself", m.form)
	case max(m.rows, m.cols) > math.MaxInt32:
		m.fault = input.CheckSparse(m.limits, m.rows, m.cols, 0)
	}
	var read bool
	var damage error
	err := chooser.Offer(input.Variable{Name: m.name, Description: description}, input.Candidate, func() (mat.Matrix, error) {
		read, m.keep = true, m.fault == nil
		if damage = m.readColumns(); damage != nil || m.fault != nil {
			return nil, m.fault
		}
		return m.build(ctx)
	})
	if err == nil && !read {
		damage = m.readColumns()
	}
	if err != nil {
		return err
	}
	return input.InVariable(m.name, damage)
}

func (m *matrix) readColumns() error {
	for {
		col, row, size, err := m.file.column()
		switch {
		case err != nil:
			return err
		case col == m.cols+1:
			return m.file.endColumn(true)
		case col < 1 || col > m.cols || row < 0 || size < 0:
			return input.Malformed("the record of column %d, from row %d, does not belong to a %d x %d matrix", col, row, m.rows, m.cols)
		case row > 0:
			err = m.readString(col, row, size)
		default:
			err = m.readStrings(col, size)
		}
		if err != nil {
			return err
		}
		if err := m.file.endColumn(false); err != nil {
			return err
		}
	}
}

// readStrings reads the runs of nonzero entries that make up size words of a column.
func (m *matrix) readStrings(col, size int) error {
	lead := 1
	if m.twoWords {
		lead = 2
	}
	for size > 0 {
		start, err := m.file.integers(lead)
		if err != nil {
			return err
		}
		// The length counts one word more than the numbers take.
		words, row := start[0]/packedRows-1, start[0]%packedRows
		if m.twoWords {
			words, row = start[0]-1, start[1]
		}
		if words < 0 || words > size-lead {
			return input.Malformed("a string of column %d claims %d words, but its record has %d left", col, words, size-lead)
		}
		if err := m.readString(col, row, words); err != nil {
			return err
		}
		size -= words + lead
	}
	return nil
}

func (m *matrix) readString(col, row, words int) error {
	values, err := m.file.reals(words)
	if err != nil || !m.keep {
		return err
	}
	if row < 1 || row-1 > m.rows-len(values) {
		return input.Malformed("column %d has %d entries from row %d on, but the matrix has %d rows", col, len(values), row, m.rows)
	}
	for i, v := range values {
		if math.IsNaN(v - v) {
			m.keep, m.fault = false, input.NonFiniteAt(row-1+i, col-1, v)
			return nil
		}
		if v != 0 {
			m.entries = append(m.entries, assemble.Triplet{Row: int32(row - 1 + i), Col: int32(col - 1), Value: v})
		}
	}
	m.fault = input.CheckSparse(m.limits, 0, 0, len(m.entries))
	m.keep = m.fault == nil
	return nil
}

// build returns the matrix of the entries. A diagonal one may be stored as a
// column, and a symmetric one as a triangle.
func (m *matrix) build(ctx context.Context) (mat.Matrix, error) {
	symmetry := assemble.General
	below := slices.ContainsFunc(m.entries, func(t assemble.Triplet) bool { return t.Row > t.Col })
	above := slices.ContainsFunc(m.entries, func(t assemble.Triplet) bool { return t.Row < t.Col })
	switch {
	case m.form == formDiagonal && m.cols == 1:
		for p := range m.entries {
			m.entries[p].Col = m.entries[p].Row
		}
		m.cols = m.rows
	case m.form == formIdentity && len(m.entries) == 0:
		return nil, input.Unsupported("the matrix has the form of an identity but stores no entries, which is not supported: export it as a square matrix")
	case m.form == formSymmetric && m.rows == m.cols && below != above:
		symmetry = assemble.Symmetric
	}
	if err := input.CheckSparse(m.limits, m.rows, m.cols, len(m.entries)); err != nil {
		return nil, err
	}
	return assemble.Matrix(assemble.Triplets(ctx, m.rows, m.cols, symmetry, m.entries))
}
