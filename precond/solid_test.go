package precond_test

import (
	"errors"
	"math"
	"sync"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/gallery"
	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/precond"
	"github.com/istiefel/istiefel/precond/internal/solidtest"
	"github.com/istiefel/istiefel/sparsemat"
)

var multigrid = precond.Options{Kind: precond.Multigrid}

func lookup(spec string) *sparsemat.CSR { return must(gallery.Lookup(spec)).(*sparsemat.CSR) }

// penalized adds a spring to each unknown that fixed names.
func penalized(m solidtest.Model, fixed func(solidtest.Point, int) bool, spring float64) *sparsemat.CSR {
	return rebuild(m.K, func(i, j int, v float64) (int, int, float64) {
		if u := m.Unknowns[i]; i == j && fixed(u.At, u.Axis) {
			v += spring
		}
		return i, j, v
	})
}

func TestSolidStepsDoNotGrowWithTheMesh(t *testing.T) {
	sizes := []string{"6x6x6", "12x12x12", "24x24x24"}
	if testing.Short() {
		sizes = sizes[:2]
	}
	for _, threads := range []int{1, 5} {
		setThreads(t, threads)
		for _, size := range sizes {
			a := lookup("solid-k:" + size)
			if got := steps(a, build(t, a, multigrid)); got > 13 {
				t.Errorf("%s on %d threads: %d steps", size, threads, got)
			}
		}
		sizes = sizes[:2]
	}
}

func TestSolidsOfManyKinds(t *testing.T) {
	cells := [3]int{8, 6, 6}
	clamped := func(b solidtest.Brick) solidtest.Model {
		if b.Fixed = solidtest.Clamped; b.Cells[0] == 0 {
			b.Cells = cells
		}
		return b.Model()
	}
	plain, free := clamped(solidtest.Brick{}), solidtest.Brick{Cells: cells}.Model()
	times := func(factor float64) *sparsemat.CSR { return must(sparsemat.Combine(factor, plain.K, 0, plain.K)) }
	for name, c := range map[string]struct {
		a    *sparsemat.CSR
		most int
	}{
		"by axis":         {plain.ByAxis().K, 13},
		"shuffled":        {plain.Shuffled().K, 13},
		"tiny":            {times(1e-100), 13},
		"huge":            {times(1e100), 13},
		"rollers":         {solidtest.Brick{Cells: cells, Fixed: solidtest.Rollers}.Model().K, 13},
		"penalty":         {penalized(free, solidtest.Clamped, 1e30), 13},
		"penalty rollers": {penalized(free, solidtest.Rollers, 1e12), 13},
		"dropped zeros":   {clamped(solidtest.Brick{DropZeros: true}).K, 13},
		"tetrahedra":      {clamped(solidtest.Brick{Tetrahedra: true}).K, 17},
		"quadratic":       {clamped(solidtest.Brick{Cells: [3]int{4, 3, 3}, Quadratic: true}).K, 22},
		"two bodies":      {clamped(solidtest.Brick{Modulus: func(at solidtest.Point) float64 { return math.Abs(at[1] - 3) }}).K, 17},
		"two materials":   {clamped(solidtest.Brick{Modulus: func(at solidtest.Point) float64 { return math.Pow(1e-6, math.Floor(at[0]/4)) }}).K, 13},
		"one element":     {solidtest.Brick{Cells: [3]int{1, 1, 1}, Fixed: solidtest.Clamped}.Model().K, 13},
	} {
		if got := steps(c.a, build(t, c.a, multigrid)); got > c.most {
			t.Errorf("%s: %d steps, want at most %d", name, got, c.most)
		}
	}
}

func TestSolidWithNearNullVectors(t *testing.T) {
	// Samples of the rotations are too coarse for such inclusions.
	m := solidtest.Brick{Cells: [3]int{10, 10, 5}, Fixed: solidtest.Clamped, Modulus: func(at solidtest.Point) float64 {
		if min(int(at[0])%5, int(at[1])%5, int(at[2])%5) >= 2 {
			return 1e4
		}
		return 1
	}}.Model()
	n, modes := len(m.Unknowns), m.RigidModes()
	var repeated, scaled mat.Dense
	repeated.Augment(modes, modes)
	scaled.Scale(1e-200, modes)
	for name, vectors := range map[string]*mat.Dense{"rigid": modes, "repeated": &repeated, "scaled": &scaled} {
		if got := steps(m.K, build(t, m.K, precond.Options{Kind: precond.Multigrid, NearNull: vectors})); got > 22 {
			t.Errorf("%s: %d steps", name, got)
		}
	}
	// Useless vectors leave the translations.
	for name, vectors := range map[string]*mat.Dense{"zero": mat.NewDense(n, 6, nil), "noise": noise(n, 6)} {
		if got := steps(m.K, build(t, m.K, precond.Options{Kind: precond.Multigrid, NearNull: vectors})); got > 400 {
			t.Errorf("%s: %d steps", name, got)
		}
	}
}

func TestSolidOnBlocksOfAnyWidthAtOnce(t *testing.T) {
	a := lookup("solid-k:6x5x4")
	n, _ := a.Dims()
	p, src := build(t, a, multigrid), noise(n, 21)
	want := apply(p, src)
	var group sync.WaitGroup
	for _, cols := range []int{1, 3, 4, 5, 8, 9, 16, 17} {
		group.Go(func() {
			if d := distance(apply(p, src.Slice(0, n, 21-cols, 21).(*mat.Dense)), want.Slice(0, n, 21-cols, 21)); !(d < 1e-4) {
				t.Errorf("%d columns differ by %g", cols, d)
			}
		})
	}
	group.Wait()
}

func TestFreeSolidNeedsAShift(t *testing.T) {
	a := lookup("free-solid-k:8x6x6")
	_, err := precond.New(t.Context(), a, multigrid)
	flat, ok := errors.AsType[*linop.NotDefiniteError](err)
	if !ok {
		t.Fatalf("got %v", err)
	}
	if force := mat.Norm(apply(a, mat.NewDense(len(flat.Direction), 1, flat.Direction)), 2); !(force < 1e-13) {
		t.Errorf("the direction takes the force %g", force)
	}
	const shift = 1e-4
	shifted := rebuild(a, func(i, j int, v float64) (int, int, float64) {
		if i == j {
			v *= 1 + shift
		}
		return i, j, v
	})
	if got := steps(shifted, build(t, a, precond.Options{Kind: precond.Multigrid, Shift: shift})); got > 18 {
		t.Errorf("%d steps with a shift", got)
	}
}

func TestSolidKeepsToItsBudget(t *testing.T) {
	a := lookup("solid-k:8x8x8")
	_, err := precond.New(t.Context(), a, precond.Options{Kind: precond.Multigrid, Memory: 1000})
	over, ok := errors.AsType[*precond.MemoryError](err)
	if !ok || over.Kind != precond.Multigrid {
		t.Fatalf("got %v", err)
	}
	// The coarse solver's need is known only later, and is the smaller part.
	budget := 3 * over.Need / 2
	if held := build(t, a, precond.Options{Kind: precond.Multigrid, Memory: budget}).Bytes(); held > over.Need || held < over.Need/4 {
		t.Errorf("it holds %d bytes, and said that it needs %d", held, over.Need)
	}
}

func TestAutoOnSolids(t *testing.T) {
	if _, err := precond.New(t.Context(), grid(1, 5), precond.Options{Vectors: -1}); !errors.Is(err, precond.ErrOption) {
		t.Errorf("a negative number of vectors gives %v", err)
	}
	if testing.Short() {
		t.Skip("the choice is open only for large matrices")
	}
	bulky, rubber := lookup("solid-k:20x20x20"), lookup("solid-k:20x20x20:0.499")
	for name, c := range map[string]struct {
		a    *sparsemat.CSR
		opts precond.Options
		want precond.Kind
	}{
		"bulky":                  {bulky, precond.Options{}, precond.Multigrid},
		"many vectors":           {bulky, precond.Options{Vectors: 300}, precond.Cholesky},
		"thin":                   {lookup("solid-k:45x45x2"), precond.Options{}, precond.Cholesky},
		"rubber":                 {rubber, precond.Options{}, precond.Cholesky},
		"rubber, without memory": {rubber, precond.Options{Memory: 80 << 20}, precond.Multigrid},
	} {
		if got := build(t, c.a, c.opts).Kind(); got != c.want {
			t.Errorf("%s: got %s, want %s", name, got, c.want)
		}
	}
}
