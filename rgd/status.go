package rgd

import (
	"context"
	"errors"
	"fmt"
)

// Status names the reason for which an iteration ended.
type Status string

// The reasons to stop. Converged and RoundingLimit are successes; a solver
// returns each of the others with an error, beside the best iterate.
const (
	// Running is what a Rule returns to go on. No result carries it.
	Running Status = ""
	// Converged says that the stop test was met.
	Converged Status = "converged"
	// RoundingLimit says that rounding errors keep the stop test from being
	// met, and that the iterate is as good as they allow.
	RoundingLimit Status = "rounding-limit"
	// MaxIterations says that the limit on iterations was reached.
	MaxIterations Status = "max-iterations"
	// MaxProducts says that the limit on operator products was reached.
	MaxProducts Status = "max-products"
	// Timeout says that the context's deadline passed.
	Timeout Status = "timeout"
	// Interrupted says that the context was canceled.
	Interrupted Status = "interrupted"
	// Stalled says that no step made progress, short of the rounding limit.
	Stalled Status = "stalled"
	// Unverified says that an eigenproblem's roots have converged, but that the
	// test for a missed root could not finish.
	Unverified Status = "unverified"
	// Unbounded says that the cost falls without bound.
	Unbounded Status = "unbounded"
	// Failed says that an error, such as an operator's, ended the iteration.
	Failed Status = "failed"
)

// Success reports whether s is Converged or RoundingLimit.
func (s Status) Success() bool { return s == Converged || s == RoundingLimit }

// StopError reports that an iteration ended before its stop test was met.
type StopError struct {
	// Status is the reason.
	Status Status
	// Iterations is the number of steps taken.
	Iterations int
	// Hint, if not empty, says what to try.
	Hint string
}

// Error gives the reason and the hint.
func (e *StopError) Error() string {
	plural := "s"
	if e.Iterations == 1 {
		plural = ""
	}
	s := fmt.Sprintf("stopped after %d iteration%s without converging: %s", e.Iterations, plural, e.Status)
	if e.Status == Unverified {
		s = fmt.Sprintf("the roots converged in %d iteration%s, but are %s", e.Iterations, plural, e.Status)
	}
	if e.Hint != "" {
		s += "; " + e.Hint
	}
	return s
}

// Unwrap returns the context's error for Timeout and Interrupted, else nil.
func (e *StopError) Unwrap() error {
	switch e.Status {
	case Timeout:
		return context.DeadlineExceeded
	case Interrupted:
		return context.Canceled
	default:
		return nil
	}
}

// stopOf returns the StopError that err is or stands for, or nil.
func stopOf(err error) *StopError {
	if stop, ok := errors.AsType[*StopError](err); ok {
		return stop
	}
	// An operator's own time-out is wrapped, and is its failure, not a stop.
	switch err { //nolint:errorlint // see above
	case context.DeadlineExceeded:
		return &StopError{Status: Timeout}
	case context.Canceled:
		return &StopError{Status: Interrupted}
	}
	return nil
}
