package geometry

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/small"
	"github.com/istiefel/istiefel/linop"
)

// Signature is the matrix J.
type Signature struct {
	// K is its size; it has Pos eigenvalues 1 and Neg eigenvalues -1.
	K, Pos, Neg int

	matrix  kernel.Block
	signs   []float64    // the diagonal, if there is nothing else
	vectors kernel.Block // otherwise the eigenvectors, those of -1 first
}

// NewSignature checks that j is symmetric, with j² = I and at most n rows.
func NewSignature(j mat.Matrix, n int) (*Signature, error) {
	if j == nil {
		return nil, fmt.Errorf("%w: J is missing: the numbers of positive and negative columns must be at least 0, and not both 0", linop.ErrShape)
	}
	k, cols := j.Dims()
	if k != cols || k < 1 {
		return nil, fmt.Errorf("%w: J is %d x %d, but must be square and not empty", linop.ErrShape, k, cols)
	}
	if k > n {
		return nil, fmt.Errorf("%w: J asks for %d columns, but A has only %d rows", linop.ErrShape, k, n)
	}
	s := &Signature{K: k, matrix: kernel.Of(mat.DenseCopyOf(j))}
	if !kernel.Finite(s.matrix) {
		return nil, fmt.Errorf("the signature J holds %w", linop.ErrNonFinite)
	}
	values := diagonalOf(s.matrix)
	if s.signs = values; values == nil {
		if gap := small.MaxAbs(Skew(s.matrix)); gap > signatureTolerance {
			return nil, &linop.NotSymmetricError{Operator: "J", Asymmetry: 2 * gap, Relative: 2 * gap / small.MaxAbs(s.matrix)}
		}
		small.Symmetrize(s.matrix)
		var err error
		if values, s.vectors, err = small.SymEig(s.matrix); err != nil {
			return nil, fmt.Errorf("the signature J: %w", err)
		}
	}
	for _, v := range values {
		if math.Abs(math.Abs(v)-1) > signatureTolerance {
			return nil, fmt.Errorf("the signature must have J² = I, but has the eigenvalue %.15g", v)
		}
		if v > 0 {
			s.Pos++
		}
	}
	s.Neg = k - s.Pos
	return s, nil
}

// Signs returns the signature diag(I_pos, -I_neg).
func Signs(pos, neg int) *Signature {
	s := &Signature{K: pos + neg, Pos: pos, Neg: neg}
	s.signs = append(slices.Repeat([]float64{1}, pos), slices.Repeat([]float64{-1}, neg)...)
	s.matrix = s.Times(small.Identity(s.K))
	return s
}

const signatureTolerance = 1e-10

// diagonalOf returns a's diagonal if it has no other entry, and else nil.
func diagonalOf(a kernel.Block) []float64 {
	diagonal := make([]float64, a.Rows)
	for i := range diagonal {
		for j, v := range kernel.Row(a, i) {
			if j == i {
				diagonal[i] = v
			} else if v != 0 {
				return nil
			}
		}
	}
	return diagonal
}

// Skew returns (a - aᵀ)/2.
func Skew(a kernel.Block) kernel.Block {
	skew := kernel.Transpose(a)
	kernel.Axpby(skew, 0.5, a, -0.5, skew)
	return skew
}

// Times overwrites a with J·a, and returns it.
func (s *Signature) Times(a kernel.Block) kernel.Block {
	if s.signs != nil {
		kernel.ScaleRows(a, s.signs, a)
	} else {
		kernel.Copy(a, small.Mul(s.matrix, a))
	}
	return a
}

// adjoint returns J·aᵀ·J.
func (s *Signature) adjoint(a kernel.Block) kernel.Block {
	return s.Times(kernel.Transpose(s.Times(kernel.Clone(a))))
}

// Basis returns orthonormal eigenvectors of J as columns: those of 1 and of -1.
func (s *Signature) Basis() [2]kernel.Block {
	if s.signs == nil {
		return [2]kernel.Block{kernel.Cols(s.vectors, s.Neg, s.K), kernel.Cols(s.vectors, 0, s.Neg)}
	}
	basis, used := [2]kernel.Block{kernel.New(s.K, s.Pos), kernel.New(s.K, s.Neg)}, [2]int{}
	for i, sign := range s.signs {
		side := 0
		if sign < 0 {
			side = 1
		}
		kernel.Row(basis[side], i)[used[side]] = 1
		used[side]++
	}
	return basis
}

// Reflected returns a point in each other component of a manifold with k = n:
// x reflected in one eigenspace of J, in the other, and in both. The normal w
// of each mirror makes wᵀ·price·w least.
func (s *Signature) Reflected(x, price kernel.Block) ([]kernel.Block, error) {
	points := []kernel.Block{x}
	for _, basis := range s.Basis() {
		if basis.Cols == 0 {
			continue
		}
		within := small.MulT(basis, small.Mul(price, basis))
		small.Symmetrize(within)
		_, cheapest, err := small.SymEigRange(within, 0, 1)
		if err != nil {
			return nil, err
		}
		w := small.Mul(basis, cheapest)
		for _, point := range points {
			image := kernel.Clone(point)
			kernel.Mul(image, -2, small.Mul(point, w), kernel.Transpose(w), 1)
			points = append(points, image)
		}
	}
	return points[1:], nil
}
