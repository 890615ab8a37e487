package eigen

import (
	"github.com/istiefel/istiefel/eigen/internal/driver"
	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/realform"
	"github.com/istiefel/istiefel/internal/small"
)

// strengths returns the roots' oscillator strengths, or nil without dipoles.
func (j *job) strengths(a *driver.Answer) ([]float64, error) {
	if j.opts.Dipole == nil {
		return nil, nil
	}
	dipole, factor := kernel.Of(j.opts.Dipole), 2.0/3
	if !j.opts.SpinOrbitals {
		factor *= 2 // each row stands for both spins
	}
	u, v := a.Vectors, a.Vectors
	if j.sides == 2 {
		u, v = halves(a.Vectors)
		factor *= 2 // X + Y is √2·v
	}
	// A complex moment dᴴX + dᵀY has the real part of dᴴ(X + Ȳ), and the imaginary part of dᴴ(X - Ȳ).
	moments := kernel.New(j.copies*dipole.Cols, len(a.Values))
	kernel.Copy(kernel.Rows(moments, 0, dipole.Cols), small.MulT(dipole, v))
	if j.copies == 2 {
		turned := kernel.New(dipole.Rows, dipole.Cols)
		realform.TimesI(turned, dipole)
		kernel.Copy(kernel.Rows(moments, dipole.Cols, moments.Rows), small.MulT(turned, u))
	}
	err := j.team.Sum(moments.Data)
	strengths := make([]float64, len(a.Values))
	kernel.ColDots(strengths, moments, moments)
	for i, value := range a.Values {
		strengths[i] *= factor * value
	}
	return strengths, err
}
