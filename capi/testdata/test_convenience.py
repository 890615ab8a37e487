"""Options as keywords, and arrays and functions in the shapes that response codes have."""

import unittest
from importlib.metadata import version

import istiefel
import numpy as np
from istiefel import ArgumentError, Options, columnwise
from numpy.testing import assert_allclose

OCCUPIED, VIRTUAL = 4, 9
N = OCCUPIED * VIRTUAL
rng = np.random.default_rng(2)
GAPS = rng.uniform(1, 9, (OCCUPIED, VIRTUAL))
K, M = (g @ g.T / N + np.diag(GAPS.ravel()) for g in rng.normal(size=(2, N, N)))
DIPOLE = rng.normal(size=(N, 3))
ROOTS = np.sqrt(np.sort(np.linalg.eigvals(K @ M).real))[:3]


def fused(u, v):
    return K @ u, M @ v


class Convenience(unittest.TestCase):
    def test_version(self):
        self.assertEqual(istiefel.__version__, version("istiefel"))

    def test_keywords_override_the_options(self):
        assert_allclose(istiefel.lrevp(K, M, below=ROOTS[2] + 1e-6).values, ROOTS)
        result = istiefel.lrevp_fused(fused, 3, Options(rows=N, max_iterations=1), max_iterations=0)
        assert_allclose(result.values, ROOTS)
        for solve in (
            lambda **k: istiefel.casida((M + K) / 2, (M - K) / 2, 1, **k),
            lambda **k: istiefel.casida_fused(fused, 1, rows=N, **k),
            lambda **k: istiefel.tamm_dancoff(K, 1, **k),
            lambda **k: istiefel.symplectic(K, 1, **k),
            lambda **k: istiefel.pencil(K, M, 1, **k),
            lambda **k: istiefel.minimize(lambda x: (np.vdot(x, K @ x), 2 * K @ x), M, 1, **k),
        ):
            self.assertRaises(istiefel.NotConvergedError, solve, monitor=lambda _: True)

    def test_bad_options(self):
        self.assertRaisesRegex(TypeError, "mean 'tolerance'", istiefel.lrevp, K, M, 1, tol=1e-5)
        self.assertRaisesRegex(ArgumentError, "not dict", istiefel.lrevp, K, M, 1, {"risk": 1})
        self.assertRaisesRegex(ArgumentError, "tolerance", istiefel.lrevp, K, M, 1, tolerance="1")

    def test_gaps_and_dipoles_in_any_shape(self):
        want = istiefel.lrevp_fused(fused, 3, gaps=GAPS.ravel(), dipole=DIPOLE)
        for dipole in (DIPOLE.T, list(DIPOLE.T), DIPOLE.T.reshape(3, OCCUPIED, VIRTUAL),
                       DIPOLE.reshape(OCCUPIED, VIRTUAL, 3)):
            got = istiefel.lrevp_fused(fused, 3, gaps=np.asfortranarray(GAPS), dipole=dipole)
            self.assertEqual(got.products, want.products)
            assert_allclose(got.oscillator_strengths, want.oscillator_strengths)
            assert_allclose(istiefel.lrevp_fused(fused, 3, dipole=dipole).values, ROOTS)

    def test_shapes_that_cannot_be_read(self):
        for cause, keywords in {
            "problem has 36 rows": {"dipole": DIPOLE[1:]},
            "might both be the direction": {"dipole": DIPOLE.reshape(3, 12, 3)},
            "gaps is not a rectangular array": {"gaps": [GAPS, GAPS[1:]]},
        }.items():
            self.assertRaisesRegex(ArgumentError, cause, istiefel.lrevp, K, M, 1, **keywords)
        self.assertRaisesRegex(ArgumentError, "two arrays", istiefel.lrevp_fused,
                               lambda u, v: K @ u, 3, rows=N)

    def test_functions_of_one_vector(self):
        low_rank = (K - np.diag(GAPS.ravel())).reshape(OCCUPIED, VIRTUAL, N)
        for times_k in (
            lambda x: (GAPS * x.reshape(GAPS.shape) + low_rank @ x).ravel(),
            lambda x: GAPS.ravel() * x + (low_rank @ x).ravel(),
            lambda x: np.einsum("ij,j->i", K, x),
            lambda x: (K @ x).ravel(),
        ):
            self.assertRaisesRegex(ValueError, "columnwise", istiefel.lrevp, times_k, M, 3)
            assert_allclose(istiefel.lrevp(columnwise(times_k), M, 3).values, ROOTS)
            both = columnwise(lambda u, v: (times_k(u), (M @ v).reshape(GAPS.shape)))
            assert_allclose(istiefel.lrevp_fused(both, 3, gaps=GAPS).values, ROOTS)
        self.assertRaisesRegex(ArgumentError, "35 entries", istiefel.lrevp,
                               columnwise(lambda x: x[1:]), M, 3)


if __name__ == "__main__":
    unittest.main()
