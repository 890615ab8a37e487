"""Turns the library's result into ours, or into an exception."""

import ctypes
import dataclasses

import numpy as np
from numpy.typing import NDArray

from . import _abi, _errors
from ._arrays import read
from ._options import Array
from ._result import Eigenpairs, Minimum, Result

_ERRORS: dict[int, type[_errors.Error]] = {
    _abi.ERROR_ARGUMENT: _errors.ArgumentError,
    _abi.ERROR_NON_FINITE: _errors.NonFiniteError,
    _abi.ERROR_NOT_SYMMETRIC: _errors.NotSymmetricError,
    _abi.ERROR_NOT_DEFINITE: _errors.NotDefiniteError,
    _abi.ERROR_UNSTABLE: _errors.UnstableError,
    _abi.ERROR_NOT_DEFINITE_PENCIL: _errors.NotDefinitePencilError,
    _abi.ERROR_TOO_MANY_ROOTS: _errors.TooManyRootsError,
    _abi.ERROR_REMOTE: _errors.RemoteError,
}


def _text(raw: bytes) -> str:
    return raw.decode(errors="replace")


def _numbers(address: int, length: int) -> Array:
    return read(address, length, 1, length)[:, 0]


def _flags(address: int, length: int) -> NDArray[np.bool_]:
    return np.array((ctypes.c_int32 * length).from_address(address), dtype=np.bool_)


def _common(raw: _abi.Result, counted: tuple[str, str]) -> Result:
    success = "rounding-limit" if raw.rounding_limit else "converged"
    return Result(
        status=_abi.STOPS.get(raw.status, "stopped") if raw.status else success,
        vectors=read(raw.vectors, raw.rows, raw.cols, raw.rows),
        objective=raw.objective,
        feasibility=raw.feasibility,
        iterations=raw.iterations,
        products=dict(zip(counted, raw.products)),
        calls=dict(zip(counted, raw.calls)) if _abi.has(raw, "calls") else {},
        reductions=raw.reductions,
        seconds=raw.seconds,
        preconditioner=_text(raw.preconditioner),
        notes=_text(raw.notes).splitlines(),
    )


def _eigenpairs(raw: _abi.Result, counted: tuple[str, str]) -> Eigenpairs:
    strengths = raw.oscillator_strengths
    return Eigenpairs(
        **vars(_common(raw, counted)),
        values=_numbers(raw.values, raw.cols),
        residuals=_numbers(raw.residuals, raw.cols),
        converged=_flags(raw.converged, raw.cols),
        zero_mode=_flags(raw.zero_mode, raw.cols) if raw.zero_mode else None,
        oscillator_strengths=_numbers(strengths, raw.cols) if strengths else None,
        shift=raw.shift,
        risk=raw.risk if _abi.has(raw, "risk") else 1.0,
    )


def response(raw: _abi.Result) -> Eigenpairs:
    return _eigenpairs(raw, ("K", "M"))


def pencil(raw: _abi.Result) -> Eigenpairs:
    return dataclasses.replace(_eigenpairs(raw, ("M", "A")), _pencil=True)


def minimum(raw: _abi.Result) -> Minimum:
    return Minimum(**vars(_common(raw, ("cost", "hessian"))), gradient_ratio=raw.gradient_ratio)


def early_stop(raw: _abi.Result, best: Result | None) -> _errors.NotConvergedError:
    error = _errors.NotConvergedError(_text(raw.message))
    error.result = best
    return error


def failure(raw: _abi.Result) -> Exception:
    if raw.status == _abi.ERROR_MEMORY:
        return MemoryError(_text(raw.message))
    error = _ERRORS.get(raw.status, _errors.Error)(_text(raw.message))
    error.culprit = _text(raw.culprit)
    if isinstance(error, _errors.NotSymmetricError):
        error.asymmetry = raw.asymmetry
    if isinstance(error, _errors.NotDefiniteError):
        error.direction = _numbers(raw.direction, raw.direction_rows) if raw.direction else None
        error.curvature = raw.curvature
    return error
