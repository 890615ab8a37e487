// Package solidtest assembles finite-element models of elastic bodies for tests. Beside
// their matrices it knows what a preconditioner has to guess: nodes, axes and rigid-body modes.
package solidtest

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/sparsemat"
)

// Point is a position, in cells.
type Point [3]float64

// Brick describes a mesh of cubic cells. Only Cells must be set.
type Brick struct {
	Cells [3]int
	// A cell is one hexahedron or six Tetrahedra, linear or Quadratic.
	Tetrahedra, Quadratic bool
	// Poisson is the ratio; the default is 0.3.
	Poisson float64
	// Modulus gives Young's of the cell at a corner; the default is 1. A cell with 0 is empty.
	Modulus func(Point) float64
	// Fixed says which displacements have no unknown; the default is none.
	Fixed func(at Point, axis int) bool
	// Warp moves the nodes.
	Warp func(Point) Point
	// DropZeros leaves out the entries that cancel.
	DropZeros bool
}

// Clamped fixes the face x = 0.
func Clamped(at Point, _ int) bool { return at[0] == 0 }

// Rollers lets each of the three faces at the origin slide within its plane.
func Rollers(at Point, axis int) bool { return at[axis] == 0 }

// Unknown is the displacement of a node along an axis.
type Unknown struct {
	Node, Axis int
	At         Point   // after the warp
	Mass       float64 // lumped
}

// Model is a stiffness matrix, and the meaning of its rows.
type Model struct {
	K        *sparsemat.CSR
	Unknowns []Unknown
}

// Model assembles the brick, with the unknowns numbered node by node.
func (b Brick) Model() Model {
	order, elements := b.elements()
	extent := [3]int{order*b.Cells[0] + 1, order*b.Cells[1] + 1, order*b.Cells[2] + 1}
	var all []Unknown
	var kept []int
	for node, p := range lattice(extent) {
		at := Point{float64(p[0]) / float64(order), float64(p[1]) / float64(order), float64(p[2]) / float64(order)}
		for axis := range 3 {
			if b.Fixed == nil || !b.Fixed(at, axis) {
				kept = append(kept, len(all))
			}
			all = append(all, Unknown{Node: node, Axis: axis, At: at})
			if b.Warp != nil {
				all[len(all)-1].At = b.Warp(at)
			}
		}
	}
	builder := sparsemat.NewBuilder(len(all), len(all))
	for _, e := range elements {
		b.assemble(builder, all, e, func(cell, offset [3]int) int {
			return ((order*cell[0]+offset[0])*extent[1]+order*cell[1]+offset[1])*extent[2] + order*cell[2] + offset[2]
		})
	}
	whole := Model{must(builder.Build()), all}
	if b.DropZeros {
		whole.K = withoutZeros(whole.K)
	}
	return whole.Select(slices.DeleteFunc(kept, func(i int) bool { return all[i].Mass == 0 }))
}

func (b Brick) elements() (order int, elements []element) {
	if order = 1; b.Quadratic {
		order = 2
	}
	if !b.Tetrahedra {
		return order, []element{hexahedron(order)}
	}
	for _, path := range [][3]int{{0, 1, 2}, {0, 2, 1}, {1, 0, 2}, {1, 2, 0}, {2, 0, 1}, {2, 1, 0}} {
		elements = append(elements, tetrahedron(order, path))
	}
	return order, elements
}

// assemble adds each cell's element e to the matrix and to the masses.
func (b Brick) assemble(builder *sparsemat.Builder, all []Unknown, e element, nodeAt func(cell, offset [3]int) int) {
	slopes, positions := e.slopes(), mat.NewDense(len(e.nodes), 3, nil)
	var k []float64
	var volume float64
	for _, cell := range lattice(b.Cells) {
		modulus := 1.0
		if b.Modulus != nil {
			modulus = b.Modulus(Point{float64(cell[0]), float64(cell[1]), float64(cell[2])})
		}
		if modulus == 0 {
			continue
		}
		var rows []int
		for a, offset := range e.nodes {
			first := 3 * nodeAt(cell, offset)
			rows = append(rows, first, first+1, first+2)
			positions.SetRow(a, all[first].At[:])
		}
		if k == nil || b.Warp != nil {
			k, volume = e.stiffness(slopes, positions, cmp.Or(b.Poisson, 0.3))
		}
		for r, i := range rows {
			all[i].Mass += volume / float64(len(e.nodes))
			for c, j := range rows {
				builder.Add(i, j, modulus*k[r*len(rows)+c])
			}
		}
	}
}

func withoutZeros(a *sparsemat.CSR) *sparsemat.CSR {
	builder, d := sparsemat.NewBuilder(a.Dims()), a.Diagonal()
	a.DoNonZero(func(i, j int, v float64) {
		if math.Abs(v) > 1e-13*math.Sqrt(d[i]*d[j]) {
			builder.Add(i, j, v)
		}
	})
	return must(builder.Build())
}

// Select returns the model with the given rows, in that order.
func (m Model) Select(rows []int) Model {
	part := Model{K: must(m.K.Principal(rows))}
	for _, i := range rows {
		part.Unknowns = append(part.Unknowns, m.Unknowns[i])
	}
	return part
}

func (m Model) sortedBy(key func(Unknown) int) Model {
	rows := make([]int, len(m.Unknowns))
	for i := range rows {
		rows[i] = i
	}
	slices.SortStableFunc(rows, func(i, j int) int { return key(m.Unknowns[i]) - key(m.Unknowns[j]) })
	return m.Select(rows)
}

// ByAxis numbers all x displacements first, then all y, then all z.
func (m Model) ByAxis() Model { return m.sortedBy(func(u Unknown) int { return u.Axis }) }

// Shuffled numbers the nodes at random.
func (m Model) Shuffled() Model {
	last := slices.MaxFunc(m.Unknowns, func(u, v Unknown) int { return u.Node - v.Node })
	place := rand.New(rand.NewPCG(1, 2)).Perm(last.Node + 1)
	return m.sortedBy(func(u Unknown) int { return place[u.Node] })
}

// RigidModes returns the three translations and the three rotations.
func (m Model) RigidModes() *mat.Dense {
	modes := mat.NewDense(len(m.Unknowns), 6, nil)
	for i, u := range m.Unknowns {
		next, last := (u.Axis+1)%3, (u.Axis+2)%3
		modes.Set(i, u.Axis, 1)
		modes.Set(i, 3+next, u.At[last])
		modes.Set(i, 3+last, -u.At[next])
	}
	return modes
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}
