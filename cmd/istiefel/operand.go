package main

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/loaders"
	"github.com/istiefel/istiefel/sparsemat"
)

// operand is a matrix that the command line names. Each step that reshapes it
// replaces the matrix, so that only one form stays in memory.
type operand struct {
	// role is its letter or its flag. spec is empty if it is not given.
	role, spec string
	// matrix is a *sparsemat.CSR or a *mat.Dense.
	matrix mat.Matrix
	// imaginary is nil unless the file is complex. matrix is then the real part.
	imaginary *operand
	// need says how plain text is read.
	need loaders.Need
	// tabular says that the file was a plain table, which may hold more than the matrix.
	tabular bool
	// inferred says that the file was a list of entries, which gives no size.
	inferred bool
	// content says what its columns are, if they are vectors.
	content content
	// notes say what was made of the file's content after it was read.
	notes []string
}

// symmetric returns the operand for a symmetric matrix.
func symmetric(role, spec string) operand {
	return operand{role: role, spec: spec, need: loaders.SymmetricMatrix}
}

// given returns those of the operands that the command line names.
func given(operands ...*operand) []*operand {
	return slices.DeleteFunc(operands, func(o *operand) bool { return o.spec == "" })
}

// String gives the role, the source and the size, for a message.
func (o *operand) String() string {
	rows, cols := o.matrix.Dims()
	return fmt.Sprintf("%s (%s) is %d x %d", o.role, o.spec, rows, cols)
}

// order is the size of a problem.
type order struct {
	n int
	// cut says that --leading has set n. Then whole holds the sizes in the files.
	cut   bool
	whole []int
}

// squares brings square operands to one size, which is leading unless that is 0.
func squares(leading int, operands ...*operand) (order, error) {
	size := order{n: leading, cut: leading > 0}
	for _, o := range operands {
		rows, cols := o.matrix.Dims()
		if rows != cols {
			return size, fmt.Errorf("%v, but must be square%s", o, o.whyNotSquare())
		}
		if rows < leading {
			return size, leadingTooLarge(leading, o)
		}
		size.whole = append(size.whole, rows)
	}
	for i, o := range operands {
		if size.cut {
			if err := o.cut(leading, leading); err != nil {
				return size, err
			}
		} else if size.n = size.whole[0]; size.whole[i] != size.n {
			return size, unequalSizes(operands[0], o, slices.Min(size.whole))
		}
	}
	return size, nil
}

func leadingTooLarge(leading int, o *operand) error {
	return fmt.Errorf("--leading %d is too large: %v", leading, o)
}

func unequalSizes(a, b *operand, common int) error {
	hint := ""
	for _, o := range []*operand{a, b} {
		if _, cols := o.matrix.Dims(); o.inferred && cols == common {
			hint = fmt.Sprintf(". %s ends at its last entry: if empty rows follow, give the last of them a zero on the diagonal", o.spec)
		} else if hint == "" {
			hint = o.mayBeEntries()
		}
	}
	return fmt.Errorf("the sizes differ: %v and %v; --leading %d uses the leading part of each%s", a, b, common, hint)
}

// cut keeps the leading rows and columns, in storage of their own.
func (o *operand) cut(rows, cols int) error {
	if o.imaginary != nil {
		if err := o.imaginary.cut(rows, cols); err != nil {
			return err
		}
	}
	return o.cutPart(rows, cols)
}

// cutPart is cut for the real part alone.
func (o *operand) cutPart(rows, cols int) (err error) {
	if r, c := o.matrix.Dims(); r == rows && c == cols {
		return nil
	}
	switch m := o.matrix.(type) {
	case *mat.Dense:
		o.matrix = mat.DenseCopyOf(m.Slice(0, rows, 0, cols))
	case *sparsemat.CSR:
		if rows == cols {
			o.matrix, err = m.Leading(rows)
			return err
		}
		b := sparsemat.NewBuilder(rows, cols)
		m.DoNonZero(func(i, j int, v float64) {
			if i < rows && j < cols {
				b.Add(i, j, v)
			}
		})
		o.matrix, err = b.Build()
	}
	return err
}

// dense returns the matrix with every entry stored.
func (o *operand) dense() (*mat.Dense, error) {
	if sparse, ok := o.matrix.(*sparsemat.CSR); ok {
		rows, cols := sparse.Dims()
		if rows == 0 || cols == 0 {
			return nil, fmt.Errorf("%v: it is empty", o)
		}
		if _, err := spareMemory(o.String()+", which as a dense matrix", denseBytes(rows, cols)); err != nil {
			return nil, err
		}
		o.matrix = sparse.Dense()
	}
	return o.matrix.(*mat.Dense), nil
}

// vectors returns an operand's vectors as columns of size.n entries, or nil if
// it is not given. The file may hold them as rows, unless its columns fit too.
// With --leading they may be longer, and are cut.
func (o *operand) vectors(size order) (*mat.Dense, error) {
	if o.spec == "" {
		return nil, nil
	}
	rows, cols := o.matrix.Dims()
	lengths := append(slices.Clone(size.whole), size.n)
	if longest := max(rows, cols); size.cut && longest > size.n {
		lengths = append(lengths, longest)
	}
	at := slices.IndexFunc(lengths, func(n int) bool { return n == rows || n == cols })
	if at < 0 {
		return nil, fmt.Errorf("%v, but must have %d rows%s", o, size.n, o.mayBeEntries())
	}
	d, err := o.dense()
	if err != nil {
		return nil, err
	}
	if rows != lengths[at] {
		d = mat.DenseCopyOf(d.T())
	}
	if at > len(size.whole) {
		if err := o.checkHeading(d); err != nil {
			return nil, err
		}
		o.notes = append(o.notes, fmt.Sprintf("%s: its vectors have %d entries, though no matrix has so many rows; the first %d are used", o.spec, lengths[at], size.n))
	}
	if d, err = o.withoutLabels(d); err != nil {
		return nil, err
	}
	o.matrix = d
	if err := o.cutPart(size.n, d.RawMatrix().Cols); err != nil {
		return nil, err
	}
	return o.dense()
}

// denseFrom is the share of nonzero entries from which dense products and
// factors are faster than sparse ones.
const denseFrom = 0.15

// operator returns the matrix in the form that is faster, whichever its file had.
func (o *operand) operator() (op linop.Transposer, err error) {
	rows, cols := o.matrix.Dims()
	threshold := int(denseFrom * float64(rows) * float64(cols))
	switch m := o.matrix.(type) {
	case *mat.Dense:
		if entries := nonzeros(m, threshold); entries <= threshold {
			o.matrix, err = compress(kernel.Of(m), entries)
		}
	case *sparsemat.CSR:
		if m.NNZ() > threshold && nonzeros(m, threshold) > threshold {
			_, _ = o.dense() // It stays sparse if there is no room.
		}
	}
	if err != nil {
		return nil, err
	}
	return sparsemat.Operator(o.matrix)
}

// nonzeros counts the entries that are not zero. It may stop once they exceed enough.
func nonzeros(m mat.Matrix, enough int) (found int) {
	add := func(values []float64) {
		for _, v := range values {
			if v != 0 {
				found++
			}
		}
	}
	switch m := m.(type) {
	case *sparsemat.CSR:
		_, _, values := m.Raw()
		add(values)
	case *mat.Dense:
		for i := 0; i < m.RawMatrix().Rows && found <= enough; i++ {
			add(m.RawRowView(i))
		}
	}
	return found
}

// compress returns a block with so many nonzero entries as a sparse matrix.
func compress(b kernel.Block, entries int) (*sparsemat.CSR, error) {
	indptr := make([]int, b.Rows+1)
	indices, values := make([]int32, 0, entries), make([]float64, 0, entries)
	for i := range b.Rows {
		for j, v := range kernel.Row(b, i) {
			if v != 0 {
				indices, values = append(indices, int32(j)), append(values, v)
			}
		}
		indptr[i+1] = len(values)
	}
	return sparsemat.NewCSR(b.Rows, b.Cols, indptr, indices, values)
}

func denseBytes(rows, cols int) float64 { return 8 * float64(rows) * float64(cols) }

// bytes returns the memory that the matrix takes, with any imaginary part.
func (o *operand) bytes() float64 {
	if o.imaginary != nil {
		return storedBytes(o.matrix) + storedBytes(o.imaginary.matrix)
	}
	return storedBytes(o.matrix)
}

func storedBytes(m mat.Matrix) float64 {
	rows, cols := m.Dims()
	if sparse, ok := m.(*sparsemat.CSR); ok {
		return 12*float64(sparse.NNZ()) + 8*float64(rows)
	}
	return denseBytes(rows, cols)
}
