"""Tamm-Dancoff, symplectic and complex problems in Python, against dense solves."""

import pickle
import threading
import unittest
from concurrent.futures import ThreadPoolExecutor

import istiefel
import numpy as np
import scipy.linalg
from istiefel import Options
from numpy.testing import assert_allclose
from scipy.sparse.linalg import LinearOperator, aslinearoperator
from test_package import FORMS, product

N = 24  # SLEPc's example 55
A = scipy.linalg.toeplitz(np.r_[4.5, 1 + 0.5j, -0.1 + 0.2j, np.zeros(N - 3)])
B = scipy.linalg.toeplitz(*[np.r_[2 + 0.2j, 1 + 0.5j, np.zeros(N - 2)]] * 2)
ROOTS = [2.1749538626, 2.2462577116, 2.3571922159]
DIPOLE = np.random.default_rng(1).normal(size=(N, 3))


def fused(x, y):
    return A @ x + B @ y, B.conj() @ x + A.conj() @ y


class Complex(unittest.TestCase):
    def check(self, result, first=0):
        assert_allclose(result.values, ROOTS[first:], rtol=1e-9)
        x, y = result.amplitudes()
        assert_allclose(fused(x, y), (x * result.values, -y * result.values), atol=1e-6)
        assert_allclose(x.conj().T @ x - y.conj().T @ y, np.eye(3 - first), atol=1e-10)

    def test_forms(self):
        for name, form in {**FORMS, "big-endian": lambda a: a.astype(">c16")}.items():
            with self.subTest(name):
                self.check(istiefel.casida(form(A), form(B), 3))
        self.check(istiefel.casida(product(A), B, 3))
        self.check(istiefel.casida(product(A), product(B), 3, Options(rows=N, dtype=complex)))
        self.check(istiefel.casida_fused(fused, 3, Options(rows=N, dtype=complex)))

    def test_options(self):
        first = istiefel.casida(A, B, 1, Options(preconditioner=np.linalg.inv(A), dipole=DIPOLE))
        moments = DIPOLE.T @ sum(first.amplitudes())
        assert_allclose(first.oscillator_strengths, 4 / 3 * ROOTS[0] * np.sum(abs(moments)**2))
        result = istiefel.casida_fused(fused, 2, Options(constraints=first.vectors, model=(A, B)))
        self.check(result, first=1)
        self.assertEqual(set(result.model_products), {"K", "M"})
        self.assertEqual(first.model_products, {})

    def test_zero_mode(self):
        a, b = np.arange(1.0, 9), 0.6j * np.arange(1.0, 9)
        b[0] = 1j
        found = istiefel.casida(a, b, 3)
        for result in found, istiefel.casida(a, b, 3, Options(zero_modes=found.vectors[:, 0])):
            assert_allclose(result.values, [0, 1.6, 2.4], atol=1e-10)
            self.assertEqual(list(result.zero_mode), [True, False, False])

    def test_hermitian(self):
        result = istiefel.tamm_dancoff(A - 3 * np.eye(N), 3)
        assert_allclose(result.values, np.linalg.eigvalsh(A)[:3] - 3)
        assert_allclose(A @ result.vectors, result.vectors * (result.values + 3), atol=1e-6)
        signs = np.resize([1.0, -1.0], N)
        roots = 1 / scipy.linalg.eigvalsh(np.diag(signs), A)[[-1, -2, 0]]
        assert_allclose(istiefel.pencil(A, signs, 2, 1).values, roots)
        empty = istiefel.tamm_dancoff(A, options=Options(below=0)).vectors
        self.assertEqual((empty.shape, empty.dtype), ((N, 0), complex))

    def test_real_operator_gets_real_blocks(self):
        def double(x):
            self.assertEqual(x.dtype, float)
            return 2 * x

        result = istiefel.pencil(A, LinearOperator((N, N), double, dtype=float), 2)
        assert_allclose(result.values, np.linalg.eigvalsh(A)[:2] / 2)

    def test_instability_and_early_stop(self):
        with self.assertRaises(istiefel.UnstableError) as caught:
            istiefel.casida(A, 3 * B, 1)
        error = pickle.loads(pickle.dumps(caught.exception))
        z, sign = error.direction, {"K": -1, "M": 1}[error.culprit]
        self.assertLess(error.curvature, 0)
        assert_allclose(np.vdot(z, A @ z + sign * 3 * B @ z.conj()).real, error.curvature)
        with self.assertRaises(istiefel.NotConvergedError) as stopped:
            istiefel.casida(product(A), B, 1, Options(max_iterations=1))
        self.assertEqual(stopped.exception.result.vectors.shape, (2 * N, 1))

    def test_no_imaginary_part_is_dropped(self):
        real = A.real
        for cause, solver, operands, options in [
            ("dtype=complex", istiefel.tamm_dancoff, [product(A)], {"rows": N}),
            ("dtype=complex", istiefel.casida_fused, [fused], {"rows": N}),
            ("imaginary part is lost", istiefel.casida, [A, lambda x: (B @ x).real], {}),
            ("gaps must be real", istiefel.tamm_dancoff, [A], {"gaps": np.diag(A)}),
            ("M must be real", istiefel.symplectic, [A], {}),
            ("real numbers", istiefel.lrevp, [aslinearoperator(A), real], {}),
            ("dipole must be real", istiefel.lrevp, [real, real], {"dipole": 1j * DIPOLE}),
            ("only real problems", istiefel.lrevp, [real, real], {"dtype": complex}),
            ("float or complex", istiefel.tamm_dancoff, [A], {"dtype": int}),
            ("complex blocks", istiefel.casida, [A, B], {"start": np.ones(2 * N)}),
            ("each operand", istiefel.casida, [A, B], {"model": (A, B, B)}),
            ("model of B", istiefel.casida, [A, B], {"model": A}),
            ("absolute tolerance", istiefel.tamm_dancoff, [A], {"absolute_tolerance": -1}),
        ]:
            with self.subTest(cause), self.assertRaisesRegex(istiefel.ArgumentError, cause):
                solver(*operands, 1, options=Options(**options))

    def test_ranks(self):
        """Threads stand in for three ranks, of which the second has no rows."""
        cuts, barrier, slots = (0, 10, 10, N), threading.Barrier(3, timeout=30), [None] * 3

        def rank(r):
            def gather(mine):
                slots[r] = mine
                barrier.wait()
                everything = list(slots)
                barrier.wait()
                return everything

            def rows_of(a):
                return lambda x: a[cuts[r]:cuts[r + 1]] @ np.vstack(gather(x))

            partition = istiefel.Partition(cuts[r], N, lambda values: sum(gather(values)))
            options = Options(rows=cuts[r + 1] - cuts[r], dtype=complex, partition=partition)
            return istiefel.casida(rows_of(A), rows_of(B), 3, options)

        with ThreadPoolExecutor(3) as pool:
            for result, rows in zip(pool.map(rank, range(3)), np.diff(cuts)):
                assert_allclose(result.values, ROOTS, rtol=1e-9)
                self.assertEqual(result.vectors.shape, (2 * rows, 3))


class Real(unittest.TestCase):
    def test_tamm_dancoff(self):
        values, x = np.linalg.eigh(A.real)
        singlet = 4 / 3 * values * np.sum((DIPOLE.T @ x)**2, axis=0)
        for spin_orbitals, share in ((False, 1), (True, 0.5)):
            options = Options(dipole=DIPOLE, spin_orbitals=spin_orbitals, absolute_tolerance=1e-10,
                              model=A.real + np.eye(N) / 10)
            result = istiefel.tamm_dancoff(product(A.real), 3, options)
            assert_allclose(result.values, values[:3])
            assert_allclose(result.oscillator_strengths, share * singlet[:3], rtol=1e-6)
            self.assertEqual((set(result.products), set(result.model_products)), ({"A"}, {"A"}))
        assert_allclose(result.amplitudes(), (result.vectors, np.zeros((N, 3))))

    def test_symplectic(self):
        m, j = A.real + np.diag(np.arange(N)), np.kron([[0, 1], [-1, 0]], np.eye(N // 2))
        roots = np.sort(abs(np.linalg.eigvals(j @ m)))[:4:2]
        for given, options in ((m, None), (product(m), Options(gaps=np.diag(m)[:N // 2]))):
            result = istiefel.symplectic(given, 2, options)
            s = result.vectors
            assert_allclose(result.values, roots)
            assert_allclose(s.T @ m @ s, np.diag(np.tile(roots, 2)), atol=1e-6)
            assert_allclose(s.T @ j @ s, np.kron([[0, 1], [-1, 0]], np.eye(2)), atol=1e-10)
        self.assertRaisesRegex(ValueError, "symplectic", result.amplitudes)

    def test_largest_amplitudes(self):
        x = np.array([2, -6, 3]) / 7
        result = istiefel.tamm_dancoff(2 * np.eye(3) - np.outer(x, x), 1)
        (largest,) = result.largest_amplitudes(2)
        self.assertEqual(list(largest), [1, 2])
        assert_allclose([abs(largest[1]), largest[2] / largest[1]], [6 / 7, -0.5])
        self.assertRaisesRegex(ValueError, "count", result.largest_amplitudes, 0)

    def test_spectrum(self):
        result = istiefel.tamm_dancoff([0.3, 0.6, 0.9], 2, Options(dipole=[1, 2, 3]))
        grid, step = np.linspace(0, 30, 601, retstep=True)
        assert_allclose(step * result.spectrum(grid, 0.4, unit="eV").sum(), 0.4 + 3.2)
        top, half = result.spectrum([0.3, 0.305], 0.01, unit="hartree")
        assert_allclose(half, top / 2)
        ev = 27.211386245988
        assert_allclose(result.spectrum(0.3 * ev, 0.01 * ev, unit="eV"), top / ev)
        self.assertRaisesRegex(ValueError, "unit", result.spectrum, grid, 1, unit="nm")
        self.assertRaisesRegex(ValueError, "fwhm", result.spectrum, grid, 0, unit="eV")
        self.assertRaisesRegex(ValueError, "finite", result.spectrum, [np.nan], 1, unit="eV")
        without = istiefel.tamm_dancoff([1, 2], 1)
        self.assertRaisesRegex(ValueError, "dipole", without.spectrum, grid, 1, unit="eV")


if __name__ == "__main__":
    unittest.main()
