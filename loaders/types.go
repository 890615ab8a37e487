package loaders

import "github.com/istiefel/istiefel/loaders/internal/input"

// Limits bounds what a file may ask for. Its fields are int64, and one that is 0
// takes its default:
//
//	Rows          2³⁰  rows, and columns
//	Entries       2³⁵  entries that the file stores
//	EmptyRows     2²⁴  rows or columns beyond twice the entries
//	LineLength    2²⁴  bytes in a line of text
//	Nesting       16   layers of compression, archives and structs
//	Decompressed  2⁴⁰  bytes that all decompression yields
//	Memory        all  bytes that reading is estimated to need
//
// All memory is the least of the machine's (taken as 16 GiB outside Linux), the
// control group's limit, what ulimit -v and -d leave, and GOMEMLIMIT.
type Limits = input.Limits

// Need is what the caller knows of a matrix before it is read. Plain text does
// not say whether it is a table or a list of entries, so the need decides.
type Need = input.Need

const (
	// AnyMatrix leaves every table a table.
	AnyMatrix = input.AnyMatrix
	// SquareMatrix reads a table that is not square as a list of entries, if its
	// rows can be "i j value" or Abaqus's "node, dof, node, dof, value".
	SquareMatrix = input.SquareMatrix
	// SymmetricMatrix does so too, and mirrors a list, or a PETSc matrix, that has
	// only one triangle. It also takes a 3 x 3 or 5 x 5 table for a list if it
	// looks like one and is not symmetric. Neither need is checked.
	SymmetricMatrix = input.SymmetricMatrix
)

// Error is a failure to read a matrix. It has the File, the Variable or archive
// member if the fault lies in one, the Line (0 if none is at fault) and the
// cause, Err.
//
// The cause matches ErrMalformed, ErrUnsupported, ErrLimit or linop.ErrNonFinite,
// or it is a *VariableError, or an error of the context, the system or the download.
type Error = input.Error

// LimitError is the cause that matches ErrLimit. It has the name of the field of
// Limits as Limit, that field's Value, and What the file asks for.
type LimitError = input.LimitError

// Variable is one of the things that a file holds. It has a Name, which follows
// the colon in FILE:variable, and a Description such as "3 x 5 sparse".
type Variable = input.Variable

// VariableError reports that one of a file's variables must be named. It has
// the Name asked for, the number of Matches, and the file's Variables.
type VariableError = input.VariableError

var (
	// ErrMalformed matches the error for a damaged or ambiguous file.
	ErrMalformed = input.ErrMalformed
	// ErrUnsupported matches the error for a sound file that is not read or
	// written, such as HDF5, or complex data where real data are needed.
	ErrUnsupported = input.ErrUnsupported
	// ErrLimit matches the error for a file that exceeds the Limits.
	ErrLimit = input.ErrLimit
)
