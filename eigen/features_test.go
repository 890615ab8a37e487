package eigen_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/eigen"
	"github.com/istiefel/istiefel/gallery"
	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/precond"
	"github.com/istiefel/istiefel/rgd"
)

// model returns a diagonally dominant pair, as response matrices are, with its gaps and roots.
func model(n int) (k, m *mat.Dense, gaps, roots []float64) {
	rng := rand.New(rand.NewPCG(5, 6))
	for i := range n {
		gaps = append(gaps, 0.5+0.02*float64(i)+0.01*rng.Float64())
	}
	perturbed := func() *mat.Dense {
		a := congruent(scaled(0.2/math.Sqrt(float64(n)), random(rng, n, n)), slices.Repeat([]float64{1}, n))
		a.Add(a, diag(gaps...))
		return a
	}
	k, m = perturbed(), perturbed()
	return k, m, gaps, denseRoots(k, m)
}

func casidaProduct(a, b *mat.Dense) eigen.FusedProduct {
	return func(p, q, x, y *mat.Dense) error {
		var by, bx mat.Dense
		p.Mul(a, x)
		q.Mul(a, y)
		by.Mul(b, y)
		bx.Mul(b, x)
		p.Add(p, &by)
		q.Add(q, &bx)
		return nil
	}
}

func TestWaysToGiveTheOperators(t *testing.T) {
	const n = 120
	k, m, gaps, roots := model(n)
	var a, b mat.Dense
	a.Add(scaled(0.5, m), scaled(0.5, k))
	b.Sub(scaled(0.5, m), scaled(0.5, k))
	for _, method := range methods {
		opts, fusedColumns := &eigen.Options{Method: method, Gaps: gaps}, 0
		for name, call := range map[string]func() (*eigen.Result, error){
			"stored A, B":    func() (*eigen.Result, error) { return eigen.Casida(t.Context(), dense(&a), sparse(&b), 4, opts) },
			"functions A, B": func() (*eigen.Result, error) { return eigen.Casida(t.Context(), hidden(&a), hidden(&b), 4, opts) },
			"fused K, M": func() (*eigen.Result, error) {
				return eigen.Fused(t.Context(), n, func(ku, mv, u, v *mat.Dense) error {
					fusedColumns += u.RawMatrix().Cols
					return errors.Join(dense(k).Apply(ku, u), dense(m).Apply(mv, v))
				}, 4, opts)
			},
			"fused A, B": func() (*eigen.Result, error) {
				return eigen.FusedCasida(t.Context(), n, casidaProduct(&a, &b), 4, opts)
			},
		} {
			if testing.Short() && method != eigen.Subspace {
				continue
			}
			r, err := call()
			if err != nil {
				t.Fatal(method, name, err)
			}
			checkValues(t, r.Values, roots[:4], 1e-11)
			checkResponse(t, r, dense(k), dense(m), 1e-8)
			if name == "fused K, M" && r.Products["K"] != fusedColumns || r.Preconditioner != "gaps" {
				t.Errorf("%s, %s: %s; the function saw %d columns", method, name, summary(r), fusedColumns)
			}
		}
	}
}

func TestOwnPreconditionerSavesProducts(t *testing.T) {
	skipIfShort(t)
	k, m, gaps, roots := model(300)
	inverse := make([]float64, len(gaps))
	for i, g := range gaps {
		inverse[i] = 1e7 / g
	}
	none := solve(t, hidden(k), hidden(m), eigen.Options{}, 1e-11, roots[:3]...)
	own := solve(t, hidden(k), hidden(m), eigen.Options{Preconditioner: linop.NewDiagonal(inverse)}, 1e-11, roots[:3]...)
	if none.Preconditioner != "none" || own.Preconditioner != "user" || own.Products["K"] >= none.Products["K"] {
		t.Errorf("%s\n%s", summary(none), summary(own))
	}
	solve(t, hidden(k), hidden(m), eigen.Options{Preconditioner: linop.NewDiagonal(inverse), InnerTolerance: 0.1}, 1e-11, roots[:3]...)
}

func TestGeneralizedLREVP(t *testing.T) {
	const n = 60
	k, m, _, _ := model(n)
	e := eye(n)
	e.Add(e, scaled(0.03, random(rand.New(rand.NewPCG(7, 8)), n, n)))
	var inverse, reduced mat.Dense
	if err := inverse.Inverse(e); err != nil {
		t.Fatal(err)
	}
	reduced.Product(inverse.T(), m, &inverse) // with w = E·v, the problem is an ordinary one
	want := denseRoots(k, &reduced)[:4]
	for _, method := range methods {
		for _, form := range forms {
			r := must(eigen.LREVP(t.Context(), form(k), form(m), 4, &eigen.Options{Method: method, Coupling: sparse(e).(linop.Transposer)}))
			checkValues(t, r.Values, want, 1e-11)
			checkPairs(t, r, linop.NewBlockDiagonal(dense(k), dense(m)), linop.NewCoupling(linop.NewDense(e)), 4, 1e-8)
		}
	}
}

func TestConstraintsAddRoots(t *testing.T) {
	k, m, gaps, roots := model(100)
	for _, method := range methods {
		for _, opts := range []eigen.Options{{}, {Gaps: gaps}} {
			opts.Constraints = solve(t, sparse(k), sparse(m), eigen.Options{Tolerance: 1e-11}, 1e-11, roots[:5]...).Vectors
			opts.Method = method
			solve(t, sparse(k), sparse(m), opts, 1e-11, roots[5:9]...)
		}
		first := solvePencil(t, sparse(tridiag(50)), sparse(eye(50)), 2, eigen.Options{Tolerance: 1e-11}, 1e-11, tridiagValue(50, 1), tridiagValue(50, 2))
		solvePencil(t, sparse(tridiag(50)), sparse(eye(50)), 1, eigen.Options{Method: method, Constraints: first.Vectors}, 1e-11, tridiagValue(50, 3))
	}
}

func TestGivenZeroModes(t *testing.T) {
	const n = 80
	k, m := hidden(freeChain(n)), hidden(eye(n))
	root := func(j int) float64 { return 2 * math.Sin(float64(j)*math.Pi/(2*n)) }
	found := solve(t, k, m, eigen.Options{}, 1e-10, 0, root(1), root(2))
	mode := mat.NewDense(2*n, 1, append(slices.Repeat([]float64{3}, n), make([]float64, n)...))
	given := solve(t, k, m, eigen.Options{ZeroModes: mode}, 1e-10, found.Values...)
	if given.Products["K"] >= found.Products["K"] || !given.ZeroMode[0] {
		t.Errorf("given: %s\nfound: %s", summary(given), summary(found))
	}
	mode.Set(5, 0, 3.001)
	solve(t, k, m, eigen.Options{ZeroModes: mode}, 1e-10, found.Values...)
	earlier := solve(t, k, m, eigen.Options{Tolerance: 1e-11}, 1e-10, found.Values...)
	solve(t, k, m, eigen.Options{Constraints: earlier.Vectors}, 1e-10, root(3), root(4))
	if _, err := eigen.LREVP(t.Context(), m, m, 2, &eigen.Options{ZeroModes: mode}); !errors.Is(err, eigen.ErrOption) {
		t.Errorf("a false zero mode gave %v", err)
	}
	for _, form := range forms {
		solve(t, form(freeChain(n)), form(freeChain(n)), eigen.Options{ZeroModes: mode}, 1e-9, 0, root(1)*root(1))
	}
}

func TestZeroTolerance(t *testing.T) {
	k := freeChain(30)
	k.Sub(k, scaled(1e-9, eye(30)))
	for _, form := range forms {
		r, err := eigen.LREVP(t.Context(), form(k), form(eye(30)), 2, nil)
		checkUnstable(t, r, err, "K", dense(k))
		r = must(eigen.LREVP(t.Context(), form(k), form(eye(30)), 2, &eigen.Options{ZeroTolerance: 1e-8, Tolerance: 1e-6}))
		checkValues(t, r.Values, []float64{0, 2 * math.Sin(math.Pi/60)}, 1e-6)
	}
}

func TestPencilsThatNeedAnotherShift(t *testing.T) {
	t.Run("rigid-body mode", func(t *testing.T) {
		const n = 400
		r := must(eigen.Pencil(t.Context(), sparse(freeChain(n)), sparse(eye(n)), 3, 0, nil))
		checkValues(t, r.Values[1:], []float64{tridiagValue(n-1, 1), tridiagValue(n-1, 2)}, 1e-9)
		if math.Abs(r.Values[0]) > 1e-14 || max(r.Residuals[1], r.Residuals[2]) > 1e-8 {
			t.Errorf("values %v, residuals %v", r.Values, r.Residuals)
		}
	})
	for _, offset := range []float64{-5, 5} {
		const n = 1000
		m := tridiag(n)
		m.Add(m, scaled(offset, eye(n)))
		r := solvePencil(t, sparse(m), sparse(eye(n)), 2, eigen.Options{}, 1e-11, offset+tridiagValue(n, 1), offset+tridiagValue(n, 2))
		if t.Log(summary(r)); r.Iterations > 100 {
			t.Errorf("offset %g: %s", offset, summary(r))
		}
	}
	t.Run("rare sign", func(t *testing.T) {
		md, ad := make([]float64, 2000), slices.Repeat([]float64{1}, 2000)
		for i := range md {
			md[i] = 1 + float64(i)/100
		}
		ad[700], ad[1500] = -0.01, -0.05
		for _, form := range []func([]float64) linop.LinearOperator{
			func(d []float64) linop.LinearOperator { return linop.NewDiagonal(d) },
			func(d []float64) linop.LinearOperator { return linop.NewFunc(len(d), linop.NewDiagonal(d).Apply) },
		} {
			solvePencil(t, form(md), form(ad), 1, eigen.Options{}, 1e-10, 1, -320)
			solvePencil(t, form(md), form(ad), 0, eigen.Options{}, 1e-10, -320, -800)
		}
	})
}

func grid(t *testing.T, dims, side int) (k, m linop.LinearOperator) {
	t.Helper()
	return must(gallery.GridK(dims, side)), must(gallery.GridM(dims, side))
}

// With M = K, the roots are the Laplacian's eigenvalues.
func TestHundredRoots(t *testing.T) {
	const side = 40
	var want []float64
	for i := range side * side {
		want = append(want, tridiagValue(side, 1+i/side)+tridiagValue(side, 1+i%side))
	}
	slices.Sort(want)
	k, _ := grid(t, 2, side)
	t.Log(summary(solve(t, k, k, eigen.Options{}, 1e-11, want[:100]...)))
	if !testing.Short() {
		free := linop.NewCounting(k)
		t.Log(summary(solve(t, free, free, eigen.Options{Preconditioner: must(precond.New(t.Context(), k, precond.Options{}))}, 1e-11, want[:100]...)))
	}
}

func TestEveryPreconditioner(t *testing.T) {
	k, m := grid(t, 3, 12)
	want := must(eigen.LREVP(t.Context(), k, m, 7, &eigen.Options{Precond: precond.Options{Kind: precond.Cholesky}})).Values
	for _, kind := range []precond.Kind{precond.Multigrid, precond.IncompleteCholesky, precond.Jacobi, precond.None} {
		if r := solve(t, k, m, eigen.Options{Precond: precond.Options{Kind: kind}}, 1e-11, want...); r.Preconditioner != string(kind) {
			t.Errorf("%s is reported as %s", kind, r.Preconditioner)
		}
	}
}

func TestSameSeedSameBits(t *testing.T) {
	k, m := grid(t, 2, 70)
	first := must(eigen.LREVP(t.Context(), k, m, 5, &eigen.Options{Seed: 9}))
	again := must(eigen.LREVP(t.Context(), k, m, 5, &eigen.Options{Seed: 9}))
	other := must(eigen.LREVP(t.Context(), k, m, 5, &eigen.Options{Seed: 10}))
	if !mat.Equal(first.Vectors, again.Vectors) || !slices.Equal(first.Values, again.Values) || mat.Equal(first.Vectors, other.Vectors) {
		t.Error("the bits do not follow the seed")
	}
}

// Once the basis has its full size, an iteration allocates the same whatever n is.
func TestIterationsAllocateNothingOfSizeN(t *testing.T) {
	if testing.Short() {
		t.Skip("slow")
	}
	for _, method := range methods {
		perIteration := func(n int) float64 {
			d := make([]float64, n)
			for i := range d {
				d[i] = 1 + float64(i)
			}
			var allocated []uint64
			op := linop.NewFunc(n, linop.NewDiagonal(d).Apply)
			_, err := eigen.LREVP(t.Context(), op, op, 2, &eigen.Options{Method: method, MaxIterations: 30, Callback: func(rgd.Progress) {
				var stats runtime.MemStats
				runtime.ReadMemStats(&stats)
				allocated = append(allocated, stats.TotalAlloc)
			}})
			if len(allocated) < 8 {
				t.Fatal(method, err)
			}
			last, half := len(allocated)-2, len(allocated)*2/3
			return float64(allocated[last]-allocated[half]) / float64(last-half)
		}
		if method == eigen.Newton {
			continue // its inner iterations, and their small allocations, grow with n here
		}
		if small, large := perIteration(20_000), perIteration(200_000); large-small > 8*180_000/4 {
			t.Errorf("%s: %.0f bytes an iteration at n = 20000, and %.0f at 200000", method, small, large)
		}
	}
}

func TestBadArguments(t *testing.T) {
	k := sparse(tridiag(5))
	nan := mat.NewDense(10, 1, slices.Repeat([]float64{math.NaN()}, 10))
	for want, all := range map[error][]eigen.Options{
		eigen.ErrOption: {
			{Method: "fast"}, {Tolerance: -1}, {Tolerance: math.NaN()}, {GradientRatio: 2}, {MaxIterations: -1}, {Shift: new(1.0)},
			{Gaps: make([]float64, 5)}, {Gaps: []float64{1, 2, 3, 4, 5}, Preconditioner: k}, {Constraints: mat.NewDense(10, 1, nil)},
		},
		linop.ErrShape:     {{Start: eye(5)}, {Gaps: []float64{1}}, {Dipole: eye(3)}, {Preconditioner: sparse(eye(4))}},
		linop.ErrNonFinite: {{Start: nan}, {Gaps: nan.RawMatrix().Data[:5]}},
		precond.ErrOption:  {{Precond: precond.Options{Kind: "magic"}}},
	} {
		for _, opts := range all {
			if _, err := eigen.LREVP(t.Context(), k, k, 1, &opts); !errors.Is(err, want) {
				t.Errorf("%+v: got %v, want %v", opts, err, want)
			}
		}
	}
	if _, err := eigen.LREVP(t.Context(), k, sparse(eye(4)), 1, nil); !errors.Is(err, linop.ErrShape) {
		t.Errorf("unequal sizes gave %v", err)
	}
	if _, err := eigen.LREVP(t.Context(), nil, k, 1, nil); !errors.Is(err, eigen.ErrOption) {
		t.Errorf("a nil operator gave %v", err)
	}
}

func TestResumingLosesNothing(t *testing.T) {
	k, m := grid(t, 2, 60)
	done := must(eigen.LREVP(t.Context(), k, m, 4, nil))
	rough, _ := eigen.LREVP(t.Context(), k, m, 4, &eigen.Options{MaxIterations: 4})
	for _, method := range methods {
		again := solve(t, k, m, eigen.Options{Method: method, Start: done.Vectors}, 1e-12, done.Values...)
		if t.Log(again.Iterations, done.Iterations); 2*again.Iterations > done.Iterations {
			t.Errorf("%s: %d iterations from the answer, %d from nothing", method, again.Iterations, done.Iterations)
		}
		r, _ := eigen.LREVP(t.Context(), k, m, 4, &eigen.Options{Method: method, Start: rough.Vectors, MaxIterations: 1})
		if r.Objective > rough.Objective*(1+1e-14) {
			t.Errorf("%s: the objective rose from %.15g to %.15g", method, rough.Objective, r.Objective)
		}
	}
}

func TestZeroRowsWithEveryPreconditioner(t *testing.T) {
	kd, md := make([]float64, 300), slices.Repeat([]float64{1}, 300)
	for i := 2; i < len(kd); i++ {
		kd[i], md[i] = 20+float64(i-2)/3, 20+float64(i-2)/3
	}
	for _, kind := range []precond.Kind{precond.Auto, precond.Cholesky, precond.Multigrid, precond.IncompleteCholesky, precond.Jacobi, precond.None} {
		solve(t, sparse(diag(kd...)), sparse(diag(md...)), eigen.Options{Precond: precond.Options{Kind: kind}}, 1e-12, 0, 0, 20)
	}
}

func TestIllConditionedRootIsNoted(t *testing.T) {
	k := freeChain(10)
	k.Add(k, scaled(1e-12, eye(10)))
	r := must(eigen.LREVP(t.Context(), sparse(k), sparse(eye(10)), 2, nil))
	checkValues(t, r.Values, []float64{1e-6, 2 * math.Sin(math.Pi/20)}, 1e-3)
	if len(r.Notes) != 1 || !strings.Contains(r.Notes[0], "e-07 is ill-conditioned") && !strings.Contains(r.Notes[0], "e-06 is ill-conditioned") {
		t.Errorf("notes %q", r.Notes)
	}
}

func TestInexactConstraintsAreNoted(t *testing.T) {
	k, m, gaps, _ := model(100)
	rough := must(eigen.LREVP(t.Context(), sparse(k), sparse(m), 3, &eigen.Options{Gaps: gaps, Tolerance: 1e-4})).Vectors
	rough.Mul(mat.DenseCopyOf(rough), diag(1e-6, 1, 1e6))
	r := must(eigen.LREVP(t.Context(), sparse(k), sparse(m), 2, &eigen.Options{Constraints: rough}))
	if len(r.Notes) != 1 || !strings.Contains(r.Notes[0], "not exact eigenvectors") {
		t.Errorf("notes %q", r.Notes)
	}
}
