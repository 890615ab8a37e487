"""Finds the lowest roots of a product that has PySCF's conventions. It needs no PySCF."""

from dataclasses import dataclass, replace
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from ._errors import ArgumentError, NotConvergedError, NotDefiniteError
from ._hosts import zero_tolerance
from ._options import Array, Operator, Options
from ._pyscf_classes import Form
from ._pyscf_model import Model
from ._pyscf_types import Mask, Numbers, Product
from ._result import Eigenpairs
from ._solvers import casida, casida_fused, lrevp, tamm_dancoff

# The start has so many more of the model's vectors than roots are wanted. Left out of the basis,
# the roots just beyond the wanted ones would cost the completeness test several calls.
_SPARES = 8
# The model's own error is far above this residual, which takes about half of these steps.
_START_TOLERANCE, _START_STEPS = 1e-4, 20
# The imaginary part of a real problem's product is rounding up to this share of its norm.
_IMAGINARY_ROUNDING = 1e-10


@dataclass(frozen=True, eq=False)
class Roots:
    """Ascending roots, with amplitudes as columns and X'X - Y'Y = 1. Tamm-Dancoff has no y.

    omitted holds the roots that did not exceed the threshold, and last the final solve's result.
    """

    values: Array
    x: Numbers
    y: Numbers | None
    converged: Mask
    omitted: Array
    last: Eigenpairs


class Problem:
    """PySCF's product, on the allowed rows alone. gaps and the model have all rows."""

    def __init__(
        self, form: Form, product: Product, gaps: Array, allowed: Mask, is_complex: bool,
        model: Model | None,
    ) -> None:
        self.calls = self.vectors = 0
        self._form, self._product = form, product
        self._gaps, self._allowed = gaps[allowed], allowed
        self._dtype = np.dtype(np.complex128 if is_complex else np.float64)
        self._halves = 2 if form is Form.FULL else 1
        self._model = self._operands(model) if model else ()
        if not allowed.any():
            raise ArgumentError("there is no excitation, or none of the symmetry wfnsym")

    def lowest(self, count: int, threshold: float, x0: ArrayLike | None, options: Options) -> Roots:
        """Returns the count lowest roots above the threshold, or as many as there are."""
        rows = len(self._gaps)
        start = self._model_start(count) if x0 is None else self._start(x0)
        options = replace(options, gaps=self._gaps, dtype=self._dtype, start=start)
        wanted = min(count, rows)
        while True:
            result = self._solve(wanted, options)
            kept = result.values > threshold
            if result.zero_mode is not None and self._form is not Form.TAMM_DANCOFF:
                kept &= ~result.zero_mode  # it has no amplitudes of norm 1
            needed = min(count + int(np.sum(~kept)), rows)
            if needed <= wanted:
                break
            wanted, options = needed, replace(options, start=result.vectors)
        kept &= np.cumsum(kept) <= count
        x, y = (z[:, kept] for z in result.amplitudes())
        values, converged = result.values[kept], result.converged[kept]
        # In these cases the solver accepts residuals beyond the tolerance.
        has_zero_mode = result.zero_mode is not None and result.zero_mode.any()
        if kept.any() and (result.status == "rounding-limit" or has_zero_mode):
            converged &= self._residuals(values, x, y) <= options.absolute_tolerance
        full_y = None if self._form is Form.TAMM_DANCOFF else self._spread(y)
        omitted = result.values[: int(np.argmax(np.append(kept, True)))]
        return Roots(values, self._spread(x), full_y, converged, omitted, result)

    def _solve(self, count: int, options: Options) -> Eigenpairs:
        """Returns the best iterate, converged or not."""
        options = replace(options, model=self._model)
        try:
            if self._form is Form.TAMM_DANCOFF:
                return tamm_dancoff(self._multiply, count, options)
            options = replace(options, zero_tolerance=zero_tolerance(self._gaps))
            if self._form is Form.FULL:
                return casida_fused(self._fused, count, options)
            return lrevp(self._gaps, self._times_m, count, options)
        except NotConvergedError as error:
            if not isinstance(error.result, Eigenpairs):
                raise
            return error.result

    def _operands(self, model: Model) -> tuple[Operator, ...]:
        """Returns the model of each of the solver's operands."""
        a, b = self._confined(model.a), self._confined(model.b)
        if self._form is Form.SQUARED:
            return self._gaps, lambda v: a(v) + b(v)
        return (a, b) if self._form is Form.FULL else (a,)

    def _model_start(self, count: int) -> Numbers | None:
        """Returns the model's lowest vectors, if it has them. They need no completeness test."""
        if not self._model:
            return None
        count = min(count + _SPARES, len(self._gaps))
        options = Options(gaps=self._gaps, dtype=self._dtype, risk=1,
                          tolerance=_START_TOLERANCE, max_iterations=_START_STEPS)
        first, last = self._model[0], self._model[-1]
        try:
            if self._form is Form.TAMM_DANCOFF:
                return cast(Numbers, tamm_dancoff(first, count, options).vectors)
            solver = casida if self._form is Form.FULL else lrevp
            return cast(Numbers, solver(first, last, count, options).vectors)
        except NotConvergedError as error:
            return cast(Numbers, error.result.vectors) if error.result else None
        except NotDefiniteError:  # a model can be unstable where the reference is not
            return None

    def _spread(self, x: Numbers) -> Numbers:
        full = np.zeros((len(self._allowed), x.shape[1]), x.dtype)
        full[self._allowed] = x
        return full

    def _confined(self, product: Product) -> Product:
        if self._allowed.all():
            return product
        return lambda x: cast(Numbers, product(self._spread(x))[self._allowed])

    def _multiply(self, *halves: Numbers) -> Numbers:
        """Calls PySCF, and returns the halves of its answer above each other."""
        vectors = np.ascontiguousarray(np.concatenate([self._spread(x) for x in halves]).T)
        self.calls, self.vectors = self.calls + 1, self.vectors + len(vectors)
        y = np.asarray(self._product(vectors)).T[np.tile(self._allowed, len(halves))]
        if self._dtype.kind == "c" or not np.iscomplexobj(y):
            return cast(Numbers, y)
        if np.linalg.norm(y.imag) > _IMAGINARY_ROUNDING * np.linalg.norm(y):
            raise ArgumentError("the orbitals are real but the response is not: make them complex")
        return cast(Numbers, y.real)

    def _fused(self, x: Numbers, y: Numbers) -> tuple[Numbers, Numbers]:
        first, second = np.split(self._multiply(x, y), 2)
        return first, -second

    def _times_m(self, v: Numbers) -> Numbers:
        """Returns (A + B) v from the squared form."""
        root = np.sqrt(self._gaps)[:, None]
        return cast(Numbers, self._multiply(v / root) / root)

    def _residuals(self, values: Array, x: Numbers, y: Numbers) -> Array:
        if self._form is Form.TAMM_DANCOFF:
            p, q = self._multiply(x), y
        elif self._form is Form.FULL:
            p, q = self._fused(x, y)
        else:
            mv, ku = self._times_m(x + y), self._gaps[:, None] * (x - y)
            p, q = (mv + ku) / 2, (mv - ku) / 2
        return np.asarray(np.linalg.norm(np.vstack([p - values * x, q + values * y]), axis=0))

    def _start(self, x0: ArrayLike) -> Numbers:
        """Turns vectors of the product into the solver's columns."""
        length = self._halves * len(self._allowed)
        try:
            given = np.atleast_2d(np.asarray(x0, np.complex128))
        except (TypeError, ValueError):
            given = np.empty((0, 0), np.complex128)
        if given.ndim != 2 or given.shape[1] != length:
            raise ArgumentError(f"x0 must hold vectors of {length} numbers, one a row")
        z = given.T[np.tile(self._allowed, self._halves)]
        if self._dtype.kind == "c":
            return cast(Numbers, z)
        z = np.hstack([z.real, z.imag]) if z.imag.any() else z.real
        if self._form is Form.TAMM_DANCOFF:
            return cast(Numbers, z)
        if self._form is Form.FULL:
            x, y = np.split(z, 2)
            return np.vstack([x - y, x + y])
        root = np.sqrt(self._gaps)[:, None]
        return np.vstack([z / root, z * root])
