"""Describes one solve's arguments to the library, and keeps them alive meanwhile."""

import ctypes
import functools
import operator
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _abi
from ._arrays import read, real, write
from ._errors import ArgumentError
from ._guard import Guard
from ._options import Array, LinearOperator, Operator, Options, Partition, Progress, Sparse

_FRACTIONS = ("tolerance", "gradient_ratio", "inner_tolerance", "zero_tolerance", "timeout", "risk")
_COUNTS = ("max_iterations", "max_products", "memory", "block", "basis")
_BLOCKS = ("start", "constraints", "zero_modes", "gaps", "dipole", "near_null")
_OPERATORS = ("preconditioner", "preconditioner_m", "coupling")


def integer(name: str, given: int) -> int:
    """Checks an integer, which ctypes would quietly cut to 64 bits."""
    try:
        if abs(number := operator.index(given)) < 2**63:
            return number
    except TypeError:
        pass
    raise ArgumentError(f"{name} must be a 64-bit integer, not {given!r}")


def _number(name: str, given: float) -> float:
    array = real(name, given)
    if array.ndim != 0:
        raise ArgumentError(f"{name} must be one number, but has shape {array.shape}")
    return float(array)


def _position(name: str, given: str | None, choices: Sequence[str | None]) -> int:
    if given not in choices:
        raise ArgumentError(f"{name} must be one of {choices}, not {given!r}")
    return choices.index(given)


def _order(name: str, shape: tuple[int, ...]) -> int:
    if len(shape) != 2 or shape[0] != shape[1]:
        raise ArgumentError(f"{name} must be square, but has shape {shape}")
    return int(shape[0])


def _progress(raw: _abi.Progress) -> Progress:
    def by_root(field: str) -> tuple[float, ...]:
        if not _abi.has(raw, field) or not raw.roots:
            return ()
        return tuple((ctypes.c_double * raw.roots).from_address(getattr(raw, field)))

    return Progress(
        iteration=raw.iteration,
        converged=raw.converged,
        products=raw.products,
        reductions=raw.reductions,
        objective=raw.objective,
        residual=raw.residual,
        gradient_ratio=raw.gradient_ratio,
        feasibility=raw.feasibility,
        seconds=raw.seconds,
        values=by_root("values"),
        residuals=by_root("residuals"),
    )


class Call:
    """Each method that returns an int returns the address of what it has made."""

    def __init__(self, options: Options) -> None:
        self.options = options
        self.guard = Guard(options.partition is not None)
        self.rows = 0
        self._alive: list[object] = []

    def release(self) -> None:
        """Drops the copies now: they hang in a cycle, which the collector might find late."""
        self._alive.clear()
        self.guard.raised = None

    def find_rows(self, *operators: Operator | None) -> None:
        """Settles the size of the operators that are functions."""
        o = self.options
        if o.rows is not None:
            self.rows = integer("rows", o.rows)
            return
        for given in (*operators, o.gaps, o.dipole, o.preconditioner, o.coupling):
            if isinstance(given, (Sparse, LinearOperator)):
                self.rows = int(given.shape[0])
                return
            if given is not None and not callable(given):
                self.rows = len(np.atleast_1d(given))
                return
        raise ArgumentError("no argument reveals the size of the problem: set Options.rows")

    def struct(self, made: ctypes.Structure) -> int:
        made.size = ctypes.sizeof(made)
        self._alive.append(made)
        return ctypes.addressof(made)

    def callback(self, signature: type, body: Callable[..., bool | None]) -> int:
        made = signature(functools.partial(self.guard.run, body))
        self._alive.append(made)
        return ctypes.cast(made, ctypes.c_void_p).value or 0

    def _array(self, array: NDArray[np.generic]) -> int:
        array = np.require(array, requirements=["F", "ALIGNED"])
        self._alive.append(array)
        return array.ctypes.data

    def operator(self, name: str, given: Operator | None) -> int:
        if given is None:
            return 0
        if isinstance(given, Sparse):
            return self.struct(self._sparse(name, given))
        if isinstance(given, LinearOperator):
            made = self._function(name, _order(name, given.shape), given.matmat)
            made.apply_transpose = self._function(name, made.rows, given.rmatmat).apply
            return self.struct(made)
        if callable(given):
            return self.struct(self._function(name, self.rows, given))
        return self.struct(self._dense(name, real(name, given)))

    def _sparse(self, name: str, given: Sparse) -> _abi.Operator:
        rows, csr = _order(name, given.shape), given.tocsr()
        values = real(name, csr.data)
        if len(csr.indptr) != rows + 1:
            raise ArgumentError(f"{name} has {rows} rows, but {len(csr.indptr)} row starts")
        return _abi.Operator(
            kind=_abi.CSR,
            rows=rows,
            entries=min(len(values), len(csr.indices), csr.indptr[-1]),
            row_start=self._array(csr.indptr),
            row_start_bytes=csr.indptr.itemsize,
            column=self._array(csr.indices),
            column_bytes=csr.indices.itemsize,
            values=self._array(values),
        )

    def _dense(self, name: str, array: Array) -> _abi.Operator:
        if array.ndim == 1:
            return _abi.Operator(kind=_abi.DIAGONAL, rows=len(array), values=self._array(array))
        rows = _order(name, array.shape)
        if array.flags.c_contiguous and name != "coupling":
            array = array.T  # a symmetric matrix needs no copy
        return _abi.Operator(kind=_abi.DENSE, rows=rows, ld=rows, values=self._array(array))

    def _function(self, name: str, size: int, f: Callable[[Array], ArrayLike]) -> _abi.Operator:
        def apply(rows: int, cols: int, x: int, ldx: int, y: int, ldy: int, _: int) -> None:
            write(y, rows, cols, ldy, f"the product of {name}", f(read(x, rows, cols, ldx)))

        return _abi.Operator(kind=_abi.CALLBACK, rows=size, apply=self.callback(_abi.Apply, apply))

    def _block(self, name: str, given: ArrayLike) -> _abi.Block:
        array = real(name, given)
        if array.ndim not in (1, 2):
            raise ArgumentError(f"{name} must be a vector or a matrix, but has shape {array.shape}")
        cols = array.shape[1] if array.ndim == 2 else 1
        return _abi.Block(self._array(array), len(array), cols, len(array))

    def _monitor(self, address: int, _: int) -> bool:
        if self.guard.raised is not None or self.options.monitor is None:
            return self.guard.raised is not None
        return bool(self.options.monitor(_progress(_abi.Progress.from_address(address))))

    def with_sum(self, partition: Partition | None) -> _abi.Options:
        """Returns options that hold the global sum alone."""
        if partition is None:
            return _abi.Options()
        add = partition.sum

        def global_sum(values: int, count: int, _: int) -> None:
            total = real("the global sum", add(read(values, count, 1, count)[:, 0]))
            write(values, count, 1, count, "the global sum", total[..., np.newaxis])

        return _abi.Options(global_sum=self.callback(_abi.Sum, global_sum))

    def all_options(self) -> int:
        o = self.options
        made = self.with_sum(o.partition)
        if o.partition is not None:
            made.first_row = integer("first_row", o.partition.first_row)
            made.total_rows = integer("total_rows", o.partition.total_rows)
        made.method = _position("method", o.method, _abi.METHODS)
        made.precond = _position("precond", o.precond, _abi.PRECONDS)
        made.seed = o.seed
        made.has_shift, made.shift = o.shift is not None, o.shift or 0
        if o.below is not None:
            made.has_below, made.below = True, _number("below", o.below)
        made.monitor = self.callback(_abi.Monitor, self._monitor)  # it also notices Ctrl-C
        for name in _FRACTIONS:
            setattr(made, name, getattr(o, name))
        for name in _COUNTS:
            setattr(made, name, integer(name, getattr(o, name)))
        for name in _OPERATORS:
            setattr(made, name, self.operator(name, getattr(o, name)))
        for name in _BLOCKS:
            if (block := getattr(o, name)) is not None:
                setattr(made, name, self._block(name, block))
        return self.struct(made)
