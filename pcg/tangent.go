package pcg

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/lyapunov"
)

const (
	// cancelled is the tangent share of ⟨R, T·R⟩ below which a projection has
	// lost too many digits and is repeated, up to maxProjections times in all.
	cancelled      = 1e-6
	maxProjections = 3
)

var errNotBegun = errors.New("the tangent solver needs a successful Begin first")

// Tangent minimizes ½⟨Z, op·Z⟩ - ⟨R, Z⟩ over the Z with sym((AX)ᵀZ) = 0. For a
// metric op and a Euclidean gradient R, that gives the Riemannian gradient; for
// a Hessian op, minus the Newton step. The projection is part of the
// preconditioner, so however early it stops, Z is tangent and ⟨R, Z⟩ > 0.
//
// The zero value works. It keeps its work blocks from one point to the next.
type Tangent struct {
	set      Settings
	pre      linop.LinearOperator
	ax, w    kernel.Block // w = T·AX
	lyapunov *lyapunov.Solver
	rhs, z   kernel.Block // z is rhs, preconditioned and projected
	rho      float64      // ⟨rhs, z⟩
	begun    bool

	wData, zData, r, p, q, small buffer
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
	t.ax, t.w, t.rhs = kernel.Of(ax), kernel.Of(ax), kernel.Of(r)
	if k := t.ax.Cols; multiplier == nil || k == 0 || kernel.Of(multiplier).Rows != k || kernel.Of(multiplier).Cols != k {
		return 0, fmt.Errorf("%w: the multiplier must be %d x %[2]d, and not empty", linop.ErrShape, k)
	}
	t.set, t.pre, t.lyapunov, t.z = Settings{Sum: sum}, preconditioner, nil, t.zData.like(t.ax)
	if t.pre != nil {
		t.w = t.wData.like(t.ax)
		if err := apply(t.pre, t.w, t.ax); err != nil {
			return 0, err
		}
	}
	if t.rho, err = t.precondition(t.z, t.rhs, kernel.Of(multiplier)); err != nil {
		return 0, err
	}
	t.begun = true
	return math.Sqrt(t.rho), nil
}

// Normals returns W = T·AX, not a copy. The normal space in the inverse of the
// preconditioner consists of the W·U with U symmetric.
func (t *Tangent) Normals() *mat.Dense { return kernel.Dense(t.w) }

// Project makes y tangent, by the change that is least in the inverse of the
// preconditioner. That also transports a vector from a nearby tangent space.
func (t *Tangent) Project(y *mat.Dense) error {
	if err := t.check(y); err != nil {
		return err
	}
	u, _, _, err := t.normalPart(kernel.Of(y), 0)
	if err == nil {
		kernel.Mul(kernel.Of(y), -1, t.w, u, 1)
	}
	return err
}

func (t *Tangent) check(y *mat.Dense, ops ...linop.LinearOperator) error {
	if !t.begun {
		return errNotBegun
	}
	return checkShapes(y, kernel.Dense(t.ax), ops...)
}

// normalPart returns the U for which v - W·U is tangent, and ⟨U, (AX)ᵀv⟩. Its one
// sum also turns share into total, and at a new point forms (AX)ᵀW.
func (t *Tangent) normalPart(v kernel.Block, share float64) (u kernel.Block, normal, total float64, err error) {
	k := v.Cols
	data := t.small.like(kernel.Block{Rows: 1, Cols: 1 + 2*k*k}).Data
	c, b := kernel.Shape(data[1:], k, k), kernel.Shape(data[1+k*k:], k, k)
	data[0] = share
	kernel.Gram(c, t.ax, v)
	if t.lyapunov == nil {
		kernel.Gram(b, t.ax, t.w)
	} else {
		data = data[:1+k*k]
	}
	if err := t.set.sum(data); err != nil {
		return u, 0, 0, err
	}
	if t.lyapunov == nil {
		if t.lyapunov, err = lyapunov.New(kernel.Dense(b)); err != nil {
			return u, 0, 0, ErrPreconditioner
		}
	}
	kernel.Axpby(b, 2, c, 0, c)
	err = t.lyapunov.Solve(kernel.Dense(b), kernel.Dense(b))
	return b, kernel.Dot(b, c), data[0], err
}

// precondition takes the normal part out of r, sets z to the tangent vector T·r,
// and returns ⟨r, z⟩. The multiplier may be empty.
func (t *Tangent) precondition(z, r, multiplier kernel.Block) (float64, error) {
	for round := 1; ; round++ {
		if t.pre == nil {
			kernel.Copy(z, r)
		} else if err := apply(t.pre, z, r); err != nil {
			return 0, err
		}
		u, normal, whole, err := t.normalPart(z, kernel.Dot(r, z))
		if err != nil {
			return 0, err
		}
		rho := whole - normal
		if whole < 0 || rho < -whole {
			return 0, ErrPreconditioner
		}
		kernel.Mul(r, -1, t.ax, u, 1)
		if multiplier.Cols > 0 {
			kernel.Axpby(multiplier, 1, multiplier, 1, u)
		}
		if rho >= cancelled*whole || round == maxProjections {
			kernel.Mul(z, -1, t.w, u, 1)
			return max(rho, 0), nil
		}
	}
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
	x := kernel.Of(dst)
	if op == nil {
		stats, length, step := TangentStats{Stats: Stats{Steps: 1, Converged: true}}, math.Sqrt(t.rho), 1.0
		if radius > 0 && length > radius {
			step, stats.Converged, stats.Boundary = radius/length, false, true
		}
		kernel.Axpby(x, step, t.z, 0, t.z)
		stats.Slope, stats.Decrease, stats.Length = step*t.rho, step*(1-step/2)*t.rho, step*length
		return stats, nil
	}
	if set.Sum == nil {
		set.Sum = t.set.Sum
	}
	begun := t.set
	defer func() { t.set = begun }()
	t.set = set.withDefaults()
	kernel.Zero(x)
	return t.iterate(x, op, radius)
}

func (t *Tangent) iterate(x kernel.Block, op linop.LinearOperator, radius float64) (stats TangentStats, err error) {
	r, p, q := t.r.like(x), t.p.like(x), t.q.like(x)
	lastR, lastP := t.rhs, t.z
	rho, at := t.rho, lengths{pp: t.rho}
	for goal := max(t.set.Tolerance*t.set.Tolerance, exhausted) * t.rho; rho > goal || stats.Steps == 0 && rho > 0; {
		if err := apply(op, q, lastP); err != nil {
			return stats, err
		}
		sums := []float64{kernel.Dot(lastP, q)}
		if err := t.set.sum(sums); err != nil {
			return stats, err
		}
		curvature := sums[0]
		step := rho / curvature
		if radius > 0 && (curvature <= 0 || step > at.reach(radius)) {
			step, stats.Boundary = at.reach(radius), true
		} else if curvature <= 0 {
			return stats, t.worstColumn(lastP, q)
		}
		kernel.Axpby(x, 1, x, step, lastP)
		at.advance(step)
		stats.Slope += step * rho
		stats.Decrease += step * (rho - step*curvature/2)
		stats.Length = math.Sqrt(at.xx)
		if stats.Steps++; stats.Boundary || stats.Steps == t.set.MaxSteps {
			return stats, nil
		}
		kernel.Axpby(r, 1, lastR, -step, q)
		next, err := t.precondition(q, r, kernel.Block{})
		if err != nil {
			return stats, err
		}
		kernel.Axpby(p, 1, q, next/rho, lastP)
		at.turn(next, next/rho)
		rho, lastR, lastP = next, r, p
	}
	stats.Converged = true
	return stats, nil
}

// worstColumn returns the error about the column of p that has the least
// curvature for its length, given q = op·p.
func (t *Tangent) worstColumn(p, q kernel.Block) error {
	sums := make([]float64, 2*p.Cols)
	curvatures, squares := sums[:p.Cols], sums[p.Cols:]
	kernel.ColDots(curvatures, p, q)
	kernel.ColDots(squares, p, p)
	if err := t.set.sum(sums); err != nil {
		return err
	}
	worst, least := 0, math.Inf(1)
	for j, square := range squares {
		if square > 0 && curvatures[j]/square < least {
			worst, least = j, curvatures[j]/square
		}
	}
	return t.set.notDefinite(kernel.Cols(p, worst, worst+1), curvatures[worst])
}

// lengths holds the inner products, in the inverse of the preconditioner, of the
// iterate x and the direction p. They follow from recurrences, with no sum.
type lengths struct{ xx, xp, pp float64 }

// reach returns the step along p at which x has the given length.
func (l lengths) reach(radius float64) float64 {
	room := max(radius*radius-l.xx, 0) / l.pp
	if room == 0 {
		return 0
	}
	along := l.xp / l.pp
	return room / (along + math.Sqrt(along*along+room))
}

func (l *lengths) advance(step float64) {
	l.xx += step * (2*l.xp + step*l.pp)
	l.xp += step * l.pp
}

// turn follows p ← z + beta·p, where z has the squared length rho.
func (l *lengths) turn(rho, beta float64) { l.xp, l.pp = beta*l.xp, rho+beta*beta*l.pp }
