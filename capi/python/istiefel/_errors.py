"""The exceptions of a solve. All can be pickled, to leave a worker process."""

from ._options import Array, ComplexArray
from ._result import Result


class Error(Exception):
    """The base of all. culprit names the operator at fault, or is empty."""

    culprit: str = ""


class ArgumentError(Error, ValueError):
    """An argument, an option or a function's answer is invalid."""


class NonFiniteError(Error):
    """A value is NaN or infinite."""


class NotSymmetricError(Error):
    """asymmetry is the largest |x'Ay - y'Ax| seen for unit x and y, where A is the culprit."""

    asymmetry: float


class NotDefiniteError(Error):
    """direction, if known, is a unit x with x'Ax = curvature, where A is the culprit.

    For complex Casida equations, K and M map x to A x - B conj(x) and to A x + B conj(x), and
    curvature is the real part.
    """

    direction: Array | ComplexArray | None
    curvature: float


class UnstableError(NotDefiniteError):
    """K or M has a direction of negative curvature: an excitation energy is imaginary."""


class NotDefinitePencilError(Error):
    """No shift makes M - shift*A positive definite."""


class TooManyRootsError(Error):
    """More roots are wanted than exist, or A has too few eigenvalues of one sign."""


class RemoteError(Error):
    """The solve failed on another rank."""


class NotConvergedError(Error):
    """A limit or the monitor ended the solve. result holds the best iterate.

    It is None only if the end came before a feasible point was found. Its status is
    "unverified" if the roots converged, but the test for a missed one did not finish.
    """

    result: Result | None
