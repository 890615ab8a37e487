package ordering

import (
	"context"
	"errors"
	"math"
	"math/big"
	"math/bits"
	"math/rand/v2"
	"reflect"
	"runtime"
	"slices"
	"testing"

	"github.com/istiefel/istiefel/gallery"
	"github.com/istiefel/istiefel/sparsemat"
)

type method func(ctx context.Context, g *Graph, maxFlops float64) (*Elimination, error)

func dissectFrom(size int) method {
	return func(ctx context.Context, g *Graph, maxFlops float64) (*Elimination, error) {
		return Dissect(ctx, g, size, maxFlops)
	}
}

var methods = map[string]method{
	"minimum degree": MinimumDegree,
	"level sets":     dissectFrom(math.MaxInt),
	"multilevel":     dissectFrom(0),
}

func (m method) of(tb testing.TB, g *Graph) *Elimination {
	tb.Helper()
	e, err := m(tb.Context(), g, math.Inf(1))
	if err != nil {
		tb.Fatal(err)
	}
	return e
}

func grid(tb testing.TB, dimensions, side int) *sparsemat.CSR {
	tb.Helper()
	a, err := gallery.GridK(dimensions, side)
	if err != nil {
		tb.Fatal(err)
	}
	return a
}

// linked returns the matrix with the entries that link gives each row, and their mirror images.
func linked(tb testing.TB, n int, link func(i int) []int) *sparsemat.CSR {
	tb.Helper()
	b := sparsemat.NewBuilder(n, n)
	for i := range n {
		for _, j := range link(i) {
			b.Add(i, j, 1)
			b.Add(j, i, 1)
		}
	}
	a, err := b.Build()
	if err != nil {
		tb.Fatal(err)
	}
	return a
}

// randomGraph has local and far edges, twins, isolated vertices and hubs, in varying amounts.
func randomGraph(tb testing.TB, rng *rand.Rand, n int) *Graph {
	reach, links, twins, hubs := 1+rng.IntN(n+1), 1+rng.IntN(5), 1+rng.IntN(3), rng.IntN(3)
	return NewGraph(linked(tb, n, func(i int) (to []int) {
		own := rand.New(rand.NewPCG(uint64(i/twins), uint64(reach)))
		for range own.IntN(links + 1) {
			base := (i/twins + own.IntN(reach)) * twins
			for k := range twins {
				to = append(to, (base+k)%n)
			}
		}
		if hubs > 0 && own.IntN(2) == 0 {
			to = append(to, own.IntN(hubs)%n)
		}
		return to
	}))
}

// columns eliminates vertex by vertex, and returns the rows below each pivot.
func columns(g *Graph, order []int32) []big.Int {
	position := make([]int, len(order))
	for k, v := range order {
		position[v] = k
	}
	rows := make([]big.Int, len(order))
	for k, v := range order {
		for _, u := range g.Neighbours(v) {
			if position[u] > k {
				rows[k].SetBit(&rows[k], position[u], 1)
			}
		}
		rows[k].SetBit(&rows[k], k, 0)
		if rows[k].Sign() != 0 {
			next := &rows[rows[k].TrailingZeroBits()]
			next.Or(next, &rows[k])
		}
	}
	return rows
}

// checkShape compares the groups with a plain elimination in the same order.
func checkShape(t *testing.T, g *Graph, e *Elimination) {
	t.Helper()
	for k, v := range slices.Sorted(slices.Values(e.Order)) {
		if int(v) != k || len(e.Order) != g.Len() {
			t.Fatalf("n = %d: the order is no permutation", g.Len())
		}
	}
	rows, inherited, end := columns(g, e.Order), make([]big.Int, len(e.Groups)), 0
	for i, group := range e.Groups {
		below := &inherited[i]
		if below.Sign() != 0 && int(below.TrailingZeroBits()) < end {
			t.Fatalf("group %d inherits a row that lies before it", i)
		}
		for range group.Width {
			below.Or(below, &rows[end])
			end++
		}
		below.Lsh(below.Rsh(below, uint(end)), uint(end))
		count := 0
		for _, word := range below.Bits() {
			count += bits.OnesCount(uint(word))
		}
		if count != int(group.Below) || group.Parent == none && count > 0 || group.Parent != none && int(group.Parent) <= i {
			t.Fatalf("group %d is %+v, and has %d rows below", i, group, count)
		}
		if group.Parent != none {
			inherited[group.Parent].Or(&inherited[group.Parent], below)
		}
	}
	if end != g.Len() {
		t.Fatalf("the groups hold %d of %d vertices", end, g.Len())
	}
}

func TestGroupsAreTheFactorsShape(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	graphs := []*Graph{NewGraph(grid(t, 2, 45)), NewGraph(grid(t, 3, 13)), NewGraph(grid(t, 1, 3500))}
	for n := range 60 {
		graphs = append(graphs, randomGraph(t, rng, n))
		if n%6 == 0 || !testing.Short() {
			graphs = append(graphs, randomGraph(t, rng, 30*n))
		}
	}
	for name, m := range methods {
		t.Run(name, func(t *testing.T) {
			for _, g := range graphs {
				checkShape(t, g, m.of(t, g))
			}
		})
	}
}

func TestNodesAreOrderedAsOne(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 6))
	for _, size := range nodeSizes {
		nodes := randomGraph(t, rng, 300)
		link := func(i int) (to []int) {
			for _, u := range append(slices.Clone(nodes.Neighbours(int32(i)/size)), int32(i)/size) {
				for k := range size {
					to = append(to, int(size*u+k))
				}
			}
			return to
		}
		n := int(size) * nodes.Len()
		g := NewGraph(linked(t, n, link))
		if got, found := g.compress(); found != size || !reflect.DeepEqual(got, nodes) {
			t.Errorf("nodes of %d are taken for nodes of %d, or their graph is wrong", size, found)
		}
		checkShape(t, g, methods["multilevel"].of(t, g))
		// One more edge sets a vertex apart from its node.
		far := int32(1)
		for slices.Contains(nodes.Neighbours(0), far) {
			far++
		}
		tied := NewGraph(linked(t, n, func(i int) []int {
			if i == 0 {
				return append(link(i), int(size*far))
			}
			return link(i)
		}))
		if _, found := tied.compress(); found != 1 {
			t.Errorf("vertices with unlike neighbours are taken for nodes of %d", found)
		}
	}
}

func TestCliqueHasNoSeparator(t *testing.T) {
	const n = leafSize + 10
	all := rand.New(rand.NewPCG(1, 1)).Perm(n)
	g := NewGraph(linked(t, n, func(int) []int { return all }))
	for name, m := range methods {
		if e := m.of(t, g); e.Entries != n*(n+1)/2 {
			t.Errorf("%s: %d entries", name, e.Entries)
		}
	}
}

func TestTreesAndArrowsDoNotFill(t *testing.T) {
	const n = 20_000
	rng := rand.New(rand.NewPCG(3, 4))
	for name, link := range map[string]func(int) []int{
		"tree":  func(i int) []int { return []int{rng.IntN(max(i, 1))} },
		"arrow": func(int) []int { return []int{0} },
	} {
		if e := method(MinimumDegree).of(t, NewGraph(linked(t, n, link))); e.Entries != 2*n-1 {
			t.Errorf("%s: %d entries, want %d", name, e.Entries, 2*n-1)
		}
	}
}

func TestDenseBlocksStayApart(t *testing.T) {
	const n, blocks, size = 10_000, 4, 250
	g := NewGraph(linked(t, n, func(i int) (to []int) {
		for j := i / size * size; j < i && i < blocks*size; j++ {
			to = append(to, j)
		}
		return to
	}))
	if e := method(MinimumDegree).of(t, g); e.Entries != int64(n+g.Edges()) {
		t.Errorf("%d entries, want %d", e.Entries, n+g.Edges())
	}
}

func TestFillOnGrids(t *testing.T) {
	// George's dissection of an N x N mesh has 7.75·N²·log₂N entries to leading
	// order. The 5-point graph, which has half the edges, needs under half of that.
	const side = 128
	square := NewGraph(grid(t, 2, side))
	for name, m := range methods {
		if e := m.of(t, square); float64(e.Entries) > 7.75/2*side*side*math.Log2(side) {
			t.Errorf("%s: %d entries", name, e.Entries)
		}
	}
	cube := NewGraph(grid(t, 3, 24))
	greedy := method(MinimumDegree).of(t, cube)
	for _, name := range []string{"level sets", "multilevel"} {
		if e := methods[name].of(t, cube); e.Flops > greedy.Flops/2 {
			t.Errorf("%s: %.3g flops, against %.3g by minimum degree", name, e.Flops, greedy.Flops)
		}
	}
}

func TestDissectionIgnoresTheThreadCount(t *testing.T) {
	g := NewGraph(grid(t, 3, 20))
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	want := methods["multilevel"].of(t, g)
	runtime.GOMAXPROCS(4)
	if !reflect.DeepEqual(methods["multilevel"].of(t, g), want) {
		t.Error("the eliminations differ")
	}
}

func TestStampsSurviveOverflow(t *testing.T) {
	g := NewGraph(grid(t, 2, 30))
	all, _ := g.splitDense()
	q := quotient{staging: staging{sequence: all}}
	q.load(g, nil)
	q.stamp = math.MaxInt32 - 5000
	if err := q.eliminateAll(t.Context(), math.Inf(1)); err != nil {
		t.Fatal(err)
	}
	if !slices.Equal(q.order, method(MinimumDegree).of(t, g).Order) {
		t.Error("the order changed")
	}
}

func TestLimitAndCancellation(t *testing.T) {
	g := NewGraph(grid(t, 3, 12))
	canceled, cancel := context.WithCancel(t.Context())
	cancel()
	for name, m := range methods {
		flops := m.of(t, g).Flops
		if _, err := m(t.Context(), g, 1.001*flops); err != nil {
			t.Errorf("%s within its limit: %v", name, err)
		}
		if _, err := m(t.Context(), g, 0.999*flops); !errors.Is(err, ErrGaveUp) {
			t.Errorf("%s beyond its limit: %v", name, err)
		}
		if _, err := m(canceled, g, math.Inf(1)); !errors.Is(err, context.Canceled) {
			t.Errorf("%s canceled: %v", name, err)
		}
	}
}

func TestGraphOfUnsymmetricPattern(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 6))
	for range 500 {
		n := 1 + rng.IntN(5)
		b, want := sparsemat.NewBuilder(n, n), make([][]int32, n)
		for range rng.IntN(12) {
			i, j := rng.IntN(n), rng.IntN(n)
			if b.Add(i, j, 0); i != j {
				want[i], want[j] = append(want[i], int32(j)), append(want[j], int32(i))
			}
		}
		a, err := b.Build()
		if err != nil {
			t.Fatal(err)
		}
		for v, list := range want {
			slices.Sort(list)
			if got := slices.Sorted(slices.Values(NewGraph(a).Neighbours(int32(v)))); !slices.Equal(got, slices.Compact(list)) {
				t.Fatalf("vertex %d has neighbours %v, want %v", v, got, list)
			}
		}
	}
}

func TestEstimate(t *testing.T) {
	for _, size := range [][2]int{{2, 200}, {3, 28}} {
		a := grid(t, size[0], size[1])
		e := methods["level sets"].of(t, NewGraph(a))
		entries, flops, mesh := Estimate(a, 1)
		if !mesh || math.Abs(math.Log2(entries/float64(e.Entries))) > 1 || math.Abs(math.Log2(flops/e.Flops)) > 1 {
			t.Errorf("grid %v: estimated %.3g entries and %.3g flops (mesh: %v), got %d and %.3g", size, entries, flops, mesh, e.Entries, e.Flops)
		}
	}
	for name, link := range map[string]func(int) []int{
		"bushy tree":    func(i int) []int { return []int{i / 8} },
		"binary tree":   func(i int) []int { return []int{i, i / 2} },
		"tree of pairs": func(i int) []int { return []int{i ^ 1, i / 4 * 2, i/4*2 + 1} },
		"spider":        func(i int) []int { return []int{i, max(0, i-100)} },
	} {
		if _, _, mesh := Estimate(linked(t, 50_000, link), 1); mesh {
			t.Errorf("a %s was taken for a mesh", name)
		}
	}
	for name, link := range map[string]func(int) []int{
		"diagonal": func(i int) []int { return []int{i} },
		"arrow":    func(i int) []int { return []int{0, i / 2 * 2} },
		"path":     func(i int) []int { return []int{max(i-1, 0)} },
	} {
		const n = 10_000
		if entries, flops, _ := Estimate(linked(t, n, link), 1); !(entries < 10*n && flops < 100*n) {
			t.Errorf("%s: estimated %.3g entries and %.3g flops", name, entries, flops)
		}
	}
}

func BenchmarkOrder(b *testing.B) {
	for shape, a := range map[string]*sparsemat.CSR{"500x500": grid(b, 2, 500), "40x40x40": grid(b, 3, 40)} {
		g := NewGraph(a)
		for name, m := range methods {
			b.Run(shape+"/"+name, func(b *testing.B) {
				var e *Elimination
				for b.Loop() {
					e = m.of(b, g)
				}
				b.ReportMetric(float64(e.Entries), "entries")
				b.ReportMetric(e.Flops, "flops")
			})
		}
		b.Run(shape+"/estimate", func(b *testing.B) {
			for b.Loop() {
				Estimate(a, 1)
			}
		})
	}
}
