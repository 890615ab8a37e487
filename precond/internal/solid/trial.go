package solid

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/precond/internal/triangular"
)

const (
	// trialReduction is the factor by which a trial lowers the error's energy norm. The many slow
	// modes of stiff inclusions or stretched elements show by then. The few of a slender or free
	// body, which cost an eigensolver little, mostly do not.
	trialReduction = 1e-5
	// Whatever the body, the first quickSteps remove the rough part of the error. On a
	// well-shaped mesh of a compressible material the rest takes usualSteps.
	quickSteps, usualSteps = 2, 5
)

// Slowness estimates how many times longer a search with the cycle takes on a than on a well-shaped
// mesh of a compressible material, from the steps of conjugate gradients on an error of noise.
// It is at least 1, and +Inf if it would pass limit, if a is not definite or if ctx ends.
func Slowness(ctx context.Context, a *kernel.CSR, cycle *triangular.Operator, limit float64) float64 {
	vector := func() kernel.Block { return kernel.New(a.Rows, 1) }
	r, z, d, q := vector(), vector(), vector(), vector()
	kernel.Random(d, 1, 0, 0)
	floats.Mul(d.Data, triangular.InverseRoots(triangular.Diagonal(a)))
	kernel.SpMM(r, a, d)
	goal, previous := 0.0, math.Inf(1)
	for step := 0; ctx.Err() == nil; step++ {
		_ = cycle.Apply(kernel.Dense(z), kernel.Dense(r)) // it refuses only wrong shapes
		energy, slowness := floats.Dot(r.Data, z.Data), max(1, float64(step-quickSteps)/usualSteps)
		if step == 0 {
			goal = trialReduction * trialReduction * energy
		}
		if energy <= goal {
			return slowness
		}
		floats.AddScaledTo(d.Data, z.Data, energy/previous, d.Data)
		kernel.SpMM(q, a, d)
		curvature := floats.Dot(d.Data, q.Data)
		if !(curvature > 0) || slowness > limit {
			break
		}
		floats.AddScaled(r.Data, -energy/curvature, q.Data)
		previous = energy
	}
	return math.Inf(1)
}
