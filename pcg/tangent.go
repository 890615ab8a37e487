package pcg

import (
	"errors"
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/pass"
	"github.com/istiefel/istiefel/internal/tangent"
	"github.com/istiefel/istiefel/linop"
)

var errNotBegun = errors.New("the tangent solver needs a successful Begin first")

// Tangent minimizes ½⟨Z, op·Z⟩ - ⟨R, Z⟩ over the Z with sym((AX)ᵀZ) = 0. For a
// metric op and a Euclidean gradient R, that gives the Riemannian gradient; for
// a Hessian op, minus the Newton step. The projection is part of the
// preconditioner, so however early it stops, Z is tangent and ⟨R, Z⟩ > 0.
//
// The zero value works. It keeps its work blocks from one point to the next.
type Tangent struct {
	solver tangent.Solver
	blocks pass.Pool
	site   tangent.Site
	begun  bool
}

// TangentStats describes a solve on a tangent space.
type TangentStats struct {
	Stats
	// Slope is ⟨R, Z⟩, and Decrease is ⟨R, Z⟩ - ½⟨Z, op·Z⟩.
	Slope, Decrease float64
	// Length is the norm of Z in the inverse of the preconditioner.
	Length float64
	// Boundary reports that the radius ended the solve.
	Boundary bool
}

// Begin sets the tangent space by A·X, the preconditioner T (nil is the
// identity) and the right-hand side. It takes the normal part AX·U out of r,
// adds the symmetric k x k matrix U to multiplier, and returns what is left of
// sqrt⟨r, T·r⟩. Neither ax nor r may change while they are being solved with.
//
// To avoid cancellation, pass r = ∇f - AX·U with the U of the last point.
func (t *Tangent) Begin(r, multiplier, ax *mat.Dense, preconditioner linop.LinearOperator, sum linop.Reducer) (norm float64, err error) {
	t.begun = false
	if err := checkPointer("preconditioner", preconditioner); err != nil {
		return 0, err
	}
	if err := checkShapes(r, ax, preconditioner); err != nil {
		return 0, err
	}
	if k := kernel.Of(ax).Cols; multiplier == nil || k == 0 || kernel.Of(multiplier).Rows != k || kernel.Of(multiplier).Cols != k {
		return 0, fmt.Errorf("%w: the multiplier must be %d x %[2]d, and not empty", linop.ErrShape, k)
	}
	t.site = tangent.Site{AX: kernel.Of(ax), Residual: kernel.Of(r), Multiplier: kernel.Of(multiplier), Preconditioner: preconditioner, Sum: sum}
	norm, err = t.solver.Begin(&t.blocks, t.site)
	t.begun = err == nil
	return norm, err
}

// Normals returns W = T·AX, not a copy. The normal space in the inverse of the
// preconditioner consists of the W·U with U symmetric.
func (t *Tangent) Normals() *mat.Dense { return kernel.Dense(t.solver.Normals()) }

// Project makes y tangent, by the change that is least in the inverse of the
// preconditioner. That also transports a vector from a nearby tangent space.
func (t *Tangent) Project(y *mat.Dense) error {
	if err := t.check(y); err != nil {
		return err
	}
	projection, err := t.solver.Projection(kernel.Of(y))
	if err == nil {
		pass.Run(t.site.AX.Rows, t.site.AX.Cols, projection)
	}
	return err
}

func (t *Tangent) check(y *mat.Dense, ops ...linop.LinearOperator) error {
	if !t.begun {
		return errNotBegun
	}
	return checkShapes(y, kernel.Dense(t.site.AX), ops...)
}

// Solve overwrites dst with Z, for the right-hand side of Begin. A nil op stands
// for the inverse of the preconditioner, which takes one step and no product. op
// is applied to whole blocks and may mix their columns.
//
// With radius = 0, curvature ≤ 0 gives a *linop.NotDefiniteError whose direction
// is the worst column of the search direction. With radius > 0, Z's Length stays
// within it, and such a direction is followed that far (Steihaug's method).
// Beside any error, dst and the stats describe the last good iterate.
func (t *Tangent) Solve(dst *mat.Dense, op linop.LinearOperator, radius float64, set Settings) (TangentStats, error) {
	if err := checkPointer("operator", op); err != nil {
		return TangentStats{}, err
	}
	if err := t.check(dst, op); err != nil {
		return TangentStats{}, err
	}
	set = set.withDefaults()
	stats, err := t.solver.Solve(kernel.Of(dst), op, tangent.Limits{Radius: radius, Tolerance: set.Tolerance, MaxSteps: set.MaxSteps, Sum: set.Sum})
	return TangentStats{Stats{stats.Steps, stats.Converged}, stats.Slope, stats.Decrease, stats.Length, stats.Boundary}, err
}
