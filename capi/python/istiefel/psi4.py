"""Finds the excitations of a Psi4 reference.

    _, wavefunction = psi4.energy("b3lyp/cc-pvdz", return_wfn=True)
    roots = istiefel.psi4.excitations(wavefunction, 6)

Psi4 is imported only at the first call.
"""

from dataclasses import replace
from importlib import import_module

import numpy as np

from ._errors import ArgumentError
from ._hosts import zero_tolerance
from ._keywords import Setting, merged
from ._options import Array, Options
from ._psi4_integrals import Integrals
from ._psi4_kernel import Kernel
from ._psi4_spins import spins_of
from ._psi4_types import Wavefunction
from ._result import Eigenpairs
from ._solvers import casida_fused
from ._solvers import tamm_dancoff as solve_tamm_dancoff

__all__ = ["excitations"]

# A root's error is about the square of this, far below that of the reference's own convergence.
_TOLERANCE = 1e-5


def excitations(
    wavefunction: Wavefunction, count: int = 0, options: Options | None = None, *,
    triplets: bool = False, tamm_dancoff: bool = False, **keywords: Setting,
) -> Eigenpairs:
    """Returns the count lowest excitations of all symmetries, in hartree, with their strengths.

    The wavefunction is restricted or unrestricted, and of Hartree-Fock, an LDA, a GGA or a hybrid
    of these. A restricted one gives singlets, or with triplets=True triplets, of strength 0.

    Row i*virtuals + a is the excitation i → a, where the orbitals are the columns of
    Ca_subset("AO", "OCC") and of Ca_subset("AO", "VIR"). If unrestricted, beta's rows follow.

    Options and keywords are those of any solver, such as below, start and monitor, and so are the
    errors. If no tolerance is given, the relative one is 1e-5.
    """
    options, restricted = merged(options, keywords), _is_restricted(wavefunction)
    if triplets and not restricted:
        raise ArgumentError("triplets=True needs a restricted reference: the roots of an "
                            "unrestricted one are of all spins")
    _check_kernel(wavefunction)
    spins = spins_of(wavefunction, restricted)
    gaps = np.concatenate([spin.gaps.ravel() for spin in spins])
    if not len(gaps):
        raise ArgumentError("there is no excitation: the basis leaves no virtual orbital")
    moments = import_module("psi4").core.MintsHelper(wavefunction.basisset()).ao_dipole()
    dipole = np.column_stack([np.concatenate([s.rows_of(d.np) for s in spins]) for d in moments])
    if options.dipole is None:
        options = replace(options, dipole=np.zeros(dipole.shape) if triplets else dipole)
    if not (options.tolerance or options.absolute_tolerance):
        options = replace(options, tolerance=_TOLERANCE)
    if not (options.zero_tolerance or tamm_dancoff):
        options = replace(options, zero_tolerance=zero_tolerance(gaps))
    options = replace(options, gaps=gaps, spin_orbitals=not restricted)
    integrals = Integrals(wavefunction, spins, 0 if triplets else 2 if restricted else 1)
    kernel = Kernel(wavefunction, spins, triplets) if wavefunction.functional().needs_xc() else None

    def times_a(x: Array) -> Array:
        product: Array = gaps[:, np.newaxis] * x + integrals.times(x, None)[0]
        return product + kernel.times(x) if kernel else product

    def fused(x: Array, y: Array) -> tuple[Array, Array]:
        first, second = integrals.times(x, y)
        shared = kernel.times(x + y) if kernel else 0
        return gaps[:, np.newaxis] * x + first + shared, gaps[:, np.newaxis] * y + second + shared

    if tamm_dancoff:
        return solve_tamm_dancoff(times_a, count, options)
    return casida_fused(fused, count, options)


def _is_restricted(wavefunction: Wavefunction) -> bool:
    core = import_module("psi4").core
    if not isinstance(wavefunction, (core.RHF, core.UHF)):
        raise ArgumentError(
            "excitations needs a restricted closed-shell or an unrestricted SCF wavefunction, "
            f"not {type(wavefunction).__name__}: give the second result of "
            "psi4.energy(..., return_wfn=True), and for open shells set reference to uhf")
    return isinstance(wavefunction, core.RHF)


def _check_kernel(wavefunction: Wavefunction) -> None:
    """Refuses a reference with a term whose response would be left out."""
    functional = wavefunction.functional()
    for term, present in {
        "the kinetic energy density of a meta-GGA": functional.is_meta(),
        "VV10 correlation": functional.needs_vv10(),
        "the MP2 part of a double hybrid": functional.is_c_hybrid(),
        "an asymptotic correction": functional.needs_grac(),
        "a PCM solvent": wavefunction.PCM_enabled(),
    }.items():
        if present:
            raise ArgumentError(f"this {functional.name()} reference has {term}, for which Psi4 "
                                "offers no response kernel")
