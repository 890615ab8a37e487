package problem

import (
	"math"
	"sync"

	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/small"
)

// Chunk is the number of rows that a fused pass handles at a time, so that what
// one kernel wrote is still in cache for the next.
const Chunk = 256

// Sums cuts one array of inner products into its parts. While it is nil, it only
// counts what is taken.
type Sums struct {
	data  []float64
	taken int
}

// Vector returns the next n numbers.
func (s *Sums) Vector(n int) []float64 {
	s.taken += n
	if s.data == nil {
		return nil
	}
	return s.data[s.taken-n : s.taken]
}

// Matrix returns the next rows x cols numbers.
func (s *Sums) Matrix(rows, cols int) kernel.Block {
	return kernel.Block{Rows: rows, Cols: cols, Stride: cols, Data: s.Vector(rows * cols)}
}

// Pass takes inner products in one pass over the rows and one sum over the ranks.
// layout arranges them as a T, add adds the share of rows lo to hi-1, at most a
// Chunk, and cost is its work for a row as kernel.SumRows counts it.
func Pass[T any](p *Problem, cost int, layout func(*Sums) T, add func(into T, lo, hi int, scratch *Scratch)) (T, error) {
	shares := Shares(p, cost, layout, add)
	return layout(&Sums{data: shares}), p.Sum(shares)
}

// Shares is Pass without the sum: it returns this rank's shares of the inner products.
func Shares[T any](p *Problem, cost int, layout func(*Sums) T, add func(into T, lo, hi int, scratch *Scratch)) []float64 {
	var count Sums
	layout(&count)
	shares := make([]float64, count.taken)
	kernel.SumRows(shares, p.Rows, cost, func(acc []float64, first, end int) {
		into, scratch := layout(&Sums{data: acc}), scratches.Get().(*Scratch)
		defer scratches.Put(scratch)
		for lo := first; lo < end; lo += Chunk {
			add(into, lo, min(lo+Chunk, end), scratch)
		}
	})
	return shares
}

// ForChunks calls f for each side's rows, at most a Chunk at a time. cost is its work for a row of one side.
func (p *Problem) ForChunks(cost int, f func(side, lo, hi int)) {
	kernel.ForRows(p.Rows, len(p.Sides)*cost, func(first, end int) {
		for lo := first; lo < end; lo += Chunk {
			for side := range p.Sides {
				f(side, lo, min(lo+Chunk, end))
			}
		}
	})
}

// Sum adds inner products over the ranks, in one sum, and checks that they are finite.
func (p *Problem) Sum(parts ...[]float64) error {
	err := p.Team.SumAll(parts...)
	for _, part := range parts {
		if err == nil && !kernel.Finite(kernel.Shape(part, 1, len(part))) {
			err = ErrOverflow
		}
	}
	return err
}

// Scratch is one thread's storage during a Pass.
type Scratch struct{ dots, block []float64 }

var scratches = sync.Pool{New: func() any { return new(Scratch) }}

func room(buffer *[]float64, n int) []float64 {
	if len(*buffer) < n {
		*buffer = make([]float64, n)
	}
	return (*buffer)[:n]
}

// AddDots adds the inner products of the columns of x and y to acc.
func (s *Scratch) AddDots(acc []float64, x, y kernel.Block) {
	if len(acc) == 0 {
		return
	}
	dots := room(&s.dots, len(acc))
	kernel.ColDots(dots, x, y)
	for j, dot := range dots {
		acc[j] += dot
	}
}

// Block returns a block with stale contents, which lasts until the next is asked for.
func (s *Scratch) Block(rows, cols int) kernel.Block {
	return kernel.Shape(room(&s.block, rows*cols), rows, cols)
}

// Scaled returns diag(weights)·x in a Block.
func (s *Scratch) Scaled(weights []float64, x kernel.Block) kernel.Block {
	scaled := s.Block(x.Rows, x.Cols)
	kernel.ScaleRows(scaled, weights, x)
	return scaled
}

// Dots returns the inner products, over all ranks, of the columns of x and y.
func (p *Problem) Dots(x, y kernel.Block) ([]float64, error) {
	dots := make([]float64, x.Cols)
	kernel.ColDots(dots, x, y)
	return dots, p.Team.Sum(dots)
}

// Normalized returns a copy of one side's x with columns of norm 1 or 0.
func (p *Problem) Normalized(x kernel.Block) (kernel.Block, error) {
	scale, err := p.Dots(x, x)
	for j, square := range scale {
		if square > 0 {
			scale[j] = 1 / math.Sqrt(square)
		}
	}
	unit := kernel.New(x.Rows, x.Cols)
	kernel.ScaleCols(unit, x, scale)
	return unit, err
}

// Orthonormalized returns a copy of one side's x after two rounds of Gram-Schmidt.
func (p *Problem) Orthonormalized(x kernel.Block) (kernel.Block, error) {
	q := kernel.Clone(x)
	for j := range q.Cols {
		before, column := kernel.Cols(q, 0, j), kernel.Cols(q, j, j+1)
		for round := 0; round < 2 && j > 0; round++ {
			along := small.MulT(before, column)
			if err := p.Sum(along.Data); err != nil {
				return q, err
			}
			kernel.Mul(column, -1, before, along, 1)
		}
		unit, err := p.Normalized(column)
		if err != nil {
			return q, err
		}
		kernel.Copy(column, unit)
	}
	return q, nil
}

// WeightedSquares returns xᵀ·diag(weights)·x for each column of one side's x.
func (p *Problem) WeightedSquares(weights []float64, x kernel.Block) ([]float64, error) {
	return Pass(p, 2*x.Cols, func(s *Sums) []float64 { return s.Vector(x.Cols) }, func(acc []float64, lo, hi int, scratch *Scratch) {
		rows := kernel.Rows(x, lo, hi)
		scratch.AddDots(acc, rows, scratch.Scaled(weights[lo:hi], rows))
	})
}
