package small

import (
	"math"
	"slices"

	"github.com/istiefel/istiefel/internal/kernel"
)

// Inverse returns a⁻¹ and the reciprocal of a's condition number in the 1-norm.
// A condition number above 1e16 counts as singular.
func Inverse(a kernel.Block) (inverse kernel.Block, rcond float64, err error) {
	n := a.Rows
	if n == 0 {
		return inverse, 1, nil
	}
	f := lu{kernel.Clone(a), Identity(n)}
	if !kernel.Finite(a) || !f.factor(0, n) {
		return inverse, 0, ErrNumeric
	}
	const group = 96
	kernel.Parallel((n+group-1)/group, func(t int) {
		columns := kernel.Cols(f.rhs, t*group, min((t+1)*group, n))
		solveUnitLower(f.a, columns)
		solveUpper(f.a, columns)
	})
	if rcond = 1 / (norm1(a) * norm1(f.rhs)); !(rcond >= 1e-16) {
		return inverse, 0, ErrNumeric
	}
	return f.rhs, rcond, nil
}

// LU is a factorization with partial pivoting.
type LU struct{ lu }

// Factor overwrites the square a with its factors.
func Factor(a kernel.Block) (*LU, error) {
	// The row exchanges act on the row numbers.
	f := &LU{lu{a, kernel.New(a.Rows, 1)}}
	for i := range f.rhs.Data {
		f.rhs.Data[i] = float64(i)
	}
	if !kernel.Finite(a) || !f.factor(0, a.Rows) {
		return nil, ErrNumeric
	}
	return f, nil
}

// Solve returns a⁻¹·b.
func (f *LU) Solve(b kernel.Block) kernel.Block {
	x := kernel.New(b.Rows, b.Cols)
	for i, from := range f.rhs.Data {
		copy(kernel.Row(x, i), kernel.Row(b, int(from)))
	}
	solveUnitLower(f.a, x)
	solveUpper(f.a, x)
	return x
}

func norm1(a kernel.Block) float64 {
	sums := make([]float64, a.Cols)
	for i := range a.Rows {
		for j, v := range kernel.Row(a, i) {
			sums[j] += math.Abs(v)
		}
	}
	return slices.Max(sums)
}

// leaf is the size up to which the recursions of this file use plain loops.
const leaf = 8

// half splits a size above leaf at a multiple of leaf.
func half(n int) int { return (n/2 + leaf - 1) / leaf * leaf }

// lu is an LU factorization in place, whose row exchanges rhs shares.
type lu struct{ a, rhs kernel.Block }

// factor eliminates columns lo to hi-1, and reports whether each had a pivot.
func (f lu) factor(lo, hi int) bool {
	if hi-lo <= leaf {
		return f.eliminate(lo, hi)
	}
	n, mid := f.a.Rows, lo+half(hi-lo)
	if !f.factor(lo, mid) {
		return false
	}
	upper := part(f.a, lo, mid, mid, hi)
	solveUnitLower(part(f.a, lo, mid, lo, mid), upper)
	kernel.Mul(part(f.a, mid, n, mid, hi), -1, part(f.a, mid, n, lo, mid), upper, 1)
	return f.factor(mid, hi)
}

func (f lu) eliminate(lo, hi int) bool {
	a, stride := f.a.Data, f.a.Stride
	for k := lo; k < hi; k++ {
		best, largest := k, 0.0
		for i := k; i < f.a.Rows; i++ {
			if v := math.Abs(a[i*stride+k]); v > largest {
				best, largest = i, v
			}
		}
		if largest == 0 {
			return false
		}
		swapRows(f.a, k, best)
		swapRows(f.rhs, k, best)
		pivot := a[k*stride+k : k*stride+hi]
		for i := k + 1; i < f.a.Rows; i++ {
			row := a[i*stride+k:][:len(pivot)]
			l := row[0] / pivot[0]
			row[0] = l
			for j := 1; j < len(row); j++ {
				row[j] -= l * pivot[j]
			}
		}
	}
	return true
}

func swapRows(a kernel.Block, i, j int) {
	if i == j {
		return
	}
	x, y := kernel.Row(a, i), kernel.Row(a, j)
	for c := range x {
		x[c], y[c] = y[c], x[c]
	}
}

// solveUnitLower sets x = L⁻¹·x, for l's strictly lower triangle and a unit diagonal.
func solveUnitLower(l, x kernel.Block) {
	n := l.Rows
	if n <= leaf {
		for i := 1; i < n; i++ {
			kernel.Gemm(kernel.Rows(x, i, i+1), -1, part(l, i, i+1, 0, i), kernel.Rows(x, 0, i), 1)
		}
		return
	}
	mid := half(n)
	top, bottom := kernel.Rows(x, 0, mid), kernel.Rows(x, mid, n)
	solveUnitLower(part(l, 0, mid, 0, mid), top)
	kernel.Gemm(bottom, -1, part(l, mid, n, 0, mid), top, 1)
	solveUnitLower(part(l, mid, n, mid, n), bottom)
}

// solveUpper sets x = U⁻¹·x, for u's upper triangle.
func solveUpper(u, x kernel.Block) {
	n := u.Rows
	if n <= leaf {
		for i := n - 1; i >= 0; i-- {
			inverse := 1 / u.Data[i*u.Stride+i]
			kernel.Gemm(kernel.Rows(x, i, i+1), -inverse, part(u, i, i+1, i+1, n), kernel.Rows(x, i+1, n), inverse)
		}
		return
	}
	mid := half(n)
	top, bottom := kernel.Rows(x, 0, mid), kernel.Rows(x, mid, n)
	solveUpper(part(u, mid, n, mid, n), bottom)
	kernel.Gemm(top, -1, part(u, 0, mid, mid, n), bottom, 1)
	solveUpper(part(u, 0, mid, 0, mid), top)
}
