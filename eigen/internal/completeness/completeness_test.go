package completeness

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/eigen/internal/basis"
	"github.com/istiefel/istiefel/eigen/internal/problem"
	pt "github.com/istiefel/istiefel/eigen/internal/problem/problemtest"
	"github.com/istiefel/istiefel/internal/kernel"
)

// deviation returns the standard deviation of the share of so many trials that have the given chance.
func deviation(chance float64, trials int) float64 {
	return math.Sqrt(chance * (1 - chance) / float64(trials))
}

func TestChanceBoundsTheShareOfSmallParts(t *testing.T) {
	const trials = 100_000
	for columns, norm := range map[int]float64{1: 0.1, 2: 0.25, 4: 0.6} {
		// Equal weights on two entries are the worst direction, for which the bound is sharp as the norm falls.
		for _, entries := range []int{1, 2, 3, 8} {
			g, hits := pt.Random(trials, columns*entries, uint64(entries)), 0
			for i := range trials {
				square := 0.0
				for column := range slices.Chunk(kernel.Row(g, i), entries) {
					square += floats.Sum(column) * floats.Sum(column) / float64(entries)
				}
				if square <= norm*norm {
					hits++
				}
			}
			share, bound := float64(hits)/trials, Chance(columns, norm)
			if share > bound+3*deviation(bound, trials) || entries == 2 && share < 0.6*bound {
				t.Errorf("%d columns, %d entries: a share of %g for the bound %g", columns, entries, share, bound)
			}
		}
	}
	if Chance(2, 0) != 0 || Chance(2, math.Inf(1)) != 1 {
		t.Error("the chance does not run from 0 to 1")
	}
}

func TestLedgerStaysWithinTheRisk(t *testing.T) {
	const seed = 5
	l, sum, seeds := Ledger{Risk: 1e-3}, 0.0, map[uint64]bool{seed: true}
	for i := range 10_000 {
		set := l.Open(seed)
		if sum += set.Risk; !(set.Risk > 0) || sum > l.Risk || l.Spent != sum || seeds[set.Seed] {
			t.Fatalf("test %d has %+v; the shares add up to %g, and %g is spent", i, set, sum, l.Spent)
		}
		seeds[set.Seed] = true
	}
}

// spanning returns the basis of the columns x.
func spanning(t *testing.T, c *pt.Case, x kernel.Block) *basis.Basis {
	t.Helper()
	b := basis.New(c.Problem, x.Cols)
	_, err := b.Extend(c.Block(x), basis.Accuracy{Tolerance: 1e-8, Amplification: [2]float64{10, 10}, Leak: [2]float64{1e3, 1e3}})
	pt.Check(t, err)
	return b
}

// scaling returns factor·I as a preconditioner.
func scaling(c *pt.Case, factor float64) Preconditioner {
	return Preconditioner{
		Apply:   func(z, r problem.Stack) error { kernel.Axpby(z.All, factor, r.All, 0, r.All); return nil },
		Weights: slices.Repeat([][]float64{slices.Repeat([]float64{0.5}, c.Rows)}, len(c.Sides)),
	}
}

func run(t *testing.T, c *pt.Case, b *basis.Basis, pre Preconditioner, set Settings) (*Test, Outcome) {
	t.Helper()
	set.BasisError = 1e-13
	test, outcome, err := Begin(c.Problem, b, pre, c.NewBlock(), set)
	for step := 0; step < 10*c.Rows && outcome == Undecided && err == nil; step++ {
		pt.Check(t, c.Confine(test.Directions.X.Side))
		pt.Check(t, c.Multiply(test.Directions))
		outcome, err = test.Advance()
	}
	pt.Check(t, err)
	return test, outcome
}

// rough returns the given columns of vectors, with errors.
func rough(c *pt.Case, vectors kernel.Block, columns ...int) kernel.Block {
	x := problem.Picked(vectors, columns)
	kernel.Axpby(x, 1, x, 1e-3, c.Random(x.Cols, 20))
	return x
}

// countNegative returns the number of negative eigenvalues of H(level) on each side's columns of x.
func countNegative(t *testing.T, c *pt.Case, x kernel.Block, level float64) int {
	t.Helper()
	q := pt.BlockDiagonal(c.Split(x)...)
	values, _ := pt.Eigen(t, pt.Mul(q.T(), c.Shifted(level), q))
	count, _ := slices.BinarySearch(values, 0)
	return count
}

func TestACompleteBasisPassesAndAMissingRootIsFound(t *testing.T) {
	pt.Each(t, 30, func(t *testing.T, c *pt.Case) {
		for _, sign := range []float64{1, -1}[:1+c.Neg] {
			values, vectors := c.Roots(t, sign)
			level, complete, lacking := (values[2]+values[3])/2, rough(c, vectors, 0, 1, 2), rough(c, vectors, 0, 2)
			for _, columns := range []int{1, 2, 4} {
				l := Ledger{Risk: 1e-6}
				set := l.Open(uint64(columns))
				set.Offset, set.Columns = level-c.Shift, columns
				test, outcome := run(t, c, spanning(t, c, complete), scaling(c, 1), set)
				if outcome != Passed || test.Bound() > set.Risk {
					t.Fatalf("type %g, %d columns: outcome %d with the bound %g", sign, columns, outcome, test.Bound())
				}
				if l.Close(test); math.Abs(l.Spent-test.Bound()) > problem.Epsilon*l.Risk {
					t.Errorf("%g is spent for the bound %g", l.Spent, test.Bound())
				}

				test, outcome = run(t, c, spanning(t, c, lacking), scaling(c, 1), set)
				if count := countNegative(t, c, problem.Beside(lacking, test.Directions.X.All), level); outcome != Found || count != 3 {
					t.Errorf("type %g, %d columns: outcome %d, with directions that give %d roots of 3", sign, columns, outcome, count)
				}
			}
		}
	})
}

func TestARootAmongTheConstraintsIsNotMissing(t *testing.T) {
	pt.Each(t, 30, func(t *testing.T, c *pt.Case) {
		values, vectors := c.Roots(t, 1)
		c.Constrain(t, rough(c, vectors, 1))
		set := Settings{Offset: (values[2]+values[3])/2 - c.Shift, Columns: 2, Risk: 1e-6}
		for want, columns := range map[Outcome][]int{Passed: {0, 2}, Found: {2}} {
			if _, outcome := run(t, c, spanning(t, c, rough(c, vectors, columns...)), scaling(c, 1), set); outcome != want {
				t.Errorf("the roots %v give the outcome %d, want %d", columns, outcome, want)
			}
		}
	})
}

func TestAnInstabilityIsFound(t *testing.T) {
	const n = 30
	k := pt.Span(n, 1, n)
	k[n-1] = -1e-3
	c := pt.Response(pt.Symmetric(k, 1), pt.Identity(n), nil, 1)
	u := pt.Orthogonal(n, 1).Slice(0, n, 0, 1) // that of the root 1; the next is √2
	var x mat.Dense
	x.Stack(u, u)
	test, outcome := run(t, c, spanning(t, c, kernel.Of(&x)), scaling(c, 1), Settings{Offset: 1.2, Columns: 2, Risk: 1e-6})
	if count := countNegative(t, c, problem.Beside(kernel.Of(&x), test.Directions.X.All), 1.2); outcome != Found || count != 2 {
		t.Errorf("outcome %d, with directions that give %d negative eigenvalues of 2", outcome, count)
	}
}

func TestANegativePreconditionerIsBroken(t *testing.T) {
	pt.Each(t, 20, func(t *testing.T, c *pt.Case) {
		if _, outcome := run(t, c, spanning(t, c, c.Random(2, 1)), scaling(c, -1), Settings{Offset: 0.1, Columns: 2, Risk: 1e-6}); outcome != Broken {
			t.Errorf("outcome %d", outcome)
		}
	})
}

// The missing root lies just below the level and along the worst direction of Chance, so PCG
// removes all else from the residual before it meets that root, and at least half of the bound is reached.
func TestWrongPassesStayWithinTheRisk(t *testing.T) {
	const risk, trials, n, level = 0.1, 2000, 8, 2
	m := pt.Diagonal(pt.Span(n, 10, 11)...)
	const missing, other = level - 1e-7, 10.0
	m.Slice(0, 3, 0, 3).(*mat.Dense).Copy(mat.NewDense(3, 3, []float64{
		1, 0, 0,
		0, (missing + other) / 2, (missing - other) / 2,
		0, (missing - other) / 2, (missing + other) / 2,
	}))
	c := pt.Pencil(m, pt.Identity(n), 0, 1, 0)
	b := spanning(t, c, kernel.Cols(kernel.Of(pt.Identity(n)), 0, 1))
	for _, columns := range []int{1, 2} {
		outcomes := map[Outcome]int{}
		for seed := range uint64(trials) {
			_, outcome := run(t, c, b, scaling(c, 1), Settings{Offset: level, Columns: columns, Risk: risk, Seed: seed})
			outcomes[outcome]++
		}
		share := float64(outcomes[Passed]) / trials
		if share > risk+3*deviation(risk, trials) || share < risk/2 || outcomes[Passed]+outcomes[Found] != trials {
			t.Errorf("%d columns have the outcomes %v", columns, outcomes)
		}
		t.Logf("%d columns pass wrongly in a share of %g", columns, share)
	}
}

// The probe y solves H·y = g - H₀·B·Bᵀg, where H₀ is H at the shift, so y is H-orthogonal to the basis.
func TestTheProbeSolvesWithTheSchurComplement(t *testing.T) {
	pt.Each(t, 20, func(t *testing.T, c *pt.Case) {
		values, vectors := c.Roots(t, 1)
		x, level := rough(c, vectors, 0, 1), (values[1]+values[2])/2
		test, outcome := run(t, c, spanning(t, c, x), scaling(c, 1), Settings{Offset: level - c.Shift, Columns: 1, Risk: 1e-10, Solve: true, Seed: 3})
		if outcome != Passed {
			t.Fatalf("outcome %d", outcome)
		}
		g := kernel.New(x.Rows, 1)
		for s, side := range c.Split(g) {
			kernel.Random(side, 3, 0, s)
		}
		q, h := pt.BlockDiagonal(c.Split(x)...), c.Shifted(c.Shift)
		want := pt.Mul(h, q, pt.Inverse(t, pt.Mul(q.T(), h, q)), q.T(), kernel.Dense(g))
		want.Sub(kernel.Dense(g), want)
		want.Scale(1/test.Probe().Weights[0][0], want)
		pt.Near(t, "H·y", pt.Mul(c.Shifted(level), kernel.Dense(test.Probe().Solutions.All)), want, 1e-9)
	})
}
