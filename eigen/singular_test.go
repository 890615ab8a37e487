package eigen_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/eigen"
	"github.com/istiefel/istiefel/gallery"
	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/rgd"
	"github.com/istiefel/istiefel/sparsemat"
)

// checkZeroModes checks that so many leading roots are zero modes, and no others.
func checkZeroModes(t *testing.T, r *eigen.Result, count int) {
	t.Helper()
	for i, value := range r.Values {
		if (value == 0) != (i < count) || i < count && !r.ZeroMode[i] || i < count && !(r.Residuals[i] <= 1e-11) {
			t.Fatalf("want %d zero modes, got %v with the residuals %.1e; %s", count, r.Values, r.Residuals, summary(r))
		}
	}
}

func TestSeparatePaths(t *testing.T) {
	eachVariant(t, func(t *testing.T, v variant) {
		laplacian := freeChain(2)
		for n := 3; n <= 10; n++ {
			laplacian = directSum(laplacian, freeChain(n))
		}
		degrees := diag(linop.NewDense(laplacian).Diagonal()...)
		r, err := eigen.Pencil(t.Context(), v.op(laplacian), v.constraint(degrees, 1), 9, 0, new(v.options()))
		if err != nil || r.Status != rgd.Converged {
			t.Fatal(err, r)
		}
		checkZeroModes(t, r, 9)
	})
}

func TestAFreeSolidHasSixZeroModes(t *testing.T) {
	load := func(name string) *sparsemat.CSR {
		return must(sparsemat.FromMatrix(must(gallery.Lookup(name + ":6x3x3"))))
	}
	k, m := load("free-solid-k"), load("free-solid-m")
	for _, method := range methods {
		r, err := eigen.Pencil(t.Context(), k, m, 16, 0, &eigen.Options{Method: method})
		if err != nil || slices.Max(r.Residuals) > 1e-8 || r.Status != rgd.Converged {
			t.Fatal(method, err, r.Residuals, r.Status)
		}
		checkZeroModes(t, r, 6)
	}
}

// ring returns shift·I + sign times the adjacency matrix of a ring.
func ring(n int, shift, sign float64) *mat.Dense {
	a := scaled(shift, eye(n))
	for i := range n {
		a.Set(i, (i+1)%n, sign)
		a.Set((i+1)%n, i, sign)
	}
	return a
}

func TestBothKAndMAreSingular(t *testing.T) {
	eachVariant(t, func(t *testing.T, v variant) {
		checkZeroModes(t, solve(t, v.op(ring(4, 2, -1)), v.op(ring(4, 2, 1)), v.options(), 1e-10, 0, 0, 2, 2), 2)
		// A ferromagnet's two null vectors are each other's partners, and make one root.
		checkZeroModes(t, solve(t, v.op(ring(4, 2, -1)), v.op(ring(4, 2, -1)), v.options(), 1e-10, 0, 2, 2, 4), 1)
	})
}

func TestBothKAndMAreNearlySingular(t *testing.T) {
	eachVariant(t, func(t *testing.T, v variant) {
		r, err := eigen.LREVP(t.Context(), v.op(ring(4, 2+1e-12, -1)), v.op(ring(4, 2+1e-12, 1)), 4, new(v.options()))
		if err != nil {
			t.Fatal(err, r)
		}
		checkValues(t, r.Values[2:], []float64{2, 2}, 1e-10)
		if !r.ZeroMode[0] { // the entries fix these roots to three digits
			checkValues(t, r.Values[:2], []float64{2e-6, 2e-6}, 1e-3)
		}
	})
}

func TestSharedNullVectors(t *testing.T) {
	eachVariant(t, func(t *testing.T, v variant) {
		// The last two of eight unknowns are combinations of the others.
		spread := mat.NewDense(8, 6, nil)
		spread.Copy(eye(6))
		spread.SetRow(6, []float64{0.3, 0, 0, 0.7, 0, 0})
		spread.SetRow(7, []float64{0, 0.1, 0, 0, -1.3, 0.2})
		var k, m mat.Dense
		k.Product(spread, tridiag(6), spread.T())
		m.Product(spread, eye(6), spread.T())
		r := solvePencil(t, v.op(&k), v.constraint(&m, 1), 3, v.options(), 1e-10, tridiagValue(6, 1), tridiagValue(6, 2), tridiagValue(6, 3))
		if v.extra == 0 && !noted(r, "share 2 null vectors") {
			t.Errorf("the notes are %q", r.Notes)
		}
	})
}

func TestRandomPencilZeroModes(t *testing.T) {
	eachSeedAndMethod(t, func(t *testing.T, rng *rand.Rand, method eigen.Method) {
		form, opts, _ := presentation(t, rng, method)
		var k, m *mat.Dense
		var want []float64
		bodies, scale := 1+rng.IntN(12), math.Pow(10, 20*rng.Float64()-10)
		for range bodies {
			partK, partM := network(rng, 2+rng.IntN([]int{3, 16}[rng.IntN(2)]))
			var shifted mat.Dense
			shifted.Add(partK, partM)
			want = append(want, 0)
			for _, root := range pencilRoots(&shifted, partM)[1:] {
				want = append(want, scale*(root-1))
			}
			if partK = scaled(scale, partK); k != nil {
				partK, partM = directSum(k, partK), directSum(m, partM)
			}
			k, m = partK, partM
		}
		slices.Sort(want)
		count := 1 + rng.IntN(min(len(want), bodies+6))
		t.Log(len(want), count, bodies)
		r := solvePencil(t, form(k), form(m), count, opts, 2e-8, want[:count]...)
		if checkZeroModes(t, r, bodies); r.Status != rgd.Converged {
			t.Error(summary(r))
		}
	})
}

func TestRandomZeroModesOfBothKAndM(t *testing.T) {
	eachSeedAndMethod(t, func(t *testing.T, rng *rand.Rand, method eigen.Method) {
		n, count := drawModel(rng)
		form, opts, _ := presentation(t, rng, method)
		values, nulls := spectrum(rng, n), 2+rng.IntN(min(n-2, 5))
		kd, md := slices.Clone(values), slices.Clone(values)
		for i := range nulls { // of K, of M, or of both
			if kind := []int{i, rng.IntN(3)}[min(i/2, 1)]; kind == 2 || rng.IntN(4) == 0 {
				kd[i], md[i] = 0, 0
			} else {
				[][]float64{kd, md}[kind][i] = 0
			}
			values[i] = 0
		}
		k, m := planted(mixing(rng, n, 0.3), kd, md)
		if opts.Precond.Kind == "" && rng.IntN(2) == 0 {
			opts.Gaps = slices.Repeat([]float64{1}, n)
		}
		t.Log(n, count, kd[:nulls], md[:nulls])
		const extraColumns, cluster = 4, 1e-3
		if beyond := count + extraColumns - 1; method == eigen.BB && opts.Precond.Kind == "" && beyond < n && values[beyond] < (1+cluster)*values[count-1] {
			t.Skip("without a preconditioner, gradient steps need not resolve a cluster that is wider than X")
		}
		checkZeroModes(t, solve(t, form(k), form(m), opts, 2e-8, values[:count]...), nulls)
	})
}

// written returns a as a file of so many digits holds it.
func written(a *mat.Dense, digits int) *mat.Dense {
	a.Apply(func(_, _ int, v float64) float64 {
		return must(strconv.ParseFloat(strconv.FormatFloat(v, 'e', digits-1, 64), 64))
	}, a)
	return a
}

func TestRandomSharedNullVectors(t *testing.T) {
	eachSeedAndMethod(t, func(t *testing.T, rng *rand.Rand, method eigen.Method) {
		n, count := drawModel(rng)
		form, opts, _ := presentation(t, rng, method)
		k, m := network(rng, n)
		k.Add(k, scaled(0.1, m))
		// Each further unknown moves the others along a sparse direction.
		shared, digits := 1+rng.IntN([]int{3, n}[rng.IntN(2)]), []int{14, 17}[rng.IntN(2)]
		if _, stored := form(eye(1)).(linop.Stored); !stored {
			shared = min(shared, 3) // each then takes a search of its own
		}
		moves := mat.NewDense(n, n+shared, nil)
		moves.Copy(eye(n))
		for j := range shared {
			for range 1 + rng.IntN(3) {
				moves.Set(rng.IntN(n), n+j, rng.NormFloat64())
			}
		}
		moves.PermuteCols(rng.Perm(n+shared), false)
		t.Log(n, count, shared, digits)
		r, err := eigen.Pencil(t.Context(), form(written(reduced(k, moves), digits)), form(written(reduced(m, moves), digits)), count, 0, &opts)
		if err != nil {
			t.Fatal(err)
		}
		checkValues(t, r.Values, pencilRoots(k, m)[:count], 1e-9)
	})
}
