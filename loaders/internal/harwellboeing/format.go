package harwellboeing

import (
	"bytes"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/istiefel/istiefel/loaders/internal/input"
	"github.com/istiefel/istiefel/loaders/internal/text"
)

// format is a Fortran format of one repeated field, as (16I5) or (1P,4D20.12).
type format struct {
	source         string
	perLine, width int
	skip           int // columns that nX skips before each field
	decimals       int // implied in a value that has no point
	exponential    bool
	scale          int // k of kP, which divides a value that has no exponent by 10^k
}

// descriptor matches a format without its blanks and parentheses.
var descriptor = regexp.MustCompile(`^(?:([+-]?\d{1,2})P,?)?(\d{0,4})(?:\((?:(\d{1,2})X,)?(?:([+-]?\d{1,2})P,?)?)?(I|ES|EN|E|D|F|G)(\d{1,3})(?:\.(\d{1,3}))?(?:E\d)?\)?$`)

func parseFormat(source string) (format, error) {
	inner := strings.ToUpper(strings.Join(strings.Fields(source[1:len(source)-1]), ""))
	match := descriptor.FindStringSubmatch(inner)
	if match == nil {
		return format{}, input.Unsupported("the Fortran format %s is not supported: it must repeat one I, E, D, F or G field", text.Quote([]byte(source)))
	}
	number := func(group int) int {
		n, _ := strconv.Atoi(match[group]) // An absent number is 0.
		return n
	}
	f := format{source: source, scale: number(1) + number(4), perLine: max(number(2), 1), skip: number(3), width: number(3) + number(6)}
	if match[5] != "I" {
		f.decimals, f.exponential = number(7), match[5] != "F"
	}
	if f.width == f.skip {
		return format{}, input.Malformed("the Fortran format %s has fields of no width", source)
	}
	return f, nil
}

// splitFormats returns the parenthesized groups of a line.
func splitFormats(line []byte) []string {
	var groups []string
	depth, start := 0, 0
	for p, c := range line {
		switch {
		case c == '(':
			if depth++; depth == 1 {
				start = p
			}
		case c == ')' && depth > 0:
			if depth--; depth == 0 {
				groups = append(groups, string(line[start:p+1]))
			}
		}
	}
	return groups
}

// cut returns the count fields of a line that keeps to the format's columns,
// and false for any other. Like Fortran, it ignores what follows them, where
// the original collection has card numbers and leftovers of earlier lines.
func (f format) cut(fields [][]byte, line []byte, count int) ([][]byte, bool) {
	if end := count * f.width; len(line) < end || count < f.perLine && len(line) > end && line[end] != ' ' {
		return fields, false
	}
	for i := range count {
		field := bytes.TrimLeft(line[i*f.width+f.skip:(i+1)*f.width], " ")
		if len(field) == 0 || field[len(field)-1] <= ' ' {
			return fields, false
		}
		fields = append(fields, field)
	}
	return fields, true
}

// cutPadded is cut for a line in which blanks may follow a number within its
// field, as Fortran allows. An editor may have dropped those of the last.
func (f format) cutPadded(line []byte, count int) ([][]byte, bool) {
	if end := count * f.width; len(line) <= end-f.width+f.skip || count < f.perLine && len(line) > end && line[end] != ' ' {
		return nil, false
	}
	fields := make([][]byte, count)
	for i := range fields {
		if fields[i] = bytes.Trim(line[i*f.width+f.skip:min((i+1)*f.width, len(line))], " "); len(fields[i]) == 0 {
			return nil, false
		}
	}
	return fields, true
}

// fortranReal matches a value whose exponent may lack its letter, or have a
// blank for its sign.
var fortranReal = regexp.MustCompile(`^([+-]?(?:\d+\.?\d*|\.\d+))(?:[EeDdQq] ?([+-]? ?\d{1,5})|([+-]\d{1,5}))?$`)

// value reads a field as Fortran's formatted input does.
func (f format) value(field []byte) (float64, error) {
	point := bytes.IndexByte(field, '.') >= 0
	if (point || f.decimals == 0) && (f.scale == 0 || bytes.ContainsAny(field, "EeDd")) {
		if v, end, ok := text.ScanFloat(field, 0); ok && end == len(field) {
			return v, nil
		}
	}
	match := fortranReal.FindSubmatch(field)
	if match == nil {
		return text.Float(field)
	}
	exponent := -f.scale
	if written := strings.ReplaceAll(string(match[2])+string(match[3]), " ", ""); written != "" {
		exponent, _ = strconv.Atoi(written) // The pattern admits only a short integer.
	}
	if !point && f.decimals > 0 && bytes.ContainsAny(match[1], "123456789") {
		// No Fortran program writes such a field, and other programs mean it as it stands.
		if f.exponential {
			return 0, input.Malformed("%s has no decimal point, so by the format %s its last %d digits are decimals: write the point", text.Quote(field), f.source, f.decimals)
		}
		exponent -= f.decimals
	}
	return text.Float(fmt.Appendf(nil, "%se%d", match[1], exponent))
}
