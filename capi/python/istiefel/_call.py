"""Describes one solve's arguments to the library, and keeps them alive meanwhile."""

import ctypes
import functools
import itertools
import operator
from collections.abc import Callable, Sequence
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _abi
from ._arrays import array_of, numbers, read, read_complex, real, write, write_complex
from ._errors import ArgumentError
from ._guard import Guard
from ._options import Array, ComplexArray, LinearOperator, Operator, Options, Partition, Progress
from ._options import Sparse
from ._shapes import dipole_columns, dipole_rows, explained

_FRACTIONS = ("tolerance", "gradient_ratio", "inner_tolerance", "zero_tolerance", "timeout", "risk")
_COUNTS = ("max_iterations", "max_products", "memory", "block", "basis")
_BLOCKS = ("start", "constraints", "zero_modes", "dipole")
_REAL_BLOCKS = ("gaps", "near_null")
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


def _wants_complex(options: Options) -> bool:
    try:
        if (dtype := np.dtype(options.dtype)) in (np.float64, np.complex128):
            return dtype.kind == "c"
    except TypeError:
        pass
    raise ArgumentError(f"dtype must be float or complex, not {options.dtype!r}")


def _is_complex(given: Operator | None) -> bool:
    """A SciPy matrix or operator tells by its dtype, and a plain function cannot."""
    if isinstance(given, (Sparse, LinearOperator)) or callable(given):
        return getattr(getattr(given, "dtype", None), "kind", "") == "c"
    return given is not None and np.iscomplexobj(array_of("an argument", given))


def _rows(given: Operator | None) -> int | None:
    """A plain function does not reveal its size."""
    if isinstance(given, (Sparse, LinearOperator)):
        return int(given.shape[0])
    if given is None or callable(given):
        return None
    return len(np.atleast_1d(array_of("a matrix", given)))


def _model(options: Options) -> Sequence[Operator]:
    if isinstance(options.model, Sequence):
        return cast(Sequence[Operator], options.model)
    return () if options.model is None else (options.model,)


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
        self.complex = False
        self._alive: list[object] = []

    def release(self) -> None:
        """Drops the copies now: they hang in a cycle, which the collector might find late."""
        self._alive.clear()
        self.guard.raised = None

    def allow_complex(self, *operators: Operator) -> None:
        """Settles whether the problem is complex. Otherwise complex numbers are refused."""
        o = self.options
        given = (*operators, *_model(o), o.preconditioner, *(getattr(o, name) for name in _BLOCKS))
        self.complex = _wants_complex(o) or any(map(_is_complex, given))

    def find_rows(self, *operators: Operator | None, rows_per_gap: int = 1) -> None:
        """Settles the size of the operators that are functions."""
        o = self.options
        if o.rows is not None:
            self.rows = integer("rows", o.rows)
            return
        sizes = itertools.chain(
            map(_rows, operators),
            [None if o.gaps is None else array_of("gaps", o.gaps).size * rows_per_gap],
            [None if o.dipole is None else dipole_rows(o.dipole)],
            map(_rows, (o.preconditioner, o.coupling, *_model(o))),
        )
        rows = next((size for size in sizes if size is not None), None)
        if rows is None:
            raise ArgumentError("no argument reveals the size of the problem: set Options.rows")
        self.rows = rows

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

    def _numbers(self, name: str, given: ArrayLike) -> Array | ComplexArray:
        return numbers(name, given) if self.complex else real(name, given)

    def _values(self, values: Array | ComplexArray) -> dict[str, int]:
        """Returns the field of an operator that points to these values."""
        return {"complex_values" if np.iscomplexobj(values) else "values": self._array(values)}

    def operator(self, name: str, given: Operator | None) -> int:
        if given is None:
            return 0
        if isinstance(given, Sparse):
            return self.struct(self._sparse(name, given))
        if isinstance(given, LinearOperator):
            rows = _order(name, given.shape)
            # One that says it is real might drop an imaginary part, so it gets none.
            if self.complex and (_is_complex(given) or getattr(given, "dtype", None) is None):
                return self.struct(self._complex_function(name, rows, given.matmat))
            made = self._function(name, rows, given.matmat)
            made.apply_transpose = self._function(name, made.rows, given.rmatmat).apply
            return self.struct(made)
        if callable(given):
            function = self._complex_function if self.complex else self._function
            return self.struct(function(name, self.rows, given))
        return self.struct(self._dense(name, self._numbers(name, given)))

    def _sparse(self, name: str, given: Sparse) -> _abi.Operator:
        rows, csr = _order(name, given.shape), given.tocsr()
        values = self._numbers(name, csr.data)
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
            **self._values(values),
        )

    def _dense(self, name: str, array: Array | ComplexArray) -> _abi.Operator:
        if array.ndim == 1:
            return _abi.Operator(kind=_abi.DIAGONAL, rows=len(array), **self._values(array))
        rows = _order(name, array.shape)
        if array.flags.c_contiguous and name != "coupling" and not np.iscomplexobj(array):
            array = array.T  # a symmetric matrix needs no copy
        return _abi.Operator(kind=_abi.DENSE, rows=rows, ld=rows, **self._values(array))

    def _function(self, name: str, size: int, f: Callable[[Any], ArrayLike]) -> _abi.Operator:
        def apply(rows: int, cols: int, x: int, ldx: int, y: int, ldy: int, _: int) -> None:
            with explained(name, rows, cols):
                answer = f(read(x, rows, cols, ldx))
            write(y, rows, cols, ldy, f"the product of {name}", answer)

        return _abi.Operator(kind=_abi.CALLBACK, rows=size, apply=self.callback(_abi.Apply, apply))

    def _complex_function(
        self, name: str, size: int, f: Callable[[Any], ArrayLike]
    ) -> _abi.Operator:
        def apply(rows: int, cols: int, x: int, ldx: int, y: int, ldy: int, _: int) -> None:
            with explained(name, rows, cols):
                answer = f(read_complex(x, rows, cols, ldx))
            write_complex(y, rows, cols, ldy, f"the product of {name}", answer)

        function = self.callback(_abi.Apply, apply)
        return _abi.Operator(kind=_abi.CALLBACK, rows=size, complex_apply=function)

    def _block(self, name: str, array: Array | ComplexArray) -> _abi.Block:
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
        if _wants_complex(o) and not self.complex:
            raise ArgumentError("dtype is complex, but this solver takes only real problems")
        made.seed, made.spin_orbitals = o.seed, bool(o.spin_orbitals)
        made.has_shift, made.shift = o.shift is not None, _number("shift", o.shift or 0)
        if o.below is not None:
            made.has_below, made.below = True, _number("below", o.below)
        made.monitor = self.callback(_abi.Monitor, self._monitor)  # it also notices Ctrl-C
        made.absolute_tolerance = _number("absolute_tolerance", o.absolute_tolerance)
        for name in _FRACTIONS:
            setattr(made, name, _number(name, getattr(o, name)))
        for name in _COUNTS:
            setattr(made, name, integer(name, getattr(o, name)))
        for name in _OPERATORS:
            setattr(made, name, self.operator(name, getattr(o, name)))
        if len(model := _model(o)) > len(made.model):
            raise ArgumentError(f"the model needs one operator for each operand, not {len(model)}")
        for i, given in enumerate(model):
            made.model[i] = self.operator(f"model[{i}]", given)
        for name in _BLOCKS + _REAL_BLOCKS:
            if (block := getattr(o, name)) is not None:
                array = self._numbers(name, block) if name in _BLOCKS else real(name, block)
                if name == "gaps":
                    array = array.ravel()
                elif name == "dipole":
                    array = dipole_columns(array, self.rows)
                field = "complex_" + name if np.iscomplexobj(array) else name
                setattr(made, field, self._block(name, array))
        return self.struct(made)
