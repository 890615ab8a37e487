// Package tangent is PCG on a tangent space of the manifold XᵀAX = J. pcg.Tangent, which
// describes the method, adds the checks of a user's arguments. rgd calls it directly, to
// share blocks and passes with it.
package tangent

import (
	"math"

	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/pass"
	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/lyapunov"
)

const (
	// cancelled is the tangent share of ⟨R, T·R⟩ below which a projection has
	// lost too many digits and is repeated, up to maxProjections times in all.
	cancelled      = 1e-6
	maxProjections = 3
)

// Site is a tangent space with a right-hand side.
type Site struct {
	// AX is A·X. Begin takes the normal part AX·U out of Residual, and adds U to Multiplier.
	AX, Residual, Multiplier kernel.Block
	// Preconditioner is T; nil is the identity.
	Preconditioner linop.LinearOperator
	// Sum adds over the ranks; nil is the identity.
	Sum linop.Reducer
	// Normals, unless nil, spares the product W = T·AX. It returns the stage that sets w
	// from z = T·Residual, as Residual and Multiplier are given.
	Normals func(w, z kernel.Block) pass.Stage
}

// Solver solves at one Site after another. The zero value works.
type Solver struct {
	site     Site
	blocks   *pass.Pool
	w        kernel.Block // T·AX, unless T is the identity
	lyapunov *lyapunov.Solver
	z        kernel.Block // the residual, preconditioned and projected
	rho      float64      // ⟨residual, z⟩
}

// Begin moves to the site, and returns what the projection leaves of sqrt⟨R, T·R⟩. It holds
// two of the blocks until End, and Solve borrows three more.
func (t *Solver) Begin(blocks *pass.Pool, site Site) (norm float64, err error) {
	t.End()
	t.site, t.blocks, t.lyapunov = site, blocks, nil
	t.take(&t.z)
	var normals pass.Stage
	if site.Preconditioner != nil {
		t.take(&t.w)
		if site.Normals != nil {
			normals = site.Normals(t.w, t.z)
		} else if err := apply(site.Preconditioner, t.w, site.AX); err != nil {
			return 0, err
		}
	}
	r := site.Residual
	tr, u, rho, err := t.precondition(site.Sum, t.z, r, site.Multiplier, normals)
	if err != nil {
		return 0, err
	}
	if site.Preconditioner == nil {
		t.run(t.lessNormal(r, u), pass.Copy(t.z, r))
	} else {
		t.run(t.lessNormal(r, u), pass.Mul(tr, -1, t.w, u, 1))
	}
	t.rho = rho
	return math.Sqrt(rho), nil
}

// End releases the solver's blocks. It needs another Begin.
func (t *Solver) End() {
	if t.blocks != nil {
		t.blocks.Release(&t.w, &t.z)
	}
}

// Normals returns W = T·AX, not a copy.
func (t *Solver) Normals() kernel.Block {
	if t.site.Preconditioner == nil {
		return t.site.AX
	}
	return t.w
}

// Gradient returns the solution Z for the operator T⁻¹, not a copy, and ⟨R, Z⟩.
func (t *Solver) Gradient() (z kernel.Block, slope float64) { return t.z, t.rho }

// Yield hands over the block of Gradient, which the caller must release. No Solve may follow.
func (t *Solver) Yield() kernel.Block {
	z := t.z
	t.z = kernel.Block{}
	return z
}

// Projection returns the stage that makes y tangent, by the change that is least in T⁻¹.
func (t *Solver) Projection(y kernel.Block) (pass.Stage, error) {
	u, _, _, err := t.normalPart(t.site.Sum, y, kernel.Block{}, pass.Stage{})
	return pass.Mul(y, -1, t.Normals(), u, 1), err
}

// normalPart returns the U for which v - W·U is tangent, ⟨U, (AX)ᵀv⟩, and ⟨r, v⟩ unless r is
// empty. Its one pass and sum begin with the stage first, and at a new point form (AX)ᵀW.
func (t *Solver) normalPart(sum linop.Reducer, v, r kernel.Block, first pass.Stage) (u kernel.Block, normal, whole float64, err error) {
	k := v.Cols
	data := make([]float64, 1+2*k*k)
	c, b := kernel.Shape(data[1:], k, k), kernel.Shape(data[1+k*k:], k, k)
	stages := []pass.Stage{first, pass.Gram(c, t.site.AX, v)}
	if r.Cols > 0 {
		stages = append(stages, pass.Dot(data, r, v))
	}
	if t.lyapunov == nil {
		stages = append(stages, pass.Gram(b, t.site.AX, t.Normals()))
	} else {
		data = data[:1+k*k]
	}
	t.run(stages...)
	if err := Sum(sum, data); err != nil {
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

// precondition returns tr = T·r, which is z or else r itself, the U for which T·r - W·U is
// tangent, and rho = ⟨r - AX·U, T·r - W·U⟩. It leaves those two subtractions to the caller's next
// pass, but adds U to the multiplier, unless that is empty. The stage first follows the product.
func (t *Solver) precondition(sum linop.Reducer, z, r, multiplier kernel.Block, first pass.Stage) (tr, u kernel.Block, rho float64, err error) {
	for round := 1; ; round++ {
		if tr = r; t.site.Preconditioner != nil {
			tr = z
			if err := apply(t.site.Preconditioner, z, r); err != nil {
				return tr, u, 0, err
			}
		}
		u, normal, whole, err := t.normalPart(sum, tr, r, first)
		if err != nil {
			return tr, u, 0, err
		}
		rho := whole - normal
		if whole < 0 || rho < -whole {
			return tr, u, 0, ErrPreconditioner
		}
		if multiplier.Cols > 0 {
			kernel.Axpby(multiplier, 1, multiplier, 1, u)
		}
		if rho >= cancelled*whole || round == maxProjections {
			return tr, u, max(rho, 0), nil
		}
		t.run(t.lessNormal(r, u))
		first = pass.Stage{}
	}
}

// lessNormal returns the stage r ← r - AX·U.
func (t *Solver) lessNormal(r, u kernel.Block) pass.Stage { return pass.Mul(r, -1, t.site.AX, u, 1) }

func (t *Solver) run(stages ...pass.Stage) { pass.Run(t.site.AX.Rows, t.site.AX.Cols, stages...) }

func (t *Solver) take(blocks ...*kernel.Block) {
	t.blocks.Take(t.site.AX.Rows, t.site.AX.Cols, blocks...)
}

func apply(op linop.LinearOperator, dst, src kernel.Block) error {
	return op.Apply(kernel.Dense(dst), kernel.Dense(src))
}
