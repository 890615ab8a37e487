"""Says which excitation each row of PySCF's vectors is, and lays out amplitudes as it does."""

from collections.abc import Sequence
from dataclasses import dataclass
from importlib import import_module

import numpy as np

from ._errors import ArgumentError
from ._options import Array
from ._pyscf_classes import Kind, Spin
from ._pyscf_types import Amplitude, Mask, Numbers, Response, States


@dataclass(frozen=True, eq=False)
class Channel:
    """The excitations of one spin and k-point. Orbitals are columns; gaps[i, a] is for i → a."""

    occupied: Numbers
    virtual: Numbers
    gaps: Array


def channels_of(td: Response, kind: Kind, kshift: int) -> list[Channel]:
    """Returns the channels in the order of the rows: by spin, and within it by k-point."""
    mf = td._scf
    orbitals = [(mf.mo_coeff, mf.mo_energy, mf.mo_occ)]
    if kind.spin is Spin.UNRESTRICTED:
        orbitals = list(zip(*orbitals[0]))
    filled = 2 if kind.spin is Spin.RESTRICTED else 1
    if kind.has_kpoints:
        helper = import_module("pyscf.pbc.lib.kpts_helper")
        targets = helper.get_kconserv_ria(mf.mol, mf.kpts)[kshift]
        by_point = [list(zip(*of_spin)) for of_spin in orbitals]
        return [_channel(at[k], at[to], filled) for at in by_point for k, to in enumerate(targets)]
    masks = [td.get_frozen_mask()]
    if kind.spin is Spin.UNRESTRICTED:
        masks = list(masks[0])
    elif kind.spin is Spin.DIRAC:  # the lower half has negative energy
        masks = [np.arange(len(mf.mo_occ)) >= len(mf.mo_occ) // 2]
    active = [(c[:, mask], e[mask], occ[mask]) for (c, e, occ), mask in zip(orbitals, masks)]
    return [_channel(of_spin, of_spin, filled) for of_spin in active]


_Orbitals = tuple[Numbers, Array, Array]  # coefficients, energies and occupations


def _channel(source: _Orbitals, target: _Orbitals, filled: int) -> Channel:
    if not np.isin(source[2], (0, filled)).all():
        raise ArgumentError(f"each orbital must hold 0 or {filled} electrons, not {source[2]}")
    i, a = source[2] > 0, target[2] == 0
    return Channel(source[0][:, i], target[0][:, a], np.real(target[1][a] - source[1][i, None]))


def allowed_rows(td: Response, kind: Kind, channels: Sequence[Channel]) -> Mask:
    """Marks the rows of the symmetry wfnsym. PySCF's product is 0 on the others.

    Its gaps are 0 there too, but so may be that of an allowed row between degenerate orbitals.
    """
    mol = td._scf.mol
    if td.wfnsym is None or not mol.symmetry or kind.has_kpoints or kind.spin is Spin.DIRAC:
        return np.ones(sum(channel.gaps.size for channel in channels), np.bool_)
    irrep = td.wfnsym
    if isinstance(irrep, str):
        irrep = int(import_module("pyscf.symm").irrep_name2id(mol.groupname, irrep))
    module = {Spin.RESTRICTED: "rhf", Spin.UNRESTRICTED: "uhf", Spin.GENERALIZED: "ghf"}[kind.spin]
    tables = import_module("pyscf.tdscf." + module)._get_x_sym_table(td)
    irreps = [int(entry) for table in tables for entry in np.ravel(table)]
    return np.asarray(np.equal(irreps, irrep % 10))  # the last digit is the irrep within D2h


def states(kind: Kind, channels: Sequence[Channel], x: Numbers, y: Numbers | None) -> States:
    """Returns PySCF's xy for columns with X'X - Y'Y = 1. Its restricted ones have 1/2."""
    unrestricted = kind.spin is Spin.UNRESTRICTED
    scale = np.sqrt(0.5) if kind.spin is Spin.RESTRICTED else 1.0
    ends = np.cumsum([channel.gaps.size for channel in channels])

    def nested(vector: Numbers) -> Amplitude:
        parts = np.split(scale * vector, ends[:-1])
        blocks = [part.reshape(channel.gaps.shape) for part, channel in zip(parts, channels)]
        if not kind.has_kpoints:
            return tuple(blocks) if unrestricted else blocks[0]
        return (blocks[: len(blocks) // 2], blocks[len(blocks) // 2:]) if unrestricted else blocks

    if y is None:
        return [(nested(column), (0, 0) if unrestricted else 0) for column in x.T]
    return [(nested(first), nested(second)) for first, second in zip(x.T, y.T)]
