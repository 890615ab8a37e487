package eigen

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/eigen/internal/driver"
	"github.com/istiefel/istiefel/eigen/internal/problem"
	"github.com/istiefel/istiefel/eigen/internal/reduction"
	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/memory"
	"github.com/istiefel/istiefel/internal/stored"
	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/precond"
	"github.com/istiefel/istiefel/rgd"
	"github.com/istiefel/istiefel/sparsemat"
)

// namedRows is the most rows that a note lists.
const namedRows = 5

// reduced is a pencil without its Lagrange multipliers and empty rows.
type reduced struct {
	*reduction.Reduction
	// m and a are the user's matrices.
	m, a *problem.Operator
}

// reduce returns the pencil of m and a reduced, or nil if it shows nothing to remove.
func (j *job) reduce(m, a *problem.Operator) (*reduced, error) {
	if !m.Stored || !a.Stored || j.copies == 2 || !shareZeroDiagonal(m.Source, a.Source) {
		return nil, nil
	}
	sparseM, errM := stored.Sparse(m.Source)
	sparseA, errA := stored.Sparse(a.Source)
	if err := cmp.Or(errM, errA); err != nil {
		return nil, err
	}
	budget := cmp.Or(max(j.opts.Precond.Memory, 0), memory.Limit()/2)
	r, err := reduction.New(j.team.Context(), sparseM, sparseA, budget)
	switch {
	case errors.Is(err, context.DeadlineExceeded):
		return nil, &rgd.StopError{Status: rgd.Timeout}
	case errors.Is(err, context.Canceled):
		return nil, &rgd.StopError{Status: rgd.Interrupted}
	case errors.Is(err, linop.ErrNonFinite): // its place is one in the reduced matrices
		return nil, fmt.Errorf("%w: eliminating the Lagrange multipliers overflows", linop.ErrNonFinite)
	case err != nil || r == nil:
		return nil, err
	}
	return &reduced{r, m, a}, nil
}

// shareZeroDiagonal reports whether some diagonal entry is 0 in both matrices. It is then 0
// in every M - shift·A, so this is false of every definite pencil.
func shareZeroDiagonal(m, a linop.LinearOperator) bool {
	first := diagonalOf(m)
	if !slices.Contains(first, 0) {
		return false
	}
	for i, d := range diagonalOf(a) {
		if d == 0 && i < len(first) && first[i] == 0 {
			return true
		}
	}
	return false
}

// solveReduced solves the reduced pencil, and returns the result for the user's.
func (j *job) solveReduced(r *reduced, pos, neg int) (*Result, error) {
	if err := j.narrow(r, pos+neg); err != nil {
		return nil, err
	}
	ops, err := j.adopt([2]string{"M", "A"}, storedLike(r.m, r.M), storedLike(r.a, r.A))
	if err != nil {
		return nil, err
	}
	s := j.newSolve()
	s.Notes = r.notes()
	if s.Gaps != nil || len(j.opts.Model) > 0 {
		s.Gaps, s.Notes = nil, append(s.Notes, "gaps and a model do not describe the pencil without those rows, and were not used")
	}
	// The user's residual has the norm of the reduced one, but is relative to ‖Ax‖, not ‖ZᵀAx‖.
	s.Tolerance /= r.Norm()
	answer, err := s.Pencil(ops[0], ops[1], j.most(pos), neg, j.opts.Shift)
	if err != nil {
		return nil, r.restate(err)
	}
	if err := r.expand(answer); err != nil {
		return nil, err
	}
	result, err := j.pencilResult(s, answer)
	if result != nil && j.opts.GradientRatio == 0 && j.opts.AbsoluteTolerance == 0 {
		holdTo(j.opts.Tolerance, result)
	}
	return result, err
}

// holdTo judges by the user's tolerance a result that was sought with a smaller one.
func holdTo(tolerance float64, r *Result) {
	met := true
	for i, residual := range r.Residuals {
		r.Converged[i], met = r.Converged[i] || residual <= tolerance, met && residual <= tolerance
		r.AtLimit[i] = r.AtLimit[i] && residual > tolerance
	}
	if met && r.Status == rgd.RoundingLimit {
		r.Status = rgd.Converged
	}
}

// narrow makes the job that of the reduced pencil, of which count roots are wanted.
func (j *job) narrow(r *reduced, count int) error {
	o := &j.opts
	if null := o.Precond.NearNull; null != nil {
		if rows, _ := null.Dims(); rows != j.n {
			return fmt.Errorf("%w: %w: the near-null vectors have %d rows and the matrix %d", precond.ErrOption, linop.ErrShape, rows, j.n)
		}
	}
	rows := j.n
	j.n, j.team.Total = r.Size(), r.Size()
	if err := j.checkCount(count); err != nil {
		return fmt.Errorf("%w, which is what its %d rows leave %s", err, rows, r.removal())
	}
	for _, block := range []**mat.Dense{&o.Start, &o.Constraints, &o.Precond.NearNull} {
		if *block != nil {
			*block = kernel.Dense(r.Restrict(kernel.Of(*block)))
		}
	}
	if o.Preconditioner != nil {
		o.Preconditioner = r.Preconditioner(o.Preconditioner)
	}
	return nil
}

// storedLike returns c, as a dense matrix if the user's is one.
func storedLike(users *problem.Operator, c *sparsemat.CSR) linop.LinearOperator {
	if _, dense := users.Source.(*linop.Dense); dense {
		return linop.NewDense(c.Dense())
	}
	return c
}

// expand turns an answer for the reduced pencil into one for the user's.
func (r *reduced) expand(answer *driver.Answer) error {
	k := len(answer.Values)
	if k == 0 {
		return nil
	}
	x, err := r.Expand(answer.Vectors)
	if err != nil {
		return err
	}
	answer.Vectors = x
	if r.Multipliers == 0 {
		return nil
	}
	forces, errM := problem.Times(r.m, x)
	ax, errA := problem.Times(r.a, x)
	if err := cmp.Or(errM, errA); err != nil {
		return err
	}
	gathered, err := r.Gather(ax)
	if err != nil {
		return err
	}
	for i, zero := range answer.ZeroMode {
		if !zero { // a zero mode's residual is not relative to Ax
			answer.Residuals[i] *= columnNorm(gathered, i) / columnNorm(ax, i)
		}
	}
	kernel.AxpbyCols(forces, answer.Values, ax, slices.Repeat([]float64{-1}, k), forces)
	r.SetMultipliers(x, forces)
	if !kernel.Finite(x) {
		return fmt.Errorf("%w: a Lagrange multiplier overflows; scale its constraint up", linop.ErrNonFinite)
	}
	return nil
}

func columnNorm(b kernel.Block, column int) float64 {
	return floats.Norm(mat.Col(nil, column, kernel.Dense(b)), 2)
}

// restate makes an error about the reduced pencil true of the user's.
func (r *reduced) restate(err error) error {
	if flat, ok := errors.AsType[*linop.NotDefiniteError](err); ok && len(flat.Direction) == r.Size() {
		x, err := r.Expand(kernel.Shape(flat.Direction, r.Size(), 1))
		if err != nil {
			return err
		}
		flat.Direction = mat.Col(nil, 0, kernel.Dense(x))
		norm := floats.Norm(flat.Direction, 2)
		floats.Scale(1/norm, flat.Direction)
		flat.Curvature /= norm * norm
	}
	if _, stopped := errors.AsType[*rgd.StopError](err); stopped {
		return err
	}
	return fmt.Errorf("%w (in the problem of size %d that is left %s)", err, r.Size(), r.removal())
}

// removal says what has been removed.
func (r *reduced) removal() string {
	var parts []string
	if r.Multipliers > 0 {
		parts = append(parts, plural(r.Multipliers, "Lagrange multiplier"), plural(r.Multipliers-r.Redundant, "constrained unknown"))
	}
	if count := len(r.Empty) + len(r.Undetermined); count > 0 {
		parts = append(parts, plural(count, "empty row"))
	}
	return "without " + strings.Join(parts, " and ")
}

func (r *reduced) notes() (notes []string) {
	if r.Multipliers > 0 {
		notes = append(notes, fmt.Sprintf("found %s (%d redundant): the roots are those on the null space of the constraints, of dimension %d",
			plural(r.Multipliers, "Lagrange multiplier"), r.Redundant, r.Size()))
	}
	if len(r.Empty) > 0 {
		notes = append(notes, fmt.Sprintf("dropped %s of both matrices, where the vectors are 0: %s", plural(len(r.Empty), "empty row"), listRows(r.Empty)))
	}
	if len(r.Undetermined) > 0 {
		notes = append(notes, fmt.Sprintf("set to 0 %s that the constraints leave free, but without a term in either matrix: %s",
			plural(len(r.Undetermined), "unknown"), listRows(r.Undetermined)))
	}
	return notes
}

func plural(count int, noun string) string {
	if count != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", count, noun)
}

// listRows names the first of some rows.
func listRows(rows []int) string {
	var names []string
	for _, i := range rows[:min(len(rows), namedRows)] {
		names = append(names, strconv.Itoa(i+1))
	}
	if len(rows) > namedRows {
		names = append(names, "...")
	}
	noun := "rows"
	if len(rows) == 1 {
		noun = "row"
	}
	return fmt.Sprintf("%s %s (counted from 1)", noun, strings.Join(names, ", "))
}
