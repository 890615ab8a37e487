// Package matlab reads matrices from MATLAB's .mat files of versions 4 to 7,
// as MATLAB, Octave and SciPy write them, and writes version 5.
package matlab

import (
	"context"
	"encoding/binary"
	"io"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/loaders/internal/assemble"
	"github.com/istiefel/istiefel/loaders/internal/input"
)

// IsMAT reports whether a file that starts with head is a MAT-file of any version.
func IsMAT(head []byte) bool {
	_, level4 := parseLevel4(head)
	_, level5 := level5Order(head)
	return level4 || level5
}

// Read reads the named variable: a sparse one as a *sparsemat.CSR and a full
// one as a *mat.Dense. A struct's field is named as Problem.A. Without a name
// it reads the SuiteSparse collection's Problem.A, or the only numeric variable.
func Read(ctx context.Context, r io.Reader, variable string, limits input.Limits) (input.Contents, error) {
	in, chooser := input.NewReader(ctx, r, limits), input.NewChooser(variable)
	var err error
	if _, ok := parseLevel4(in.Head()); ok {
		err = readLevel4(ctx, in, chooser)
	} else {
		err = readLevel5(ctx, in, chooser)
	}
	if err != nil {
		return input.Contents{}, input.Damage("MAT-file", err)
	}
	return chooser.Result()
}

// byteOrder is a file's byte order.
type byteOrder struct{ big bool }

func (o byteOrder) uint32(b []byte) uint32 {
	if o.big {
		return binary.BigEndian.Uint32(b)
	}
	return binary.LittleEndian.Uint32(b)
}

func (o byteOrder) scalar(class input.Class, size int) input.Scalar {
	return input.Scalar{Class: class, Size: size, BigEndian: o.big}
}

// readFull reads one of the parts of a full matrix, which is stored column by column.
func readFull(in *input.Reader, r io.Reader, s input.Scalar, rows, cols, parts int) (mat.Matrix, error) {
	if err := input.CheckDenseParts(in.Limits, rows, cols, parts); err != nil {
		return nil, err
	}
	values, err := input.ReadArray[float64](in, r, s, rows*cols)
	if err != nil {
		return nil, err
	}
	return assemble.ColumnMajor(rows, cols, values)
}

// refuse returns a reader of a variable that cannot be a matrix.
func refuse(err error) func() (mat.Matrix, error) {
	return func() (mat.Matrix, error) { return nil, err }
}

// skip reads what is left of a part whose length the file gave.
func skip(part *io.LimitedReader) error {
	if _, err := io.Copy(io.Discard, part); err != nil {
		return err
	}
	if part.N > 0 {
		return io.ErrUnexpectedEOF
	}
	return nil
}

// atEnd reports whether nothing more can be read, and why if that is a failure.
func atEnd(in *input.Reader) (bool, error) {
	if _, err := in.Peek(1); err != nil {
		return true, in.Failure()
	}
	return false, nil
}
