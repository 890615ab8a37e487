package solid

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/kernel/single"
	"github.com/istiefel/istiefel/precond/internal/triangular"
)

// axes is the number of displacements of a node.
const axes = single.TileSize

// node lists the rows of up to three unknowns, and then none.
type node [axes]int32

func (n node) full() bool { return n[axes-1] != none }

// Body is a matrix with the nodes and directions of its unknowns.
type Body struct {
	a     *kernel.CSR
	nodes []node
	axis  []int8 // along which each unknown moves, or none
	// support is the least energy of a translation of the whole body, as a share of the
	// sum of its terms' sizes, and weakest that translation's axis.
	support float64
	weakest int8
}

const (
	// imbalance is the force, as a share of the sum of its terms' sizes, up to which a row
	// counts as free of stress in a translation. It admits a mass term, as in a shifted
	// matrix, that is too small to make the smoother effective by itself.
	imbalance = 1e-2
	// axisPasses is how often the axes of incomplete nodes are inferred. Each pass
	// reaches one layer farther from the complete ones, and corrects the one before.
	axisPasses = 3
)

// Recognize returns a as the stiffness matrix of a body, or nil unless its rows form
// nodes of up to three unknowns, and most are free of stress in all three translations.
// Other matrices are refused from a few rows, or else in the time of a few products.
//
// The numbering is free, except that a node's x, y and z come in the same order in all nodes.
func Recognize(a *kernel.CSR) *Body {
	b := findBody(a)
	if b != nil {
		b.measureSupport()
	}
	return b
}

func findBody(a *kernel.CSR) *Body {
	regular := regularBody(a)
	if regular == nil && !hasTriples(a) {
		return nil
	}
	near := equalTriples(a)
	if regular != nil && regular.holdsEverywhere(near) {
		return regular
	}
	b := &Body{a: a, nodes: findNodes(a, near, nil), axis: make([]int8, a.Rows)}
	b.assignAxes()
	if !b.mostRows(b.balanced) {
		return nil
	}
	// Where zeros were dropped, a row near the surface is most like the next of its own axis.
	if axes*len(b.nodes) > a.Rows {
		b.nodes = findNodes(a, near, b.axis)
	}
	return b
}

// assignAxes takes the axes of a complete node from the order of its unknowns. Each other
// unknown gets the axis whose translation pulls it most: in equilibrium that pull equals its
// diagonal entry, and the other two are 0.
func (b *Body) assignAxes() {
	var open []int32
	for _, n := range b.nodes {
		for axis, i := range n {
			switch {
			case n.full():
				b.axis[i] = int8(axis)
			case i != none:
				b.axis[i], open = none, append(open, i)
			}
		}
	}
	next := make([]int8, len(open))
	for range axisPasses {
		for k, i := range open {
			own := b.axis[i]
			b.axis[i] = none
			force, _ := b.forces(i)
			b.axis[i], next[k] = own, none
			if axis := floats.MinIdx(force[:]); force[axis] < 0 {
				next[k] = int8(axis)
			}
		}
		for k, i := range open {
			b.axis[i] = next[k]
		}
	}
}

// balanced reports whether row i is free of stress in all translations.
func (b *Body) balanced(i int32) bool {
	force, size := b.forces(i)
	return floats.Norm(force[:], 1) < imbalance*size
}

// forces returns row i times each translation, and the sum of the row's magnitudes.
func (b *Body) forces(i int32) (force [axes]float64, size float64) {
	for p := b.a.Ptr[i]; p < b.a.Ptr[i+1]; p++ {
		v := b.a.Value[p]
		if axis := b.axis[b.a.Index[p]]; axis != none {
			force[axis] += v
		}
		size += math.Abs(v)
	}
	return force, size
}

func (b *Body) measureSupport() {
	var sums [2 * axes]float64 // each translation's energy, and then the sizes of their terms
	kernel.SumRows(sums[:], b.a.Rows, 4*len(b.a.Index)/b.a.Rows, func(acc []float64, lo, hi int) {
		for i := lo; i < hi; i++ {
			if own := b.axis[i]; own != none {
				var energy, size float64
				for p := b.a.Ptr[i]; p < b.a.Ptr[i+1]; p++ {
					if v := b.a.Value[p]; b.axis[b.a.Index[p]] == own {
						energy, size = energy+v, size+math.Abs(v)
					}
				}
				acc[own], acc[axes+own] = acc[own]+energy, acc[axes+own]+size
			}
		}
	})
	b.support = math.Inf(1)
	for axis := range int8(axes) {
		if share := sums[axis] / sums[axes+axis]; share < b.support {
			b.support, b.weakest = share, axis
		}
	}
}

// Floats reports whether the body, with shift times its diagonal added, is held so weakly
// that a cycle in single precision cannot resolve its rigid motions.
func (b *Body) Floats(shift float64) bool { return b.support+shift < coarseShift }

// CheckSupports returns a *linop.NotDefiniteError if a translation of the whole body takes
// no energy. A factorization would find that out only at its last pivots.
func (b *Body) CheckSupports() error {
	if b.support > 0x1p-52 {
		return nil
	}
	x := make([]float64, b.a.Rows)
	for i, axis := range b.axis {
		if axis == b.weakest {
			x[i] = 1
		}
	}
	return triangular.CheckDirection(b.a, x)
}
