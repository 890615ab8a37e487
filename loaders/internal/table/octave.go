package table

import (
	"bytes"
	"regexp"
	"strconv"

	"github.com/istiefel/istiefel/loaders/internal/input"
	"github.com/istiefel/istiefel/loaders/internal/text"
)

// octave follows the comments of Octave's text format, which is a table only if
// it holds one full, real matrix.
type octave struct {
	named, typed bool
	// size has the rows and columns that the comments declare, and line where they do.
	size [2]int
	line int
}

var (
	octaveField = regexp.MustCompile(`^[#%] (name|type|ndims|rows|columns): (.*)`)
	// The types whose lines are, and are not, the rows of a matrix.
	octaveTable = regexp.MustCompile(`^(global )?((float|bool|u?int\d+) )?(matrix|scalar|bool)$`)
	octaveOther = regexp.MustCompile(`^(global )?(sparse|(float )?diagonal|permutation|.*complex|.*range|.*struct|cell|(sq_|null_)*string|function handle|class|object)`)
)

func refuseOctave(what string) error {
	return input.Unsupported("this is Octave's own text format with %s, which is not supported: save it with -v7", what)
}

// observe takes a line above the first row.
func (o *octave) observe(line []byte, number int) error {
	field := octaveField.FindSubmatch(text.Trim(line))
	if field == nil {
		return nil
	}
	switch key, value := string(field[1]), field[2]; {
	case key == "name":
		o.named = true
	case !o.named:
	case key == "type" && o.typed:
		return refuseOctave("several variables")
	case key == "type" && octaveOther.Match(value):
		return refuseOctave("a variable of the type " + text.Quote(value))
	case key == "type":
		o.typed = octaveTable.Match(value)
	case key == "ndims":
		return refuseOctave("an array that is listed column by column")
	case key == "rows" && o.typed:
		o.size[0], _ = strconv.Atoi(string(value)) // 0 is not checked.
		o.line = number
	case key == "columns" && o.typed:
		o.size[1], _ = strconv.Atoi(string(value))
	}
	return nil
}

// checkSize refuses a table that is not of the declared size.
func (o *octave) checkSize(rows, cols int) error {
	if min(o.size[0], o.size[1]) <= 0 || o.size == [2]int{rows, cols} {
		return nil
	}
	return input.AtLine(o.line, input.Malformed("Octave's header declares %d x %d numbers, but the table has %d x %d: it is truncated, or the header is out of date", o.size[0], o.size[1], rows, cols))
}

// checkInterruption refuses a comment below the first row that starts another matrix.
func checkInterruption(line []byte) error {
	if line = text.Trim(line); len(line) == 0 {
		return nil
	}
	if field := octaveField.FindSubmatch(line); field != nil && bytes.Equal(field[1], []byte("type")) && (octaveTable.Match(field[2]) || octaveOther.Match(field[2])) {
		return refuseOctave("several variables")
	}
	if _, ok := text.Banner(line); ok {
		return input.Malformed("a Matrix Market banner follows rows of numbers: the file seems to hold several matrices, so give each a file of its own")
	}
	return nil
}
