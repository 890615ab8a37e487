"""Singlet TDHF excitation energies, from Psi4's Coulomb and exchange builds.

    python3 psi4_tdhf.py water|benzene [ROOTS]
"""

import math
import os
import sys

import istiefel.psi4
import psi4


def water() -> str:
    return "O\nH 1 0.9572\nH 1 0.9572 2 104.52"


def benzene() -> str:
    return "\n".join(
        f"{atom} {r * math.cos(i * math.pi / 3):.12f} {r * math.sin(i * math.pi / 3):.12f} 0"
        for atom, r in (("C", 1.397), ("H", 2.481))
        for i in range(6)
    )


MOLECULES = {"water": (water, "cc-pvtz"), "benzene": (benzene, "cc-pvdz")}


def main(name: str = "water", roots: str = "6") -> None:
    geometry, basis = MOLECULES[name]
    psi4.core.set_output_file(os.devnull, False)
    psi4.set_memory("2 GB")
    psi4.geometry(geometry())
    psi4.set_options({"basis": basis, "scf_type": "pk", "d_convergence": 1e-10, "save_jk": True})
    _, wavefunction = psi4.energy("scf", return_wfn=True)

    result = istiefel.psi4.excitations(wavefunction, int(roots))
    assert result.oscillator_strengths is not None
    for value, strength in zip(result.values, result.oscillator_strengths):
        print(f"root {value:.10f} hartree, strength {strength:.6f}")
    print(f"{result.products['K']} densities in {result.calls['K']} builds, "
          f"{result.seconds:.1f} s", *result.notes, sep="\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
