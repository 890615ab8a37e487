// Package problem describes an eigenproblem as all parts of the solver see it, and
// holds the blocks of vectors that they pass to each other.
//
// A problem has one or two sides, each with a positive definite operator H and a
// coupling. A pencil has one side: H = M - shift·A, coupled to itself by A. The
// LREVP has two: H = K for u and H = M for v, coupled to each other by E. Either way
// a root solves H·x = offset·A·x, where the offset is λ - shift, and the wanted roots
// are those of least |offset|.
package problem

import (
	"fmt"
	"math"

	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/memory"
	"github.com/istiefel/istiefel/internal/team"
	"github.com/istiefel/istiefel/linop"
)

const (
	// Epsilon is the spacing of floating-point numbers at 1.
	Epsilon = 0x1p-52
	// NoiseFactor is no power of 2, so a vector's multiple by it rounds differently. The two
	// vectors' products then differ by their rounding errors.
	NoiseFactor = 0.6180339887498949
)

// ErrOverflow reports inner products that are not finite, though the operators' products are.
var ErrOverflow = fmt.Errorf("%w in the inner products: the operators' scale is beyond about 1e±100", linop.ErrNonFinite)

// Problem is a pencil or an LREVP. Its operators are guarded by its team.
type Problem struct {
	Team *team.Team
	// Rows is the number of local rows of one side.
	Rows  int
	Sides []Side
	// Product sets each dst[s] to side s's operator, without the shift, times src[s],
	// in one call. The sides' blocks may differ in width, and one may be empty.
	Product func(dst, src []kernel.Block) error
	// Mixes says that both sides' products come from the same sums, so that each has rounding
	// errors of the larger operator's size.
	Mixes bool
	// Complex says that this is the real form of a complex problem, so that each root has a twin.
	Complex bool
	// Pos and Neg count the wanted roots of each type. The LREVP has no Neg.
	Pos, Neg int
	// Shift makes a pencil's M - Shift·A positive definite.
	Shift float64
	// Cheap says that a product costs about as much as reading it from memory.
	// Products are then recomputed, and otherwise kept. It also selects the plan.Regime.
	Cheap bool

	// Memory provides the solve's blocks of size n.
	Memory memory.Arena

	joint *Block // of Multiply
}

// Side is one positive definite operator H with what belongs to it.
type Side struct {
	Name string
	// Diagonal holds the positive size of each diagonal entry of H, or is nil.
	Diagonal []float64
	// Gaps holds a positive diagonal that H resembles up to a factor, or is nil.
	Gaps []float64
	// Coupling maps this side's vectors into its partner's equation: A for a
	// pencil, Eᵀ for u and E for v. Nil is the identity.
	Coupling linop.LinearOperator
	// Constraint, if not nil, confines the side's vectors.
	Constraint *Constraint
	// Symmetric says that the operators' entries have been found symmetric.
	Symmetric bool
	// FlatCurvature is the relative curvature at or below which a direction is Flat.
	FlatCurvature float64
	// Norm and CouplingNorm estimate ‖H‖ and a pencil's ‖A‖ from below. The basis
	// raises them by the products that it sees.
	Norm, CouplingNorm float64
}

// Wanted returns the number of wanted roots.
func (p *Problem) Wanted() int { return p.Pos + p.Neg }

// Types returns how many types they are of.
func (p *Problem) Types() int { return min(p.Pos, 1) + min(p.Neg, 1) }

// Partner returns the side whose vectors appear in side s's equation.
func (p *Problem) Partner(s int) int { return len(p.Sides) - 1 - s }

// Dimension returns the number of directions open to each side.
func (p *Problem) Dimension() int { return p.Team.Total - p.Sides[0].Constraint.Count() }

// Partition returns that of all sides together, for another package's part of the
// solve, whose sums then pass through the team.
func (p *Problem) Partition() linop.Partition {
	if !p.Team.Spread() {
		return linop.Partition{}
	}
	return linop.Partition{Offset: len(p.Sides) * p.Team.Offset, Total: len(p.Sides) * p.Team.Total, Sum: p.Team.Sum}
}

// Split returns each side's rows of x.
func (p *Problem) Split(x kernel.Block) []kernel.Block {
	parts := make([]kernel.Block, len(p.Sides))
	for s := range parts {
		parts[s] = kernel.Rows(x, s*p.Rows, (s+1)*p.Rows)
	}
	return parts
}

// Join returns a new block with the sides' blocks, of one width, one above the other.
func (p *Problem) Join(sides []kernel.Block) kernel.Block {
	x := kernel.New(len(sides)*p.Rows, sides[0].Cols)
	for s, part := range p.Split(x) {
		kernel.Copy(part, sides[s])
	}
	return x
}

// Couple sets dst to side s's coupling times src, which for the identity may be dst.
func (p *Problem) Couple(s int, dst, src kernel.Block) error {
	if coupling := p.Sides[s].Coupling; coupling != nil {
		return coupling.Apply(kernel.Dense(dst), kernel.Dense(src))
	}
	kernel.Copy(dst, src)
	return nil
}

// Multiply sets the products of the blocks' vectors, with one call of each operator.
func (p *Problem) Multiply(blocks ...*Block) error {
	if len(blocks) > 1 {
		return p.multiplyJointly(blocks)
	}
	b := blocks[0]
	if err := p.Product(b.MX.Side, b.X.Side); err != nil {
		return err
	}
	return p.couple(b)
}

// CompleteProducts sets the products of a block whose MX holds H·X.
func (p *Problem) CompleteProducts(b *Block) error {
	err := p.couple(b)
	if p.Shift != 0 {
		kernel.Axpby(b.MX.All, 1, b.MX.All, p.Shift, b.AX.All)
	}
	return err
}

func (p *Problem) couple(b *Block) error {
	for s, side := range p.Sides {
		if side.Coupling != nil && b.X.Side[s].Cols > 0 {
			if err := p.Couple(s, b.AX.Side[s], b.X.Side[s]); err != nil {
				return err
			}
		}
	}
	return nil
}

func (p *Problem) multiplyJointly(blocks []*Block) error {
	ends := []int{0}
	for i, b := range blocks {
		ends = append(ends, ends[i]+b.X.All.Cols)
	}
	if p.joint == nil {
		p.joint = p.NewBlock()
	}
	p.joint.Shape(ends[len(blocks)])
	for i, b := range blocks {
		kernel.Copy(kernel.Cols(p.joint.X.All, ends[i], ends[i+1]), b.X.All)
	}
	if err := p.Multiply(p.joint); err != nil {
		return err
	}
	for i, b := range blocks {
		kernel.Copy(b.MX.All, kernel.Cols(p.joint.MX.All, ends[i], ends[i+1]))
		kernel.Copy(b.AX.All, kernel.Cols(p.joint.AX.All, ends[i], ends[i+1]))
	}
	return nil
}

// Ratio returns a/b for a, b ≥ 0, kept finite: 0/0 is 0.
func Ratio(a, b float64) float64 {
	if a == 0 {
		return 0
	}
	return min(a/b, math.MaxFloat64)
}
