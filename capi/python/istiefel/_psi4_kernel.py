"""The exchange-correlation kernel, integrated on the reference's own grid.

Psi4 gives the points, the basis functions and the functional's derivatives. Its own product with
the kernel, compute_Vx, has no triplets, and in version 1.3 is wrong for unrestricted GGAs.

At a point, each density has a value and, for a GGA, a gradient: its components. The kernel is the
Hessian of the functional in these, between the components of the products of two orbitals.
"""

import contextlib
import itertools
from collections.abc import Iterator, Mapping, Sequence
from importlib import import_module

import numpy as np

from ._errors import ArgumentError
from ._options import Array
from ._psi4_spins import Spin, by_spin
from ._psi4_types import Functional, Wavefunction

# Below this density a point is left out. Second derivatives grow without bound as it vanishes,
# and rounding then spoils them.
_LEAST_DENSITY = 1e-10
# Two builds of one functional agree to this relative error; two functionals differ far more.
_SAME_FUNCTIONAL = 1e-8

_Variables = Mapping[str, tuple[Array, Array]]


class Kernel:
    """Restricted singlets take the functional of the total density, and the others that of two."""

    def __init__(self, reference: Wavefunction, spins: Sequence[Spin], triplets: bool) -> None:
        self._grid, self._spins, self._triplets = reference.V_potential(), spins, triplets
        own = reference.functional()
        self._functional = _polarized(own) if triplets else own
        self._names = ["PHI", "PHI_X", "PHI_Y", "PHI_Z"] if own.is_gga() else ["PHI"]
        self._basis = import_module("psi4").core.BasisFunctions(
            reference.basisset(), own.max_points(), reference.basisset().nbf())
        self._basis.set_deriv(1 if own.is_gga() else 0)

    def times(self, z: Array) -> Array:
        """Returns the kernel's share of A z, which is also its share of B z."""
        # The virtual orbitals stay in the basis functions, of which few reach a block.
        given = [np.einsum("ma,iak->mik", spin.virtual, part, optimize=True)
                 for spin, part in zip(self._spins, by_spin(self._spins, z))]
        sums = [np.zeros(part.shape) for part in given]
        with _second_derivatives(self._functional):
            for weights, near, functions in self._blocks():
                occupied = [functions @ spin.occupied[near] for spin in self._spins]
                changes = np.concatenate([_pair_density(o, np.tensordot(functions, part[near], 1))
                                          for o, part in zip(occupied, given)])
                hessian = weights * self._hessian(occupied)
                potentials = np.split(np.einsum("cdp,dpk->cpk", hessian, changes), len(sums))
                for total, o, potential in zip(sums, occupied, potentials):
                    total[near] += np.tensordot(functions, _times_orbitals(o, potential),
                                                ((0, 1), (0, 1)))
        return np.concatenate([
            np.einsum("ma,mik->iak", spin.virtual, total, optimize=True).reshape(-1, z.shape[1])
            for spin, total in zip(self._spins, sums)
        ])

    def _blocks(self) -> Iterator[tuple[Array, list[int], Array]]:
        """Yields weights, the basis functions that reach them, and [component, point, function]."""
        for block in map(self._grid.get_block, range(self._grid.nblocks())):
            near, points = list(block.functions_local_to_global()), block.npoints()
            if near:
                self._basis.compute_functions(block)
                values = self._basis.basis_values()
                yield (np.array(block.w().np[:points]), near,
                       np.array([values[name].np[:points, : len(near)] for name in self._names]))

    def _hessian(self, occupied: Sequence[Array]) -> Array:
        """Returns the kernel as [component, component, point], with the rows' spins in turn."""
        densities = np.array([_pair_density(o, o[..., np.newaxis])[..., 0] for o in occupied])
        if self._triplets:  # beta's change is the opposite of alpha's
            same, opposite = np.split(_hessian(self._functional, densities[[0, 0]]), 2, axis=1)
            return np.asarray((same - opposite)[: len(self._names)])
        if len(densities) == 1:  # the total density is twice alpha's, and so is its change
            return 2.0 * _hessian(self._functional, 2.0 * densities)
        return _hessian(self._functional, densities)


def _pair_density(occupied: Array, partners: Array) -> Array:
    """Returns [component, point, column] of the sum over i of occupied[i] partners[i, column]."""
    density: Array = np.einsum("cpi,pik->cpk", occupied, partners[0])
    density[1:] += np.einsum("pi,cpik->cpk", occupied[0], partners[1:])
    return density


def _times_orbitals(occupied: Array, potential: Array) -> Array:
    """Is the transpose of _pair_density, as a map of its partners."""
    partners: Array = np.einsum("pi,cpk->cpik", occupied[0], potential)
    partners[0] = np.einsum("cpi,cpk->pik", occupied, potential)
    return partners


def _variables(densities: Array) -> _Variables:
    """Returns each ρ and γ = ∇ρ·∇ρ by Psi4's name, with its derivative in the components."""
    found, spins = {}, range(len(densities))
    for s in spins:
        derivative = np.zeros(densities.shape)
        derivative[s, 0] = 1
        found["RHO_" + "AB"[s]] = densities[s, 0], derivative
    for s, t in itertools.combinations_with_replacement(spins if densities.shape[1] > 1 else (), 2):
        derivative = np.zeros(densities.shape)
        derivative[s, 1:] += densities[t, 1:]
        derivative[t, 1:] += densities[s, 1:]
        gamma = np.sum(densities[s, 1:] * densities[t, 1:], axis=0)
        found["GAMMA_" + "AB"[s] + "AB"[t]] = gamma, derivative
    return found


def _evaluate(functional: Functional, variables: _Variables) -> dict[str, Array]:
    vector, points = import_module("psi4").core.Vector.from_array, len(variables["RHO_A"][0])
    given = {name: vector(value) for name, (value, _) in variables.items()}
    values = functional.compute_functional(given, points)
    return {name: np.array(value.np[:points]) for name, value in values.items()}


def _hessian(functional: Functional, densities: Array) -> Array:
    """Applies the chain rule, for densities given as [spin, component, point]."""
    variables = _variables(densities)
    values, names = _evaluate(functional, variables), list(variables)
    second = np.empty((len(names), len(names), densities.shape[2]))
    for (m, one), (n, other) in itertools.combinations_with_replacement(enumerate(names), 2):
        second[m, n] = second[n, m] = values[f"V_{one}_{other}"]
    chain = np.array([derivative for _, derivative in variables.values()])
    hessian = np.einsum("mscp,mtdp->sctdp", chain, np.einsum("mnp,ntdp->mtdp", second, chain))
    for name in names[len(densities):]:  # γ is quadratic in the gradients
        s, t = map("AB".index, name[-2:])
        for c in range(1, densities.shape[1]):
            hessian[s, c, t, c] += values["V_" + name]
            hessian[t, c, s, c] += values["V_" + name]
    for s, thin in enumerate(densities[:, 0] < _LEAST_DENSITY):
        hessian[s][..., thin] = hessian[:, :, s][..., thin] = 0
    return np.reshape(hessian, (*[densities.shape[0] * densities.shape[1]] * 2, -1))


@contextlib.contextmanager
def _second_derivatives(functional: Functional) -> Iterator[None]:
    before = functional.deriv()
    _allocate(functional, 2, functional.max_points())
    try:
        yield
    finally:
        _allocate(functional, before, functional.max_points())


def _allocate(functional: Functional, order: int, points: int) -> None:
    functional.set_lock(False)
    functional.set_deriv(order)
    functional.set_max_points(points)
    functional.allocate()
    functional.set_lock(True)


def _polarized(own: Functional) -> Functional:
    """Builds a restricted functional again for two spins, and checks that it is the same."""
    psi4 = import_module("psi4")
    error = ArgumentError(
        f"triplets need {own.name()} for two spins, and Psi4 cannot build the same functional by "
        "that name with its present options: use an unrestricted reference")
    try:
        built: Functional = psi4.driver.dft.build_superfunctional(own.name(), False)[0]
    except psi4.ValidationError:
        raise error from None
    _allocate(built, 1, own.max_points())
    typical = np.full((1, 4 if own.is_gga() else 1, 1), 0.1)  # a valence density and its gradient
    if built.is_gga() != own.is_gga() or built.is_meta():
        raise error
    want = _evaluate(own, _variables(2.0 * typical))["V"]
    got = _evaluate(built, _variables(typical[[0, 0]]))["V"]
    if not np.allclose(got, want, rtol=_SAME_FUNCTIONAL, atol=0):
        raise error
    return built
