"""The Python package, against dense solves."""

import multiprocessing
import pickle
import signal
import threading
import time
import unittest
from concurrent.futures import ThreadPoolExecutor

import istiefel
import numpy as np
import scipy.linalg
import scipy.sparse
from istiefel import Options
from numpy.testing import assert_allclose
from scipy.sparse.linalg import aslinearoperator

N = 50
rng = np.random.default_rng(1)
K, M = (g @ g.T / N + np.diag(np.arange(1.0, N + 1)) for g in rng.normal(size=(2, N, N)))
ROOTS = np.sqrt(np.sort(np.linalg.eigvals(K @ M).real))
SIGNS = np.resize([1.0, -1.0], N)


def wide_csr(a):
    csr = scipy.sparse.csr_matrix(a)
    csr.indptr, csr.indices = csr.indptr.astype(np.int64), csr.indices.astype(np.int64)
    return csr


FORMS = {
    "rows": np.ascontiguousarray,
    "columns": np.asfortranarray,
    "strided": lambda a: np.repeat(a, 2, axis=1)[:, ::2],
    "big-endian": lambda a: a.astype(">f8"),
    "lists": lambda a: a.tolist(),
    "csr": scipy.sparse.csr_matrix,
    "wide csr": wide_csr,
    "csc": scipy.sparse.csc_array,
    "coo": scipy.sparse.coo_matrix,
    "operator": aslinearoperator,
}


def product(a):
    return lambda x: a @ x


class Solvers(unittest.TestCase):
    def check(self, result, first=0):
        assert_allclose(result.values, ROOTS[first:first + 3], rtol=1e-11)
        u, v = np.split(result.vectors, 2)
        assert_allclose(K @ u, v * result.values, atol=1e-6)
        self.assertTrue(result.converged.all())
        self.assertEqual(result.status, "converged")

    def test_forms(self):
        for name, form in FORMS.items():
            with self.subTest(name):
                self.check(istiefel.lrevp(form(K), form(M), 3))
        self.check(istiefel.lrevp(product(K), M, 3))
        self.check(istiefel.lrevp(product(K), product(M), 3, Options(rows=N)))
        assert_allclose(istiefel.lrevp([1, 4], [4, 9], 2).values, [2, 6])

    def test_casida_and_fused(self):
        a, b, gaps = (M + K) / 2, (M - K) / 2, Options(gaps=np.diag(K))
        self.check(istiefel.casida(a, product(b), 3))
        self.check(istiefel.lrevp_fused(lambda u, v: (K @ u, M @ v), 3, gaps))
        result = istiefel.casida_fused(lambda x, y: (a @ x + b @ y, b @ x + a @ y), 3, gaps)
        self.check(result)
        x, y = result.amplitudes()
        assert_allclose(a @ x + b @ y, x * result.values, atol=1e-6)
        assert_allclose(x.T @ x - y.T @ y, np.eye(3), atol=1e-12)

    def test_options(self):
        seen = []
        first = istiefel.lrevp(K, M, 3, Options(monitor=seen.append, tolerance=1e-11))
        self.assertEqual([p.iteration for p in seen], list(range(first.iterations + 1)))
        self.check(istiefel.lrevp(K, M, 3, Options(constraints=first.vectors)), first=3)
        own = istiefel.lrevp(K, M, 3, Options(preconditioner=1 / np.diag(K), method="subspace"))
        self.check(own)
        self.assertEqual(own.preconditioner, "user")

    def test_risk_block_and_calls(self) -> None:
        widths: list[int] = []

        def times_k(x: istiefel.Array) -> istiefel.Array:
            widths.append(x.shape[1])
            return K @ x

        result = istiefel.lrevp(times_k, M, 3, Options(risk=1e-9, block=2, basis=20))
        self.check(result)
        self.assertEqual((result.calls["K"], result.products["K"]), (len(widths), sum(widths)))
        self.assertEqual(max(widths), 2)
        self.assertLessEqual(result.risk, 1e-9)
        self.assertEqual(istiefel.lrevp(K, M, 3, Options(risk=1, basis=20)).risk, 1)

    def test_roots_in_the_progress(self) -> None:
        seen: list[istiefel.Progress] = []
        istiefel.lrevp(K, M, 3, Options(monitor=seen.append))
        for progress in seen:
            self.assertTrue((progress.values > ROOTS[:3] * (1 - 1e-12)).all())
            self.assertEqual(max(progress.residuals), progress.residual)
        assert_allclose(seen[-1].values, ROOTS[:3], rtol=1e-11)
        istiefel.minimize(lambda x: (np.sum(x * (K @ x)), 2 * K @ x), SIGNS, 1, 0,
                          Options(monitor=seen.append))
        self.assertEqual((seen[-1].values, seen[-1].residuals), ((), ()))

    def test_coupling(self):
        e = np.eye(N) + np.eye(N, k=1) / 2
        for name, form in FORMS.items():
            with self.subTest(name):
                result = istiefel.lrevp(K, M, 2, Options(coupling=form(e)))
                u, v = np.split(result.vectors, 2)
                assert_allclose(K @ u, e @ v * result.values, atol=1e-6)

    def test_zero_mode_of_a_pencil(self):
        chain = np.array([[1.0, -1.0], [-1.0, 1.0]])
        free, held = (istiefel.pencil(k, np.ones(2), 2) for k in (chain, chain + np.eye(2)))
        self.assertEqual((list(free.zero_mode), free.values[0]), ([True, False], 0))
        self.assertIsNone(held.zero_mode)
        for result in free, held, pickle.loads(pickle.dumps(free)):
            self.assertRaisesRegex(ValueError, "pencil", result.amplitudes)

    def test_pencil_and_cost(self):
        roots = 1 / scipy.linalg.eigvalsh(np.diag(SIGNS), K)[[-1, -2, 0]]
        assert_allclose(istiefel.pencil(K, SIGNS, 2, 1).values, roots, rtol=1e-11)
        result = istiefel.minimize(
            lambda x: (np.sum(x * (K @ x)), 2 * K @ x), SIGNS, 2, 1,
            Options(method="newton", gradient_ratio=1e-9), hessian=lambda x, z: 2 * K @ z, metric=K,
        )
        assert_allclose(result.objective, np.abs(roots).sum(), rtol=1e-10)
        x = result.vectors
        assert_allclose(x.T * SIGNS @ x, np.diag([1, 1, -1]), atol=1e-12)
        self.assertGreater(result.products["hessian"], 0)

    def test_metric_that_depends_on_the_point(self):
        def cost(x):
            points.append(x)
            return np.sum(x * (K @ x)), 2 * K @ x

        def metric(x, z):
            self.assertTrue(any(np.array_equal(x, point) for point in points))
            return K @ z * (1 + np.sum(x * x))

        points = []
        plain = istiefel.minimize(cost, SIGNS, 2, 1)
        result = istiefel.minimize(cost, SIGNS, 2, 1, metric_at=metric)
        assert_allclose(result.objective, plain.objective, rtol=1e-10)
        self.assertLess(result.iterations, plain.iterations)

    def test_functions_may_keep_and_change_their_arguments(self):
        kept = []

        def in_place(x):
            kept.append((x.copy(), x))
            x[:] = K @ x
            return x

        self.check(istiefel.lrevp(in_place, M, 3))
        for before, after in kept:
            assert_allclose(K @ before, after, atol=1e-12)

    def test_threads(self):
        with ThreadPoolExecutor(3) as pool:
            for result in pool.map(lambda _: istiefel.lrevp(product(K), M, 3), range(3)):
                self.check(result)
        before = istiefel.set_threads(1)
        self.assertEqual(istiefel.set_threads(before), 1)


class Below(unittest.TestCase):
    def test_every_solver(self) -> None:
        a, b = (M + K) / 2, (M - K) / 2
        options = Options(below=ROOTS[6:8].mean(), rows=N)
        for result in (
            istiefel.lrevp(K, M, options=options),
            istiefel.casida(a, b, options=options),
            istiefel.lrevp_fused(lambda u, v: (K @ u, M @ v), options=options),
            istiefel.casida_fused(lambda x, y: (a @ x + b @ y, b @ x + a @ y), options=options),
        ):
            assert_allclose(result.values, ROOTS[:7], rtol=1e-11)
            self.assertEqual(result.vectors.shape, (2 * N, 7))
        result = istiefel.pencil([-2, -1, 3, 7], [1, 1, 1, -1], options=Options(below=0))
        assert_allclose(result.values, [-2, -1])

    def test_cap_and_monitor(self) -> None:
        seen: list[istiefel.Progress] = []
        options = Options(below=ROOTS[6:8].mean(), monitor=seen.append)
        assert_allclose(istiefel.lrevp(K, M, 3, options).values, ROOTS[:3], rtol=1e-11)
        assert_allclose(istiefel.lrevp(K, M, 999, options).values, ROOTS[:7], rtol=1e-11)
        assert_allclose(seen[-1].values, ROOTS[:8], rtol=1e-11)

    def test_no_roots(self) -> None:
        result = istiefel.lrevp(K, M, options=Options(below=ROOTS[0] / 2, dipole=np.ones(N)))
        self.assertEqual((result.status, result.vectors.shape), ("converged", (2 * N, 0)))
        for name in ("values", "residuals", "converged", "zero_mode", "oscillator_strengths"):
            self.assertEqual(getattr(result, name).shape, (0,))
        self.assertEqual([part.shape for part in result.amplitudes()], [(N, 0)] * 2)
        following = istiefel.lrevp(K, M, 1, Options(constraints=result.vectors))
        assert_allclose(following.values, ROOTS[:1], rtol=1e-11)

    def test_early_stop_without_roots(self) -> None:
        with self.assertRaises(istiefel.NotConvergedError) as caught:
            istiefel.lrevp(product(K), M, options=Options(below=ROOTS[0] / 2, max_iterations=1))
        best = caught.exception.result
        self.assertEqual((best.status, best.values.shape), ("max-iterations", (0,)))


class Failures(unittest.TestCase):
    def raised(self, kind, *arguments, **options):
        with self.assertRaises(kind) as caught:
            istiefel.lrevp(*arguments, Options(**options))
        return caught.exception

    def test_bad_arguments(self):
        broken = scipy.sparse.csr_matrix(K)
        broken.indices[7] = N
        for cause, arguments, options in [
            ("real numbers", (K + 1j, M, 1), {}),
            ("real numbers", (scipy.sparse.csr_matrix(K + 1j), M, 1), {}),
            ("real numbers", (lambda x: None, M, 1), {}),
            ("has shape", (lambda x: x[:, 0], M, 2), {}),
            ("square", (K[:, 1:], M, 1), {}),
            ("M has 49 rows", (K, M[1:, 1:], 1), {}),
            ("column 50", (broken, M, 1), {}),
            ("K is NULL", (None, M, 1), {}),
            ("Options.rows", (product(K), product(M), 1), {}),
            ("64-bit integer", (K, M, 2**64 + 1), {}),
            ("64-bit integer", (K, M, 1.5), {}),
            ("must be one of", (K, M, 1), {"method": "lanczos"}),
            ("risk", (K, M, 1), {"risk": 2}),
            ("64-bit integer", (K, M, 1), {"block": 1.5}),
            ("at least 5", (K, M, 3), {"basis": 4}),
            ("at least one", (K, M, 0), {}),
            ("above 0", (K, M, 0), {"below": 0}),
            ("not finite", (K, M, 0), {"below": np.inf}),
            ("real numbers", (K, M, 0), {"below": "1"}),
            ("one number", (K, M, 0), {"below": [1, 2]}),
            ("gradient ratio", (K, M, 0), {"below": 1, "gradient_ratio": 1e-6}),
            ("gaps has 3 rows", (K, M, 1), {"gaps": [1, 2, 3]}),
        ]:
            self.assertIn(cause, str(self.raised(istiefel.ArgumentError, *arguments, **options)))

    def test_typed_failures(self):
        downhill = M - 3 * np.eye(N)
        error = pickle.loads(pickle.dumps(self.raised(istiefel.UnstableError, K, downhill, 2)))
        self.assertEqual(error.culprit, "M")
        self.assertLess(error.curvature, 0)
        assert_allclose(error.direction @ downhill @ error.direction, error.curvature)
        error = self.raised(istiefel.NotSymmetricError, [[2, 1], [1.01, 3]], [1, 1], 1)
        assert_allclose(error.asymmetry, 0.01)
        self.raised(istiefel.TooManyRootsError, K, M, N + 1)
        self.raised(istiefel.NonFiniteError, K, lambda x: x * np.nan, 1)
        self.raised(MemoryError, abs, abs, 1, rows=2**50)
        with self.assertRaises(istiefel.NotDefinitePencilError):
            istiefel.pencil([[0, 1], [1, 0]], [1, -1], 1, 1)

    def test_limits_give_the_best_iterate(self):
        for status, options in {
            "max-iterations": {"max_iterations": 2},
            "max-products": {"max_products": 12},
            "timeout": {"timeout": 1e-12},
            "interrupted": {"monitor": lambda p: p.iteration == 2},
        }.items():
            best = self.raised(istiefel.NotConvergedError, product(K), product(M), 2, rows=N,
                               **options).result
            self.assertEqual(best.status, status)
            self.assertFalse(best.converged.all())
            self.assertTrue((best.values > ROOTS[:2]).all())

    def test_unverified_roots_come_with_the_error(self) -> None:
        options = {"precond": "none", "risk": 1e-12, "basis": 20}
        needed = max(istiefel.lrevp(K, M, 2, Options(**options)).products.values())
        best = self.raised(istiefel.NotConvergedError, K, M, 2, max_products=needed - 1,
                           **options).result
        self.assertEqual(best.status, "unverified")
        self.assertTrue(best.converged.all())
        self.assertGreater(best.risk, 1e-12)
        assert_allclose(best.values, ROOTS[:2], rtol=1e-11)

    def test_exceptions_come_back(self):
        for error in (ZeroDivisionError("mine"), KeyboardInterrupt(), SystemExit(3)):
            calls = []

            def fail(argument):
                calls.append(argument)
                raise error

            self.assertIs(self.raised(type(error), fail, M, 1), error)
            self.assertIs(self.raised(type(error), K, M, 1, monitor=fail), error)
            self.assertIs(self.raised(type(error), K, M, 1, preconditioner=fail), error)
            self.assertEqual(len(calls), 3)

    def test_ctrl_c(self):
        n = 20_000  # without a preconditioner this would take minutes
        t = scipy.sparse.diags([-1, 2, -1], [-1, 0, 1], shape=(n, n))
        signal.signal(signal.SIGINT, signal.default_int_handler)
        for operator in (t, product(t), lambda x: time.sleep(1000)):
            main = threading.get_ident()
            threading.Timer(0.1, signal.pthread_kill, (main, signal.SIGINT)).start()
            self.raised(KeyboardInterrupt, operator, t, 4, precond="none", inner_tolerance=0.9)
            self.assertIs(signal.getsignal(signal.SIGINT), signal.default_int_handler)

    def test_child_of_a_fork(self):
        istiefel.set_threads(0)
        with multiprocessing.get_context("fork").Pool(1) as pool:
            with self.assertRaisesRegex(istiefel.Error, "fork"):
                pool.apply(istiefel.lrevp, (K, M, 1))


class Ranks(unittest.TestCase):
    """Threads stand in for ranks, and rank 0 for the one on which something goes wrong."""

    def solve(self, spoil):
        cuts, barrier, slots = (0, 20, 20, N), threading.Barrier(3, timeout=30), [None] * 3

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
            options = Options(gaps=np.diag(K)[cuts[r]:cuts[r + 1]], partition=partition)
            try:
                return istiefel.lrevp(rows_of(K), spoil(rows_of(M)) if r == 0 else rows_of(M), 3,
                                      options)
            except Exception as error:
                return error

        with ThreadPoolExecutor(3) as pool:
            return list(pool.map(rank, range(3)))

    def test_roots(self):
        for result in self.solve(lambda f: f):
            assert_allclose(result.values, ROOTS[:3], rtol=1e-11)

    def test_one_fails(self):
        for kind, spoil in [
            (IndexError, lambda f: lambda x: f(x)[N]),
            (istiefel.ArgumentError, lambda f: M + 1j),
        ]:
            kinds = [type(error) for error in self.solve(spoil)]
            self.assertEqual(kinds, [kind, istiefel.RemoteError, istiefel.RemoteError])


if __name__ == "__main__":
    unittest.main()
