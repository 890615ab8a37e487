package driver

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/eigen/internal/problem"
	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/stored"
	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/precond"
	"github.com/istiefel/istiefel/rgd"
)

// A null vector that M and A share makes every M - shift·A singular, and can be added to any
// eigenvector. A spring on the unknown where it is largest turns it into an infinite root. The other
// roots stay as they are: nothing balances the spring's force, so their vectors are 0 there.

const (
	// sharedCurvature is the relative curvature up to which a direction may be a shared null
	// vector. Entries that were written with 14 digits leave about a tenth of it.
	sharedCurvature = 1e-12
	// Along a vector whose relative curvature in A is below nearlyMassless, half of those digits cancel.
	nearlyMassless = 1e-6
	// An inverse iteration at the share sharedShift of the diagonal draws null vectors out of random
	// ones. sharedSolves of them leave less than sharedCurvature of a mode a hundred times stiffer.
	sharedShift, sharedSolves = 1e-10, 4
	// mostAtOnce bounds the null vectors that one inverse iteration looks for, and so its memory.
	mostAtOnce = 128
	// A spring that bears more than heldForce of a root's λ·A·x has changed the problem.
	heldForce = 1e-3
)

// spring adds stiffness to one diagonal entry of M, in a row counted over all ranks.
type spring struct {
	row       int
	stiffness float64
}

// curvatureOf returns op's relative curvature along x, and the terms that it is relative to.
func (f *pencil) curvatureOf(op *problem.Operator, x kernel.Block) (curvature, size float64, err error) {
	sizes, err := f.sizesOf(op)
	if err != nil {
		return 0, 0, err
	}
	image, err := problem.Times(op, x)
	if err != nil {
		return 0, 0, err
	}
	forms, errForms := f.posed.Dots(x, image)
	terms, errTerms := f.posed.WeightedSquares(sizes, x)
	// An indefinite matrix has vectors with xᵀAx = 0 that are far from null.
	squares, errSquares := f.posed.WeightedSquares(problem.Reciprocals(sizes), image)
	if err := errors.Join(errForms, errTerms, errSquares); err != nil {
		return 0, 0, err
	}
	return max(math.Abs(forms[0]), squares[0]) / terms[0], terms[0], nil
}

// isShared reports whether x is a null vector of both M and A. For A it need only be nearly one, if the
// rounding of M can then move x's root past the least Rayleigh quotient of a single unknown.
func (f *pencil) isShared(x kernel.Block) (bool, error) {
	a, termsA, err := f.curvatureOf(f.a, x)
	if err != nil || !(a < nearlyMassless) {
		return false, err
	}
	m, termsM, err := f.curvatureOf(f.m, x)
	if err != nil || !(m < sharedCurvature) || a < sharedCurvature {
		return err == nil && m < sharedCurvature, err
	}
	sizesM, errM := f.sizesOf(f.m)
	sizesA, errA := f.sizesOf(f.a)
	if err := errors.Join(errM, errA); err != nil {
		return false, err
	}
	_, softest, err := problem.LargestRow(f.Team, floats.DivTo(make([]float64, f.Rows), sizesA, sizesM))
	return err == nil && sharedCurvature*termsM*softest > a*termsA, err
}

// hold gives the shared null vector x a spring, and as many more as there are already, if it finds them.
func (f *pencil) hold(x kernel.Block) error {
	count := min(len(f.springs), mostAtOnce)
	if f.Complex {
		count = 0 // the elimination below knows nothing of twins
	}
	if _, err := f.addSpring(x); err != nil {
		return err
	}
	if err := f.stiffen(); err != nil || count == 0 || !f.m.Stored || !f.a.Stored {
		return err
	}
	y, err := f.drawNullVectors(count)
	for j := 0; j < y.Cols && err == nil; j++ {
		column := problem.Picked(y, []int{j})
		var shared bool
		if shared, err = f.isShared(column); !shared {
			break
		}
		var row int
		if row, err = f.addSpring(column); err == nil { // Gaussian elimination makes the later ones 0 there
			later := kernel.Cols(y, j+1, y.Cols)
			kernel.Mul(later, -1/column.Data[row], column, kernel.Clone(kernel.Rows(later, row, row+1)), 1)
		}
	}
	return errors.Join(err, f.stiffen())
}

// addSpring puts one where x has its largest term, and returns that row.
func (f *pencil) addSpring(x kernel.Block) (int, error) {
	sizes, err := f.sizesOf(f.givenM)
	if err != nil {
		return 0, err
	}
	terms := make([]float64, f.Rows)
	for i, size := range sizes {
		terms[i] = size * x.Data[i] * x.Data[i]
	}
	row, _, err := problem.LargestRow(f.Team, terms)
	for part := range f.copies() { // a complex unknown has two
		s := spring{row: row - row%f.copies() + part}
		if i := row - f.Team.Offset; i >= 0 && i < f.Rows {
			s.stiffness = sizes[i]
		}
		f.springs = append(f.springs, s)
	}
	return row, err
}

// stiffen makes M the user's with the springs.
func (f *pencil) stiffen() (err error) {
	given, springs, added := f.givenM, slices.Clone(f.springs), make([]float64, f.Rows)
	springs = slices.DeleteFunc(springs, func(s spring) bool { return s.stiffness == 0 })
	for i := range springs {
		springs[i].row -= f.Team.Offset
		added[springs[i].row] += springs[i].stiffness
	}
	m := *given
	m.LinearOperator = linop.NewFunc(f.Rows, func(dst, src *mat.Dense) error {
		err := given.Apply(dst, src)
		for _, s := range springs {
			row := kernel.Rows(kernel.Of(dst), s.row, s.row+1)
			kernel.Axpby(row, 1, row, s.stiffness, kernel.Rows(kernel.Of(src), s.row, s.row+1))
		}
		return err
	})
	if m.Stored {
		m.Source, err = stored.Combine(given.Source, 1, linop.NewDiagonal(added))
	}
	f.m, f.posed.metric = &m, nil
	return err
}

// drawNullVectors returns random vectors after inverse iteration with M plus a multiple of A of M's
// size. It returns none unless that is semidefinite, as it is for a stiffness and a mass.
func (f *pencil) drawNullVectors(count int) (kernel.Block, error) {
	if f.m.Diagonal == nil || f.a.Diagonal == nil {
		return kernel.Block{}, nil
	}
	sum, err := stored.Combine(f.m.Source, slices.Max(f.m.Diagonal)/slices.Max(f.a.Diagonal), f.a.Source)
	if err != nil {
		return kernel.Block{}, nil //nolint:nilerr // the sum overflows, and they are found one by one
	}
	factor, err := precond.New(f.Team.Context(), sum, precond.Options{Kind: precond.Cholesky, Shift: sharedShift, Memory: f.Precond.Memory})
	if err != nil {
		return kernel.Block{}, nil //nolint:nilerr // so they are without a factor
	}
	y, rhs := kernel.New(f.Rows, count), kernel.New(f.Rows, count)
	kernel.Random(y, f.Seed, 0, len(f.springs))
	for range sharedSolves {
		kernel.ScaleRows(rhs, f.m.Diagonal, y)
		kernel.Axpby(rhs, sharedShift, rhs, 0, rhs)
		if err := factor.Apply(kernel.Dense(y), kernel.Dense(rhs)); err != nil {
			return y, err
		}
	}
	return y, nil
}

// releaseSprings gives an answer the residuals of the user's M, and a note. A null vector that is
// exact only to the entries' digits leaves a force on its spring, which is then the rounding limit.
func (f *pencil) releaseSprings(a *Answer) error {
	if len(f.springs) == 0 {
		return nil
	}
	forces, images := make([]float64, len(a.Values)), make([]float64, len(a.Values))
	ax, err := problem.Times(f.a, a.Vectors)
	if err != nil {
		return err
	}
	kernel.ColDots(images, ax, ax)
	var rows []int
	for _, s := range f.springs {
		if rows = append(rows, s.row/f.copies()+1); s.stiffness != 0 {
			for j, entry := range kernel.Row(a.Vectors, s.row-f.Team.Offset) {
				forces[j] += s.stiffness * entry * s.stiffness * entry
			}
		}
	}
	if err := f.Team.SumAll(forces, images); err != nil {
		return err
	}
	for j, value := range a.Values {
		if a.ZeroMode[j] {
			continue
		}
		force := problem.Ratio(math.Sqrt(forces[j]), math.Abs(value)*math.Sqrt(images[j]))
		a.Residuals[j] = math.Hypot(a.Residuals[j], force)
		a.AtLimit[j] = a.AtLimit[j] || f.GradientRatio == 0 && a.Residuals[j] > f.Tolerance || f.Absolute > 0 && math.Sqrt(forces[j]) > f.Absolute
		if force > heldForce && a.Stop == nil {
			a.Stop = &rgd.StopError{Status: rgd.Stalled, Hint: "M and A nearly share a null vector, and rounding hides its part in the roots"}
		}
		a.Converged[j] = a.Converged[j] && force <= heldForce
	}
	rows = slices.Compact(slices.Sorted(slices.Values(rows)))
	const listed = 8
	f.note("M and A share %d null %s, as far as the solve has met them; the roots are those of the rest, with these rows held at 0: %s",
		len(rows), plural(len(rows), "vector"), list(rows, listed))
	return nil
}
