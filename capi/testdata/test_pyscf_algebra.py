"""The PySCF adapter's algebra, on the recorded matrices in the folder given. It needs no PySCF."""

import json
import sys
import unittest
from pathlib import Path

import numpy as np
from istiefel import ArgumentError, Options
from istiefel._pyscf_classes import Form, Kind, Spin
from istiefel._pyscf_fit import radius
from istiefel._pyscf_model import Exchange, Model
from istiefel._pyscf_roots import Problem
from istiefel._pyscf_rows import Channel, states
from numpy.testing import assert_allclose

FOLDER = Path(sys.argv.pop(1))
REFERENCES = json.loads((FOLDER / "references.json").read_text())
TOLERANCE = 1e-5


class Recorded:
    """A molecule's matrices behind PySCF's products, in which forbidden rows are 0."""

    def __init__(self, name, form, forbidden=0):
        data = {file.stem: np.load(file) for file in (FOLDER / name).glob("*.npy")}
        self.allowed = np.random.default_rng(0).permutation(
            np.arange(len(data["A"]) + forbidden) >= forbidden)
        self.form, self.gaps = form, np.zeros(len(self.allowed))
        self.gaps[self.allowed] = data["gaps"]
        self.A, self.B = A, B = self.spread(data["A"]), self.spread(data["B"])
        self.model = None
        if "modelA" in data:
            self.model = DenseModel(self.spread(data["modelA"]), self.spread(data["modelB"]))
        if form is Form.FULL:
            self.matrix = np.block([[A, B], [-B.conj(), -A.conj()]])
        else:
            self.matrix = A if form is Form.TAMM_DANCOFF else (A + B) * np.sqrt(
                np.outer(self.gaps, self.gaps))
        key = "tda_eigenvalues" if form is Form.TAMM_DANCOFF else "eigenvalues"
        self.roots = np.array(REFERENCES[name][key])

    def spread(self, matrix):
        full = np.zeros((len(self.allowed),) * 2, matrix.dtype)
        full[np.ix_(self.allowed, self.allowed)] = matrix
        return full

    def solve(self, count, threshold=1e-3, x0=None, **options):
        self.problem = Problem(self.form, lambda rows: rows @ self.matrix.T, self.gaps,
                               self.allowed, np.iscomplexobj(self.A), self.model)
        options = Options(absolute_tolerance=TOLERANCE, **options)
        return self.problem.lowest(count, threshold, x0, options)

    def residuals(self, roots):
        x, y, w = roots.x, roots.y, roots.values
        if y is None:
            return np.linalg.norm(self.A @ x - w * x, axis=0)
        return np.linalg.norm(np.vstack([self.A @ x + self.B @ y - w * x,
                                         self.B.conj() @ x + self.A.conj() @ y + w * y]), axis=0)


class DenseModel:
    def __init__(self, a, b):
        self.a, self.b = a.dot, b.dot


CASES = [(name, form) for name in ("butadiene", "no2", "h2s", "silicon")
         for form in (Form.FULL, Form.TAMM_DANCOFF)] + [("furan", Form.SQUARED)]


class Algebra(unittest.TestCase):
    def test_roots_beside_forbidden_rows_and_a_restart(self):
        for name, form in CASES:
            with self.subTest(name=name, form=form):
                host = Recorded(name, form, forbidden=40)
                roots = host.solve(3)
                x, y = roots.x, 0 * roots.x if roots.y is None else roots.y
                assert_allclose(roots.values, host.roots[:3], atol=1e-7)
                assert_allclose(x.conj().T @ x - y.conj().T @ y, np.eye(3), atol=1e-9)
                self.assertTrue(roots.converged.all())
                self.assertLessEqual(host.residuals(roots).max(), TOLERANCE)
                self.assertFalse(x[~host.allowed].any())

                x0 = np.vstack([x, y]) if form is Form.FULL else x
                if form is Form.SQUARED:
                    x0 = (x - y) * np.sqrt(host.gaps)[:, None]
                assert_allclose(host.solve(3, x0=x0.T, risk=1).values, roots.values, atol=1e-8)
                self.assertLessEqual(host.problem.calls, 2)

    def test_an_unconverged_solve_sets_flags(self):
        for name, form in CASES:
            host = Recorded(name, form)
            roots = host.solve(3, max_iterations=2)
            self.assertFalse(roots.converged.all())
            self.assertTrue((host.residuals(roots)[roots.converged] <= TOLERANCE).all())

    def test_roots_up_to_the_threshold_are_replaced(self):
        host = Recorded("butadiene", Form.TAMM_DANCOFF)
        roots = host.solve(2, threshold=host.roots[2:4].mean())
        assert_allclose(roots.values, host.roots[3:5], atol=1e-7)
        assert_allclose(roots.omitted, host.roots[:3], atol=1e-7)

    def test_a_start_of_another_length(self):
        host = Recorded("silicon", Form.FULL)
        self.assertRaisesRegex(ArgumentError, "288 numbers", host.solve, 1, x0=np.ones((2, 144)))

    def test_the_factored_model_against_its_integrals(self):
        rng, occupied, virtual = np.random.default_rng(3), 3, 5
        o, v, n = slice(occupied), slice(occupied, None), occupied * virtual
        t = rng.normal(size=(4, 8, 8)) + 1j * rng.normal(size=(4, 8, 8))
        for t in (t + t.conj().transpose(0, 2, 1), t.real + t.real.transpose(0, 2, 1)):
            eri, gaps = np.einsum("Ppq,Prs->pqrs", t, t), rng.uniform(size=n)
            a = np.einsum("aijb->iajb", eri[v, o, o, v]) - np.einsum("abji->iajb", eri[v, v, o, o])
            b = np.einsum("aibj->iajb", eri[v, o, v, o]) - np.einsum("ajbi->iajb", eri[v, o, v, o])
            model = Model(gaps, t[:, v, o].T.reshape(n, -1),
                          [Exchange(t[:, o, o], t[:, v, o], t[:, v, v])])
            x = rng.normal(size=(n, 2)) * t[0, 0, 1]
            assert_allclose(model.a(x), (np.diag(gaps) + a.reshape(n, n)) @ x, atol=1e-10)
            assert_allclose(model.b(x), b.reshape(n, n) @ x, atol=1e-10)

    def test_every_element_has_a_radius(self):
        assert_allclose([radius(z) for z in (1, 6, 7, 8)], [1, 1.231, 1.026, 0.879], atol=5e-4)
        self.assertTrue(all(0.5 < radius(z) < 15 for z in range(1, 119)))

    def test_amplitudes_have_pyscfs_layout_and_norm(self):
        alpha, beta = (Channel(None, None, np.ones(shape)) for shape in ((2, 3), (1, 4)))
        z = np.arange(10.0)[:, None]
        [(x, y)] = states(Kind("", Form.TAMM_DANCOFF, Spin.RESTRICTED), [alpha], z[:6], None)
        assert_allclose(x, z[:6].reshape(2, 3) / np.sqrt(2))
        self.assertEqual(y, 0)
        [(x, y)] = states(Kind("", Form.FULL, Spin.UNRESTRICTED), [alpha, beta], z, -z)
        assert_allclose(x[0], z[:6].reshape(2, 3))
        assert_allclose(y[1], -z[6:].T)


if __name__ == "__main__":
    unittest.main()
