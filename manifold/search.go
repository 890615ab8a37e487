package manifold

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/internal/geometry"
	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/small"
	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/pcg"
)

const (
	// polishSteps bounds one run of Rayleigh-Ritz steps, which ends sooner once
	// the cosine between each y and S·y reaches aligned.
	polishSteps = 8
	aligned     = 0.5
	// signless is the share of ‖S‖ below which rounding decides a Ritz value's sign.
	signless = 1e-14
	// overlooked is the probability with which a hunt that converges misses a sign.
	overlooked = 1e-9
	// A hunt takes at most huntWork/n steps, but from minHunt to maxHunt.
	huntWork, minHunt, maxHunt = 2e9, 2000, 10_000
)

// isSmall reports whether an n x n matrix is no larger than a few points.
func isSmall(s *geometry.Space) bool { return s.Team.Total <= max(32, 3*s.J.K) }

// searcher looks for directions of each sign in the balanced matrix S.
type searcher struct {
	*balanced
	seed uint64
	// hunts counts the hunts. Each needs a right-hand side that is independent of the
	// directions found before, or it would overlook the rest of a multiple eigenvalue.
	hunts int
	// y holds k Ritz vectors, theta their values and sy is S·y: first the J.Pos
	// largest, then the J.Neg smallest, each ascending.
	y, sy kernel.Block
	theta []float64
	norm  float64 // a lower bound on ‖S‖
}

// search returns a nearly feasible point. Rayleigh-Ritz steps find the signs that
// are common. Conjugate gradients hunt for the others one at a time, and by
// converging show that there are no more.
func search(s *geometry.Space, given linop.LinearOperator, seed uint64) (kernel.Block, error) {
	b, err := balance(s, seed)
	if err != nil {
		return kernel.Block{}, err
	}
	f := &searcher{balanced: b, seed: seed}
	if isSmall(s) {
		err = f.exhaust()
	} else {
		err = f.iterate(given)
	}
	if err != nil {
		return f.y, err
	}
	return f.point()
}

// noise returns a random block; each stream is another one.
func (f *searcher) noise(cols, stream int) kernel.Block {
	v := kernel.New(f.Rows, cols)
	kernel.Random(v, f.seed, f.Team.Offset, stream*(f.J.K+geometry.Probes))
	return v
}

func (f *searcher) iterate(given linop.LinearOperator) error {
	if err := f.extract(f.noise(f.J.K, 0)); err != nil {
		return err
	}
	err := f.gather(f.hunt)
	if empty, ok := errors.AsType[*EmptyError](err); !ok || empty.Certain || f.Team.Total > longHuntRows {
		return err
	}
	entries, err := f.Entries(given, f.A)
	if err != nil {
		return err
	}
	// A dense eigensolve costs as much as some ten times n products, whatever the
	// condition number, and needs memory of the order of a dense A's own.
	if _, dense := entries.(*linop.Dense); dense {
		return f.exhaust()
	}
	return f.gather(f.longHunt)
}

// gather adds the directions that hunt finds, until the Ritz values lack no sign.
func (f *searcher) gather(hunt func(lack *EmptyError, rhs kernel.Block) (kernel.Block, error)) error {
	var hunted kernel.Block
	var last *EmptyError
	for round := 0; ; round++ {
		if err := f.polish(hunted); err != nil {
			return err
		}
		lack := f.lack()
		if lack == nil {
			return nil
		}
		if last != nil && last.Negative == lack.Negative && lack.Found <= last.Found || round > f.J.K {
			return lack // the direction hunted down had its sign by rounding alone
		}
		f.hunts++
		var err error
		if hunted, err = hunt(lack, f.noise(1, 1+f.hunts)); err != nil {
			return err
		}
		last = lack
	}
}

// lack returns what the Ritz values lack, or nil.
func (f *searcher) lack() *EmptyError {
	var found [2]int
	for j, theta := range f.theta {
		if j < f.J.Pos && theta > signless*f.norm {
			found[0]++
		} else if j >= f.J.Pos && theta < -signless*f.norm {
			found[1]++
		}
	}
	for side, needed := range wanted(f.Space) {
		if found[side] < needed {
			return &EmptyError{Negative: side == 1, Found: found[side], Needed: needed}
		}
	}
	return nil
}

// polish improves the Ritz vectors by their residuals, and first by extra.
func (f *searcher) polish(extra kernel.Block) error {
	k := f.J.K
	for range polishSteps {
		squares := make([]float64, k)
		kernel.ColDots(squares, f.sy, f.sy)
		if err := f.Team.Sum(squares); err != nil {
			return err
		}
		good, invariant := f.lack() == nil, true
		for j, theta := range f.theta {
			good = good && theta*theta >= aligned*aligned*squares[j]
			invariant = invariant && theta*theta >= (1-1e-13)*squares[j]
		}
		if extra.Cols == 0 && (good || invariant) {
			return nil
		}
		basis := kernel.New(f.Rows, 2*k+extra.Cols)
		kernel.Copy(kernel.Cols(basis, 0, k), f.y)
		kernel.AxpbyCols(kernel.Cols(basis, k, 2*k), signs(0, k), f.sy, f.theta, f.y)
		if extra.Cols > 0 {
			kernel.Copy(kernel.Cols(basis, 2*k, basis.Cols), extra)
		}
		if err := f.extract(basis); err != nil {
			return err
		}
		extra = kernel.Block{}
	}
	return nil
}

// extract sets the Ritz vectors from the span of basis, which it overwrites.
func (f *searcher) extract(basis kernel.Block) error {
	other := kernel.New(basis.Rows, basis.Cols)
	for range 2 {
		g, err := f.Gram(basis, basis)
		if err != nil {
			return err
		}
		weights := make([]float64, g.Rows)
		for j := range weights {
			weights[j] = inverseRoot(kernel.Row(g, j)[j])
		}
		independent, err := frameOf(g, weights, 1e-12, [2]int{g.Rows, 0})
		if err != nil {
			return err
		}
		other = kernel.Shape(other.Data, basis.Rows, independent.counts()[0])
		kernel.Mul(other, 1, basis, independent[0].onColumns, 0)
		basis, other = other, basis
	}
	image := kernel.Shape(other.Data, basis.Rows, basis.Cols)
	values, vectors, err := f.diagonalize(basis, image)
	if err != nil {
		return err
	}
	m, k, pos := basis.Cols, f.J.K, f.J.Pos
	if m < k {
		return errRounding
	}
	chosen := kernel.New(m, k)
	kernel.Copy(kernel.Cols(chosen, 0, pos), kernel.Cols(vectors, m-pos, m))
	kernel.Copy(kernel.Cols(chosen, pos, k), kernel.Cols(vectors, 0, k-pos))
	f.theta = append(append(f.theta[:0], values[m-pos:]...), values[:k-pos]...)
	if f.y.Cols == 0 {
		f.y, f.sy = f.New(), f.New()
	}
	kernel.Mul(f.y, 1, basis, chosen, 0)
	kernel.Mul(f.sy, 1, image, chosen, 0)
	return nil
}

// diagonalize sets image = S·basis, and returns the eigenpairs of basisᵀ·image.
func (f *searcher) diagonalize(basis, image kernel.Block) (values []float64, vectors kernel.Block, err error) {
	if err := geometry.Apply(f.balanced, image, basis); err != nil {
		return nil, vectors, err
	}
	g, err := f.Gram(basis, image)
	if err != nil {
		return nil, vectors, err
	}
	small.Symmetrize(g)
	if values, vectors, err = small.SymEig(g); err == nil {
		f.norm = max(f.norm, 1, -values[0], values[len(values)-1])
	}
	return values, vectors, err
}

// turned returns ±S, with the sign that makes the lacking eigenvalues negative, and
// with the directions found of them so far turned positive by an update of that rank.
func (f *searcher) turned(lack *EmptyError) linop.LinearOperator {
	lo, sign := f.J.Pos-lack.Found, -1.0
	if lack.Negative {
		lo, sign = f.J.Pos, 1
	}
	found, weights := kernel.Cols(f.sy, lo, lo+lack.Found), make([]float64, lack.Found)
	for j := range weights {
		weights[j] = 2 / math.Abs(f.theta[lo+j])
	}
	return linop.NewFunc(f.Rows, func(dst, src *mat.Dense) error {
		if err := f.Apply(dst, src); err != nil {
			return err
		}
		overlap, err := f.Gram(found, kernel.Of(src))
		kernel.ScaleRows(overlap, weights, overlap)
		if lack.Found > 0 || sign < 0 {
			kernel.Mul(kernel.Of(dst), 1, found, overlap, sign)
		}
		return err
	})
}

// interruptibleSum is the sum of a hunt, which it ends with the context.
func (f *searcher) interruptibleSum(values []float64) error {
	if err := f.Team.Sum(values); err != nil {
		return err
	}
	return f.Team.Stopped()
}

// hunt returns one more direction of the sign that is lacking, or else lack.
//
// It runs conjugate gradients for the turned matrix on the random rhs. As long as all
// curvatures are positive, the residual's part along a negative eigenvector cannot shrink.
func (f *searcher) hunt(lack *EmptyError, rhs kernel.Block) (kernel.Block, error) {
	n := float64(f.Team.Total)
	stats, err := new(pcg.Solver).Solve(kernel.Dense(kernel.New(f.Rows, 1)), f.turned(lack), nil, kernel.Dense(rhs), pcg.Settings{
		Tolerance: overlooked / math.Sqrt(n),
		MaxSteps:  int(min(max(huntWork/n, minHunt), maxHunt, 10*n)),
		Sum:       f.interruptibleSum,
	})
	if flat, ok := errors.AsType[*linop.NotDefiniteError](err); ok && len(flat.Direction) == f.Rows {
		return kernel.Shape(flat.Direction, f.Rows, 1), nil
	}
	// On a singular S the iterate grows until it overflows.
	if err == nil || errors.Is(err, linop.ErrNonFinite) && !errors.As(err, new(*linop.OperatorError)) {
		lack.Certain, err = stats.Converged, lack
	}
	return kernel.Block{}, err
}

// exhaust computes all eigenpairs of S, and takes random directions of each sign.
// It forms n x n matrices, so it is only for a space that isSmall or an A that is stored dense.
func (f *searcher) exhaust() error {
	n := f.Team.Total
	basis := kernel.New(f.Rows, n)
	for i := range f.Rows {
		kernel.Row(basis, i)[f.Team.Offset+i] = 1
	}
	values, vectors, err := f.diagonalize(basis, kernel.New(f.Rows, n))
	if err != nil {
		return err
	}
	var have [2]int
	for j, v := range values {
		if v > signless*f.norm {
			have[0]++
		} else if v < -signless*f.norm {
			have[1]++
		}
		values[j] = inverseRoot(math.Abs(v))
	}
	vectors = kernel.Rows(vectors, f.Team.Offset, f.Team.Offset+f.Rows)
	f.y, f.theta = f.New(), signs(f.J.Pos, f.J.Neg)
	for side, needed := range wanted(f.Space) {
		if have[side] < needed {
			return &EmptyError{Negative: side == 1, Found: have[side], Needed: needed, Certain: have[0]+have[1] == n}
		}
		if needed == 0 {
			continue
		}
		random := kernel.New(have[side], have[side])
		kernel.Random(random, f.seed, 0, side*n)
		small.Symmetrize(random)
		_, mix, err := small.SymEigRange(random, 0, needed)
		if err != nil {
			return err
		}
		from, to := (1-side)*(n-have[0]), side*f.J.Pos
		kernel.ScaleRows(mix, values[from:from+have[side]], mix)
		kernel.Mul(kernel.Cols(f.y, to, to+needed), 1, kernel.Cols(vectors, from, from+have[side]), mix, 0)
	}
	f.sy, err = f.times(f.y)
	return err
}

// point turns the Ritz vectors into a point within reach of restoration. It adds
// noise, since an eigenvector of A is often a stationary point of the cost.
func (f *searcher) point() (kernel.Block, error) {
	for j, theta := range f.theta {
		f.theta[j] = inverseRoot(math.Abs(theta))
	}
	scaleColumns(f.y, f.theta)
	scaleColumns(f.sy, f.theta)
	noise := f.noise(f.J.K, 1)
	cross, square := small.MulT(f.sy, noise), []float64{kernel.Dot(noise, noise)}
	if err := f.Team.SumAll(cross.Data, square); err != nil {
		return f.y, err
	}
	kernel.Axpby(f.y, 1, f.y, 0.02/max(small.Norm(cross), math.Sqrt(square[0]*f.norm)), noise)
	kernel.ScaleRows(f.y, f.d, f.y)
	basis := f.J.Basis()
	kernel.Mul(noise, 1, kernel.Cols(f.y, 0, f.J.Pos), kernel.Transpose(basis[0]), 0)
	kernel.Mul(noise, 1, kernel.Cols(f.y, f.J.Pos, f.J.K), kernel.Transpose(basis[1]), 1)
	return noise, nil
}
