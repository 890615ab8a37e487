//go:build cgo && unix

package main

// #include "request.h"
import "C"

import (
	"cmp"
	"errors"

	"github.com/istiefel/istiefel/eigen"
	"github.com/istiefel/istiefel/internal/team"
	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/manifold"
	"github.com/istiefel/istiefel/precond"
	"github.com/istiefel/istiefel/rgd"
	"github.com/istiefel/istiefel/sparsemat"
)

// inputError names the stored matrix that an error is about.
type inputError struct {
	name string
	err  error
}

func (e *inputError) Error() string { return e.name + ": " + e.err.Error() }
func (e *inputError) Unwrap() error { return e.err }

// putOutcome sets the result's status, with all that is known of a failure.
func (c *call) putOutcome(err error) {
	to := &c.request.result
	if err = cmp.Or(c.fault, err); err == nil {
		c.putText(&to.message, "converged")
		return
	}
	if to.status = statusOf(err); to.status < 0 {
		to.cols, to.vector_cols = 0, 0
	}
	c.putText(&to.message, err.Error())
	if code, ok := errors.AsType[callbackError](err); ok {
		to.callback_code = C.int64_t(code)
	}
	if e, ok := errors.AsType[*linop.NotDefiniteError](err); ok {
		c.putText(&to.culprit, e.Operator)
		to.curvature = C.double(e.Curvature)
		c.putDirection(e.Direction)
	} else if e, ok := errors.AsType[*linop.NotSymmetricError](err); ok {
		c.putText(&to.culprit, e.Operator)
		to.asymmetry = C.double(e.Asymmetry)
	} else if e, ok := errors.AsType[*linop.OperatorError](err); ok {
		c.putText(&to.culprit, e.Operator)
	} else if e, ok := errors.AsType[*inputError](err); ok {
		c.putText(&to.culprit, e.name)
	}
}

func has[E error](err error) bool {
	_, ok := errors.AsType[E](err)
	return ok
}

func isAny(err error, targets ...error) bool {
	for _, target := range targets {
		if errors.Is(err, target) {
			return true
		}
	}
	return false
}

func statusOf(err error) C.int32_t {
	if stop, ok := errors.AsType[*rgd.StopError](err); ok {
		return stopStatus(stop.Status)
	}
	switch {
	case has[callbackError](err):
		return C.ISTIEFEL_ERROR_CALLBACK
	case errors.Is(err, linop.ErrRemote):
		return C.ISTIEFEL_ERROR_REMOTE
	case errors.Is(err, linop.ErrNonFinite):
		return C.ISTIEFEL_ERROR_NON_FINITE
	case errors.Is(err, eigen.ErrNotDefinitePencil):
		return C.ISTIEFEL_ERROR_NOT_DEFINITE_PENCIL
	case has[*eigen.UnstableError](err):
		return C.ISTIEFEL_ERROR_UNSTABLE
	case has[*linop.NotDefiniteError](err):
		return C.ISTIEFEL_ERROR_NOT_DEFINITE
	case has[*linop.NotSymmetricError](err):
		return C.ISTIEFEL_ERROR_NOT_SYMMETRIC
	case errors.Is(err, eigen.ErrTooManyRoots) || has[*manifold.EmptyError](err):
		return C.ISTIEFEL_ERROR_TOO_MANY_ROOTS
	case errors.Is(err, errMemory) || has[*precond.MemoryError](err):
		return C.ISTIEFEL_ERROR_MEMORY
	case isAny(err, errArgument, team.ErrDiffer, eigen.ErrOption, rgd.ErrOption,
		linop.ErrShape, sparsemat.ErrInvalid, precond.ErrOption, precond.ErrNotStored):
		return C.ISTIEFEL_ERROR_ARGUMENT
	default:
		return C.ISTIEFEL_ERROR_OTHER
	}
}

func stopStatus(status rgd.Status) C.int32_t {
	switch status {
	case rgd.MaxIterations:
		return C.ISTIEFEL_MAX_ITERATIONS
	case rgd.MaxProducts:
		return C.ISTIEFEL_MAX_PRODUCTS
	case rgd.Timeout:
		return C.ISTIEFEL_TIMEOUT
	case rgd.Interrupted:
		return C.ISTIEFEL_INTERRUPTED
	case rgd.Unbounded:
		return C.ISTIEFEL_UNBOUNDED
	case rgd.Unverified:
		return C.ISTIEFEL_UNVERIFIED
	default:
		return C.ISTIEFEL_STALLED
	}
}
