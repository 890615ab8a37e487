package main

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

const (
	startGaps     = 24
	davidsonLimit = 200
)

// basis is an orthonormal basis, one vector to a row, with its products.
type basis struct {
	operator          *mat.Dense
	vectors, products []float64
	n                 int
	// calls counts the blocks multiplied, and called the vectors that they held.
	calls, called int
}

func (b *basis) size() int { return len(b.vectors) / b.n }

func (b *basis) rows(data []float64) *mat.Dense { return mat.NewDense(b.size(), b.n, data) }

// add takes in what is new in x, at the cost of one product.
func (b *basis) add(x []float64) {
	before := floats.Norm(x, 2)
	for range 2 {
		for old := range slices.Chunk(b.vectors, b.n) {
			floats.AddScaled(x, -floats.Dot(old, x), old)
		}
	}
	after := floats.Norm(x, 2)
	if !(after > 1e-10*before) {
		return
	}
	floats.Scale(1/after, x)
	var product mat.VecDense
	product.MulVec(b.operator, mat.NewVecDense(b.n, x))
	b.vectors, b.products = append(b.vectors, x...), append(b.products, product.RawVector().Data...)
}

// endBlock counts the vectors added since the last block, if any, as one call of the operator.
func (b *basis) endBlock() {
	if b.size() > b.called {
		b.calls, b.called = b.calls+1, b.size()
	}
}

// combine returns combinations of the vectors and of their products, as rows.
func (b *basis) combine(weights mat.Matrix) (vectors, products *mat.Dense) {
	return times(weights.T(), b.rows(b.vectors)), times(weights.T(), b.rows(b.products))
}

func times(factors ...mat.Matrix) *mat.Dense {
	var product mat.Dense
	product.Product(factors...)
	return &product
}

var errUnstable = errors.New("one of K and M is not positive definite")

// upperFactor returns R with RᵀR = a.
func upperFactor(a *mat.Dense) (*mat.TriDense, error) {
	n, _ := a.Dims()
	var chol mat.Cholesky
	if !chol.Factorize(mat.NewSymDense(n, a.RawMatrix().Data)) {
		return nil, errUnstable
	}
	var r mat.TriDense
	chol.UTo(&r)
	return &r, nil
}

// whitening returns the coordinates in which the projected operator is the identity.
func (b *basis) whitening() (*mat.TriDense, error) {
	r, err := upperFactor(times(b.rows(b.vectors), b.rows(b.products).T()))
	if err != nil {
		return nil, err
	}
	return r, r.InverseTri(r)
}

// ritz solves the projected problem, and returns the coordinates of u and v as columns.
func ritz(u, v *basis, count int) (values []float64, left, right mat.Matrix, err error) {
	wu, errU := u.whitening()
	wv, errV := v.whitening()
	if err := errors.Join(errU, errV); err != nil {
		return nil, nil, nil, err
	}
	var svd mat.SVD
	if !svd.Factorize(times(wu.T(), u.rows(u.vectors), v.rows(v.vectors).T(), wv), mat.SVDThin) {
		return nil, nil, nil, errors.New("the projected SVD failed")
	}
	var p, q mat.Dense
	svd.UTo(&p)
	svd.VTo(&q)
	for _, sigma := range svd.Values(nil)[:count] {
		values = append(values, 1/sigma)
	}
	return values, times(wu, p.Slice(0, u.size(), 0, count)), times(wv, q.Slice(0, v.size(), 0, count)), nil
}

// davidson is the method as electronic-structure codes run it, in its most frugal
// form. It starts on the unit vectors of the smallest gaps, and never restarts.
// u and v have a basis each, so an unconverged root costs one product with K and
// one with M in each step, and a step's products with either are one call. Its residual
// is that of package eigen.
func davidson(mol *molecule, count int, tolerance float64) (outcome, error) {
	n := len(mol.gaps)
	u, v := &basis{operator: mol.k, n: n}, &basis{operator: mol.m, n: n}
	order := make([]int, n)
	floats.ArgsortStable(slices.Clone(mol.gaps), order)
	for _, i := range order[:min(n, max(startGaps, count))] {
		unit := make([]float64, n)
		unit[i] = 1
		u.add(slices.Clone(unit))
		v.add(unit)
	}
	for range davidsonLimit {
		u.endBlock()
		v.endBlock()
		values, left, right, err := ritz(u, v, count)
		if err != nil {
			return outcome{}, err
		}
		x, kx := u.combine(left)
		y, my := v.combine(right)
		converged := true
		for j, value := range values {
			uj, vj, ru, rv := x.RawRowView(j), y.RawRowView(j), kx.RawRowView(j), my.RawRowView(j)
			floats.AddScaled(ru, -value, vj)
			floats.AddScaled(rv, -value, uj)
			if stackedNorm(ru, rv) > tolerance*value*stackedNorm(uj, vj) {
				converged = false
				precondition(ru, rv, mol.gaps, value)
				u.add(ru)
				v.add(rv)
			}
		}
		if converged {
			return outcome{values, max(u.calls, v.calls), max(u.size(), v.size())}, nil
		}
	}
	return outcome{}, errors.New("no convergence of Davidson's method")
}

func stackedNorm(x, y []float64) float64 { return math.Hypot(floats.Norm(x, 2), floats.Norm(y, 2)) }

// precondition multiplies [ru; rv] by the inverse of [[D, -λ], [-λ, D]], kept off its poles.
func precondition(ru, rv, gaps []float64, value float64) {
	for i, d := range gaps {
		determinant := d*d - value*value
		determinant = math.Copysign(max(math.Abs(determinant), 1e-8*value*value), determinant)
		ru[i], rv[i] = (d*ru[i]+value*rv[i])/determinant, (value*ru[i]+d*rv[i])/determinant
	}
}
