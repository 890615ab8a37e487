package search

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/istiefel/istiefel/eigen/internal/basis"
	"github.com/istiefel/istiefel/eigen/internal/problem"
	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/small"
)

// A complex problem is solved in its real form, for each root and its twin. With Settings.Twinned, only
// one column of each such pair is corrected and multiplied, and its twin joins the basis for nothing.

const (
	// A twin with less than leastTwin of its length among the wanted vectors has none there: k cuts a cluster.
	leastTwin = 1e-3
	// A column that keeps the cosine sameVector to what it was counts as the same vector.
	sameVector = 0.9
)

// width returns the columns that the basis gains from the corrections of so many roots.
func (s *search) width(roots int) int {
	if s.Twinned {
		return roots + roots%2
	}
	return roots
}

// keepLeaders narrows the work block to the residuals that need a correction, and returns their roots.
func (s *search) keepLeaders() ([]int, error) {
	if !s.Twinned {
		return s.active, nil
	}
	columns, err := s.p.Leaders(s.work.MX.All)
	if err != nil {
		return nil, err
	}
	s.work.KeepResiduals(columns)
	for j, column := range columns {
		columns[j] = s.active[column]
	}
	return columns, nil
}

// extend adds w's vectors to the basis, and their twins if those are free. They come with their products.
func (s *search) extend(w *problem.Block, accuracy basis.Accuracy) (grew bool, err error) {
	if s.Twinned {
		s.spare.Close(w)
		w = s.spare
	}
	return s.basis.ExtendMultiplied(w, accuracy)
}

// multiplyAndExtend is extend for the work block's vectors alone.
func (s *search) multiplyAndExtend(accuracy basis.Accuracy) error {
	if !s.Twinned {
		_, err := s.basis.Extend(s.work, accuracy)
		return err
	}
	if err := s.p.Confine(s.work.X.Side); err != nil {
		return err
	}
	if err := s.p.Multiply(s.work); err != nil {
		return err
	}
	_, err := s.extend(s.work, accuracy)
	return err
}

// pairUp rotates the solution's vectors, and the iterate with them, so that within each type every
// second column is the twin of the one before. The first of each pair are then orthonormal as complex vectors.
func (s *search) pairUp(sol *Solution) error {
	twins := s.p.Split(s.p.TwinsOf(sol.Vectors))
	overlaps := kernel.New(s.p.Wanted(), s.p.Wanted())
	for side, x := range s.p.Split(sol.Vectors) {
		partner := s.p.Partner(side)
		image, err := problem.Times(s.p.Sides[partner].Coupling, twins[partner])
		if err != nil {
			return err
		}
		kernel.GemmT(overlaps, 1, x, image, 1)
	}
	if err := s.p.Team.Sum(overlaps.Data); err != nil {
		return err
	}
	rotation := kernel.New(overlaps.Rows, overlaps.Cols)
	for _, ends := range [][2]int{{0, s.p.Pos}, {s.p.Pos, s.p.Wanted()}} {
		within := func(b kernel.Block) kernel.Block {
			return kernel.Cols(kernel.Rows(b, ends[0], ends[1]), ends[0], ends[1])
		}
		if ends[0] < ends[1] {
			kernel.TransposeTo(within(rotation), pairing(within(overlaps)))
		}
	}
	for i := range rotation.Rows {
		if math.Abs(kernel.Row(rotation, i)[i]) < sameVector {
			s.roots.all[i].current = false
		}
	}
	s.combine(sol, rotation)
	return nil
}

// pairing returns the rows of such a rotation, given the coordinates ±overlaps·y of the twin of y.
// It stays as near the identity as it can, since it must not mix different roots.
func pairing(overlaps kernel.Block) kernel.Block {
	size := overlaps.Rows
	rows, left := kernel.New(size, size), slices.Repeat([]float64{1}, size)
	for i := range size {
		y, earlier := kernel.Row(rows, i), kernel.Rows(rows, 0, i)
		if i%2 == 1 {
			for j := range y {
				y[j] = floats.Dot(kernel.Row(overlaps, j), kernel.Row(rows, i-1))
			}
		}
		if floats.Norm(y, 2) < leastTwin || !small.Orthonormalize(y, earlier) {
			// Of the columns up to this pair's end, the earlier rows leave two dimensions.
			best := floats.MaxIdx(left[:min(i-i%2+2, size)])
			if 2*left[i] >= left[best] {
				best = i
			}
			clear(y)
			y[best] = 1
			small.Orthonormalize(y, earlier)
		}
		for j, v := range y {
			left[j] -= v * v
		}
	}
	return rows
}
