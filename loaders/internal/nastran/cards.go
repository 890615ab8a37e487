package nastran

import (
	"bytes"
	"regexp"
	"slices"

	"github.com/istiefel/istiefel/loaders/internal/input"
	"github.com/istiefel/istiefel/loaders/internal/text"
)

// A line of bulk data has a keyword or a continuation mark in its first 8 columns,
// and then, up to column 72, eight small fields or four large ones.
const (
	smallField = 8
	dataEnd    = 72
	groupSize  = 4
)

var (
	// matrixCard matches any card with large fields, or a header with small ones.
	matrixCard = regexp.MustCompile(`(?i)^DMIG?(\*[ \t,]+[A-Z]\w*[ \t,]+\d|[ \t,]+[A-Z]\w{0,7}[ \t,]*0[ \t,]+\d[ \t,]+\d\b)`)
	bulkStart  = regexp.MustCompile(`(?i)^BEGIN +(BULK|SUPER)\b`)
	gridCard   = regexp.MustCompile(`^GRID\*?[ \t,]+\d+[ \t,].*\.`)
)

// IsBulkData reports whether text that starts with head is Nastran's bulk data. In a
// punch file the first matrix may come long after the grid points.
func IsBulkData(head []byte) bool {
	grids := 0
	for line := range bytes.Lines(head) {
		if line[0] < 'A' {
			continue
		}
		if gridCard.Match(line) {
			grids++
		}
		if grids > 1 || bulkStart.Match(line) || matrixCard.Match(line) {
			return true
		}
	}
	return false
}

// splitCard returns a line's keyword in upper case, which is "" if the line
// continues a card, and its fields in whole groups. A comment has no fields.
func splitCard(line []byte) (keyword string, fields [][]byte) {
	line, _, _ = bytes.Cut(line, []byte{'$'})
	if len(text.Trim(line)) == 0 {
		return "", nil
	}
	free := bytes.IndexByte(line[:min(len(line), dataEnd)], ',') >= 0
	var first []byte
	if free {
		fields = bytes.Split(line, []byte{','})
		first, fields = text.Trim(fields[0]), fields[1:]
	} else {
		line = expandTabs(line)
		first = text.Trim(line[:min(len(line), smallField)])
	}
	count := 2 * groupSize
	if bytes.HasPrefix(first, []byte{'*'}) || bytes.HasSuffix(first, []byte{'*'}) {
		count = groupSize
	}
	if !free {
		fields = columns(line[min(len(line), smallField):min(len(line), dataEnd)], (dataEnd-smallField)/count)
	} else if len(fields) == count+1 {
		fields = fields[:count] // The last is a continuation mark.
	}
	for i := range fields {
		fields[i] = text.Trim(fields[i])
	}
	for len(fields) == 0 || len(fields)%count != 0 {
		fields = append(fields, nil)
	}
	if len(first) == 0 || first[0] == '+' || first[0] == '*' {
		return "", fields
	}
	return string(bytes.ToUpper(bytes.TrimRight(first, "* "))), fields
}

// expandTabs moves what follows a tab to the next small field.
func expandTabs(line []byte) []byte {
	if bytes.IndexByte(line, '\t') < 0 {
		return line
	}
	var out []byte
	for _, c := range line {
		if len(out) >= dataEnd {
			break
		} else if c == '\t' {
			out = append(out, bytes.Repeat([]byte{' '}, smallField-len(out)%smallField)...)
		} else {
			out = append(out, c)
		}
	}
	return out
}

func isBlank(fields [][]byte) bool {
	return !slices.ContainsFunc(fields, func(field []byte) bool { return len(field) > 0 })
}

// shortExponent matches a number whose exponent has no letter, as 2.5+10.
var shortExponent = regexp.MustCompile(`^([+-]?\d*\.\d*)([+-]\d+)$`)

func parseReal(field []byte) (float64, error) {
	if v, end, ok := text.ScanFloat(field, 0); ok && end == len(field) {
		return v, nil
	}
	if len(field) == 0 {
		return 0, input.Malformed("the entry has no value: the file is truncated, or a field is out of its columns")
	}
	return text.Float(shortExponent.ReplaceAll(field, []byte("${1}e$2")))
}
