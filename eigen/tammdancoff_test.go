package eigen_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/eigen"
	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/precond"
	"github.com/istiefel/istiefel/rgd"
)

// nearIdentity returns an orthogonal matrix that leaves a diagonal dominant, or any.
func nearIdentity(rng *rand.Rand, n int) *mat.Dense {
	if rng.IntN(2) == 0 {
		return orthogonal(rng, n)
	}
	var skew, q mat.Dense
	g := random(rng, n, n)
	skew.Sub(g, g.T())
	q.Exp(scaled(0.2/math.Sqrt(float64(n)), &skew))
	return &q
}

func TestRandomTammDancoff(t *testing.T) {
	eachSeedAndMethod(t, func(t *testing.T, rng *rand.Rand, method eigen.Method) {
		n, count := drawModel(rng)
		form, opts, _ := presentation(t, rng, method)
		roots := spectrum(rng, n)
		floats.AddConst([]float64{0, 0, -1, -1.37}[rng.IntN(4)], roots)
		a := congruent(nearIdentity(rng, n), roots)
		if rng.IntN(2) == 0 {
			opts.Gaps, opts.Precond.Kind = linop.NewDense(a).Diagonal(), precond.Auto
		}
		t.Log(n, count, roots[0], opts.Gaps != nil)
		counted := linop.NewCounting(form(a))
		op := form(a)
		if opts.Gaps != nil {
			op = counted
		}
		r, err := eigen.TammDancoff(t.Context(), op, count, &opts)
		if err != nil {
			t.Fatal(err)
		}
		if !floats.EqualApprox(r.Values, roots[:count], 2e-8) || len(r.Products) != 1 || opts.Gaps != nil && r.Products["A"] != counted.Columns() {
			t.Fatalf("got %v, want %v; %s", r.Values, roots[:count], summary(r))
		}
		checkPairs(t, r, dense(a), dense(eye(n)), count, 1e-8)
	})
}

// A particle-particle RPA has a signature for A, and wants the roots on both sides of the chemical potential.
func TestRandomPencilsWithGaps(t *testing.T) {
	eachSeedAndMethod(t, func(t *testing.T, rng *rand.Rand, method eigen.Method) {
		n, _ := drawModel(rng)
		form, opts, _ := presentation(t, rng, method)
		sizes, positives, potential := spectrum(rng, n), 1+rng.IntN(n-1), []float64{0, 0.5, -3}[rng.IntN(3)]
		pos, neg := rng.IntN(1+min(positives, 6)), 1+rng.IntN(min(n-positives, 4))
		signs, entries := make([]float64, n), make([]float64, n)
		var want []float64
		for i, size := range sizes {
			signs[i] = math.Copysign(1, float64(positives-1-i))
			if entries[i] = size + potential*signs[i]; i < pos || i >= positives && i < positives+neg {
				want = append(want, entries[i]*signs[i])
			}
		}
		s := nearIdentity(rng, n)
		m, a := congruent(s, entries), congruent(s, signs)
		opts.Gaps, opts.Precond.Kind = linop.NewDense(m).Diagonal(), precond.Auto
		t.Log(n, positives, pos, neg, potential)
		solvePencil(t, form(m), form(a), pos, opts, 1e-7, want...)
	})
}

func TestGapsSaveAPencilsProducts(t *testing.T) {
	const n = 200
	entries, signs := evenly(n, 1, 300), slices.Repeat([]float64{1, -1}, n/2)
	m := diag(entries...)
	m.Add(m, scaled(0.2, tridiag(n)))
	plain := must(eigen.Pencil(t.Context(), hidden(m), hidden(diag(signs...)), 3, 3, nil))
	r := solvePencil(t, hidden(m), hidden(diag(signs...)), 3, eigen.Options{Gaps: entries}, 1e-10, plain.Values...)
	if r.Preconditioner != "gaps" || 2*r.Products["M"] > plain.Products["M"] {
		t.Errorf("with gaps: %s\nwithout: %s", summary(r), summary(plain))
	}
}

func TestStrengthsOfOneRow(t *testing.T) {
	for spinOrbitals, want := range map[bool]float64{false: 4.0 / 3 * 2 * 9, true: 2.0 / 3 * 2 * 9} {
		opts := &eigen.Options{Dipole: mat.NewDense(1, 1, []float64{3}), SpinOrbitals: spinOrbitals}
		checkValues(t, must(eigen.TammDancoff(t.Context(), dense(diag(2)), 1, opts)).OscillatorStrengths, []float64{want}, 1e-14)
		checkValues(t, must(eigen.Casida(t.Context(), dense(diag(2)), dense(diag(0)), 1, opts)).OscillatorStrengths, []float64{want}, 1e-14)
	}
}

func TestTammDancoffOnRanks(t *testing.T) {
	a, _, gaps, _ := model(60)
	a.Sub(a, scaled(0.56, eye(60))) // which makes the first roots negative
	want := must(eigen.TammDancoff(t.Context(), dense(a), 5, nil)).Values
	results, errs := onRanks(unevenRanks, func(r rank) (*eigen.Result, error) {
		return eigen.TammDancoff(t.Context(), r.rowsOf(a), 5, &eigen.Options{Partition: r.Partition, Gaps: gaps[r.Offset : r.Offset+r.rows]})
	})
	if err := errors.Join(errs...); err != nil || want[0] > 0 {
		t.Fatal(err, want)
	}
	for _, r := range results {
		checkValues(t, r.Values, want, 1e-10)
	}
}

// largestResidual returns the largest ‖m·x - λ·a·x‖ of a result.
func largestResidual(r *eigen.Result, m, a linop.LinearOperator) (largest float64) {
	rows, cols := r.Vectors.Dims()
	mx, ax := mat.NewDense(rows, cols, nil), mat.NewDense(rows, cols, nil)
	if err := errors.Join(m.Apply(mx, r.Vectors), a.Apply(ax, r.Vectors)); err != nil {
		panic(err)
	}
	for j, value := range r.Values {
		largest = max(largest, floats.Norm(floats.AddScaledTo(make([]float64, rows), mat.Col(nil, j, mx), -value, mat.Col(nil, j, ax)), 2))
	}
	return largest
}

func TestRandomAbsoluteTolerances(t *testing.T) {
	eachSeedAndMethod(t, func(t *testing.T, rng *rand.Rand, method eigen.Method) {
		n, count := drawModel(rng)
		form, opts, _ := presentation(t, rng, method)
		roots, unit := spectrum(rng, n), math.Pow(10, 6*rng.Float64()-3)
		floats.Scale(unit, roots)
		opts.AbsoluteTolerance = unit * math.Pow(10, -3-6*rng.Float64())
		k, m := planted(mixing(rng, n, 0.3), roots, roots)
		t.Log(n, count, unit, opts.AbsoluteTolerance)
		r, err := eigen.LREVP(t.Context(), form(k), form(m), count, &opts)
		h, a := linop.LinearOperator(linop.NewBlockDiagonal(dense(k), dense(m))), linop.NewSwap(n)
		if rng.IntN(2) == 0 {
			floats.AddConst(-unit*float64(rng.IntN(2))*(1+1e-9), roots) // a root next to 0 costs nothing more
			tda := congruent(nearIdentity(rng, n), roots)
			r, err = eigen.TammDancoff(t.Context(), form(tda), count, &opts)
			h, a = dense(tda), dense(eye(n))
		}
		if err != nil {
			t.Fatal(err)
		}
		if got := largestResidual(r, h, a); got > 1.001*opts.AbsoluteTolerance || r.Status != rgd.Converged || !floats.EqualApprox(r.Values, roots[:count], 2*opts.AbsoluteTolerance+1e-8*unit) {
			t.Errorf("residual %g, roots %v, want %v; %s", got, r.Values, roots[:count], summary(r))
		}
	})
}

func TestAnAbsoluteToleranceSavesProductsAndHasARoundingLimit(t *testing.T) {
	k, m, gaps, _ := model(60)
	solve := func(opts eigen.Options) *eigen.Result {
		opts.Gaps = gaps
		return must(eigen.LREVP(t.Context(), hidden(k), hidden(m), 2, &opts))
	}
	loose, both := solve(eigen.Options{AbsoluteTolerance: 1e-5}), solve(eigen.Options{AbsoluteTolerance: 1e-5, Tolerance: 1e-9})
	if loose.Products["K"] >= both.Products["K"] || slices.Max(both.Residuals) > 1e-9 {
		t.Errorf("alone: %s\nwith a relative one: %s", summary(loose), summary(both))
	}
	if r := solve(eigen.Options{AbsoluteTolerance: 1e-30}); r.Status != rgd.RoundingLimit || slices.Contains(r.AtLimit, false) {
		t.Error(summary(r))
	}
}
