// Package reduction removes Lagrange multipliers and empty rows from a stored pencil.
//
// Up to the order of its unknowns, such a pencil is [[K, Cᵀ], [C, 0]] and diag(B, 0). No
// shift makes it definite, but its finite roots are those of ZᵀKZ and ZᵀBZ, where the columns
// of Z span the null space of C. Sparse Gaussian elimination on C expresses one pivot unknown
// for each independent constraint by the others, the free ones, on whose rows Z is the
// identity. That is the null-space method with a fundamental basis (Benzi, Golub and Liesen,
// Numerical solution of saddle point problems, 2005).
package reduction

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/sparsemat"
)

const (
	// sparsePivot is the least size of a pivot, as a share of its row's largest entry. It is
	// the usual threshold of sparse LU, which leaves room to choose for low fill.
	sparsePivot = 0.1
	// tolerableGrowth bounds the weighted entries of Z, whose square enters the condition of
	// the reduced pencil. Small pivots compound along a chain of constraints, so beyond it the
	// elimination is repeated with each row's largest entry as its pivot.
	tolerableGrowth = 100
)

// Reduction is a pencil on the null space of its constraints. Rows are counted from 0.
type Reduction struct {
	// M and A are the reduced matrices.
	M, A *sparsemat.CSR
	// Multipliers counts the constraints, and Redundant those that follow from the others.
	Multipliers, Redundant int
	// Empty lists the rows that are empty in both matrices. Undetermined lists the free
	// unknowns whose rows become so on the null space. Both kinds are dropped.
	Empty, Undetermined []int

	// z has a row for each of the pencil's; that of a multiplier is empty.
	z *sparsemat.CSR
	// free holds, for each column of z, the row in which it is a column of the identity.
	free []int
	// pivots holds the factors of C, in the order of elimination.
	pivots []*constraint
}

// New reduces the symmetric pencil of m and a. It returns nil if that has neither multipliers
// nor empty rows. The fill may take budget bytes; more is a *FillError.
func New(ctx context.Context, m, a *sparsemat.CSR, budget int64) (*Reduction, error) {
	multipliers, empty := classify(m, a)
	if len(multipliers)+len(empty) == 0 {
		return nil, nil
	}
	r := &Reduction{Multipliers: len(multipliers), Empty: empty}
	room := allowance{ctx, budget, m.NNZ() + a.NNZ()}
	weights := weightsOf(m, a)
	for _, threshold := range []float64{sparsePivot, 1} {
		var err error
		if r.pivots, err = eliminate(room, m, multipliers, weights, threshold); err != nil {
			return nil, err
		}
		growth, err := r.span(room, slices.Concat(multipliers, empty), weights, threshold < 1)
		if err != nil {
			return nil, err
		}
		if growth <= tolerableGrowth {
			break
		}
	}
	r.Redundant = len(multipliers) - len(r.pivots)

	var errs [2]error
	from, to, zt := [2]*sparsemat.CSR{m, a}, [2]**sparsemat.CSR{&r.M, &r.A}, r.z.Transpose()
	kernel.Parallel(2, func(i int) { *to[i], errs[i] = r.project(room, from[i], zt) })
	if err := cmp.Or(errs[0], errs[1]); err != nil {
		return nil, err
	}
	return r, r.dropUndetermined(zt)
}

// dropUndetermined removes the columns of Z, the rows of zt, that have neither stiffness nor
// mass. One is the turn of a massless reference node about the line of the nodes that it ties.
func (r *Reduction) dropUndetermined(zt *sparsemat.CSR) error {
	var keep, free []int
	for s, i := range r.free {
		if isEmpty(r.M, s) && isEmpty(r.A, s) {
			r.Undetermined = append(r.Undetermined, i)
		} else {
			keep, free = append(keep, s), append(free, i)
		}
	}
	if len(r.Undetermined) == 0 {
		return nil
	}
	slices.Sort(r.Undetermined)
	n, _ := r.z.Dims()
	z := sparsemat.NewBuilder(n, len(keep))
	for column, s := range keep {
		rows, values := rowOf(zt, s)
		for p, i := range rows {
			z.Add(int(i), column, values[p])
		}
	}
	var errs [3]error
	r.free = free
	r.z, errs[0] = z.Build()
	r.M, errs[1] = r.M.Principal(keep)
	r.A, errs[2] = r.A.Principal(keep)
	return errors.Join(errs[:]...)
}

// Size returns the order of the reduced pencil.
func (r *Reduction) Size() int { return len(r.free) }

func rowOf(c *sparsemat.CSR, i int) ([]int32, []float64) {
	ptr, index, value := c.Raw()
	return index[ptr[i]:ptr[i+1]], value[ptr[i]:ptr[i+1]]
}
