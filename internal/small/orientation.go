package small

import "github.com/istiefel/istiefel/internal/kernel"

// PositiveDeterminant reports whether the square a has a determinant above 0.
func PositiveDeterminant(a kernel.Block) bool {
	f, err := Factor(kernel.Clone(a))
	if err != nil {
		return false
	}
	n, places := a.Rows, f.rhs.Data
	positive := true
	for i := range n {
		positive = positive == (f.a.Data[i*n+i] > 0)
		for j := int(places[i]); j != i; j = int(places[i]) {
			places[i], places[j], positive = places[j], places[i], !positive
		}
	}
	return positive
}

// Polar returns an orthogonal matrix nearest to the square a.
func Polar(a kernel.Block) (kernel.Block, error) {
	_, u, v, err := TopSVD(a, a.Rows, 0)
	if err != nil {
		return a, err
	}
	return Mul(u, kernel.Transpose(v)), nil
}
