package matlab

import (
	"bufio"
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/loaders/internal/assemble"
	"github.com/istiefel/istiefel/loaders/internal/input"
	"github.com/istiefel/istiefel/sparsemat"
)

// maxVariableBytes is the most that MATLAB allows a variable before version 7.3.
const maxVariableBytes = math.MaxInt32

// identifier matches a variable's name, of which MATLAB keeps 63 characters.
var identifier = regexp.MustCompile(`^[A-Za-z]\w{0,62}$`)

// piece is an element to be written.
type piece struct {
	kind  uint32
	bytes int64
	write func(*bufio.Writer)
}

// Write writes m, which may be an *assemble.Complex, as the one variable of an uncompressed
// Level 5 file: sparse if m is, and otherwise full. A name that is no identifier becomes A.
func Write(w io.Writer, name string, m mat.Matrix) error {
	parts, err := assemble.StoredParts(m)
	if err != nil {
		return err
	}
	if !identifier.MatchString(name) {
		name = "A"
	}
	rows, cols := parts[0].Dims()
	flags, capacity, data := contentsOf(parts)
	if len(parts) == 2 {
		flags |= flagComplex
	}
	variable := group(append([]piece{
		vector(miUint32, []int32{flags, capacity}), vector(miInt32, []int32{int32(rows), int32(cols)}), vector(miInt8, []byte(name)),
	}, data...))
	if variable.bytes > maxVariableBytes {
		return input.Unsupported("a variable of a .mat file holds at most 2 GiB, and this one would take %.1f GiB: write .npy, .npz or .mtx",
			float64(variable.bytes)/(1<<30))
	}
	// The buffer keeps its first error for Flush.
	out := bufio.NewWriterSize(w, 1<<16)
	fmt.Fprintf(out, "%-116s%s\x00\x01IM", "MATLAB 5.0 MAT-file, written by istiefel", make([]byte, 8))
	variable.writeTagged(out)
	return out.Flush()
}

// contentsOf returns an array's class, its room for sparse entries, and the elements after its name.
func contentsOf(parts []mat.Matrix) (class, capacity int32, data []piece) {
	transposed := slices.Clone(parts)
	for p, part := range parts {
		if c, ok := part.(*sparsemat.CSR); ok {
			transposed[p] = c.Transpose()
		}
	}
	byColumn := assemble.Compress(transposed)
	if byColumn == nil {
		for _, part := range parts {
			data = append(data, columns(part))
		}
		return mxDouble, 0, data
	}
	pointers := make([]int32, len(byColumn.Pointers))
	for j, p := range byColumn.Pointers {
		pointers[j] = int32(p)
	}
	data = []piece{vector(miInt32, byColumn.Indices), vector(miInt32, pointers)}
	for _, values := range byColumn.Values {
		data = append(data, vector(miDouble, values))
	}
	// MATLAB wants room for one entry even in a matrix of zeros.
	return mxSparse, int32(max(len(byColumn.Indices), 1)), data
}

func vector[T byte | int32 | float64](kind uint32, values []T) piece {
	return piece{kind, int64(len(values)) * int64(binary.Size(T(0))), func(out *bufio.Writer) { put(out, values) }}
}

// columns returns all entries of m, column by column.
func columns(m mat.Matrix) piece {
	rows, cols := m.Dims()
	return piece{miDouble, 8 * int64(rows) * int64(cols), func(out *bufio.Writer) {
		column := make([]float64, rows)
		for j := range cols {
			put(out, mat.Col(column, j, m))
		}
	}}
}

// group returns the array that the pieces make up.
func group(pieces []piece) piece {
	whole := piece{kind: miMatrix, write: func(out *bufio.Writer) {
		for _, p := range pieces {
			p.writeTagged(out)
		}
	}}
	for _, p := range pieces {
		whole.bytes += tagSize + p.bytes + p.padding()
	}
	return whole
}

func (p piece) padding() int64 { return -p.bytes & 7 }

func (p piece) writeTagged(out *bufio.Writer) {
	put(out, []int32{int32(p.kind), int32(p.bytes)})
	p.write(out)
	put(out, make([]byte, p.padding()))
}

func put[T byte | int32 | float64](out *bufio.Writer, values []T) {
	for chunk := range slices.Chunk(values, 1<<13) {
		if binary.Write(out, binary.LittleEndian, chunk) != nil {
			return
		}
	}
}
