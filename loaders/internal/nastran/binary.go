package nastran

import (
	"encoding/binary"
	"io"
	"strings"

	"github.com/istiefel/istiefel/loaders/internal/input"
)

// A binary file consists of Fortran records, each with its length in bytes before
// and after it. A header's record has four integers and two words of name.
const (
	markerSize  = 4
	headerWords = 6
)

// binaryRecords reads a binary OUTPUT4 file.
type binaryRecords struct {
	in *input.Reader
	// word is the type of an integer, and real that of the current matrix's numbers.
	word, real input.Scalar
	// length is that of the current record, and record what is left of it.
	length int
	record io.LimitedReader
}

// binaryLayout finds the byte order and the word from the markers around the first header.
func binaryLayout(head []byte) (*binaryRecords, bool) {
	for _, order := range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
		for _, size := range []int{4, 8} {
			length := headerWords * size
			if len(head) >= length+2*markerSize && order.Uint32(head) == uint32(length) && order.Uint32(head[markerSize+length:]) == uint32(length) {
				return &binaryRecords{word: input.Scalar{Class: input.Signed, Size: size, BigEndian: order == binary.BigEndian}}, true
			}
		}
	}
	return nil, false
}

// IsBinaryOutput4 reports whether a file that starts with head is a binary OUTPUT4
// file. Other programs write Fortran records of that length too, so the first
// must also hold a form, a type and a name.
func IsBinaryOutput4(head []byte) bool {
	b, ok := binaryLayout(head)
	if !ok {
		return false
	}
	size, low := b.word.Size, 0
	if b.word.BigEndian {
		low = size - 1
	}
	form, numberType, initial := head[markerSize+2*size+low], head[markerSize+3*size+low], head[markerSize+4*size]
	return form > 0 && numberType > 0 && numberType <= typeComplexDouble && initial >= ' ' && initial <= '~'
}

func (b *binaryRecords) marker() (int, error) {
	length, err := input.ReadArray[int](b.in, b.in, input.Scalar{Class: input.Signed, Size: markerSize, BigEndian: b.word.BigEndian}, 1)
	if err != nil {
		return 0, err
	}
	return length[0], nil
}

// begin starts a record, and reads the integers with which it starts.
func (b *binaryRecords) begin(count int) (_ []int, err error) {
	if b.length, err = b.marker(); err != nil {
		return nil, err
	}
	if b.length < count*b.word.Size {
		return nil, input.Malformed("an OUTPUT4 record has the impossible length %d", b.length)
	}
	b.record = io.LimitedReader{R: b.in, N: int64(b.length)}
	return b.integers(count)
}

func (b *binaryRecords) header() (header, error) {
	if _, err := b.in.Peek(1); err != nil {
		return header{}, err
	}
	words, err := b.begin(4)
	if err != nil {
		return header{}, err
	}
	name := make([]byte, 2*b.word.Size)
	if _, err := io.ReadFull(&b.record, name); err != nil {
		return header{}, input.Damage("OUTPUT4", err)
	}
	h := header{strings.NewReplacer(" ", "", "\x00", "").Replace(string(name)), words[0], words[1], words[2], words[3]}
	// A single takes one word, be that of 64 bits.
	b.real = input.Scalar{Class: input.Float, Size: b.word.Size, BigEndian: b.word.BigEndian}
	if h.numberType%2 == 0 {
		b.real.Size = 8
	}
	return h, b.endColumn(false)
}

func (b *binaryRecords) column() (col, row, size int, err error) {
	words, err := b.begin(3)
	if err != nil {
		return 0, 0, 0, err
	}
	return words[0], words[1], words[2], nil
}

func (b *binaryRecords) integers(count int) ([]int, error) {
	return input.ReadArray[int](b.in, &b.record, b.word, count)
}

func (b *binaryRecords) reals(words int) ([]float64, error) {
	if int64(words) > b.record.N/int64(b.word.Size) {
		return nil, input.Malformed("an OUTPUT4 record of %d bytes claims %d words", b.length, words)
	}
	return input.ReadArray[float64](b.in, &b.record, b.real, words*b.word.Size/b.real.Size)
}

func (b *binaryRecords) endColumn(last bool) error {
	if last {
		if _, err := io.Copy(io.Discard, &b.record); err != nil {
			return err
		}
	}
	length, err := b.marker()
	if err == nil && (length != b.length || b.record.N != 0) {
		err = input.Malformed("an OUTPUT4 record does not end after the %d bytes that it declares: the file is damaged", b.length)
	}
	return err
}

func (b *binaryRecords) place(err error) error { return err }
