package eigen

import (
	"fmt"

	"github.com/istiefel/istiefel/eigen/internal/driver"
	"github.com/istiefel/istiefel/linop"
)

var (
	// ErrOption is wrapped by every error about an argument or an option that is
	// wrong whatever the matrices are.
	ErrOption = driver.ErrOption
	// ErrTooManyRoots is wrapped by the error about more roots than the problem
	// has dimensions. For a pencil that lacks roots of one type, see
	// manifold.EmptyError.
	ErrTooManyRoots = driver.ErrTooManyRoots
	// ErrNotDefinitePencil is wrapped by the error about a pencil that no shift
	// makes positive definite.
	ErrNotDefinitePencil = driver.ErrNotDefinitePencil
)

// UnstableError reports that the LREVP's K or M has a direction of negative
// curvature, so that some excitation energy is imaginary. For a self-consistent
// field, the reference state is no minimum, and Direction leads downhill.
type UnstableError struct{ linop.NotDefiniteError }

// Error names the operator and the curvature.
func (e *UnstableError) Error() string {
	return fmt.Sprintf("unstable: %s is not positive definite: it has a direction of negative curvature, xᵀ%sx = %.6g for a unit x",
		e.Operator, e.Operator, e.Curvature)
}

// Unwrap returns the same facts as a *linop.NotDefiniteError.
func (e *UnstableError) Unwrap() error { return &e.NotDefiniteError }
