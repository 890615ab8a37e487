package geometry_test

import (
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/internal/geometry"
	gt "github.com/istiefel/istiefel/internal/geometry/geometrytest"
	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/linop"
)

func TestCurvesReachTheirTargets(t *testing.T) {
	s := gt.NewSource(1)
	a, j, x := s.Manifold(12, 2, 2)
	z, h := s.Tangent(a, x), s.Gaussian(12, 12)
	space, err := geometry.Open(t.Context(), linop.NewDense(a), j, linop.Partition{}, nil)
	gt.Must(t, err)
	pointAt := func(x *mat.Dense) *geometry.Point {
		return &geometry.Point{X: kernel.Clone(kernel.Of(x)), AX: kernel.Of(gt.Mul(a, x)), HX: kernel.Of(gt.Mul(h, x))}
	}
	const step = -0.2
	from, got, want := pointAt(x), pointAt(x), pointAt(gt.Sum(1, x, step, z))
	if feasible, moved, err := space.Restore(want); !feasible || !moved {
		t.Fatalf("restoration ends at feasibility %g: %v", want.Feasibility, err)
	}
	var curve geometry.Curve
	gt.Must(t, space.Aim(&curve, from, kernel.Of(z), linop.NewDense(h)))
	form, err := curve.Toward(got, from, step)
	gt.Must(t, err)
	space.Pass(form)
	gt.AtMost(t, "the error", gt.Distance(kernel.Dense(got.X), kernel.Dense(want.X)), 1e-13)
	gt.AtMost(t, "the carried product's error", gt.Distance(kernel.Dense(got.HX), gt.Mul(h, kernel.Dense(got.X))), 1e-12)

	// Steered along W, the point differs from X + tZ by W·V for a symmetric V.
	w, steering := gt.Mul(s.Symmetric(s.Spectrum(12, 0, 10)), a, x), new(geometry.Steering)
	gt.Must(t, space.Steer(steering, &curve, from, kernel.Of(z), kernel.Of(w), linop.NewDense(h)))
	form, err = steering.At(got, from, &curve, step)
	gt.Must(t, err)
	space.Pass(form)
	y := kernel.Dense(got.X)
	gap := gt.Sum(1, y, -1, gt.Sum(1, x, step, z))
	v := gt.Mul(gt.Inverse(t, gt.Mul(w.T(), w)), w.T(), gap)
	gt.AtMost(t, "the part outside the normal space", gt.Distance(gap, gt.Mul(w, gt.Sum(0.5, v, 0.5, v.T()))), 1e-12)
	gt.AtMost(t, "the feasibility", gt.Distance(gt.Mul(y.T(), a, y), j), 1e-13)
	gt.AtMost(t, "the carried product's error", gt.Distance(kernel.Dense(got.HX), gt.Mul(h, y)), 1e-12)
}
