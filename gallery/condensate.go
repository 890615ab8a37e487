package gallery

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/sparsemat"
)

const (
	// trapWidth is the side of the cube that holds the condensate, in oscillator lengths.
	trapWidth = 12
	// The search for the ground state ends when no entry changes by more than the
	// fraction groundTolerance, which is some hundred rounding errors, or after groundSteps.
	groundTolerance = 1e-13
	groundSteps     = 3000
)

// condensate returns one matrix of the Bogoliubov LREVP of a Bose-Einstein
// condensate in a harmonic trap, with the interaction strength g. With the
// one-particle Hamiltonian H, the ground state ψ and its chemical potential μ,
//
//	K = H + gψ² - μ,  M = K + 2gψ².
//
// K is formed as H - diag(Hψ/ψ), so that Kψ = 0 to rounding however well ψ has
// converged. By Kohn's theorem the trap's frequencies are roots, whatever g is.
func condensate(which role, side int, g float64) (*sparsemat.CSR, error) {
	if g <= 0 {
		return nil, fmt.Errorf("%w: the interaction strength must be above 0, not %g", ErrInvalid, g)
	}
	extents, offsets := point{side, side, side}, star(2)
	if err := checkStencil(extents, 2*len(offsets), 5*8); err != nil { // H, the result, and their vectors
		return nil, err
	}
	spacing := trapWidth / float64(side+1)
	entry := trapped(spacing)
	h, err := stencil(extents, offsets, entry)
	if err != nil {
		return nil, err
	}
	g /= spacing * spacing * spacing // for ψ of Euclidean norm 1
	psi, hPsi, err := groundState(h, g)
	if err != nil {
		return nil, err
	}
	k, err := stencil(extents, offsets, func(p, offset point) float64 {
		value := entry(p, offset)
		if offset == (point{}) {
			i := p.index(extents)
			value -= hPsi[i] / psi[i]
			if which == matrixM {
				value += 2 * g * psi[i] * psi[i]
			}
		}
		return value
	})
	if err != nil {
		return nil, fmt.Errorf("%w: no ground state was found at this interaction strength: %w", ErrInvalid, err)
	}
	return k, nil
}

// trapped returns the entries of H = -Δ/2 + Σ(ω·x)²/2, by differences of fourth order.
func trapped(spacing float64) func(p, offset point) float64 {
	frequencies := [3]float64{1, 1.2, 1.5}
	unit := 1 / (24 * spacing * spacing)
	kinetic := [3]float64{3 * 30 * unit, -16 * unit, unit} // by the offset's length
	return func(p, offset point) float64 {
		_, length := offset.along()
		value := kinetic[length]
		if length == 0 {
			for axis, omega := range frequencies {
				x := float64(p[axis]+1)*spacing - trapWidth/2
				value += omega * omega * x * x / 2
			}
		}
		return value
	}
}

// groundState returns Hψ and the ψ of norm 1 that solves the Gross-Pitaevskii
// equation (H + gψ²)ψ = μψ with the least energy. It takes damped Jacobi steps
// from a broad Gaussian.
func groundState(h *sparsemat.CSR, g float64) (psi, hPsi []float64, err error) {
	// The absolute row sums of H are below 2.14 times its diagonal, so the divisor
	// damping·diag(H) + 3gψ² bounds the Jacobian H + 3gψ² - μ from above.
	const damping = 2.5
	diagonal := h.Diagonal()
	n, lowest := len(diagonal), floats.Min(diagonal)
	psi, hPsi = make([]float64, n), make([]float64, n)
	for i, d := range diagonal {
		psi[i] = math.Exp((lowest - d) / 8)
	}
	src, dst := mat.NewDense(n, 1, psi), mat.NewDense(n, 1, hPsi)
	for step, settled := 0, false; ; step++ {
		floats.Scale(1/math.Sqrt(floats.Dot(psi, psi)), psi)
		if err := h.Apply(dst, src); err != nil || settled || step == groundSteps {
			return psi, hPsi, err
		}
		var mu float64
		for i, x := range psi {
			mu += x * (hPsi[i] + g*x*x*x)
		}
		settled = true
		for i, x := range psi {
			interaction := g * x * x
			change := (hPsi[i] + (interaction-mu)*x) / (damping*diagonal[i] + 3*interaction)
			psi[i] -= change
			settled = settled && math.Abs(change) <= groundTolerance*math.Abs(x)
		}
	}
}
