"""The solvers. Each returns only a converged result, and otherwise raises."""

from collections.abc import Callable
from ctypes import byref, c_int32, c_int64, c_void_p
from typing import Any, TypeVar

from numpy.typing import ArrayLike

from . import _abi, _outcome
from ._arrays import read, read_complex, real, write, write_complex
from ._call import Call, integer
from ._errors import Error
from ._keywords import Setting, merged
from ._library import library
from ._options import Array, ComplexArray, Operator, Options
from ._result import Eigenpairs, Minimum, Result
from ._shapes import explained, pair

_R = TypeVar("_R", bound=Result)
_Arguments = list[c_void_p | c_int64]
_ProductAt = Callable[[Array, Array], ArrayLike]
_FusedProduct = Callable[[Array, Array], tuple[ArrayLike, ArrayLike]]
_ComplexFusedProduct = Callable[[ComplexArray, ComplexArray], tuple[ArrayLike, ArrayLike]]


def lrevp(
    K: Operator, M: Operator, count: int = 0, options: Options | None = None, **keywords: Setting
) -> Eigenpairs:
    """Returns the count smallest w >= 0, ascending, with K u = w v and M v = w u.

    With Options.below it returns all below that bound, but at most count unless that is 0.
    """
    describe = _operands({"K": K, "M": M}, count=count)
    return _solve("lrevp", describe, merged(options, keywords), _outcome.response)


def casida(
    A: Operator, B: Operator, count: int = 0, options: Options | None = None, **keywords: Setting
) -> Eigenpairs:
    """Is lrevp for K = A - B and M = A + B.

    For a complex Hermitian A and a symmetric B it solves A X + B Y = w X and
    conj(B) X + conj(A) Y = -w Y. Vectors, those in the options too, are then complex [X; Y].
    """
    describe = _operands({"A": A, "B": B}, or_complex=True, count=count)
    return _solve("casida", describe, merged(options, keywords), _outcome.response)


def lrevp_fused(
    product: _FusedProduct, count: int = 0, options: Options | None = None, **keywords: Setting
) -> Eigenpairs:
    """Is lrevp where product(u, v) returns K u and M v."""
    describe = _fused(product, count)
    return _solve("lrevp_fused", describe, merged(options, keywords), _outcome.response)


def casida_fused(
    product: _FusedProduct | _ComplexFusedProduct, count: int = 0, options: Options | None = None,
    **keywords: Setting,
) -> Eigenpairs:
    """Is casida where product(x, y) returns A x + B y and conj(B) x + conj(A) y.

    A complex product needs Options(dtype=complex).
    """
    describe = _fused(product, count, or_complex=True)
    return _solve("casida_fused", describe, merged(options, keywords), _outcome.response)


def tamm_dancoff(
    A: Operator, count: int = 0, options: Options | None = None, **keywords: Setting
) -> Eigenpairs:
    """Returns the count lowest eigenpairs A x = w x of a symmetric or Hermitian A, with x'x = 1.

    They are casida's without B, at one product a column. Negative roots are results.
    """
    describe = _operands({"A": A}, or_complex=True, count=count)
    return _solve("tamm_dancoff", describe, merged(options, keywords), _outcome.tamm_dancoff)


def symplectic(
    M: Operator, count: int = 0, options: Options | None = None, **keywords: Setting
) -> Eigenpairs:
    """Returns the count smallest symplectic eigenvalues d of a real positive definite M.

    M has 2n rows: n positions, then their momenta. With J = [[0, I], [-I, 0]], the vectors are
    the S of Williamson's form, with two columns a root: S'JS = J and S'MS = diag(d, d).
    Options.rows is 2n, but gaps and a partition count the positions.
    """

    def describe(call: Call) -> _Arguments:
        call.find_rows(M, rows_per_gap=2)
        return [c_void_p(call.operator("M", M)), *_counts({"count": count})]

    return _solve("symplectic", describe, merged(options, keywords), _outcome.symplectic)


def pencil(
    M: Operator, A: Operator, pos: int = 0, neg: int = 0, options: Options | None = None,
    **keywords: Setting,
) -> Eigenpairs:
    """Returns eigenpairs M x = w A x of a definite pencil, symmetric or Hermitian.

    The pos lowest with x'Ax = 1 ascend. Then the neg highest with x'Ax = -1 descend.
    With Options.below it returns all of the first kind below that bound, but at most pos
    unless that is 0.

    Null vectors of M are marked in zero_mode. Lagrange multipliers and empty rows are found
    and removed if both matrices are real and stored, and their rows are not spread over ranks.
    """
    describe = _operands({"M": M, "A": A}, or_complex=True, pos=pos, neg=neg)
    return _solve("pencil", describe, merged(options, keywords), _outcome.pencil)


def minimize(
    cost: Callable[[Array], tuple[float, ArrayLike]],
    A: Operator,
    pos: int,
    neg: int = 0,
    options: Options | None = None,
    *,
    hessian: _ProductAt | None = None,
    metric: Operator | None = None,
    metric_at: _ProductAt | None = None,
    **keywords: Setting,
) -> Minimum:
    """Returns a local minimum of f subject to X'AX = diag(I_pos, -I_neg).

    cost(X) returns f(X) and its Euclidean gradient; with ranks, this rank's share of f.
    hessian(X, Z) applies the Euclidean Hessian at X to Z. metric is positive definite, and
    speeds up the solve as far as it resembles the Hessian; metric_at(X, Z) applies one that
    depends on X.
    """

    def evaluate(rows: int, cols: int, x: int, ldx: int, f: int, g: int, ldg: int, _: int) -> None:
        value, gradient = cost(read(x, rows, cols, ldx))
        write(f, 1, 1, 1, "the cost", real("the cost", value).reshape(-1, 1))
        write(g, rows, cols, ldg, "the gradient", gradient)

    def describe(call: Call) -> _Arguments:
        call.find_rows(A, metric, call.options.start)
        made = _abi.Cost(
            evaluate=call.callback(_abi.Evaluate, evaluate),
            hessian=_at(call, "the Hessian", hessian),
            metric=call.operator("the metric", metric),
            metric_at=_at(call, "the metric", metric_at),
        )
        counts = _counts({"pos": pos, "neg": neg})
        return [c_void_p(call.struct(made)), c_void_p(call.operator("A", A)), *counts]

    return _solve("minimize", describe, merged(options, keywords), _outcome.minimum)


def set_threads(count: int) -> int:
    """Sets the threads that all solves share, and returns the number before. 0 only asks."""
    before: int = library().istiefel_set_threads(c_int32(max(0, min(count, 2**31 - 1))))
    if before == _abi.ERROR_FORKED:
        raise Error("the library cannot run in the child of a fork")
    return before


def _at(call: Call, name: str, product: _ProductAt | None) -> int:
    if product is None:
        return 0
    given = product

    def apply(rows: int, cols: int, x: int, z: int, ldx: int, y: int, ldy: int, _: int) -> None:
        answer = given(read(x, rows, cols, ldx), read(z, rows, cols, ldx))
        write(y, rows, cols, ldy, f"the product of {name}", answer)

    return call.callback(_abi.ApplyAt, apply)


def _counts(counts: dict[str, int]) -> _Arguments:
    return [c_int64(integer(name, count)) for name, count in counts.items()]


def _operands(
    operators: dict[str, Operator], *, or_complex: bool = False, **counts: int
) -> Callable[[Call], _Arguments]:
    def describe(call: Call) -> _Arguments:
        if or_complex:
            call.allow_complex(*operators.values())
        call.find_rows(*operators.values())
        return [*(c_void_p(call.operator(*named)) for named in operators.items()), *_counts(counts)]

    return describe


def _fused(
    product: Callable[[Any, Any], tuple[ArrayLike, ArrayLike]],
    count: int,
    *,
    or_complex: bool = False,
) -> Callable[[Call], _Arguments]:
    def describe(call: Call) -> _Arguments:
        if or_complex:
            call.allow_complex()
        call.find_rows()
        load, store = (read_complex, write_complex) if call.complex else (read, write)

        def apply(n: int, cols: int, x1: int, x2: int, ldx: int, y1: int, y2: int, ldy: int,
                  _: int) -> None:
            with explained("the fused product", n, cols):
                first, second = pair(product(load(x1, n, cols, ldx), load(x2, n, cols, ldx)))
            store(y1, n, cols, ldy, "the first fused product", first)
            store(y2, n, cols, ldy, "the second fused product", second)

        function = c_void_p(call.callback(_abi.Fused, apply))
        return [c_int64(call.rows), function, c_void_p(), *_counts({"count": count})]

    return describe


def _solve(
    name: str,
    describe: Callable[[Call], _Arguments],
    options: Options,
    convert: Callable[[_abi.Result], _R],
) -> _R:
    call, made, lib = Call(options), c_void_p(), library()
    try:
        with call.guard.signals():
            try:
                arguments = [*describe(call), c_void_p(call.all_options())]
            except Exception:
                _fail_everywhere(call)
                raise
            prefix = "istiefel_complex_" if call.complex else "istiefel_"
            lib[prefix + name](*arguments, byref(made))
        if call.guard.raised is not None:
            raise call.guard.raised
        if not made.value:
            raise MemoryError("not enough memory for the result")
        raw = _abi.Result.from_address(made.value)
        if raw.status < 0:
            raise _outcome.failure(raw)
        if raw.status > 0:
            raise _outcome.early_stop(raw, convert(raw) if _outcome.has_iterate(raw) else None)
        return convert(raw)
    finally:
        lib.istiefel_result_free(made)
        call.release()


def _fail_everywhere(call: Call) -> None:
    """Makes an invalid call, so that the other ranks do not wait for this one."""
    if call.options.partition is not None:
        options = call.struct(call.with_sum(call.options.partition))
        library().istiefel_lrevp(None, None, c_int64(0), c_void_p(options), None)
