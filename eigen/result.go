package eigen

import (
	"math"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/rgd"
)

// HartreeInEV is one hartree in electronvolts (CODATA 2018).
const HartreeInEV = 27.211386245988

// Result is the last iterate of a solve, converged or not.
type Result struct {
	// Status says why the solve ended.
	Status rgd.Status
	// Values holds the eigenvalues. Those of the LREVP ascend. A pencil's are
	// those of positive type ascending, then those of negative type descending.
	Values []float64
	// Vectors holds the eigenvectors as columns, with XᵀAX = J. Those of the
	// LREVP are [u; v], with 2uᵀv = 1; a zero mode is [u; 0] or [0; v], of norm 1.
	// It is nil if no root lies below Options.Below.
	Vectors *mat.Dense
	// Residuals holds each root's ‖Mx - λAx‖/(|λ|·‖Ax‖), where for the LREVP M is
	// diag(K, M) and A is [[0, I], [I, 0]]. A zero mode has ‖Mx‖/(‖M‖·‖x‖) instead.
	// The rows of Lagrange multipliers are left out: C·x = 0 holds to rounding.
	Residuals []float64
	// Converged says of each root whether it has met the stop test, or is as
	// good as rounding allows.
	Converged []bool
	// AtLimit says of each root that it is only the latter.
	AtLimit []bool
	// ZeroMode says of each root whether it is a null vector of the LREVP's K or M,
	// or of a pencil's M. Its value is then exactly 0. For a pencil it is nil unless
	// some root is one, and such a root's vector has xᵀAx = ±1 like the others.
	ZeroMode []bool
	// OscillatorStrengths holds, if Options.Dipole was given, each root's closed-shell singlet
	// strength (4/3)·λ·‖dipoleᵀ(X + Y)‖², or half of that with Options.SpinOrbitals. Within a
	// multiple root only their sum is fixed.
	OscillatorStrengths []float64
	// Risk bounds the chance that a root or an instability has been missed. After a success
	// it is at most Options.Risk, and it is 1 if nothing was tested.
	Risk float64
	// Notes holds remarks for the user, such as that k cuts through a multiple root.
	Notes []string

	// Objective is tr(XᵀMX): the sum of the values, those of negative type negated.
	Objective float64
	// Feasibility is ‖XᵀAX - J‖ in the Frobenius norm, without the LREVP's zero modes.
	Feasibility float64
	// Shift is the shift at which a pencil was found definite.
	Shift float64

	// Method is the direction rule.
	Method Method
	// Preconditioner names what stood in for the inverse of the metric: a
	// precond.Kind, two joined as in "amg+jacobi", "gaps", "model" or "user".
	Preconditioner string
	// Iterations counts the steps.
	Iterations int
	// Products counts, by operator name, every column multiplied, PCG and all
	// checks included.
	Products map[string]int
	// Calls counts, by operator name, how often it was called with a block.
	Calls map[string]int
	// ModelProducts counts the model's columns, which Products and Calls leave out. It is nil without one.
	ModelProducts map[string]int
	// Reductions counts the sums over all rows: with ranks, the all-reduces.
	Reductions int
	// Setup is the time spent on checks and preconditioners, and Solve the rest.
	Setup, Solve time.Duration

	// pencil says that the vectors are not [u; v].
	pencil bool
}

// Amplitudes returns the excitation and de-excitation amplitudes of an LREVP's
// roots as columns: X + Y is v and X - Y is u, scaled to XᵀX - YᵀY = 1. For any
// other problem, or without roots, it returns nil.
func (r *Result) Amplitudes() (x, y *mat.Dense) {
	if r.pencil || len(r.ZeroMode) == 0 {
		return nil, nil
	}
	u, v := halves(kernel.Of(r.Vectors))
	xb, yb := kernel.New(u.Rows, u.Cols), kernel.New(u.Rows, u.Cols)
	kernel.Axpby(xb, math.Sqrt2/2, v, math.Sqrt2/2, u)
	kernel.Axpby(yb, math.Sqrt2/2, v, -math.Sqrt2/2, u)
	return kernel.Dense(xb), kernel.Dense(yb)
}

func halves(x kernel.Block) (u, v kernel.Block) {
	return kernel.Rows(x, 0, x.Rows/2), kernel.Rows(x, x.Rows/2, x.Rows)
}
