package manifold

import (
	"context"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/internal/geometry"
	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/small"
	"github.com/istiefel/istiefel/linop"
)

// A direction's strength is |xᵀAx| over the size of its terms. A random block is
// used as it is if all its directions are strong; a user's keeps the usable ones.
const strong, usable = 0.1, 1e-5

// Start returns a random point of the manifold, from numbers that depend on the
// seed and the global row only. It needs products with A alone and memory for
// ten n x k blocks, and forms no n x n matrix unless n ≤ max(32, 3k) or A is stored dense.
//
// If one sign of A is rare or small, it searches for it, and ends with the context's
// error if asked to. For a condition number κ after diagonal scaling, each direction
// takes up to a few times √κ products with one vector, and a proof that there is none
// about four times as many. Each gets at most 10,000. If that decides nothing and n ≤ 2048,
// all eigenvalues are computed of an A that is stored dense, which the context does not
// interrupt. Any other A then gets up to min(8e6, 5e11/n²) more products, with memory for
// twenty more vectors.
//
// If there is no point, the error is an *EmptyError. An A that is not symmetric
// gives a *linop.NotSymmetricError.
func (m Manifold) Start(ctx context.Context, seed uint64) (*mat.Dense, error) {
	s, _, err := m.open(ctx)
	if err == nil {
		err = s.CheckSymmetric("A", m.A, s.A)
	}
	if err != nil {
		return nil, err
	}
	x, err := start(s, m.A, seed)
	if err != nil {
		return nil, err
	}
	if m.upperSheet && !s.Team.Spread() && x.Data[0] < 0 {
		kernel.Axpby(x, -1, x, 0, x)
	}
	return kernel.Dense(x), nil
}

// Repair returns a point of the manifold that keeps as much of x as can be kept.
// A feasible x comes back as it is. If XᵀAX has J's signature, only the columns
// are recombined, for J = I much as in the polar decomposition. Directions that
// are missing, dependent or of the wrong sign are replaced as Start would find
// them, with the same errors. x is left unchanged.
func (m Manifold) Repair(ctx context.Context, x *mat.Dense, seed uint64) (*mat.Dense, error) {
	s, p, err := m.open(ctx, x)
	if err == nil {
		err = s.CheckSymmetric("A", m.A, s.A)
	}
	if err != nil {
		return nil, err
	}
	repaired, err := repair(s, m.A, p, seed)
	if err != nil {
		return nil, err
	}
	return kernel.Dense(repaired), nil
}

// start returns a random point. given is A as the user passed it, which may reveal its entries.
func start(s *geometry.Space, given linop.LinearOperator, seed uint64) (kernel.Block, error) {
	x := s.New()
	if !isSmall(s) {
		kernel.Random(x, seed, s.Team.Offset, 0)
		p, err := pointOf(s, x)
		if err != nil {
			return x, err
		}
		f, err := salvage(s, p, strong, wanted(s))
		if err != nil {
			return x, err
		}
		if f.counts() == wanted(s) {
			return assemble(s, p.X, f, kernel.Block{}, frame{})
		}
	}
	x, err := search(s, given, seed)
	if err != nil {
		return x, err
	}
	return settle(s, x)
}

func repair(s *geometry.Space, given linop.LinearOperator, p *geometry.Point, seed uint64) (kernel.Block, error) {
	if !(p.Norm > 1e-100 && p.Norm < 1e100) {
		if err := shrink(s, p); err != nil {
			return p.X, err
		}
	}
	if feasible, _, err := s.Restore(p); feasible || err != nil {
		return p.X, err
	}
	kept, err := salvage(s, p, usable, wanted(s))
	if err != nil {
		return p.X, err
	}
	if kept.counts() == wanted(s) {
		return assemble(s, p.X, kept, kernel.Block{}, frame{})
	}
	filler, added, err := complete(s, given, p, kept, seed)
	if err != nil {
		return p.X, err
	}
	return assemble(s, p.X, kept, filler, added)
}

// shrink scales a point whose squares would overflow or underflow.
func shrink(s *geometry.Space, p *geometry.Point) error {
	largest := []float64{small.MaxAbs(p.X) / float64(s.Team.Total)}
	if err := s.Team.Sum(largest); err != nil || largest[0] < 1e-300 {
		return err
	}
	kernel.Axpby(p.X, 1/largest[0]/float64(s.Team.Total), p.X, 0, p.X)
	return geometry.Apply(s.A, p.AX, p.X)
}

// wanted returns how many positive and negative directions a point has.
func wanted(s *geometry.Space) [2]int { return [2]int{s.J.Pos, s.J.Neg} }

// frame holds combinations of a block's columns that are orthonormal in A:
// those with xᵀAx = 1, then those with xᵀAx = -1.
type frame [2]struct {
	onColumns kernel.Block // the combinations, as columns
	unscaled  kernel.Block // the same, orthonormal in the plain sense
}

func (f frame) counts() [2]int { return [2]int{f[0].onColumns.Cols, f[1].onColumns.Cols} }

// salvage returns the strongest directions within p's columns: no more than
// most of each sign, and none weaker than least.
func salvage(s *geometry.Space, p *geometry.Point, least float64, most [2]int) (frame, error) {
	g, weights := small.MulT(p.X, p.AX), geometry.Magnitudes(p.X, p.AX)
	if err := s.Team.SumAll(g.Data, weights); err != nil {
		return frame{}, err
	}
	for j, size := range weights {
		weights[j] = inverseRoot(size)
	}
	return frameOf(g, weights, least, most)
}

func inverseRoot(x float64) float64 {
	if x > 0 {
		return 1 / math.Sqrt(x)
	}
	return 0
}

// frameOf is salvage for the matrix g = XᵀAX, with the columns of X weighted.
func frameOf(g kernel.Block, weights []float64, least float64, most [2]int) (f frame, err error) {
	kernel.ScaleRows(g, weights, g)
	scaleColumns(g, weights)
	small.Symmetrize(g)
	values, vectors, err := small.SymEig(g)
	if err != nil {
		return f, fmt.Errorf("XᵀAX holds %w", linop.ErrNonFinite)
	}
	k, pos, neg := len(values), 0, 0
	least = max(least, 64*geometry.Epsilon*max(-values[0], values[k-1]))
	for pos < min(most[0], k) && values[k-1-pos] > least {
		pos++
	}
	for neg < min(most[1], k) && values[neg] < -least {
		neg++
	}
	for side, span := range [2][2]int{{k - pos, k}, {0, neg}} {
		unscaled := kernel.Cols(vectors, span[0], span[1])
		scaled, lengths := kernel.Clone(unscaled), values[span[0]:span[1]]
		for j, v := range lengths {
			lengths[j] = inverseRoot(math.Abs(v))
		}
		kernel.ScaleRows(scaled, weights, scaled)
		scaleColumns(scaled, lengths)
		f[side].onColumns, f[side].unscaled = scaled, unscaled
	}
	return f, nil
}

func scaleColumns(a kernel.Block, factors []float64) {
	kernel.ScaleCols(a, a, factors)
}

// complete returns a block that is A-orthogonal to the directions kept of p, and
// within it those that they lack. A point of the manifold always spans them.
func complete(s *geometry.Space, given linop.LinearOperator, p *geometry.Point, kept frame, seed uint64) (kernel.Block, frame, error) {
	// The user's block may itself be noise from this seed.
	x, err := start(s, given, ^seed)
	if err != nil {
		return x, frame{}, err
	}
	k, lacking := s.J.K, wanted(s)
	projector := kernel.New(k, k)
	for side, sign := range []float64{1, -1} {
		c := kept[side].onColumns
		kernel.Mul(projector, sign, c, kernel.Transpose(c), 1)
		lacking[side] -= c.Cols
	}
	for range 2 {
		overlap, err := s.Gram(p.AX, x)
		if err != nil {
			return x, frame{}, err
		}
		kernel.Mul(x, -1, p.X, small.Mul(projector, overlap), 1)
	}
	filler, err := pointOf(s, x)
	if err != nil {
		return x, frame{}, err
	}
	g, err := s.Gram(x, filler.AX)
	if err != nil {
		return x, frame{}, err
	}
	added, err := frameOf(g, signs(k, 0), 0, lacking)
	if err == nil && added.counts() != lacking {
		err = errRounding
	}
	return x, added, err
}

var errRounding = errors.New("rounding errors keep XᵀAX from reaching J: A or the start is too close to singular")

// assemble returns the point that the directions kept of x and those added from
// filler span, turned within each eigenspace of J to lie nearest to x.
func assemble(s *geometry.Space, x kernel.Block, kept frame, filler kernel.Block, added frame) (kernel.Block, error) {
	k := s.J.K
	onX, onFiller := kernel.New(k, k), kernel.New(k, k)
	for side, basis := range s.J.Basis() {
		size, have := basis.Cols, kept[side].unscaled.Cols
		if size == 0 {
			continue
		}
		overlap := kernel.New(size, size)
		kernel.Gram(kernel.Rows(overlap, 0, have), kept[side].unscaled, basis)
		turn, err := small.Polar(overlap)
		if err != nil {
			return x, err
		}
		turn = small.Mul(turn, kernel.Transpose(basis))
		kernel.Mul(onX, 1, kept[side].onColumns, kernel.Rows(turn, 0, have), 1)
		if have < size {
			kernel.Mul(onFiller, 1, added[side].onColumns, kernel.Rows(turn, have, size), 1)
		}
	}
	y := small.Mul(x, onX)
	if filler.Cols > 0 {
		kernel.Mul(y, 1, filler, onFiller, 1)
	}
	return settle(s, y)
}

// settle restores a nearly feasible x, which it may overwrite.
func settle(s *geometry.Space, x kernel.Block) (kernel.Block, error) {
	p, err := pointOf(s, x)
	if err != nil {
		return x, err
	}
	feasible, _, err := s.Restore(p)
	if err == nil && !feasible {
		err = errRounding
	}
	return p.X, err
}
