package reduction

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/linop"
)

// Restrict returns the rows of x that are free unknowns. For x = Z·y that is y.
func (r *Reduction) Restrict(x kernel.Block) kernel.Block {
	y := kernel.New(len(r.free), x.Cols)
	for s, i := range r.free {
		copy(kernel.Row(y, s), kernel.Row(x, i))
	}
	return y
}

// Expand returns Z·y, whose multipliers and dropped rows are 0.
func (r *Reduction) Expand(y kernel.Block) (kernel.Block, error) {
	n, _ := r.z.Dims()
	x := kernel.New(n, y.Cols)
	return x, r.z.Apply(kernel.Dense(x), kernel.Dense(y))
}

// Gather returns Zᵀ·f, the reduced form of the forces f.
func (r *Reduction) Gather(f kernel.Block) (kernel.Block, error) {
	g := kernel.New(len(r.free), f.Cols)
	return g, r.z.ApplyTranspose(kernel.Dense(g), kernel.Dense(f))
}

// Norm returns the bound √(‖Z‖₁·‖Z‖∞) on ‖Z‖₂, which is at least 1.
func (r *Reduction) Norm() float64 {
	n, size := r.z.Dims()
	rows, columns := make([]float64, n), make([]float64, size)
	r.z.DoNonZero(func(i, j int, v float64) { rows[i], columns[j] = rows[i]+math.Abs(v), columns[j]+math.Abs(v) })
	return max(1, math.Sqrt(floats.Norm(rows, math.Inf(1)))*math.Sqrt(floats.Norm(columns, math.Inf(1))))
}

// SetMultipliers writes into x, a result of Expand, the μ for which Cᵀμ equals the forces
// (λA - M)·x in the pivots' rows. What is then left in the free rows is the reduced residual.
// A redundant constraint gets the multiplier 0. It overwrites the forces.
func (r *Reduction) SetMultipliers(x, forces kernel.Block) {
	for _, c := range r.pivots { // Uᵀν = forces
		nu := kernel.Row(x, c.row)
		floats.ScaleTo(nu, 1/c.pivot.value, kernel.Row(forces, int(c.pivot.column)))
		for _, t := range c.terms {
			floats.AddScaled(kernel.Row(forces, int(t.column)), -t.value, nu)
		}
	}
	for _, c := range slices.Backward(r.pivots) { // Lᵀμ = ν
		mu := kernel.Row(x, c.row)
		for _, s := range c.steps {
			floats.AddScaled(kernel.Row(x, s.by.row), -s.factor, mu)
		}
		for j, v := range mu {
			mu[j] = math.Ldexp(v, -c.exponent)
		}
	}
}

// Preconditioner returns the principal part of p on the free unknowns. It is definite if p is.
// If p is the inverse of M - shift·A, it is the inverse of the reduced matrix, since the
// unknowns' block of p is then Z·(Zᵀ(M - shift·A)Z)⁻¹·Zᵀ.
func (r *Reduction) Preconditioner(p linop.LinearOperator) linop.LinearOperator {
	n, _ := r.z.Dims()
	return linop.NewFunc(len(r.free), func(dst, src *mat.Dense) error {
		from := kernel.Of(src)
		in, out := kernel.New(n, from.Cols), kernel.New(n, from.Cols)
		for s, i := range r.free {
			copy(kernel.Row(in, i), kernel.Row(from, s))
		}
		if err := p.Apply(kernel.Dense(out), kernel.Dense(in)); err != nil {
			return err
		}
		kernel.Copy(kernel.Of(dst), r.Restrict(out))
		return nil
	})
}
