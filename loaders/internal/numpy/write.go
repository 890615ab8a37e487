package numpy

import (
	"archive/zip"
	"cmp"
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/loaders/internal/assemble"
	"github.com/istiefel/istiefel/loaders/internal/input"
	"github.com/istiefel/istiefel/sparsemat"
)

// maxFilled is the most entries that a sparse matrix is filled out to: 8 GiB.
const maxFilled = 1 << 30

// typeOfParts holds NumPy's names for the numbers of 1 and of 2 parts.
var typeOfParts = [...]string{1: "<f8", 2: "<c16"}

// WriteNPY writes m as a two-dimensional float64 array, or an *assemble.Complex as
// complex128. It refuses a sparse matrix of more than 2³⁰ places.
func WriteNPY(w io.Writer, m mat.Matrix) error {
	parts, err := assemble.StoredParts(m)
	if err != nil {
		return err
	}
	rows, cols := parts[0].Dims()
	size := 8 * len(parts)
	if _, sparse := parts[0].(*sparsemat.CSR); sparse && int64(rows)*int64(cols) > maxFilled {
		return input.Unsupported("a .npy file stores every zero, so this sparse %d x %d matrix would take %.0f GB: write .npz or .mtx",
			rows, cols, 1e-9*float64(size)*float64(rows)*float64(cols))
	}
	if err := writeHeader(w, typeOfParts[len(parts)], fmt.Sprintf("%d, %d", rows, cols)); err != nil {
		return err
	}
	row, raw := make([]float64, cols), make([]byte, size*cols)
	for i := range rows {
		for p, part := range parts {
			for j, v := range fillRow(row, part, i) {
				binary.LittleEndian.PutUint64(raw[size*j+8*p:], math.Float64bits(v))
			}
		}
		if _, err := w.Write(raw); err != nil {
			return err
		}
	}
	return nil
}

func fillRow(row []float64, m mat.Matrix, i int) []float64 {
	c, sparse := m.(*sparsemat.CSR)
	if !sparse {
		return mat.Row(row, i, m)
	}
	clear(row)
	indptr, indices, values := c.Raw()
	for p := indptr[i]; p < indptr[i+1]; p++ {
		row[indices[p]] = values[p]
	}
	return row
}

// writeHeader writes a version 1.0 header, padded so that the data start at a
// multiple of 64 bytes.
func writeHeader(w io.Writer, descr, shape string) error {
	const prefix = len(magic) + 4
	dictionary := fmt.Sprintf("{'descr': '%s', 'fortran_order': False, 'shape': (%s), }", descr, shape)
	dictionary += strings.Repeat(" ", 63-(prefix+len(dictionary))%64) + "\n"
	head := binary.LittleEndian.AppendUint16([]byte(magic+"\x01\x00"), uint16(len(dictionary)))
	_, err := w.Write(append(head, dictionary...))
	return err
}

// WriteNPZ writes m, sparse or dense, real or an *assemble.Complex, as the CSR
// matrix that scipy.sparse.load_npz reads.
func WriteNPZ(w io.Writer, m mat.Matrix) error {
	parts, err := assemble.StoredParts(m)
	for p := 0; p < len(parts) && err == nil; p++ {
		parts[p], err = assemble.Matrix(compress(parts[p]))
	}
	if err != nil {
		return err
	}
	c := assemble.Compress(parts)
	pointers := make([]int64, len(c.Pointers))
	for i, p := range c.Pointers {
		pointers[i] = int64(p)
	}
	z := zip.NewWriter(w)
	return cmp.Or(
		writeMember(z, "format", "|S3", []byte("csr")),
		writeMember(z, "shape", "<i8", []int64{int64(c.Rows), int64(c.Cols)}),
		writeMember(z, "indptr", "<i8", pointers),
		writeMember(z, "indices", "<i4", c.Indices),
		writeValues(z, c.Values),
		z.Close())
}

func writeValues(z *zip.Writer, parts [][]float64) error {
	if len(parts) == 1 {
		return writeMember(z, "data", typeOfParts[1], parts[0])
	}
	values := make([]complex128, len(parts[0]))
	for p := range values {
		values[p] = complex(parts[0][p], parts[1][p])
	}
	return writeMember(z, "data", typeOfParts[2], values)
}

// compress drops only a dense matrix's positive zeros, so that every bit survives.
func compress(m mat.Matrix) (*sparsemat.CSR, error) {
	if c, ok := m.(*sparsemat.CSR); ok {
		return c, nil
	}
	rows, cols := m.Dims()
	b, row := sparsemat.NewBuilder(rows, cols), make([]float64, cols)
	for i := range rows {
		for j, v := range mat.Row(row, i, m) {
			if math.Float64bits(v) != 0 {
				b.Add(i, j, v)
			}
		}
	}
	return b.Build()
}

// writeMember writes a one-dimensional array, or bytes as one string.
func writeMember[T byte | int32 | int64 | float64 | complex128](z *zip.Writer, name, descr string, data []T) error {
	// A fixed date makes the same matrix give the same file.
	w, err := z.CreateHeader(&zip.FileHeader{Name: name + ".npy", Method: zip.Deflate, Modified: time.Date(1980, 1, 1, 0, 0, 0, 0, time.UTC)})
	if err != nil {
		return err
	}
	shape := fmt.Sprintf("%d,", len(data))
	if strings.HasPrefix(descr, "|S") {
		shape = ""
	}
	if err := writeHeader(w, descr, shape); err != nil {
		return err
	}
	for part := range slices.Chunk(data, 1<<13) {
		if err := binary.Write(w, binary.LittleEndian, part); err != nil {
			return err
		}
	}
	return nil
}
