package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/istiefel/istiefel/eigen"
	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/loaders"
	"github.com/istiefel/istiefel/manifold"
	"github.com/istiefel/istiefel/precond"
	"github.com/istiefel/istiefel/rgd"
)

// The exit codes.
const (
	exitSuccess = iota
	exitStopped
	exitInput
	exitNoSolution
)

// usageError is a fault in the command line.
type usageError struct{ error }

func usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

// writeError is a failure to write a result.
type writeError struct{ error }

func is[E error](err error) bool {
	var target E
	return errors.As(err, &target)
}

// classify returns the status and the exit code of an error.
func classify(err error) (status string, code int) {
	stop, stopped := errors.AsType[*rgd.StopError](err)
	switch {
	case is[usageError](err):
		return "bad-flags", exitInput
	case is[writeError](err):
		return "write-failed", exitInput
	case stopped:
		return string(stop.Status), exitStopped
	case errors.Is(err, context.Canceled):
		return string(rgd.Interrupted), exitStopped
	case is[*tooLargeError](err), is[exhaustedError](err), is[*precond.MemoryError](err), errors.Is(err, loaders.ErrLimit):
		return "too-large", exitInput
	case is[*loaders.Error](err):
		return "bad-input", exitInput
	case is[*linop.NotSymmetricError](err):
		return "not-symmetric", exitNoSolution
	case is[*eigen.UnstableError](err):
		return "unstable", exitNoSolution
	case errors.Is(err, eigen.ErrNotDefinitePencil):
		return "not-definite-pencil", exitNoSolution
	case is[*linop.NotDefiniteError](err):
		return "not-definite", exitNoSolution
	case is[*manifold.EmptyError](err):
		return "empty-manifold", exitNoSolution
	case errors.Is(err, eigen.ErrTooManyRoots):
		return "too-many-roots", exitNoSolution
	}
	return "bad-input", exitInput
}

// failure is the answer of a run that has no result.
type failure struct {
	Status    string     `json:"status"`
	Error     string     `json:"error"`
	Operator  string     `json:"operator,omitempty"`
	Asymmetry *number    `json:"asymmetry,omitempty"`
	Curvature *number    `json:"curvature,omitempty"`
	Direction numbers    `json:"direction,omitempty"`
	Imaginary numbers    `json:"direction_imaginary,omitempty"`
	Variables []variable `json:"variables,omitempty"`
	Notes     []string   `json:"notes,omitempty"`
}

// writeText writes nothing, because a message belongs on standard error.
func (failure) writeText(io.Writer) {}

// fail reports an error and returns its exit code.
func (a *app) fail(cmd *cobra.Command, err error) int {
	status, code := classify(err)
	f := failure{Status: status, Error: strings.TrimSpace(err.Error()) + remedy(err) + ulimitHint(err), Notes: a.remarks()}
	if status == string(rgd.Interrupted) && !a.answered {
		f.Error = "interrupted before there was a result"
	}
	if e, ok := errors.AsType[*linop.NotSymmetricError](err); ok {
		f.Operator, f.Asymmetry = e.Operator, new(number(e.Asymmetry))
	}
	if e, ok := errors.AsType[*linop.NotDefiniteError](err); ok {
		f.Direction, f.Imaginary = directionParts(err, e)
		if f.Operator = e.Operator; e.Direction != nil {
			f.Curvature = new(number(e.Curvature))
		}
	}
	if e, ok := errors.AsType[*loaders.VariableError](err); ok {
		f.Variables = variablesOf(e.Variables)
	}
	fmt.Fprintln(a.stderr, "istiefel:", f.Error)
	if is[usageError](err) {
		fmt.Fprintf(a.stderr, "Run '%s --help' for usage.\n", cmd.CommandPath())
	}
	if !a.answered {
		_ = a.print(f) // The exit code and the message above say enough.
	}
	return code
}

// remedy names the flag that lifts the limit which err reports.
func remedy(err error) string {
	if e, ok := errors.AsType[*loaders.LimitError](err); ok {
		for _, l := range limitFlags(new(loaders.Limits)) {
			if l.field == e.Limit {
				return "; --" + l.name + " sets that limit"
			}
		}
	}
	if tooLarge, ok := errors.AsType[*precond.MemoryError](err); ok {
		if tooLarge.Kind == "" { // the fill of a pencil's constraints, which no preconditioner changes
			return " (--memory)"
		}
		return " (--memory, --precond)"
	}
	return ""
}
