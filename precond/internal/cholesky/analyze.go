// Package cholesky factors sparse symmetric positive definite matrices as
// L·D·Lᵀ, by a supernodal left-looking method, and solves with blocks of vectors.
//
// Columns with nearly the same rows form a supernode. A supernode is factored
// in blocks of bounded width, and stored and solved with in panels of eight
// columns. Whole subtrees of supernodes go to different threads.
package cholesky

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/precond/internal/ordering"
	"github.com/istiefel/istiefel/sparsemat"
)

// ErrTooCostly is wrapped by every error about a factor that would pass a limit.
var ErrTooCostly = errors.New("the Cholesky factor is too costly")

// Cost is the price of one factor.
type Cost struct {
	// Entries is the number of values stored. A solve reads each twice.
	Entries int64
	// Flops counts the multiplications and additions of the factorization.
	Flops float64
	// Bytes is the peak memory of the plan, the factor and its workspaces.
	Bytes int64
}

// within reports whether c is at most slack times each field of limit that is set.
func (c Cost) within(limit Cost, slack float64) bool {
	under := func(v, bound float64) bool { return bound <= 0 || v <= slack*bound }
	return under(float64(c.Entries), float64(limit.Entries)) && under(c.Flops, limit.Flops) && under(float64(c.Bytes), float64(limit.Bytes))
}

func (c Cost) refusal() error {
	return fmt.Errorf("%w: about %.2g flops and %.2g bytes", ErrTooCostly, c.Flops, float64(c.Bytes))
}

// Estimate guesses the cost for a square matrix without ordering it, in the
// time of a few products with a vector. On meshes it is right to a small factor.
// If it reports false the matrix is no mesh, and may cost far less. unknowns is
// the number of rows for each node of the mesh.
func Estimate(a *sparsemat.CSR, unknowns float64) (cost Cost, mesh bool) {
	n, cols := a.Dims()
	if n != cols {
		return Cost{}, false
	}
	entries, flops, mesh := ordering.Estimate(a, unknowns)
	const bytesPerRow, huge = 200, 1 << 58
	entries = min(entries, huge)
	return Cost{Entries: int64(entries), Flops: flops, Bytes: 8*int64(entries) + bytesPerRow*int64(n)}, mesh
}

// Symbolic is the plan for factoring matrices of one pattern. It is immutable,
// so several factorizations may use it at once.
type Symbolic struct {
	layout
	ptr     []int // the pattern
	columns []int32
	cost    Cost
}

// Analyze orders a square matrix and plans its factorization, without
// allocating the factor. It returns an error that wraps ErrTooCostly if the cost
// would pass a field of limit that is not zero, and then gives up early: a large
// mesh that is far beyond the limit is not even ordered.
func Analyze(ctx context.Context, a *sparsemat.CSR, limit Cost) (*Symbolic, error) {
	n, cols := a.Dims()
	if n != cols {
		return nil, fmt.Errorf("%w: a %d x %d matrix is not square", linop.ErrShape, n, cols)
	}
	if max(n, a.NNZ()) > ordering.MaxEntries {
		return nil, fmt.Errorf("%w: a matrix of more than %d entries cannot be ordered", ErrTooCostly, ordering.MaxEntries)
	}
	var guess Cost
	if a.NNZ() >= estimateFrom {
		if cost, mesh := Estimate(a, 1); mesh {
			guess = cost
		}
	}
	// A refusal for memory may leave the caller no other way, so it takes a wider margin.
	if !guess.within(Cost{Entries: limit.Entries, Flops: limit.Flops}, 2) || !guess.within(limit, 8) {
		return nil, guess.refusal()
	}
	g := ordering.NewGraph(a)
	elimination, err := eliminate(ctx, g, guess, limit)
	if err != nil {
		return nil, err
	}
	nodes := newForest(elimination)
	if least := nodes.leastCost(); !least.within(limit, 1) {
		return nil, least.refusal()
	}
	s := &Symbolic{layout: newLayout(nodes, nodes.rows(g), kernel.Threads())}
	s.ptr, s.columns, _ = a.Raw()
	s.cost = Cost{Entries: int64(s.values), Flops: s.flops, Bytes: s.peakBytes()}
	if !s.cost.within(limit, 1) {
		return nil, s.cost.refusal()
	}
	return s, ctx.Err()
}

// Cost returns the price of one factor.
func (s *Symbolic) Cost() Cost { return s.cost }

// Matches reports whether a has the pattern that was analyzed.
func (s *Symbolic) Matches(a *sparsemat.CSR) bool {
	ptr, columns, _ := a.Raw()
	_, cols := a.Dims()
	return cols == len(s.order) && same(ptr, s.ptr) && same(columns, s.columns)
}

func same[T comparable](a, b []T) bool {
	return len(a) == len(b) && (len(a) == 0 || &a[0] == &b[0] || slices.Equal(a, b))
}

// Factor factors a + diag(diagonal), where a is symmetric with the analyzed
// pattern and diagonal may be nil. A pivot that is not positive gives a
// *linop.NotDefiniteError.
func (s *Symbolic) Factor(ctx context.Context, a *sparsemat.CSR, diagonal []float64) (*Factor, error) {
	if !s.Matches(a) {
		return nil, fmt.Errorf("%w: the matrix does not have the pattern that was analyzed", linop.ErrShape)
	}
	ptr, columns, values := a.Raw()
	return s.factor(ctx, diagonal, func(plane []float64, first, width int32, place []int32) {
		for lane, v := range s.order[first : first+width] {
			placeColumn(plane[lane:], columns[ptr[v]:ptr[v+1]], values[ptr[v]:ptr[v+1]], s.position, place, first)
		}
	})
}

// placeColumn writes a column into the first lane of a plane. Entries above row
// first go to the spare row, which is quicker than a branch that skips them.
func placeColumn(plane []float64, rows []int32, values []float64, position, place []int32, first int32) {
	spare := uint32(len(plane)-1) / lanes
	values = values[:len(rows)]
	for p, v := range rows {
		i := position[v]
		row, above := uint32(place[i]), uint32((i-first)>>31)
		plane[int(row^(row^spare)&above)*lanes] = values[p]
	}
}
