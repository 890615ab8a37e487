// Package harwellboeing reads assembled matrices in the Harwell-Boeing format
// and in its successor, the Rutherford-Boeing format.
package harwellboeing

import (
	"bytes"
	"context"
	"errors"
	"io"
	"slices"

	"github.com/istiefel/istiefel/loaders/internal/assemble"
	"github.com/istiefel/istiefel/loaders/internal/input"
	"github.com/istiefel/istiefel/loaders/internal/text"
	"github.com/istiefel/istiefel/sparsemat"
)

// Read reads a real, integer or pattern matrix, and passes over any right-hand
// sides. A symmetric file gives both triangles, a pattern gives ones, and
// duplicates are summed.
func Read(ctx context.Context, r io.Reader, limits input.Limits) (*sparsemat.CSR, error) {
	lines := text.NewLines(input.NewReader(ctx, r, limits))
	h, err := readHeader(lines)
	if err != nil {
		return nil, err
	}
	pointers, err := h.readPointers(lines)
	if err != nil {
		return nil, err
	}
	row, err := readSection(lines, "row indices", h.indices, h.entries, h.rowIndex)
	if err != nil {
		return nil, err
	}
	var values []float64
	if h.pattern {
		values = slices.Repeat([]float64{1}, len(row))
	} else if values, err = readSection(lines, "values", h.value, h.entries, h.value.value); err != nil {
		return nil, err
	}
	if err := h.readEnd(lines); err != nil {
		return nil, err
	}
	return assemble.Columns(ctx, h.rows, h.cols, h.symmetry, pointers, row, values)
}

// readPointers returns the column pointers, counted from 0.
func (h *header) readPointers(lines *text.Lines) ([]int, error) {
	pointers, err := readSection(lines, "column pointers", h.pointers, h.cols+1, func(field []byte) (int, error) {
		p, err := text.Integer(field)
		if err == nil && p == 0 {
			err = text.CheckIndex("pointer", p, h.entries+1)
		}
		return p - 1, err
	})
	if err == nil && (pointers[0] != 0 || pointers[h.cols] != h.entries || !slices.IsSorted(pointers)) {
		err = lines.Here(input.Malformed("the column pointers must ascend from 1 to %d, one more than the entries that the header declares; they run from %d to %d",
			h.entries+1, pointers[0]+1, pointers[h.cols]+1))
	}
	return pointers, err
}

func (h *header) rowIndex(field []byte) (int32, error) {
	i, err := text.Integer(field)
	if err != nil {
		return 0, err
	}
	return int32(i - 1), text.CheckIndex("row", i, h.rows)
}

// readEnd refuses what the header does not account for.
func (h *header) readEnd(lines *text.Lines) error {
	if h.rightHandSides {
		return lines.In.Drain()
	}
	for {
		line, err := lines.Next()
		switch {
		case errors.Is(err, io.EOF):
			return lines.CheckEnd()
		case err != nil:
			return err
		case len(text.Trim(line)) > 0:
			return lines.Here(input.Malformed("more follows the %d entries that the header declares: the header is wrong, or the file holds several matrices", h.entries))
		}
	}
}

// readSection reads count numbers in format f. Memory follows what the file
// holds, not what its header claims.
func readSection[T input.Number](lines *text.Lines, part string, f format, count int, parse func([]byte) (T, error)) ([]T, error) {
	s := section[T]{format: f, parse: parse}
	for len(s.values) < count {
		line, err := nextLine(lines, part)
		if err != nil {
			return nil, err
		}
		if err := s.add(line, count-len(s.values), lines.Unterminated); err != nil {
			return nil, lines.Here(err)
		}
	}
	return s.values, nil
}

// section collects the numbers of one part of the file.
type section[T input.Number] struct {
	format
	parse   func([]byte) (T, error)
	values  []T
	fields  [][]byte
	aligned bool // whether some line has kept to the format's columns
}

// add reads a line, when so many numbers are still to come. Programs in other
// languages, SciPy among them, miss the columns that they declare, so a line
// whose blanks set off the right count of numbers is read by its blanks.
func (s *section[T]) add(line []byte, left int, unterminated bool) error {
	count := min(s.perLine, left)
	words := slices.AppendSeq(s.fields[:0], bytes.FieldsSeq(text.Trim(line)))
	fields, fixed := s.cut(words, line, count)
	s.fields, fields = fields, fields[len(words):]
	startsAligned := len(line) > s.width && line[s.width-1] != ' ' && line[s.width] == ' ' && len(words[0]) < s.width
	if unterminated && len(line) < count*s.width && (s.aligned || startsAligned && len(s.values) == 0) {
		return input.Malformed("the file stops within a field of the format %s: it is truncated", s.source)
	}
	s.aligned = s.aligned || fixed
	var err error
	if len(words) == count || !fixed && len(words) <= left && !s.aligned {
		if err = s.parseAll(words); err == nil {
			return nil
		}
	}
	if fixed {
		return s.parseAll(fields)
	}
	// This comes last, since it would also fit many a line that misses the columns.
	if padded, ok := s.cutPadded(line, count); ok && s.parseAll(padded) == nil {
		s.aligned = true
		return nil
	}
	if err == nil {
		err = input.Malformed("the line does not hold the %d numbers that the format %s and the header call for", count, s.source)
	}
	return err
}

// parseAll adds all the fields or none.
func (s *section[T]) parseAll(fields [][]byte) error {
	values := s.values
	for _, field := range fields {
		v, err := s.parse(field)
		if err != nil {
			return err
		}
		values = append(values, v)
	}
	s.values = values
	return nil
}
