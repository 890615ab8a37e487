package eigen_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/eigen"
	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/precond"
)

// spoiled returns a model of a: a good one, or one that misleads in some way.
func spoiled(rng *rand.Rand, a *mat.Dense, kind int) *mat.Dense {
	n, _ := a.Dims()
	model := mat.DenseCopyOf(a)
	switch kind {
	case 0:
		model.Add(a, scaled(0.02/float64(n), congruent(random(rng, n, n), evenly(n, -1, 1))))
	case 1: // unrelated
		model = congruent(orthogonal(rng, n), spectrum(rng, n))
	case 2: // indefinite
		model = congruent(orthogonal(rng, n), evenly(n, -1, 3))
	case 3: // in other units
		model.Scale(math.Pow(10, 8*rng.Float64()-4), a)
	case 4:
		model.Zero()
	}
	return model
}

func TestRandomModelsNeverChangeTheRoots(t *testing.T) {
	eachSeedAndMethod(t, func(t *testing.T, rng *rand.Rand, method eigen.Method) {
		n, count := drawModel(rng)
		form, opts, _ := presentation(t, rng, method)
		roots, kind, s := spectrum(rng, n), rng.IntN(6), nearIdentity(rng, n)
		k, m := planted(s, roots, roots)
		if opts.Precond.Kind = precond.Auto; rng.IntN(2) == 0 {
			opts.Gaps = linop.NewDense(k).Diagonal()
		}
		if method != eigen.Subspace && kind == 1 {
			kind = 0 // they would take thousands of steps, each with PCG on the model
		}
		if method == eigen.BB {
			opts.MaxIterations = 200_000
		}
		problem := rng.IntN(3)
		t.Log(n, count, kind, problem, opts.Gaps != nil)
		opts.Model = []linop.LinearOperator{form(spoiled(rng, k, kind)), form(spoiled(rng, m, kind))}
		switch problem {
		case 0:
			solve(t, form(k), form(m), opts, 2e-8, roots[:count]...)
		case 1:
			opts.Model[1] = form(spoiled(rng, eye(n), kind))
			solvePencil(t, form(k), form(eye(n)), count, opts, 2e-8, roots[:count]...)
		default:
			opts.Model = opts.Model[:1]
			r, err := eigen.TammDancoff(t.Context(), form(k), count, &opts)
			if err != nil {
				t.Fatal(err)
			}
			checkValues(t, r.Values, roots[:count], 2e-8)
		}
	})
}

func TestAModelThatLacksARootOrAnInstability(t *testing.T) {
	const n = 80
	gaps := evenly(n-2, 0.3, 3)
	for _, root := range []float64{0.1, 0.31} {
		k, m := directSum(diag(gaps...), diag(30, 30)), directSum(diag(gaps...), pairOf(30, root))
		opts := eigen.Options{Tolerance: 1e-5, Model: []linop.LinearOperator{dense(k), dense(k)}}
		solve(t, hidden(k), hidden(m), opts, 1e-8, min(root, 0.3), max(root, 0.3))
		m.Set(n-1, n-1, 29)
		r, err := eigen.LREVP(t.Context(), hidden(k), hidden(m), 2, &opts)
		checkUnstable(t, r, err, "M", dense(m))
	}
}

func TestAModelSavesProductsAndIsCountedApart(t *testing.T) {
	k, m, gaps, roots := model(200)
	rng := rand.New(rand.NewPCG(1, 2))
	for _, bound := range []*float64{nil, new((roots[3] + roots[4]) / 2)} {
		opts := eigen.Options{Gaps: gaps, Tolerance: 1e-5, Below: bound}
		plain := must(eigen.LREVP(t.Context(), hidden(k), hidden(m), 4, &opts))
		exact, cheap := linop.NewCounting(dense(k)), linop.NewCounting(dense(spoiled(rng, k, 0)))
		opts.Model = []linop.LinearOperator{cheap, dense(spoiled(rng, m, 0))}
		r := must(eigen.LREVP(t.Context(), exact, hidden(m), 4, &opts))
		checkValues(t, r.Values, roots[:4], 1e-8)
		if r.Preconditioner != "model" || r.Products["K"] != exact.Columns() || r.ModelProducts["K"] != cheap.Columns() || plain.ModelProducts != nil ||
			r.Products["K"] >= plain.Products["K"] {
			t.Errorf("with the model: %s, %v, %v\nwithout: %s, %v", summary(r), r.Calls, r.ModelProducts, summary(plain), plain.Calls)
		}
	}
}

func TestBadModels(t *testing.T) {
	k := dense(tridiag(30))
	failing := linop.NewFunc(30, func(_, _ *mat.Dense) error { return errors.New("no integrals") })
	for name, c := range map[string]struct {
		opts eigen.Options
		want error
	}{
		"too few":         {eigen.Options{Model: []linop.LinearOperator{k}}, eigen.ErrOption},
		"nil":             {eigen.Options{Model: []linop.LinearOperator{k, nil}}, eigen.ErrOption},
		"too small":       {eigen.Options{Model: []linop.LinearOperator{k, dense(eye(2))}}, linop.ErrShape},
		"a second metric": {eigen.Options{Model: []linop.LinearOperator{k, k}, Preconditioner: k}, eigen.ErrOption},
		"not finite":      {eigen.Options{Model: []linop.LinearOperator{k, linop.NewDense(scaled(math.NaN(), eye(30)))}}, linop.ErrNonFinite},
	} {
		if _, err := eigen.LREVP(t.Context(), k, k, 2, &c.opts); !errors.Is(err, c.want) {
			t.Errorf("%s: got %v", name, err)
		}
	}
	_, err := eigen.Casida(t.Context(), k, dense(scaled(0, eye(30))), 2, &eigen.Options{Model: []linop.LinearOperator{k, failing}})
	if failure, ok := errors.AsType[*linop.OperatorError](err); !ok || failure.Operator != "the model of B" {
		t.Errorf("a failing model gave %v", err)
	}
	r := must(eigen.LREVP(t.Context(), k, k, 2, &eigen.Options{Model: []linop.LinearOperator{k, dense(scaled(-1, eye(30)))}}))
	if !noted(r, "the model was not used") {
		t.Errorf("an unstable model gave the notes %q", r.Notes)
	}
}
