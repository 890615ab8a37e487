// Package geometry holds what the solvers share of the manifold XᵀAX = J: points
// that carry their products, their restoration, and Cayley curves between them.
package geometry

import (
	"context"
	"fmt"
	"math"
	"reflect"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/pass"
	"github.com/istiefel/istiefel/internal/small"
	"github.com/istiefel/istiefel/internal/stored"
	"github.com/istiefel/istiefel/internal/team"
	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/sparsemat"
)

// Space is one rank's view of a manifold during one solve.
type Space struct {
	Team *team.Team
	A    *team.Guarded
	J    *Signature
	// Rows is the number of rows on this rank.
	Rows int
	// Blocks holds the blocks of a point's shape that are not in use.
	Blocks pass.Pool
}

// Open checks a manifold, and then calls check, unless it is nil, for what else
// the caller was given. If either fails on any rank, all ranks get an error.
func Open(ctx context.Context, a linop.LinearOperator, j mat.Matrix, p linop.Partition, check func(*Space) error) (*Space, error) {
	s := &Space{}
	var err error
	if stored.IsNil(a) {
		err = fmt.Errorf("%w: the constraint matrix A is nil", linop.ErrShape)
	} else {
		s.Rows, _ = a.Dims()
		err = s.CheckOperator("A", a)
	}
	s.Team = team.New(ctx, p, s.Rows)
	s.A = s.Team.Guard("A", a)
	if v := reflect.ValueOf(j); v.Kind() == reflect.Pointer && v.IsNil() {
		j = nil
	}
	if err == nil {
		s.J, err = NewSignature(j, s.Team.Total)
	}
	if err == nil && check != nil {
		err = check(s)
	}
	return s, s.Team.Agree(s.Rows, err)
}

// CheckOperator returns an error unless op is nil or has A's size. A nil pointer
// is an error: it is more likely a matrix that failed to load than a default.
func (s *Space) CheckOperator(name string, op linop.LinearOperator) error {
	if op == nil {
		return nil
	}
	if stored.IsNil(op) {
		return fmt.Errorf("%w: %s is a nil pointer, or holds one", linop.ErrShape, name)
	}
	if rows, cols := op.Dims(); rows != s.Rows || cols != s.Rows || rows < 0 {
		return fmt.Errorf("%w: %s is %d x %d, but must be %d x %[5]d", linop.ErrShape, name, rows, cols, max(s.Rows, 0))
	}
	return nil
}

// CheckBlock returns an error unless x is finite, with the given rows and k columns.
func (s *Space) CheckBlock(name string, x *mat.Dense, rows int) error {
	if x == nil {
		return fmt.Errorf("%w: %s is nil", linop.ErrShape, name)
	}
	if r, c := x.Dims(); r != rows || c != s.J.K && rows > 0 {
		return fmt.Errorf("%w: %s is %d x %d, but must be %d x %d", linop.ErrShape, name, r, c, rows, s.J.K)
	}
	if !kernel.Finite(s.Block(x)) {
		return fmt.Errorf("%s holds %w", name, linop.ErrNonFinite)
	}
	return nil
}

// Block views a checked matrix. A rank without rows may pass an empty one.
func (s *Space) Block(x *mat.Dense) kernel.Block {
	if b := kernel.Of(x); b.Rows > 0 {
		return b
	}
	return kernel.New(0, s.J.K)
}

// New returns a zeroed block of a point's shape.
func (s *Space) New() kernel.Block { return kernel.New(s.Rows, s.J.K) }

// Take gives storage from s.Blocks, with stale contents, to each block that has none.
func (s *Space) Take(blocks ...*kernel.Block) { s.Blocks.Take(s.Rows, s.J.K, blocks...) }

// Release returns the blocks' storage to s.Blocks.
func (s *Space) Release(blocks ...*kernel.Block) { s.Blocks.Release(blocks...) }

// Pass runs the stages in one pass over the rows.
func (s *Space) Pass(stages ...pass.Stage) { pass.Run(s.Rows, s.J.K, stages...) }

// Sum is Pass, after which one sum adds the stages' sums over the ranks.
func (s *Space) Sum(stages ...pass.Stage) error {
	s.Pass(stages...)
	parts := make([][]float64, len(stages))
	for i, stage := range stages {
		parts[i] = stage.Sums
	}
	return s.Team.SumAll(parts...)
}

// square returns a zeroed k x k matrix.
func (s *Space) square() kernel.Block { return kernel.New(s.J.K, s.J.K) }

// Apply sets dst = op·src.
func Apply(op linop.LinearOperator, dst, src kernel.Block) error {
	return op.Apply(kernel.Dense(dst), kernel.Dense(src))
}

// Gram returns xᵀy, summed over the ranks.
func (s *Space) Gram(x, y kernel.Block) (kernel.Block, error) {
	g := small.MulT(x, y)
	return g, s.Team.Sum(g.Data)
}

// Dots returns the inner products of the first block with the second, the third
// with the fourth and so on, by one sum.
func (s *Space) Dots(pairs ...kernel.Block) ([]float64, error) {
	dots := make([]float64, len(pairs)/2)
	for i := range dots {
		dots[i] = kernel.Dot(pairs[2*i], pairs[2*i+1])
	}
	return dots, s.Team.Sum(dots)
}

// Entries returns the entries of given as stored.Of does, if they are those of its
// product, and otherwise nil. A type from outside the library costs one product with
// its guarded form. With ranks the result is nil, since no rank holds all entries.
func (s *Space) Entries(given linop.LinearOperator, guarded *team.Guarded) (linop.LinearOperator, error) {
	if s.Team.Spread() {
		return nil, nil
	}
	entries := stored.Of(given)
	if entries == nil || entries == given {
		return entries, nil
	}
	if same, err := stored.Matches(guarded, entries); !same {
		return nil, err
	}
	return entries, nil
}

// CheckEntries is sparsemat.CheckSymmetric for a checked operator. With ranks it
// examines only the library's own types: for another, that function may make a
// product on one rank alone.
func (s *Space) CheckEntries(name string, op linop.LinearOperator) error {
	if s.Team.Spread() && stored.Of(op) != op {
		return nil
	}
	return sparsemat.CheckSymmetric(name, op)
}

// CheckSymmetric examines the Entries of given if it has them, and otherwise
// multiplies two random vectors by its guarded form.
func (s *Space) CheckSymmetric(name string, given linop.LinearOperator, guarded *team.Guarded) error {
	entries, err := s.Entries(given, guarded)
	if err != nil {
		return err
	}
	if entries != nil {
		return sparsemat.CheckSymmetric(name, entries)
	}
	v, av := kernel.New(s.Rows, 2), kernel.New(s.Rows, 2)
	kernel.Random(v, 0, s.Team.Offset, 0)
	if err := Apply(guarded, av, v); err != nil {
		return err
	}
	g, squares := small.MulT(v, av), []float64{kernel.Dot(av, av)}
	if err := s.Team.SumAll(g.Data, squares); err != nil {
		return err
	}
	// With entries of size 1 in v, errors of relative size δ in the matrix's
	// entries show as δ·‖Av‖, and those of the sums as at most ε·√n·‖Av‖.
	n, size := float64(s.Team.Total), math.Sqrt(squares[0])
	gap := math.Abs(g.Data[1] - g.Data[2])
	if gap <= size*(1e-8+1e-14*math.Sqrt(n)) {
		return nil
	}
	noise, err := s.noise(guarded, v, av)
	if err != nil || gap <= min(10*noise, 1e-5*size) {
		return err
	}
	return &linop.NotSymmetricError{Operator: name, Asymmetry: gap / n, Relative: gap / size}
}

// noise returns how far op's products are from linear, as they are in single
// precision, given av = op·v.
func (s *Space) noise(op linop.LinearOperator, v, av kernel.Block) (float64, error) {
	const factor = 0.7 // no power of 2, so it rounds anew
	scaled, image := kernel.New(v.Rows, v.Cols), kernel.New(v.Rows, v.Cols)
	kernel.Axpby(scaled, factor, v, 0, v)
	if err := Apply(op, image, scaled); err != nil {
		return 0, err
	}
	kernel.Axpby(image, 1, image, -factor, av)
	square, err := s.Dots(image, image)
	return math.Sqrt(square[0]), err
}
