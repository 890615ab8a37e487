"""istiefel.psi4, against dense matrices from all integrals and from differences of Psi4's V_xc."""

import os
import unittest

import istiefel
import numpy as np
import psi4
from istiefel.psi4 import excitations
from numpy.testing import assert_allclose
from psi4.core import Matrix

WATER = "O\nH 1 0.96\nH 1 0.96 2 104.5"
RADICAL = "0 2\nN\nH 1 1.02\nH 1 1.02 2 103"
C1 = "\nsymmetry c1"
DEFAULTS = {"basis": "6-31g", "reference": "rhf", "scf_type": "pk", "d_convergence": 1e-10,
            "save_jk": False, "dft_spherical_points": 26, "dft_radial_points": 20}


def reference(geometry, method="scf", **options):
    psi4.core.clean()
    psi4.geometry(geometry)
    psi4.set_options(DEFAULTS | options)
    return psi4.energy(method, return_wfn=True)[1]


def dense(wfn):
    """Returns A, B and the dipoles over spin orbitals, for a reference without symmetry."""
    mints, functional = psi4.core.MintsHelper(wfn.basisset()), wfn.functional()
    coulomb = np.array(mints.ao_eri())
    exchange = functional.x_alpha() * coulomb
    if functional.is_x_lrc():
        exchange += functional.x_beta() * np.array(mints.ao_erf_eri(functional.x_omega()))
    spins = [(c.np[:, :n], c.np[:, n:], e.np[n:] - e.np[:n, None]) for c, e, n in
             ((wfn.Ca(), wfn.epsilon_a(), wfn.nalpha()), (wfn.Cb(), wfn.epsilon_b(), wfn.nbeta()))]
    rows = [(s, np.outer(i, a)) for s, (o, v, _) in enumerate(spins) for i in o.T for a in v.T]
    spin, pairs = np.array([s for s, _ in rows]), np.array([pair for _, pair in rows])

    def between(integrals, indices):
        return np.einsum(f"pmn,{indices},qls->pq", pairs, integrals, pairs, optimize=True)

    shared, same = between(coulomb, "mnls"), spin == spin[:, None]
    if functional.needs_xc():
        shared += np.array([np.einsum("pmn,pmn->p", pairs, potential_change(wfn, *row)[spin])
                            for row in rows])
    gaps = np.diag(np.concatenate([gaps.ravel() for _, _, gaps in spins]))
    dipole = np.einsum("pmn,dmn->pd", pairs, [d.np for d in mints.ao_dipole()])
    return (gaps + shared - same * between(exchange, "mlns"),
            shared - same * between(exchange, "msnl"), dipole)


def potential_change(wfn, spin, pair, step=1e-5):
    potentials = []
    for sign in (1, -1):
        densities = [np.array(wfn.Da()), np.array(wfn.Db())]
        densities[spin] += sign * step * (pair + pair.T) / 2
        wfn.V_potential().set_D([Matrix.from_array(d) for d in densities])
        out = [Matrix(*pair.shape) for _ in densities]
        wfn.V_potential().compute_V(out)
        potentials.append(np.array([v.np for v in out]))
    return (potentials[0] - potentials[1]) / (2 * step)


def lowest(a, b, dipole, count, tamm_dancoff):
    if tamm_dancoff:
        values, sums = np.linalg.eigh(a)
    else:
        factor = np.linalg.cholesky(a - b)
        squares, vectors = np.linalg.eigh(factor.T @ (a + b) @ factor)
        values, sums = np.sqrt(squares), factor @ vectors / squares**0.25
    return values[:count], (2 / 3 * values * np.sum((dipole.T @ sums) ** 2, axis=0))[:count]


class Excitations(unittest.TestCase):
    def check(self, wfn, matrices, tolerance=1e-8, **keywords):
        for tamm_dancoff in (False, True):
            got = excitations(wfn, 3, tamm_dancoff=tamm_dancoff, **keywords)
            values, strengths = lowest(*matrices, 3, tamm_dancoff)
            assert_allclose(got.values, values, rtol=0, atol=tolerance)
            assert_allclose(got.oscillator_strengths, strengths, atol=max(tolerance, 1e-5))

    def check_closed_shell(self, method, tolerance, **options):
        a, b, dipole = dense(reference(WATER + C1, method, reference="uhf", **options))
        for geometry, save_jk in ((WATER, True), (WATER + C1, False)):
            wfn = reference(geometry, method, save_jk=save_jk, **options)
            for sign in (1, -1):
                coupled = np.kron([[1], [sign]], np.eye(len(a) // 2)) / np.sqrt(2)
                matrices = coupled.T @ a @ coupled, coupled.T @ b @ coupled, coupled.T @ dipole
                self.check(wfn, matrices, tolerance, triplets=sign < 0)

    def test_singlets_and_triplets(self):
        self.check_closed_shell("scf", 1e-8)

    def test_radical(self):
        matrices = dense(reference(RADICAL + C1, reference="uhf"))
        for scf_type, tolerance in {"pk": 1e-8, "direct": 1e-8, "df": 1e-4}.items():
            self.check(reference(RADICAL, reference="uhf", scf_type=scf_type), matrices, tolerance)

    def test_no_beta_electron(self):
        wfn = reference("0 3\nHe" + C1, reference="uhf", basis="cc-pvdz")
        assert_allclose(excitations(wfn, 3).values, lowest(*dense(wfn), 3, False)[0], atol=1e-8)

    def test_functionals(self):
        for method in ("svwn", "pbe", "wb97x"):
            with self.subTest(method):
                self.check_closed_shell(method, 1e-6, basis="sto-3g")
                wfn = reference(RADICAL + C1, method, reference="uhf", basis="sto-3g")
                self.check(wfn, dense(wfn), 1e-6)

    def test_fitted_long_range_exchange(self):
        exact, fitted = (excitations(reference(WATER, "wb97x", scf_type=kind), 3).values
                         for kind in ("pk", "df"))
        assert_allclose(fitted, exact, atol=1e-4)  # the fit's own error

    def test_a_broken_symmetry_gives_a_zero_mode(self):
        wfn = reference("0 2\nO\nH 1 0.97", reference="uhf", d_convergence=1e-6)
        self.assertEqual(list(excitations(wfn, 3).zero_mode), [True, False, False])

    def test_options_and_instability(self):
        wfn = reference(WATER)
        values = excitations(wfn, 3).values
        assert_allclose(excitations(wfn, below=values[1] + 1e-3).values, values[:2])
        stretched = reference("H\nH 1 2")
        self.assertRaises(istiefel.UnstableError, excitations, stretched, 1, triplets=True)
        self.assertLess(excitations(stretched, 1, triplets=True, tamm_dancoff=True).values[0], 0)

    def test_refusals(self):
        for cause, wfn, keywords in [
            ("not float", 1.0, {}),
            ("not ROHF", reference(RADICAL, reference="rohf"), {}),
            ("restricted reference", reference(RADICAL, reference="uhf"), {"triplets": True}),
            ("meta-GGA", reference(WATER, "tpss", basis="sto-3g"), {}),
            ("no virtual", reference("He", basis="sto-3g"), {}),
        ]:
            self.assertRaisesRegex(istiefel.ArgumentError, cause, excitations, wfn, 1, **keywords)

    def test_triplets_never_take_another_functional(self):
        own = {"name": "mine", "x_functionals": {"GGA_X_B88": {}}, "c_functionals": {}}
        psi4.geometry(WATER)
        psi4.set_options(DEFAULTS)
        unnamed = psi4.energy("scf", dft_functional=own, return_wfn=True)[1]
        tuned = reference(WATER, "wb97x", dft_omega=0.2)
        self.assertTrue(excitations(tuned, 1, triplets=True).converged.all())
        psi4.core.clean_options()
        for wfn in (unnamed, tuned):
            self.assertTrue(excitations(wfn, 1).converged.all())
            self.assertRaisesRegex(istiefel.ArgumentError, "same functional", excitations, wfn, 1,
                                   triplets=True)


if __name__ == "__main__":
    psi4.core.set_output_file(os.devnull, False)
    unittest.main(warnings="ignore")
