package solid

import (
	"errors"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/gallery"
	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/testenv"
	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/loaders"
	"github.com/istiefel/istiefel/precond/internal/solidtest"
	"github.com/istiefel/istiefel/sparsemat"
)

type (
	brick = solidtest.Brick
	point = solidtest.Point
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func raw(a *sparsemat.CSR) *kernel.CSR {
	rows, cols := a.Dims()
	ptr, index, value := a.Raw()
	return &kernel.CSR{Rows: rows, Cols: cols, Ptr: ptr, Index: index, Value: value}
}

// rightShares returns the shares of the unknowns whose node, and whose axis, is the model's.
func rightShares(b *Body, unknowns []solidtest.Unknown) (nodes, directions float64) {
	sizes := map[int]int{}
	for i, u := range unknowns {
		if sizes[u.Node]++; int(b.axis[i]) == u.Axis {
			directions++
		}
	}
	for _, n := range b.nodes {
		own, size, mates := unknowns[n[0]].Node, 0, 0
		for _, i := range n {
			if i == none {
				break
			}
			if size++; unknowns[i].Node == own {
				mates++
			}
		}
		if mates == size && size == sizes[own] {
			nodes += float64(size)
		}
	}
	return nodes / float64(len(unknowns)), directions / float64(len(unknowns))
}

func checkPartition(t *testing.T, b *Body) {
	t.Helper()
	count := make([]int, b.a.Rows)
	for _, n := range b.nodes {
		for _, i := range n {
			if i != none {
				count[i]++
			}
		}
	}
	for i, c := range count {
		if c != 1 {
			t.Fatalf("row %d is in %d nodes", i, c)
		}
	}
}

func TestNodesAndAxes(t *testing.T) {
	cells := [3]int{6, 5, 5}
	slides := func(at point, axis int) bool { return at[0] == 0 && axis == 0 }
	for name, c := range map[string]struct {
		brick brick
		// The least shares that must be right. Where the pattern leaves a doubt, errors cost only speed.
		nodes, axes float64
	}{
		"clamped":                  {brick{Cells: cells, Fixed: solidtest.Clamped}, 1, 1},
		"free":                     {brick{Cells: cells}, 1, 1},
		"tetrahedra":               {brick{Cells: cells, Tetrahedra: true}, 1, 1},
		"quadratic":                {brick{Cells: [3]int{2, 2, 2}, Quadratic: true}, 1, 1},
		"quadratic tetrahedra":     {brick{Cells: [3]int{2, 2, 2}, Quadratic: true, Tetrahedra: true}, 1, 1},
		"one layer":                {brick{Cells: [3]int{6, 6, 1}}, 1, 1},
		"rollers":                  {brick{Cells: cells, Fixed: solidtest.Rollers}, 1, 1},
		"dropped zeros":            {brick{Cells: cells, Fixed: solidtest.Clamped, DropZeros: true}, 1, 1},
		"dropped zeros, quadratic": {brick{Cells: [3]int{2, 2, 2}, Quadratic: true, DropZeros: true}, 1, 1},
		// The number of rows is a multiple of three, and only the first layer is irregular.
		"one face slides":                {brick{Cells: cells, Fixed: slides}, 1, 1},
		"one face slides, dropped zeros": {brick{Cells: cells, Fixed: slides, Tetrahedra: true, DropZeros: true}, 0.9, 0.98},
	} {
		m := c.brick.Model()
		for numbering, m := range map[string]solidtest.Model{"by node": m, "by axis": m.ByAxis(), "shuffled": m.Shuffled()} {
			t.Run(name+"/"+numbering, func(t *testing.T) {
				b := Recognize(raw(m.K))
				if b == nil {
					t.Fatal("not recognized")
				}
				checkPartition(t, b)
				if nodes, directions := rightShares(b, m.Unknowns); nodes < c.nodes || directions < c.axes {
					t.Errorf("%.3f of the nodes and %.3f of the axes are right", nodes, directions)
				}
			})
		}
	}
}

func TestOtherMatricesAreRefused(t *testing.T) {
	m := brick{Cells: [3]int{4, 4, 4}}.Model()
	n := len(m.Unknowns)
	var plane []int
	for i, u := range m.Unknowns {
		if u.Axis < 2 {
			plane = append(plane, i)
		}
	}
	others := map[string]*sparsemat.CSR{
		"two unknowns at a node": m.Select(plane).K,
		"axes in any order":      m.Select(rand.New(rand.NewPCG(1, 1)).Perm(n)).K,
		"a large mass term":      must(sparsemat.Combine(1, m.K, 1, must(gallery.Identity(n)))),
		"one row":                must(gallery.Identity(1)),
		"no entries":             must(sparsemat.NewBuilder(9, 9).Build()),
		"2-D Laplacian":          must(gallery.GridK(2, 30)),
		"3-D Laplacian":          must(gallery.GridK(3, 12)),
		"plate":                  must(gallery.Lookup("plate-k:30")).(*sparsemat.CSR),
		"a solid's mass":         must(gallery.Lookup("solid-m:5x5x5")).(*sparsemat.CSR),
	}
	for name, a := range others {
		if Recognize(raw(a)) != nil {
			t.Errorf("%s: taken for a solid", name)
		}
	}
}

func TestShellsAndFramesAreRefused(t *testing.T) {
	for _, name := range []string{"bcsstk13", "bcsstk14", "bcsstk18", "bcsstk21", "bcsstk24"} {
		a := must(loaders.Load(t.Context(), testenv.Data(t, "suitesparse/"+name+".mtx"), nil)).(*sparsemat.CSR)
		if Recognize(raw(a)) != nil {
			t.Errorf("%s: taken for a solid", name)
		}
	}
}

func TestFloats(t *testing.T) {
	free := Recognize(raw(brick{Cells: [3]int{4, 4, 4}}.Model().K))
	clamped := Recognize(raw(brick{Cells: [3]int{100, 2, 2}, Fixed: solidtest.Clamped}.Model().K))
	if got := [...]bool{free.Floats(0), free.Floats(1e-10), free.Floats(1e-5), clamped.Floats(0)}; got != [...]bool{true, true, false, false} {
		t.Errorf("free with three shifts, and clamped: %v", got)
	}
}

func TestCheckSupports(t *testing.T) {
	const held = -1
	for free, fixed := range map[int]func(point, int) bool{
		held: solidtest.Rollers,
		0:    func(at point, axis int) bool { return at[0] == 0 && axis != 0 },
		1:    func(at point, axis int) bool { return at[0] == 0 && axis != 1 },
		2:    func(at point, axis int) bool { return at[0] == 0 && axis != 2 },
	} {
		m := brick{Cells: [3]int{6, 4, 4}, Fixed: fixed}.Model()
		err := Recognize(raw(m.K)).CheckSupports()
		flat, isFlat := errors.AsType[*linop.NotDefiniteError](err)
		if free == held && err == nil {
			continue
		}
		if !isFlat || free == held {
			t.Fatalf("free along axis %d: got %v", free, err)
		}
		var force mat.VecDense
		force.MulVec(m.K.Dense(), mat.NewVecDense(len(flat.Direction), flat.Direction))
		for i, u := range m.Unknowns {
			if (flat.Direction[i] != 0) != (u.Axis == free) || math.Abs(force.AtVec(i)) > 1e-14 {
				t.Fatalf("free along axis %d: row %d moves by %g with the force %g", free, i, flat.Direction[i], force.AtVec(i))
			}
		}
	}
}
