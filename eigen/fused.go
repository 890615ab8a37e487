package eigen

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/eigen/internal/problem"
	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/stored"
	"github.com/istiefel/istiefel/linop"
)

// FusedProduct gives two products in one call, as one integral build does. All
// four blocks have n rows and one width, under the rules of linop.LinearOperator.
type FusedProduct func(dst1, dst2, src1, src2 *mat.Dense) error

// Casida is LREVP for K = A - B and M = A + B. Unless both are stored, a column
// of K or of M costs one of A and one of B.
func Casida(ctx context.Context, a, b linop.LinearOperator, count int, opts *Options) (*Result, error) {
	return solveCasida(ctx, form{}, a, b, count, opts)
}

func solveCasida(ctx context.Context, f form, a, b linop.LinearOperator, count int, opts *Options) (*Result, error) {
	j, err := newJob(ctx, call{"Casida", 2, count, 0, f}, rowsOf(a), opts, func(j *job) error {
		return cmp.Or(j.checkSize("A", a), j.checkSize("B", b), j.checkResponse(), j.checkModel("A", "B"))
	})
	if err != nil {
		return nil, err
	}
	given, err := j.adopt([2]string{"A", "B"}, a, b)
	if err == nil {
		err = j.adoptCasidaModel()
	}
	if err != nil {
		return nil, err
	}
	ofA := j.costOf("A")
	clear(j.costs) // the result counts K and M
	if given[0].Stored && given[1].Stored {
		return j.solveStoredCasida(given[0].Source, given[1].Source, count)
	}
	a, b, j.mixes = given[0], given[1], true
	var work scratch
	return j.solveTogether(count, func(dst, src []kernel.Block) error {
		split := src[0].Cols
		blocks := work.blocks(3, j.n, split+src[1].Cols)
		x, ax, bx := blocks[0], blocks[1], blocks[2]
		kernel.Copy(kernel.Cols(x, 0, split), src[0])
		kernel.Copy(kernel.Cols(x, split, x.Cols), src[1])
		if err := a.Apply(kernel.Dense(ax), kernel.Dense(x)); err != nil {
			return err
		}
		if err := b.Apply(kernel.Dense(bx), kernel.Dense(x)); err != nil {
			return err
		}
		kernel.Axpby(dst[0], 1, kernel.Cols(ax, 0, split), -1, kernel.Cols(bx, 0, split))
		kernel.Axpby(dst[1], 1, kernel.Cols(ax, split, x.Cols), 1, kernel.Cols(bx, split, x.Cols))
		for s, name := range []string{"K", "M"} {
			c := j.costOf(name)
			c.calls, c.columns = ofA.calls, c.columns+src[s].Cols
		}
		return nil
	})
}

func (j *job) solveStoredCasida(a, b linop.LinearOperator, count int) (*Result, error) {
	k, errK := stored.Combine(a, -1, b)
	m, errM := stored.Combine(a, 1, b)
	if err := cmp.Or(errK, errM); err != nil {
		return nil, err
	}
	ops, err := j.adopt([2]string{"K", "M"}, k, m)
	if err != nil {
		return nil, err
	}
	return j.solveResponse(ops, problem.Separately(ops...), count)
}

// Fused is LREVP for operators of n rows that one function applies together:
// product(ku, mv, u, v) sets ku = K·u and mv = M·v.
func Fused(ctx context.Context, n int, product FusedProduct, count int, opts *Options) (*Result, error) {
	return solveFused(ctx, form{}, n, product, count, opts, false)
}

// solveFused is Fused. If the function mixes u and v, they are first brought to
// one size, or the smaller one's product would be the larger one's rounding error.
func solveFused(ctx context.Context, of form, n int, product FusedProduct, count int, opts *Options, mixes bool) (*Result, error) {
	j, err := newJob(ctx, call{fmt.Sprint("Fused ", mixes), 2, count, 0, of}, max(n, 0), opts, func(j *job) error {
		if product == nil {
			return fmt.Errorf("%w: the fused product is nil", ErrOption)
		}
		if mixes {
			return cmp.Or(j.checkResponse(), j.checkModel("A", "B"))
		}
		return cmp.Or(j.checkResponse(), j.checkModel("K", "M"))
	})
	if err == nil && mixes {
		err = j.adoptCasidaModel()
	} else if err == nil {
		err = j.adoptModel([2]string{"K", "M"}, j.opts.Model...)
	}
	if err != nil {
		return nil, err
	}
	j.mixes = mixes
	f := fused{job: j, product: product}
	return j.solveTogether(count, func(dst, src []kernel.Block) error {
		return j.inBlocks(max(src[0].Cols, src[1].Cols), func(lo, hi int) error {
			part := func(b kernel.Block) kernel.Block { return kernel.Cols(b, min(lo, b.Cols), min(hi, b.Cols)) }
			return f.call([]kernel.Block{part(dst[0]), part(dst[1])}, []kernel.Block{part(src[0]), part(src[1])})
		})
	})
}

// fused is the user's fused product as a job calls it.
type fused struct {
	*job
	product FusedProduct
	work    scratch
}

// call sets dst to K and M times src. The function gets contiguous blocks of one width,
// and the zeros that pad the narrower side count as products.
func (f *fused) call(dst, src []kernel.Block) error {
	width := max(src[0].Cols, src[1].Cols)
	b := f.work.blocks(4, f.n, width)
	for s := range src {
		kernel.Zero(b[s])
		kernel.Zero(b[2+s])
		kernel.Copy(kernel.Cols(b[2+s], 0, src[s].Cols), src[s])
	}
	sizes := [][]float64{slices.Repeat([]float64{1}, width), slices.Repeat([]float64{1}, width)}
	if f.mixes {
		if err := f.equalize(b[2:], sizes); err != nil {
			return err
		}
	}
	err := f.team.Call("fused product", func() error {
		return f.product(kernel.Dense(b[0]), kernel.Dense(b[1]), kernel.Dense(b[2]), kernel.Dense(b[3]))
	})
	for s, name := range []string{"K", "M"} {
		if !kernel.Finite(b[s]) && err == nil {
			err = f.team.Fail(&linop.OperatorError{Operator: name, Err: linop.ErrNonFinite})
			kernel.Zero(b[s])
		}
		cols, c := dst[s].Cols, f.costOf(name)
		kernel.ScaleCols(dst[s], kernel.Cols(b[s], 0, cols), sizes[s][:cols])
		c.calls, c.columns = c.calls+1, c.columns+width
	}
	return err
}

// equalize divides the two blocks' columns by their norms, which it leaves in sizes.
func (j *job) equalize(blocks []kernel.Block, sizes [][]float64) error {
	for s, b := range blocks {
		kernel.ColDots(sizes[s], b, b)
	}
	if err := j.team.SumAll(sizes...); err != nil {
		return err
	}
	for s, b := range blocks {
		inverse := make([]float64, b.Cols)
		for c, square := range sizes[s] {
			sizes[s][c] = math.Sqrt(square)
			if square > 0 {
				inverse[c] = 1 / sizes[s][c]
			}
		}
		kernel.ScaleCols(b, b, inverse)
	}
	return nil
}

// FusedCasida is Casida for operators of n rows that one function applies
// together: product(p, q, x, y) sets p = A·x + B·y and q = B·x + A·y.
func FusedCasida(ctx context.Context, n int, product FusedProduct, count int, opts *Options) (*Result, error) {
	return solveFusedCasida(ctx, form{}, n, product, count, opts)
}

func solveFusedCasida(ctx context.Context, f form, n int, product FusedProduct, count int, opts *Options) (*Result, error) {
	if product == nil {
		return solveFused(ctx, f, n, nil, count, opts, true)
	}
	var work scratch
	return solveFused(ctx, f, n, func(ku, mv, u, v *mat.Dense) error {
		b := work.blocks(4, n, kernel.Of(u).Cols)
		p, q, x, y := b[0], b[1], b[2], b[3]
		kernel.Axpby(x, 0.5, kernel.Of(v), 0.5, kernel.Of(u))
		kernel.Axpby(y, 0.5, kernel.Of(v), -0.5, kernel.Of(u))
		if err := product(kernel.Dense(p), kernel.Dense(q), kernel.Dense(x), kernel.Dense(y)); err != nil {
			return err
		}
		kernel.Axpby(kernel.Of(ku), 1, p, -1, q)
		kernel.Axpby(kernel.Of(mv), 1, p, 1, q)
		return nil
	}, count, opts, true)
}

// solveTogether solves with a function that multiplies both sides at once, and counts its work.
func (j *job) solveTogether(count int, multiply func(dst, src []kernel.Block) error) (*Result, error) {
	product := func(dst, src []kernel.Block) error {
		if src[0].Cols+src[1].Cols == 0 {
			return nil
		}
		return multiply(dst, src)
	}
	return j.solveResponse(splitProduct(j.n, product), product, count)
}

// splitProduct returns K and M, each as a call of product in which the other side has no columns.
func splitProduct(n int, product func(dst, src []kernel.Block) error) (ops []*problem.Operator) {
	for s, name := range []string{"K", "M"} {
		ops = append(ops, &problem.Operator{Name: name, LinearOperator: linop.NewFunc(n, func(dst, src *mat.Dense) error {
			none := kernel.New(n, 0)
			dsts, srcs := []kernel.Block{none, none}, []kernel.Block{none, none}
			dsts[s], srcs[s] = kernel.Of(dst), kernel.Of(src)
			return product(dsts, srcs)
		})})
	}
	return ops
}

// scratch is storage that grows to the largest blocks asked of it.
type scratch struct{ data []float64 }

func (s *scratch) blocks(count, rows, cols int) []kernel.Block {
	if len(s.data) < count*rows*cols {
		s.data = make([]float64, count*rows*cols)
	}
	blocks := make([]kernel.Block, count)
	for i := range blocks {
		blocks[i] = kernel.Shape(s.data[i*rows*cols:], rows, cols)
	}
	return blocks
}
