package suitesparse

import (
	"bufio"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/loaders/internal/assemble"
)

// WriteMatrixMarket writes a sparse matrix in coordinate form, as its lower
// triangle if it is exactly symmetric, and any other as an array. Each value
// has the fewest digits that give its bits back.
func WriteMatrixMarket(w io.Writer, m mat.Matrix) error {
	parts, err := assemble.StoredParts(m)
	if err != nil {
		return err
	}
	field := "real"
	if len(parts) == 2 {
		field = "complex"
	}
	// The buffer keeps its first error for Flush.
	out := bufio.NewWriterSize(w, 1<<16)
	if c := assemble.Compress(parts); c != nil {
		writeCoordinate(out, field, c)
	} else {
		writeArray(out, field, parts)
	}
	return out.Flush()
}

func writeCoordinate(out *bufio.Writer, field string, c *assemble.Compressed) {
	symmetry, entries, ends := symmetryOf(c), len(c.Indices), c.Pointers[1:]
	if symmetry != "general" {
		entries, ends = 0, make([]int, c.Rows)
		for i := range c.Rows {
			lower, _ := slices.BinarySearch(c.Indices[c.Pointers[i]:c.Pointers[i+1]], int32(i+1))
			entries, ends[i] = entries+lower, c.Pointers[i]+lower
		}
	}
	fmt.Fprintf(out, "%%%%MatrixMarket matrix coordinate %s %s\n%d %d %d\n", field, symmetry, c.Rows, c.Cols, entries)
	var line []byte
	for i := range c.Rows {
		for p := c.Pointers[i]; p < ends[i]; p++ {
			line = append(strconv.AppendInt(line[:0], int64(i)+1, 10), ' ')
			line = append(strconv.AppendInt(line, int64(c.Indices[p])+1, 10), ' ')
			for _, values := range c.Values {
				line = appendValue(line, values[p])
			}
			if endLine(out, line) != nil {
				return
			}
		}
	}
}

// symmetryOf returns the banner's word for the symmetry from which every bit of c follows.
func symmetryOf(c *assemble.Compressed) string {
	switch {
	case !mirrors(c, c.Values[0], assemble.Symmetric):
		return "general"
	case len(c.Values) == 1, mirrors(c, c.Values[1], assemble.Symmetric):
		return "symmetric"
	case mirrors(c, c.Values[1], assemble.Skew):
		return "hermitian"
	}
	return "general"
}

// mirrors reports whether the part of c with these values has the symmetry, in its places
// and its bits. A zero on the diagonal is its own image, whatever its sign.
func mirrors(c *assemble.Compressed, values []float64, symmetry assemble.Symmetry) bool {
	if c.Rows != c.Cols {
		return false
	}
	next := slices.Clone(c.Pointers)
	for i := range c.Rows {
		for p := c.Pointers[i]; p < c.Pointers[i+1]; p++ {
			j := c.Indices[p]
			q := next[j]
			if q == c.Pointers[j+1] || int(c.Indices[q]) != i {
				return false
			}
			if math.Float64bits(values[q]) != math.Float64bits(float64(symmetry)*values[p]) && (p != q || values[p] != 0) {
				return false
			}
			next[j]++
		}
	}
	return true
}

func writeArray(out *bufio.Writer, field string, parts []mat.Matrix) {
	rows, cols := parts[0].Dims()
	fmt.Fprintf(out, "%%%%MatrixMarket matrix array %s general\n%d %d\n", field, rows, cols)
	var line []byte
	for j := range cols {
		for i := range rows {
			line = line[:0]
			for _, part := range parts {
				line = appendValue(line, part.At(i, j))
			}
			if endLine(out, line) != nil {
				return
			}
		}
	}
}

func appendValue(line []byte, v float64) []byte {
	return append(strconv.AppendFloat(line, v, 'g', -1, 64), ' ')
}

// endLine writes a line with a line feed in the place of its last blank.
func endLine(out *bufio.Writer, line []byte) error {
	line[len(line)-1] = '\n'
	_, err := out.Write(line)
	return err
}
