package basis

import (
	"errors"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/eigen/internal/problem"
	pt "github.com/istiefel/istiefel/eigen/internal/problem/problemtest"
	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/memory"
	"github.com/istiefel/istiefel/linop"
)

var strict = Accuracy{Tolerance: 1e-8, Amplification: [2]float64{10, 10}, Leak: [2]float64{math.Inf(1), math.Inf(1)}}

func extend(t *testing.T, c *pt.Case, b *Basis, x kernel.Block) bool {
	t.Helper()
	grew, err := b.Extend(c.Block(x), strict)
	pt.Check(t, err)
	return grew
}

// columnsOf returns the orthonormal columns of all sides as one block-diagonal matrix.
func columnsOf(c *pt.Case, b *Basis) *mat.Dense {
	var columns, identities []kernel.Block
	for s := range c.Sides {
		columns, identities = append(columns, kernel.New(c.Rows, b.Size(s))), append(identities, kernel.Of(pt.Identity(b.Size(s))))
	}
	b.Vectors(columns, identities)
	return pt.BlockDiagonal(columns...)
}

// checkBasis checks that b is H-orthonormal, spans each side's columns of x with the given
// sizes, and has the coupling and the products that the dense matrices give.
func checkBasis(t *testing.T, c *pt.Case, b *Basis, x *mat.Dense, sizes ...int) {
	t.Helper()
	for s := range c.Sides {
		if want := sizes[s%len(sizes)]; b.Size(s) != want {
			t.Fatalf("side %d has %d columns, want %d", s, b.Size(s), want)
		}
	}
	q, h := columnsOf(c, b), c.Shifted(c.Shift)
	_, all := q.Dims()
	pt.Near(t, "BᵀHB", pt.Mul(q.T(), h, q), pt.Identity(all), 1e-13)
	pt.Near(t, "BᵀAB", kernel.Dense(b.Coupling()), pt.Mul(q.T(), c.A, q).Slice(0, b.Size(0), all-b.Size(len(c.Sides)-1), all), 1e-13)
	pt.Near(t, "the projection onto the basis", pt.Mul(q, q.T(), h, x), x, 1e-13)

	var coordinates []kernel.Block
	for s := range c.Sides {
		coordinates = append(coordinates, pt.Random(b.Size(s), 2, 50))
	}
	w, calls := c.NewBlock(), c.Calls
	pt.Check(t, b.Form(w, coordinates, false))
	if multiplied := c.Calls > calls; multiplied != c.Cheap {
		t.Errorf("Form multiplied: %t, for cheap products: %t", multiplied, c.Cheap)
	}
	pt.Near(t, "M·X", kernel.Dense(w.MX.All), pt.Mul(c.M, kernel.Dense(w.X.All)), 1e-13)
	for s, want := range c.Split(kernel.Of(pt.Mul(c.A, kernel.Dense(w.X.All)))) {
		pt.Near(t, "A·X", kernel.Dense(w.AX.Side[c.Partner(s)]), kernel.Dense(want), 1e-13)
	}
}

func sidesOf(c *pt.Case, x kernel.Block) *mat.Dense { return pt.BlockDiagonal(c.Split(x)...) }

func TestExtendOrthonormalizesInOneCallAndOneSum(t *testing.T) {
	pt.Each(t, 40, func(t *testing.T, c *pt.Case) {
		b, x := New(c.Problem, 8), c.Random(13, 10) // beyond the capacity, which is only a hint
		for _, ends := range [][2]int{{0, 3}, {3, 4}, {4, 13}} {
			calls, sums := c.Calls, c.Team.Sums()
			if grew := extend(t, c, b, kernel.Cols(x, ends[0], ends[1])); !grew || c.Calls != calls+1 || c.Team.Sums() != sums+1 {
				t.Errorf("grew: %t, with %d calls and %d sums", grew, c.Calls-calls, c.Team.Sums()-sums)
			}
			checkBasis(t, c, b, sidesOf(c, kernel.Cols(x, 0, ends[1])), ends[1])
		}
	})
}

func TestExtendKeepsANearlyDependentColumnAccurate(t *testing.T) {
	pt.Each(t, 30, func(t *testing.T, c *pt.Case) {
		b, x, near := New(c.Problem, 8), c.Random(3, 10), c.Random(3, 11)
		kernel.Axpby(near, 1e-5, near, 1, x)
		extend(t, c, b, x)
		extend(t, c, b, near)
		checkBasis(t, c, b, sidesOf(c, problem.Beside(x, near)), 6)
	})
}

func TestAbsorbReturnsTheCoordinatesOfWhatItIsGiven(t *testing.T) {
	pt.Each(t, 30, func(t *testing.T, c *pt.Case) {
		for _, apart := range []float64{1, 1e-5} { // the latter takes a second round
			b, x, near := New(c.Problem, 8), c.Random(3, 10), c.Random(3, 11)
			kernel.Axpby(near, apart, near, 1, x)
			extend(t, c, b, x)
			w := c.Block(near)
			pt.Check(t, c.Multiply(w))
			coordinates, err := b.Absorb(w, strict)
			pt.Check(t, err)
			formed := kernel.New(near.Rows, 3)
			b.Vectors(c.Split(formed), coordinates)
			pt.Near(t, "the vectors of those coordinates", kernel.Dense(formed), kernel.Dense(near), 1e-9)
		}
	})
}

func TestExtendDropsColumnsThatAddNothing(t *testing.T) {
	pt.Each(t, 30, func(t *testing.T, c *pt.Case) {
		// On four rows, rounding errors cannot supply a fifth direction.
		b, x := New(c.Problem, 8), c.Random(6, 10)
		for _, side := range c.Split(x) {
			kernel.Zero(kernel.Rows(side, 4, c.Rows))
		}
		extend(t, c, b, problem.Beside(x, kernel.New(x.Rows, 1)))
		checkBasis(t, c, b, sidesOf(c, x), 4)
		if extend(t, c, b, kernel.Cols(x, 0, 2)) {
			t.Error("the basis grew by columns that it holds")
		}
		checkBasis(t, c, b, sidesOf(c, x), 4)

		more := c.Random(2, 11)
		kernel.Zero(kernel.Cols(c.Split(more)[0], 0, 1))
		extend(t, c, b, more)
		checkBasis(t, c, b, sidesOf(c, problem.Beside(x, more)), 5, 6)
	})
}

func TestAConstrainedBasisFillsItsSpaceAndNoMore(t *testing.T) {
	pt.Each(t, 10, func(t *testing.T, c *pt.Case) {
		removed := c.Random(2, 7)
		c.Constrain(t, removed)
		b, x := New(c.Problem, 20), c.Random(12, 10)
		if extend(t, c, b, kernel.Cols(x, 0, 5)); b.Full() {
			t.Error("5 columns of 8 are full")
		}
		if extend(t, c, b, kernel.Cols(x, 5, 12)); !b.Full() {
			t.Error("8 columns of 8 are not full")
		}
		pt.Check(t, c.Confine(c.Split(x)))
		checkBasis(t, c, b, sidesOf(c, x), 8)

		w := c.NewBlock()
		pt.Check(t, b.Form(w, []kernel.Block{pt.Random(8, 2, 1), pt.Random(8, 2, 2)}, false))
		for s, v := range c.Split(removed) {
			pt.Near(t, "the forces", kernel.Dense(w.Forces[s]), pt.Mul(kernel.Dense(v).T(), kernel.Dense(w.MX.Side[s])), 1e-13)
		}
	})
}

func TestRestartAndRefreshKeepTheSpan(t *testing.T) {
	pt.Each(t, 30, func(t *testing.T, c *pt.Case) {
		b := New(c.Problem, 12)
		extend(t, c, b, c.Random(11, 10))
		var kept []kernel.Block
		for s := range c.Sides {
			kept = append(kept, kernel.Cols(kernel.Of(pt.Orthogonal(11, uint64(s))), 0, 5+2*s))
		}
		want, calls := pt.Mul(columnsOf(c, b), pt.BlockDiagonal(kept...)), c.Calls
		if b.Restart(kept); c.Calls != calls {
			t.Error("a restart took products")
		}
		pt.Near(t, "the columns after a restart", columnsOf(c, b), want, 1e-14)
		checkBasis(t, c, b, want, 5, 7)
		extend(t, c, b, c.Random(2, 11))
		checkBasis(t, c, b, want, 7, 9)
		want = columnsOf(c, b)
		pt.Check(t, b.Refresh(c.NewBlock(), 4, strict))
		checkBasis(t, c, b, want, 7, 9)
	})
}

func TestANegativeDirectionIsFlatAndLeavesTheBasis(t *testing.T) {
	// The second candidate has positive curvature until it is orthogonalized against (0, 1, 0, 0).
	for _, candidate := range [][]float64{{1, 0, 0, 0}, {1, 5, 0, 0}} {
		c := pt.Response(pt.Identity(4), pt.Diagonal(-1, 2, 3, 4), nil, 1)
		b, x := New(c.Problem, 4), kernel.Shape([]float64{0, 1, 0, 0, 0, 1, 0, 0}, 8, 1)
		extend(t, c, b, x)
		_, err := b.Extend(c.Block(kernel.Shape(slices.Concat(candidate, candidate), 8, 1)), strict)
		flat, ok := errors.AsType[*problem.Flat](err)
		if !ok || flat.Side != 1 {
			t.Fatalf("the error is %#v", err)
		}
		pt.Close(t, "the curvature", flat.Curvature, -1, 1e-14)
		pt.Close(t, "the direction's first entry", math.Abs(flat.Direction[0]), 1, 1e-14)
		checkBasis(t, c, b, sidesOf(c, x), 1)
	}
}

func TestAsymmetryIsFound(t *testing.T) {
	for _, test := range []struct {
		operator string
		size     float64
		width    int // at 1, only the kept products can show it
		found    bool
	}{{"M", 1e-4, 2, true}, {"M", 1e-4, 1, true}, {"A", 1e-4, 2, true}, {"M", 1e-13, 2, false}, {"A", 1e-13, 2, false}} {
		matrices := map[string]*mat.Dense{"M": pt.Symmetric(pt.Span(10, 1, 5), 1), "A": pt.Identity(10)}
		matrices[test.operator].RawRowView(0)[1] += test.size
		c := pt.Pencil(matrices["M"], matrices["A"], 0, 1, 0)
		b := New(c.Problem, 8)
		var err error
		for seed := uint64(0); seed < 2 && err == nil; seed++ {
			_, err = b.Extend(c.Block(c.Random(test.width, seed)), strict)
		}
		e, found := errors.AsType[*linop.NotSymmetricError](err)
		if found != test.found || !found && err != nil || found && (e.Operator != test.operator || e.Asymmetry > test.size) {
			t.Errorf("%+v: %v", test, err)
		}
	}
}

func TestSeparateChangesOnlyNearlyDependentColumns(t *testing.T) {
	c := pt.Pencil(pt.Identity(20), pt.Identity(20), 0, 1, 0)
	for distance, want := range map[float64]bool{1: false, 1e-3: true} {
		x := c.Random(2, 1)
		kernel.Axpby(kernel.Cols(x, 1, 2), distance, kernel.Cols(x, 1, 2), 1, kernel.Cols(x, 0, 1))
		w := c.Block(x)
		changed, err := New(c.Problem, 8).Separate(w, strict)
		pt.Check(t, err)
		switch q := kernel.Dense(w.X.All); {
		case changed != want:
			t.Errorf("at the distance %g, changed: %t", distance, changed)
		case changed: // the errors are ε/distance²
			pt.Near(t, "QᵀQ", pt.Mul(q.T(), q), pt.Identity(2), 1e-8)
			pt.Near(t, "QQᵀX", pt.Mul(q, q.T(), kernel.Dense(x)), kernel.Dense(x), 1e-8)
		default:
			pt.Near(t, "X", q, kernel.Dense(x), 0)
		}
	}
}

func TestPanelsMatchOneMatrix(t *testing.T) {
	const rows, cols = 700, 71
	whole, coef, z := pt.Random(rows, cols, 1), pt.Random(cols, 11, 2), pt.Random(rows, 11, 3)
	want := pt.Mul(kernel.Dense(whole), kernel.Dense(coef))
	for capacity, count := range map[int]int{cols: 1, cached: 3} {
		p := newPanels(new(memory.Arena), rows, capacity)
		if p.reserve(cols); len(p.blocks) != count {
			t.Fatalf("%d panels, want %d", len(p.blocks), count)
		}
		p.store(kernel.Cols(whole, 0, 5), 0, 0)
		p.store(kernel.Cols(whole, 5, cols), 0, 5)

		gram := kernel.New(cols, z.Cols)
		p.addGram(gram, kernel.Rows(z, 0, 300), 0)
		p.addGram(gram, kernel.Rows(z, 300, rows), 300)
		pt.Near(t, "addGram", kernel.Dense(gram), pt.Mul(kernel.Dense(whole).T(), kernel.Dense(z)), 1e-14)

		got := kernel.Clone(z)
		p.mul(got, coef, 1)
		kernel.Axpby(got, 1, got, -1, z)
		pt.Near(t, "mul", kernel.Dense(got), want, 1e-14)

		p.rotate(coef)
		p.load(kernel.Cols(got, 0, 8), 3)
		pt.Near(t, "rotate", kernel.Dense(kernel.Cols(got, 0, 8)), want.Slice(0, rows, 3, 11), 1e-14)
	}
}
