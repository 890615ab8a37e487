"""Checks six roots of the molecules in the folder given against its references.json."""

import json
import sys
from pathlib import Path

import istiefel
import numpy as np
from istiefel import Options
from numpy.testing import assert_allclose
from scipy.sparse.linalg import aslinearoperator

folder = Path(sys.argv[1])
references = json.loads((folder / "references.json").read_text())

for name in ("butadiene", "silicon"):
    data = {file.stem: np.load(file) for file in (folder / name).glob("*.npy")}
    A, B = aslinearoperator(data["A"]), aslinearoperator(data["B"])
    model = [data[key] for key in ("modelA", "modelB") if key in data]
    common = {"gaps": data["gaps"], "dipole": data.get("dipole"), "absolute_tolerance": 1e-7}
    for prefix, result in {
        "": istiefel.casida(A, B, 6, Options(model=model, **common)),
        "tda_": istiefel.tamm_dancoff(A, 6, Options(model=model[:1], **common)),
    }.items():
        want = references[name]
        assert_allclose(result.values, want[prefix + "eigenvalues"][:6], rtol=1e-9)
        assert result.vectors.dtype == data["A"].dtype
        assert bool(result.model_products) == bool(model)
        if "dipole" in data:
            strengths = want[prefix + "oscillator_strengths"][:6]
            assert_allclose(result.oscillator_strengths, strengths, atol=1e-5)
