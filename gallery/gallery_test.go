package gallery_test

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/gallery"
)

func lookup(t *testing.T, spec string) mat.Matrix {
	t.Helper()
	m, err := gallery.Lookup(spec)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func TestEntries(t *testing.T) {
	diag := func(d ...float64) mat.Matrix { return mat.NewDiagDense(len(d), d) }
	u := mat.NewDense(3, 3, []float64{1, .5, .5, 0, 1, .5, 0, 0, 1})
	var moler mat.Dense
	moler.Mul(u.T(), u)
	for spec, want := range map[string]mat.Matrix{
		"tridiag:3":         mat.NewDense(3, 3, []float64{2, -1, 0, -1, 2, -1, 0, -1, 2}),
		"Lehmer:3":          mat.NewDense(3, 3, []float64{1, .5, 1. / 3, .5, 1, 2. / 3, 1. / 3, 2. / 3, 1}),
		"gcdmat:4":          mat.NewDense(4, 4, []float64{1, 1, 1, 1, 1, 2, 1, 2, 1, 1, 3, 1, 1, 2, 1, 4}),
		"minij:3":           mat.NewDense(3, 3, []float64{1, 1, 1, 1, 2, 2, 1, 2, 3}),
		"moler:3":           &moler,
		"moler:2:-1":        mat.NewDense(2, 2, []float64{1, -1, -1, 2}),
		"kms:3":             mat.NewDense(3, 3, []float64{1, .5, .25, .5, 1, .5, .25, .5, 1}),
		"identity:2e0":      diag(1, 1),
		"signature:3":       diag(1, 1, -1),
		"ramp:5:3":          diag(1, 2, -3, -2, -1),
		"mirrored-ramp:5:3": diag(1, 2, -1, -2, -3),
		"grid3d-k:1":        diag(6),
	} {
		if got := lookup(t, spec); !mat.Equal(got, want) {
			t.Errorf("%s is\n%v", spec, mat.Formatted(got))
		}
	}
}

func TestGrids(t *testing.T) {
	const side = 4
	want := []float64{0}
	for dimensions := 1; dimensions <= 3; dimensions++ {
		var sums []float64
		for _, w := range want {
			for j := 1.0; j <= side; j++ {
				sums = append(sums, w+2-2*math.Cos(j*math.Pi/(side+1)))
			}
		}
		want = sums
		slices.Sort(want)
		if dimensions == 1 {
			continue
		}
		k := mat.DenseCopyOf(lookup(t, fmt.Sprintf("grid%dd-k:%d", dimensions, side)))
		var eig mat.EigenSym
		eig.Factorize(mat.NewSymDense(len(want), k.RawMatrix().Data), false)
		if !mat.Equal(k, k.T()) || !floats.EqualApprox(eig.Values(nil), want, 1e-13) {
			t.Errorf("%d dimensions: eigenvalues %v, want %v", dimensions, eig.Values(nil), want)
		}
		for i := range want {
			k.Set(i, i, k.At(i, i)+0.01*(1+math.Pow(math.Sin(float64(i)), 2)))
		}
		if !mat.EqualApprox(k, lookup(t, fmt.Sprintf("grid%dd-m:%d", dimensions, side)), 1e-15) {
			t.Errorf("%d dimensions: M is not K plus its diagonal", dimensions)
		}
	}
}

func TestEveryListedNameIsSymmetric(t *testing.T) {
	for _, e := range gallery.List() {
		if m := lookup(t, e.Name+":5"); !mat.Equal(m, m.T()) {
			t.Errorf("%s is not symmetric", e.Name)
		}
	}
}

func TestRefusals(t *testing.T) {
	for spec, cause := range map[string]string{
		"":                      "there are grid2d-k",
		"lehmer":                "lehmer:N",
		"lehmer:3:1":            "lehmer:N",
		"lehmer:0":              "at least 1",
		"lehmer:-2":             "whole number",
		"lehmer:2.5":            "whole number",
		"lehmer:NaN":            "whole number",
		"lehmer:1e30":           "whole number",
		"kms:2000000000":        "memory",
		"grid3d-k:100000":       "rows",
		"kms:3:x":               "finite",
		"kms:3:1e200":           "infinity",
		"solid-k:4x4":           "60x24x24",
		"solid-k:4x4xq":         "whole number",
		"solid-m:4x0x4":         "at least 1",
		"solid-k:4:0.5":         "Poisson",
		"solid-m:4:-1":          "Poisson",
		"solid-k:4:0.3:-1":      "seed",
		"solid-k:4:0.3:1:1":     "solid-k:SIZE",
		"solid-k:800":           "memory",
		"free-solid-m:2e9":      "rows",
		"anisotropic-k:0":       "at least 1",
		"contrast-k:2e9":        "rows",
		"contrast-m:8:-1":       "decades",
		"condensate-k:1200":     "memory",
		"condensate-k:4:0":      "interaction",
		"condensate-k:20:1e308": "interaction",
		"plate-k:4x4x4":         "whole number",
		"plate-m:1e5":           "rows",
		"ramp:3:4":              "negative entries",
	} {
		m, err := gallery.Lookup(spec)
		if m != nil || !errors.Is(err, gallery.ErrInvalid) || !strings.Contains(err.Error(), cause) {
			t.Errorf("%q: error %v, want one about %q", spec, err, cause)
		}
	}
}

func ExampleLookup() {
	m, err := gallery.Lookup("grid3d-k:10")
	if err != nil {
		panic(err)
	}
	fmt.Println(m.Dims())
	// Output: 1000 1000
}
