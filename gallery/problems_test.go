package gallery_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/eigen"
	"github.com/istiefel/istiefel/sparsemat"
)

func sparse(t *testing.T, spec string) *sparsemat.CSR {
	t.Helper()
	return lookup(t, spec).(*sparsemat.CSR)
}

func spectrum(t *testing.T, spec string) []float64 {
	t.Helper()
	a := sparse(t, spec).Dense().RawMatrix()
	var eig mat.EigenSym
	if !eig.Factorize(mat.NewSymDense(a.Rows, a.Data), false) {
		t.Fatalf("%s has no spectrum", spec)
	}
	return eig.Values(nil)
}

// displacement samples a field at the nodes of a free solid.
func displacement(nx, ny, nz float64, field func(x, y, z float64) [3]float64) *mat.VecDense {
	var values []float64
	for x := 0.0; x <= nx; x++ {
		for y := 0.0; y <= ny; y++ {
			for z := 0.0; z <= nz; z++ {
				u := field(x, y, z)
				values = append(values, u[:]...)
			}
		}
	}
	return mat.NewVecDense(len(values), values)
}

func TestFreeSolidHasSixRigidModes(t *testing.T) {
	k := sparse(t, "free-solid-k:4x3x2")
	for mode := range 6 {
		u := displacement(4, 3, 2, func(x, y, z float64) [3]float64 {
			return [6][3]float64{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}, {-y, x, 0}, {0, -z, y}, {z, 0, -x}}[mode]
		})
		var force mat.VecDense
		if force.MulVec(k, u); force.Norm(2) > 1e-14*u.Norm(2) {
			t.Errorf("mode %d meets a force of %g", mode, force.Norm(2))
		}
	}
	if values := spectrum(t, "free-solid-k:4x3x2"); values[6] < 1e-2 {
		t.Errorf("the lowest eigenvalues are %g", values[:7])
	}
}

func TestSolidMassAndMoment(t *testing.T) {
	m := sparse(t, "free-solid-m:4x3x2")
	u := displacement(4, 3, 2, func(_, _, _ float64) [3]float64 { return [3]float64{0, 1, 0} })
	v := displacement(4, 3, 2, func(x, y, _ float64) [3]float64 { return [3]float64{-y, x, 0} })
	got, want := []float64{mat.Inner(u, m, u), mat.Inner(v, m, v)}, []float64{24, 24 * (4*4 + 3*3) / 3}
	if !floats.EqualApprox(got, want, 1e-13) {
		t.Errorf("the mass and the moment about an edge are %g, want %g", got, want)
	}
	if k := sparse(t, "free-solid-k:4x3x2"); 3*m.NNZ() != k.NNZ() || m.NNZ() != 3*13*10*7 {
		t.Errorf("M stores %d entries, and K %d", m.NNZ(), k.NNZ())
	}
}

// Twice the energy of a uniform strain is the sum of the moduli for a uniaxial
// stress, and that over 2(1 + ν) for a shear.
func TestSolidObeysHookesLaw(t *testing.T) {
	const nu = 0.45
	k := sparse(t, "free-solid-k:6x5x4:0.45")
	pull := displacement(6, 5, 4, func(x, y, z float64) [3]float64 { return [3]float64{x, -nu * y, -nu * z} })
	shear := displacement(6, 5, 4, func(_, _, z float64) [3]float64 { return [3]float64{0, z, 0} })
	young, mu := mat.Inner(pull, k, pull)/120, mat.Inner(shear, k, shear)/120
	if math.Abs(young-1.25) > 0.15 || math.Abs(young/mu-2*(1+nu)) > 1e-11 {
		t.Errorf("the mean Young's modulus is %g, and the shear modulus %g", young, mu)
	}
}

func TestClampRemovesOneFace(t *testing.T) {
	for _, spec := range []string{"solid-k:3x2x1:0.25:7", "solid-m:3x2x1:0.25:7"} {
		clamped := sparse(t, spec)
		if !mat.Equal(clamped, sparse(t, "free-"+spec).Dense().Slice(18, 72, 18, 72)) || spectrum(t, spec)[0] < 1e-4 {
			t.Errorf("%s is not the free solid without its first face, or is singular", spec)
		}
		if _, _, values := clamped.Raw(); slices.Contains(values, 0) {
			t.Errorf("%s stores a zero", spec)
		}
	}
}

func TestSeedsAndDefaults(t *testing.T) {
	for _, specs := range [][3]string{
		{"solid-k:2", "solid-k:2x2x2:0.3:0", "solid-k:2::1"},
		{"contrast-k:5", "contrast-k:5:6:0", "contrast-k:5::1"},
		{"condensate-m:5", "condensate-m:5:200", "condensate-m:5:100"},
	} {
		if a := lookup(t, specs[0]); !mat.Equal(a, lookup(t, specs[1])) || mat.Equal(a, lookup(t, specs[2])) {
			t.Errorf("of %q, just the first two should be equal", specs)
		}
	}
}

func TestAnisotropicSpectrum(t *testing.T) {
	line := []float64{2 - math.Sqrt2, 2, 2 + math.Sqrt2}
	var want []float64
	for i := range 27 {
		want = append(want, line[i%3]+1e-2*line[i/3%3]+1e-4*line[i/9])
	}
	slices.Sort(want)
	if got := spectrum(t, "anisotropic-k:3"); !floats.EqualApprox(got, want, 1e-13) {
		t.Errorf("eigenvalues %v, want %v", got, want)
	}
}

func TestContrast(t *testing.T) {
	if !mat.Equal(lookup(t, "contrast-k:5:0"), lookup(t, "grid3d-k:5")) || !mat.EqualApprox(lookup(t, "contrast-m:5:0"), lookup(t, "grid3d-m:5"), 1e-15) {
		t.Error("one conductivity does not give the grid problem")
	}
	k := sparse(t, "contrast-k:12")
	left, across, right := -k.At(2, 3), -k.At(3, 4), -k.At(4, 5)
	if left == right || math.Abs(across*(1/left+1/right)-2) > 1e-14 {
		t.Errorf("the conductivity between cells of %g and %g is %g", left, right, across)
	}
	if d := k.Diagonal(); floats.Min(d) < 6 || floats.Max(d) > 6e6 || floats.Max(d) < 1e4*floats.Min(d) {
		t.Errorf("the diagonal spans %g to %g", floats.Min(d), floats.Max(d))
	}
}

func TestPlateIsTheSquaredLaplacian(t *testing.T) {
	for _, side := range []string{"1", "2", "6"} {
		var square mat.Dense
		laplacian := lookup(t, "grid2d-k:"+side)
		if square.Mul(laplacian, laplacian); !mat.Equal(&square, lookup(t, "plate-k:"+side)) {
			t.Errorf("side %s", side)
		}
	}
	if m := sparse(t, "plate-m:6"); m.NNZ() != 36 || m.At(0, 0) != 1 || math.Abs(m.At(7, 7)-(5-math.Cos(14))/4) > 1e-15 {
		t.Errorf("the mass is %v", m.Diagonal())
	}
}

// By Kohn's theorem the centre of mass oscillates at the trap's frequencies.
func TestCondensateHasAZeroModeAndTheTrapsFrequencies(t *testing.T) {
	r, err := eigen.LREVP(t.Context(), sparse(t, "condensate-k:18"), sparse(t, "condensate-m:18"), 8, nil)
	if err != nil {
		t.Fatal(err)
	}
	if !r.ZeroMode[0] || r.ZeroMode[1] {
		t.Errorf("the roots %g should have one zero mode", r.Values)
	}
	for _, omega := range []float64{1, 1.2, 1.5} {
		if !slices.ContainsFunc(r.Values, func(value float64) bool { return math.Abs(value/omega-1) < 0.01 }) {
			t.Errorf("%g is not among %g", omega, r.Values)
		}
	}
}
