package matlab

import (
	"bytes"
	"cmp"
	"io"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/loaders/internal/assemble"
	"github.com/istiefel/istiefel/loaders/internal/input"
)

// The classes of a Level 5 array, and its flags. The numeric classes run from
// mxSparse to mxUint64.
const (
	mxCell   = 1
	mxStruct = 2
	mxChar   = 4
	mxSparse = 5
	mxDouble = 6
	mxUint64 = 15
	mxOpaque = 17

	classMask   = 0xff
	flagLogical = 0x200
	flagComplex = 0x800
)

const maxDimensions = 64

// array is an array whose flags, size and name have been read.
type array struct {
	*elements
	class, flags int
	dims         []int
	name         string
}

func readArrayHeader(s *elements) (array, error) {
	flags, err := numbers[int](s, 2)
	if err != nil {
		return array{}, err
	}
	if len(flags) == 0 {
		return array{}, input.Malformed("an array in the MAT-file has no flags")
	}
	a := array{elements: s, class: flags[0] & classMask, flags: flags[0]}
	if a.class != mxOpaque {
		if a.dims, err = numbers[int](s, maxDimensions); err != nil {
			return array{}, err
		}
		if len(a.dims) < 2 || slices.Min(a.dims) < 0 {
			return array{}, input.Malformed("an array in the MAT-file has the impossible size %v", a.dims)
		}
	}
	name, err := s.text(maxNameLength)
	a.name = string(name)
	return a, err
}

// array offers the array e, or its fields if it is one struct. A field takes
// its name from outside.
func (w walker) array(outer *elements, e element, field string, depth int) error {
	if e.kind != miMatrix {
		return input.Malformed("the MAT-file has an element of type %d where an array belongs", e.kind)
	}
	if e.data.N == 0 {
		return nil
	}
	a, err := readArrayHeader(outer.within(e))
	if err != nil {
		return err
	}
	// The one array without a name holds the insides of MATLAB's objects.
	if a.name = cmp.Or(field, a.name); a.name == "" {
		return nil
	}
	if a.class == mxStruct && slices.Equal(a.dims, []int{1, 1}) {
		return w.fields(a, depth+1)
	}
	description, role, read := w.inspect(a)
	if a.name == "Problem.A" && role == input.Candidate {
		role = input.Main
	}
	return w.chooser.Offer(input.Variable{Name: a.name, Description: description}, role, read)
}

func (w walker) fields(a array, depth int) error {
	if err := input.CheckNesting(a.in.Limits, depth); err != nil {
		return err
	}
	width, err := numbers[int](a.elements, 1)
	if err != nil {
		return err
	}
	names, err := a.text(1 << 22)
	if err != nil || len(names) == 0 {
		return err
	}
	if len(width) == 0 || width[0] < 1 || width[0] > maxNameLength || len(names)%width[0] != 0 {
		return input.Malformed("the field names of a struct in the MAT-file are damaged")
	}
	for padded := range slices.Chunk(names, width[0]) {
		name, _, _ := bytes.Cut(padded, []byte{0})
		e, err := a.next()
		if err != nil {
			return err
		}
		if err := w.array(a.elements, e, a.name+"."+string(name), depth); err != nil {
			return err
		}
	}
	return nil
}

// inspect returns the array's description, its role, and how to read it.
func (w walker) inspect(a array) (string, input.Role, func() (mat.Matrix, error)) {
	shape := input.Shape(a.dims)
	parts, unwanted := a.in.Request.Parts(a.flags&flagComplex != 0)
	full, sparse := shape+" dense", shape+" sparse"
	if a.flags&flagComplex != 0 {
		full, sparse = shape+" complex", shape+" sparse complex"
	}
	switch numeric := a.class >= mxSparse && a.class <= mxUint64; {
	case !numeric:
		what := cmp.Or(map[int]string{mxCell: "cell array", mxStruct: "struct array", mxChar: "text"}[a.class], "object")
		return what, input.Other, refuse(input.Unsupported("the variable is not a matrix (%s): save the matrix as a variable of its own", what))
	case unwanted != nil:
		return full, input.Candidate, refuse(unwanted)
	case len(a.dims) > 2:
		return full, input.Candidate, refuse(input.TooManyDimensions(a.dims))
	case a.class == mxSparse, a.isOctaveSparseLogical():
		return sparse, input.Candidate, func() (mat.Matrix, error) { return w.sparse(a, parts) }
	}
	return full, input.Candidate, func() (mat.Matrix, error) {
		return assemble.FromParts(parts, func(int) (mat.Matrix, error) { return a.full(parts) })
	}
}

// isOctaveSparseLogical reports whether a logical array that has a full one's
// class holds the three parts of a sparse one, as Octave writes it. A full one
// ends with its first part, which comes next.
func (a array) isOctaveSparseLogical() bool {
	whole, ok := a.r.(*io.LimitedReader)
	if a.flags&flagLogical == 0 || !ok || a.finish() != nil {
		return false
	}
	tag, err := a.in.Peek(tagSize)
	if err != nil {
		return false
	}
	kind, first := a.order.uint32(tag), int64(tagSize)
	if kind>>16 == 0 {
		first += int64(a.order.uint32(tag[4:]))
	}
	return kind&0xffff == miInt32 && whole.N >= first+tagSize
}

// full reads the next of a full array's parts.
func (a array) full(parts int) (mat.Matrix, error) {
	e, err := a.next()
	if err != nil {
		return nil, err
	}
	t, count, err := a.scalar(e)
	if err != nil {
		return nil, err
	}
	if float64(count) != float64(a.dims[0])*float64(a.dims[1]) {
		return nil, input.Malformed("the %s array holds %d numbers", input.Shape(a.dims), count)
	}
	return readFull(a.in, e.data, t, a.dims[0], a.dims[1], parts)
}

// sparse reads row indices, column pointers and the values of each part. All but the
// pointers may have spare room at their ends.
func (w walker) sparse(a array, parts int) (mat.Matrix, error) {
	rows, cols := a.dims[0], a.dims[1]
	row, err := numbers[int32](a.elements, math.MaxInt)
	if err != nil {
		return nil, err
	}
	if err := input.CheckSparseParts(a.in.Limits, rows, cols, len(row), parts); err != nil {
		return nil, err
	}
	pointers, err := numbers[int](a.elements, cols+1)
	if err != nil {
		return nil, err
	}
	if len(pointers) == 0 {
		return nil, input.Malformed("the sparse matrix has no column pointers")
	}
	return assemble.FromParts(parts, func(int) (mat.Matrix, error) {
		values, err := a.sparseValues(pointers[len(pointers)-1])
		if err != nil {
			return nil, err
		}
		return assemble.Matrix(assemble.Columns(w.ctx, rows, cols, assemble.General, pointers, row, values))
	})
}

func (a array) sparseValues(entries int) ([]float64, error) {
	if entries == 0 {
		return nil, nil
	}
	e, err := a.next()
	if err != nil {
		return nil, err
	}
	// MATLAB tags a logical matrix's values as doubles, but writes a byte for each.
	if a.flags&flagLogical != 0 && e.kind == miDouble && !startsWithOne(a.in, a.order, e, entries) {
		e.kind = miUint8
	}
	t, count, err := a.scalar(e)
	if err != nil {
		return nil, err
	}
	return input.ReadArray[float64](a.in, e.data, t, count)
}

// startsWithOne reports whether e has room for so many doubles, and the first is
// one. Room alone proves nothing, since a matrix may keep spare entries.
func startsWithOne(in *input.Reader, order byteOrder, e element, entries int) bool {
	first, err := in.Peek(8)
	if err != nil || e.data.N/8 < int64(max(entries, 1)) {
		return false
	}
	high := first[4:]
	if order.big {
		high = first
	}
	return order.uint32(high) == uint32(math.Float64bits(1)>>32)
}
