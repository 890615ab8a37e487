"""Moves numbers between NumPy and the library's column-major arrays."""

import ctypes
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._errors import ArgumentError
from ._options import Array, ComplexArray

_Number = TypeVar("_Number", np.float64, np.complex128)


def array_of(name: str, given: object) -> NDArray[np.generic]:
    """Is np.asarray, with an error that names the argument."""
    try:
        return np.asarray(given)
    except ValueError as error:
        raise ArgumentError(f"{name} is not a rectangular array: {error}") from None


def real(name: str, given: ArrayLike) -> Array:
    """Returns float64 numbers, and refuses what NumPy would quietly truncate or parse."""
    array = array_of(name, given)
    if array.dtype.kind not in "biuf":
        raise ArgumentError(
            f"{name} must be real numbers, not {type(given).__name__} of dtype {array.dtype}"
        )
    return array.astype(np.float64, copy=False)


def numbers(name: str, given: ArrayLike) -> Array | ComplexArray:
    """Is real, except that complex numbers become complex128."""
    array = array_of(name, given)
    if array.dtype.kind == "c":
        return array.astype(np.complex128, copy=False)
    return real(name, given)


def _view(address: int, rows: int, cols: int, ld: int, dtype: type[_Number]) -> NDArray[_Number]:
    size = np.dtype(dtype).itemsize
    storage = (ctypes.c_char * (size * (ld * (cols - 1) + rows))).from_address(address)
    return np.ndarray((rows, cols), dtype, memoryview(storage), strides=(size, size * ld))


def _store(view: NDArray[_Number], name: str, answer: Array | ComplexArray) -> None:
    if answer.shape != view.shape:
        advice = ""
        if "product" in name and (view.shape[1] == 1 or answer.ndim == 1):
            advice = "; a function of one vector needs istiefel.columnwise"
        raise ArgumentError(f"{name} has shape {answer.shape}, but needs {view.shape}{advice}")
    view[...] = answer


def read(address: int, rows: int, cols: int, ld: int) -> Array:
    """Returns a copy, because a function or a traceback may keep it."""
    return _view(address, rows, cols, ld, np.float64).copy(order="F")


def write(address: int, rows: int, cols: int, ld: int, name: str, given: ArrayLike) -> None:
    """Stores a function's answer, which must have the shape of its argument."""
    if np.iscomplexobj(array_of(name, given)):
        raise ArgumentError(
            f"{name} must be real numbers, as its argument is; if the solver takes complex "
            "problems, set Options(dtype=complex), or give a LinearOperator a complex dtype"
        )
    _store(_view(address, rows, cols, ld, np.float64), name, real(name, given))


def read_complex(address: int, rows: int, cols: int, ld: int) -> ComplexArray:
    return _view(address, rows, cols, ld, np.complex128).copy(order="F")


def write_complex(address: int, rows: int, cols: int, ld: int, name: str, given: ArrayLike) -> None:
    """Is write for a complex argument, whose product only a zero operator can keep real."""
    answer = numbers(name, given)
    if not np.iscomplexobj(answer) and answer.any():
        raise ArgumentError(f"{name} is real for a complex argument: its imaginary part is lost")
    _store(_view(address, rows, cols, ld, np.complex128), name, answer)
