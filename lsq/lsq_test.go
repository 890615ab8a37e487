package lsq_test

import (
	"cmp"
	"context"
	"errors"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/gallery"
	gt "github.com/istiefel/istiefel/internal/geometry/geometrytest"
	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/lsq"
	"github.com/istiefel/istiefel/manifold"
	"github.com/istiefel/istiefel/precond"
	"github.com/istiefel/istiefel/rgd"
	"github.com/istiefel/istiefel/sparsemat"
)

var methods = []rgd.Method{rgd.BB, rgd.CG, rgd.Newton}

// planted returns a J-orthogonal matrix with the given rapidity, in the component
// that the two low bits of component name.
func planted(s gt.Source, pos, neg int, rapidity float64, component int) *mat.Dense {
	n := pos + neg
	rotation := func(flips int) *mat.Dense {
		q := mat.NewDense(n, n, nil)
		for side, span := range [][2]int{{0, pos}, {pos, n}} {
			block := s.Orthogonal(span[1] - span[0])
			if _, sign := mat.LogDet(block); (sign < 0) != (flips>>side&1 == 1) {
				floats.Scale(-1, block.RawRowView(0))
			}
			q.Slice(span[0], span[1], span[0], span[1]).(*mat.Dense).Copy(block)
		}
		return q
	}
	boost := gt.Identity(n)
	for i := range min(pos, neg, 3) {
		for _, at := range [][2]int{{i, pos + i}, {pos + i, i}} {
			boost.Set(at[0], at[0], math.Cosh(rapidity))
			boost.Set(at[0], at[1], math.Sinh(rapidity))
		}
	}
	return gt.Mul(rotation(component), boost, rotation(0))
}

func matrixFree(g linop.Transposer) linop.Transposer {
	rows, cols := g.Dims()
	return linop.NewRectFunc(rows, cols, g.Apply, g.ApplyTranspose)
}

// checkStationary checks that X is feasible, and that ∇f = AX·U for a symmetric U.
func checkStationary(t *testing.T, g, b *mat.Dense, m manifold.Manifold, result *lsq.Result) {
	t.Helper()
	x, residual := result.X, gt.Sum(1, gt.Mul(g, result.X), -1, b)
	gradient := gt.Mul(g.T(), residual)
	u := gt.Mul(m.J, x.T(), gradient)
	normal := gt.Mul(gt.Apply(t, m.A, x), gt.Sum(0.5, u, 0.5, u.T()))
	gt.AtMost(t, "the feasibility", gt.Feasibility(t, m.A, m.J, x), 1e-12)
	gt.AtMost(t, string(result.Method)+": the tangent part of the gradient", gt.Distance(gradient, normal), 1e-6*mat.Norm(gt.Mul(g.T(), b), 2))
	gt.AtMost(t, "the objective's error", math.Abs(gt.Inner(residual, residual)-result.Objective), 1e-12*gt.Inner(b, b))
}

func TestProcrustesFindsEachComponent(t *testing.T) {
	for _, c := range []struct{ rows, pos, neg int }{{2, 1, 1}, {7, 1, 3}, {24, 18, 6}, {60, 20, 20}} {
		for component := range 4 {
			for _, rapidity := range []float64{0, 2} {
				s := gt.NewSource(component)
				g, want := s.Gaussian(c.rows, c.pos+c.neg), planted(s, c.pos, c.neg, rapidity, component)
				for _, op := range []linop.Transposer{linop.NewDense(g), matrixFree(linop.NewDense(g))} {
					result, err := lsq.Procrustes(t.Context(), op, gt.Mul(g, want), c.pos, c.neg, nil)
					gt.Must(t, err)
					gt.AtMost(t, "the error", gt.Distance(result.X, want), 1e-6)
					gt.AtMost(t, "the iterations", result.Iterations, 1)
				}
			}
		}
	}
}

func TestReflectionIsFoundWithoutAStartOnly(t *testing.T) {
	for _, half := range []int{1, 250} {
		if testing.Short() && half > 1 {
			continue
		}
		g, b := linop.NewIdentity(2*half), gt.Identity(2*half)
		b.Set(0, 0, -1)
		for start, want := range map[*mat.Dense]float64{nil: 0, gt.Identity(2 * half): 4} {
			result, err := lsq.Procrustes(t.Context(), g, b, half, half, &lsq.Options{Start: start})
			gt.Must(t, err)
			gt.AtMost(t, "the cost's error", math.Abs(result.Objective-want), 1e-20)
		}
	}
}

func TestNoisyProcrustesBeatsThePlantedSolution(t *testing.T) {
	for seed := range 24 {
		s := gt.NewSource(seed)
		rows, noise := []int{24, 12, 8}[seed%3], []float64{1e-3, 0.3}[seed/3%2]
		g, v := s.Gaussian(rows, 12), planted(s, 8, 4, float64(seed/12), seed)
		e := s.Gaussian(rows, 12)
		b := gt.Sum(1, gt.Mul(g, v), noise, e)
		for _, method := range methods {
			result, err := lsq.Procrustes(t.Context(), linop.NewDense(g), b, 8, 4, &lsq.Options{Method: method})
			gt.Must(t, err)
			checkStationary(t, g, b, manifold.JOrthogonal(8, 4), result)
			gt.AtMost(t, "the cost", result.Objective, noise*noise*gt.Inner(e, e))
		}
	}
}

func TestOrthogonalProcrustesAgreesWithTheSVD(t *testing.T) {
	for seed := range 12 {
		s := gt.NewSource(seed)
		g, b := s.Gaussian(9, 6), s.Gaussian(9, 6)
		var svd mat.SVD
		svd.Factorize(gt.Mul(g.T(), b), mat.SVDNone)
		want := gt.Inner(g, g) + gt.Inner(b, b) - 2*floats.Sum(svd.Values(nil))
		result, err := lsq.Procrustes(t.Context(), linop.NewDense(g), b, 6, 0, nil)
		gt.Must(t, err)
		gt.AtMost(t, "the minimum's error", math.Abs(result.Objective/want-1), 1e-10)
	}
}

func TestMatrixEquation(t *testing.T) {
	const n, k = 120, 4
	s := gt.NewSource(1)
	a, j, want := s.Manifold(n, k, 0)
	m := manifold.Manifold{A: linop.NewDense(a), J: j}
	far, err := m.Start(t.Context(), 0)
	gt.Must(t, err)
	for _, spec := range []string{"lehmer:120", "kms:120:0.5", "minij:120"} {
		entries, err := gallery.Lookup(spec)
		gt.Must(t, err)
		for _, scale := range []float64{1e-12, 1, 1e12} {
			g := linop.NewDense(gt.Sum(scale, entries, 0, entries))
			for start, limits := range map[*mat.Dense][2]float64{nil: {1e-10, 0}, far: {1e-6, 24}} {
				result, err := lsq.Solve(t.Context(), g, gt.Apply(t, g, want), m, &lsq.Options{Method: rgd.BB, Start: start, Tolerance: 1e-11})
				gt.Must(t, err)
				gt.AtMost(t, spec+": the error", gt.Distance(result.X, want), limits[0])
				gt.AtMost(t, spec+": the iterations", result.Iterations, int(limits[1]))
			}
		}
	}
}

func TestEveryFormOfGAndPreconditioner(t *testing.T) {
	s := gt.NewSource(2)
	a, j, v := s.Manifold(30, 2, 1)
	m := manifold.Manifold{A: linop.NewDense(a), J: j}
	g := s.Gaussian(50, 30)
	g.Apply(func(i, j int, v float64) float64 {
		return map[bool]float64{true: v}[i == 0 || i%30 == j || s.IntN(8) == 0]
	}, g)
	b := gt.Sum(1, gt.Mul(g, v), 0.05, s.Gaussian(50, 3))
	sparse, err := sparsemat.FromMatrix(g)
	gt.Must(t, err)
	dense, want := linop.NewDense(g), 0.0
	for _, c := range []struct {
		g     linop.Transposer
		opts  lsq.Options
		label string
	}{
		{dense, lsq.Options{}, "cholesky"},
		{sparse, lsq.Options{}, "cholesky"},
		{sparse, lsq.Options{Precond: precond.Options{Kind: precond.Jacobi, Memory: 20_000}}, "jacobi"},
		{sparse, lsq.Options{Precond: precond.Options{Kind: precond.IncompleteCholesky}}, "ichol"},
		{dense, lsq.Options{Precond: precond.Options{Kind: precond.Jacobi}}, "jacobi"},
		{dense, lsq.Options{Precond: precond.Options{Kind: precond.None}}, "none"},
		{matrixFree(dense), lsq.Options{}, "none"},
		{matrixFree(dense), lsq.Options{Preconditioner: linop.NewDense(gt.Inverse(t, gt.Mul(g.T(), g)))}, "user"},
	} {
		for _, c.opts.Method = range methods {
			result, err := lsq.Solve(t.Context(), c.g, b, m, &c.opts)
			gt.Must(t, err)
			checkStationary(t, g, b, m, result)
			if want = cmp.Or(want, result.Objective); result.Preconditioner != c.label || math.Abs(result.Objective/want-1) > 1e-9 || result.Products["G"] == 0 {
				t.Errorf("want %s and the cost %g, got %+v", c.label, want, result)
			}
		}
	}
}

func TestSingularG(t *testing.T) {
	for seed := range 6 {
		s := gt.NewSource(seed)
		a, j, v := s.Manifold(24, 2, 1)
		m := manifold.Manifold{A: linop.NewDense(a), J: j}
		gap := s.Gaussian(40, 24)
		gap.SetCol(5, make([]float64, 40))
		for _, g := range []*mat.Dense{s.Gaussian(10, 24), gt.Mul(s.Gaussian(40, 23), s.Gaussian(23, 24)), gt.Mul(s.Gaussian(40, 6), s.Gaussian(6, 24)), gap, mat.NewDense(5, 24, nil)} {
			rows, _ := g.Dims()
			b := gt.Sum(1, gt.Mul(g, v), []float64{0, 0.1}[seed%2], s.Gaussian(rows, 3))
			for _, op := range []linop.Transposer{linop.NewDense(g), matrixFree(linop.NewDense(g))} {
				result, err := lsq.Solve(t.Context(), op, b, m, &lsq.Options{Method: methods[seed%3]})
				gt.Must(t, err)
				checkStationary(t, g, b, m, result)
				gt.AtMost(t, "the residual", math.Sqrt(result.Objective), gt.Distance(gt.Mul(g, v), b)+1e-7*mat.Norm(b, 2))
			}
		}
	}
}

func TestMinimizerFarOutOnTheManifold(t *testing.T) {
	g, err := gallery.Lehmer(100)
	gt.Must(t, err)
	a, err := gallery.Signature(75, 25)
	gt.Must(t, err)
	b, m, want := gt.Sum(1e-3, gt.NewSource(1).Gaussian(100, 3), 0.1, g.Slice(0, 100, 0, 3)), manifold.New(a, 2, 1), 0.0
	for _, method := range methods {
		result, err := lsq.Solve(t.Context(), linop.NewDense(g), b, m, &lsq.Options{Method: method, MaxIterations: 150})
		gt.Must(t, err)
		checkStationary(t, g, b, m, result)
		want = cmp.Or(want, result.Objective)
		gt.AtMost(t, "the methods' disagreement", math.Abs(result.Objective/want-1), 1e-8)
	}
}

func TestNearestPointPicksTheSheet(t *testing.T) {
	for _, side := range []float64{1, -1} {
		// The point (cosh 1, sinh 1, 0), moved along its normal into the spacelike region.
		b := mat.NewDense(3, 1, []float64{0.1 * side * math.Cosh(1), 1.9 * math.Sinh(1), 0})
		result, err := lsq.Solve(t.Context(), linop.NewIdentity(3), b, manifold.Hyperboloid(2), nil)
		gt.Must(t, err)
		gt.AtMost(t, "the error", gt.Distance(result.X, mat.NewDense(3, 1, []float64{side * math.Cosh(1), math.Sinh(1), 0})), 1e-7)
	}
}

func TestRanks(t *testing.T) {
	s := gt.NewSource(3)
	a, j, v := s.Manifold(20, 2, 1)
	g := s.Symmetric(s.Spectrum(15, 5, 30))
	b := gt.Sum(1, gt.Mul(g, v), 1, s.Gaussian(20, 3))
	want, err := lsq.Solve(t.Context(), matrixFree(linop.NewDense(g)), b, manifold.Manifold{A: linop.NewDense(a), J: j}, nil)
	gt.Must(t, err)
	gt.Ranks([]int{7, 0, 13}, func(r gt.Rank) {
		m, op := manifold.Manifold{A: r.Operator(a), J: j, Partition: r.Partition}, linop.NewCounting(r.Operator(g))
		got, err := lsq.Solve(t.Context(), linop.NewRectFunc(r.Rows, r.Rows, op.Apply, op.Apply), r.Part(b), m, nil)
		if err != nil || math.Abs(got.Objective/want.Objective-1) > 1e-10 {
			t.Errorf("rank %d: %+v, %v; want the cost %g", r.Index, got, err, want.Objective)
		}
		if err == nil && got.Calls["G"] != op.Calls() {
			t.Errorf("rank %d counted %v, but G was called %d times", r.Index, got.Calls, op.Calls())
		}
		for _, share := range []float64{0, 0.01, 0.5, 0.9} {
			last := op.Calls() + int(share*float64(got.Products["G"]/3))
			failing := func(dst, src *mat.Dense) error {
				if err := op.Apply(dst, src); r.Index != 2 || op.Calls() < last {
					return err
				}
				return errors.New("broken")
			}
			_, err = lsq.Solve(t.Context(), linop.NewRectFunc(r.Rows, r.Rows, failing, failing), r.Part(b), m, nil)
			if err == nil || !strings.Contains(err.Error(), map[bool]string{true: "operator G: broken", false: "another rank"}[r.Index == 2]) {
				t.Errorf("rank %d got %v", r.Index, err)
			}
		}
	})
}

func TestRanksThatDifferAllGetAnError(t *testing.T) {
	s := gt.NewSource(3)
	a, j, v := s.Manifold(20, 2, 1)
	g := s.Symmetric(s.Spectrum(15, 5, 30))
	gt.Ranks([]int{7, 0, 13}, func(r gt.Rank) {
		op := r.Operator(g)
		for _, c := range []struct {
			named string
			opts  lsq.Options
		}{
			{"the method", lsq.Options{Method: rgd.CG}},
			{"a tolerance", lsq.Options{Tolerance: 1e-3}},
			{"a limit", lsq.Options{MaxIterations: 3}},
			{"the seed", lsq.Options{Seed: 1}},
			{"whether a start is given", lsq.Options{Start: r.Part(v)}},
			{"which operators are given", lsq.Options{Preconditioner: op}},
		} {
			if r.Index != 2 {
				c.opts = lsq.Options{}
			}
			m := manifold.Manifold{A: r.Operator(a), J: j, Partition: r.Partition}
			_, err := lsq.Solve(t.Context(), linop.NewRectFunc(r.Rows, r.Rows, op.Apply, op.Apply), r.Part(v), m, &c.opts)
			if !errors.Is(err, rgd.ErrOption) || !strings.HasSuffix(err.Error(), "the ranks differ in "+c.named) {
				t.Errorf("%s: rank %d got %v", c.named, r.Index, err)
			}
		}
	})
}

func TestStopsEarlyWithAFeasiblePoint(t *testing.T) {
	s := gt.NewSource(4)
	g, b, m := linop.NewDense(s.Gaussian(20, 12)), s.Gaussian(20, 12), manifold.JOrthogonal(8, 4)
	canceled, cancel := context.WithCancel(t.Context())
	cancel()
	for ctx, want := range map[context.Context]rgd.Status{t.Context(): rgd.MaxIterations, canceled: rgd.Interrupted} {
		result, err := lsq.Solve(ctx, g, b, m, &lsq.Options{MaxIterations: 2})
		if stop, ok := errors.AsType[*rgd.StopError](err); !ok || stop.Status != want || result == nil || result.Status != want || result.Iterations > 2 {
			t.Fatalf("want %s, got %+v, %v", want, result, err)
		}
		gt.AtMost(t, "the feasibility", gt.Feasibility(t, m.A, m.J, result.X), 1e-11)
	}
}

func TestRefusesBadInput(t *testing.T) {
	s := gt.NewSource(5)
	g, b, m := linop.NewDense(s.Gaussian(6, 4)), s.Gaussian(6, 2), manifold.Stiefel(4, 2)
	lopsided, notFinite := linop.NewDense(s.Gaussian(4, 4)), s.Gaussian(6, 2)
	notFinite.Set(1, 1, math.Inf(1))
	try := func(g linop.Transposer, b *mat.Dense, m manifold.Manifold, opts lsq.Options) error {
		_, err := lsq.Solve(t.Context(), g, b, m, &opts)
		return err
	}
	for _, a := range []linop.LinearOperator{lopsided, matrixFree(lopsided)} {
		if err := try(g, b, manifold.New(a, 2, 0), lsq.Options{}); !errors.As(err, new(*linop.NotSymmetricError)) {
			t.Errorf("an A that is not symmetric gives %v", err)
		}
	}
	for want, err := range map[string]error{
		"G is nil":                try(nil, b, m, lsq.Options{}),
		"A is nil":                try(g, b, manifold.Manifold{}, lsq.Options{}),
		"G has 4 columns":         try(g, b, manifold.Stiefel(5, 2), lsq.Options{}),
		"B is 6 x 2":              try(g, b, manifold.Stiefel(4, 3), lsq.Options{}),
		"B holds NaN":             try(g, notFinite, m, lsq.Options{}),
		"no negative eigenvalue":  try(g, b, manifold.New(m.A, 1, 1), lsq.Options{}),
		`not "subspace"`:          try(g, b, m, lsq.Options{Method: "subspace"}),
		"not stored":              try(matrixFree(g), b, m, lsq.Options{Precond: precond.Options{Kind: precond.Cholesky}}),
		"each other's transposes": try(linop.NewRectFunc(6, 4, g.Apply, linop.NewDense(s.Gaussian(4, 6)).Apply), b, m, lsq.Options{}),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
