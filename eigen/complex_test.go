package eigen_test

import (
	"errors"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/cblas128"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/eigen"
	"github.com/istiefel/istiefel/internal/realform"
	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/precond"
	"github.com/istiefel/istiefel/rgd"
)

func complexOf(rows, cols int, entry func(i, j int) complex128) *mat.CDense {
	m := realform.New(rows, cols)
	for i := range rows {
		for j := range cols {
			m.Set(i, j, entry(i, j))
		}
	}
	return m
}

func conjugate(m *mat.CDense) *mat.CDense {
	rows, cols := m.Dims()
	return complexOf(rows, cols, func(i, j int) complex128 { return cmplx.Conj(m.At(i, j)) })
}

// times returns a·b, or with blas.ConjTrans aᴴ·b.
func times(how blas.Transpose, a, b *mat.CDense) *mat.CDense {
	rows, cols := a.Dims()
	if how != blas.NoTrans {
		rows = cols
	}
	c := realform.New(rows, b.RawCMatrix().Cols)
	cblas128.Gemm(how, blas.NoTrans, 1, a.RawCMatrix(), b.RawCMatrix(), 0, c.RawCMatrix())
	return c
}

// complexForm presents m by its parts in a stored form, or else as a function.
func complexForm(form func(mat.Matrix) linop.LinearOperator, m *mat.CDense) linop.ComplexOperator {
	n, _ := m.Dims()
	re, im := mat.NewDense(n, n, nil), mat.NewDense(n, n, nil)
	re.Apply(func(i, j int, _ float64) float64 { return real(m.At(i, j)) }, re)
	im.Apply(func(i, j int, _ float64) float64 { return imag(m.At(i, j)) }, im)
	op := linop.NewComplex(form(re), form(im))
	if _, stored := form(re).(linop.Stored); !stored {
		return linop.NewComplexFunc(n, op.ApplyComplex)
	}
	return op
}

// unitary returns a random one that is near the identity if strength is small.
func unitary(rng *rand.Rand, n int, strength float64) *mat.CDense {
	u := complexDiagonal(slices.Repeat([]float64{1}, n))
	for range 4 * (n - 1) {
		i := rng.IntN(n)
		j := (i + 1 + rng.IntN(n-1)) % n
		sin, cos := math.Sincos(strength * rng.NormFloat64())
		s := cmplx.Rect(sin, 7*rng.Float64())
		for c := range n {
			x, y := u.At(i, c), u.At(j, c)
			u.Set(i, c, complex(cos, 0)*x+s*y)
			u.Set(j, c, complex(cos, 0)*y-cmplx.Conj(s)*x)
		}
	}
	return u
}

// sandwich returns uᴴ·diag(d)·w.
func sandwich(u *mat.CDense, d []float64, w *mat.CDense) *mat.CDense {
	return times(blas.ConjTrans, u, complexOf(len(d), len(d), func(i, j int) complex128 { return complex(d[i], 0) * w.At(i, j) }))
}

// plantedCasida returns A and B with the given roots. One of 0 is a zero mode with a Jordan partner.
func plantedCasida(rng *rand.Rand, roots []float64) (a, b *mat.CDense) {
	u := unitary(rng, len(roots), []float64{0.1, 2}[rng.IntN(2)])
	ad, bd := make([]float64, len(roots)), make([]float64, len(roots))
	for i, root := range roots {
		bd[i] = 0.4 * max(root, 1) * (0.1 + rng.Float64())
		ad[i] = math.Hypot(root, bd[i])
	}
	return sandwich(u, ad, u), sandwich(u, bd, conjugate(u))
}

func realDiagonal(m *mat.CDense) (d []float64) {
	for i := range m.RawCMatrix().Rows {
		d = append(d, real(m.At(i, i)))
	}
	return d
}

// checkComplexPairs checks m·x = λ·a·x to the tolerance, and that xᴴ·a·x = J but for zero modes.
func checkComplexPairs(t *testing.T, r *eigen.ComplexResult, m, a *mat.CDense, pos int, tolerance float64) {
	t.Helper()
	mx, ax := times(blas.NoTrans, m, r.Vectors), times(blas.NoTrans, a, r.Vectors)
	gram := times(blas.ConjTrans, r.Vectors, ax)
	for j, value := range r.Values {
		var residual, image float64
		for i := range mx.RawCMatrix().Rows {
			residual = math.Hypot(residual, cmplx.Abs(mx.At(i, j)-complex(value, 0)*ax.At(i, j)))
			image = math.Hypot(image, cmplx.Abs(ax.At(i, j)))
		}
		if !(residual <= 1.01*tolerance*math.Abs(value)*image+1e-11*image) {
			t.Fatalf("root %d, %g, has the residual %g; %s", j, value, residual/image, summary(&r.Result))
		}
		for i := range r.Values {
			want := 0i
			if i == j {
				want = complex(math.Copysign(1, float64(pos-1-j)), 0)
			}
			if value != 0 && r.Values[i] != 0 && !(cmplx.Abs(gram.At(i, j)-want) <= tolerance) {
				t.Fatalf("xᴴAx is %v at (%d, %d); %s", gram.At(i, j), i, j, summary(&r.Result))
			}
		}
	}
}

func checkCasida(t *testing.T, r *eigen.ComplexResult, a, b *mat.CDense, tolerance float64) {
	t.Helper()
	n, _ := a.Dims()
	parts := [2][2]*mat.CDense{{a, b}, {conjugate(b), conjugate(a)}}
	h := complexOf(2*n, 2*n, func(i, j int) complex128 { return parts[i/n][j/n].At(i%n, j%n) })
	checkComplexPairs(t, r, h, complexDiagonal(slices.Concat(slices.Repeat([]float64{1}, n), slices.Repeat([]float64{-1}, n))), len(r.Values), tolerance)
}

func complexDiagonal(d []float64) *mat.CDense {
	m := realform.New(len(d), len(d))
	for i, v := range d {
		m.Set(i, i, complex(v, 0))
	}
	return m
}

// fusedOf returns the fused product of A and B, and counts its columns.
func fusedOf(a, b *mat.CDense, columns *int) eigen.ComplexFusedProduct {
	ca, cb := conjugate(a), conjugate(b)
	return func(p, q, x, y *mat.CDense) error {
		*columns += x.RawCMatrix().Cols
		for _, term := range []struct {
			to, of, by *mat.CDense
			keep       complex128
		}{{p, a, x, 0}, {p, b, y, 1}, {q, cb, x, 0}, {q, ca, y, 1}} {
			cblas128.Gemm(blas.NoTrans, blas.NoTrans, 1, term.of.RawCMatrix(), term.by.RawCMatrix(), term.keep, term.to.RawCMatrix())
		}
		return nil
	}
}

// complexPresentation is presentation with a tolerance, and perhaps with the gaps of m.
func complexPresentation(t *testing.T, rng *rand.Rand, method eigen.Method, m *mat.CDense) (func(mat.Matrix) linop.LinearOperator, *eigen.ComplexOptions) {
	t.Helper()
	form, opts, _ := presentation(t, rng, method)
	if opts.Tolerance = []float64{1e-5, 1e-8}[rng.IntN(2)]; rng.IntN(3) == 0 {
		opts.Gaps, opts.Precond.Kind = realDiagonal(m), precond.Auto
	}
	if method == eigen.BB {
		opts.MaxIterations = 200_000 // gaps may be as poor a metric as none
	}
	t.Log(opts.Tolerance, opts.Gaps != nil)
	return form, &eigen.ComplexOptions{Options: opts}
}

func drawComplexSize(rng *rand.Rand) (n, k int) {
	n = 1 + rng.IntN([]int{6, 20, 50}[rng.IntN(3)])
	return n, 1 + rng.IntN(min(n, []int{3, 12}[rng.IntN(2)]))
}

func TestRandomComplexCasida(t *testing.T) {
	eachSeedAndMethod(t, func(t *testing.T, rng *rand.Rand, method eigen.Method) {
		n, count := drawComplexSize(rng)
		roots, zeros := spectrum(rng, n), min(max(rng.IntN(10)-7, 0), n-1)
		clear(roots[:zeros])
		a, b := plantedCasida(rng, roots)
		form, opts := complexPresentation(t, rng, method, a)
		t.Log(n, count, zeros)
		r, err := eigen.ComplexCasida(t.Context(), complexForm(form, a), complexForm(form, b), count, opts)
		if columns := 0; opts.Precond.Kind == "" && rng.IntN(2) == 0 {
			if r, err = eigen.ComplexFusedCasida(t.Context(), n, fusedOf(a, b, &columns), count, opts); err == nil && r.Products["K"] != columns {
				t.Errorf("%d columns are counted as %v", columns, r.Products)
			}
		}
		if err != nil {
			t.Fatal(err)
		}
		checkValues(t, r.Values, roots[:count], 2*opts.Tolerance)
		checkCasida(t, r, a, b, opts.Tolerance)
		if marks := slices.Index(append(r.ZeroMode, false), false); marks != min(zeros, count) {
			t.Errorf("the zero modes are %v", r.ZeroMode)
		}
	})
}

func TestRandomComplexTammDancoff(t *testing.T) {
	eachSeedAndMethod(t, func(t *testing.T, rng *rand.Rand, method eigen.Method) {
		n, count := drawComplexSize(rng)
		roots, u := spectrum(rng, n), unitary(rng, n, []float64{0.1, 2}[rng.IntN(2)])
		floats.AddConst([]float64{0, 0, -1.37}[rng.IntN(3)], roots)
		a := sandwich(u, roots, u)
		form, opts := complexPresentation(t, rng, method, a)
		t.Log(n, count, roots[0])
		r, err := eigen.ComplexTammDancoff(t.Context(), complexForm(form, a), count, opts)
		if err != nil {
			t.Fatal(err)
		}
		checkValues(t, r.Values, roots[:count], 2*opts.Tolerance)
		checkComplexPairs(t, r, a, complexDiagonal(slices.Repeat([]float64{1}, n)), count, opts.Tolerance)
	})
}

func TestRandomComplexPencils(t *testing.T) {
	eachSeedAndMethod(t, func(t *testing.T, rng *rand.Rand, method eigen.Method) {
		n, _ := drawComplexSize(rng)
		sizes, positives, u := spectrum(rng, n), 1+rng.IntN(n), unitary(rng, n, []float64{0.1, 2}[rng.IntN(2)])
		pos, neg := 1+rng.IntN(min(positives, 6)), rng.IntN(1+min(n-positives, 3))
		weights, entries := make([]float64, n), make([]float64, n)
		var want []float64
		for i, size := range sizes {
			weights[i] = math.Copysign(0.5+rng.Float64(), float64(positives-1-i))
			if entries[i] = size * math.Abs(weights[i]); i < pos || i >= positives && i < positives+neg {
				want = append(want, entries[i]/weights[i])
			}
		}
		m, a := sandwich(u, entries, u), sandwich(u, weights, u)
		form, opts := complexPresentation(t, rng, method, m)
		t.Log(n, positives, pos, neg)
		r, err := eigen.ComplexPencil(t.Context(), complexForm(form, m), complexForm(form, a), pos, neg, opts)
		if err != nil {
			t.Fatal(err)
		}
		checkValues(t, r.Values, want, 2*opts.Tolerance)
		checkComplexPairs(t, r, m, a, pos, opts.Tolerance)
	})
}

// banded returns the complex case of the SLEPc examples: a pentadiagonal A and a tridiagonal B.
func banded(n int) (a, b *mat.CDense) {
	const far, near = -0.1 + 0.2i, 1 + 0.5i
	row := func(entries ...complex128) *mat.CDense {
		return complexOf(n, n, func(i, j int) complex128 {
			if at := j - i + len(entries)/2; at >= 0 && at < len(entries) {
				return entries[at]
			}
			return 0
		})
	}
	return row(far, near, 4.5, cmplx.Conj(near), cmplx.Conj(far)), row(near, 2+0.2i, near)
}

func TestTheBandedComplexCase(t *testing.T) {
	for _, form := range forms {
		for _, method := range methods {
			a, b := banded(24)
			opts := &eigen.ComplexOptions{Options: eigen.Options{Method: method}}
			r := must(eigen.ComplexCasida(t.Context(), complexForm(form, a), complexForm(form, b), 3, opts))
			checkValues(t, r.Values, []float64{2.1749538626, 2.2462577116, 2.3571922159}, 1e-10)
			checkCasida(t, r, a, b, 1e-8)
		}
		a, b := banded(90)
		r := must(eigen.ComplexCasida(t.Context(), complexForm(form, a), complexForm(form, b), 0, &eigen.ComplexOptions{Options: eigen.Options{Below: new(2.5)}}))
		if checkCasida(t, r, a, b, 1e-8); len(r.Values) != 14 {
			t.Errorf("%d roots lie below 2.5, want 14", len(r.Values))
		}
	}
}

func TestCrowdedComplexRootsGetAShift(t *testing.T) {
	skipIfShort(t)
	const n, count = 500, 6
	a, b := banded(n)
	opA, opB := complexForm(sparse, a), complexForm(sparse, b)
	r := must(eigen.ComplexCasida(t.Context(), opA, opB, count, nil))
	checkCasida(t, r, a, b, 1e-8)
	// A constraint rules the shift out.
	first, _ := r.Vectors.Slice(0, 2*n, 0, 1).(*mat.CDense)
	plain := must(eigen.ComplexCasida(t.Context(), opA, opB, count-1, &eigen.ComplexOptions{Constraints: first}))
	if checkValues(t, r.Values[1:], plain.Values, 1e-11); 2*r.Products["M"] > plain.Products["M"] {
		t.Errorf("with a shift: %s\nwithout: %s", summary(&r.Result), summary(&plain.Result))
	}
	objective := math.Inf(1)
	for limit := 1; limit < r.Iterations; limit++ {
		early, err := eigen.ComplexCasida(t.Context(), opA, opB, count, &eigen.ComplexOptions{Options: eigen.Options{MaxIterations: limit}})
		if !errors.As(err, new(*rgd.StopError)) || len(early.Values) != count || early.Objective > objective*(1+1e-12) {
			t.Fatalf("after %d iterations: %v, %v, beside an earlier objective of %v", limit, early, err, objective)
		}
		objective = early.Objective
	}
}

func TestComplexStartsConstraintsAndZeroModes(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	roots := append([]float64{0}, evenly(39, 1, 3)...)
	a, b := plantedCasida(rng, roots)
	for _, form := range forms {
		solve := func(count int, opts eigen.ComplexOptions) *eigen.ComplexResult {
			return must(eigen.ComplexCasida(t.Context(), complexForm(form, a), complexForm(form, b), count, &opts))
		}
		first := solve(3, eigen.ComplexOptions{Options: eigen.Options{Tolerance: 1e-11}})
		checkValues(t, solve(2, eigen.ComplexOptions{Constraints: first.Vectors}).Values, roots[3:5], 1e-10)
		mode, _ := first.Vectors.Slice(0, 80, 0, 1).(*mat.CDense)
		again := solve(3, eigen.ComplexOptions{ZeroModes: mode, Start: first.Vectors})
		if checkValues(t, again.Values, roots[:3], 1e-10); again.Products["K"] >= first.Products["K"] {
			t.Errorf("given the answer: %s\nwithout: %s", summary(&again.Result), summary(&first.Result))
		}
	}
}

func TestAComplexZeroModeMayHaveAnyPhase(t *testing.T) {
	entries := evenly(8, 1, 8)
	a := complexDiagonal(entries)
	b := complexOf(8, 8, func(i, j int) complex128 { return 0.6i * a.At(i, j) })
	b.Set(0, 0, 1i)
	solve := func(opts eigen.ComplexOptions) []float64 {
		return must(eigen.ComplexCasida(t.Context(), linop.NewComplexDense(a), linop.NewComplexDense(b), 2, &opts)).Values
	}
	for eighths := range 8 {
		phase := cmplx.Rect(1, float64(eighths)*math.Pi/4)
		mode := complexOf(16, 1, func(i, _ int) complex128 { return map[int]complex128{0: phase, 8: 1i * phase}[i] })
		checkValues(t, solve(eigen.ComplexOptions{ZeroModes: mode}), []float64{0, 1.6}, 1e-12)
		checkValues(t, solve(eigen.ComplexOptions{Constraints: mode}), []float64{1.6, 2.4}, 1e-12)
	}
	first := must(eigen.ComplexCasida(t.Context(), linop.NewComplexDense(a), linop.NewComplexDense(b), 2, nil))
	checkValues(t, solve(eigen.ComplexOptions{Constraints: first.Vectors}), []float64{2.4, 3.2}, 1e-12)
}

func TestComplexStrengthsAndProgress(t *testing.T) {
	a, b := banded(12)
	dipole := complexOf(12, 3, func(i, j int) complex128 { return cmplx.Rect(1/float64(1+i+j), float64(i*j)) })
	var last rgd.Progress
	opts := &eigen.ComplexOptions{Dipole: dipole, Options: eigen.Options{SpinOrbitals: true, Callback: func(p rgd.Progress) { last = p }}}
	for _, r := range []*eigen.ComplexResult{
		must(eigen.ComplexTammDancoff(t.Context(), linop.NewComplexDense(a), 4, opts)),
		must(eigen.ComplexCasida(t.Context(), linop.NewComplexDense(a), linop.NewComplexDense(b), 4, opts)),
	} {
		x, y := r.Amplitudes()
		if x == nil {
			x, y = r.Vectors, realform.New(12, 4)
		}
		ofX, ofY, want := times(blas.ConjTrans, dipole, x), times(blas.Trans, dipole, y), make([]float64, 4)
		for j, value := range r.Values {
			for i := range 3 {
				want[j] += 2.0 / 3 * value * math.Pow(cmplx.Abs(ofX.At(i, j)+ofY.At(i, j)), 2)
			}
		}
		checkValues(t, r.OscillatorStrengths, want, 1e-12)
	}
	if len(last.Roots.Values) != 4 || last.Converged > 4 {
		t.Errorf("the callback saw %+v", last)
	}
}

func TestComplexErrors(t *testing.T) {
	a, b := banded(6)
	opA, opB := linop.NewComplexDense(a), linop.NewComplexDense(b)
	for _, form := range forms {
		_, err := eigen.ComplexCasida(t.Context(), complexForm(form, b), complexForm(form, b), 1, nil)
		if !errors.As(err, new(*linop.NotSymmetricError)) || !strings.Contains(err.Error(), "Hermitian") {
			t.Errorf("a symmetric A gave %v", err)
		}
		_, err = eigen.ComplexCasida(t.Context(), complexForm(form, complexDiagonal(evenly(6, 1, 2))), complexForm(form, b), 1, nil)
		if unstable, ok := errors.AsType[*eigen.UnstableError](err); !ok || len(unstable.Direction) != 12 {
			t.Errorf("an instability gave %v", err)
		}
	}
	for words, c := range map[string]struct {
		b     linop.ComplexOperator
		count int
		opts  eigen.ComplexOptions
	}{
		"B is nil":                         {nil, 1, eigen.ComplexOptions{}},
		"B is 0 x 0":                       {linop.NewComplex(nil, nil), 1, eigen.ComplexOptions{}},
		"B is 2 x 2, but must be 6 x 6":    {linop.NewComplex(dense(eye(2)), nil), 1, eigen.ComplexOptions{}},
		"sizes do not match":               {linop.NewComplex(dense(eye(6)), dense(eye(2))), 1, eigen.ComplexOptions{}},
		"7 roots of a problem of size 6":   {opB, 7, eigen.ComplexOptions{}},
		"2 gaps for 6 rows":                {opB, 1, eigen.ComplexOptions{Options: eigen.Options{Gaps: []float64{1, 2}}}},
		"the start is 6 x 6, but needs 12": {opB, 1, eigen.ComplexOptions{Start: a}},
		"fields of ComplexOptions":         {opB, 1, eigen.ComplexOptions{Options: eigen.Options{Start: eye(12)}}},
		"one operator for each of A and B": {opB, 1, eigen.ComplexOptions{Model: []linop.ComplexOperator{opA}}},
	} {
		if r, err := eigen.ComplexCasida(t.Context(), opA, c.b, c.count, &c.opts); r != nil || err == nil || !strings.Contains(err.Error(), words) {
			t.Errorf("want %q, got %v", words, err)
		}
	}
}

func TestComplexSharedNullVector(t *testing.T) {
	u := unitary(rand.New(rand.NewPCG(2, 1)), 8, 2)
	m, a := sandwich(u, []float64{0, 1, 2, 3, 4, 5, 6, 7}, u), sandwich(u, []float64{0, 1, 1, 1, 1, 1, 1, 1}, u)
	for name, form := range forms {
		r := must(eigen.ComplexPencil(t.Context(), complexForm(form, m), complexForm(form, a), 2, 0, nil))
		checkValues(t, r.Values, []float64{1, 2}, 1e-10)
		// A factorization is sure to meet the vector. A search by products may end without it.
		if met := name != "function" || len(r.Notes) > 0; met && !noted(&r.Result, "share 1 null vector,") {
			t.Errorf("the notes are %q", r.Notes)
		}
	}
}

// complexRowsOf is rowsOf for a complex matrix.
func (r rank) complexRowsOf(m *mat.CDense) linop.ComplexOperator {
	return linop.NewComplexFunc(r.rows, func(dst, src *mat.CDense) error {
		_, cols := src.Dims()
		whole := complexOf(r.Total, cols, func(i, j int) complex128 {
			if i < r.Offset || i >= r.Offset+r.rows {
				return 0
			}
			return src.At(i-r.Offset, j)
		})
		err := r.Sum(realform.Beside(whole).RawMatrix().Data)
		product := times(blas.NoTrans, m, whole)
		for i := range r.rows {
			for j := range cols {
				dst.Set(i, j, product.At(r.Offset+i, j))
			}
		}
		return err
	})
}

func TestComplexOnRanks(t *testing.T) {
	a, b := banded(60)
	modelA := complexOf(60, 60, func(i, j int) complex128 { return 1.03 * a.At(i, j) })
	dipole := func(first, rows int) *mat.CDense {
		return complexOf(rows, 1, func(i, _ int) complex128 { return cmplx.Rect(1, float64((first+i)*(first+i))) })
	}
	want := must(eigen.ComplexCasida(t.Context(), linop.NewComplexDense(a), linop.NewComplexDense(b), 3, &eigen.ComplexOptions{Dipole: dipole(0, 60)}))
	for _, withModel := range []bool{false, true} {
		results, errs := onRanks(unevenRanks, func(r rank) (*eigen.Result, error) {
			opts := eigen.ComplexOptions{Options: eigen.Options{Partition: r.Partition}}
			if r.rows > 0 {
				opts.Dipole = dipole(r.Offset, r.rows)
			}
			if withModel {
				opts.Model = []linop.ComplexOperator{r.complexRowsOf(modelA), r.complexRowsOf(b)}
			}
			result, err := eigen.ComplexCasida(t.Context(), r.complexRowsOf(a), r.complexRowsOf(b), 3, &opts)
			if err != nil {
				return nil, err
			}
			return &result.Result, nil
		})
		if err := errors.Join(errs...); err != nil {
			t.Fatal(err)
		}
		for _, r := range results {
			checkValues(t, r.Values, want.Values, 1e-12)
			checkValues(t, r.OscillatorStrengths, want.OscillatorStrengths, 1e-4)
		}
	}
}
