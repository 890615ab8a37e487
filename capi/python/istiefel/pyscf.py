"""Runs PySCF's TDA, TDHF and TDDFT with this library's solver.

    from istiefel.pyscf import accelerate
    td = accelerate(mf.TDDFT()).run(nstates=6)

PySCF is imported only when an object of its own is given.
"""

import time
import warnings
from importlib import import_module
from typing import Optional, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from ._errors import ArgumentError, UnstableError
from ._options import Array, Options, Progress
from ._pyscf_classes import Form, Kind, kind_of
from ._pyscf_fit import model_of
from ._pyscf_roots import Problem, Roots
from ._pyscf_rows import allowed_rows, channels_of, states
from ._pyscf_types import Log, Mask, Response, States

__all__ = ["accelerate"]

_TD = TypeVar("_TD")
_Starts = list[Optional[ArrayLike]]
_Outcome = tuple[Array | list[Array], States | list[States]]


def accelerate(td: _TD) -> _TD:
    """Returns td itself, whose kernel now runs this library's solver, as do its copies' kernels.

    The kernel honours nstates, conv_tol, max_cycle, x0 and verbose, and sets e, xy and converged
    as PySCF does. It leaves out the roots up to positive_eig_threshold, with a RuntimeWarning if
    they show that the reference is unstable. An imaginary root raises UnstableError.

    An object whose kernel is not one of PySCF's own raises ArgumentError.
    """
    if not isinstance(td, _Accelerated):
        kind_of(type(td), getattr(td, "kernel", None))
        if not hasattr(td, "get_frozen_mask"):
            raise ArgumentError("cannot accelerate an object of PySCF before version 2.10")
        import_module("pyscf.lib").set_class(td, (_Accelerated, type(td)))
    return td


class _Accelerated:
    """Is mixed into the object's class, which copies, scanners and solvent wrappers inherit."""

    __name_mixin__ = "Istiefel"

    def kernel(self, x0: ArrayLike | None = None, nstates: int | None = None) -> _Outcome:
        """Finds the lowest roots, and returns e and xy. See istiefel.pyscf.accelerate."""
        td, kind = cast(Response, self), kind_of(type(self), getattr(super(), "kernel", None))
        lib, began = import_module("pyscf.lib"), (time.process_time(), time.perf_counter())
        log: Log = lib.logger.new_logger(td)
        if nstates is not None:
            td.nstates = nstates
        td.e = td.xy = td.converged = None  # an error must not leave an earlier geometry's
        if kind.has_kpoints:
            _prepare_kpoints(td, kind)
        td.check_sanity()
        td.dump_flags()
        if kind.has_kpoints:
            starts = cast(_Starts, [None] * len(td.kshift_lst) if x0 is None else x0)
            if len(starts) != len(td.kshift_lst):
                raise ArgumentError("x0 must hold one start for each entry of kshift_lst")
            solved = [_solve(td, kind, k, start, log) for k, start in zip(td.kshift_lst, starts)]
            td.e = [e for e, _, _ in solved]
            td.xy = [xy for _, xy, _ in solved]
            td.converged = [converged for _, _, converged in solved]
        else:
            td.e, td.xy, td.converged = _solve(td, kind, 0, x0, log)
            if td.chkfile:
                lib.chkfile.save(td.chkfile, "tddft/e", td.e)
                lib.chkfile.save(td.chkfile, "tddft/xy", td.xy)
        log.timer("istiefel", *began)
        td._finalize()
        return cast(_Outcome, (td.e, td.xy))


def _prepare_kpoints(td: Response, kind: Kind) -> None:
    if kind.form is Form.FULL and any(td.kshift_lst):
        raise ArgumentError("PySCF has a product for a kshift other than 0 only in TDA")
    if kind.module.endswith("ks"):  # a pure functional's fitted integrals may lack those of a shift
        import_module("pyscf.pbc.tdscf.krks")._rebuild_df(td)


def _solve(
    td: Response, kind: Kind, kshift: int, x0: ArrayLike | None, log: Log
) -> tuple[Array, States, Mask]:
    """Returns e, xy and converged for one momentum transfer."""
    for name in ("nstates", "conv_tol", "max_cycle"):  # to the solver, 0 selects a default
        if not getattr(td, name) > 0:
            raise ArgumentError(f"{name} must be positive, not {getattr(td, name)}")
    channels = channels_of(td, kind, kshift)
    allowed = allowed_rows(td, kind, channels)
    gaps = np.concatenate([channel.gaps.ravel() for channel in channels])
    if kind.form is Form.SQUARED:
        _check_pure(td, gaps[allowed])
    product, diagonal = td.gen_vind(td._scf, kshift) if kind.has_kpoints else td.gen_vind(td._scf)
    if kind.form is not Form.SQUARED:  # a crystal's lack the correction for exchange's divergence
        gaps = np.real(diagonal[: len(gaps)])
    is_complex = any(np.iscomplexobj(channel.occupied) for channel in channels)
    model = model_of(td, kind, channels, log) if allowed.any() else None
    problem = Problem(kind.form, product, gaps, allowed, is_complex, model)

    def monitor(at: Progress) -> None:
        log.debug("istiefel step %d: %d converged, largest relative residual %.3g, e = %s",
                  at.iteration, at.converged, at.residual, np.array(at.values))

    options = Options(absolute_tolerance=td.conv_tol, max_iterations=td.max_cycle, monitor=monitor)
    try:
        roots = problem.lowest(td.nstates, td.positive_eig_threshold, x0, options)
    except UnstableError as error:
        error.args = (f"{_UNSTABLE}, and an excitation energy is imaginary. {_REMEDY} ({error})",)
        raise
    log.info("istiefel: %s after %d calls with %d vectors; risk of a missed root %.1g",
             roots.last.status, problem.calls, problem.vectors, roots.last.risk)
    _report(td, roots, log)
    return roots.values, states(kind, channels, roots.x, roots.y), roots.converged


_UNSTABLE = "the reference is unstable"
_REMEDY = "Look for a lower one with its stability(), or use TDA"


def _check_pure(td: Response, gaps: Array) -> None:
    """Checks that A - B is the diagonal matrix of the gaps, and positive definite."""
    mf = td._scf
    if any(mf._numint.rsh_and_hybrid_coeff(mf.xc, mf.mol.spin)):
        raise ArgumentError(f"{type(td).__name__} is for functionals without exact exchange")
    if len(gaps) and gaps.min() <= 0:
        error = UnstableError(f"{_UNSTABLE}: an orbital energy gap is {gaps.min():.3g}. {_REMEDY}")
        error.culprit, error.curvature = "K", float(gaps.min())
        error.direction = np.eye(1, len(gaps), int(gaps.argmin()))[0]
        raise error


def _report(td: Response, roots: Roots, log: Log) -> None:
    """Tells what the flags cannot. What may make a result wrong is told at any verbosity."""
    alarms = []
    for note in roots.last.notes:
        log.info("istiefel: %s", note)
    if len(roots.omitted):
        text = f"the roots {roots.omitted} do not exceed positive_eig_threshold, and are left out"
        if roots.omitted[0] < -abs(td.positive_eig_threshold):
            alarms.append(f"{_UNSTABLE}: {text}")
        else:
            log.warn("%s", text)
    if roots.converged.all() and roots.last.status not in ("converged", "rounding-limit"):
        alarms.append("the roots have converged, but the test for a missed one did not finish")
    for alarm in alarms:
        log.warn("%s", alarm)
        warnings.warn(alarm, RuntimeWarning, stacklevel=4)
