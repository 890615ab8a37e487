"""Turns the library's result into ours, or into an exception."""

import ctypes

import numpy as np
from numpy.typing import NDArray

from . import _abi, _errors
from ._arrays import read, read_complex
from ._options import Array, ComplexArray
from ._result import Eigenpairs, Minimum, Problem, Result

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


def _later(raw: _abi.Result, field: str) -> int:
    """Returns a count or an address, which is 0 if the library is too early to have it."""
    return (getattr(raw, field) or 0) if _abi.has(raw, field) else 0


def has_iterate(raw: _abi.Result) -> bool:
    return bool(raw.vectors or _later(raw, "complex_vectors"))


def _vectors(raw: _abi.Result) -> Array | ComplexArray:
    if address := _later(raw, "complex_vectors"):
        return read_complex(address, raw.rows, raw.cols, raw.rows)
    return read(raw.vectors, raw.rows, _later(raw, "vector_cols") or raw.cols, raw.rows)


def _direction(raw: _abi.Result) -> Array | ComplexArray | None:
    if address := _later(raw, "complex_direction"):
        return read_complex(address, raw.direction_rows, 1, raw.direction_rows)[:, 0]
    return _numbers(raw.direction, raw.direction_rows) if raw.direction else None


def _common(raw: _abi.Result, counted: tuple[str, ...]) -> Result:
    success = "rounding-limit" if raw.rounding_limit else "converged"
    return Result(
        status=_abi.STOPS.get(raw.status, "stopped") if raw.status else success,
        vectors=_vectors(raw),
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


def _eigenpairs(raw: _abi.Result, counted: tuple[str, ...], problem: Problem) -> Eigenpairs:
    modelled = _abi.has(raw, "model_products") and any(raw.model_products)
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
        model_products=dict(zip(counted, raw.model_products)) if modelled else {},
        _problem=problem,
    )


def response(raw: _abi.Result) -> Eigenpairs:
    return _eigenpairs(raw, ("K", "M"), "response")


def pencil(raw: _abi.Result) -> Eigenpairs:
    return _eigenpairs(raw, ("M", "A"), "pencil")


def tamm_dancoff(raw: _abi.Result) -> Eigenpairs:
    return _eigenpairs(raw, ("A",), "Tamm-Dancoff")


def symplectic(raw: _abi.Result) -> Eigenpairs:
    return _eigenpairs(raw, ("M",), "symplectic problem")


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
        error.direction = _direction(raw)
        error.curvature = raw.curvature
    return error
