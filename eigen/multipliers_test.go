package eigen_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/eigen"
	"github.com/istiefel/istiefel/gallery"
	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/precond"
	"github.com/istiefel/istiefel/rgd"
	"github.com/istiefel/istiefel/sparsemat"
)

// link is a row of C, by column.
type link map[int]float64

// saddle returns [[K, Cᵀ], [C, 0]] and diag(B, 0), with unknown i in row place[i] unless place is nil.
func saddle(k, b mat.Matrix, ties []link, place []int) (m, a *sparsemat.CSR) {
	n, _ := k.Dims()
	at := func(i int) int {
		if place == nil {
			return i
		}
		return place[i]
	}
	first, second := sparsemat.NewBuilder(n+len(ties), n+len(ties)), sparsemat.NewBuilder(n+len(ties), n+len(ties))
	must(sparsemat.FromMatrix(k)).DoNonZero(func(i, j int, v float64) { first.Add(at(i), at(j), v) })
	must(sparsemat.FromMatrix(b)).DoNonZero(func(i, j int, v float64) { second.Add(at(i), at(j), v) })
	for i, row := range ties {
		second.Add(at(n+i), at(n+i), 0) // an explicit zero
		for j, v := range row {
			first.Add(at(n+i), at(j), v)
			first.Add(at(j), at(n+i), v)
		}
	}
	return must(first.Build()), must(second.Build())
}

// tiedRoots returns all roots of K and B on Cx = 0, from an orthonormal basis of that space.
func tiedRoots(k, b mat.Matrix, ties []link) []float64 {
	n, _ := k.Dims()
	c := mat.NewDense(len(ties), n, nil)
	for i, row := range ties {
		for j, v := range row {
			c.Set(i, j, v)
		}
		if norm := floats.Norm(c.RawRowView(i), 2); norm > 0 {
			floats.Scale(1/norm, c.RawRowView(i))
		}
	}
	var svd mat.SVD
	var v, zkz, zbz mat.Dense
	svd.Factorize(c, mat.SVDFullV)
	svd.VTo(&v)
	z := v.Slice(0, n, svd.Rank(1e-13), n)
	zkz.Product(z.T(), k, z)
	zbz.Product(z.T(), b, z)
	return vibrationRoots(must(sparsemat.FromMatrix(&zkz)), must(sparsemat.FromMatrix(&zbz)))
}

// drawTies returns supports, ties, multi-point constraints and combinations of them, at any
// scale, that leave at least half of n ≥ 4 unknowns.
func drawTies(rng *rand.Rand, n int) []link {
	var ties []link
	last := rng.IntN(n)
	for range 1 + rng.IntN(n/2) {
		some, row := rng.Perm(n), link{}
		switch kind := rng.IntN(4); {
		case kind == 0:
			row[some[0]] = 1
		case kind == 1 && some[0] != last:
			row[last], row[some[0]], last = 1, -1, some[0]
		default:
			for _, j := range some[:2+rng.IntN(3)] {
				row[j] = math.Copysign(0.2+rng.Float64(), rng.NormFloat64())
			}
		}
		ties = append(ties, row)
	}
	for range rng.IntN(4) {
		row := link{}
		for range rng.IntN(4) { // none leaves an empty row
			factor := 0.5 + rng.Float64()
			for j, v := range ties[rng.IntN(len(ties))] {
				row[j] += factor * v
			}
		}
		ties = append(ties, row)
	}
	decades := []float64{0, 3, 100}[rng.IntN(3)]
	for _, row := range ties {
		factor := math.Pow(10, decades*(2*rng.Float64()-1))
		for j := range row {
			row[j] *= factor
		}
	}
	return ties
}

// checkTied checks the user's own equation: the unknowns' rows against the tolerance and the
// reported residual, and each constraint against its own size.
func checkTied(t *testing.T, r *eigen.Result, m, a *sparsemat.CSR) {
	t.Helper()
	n, k := r.Vectors.Dims()
	mx, ax := mat.NewDense(n, k, nil), mat.NewDense(n, k, nil)
	if err := errors.Join(m.Apply(mx, r.Vectors), a.Apply(ax, r.Vectors)); err != nil || r.Status != rgd.Converged {
		t.Fatalf("status %s, error %v", r.Status, err)
	}
	sizes, masses := make([]float64, n), a.Diagonal()
	m.DoNonZero(func(i, _ int, v float64) { sizes[i] += math.Abs(v) })
	for j, value := range r.Values {
		var residual, largest float64
		for i, mass := range masses {
			if mass != 0 {
				residual, largest = math.Hypot(residual, mx.At(i, j)-value*ax.At(i, j)), max(largest, math.Abs(r.Vectors.At(i, j)))
			}
		}
		for i, mass := range masses {
			if mass == 0 && !(math.Abs(mx.At(i, j)) <= 1e-12*sizes[i]*largest) {
				t.Errorf("root %d violates the constraint in row %d by %g", j, i, mx.At(i, j)/sizes[i])
			}
		}
		residual /= math.Abs(value) * mat.Norm(ax.ColView(j), 2)
		if value != 0 && !(r.Residuals[j] <= 1e-8 && math.Abs(residual-r.Residuals[j]) <= 0.1*residual+1e-10) {
			t.Errorf("root %d has the residual %g, and %g is reported", j, residual, r.Residuals[j])
		}
		if form := mat.Dot(r.Vectors.ColView(j), ax.ColView(j)); !(math.Abs(math.Abs(form)-1) <= 1e-12) {
			t.Errorf("root %d has xᵀAx = %g", j, form)
		}
	}
}

func solveTied(t *testing.T, m, a *sparsemat.CSR, opts eigen.Options, want ...float64) *eigen.Result {
	t.Helper()
	r, err := eigen.Pencil(t.Context(), m, a, len(want), 0, &opts)
	if err != nil {
		t.Fatal(err)
	}
	checkValues(t, r.Values, want, 1e-9)
	checkTied(t, r, m, a)
	return r
}

func checkSays(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q lacks %q", text, part)
		}
	}
}

func TestRandomMultipliers(t *testing.T) {
	eachSeedAndMethod(t, func(t *testing.T, rng *rand.Rand, method eigen.Method) {
		n := 4 + rng.IntN(50)
		k, b := congruent(mixing(rng, n, 1), spectrum(rng, n)), congruent(mixing(rng, n, 1), spectrum(rng, n))
		ties := drawTies(rng, n)
		want := tiedRoots(k, b, ties)
		m, a := saddle(k, b, ties, rng.Perm(n+len(ties)))
		ops := [2]linop.LinearOperator{m, a}
		for i, c := range []*sparsemat.CSR{m, a} {
			if rng.IntN(3) == 0 {
				ops[i] = dense(c.Dense())
			}
		}
		opts := eigen.Options{Method: method, Seed: rng.Uint64()}
		opts.Precond.Kind = []precond.Kind{precond.Auto, precond.Auto, precond.Jacobi, precond.Multigrid}[rng.IntN(4)]
		count := 1 + rng.IntN(min(len(want), 6))
		r, err := eigen.Pencil(t.Context(), ops[0], ops[1], count, 0, &opts)
		if err != nil {
			t.Fatal(err)
		}
		checkValues(t, r.Values, want[:count], 1e-9)
		checkTied(t, r, m, a)
		found := len(slices.DeleteFunc(ties, func(row link) bool { return len(row) == 0 }))
		checkSays(t, r.Notes[0], fmt.Sprintf("found %d Lagrange", found), fmt.Sprintf("(%d redundant)", found-n+len(want)))
	})
}

// A pencil whose diagonals have zeros, and even rows of A without entries, is left alone if it
// is definite: then no row is 0 on both diagonals.
func TestDefinitePencilsHaveNoMultipliers(t *testing.T) {
	eachOfSeeds(t, *cases/5, func(t *testing.T, rng *rand.Rand) {
		n := 4 + rng.IntN(20)
		h, a := congruent(mixing(rng, n, 0), spectrum(rng, n)), mat.NewDense(n, n, nil)
		for i := range n {
			a.Set(i, i, h.At(i, i)*float64((i+1)%3)/2)
		}
		var m mat.Dense
		m.Sub(h, a) // so that the shift -1 is definite, and every third diagonal entry is 0
		r, err := eigen.Pencil(t.Context(), sparse(&m), sparse(a), 2, 0, &eigen.Options{Shift: new(-1.0)})
		if err != nil {
			t.Fatal(err)
		}
		inverses := vibrationRoots(must(sparsemat.FromMatrix(a)), must(sparsemat.FromMatrix(h)))
		checkValues(t, []float64{r.Values[0] + 1, r.Values[1] + 1}, []float64{1 / inverses[n-1], 1 / inverses[n-2]}, 1e-9)
		if notes := strings.Join(r.Notes, "\n"); strings.Contains(notes, "multiplier") || strings.Contains(notes, "dropped") {
			t.Error(notes)
		}
	})
}

// tiedChain returns a chain of 40 with a support, a tie that is given twice and a multi-point constraint.
func tiedChain() (m, a *sparsemat.CSR, roots []float64) {
	ties := []link{{7: 1}, {12: 1, 30: -1}, {12: -3, 30: 3}, {20: 1, 21: -0.5, 35: -0.5}}
	m, a = saddle(tridiag(40), eye(40), ties, rand.New(rand.NewPCG(1, 1)).Perm(44))
	return m, a, tiedRoots(tridiag(40), eye(40), ties)
}

func TestOptionsBesideMultipliers(t *testing.T) {
	m, a, want := tiedChain()
	for _, method := range methods {
		t.Run(string(method), func(t *testing.T) {
			first := solveTied(t, m, a, eigen.Options{Method: method, Tolerance: 1e-11}, want[:3]...)
			if len(first.Products) != 2 || first.Products["M"] < 3 || first.Products["A"] < 3 {
				t.Errorf("products %v", first.Products)
			}
			if again := solveTied(t, m, a, eigen.Options{Method: method, Start: first.Vectors, Risk: 1}, want[:3]...); again.Iterations > 1 {
				t.Errorf("%d iterations from the solution", again.Iterations)
			}
			solveTied(t, m, a, eigen.Options{Method: method, Constraints: first.Vectors}, want[3:5]...)
			solveTied(t, m, a, eigen.Options{Method: method, Precond: precond.Options{Kind: precond.Multigrid, NearNull: first.Vectors}}, want[:2]...)
			if r := solveTied(t, m, a, eigen.Options{Method: method, Preconditioner: linop.NewIdentity(44)}, want[:2]...); r.Preconditioner != "user" {
				t.Errorf("the preconditioner is %q", r.Preconditioner)
			}
			for bound, count := range map[float64]int{want[0] / 2: 0, (want[3] + want[4]) / 2: 4, 100: 37} {
				r, err := eigen.Pencil(t.Context(), m, a, 0, 0, &eigen.Options{Method: method, Below: &bound})
				if err != nil {
					t.Fatal(err)
				}
				checkValues(t, r.Values, want[:count], 1e-9)
			}
		})
	}
}

func TestMultipliersWithBothTypes(t *testing.T) {
	m, a := saddle(diag(1, 3, 2, 5), diag(1, 1, -1, -1), []link{{0: 1, 1: -1}}, nil)
	r := must(eigen.Pencil(t.Context(), m, a, 1, 2, nil))
	checkValues(t, r.Values, []float64{2, -2, -5}, 1e-12)
	checkTied(t, r, m, a)
}

func TestEmptyRowsAreDropped(t *testing.T) {
	for _, form := range []func(mat.Matrix) linop.LinearOperator{sparse, dense} {
		none := mat.NewDense(7, 7, nil)
		r := solvePencil(t, form(directSum(none, tridiag(9))), form(directSum(none, eye(9))), 2, eigen.Options{}, 1e-10, tridiagValue(9, 1), tridiagValue(9, 2))
		checkSays(t, r.Notes[0], "7 empty rows", "rows 1, 2, 3, 4, 5, ... (counted from 1)")
		if norm := mat.Norm(r.Vectors.Slice(0, 7, 0, 2), 1); norm != 0 {
			t.Errorf("the dropped rows have the norm %g", norm)
		}
	}
}

func TestReferenceNodeWithoutMassOrStiffness(t *testing.T) {
	// Unknowns 2 and 6 follow the sum of 9 and 10, whose difference nothing determines.
	none := mat.NewDense(2, 2, nil)
	m, a := saddle(directSum(tridiag(9), none), directSum(eye(9), none), []link{{2: 1, 9: -1, 10: -1}, {6: 1, 9: -1, 10: -1}}, nil)
	r := must(eigen.Pencil(t.Context(), m, a, 3, 0, nil))
	checkValues(t, r.Values, tiedRoots(tridiag(9), eye(9), []link{{2: 1, 6: -1}})[:3], 1e-10)
	checkPairs(t, r, m, a, 3, 1e-8)
	checkSays(t, strings.Join(r.Notes, "\n"), "found 2 Lagrange", "set to 0 1 unknown")
}

func TestSolidHeldByMultipliers(t *testing.T) {
	const count, face = 4, 3 * 5 * 4 // the unknowns at x = 0 come first
	ties := []link{{0: 1}}
	for i := range face { // a ring of ties, of which one is redundant
		ties = append(ties, link{i: 1e9, (i + 1) % face: -1e9})
	}
	m, a := saddle(must(gallery.Lookup("free-solid-k:6x4x3")), must(gallery.Lookup("free-solid-m:6x4x3")), ties, nil)
	want := vibrationRoots(must(gallery.Lookup("solid-k:6x4x3")).(*sparsemat.CSR), must(gallery.Lookup("solid-m:6x4x3")).(*sparsemat.CSR))
	solveTied(t, m, a, eigen.Options{MaxIterations: 60, Precond: precond.Options{Kind: precond.Multigrid}}, want[:count]...)
}

func TestFreeBodyWithTies(t *testing.T) {
	k, b := must(gallery.Lookup("free-solid-k:2x2x1")).(*sparsemat.CSR).Dense(), must(gallery.Lookup("free-solid-m:2x2x1")).(*sparsemat.CSR).Dense()
	const n, face = 54, 18
	var ties []link
	for i := range face { // the second body's first face is glued to the first one's last
		ties = append(ties, link{n - face + i: 1, n + i: -1})
	}
	k, b = directSum(k, k), directSum(b, b)
	m, a := saddle(k, b, ties, nil)
	want := tiedRoots(k, b, ties)
	for _, method := range methods {
		r, err := eigen.Pencil(t.Context(), m, a, 8, 0, &eigen.Options{Method: method})
		if err != nil {
			t.Fatal(err)
		}
		checkValues(t, r.Values, append(make([]float64, 6), want[6:8]...), 1e-9)
		checkTied(t, r, m, a)
		if slices.Index(r.ZeroMode, false) != 6 {
			t.Errorf("%s: the zero modes are %v", method, r.ZeroMode)
		}
	}
}

func TestPartThatTiesMakeRigid(t *testing.T) {
	// The entries of this free chain sum to rounding, not to 0.
	k := mat.NewDense(3, 3, []float64{0.1, -0.1, 0, -0.1, math.Nextafter(0.3, 1), -0.2, 0, -0.2, 0.2})
	m, a := saddle(k, eye(3), []link{{0: 1, 1: -1}, {1: 1, 2: -1}}, nil)
	if r := solveTied(t, m, a, eigen.Options{}, 0); !slices.Equal(r.ZeroMode, []bool{true}) {
		t.Errorf("the zero modes are %v", r.ZeroMode)
	}
}

func TestErrorsBesideMultipliers(t *testing.T) {
	m, a, want := tiedChain()
	_, err := eigen.Pencil(t.Context(), m, a, 38, 0, nil)
	if !errors.Is(err, eigen.ErrTooManyRoots) {
		t.Fatalf("38 roots of 37: %v", err)
	}
	checkSays(t, err.Error(), "size 37", "44 rows", "4 Lagrange multipliers")

	heldM, heldA := saddle(eye(1), eye(1), []link{{0: 1}}, nil)
	if _, err := eigen.Pencil(t.Context(), heldM, heldA, 1, 0, nil); !errors.Is(err, eigen.ErrTooManyRoots) {
		t.Errorf("nothing is free: %v", err)
	}
	short := precond.Options{NearNull: mat.NewDense(37, 1, nil)}
	if _, err := eigen.Pencil(t.Context(), m, a, 1, 0, &eigen.Options{Precond: short}); !errors.Is(err, linop.ErrShape) {
		t.Errorf("near-null vectors of the reduced length: %v", err)
	}

	_, err = eigen.Pencil(t.Context(), m, a, 1, 0, &eigen.Options{Shift: &want[9]})
	flat, ok := errors.AsType[*linop.NotDefiniteError](err)
	if !ok || len(flat.Direction) != 44 {
		t.Fatalf("a shift among the roots: %v", err)
	}
	x := mat.NewVecDense(44, flat.Direction)
	checkValues(t, []float64{x.Norm(2), flat.Curvature}, []float64{1, mat.Inner(x, m, x) - want[9]*mat.Inner(x, a, x)}, 1e-9)

	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, err = eigen.Pencil(ctx, m, a, 1, 0, nil)
	if stop, ok := errors.AsType[*rgd.StopError](err); !ok || stop.Status != rgd.Interrupted {
		t.Errorf("a cancelled context: %v", err)
	}
}

func TestDenseConstraintIsNamed(t *testing.T) {
	const n = 2000
	mean := link{}
	for i := range n {
		mean[i] = 1
	}
	m, a := saddle(must(gallery.Tridiag(n)), must(gallery.Identity(n)), []link{{3: 1, 4: -1}, mean}, nil)
	_, err := eigen.Pencil(t.Context(), m, a, 1, 0, &eigen.Options{Precond: precond.Options{Memory: 1 << 24}})
	if _, ok := errors.AsType[*precond.MemoryError](err); !ok {
		t.Fatal(err)
	}
	checkSays(t, err.Error(), "row 2002", "2000 unknowns")
}
