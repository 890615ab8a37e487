"""What the adapters for PySCF and Psi4 share."""

from ._options import Array

# A broken symmetry gives A + B or A - B a null vector, whose eigenvalue a self-consistent field
# at its default tolerance leaves within this many hartree of 0, on either side.
_FLAT = 1e-5
# Options.zero_tolerance may be no larger.
_LOOSEST_ZERO = 1e-3


def zero_tolerance(gaps: Array) -> float:
    """Returns the option that makes such a vector a zero mode, and not an instability."""
    # The solver measures a curvature against a quarter of the operator's norm.
    return float(min(4 * _FLAT / max(abs(gaps).max(), _FLAT), _LOOSEST_ZERO))
