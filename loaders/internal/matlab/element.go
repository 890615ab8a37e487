package matlab

import (
	"bytes"
	"io"

	"github.com/istiefel/istiefel/loaders/internal/input"
)

// The data types of a Level 5 element.
const (
	miInt8       = 1
	miUint8      = 2
	miInt16      = 3
	miUint16     = 4
	miInt32      = 5
	miUint32     = 6
	miSingle     = 7
	miDouble     = 9
	miInt64      = 12
	miUint64     = 13
	miMatrix     = 14
	miCompressed = 15
)

// tagSize is the bytes that give an element's type and length.
const tagSize = 8

// elements is a run of Level 5 data elements, each a tag and padded data.
type elements struct {
	in    *input.Reader
	order byteOrder
	r     io.Reader // in, or the data of the enclosing element

	last    *io.LimitedReader // what is left of the last element
	padding int64
}

// element is one element's type and data.
type element struct {
	kind uint32
	data *io.LimitedReader
}

// within returns the elements that make up e.
func (s *elements) within(e element) *elements {
	return &elements{in: s.in, order: s.order, r: e.data}
}

// next skips the rest of the last element and reads the next one's tag.
func (s *elements) next() (element, error) {
	if err := s.finish(); err != nil {
		return element{}, err
	}
	var tag [tagSize]byte
	if _, err := io.ReadFull(s.r, tag[:]); err != nil {
		return element{}, input.Damage("MAT-file", err)
	}
	kind, size := s.order.uint32(tag[:]), int64(s.order.uint32(tag[4:]))
	if small := kind >> 16; small != 0 {
		// Up to four bytes of data share the tag.
		if small > 4 {
			return element{}, input.Malformed("an element's tag in the MAT-file is damaged")
		}
		return element{kind & 0xffff, &io.LimitedReader{R: bytes.NewReader(tag[4:]), N: int64(small)}}, nil
	}
	if err := s.in.Holds(int(size), "bytes", 1); err != nil {
		return element{}, err
	}
	s.last, s.padding = &io.LimitedReader{R: s.r, N: size}, -size&7
	if kind == miCompressed {
		s.padding = 0
	}
	return element{kind, s.last}, nil
}

// finish skips the rest of the last element. Some writers leave off the padding
// at the very end.
func (s *elements) finish() error {
	if s.last == nil {
		return nil
	}
	last := s.last
	s.last = nil
	if err := skip(last); err != nil {
		return input.Damage("MAT-file", err)
	}
	_, err := io.Copy(io.Discard, io.LimitReader(s.r, s.padding))
	return err
}

// scalar returns the type of a numeric element, which may be narrower than its
// array's class, and the number of values.
func (s *elements) scalar(e element) (input.Scalar, int, error) {
	var t input.Scalar
	switch e.kind {
	case miInt8, miInt16, miInt32:
		t = s.order.scalar(input.Signed, 1<<((e.kind-miInt8)/2))
	case miUint8, miUint16, miUint32:
		t = s.order.scalar(input.Unsigned, 1<<((e.kind-miUint8)/2))
	case miInt64:
		t = s.order.scalar(input.Signed, 8)
	case miUint64:
		t = s.order.scalar(input.Unsigned, 8)
	case miSingle:
		t = s.order.scalar(input.Float, 4)
	case miDouble:
		t = s.order.scalar(input.Float, 8)
	default:
		return t, 0, input.Malformed("the MAT-file has an element of type %d where numbers belong", e.kind)
	}
	return t, int(e.data.N) / t.Size, nil
}

// numbers reads the next element, which holds at most so many numbers.
func numbers[T input.Number](s *elements, most int) ([]T, error) {
	e, err := s.next()
	if err != nil {
		return nil, err
	}
	t, count, err := s.scalar(e)
	if err != nil {
		return nil, err
	}
	if count > most {
		return nil, input.Malformed("the MAT-file has %d numbers where at most %d belong", count, most)
	}
	return input.ReadArray[T](s.in, e.data, t, count)
}

// text reads the next element, which holds at most so many bytes of names.
func (s *elements) text(most int64) ([]byte, error) {
	e, err := s.next()
	if err != nil {
		return nil, err
	}
	if e.data.N > most {
		return nil, input.Malformed("the MAT-file has %d bytes where a name belongs", e.data.N)
	}
	return io.ReadAll(e.data)
}
