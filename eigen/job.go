package eigen

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/eigen/internal/driver"
	"github.com/istiefel/istiefel/eigen/internal/problem"
	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/team"
	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/rgd"
)

// job is one call as the user sees it: its checked arguments, its counts, and its result.
type job struct {
	opts Options
	team *team.Team
	// n is the number of local rows of one side, and sides is 2 for the LREVP.
	n, sides int
	// copies is 2 for the real form of a complex problem, whose rows and roots the job counts.
	copies int

	// mixes says that K and M are applied as A - B and A + B.
	mixes bool

	costs, modelCosts map[string]*cost
	// model holds the model's operators, as the driver takes them, or is nil.
	model []*problem.Operator
	// onlyAbsolute says that the user has given an absolute tolerance, and no other.
	onlyAbsolute bool

	began time.Time
	// checking is the time that the checks took.
	checking time.Duration
}

// call says which solver was called, and for how many roots of each type.
type call struct {
	solver   string
	sides    int
	pos, neg int
	form
}

// newJob checks the arguments, on which all ranks then agree. check is the
// caller's own part of that.
func newJob(ctx context.Context, c call, n int, opts *Options, check func(*job) error) (*job, error) {
	j := &job{n: n, sides: c.sides, copies: 1, costs: map[string]*cost{}, modelCosts: map[string]*cost{}, began: time.Now()}
	if c.complex {
		j.copies = 2
	}
	j.onlyAbsolute = opts != nil && opts.AbsoluteTolerance > 0 && opts.Tolerance == 0
	var err error
	j.opts, err = withDefaults(opts, c.pos+c.neg)
	err = cmp.Or(err, c.invalid)
	j.team = team.New(ctx, j.opts.Partition, n)
	if err := j.shareShapes(); err != nil {
		return nil, err
	}
	if err == nil {
		err = check(j)
	}
	if err == nil {
		err = j.checkShared(c.pos + c.neg)
	}
	if err = j.team.Agree(n, err); err != nil {
		return nil, err
	}
	if err := j.compareSettings(c); err != nil {
		return nil, err
	}
	return j, j.halveZeroModes()
}

func (j *job) checkShared(k int) error {
	o := &j.opts
	if k < 0 || k == 0 && o.Below == nil {
		return fmt.Errorf("%w: at least one root must be wanted, not %d", ErrOption, k/j.copies)
	}
	if o.Gaps != nil && len(o.Gaps) != j.n {
		return fmt.Errorf("%w: there are %d gaps for %d rows", linop.ErrShape, len(o.Gaps)/j.copies, j.n/j.copies)
	}
	if !kernel.Finite(kernel.Shape(o.Gaps, 1, len(o.Gaps))) {
		return fmt.Errorf("%w in the gaps", linop.ErrNonFinite)
	}
	if err := checkBlock("the dipole matrix", o.Dipole, j.n); err != nil {
		return err
	}
	for i, block := range []*mat.Dense{o.Start, o.Constraints, o.ZeroModes} {
		if err := checkBlock([]string{"the start", "the block of constraints", "the block of zero modes"}[i], block, j.sides*j.n); err != nil {
			return err
		}
	}
	for _, op := range []linop.LinearOperator{o.Preconditioner, o.PreconditionerM} {
		if op != nil {
			if err := j.checkSize("the preconditioner", op); err != nil {
				return err
			}
		}
	}
	return j.checkCount(k)
}

// checkCount checks that the problem has room for k roots.
func (j *job) checkCount(k int) error {
	if taken, c := blockOf(j.opts.Constraints).Cols, j.copies; j.most(k) < 1 || j.most(k) > j.team.Total-taken {
		if taken > 0 {
			return fmt.Errorf("%w: %d roots beside %d constraints, in a problem of size %d", ErrTooManyRoots, k/c, taken/c, j.team.Total/c)
		}
		return fmt.Errorf("%w: %d roots of a problem of size %d", ErrTooManyRoots, k/c, j.team.Total/c)
	}
	return nil
}

// most returns the number of roots that the user's count stands for. Beside a bound it is
// only a limit, so that 0, or more than exist, stands for all.
func (j *job) most(count int) int {
	if all := j.team.Total - blockOf(j.opts.Constraints).Cols; j.opts.Below != nil && (count == 0 || count > all) {
		return all
	}
	return count
}

// blockOf returns m's block, which for nil has no columns.
func blockOf(m *mat.Dense) kernel.Block {
	if m == nil {
		return kernel.Block{}
	}
	return kernel.Of(m)
}

func checkBlock(name string, m *mat.Dense, rows int) error {
	if m == nil {
		return nil
	}
	b := kernel.Of(m)
	if b.Rows != rows || b.Cols == 0 {
		return fmt.Errorf("%w: %s is %d x %d, but needs %d rows", linop.ErrShape, name, b.Rows, b.Cols, rows)
	}
	if !kernel.Finite(b) {
		return fmt.Errorf("%w in %s", linop.ErrNonFinite, name)
	}
	return nil
}

// costOf returns the count of the named operator's work.
func (j *job) costOf(name string) *cost {
	if j.costs[name] == nil {
		j.costs[name] = new(cost)
	}
	return j.costs[name]
}

// newSolve returns the driver's side of the job, once the checks are done.
func (j *job) newSolve() *driver.Solve {
	o := &j.opts
	j.checking = time.Since(j.began)
	s := &driver.Solve{Team: j.team, Rows: j.n, Options: driver.Options{
		Tolerance: o.Tolerance, GradientRatio: o.GradientRatio, Risk: o.Risk, InnerTolerance: o.InnerTolerance, ZeroTolerance: o.ZeroTolerance,
		MaxIterations: o.MaxIterations, MaxProducts: o.MaxProducts, Block: o.Block, Basis: o.Basis, Seed: o.Seed, Below: o.Below,
		Start: blockOf(o.Start), Constraints: blockOf(o.Constraints), Precond: o.Precond,
		Absolute: o.AbsoluteTolerance, OnlyAbsolute: j.onlyAbsolute, Gaps: o.Gaps, Model: j.model, Complex: j.copies == 2,
	}}
	if o.Method != Subspace {
		s.Method = rgd.Method(o.Method)
	}
	if o.Preconditioner != nil {
		s.Preconditioners = []linop.LinearOperator{o.Preconditioner, o.Preconditioner}
	}
	if o.PreconditionerM != nil {
		s.Preconditioners[1] = o.PreconditionerM
	}
	s.Products = func() (most int) {
		for _, c := range j.costs {
			most = max(most, c.columns)
		}
		return most
	}
	if o.Callback != nil {
		s.Monitor = j.monitor(s)
	}
	return s
}

// monitor returns the function that shows each iterate to the callback, once.
func (j *job) monitor(s *driver.Solve) func(rgd.Progress) error {
	next := 0
	return func(p rgd.Progress) error {
		p.Iteration = s.Iterations()
		if p.Iteration < next {
			return nil
		}
		next, p.Elapsed = p.Iteration+1, time.Since(j.began)
		for _, c := range j.costs {
			p.Products += c.columns
		}
		if j.copies == 2 {
			p.Roots = &rgd.Roots{Values: everySecond(p.Roots.Values), Residuals: everySecond(p.Roots.Residuals)}
			p.Objective, p.Converged = p.Objective/2, p.Converged/2
		}
		return j.team.Call("callback", func() error { j.opts.Callback(p); return nil })
	}
}

func everySecond(values []float64) (some []float64) {
	for i := 0; i < len(values); i += 2 {
		some = append(some, values[i])
	}
	return some
}

// result returns the answer as the user sees it, with its error. Its last sum shares a
// failure that one rank has met since the one before, and checks that one's bits.
func (j *job) result(s *driver.Solve, a *driver.Answer) (*Result, error) {
	strengths, err := j.strengths(a)
	if err != nil {
		return nil, err
	}
	if j.team.Spread() {
		if err := j.team.SumAll(); err != nil {
			return nil, err
		}
	}
	setup := j.checking + s.Setup
	r := &Result{
		Status: a.Status(), Values: a.Values, Residuals: a.Residuals, Converged: a.Converged, AtLimit: a.AtLimit, OscillatorStrengths: strengths, ModelProducts: j.modelProducts(),
		Risk: a.Risk, Objective: a.Objective(), Feasibility: a.Feasibility, Shift: a.Shift, Notes: s.Notes,
		Method: j.opts.Method, Preconditioner: a.Preconditioner, Iterations: s.Iterations(),
		Products: map[string]int{}, Calls: map[string]int{}, Reductions: j.team.Sums(), Setup: setup, Solve: time.Since(j.began) - setup,
	}
	if len(a.Values) > 0 {
		r.Vectors = kernel.Dense(a.Vectors)
	}
	// Within a multiple root, rounding may have left the values out of order.
	slices.Sort(r.Values[:a.Pos])
	slices.SortFunc(r.Values[a.Pos:], func(x, y float64) int { return cmp.Compare(y, x) })
	for name, c := range j.costs {
		r.Products[name], r.Calls[name] = c.columns, c.calls
	}
	if a.Stop == nil {
		return r, nil
	}
	a.Stop.Iterations = r.Iterations
	return r, a.Stop
}
