"""Linear response eigenproblems, definite pencils and any smooth cost, by libistiefel.

An operator is a NumPy matrix, a vector (for a diagonal matrix), a SciPy sparse matrix, a
SciPy LinearOperator, or a function from one rows x cols array to another. Functions are
called on the calling thread, one at a time, and what they raise comes back from the solver.
Every solver takes the fields of Options as keywords too: lrevp(K, M, 6, tolerance=1e-5).

casida, casida_fused, tamm_dancoff and pencil solve a complex problem if an operator or a block
of the options has a complex dtype, or if Options.dtype is complex. Functions then get complex128.

istiefel.pyscf and istiefel.psi4 run the solvers inside those programs.
"""

from . import psi4, pyscf  # noqa: F401  (a star import of these would hide the programs)
from ._errors import (
    ArgumentError,
    Error,
    NonFiniteError,
    NotConvergedError,
    NotDefiniteError,
    NotDefinitePencilError,
    NotSymmetricError,
    RemoteError,
    TooManyRootsError,
    UnstableError,
)
from ._options import Array, ComplexArray, Operator, Options, Partition, Progress
from ._result import Eigenpairs, Minimum, Result
from ._shapes import columnwise
from ._solvers import (
    casida,
    casida_fused,
    lrevp,
    lrevp_fused,
    minimize,
    pencil,
    set_threads,
    symplectic,
    tamm_dancoff,
)
from ._version import __version__

__all__ = [
    "ArgumentError",
    "Array",
    "ComplexArray",
    "Eigenpairs",
    "Error",
    "Minimum",
    "NonFiniteError",
    "NotConvergedError",
    "NotDefiniteError",
    "NotDefinitePencilError",
    "NotSymmetricError",
    "Operator",
    "Options",
    "Partition",
    "Progress",
    "RemoteError",
    "Result",
    "TooManyRootsError",
    "UnstableError",
    "__version__",
    "casida",
    "casida_fused",
    "columnwise",
    "lrevp",
    "lrevp_fused",
    "minimize",
    "pencil",
    "set_threads",
    "symplectic",
    "tamm_dancoff",
]
