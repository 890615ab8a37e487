package eigen

import (
	"cmp"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/eigen/internal/problem"
	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/precond"
	"github.com/istiefel/istiefel/rgd"
)

// Method names a direction rule.
type Method string

const (
	// Subspace moves to the best point in a basis of past directions: it is a
	// thick-restart block Davidson method. It needs fewer products than the others.
	Subspace Method = "subspace"
	// BB takes gradient steps of Barzilai-Borwein lengths, with a nonmonotone line search.
	// With a GradientRatio it is the paper's Algorithm 1, step for step. Otherwise X has
	// extra columns, and each column a step of its own, as for CG and Newton.
	BB Method = "bb"
	// CG is Riemannian conjugate gradients, the fastest of these three.
	CG Method = "cg"
	// Newton is the truncated Newton method.
	Newton Method = "newton"
)

// Options tunes a solve. The zero value and nil both work.
//
// Blocks of vectors have the layout of Result.Vectors. With a Partition, they,
// Gaps and Dipole hold this rank's rows; a rank without rows may leave them nil.
type Options struct {
	// Method is the direction rule; the default is Subspace.
	Method Method
	// Tolerance, 0 < Tolerance < 1, bounds each root's residual; the default is 1e-8.
	// One above 1e-4 counts as 1e-4.
	Tolerance float64
	// AbsoluteTolerance, if not 0, bounds each root's residual norm ‖Mx - λAx‖ for the vector
	// that the result has, as PySCF and Psi4 state theirs. Tolerance then defaults to 1e-4.
	AbsoluteTolerance float64
	// Risk, 0 < Risk ≤ 1, is the chance, at most, that a root or an instability has been
	// missed; the default is 1e-4. A Risk of 1 skips the completeness test and trusts
	// the start, and so does a GradientRatio.
	Risk float64
	// GradientRatio, if not 0, replaces that test by the paper's: stop when the
	// gradient's norm has fallen by this factor, 0 < GradientRatio < 1. It says
	// little about the residuals.
	GradientRatio float64
	// MaxIterations ≥ 0 bounds the steps; the default is 10000 plus 100 a root. Those
	// that only test converged roots for completeness do not count.
	MaxIterations int
	// MaxProducts, if not 0, ends the solve before a step that would take an
	// operator past this many columns. The start, and columns that a step has to
	// multiply twice, may go beyond it.
	MaxProducts int
	// Block, if not 0, is the most columns in one call of an operator. By default a call
	// of an operator that is not stored takes every root that needs a step.
	Block int
	// Basis, if not 0, is the most columns in the basis, for each of the LREVP's u and v.
	// It must exceed the number of roots by 2, or with both types or Below by 3. The default is
	// worked out from the problem and the memory.
	Basis int
	// Seed selects the start's noise. The same seed gives the same bits.
	Seed uint64

	// Below, if not nil, asks for all roots below this bound; for a pencil, those of positive
	// type. The solver's count of roots is then the most that are returned, or 0 for no limit.
	// The completeness test vouches for their number, which may be 0; a root within the
	// tolerance of the bound may fall on either side. A Callback also sees roots beyond it.
	Below *float64

	// Start holds any number of columns to begin from, such as an earlier
	// result's. They need not be feasible or independent, and a root that they
	// lack is still found, unless Risk is 1.
	Start *mat.Dense
	// Constraints holds eigenvectors, such as an earlier result's, to which the
	// search stays A-orthogonal: it finds the roots that come next. Residuals
	// leave out the part that the constraints' own errors cause; a note gives it.
	Constraints *mat.Dense

	// Precond says which preconditioner to build for stored matrices. Its
	// inverse is refined by PCG, whose products count.
	Precond precond.Options
	// Preconditioner, if not nil, is used in place of that: a symmetric positive
	// definite approximation, up to a factor, of the inverse of K or of a pencil's
	// M - shift·A. It serves the LREVP's M too, unless PreconditionerM is given. It is
	// never taken for the exact inverse, whatever it says of itself.
	Preconditioner, PreconditionerM linop.LinearOperator
	// InnerTolerance, 0 ≤ InnerTolerance < 1, is the factor by which PCG reduces
	// a residual in each step. The default is 0.1 for stored matrices. For other
	// operators it is to spend no products on PCG, and to take the
	// preconditioner, or else the identity, as the inverse of the metric. For Newton
	// it also bounds the tolerance of the Newton equations, whose default is 0.1.
	InnerTolerance float64

	// Gaps holds the n orbital energy differences, or any diagonal that the LREVP's K and M
	// both resemble up to a factor. For a pencil it is a diagonal that M resembles, and for
	// TammDancoff one that A does. It selects the shifted diagonal metric: the matrices are then
	// only multiplied, never factorized.
	Gaps []float64
	// Model, unless empty, holds a cheap approximation of each operand, in its units and in
	// the order of the solver's arguments: K and M for Fused, and A and B for FusedCasida. Its
	// low roots are the start, and its |M - λA| is the metric, which takes some hundred of its
	// products for each root. A poor or indefinite model costs time, never correctness.
	// Without Gaps, its diagonal stands in for them.
	Model []linop.LinearOperator
	// Dipole, for the LREVP and TammDancoff, holds the n transition dipole integrals of
	// each direction as a column. It asks for Result.OscillatorStrengths.
	Dipole *mat.Dense
	// SpinOrbitals says that each row is an excitation between spin orbitals, as in an
	// unrestricted or generalized calculation. By default a row stands for both spins of a
	// closed-shell singlet, which doubles the strengths.
	SpinOrbitals bool
	// Coupling, for the LREVP, is the nonsingular E of the generalized problem
	// K·u = λE·v, M·v = λEᵀ·u. The default is the identity.
	Coupling linop.Transposer
	// ZeroModes, for the LREVP, holds known null vectors: [u; 0] for those of K,
	// or [0; v] for those of M. They save the search for them, and count among
	// the k roots. Inexact ones are refined.
	ZeroModes *mat.Dense
	// ZeroTolerance, 0 ≤ ZeroTolerance ≤ 1e-3, says what counts as a zero mode of
	// the LREVP: |xᵀKx| ≤ ZeroTolerance·xᵀdiag(K)x, or the same for M. Anything
	// more negative is an instability. The default, 2e-14, is rounding; raise it
	// to the accuracy of matrices that come from a self-consistent field. A dense
	// matrix is also allowed a few ε·‖K‖, and ‖K‖/4 stands in for an unknown diagonal.
	// For a pencil it says the same of M, where a negative curvature is no error.
	ZeroTolerance float64

	// Shift, for a pencil or TammDancoff, makes M - Shift·A positive definite. By default 0 is
	// tried, and then such a shift is searched for.
	Shift *float64

	// Partition spreads the rows over ranks. For the LREVP it describes the n
	// rows of K, and a rank's vectors are its rows of u above its rows of v.
	// Operators are then only multiplied, whatever their type.
	Partition linop.Partition
	// Callback, if not nil, sees each iterate. To stop from it, cancel the context. It
	// changes no iterate, but with stored matrices and more than 8 roots it costs the
	// products that measure them all.
	Callback func(rgd.Progress)
}

// withDefaults returns the options for k roots, checked and with zeros filled in.
func withDefaults(given *Options, k int) (Options, error) {
	var o Options
	if given != nil {
		o = *given
	}
	fraction := func(v float64) bool { return v >= 0 && v < 1 }
	for _, c := range []struct {
		ok   bool
		text string
	}{
		{fraction(o.Tolerance), fmt.Sprintf("the tolerance must lie between 0 and 1, not %g", o.Tolerance)},
		{o.AbsoluteTolerance >= 0 && !math.IsInf(o.AbsoluteTolerance, 1), fmt.Sprintf("the absolute tolerance must be positive and finite, not %g", o.AbsoluteTolerance)},
		{o.AbsoluteTolerance == 0 || o.GradientRatio == 0, "a gradient ratio replaces the test on residuals: give it or an absolute tolerance"},
		{fraction(o.GradientRatio), fmt.Sprintf("the gradient ratio must lie between 0 and 1, not %g", o.GradientRatio)},
		{fraction(o.InnerTolerance), fmt.Sprintf("the inner tolerance must lie between 0 and 1, not %g", o.InnerTolerance)},
		{o.ZeroTolerance >= 0 && o.ZeroTolerance <= 1e-3, fmt.Sprintf("the zero tolerance must lie between 0 and 1e-3, not %g", o.ZeroTolerance)},
		{o.Risk >= 0 && o.Risk <= 1, fmt.Sprintf("the risk must lie between 0 and 1, not %g", o.Risk)},
		{o.Block >= 0, "the limit on a block is negative"},
		{o.Basis >= 0, "the limit on the basis is negative"},
		{o.MaxIterations >= 0, "the limit on iterations is negative"},
		{o.MaxProducts >= 0, "the limit on products is negative"},
		{o.Shift == nil || !math.IsNaN(*o.Shift-*o.Shift), "the shift is not finite"},
		{o.Below == nil || !math.IsNaN(*o.Below-*o.Below), "the bound on the roots is not finite"},
		{o.Below == nil || o.GradientRatio == 0, "a gradient ratio cannot tell which roots lie below a bound: give a tolerance"},
		{o.PreconditionerM == nil || o.Preconditioner != nil, "PreconditionerM is given without Preconditioner"},
		{o.Gaps == nil || o.Preconditioner == nil, "gaps and a preconditioner each define the metric: give one"},
		{len(o.Model) == 0 || o.Preconditioner == nil && cmp.Or(o.Precond.Kind, precond.Auto) == precond.Auto,
			"a model and a preconditioner each define the metric: give one"},
		{o.Gaps == nil && o.Preconditioner == nil || cmp.Or(o.Precond.Kind, precond.Auto) == precond.Auto,
			fmt.Sprintf("the preconditioner %q cannot be combined with gaps or with a preconditioner of your own", o.Precond.Kind)},
	} {
		if !c.ok {
			return o, fmt.Errorf("%w: %s", ErrOption, c.text)
		}
	}
	switch o.Method = cmp.Or(o.Method, Subspace); o.Method {
	case Subspace, BB, CG, Newton:
	default:
		return o, fmt.Errorf("%w: unknown method %q; choose subspace, bb, cg or newton", ErrOption, o.Method)
	}
	if o.AbsoluteTolerance > 0 {
		o.Tolerance = cmp.Or(o.Tolerance, loosestTolerance)
	}
	o.Tolerance, o.Risk = min(cmp.Or(o.Tolerance, defaultTolerance), loosestTolerance), cmp.Or(o.Risk, defaultRisk)
	o.ZeroTolerance = cmp.Or(o.ZeroTolerance, problem.RoundingCurvature)
	o.MaxIterations = cmp.Or(o.MaxIterations, 10000+100*min(max(k, 0), 1<<20))
	return o, nil
}

const (
	defaultTolerance, defaultRisk = 1e-8, 1e-4
	// loosestTolerance keeps a mixture of neighbouring roots' vectors from passing for one of them.
	loosestTolerance = 1e-4
)
