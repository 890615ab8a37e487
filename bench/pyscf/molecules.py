"""The benchmark's molecules: idealized geometries in ångström, each with a method and a basis."""

import math
from typing import NamedTuple


class Molecule(NamedTuple):
    name: str
    functional: str
    basis: str
    atoms: str
    unpaired: int = 0


def _ring(element: str, radius: float) -> str:
    angles = (math.pi / 3 * j for j in range(6))
    return "; ".join(f"{element} {radius * math.cos(t)} {radius * math.sin(t)} 0" for t in angles)


MOLECULES = [
    Molecule("water", "PBE0", "aug-cc-pVDZ", "O 0 0 0.117; H 0 0.757 -0.469; H 0 -0.757 -0.469"),
    Molecule("formaldehyde", "B3LYP", "def2-SVP",
             "C 0 0 -0.529; O 0 0 0.676; H 0 0.935 -1.117; H 0 -0.935 -1.117"),
    Molecule("ethylene", "CAM-B3LYP", "6-31+G*",
             "C 0 0 0.667; C 0 0 -0.667; H 0 0.923 1.232; H 0 -0.923 1.232; "
             "H 0 0.923 -1.232; H 0 -0.923 -1.232"),
    Molecule("formamide", "wB97X", "6-31G*",
             "C 0 0.419 0; O 1.198 0.232 0; N -0.938 -0.563 0; H -0.450 1.429 0; "
             "H -0.641 -1.528 0; H -1.925 -0.361 0"),
    Molecule("silane", "PBE0", "def2-SVP",
             "Si 0 0 0; H 0.854 0.854 0.854; H 0.854 -0.854 -0.854; H -0.854 0.854 -0.854; "
             "H -0.854 -0.854 0.854"),
    Molecule("nitrogen dioxide", "PBE0", "cc-pVDZ",
             "N 0 0 0.325; O 0 1.099 -0.142; O 0 -1.099 -0.142", unpaired=1),
    Molecule("butadiene", "B3LYP", "6-31G",
             "C 0.602 0.411 0; C -0.602 -0.411 0; C 0.602 1.752 0; C -0.602 -1.752 0; "
             "H 1.550 -0.127 0; H -1.550 0.127 0; H 1.525 2.323 0; H -1.525 -2.323 0; "
             "H -0.324 2.323 0; H 0.324 -2.323 0"),
    Molecule("furan", "PBE", "6-31G",
             "O 0 0 1.160; C 0 1.095 0.348; C 0 -1.095 0.348; C 0 0.718 -0.959; "
             "C 0 -0.718 -0.959; H 0 2.049 0.849; H 0 -2.049 0.849; H 0 1.373 -1.818; "
             "H 0 -1.373 -1.818"),
    Molecule("benzene", "HF", "6-31G", _ring("C", 1.397) + "; " + _ring("H", 2.481)),
    Molecule("pyridine", "HF", "cc-pVDZ",
             "N 0 0 1.420; C 0 0 -1.385; C 0 1.142 0.722; C 0 -1.142 0.722; C 0 1.198 -0.673; "
             "C 0 -1.198 -0.673; H 0 0 -2.472; H 0 2.060 1.308; H 0 -2.060 1.308; "
             "H 0 2.157 -1.182; H 0 -2.157 -1.182"),
]
