"""Takes arrays in the shapes that response codes have, and explains NumPy's errors about shapes."""

import contextlib
import math
import re
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._arrays import array_of
from ._errors import ArgumentError
from ._options import Array, ComplexArray

_Number = TypeVar("_Number", np.float64, np.complex128)
_Block = NDArray[np.float64 | np.complex128]
_DIRECTIONS = 3
# What NumPy says when code that was written for a vector gets a block.
_SHAPE_ERROR = re.compile(r"broadcast|reshape|not aligned|core dimension|too deep|axes don't match"
                          r"|dimensions than subscripts|must have the same number of dimensions")


def dipole_rows(dipole: ArrayLike) -> int:
    """Returns the size of the problem, where only the dipoles reveal it."""
    shape = array_of("dipole", dipole).shape
    if len(shape) < 2:
        return math.prod(shape)
    return math.prod(shape[:-1] if shape[-1] <= _DIRECTIONS or shape[0] != _DIRECTIONS
                     else shape[1:])


def dipole_columns(dipole: Array | ComplexArray, rows: int) -> Array | ComplexArray:
    """Returns a column for each direction, whose axis may be the last or the first."""
    shape = dipole.shape
    if dipole.ndim < 2 or (dipole.ndim == 2 and shape[0] == rows):
        return dipole
    first, last = math.prod(shape[1:]) == rows, math.prod(shape[:-1]) == rows
    if first and last:
        raise ArgumentError(f"dipole has shape {shape}, whose first and last axes might both be "
                            f"the direction: reshape it to ({rows}, {shape[0]})")
    if not first and not last:
        raise ArgumentError(f"dipole has shape {shape}, but the problem has {rows} rows: it needs "
                            f"({rows}, 3), (3, {rows}) or (3, occupied, virtual)")
    return dipole.reshape(shape[0], rows).T if first else dipole.reshape(rows, shape[-1])


@contextlib.contextmanager
def explained(name: str, rows: int, cols: int) -> Iterator[None]:
    """Extends the message of an error about shapes. The exception itself stays the same."""
    try:
        yield
    except ValueError as error:
        if type(error) is ValueError and _SHAPE_ERROR.search(str(error)):
            error.args = (f"{str(error).strip()}: {name} was given a block of shape "
                          f"({rows}, {cols}), with a vector in each column. If it takes only one "
                          "vector, wrap it in istiefel.columnwise",)
        raise


@overload
def columnwise(
    function: Callable[[NDArray[_Number]], ArrayLike]
) -> Callable[[NDArray[_Number]], ArrayLike]: ...


@overload
def columnwise(
    function: Callable[[NDArray[_Number], NDArray[_Number]], tuple[ArrayLike, ArrayLike]]
) -> Callable[[NDArray[_Number], NDArray[_Number]], tuple[ArrayLike, ArrayLike]]: ...


def columnwise(function: Callable[..., object]) -> Callable[..., object]:
    """Turns a function of one vector into an operator, or one of two into a fused product.

    An answer may have any shape of n entries, and is read by rows. A function that takes the
    whole block is faster wherever the columns can share work, as they do integrals.
    """

    def stacked(answers: list[object], rows: int) -> _Block:
        columns = [array_of("the function's answer", answer).ravel() for answer in answers]
        if wrong := [len(column) for column in columns if len(column) != rows]:
            raise ArgumentError(f"the function's answer has {wrong[0]} entries, but needs {rows}")
        return np.column_stack(columns)

    def product(*blocks: _Block) -> _Block | tuple[_Block, _Block]:
        rows = len(blocks[0])
        answers = [function(*vectors) for vectors in zip(*(block.T for block in blocks))]
        if len(blocks) == 1:
            return stacked(answers, rows)
        firsts, seconds = zip(*map(pair, answers))
        return stacked(list(firsts), rows), stacked(list(seconds), rows)

    return product


def pair(answer: object) -> tuple[ArrayLike, ArrayLike]:
    """Returns the two parts of a fused product's answer."""
    if isinstance(answer, Iterable) and len(parts := tuple(answer)) == 2:
        return parts[0], parts[1]
    raise ArgumentError("a fused product must return two arrays, one for each of its arguments")
