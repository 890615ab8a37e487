"""Builds a molecule's model, by fitting its integrals in one Gaussian shell set for each atom.

Exchange is fitted in an s function alone. The Coulomb term also gets p and d functions of the
same exponent on all atoms but hydrogen (Zhou and Parker, J. Chem. Theory Comput. 20, 6738, 2024).
"""

import functools
from collections.abc import Callable, Sequence
from importlib import import_module

import numpy as np

from ._options import Array
from ._pyscf_classes import Kind, Spin
from ._pyscf_model import Exchange, Model
from ._pyscf_rows import Channel
from ._pyscf_types import Log, MeanField, Molecule, Numbers, Response

# An atom of radius R gets the exponent _TIGHTNESS / R².
_TIGHTNESS = 0.6
# Eigenvalues of the fit's metric below this share of the largest are dropped, since the
# inverse would magnify the integrals' rounding errors. Long-range exchange has such ones.
_DEPENDENCE = 1e-10
# Slater's effective quantum numbers (Phys. Rev. 36, 57, 1930). He gives none for shell 7.
_EFFECTIVE = (1.0, 2.0, 3.0, 3.7, 4.0, 4.2, 4.2)
# The subshells (n, l), in the order in which they fill.
_SUBSHELLS = sorted(((n, ell) for n in range(1, 8) for ell in range(min(n, 4))), key=sum)

# An interaction is a sum of share * erf(omega r) / r, by omega. At 0 that stands for 1 / r.
_Interaction = dict[float, float]


def radius(number: int) -> float:
    """Returns where the density of an element's outermost Slater orbital peaks, in bohr."""
    shells, left = [0] * (len(_EFFECTIVE) + 1), number
    for n, ell in _SUBSHELLS:
        taken = min(left, 4 * ell + 2)
        shells[n], left = shells[n] + taken, left - taken
    n = max(n for n, electrons in enumerate(shells) if electrons)
    screening = (0.3 if n == 1 else 0.35) * (shells[n] - 1) + 0.85 * shells[n - 1]
    return n * _EFFECTIVE[n - 1] / (number - screening - sum(shells[: n - 1]))


def model_of(td: Response, kind: Kind, channels: Sequence[Channel], log: Log) -> Model | None:
    """Returns the model, or None where there is none that adds to the gaps or fits the memory."""
    mol, weight, shares = td._scf.mol, _coulomb_weight(td, kind), _exchange_shares(td._scf)
    if hasattr(mol, "lattice_vectors") or not mol.natm or not (weight or shares):
        return None
    channels = [channel for channel in channels if channel.gaps.size]
    spins = [(_parts(td, kind, c.occupied), _parts(td, kind, c.virtual)) for c in channels]
    if spins[0][0].shape[1] != mol.nao:  # a Hamiltonian of the user's, in another basis
        return None
    gaps = np.concatenate([channel.gaps.ravel() for channel in channels])
    wide, narrow = _auxiliary(mol, 2), _auxiliary(mol, 0)
    entries = bool(weight) * wide.nao * len(gaps)
    entries += bool(shares) * narrow.nao * sum(sum(c.gaps.shape) ** 2 for c in channels)
    megabytes = 2 * entries * spins[0][0].itemsize / 1e6  # a factor is copied while it is built
    if megabytes > td.max_memory:
        log.warn("istiefel does without its model, which needs max_memory = %.0f", megabytes)
        return None

    coulomb: Numbers = np.zeros((len(gaps), 0), spins[0][0].dtype)
    if weight:
        blocks = _factors(mol, wide, {0.0: weight}, [(v, o) for o, v in spins])
        coulomb = np.concatenate([vo.T.reshape(-1, len(vo)) for vo in blocks])
    exchange = [
        Exchange(*_factors(mol, narrow, shares, [(o, o), (v, o), (v, v)]))
        for o, v in spins if shares
    ]
    return Model(gaps, coulomb, exchange)


def _coulomb_weight(td: Response, kind: Kind) -> float:
    if kind.spin is not Spin.RESTRICTED:
        return 1.0
    return 2.0 if td.singlet is None or td.singlet else 0.0


def _exchange_shares(mf: MeanField) -> _Interaction:
    if not isinstance(mf, import_module("pyscf.scf.hf").KohnShamDFT):
        return {0.0: 1.0}
    omega, far, near = mf._numint.rsh_and_hybrid_coeff(mf.xc, mf.mol.spin)
    shares = {0.0: near, abs(omega): far - near} if omega else {0.0: near}
    return {omega: share for omega, share in shares.items() if share}


def _parts(td: Response, kind: Kind, orbitals: Numbers) -> Numbers:
    """Returns the orbitals' coefficients by spin component, real basis function and orbital."""
    mol = td._scf.mol
    if kind.spin in (Spin.RESTRICTED, Spin.UNRESTRICTED):
        return orbitals[np.newaxis]
    if isinstance(td._scf, import_module("pyscf.scf.ghf").GHF):
        return orbitals.reshape(2, -1, orbitals.shape[1])
    # The basis is one of spinors. Of Dirac's, the small components are neglected.
    spinors = np.asarray(mol.sph2spinor_coeff())
    return np.asarray(spinors @ orbitals[: spinors.shape[2]])


def _auxiliary(mol: Molecule, highest: int) -> Molecule:
    """Returns the fitting basis with angular momenta up to highest. Ghosts count as hydrogen."""
    basis = {}
    for label in map(mol.atom_symbol, range(mol.natm)):
        number = max(import_module("pyscf.gto").charge(label), 1)
        primitive = [_TIGHTNESS / radius(number) ** 2, 1.0]
        basis[label] = [[ell, primitive] for ell in range(highest + 1 if number > 1 else 1)]
    made: Molecule = import_module("pyscf.df.addons").make_auxmol(mol, basis)
    return made


def _factors(
    mol: Molecule, aux: Molecule, shares: _Interaction, pairs: Sequence[tuple[Numbers, Numbers]]
) -> list[Numbers]:
    """Returns T[P, p, q] for each pair of orbital sets. The interaction is the fit's metric."""
    three_centres = import_module("pyscf.df.incore").aux_e2

    def summed(integrals: Callable[[], Array]) -> Array:
        terms = []
        for omega, share in shares.items():
            with mol.with_range_coulomb(omega), aux.with_range_coulomb(omega):
                terms.append(share * integrals())
        return np.asarray(sum(terms))

    blocks = [np.empty((aux.nao, p.shape[2], q.shape[2]), p.dtype) for p, q in pairs]
    first = 0
    for shell in range(aux.nbas):  # one at a time, since each function has a full matrix
        shells = (0, mol.nbas, 0, mol.nbas, shell, shell + 1)
        matrices = summed(functools.partial(three_centres, mol, aux, shls_slice=shells)).T
        for block, (left, right) in zip(blocks, pairs):
            parts = (p.conj().T @ (matrices @ q) for p, q in zip(left, right))
            block[first:first + len(matrices)] = sum(parts)
        first += len(matrices)
    values, vectors = np.linalg.eigh(summed(lambda: aux.intor("int2c2e")))
    kept = values > _DEPENDENCE * abs(values).max()
    inverse_root = (vectors[:, kept] / np.sqrt(values[kept])).T
    return [np.tensordot(inverse_root, block, 1) for block in blocks]
