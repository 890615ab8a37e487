// Package suitesparse reads and writes Matrix Market files, and fetches
// matrices from the SuiteSparse Matrix Collection. Package loaders adds
// compression, archives and the other formats.
package suitesparse

import (
	"bytes"
	"context"
	"io"
	"slices"
	"sync/atomic"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/loaders/internal/assemble"
	"github.com/istiefel/istiefel/loaders/internal/input"
	"github.com/istiefel/istiefel/loaders/internal/text"
)

// ReadMatrixMarket reads a coordinate file as a *sparsemat.CSR and an array as
// a *mat.Dense, on all threads. A symmetric file gives both triangles, a pattern
// gives ones, and duplicates are summed. The limits are a loaders.Limits. A complex
// file is refused: loaders.LoadComplex reads it.
func ReadMatrixMarket(ctx context.Context, r io.Reader, limits input.Limits) (mat.Matrix, error) {
	lines := text.NewLines(input.NewReader(ctx, r, limits))
	h, err := readHeader(lines)
	if err != nil {
		return nil, err
	}
	switch {
	case h.complex:
		return readComplex(ctx, h, lines)
	case h.array:
		blocks, err := readEntries(h, lines, func(t assemble.Triplet, _ float64) float64 { return t.Value })
		if err != nil {
			return nil, err
		}
		return h.dense(h.symmetry, slices.Concat(blocks...))
	}
	blocks, err := readEntries(h, lines, func(t assemble.Triplet, _ float64) assemble.Triplet { return t })
	if err != nil {
		return nil, err
	}
	return assemble.Matrix(assemble.Triplets(ctx, h.rows, h.cols, h.symmetry, blocks...))
}

// dense returns the part of an array that has the given symmetry and values.
func (h *header) dense(symmetry assemble.Symmetry, values []float64) (mat.Matrix, error) {
	if symmetry != assemble.General {
		return assemble.Packed(h.rows, symmetry, h.symmetry != assemble.Skew, values)
	}
	return assemble.ColumnMajor(h.rows, h.cols, values)
}

// readEntries returns what keep makes of each entry and its imaginary part, in blocks.
// Memory follows what the file holds, not what its header claims.
func readEntries[T any](h *header, lines *text.Lines, keep func(assemble.Triplet, float64) T) ([][]T, error) {
	var total atomic.Int64
	parts, err := text.ParseBlocks(lines, func(b text.Block) ([]T, error) {
		part, err := parseBlock(h, lines, b, keep)
		if err == nil && total.Add(int64(len(part))) > int64(h.entries) {
			err = input.AtLine(h.line, input.Malformed("the size line declares %d entries, but the file holds more", h.entries))
		}
		return part, err
	})
	if err != nil {
		return nil, err
	}
	if found := total.Load(); found < int64(h.entries) {
		return nil, lines.Here(input.Malformed("the file ends after %d of the %d entries that line %d declares: it is truncated, or that line is wrong",
			found, h.entries, h.line))
	}
	return parts, lines.CheckEnd()
}

func parseBlock[T any](h *header, lines *text.Lines, b text.Block, keep func(assemble.Triplet, float64) T) ([]T, error) {
	part := make([]T, 0, min(b.Feeds+1, h.entries))
	most := lines.In.Limits.LineLength
	for p, number := 0, b.First; p < len(b.Text); number++ {
		if t, im, end, ok := h.scanEntry(b.Text, p); ok && int64(end-p) <= most {
			part, p = append(part, keep(t, im)), end
			continue
		}
		line := b.Text[p:]
		end := bytes.IndexByte(line, '\n')
		if end >= 0 {
			line = line[:end+1]
		}
		p += len(line)
		if err := lines.CheckLength(line); err != nil {
			return nil, input.AtLine(number, err)
		}
		if tokens := fields(line); len(tokens) > 0 {
			t, im, err := h.parseEntry(tokens, end >= 0)
			if err != nil {
				return nil, input.AtLine(number, err)
			}
			part = append(part, keep(t, im))
		}
	}
	if len(part) < cap(part)*3/4 {
		return append([]T(nil), part...), nil
	}
	return part, nil
}

// scanEntry reads a plain, valid line at b[p:], and declines any other.
func (h *header) scanEntry(b []byte, p int) (t assemble.Triplet, im float64, end int, ok bool) {
	if !h.array {
		if t.Row, p, ok = scanIndex(b, p, h.rows); !ok {
			return t, 0, p, false
		}
		if !h.vector {
			if t.Col, p, ok = scanIndex(b, p, h.cols); !ok {
				return t, 0, p, false
			}
		}
	}
	t.Value = 1
	if !h.pattern {
		if t.Value, p, ok = text.ScanFloat(b, text.SkipBlanks(b, p)); !ok {
			return t, 0, p, false
		}
	}
	if h.complex {
		// Without a blank, as in 1-2, the two would pass for a pair of numbers.
		if p == len(b) || b[p] > ' ' {
			return t, 0, p, false
		}
		if im, p, ok = text.ScanFloat(b, text.SkipBlanks(b, p)); !ok {
			return t, 0, p, false
		}
	}
	p = text.SkipBlanks(b, p)
	return t, im, p + 1, p < len(b) && b[p] == '\n'
}

// scanIndex reads an index from 1 to count that a blank follows, and counts it from 0.
func scanIndex(b []byte, p, count int) (index int32, end int, ok bool) {
	v, end, ok := text.ScanIndex(b, text.SkipBlanks(b, p))
	return int32(v - 1), end, ok && uint(v-1) < uint(count) && end < len(b) && b[end] <= ' '
}

// parseEntry reads the words of any line, or says what is wrong with them.
func (h *header) parseEntry(tokens [][]byte, terminated bool) (t assemble.Triplet, im float64, err error) {
	if len(tokens) != h.width() {
		return t, 0, h.wrongWidth(tokens, terminated)
	}
	if !h.array {
		if t.Row, err = parseIndex(tokens[0], "row", h.rows); err != nil {
			return t, 0, err
		}
	}
	if h.indices() == 2 {
		if t.Col, err = parseIndex(tokens[1], "column", h.cols); err != nil {
			return t, 0, err
		}
	}
	t.Value = 1
	if !h.pattern {
		t.Value, err = text.Float(tokens[h.indices()])
	}
	if h.complex && err == nil {
		im, err = text.Float(tokens[h.indices()+1])
	}
	return t, im, err
}

func parseIndex(token []byte, what string, count int) (int32, error) {
	index, err := text.Integer(token)
	if err != nil {
		return 0, input.Malformed("the %s index %v", what, err)
	}
	return int32(index - 1), text.CheckIndex(what, index, count)
}

func (h *header) wrongWidth(tokens [][]byte, terminated bool) error {
	line := bytes.Join(tokens, []byte{' '})
	hint := ""
	switch {
	case bytes.ContainsAny(line, ",;"):
		hint = ": numbers are separated by blanks, and have a decimal point, not a decimal comma"
	case len(tokens) < h.width() && !terminated:
		hint = ": the file is truncated"
	case h.complex && len(tokens) == h.width()-1:
		hint = ": a complex value is its real and its imaginary part, with a blank between them"
	case h.array && len(tokens) == 2 && !h.complex:
		hint = ": an array lists one value a line, column by column; if these are the parts of one, the banner should say complex"
	case h.array:
		hint = ": an array lists one value a line, column by column"
	case h.pattern && len(tokens) > h.width():
		hint = ": a pattern has no values, so the banner should probably say real"
	case len(tokens) == h.width()+1 && !h.complex:
		hint = ": if the data are complex, the banner should say so"
	case len(tokens) == h.indices():
		hint = ": the value is missing, or the banner should say pattern"
	}
	return input.Malformed("by the banner, a line holds %d number(s), but %s has %d%s", h.width(), text.Quote(line), len(tokens), hint)
}
