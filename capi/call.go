//go:build cgo && unix

package main

// #cgo LDFLAGS: -lm
// #include "request.h"
import "C"

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime"
	"time"

	"github.com/istiefel/istiefel/capi/internal/layout"
	"github.com/istiefel/istiefel/internal/memory"
)

var (
	errArgument = errors.New("invalid argument")
	errMemory   = errors.New("not enough memory")
)

// invalid returns an error about the caller's arguments.
func invalid(format string, args ...any) error {
	return fmt.Errorf("%w: %s", errArgument, fmt.Sprintf(format, args...))
}

// call is the state of one solve.
type call struct {
	request *C.request
	// rows is the operators' size on this rank, and pos and neg count the columns.
	rows, pos, neg int

	cancel     context.CancelFunc
	stage      layout.Stage
	reductions int
	// relay, while a solve runs detached, carries the monitor's calls to the host's thread.
	relay chan func()
	// fault is the first error that reading the request has met.
	fault error
}

// solver runs a problem that has been read, and fills in the result's iterate.
type solver func(ctx context.Context) error

//export istiefelGoSolve
func istiefelGoSolve(r *C.request) {
	began := time.Now()
	c := &call{request: r, rows: int(r.rows), pos: int(r.pos), neg: int(r.neg)}
	err := protect(c.run)
	r.result.reductions, r.result.seconds = C.int64_t(c.reductions), C.double(time.Since(began).Seconds())
	c.putOutcome(err)
}

//export istiefelGoThreads
func istiefelGoThreads(count C.int32_t) C.int32_t {
	const most = 1024 // the runtime allocates for each, and cannot fail gently
	return C.int32_t(runtime.GOMAXPROCS(min(int(count), most)))
}

// protect keeps a panic from reaching the host.
func protect(f func() error) (err error) {
	defer func() {
		if r := recover(); r != nil {
			err = fmt.Errorf("internal error: %v", r)
		}
	}()
	return f()
}

func (c *call) run() error {
	ctx, cancel := c.newContext()
	defer cancel()
	c.cancel = cancel
	var solve solver
	err := protect(func() error {
		solve = c.read()
		return c.fault
	})
	if c.spread() {
		err = c.agree(ctx, err)
	}
	if err != nil {
		return err
	}
	if c.callsOften() {
		return solve(ctx)
	}
	return c.detached(func() error { return solve(ctx) })
}

func (c *call) newContext() (context.Context, context.CancelFunc) {
	const century = 100 * 365 * 24 * 3600 // a Duration holds little more
	if seconds := float64(c.request.options.timeout); seconds > 0 && seconds < century {
		return context.WithTimeout(context.Background(), time.Duration(seconds*float64(time.Second)))
	}
	return context.WithCancel(context.Background())
}

// read checks and converts the request. It calls no callback, so that whatever
// it finds can still reach the other ranks.
func (c *call) read() solver {
	c.checkStructs()
	c.checkOptions()
	c.checkSizes()
	switch {
	case c.fault != nil:
		return nil
	case c.request.problem == C.MINIMIZE:
		return c.readCost()
	case c.isComplex():
		return c.readComplexProblem()
	default:
		return c.readEigenproblem()
	}
}

// fail records an error, unless it is nil or an earlier one stands.
func (c *call) fail(err error) { c.fault = cmp.Or(c.fault, err) }

// require records an invalid argument unless ok holds, and returns whether all is well so far.
func (c *call) require(ok bool, format string, args ...any) bool {
	if !ok {
		c.fail(invalid(format, args...))
	}
	return c.fault == nil
}

func (c *call) checkStructs() {
	r := c.request
	c.require(r.unreadable == nil, "the size field of %s is wrong: make it with the functions of istiefel.h", C.GoString(r.unreadable))
	c.require(r.newer == nil, "%s sets fields that this library, version %s, does not have", C.GoString(r.newer), C.ISTIEFEL_VERSION)
}

// checkSizes also refuses a solve whose vectors alone cannot fit, because the
// Go runtime ends the process when an allocation fails.
func (c *call) checkSizes() {
	const blocks = 4 // an iterate, its two products and a gradient: every method holds more
	c.require(c.rows >= 0, "the number of rows is %d", c.rows)
	wanted := c.pos + c.neg
	if c.request.options.has_below != 0 {
		wanted = 1 // The count is only a limit, and the solver checks the memory as the roots grow in number.
	}
	c.require(min(c.pos, c.neg) >= 0 && wanted > 0,
		"at least one column must be wanted unless below is set, and no count may be negative; got %d and %d", c.pos, c.neg)
	c.require(c.request.problem != C.SYMPLECTIC || c.rows%2 == 0, "M has %d rows, but needs as many momenta as positions", c.rows)
	entry := 8.0
	if c.isComplex() {
		entry = 16
	}
	// More columns than rows are the solver's to report.
	if cols := float64(wanted); wanted <= c.totalRows() {
		c.reserve("the solve", entry*blocks*cols*(float64(c.rows)+cols))
	}
}

// reserve records an error if so many bytes can never be had, and returns whether all is well.
func (c *call) reserve(what string, bytes float64) bool {
	const surely = 1 << 26 // spares small solves the look at the system's limits
	if bytes > surely {
		if limit := float64(memory.Limit()); bytes > limit {
			c.fail(fmt.Errorf("%w: %s needs over %s, and the limit is %s", errMemory, what, memory.Format(bytes), memory.Format(limit)))
		}
	}
	return c.fault == nil
}
