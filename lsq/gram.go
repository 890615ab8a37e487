package lsq

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/istiefel/istiefel/internal/geometry"
	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/memory"
	"github.com/istiefel/istiefel/internal/small"
	"github.com/istiefel/istiefel/internal/stored"
	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/precond"
	"github.com/istiefel/istiefel/sparsemat"
)

// GᵀG is affordable if it has at most gramGrowth times G's entries, or smallGram
// of them, and takes no more than a quarter of the memory budget.
const gramGrowth, smallGram = 32, 1 << 24

// gramOf returns what is worth storing of GᵀG, and whether that is all of it.
// Where it is nothing, the operator is matrix-free.
func (p *problem) gramOf(g linop.Transposer) (gram linop.LinearOperator, complete bool, err error) {
	n := p.Rows
	if p.Team.Spread() || p.opts.Precond.Kind == precond.None {
		return p.normal, false, nil
	}
	given, err := p.entriesOf(g)
	if err != nil {
		return nil, false, err
	}
	switch g := given.(type) {
	case *linop.Diagonal:
		d := g.Diagonal()
		floats.Mul(d, d)
		return linop.NewDiagonal(d), true, nil
	case *sparsemat.CSR:
		if p.opts.Precond.Kind == precond.Jacobi {
			diagonal, complete := gramDiagonal(g)
			return linop.NewDiagonal(diagonal), complete, nil
		}
		return sparseGram(g, p.affordable(g.NNZ()))
	case *linop.Dense:
		entries := kernel.Of(g.Matrix())
		if n*n <= p.affordable(entries.Rows*n) || p.opts.Precond.Kind == precond.Cholesky {
			if p.opts.Precond.Kind != precond.Jacobi && 8*int64(n)*int64(n) < memory.Limit()/2 {
				return linop.NewDense(kernel.Dense(small.MulT(entries, entries))), true, nil
			}
		}
		d := make([]float64, n)
		kernel.ColDots(d, entries, entries)
		return linop.NewDiagonal(d), false, nil
	}
	if p.J.K < n {
		return p.normal, false, nil
	}
	entries := p.New()
	err = geometry.Apply(p.normal, entries, small.Identity(n))
	small.Symmetrize(entries)
	return linop.NewDense(kernel.Dense(entries)), true, err
}

// entriesOf returns G's entries as a CSR, a Dense or a Diagonal, or else nil.
func (p *problem) entriesOf(g linop.Transposer) (linop.LinearOperator, error) {
	entries, err := p.Entries(g, p.g)
	if _, blocks := entries.(*linop.BlockDiagonal); !blocks {
		return entries, err
	}
	zero, err := sparsemat.NewBuilder(g.Dims()).Build()
	if err != nil {
		return nil, err
	}
	return stored.Combine(zero, 1, entries) // a sum with a CSR is one
}

// affordable returns how many entries GᵀG may have, given G's.
func (p *problem) affordable(entries int) int {
	budget := p.opts.Precond.Memory
	if budget <= 0 {
		budget = memory.Limit() / 2
	}
	return int(min(int64(max(gramGrowth*entries, smallGram)), budget/4/12))
}

// gramDiagonal returns the diagonal of GᵀG, and whether G's pattern allows no other entry.
func gramDiagonal(g *sparsemat.CSR) (diagonal []float64, complete bool) {
	starts, columns, values := g.Raw()
	rows, n := g.Dims()
	diagonal, complete = make([]float64, n), true
	for i := range rows {
		complete = complete && starts[i+1]-starts[i] <= 1
	}
	for at, j := range columns {
		diagonal[j] += values[at] * values[at]
	}
	return diagonal, complete
}

// sparseGram returns GᵀG with about the given number of entries at most. The
// longest rows, which would fill it, add to the diagonal only.
func sparseGram(g *sparsemat.CSR, most int) (gram linop.LinearOperator, complete bool, err error) {
	starts, columns, values := g.Raw()
	_, n := g.Dims()
	longest, complete := longestAffordable(starts, n, most)
	rowStarts, rows, factors := g.Transpose().Raw()
	// terms calls add for each term of row i of GᵀG.
	terms := func(i int32, add func(j int32, v float64)) {
		add(i, 0)
		for at := rowStarts[i]; at < rowStarts[i+1]; at++ {
			lo, hi := starts[rows[at]], starts[rows[at]+1]
			if hi-lo > longest {
				add(i, factors[at]*factors[at])
				continue
			}
			for q := lo; q < hi; q++ {
				add(columns[q], factors[at]*values[q])
			}
		}
	}
	// The first sweep only counts the entries, so that the second allocates them once.
	ends, count := make([]int, n+1), 0
	place := slices.Repeat([]int{-1}, n) // of each column among the entries
	for i := range int32(n) {
		terms(i, func(j int32, _ float64) {
			if place[j] < ends[i] {
				place[j], count = count, count+1
			}
		})
		ends[i+1] = count
	}
	indices, sums := make([]int32, 0, count), make([]float64, count)
	for j := range place {
		place[j] = -1
	}
	for i := range int32(n) {
		terms(i, func(j int32, v float64) {
			if place[j] < ends[i] {
				place[j], indices = len(indices), append(indices, j)
			}
			sums[place[j]] += v
		})
	}
	gram, err = sparsemat.NewCSR(n, n, ends, indices, sums)
	return gram, complete, err
}

// longestAffordable returns the length up to which G's rows may enter GᵀG, and
// whether all do.
func longestAffordable(starts []int, n, most int) (longest int, all bool) {
	if n*n <= most {
		return n, true
	}
	rowsOfLength := make([]int, n+1)
	for i := range len(starts) - 1 {
		rowsOfLength[starts[i+1]-starts[i]]++
	}
	for length, count := range rowsOfLength {
		if most -= count * length * (length - 1); most < 0 {
			return length - 1, false
		}
	}
	return n, true
}

// plusDiagonal returns gram + diag(d), or a matrix-free gram as it is.
func plusDiagonal(gram linop.LinearOperator, d []float64) (linop.LinearOperator, error) {
	if stored.Of(gram) == nil {
		return gram, nil
	}
	return stored.Combine(gram, 1, linop.NewDiagonal(d))
}
