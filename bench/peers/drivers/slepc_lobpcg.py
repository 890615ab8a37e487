"""Solves a pencil with SLEPc's LOBPCG, preconditioned by one cycle of GAMG on K, under MPI.

../exchange.go describes the arguments, the files and the output. K must be positive definite.
For a solid, GAMG gets the block size 3 and the six rigid-body modes; otherwise it has its default,
the constant vector. Each rank reads and writes only its own rows. The environment variable
PETSC_OPTIONS can change the settings of LOBPCG and GAMG.
"""

import json
import sys
import time
from pathlib import Path

import numpy as np
from petsc4py import PETSc  # type: ignore
from slepc4py import SLEPc  # type: ignore

TOLERANCE = 1e-8
MAX_ITERATIONS = 5000
WORLD = PETSc.COMM_WORLD


def read_matrix(path: str, block: int) -> PETSc.Mat:
    """Gives each rank an equal share of the blocks of rows."""
    n = int(np.fromfile(path, np.int64, 1)[0])
    first, end = (block * (n // block * r // WORLD.size) for r in (WORLD.rank, WORLD.rank + 1))
    pointers = np.fromfile(path, np.int64, n + 1, offset=8)
    skip, count = int(pointers[first]), int(pointers[end] - pointers[first])
    indices_at = 8 * (n + 2)
    values_at = indices_at + 4 * int(pointers[n])
    indices = np.fromfile(path, np.int32, count, offset=indices_at + 4 * skip)
    values = np.fromfile(path, np.float64, count, offset=values_at + 8 * skip)
    own = (pointers[first:end + 1] - skip).astype(np.int32)
    size = (end - first, n)
    a = PETSc.Mat().createAIJ((size, size), bsize=block, csr=(own, indices, values))
    a.setOption(PETSc.Mat.Option.SPD, True)
    return a


def read_nodes(path: str, k: PETSc.Mat) -> PETSc.Vec:
    nodes = k.createVecRight()
    first, end = nodes.getOwnershipRange()
    nodes.setArray(np.fromfile(path, np.float64, end - first, offset=8 * first))
    return nodes


def peak_bytes() -> float:
    """Returns the sum over the ranks."""
    peaks = PETSc.Vec().createMPI((1, WORLD.size))
    status = Path("/proc/self/status")
    if status.exists():
        words = status.read_text().split()
        peaks.setArray([1024.0 * int(words[words.index("VmHWM:") + 1])])
    return float(peaks.sum())


def lobpcg(k: PETSc.Mat, m: PETSc.Mat, count: int) -> SLEPc.EPS:
    eps = SLEPc.EPS().create()
    eps.setOperators(k, m)
    eps.setProblemType(SLEPc.EPS.ProblemType.GHEP)
    eps.setType(SLEPc.EPS.Type.LOBPCG)
    eps.setWhichEigenpairs(SLEPc.EPS.Which.SMALLEST_REAL)
    eps.setDimensions(count)
    eps.setTolerances(TOLERANCE, MAX_ITERATIONS)
    transform = eps.getST()
    transform.setType(SLEPc.ST.Type.PRECOND)
    transform.setPreconditionerMat(k)
    transform.getKSP().setType(PETSc.KSP.Type.PREONLY)
    transform.getKSP().getPC().setType(PETSc.PC.Type.GAMG)
    eps.setFromOptions()
    eps.solve()
    if eps.getConverged() < count:
        sys.exit(f"LOBPCG found {eps.getConverged()} of {count} roots")
    return eps


def write_answer(path: str, values: np.ndarray, vectors: np.ndarray, first: int) -> None:
    if WORLD.rank == 0:
        values.tofile(path)
    WORLD.barrier()
    with open(path, "r+b") as file:
        file.seek(values.nbytes * (1 + first))
        file.write(vectors.tobytes())


def run(k_path: str, m_path: str, count: int, answer: str, nodes_path: str) -> None:
    solid = nodes_path != "none"
    k, m = (read_matrix(path, 3 if solid else 1) for path in (k_path, m_path))
    nodes = read_nodes(nodes_path, k) if solid else None
    WORLD.barrier()
    start = time.perf_counter()
    if solid:
        k.setNearNullSpace(PETSc.NullSpace().createRigidBody(nodes))
    eps = lobpcg(k, m, count)
    x = k.createVecRight()
    values, vectors = np.empty(count), np.empty((x.getLocalSize(), count))
    for j in range(count):
        values[j] = eps.getEigenpair(j, x).real
        vectors[:, j] = x.getArray(readonly=True)
    WORLD.barrier()
    seconds = time.perf_counter() - start

    levels = eps.getST().getKSP().getPC().getMGLevels()
    work = f"{eps.getIterationNumber()} LOBPCG iterations, {levels} GAMG levels"
    PETSc.Sys.Print(json.dumps({"seconds": seconds, "peak": peak_bytes(), "work": work}))
    write_answer(answer, values, vectors, x.getOwnershipRange()[0])


if __name__ == "__main__":
    if sys.argv[1] != "pencil" or float(sys.argv[6]) != 0:
        sys.exit("this driver solves only pencils whose K is positive definite")
    run(sys.argv[2], sys.argv[3], int(sys.argv[4]), sys.argv[5], sys.argv[7])
