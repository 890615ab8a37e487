package eigen

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/eigen/internal/problem"
	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/stored"
	"github.com/istiefel/istiefel/linop"
)

// Symplectic returns the count smallest symplectic eigenvalues d of a symmetric positive definite M
// of 2n rows, for n positions followed by their n momenta. They are the frequencies of the Hamiltonian
// zᵀMz/2. With J = [[0, I], [-I, 0]], Result.Vectors is the 2n x 2k matrix S of Williamson's form:
//
//	SᵀJS = J and SᵀMS = diag(d, d), to the tolerance.
//
// A root costs two columns of M in a step. Options.Start and Constraints have the layout of S, Gaps has n
// entries, and Model one operator. With a Partition of the n positions, a rank's rows are its positions
// above its momenta. If M is indefinite, the error is a *linop.NotDefiniteError. A null vector
// gives a zero mode, with one column of S that is 0.
func Symplectic(ctx context.Context, m linop.LinearOperator, count int, opts *Options) (*Result, error) {
	rows := rowsOf(m)
	f, o := realSettings(*cmp.Or(opts, new(Options)), rows/2)
	f = symplecticOptions(f, o, rows)
	j, err := newJob(ctx, call{"Symplectic", 2, twice(count), 0, f}, rows-rows%2, o, func(j *job) error {
		return cmp.Or(j.checkRealSize("M", m), j.checkResponse())
	})
	if err != nil {
		return nil, err
	}
	r, err := j.solveSymplectic(m, twice(count))
	if r != nil {
		r.pencil, r.Vectors = true, williamson(r)
		for _, counts := range []map[string]int{r.Products, r.Calls, r.ModelProducts} {
			asOne(counts)
		}
	}
	if flat, ok := errors.AsType[*linop.NotDefiniteError](err); ok {
		return nil, inPhaseSpace(flat)
	}
	return r, err
}

// With z = q + i·p, M is the real form of z → A·z + B·z̄, so the problem is the complex LREVP. Its
// K is M for the unknowns i·z. A phaseOrder gives the place and the sign of a user's unknown for one of them.
type phaseOrder struct {
	n   int
	ofK bool
}

func (o phaseOrder) move(i int) (place int, sign float64) {
	switch position := i < o.n; {
	case !o.ofK:
		return 2*(i%o.n) + i/o.n, 1
	case position:
		return 2*i + 1, -1
	}
	return 2 * (i - o.n), 1
}

// toUser sets dst to the user's form of src, and fromUser is its inverse.
func (o phaseOrder) toUser(dst, src kernel.Block) {
	for i := range dst.Rows {
		place, sign := o.move(i)
		for j, v := range kernel.Row(src, place) {
			kernel.Row(dst, i)[j] = sign * v
		}
	}
}

func (o phaseOrder) fromUser(dst, src kernel.Block) {
	for i := range src.Rows {
		place, sign := o.move(i)
		for j, v := range kernel.Row(src, i) {
			kernel.Row(dst, place)[j] = sign * v
		}
	}
}

// sideOrders returns those of u and v.
func sideOrders(rows int) []phaseOrder { return []phaseOrder{{rows / 2, true}, {rows / 2, false}} }

// symplecticOptions converts the blocks of o, and returns f with what is wrong with them.
func symplecticOptions(f form, o *Options, rows int) form {
	if rows%2 == 1 {
		f.invalid = fmt.Errorf("%w: M has %d rows, but needs as many momenta as positions", linop.ErrShape, rows)
	}
	if o.Dipole != nil || o.ZeroModes != nil || o.Preconditioner != nil || o.Precond.NearNull != nil || len(o.Model) > 1 {
		f.invalid = fmt.Errorf("%w: symplectic eigenvalues take no dipoles, zero modes, near-null vectors or preconditioner of your own, "+
			"and a model of one operator", ErrOption)
	}
	for i, block := range []**mat.Dense{&o.Start, &o.Constraints} {
		name, s := []string{"the start", "the block of constraints"}[i], blockOf(*block)
		if *block == nil || f.invalid != nil {
			continue
		}
		if s.Rows != rows || s.Cols == 0 || s.Cols%2 == 1 {
			f.invalid = fmt.Errorf("%w: %s is %d x %d, but needs %d rows and two columns a root", linop.ErrShape, name, s.Rows, s.Cols, rows)
			continue
		}
		x := kernel.New(2*rows, s.Cols/2)
		u, v := halves(x)
		sideOrders(rows)[0].fromUser(u, kernel.Cols(s, x.Cols, s.Cols))
		sideOrders(rows)[1].fromUser(v, kernel.Cols(s, 0, x.Cols))
		*block = withTwins(x, 2)
	}
	return f
}

// checkRealSize is checkSize for a real operator of a complex job.
func (j *job) checkRealSize(name string, op linop.LinearOperator) error {
	plain := *j
	plain.copies = 1
	if len(j.opts.Model) == 0 {
		return plain.checkSize(name, op)
	}
	return cmp.Or(plain.checkSize(name, op), plain.checkSize(modelOf+name, j.opts.Model[0]))
}

func (j *job) solveSymplectic(m linop.LinearOperator, count int) (*Result, error) {
	given, err := j.adopt([2]string{"M"}, m)
	if err == nil && len(j.opts.Model) > 0 {
		err = j.adoptSymplecticModel()
	}
	if err != nil {
		return nil, err
	}
	if !given[0].Stored {
		return j.solveTogether(count, bothSides(given[0], j.n))
	}
	ops, err := j.adopt([2]string{"K", "M"}, sidesOf(given[0], j.n)...)
	if err != nil {
		return nil, err
	}
	return j.solveResponse(ops, problem.Separately(ops...), count)
}

func (j *job) adoptSymplecticModel() error {
	given := *j
	given.costs = map[string]*cost{}
	ops, err := given.adopt([2]string{modelOf + "M"}, j.opts.Model[0])
	if err != nil {
		return err
	}
	return j.adoptModel([2]string{"K", "M"}, sidesOf(ops[0], j.n)...)
}

// sidesOf returns K and M for the user's m, stored if that is.
func sidesOf(m *problem.Operator, rows int) (sides []linop.LinearOperator) {
	if m.Stored {
		return []linop.LinearOperator{stored.Permuted(m.Source, sideOrders(rows)[0].move), stored.Permuted(m.Source, sideOrders(rows)[1].move)}
	}
	for _, op := range splitProduct(rows, bothSides(m, rows)) {
		sides = append(sides, op)
	}
	return sides
}

// bothSides returns the product of K and M, in one call of the user's m.
func bothSides(m linop.LinearOperator, rows int) func(dst, src []kernel.Block) error {
	var work scratch
	return func(dst, src []kernel.Block) error {
		ends := []int{0, src[0].Cols, src[0].Cols + src[1].Cols}
		b := work.blocks(2, rows, ends[2])
		for s, order := range sideOrders(rows) {
			order.toUser(kernel.Cols(b[1], ends[s], ends[s+1]), src[s])
		}
		err := m.Apply(kernel.Dense(b[0]), kernel.Dense(b[1]))
		for s, order := range sideOrders(rows) {
			order.fromUser(dst[s], kernel.Cols(b[0], ends[s], ends[s+1]))
		}
		return err
	}
}

// williamson returns S for a result with the vectors [u; v]: √2·v beside √2·i·u.
func williamson(r *Result) *mat.Dense {
	if r.Vectors == nil {
		return nil
	}
	u, v := halves(kernel.Of(r.Vectors))
	s := kernel.New(u.Rows, 2*u.Cols)
	sideOrders(u.Rows)[1].toUser(kernel.Cols(s, 0, u.Cols), v)
	sideOrders(u.Rows)[0].toUser(kernel.Cols(s, u.Cols, s.Cols), u)
	kernel.Axpby(s, math.Sqrt2, s, 0, s)
	return kernel.Dense(s)
}

// asOne adds the count of K, which is the user's M too, to that of M.
func asOne(counts map[string]int) {
	if k, ok := counts["K"]; ok {
		counts["M"] += k
		delete(counts, "K")
	}
}

// inPhaseSpace returns an error about K or M as one about the user's M.
func inPhaseSpace(e *linop.NotDefiniteError) error {
	restated := &linop.NotDefiniteError{Operator: "M", Curvature: e.Curvature}
	if rows := len(e.Direction); e.Direction != nil {
		restated.Direction = make([]float64, rows)
		phaseOrder{rows / 2, e.Operator == "K"}.toUser(kernel.Shape(restated.Direction, rows, 1), kernel.Shape(e.Direction, rows, 1))
	}
	return restated
}
