"""The orbitals of a Psi4 reference, by spin, and the rows that they give."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ._options import Array
from ._psi4_types import Numbers, Wavefunction


@dataclass(frozen=True, eq=False)
class Spin:
    """Orbitals are columns over the basis functions, and gaps[i, a] is for i → a.

    All irreducible representations are together, in ascending energy.
    """

    occupied: Array
    virtual: Array
    gaps: Array

    def rows_of(self, matrix: Array) -> Array:
        """Returns the occupied-virtual block of a matrix over the basis functions, as rows."""
        return np.ravel(self.occupied.T @ matrix @ self.virtual)


def spins_of(reference: Wavefunction, restricted: bool) -> list[Spin]:
    """Returns alpha, and then beta unless it is the same."""
    functions, orbitals = reference.basisset().nbf(), reference.nmo()

    def spin(
        electrons: int, coefficients: Callable[[str, str], Numbers],
        energies: Callable[[str, str], Numbers],
    ) -> Spin:
        def subset(name: str, count: int) -> tuple[Array, Array]:
            if not count:  # Psi4's empty matrices have no NumPy view
                return np.zeros((functions, 0)), np.zeros(0)
            return np.array(coefficients("AO", name).np), np.array(energies("AO", name).np)

        occupied, holes = subset("OCC", electrons)
        virtual, particles = subset("VIR", orbitals - electrons)
        return Spin(occupied, virtual, particles - holes[:, np.newaxis])

    alpha = spin(reference.nalpha(), reference.Ca_subset, reference.epsilon_a_subset)
    if restricted:
        return [alpha]
    return [alpha, spin(reference.nbeta(), reference.Cb_subset, reference.epsilon_b_subset)]


def by_spin(spins: Sequence[Spin], x: Array) -> list[Array]:
    """Returns views of a block's rows as [i, a, column], one for each spin."""
    parts = np.split(x, np.cumsum([spin.gaps.size for spin in spins])[:-1])
    return [part.reshape(*spin.gaps.shape, x.shape[1]) for spin, part in zip(spins, parts)]
