package reduction

import (
	"context"
	"fmt"

	"github.com/istiefel/istiefel/internal/memory"
	"github.com/istiefel/istiefel/precond"
)

// fillBytes is the memory that one entry of fill takes: 12 bytes in each of the two reduced
// matrices, in their shifted sum and in its factor. A term of the elimination takes no more.
const fillBytes = 48

// FillError reports constraints whose elimination would not fit in memory.
type FillError struct {
	// Row, counted from 0, is that of the constraint that couples the most unknowns. It has
	// Terms of them once the others are substituted.
	Row, Terms int
	// Budget is the bytes that the fill may take.
	Budget int64
}

func (e *FillError) Error() string {
	return fmt.Sprintf("eliminating the Lagrange multipliers would fill in more than the memory budget of %s: the constraint in row %d "+
		"(counted from 1) couples %d unknowns, directly or through other constraints", memory.Format(float64(e.Budget)), e.Row+1, e.Terms)
}

// Unwrap returns the error by which callers know a budget that is too small. It has no Kind.
func (e *FillError) Unwrap() error { return &precond.MemoryError{Budget: e.Budget} }

// allowance is the time and the memory that a reduction may take.
type allowance struct {
	ctx    context.Context
	budget int64
	// given counts the pencil's own entries; only what goes beyond them is fill.
	given int
}

// holds reports whether there is room for so many entries.
func (a allowance) holds(entries int) bool { return int64(entries-a.given) <= a.budget/fillBytes }

// blame returns the error that names the longest of the constraints, of which there is at least one.
func (a allowance) blame(constraints []*constraint) error {
	worst := constraints[0]
	for _, c := range constraints {
		if c.reach > worst.reach {
			worst = c
		}
	}
	return &FillError{Row: worst.row, Terms: worst.reach, Budget: a.budget}
}
