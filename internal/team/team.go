// Package team makes the ranks of one solve agree. It guards the user's
// callbacks, and lets a failure, a time-out or an interrupt on one rank travel
// with the next sum, so that all ranks stop at the same place. A solve in one
// process is a team of one.
package team

import (
	"context"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/linop"
)

// Team is this rank's end of one solve. Only the solve's goroutine may use it.
type Team struct {
	// Offset is the global index of the first local row, and Total the global
	// number of rows.
	Offset, Total int

	ctx     context.Context
	sum     linop.Reducer
	buf     []float64
	sums    int
	failure error // of this rank, not yet shared
	stop    error // agreed by all ranks
	// received is a hash of all sums so far. It travels with the next one, which so
	// finds out if the ranks have been given different bits.
	received uint64
}

// The flags that precede the values of every sum.
const (
	flagFailed = iota
	flagTimeout
	flagCanceled
	flags
)

// New returns the team of a solve of which this rank holds the given number of
// rows. It makes no sum.
func New(ctx context.Context, p linop.Partition, rows int) *Team {
	if p.Sum == nil {
		return &Team{ctx: ctx, Total: rows}
	}
	t := &Team{ctx: ctx, sum: p.Sum, Offset: p.Offset, Total: p.Total}
	if p.Offset < 0 || p.Offset+rows > p.Total {
		t.failure = fmt.Errorf("%w: %d rows from row %d on do not lie within a total of %d", linop.ErrShape, rows, p.Offset, p.Total)
	}
	return t
}

// Context returns the solve's context.
func (t *Team) Context() context.Context { return t.ctx }

// Spread reports whether the rows are spread over ranks.
func (t *Team) Spread() bool { return t.sum != nil }

// Sums returns the number of sums so far: with ranks, the all-reduces.
func (t *Team) Sums() int { return t.sums }

// Fail reports an error that only this rank may have met. Alone, it returns
// err. With ranks it returns nil, and the caller carries on to the next Sum,
// which fails on every rank.
func (t *Team) Fail(err error) error {
	if t.sum == nil {
		return err
	}
	if t.failure == nil {
		t.failure = err
	}
	return nil
}

// Call runs a user's callback. An error or a panic goes to Fail as a
// *linop.OperatorError of the given name.
func (t *Team) Call(name string, f func() error) error {
	err := protect(f)
	if err == nil {
		return nil
	}
	if named := (*linop.OperatorError)(nil); !errors.As(err, &named) {
		err = &linop.OperatorError{Operator: name, Err: err}
	}
	return t.Fail(err)
}

func protect(f func() error) (err error) {
	defer func() {
		if r := recover(); r != nil {
			err = fmt.Errorf("panic: %v", r)
		}
	}()
	return f()
}

// Sum adds values over the ranks. It is a linop.Reducer.
func (t *Team) Sum(values []float64) error { return t.SumAll(values) }

// SumAll adds several slices over the ranks in one call of the hook.
func (t *Team) SumAll(parts ...[]float64) error {
	t.sums++
	if t.sum == nil {
		t.stop = t.ctx.Err()
		return nil
	}
	t.buf = append(t.buf[:0], make([]float64, flags)...)
	if t.failure != nil {
		t.buf[flagFailed] = 1
	}
	if err := t.ctx.Err(); errors.Is(err, context.DeadlineExceeded) {
		t.buf[flagTimeout] = 1
	} else if err != nil {
		t.buf[flagCanceled] = 1
	}
	for _, p := range parts {
		t.buf = append(t.buf, p...)
	}
	end, received := len(t.buf), digestOf(t.received)
	t.buf = append(t.buf, received[:]...)
	if err := protect(func() error { return t.sum(t.buf) }); err != nil {
		return errors.Join(t.failure, &linop.OperatorError{Operator: "global sum", Err: err})
	}
	t.received = fingerprint(t.received, t.buf[flags:end])
	switch {
	case t.failure != nil:
		return t.failure
	case t.buf[flagFailed] != 0:
		t.failure = fmt.Errorf("the solve %w", linop.ErrRemote)
		return t.failure
	case !received.shared(t.buf[end:]):
		t.failure = &linop.OperatorError{Operator: "global sum", Err: errUnequalSums}
		return t.failure
	case t.buf[flagTimeout] != 0:
		t.stop = context.DeadlineExceeded
	case t.buf[flagCanceled] != 0:
		t.stop = context.Canceled
	}
	rest := t.buf[flags:]
	for _, p := range parts {
		rest = rest[copy(p, rest):]
	}
	return nil
}

// Agree makes one sum so that every rank returns an error if any passes one,
// and if the ranks' rows do not add up to one total. It ends a solve's set-up.
func (t *Team) Agree(rows int, err error) error {
	if t.sum == nil {
		return err
	}
	if t.failure == nil {
		t.failure = err
	}
	// Ranges that tile 0..Total make the differences of their ends' squares telescope.
	lo, hi, total := float64(t.Offset), float64(t.Offset+rows), float64(t.Total)
	sums := []float64{hi - lo, (hi - lo) * (hi + lo)}
	own := digestOf(fingerprint(0, []float64{total}))
	totals := own
	if err := t.SumAll(sums, totals[:]); err != nil {
		return err
	}
	if !own.shared(totals[:]) {
		return fmt.Errorf("%w: %w in the total number of rows", linop.ErrShape, ErrDiffer)
	}
	if gap := sums[1] - total*total; math.Round(sums[0]) != total || max(gap, -gap) > 1e-14*sums[1] {
		return fmt.Errorf("%w: the ranks hold %.0f rows, which must cover the total of %d once each", linop.ErrShape, sums[0], t.Total)
	}
	return nil
}

// Cause returns the team's failure, if err has come of one by way of another
// package's wrapping, and otherwise err.
func (t *Team) Cause(err error) error {
	if t.failure != nil && errors.Is(err, t.failure) {
		return t.failure
	}
	return err
}

// Stopped returns the context's error as all ranks knew it at the last sum.
func (t *Team) Stopped() error { return t.stop }

// Guarded is an operator whose failures go through a team.
type Guarded struct {
	team    *Team
	name    string
	op      linop.LinearOperator
	columns int
	calls   int
}

// Guard returns op with its work counted, and with errors, panics and values
// that are not finite turned into failures of the team under the given name.
func (t *Team) Guard(name string, op linop.LinearOperator) *Guarded {
	return &Guarded{team: t, name: name, op: op}
}

// Dims returns the number of rows and columns.
func (g *Guarded) Dims() (rows, cols int) { return g.op.Dims() }

// Apply is the guarded product. Once this rank has failed, dst is zeroed.
func (g *Guarded) Apply(dst, src *mat.Dense) error {
	g.columns += kernel.Of(src).Cols
	g.calls++
	err := g.team.Call(g.name, func() error {
		if err := g.op.Apply(dst, src); err != nil {
			return err
		}
		if !kernel.Finite(kernel.Of(dst)) {
			return linop.ErrNonFinite
		}
		return nil
	})
	if g.team.failure != nil {
		kernel.Zero(kernel.Of(dst))
	}
	return err
}

// Exact reports whether the guarded operator is an exact inverse.
func (g *Guarded) Exact() bool { return linop.IsExact(g.op) }

// Columns returns the number of columns multiplied so far.
func (g *Guarded) Columns() int { return g.columns }

// Calls returns the number of blocks multiplied so far.
func (g *Guarded) Calls() int { return g.calls }
