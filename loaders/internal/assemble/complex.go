package assemble

import (
	"gonum.org/v1/gonum/mat"
)

// Complex carries a complex matrix between package loaders and a format's reader or
// writer, whose signatures have a mat.Matrix. It is never handed to a user.
type Complex struct {
	// Matrix is the real part.
	mat.Matrix
	Imaginary mat.Matrix
}

// Parts returns the real part of m, and then the imaginary part if it has one.
func Parts(m mat.Matrix) []mat.Matrix {
	if c, ok := m.(*Complex); ok {
		return []mat.Matrix{c.Matrix, c.Imaginary}
	}
	return []mat.Matrix{m}
}

// FromParts returns the matrix of 1 or 2 parts, which build makes in turn.
func FromParts(parts int, build func(part int) (mat.Matrix, error)) (mat.Matrix, error) {
	re, err := build(0)
	if err != nil || parts == 1 {
		return re, err
	}
	im, err := build(1)
	if err != nil {
		return nil, err
	}
	return &Complex{re, im}, nil
}
