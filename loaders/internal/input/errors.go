// Package input holds what every matrix reader shares: errors that give file,
// line and cause, the limits, a stream that enforces them, binary arrays, and
// the choice among a file's variables.
package input

import (
	"errors"
	"fmt"

	"github.com/istiefel/istiefel/linop"
)

// The kinds of fault.
var (
	ErrMalformed   = errors.New("damaged or ambiguous file")
	ErrUnsupported = errors.New("unsupported kind of file or data")
	ErrLimit       = errors.New("limit exceeded")
)

// Error is a failure to read a matrix.
type Error struct {
	// File is the file's name, if it is known.
	File string
	// Variable is the variable or archive member, if the fault lies in one.
	Variable string
	// Line counts from 1. It is 0 if no line is at fault.
	Line int
	// Err is the cause.
	Err error
}

// Error gives the place, then the cause.
func (e *Error) Error() string {
	place := e.File
	if place != "" && e.Variable != "" {
		place += ":"
	}
	place += e.Variable
	if e.Line > 0 {
		if place != "" {
			place += ", "
		}
		place += fmt.Sprintf("line %d", e.Line)
	}
	if place == "" {
		return e.Err.Error()
	}
	return place + ": " + e.Err.Error()
}

// Unwrap returns the cause.
func (e *Error) Unwrap() error { return e.Err }

// Locate returns err as a new *Error whose place the caller may fill in.
func Locate(err error) *Error {
	if e := (*Error)(nil); errors.As(err, &e) {
		return new(*e)
	}
	return &Error{Err: err}
}

// AtLine places err on a line, unless it is nil or has one.
func AtLine(line int, err error) error {
	if err == nil {
		return nil
	}
	e := Locate(err)
	if e.Line == 0 {
		e.Line = line
	}
	return e
}

// InVariable places err in a variable, unless it is nil.
func InVariable(name string, err error) error {
	if err == nil {
		return nil
	}
	e := Locate(err)
	e.Variable = printable(name)
	return e
}

// fault is a message that matches its kind without repeating the kind's text.
type fault struct {
	kind    error
	message string
}

func (f *fault) Error() string { return f.message }
func (f *fault) Unwrap() error { return f.kind }

// Malformed returns an error that matches ErrMalformed.
func Malformed(format string, args ...any) error {
	return &fault{ErrMalformed, fmt.Sprintf(format, args...)}
}

// Unsupported returns an error that matches ErrUnsupported.
func Unsupported(format string, args ...any) error {
	return &fault{ErrUnsupported, fmt.Sprintf(format, args...)}
}

// Complex refuses complex data in a format from which only real data are read.
func Complex() error {
	return Unsupported("complex data are not supported in this form: save them as complex Matrix Market, .npy, .npz or .mat")
}

// NonFinite refuses the value, which is a NaN or an infinity.
func NonFinite(value string) error {
	return &fault{linop.ErrNonFinite, "non-finite value " + value + ": a matrix cannot hold NaN or infinity"}
}

// NonFiniteAt refuses entry (i, j), counted from 0.
func NonFiniteAt(i, j int, v float64) error {
	return NonFinite(fmt.Sprintf("%v in row %d, column %d (counted from 1)", v, i+1, j+1))
}
