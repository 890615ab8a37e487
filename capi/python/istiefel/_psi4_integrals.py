"""The two-electron part of A and B, from Psi4's JK object and densities of low rank."""

from collections.abc import Sequence
from importlib import import_module

import numpy as np

from ._options import Array
from ._psi4_spins import Spin, by_spin
from ._psi4_types import JK, Wavefunction

# Each density is left @ right.T.
_Factors = Sequence[tuple[Array, Array]]


class Integrals:
    """coulomb is the weight of (ia|jb): 2 for restricted singlets, 0 for triplets, or else 1."""

    def __init__(self, reference: Wavefunction, spins: Sequence[Spin], coulomb: float) -> None:
        self._functional, self._spins, self._coulomb = reference.functional(), spins, coulomb
        needed = coulomb or self._functional.is_x_hybrid() or self._functional.is_x_lrc()
        self._jk = (reference.jk() or _new_jk(reference)) if needed else None

    def times(self, x: Array, y: Array | None) -> tuple[Array, Array]:
        """Returns the integrals' share of A x + B y and of B x + A y. None stands for y = 0.

        Both come from one density a spin, C_occ x C_vir' + C_vir y' C_occ'. Its rank is the
        number of occupied orbitals, or twice that with y, and density fitting gains by it.
        """
        first, second = np.zeros(x.shape), np.zeros(x.shape)
        if self._jk is None:
            return first, second
        present = [s for s, spin in enumerate(self._spins) if spin.gaps.size]
        xs, ys = by_spin(self._spins, x), None if y is None else by_spin(self._spins, y)
        factors = []
        for column in range(x.shape[1]):
            for s in present:
                spin = self._spins[s]
                left, right = [spin.occupied], [spin.virtual @ xs[s][:, :, column].T]
                if ys is not None:
                    left.append(spin.virtual @ ys[s][:, :, column].T)
                    right.append(spin.occupied)
                factors.append((np.hstack(left), np.hstack(right)))
        coulomb, exchange = (m.reshape(x.shape[1], len(present), *m.shape[1:])
                             for m in self._symmetric_build(self._jk, factors))
        for column, focks in enumerate(self._coulomb * coulomb.sum(1, keepdims=True) - exchange):
            pairs = [(self._spins[s], fock) for s, fock in zip(present, focks)]
            first[:, column] = np.concatenate([spin.rows_of(fock) for spin, fock in pairs])
            second[:, column] = np.concatenate([spin.rows_of(fock.T) for spin, fock in pairs])
        return first, second

    def _symmetric_build(self, jk: JK, factors: _Factors) -> tuple[Array, Array]:
        """Psi4 fits long-range exchange in one of its two pairs only, so it is not symmetric.

        The transposed density has the other pair fitted, and the mean of the two is symmetric.
        """
        if not (self._functional.is_x_lrc() and "DF" in jk.name()):
            return self._build(jk, factors)
        coulomb, exchange = self._build(jk, [*factors, *((b, a) for a, b in factors)])
        given, transposed = np.split(exchange, 2)
        return coulomb[: len(factors)], (given + transposed.transpose(0, 2, 1)) / 2

    def _build(self, jk: JK, factors: _Factors) -> tuple[Array, Array]:
        """Returns J and the functional's exact exchange, for each density."""
        matrix, functional = import_module("psi4").core.Matrix.from_array, self._functional
        jk.C_clear()
        for left, right in factors:
            jk.C_left_add(matrix(left))
            jk.C_right_add(matrix(right))
        jk.compute()
        jk.C_clear()
        coulomb = np.array([j.np for j in jk.J()])
        exchange = np.zeros(coulomb.shape)
        if functional.is_x_hybrid():
            exchange += functional.x_alpha() * np.array([k.np for k in jk.K()])
        if functional.is_x_lrc():
            exchange += functional.x_beta() * np.array([k.np for k in jk.wK()])
        return coulomb, exchange


def _new_jk(reference: Wavefunction) -> JK:
    """Builds what the reference had, and has dropped because save_jk was off."""
    core, functional = import_module("psi4").core, reference.functional()
    auxiliary, kind = reference.get_basisset("DF_BASIS_SCF"), core.get_global_option("SCF_TYPE")
    # Psi4 fits by default, but afterwards resets the option. Without fitting, the auxiliary
    # basis is one constant function; a direct SCF may have a real one for its first steps.
    fitted = auxiliary.nbf() > 1 and kind != "DIRECT"
    if fitted != ("DF" in kind):
        kind = "DF" if fitted else "PK"
    doubles = int(core.get_memory() / 8 * core.get_global_option("SCF_MEM_SAFETY_FACTOR"))
    jk = core.JK.build(reference.basisset(), aux=auxiliary, jk_type=kind,
                       do_wK=functional.is_x_lrc(), memory=doubles)
    jk.set_memory(doubles)
    jk.set_do_K(functional.is_x_hybrid())
    jk.set_do_wK(functional.is_x_lrc())
    jk.set_omega(functional.x_omega())
    jk.initialize()
    made: JK = jk
    return made
