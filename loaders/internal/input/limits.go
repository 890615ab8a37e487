package input

import (
	"cmp"
	"fmt"
	"math"

	"github.com/istiefel/istiefel/internal/memory"
)

// Limits bounds what a file may ask for. A field that is 0 takes its default.
type Limits struct {
	// Rows bounds the rows, and the columns. The default is 2³⁰.
	Rows int64
	// Entries bounds the entries that the file stores. The default is 2³⁵.
	Entries int64
	// EmptyRows bounds how far the rows, or the columns, may outnumber the
	// entries, since they take memory but no room in the file. The default is 2²⁴.
	EmptyRows int64
	// LineLength bounds the bytes in a line of text. The default is 2²⁴.
	LineLength int64
	// Nesting bounds the layers of compression, archives and structs. The default is 16.
	Nesting int64
	// Decompressed bounds the bytes that all decompression yields. The default is 2⁴⁰.
	Decompressed int64
	// Memory bounds the bytes that reading is estimated to need. The default is
	// the memory that the process may use.
	Memory int64
}

// WithDefaults returns l with its zero fields filled in.
func (l Limits) WithDefaults() Limits {
	l.Rows = min(cmp.Or(l.Rows, 1<<30), math.MaxInt32)
	l.Entries = cmp.Or(l.Entries, 1<<35)
	l.EmptyRows = cmp.Or(l.EmptyRows, 1<<24)
	l.LineLength = cmp.Or(l.LineLength, 1<<24)
	l.Nesting = cmp.Or(l.Nesting, 16)
	l.Decompressed = cmp.Or(l.Decompressed, 1<<40)
	l.Memory = cmp.Or(l.Memory, memory.Limit())
	return l
}

// LimitError reports a file that asks for more than a limit allows.
type LimitError struct {
	// Limit is the name of the field of Limits.
	Limit string
	// Value is that field's value.
	Value int64
	// What says what the file asks for.
	What string
}

// Error gives the demand and the limit.
func (e *LimitError) Error() string {
	return fmt.Sprintf("%s: over the %s limit of %d", e.What, e.Limit, e.Value)
}

// Unwrap returns ErrLimit.
func (e *LimitError) Unwrap() error { return ErrLimit }

// Reading a sparse matrix holds each entry as a triplet and again in its row.
const (
	bytesPerSparseEntry = 28
	bytesPerNumber      = 8
)

// CheckSparse admits a sparse matrix with so many stored entries.
func CheckSparse(l Limits, rows, cols, entries int) error {
	return CheckSparseParts(l, rows, cols, entries, 1)
}

// CheckSparseParts is CheckSparse for a matrix of 1 part, or of 2 if it is complex.
func CheckSparseParts(l Limits, rows, cols, entries, parts int) error {
	if err := checkSize(l, rows, cols, float64(entries)); err != nil {
		return err
	}
	// An entry of a symmetric file can fill two rows.
	if int64(max(rows, cols))-2*int64(entries) > l.EmptyRows {
		return &LimitError{"EmptyRows", l.EmptyRows, fmt.Sprintf("a %d x %d matrix with only %d entries", rows, cols, entries)}
	}
	return CheckMemory(l, float64(parts)*(bytesPerSparseEntry*float64(entries)+bytesPerNumber*(float64(rows)+float64(cols))))
}

// CheckDense admits a dense matrix.
func CheckDense(l Limits, rows, cols int) error { return CheckDenseParts(l, rows, cols, 1) }

// CheckDenseParts is CheckDense for a matrix of 1 part, or of 2 if it is complex.
func CheckDenseParts(l Limits, rows, cols, parts int) error {
	if rows == 0 || cols == 0 {
		return CheckSparseParts(l, rows, cols, 0, parts)
	}
	entries := float64(rows) * float64(cols)
	if err := checkSize(l, rows, cols, entries); err != nil {
		return err
	}
	return CheckMemory(l, float64(parts)*2*bytesPerNumber*entries)
}

func checkSize(l Limits, rows, cols int, entries float64) error {
	switch {
	case rows < 0 || cols < 0 || entries < 0:
		return Malformed("a size is negative: %d x %d with %.0f entries", rows, cols, entries)
	case int64(max(rows, cols)) > l.Rows:
		return &LimitError{"Rows", l.Rows, fmt.Sprintf("a %d x %d matrix", rows, cols)}
	case entries > float64(l.Entries):
		return &LimitError{"Entries", l.Entries, fmt.Sprintf("%.0f entries", entries)}
	}
	return nil
}

// CheckMemory admits a need for so many bytes.
func CheckMemory(l Limits, bytes float64) error {
	if bytes > float64(l.Memory) {
		return &LimitError{"Memory", l.Memory, fmt.Sprintf("reading needs about %.0f bytes", bytes)}
	}
	return nil
}

// CheckNesting admits so many layers.
func CheckNesting(l Limits, depth int) error {
	if int64(depth) > l.Nesting {
		return &LimitError{"Nesting", l.Nesting, fmt.Sprintf("%d layers of compression, archives or structs", depth)}
	}
	return nil
}
