package sparsemat_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/sparsemat"
)

// worstAsymmetry looks at every pair. No pair counts as smaller than its own entries.
func worstAsymmetry(a *mat.Dense) (worst float64) {
	n, _ := a.Dims()
	root := func(i int) float64 { return math.Sqrt(floats.Norm(a.RawRowView(i), math.Inf(1))) }
	for i := range n {
		for j := range i {
			if x, y := a.At(i, j), a.At(j, i); x != y {
				worst = max(worst, math.Abs(x-y)/max(root(i)*root(j), math.Abs(x), math.Abs(y)))
			}
		}
	}
	return worst
}

// checkBoth returns the verdicts on a as a sparse and as a dense operator.
func checkBoth(t *testing.T, a *mat.Dense) []error {
	t.Helper()
	c, err := sparsemat.FromMatrix(a)
	if err != nil {
		t.Fatal(err)
	}
	return []error{sparsemat.CheckSymmetric("M", c), sparsemat.CheckSymmetric("M", linop.NewDense(a))}
}

func TestCheckSymmetricAgainstEveryPair(t *testing.T) {
	random, refused := rand.New(rand.NewPCG(5, 5)), 0
	const trials = 600
	for range trials {
		n, scale := 1+random.IntN(45), math.Pow(10, float64(random.IntN(500)-250))
		_, half := scattered(random, n, n)
		var a mat.Dense
		a.Add(half, half.T())
		a.Scale(scale, &a)
		for range random.IntN(4) {
			i, j := random.IntN(n), random.IntN(n)
			a.Set(i, j, float64(min(random.IntN(8), 1))*(a.At(i, j)+scale*math.Pow(10, -16*random.Float64())))
		}
		want := worstAsymmetry(&a)
		for _, err := range checkBoth(t, &a) {
			var got *linop.NotSymmetricError
			if errors.As(err, &got) != (want > 1e-10) || got != nil && math.Abs(got.Relative-want) > 1e-14*want {
				t.Fatalf("n = %d: got %v, and the worst asymmetry is %g", n, err, want)
			}
		}
		if want > 1e-10 {
			refused++
		}
	}
	if refused < trials/5 || refused > 4*trials/5 {
		t.Errorf("%d of %d matrices were asymmetric: the trials miss one outcome", refused, trials)
	}
}

func TestCheckSymmetricNamesTheCause(t *testing.T) {
	for words, values := range map[string][]float64{
		"M is not symmetric: asymmetry 0.01": {2, 1, 1.01, 3},
		"entries (2, 1) and (1, 2)":          {2, 1, -1, 3},
		"only one triangle":                  {2, 0, 1, 3},
		`should probably say "symmetric"`:    {2, 1, 0, 3},
	} {
		for _, err := range checkBoth(t, mat.NewDense(2, 2, values)) {
			if err == nil || !strings.Contains(err.Error(), words) {
				t.Errorf("%v: got %v, want %q", values, err, words)
			}
		}
	}
	for _, err := range checkBoth(t, mat.NewDense(1, 2, nil)) {
		if !errors.Is(err, linop.ErrShape) {
			t.Errorf("not square: got %v", err)
		}
	}
	if err := sparsemat.CheckSymmetric("M", linop.NewDense(mat.NewDense(1, 1, []float64{math.NaN()}))); !errors.Is(err, linop.ErrNonFinite) {
		t.Errorf("NaN: got %v", err)
	}
	if err := sparsemat.CheckSymmetric("M", linop.NewFunc(2, nil)); err != nil {
		t.Errorf("a function: got %v", err)
	}
}

type (
	embedding       struct{ *sparsemat.CSR }
	embeddingBlocks struct{ *linop.BlockDiagonal }
	// mirrored stores L and multiplies by L + Lᵀ.
	mirrored struct{ *sparsemat.CSR }
)

func (m mirrored) Apply(dst, src *mat.Dense) error {
	var sum mat.Dense
	sum.Add(m.CSR, m.T())
	dst.Mul(&sum, src)
	return nil
}

func TestCheckSymmetricThroughBlocksAndEmbedding(t *testing.T) {
	skewed, err := sparsemat.FromMatrix(mat.NewDense(2, 2, []float64{1, 2, 3, 4}))
	if err != nil {
		t.Fatal(err)
	}
	pair := func(below float64) linop.LinearOperator { // [[1, 0, 0], [below, 0, 0], [0, 0, 1]]
		return linop.NewBlockDiagonal(linop.NewDense(mat.NewDense(2, 1, []float64{1, below})), linop.NewDense(mat.NewDense(1, 2, []float64{0, 1})))
	}
	for i, c := range []struct {
		op   linop.LinearOperator
		want string
	}{
		{embedding{skewed}, "(2, 1) and (1, 2)"},
		{linop.NewBlockDiagonal(linop.NewSwap(2), embedding{skewed}), "(6, 5) and (5, 6)"},
		{embeddingBlocks{linop.NewBlockDiagonal(linop.NewIdentity(1), skewed)}, "(3, 2) and (2, 3)"},
		{pair(1), "not symmetric"},
		{pair(0), ""},
		{mirrored{skewed}, ""},
		{linop.NewBlockDiagonal(mirrored{skewed}), ""},
		{nil, "M is nil"},
		{(*sparsemat.CSR)(nil), "M is nil"},
		{embedding{}, "M is nil"},
	} {
		err := sparsemat.CheckSymmetric("M", c.op)
		if (err == nil) != (c.want == "") || err != nil && !strings.Contains(err.Error(), c.want) {
			t.Errorf("case %d: got %v, want %q", i, err, c.want)
		}
	}
}
