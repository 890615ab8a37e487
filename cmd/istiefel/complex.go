package main

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/realform"
	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/loaders"
)

// columns are real or complex vectors. im is nil for real ones, and re too if there are none.
type columns struct{ re, im *mat.Dense }

// columnsOf returns the parts of z, which may be nil.
func columnsOf(z *mat.CDense) columns {
	if z == nil {
		return columns{}
	}
	rows, cols := z.Dims()
	c := columns{mat.NewDense(rows, cols, nil), mat.NewDense(rows, cols, nil)}
	for i := range rows {
		for j := range cols {
			c.re.Set(i, j, real(z.At(i, j)))
			c.im.Set(i, j, imag(z.At(i, j)))
		}
	}
	return c
}

func (c columns) at(i, j int) complex128 {
	if c.im == nil {
		return complex(c.re.At(i, j), 0)
	}
	return complex(c.re.At(i, j), c.im.At(i, j))
}

// joined returns the vectors as a complex matrix, or nil if there are none.
func (c columns) joined() *mat.CDense {
	if c.re == nil {
		return nil
	}
	rows, cols := c.re.Dims()
	z := realform.New(rows, cols)
	for i := range rows {
		for j := range cols {
			z.Set(i, j, c.at(i, j))
		}
	}
	return z
}

func (c columns) save(path string) error {
	if c.im == nil {
		return loaders.Save(path, c.re)
	}
	return loaders.SaveComplex(path, c.re, c.im)
}

// asAmplitudes returns [X; Y] for the vectors of an LREVP. Complex ones are that already.
// Real ones are [u; v], with X + Y = √2·v and X - Y = √2·u.
func (c columns) asAmplitudes() columns {
	if c.re == nil || c.im != nil {
		return c
	}
	from := kernel.Of(c.re)
	n, to := from.Rows/2, kernel.New(from.Rows, from.Cols)
	u, v := kernel.Rows(from, 0, n), kernel.Rows(from, n, 2*n)
	kernel.Axpby(kernel.Rows(to, 0, n), math.Sqrt2/2, v, math.Sqrt2/2, u)
	kernel.Axpby(kernel.Rows(to, n, 2*n), math.Sqrt2/2, v, -math.Sqrt2/2, u)
	return columns{re: kernel.Dense(to)}
}

// columns is vectors for an operand that may be complex.
func (o *operand) columns(size order) (c columns, err error) {
	if c.re, err = o.vectors(size); err == nil && o.imaginary != nil {
		c.im, err = o.imaginary.vectors(size)
	}
	return c, err
}

// complexOperator is operator for a complex problem, in which the operand may be real.
func (o *operand) complexOperator() (linop.ComplexOperator, error) {
	re, err := o.operator()
	if err != nil || o.imaginary == nil {
		return linop.NewComplex(re, nil), err
	}
	im, err := o.imaginary.operator()
	return linop.NewComplex(re, im), err
}

// realFormBytes returns the memory of the real form, of twice the rows, that the solver makes
// of a square operand. It is dense if either part is, and otherwise has each entry twice.
func (o *operand) realFormBytes() float64 {
	if isDense(o.matrix) || o.imaginary != nil && isDense(o.imaginary.matrix) {
		rows, cols := o.matrix.Dims()
		return denseBytes(2*rows, 2*cols)
	}
	return 2 * o.bytes()
}

func isDense(m mat.Matrix) bool {
	_, dense := m.(*mat.Dense)
	return dense
}

// requireReal refuses a complex operand, with a message that ends in wayOut. One whose
// imaginary part is zero becomes real.
func requireReal(wayOut string, operands ...*operand) error {
	for _, o := range operands {
		if o.imaginary == nil {
			continue
		}
		if nonzeros(o.imaginary.matrix, 0) > 0 {
			return fmt.Errorf("%s (%s) is complex, but %s", o.role, o.spec, wayOut)
		}
		o.imaginary, o.notes = nil, append(o.notes, o.spec+": its imaginary part is zero, so it is taken for real")
	}
	return nil
}

func anyComplex(operands []*operand) bool {
	return slices.ContainsFunc(operands, func(o *operand) bool { return o.imaginary != nil })
}

// complexDirection is an error of a complex problem that carries a direction.
type complexDirection struct{ error }

func (e complexDirection) Unwrap() error { return e.error }

// directionParts returns the parts of the direction of flat, which err wraps. That of a
// complex problem holds each entry's real and imaginary part in turn.
func directionParts(err error, flat *linop.NotDefiniteError) (re, im []float64) {
	if !is[complexDirection](err) {
		return flat.Direction, nil
	}
	for entry := range slices.Chunk(flat.Direction, 2) {
		re, im = append(re, entry[0]), append(im, entry[len(entry)-1])
	}
	return re, im
}
