"""What a solver returns."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._options import Array, ComplexArray

Problem = Literal["response", "Tamm-Dancoff", "pencil", "symplectic problem"]
_HARTREE_IN = {"eV": 27.211386245988, "hartree": 1.0}  # CODATA 2018


@dataclass(frozen=True, eq=False)
class Result:
    """What every solver reports. istiefel.h describes the fields.

    status is "converged" or "rounding-limit", or in a NotConvergedError the reason to stop.
    """

    status: str
    vectors: Array | ComplexArray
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

    For complex Casida equations they are [X; Y]; amplitudes returns X and Y in either case.
    model_products counts the model's columns, which products and calls leave out.
    risk bounds the chance that a root or an instability has been missed, and is 1 if untested.
    zero_mode marks the roots that are exactly 0. For a pencil or Tamm-Dancoff it is None
    unless there is one.
    """

    values: Array
    residuals: Array
    converged: NDArray[np.bool_]
    zero_mode: NDArray[np.bool_] | None
    oscillator_strengths: Array | None
    shift: float
    risk: float = field(default=1.0, kw_only=True)
    model_products: dict[str, int] = field(default_factory=dict, kw_only=True)
    _problem: Problem = field(default="response", kw_only=True, repr=False)

    def amplitudes(self) -> tuple[Array | ComplexArray, Array | ComplexArray]:
        """Returns the excitation and de-excitation amplitudes, with X'X - Y'Y = 1.

        For Tamm-Dancoff, Y is 0. Other problems than it and the LREVP have none.
        """
        if self._problem == "Tamm-Dancoff":
            return self.vectors.copy(), np.zeros_like(self.vectors)
        if self._problem != "response" or self.zero_mode is None:
            problem = "pencil" if self._problem == "response" else self._problem
            raise ValueError(f"a {problem} has no amplitudes")
        if np.iscomplexobj(self.vectors):
            x, y = np.split(np.array(self.vectors, np.complex128), 2)
            return x, y
        u, v = np.split(self.vectors / np.sqrt(2), 2)
        return v + u, v - u

    def largest_amplitudes(self, count: int = 3) -> list[dict[int, float | complex]]:
        """Returns for each root the count largest entries of X, by row, in descending modulus.

        Rows count from 0. With ranks, these are the largest among this rank's own rows.
        """
        if count < 1:
            raise ValueError(f"count must be at least 1, not {count}")
        return [
            {int(i): x[i].item() for i in np.argsort(-np.abs(x), kind="stable")[:count]}
            for x in self.amplitudes()[0].T
        ]

    def spectrum(
        self, energies: ArrayLike, fwhm: float, *, unit: Literal["eV", "hartree"]
    ) -> Array:
        """Returns the oscillator strength per unit of energy, at the given energies.

        Each root, taken to be in hartree, adds a Gaussian whose area is its strength and whose
        full width at half height is fwhm. energies and fwhm are in the given unit.
        """
        if self.oscillator_strengths is None:
            raise ValueError("a spectrum needs strengths: set Options.dipole")
        if unit not in _HARTREE_IN:
            raise ValueError(f"unit must be one of {tuple(_HARTREE_IN)}, not {unit!r}")
        if not 0 < fwhm < np.inf:
            raise ValueError(f"fwhm must be positive and finite, not {fwhm}")
        if np.iscomplexobj(energies) or not np.isfinite(energies).all():
            raise ValueError("the energies must be real and finite")
        sigma = fwhm / np.sqrt(8 * np.log(2))
        offsets = np.subtract.outer(energies, self.values * _HARTREE_IN[unit]) / sigma
        lines = np.exp(-offsets**2 / 2) / (sigma * np.sqrt(2 * np.pi))
        return np.asarray(lines @ self.oscillator_strengths, np.float64)
