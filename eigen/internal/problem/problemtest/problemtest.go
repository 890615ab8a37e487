// Package problemtest gives the tests of the solver's parts small dense problems, with
// their matrices and roots as gonum computes them.
package problemtest

import (
	"context"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/eigen/internal/problem"
	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/team"
	"github.com/istiefel/istiefel/linop"
)

// Case is a problem with its matrices.
type Case struct {
	*problem.Problem
	// M and A are those of M·x = λA·x. For the LREVP they are diag(K, M) and [[0, E], [Eᵀ, 0]].
	M, A *mat.Dense
	// H holds each side's operator, with the shift.
	H []*problem.Operator
	// Calls counts those of Product.
	Calls int
}

// Operator returns a stored operator.
func Operator(name string, m *mat.Dense) *problem.Operator {
	op := linop.NewDense(m)
	sizes := slices.Clone(op.Diagonal())
	for i, d := range sizes {
		sizes[i] = max(d, -d)
	}
	return &problem.Operator{Name: name, LinearOperator: op, Source: op, Stored: true, Diagonal: sizes}
}

func newCase(p *problem.Problem, m, a *mat.Dense, names ...string) *Case {
	c, n := &Case{Problem: p, M: m, A: a}, m.RawMatrix().Rows/len(names)
	p.Team, p.Rows = team.New(context.Background(), linop.Partition{}, n), n
	var unshifted []*problem.Operator
	for s, name := range names {
		part := func(all *mat.Dense) *problem.Operator {
			return Operator(name, mat.DenseCopyOf(all.Slice(s*n, (s+1)*n, s*n, (s+1)*n)))
		}
		h := part(c.Shifted(p.Shift))
		c.H, unshifted = append(c.H, h), append(unshifted, part(m))
		p.Sides = append(p.Sides, problem.Side{Name: name, Diagonal: h.Diagonal, Norm: problem.Largest(h.Diagonal), FlatCurvature: problem.RoundingCurvature})
	}
	p.Product = func(dst, src []kernel.Block) error {
		c.Calls++
		return problem.Separately(unshifted...)(dst, src)
	}
	return c
}

// Pencil returns M·x = λA·x at the given shift.
func Pencil(m, a *mat.Dense, shift float64, pos, neg int) *Case {
	c := newCase(&problem.Problem{Shift: shift, Pos: pos, Neg: neg}, m, a, "M")
	c.Sides[0].Coupling = linop.NewDense(a)
	return c
}

// Response returns K·u = λE·v, M·v = λEᵀu. A nil e is the identity.
func Response(k, m, e *mat.Dense, count int) *Case {
	n, _ := k.Dims()
	coupling := e
	if e == nil {
		coupling = Identity(n)
	}
	a := mat.NewDense(2*n, 2*n, nil)
	a.Slice(0, n, n, 2*n).(*mat.Dense).Copy(coupling)
	a.Slice(n, 2*n, 0, n).(*mat.Dense).Copy(coupling.T())
	c := newCase(&problem.Problem{Pos: count}, BlockDiagonal(kernel.Of(k), kernel.Of(m)), a, "K", "M")
	if e != nil {
		c.Sides[0].Coupling, c.Sides[1].Coupling = linop.NewDense(mat.DenseCopyOf(e.T())), linop.NewDense(e)
	}
	return c
}

// Each runs test on a shifted pencil with roots of both types, an LREVP, and an LREVP with a
// coupling, each with kept and with recomputed products. Three roots are wanted of n rows a side.
func Each(t *testing.T, n int, test func(*testing.T, *Case)) {
	k, m := Symmetric(Span(n, 1, 20), 1), Symmetric(Span(n, 2, 9), 2)
	a, e := Symmetric(Span(n, -1, 1.5), 3), Mul(Symmetric(Span(n, 1, 2), 4), Symmetric(Span(n, 1, 3), 5))
	for _, products := range []string{"kept", "recomputed"} {
		for i, c := range []*Case{Pencil(k, a, 0.25, 2, 1), Response(k, m, nil, 3), Response(k, m, e, 3)} {
			c.Cheap = products == "recomputed"
			t.Run([]string{"pencil", "LREVP", "coupled LREVP"}[i]+"/"+products, func(t *testing.T) { test(t, c) })
		}
	}
}

// Shifted returns M - level·A.
func (c *Case) Shifted(level float64) *mat.Dense {
	var h mat.Dense
	h.Scale(-level, c.A)
	h.Add(&h, c.M)
	return &h
}

// Roots returns the roots of the type sign, nearest to the shift first, with vectors of H-norm 1.
func (c *Case) Roots(t *testing.T, sign float64) (values []float64, vectors kernel.Block) {
	t.Helper()
	n, _ := c.M.Dims()
	var factor mat.Cholesky
	var inverse mat.TriDense
	if !factor.Factorize(mat.NewSymDense(n, c.Shifted(c.Shift).RawMatrix().Data)) {
		t.Fatal("the problem is not definite")
	}
	Check(t, inverse.InverseTri(factor.RawU()))
	reduced := Mul(inverse.T(), c.A, &inverse)
	reduced.Scale(-sign, reduced)
	theta, y := Eigen(t, reduced)
	for i := 0; i < n && theta[i] < 0; i++ {
		values = append(values, c.Shift-sign/theta[i])
	}
	return values, kernel.Cols(kernel.Of(Mul(&inverse, y)), 0, len(values))
}

// Block returns a block with a copy of x, which holds the sides one above the other.
func (c *Case) Block(x kernel.Block) *problem.Block {
	w := c.NewBlock()
	w.Shape(x.Cols)
	kernel.Copy(w.X.All, x)
	return w
}

// Random returns seeded columns for all sides.
func (c *Case) Random(cols int, seed uint64) kernel.Block {
	return Random(len(c.Sides)*c.Rows, cols, seed)
}

// Constrain confines the sides to what is A-orthogonal to the columns x.
func (c *Case) Constrain(t *testing.T, x kernel.Block) {
	t.Helper()
	images := c.Split(kernel.Of(Mul(c.A, kernel.Dense(x))))
	for s, vectors := range c.Split(x) {
		constraint, err := problem.NewConstraint(c.Team, vectors, images[s])
		Check(t, err)
		c.Sides[s].Constraint = constraint
	}
}

// Random returns a seeded block.
func Random(rows, cols int, seed uint64) kernel.Block {
	x := kernel.New(rows, cols)
	kernel.Random(x, seed, 0, 0)
	return x
}

// Span returns n evenly spaced values.
func Span(n int, first, last float64) []float64 { return floats.Span(make([]float64, n), first, last) }

// Diagonal returns a diagonal matrix.
func Diagonal(values ...float64) *mat.Dense {
	return mat.DenseCopyOf(mat.NewDiagDense(len(values), values))
}

// Identity returns that of size n.
func Identity(n int) *mat.Dense { return Diagonal(slices.Repeat([]float64{1}, n)...) }

// BlockDiagonal returns the matrix with the given blocks on its diagonal.
func BlockDiagonal(blocks ...kernel.Block) *mat.Dense {
	var all kernel.Block
	for _, b := range blocks {
		all = problem.Padded(all, all.Rows+b.Rows, all.Cols+b.Cols)
		kernel.Copy(kernel.Cols(kernel.Rows(all, all.Rows-b.Rows, all.Rows), all.Cols-b.Cols, all.Cols), b)
	}
	return kernel.Dense(all)
}

// Orthogonal returns a seeded orthogonal matrix.
func Orthogonal(n int, seed uint64) *mat.Dense {
	var qr mat.QR
	var q mat.Dense
	qr.Factorize(kernel.Dense(Random(n, n, seed)))
	qr.QTo(&q)
	return &q
}

// Symmetric returns the matrix with the given eigenvalues and the eigenvectors Orthogonal(n, seed).
func Symmetric(values []float64, seed uint64) *mat.Dense {
	q := Orthogonal(len(values), seed)
	return mat.DenseCopyOf(mat.NewSymDense(len(values), Mul(q, Diagonal(values...), q.T()).RawMatrix().Data))
}

// Mul returns the product of two or more factors.
func Mul(factors ...mat.Matrix) *mat.Dense {
	var product mat.Dense
	product.Product(factors...)
	return &product
}

// Inverse returns that of a.
func Inverse(t *testing.T, a mat.Matrix) *mat.Dense {
	t.Helper()
	var inverse mat.Dense
	Check(t, inverse.Inverse(a))
	return &inverse
}

// Eigen returns the ascending eigenpairs of a symmetric matrix.
func Eigen(t *testing.T, a *mat.Dense) ([]float64, *mat.Dense) {
	t.Helper()
	var eig mat.EigenSym
	var vectors mat.Dense
	a = mat.DenseCopyOf(a)
	if !eig.Factorize(mat.NewSymDense(a.RawMatrix().Rows, a.RawMatrix().Data), true) {
		t.Fatal("the dense eigensolver failed")
	}
	eig.VectorsTo(&vectors)
	return eig.Values(nil), &vectors
}

// Check ends the test if err is not nil.
func Check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Near fails the test unless ‖got - want‖ ≤ tolerance·‖want‖ in the Frobenius norm.
func Near(t *testing.T, what string, got, want mat.Matrix, tolerance float64) {
	t.Helper()
	var difference mat.Dense
	difference.Sub(got, want)
	if gap, size := mat.Norm(&difference, 2), mat.Norm(want, 2); !(gap <= tolerance*size) {
		t.Errorf("%s: an error of %.2g beside a norm of %.2g", what, gap, size)
	}
}

// Close fails the test unless |got - want| ≤ tolerance·|want|.
func Close(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(max(got-want, want-got) <= tolerance*max(want, -want)) {
		t.Errorf("%s is %.16g, want %.16g", what, got, want)
	}
}
