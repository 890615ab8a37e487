"""The types of istiefel.h. Every pointer is a plain address, so complex types need no twins."""

from ctypes import CFUNCTYPE, Structure, c_char_p, c_double, c_int32, c_int64, c_uint64, c_void_p

CALLBACK, CSR, DENSE, DIAGONAL = 1, 2, 3, 4
METHODS = (None, "subspace", "bb", "cg", "newton")
PRECONDS = ("auto", "cholesky", "ichol", "amg", "jacobi", "none")
STOPS = {
    1: "max-iterations",
    2: "max-products",
    3: "timeout",
    4: "interrupted",
    5: "stalled",
    6: "unbounded",
    7: "unverified",
}
(
    ERROR_ARGUMENT,
    ERROR_CALLBACK,
    ERROR_NON_FINITE,
    ERROR_NOT_SYMMETRIC,
    ERROR_NOT_DEFINITE,
    ERROR_UNSTABLE,
    ERROR_NOT_DEFINITE_PENCIL,
    ERROR_TOO_MANY_ROOTS,
    ERROR_MEMORY,
    ERROR_REMOTE,
    ERROR_FORKED,
) = range(-1, -12, -1)

_int, _ptr = c_int64, c_void_p
Apply = CFUNCTYPE(c_int32, _int, _int, _ptr, _int, _ptr, _int, _ptr)
Fused = CFUNCTYPE(c_int32, _int, _int, _ptr, _ptr, _int, _ptr, _ptr, _int, _ptr)
Evaluate = CFUNCTYPE(c_int32, _int, _int, _ptr, _int, _ptr, _ptr, _int, _ptr)
ApplyAt = CFUNCTYPE(c_int32, _int, _int, _ptr, _ptr, _int, _ptr, _int, _ptr)
Monitor = CFUNCTYPE(c_int32, _ptr, _ptr)
Sum = CFUNCTYPE(c_int32, _ptr, _int, _ptr)


def _fields(*groups: tuple[type, str]) -> list[tuple[str, type]]:
    return [(name, kind) for kind, names in groups for name in names.split()]


def has(struct: Structure, field: str) -> bool:
    """Reports whether a struct that the library has made, perhaps an earlier one, has a field."""
    return bool(getattr(type(struct), field).offset < struct.size)


class Operator(Structure):
    _fields_ = _fields(
        (c_int64, "size rows"),
        (c_int32, "kind base row_start_bytes column_bytes"),
        (c_int64, "entries"),
        (c_void_p, "row_start column values"),
        (c_int64, "ld"),
        (c_void_p, "apply apply_transpose user complex_values complex_apply"),
    )


class Block(Structure):
    _fields_ = _fields((c_void_p, "data"), (c_int64, "rows cols ld"))


class Progress(Structure):
    _fields_ = _fields(
        (c_int64, "size iteration converged products reductions"),
        (c_double, "objective residual gradient_ratio feasibility seconds"),
        (c_int64, "roots"),
        (c_void_p, "values residuals"),
    )


class Options(Structure):
    _fields_ = _fields(
        (c_int64, "size"),
        (c_int32, "method precond"),
        (c_double, "tolerance gradient_ratio inner_tolerance zero_tolerance timeout"),
        (c_int64, "max_iterations max_products memory"),
        (c_uint64, "seed"),
        (c_int64, "has_shift"),
        (c_double, "shift"),
        (Block, "start constraints zero_modes gaps dipole near_null"),
        (c_void_p, "preconditioner preconditioner_m coupling"),
        (c_void_p, "monitor monitor_user global_sum global_sum_user"),
        (c_int64, "first_row total_rows"),
        (c_double, "risk"),
        (c_int64, "block basis has_below"),
        (c_double, "below absolute_tolerance"),
        (c_int64, "spin_orbitals"),
        (c_void_p * 2, "model"),
        (Block, "complex_start complex_constraints complex_zero_modes complex_dipole"),
    )


class Cost(Structure):
    _fields_ = _fields((c_int64, "size"), (c_void_p, "evaluate hessian user metric metric_at"))


class Result(Structure):
    _fields_ = _fields(
        (c_int64, "size"),
        (c_int32, "status rounding_limit"),
        (c_char_p, "message notes"),
        (c_int64, "rows cols"),
        (c_void_p, "vectors values residuals converged zero_mode oscillator_strengths"),
        (c_double, "objective feasibility gradient_ratio shift"),
        (c_char_p, "preconditioner"),
        (c_int64, "iterations"),
        (c_int64 * 2, "products"),
        (c_int64, "reductions"),
        (c_double, "seconds"),
        (c_char_p, "culprit"),
        (c_int64, "callback_code"),
        (c_void_p, "direction"),
        (c_int64, "direction_rows"),
        (c_double, "curvature asymmetry risk"),
        (c_int64 * 2, "calls model_products"),
        (c_int64, "vector_cols"),
        (c_void_p, "complex_vectors complex_direction"),
    )
