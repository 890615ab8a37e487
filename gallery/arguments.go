package gallery

import (
	"cmp"
	"fmt"
	"math"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/sparsemat"
)

// arguments are the words after a family's name: the size, then any parameters.
type arguments []string

// maker builds a matrix.
type maker func(arguments) (mat.Matrix, error)

// count reads a whole number, which may be written as 1e6.
func count(what, text string) (int, error) {
	v, err := strconv.ParseFloat(text, 64)
	if err != nil || v != math.Floor(v) || v < 0 || v > math.MaxInt32 {
		return 0, fmt.Errorf("%w: the %s %q is not a whole number from 0 to %d", ErrInvalid, what, text, math.MaxInt32)
	}
	return int(v), nil
}

func (a arguments) given(i int) bool { return i < len(a) && a[i] != "" }

func (a arguments) size() (int, error) { return count("size", a[0]) }

// extents reads a size such as 60x24x24, or one number for all three axes.
func (a arguments) extents() (extents [3]int, err error) {
	words := strings.Split(strings.ToLower(a[0]), "x")
	if len(words) != 1 && len(words) != len(extents) {
		return extents, fmt.Errorf("%w: the size %q is neither one number nor three, as in 60x24x24", ErrInvalid, a[0])
	}
	for axis := range extents {
		if extents[axis], err = count("size", words[axis%len(words)]); err != nil {
			break
		}
	}
	return extents, err
}

// whole reads word i as a whole number, or returns the fallback if it was not given.
func (a arguments) whole(i int, what string, fallback int) (int, error) {
	if !a.given(i) {
		return fallback, nil
	}
	return count(what, a[i])
}

// finite reads word i as a finite number, or returns the fallback if it was not given.
func (a arguments) finite(i int, what string, fallback float64) (float64, error) {
	if !a.given(i) {
		return fallback, nil
	}
	x, err := strconv.ParseFloat(a[i], 64)
	if err != nil || math.IsNaN(x-x) {
		return 0, fmt.Errorf("%w: the %s %q is not a finite number", ErrInvalid, what, a[i])
	}
	return x, nil
}

func bySize[M mat.Matrix](build func(n int) (M, error)) maker {
	return func(a arguments) (mat.Matrix, error) {
		n, err := a.size()
		if err != nil {
			return nil, err
		}
		return build(n)
	}
}

func onGrid(build func(dimensions, side int) (*sparsemat.CSR, error), dimensions int) maker {
	return bySize(func(side int) (*sparsemat.CSR, error) { return build(dimensions, side) })
}

func bySide(build func(which role, side int) (*sparsemat.CSR, error), which role) maker {
	return bySize(func(side int) (*sparsemat.CSR, error) { return build(which, side) })
}

func withReal(build func(n int, x float64) (*mat.Dense, error)) maker {
	return func(a arguments) (mat.Matrix, error) {
		n, errSize := a.size()
		x, errX := a.finite(1, "parameter", 0.5)
		if err := cmp.Or(errSize, errX); err != nil {
			return nil, err
		}
		return build(n, x)
	}
}

func withSigns(build func(pos, neg int) (*sparsemat.CSR, error)) maker {
	return func(a arguments) (mat.Matrix, error) {
		n, errSize := a.size()
		neg, errNeg := a.whole(1, "count of negative entries", n/2)
		if err := cmp.Or(errSize, errNeg); err != nil {
			return nil, err
		}
		if neg > n {
			return nil, fmt.Errorf("%w: %d rows cannot hold %d negative entries", ErrInvalid, n, neg)
		}
		return build(n-neg, neg)
	}
}

func withContrast(which role) maker {
	return func(a arguments) (mat.Matrix, error) {
		side, errSize := a.size()
		decades, errDecades := a.finite(1, "count of decades", 6)
		seed, errSeed := a.whole(2, "seed", 0)
		if err := cmp.Or(errSize, errDecades, errSeed); err != nil {
			return nil, err
		}
		return contrast(which, side, decades, seed)
	}
}

func withInteraction(which role) maker {
	return func(a arguments) (mat.Matrix, error) {
		side, errSize := a.size()
		g, errG := a.finite(1, "interaction strength", 200)
		if err := cmp.Or(errSize, errG); err != nil {
			return nil, err
		}
		return condensate(which, side, g)
	}
}

func onSolid(clamped bool, which role) maker {
	return func(a arguments) (mat.Matrix, error) {
		elements, errSize := a.extents()
		poisson, errPoisson := a.finite(1, "Poisson ratio", 0.3)
		seed, errSeed := a.whole(2, "seed", 0)
		if err := cmp.Or(errSize, errPoisson, errSeed); err != nil {
			return nil, err
		}
		return solid{elements, poisson, clamped, seed}.matrix(which)
	}
}
