// Package gallery generates test matrices: grid problems of any size, classic
// dense matrices, and diagonal constraints. Lookup also builds elastic solids,
// plates, diffusion problems and a condensate. Formulas count i and j from 1
// unless they say otherwise.
package gallery

import (
	"errors"
	"fmt"
	"math"

	"github.com/istiefel/istiefel/internal/memory"
)

// ErrInvalid is wrapped by every error about a name, a size or a parameter that
// gives no matrix, or one too large for this machine.
var ErrInvalid = errors.New("invalid gallery matrix")

// role chooses one of a problem's two matrices.
type role int

const (
	matrixK role = iota
	matrixM
)

// checkSize refuses a matrix of the given rows and bytes unless it can be
// indexed and fits in half of the memory. Floats cannot overflow on the way here.
func checkSize(rows, bytes float64) error {
	if rows < 1 {
		return fmt.Errorf("%w: the size must be at least 1", ErrInvalid)
	}
	if rows > math.MaxInt32 {
		return fmt.Errorf("%w: %.3g rows; the most is %d", ErrInvalid, rows, math.MaxInt32)
	}
	if limit := float64(memory.Limit()); bytes > limit/2 {
		return fmt.Errorf("%w: %.0f rows need %s, over half of the %s of memory", ErrInvalid, rows, memory.Format(bytes), memory.Format(limit))
	}
	return nil
}
