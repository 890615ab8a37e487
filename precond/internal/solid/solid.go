// Package solid recognizes the stiffness matrix of a three-dimensional elastic body, and
// builds smoothed-aggregation multigrid for it (Vaněk, Mandel and Brezina, 1996) from the
// matrix alone.
//
// The pattern gives the nodes, and they give the translations. The rotations would need
// coordinates. But they are what a cycle built on translations is slowest to remove, so a
// few such cycles on noise leave samples of them, from which the final coarse space is
// fitted. That is adaptive smoothed aggregation (Brezina and others, 2004).
//
// The fine level is held as 3 x 3 tiles, and all work on it is in single precision.
package solid

import (
	"context"
	"errors"
	"slices"

	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/kernel/single"
	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/precond/internal/amg"
	"github.com/istiefel/istiefel/precond/internal/cholesky"
	"github.com/istiefel/istiefel/precond/internal/triangular"
	"github.com/istiefel/istiefel/sparsemat"
)

// ErrUnsuited reports a matrix that needs another method: it seems not to be positive
// definite, or its coarse matrix would be larger than itself.
var ErrUnsuited = errors.New("multigrid for solids does not suit the matrix")

const (
	// rigidModes is the number of a body's translations and rotations.
	rigidModes = 2 * axes
	// sampleCycles is the number of cycles that turn noise into samples. Each costs about a
	// fifth of an eigensolver's step, and beyond five they save less than that.
	sampleCycles = 5
	// indefinite is the Rayleigh quotient, at a diagonal of about 1, below which rounding to
	// single precision does not explain a negative one.
	indefinite = -1e-5
	// coarseShift is added to the coarse matrix's diagonal, to cover what rounding the fine one,
	// whose diagonal is about 1, and their product to single precision take from its eigenvalues.
	coarseShift = 0x1p-22
	// The coarse matrix is factored while, for each entry of the fine one, that takes no more
	// flops than the rest of the set-up takes time, and a solve no longer than the rest of a cycle.
	coarseFlops, coarseEntries = 5000, 2
)

// builder is a cycle under construction.
type builder struct {
	cycle
	products
	tiling *tiling
	work   vectors
	// limit bounds the coarse matrix's factor, and its bytes any coarse solver.
	limit cholesky.Cost
}

// Takes reports whether Multigrid has a use for so many near-null vectors.
func Takes(vectors int) bool {
	return vectors == 0 || vectors >= rigidModes && vectors <= single.MaxWidth
}

// Multigrid builds the cycle for a, which is the body's matrix or that plus a diagonal, within
// about budget bytes. Its coarse space comes from the translations and from nearNull, which
// Takes must allow. Its errors are the context's, ErrUnsuited and a *triangular.BudgetError.
func (b *Body) Multigrid(ctx context.Context, a *kernel.CSR, nearNull kernel.Block, budget int64) (*triangular.Operator, error) {
	m, err := b.newBuilder(a, budget)
	if err != nil {
		return nil, err
	}
	return m.finish(ctx, nearNull)
}

// newBuilder builds the fine level and its aggregates.
func (b *Body) newBuilder(a *kernel.CSR, budget int64) (*builder, error) {
	t := newTiling(&Body{a: a, nodes: b.nodes, axis: b.axis})
	need := t.peakBytes()
	if need > budget || len(a.Index) > single.MaxEntries {
		return nil, &triangular.BudgetError{Need: need}
	}
	if !t.fill() {
		return nil, ErrUnsuited
	}
	n := t.level.nodes()
	m := &builder{cycle: cycle{level: t.level}, tiling: t}
	m.limit = cholesky.Cost{Flops: coarseFlops * float64(t.entries()), Entries: coarseEntries * int64(t.entries()), Bytes: max(budget-need, 1)}
	m.work = vectors{b: newBlock(n, single.NodeWidth), x: newBlock(n, single.NodeWidth), t: newBlock(n, single.NodeWidth)}
	least, radius := m.extremes(m.work.narrowed())
	if !(least > indefinite) {
		return nil, ErrUnsuited
	}
	m.products = newProducts(&m.level, m.aggregate(t.traversal), damping/radius)
	return m, nil
}

// finish adds the coarse level, and returns the cycle without what only the set-up needs.
func (m *builder) finish(ctx context.Context, nearNull kernel.Block) (*triangular.Operator, error) {
	samples, err := m.samples(ctx, nearNull)
	if err != nil {
		return nil, err
	}
	if err := m.coarsen(ctx, &samples); err != nil {
		return nil, err
	}
	c := &cycle{level: m.level, prolong: m.prolong, restrict: m.restrict, coarse: m.coarse}
	return triangular.NewOperator(c.gather, c.workRows(), c.bytes(), c.run), nil
}

// samples returns smooth motions that include the rotations: the given ones, or else what a
// cycle built on the translations leaves of noise.
func (m *builder) samples(ctx context.Context, nearNull kernel.Block) (single.Block, error) {
	if nearNull.Cols > 0 {
		return m.tiling.lift(nearNull.Cols, func(i int32, c int) float64 { return kernel.Row(nearNull, int(i))[c] }), nil
	}
	if err := m.coarsen(ctx, nil); err != nil {
		return single.Block{}, err
	}
	// A first solve with noise weights each mode by the inverse of its eigenvalue.
	v := m.work
	fillNoise(v.b)
	m.tiling.clearPinned(v.b)
	m.fromZero(v, single.NodeWidth, nothing, nothing)
	clear(v.b.Data)
	m.iterate(v, sampleCycles)
	// The cycles lower the energy, so they amplify any direction in which it is negative.
	if !(m.energy(v)/dot(v.x, v.x) > indefinite) {
		return single.Block{}, ErrUnsuited
	}
	return v.x, nil
}

// coarsen builds the coarse level from the translations and the samples, which may be nil.
func (m *builder) coarsen(ctx context.Context, samples *single.Block) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	m.prolong, m.restrict, m.coarse = nil, nil, nil
	m.fit(m.tiling.translations, samples)
	m.restrict = m.restriction()
	m.prolong = m.restrict.Transpose()
	a := m.galerkin(m.restrict, m.prolong, growthLimit*m.entries())
	if a == nil || a.Rows == 0 {
		return ErrUnsuited
	}
	m.work.coarse = newBlock(m.restrict.Rows, single.NodeWidth)
	var err error
	m.coarse, err = coarseSolver(ctx, a, m.nearNull, m.limit)
	if _, flat := errors.AsType[*linop.NotDefiniteError](err); flat || errors.Is(err, linop.ErrNonFinite) {
		return ErrUnsuited
	}
	if over, ok := errors.AsType[*triangular.BudgetError](err); ok {
		over.Need += m.tiling.peakBytes()
	}
	return err
}

// coarseSolver shifts a, and returns its factor if that is within the limit, or else its multigrid.
func coarseSolver(ctx context.Context, a *kernel.CSR, nearNull kernel.Block, limit cholesky.Cost) (inverse, error) {
	for i := range int32(a.Rows) {
		p, _ := slices.BinarySearch(pattern(a, i), i)
		a.Value[a.Ptr[i]+p] += coarseShift
	}
	matrix, err := sparsemat.NewCSR(a.Rows, a.Cols, a.Ptr, a.Index, a.Value)
	if err != nil {
		return nil, err
	}
	symbolic, err := cholesky.Analyze(ctx, matrix, limit)
	switch {
	case errors.Is(err, cholesky.ErrTooCostly):
		return amg.New(ctx, a, nearNull, limit.Bytes)
	case err != nil:
		return nil, err
	}
	return symbolic.Factor(ctx, matrix, nil)
}
