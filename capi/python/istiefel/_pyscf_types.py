"""What the adapter uses of PySCF's objects. PySCF itself is not needed to check the types."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from ._options import Array

Numbers = NDArray[np.float64 | np.complex128]
Mask = NDArray[np.bool_]
# PySCF's products take and return one vector a row, and ours one a column.
Product = Callable[[Numbers], Numbers]
# X or Y: a matrix for each spin and k-point. Tamm-Dancoff has the number 0 for Y.
Amplitude = Numbers | int | Sequence["Amplitude"]
States = list[tuple[Amplitude, Amplitude]]


class Log(Protocol):
    def warn(self, text: str, /, *values: object) -> None: ...

    def info(self, text: str, /, *values: object) -> None: ...

    def debug(self, text: str, /, *values: object) -> None: ...

    def timer(self, text: str, cpu: float, wall: float, /) -> object: ...


class Molecule(Protocol):
    natm: int
    nbas: int
    nao: int
    spin: int
    symmetry: bool | str
    groupname: str

    def atom_symbol(self, atom: int, /) -> str: ...

    def intor(self, name: str, /) -> Array: ...

    def sph2spinor_coeff(self) -> Numbers: ...

    def with_range_coulomb(self, omega: float, /) -> AbstractContextManager[object]: ...


class Functionals(Protocol):
    def rsh_and_hybrid_coeff(self, xc: str, spin: int, /) -> tuple[float, float, float]: ...


class MeanField(Protocol):
    """The orbitals have a leading index for the spin and one for the k-point, if there are any."""

    mol: Molecule
    mo_coeff: Numbers
    mo_energy: Array
    mo_occ: Array
    kpts: Array
    xc: str
    _numint: Functionals


class Response(Protocol):
    """A TDA, TDHF or TDDFT object. With k-points its results are lists, by momentum transfer."""

    _scf: MeanField
    nstates: int
    singlet: bool | None
    wfnsym: int | str | None
    conv_tol: float
    max_cycle: int
    max_memory: float
    positive_eig_threshold: float
    chkfile: str | None
    kshift_lst: Sequence[int]
    e: Array | list[Array] | None
    xy: States | list[States] | None
    converged: Mask | list[Mask] | None

    def gen_vind(self, mf: MeanField, kshift: int = ..., /) -> tuple[Product, Numbers]: ...

    def get_frozen_mask(self) -> Mask: ...

    def check_sanity(self) -> object: ...

    def dump_flags(self) -> object: ...

    def _finalize(self) -> object: ...
