package main

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/istiefel/istiefel/bench/internal/dataset"
	"github.com/istiefel/istiefel/gallery"
	"github.com/istiefel/istiefel/sparsemat"
)

// kind is the equation that two matrices pose.
type kind string

const (
	lrevp  kind = "lrevp"  // K·u = λv and M·v = λu
	pencil kind = "pencil" // K·x = λM·x
)

// model is two matrices, and what their author would know of them.
type model struct {
	kind      kind
	load      func(context.Context) (k, m *sparsemat.CSR, err error)
	zeroModes int              // the dimension of K's null space
	shift     float64          // makes a pencil's K - shift·M positive definite
	nodes     func() []float64 // a solid's coordinates, or nil
}

func fromGallery(of kind, specK, specM string) model {
	lookup := func(spec string) (*sparsemat.CSR, error) {
		a, err := gallery.Lookup(spec)
		if err != nil {
			return nil, err
		}
		return sparsemat.FromMatrix(a)
	}
	return model{kind: of, load: func(context.Context) (k, m *sparsemat.CSR, err error) {
		k, errK := lookup(specK)
		m, errM := lookup(specM)
		return k, m, errors.Join(errK, errM)
	}}
}

// generated returns the gallery's NAME-k and NAME-m.
func generated(of kind, name, size string) model {
	return fromGallery(of, name+"-k:"+size, name+"-m:"+size)
}

// paperPair returns bcsstk21 and sts4098, the first LREVP of the reference data.
func paperPair() model {
	return model{kind: lrevp, load: func(ctx context.Context) (k, m *sparsemat.CSR, err error) {
		pairs, err := dataset.Pairs()
		if err != nil {
			return nil, nil, err
		}
		return pairs[0].Load(ctx)
	}}
}

func condensate(side int) model {
	c := generated(lrevp, "condensate", fmt.Sprint(side))
	c.zeroModes = 1
	return c
}

func clampedSolid(nx, ny, nz int) model {
	s := generated(pencil, "solid", fmt.Sprintf("%dx%dx%d", nx, ny, nz))
	s.nodes = func() (coordinates []float64) {
		for x := 1; x <= nx; x++ {
			for y := range ny + 1 {
				for z := range nz + 1 {
					coordinates = append(coordinates, float64(x), float64(y), float64(z))
				}
			}
		}
		return coordinates
	}
	return s
}

// freeSolid has a shift of some 4% of its first torsional root, which is near
// 4/nx². The elastic roots then converge as without a shift, and the zero modes
// dominate enough that Lanczos finds all six copies from one starting vector.
func freeSolid(nx, ny, nz int) model {
	s := generated(pencil, "free-solid", fmt.Sprintf("%dx%dx%d", nx, ny, nz))
	s.zeroModes, s.shift = 6, -0.16/float64(nx*nx)
	return s
}

// laplacianPencil returns the 7-point Laplacian and the identity.
func laplacianPencil(side int) model {
	return fromGallery(pencil, fmt.Sprint("grid3d-k:", side), fmt.Sprint("identity:", side*side*side))
}

// laplacianRoots returns the lowest roots of laplacianPencil, for count ≤ side.
func laplacianRoots(side, count int) (roots []float64) {
	line := make([]float64, count)
	for j := range line {
		line[j] = math.Pow(2*math.Sin(float64(j+1)*math.Pi/float64(2*side+2)), 2)
	}
	for _, x := range line {
		for _, y := range line {
			for _, z := range line {
				roots = append(roots, x+y+z)
			}
		}
	}
	slices.Sort(roots)
	return roots[:count]
}
