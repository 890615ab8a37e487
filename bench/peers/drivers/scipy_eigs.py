"""Solves the LREVP with SciPy: SuperLU in symmetric mode, then ARPACK on inv(K) inv(M).

../exchange.go describes the arguments, the files and the output.
"""

import json
import sys
import time
from pathlib import Path

import numpy as np
from scipy.sparse import csc_matrix  # type: ignore
from scipy.sparse.linalg import LinearOperator, SuperLU, eigs, splu  # type: ignore

TOLERANCE = 1e-8


def read_matrix(path: str) -> csc_matrix:
    """Reads a symmetric matrix, whose rows serve as columns."""
    with open(path, "rb") as file:
        n = int(np.fromfile(file, np.int64, 1)[0])
        pointers = np.fromfile(file, np.int64, n + 1).astype(np.int32)
        indices = np.fromfile(file, np.int32, pointers[n])
        values = np.fromfile(file, np.float64, pointers[n])
    return csc_matrix((values, indices, pointers), shape=(n, n))


def factorize(a: csc_matrix) -> SuperLU:
    return splu(a, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0,
                options={"SymmetricMode": True})


def peak_bytes() -> int:
    status = Path("/proc/self/status")
    if not status.exists():
        return 0
    words = status.read_text().split()
    return 1024 * int(words[words.index("VmHWM:") + 1])


def run(k: csc_matrix, m: csc_matrix, count: int, answer: str) -> None:
    start = time.perf_counter()
    k_factor, m_factor = factorize(k), factorize(m)
    steps = 0

    def product(x: np.ndarray) -> np.ndarray:
        nonlocal steps
        steps += 1
        return np.asarray(k_factor.solve(m_factor.solve(x)))

    first = np.random.default_rng(0).standard_normal(k.shape[0])
    theta, vectors = eigs(LinearOperator(k.shape, product, dtype=float), count,
                          v0=first, tol=TOLERANCE)
    order = np.argsort(-theta.real)
    values = theta.real[order] ** -0.5
    # Rounding can turn a double root into a conjugate pair; the sum keeps both vectors.
    v = m_factor.solve((vectors.real + vectors.imag)[:, order]) * values
    u = k_factor.solve(v) * values
    seconds = time.perf_counter() - start

    print(json.dumps({"seconds": seconds, "peak": peak_bytes(), "work": f"{steps} Arnoldi steps"}))
    with open(answer, "wb") as file:
        for array in values, u, v:
            array.tofile(file)


if __name__ == "__main__":
    if sys.argv[1] != "lrevp":
        sys.exit("this driver solves only the LREVP")
    run(read_matrix(sys.argv[2]), read_matrix(sys.argv[3]), int(sys.argv[4]), sys.argv[5])
