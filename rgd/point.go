package rgd

import (
	"math"

	"github.com/istiefel/istiefel/internal/geometry"
	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/pass"
	"github.com/istiefel/istiefel/linop"
)

// carriedSteps is the number of short steps after which carried products are
// computed anew. A step as long as X counts for half of them.
const carriedSteps = 20

// farFeasibility is the ‖XᵀAX - J‖, left by rounding, from which products are not
// carried. So far out, a step's terms cancel, and carried ones would soon hide an
// infeasibility that cannot be restored.
const farFeasibility = 1e-11

// point is a feasible point with what the cost says of it. It has four blocks: X, AX, the
// residual, and HX for a Quadratic or the gradient for a Func.
type point struct {
	geometry.Point
	// gradient is ∇f, and residual is ∇f - AX·U for the run's multiplier U.
	gradient, residual kernel.Block
	value              float64 // f
	gradientNorm       float64 // Euclidean, of ∇f
}

// provide gives p the blocks that it lacks.
func (s *solve) provide(p *point) {
	if s.quadratic != nil {
		s.Take(&p.X, &p.AX, &p.HX, &p.residual)
	} else {
		s.Take(&p.X, &p.AX, &p.gradient, &p.residual)
	}
}

// release gives p's blocks back.
func (s *solve) release(p *point) { s.Release(&p.X, &p.AX, &p.HX, &p.gradient, &p.residual) }

// multiply computes p's products.
func (r *run) multiply(p *point) error {
	if err := geometry.Apply(r.A, p.AX, p.X); err != nil || r.quadratic == nil {
		return err
	}
	return geometry.Apply(r.quadratic.h, p.HX, p.X)
}

// refresh replaces the iterate's carried products by true ones.
func (r *run) refresh() error {
	p := r.at
	if err := r.multiply(p); err != nil {
		return err
	}
	_, moved, err := r.Restore(&p.Point)
	if r.wear = 0; err != nil {
		return err
	}
	r.farOut = r.farOut || p.Feasibility > farFeasibility
	if r.evaluated && !moved && r.quadratic == nil {
		r.Pass(r.residualStages(p, nil)...)
		return nil
	}
	if err := r.evaluate(p); err != nil {
		return err
	}
	r.evaluated = true
	if err := r.cost.differentiate(p); err != nil {
		return err
	}
	square := make([]float64, 1)
	err = r.Sum(r.residualStages(p, square)...)
	p.gradientNorm = math.Sqrt(square[0])
	return err
}

// evaluate sets p's value, which must be finite.
func (r *run) evaluate(p *point) error {
	value, err := r.valueAt(p)
	if err != nil {
		return err
	}
	if math.IsNaN(value) || math.IsInf(value, 0) {
		return costNotFinite()
	}
	p.value = value
	return nil
}

func costNotFinite() error { return &linop.OperatorError{Operator: "cost", Err: linop.ErrNonFinite} }

func (r *run) valueAt(p *point) (float64, error) {
	share, err := r.cost.share(p)
	if err != nil {
		return 0, err
	}
	if r.quadratic == nil || p == r.trial || !r.evaluated {
		r.evaluations++
	}
	total := []float64{share}
	err = r.Team.Sum(total)
	return total[0], err
}

// residualStages returns the stages that set the residual of a differentiated p, and square[0] = ‖∇f‖²
// unless square is nil.
func (r *run) residualStages(p *point, square []float64) []pass.Stage {
	stages := []pass.Stage{r.cost.gradient(p.residual, p)}
	if square != nil {
		stages = append(stages, pass.Dot(square, p.residual, p.residual))
	}
	return append(stages, pass.Mul(p.residual, -1, p.AX, r.multiplier, 1))
}
