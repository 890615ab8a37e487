package small

import (
	"math"
	"slices"
	"sync"

	"github.com/istiefel/istiefel/internal/kernel"
)

// rotations records the sweeps of the QL iteration. Played backwards on a few
// columns of the identity, they give just those eigenvectors.
type rotations struct {
	all    []kernel.Rotation
	sweeps []span
}

// span is a sweep's first and last row.
type span struct{ first, last int }

var spareRotations = sync.Pool{New: func() any { return new(rotations) }}

func newRotations() *rotations {
	r := spareRotations.Get().(*rotations)
	r.all, r.sweeps = r.all[:0], r.sweeps[:0]
	return r
}

func (r *rotations) release() { spareRotations.Put(r) }

// apply multiplies z by the tridiagonal matrix's eigenvectors from the left.
func (r *rotations) apply(z kernel.Block) {
	end := len(r.all)
	for _, s := range slices.Backward(r.sweeps) {
		start := end - (s.last - s.first)
		kernel.Rotate(kernel.Rows(z, s.first, s.last+1), r.all[start:end])
		end = start
	}
}

// diagonalize turns d into the eigenvalues of the tridiagonal matrix with
// diagonal d and off-diagonal e, whose norm is not far from 1. The test for a
// negligible entry is relative to the rows met so far, which keeps the small
// eigenvalues of a matrix that grows downwards.
func (r *rotations) diagonalize(d, e []float64) (converged bool) {
	r.all = slices.Grow(r.all, len(d)*len(d)) // two sweeps for each value are typical
	negligible := 1e-60
	for first := range d {
		negligible = max(negligible, epsilon/2*(math.Abs(d[first])+math.Abs(e[first])))
		for sweeps := 0; math.Abs(e[first]) > negligible; sweeps++ {
			if sweeps == 100 {
				return false
			}
			last := first + 1
			for math.Abs(e[last]) > negligible {
				last++
			}
			start := len(r.all)
			r.all = slices.Grow(r.all, last-first)[:start+last-first]
			r.sweeps = append(r.sweeps, span{first, last})
			sweepQL(d[first:last+1], e[first:last+1], r.all[start:])
		}
	}
	return true
}

// wilkinson returns the eigenvalue of [[a, b], [b, c]] that is nearer to a.
func wilkinson(a, b, c float64) float64 {
	half := (c - a) / 2
	return a - b*b/(half+math.Copysign(math.Sqrt(half*half+b*b), half))
}

// sweepQL takes one shifted QL step and writes its rotations to g.
//
// The usual recurrence has a square root and a division between one pivot and
// the next. Here minor is the pivot times the product of the radii so far, and
// square is that product squared. Both follow from multiplications alone, so
// the roots and divisions of successive rotations overlap.
func sweepQL(d, e []float64, g []kernel.Rotation) {
	n, shift := len(g), wilkinson(d[0], e[0], d[1])
	d, e = d[:n+1], e[:n+1]
	minor, previous, square := d[n]-shift, 1.0, 1.0
	radii, inverse, cos, sin := 1.0, 1.0, 1.0, 0.0
	for i := n - 1; i >= 0; i-- {
		off, diagonal := e[i], d[i]-shift
		carried, settled := cos*off, cos*(minor*inverse)
		square = minor*minor + off*off*square
		root := math.Sqrt(square)
		e[i+1] = sin * (root * inverse)
		inverse = 1 / root
		cos, sin, radii = minor*inverse, off*radii*inverse, root
		g[i] = kernel.Rotation{Cos: cos, Sin: sin}
		d[i+1] = settled + sin*(cos*carried+sin*diagonal) + shift
		minor, previous = minor*diagonal-off*off*previous, minor
		if square < 0x1p-400 || square > 0x1p400 {
			minor, previous, square, radii, inverse = minor*inverse, cos, 1, 1, 1
		}
	}
	e[0], d[0] = sin*(minor*inverse), cos*(minor*inverse)+shift
}
