package numpy

import (
	"cmp"
	"encoding/binary"
	"io"
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/istiefel/istiefel/loaders/internal/input"
	"github.com/istiefel/istiefel/loaders/internal/text"
)

const magic = "\x93NUMPY"

// header describes one array.
type header struct {
	descr   string // NumPy's name of the type, as "<f8"; "[" for records
	fortran bool
	shape   []int
	count   int
}

// The header is a Python dictionary with these three keys, in any order.
var (
	descrKey   = regexp.MustCompile(`['"]descr['"]\s*:\s*(?:u?['"]([^'"]*)['"]|(\[))`)
	fortranKey = regexp.MustCompile(`['"]fortran_order['"]\s*:\s*(True|False)`)
	shapeKey   = regexp.MustCompile(`['"]shape['"]\s*:\s*\(\s*((?:\d+L?\s*,\s*)*(?:\d+L?\s*)?)\)`)
	digits     = regexp.MustCompile(`\d+`)
	numberType = regexp.MustCompile(`^([<>|=]?)(f[248]|[iu][1248]|b1|c8|c16)$`)
)

func readHeader(in *input.Reader) (header, error) {
	var start [len(magic) + 2]byte
	if _, err := io.ReadFull(in, start[:]); err != nil {
		return header{}, input.Damage("NumPy", err)
	}
	if !IsNPY(start[:]) {
		return header{}, input.Malformed("this is not a NumPy .npy array")
	}
	var length [4]byte
	field := length[:]
	switch version := start[len(magic)]; version {
	case 1:
		field = length[:2]
	case 2, 3:
	default:
		return header{}, input.Unsupported("version %d of the .npy format is not supported", version)
	}
	if _, err := io.ReadFull(in, field); err != nil {
		return header{}, input.Damage("NumPy", err)
	}
	size := int64(binary.LittleEndian.Uint32(length[:]))
	if most := in.Limits.LineLength; size > most {
		return header{}, &input.LimitError{Limit: "LineLength", Value: most, What: "the bytes in the .npy header"}
	}
	dictionary, err := io.ReadAll(io.LimitReader(in, size))
	if err != nil || int64(len(dictionary)) < size {
		return header{}, input.Damage("NumPy", cmp.Or(err, io.ErrUnexpectedEOF))
	}
	return parseHeader(dictionary)
}

func parseHeader(dictionary []byte) (header, error) {
	descr, fortran, shape := descrKey.FindSubmatch(dictionary), fortranKey.FindSubmatch(dictionary), shapeKey.FindSubmatch(dictionary)
	if descr == nil || fortran == nil || shape == nil {
		return header{}, input.Malformed("the .npy header %s does not give descr, fortran_order and shape", text.Quote(dictionary))
	}
	h := header{descr: string(descr[1]) + string(descr[2]), fortran: string(fortran[1]) == "True", count: 1}
	var err error
	if h.shape, err = text.Integers(digits.FindAll(shape[1], -1)); err != nil {
		return header{}, err
	}
	for _, n := range h.shape {
		if n > 0 && h.count > math.MaxInt/16/n {
			return header{}, input.Malformed("the header claims %s numbers, more than any file holds", input.Shape(h.shape))
		}
		h.count *= n
	}
	return h, nil
}

// kind returns the type's letter.
func (h header) kind() string {
	name := strings.TrimLeft(h.descr, "<>|=")
	return name[:min(len(name), 1)]
}

func (h header) isComplex() bool { return h.kind() == "c" }

// scalar returns the type of a number, or of each part of a complex one.
func (h header) scalar() (input.Scalar, error) {
	if match := numberType.FindStringSubmatch(h.descr); match != nil {
		size, _ := strconv.Atoi(match[2][1:])
		s := input.Scalar{Class: input.Unsigned, Size: size, BigEndian: match[1] == ">"}
		switch h.kind() {
		case "c":
			s.Class, s.Size = input.Float, size/2
		case "f":
			s.Class = input.Float
		case "i":
			s.Class = input.Signed
		}
		return s, nil
	}
	switch h.kind() {
	case "c":
		return input.Scalar{}, input.Unsupported("the array's complex type %s is not supported: save it with astype(complex)", strconv.Quote(h.descr))
	case "O":
		return input.Scalar{}, input.Unsupported("the array holds pickled Python objects, which are never loaded: save a numeric array, or a sparse matrix with scipy.sparse.save_npz")
	case "[":
		return input.Scalar{}, input.Unsupported("the array holds structured records: save one numeric field")
	}
	return input.Scalar{}, input.Unsupported("the array's type %s is not supported: save it with astype(float)", strconv.Quote(h.descr))
}

// describe returns the array's size and kind, and whether it holds numbers.
func (h header) describe() (string, input.Role) {
	shape := input.Shape(h.shape)
	if len(h.shape) == 1 {
		shape += " x 1"
	}
	switch h.kind() {
	case "f", "i", "u", "b":
		return shape + " dense", input.Candidate
	case "c":
		return shape + " complex", input.Candidate
	case "S", "U":
		return "text", input.Other
	}
	return "not numeric", input.Other
}
