package reduction

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/sparsemat"
)

const ample = 1 << 30

// row is one of C, by column.
type row map[int]float64

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// chain returns the pencil of tridiag(-1, 2, -1) and I, of order n, with multipliers behind them.
func chain(n int, rows []row) (m, a *sparsemat.CSR) {
	first, second := sparsemat.NewBuilder(n+len(rows), n+len(rows)), sparsemat.NewBuilder(n+len(rows), n+len(rows))
	for i := range n {
		first.Add(i, i, 2)
		second.Add(i, i, 1)
		if i > 0 {
			first.Add(i, i-1, -1)
			first.Add(i-1, i, -1)
		}
	}
	for i, r := range rows {
		for j, v := range r {
			first.Add(n+i, j, v)
			first.Add(j, n+i, v)
		}
	}
	return must(first.Build()), must(second.Build())
}

func rowsOf(count int, f func(i int) row) (rows []row) {
	for i := range count {
		rows = append(rows, f(i))
	}
	return rows
}

func noise(rows int) kernel.Block {
	b := kernel.New(rows, 1)
	kernel.Random(b, 1, 0, 0)
	return b
}

func product(op linop.LinearOperator, x kernel.Block) kernel.Block {
	y := kernel.New(x.Rows, x.Cols)
	if err := op.Apply(kernel.Dense(y), kernel.Dense(x)); err != nil {
		panic(err)
	}
	return y
}

func checkSame(t *testing.T, what string, got, want kernel.Block) {
	t.Helper()
	var difference mat.Dense
	difference.Sub(kernel.Dense(got), kernel.Dense(want))
	if e := difference.Norm(2) / kernel.Dense(want).Norm(2); !(e <= 1e-10) {
		t.Errorf("%s is off by %g", what, e)
	}
}

// checkReduction checks that CZ = 0, that the matrices are ZᵀMZ and ZᵀAZ, and that forces Cᵀμ get multipliers.
func checkReduction(t *testing.T, r *Reduction, m, a *sparsemat.CSR, n int) {
	t.Helper()
	y := noise(r.Size())
	x := must(r.Expand(y))
	checkSame(t, "the restriction", r.Restrict(x), y)
	for reduced, full := range map[*sparsemat.CSR]*sparsemat.CSR{r.M: m, r.A: a} {
		checkSame(t, "the reduced product", product(reduced, y), must(r.Gather(product(full, x))))
		reduced.DoNonZero(func(i, j int, v float64) {
			if reduced.At(j, i) != v {
				t.Fatalf("the entry (%d, %d) has no equal mirror image", i, j)
			}
		})
	}
	violation, sizes := product(m, x), make([]float64, x.Rows)
	m.DoNonZero(func(i, _ int, v float64) { sizes[i] += math.Abs(v) })
	mu := noise(x.Rows)
	kernel.Zero(kernel.Rows(mu, 0, n))
	for i := n; i < x.Rows; i++ {
		if v := kernel.Row(violation, i)[0]; !(math.Abs(v) <= 1e-12*sizes[i]) {
			t.Fatalf("row %d of CZy is %g", i, v/sizes[i])
		}
		kernel.Row(mu, i)[0] /= sizes[i]
	}
	found := kernel.New(x.Rows, 1)
	r.SetMultipliers(found, product(m, mu))
	checkSame(t, "the multipliers' force", product(m, found), product(m, mu))
}

func TestKindsOfConstraints(t *testing.T) {
	const n = 3000
	rng := rand.New(rand.NewPCG(1, 2))
	for name, c := range map[string]struct {
		rows      []row
		redundant int
	}{
		"supports":           {rowsOf(n/2, func(i int) row { return row{2 * i: math.Pow(10, float64(i%400-200))} }), 0},
		"ring":               {rowsOf(n-9, func(i int) row { return row{i: 1, (i + 1) % (n - 9): -1} }), 1},
		"star":               {rowsOf(n-9, func(i int) row { return row{0: 20 + float64(i), i + 1: -1} }), 0},
		"gears":              {rowsOf(n-9, func(i int) row { return row{i: 1, i + 1: -2} }), 0},
		"straight line":      {rowsOf(n-9, func(i int) row { return row{i: 1, i + 1: -2, i + 2: 1} }), 0},
		"mortar":             {rowsOf(400, func(i int) row { return row{i: 1, i + 1: 4, i + 2: 1, 999 + i: -3, 1000 + i: -3} }), 0},
		"rounded cosine":     {[]row{{0: 1}, {0: 1, 1: math.Cos(math.Pi / 2)}}, 1},
		"nearly a duplicate": {[]row{{0: 1, 1: 1}, {0: 1, 1: 1 + 1e-5}}, 0},
		"scaled duplicates": {rowsOf(n/2, func(i int) row {
			f := rng.ExpFloat64()
			return row{i / 3: f * 0.3, n - 1 - i/3: f * 0.7, n/2 + i/9: -f}
		}), n / 3},
		"all edges of a grid": {rowsOf(2*40*40, func(i int) row {
			p, f := i/2, rng.ExpFloat64()
			q := []int{(p + 40) % 1600, p/40*40 + (p+1)%40}[i%2]
			return row{p: f * (2 + math.Sin(float64(p))), q: -f * (2 + math.Sin(float64(q)))}
		}), 40*40 + 1},
	} {
		t.Run(name, func(t *testing.T) {
			m, a := chain(n, c.rows)
			r := must(New(t.Context(), m, a, ample))
			if r.Multipliers != len(c.rows) || r.Redundant != c.redundant || r.Size() != n-len(c.rows)+c.redundant {
				t.Fatalf("%d multipliers, %d redundant, size %d", r.Multipliers, r.Redundant, r.Size())
			}
			if r.M.NNZ() > 20*n || !(r.Norm() < 2*tolerableGrowth) {
				t.Errorf("%d entries, and ‖Z‖ ≤ %g", r.M.NNZ(), r.Norm())
			}
			checkReduction(t, r, m, a, n)
		})
	}
}

func TestRankOfDenseConstraints(t *testing.T) {
	const n, rank, count = 200, 120, 160
	left, right := kernel.New(count, rank), kernel.New(rank, n)
	kernel.Random(left, 1, 0, 0)
	kernel.Random(right, 2, 0, 0)
	var c mat.Dense
	c.Mul(kernel.Dense(left), kernel.Dense(right))
	m, a := chain(n, rowsOf(count, func(i int) row {
		r := row{}
		for j, v := range c.RawRowView(i) {
			r[j] = v
		}
		return r
	}))
	r := must(New(t.Context(), m, a, ample))
	if r.Redundant != count-rank {
		t.Fatalf("%d are redundant", r.Redundant)
	}
	checkReduction(t, r, m, a, n)
}

func TestClassify(t *testing.T) {
	// 0 is ordinary, 1 ties it to the reference 2, which 3 holds; 4 is empty; 5 and 6 are coupled.
	b := sparsemat.NewBuilder(7, 7)
	for _, e := range [][2]int{{0, 0}, {0, 1}, {1, 2}, {2, 3}, {0, 5}, {0, 6}, {5, 6}} {
		b.Add(e[0], e[1], 1)
		b.Add(e[1], e[0], 1)
	}
	b.Add(4, 0, 0)
	multipliers, empty := classify(must(b.Build()), must(sparsemat.NewBuilder(7, 7).Build()))
	if !slices.Equal(multipliers, []int{1, 3}) || !slices.Equal(empty, []int{4}) {
		t.Errorf("multipliers %v, empty rows %v", multipliers, empty)
	}
	m, a := chain(5, nil)
	if r, err := New(t.Context(), m, a, ample); r != nil || err != nil {
		t.Errorf("a definite pencil gives %v, %v", r, err)
	}
}

func TestStiffUnknownStaysFree(t *testing.T) {
	m, a := chain(6, []row{{0: 1, 2: -0.5, 4: -0.5}})
	spring := sparsemat.NewBuilder(7, 7)
	spring.Add(0, 0, 1e30)
	r := must(New(t.Context(), must(sparsemat.Combine(1, m, 1, must(spring.Build()))), a, ample))
	if !slices.Contains(r.free, 0) {
		t.Errorf("the free unknowns are %v", r.free)
	}
}

func TestExactPreconditionerStaysExact(t *testing.T) {
	m, a := chain(9, []row{{0: 1, 5: -2}, {2: 1, 3: 1, 7: 1}})
	r := must(New(t.Context(), m, a, ample))
	var inverse mat.Dense
	if err := inverse.Inverse(m); err != nil {
		t.Fatal(err)
	}
	y := noise(r.Size())
	checkSame(t, "the solution", product(r.Preconditioner(linop.NewDense(&inverse)), product(r.M, y)), y)
}

func TestLimits(t *testing.T) {
	// Each row has three terms, but the sums that they chain together reach every other unknown.
	m, a := chain(4000, rowsOf(1999, func(i int) row { return row{2 * i: 1, 2*i + 1: 1e-3, 2*i + 2: -1} }))
	_, err := New(t.Context(), m, a, 1<<20)
	if fill, ok := errors.AsType[*FillError](err); !ok || fill.Row < 4000 || fill.Terms < 100 {
		t.Errorf("a small budget gives %v", err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := New(ctx, m, a, ample); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled context gives %v", err)
	}
}
