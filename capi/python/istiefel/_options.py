"""What a caller gives to a solver."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal, Protocol, Union, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

Array = NDArray[np.float64]
ComplexArray = NDArray[np.complex128]


class CompressedRows(Protocol):
    """The arrays of a SciPy CSR matrix."""

    indptr: NDArray[np.int32 | np.int64]
    indices: NDArray[np.int32 | np.int64]
    data: ArrayLike


@runtime_checkable
class Sparse(Protocol):
    """A SciPy sparse matrix or array, in any format."""

    @property
    def shape(self) -> tuple[int, ...]: ...

    def tocsr(self) -> CompressedRows: ...


@runtime_checkable
class LinearOperator(Protocol):
    """A SciPy LinearOperator. Only a coupling's rmatmat is called."""

    @property
    def shape(self) -> tuple[int, ...]: ...

    def matmat(self, x: Array, /) -> ArrayLike: ...

    def rmatmat(self, x: Array, /) -> ArrayLike: ...


Operator = Union[
    ArrayLike,
    Sparse,
    LinearOperator,
    Callable[[Array], ArrayLike],
    Callable[[ComplexArray], ArrayLike],
]


@dataclass(frozen=True)
class Progress:
    """One iterate, as a monitor sees it. Measures that a method lacks are 0.

    values and residuals hold each root's Ritz value and residual, and are empty for a cost.
    With Options.below their length changes during the solve, and they reach beyond the bound.
    """

    iteration: int
    converged: int
    products: int
    reductions: int
    objective: float
    residual: float
    gradient_ratio: float
    feasibility: float
    seconds: float
    values: tuple[float, ...] = ()
    residuals: tuple[float, ...] = ()


@dataclass(frozen=True)
class Partition:
    """Says that this rank holds the rows from first_row on, of total_rows in all.

    sum returns the sum of its vector over all ranks, with the same bits on each.
    """

    first_row: int
    total_rows: int
    sum: Callable[[Array], ArrayLike]


@dataclass(frozen=True, kw_only=True, eq=False)
class Options:
    """Tunes a solve. 0 and None select the defaults; istiefel.h describes each field.

    rows is needed only if no operator and no gaps reveal the size. A monitor that returns
    True ends the solve, whose best iterate then comes in a NotConvergedError.

    below asks for all roots below that bound, of which there may be none; for a pencil, those
    of positive type. The solver's count may then be left out, and otherwise caps them.

    gaps may have any shape, such as (occupied, virtual), and are then read by rows. dipole is
    (n, 3), (3, n), (3, occupied, virtual) or (occupied, virtual, 3), in the same order.

    dtype=complex poses a complex problem, and is needed only if no array or SciPy operator
    reveals that. Blocks may be real or complex, but gaps and near_null are real.

    model is a tuple or list with a cheap approximation of each operand; that of a single
    operand may stand alone. Strengths have the closed-shell factor 2 unless spin_orbitals is set.
    """

    rows: int | None = None
    dtype: DTypeLike = None
    method: Literal["subspace", "bb", "cg", "newton"] | None = None
    precond: Literal["auto", "cholesky", "ichol", "amg", "jacobi", "none"] = "auto"
    tolerance: float = 0
    absolute_tolerance: float = 0
    gradient_ratio: float = 0
    inner_tolerance: float = 0
    zero_tolerance: float = 0
    timeout: float = 0
    risk: float = 0
    max_iterations: int = 0
    max_products: int = 0
    block: int = 0
    basis: int = 0
    memory: int = 0
    seed: int = 0
    shift: float | None = None
    below: float | None = None
    start: ArrayLike | None = None
    constraints: ArrayLike | None = None
    zero_modes: ArrayLike | None = None
    gaps: ArrayLike | None = None
    dipole: ArrayLike | None = None
    spin_orbitals: bool = False
    near_null: ArrayLike | None = None
    preconditioner: Operator | None = None
    preconditioner_m: Operator | None = None
    coupling: Operator | None = None
    model: Sequence[Operator] | Operator | None = None
    monitor: Callable[[Progress], bool | None] | None = None
    partition: Partition | None = None
