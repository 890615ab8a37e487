package problem

import (
	"math"

	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/team"
	"github.com/istiefel/istiefel/linop"
)

// Operator is one of the user's matrices as a solve uses it.
type Operator struct {
	Name string
	// LinearOperator is the counted and guarded product.
	linop.LinearOperator
	// Source is what a preconditioner may be built from: the entries if Stored is set,
	// and otherwise an operator that may know its diagonal, or nil.
	Source linop.LinearOperator
	Stored bool
	// Diagonal holds the positive size of each diagonal entry, or is nil.
	Diagonal []float64
}

// Separately returns the Problem.Product of operators that are applied one by one.
func Separately(ops ...*Operator) func(dst, src []kernel.Block) error {
	return func(dst, src []kernel.Block) error {
		for s, op := range ops {
			if src[s].Cols == 0 {
				continue
			}
			if err := op.Apply(kernel.Dense(dst[s]), kernel.Dense(src[s])); err != nil {
				return err
			}
		}
		return nil
	}
}

// Times returns op·x, where nil is the identity.
func Times(op linop.LinearOperator, x kernel.Block) (kernel.Block, error) {
	if op == nil {
		return x, nil
	}
	y := kernel.New(x.Rows, x.Cols)
	return y, op.Apply(kernel.Dense(y), kernel.Dense(x))
}

// Forms returns xᵀ·op·x for each column of x.
func (p *Problem) Forms(op linop.LinearOperator, x kernel.Block) ([]float64, error) {
	y, err := Times(op, x)
	if err != nil {
		return nil, err
	}
	return p.Dots(x, y)
}

// Norm estimates ‖op‖ from below: by its diagonal, or else by its product with a random vector.
func (p *Problem) Norm(op *Operator) (float64, error) {
	if op.Diagonal != nil {
		_, largest, err := LargestRow(p.Team, op.Diagonal)
		return largest, err
	}
	x := kernel.New(p.Rows, 1)
	kernel.Random(x, 0, p.Team.Offset, 0)
	y, err := Times(op, x)
	if err != nil {
		return 0, err
	}
	squares, err := p.Dots(y, y)
	return math.Sqrt(squares[0] / float64(p.Team.Total)), err
}

// Largest returns the largest of the sizes, or 0 if there are none.
func Largest(sizes []float64) (largest float64) {
	for _, size := range sizes {
		largest = max(largest, size)
	}
	return largest
}

// rowsPerSum is the number of entries that the ranks show each other in one sum.
const rowsPerSum = 1 << 16

// EachRow shows visit every rank's entries of a vector, in the order of the rows.
func EachRow(t *team.Team, values []float64, visit func(row int, value float64)) error {
	all := make([]float64, min(rowsPerSum, t.Total))
	for first := 0; first < t.Total; first += rowsPerSum {
		all = all[:min(rowsPerSum, t.Total-first)]
		clear(all)
		for row := max(first, t.Offset); row < min(first+len(all), t.Offset+len(values)); row++ {
			all[row-first] = values[row-t.Offset]
		}
		if t.Spread() {
			if err := t.Sum(all); err != nil {
				return err
			}
		}
		for i, value := range all {
			visit(first+i, value)
		}
	}
	return nil
}

// LargestRow returns the first row, of all ranks, that has the largest of the sizes, and that size.
func LargestRow(t *team.Team, sizes []float64) (row int, largest float64, err error) {
	err = EachRow(t, sizes, func(i int, size float64) {
		if size > largest {
			row, largest = i, size
		}
	})
	return row, largest, err
}

// Reciprocals returns those of the sizes.
func Reciprocals(sizes []float64) []float64 {
	reciprocals := make([]float64, len(sizes))
	for i, size := range sizes {
		reciprocals[i] = 1 / size
	}
	return reciprocals
}

// Examine returns the flattest of side s's columns x as a *Flat error, if by a fresh
// product with h its relative curvature is at most limit.
func (p *Problem) Examine(s int, h *Operator, x kernel.Block, limit float64) error {
	energies, err := p.Forms(h, x)
	if err != nil {
		return err
	}
	squares, err := p.Dots(x, x)
	if err != nil {
		return err
	}
	if side := &p.Sides[s]; side.Norm == 0 {
		if side.Norm, err = p.Norm(h); err != nil {
			return err
		}
	}
	return p.CheckCurvature(s, limit, x, energies, squares)
}

// AsFlat describes, as a *Flat error, a direction along which PCG or a factorization
// has found side s's operator h not positive.
func (p *Problem) AsFlat(s int, h *Operator, direction []float64) error {
	return p.Examine(s, h, kernel.Shape(direction, len(direction), 1), math.MaxFloat64)
}
