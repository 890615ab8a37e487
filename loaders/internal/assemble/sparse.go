// Package assemble turns the numbers that a file stores into a matrix.
package assemble

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/internal/memory"
	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/loaders/internal/input"
	"github.com/istiefel/istiefel/sparsemat"
)

// Symmetry is the factor that takes a stored entry to its mirror image.
type Symmetry float64

// The symmetries.
const (
	General   Symmetry = 0
	Symmetric Symmetry = 1
	Skew      Symmetry = -1
)

// Triplet is an entry, its row and column counted from 0.
type Triplet struct {
	Row, Col int32
	Value    float64
}

// Triplets returns the matrix of the entries in all parts, which must lie within
// it. Duplicates are summed in the order given. With a symmetry, each pair of
// mirrored entries may be stored on either side, or all pairs on both sides.
func Triplets(ctx context.Context, rows, cols int, symmetry Symmetry, parts ...[]Triplet) (*sparsemat.CSR, error) {
	m, err := TripletParts(ctx, rows, cols, []Symmetry{symmetry}, [][][]Triplet{parts})
	c, _ := m.(*sparsemat.CSR)
	return c, err
}

// TripletParts is Triplets for a real matrix or a complex one, with a symmetry and entries for each
// of its 1 or 2 parts. Both have their entries at the same places.
func TripletParts(ctx context.Context, rows, cols int, symmetries []Symmetry, entries [][][]Triplet) (mat.Matrix, error) {
	mirrored := symmetries[0] != General
	if mirrored && rows != cols {
		return nil, NotSquare(rows, cols)
	}
	build := func(symmetries []Symmetry) (mat.Matrix, error) {
		return FromParts(len(entries), func(p int) (mat.Matrix, error) { return Matrix(scatter(ctx, rows, cols, symmetries[p], entries[p])) })
	}
	if mirrored && usesBothTriangles(entries[0]) {
		stored, err := build([]Symmetry{General, General})
		if err != nil {
			return nil, err
		}
		if full, err := isStoredInFull(Parts(stored), symmetries); err != nil {
			return nil, err
		} else if full {
			return stored, nil
		}
	}
	return build(symmetries)
}

// NotSquare refuses a symmetry for a matrix of that size.
func NotSquare(rows, cols int) error {
	return input.Malformed("the header declares a symmetry, but the matrix is %d x %d, not square", rows, cols)
}

func usesBothTriangles(parts [][]Triplet) bool {
	var lower, upper bool
	for _, part := range parts {
		for _, t := range part {
			lower, upper = lower || t.Row > t.Col, upper || t.Row < t.Col
		}
	}
	return lower && upper
}

// isStoredInFull reports whether the sparse parts have their symmetries as they stand. If
// not, no entry may have a mirror image, since mirroring would add the two.
func isStoredInFull(parts []mat.Matrix, symmetries []Symmetry) (bool, error) {
	// These are the first places of each kind, counted from 0.
	var paired, single, unequal []int
	classify := func(i, j int, _ float64) {
		alone, equal := true, true
		for p, part := range parts {
			mirror := part.At(j, i)
			alone, equal = alone && mirror == 0, equal && mirror == float64(symmetries[p])*part.At(i, j)
		}
		kind := &unequal
		switch {
		case i == j:
			return
		case alone:
			kind = &single
		case equal:
			kind = &paired
		}
		if *kind == nil {
			*kind = []int{i, j}
		}
	}
	for _, part := range parts {
		part.(*sparsemat.CSR).DoNonZero(classify)
	}
	const cause = "the header declares a symmetry, but both triangles are stored"
	const cure = "keep one triangle, or declare the matrix general"
	switch {
	case unequal != nil:
		i, j := unequal[0], unequal[1]
		return false, input.Malformed("%s and they disagree: entry (%d, %d) is %s and entry (%d, %d) is %s; %s",
			cause, i+1, j+1, entryText(parts, i, j), j+1, i+1, entryText(parts, j, i), cure)
	case paired != nil && single != nil:
		return false, input.Malformed("%s for entry (%d, %d) and only one for entry (%d, %d); %s",
			cause, paired[0]+1, paired[1]+1, single[0]+1, single[1]+1, cure)
	}
	return paired != nil, nil
}

func entryText(parts []mat.Matrix, i, j int) string {
	if len(parts) == 2 {
		return fmt.Sprintf("%v%+gi", parts[0].At(i, j), parts[1].At(i, j))
	}
	return fmt.Sprint(parts[0].At(i, j))
}

// scatter sorts the entries and their mirror images into rows by counting.
func scatter(ctx context.Context, rows, cols int, symmetry Symmetry, parts [][]Triplet) (*sparsemat.CSR, error) {
	next := make([]int, rows+2)
	for _, part := range parts {
		for _, t := range part {
			next[int(t.Row)+2]++
			if symmetry != General && t.Row != t.Col {
				next[int(t.Col)+2]++
			}
		}
	}
	for i := range rows {
		next[i+2] += next[i+1]
	}
	indices, values := memory.Large[int32](next[rows+1]), memory.Large[float64](next[rows+1])
	put := func(i, j int32, v float64) {
		p := next[i+1]
		next[i+1]++
		indices[p], values[p] = j, v
	}
	for _, part := range parts {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		for _, t := range part {
			put(t.Row, t.Col, t.Value)
			if symmetry != General && t.Row != t.Col {
				put(t.Col, t.Row, float64(symmetry)*t.Value)
			}
		}
	}
	c, err := sparsemat.NewCSR(rows, cols, next[:rows+1], indices, values)
	if err != nil && !errors.Is(err, linop.ErrNonFinite) {
		return nil, input.Malformed("%v", err)
	}
	return c, err
}

// Coordinates returns the matrix with values[p] at (row[p], col[p]), counted from 0.
func Coordinates(ctx context.Context, rows, cols int, symmetry Symmetry, row, col []int32, values []float64) (*sparsemat.CSR, error) {
	if len(row) != len(values) || len(col) != len(values) {
		return nil, input.Malformed("there are %d row indices and %d column indices for %d values", len(row), len(col), len(values))
	}
	triplets := make([]Triplet, len(values))
	for p, v := range values {
		i, j := int(row[p]), int(col[p])
		if i < 0 || i >= rows || j < 0 || j >= cols {
			return nil, input.Malformed("entry (%d, %d), counted from 1, lies outside the %d x %d matrix", i+1, j+1, rows, cols)
		}
		if !finite(v) {
			return nil, input.NonFiniteAt(i, j, v)
		}
		triplets[p] = Triplet{row[p], col[p], v}
	}
	return Triplets(ctx, rows, cols, symmetry, triplets)
}

// Expand returns, for each entry of a compressed matrix with so many rows (or
// columns), the row that the pointers put it in. The last pointer may leave
// some of the stored entries unused.
func Expand(pointers []int, rows, stored int) ([]int32, error) {
	if len(pointers) != rows+1 {
		return nil, input.Malformed("there are %d pointers where %d are needed", len(pointers), rows+1)
	}
	if pointers[0] != 0 || !slices.IsSorted(pointers) || pointers[rows] > stored {
		return nil, input.Malformed("the pointers do not ascend from the first entry to the last of the %d stored", stored)
	}
	owner := make([]int32, pointers[rows])
	for i := range rows {
		for p := pointers[i]; p < pointers[i+1]; p++ {
			owner[p] = int32(i)
		}
	}
	return owner, nil
}

// Columns returns the matrix in compressed sparse column form, counted from 0.
func Columns(ctx context.Context, rows, cols int, symmetry Symmetry, pointers []int, row []int32, values []float64) (*sparsemat.CSR, error) {
	col, err := Expand(pointers, cols, min(len(row), len(values)))
	if err != nil {
		return nil, err
	}
	return Coordinates(ctx, rows, cols, symmetry, row[:len(col)], col, values[:len(col)])
}

func finite(v float64) bool { return !math.IsNaN(v - v) }

// Matrix returns c as an interface that is nil if there is an error.
func Matrix(c *sparsemat.CSR, err error) (mat.Matrix, error) {
	if err != nil {
		return nil, err
	}
	return c, nil
}
