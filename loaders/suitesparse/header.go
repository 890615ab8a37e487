package suitesparse

import (
	"bytes"
	"cmp"
	"errors"
	"io"
	"strings"

	"github.com/istiefel/istiefel/loaders/internal/assemble"
	"github.com/istiefel/istiefel/loaders/internal/input"
	"github.com/istiefel/istiefel/loaders/internal/text"
)

// header is what the banner and the size line declare.
type header struct {
	vector, array, pattern bool
	complex, hermitian     bool
	symmetry               assemble.Symmetry // of the real part
	parts                  int
	rows, cols, entries    int
	line                   int // of the size line
}

const bannerForm = "%%MatrixMarket matrix coordinate|array real|integer|pattern|complex general|symmetric|skew-symmetric|hermitian"

func readHeader(lines *text.Lines) (*header, error) {
	var h *header
	for {
		line, err := lines.Next()
		switch {
		case errors.Is(err, io.EOF) && h == nil:
			return nil, input.Malformed("there is no Matrix Market banner: the first line should read %s", bannerForm)
		case errors.Is(err, io.EOF):
			return nil, lines.Here(input.Malformed("the file ends before its size line: it is truncated"))
		case err != nil:
			return nil, err
		}
		if h == nil {
			if rest, ok := text.Banner(line); ok {
				if h, err = parseBanner(rest); err == nil {
					h.parts, err = lines.In.Request.Parts(h.complex)
				}
				if err != nil {
					return nil, lines.Here(err)
				}
			}
		} else if tokens := fields(line); len(tokens) > 0 {
			h.line = lines.Number
			return h, lines.Here(h.parseSize(tokens, lines.In))
		}
	}
}

// fields returns the words of a line, up to a comment.
func fields(line []byte) [][]byte {
	if at := bytes.IndexAny(line, "%#"); at == 0 || at > 0 && line[at-1] <= ' ' {
		line = line[:at]
	}
	return bytes.Fields(text.Trim(line))
}

func parseBanner(rest string) (*header, error) {
	words := strings.Fields(strings.ToLower(rest))
	if len(words) < 4 {
		return nil, input.Malformed("the banner is incomplete: it should read %s", bannerForm)
	}
	h := &header{vector: words[0] == "vector", array: words[1] == "array", pattern: words[2] == "pattern"}
	unknown := func(word string) error {
		return input.Malformed("the banner has the unknown word %s: it should read %s", text.Quote([]byte(word)), bannerForm)
	}
	if !h.vector && words[0] != "matrix" {
		return nil, unknown(words[0])
	}
	if !h.array && words[1] != "coordinate" {
		return nil, unknown(words[1])
	}
	switch words[2] {
	case "real", "double", "integer", "unsigned-integer", "pattern":
	case "complex":
		h.complex = true
	default:
		return nil, unknown(words[2])
	}
	switch words[3] {
	case "general":
	case "symmetric", "hermitian":
		h.symmetry, h.hermitian = assemble.Symmetric, words[3] == "hermitian"
	case "skew-symmetric":
		h.symmetry = assemble.Skew
	default:
		return nil, unknown(words[3])
	}
	if h.array && h.pattern {
		return nil, input.Malformed("the banner says both array and pattern, but an array must have values")
	}
	return h, nil
}

func (h *header) parseSize(tokens [][]byte, in *input.Reader) error {
	names := []string{"rows"}
	if !h.vector {
		names = append(names, "columns")
	}
	if !h.array {
		names = append(names, "entries")
	}
	sizes, err := text.Integers(tokens)
	if err != nil || len(sizes) != len(names) {
		return input.Malformed("by the banner, the size line should hold %d whole numbers (%s), but it reads %s",
			len(names), strings.Join(names, ", "), text.Quote(bytes.Join(tokens, []byte{' '})))
	}
	h.rows, h.cols, h.entries = sizes[0], 1, sizes[len(sizes)-1]
	if !h.vector {
		h.cols = sizes[1]
	}
	if h.symmetry != assemble.General && h.rows != h.cols {
		return assemble.NotSquare(h.rows, h.cols)
	}
	return h.admit(in)
}

// admit checks the sizes against the file's length and the limits.
func (h *header) admit(in *input.Reader) error {
	var limit error
	if h.array {
		limit = input.CheckDenseParts(in.Limits, h.rows, h.cols, h.parts)
		if int64(max(h.rows, h.cols)) > in.Limits.Rows {
			return limit
		}
		h.entries = h.rows * h.cols
		if h.symmetry != assemble.General {
			h.entries = (h.entries + int(h.symmetry)*h.rows) / 2
		}
	} else {
		limit = input.CheckSparseParts(in.Limits, h.rows, h.cols, h.entries, h.parts)
	}
	// A number and the blank after it take two bytes at least.
	return cmp.Or(in.Holds(h.entries, "entries", 2*h.width()), limit)
}

// indices returns the number of indices in an entry.
func (h *header) indices() int {
	switch {
	case h.array:
		return 0
	case h.vector:
		return 1
	}
	return 2
}

// width returns the number of numbers in an entry.
func (h *header) width() int {
	if h.pattern {
		return h.indices()
	}
	return h.indices() + h.parts
}

// symmetries returns those of the real and the imaginary part.
func (h *header) symmetries() []assemble.Symmetry {
	if h.hermitian {
		return []assemble.Symmetry{assemble.Symmetric, assemble.Skew}
	}
	return []assemble.Symmetry{h.symmetry, h.symmetry}
}
