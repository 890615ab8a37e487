"""Compares PySCF's own TDDFT and Tamm-Dancoff solvers with istiefel's, in a Markdown table.

Both get the same ground state and product, and PySCF's default settings. Their roots are
checked against a dense solve. The exit status is 1 if a target is missed.
"""

import argparse
import sys
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pyscf
from istiefel import Array
from istiefel.pyscf import accelerate
from molecules import MOLECULES, Molecule
from pyscf import dft, gto, scf, tdscf

# A coarse grid keeps the dense matrices affordable. A finer one makes each product dearer.
GRID_LEVEL = 1
# A root is missed if none is returned within this many hartree of it, which is ten times
# the default tolerance on residuals.
SAME_ROOT = 1e-4
SOLVERS = {"TDDFT": tdscf.TDDFT, "Tamm-Dancoff": tdscf.TDA}


class Cost(NamedTuple):
    calls: int
    vectors: int
    seconds: float
    missed: int
    unconverged: int


class Row(NamedTuple):
    label: str
    size: int
    theirs: Cost
    ours: Cost


def ground_state(molecule: Molecule) -> scf.hf.SCF:
    mol = gto.M(atom=molecule.atoms, basis=molecule.basis, spin=molecule.unpaired, verbose=0)
    if molecule.functional == "HF":
        mf = scf.HF(mol)
    else:
        mf = dft.KS(mol, xc=molecule.functional)
        mf.grids.level = GRID_LEVEL
    mf.chkfile = None
    if not mf.run().converged:
        sys.exit(f"the ground state of {molecule.name} has not converged")
    return mf


def matrix(blocks: Array | tuple[Array, Array, Array]) -> Array:
    """Flattens one of the results of get_ab, which are by pairs of spins if unrestricted."""
    if isinstance(blocks, np.ndarray):
        return blocks.reshape(blocks.shape[0] * blocks.shape[1], -1)
    aa, ab, bb = map(matrix, blocks)
    return np.block([[aa, ab], [ab.T, bb]])


def dense_roots(mf: scf.hf.SCF) -> dict[str, Array]:
    a, b = map(matrix, tdscf.TDA(mf).get_ab())
    factor = np.linalg.cholesky(a - b)
    squares = np.linalg.eigvalsh(factor.T @ (a + b) @ factor)
    return {"TDDFT": np.sqrt(squares), "Tamm-Dancoff": np.linalg.eigvalsh(a)}


def missed(wanted: Array, found: Array) -> int:
    """Counts the wanted roots that are left when each root found has been paired with one."""
    left = list(wanted)
    for root in found:
        near = [value for value in left if abs(value - root) <= SAME_ROOT]
        if near:
            left.remove(near[0])
    return len(left)


def measure(td: tdscf.rhf.TDBase, wanted: Array) -> Cost:
    widths, generate = [], td.gen_vind

    def counting(mf: scf.hf.SCF) -> tuple[Callable[[Array], Array], Array]:
        product, diagonal = generate(mf)

        def counted(vectors: Array) -> Array:
            widths.append(len(vectors))
            return product(vectors)

        return counted, diagonal

    td.gen_vind = counting
    began = time.perf_counter()
    td.kernel(nstates=len(wanted))
    seconds = time.perf_counter() - began
    unconverged = len(wanted) - int(np.sum(td.converged))
    return Cost(len(widths), sum(widths), seconds, missed(wanted, td.e), unconverged)


def total(costs: list[Cost]) -> Cost:
    return Cost._make(map(sum, zip(*costs)))


def cells(cost: Cost) -> str:
    flagged = f", {cost.unconverged} unconverged" if cost.unconverged else ""
    return f"{cost.calls} | {cost.vectors} | {cost.seconds:.1f} | {cost.missed}{flagged}"


def report(title: str, rows: list[Row]) -> bool:
    """Prints one table and its targets, and returns whether they are met."""
    print(f"| {title} | n | PySCF: calls | vectors | s | missed "
          "| istiefel: calls | vectors | s | missed |\n" + "| --- " * 10 + "|")
    for label, size, theirs, ours in rows:
        print(f"| {label} | {size} | {cells(theirs)} | {cells(ours)} |")
    theirs, ours = total([row.theirs for row in rows]), total([row.ours for row in rows])
    print(f"| all | | {cells(theirs)} | {cells(ours)} |\n")
    targets: dict[str, Callable[[Cost, Cost], bool]] = {
        "no root missed or unconverged": lambda _, new: not new.missed and not new.unconverged,
        "no more calls": lambda old, new: new.calls <= old.calls,
        "at most half the vectors": lambda old, new: 2 * new.vectors <= old.vectors,
    }
    verdicts = [
        f"{name}, {'met' if holds(theirs, ours) else 'NOT met'} "
        f"({sum(holds(row.theirs, row.ours) for row in rows)} of {len(rows)} molecules)"
        for name, holds in targets.items()
    ]
    print("Targets for the sums: " + "; ".join(verdicts) + ".\n")
    return all(holds(theirs, ours) for holds in targets.values())


def main() -> int:
    names = [molecule.name for molecule in MOLECULES]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--roots", type=int, default=6, help="default: %(default)s")
    parser.add_argument("--only", nargs="+", choices=names, default=names, metavar="MOLECULE")
    options = parser.parse_args()
    tables: dict[str, list[Row]] = {title: [] for title in SOLVERS}
    for molecule in (molecule for molecule in MOLECULES if molecule.name in options.only):
        print(molecule.name, file=sys.stderr)
        mf = ground_state(molecule)
        label = f"{molecule.name}, {'U' * molecule.unpaired}{molecule.functional}/{molecule.basis}"
        for title, roots in dense_roots(mf).items():
            pair = SOLVERS[title](mf), accelerate(SOLVERS[title](mf))
            costs = [measure(td, roots[: options.roots]) for td in pair]
            tables[title].append(Row(label.replace("*", r"\*"), len(roots), *costs))
    print(f"PySCF {pyscf.__version__}, {options.roots} roots,",
          f"threads: {pyscf.lib.num_threads()}.\n")
    return 0 if all([report(title, rows) for title, rows in tables.items()]) else 1


if __name__ == "__main__":
    sys.exit(main())
