"""Multiplies by a cheap model of A and B, whose two-electron integrals are in factored form.

With the gaps D, a weight w and a share c of exact exchange,

    A = D + w (ai|jb) - c (ab|ji),    B = w (ai|bj) - c (aj|bi),

where (pq|rs) is the sum over P of T[P, p, q] T[P, r, s], and each T[P] is Hermitian. The
functional's kernel is left out (Zhou and Parker, J. Chem. Theory Comput. 20, 6738, 2024).
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ._options import Array
from ._pyscf_types import Numbers

# Columns share a matrix product while its intermediate has at most so many entries: enough
# for BLAS to reach its speed, and little beside the factors of a molecule that needs more.
_INTERMEDIATE = 2**20


class Exchange:
    """The exchange integrals of one spin, from the blocks of T times the root of c."""

    def __init__(self, oo: Numbers, vo: Numbers, vv: Numbers) -> None:
        self._terms, self._nv, self._no = vo.shape
        self.rows = self._no * self._nv
        # Each is stored so that a sum over P and an orbital is one matrix product.
        self._ip_j = oo.transpose(2, 0, 1).reshape(-1, self._no)
        self._pb_a = vv.transpose(0, 2, 1).reshape(-1, self._nv)
        self._ip_b = vo.transpose(2, 0, 1).reshape(-1, self._nv)
        self._pj_a = vo.transpose(0, 2, 1).reshape(-1, self._nv)

    def in_a(self, x: Numbers) -> Numbers:
        """Returns the sum over j and b of c (ab|ji) x[jb], for each column."""
        return self._contract(x, lambda z: self._ip_j @ z, self._pb_a)

    def in_b(self, x: Numbers) -> Numbers:
        """Returns that of c (aj|bi) x[jb]."""
        return self._contract(x, lambda z: self._ip_b @ z.transpose(0, 2, 1), self._pj_a)

    def _contract(self, x: Numbers, half: Callable[[Numbers], Numbers], last: Numbers) -> Numbers:
        z = np.ascontiguousarray(x.T).reshape(-1, self._no, self._nv)
        width = max(_INTERMEDIATE // (self._no * len(last)), 1)
        parts = [half(z[j:j + width]).reshape(-1, len(last)) @ last
                 for j in range(0, len(z), width)]
        product: Numbers = np.concatenate(parts).reshape(-1, self.rows).T
        return product


@dataclass(frozen=True, eq=False)
class Model:
    """coulomb[ia, P] is T[P, a, i] times the root of w. Its fit need not be that of exchange.

    exchange is empty, or has an entry for each spin that has rows.
    """

    gaps: Array
    coulomb: Numbers
    exchange: Sequence[Exchange]

    def a(self, x: Numbers) -> Numbers:
        charges = (self.coulomb.T @ x.conj()).conj()
        return self._less(Exchange.in_a, x, self.gaps[:, None] * x + self.coulomb @ charges)

    def b(self, x: Numbers) -> Numbers:
        return self._less(Exchange.in_b, x, self.coulomb @ (self.coulomb.T @ x))

    def _less(
        self, term: Callable[[Exchange, Numbers], Numbers], x: Numbers, y: Numbers
    ) -> Numbers:
        """Subtracts a term of exchange from y, spin by spin."""
        first = 0
        for spin in self.exchange:
            rows = slice(first, first + spin.rows)
            y[rows] = y[rows] - term(spin, x[rows])
            first = rows.stop
        return y
