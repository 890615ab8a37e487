package lsq

import (
	"errors"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/internal/geometry"
	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/pass"
	"github.com/istiefel/istiefel/internal/stored"
	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/precond"
)

const (
	// undampedSteps is the number of steps that GᵀG gets as the metric by itself.
	undampedSteps = 50
	// The damping is renewed when it is off by the factor stale. It is at least
	// leastDamping of GᵀG's size.
	stale, leastDamping = 10, 1e-14
	// A GᵀG that cannot be factorized gets relative shifts from firstShift on.
	firstShift, shiftGrowth = 1e-14, 1000
)

// metric is GᵀG + damping·diag(weights), where the weights are the norms of A's
// rows. The Hessian on the manifold is Z ↦ 2·GᵀG·Z - A·Z·U, and the damping stands
// for its second term.
type metric struct {
	*problem
	// gram is GᵀG as far as it is stored; complete, if that is all of it.
	gram     linop.LinearOperator
	complete bool
	size     float64 // the mean of GᵀG's diagonal

	preconditioner linop.LinearOperator
	label          string
	setup          time.Duration

	damped  bool
	visits  int
	damping float64
	weights []float64
	weight  float64 // their mean
}

func (p *problem) newMetric(g linop.Transposer) (*metric, error) {
	began := time.Now()
	m := &metric{problem: p, preconditioner: p.opts.Preconditioner, label: "user"}
	err := m.measure(g)
	if err == nil && p.opts.Preconditioner == nil {
		m.gram, m.complete, err = p.gramOf(g)
	}
	if m.setup = time.Since(began); err == nil {
		err = p.Team.Agree(p.Rows, m.build())
	}
	return m, err
}

// measure estimates G's size, and checks that a matrix-free G has the right transpose.
func (m *metric) measure(g linop.Transposer) error {
	rows, _ := g.Dims()
	v, image := kernel.New(m.Rows, geometry.Probes), kernel.New(rows, geometry.Probes)
	kernel.Random(v, m.opts.Seed, m.Team.Offset, 0)
	if err := geometry.Apply(m.Team.Guard("G", m.g), image, v); err != nil {
		return err
	}
	sums := []float64{kernel.Dot(image, image), kernel.Dot(v, v), float64(rows)}
	if err := m.Team.Sum(sums); err != nil {
		return err
	}
	if m.size, m.damped = sums[0]/sums[1], int(sums[2]) < m.Team.Total; m.size == 0 {
		m.size, m.damped = 1, true // G = 0, for which every point is best
	}
	// Any type but the library's own may have overridden one of the two products.
	if stored.Of(g) == g && !m.Team.Spread() {
		return nil
	}
	err := m.CheckSymmetric("GᵀG", m.normal, m.Team.Guard("G", m.normal))
	if asymmetric, ok := errors.AsType[*linop.NotSymmetricError](err); ok {
		asymmetric.Hint = "G's two products are not each other's transposes"
	}
	return err
}

// exactly tells whether a preconditioner is the metric's inverse.
type exactly struct {
	linop.LinearOperator
	exact bool
}

func (e exactly) Exact() bool { return e.exact }

// build sets the preconditioner for the present damping.
func (m *metric) build() error {
	if m.opts.Preconditioner != nil {
		return nil
	}
	began := time.Now()
	defer func() { m.setup += time.Since(began) }()
	gram, err := m.dampedGram()
	if err != nil {
		return err
	}
	opts := m.opts.Precond
	built, err := precond.New(m.ctx, gram, opts)
	for shift := firstShift; shift < 1 && errors.As(err, new(*linop.NotDefiniteError)); shift *= shiftGrowth {
		m.damped, opts.Shift = true, m.opts.Precond.Shift+shift
		built, err = precond.New(m.ctx, gram, opts)
	}
	// After an interruption the run stops at its first iterate, which the user still gets.
	interrupted := err != nil && errors.Is(err, m.ctx.Err())
	switch {
	case err == nil && built.Kind() != precond.None:
		m.preconditioner, m.label = exactly{built, built.Exact() && m.complete}, string(built.Kind())
	case err == nil || interrupted || errors.As(err, new(*linop.NotDefiniteError)):
		m.preconditioner, m.label = linop.NewDiagonal(slices.Repeat([]float64{1 / m.size}, m.Rows)), string(precond.None)
	default:
		return err
	}
	return nil
}

func (m *metric) dampedGram() (linop.LinearOperator, error) {
	if m.damping == 0 {
		return m.gram, nil
	}
	return plusDiagonal(m.gram, floats.ScaleTo(make([]float64, m.Rows), m.damping, m.weights))
}

// at is rgd.Metric.At. It relies on the last gradient being x's.
func (m *metric) at(x *mat.Dense) (operator, preconditioner linop.LinearOperator, err error) {
	if m.visits++; m.visits > undampedSteps {
		m.damped = true
	}
	if !m.damped {
		return m.normal, m.preconditioner, nil
	}
	if m.weights == nil {
		if err := m.weigh(); err != nil {
			return nil, nil, err
		}
	}
	// At a stationary point 2·Gᵀ·residual = AX·U, which gives the size of U.
	squares := []float64{m.slope, 0}
	m.Pass(pass.Stage{Sums: squares[1:], Do: func(rows *pass.Chunk, acc []float64) {
		weighted := m.weighted(rows, x)
		acc[0] += kernel.Dot(weighted, weighted)
	}})
	if err := m.Team.Sum(squares); err != nil {
		return nil, nil, err
	}
	damping := max(math.Sqrt(squares[0]/squares[1]), leastDamping*m.size/m.weight)
	if damping > stale*m.damping || damping < m.damping/stale {
		m.damping = damping
		err = m.build()
	}
	return linop.NewFunc(m.Rows, m.applyDamped), m.preconditioner, err
}

func (m *metric) weigh() (err error) {
	if m.weights, err = m.RowNorms(m.A, m.opts.Seed); err != nil {
		return err
	}
	total := []float64{floats.Sum(m.weights)}
	err = m.Team.Sum(total)
	m.weight = total[0] / float64(m.Team.Total)
	return err
}

func (m *metric) applyDamped(dst, src *mat.Dense) error {
	err := m.normal.Apply(dst, src)
	m.Pass(pass.Stage{Do: func(rows *pass.Chunk, _ []float64) {
		sum := rows.Of(kernel.Of(dst))
		kernel.Axpby(sum, 1, sum, m.damping, m.weighted(rows, src))
	}})
	return err
}

// weighted returns the chunk's rows of diag(weights)·x.
func (m *metric) weighted(rows *pass.Chunk, x *mat.Dense) kernel.Block {
	scaled := rows.Scratch(0)
	kernel.ScaleRows(scaled, m.weights[rows.Lo:rows.Hi], rows.Of(kernel.Of(x)))
	return scaled
}
