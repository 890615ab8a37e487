package nastran

import (
	"bytes"
	"errors"
	"io"
	"regexp"
	"strconv"

	"github.com/istiefel/istiefel/loaders/internal/input"
	"github.com/istiefel/istiefel/loaders/internal/text"
)

// integerWidth is the columns of an integer. A header that ends in |I16 gives its sizes twice as many.
const integerWidth = 8

// textHeader matches columns, rows, form and type, a name, and perhaps a format such as 1P,3E23.16.
var textHeader = regexp.MustCompile(`(?i)^([ \d]{16}[ \d-]{16}|[ \d]{8}[ \d-]{8})( {6}[ \d]\d) {7}([1-4])(.{0,8}?) *(?:\(?(?:1P,?)?([1-9]\d?)[ED]([1-9]\d?)\.\d+\)?)?(?:\|I16)?\s*$`)

// IsTextOutput4 reports whether text that starts with head is an OUTPUT4 file.
// Without a name or a format, its header would be a row of a table.
func IsTextOutput4(head []byte) bool {
	line, _, _ := bytes.Cut(bytes.TrimLeft(head, "\r\n"), []byte{'\n'})
	const longestHeader = 160
	match := textHeader.FindSubmatch(line[:min(len(line), longestHeader)])
	return match != nil && (match[5] != nil || len(match[4]) > 0 && match[4][0] >= 'A')
}

// textRecords reads a formatted OUTPUT4 file.
type textRecords struct {
	lines *text.Lines
	// The current matrix has perLine numbers of width columns, each of which counts as so many words.
	perLine, width, words int
	size                  int // of the current record
}

// next returns the next line that is not blank.
func (t *textRecords) next() ([]byte, error) {
	for {
		if line, err := t.lines.Next(); err != nil || len(text.Trim(line)) > 0 {
			return line, err
		}
	}
}

// needed is next within a matrix.
func (t *textRecords) needed() ([]byte, error) {
	line, err := t.next()
	if errors.Is(err, io.EOF) {
		err = input.Malformed("the file ends before the record that closes the matrix: it is truncated")
	}
	return line, err
}

func (t *textRecords) header() (header, error) {
	line, err := t.next()
	if err != nil {
		return header{}, err
	}
	match := textHeader.FindSubmatch(line)
	if match == nil {
		return header{}, input.Malformed("%s is not the header of an OUTPUT4 matrix", text.Quote(line))
	}
	half := len(match[1]) / 2
	words, err := text.Integers([][]byte{text.Trim(match[1][:half]), text.Trim(match[1][half:]), text.Trim(match[2]), match[3]})
	if err != nil {
		return header{}, err
	}
	// A header without a format means 5E16.9.
	t.perLine, t.width, t.words = 5, 16, 2-words[3]%2
	if match[5] != nil {
		t.perLine, _ = strconv.Atoi(string(match[5])) // The pattern admits only two digits.
		t.width, _ = strconv.Atoi(string(match[6]))
	}
	return header{string(text.Trim(match[4])), words[0], words[1], words[2], words[3]}, nil
}

func (t *textRecords) column() (col, row, size int, err error) {
	words, err := t.integers(3)
	if err != nil {
		return 0, 0, 0, err
	}
	// Unlike a record of strings, a plain one counts numbers.
	if t.size = words[2]; words[1] > 0 {
		t.size *= t.words
	}
	return words[0], words[1], t.size, nil
}

func (t *textRecords) integers(count int) ([]int, error) {
	line, err := t.needed()
	if err != nil {
		return nil, err
	}
	fields := bytes.Fields(line)
	if len(fields) != count {
		if fields = columns(line, integerWidth); len(fields) != count {
			return nil, input.Malformed("%s should be the %d integers that start a record or a string", text.Quote(line), count)
		}
	}
	return text.Integers(fields)
}

// columns cuts a line into fields of the given width, without their blanks.
func columns(line []byte, width int) (fields [][]byte) {
	for line = bytes.TrimRight(line, " \t\r\x1a"); len(line) > 0; line = line[min(width, len(line)):] {
		fields = append(fields, bytes.TrimSpace(line[:min(width, len(line))]))
	}
	return fields
}

func (t *textRecords) reals(words int) (values []float64, err error) {
	for count := words / t.words; len(values) < count; {
		line, err := t.needed()
		if err != nil {
			return nil, err
		}
		want := min(t.perLine, count-len(values))
		fields := bytes.Fields(line)
		if len(fields) != want {
			if fields = columns(line, t.width); len(fields) != want {
				return nil, input.Malformed("the line does not hold the %d numbers of %d columns that the header and the record call for", want, t.width)
			}
		}
		for _, field := range fields {
			v, err := text.Float(field)
			if err != nil {
				return nil, err
			}
			values = append(values, v)
		}
	}
	return values, nil
}

// endColumn passes over the one line of numbers in the last record, whatever size that declares.
func (t *textRecords) endColumn(last bool) (err error) {
	if last && t.size > 0 {
		_, err = t.needed()
	}
	return err
}

func (t *textRecords) place(err error) error { return t.lines.Here(err) }
