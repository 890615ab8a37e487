"""What a solver returns."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ._options import Array


@dataclass(frozen=True, eq=False)
class Result:
    """What every solver reports. istiefel.h describes the fields.

    status is "converged" or "rounding-limit", or in a NotConvergedError the reason to stop.
    """

    status: str
    vectors: Array
    objective: float
    feasibility: float
    iterations: int
    products: dict[str, int]
    reductions: int
    seconds: float
    preconditioner: str
    notes: list[str]
    calls: dict[str, int] = field(default_factory=dict, kw_only=True)


@dataclass(frozen=True, eq=False)
class Minimum(Result):
    """The point that minimize has reached is in vectors."""

    gradient_ratio: float


@dataclass(frozen=True, eq=False)
class Eigenpairs(Result):
    """Roots with their vectors as columns. Those of the LREVP are [u; v], with 2u'v = 1.

    risk bounds the chance that a root or an instability has been missed, and is 1 if untested.
    zero_mode marks the roots that are exactly 0. For a pencil it is None unless there is one.
    """

    values: Array
    residuals: Array
    converged: NDArray[np.bool_]
    zero_mode: NDArray[np.bool_] | None
    oscillator_strengths: Array | None
    shift: float
    risk: float = field(default=1.0, kw_only=True)
    _pencil: bool = field(default=False, kw_only=True, repr=False)

    def amplitudes(self) -> tuple[Array, Array]:
        """Returns the LREVP's excitation and de-excitation amplitudes, with X'X - Y'Y = 1."""
        if self._pencil or self.zero_mode is None:
            raise ValueError("a pencil has no amplitudes")
        u, v = np.split(self.vectors / np.sqrt(2), 2)
        return v + u, v - u
