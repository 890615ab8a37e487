package linop

import (
	"errors"
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/internal/realform"
)

// ComplexOperator is a complex matrix known by its size and its product with a block.
// Solvers reach it through its real form, a LinearOperator of twice the size.
type ComplexOperator interface {
	// Dims returns the number of rows and columns.
	Dims() (rows, cols int)
	// ApplyComplex overwrites dst with the product of the operator and src, under
	// the rules of LinearOperator.Apply.
	ApplyComplex(dst, src *mat.CDense) error
}

// ComplexParts is a complex operator that reveals its real and imaginary parts. If
// those are Stored, so is its real form.
type ComplexParts interface {
	ComplexOperator
	// Parts returns them. A nil imaginary part is 0.
	Parts() (re, im LinearOperator)
}

// ComplexProduct overwrites dst with a complex operator times src.
type ComplexProduct func(dst, src *mat.CDense) error

type complexFunction struct {
	n     int
	apply ComplexProduct
}

// NewComplexFunc returns the n x n operator whose product is apply.
func NewComplexFunc(n int, apply ComplexProduct) ComplexOperator { return &complexFunction{n, apply} }

func (f *complexFunction) Dims() (rows, cols int) { return f.n, f.n }

func (f *complexFunction) ApplyComplex(dst, src *mat.CDense) error {
	if err := checkComplexShape(f, dst, src); err != nil {
		return err
	}
	if f.apply == nil {
		return errors.New("the product function is nil")
	}
	return f.apply(dst, src)
}

// Complex is the operator re + i·im.
type Complex struct{ re, im LinearOperator }

// NewComplex returns re + i·im for two real operators of one size. A nil im is 0.
func NewComplex(re, im LinearOperator) *Complex { return &Complex{re, im} }

// NewComplexDense returns the operator of a copy of m.
func NewComplexDense(m mat.CMatrix) *Complex {
	rows, cols, _ := dimsOf(m)
	if rows == 0 || cols == 0 {
		return &Complex{}
	}
	re, im := mat.NewDense(rows, cols, nil), mat.NewDense(rows, cols, nil)
	for i := range rows {
		for j := range cols {
			v := m.At(i, j)
			re.Set(i, j, real(v))
			im.Set(i, j, imag(v))
		}
	}
	return &Complex{NewDense(re), NewDense(im)}
}

// Dims returns the size of the real part.
func (c *Complex) Dims() (rows, cols int) {
	rows, cols, _ = dimsOf(c.re)
	return rows, cols
}

// Parts returns the real and the imaginary part.
func (c *Complex) Parts() (re, im LinearOperator) { return c.re, c.im }

// ApplyComplex calls each part once, with two real columns for each complex one.
func (c *Complex) ApplyComplex(dst, src *mat.CDense) error {
	if c.re == nil {
		return fmt.Errorf("%w: the real part is nil", ErrShape)
	}
	if err := checkComplexShape(c, dst, src); err != nil {
		return err
	}
	from, to := realform.Beside(src), realform.Beside(dst)
	if err := c.re.Apply(to, from); err != nil || c.im == nil {
		return err
	}
	rows, cols := dst.Dims()
	other := realform.New(rows, cols)
	if err := c.im.Apply(realform.Beside(other), from); err != nil {
		return err
	}
	for i := range rows {
		for j := range cols {
			dst.Set(i, j, dst.At(i, j)+1i*other.At(i, j))
		}
	}
	return nil
}

func checkComplexShape(op ComplexOperator, dst, src *mat.CDense) error {
	if dst == nil || src == nil {
		return fmt.Errorf("%w: a block is nil", ErrShape)
	}
	rows, cols := op.Dims()
	dr, dc := dst.Dims()
	if sr, sc := src.Dims(); dr != rows || sr != cols || dc != sc {
		return fmt.Errorf("%w: a %d x %d operator cannot map a %d x %d block to a %d x %d block", ErrShape, rows, cols, sr, sc, dr, dc)
	}
	return nil
}
