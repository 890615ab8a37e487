// Package petsc reads the matrices and vectors that PETSc's binary viewer writes.
//
// A file is a run of big-endian objects, each of which starts with its class.
// It does not record the type of its numbers, so a wrong one shows only in that
// an object does not end where the next begins.
package petsc

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"io"
	"math"
	"strconv"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/loaders/internal/assemble"
	"github.com/istiefel/istiefel/loaders/internal/input"
)

// The classes of objects.
const (
	classVector   = 1211214
	classMatrix   = 1211216
	classIndexSet = 1211218
)

// denseEntries stands for the count of entries in a matrix that stores them all, row by row.
const denseEntries = -1

var double = input.Scalar{Class: input.Float, Size: 8, BigEndian: true}

func isClass(word uint64) bool {
	return word == classVector || word == classMatrix || word == classIndexSet
}

// indexSize returns the bytes in an integer of the object that starts with head, or 0 if none does.
func indexSize(head []byte) int {
	switch {
	case len(head) >= 4 && isClass(uint64(binary.BigEndian.Uint32(head))):
		return 4
	case len(head) >= 8 && isClass(binary.BigEndian.Uint64(head)):
		return 8
	}
	return 0
}

// IsPETSc reports whether a file that starts with head is one of PETSc's.
func IsPETSc(head []byte) bool { return indexSize(head) != 0 }

// Read reads the object whose position in the file, from 1, is the variable.
// Without one it reads the only matrix, or else the only vector. The numbers must
// be real and of double precision; the indices may have 32 or 64 bits.
func Read(ctx context.Context, r io.Reader, variable string, limits input.Limits) (input.Contents, error) {
	in, chooser := input.NewReader(ctx, r, limits), input.NewChooser(variable)
	for position := 1; ; position++ {
		head, _ := in.Peek(8)
		size := indexSize(head)
		switch {
		case size == 0 && in.Failure() != nil:
			return input.Contents{}, in.Failure()
		case len(head) == 0:
			return chooser.Result()
		case size == 0 && len(head) < 8:
			return input.Contents{}, input.Damage("PETSc", io.ErrUnexpectedEOF)
		case size == 0:
			return input.Contents{}, otherNumbers()
		}
		o := object{in: in, index: input.Scalar{Class: input.Signed, Size: size, BigEndian: true}}
		if err := o.offer(ctx, chooser, strconv.Itoa(position)); err != nil {
			return input.Contents{}, input.Damage("PETSc", err)
		}
	}
}

func otherNumbers() error {
	return input.Unsupported("the PETSc object does not end where real numbers of double precision would: " +
		"it probably holds complex data or has another precision, which is not supported, so write it from a real build of PETSc")
}

// object is a matrix, a vector or an index set.
type object struct {
	in                  *input.Reader
	index               input.Scalar
	class               int
	rows, cols, entries int
	data                *io.LimitedReader
}

func (o *object) readHeader() error {
	words, err := input.ReadArray[int](o.in, o.in, o.index, 2)
	if err != nil {
		return err
	}
	o.class, o.rows, o.cols, o.entries = words[0], words[1], 1, denseEntries
	if o.class == classMatrix {
		if words, err = input.ReadArray[int](o.in, o.in, o.index, 2); err != nil {
			return err
		}
		o.cols, o.entries = words[0], words[1]
	}
	if min(o.rows, o.cols) < 0 || o.entries < denseEntries {
		return input.Malformed("the PETSc header has a negative size: %d x %d with %d entries", o.rows, o.cols, o.entries)
	}
	return nil
}

// bytes returns the length of what follows the header.
func (o *object) bytes() float64 {
	rows, entries, index := float64(o.rows), float64(o.entries), float64(o.index.Size)
	switch {
	case o.class == classIndexSet:
		return rows * index
	case o.entries == denseEntries:
		return rows * float64(o.cols) * float64(double.Size)
	}
	return rows*index + entries*(index+float64(double.Size))
}

func (o *object) offer(ctx context.Context, chooser *input.Chooser, name string) error {
	if err := o.readHeader(); err != nil {
		return err
	}
	o.data = &io.LimitedReader{R: o.in, N: int64(min(o.bytes(), math.MaxInt64/2))}
	if left := o.in.Left(); left != input.Unknown && left < o.data.N {
		return cutShort()
	}
	shape := input.Shape([]int{o.rows, o.cols})
	description, role, read := shape+" dense", input.Candidate, o.dense
	switch {
	case o.class == classIndexSet:
		description, role = "index set", input.Other
		read = func() (mat.Matrix, error) { return nil, input.Unsupported("the object is an index set, not a matrix") }
	case o.class == classVector:
		description, role = shape+" vector", input.Fallback
	case o.entries != denseEntries:
		description, read = shape+" sparse", func() (mat.Matrix, error) { return o.sparse(ctx) }
	}
	if err := chooser.Offer(input.Variable{Name: name, Description: description}, role, read); err != nil {
		return err
	}
	if _, err := io.Copy(io.Discard, o.data); err != nil || o.data.N == 0 {
		return err
	}
	return cutShort()
}

func cutShort() error {
	return input.Malformed("the PETSc data end too early: the file is truncated, or comes from a single-precision build of PETSc, which is not supported")
}

// values reads so many doubles. Singles would end halfway, where the next object then begins.
func (o *object) values(count int) ([]float64, error) {
	values, err := input.ReadArray[float64](o.in, o.data, double, count)
	if err != nil || count < 2 {
		return values, err
	}
	var halfway []byte
	for _, v := range values[count/2 : min(count/2+2, count)] {
		halfway = binary.BigEndian.AppendUint64(halfway, math.Float64bits(v))
	}
	if indexSize(halfway[4*(count%2):]) == o.index.Size {
		return nil, otherNumbers()
	}
	return values, nil
}

func (o *object) dense() (mat.Matrix, error) {
	if err := input.CheckDense(o.in.Limits, o.rows, o.cols); err != nil {
		return nil, err
	}
	values, err := o.values(o.rows * o.cols)
	if err != nil {
		return nil, err
	}
	return assemble.RowMajor(o.rows, o.cols, values)
}

// sparse reads each row's count of entries, then the columns, from 0, and the values.
func (o *object) sparse(ctx context.Context) (mat.Matrix, error) {
	if err := input.CheckSparse(o.in.Limits, o.rows, o.cols, o.entries); err != nil {
		return nil, err
	}
	lengths, err := input.ReadArray[int32](o.in, o.data, o.index, o.rows)
	if err != nil {
		return nil, err
	}
	pointers := make([]int, o.rows+1)
	for i, length := range lengths {
		pointers[i+1] = pointers[i] + int(length)
	}
	if pointers[o.rows] != o.entries {
		return nil, input.Malformed("the rows hold %d entries, but the PETSc header declares %d", pointers[o.rows], o.entries)
	}
	col, err := input.ReadArray[int32](o.in, o.data, o.index, o.entries)
	if err != nil {
		return nil, err
	}
	row, unsorted := assemble.Expand(pointers, o.rows, o.entries)
	values, err := o.values(o.entries)
	if err := cmp.Or(unsorted, err); err != nil {
		return nil, err
	}
	symmetry := assemble.General
	if o.in.Request.Need == input.SymmetricMatrix && o.rows == o.cols && isUpperTriangle(row, col) {
		symmetry = assemble.Symmetric
		*o.in.Warnings = append(*o.in.Warnings, errors.New("only the upper triangle is stored, as PETSc writes the type sbaij: it is mirrored"))
	}
	return assemble.Matrix(assemble.Coordinates(ctx, o.rows, o.cols, symmetry, row, col, values))
}

// isUpperTriangle reports whether some entries lie above the diagonal, and none below.
func isUpperTriangle(row, col []int32) (above bool) {
	for p, i := range row {
		if i > col[p] {
			return false
		}
		above = above || i < col[p]
	}
	return above
}
