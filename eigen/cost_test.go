package eigen_test

import (
	"context"
	"errors"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/eigen"
	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/precond"
	"github.com/istiefel/istiefel/rgd"
)

// stableMolecules returns the stable real ones of the data.
func stableMolecules(t *testing.T) map[string]molecule {
	t.Helper()
	all := map[string]molecule{}
	for _, name := range []string{"water", "na2", "silane"} {
		all[name] = loadMolecule(t, name)
	}
	for _, name := range []string{"butadiene", "furan", "no2"} {
		file := func(part string) *mat.Dense { return load(t, "functionals/"+name+"/"+part+".npy").(*mat.Dense) }
		var k, m mat.Dense
		k.Sub(file("A"), file("B"))
		m.Add(file("A"), file("B"))
		all[name] = molecule{k: dense(&k), m: dense(&m), gaps: mat.Col(nil, 0, file("gaps"))}
	}
	return all
}

// spent returns the calls and the columns of the busier of K and M.
func spent(r *eigen.Result) (calls, columns int) {
	return max(r.Calls["K"], r.Calls["M"]), max(r.Products["K"], r.Products["M"])
}

func (mol molecule) solve(ctx context.Context, count int, opts eigen.Options) *eigen.Result {
	opts.Gaps, opts.Tolerance = mol.gaps, 1e-5
	return must(eigen.LREVP(ctx, mol.k, mol.m, count, &opts))
}

func TestCostOfMolecules(t *testing.T) {
	skipIfShort(t)
	molecules := stableMolecules(t)
	for _, target := range []struct {
		count          int
		calls, columns float64
	}{{6, 14, 75}, {20, 11, 165}, {50, 10, math.Inf(1)}} {
		meanCalls, meanColumns := 1.0, 1.0
		for _, mol := range molecules {
			calls, columns := spent(mol.solve(t.Context(), target.count, eigen.Options{}))
			meanCalls *= math.Pow(float64(calls), 1/float64(len(molecules)))
			meanColumns *= math.Pow(float64(columns), 1/float64(len(molecules)))
		}
		if meanCalls > target.calls || meanColumns > target.columns {
			t.Errorf("%d roots take %.1f calls and %.0f columns", target.count, meanCalls, meanColumns)
		}
	}
}

func TestWarmStartsPay(t *testing.T) {
	skipIfShort(t)
	for name, mol := range stableMolecules(t) {
		t.Run(name, func(t *testing.T) {
			six, cold := mol.solve(t.Context(), 6, eigen.Options{}), mol.solve(t.Context(), 12, eigen.Options{})
			coldCalls, coldColumns := spent(cold)
			for what, start := range map[string]*mat.Dense{"6 roots": six.Vectors, "the answer": cold.Vectors} {
				warm := mol.solve(t.Context(), 12, eigen.Options{Start: start})
				checkValues(t, warm.Values, cold.Values, 1e-8)
				calls, columns := spent(warm)
				if calls > coldCalls || columns > coldColumns {
					t.Errorf("from %s: %d calls and %d columns; from nothing %d and %d", what, calls, columns, coldCalls, coldColumns)
				}
			}
			if calls, _ := spent(mol.solve(t.Context(), 12, eigen.Options{Start: cold.Vectors, Risk: 1})); calls > 2 {
				t.Errorf("a trusted restart takes %d calls", calls)
			}
		})
	}
}

// watched returns a as a function that records the width of each call.
func watched(a *mat.Dense, widths *[]int) linop.LinearOperator {
	op := dense(a)
	return linop.NewFunc(a.RawMatrix().Rows, func(dst, src *mat.Dense) error {
		*widths = append(*widths, src.RawMatrix().Cols)
		return op.Apply(dst, src)
	})
}

func TestCallsTakeEveryActiveRoot(t *testing.T) {
	skipIfShort(t)
	const count = 40
	k, m, gaps, roots := model(400)
	for _, block := range []int{0, 7, 1} {
		var widths []int
		r := solve(t, watched(k, &widths), dense(m), eigen.Options{Gaps: gaps, Tolerance: 1e-5, Block: block}, 1e-8, roots[:count]...)
		widths = widths[:len(widths)-1] // the check of the result
		columns := 0
		for _, width := range widths {
			columns += width
		}
		if r.Calls["K"] != len(widths) || r.Products["K"] != columns {
			t.Errorf("block %d: %v calls and %v columns are reported for %v", block, r.Calls, r.Products, widths)
		}
		if block == 0 && widths[1] < count || block > 0 && slices.Max(widths) != block {
			t.Errorf("block %d: the calls' widths are %v", block, widths)
		}
	}
}

func TestSmallBasis(t *testing.T) {
	k, m, gaps, roots := model(200)
	for _, opts := range []eigen.Options{{}, {Gaps: gaps}} {
		var last int
		for _, opts.Basis = range []int{150, 20, 7} {
			r := solve(t, dense(k), dense(m), opts, 1e-10, roots[:5]...)
			if r.Iterations <= last {
				t.Errorf("a basis of %d takes %d iterations, and a larger one %d", opts.Basis, r.Iterations, last)
			}
			last = r.Iterations
		}
		opts.Basis = 6
		if _, err := eigen.LREVP(t.Context(), dense(k), dense(m), 5, &opts); !errors.Is(err, eigen.ErrOption) {
			t.Errorf("got %v", err)
		}
	}
}

func TestLimitsAndWatchingChangeNoIterate(t *testing.T) {
	skipIfShort(t)
	k, m := grid(t, 2, 40)
	for _, method := range methods {
		for _, kind := range []precond.Kind{precond.Auto, precond.IncompleteCholesky} {
			opts := eigen.Options{Method: method, Precond: precond.Options{Kind: kind}}
			free := must(eigen.LREVP(t.Context(), k, m, 10, &opts))
			opts.MaxProducts, opts.MaxIterations = 2*free.Products["K"], free.Iterations+1
			limited := must(eigen.LREVP(t.Context(), k, m, 10, &opts))
			opts.MaxProducts, opts.Callback = 0, func(rgd.Progress) {}
			seen := must(eigen.LREVP(t.Context(), k, m, 10, &opts))
			if !mat.Equal(limited.Vectors, free.Vectors) || limited.Products["K"] != free.Products["K"] || !mat.Equal(seen.Vectors, free.Vectors) {
				t.Errorf("%s, %s: free %s; limited %s; watched %s", method, kind, summary(free), summary(limited), summary(seen))
			}
		}
	}
}

// A solve that is cut off at an iterate returns what the callback sees of it. The callback
// sees Ritz values, and the result has those of the iterate, so this also checks the Cayley step.
func TestProgressHasEachRootsResidual(t *testing.T) {
	skipIfShort(t)
	const count = 20
	k, m, gaps, _ := model(300)
	for _, method := range methods {
		for _, opts := range []eigen.Options{{Precond: precond.Options{Kind: precond.Jacobi}}, {Gaps: gaps}} {
			var last rgd.Progress
			opts.Method, opts.MaxIterations, opts.Callback = method, 2, func(p rgd.Progress) { last = p }
			r, _ := eigen.LREVP(t.Context(), dense(k), dense(m), count, &opts)
			if last.Iteration != 2 || last.Residual != slices.Max(last.Roots.Residuals) {
				t.Fatalf("%s: %+v", method, last)
			}
			checkValues(t, last.Roots.Values, r.Values, 1e-9)
			checkValues(t, last.Roots.Residuals, r.Residuals, 1e-6)
		}
	}
}

func TestProgressHasTheZeroModes(t *testing.T) {
	var last rgd.Progress
	r := must(eigen.LREVP(t.Context(), sparse(freeChain(80)), sparse(eye(80)), 3, &eigen.Options{Callback: func(p rgd.Progress) { last = p }}))
	checkValues(t, last.Roots.Values, r.Values, 1e-9)
	if len(last.Roots.Residuals) != 3 || last.Converged != 3 {
		t.Errorf("the last progress is %+v, with %+v", last, last.Roots)
	}
}

// The start's first block shows that the time is up. All that follows is one product with a feasible point.
func TestTimeoutSparesTheStartForManyRoots(t *testing.T) {
	const n = 300
	expired, cancel := context.WithTimeout(t.Context(), -1)
	defer cancel()
	k := sparse(tridiag(n))
	for _, method := range methods {
		r, err := eigen.LREVP(expired, k, k, n, &eigen.Options{Method: method})
		if !errors.Is(err, context.DeadlineExceeded) || r.Calls["K"] > 2 || !slices.IsSorted(r.Values) || r.Risk != 1 {
			t.Fatalf("%s: %v, %s", method, err, summary(r))
		}
		var gram mat.Dense
		gram.Mul(r.Vectors.Slice(0, n, 0, n).T(), r.Vectors.Slice(n, 2*n, 0, n))
		if !mat.EqualApprox(&gram, scaled(0.5, eye(n)), 1e-14) || r.Feasibility > 1e-12 {
			t.Errorf("%s: the result is not feasible", method)
		}
		checkValues(t, []float64{r.Objective}, []float64{2 * n}, 1e-13) // the trace
	}
}
