package sparsemat

import (
	"fmt"
	"math"
	"slices"

	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/stored/reveal"
	"github.com/istiefel/istiefel/linop"
)

// symmetryTolerance admits matrices printed with 11 or more digits.
const symmetryTolerance = 1e-10

// CheckSymmetric examines every entry of a square linop.Stored, or of the stored
// blocks of a *linop.BlockDiagonal, and returns a *linop.NotSymmetricError under
// the given name if some |a(i,j) - a(j,i)| exceeds 1e-10 times the geometric mean
// of the largest entries of rows i and j. It returns nil for any other operator,
// which solvers check from its products. A nil operator, also a nil *CSR, is an
// error.
//
// A type that embeds a stored matrix may override Apply, for example to multiply
// by a symmetric matrix of which it stores one triangle. So a fault in the entries
// of a type from outside this library counts only if one product agrees with them.
func CheckSymmetric(name string, op linop.LinearOperator) error {
	if reveal.IsNil(op) {
		return fmt.Errorf("%w: %s is nil", linop.ErrShape, name)
	}
	if rows, cols := op.Dims(); rows != cols {
		return fmt.Errorf("%w: %s is %d x %d, not square", linop.ErrShape, name, rows, cols)
	}
	return checkBlock(name, op, 0)
}

// checkBlock is CheckSymmetric for the diagonal block that begins at row first.
func checkBlock(name string, op linop.LinearOperator, first int) error {
	if b, ok := op.(*linop.BlockDiagonal); ok && reveal.SquareBlocks(b) != nil {
		for _, block := range b.Blocks() {
			if err := checkBlock(name, block, first); err != nil {
				return err
			}
			rows, _ := block.Dims()
			first += rows
		}
		return nil
	}
	switch entries := reveal.Of(op, Operator); entries {
	case nil:
		return nil
	case op:
		return checkEntries(name, op, first)
	default:
		fault := checkBlock(name, entries, first)
		if fault != nil && !agrees(op, entries) {
			return nil
		}
		return fault
	}
}

// agrees reports whether op's product succeeds and is that of the entries.
func agrees(op, entries linop.LinearOperator) (same bool) {
	defer func() { same = recover() == nil && same }()
	same, err := reveal.Matches(op, entries)
	return same && err == nil
}

// checkEntries is checkBlock for one of the library's own operators.
func checkEntries(name string, op linop.LinearOperator, first int) error {
	var s symmetryScan
	switch m := op.(type) {
	case *CSR:
		s.rowValues = func(i int) []float64 { _, values := m.row(i); return values }
		s.sparse(m)
	case *linop.Dense:
		a := kernel.Of(m.Matrix())
		if !kernel.Finite(a) {
			return &linop.OperatorError{Operator: name, Err: linop.ErrNonFinite}
		}
		s.rowValues = func(i int) []float64 { return kernel.Row(a, i) }
		s.dense(a)
	case *linop.BlockDiagonal: // whose blocks are not square, so mirrored entries may lie in different ones
		b := NewBuilder(m.Dims())
		reveal.DoNonZero(m, b.Add)
		whole, err := b.Build()
		if err != nil {
			return &linop.OperatorError{Operator: name, Err: err}
		}
		return checkEntries(name, whole, first)
	}
	if s.relative <= symmetryTolerance {
		return nil
	}
	i, j := first+s.i+1, first+s.j+1
	hint := fmt.Sprintf("entries (%d, %d) and (%d, %d), counted from 1, differ most", i, j, j, i)
	if s.lower != s.upper {
		hint = "only one triangle is stored: if the file says \"general\", it should probably say \"symmetric\""
	}
	return &linop.NotSymmetricError{Operator: name, Asymmetry: s.gap, Relative: s.relative, Hint: hint}
}

// symmetryScan finds the worst pair of mirrored entries.
type symmetryScan struct {
	rowValues     func(i int) []float64
	rowScale      map[int]float64
	lower, upper  bool // whether each strict triangle has a nonzero
	i, j          int
	gap, relative float64
}

// pair records below = a(i,j) and above = a(j,i), for i > j.
func (s *symmetryScan) pair(i, j int, below, above float64) {
	s.lower, s.upper = s.lower || below != 0, s.upper || above != 0
	gap := math.Abs(below - above)
	if gap <= symmetryTolerance*math.Abs(below) {
		return
	}
	if r := gap / max(s.scale(i)*s.scale(j), math.Abs(below), math.Abs(above)); r > s.relative {
		s.i, s.j, s.gap, s.relative = i, j, gap, r
	}
}

// scale returns the root of row i's largest entry. Few rows ever need one.
func (s *symmetryScan) scale(i int) float64 {
	if scale, ok := s.rowScale[i]; ok {
		return scale
	}
	var largest float64
	for _, v := range s.rowValues(i) {
		largest = max(largest, math.Abs(v))
	}
	if s.rowScale == nil {
		s.rowScale = map[int]float64{}
	}
	s.rowScale[i] = math.Sqrt(largest)
	return s.rowScale[i]
}

// sparse walks each row's upper part while a cursor per row walks the lower parts.
func (s *symmetryScan) sparse(c *CSR) {
	ptr, index, value := c.Raw()
	cursor := slices.Clone(ptr)
	for j := range c.raw.Rows {
		p := cursor[j]
		for ; p < ptr[j+1] && int(index[p]) < j; p++ {
			s.pair(j, int(index[p]), value[p], 0)
		}
		for ; p < ptr[j+1]; p++ {
			i := int(index[p])
			if i == j {
				continue
			}
			q := cursor[i]
			for ; q < ptr[i+1] && int(index[q]) < j; q++ {
				s.pair(i, int(index[q]), value[q], 0)
			}
			var below float64
			if q < ptr[i+1] && int(index[q]) == j {
				below = value[q]
				q++
			}
			cursor[i] = q
			if below != value[p] || !s.lower || !s.upper {
				s.pair(i, j, below, value[p])
			}
		}
	}
}

func (s *symmetryScan) dense(a kernel.Block) {
	const tile = 32
	for i0 := 0; i0 < a.Rows; i0 += tile {
		for j0 := 0; j0 <= i0; j0 += tile {
			for i := i0; i < min(i0+tile, a.Rows); i++ {
				for j := j0; j < min(j0+tile, i); j++ {
					s.pair(i, j, a.Data[i*a.Stride+j], a.Data[j*a.Stride+i])
				}
			}
		}
	}
}
