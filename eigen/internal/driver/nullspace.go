package driver

import (
	"math"
	"slices"

	"github.com/istiefel/istiefel/eigen/internal/problem"
	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/small"
	"github.com/istiefel/istiefel/rgd"
)

// A null vector u of K is a root 0 that lies off the manifold. Its partner is a null vector v of M
// with uᵀE·v ≠ 0 if there is one, as in a ferromagnet, and the two then make one root. Otherwise
// it is the Jordan vector v = M⁺Eᵀu. The other roots are A-orthogonal to both, so with all such
// pairs as constraints the problem is definite again. The same holds for M.

// A partner's errors show in all other roots, so PCG takes it to rounding, in as many
// steps as that can take without a preconditioner.
const partnerTolerance, partnerSteps = 1e-14, 500_000

// nullSpace holds the null vectors known so far.
type nullSpace struct {
	// vectors holds each side's, of norm 1.
	vectors [2]kernel.Block
	// modes lists those that have each added a root 0.
	modes []zeroMode
	// hidden counts the leading modes that came as constraints, and are no result.
	hidden int
}

// zeroMode names a null vector, and has its ‖Hx‖/‖H‖.
type zeroMode struct {
	side, column int
	residual     float64
}

func (z *nullSpace) reported() []zeroMode { return z.modes[z.hidden:] }

func (z *nullSpace) count() int { return z.vectors[0].Cols + z.vectors[1].Cols }

// addNullVectors records those of side s.
func (f *response) addNullVectors(s int, found kernel.Block) error {
	vectors, residuals, err := nullResiduals(f.posed.Problem, f.Operators[s], found)
	if err != nil {
		return err
	}
	z, first := &f.zero, f.zero.vectors[s].Cols
	z.vectors[s] = problem.Beside(z.vectors[s], vectors)
	_, overlaps, err := f.overlaps()
	if err != nil {
		return err
	}
	if s == 1 {
		overlaps = kernel.Transpose(overlaps)
	}
	for j, residual := range residuals {
		known := kernel.Rows(overlaps, 0, first+j+1)
		pairs, _, err := f.pair(known)
		if err != nil {
			return err
		}
		if known.Rows+known.Cols-pairs > len(z.modes) {
			z.modes = append(z.modes, zeroMode{s, first + j, residual})
		}
	}
	return nil
}

// overlaps returns bases of the two null spaces, whose leading columns span the leading vectors,
// and the cosines between the first and the second's image under E.
func (f *response) overlaps() (bases [2]kernel.Block, cosines kernel.Block, err error) {
	bases = f.zero.vectors
	if bases[0].Cols == 0 || bases[1].Cols == 0 {
		return bases, kernel.New(bases[0].Cols, bases[1].Cols), nil
	}
	for s := range bases {
		if bases[s], err = f.posed.Orthonormalized(bases[s]); err != nil {
			return bases, cosines, err
		}
	}
	images, err := problem.Times(f.Couplings[1], bases[1])
	if err != nil {
		return bases, cosines, err
	}
	cosines = small.MulT(bases[0], images)
	size := []float64{kernel.Dot(images, images) / float64(images.Cols)}
	err = f.Team.SumAll(cosines.Data, size)
	kernel.Axpby(cosines, 1/math.Sqrt(size[0]), cosines, 0, cosines)
	return bases, cosines, err
}

// pair returns the number of null vectors that are each other's partners, and for each side the
// combinations that put those first. A cosine c leaves a root whose square has the relative size c²,
// so one below the root of the zero tolerance counts as 0.
func (f *response) pair(cosines kernel.Block) (pairs int, combinations [2]kernel.Block, err error) {
	combinations = [2]kernel.Block{small.Identity(cosines.Rows), small.Identity(cosines.Cols)}
	count := min(cosines.Rows, cosines.Cols)
	if count == 0 {
		return 0, combinations, nil
	}
	sigma, u, v, err := small.TopSVD(cosines, count, count)
	if err != nil {
		return 0, combinations, problem.ErrOverflow
	}
	for pairs < count && sigma[pairs]*sigma[pairs] > max(f.ZeroTolerance, problem.RoundingCurvature) {
		pairs++
	}
	return pairs, [2]kernel.Block{completed(kernel.Cols(u, 0, pairs)), completed(kernel.Cols(v, 0, pairs))}, nil
}

// completed returns an orthogonal matrix that begins with the orthonormal columns q.
func completed(q kernel.Block) kernel.Block {
	rows := problem.Padded(kernel.Transpose(q), q.Rows, q.Rows)
	for count := q.Cols; count < q.Rows; count++ {
		// The unit vector of which the rows so far hold least.
		held := make([]float64, q.Rows)
		kernel.ColDots(held, rows, rows)
		v := kernel.Row(rows, count)
		v[slices.Index(held, slices.Min(held))] = 1
		small.Orthonormalize(v, kernel.Rows(rows, 0, count))
	}
	return kernel.Transpose(rows)
}

// withPartners returns each side's null vectors and partners of the other's, column by column in pairs.
func (f *response) withPartners() (removed [2]kernel.Block, err error) {
	bases, cosines, err := f.overlaps()
	if err != nil {
		return removed, err
	}
	pairs, combinations, err := f.pair(cosines)
	if err != nil {
		return removed, err
	}
	for s, basis := range bases {
		if removed[s] = kernel.New(f.Rows, 0); pairs > 0 {
			bases[s] = small.Mul(basis, combinations[s])
			removed[s] = kernel.Cols(bases[s], 0, pairs)
		}
	}
	for s, basis := range bases {
		if basis.Cols == pairs {
			continue
		}
		single := kernel.Cols(basis, pairs, basis.Cols)
		partners, err := f.partners(s, single)
		if err != nil {
			return removed, err
		}
		removed[s], removed[1-s] = problem.Beside(removed[s], single), problem.Beside(removed[1-s], partners)
	}
	return removed, nil
}

// partners returns the Jordan vectors of side s's null vectors, of norm 1. If the other side has
// a null vector that is not yet known, PCG may run off along it, and the error is a *problem.Flat.
func (f *response) partners(s int, vectors kernel.Block) (kernel.Block, error) {
	partners := kernel.New(f.Rows, vectors.Cols)
	rhs, err := problem.Times(f.Couplings[s], vectors)
	if err != nil {
		return partners, err
	}
	var nulls *problem.Constraint
	if known := f.zero.vectors[1-s]; known.Cols > 0 {
		if nulls, err = f.newConstraint(known, known); err != nil {
			return partners, err
		}
	}
	solved, err := f.posed.metric.Solve(1-s, partners, rhs, nulls, partnerTolerance, partnerSteps)
	if err == nil {
		err = f.posed.Examine(1-s, f.Operators[1-s], partners, f.ZeroTolerance)
	}
	switch {
	case err != nil:
		return partners, err
	case !solved:
		return partners, &rgd.StopError{Status: rgd.Stalled, Hint: "PCG did not find the zero modes' partners; try a stronger preconditioner"}
	}
	return f.posed.Normalized(partners)
}
