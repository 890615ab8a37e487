package rgd

import (
	"errors"
	"math"

	"github.com/istiefel/istiefel/internal/geometry"
	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/pass"
	"github.com/istiefel/istiefel/internal/small"
	"github.com/istiefel/istiefel/internal/tangent"
	"github.com/istiefel/istiefel/linop"
)

// normalsError is the relative error that derived normals W may have. It enters the gradient as
// a share of W·U, for the change U of the multiplier, which falls as the gradient does.
const normalsError = 1e-8

// riemannianGradient sets the gradient's norms and the multiplier, and z unless the method is Newton.
func (r *run) riemannianGradient() (err error) {
	r.discard()
	if err := r.updateMetric(); err != nil {
		return err
	}
	site := tangent.Site{AX: r.at.AX, Residual: r.at.residual, Multiplier: r.multiplier, Preconditioner: r.preconditioner, Sum: r.Team.Sum}
	if site.Normals, err = r.derivedNormals(); err != nil {
		return err
	}
	if r.residualNorm, err = r.tangent.Begin(&r.Blocks, site); err != nil {
		return err
	}
	_, slope := r.tangent.Gradient()
	switch {
	case r.set.Method == Newton:
	case r.metric == nil:
		r.z = r.tangent.Yield()
	default:
		stats, err := r.solveTangent(r.metric, 0, r.set.InnerTolerance)
		if flat, ok := errors.AsType[*linop.NotDefiniteError](err); ok && error(flat) == err { //nolint:errorlint // an operator's own error is wrapped
			flat.Operator = "the metric"
		}
		if err != nil {
			return err
		}
		slope = stats.Slope
	}
	if r.norm = math.Sqrt(slope); r.steps == 0 {
		r.firstNorm = max(r.norm, r.set.GradientScale)
	}
	return nil
}

// updateMetric asks for the metric at the iterate, if it depends on that.
func (r *run) updateMetric() error {
	at := r.problem.Metric.At
	if at == nil {
		return nil
	}
	return r.agree(r.Team.Call("metric", func() error {
		metric, preconditioner, err := at(kernel.Dense(r.at.X))
		if err != nil {
			return err
		}
		return r.useMetric(metric, preconditioner)
	}))
}

// solveTangent sets z to the solution for op by PCG. There is one such solve for each gradient.
func (r *run) solveTangent(op linop.LinearOperator, radius, tolerance float64) (tangent.Stats, error) {
	r.Take(&r.z)
	stats, err := r.tangent.Solve(r.z, op, tangent.Limits{Radius: radius, Tolerance: tolerance, MaxSteps: maxInnerSteps, Sum: r.interruptibleSum})
	r.innerSteps += stats.Steps
	firstDirection := r.tangent.Yield()
	r.Release(&firstDirection)
	return stats, err
}

// mayInvertH reports whether the cost is tr(XᵀHX), and the preconditioner a fixed exact inverse.
func (s *solve) mayInvertH() bool {
	return s.even() && s.problem.Metric.At == nil && linop.IsExact(s.problem.Metric.Preconditioner)
}

// derivedNormals returns a tangent.Site's Normals, or nil if they take a product.
//
// For the cost tr(XᵀHX) and the preconditioner T = H⁻¹, the residual R = 2·HX - AX·U has
// T·R = 2X - W·U. So W = T·AX follows from T·R, and a gradient takes one solve instead of two.
// The error of T·H = I is magnified by U's condition number. Fresh points, on which every verdict
// rests, take both solves.
func (r *run) derivedNormals() (func(w, z kernel.Block) pass.Stage, error) {
	if r.wear == 0 || r.farOut || !r.mayInvertH() {
		return nil, nil
	}
	if r.inverseError == 0 {
		if err := r.measureInverse(); err != nil {
			return nil, err
		}
	}
	inverse, rcond, singular := small.Inverse(r.multiplier)
	if singular != nil || !(r.inverseError <= normalsError*rcond) {
		return nil, nil
	}
	return func(w, z kernel.Block) pass.Stage {
		return pass.Stage{Do: func(rows *pass.Chunk, _ []float64) {
			wu := rows.Scratch(0)
			kernel.Axpby(wu, 2, rows.Of(r.at.X), -1, rows.Of(z))
			kernel.Mul(rows.Of(w), 1, wu, inverse, 0)
		}}
	}, nil
}

// measureInverse sets inverseError from ‖T·H·v - v‖/‖v‖ for one random vector v. A carried H·X
// has the rounding errors of up to carriedSteps products.
func (s *solve) measureInverse() error {
	v, image, back := kernel.New(s.Rows, 1), kernel.New(s.Rows, 1), kernel.New(s.Rows, 1)
	kernel.Random(v, ^s.set.Seed, s.Team.Offset, 0)
	if err := geometry.Apply(s.quadratic.h, image, v); err != nil {
		return err
	}
	if err := geometry.Apply(s.preconditioner, back, image); err != nil {
		return err
	}
	kernel.Axpby(back, 1, back, -1, v)
	squares, err := s.Dots(back, back, v, v)
	s.inverseError = carriedSteps * max(math.Sqrt(squares[0]/squares[1]), geometry.Epsilon)
	return err
}
