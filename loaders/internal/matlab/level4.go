package matlab

import (
	"context"
	"io"
	"math"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/loaders/internal/assemble"
	"github.com/istiefel/istiefel/loaders/internal/input"
)

// A Level 4 variable starts with five 32-bit integers, then its name.
const (
	level4HeaderSize = 20
	maxNameLength    = 4096
)

// The last digit of a Level 4 type.
const (
	level4Full = iota
	level4Text
	level4Sparse
)

type level4 struct {
	scalar     input.Scalar
	kind       int
	rows, cols int
	complex    bool
	name       string
	length     int // of the header and the name
}

// parseLevel4 reads a variable's header. The format has no signature, so every
// field must be plausible. The type's digits are machine, 0, precision and kind.
func parseLevel4(head []byte) (level4, bool) {
	if len(head) < level4HeaderSize {
		return level4{}, false
	}
	order := byteOrder{big: byteOrder{}.uint32(head) >= 1000}
	word := func(i int) int { return int(int32(order.uint32(head[4*i:]))) }
	code, imaginary, nameLength := word(0), word(3), word(4)
	if order.big {
		code -= 1000
	}
	precisions := []input.Scalar{
		order.scalar(input.Float, 8), order.scalar(input.Float, 4), order.scalar(input.Signed, 4),
		order.scalar(input.Signed, 2), order.scalar(input.Unsigned, 2), order.scalar(input.Unsigned, 1),
	}
	v := level4{kind: code % 10, rows: word(1), cols: word(2), complex: imaginary == 1, length: level4HeaderSize + nameLength}
	if code < 0 || code/10 >= len(precisions) || v.kind > level4Sparse || v.rows < 0 || v.cols < 0 || imaginary&^1 != 0 ||
		nameLength < 1 || nameLength > maxNameLength || v.length > len(head) || head[v.length-1] != 0 {
		return level4{}, false
	}
	v.scalar, v.name = precisions[code/10], strings.TrimRight(string(head[level4HeaderSize:v.length]), "\x00")
	return v, true
}

func readLevel4(ctx context.Context, in *input.Reader, chooser *input.Chooser) error {
	for {
		if end, err := atEnd(in); end {
			return err
		}
		head, _ := in.Peek(level4HeaderSize + maxNameLength)
		v, ok := parseLevel4(head)
		if !ok {
			return input.Malformed("a variable's header in the version 4 MAT-file is damaged or truncated")
		}
		if _, err := in.Discard(v.length); err != nil {
			return err
		}
		if err := v.offer(ctx, in, chooser); err != nil {
			return input.InVariable(v.name, input.Damage("MAT-file", err))
		}
	}
}

func (v level4) offer(ctx context.Context, in *input.Reader, chooser *input.Chooser) error {
	size := v.scalar.Size
	if v.complex && v.kind != level4Sparse {
		size *= 2
	}
	if err := in.Holds(v.rows*v.cols, "numbers", size); err != nil {
		return err
	}
	data := &io.LimitedReader{R: in, N: min(int64(v.rows)*int64(v.cols), math.MaxInt64/16) * int64(size)}
	shape, role := input.Shape([]int{v.rows, v.cols}), input.Candidate
	// A sparse matrix keeps its imaginary parts in a fourth column.
	parts, unwanted := in.Request.Parts(v.complex || v.kind == level4Sparse && v.cols == 4)
	description, read := shape+" dense", func() (mat.Matrix, error) {
		return assemble.FromParts(parts, func(int) (mat.Matrix, error) { return readFull(in, data, v.scalar, v.rows, v.cols, parts) })
	}
	switch {
	case v.kind == level4Text:
		description, role, read = "text", input.Other, refuse(input.Unsupported("the variable is text, not a matrix"))
	case unwanted != nil:
		description, read = "complex", refuse(unwanted)
	case v.kind == level4Sparse:
		description, read = "sparse", func() (mat.Matrix, error) { return v.readSparse(ctx, in, data, parts) }
	}
	if parts == 2 && role == input.Candidate {
		description += " complex"
	}
	if err := chooser.Offer(input.Variable{Name: v.name, Description: description}, role, read); err != nil {
		return err
	}
	return skip(data)
}

// readSparse reads columns of row indices, column indices and values, counted
// from 1. Their last row holds the matrix's size.
func (v level4) readSparse(ctx context.Context, in *input.Reader, data io.Reader, parts int) (mat.Matrix, error) {
	if v.cols != 2+parts || v.rows == 0 {
		return nil, input.Malformed("a version 4 sparse matrix is stored in %d columns, not as %d x %d", 2+parts, v.rows, v.cols)
	}
	var index [2][]int32
	for axis := range index {
		var err error
		if index[axis], err = input.ReadArray[int32](in, data, v.scalar, v.rows); err != nil {
			return nil, err
		}
	}
	entries := v.rows - 1
	rows, cols := int(index[0][entries]), int(index[1][entries])
	if err := input.CheckSparseParts(in.Limits, rows, cols, entries, parts); err != nil {
		return nil, err
	}
	for p := range entries {
		index[0][p]--
		index[1][p]--
	}
	return assemble.FromParts(parts, func(int) (mat.Matrix, error) {
		values, err := input.ReadArray[float64](in, data, v.scalar, v.rows)
		if err != nil {
			return nil, err
		}
		return assemble.Matrix(assemble.Coordinates(ctx, rows, cols, assemble.General, index[0][:entries], index[1][:entries], values[:entries]))
	})
}
