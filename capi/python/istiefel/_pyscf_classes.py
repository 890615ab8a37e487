"""Tells PySCF's response classes apart, by the kernel that each has or borrows."""

import enum
from dataclasses import dataclass

from ._errors import ArgumentError


class Form(enum.Enum):
    """What the class's product multiplies by. D holds the gaps."""

    TAMM_DANCOFF = "A"
    FULL = "[[A, B], [-conj(B), -conj(A)]]"
    SQUARED = "sqrt(D) (A + B) sqrt(D), where A - B = D"


class Spin(enum.Enum):
    """What an orbital is."""

    RESTRICTED = "a spatial function for both spins"
    UNRESTRICTED = "a spatial function for one spin"
    GENERALIZED = "a spinor of two components"
    DIRAC = "a spinor of four components"


@dataclass(frozen=True)
class Kind:
    """module is the one of PySCF that defines the kernel."""

    module: str
    form: Form
    spin: Spin

    @property
    def has_kpoints(self) -> bool:
        return self.module.startswith("pyscf.pbc.")


_HARTREE_FOCK = {"TDA.kernel": Form.TAMM_DANCOFF, "TDHF.kernel": Form.FULL}
_PURE = {"CasidaTDDFT.kernel": Form.SQUARED}
_PERIODIC_KOHN_SHAM = {"TDA.kernel": Form.TAMM_DANCOFF, "TDDFT.kernel": Form.FULL}
_KERNELS = {
    "pyscf.tdscf.rhf": (Spin.RESTRICTED, _HARTREE_FOCK),
    "pyscf.tdscf.uhf": (Spin.UNRESTRICTED, _HARTREE_FOCK),
    "pyscf.tdscf.ghf": (Spin.GENERALIZED, _HARTREE_FOCK),
    "pyscf.tdscf.dhf": (Spin.DIRAC, _HARTREE_FOCK),
    "pyscf.tdscf.rks": (Spin.RESTRICTED, _PURE),
    "pyscf.tdscf.uks": (Spin.UNRESTRICTED, _PURE),
    "pyscf.tdscf.gks": (Spin.GENERALIZED, _PURE),
    "pyscf.pbc.tdscf.krhf": (Spin.RESTRICTED, _HARTREE_FOCK),
    "pyscf.pbc.tdscf.kuhf": (Spin.UNRESTRICTED, _HARTREE_FOCK),
    "pyscf.pbc.tdscf.krks": (Spin.RESTRICTED, _PERIODIC_KOHN_SHAM),
    "pyscf.pbc.tdscf.kuks": (Spin.UNRESTRICTED, _PERIODIC_KOHN_SHAM),
}


def kind_of(owner: type, kernel: object) -> Kind:
    """Refuses an unknown kernel, which may pose another problem or do more than solve it."""
    module, name = getattr(kernel, "__module__", ""), getattr(kernel, "__qualname__", "")
    if module in _KERNELS:
        spin, forms = _KERNELS[module]
        if name in forms:
            return Kind(module, forms[name], spin)
    reason = f"its kernel is {module}.{name}" if name else "it has no kernel"
    raise ArgumentError(
        f"cannot accelerate an object of class {owner.__name__}: {reason}, "
        "and only those of PySCF's own TDA, TDHF and TDDFT classes can be replaced"
    )
