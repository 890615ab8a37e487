package eigen

import (
	"cmp"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/eigen/internal/problem"
	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/realform"
	"github.com/istiefel/istiefel/internal/stored"
	"github.com/istiefel/istiefel/linop"
)

// A complex problem is solved as a real one of twice the size, which has each root twice. The real form
// of z → A·z is symmetric if A is Hermitian, and that of z → B·z̄ if B = Bᵀ. With Ȳ in the place of Y,
// Casida's complex equations are therefore the real ones of those two forms.

// form says whether a call is the real form of a complex one.
type form struct {
	complex bool
	// invalid is what was wrong with the complex arguments. The ranks have yet to agree on it.
	invalid error
}

// twice returns 2·count, short of overflow.
func twice(count int) int { return 2 * min(max(count, math.MinInt/4), math.MaxInt/4) }

// complexRows is rowsOf for a complex operator.
func complexRows(op linop.ComplexOperator) int { return rowsOf(realProduct{op: op}) / 2 }

// realProduct is the real form of z → op·z, or of z → op·z̄.
type realProduct struct {
	op          linop.ComplexOperator
	conjugation realform.Conjugation
	work        *complexScratch
	// entries holds those that op's parts reveal, or is nil.
	entries linop.LinearOperator
}

func (r realProduct) Dims() (rows, cols int) {
	rows, cols = r.op.Dims()
	return twice(rows), twice(cols)
}

func (r realProduct) Apply(dst, src *mat.Dense) error {
	from := kernel.Of(src)
	b := r.work.blocks(2, from.Rows/2, from.Cols)
	realform.Join(b[1], from, r.conjugation)
	err := r.op.ApplyComplex(b[0], b[1])
	realform.Split(kernel.Of(dst), b[0], realform.AsIs)
	return err
}

func (r realProduct) Entries() mat.Matrix {
	if entries, ok := r.entries.(linop.Stored); ok {
		return entries.Entries()
	}
	return nil
}

// realForm returns that of z → op·z, or of z → op·z̄. It is stored if op's parts are.
func realForm(op linop.ComplexOperator, c realform.Conjugation) linop.LinearOperator {
	r := realProduct{op: op, conjugation: c, work: new(complexScratch)}
	parts, reveals := op.(linop.ComplexParts)
	if !reveals || stored.IsNil(r) {
		return r
	}
	re, im := parts.Parts()
	ownRe, ownIm := stored.Of(re), stored.Of(im)
	if ownRe == nil || ownIm == nil && im != nil {
		return r
	}
	r.entries = stored.RealForm(ownRe, ownIm, c)
	// Only a type of the user's can have a product that differs from its entries.
	if _, own := op.(*linop.Complex); own && r.entries != nil && ownRe == re && ownIm == im {
		return r.entries
	}
	return r
}

// realOptions returns the options for the real form of a problem with n rows on each of so many sides.
func realOptions(opts *ComplexOptions, n, sides int) (form, *Options) {
	given := *cmp.Or(opts, new(ComplexOptions))
	f, o := realSettings(given.Options, n)
	if o.Start != nil || o.Constraints != nil || o.ZeroModes != nil || o.Dipole != nil || o.Preconditioner != nil || o.Model != nil {
		f.invalid = fmt.Errorf("%w: a complex problem takes its vectors, preconditioner and model from the fields of ComplexOptions", ErrOption)
	}
	convert := func(name string, m *mat.CDense, sides int) kernel.Block {
		x, err := realBlock(name, m, n, sides)
		f.invalid = cmp.Or(f.invalid, err)
		return x
	}
	o.Start = withTwins(convert("the start", given.Start, sides), sides)
	o.Constraints = withTwins(convert("the block of constraints", given.Constraints, sides), sides)
	o.ZeroModes = withTwins(convert("the block of zero modes", given.ZeroModes, sides), sides)
	if dipole := convert("the dipole matrix", given.Dipole, 1); dipole.Cols > 0 {
		o.Dipole = kernel.Dense(dipole)
	}
	if given.Preconditioner != nil {
		o.Preconditioner = realForm(given.Preconditioner, realform.AsIs)
	}
	for i, op := range given.Model {
		conjugation := realform.AsIs
		if sides == 2 && i == 1 {
			conjugation = realform.Conjugated
		}
		o.Model = append(o.Model, realForm(op, conjugation))
	}
	return f, o
}

// realSettings converts all of the options but their blocks and operators.
func realSettings(o Options, n int) (form, *Options) {
	f := form{complex: true}
	if o.Coupling != nil || o.PreconditionerM != nil {
		f.invalid = fmt.Errorf("%w: Coupling and PreconditionerM belong to the real LREVP", ErrOption)
	}
	o.Partition.Offset, o.Partition.Total = twice(o.Partition.Offset), twice(o.Partition.Total)
	if gaps := o.Gaps; gaps != nil {
		o.Gaps = make([]float64, 2*len(gaps))
		for i := range o.Gaps {
			o.Gaps[i] = gaps[i/2]
		}
	}
	if null := blockOf(o.Precond.NearNull); null.Cols > 0 {
		if null.Rows != n {
			f.invalid = fmt.Errorf("%w: the near-null vectors have %d rows and the matrix %d", linop.ErrShape, null.Rows, n)
		}
		x := kernel.New(2*null.Rows, null.Cols)
		for i := range null.Rows {
			copy(kernel.Row(x, 2*i), kernel.Row(null, i))
		}
		o.Precond.NearNull = withTwins(x, 1)
	}
	return f, &o
}

// realBlock returns the real form of m, which may be nil. With two sides, [X; Y] becomes [u; v].
func realBlock(name string, m *mat.CDense, n, sides int) (kernel.Block, error) {
	if m == nil {
		return kernel.Block{}, nil
	}
	rows, cols := m.Dims()
	if rows != sides*n || cols == 0 {
		return kernel.Block{}, fmt.Errorf("%w: %s is %d x %d, but needs %d rows", linop.ErrShape, name, rows, cols, sides*n)
	}
	x := kernel.New(2*rows, cols)
	if sides == 1 {
		realform.Split(x, m, realform.AsIs)
		return x, nil
	}
	upper, lower := complexHalves(m)
	u, v := halves(x)
	y := kernel.New(2*n, cols)
	realform.Split(v, upper, realform.AsIs)
	realform.Split(y, lower, realform.Conjugated)
	kernel.Axpby(u, math.Sqrt2/2, v, -math.Sqrt2/2, y)
	kernel.Axpby(v, math.Sqrt2/2, v, math.Sqrt2/2, y)
	return x, nil
}

// isotropic is the cosine between u and v below which a constraint is a zero mode: a root's is at
// least its share of the matrices' norm.
const isotropic = 1e-12

// halveZeroModes leaves only the larger of u and v in the zero modes of a complex LREVP. A phase
// moves such a vector from one to the other, and each is a null vector by itself.
func (j *job) halveZeroModes() error {
	if j.copies == 1 || j.sides == 1 {
		return nil
	}
	for _, block := range []**mat.Dense{&j.opts.ZeroModes, &j.opts.Constraints} {
		if *block == nil {
			continue
		}
		x := kernel.Of(*block)
		x = kernel.Cols(x, 0, x.Cols/2)
		u, v := halves(x)
		uu, vv, uv := make([]float64, x.Cols), make([]float64, x.Cols), make([]float64, x.Cols)
		kernel.ColDots(uu, u, u)
		kernel.ColDots(vv, v, v)
		kernel.ColDots(uv, u, v)
		if err := j.team.SumAll(uu, vv, uv); err != nil {
			return err
		}
		for c := range x.Cols {
			smaller := u
			if vv[c] < uu[c] {
				smaller = v
			}
			if block == &j.opts.ZeroModes || math.Abs(uv[c]) <= isotropic*max(uu[c], vv[c]) {
				kernel.Zero(kernel.Cols(smaller, c, c+1))
			}
		}
		*block = withTwins(x, 2)
	}
	return nil
}

// withTwins returns x's columns followed by their twins, or nil if it has none.
func withTwins(x kernel.Block, sides int) *mat.Dense {
	if x.Cols == 0 {
		return nil
	}
	p := problem.Problem{Rows: x.Rows / sides, Sides: make([]problem.Side, sides)}
	return kernel.Dense(problem.Beside(x, p.TwinsOf(x)))
}

func complexHalves(m *mat.CDense) (upper, lower *mat.CDense) {
	rows, cols := m.Dims()
	if rows == 0 {
		return m, m
	}
	upper, _ = m.Slice(0, rows/2, 0, cols).(*mat.CDense)
	lower, _ = m.Slice(rows/2, rows, 0, cols).(*mat.CDense)
	return upper, lower
}

// complexScratch is scratch for complex blocks.
type complexScratch struct{ data []complex128 }

func (s *complexScratch) blocks(count, rows, cols int) []*mat.CDense {
	if len(s.data) < count*rows*cols {
		s.data = make([]complex128, count*rows*cols)
	}
	blocks := make([]*mat.CDense, count)
	for i := range blocks {
		blocks[i] = realform.Shape(s.data[i*rows*cols:], rows, cols)
	}
	return blocks
}
