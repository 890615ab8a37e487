package stored_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"reflect"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/internal/stored"
	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/sparsemat"
)

type (
	withCSR      struct{ *sparsemat.CSR }
	withDense    struct{ *linop.Dense }
	withDiagonal struct{ *linop.Diagonal }
	withBlocks   struct {
		*linop.BlockDiagonal
		_ []int // makes == on two of these panic
	}
	revealing struct {
		linop.LinearOperator
		entries func() mat.Matrix
	}
)

func (r revealing) Entries() mat.Matrix { return r.entries() }

func random(rows, cols int) *mat.Dense {
	source, m := rand.New(rand.NewPCG(uint64(rows), uint64(cols))), mat.NewDense(rows, cols, nil)
	m.Apply(func(_, _ int, _ float64) float64 { return source.NormFloat64() }, m)
	return m
}

func csr(t *testing.T, m mat.Matrix) *sparsemat.CSR {
	t.Helper()
	c, err := sparsemat.FromMatrix(m)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

// matrixOf returns op·I.
func matrixOf(t *testing.T, op linop.LinearOperator) *mat.Dense {
	t.Helper()
	rows, cols := op.Dims()
	m, identity := mat.NewDense(rows, cols, nil), mat.NewDense(cols, cols, nil)
	for i := range cols {
		identity.Set(i, i, 1)
	}
	if err := op.Apply(m, identity); err != nil {
		t.Fatal(err)
	}
	return m
}

func TestOf(t *testing.T) {
	c, dense, d := csr(t, random(3, 3)), linop.NewDense(random(3, 3)), []float64{1, 2, 3}
	diagonal := linop.NewDiagonal(d)
	blocks := linop.NewBlockDiagonal(c, linop.NewBlockDiagonal(dense, diagonal))
	for _, op := range []linop.LinearOperator{c, dense, diagonal, blocks, linop.NewIdentity(0)} {
		if stored.Of(op) != op {
			t.Errorf("Of(%T) is not the operator itself", op)
		}
	}
	band := mat.NewSymBandDense(3, 1, []float64{1, 2, 3, 4, 5, 0})
	for _, c := range []struct{ op, like linop.LinearOperator }{
		{withCSR{c}, c}, {&withDense{dense}, dense}, {withDiagonal{diagonal}, diagonal},
		{withBlocks{BlockDiagonal: blocks}, blocks},
		{linop.NewBlockDiagonal(withCSR{c}, withBlocks{BlockDiagonal: blocks}), blocks},
		{revealing{linop.NewDense(band), func() mat.Matrix { return band }}, c},
	} {
		got := stored.Of(c.op)
		if reflect.TypeOf(got) != reflect.TypeOf(c.like) || stored.Of(got) != got || !mat.Equal(matrixOf(t, got), matrixOf(t, c.op)) {
			t.Errorf("Of(%T) is a %T, or has other entries", c.op, got)
		}
	}
	shared := stored.Of(withDiagonal{diagonal})
	d[0] = 7
	if stored.Of(withCSR{c}) != c || stored.Of(withDense{dense}).(*linop.Dense).Matrix() != dense.Matrix() || matrixOf(t, shared).At(0, 0) != 7 {
		t.Error("the entries were copied")
	}
	for i, op := range []linop.LinearOperator{
		nil, (*sparsemat.CSR)(nil), withCSR{}, withBlocks{}, linop.NewCounting(c), linop.NewBlockDiagonal(c, linop.NewSwap(1)),
		linop.NewBlockDiagonal(c, nil), linop.NewDense((*mat.Dense)(nil)),
		revealing{c, func() mat.Matrix { return nil }},
		revealing{c, func() mat.Matrix { return (*mat.Dense)(nil) }},
		revealing{c, func() mat.Matrix { return random(3, 2) }},
		revealing{c, func() mat.Matrix { panic("no entries") }},
	} {
		if got := stored.Of(op); got != nil {
			t.Errorf("case %d: got a %T, want nil", i, got)
		}
	}
}

func TestMatches(t *testing.T) {
	const n = 300
	a := random(n, n)
	a.Apply(func(i, _ int, v float64) float64 { return v * math.Pow(10, -float64(i)/3) }, a)
	byGonum := func(m mat.Matrix) *linop.Counting {
		return linop.NewCounting(linop.NewFunc(n, func(dst, src *mat.Dense) error { dst.Mul(m, src); return nil }))
	}
	changed := mat.DenseCopyOf(a)
	changed.Set(n-1, 5, a.At(n-1, 5)*(1+1e-8)) // in a row 1e-100 times the first
	for _, entries := range []linop.LinearOperator{linop.NewDense(a), csr(t, a), linop.NewBlockDiagonal(csr(t, a))} {
		for m, want := range map[*mat.Dense]bool{a: true, changed: false} {
			op := byGonum(m)
			if got, err := stored.Matches(op, entries); got != want || err != nil || op.Columns() != 1 {
				t.Errorf("%T: got %v, %v from %d columns; want %v from 1", entries, got, err, op.Columns(), want)
			}
		}
	}
	broken := errors.New("broken")
	if got, err := stored.Matches(linop.NewFunc(n, func(_, _ *mat.Dense) error { return broken }), linop.NewDense(a)); got || !errors.Is(err, broken) {
		t.Errorf("a failing product: got %v, %v", got, err)
	}
	for _, entries := range []linop.LinearOperator{nil, linop.NewIdentity(2), linop.NewIdentity(n)} {
		if got, err := stored.Matches(byGonum(a), entries); got || err != nil {
			t.Errorf("other entries: got %v, %v", got, err)
		}
	}
}

func TestCombine(t *testing.T) {
	dense := func(rows, cols int) linop.LinearOperator { return linop.NewDense(random(rows, cols)) }
	forms := []struct {
		op     linop.LinearOperator
		family string // two of one family keep their type
	}{
		{dense(5, 5), "dense"},
		{csr(t, random(5, 5).T()), "sparse"},
		{linop.NewDiagonal([]float64{1, 0, 3, 4, 5}), "diagonal"},
		{linop.NewBlockDiagonal(dense(2, 2), csr(t, random(3, 3))), "2+3"},
		{linop.NewBlockDiagonal(linop.NewIdentity(2), linop.NewBlockDiagonal(dense(1, 1), dense(2, 2))), "2+3"},
		{linop.NewBlockDiagonal(dense(3, 2), dense(2, 3)), "rectangular"},
	}
	for _, a := range forms {
		for _, b := range forms {
			var want mat.Dense
			want.Scale(-0.3, matrixOf(t, b.op))
			want.Add(&want, matrixOf(t, a.op))
			like := forms[1].op
			if a.family == b.family {
				like = a.op
			} else if a.family == "dense" || b.family == "dense" {
				like = forms[0].op
			}
			got, err := stored.Combine(a.op, -0.3, b.op)
			if err != nil || reflect.TypeOf(got) != reflect.TypeOf(like) || !mat.EqualApprox(matrixOf(t, got), &want, 1e-15) {
				t.Errorf("%s and %s: got a %T, %v, or the wrong sum", a.family, b.family, got, err)
			}
			if got, err := stored.Combine(a.op, math.Inf(1), b.op); got != nil || !errors.Is(err, linop.ErrNonFinite) {
				t.Errorf("%s and ∞·%s: got %v", a.family, b.family, err)
			}
		}
		if got, err := stored.Combine(a.op, 0, nil); got != nil || err != nil {
			t.Errorf("%s and nil: got %v, %v", a.family, got, err)
		}
		if _, err := stored.Combine(a.op, 1, dense(4, 4)); !errors.Is(err, linop.ErrShape) {
			t.Errorf("%s and another size: got %v", a.family, err)
		}
	}
}

func TestNil(t *testing.T) {
	var none *sparsemat.CSR
	one := linop.NewIdentity(1)
	blocks := linop.NewBlockDiagonal(one, linop.NewBlockDiagonal(none))
	for i, op := range []linop.LinearOperator{
		nil, none, withCSR{}, &withCSR{}, withBlocks{}, blocks, withBlocks{BlockDiagonal: blocks},
		linop.NewCounting(none), linop.NewDense(nil), linop.NewDense(none), linop.NewBlockDiagonal(nil),
	} {
		if !stored.IsNil(op) {
			t.Errorf("case %d is not nil", i)
		}
	}
	if stored.IsNil(one) || stored.IsNil(withDiagonal{one}) || stored.IsNil(linop.NewBlockDiagonal(one)) {
		t.Error("an operator counts as nil")
	}
	for i, op := range []linop.LinearOperator{
		blocks, linop.NewShifted(none, one, 1), linop.NewShifted(one, nil, 1), linop.NewNormal(none), linop.NewCoupling(none),
	} {
		if err := op.Apply(random(1, 1), random(1, 1)); !errors.Is(err, linop.ErrShape) {
			t.Errorf("composite %d: got %v", i, err)
		}
	}
}
