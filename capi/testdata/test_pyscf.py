"""istiefel.pyscf inside PySCF, against dense solves of its products and beside its own solver."""

import io
import unittest

import istiefel
import numpy as np
from istiefel.pyscf import accelerate
from numpy.testing import assert_allclose
from pyscf import dft, gto, lib, scf, tdscf
from pyscf.pbc import gto as cells
from pyscf.pbc import tdscf as _crystals  # noqa: F401  (gives crystals their TDA and TDHF)
from pyscf.x2c import dft as x2c_dft
from pyscf.x2c import tdscf as x2c_tdscf

WATER = "O 0 0 0.117; H 0 0.757 -0.469; H 0 -0.757 -0.469"
RADICAL = "N 0 0 0.14; H 0 0.8 -0.5; H 0 -0.8 -0.5"


def molecule(atoms=WATER, basis="6-31g", **keywords):
    return gto.M(atom=atoms, basis=basis, spin=int(atoms == RADICAL), verbose=0, **keywords)


def converged(mf):
    if hasattr(mf, "grids") and not hasattr(mf, "cell"):
        mf.grids.atom_grid = (25, 86)
    return mf.run(conv_tol=1e-11)


def ground_state(xc=None, atoms=WATER, **keywords):
    mol = molecule(atoms, **keywords)
    return converged(dft.KS(mol, xc=xc) if xc else scf.HF(mol))


def flat(amplitude):
    if isinstance(amplitude, (tuple, list)):
        return np.concatenate([flat(part) for part in amplitude])
    return np.ravel(amplitude)


def layout(amplitude):
    if isinstance(amplitude, (tuple, list)):
        return [layout(part) for part in amplitude]
    return np.shape(amplitude)


def norm(state):
    x, y = map(flat, state)
    return np.vdot(x, x).real - np.vdot(y, y).real


def dense(td, *kshift):
    product, diagonal = td.gen_vind(td._scf, *kshift)
    return np.asarray(product(np.eye(len(diagonal), dtype=flat(td._scf.mo_coeff).dtype))).T


class Accelerated(unittest.TestCase):
    def check(self, make, nstates=4, strengths=True, **settings):
        """Returns our object and PySCF's, which may have missed a root."""
        theirs, td = make().set(nstates=nstates, **settings), make().set(**settings)
        self.assertIs(accelerate(td), td)
        self.assertIsInstance(td, type(theirs))
        e, xy = td.kernel(nstates=nstates)
        theirs.kernel()
        self.assertIs(e, td.e)
        self.assertIs(xy, td.xy)
        self.assertEqual((np.shape(td.e), np.shape(td.converged)),
                         (np.shape(theirs.e), np.shape(theirs.converged)))
        self.assertTrue(np.all(td.converged))
        if hasattr(td, "kshift_lst"):
            for i, kshift in enumerate(td.kshift_lst):
                self.check_roots(td, dense(td, kshift), e[i], xy[i], theirs.xy[i][0])
        else:
            self.check_roots(td, dense(td), e, xy, theirs.xy[0])
        if strengths:
            i, j = np.nonzero(abs(np.subtract.outer(e, theirs.e)) < 1e-6)
            self.assertTrue(len(i), "no root is in common")
            assert_allclose(td.oscillator_strength()[i], theirs.oscillator_strength()[j], atol=1e-4)
            td.analyze()
        return td, theirs

    def check_roots(self, td, matrix, e, xy, their_state):
        squared = any(base.__name__ == "CasidaTDDFT" for base in type(td).__mro__)
        values = np.linalg.eigvals(matrix).real
        values = np.sort(np.sqrt(abs(values)) if squared else values)
        assert_allclose(e, values[values > td.positive_eig_threshold][: len(e)], atol=1e-7)
        for root, state in zip(e, xy):
            self.assertEqual(layout(state), layout(their_state))
            assert_allclose(norm(state), norm(their_state), atol=1e-8)
            if not squared:
                z = flat(state)[: len(matrix)] / np.sqrt(norm(state))
                self.assertLessEqual(np.linalg.norm(matrix @ z - root * z), td.conv_tol)

    def test_restricted_and_unrestricted(self):
        for xc in (None, "lda,vwn", "pbe", "pbe0", "camb3lyp", "tpss"):
            closed, radical = ground_state(xc), ground_state(xc, RADICAL)
            for make in (tdscf.TDA, tdscf.TDDFT):
                with self.subTest(xc=xc, make=make):
                    self.check(lambda: make(closed))
                    self.check(lambda: make(closed), singlet=False)
                    self.check(lambda: make(radical))

    def test_symmetry_and_frozen_orbitals(self):
        for xc, atoms in ((None, WATER), ("pbe", WATER), ("pbe0", RADICAL), ("pbe", RADICAL)):
            mf = ground_state(xc, atoms, symmetry=True)
            for make in (tdscf.TDA, tdscf.TDDFT):
                for settings in ({"wfnsym": "B1"}, {"frozen": [0, 12]}, {"wfnsym": 0, "frozen": 1}):
                    with self.subTest(xc=xc, make=make, **settings):
                        self.check(lambda: make(mf), 3, **settings)

    def test_fewer_rows_than_states(self):
        mf = ground_state(basis="sto-3g", symmetry=True)
        self.assertEqual(len(accelerate(mf.TDHF()).run(wfnsym="A2", nstates=5).e), 1)

    def test_fitting_solvents_and_heavy_elements(self):
        for name, mf in {
            "fitted": converged(scf.RHF(molecule()).density_fit()),
            "solvent": converged(scf.RHF(molecule()).PCM()),
            "scalar relativistic": converged(scf.RHF(molecule()).sfx2c1e()),
            "core potential": ground_state(None, "Au 0 0 0; H 0 0 1.52", basis="lanl2dz",
                                           ecp={"Au": "lanl2dz"}),
            "ghost": ground_state(None, WATER + "; ghost-O 0 0 3", cart=True),
        }.items():
            with self.subTest(name):
                self.check(mf.TDHF, 3, strengths=name != "core potential")

    def test_generalized_and_relativistic(self):
        mol = molecule(basis="sto-3g")
        for name, mf in {
            "real": scf.GHF(mol),
            "spin-orbit": scf.GHF(mol).x2c1e(),
            "hybrid": dft.GKS(mol, xc="pbe0"),
            "pure": dft.GKS(mol, xc="lda,vwn"),
            "Dirac": scf.DHF(mol),
        }.items():
            for make in (converged(mf).TDA, mf.TDDFT if hasattr(mf, "xc") else mf.TDHF):
                with self.subTest(name, make=make):
                    self.check(make, strengths=False)
        spinors = converged(x2c_dft.UKS(mol).set(xc="pbe0"))
        for make in (x2c_tdscf.TDA, x2c_tdscf.TDDFT):
            with self.subTest("spinors", make=make):
                self.check(lambda: make(spinors), strengths=False)

    def test_crystals(self):
        cell = cells.M(atom="H 0 0 0; H 0.1 0 0.8", a=np.diag([3.0, 3.0, 2.6]), basis="gth-dzv",
                       pseudo="gth-pade", mesh=[11] * 3, verbose=0)
        points = cell.make_kpts([1, 1, 3])
        for mf in (cell.RHF(), cell.RKS(xc="pbe"), cell.KRHF(kpts=points), cell.KUHF(kpts=points),
                   cell.KRKS(kpts=points, xc="pbe"), cell.KUKS(kpts=points, xc="pbe0")):
            for make in (converged(mf).TDA, mf.TDDFT if hasattr(mf, "xc") else mf.TDHF):
                with self.subTest(mf=type(mf), make=make):
                    self.check(make, 2, strengths=False)
        fitted = converged(cell.KRHF(kpts=points).density_fit())
        self.check(fitted.TDA, 2, strengths=False, kshift_lst=[0, 1])

    def test_gradients_and_scanners(self):
        for xc, atoms in ((None, WATER), ("pbe", WATER), ("pbe0", RADICAL)):
            mf = ground_state(xc, atoms)
            for make in (tdscf.TDA, tdscf.TDDFT):
                ours, theirs = (td.nuc_grad_method().kernel(state=2)
                                for td in self.check(lambda: make(mf), conv_tol=1e-6))
                assert_allclose(ours, theirs, atol=1e-5)
        moved = molecule(WATER.replace("0.117", "0.15"))
        ours, theirs = (td.as_scanner() for td in (accelerate(ground_state().TDA()),
                                                   ground_state().TDA()))
        self.assertIn("Istiefel", type(ours).__name__)
        assert_allclose(ours(moved), theirs(moved), atol=1e-6)

    def test_settings(self):
        mf = ground_state("pbe0")
        for make in (mf.TDA, mf.TDDFT):
            td, _ = self.check(make, conv_tol=1e-7)
            e, rows = td.e, len(td.gen_vind(mf)[1])
            assert_allclose(td.kernel(x0=[flat(state)[:rows] for state in td.xy])[0], e, atol=1e-9)
            assert_allclose(td.kernel(x0=td.get_init_guess(mf, 1))[0], e, atol=1e-9)
            assert_allclose(lib.chkfile.load(td.chkfile, "tddft/e"), td.e)
            self.assertRaisesRegex(istiefel.ArgumentError, "x0", td.kernel, x0=np.ones((1, 3)))
            for verbose, steps in ((0, False), (5, True)):
                td.run(max_cycle=1, verbose=verbose, stdout=io.StringIO())
                self.assertFalse(np.all(td.converged))
                self.assertEqual(len(td.xy), 4)
                self.assertEqual("istiefel step" in td.stdout.getvalue(), steps)

    def test_a_broken_symmetry_is_no_root(self):
        mf = converged(scf.UHF(gto.M(atom="O 0 0 0; H 0 0 0.97", basis="6-31g", spin=1, verbose=0)))
        td = accelerate(mf.TDHF()).run()
        values = np.sort(np.linalg.eigvals(dense(td)).real)
        assert_allclose(td.e, values[values > 1e-3][:3], atol=1e-6)

    def test_an_unstable_reference(self):
        mf = ground_state(None, "H 0 0 0; H 0 0 2")
        self.assertRaises(istiefel.UnstableError, accelerate(mf.TDHF()).run, singlet=False)
        with self.assertWarnsRegex(RuntimeWarning, "unstable"):
            self.assertTrue((accelerate(mf.TDA()).run(singlet=False, nstates=2).e > 0).all())

    def test_refusals(self):
        mf = ground_state()
        self.assertRaisesRegex(istiefel.ArgumentError, "cannot accelerate", accelerate, mf)
        td = accelerate(mf.TDA())
        self.assertRaisesRegex(istiefel.ArgumentError, "nstates", td.run, nstates=0)


if __name__ == "__main__":
    unittest.main(warnings="ignore")
