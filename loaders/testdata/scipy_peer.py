"""SciPy's side of the exchange tests: `read FILE...` or `write FOLDER`.

`write-complex FOLDER` writes complex files. Each leaves FILE.raw beside each file:
the size and the rows, as doubles. An imaginary part goes to FILE.imag.raw.
"""
import os
import sys

import numpy as np
import scipy.io
import scipy.sparse


def record(path: str, a: np.ndarray) -> None:
    if np.iscomplexobj(a):
        record(path + ".imag", a.imag)
    np.concatenate([a.shape, a.real.ravel()]).astype("<f8").tofile(path + ".raw")


def read(path: str) -> None:
    if path.endswith(".npy"):
        a = np.load(path)
    elif path.endswith(".npz"):
        a = scipy.sparse.load_npz(path)
    elif path.endswith(".mat"):
        a = scipy.io.loadmat(path)[os.path.basename(path)[: -len(".mat")]]
    else:
        a = scipy.io.mmread(path)
    if scipy.sparse.issparse(a):
        # toarray() adds each entry to zero, which loses the sign of -0.
        entries, a = a.tocoo(), np.zeros(a.shape, a.dtype)
        a[entries.row, entries.col] = entries.data
    record(path, a)


def write_arrays(a: np.ndarray) -> None:
    for number, dtype in enumerate("f2 f4 f8 >f4 >f8 i1 i2 >i4 i8 u1 >u2 u4 u8 ?".split()):
        for order in "CF":
            b = np.array(abs(a) if "u" in dtype else a).astype(dtype)
            b = np.asfortranarray(b) if order == "F" else b
            name = f"array{number}{order}.npy"
            with open(name, "wb") as out:
                np.lib.format.write_array(out, b, version=(1 + number % 3, 0))
            record(name, b)


def write(folder: str) -> None:
    os.chdir(folder)
    random = np.random.default_rng(1)
    a = 30 * random.uniform(-1, 1, (6, 4)) * (random.random((6, 4)) < 0.6)
    sparse = scipy.sparse.csc_matrix(a)
    write_arrays(a)
    before = set(os.listdir())
    for layout in "csr", "csc", "coo", "dia":
        scipy.sparse.save_npz(layout + ".npz", sparse.asformat(layout), compressed=layout < "d")
    blocks = sparse.tobsr((3, 2))
    scipy.sparse.save_npz("bsr.npz", blocks)
    blocks.data = np.asfortranarray(blocks.data)
    scipy.sparse.save_npz("bsr_fortran.npz", blocks)
    np.savez("named.npz", note="text", K=a)
    for kind, matrix in ("dense", a), ("sparse", sparse):
        scipy.io.mmwrite(kind + ".mtx", matrix, precision=17)
        scipy.io.savemat(kind + "4.mat", {"K": matrix}, format="4")
        scipy.io.savemat(kind + "6.mat", {"note": "text", "K": matrix})
        problem = {"Problem": {"b": a[0], "A": matrix, "aux": {"x": 1}}}
        scipy.io.savemat(kind + "7.mat", problem, do_compression=True)
    np.savetxt("table.txt.bz2", a, header="x y z w")
    np.savetxt("table.csv.gz", a, delimiter=",")
    for name in set(os.listdir()) - before:
        record(name, a)
    scipy.io.hb_write("square.rua", sparse[:4])
    record("square.rua", a[:4])


def write_complex(folder: str) -> None:
    os.chdir(folder)
    random = np.random.default_rng(2)
    re, im = random.uniform(-1, 1, (2, 6, 6)) * (random.random((2, 6, 6)) < 0.6)
    square = re + 1j * im
    a = square[:, :4]
    sparse = scipy.sparse.csc_matrix(a)
    for number, dtype in enumerate("<c8 >c8 <c16 >c16".split()):
        for order in "CF":
            b = np.array(a, dtype=dtype, order=order)
            np.save(f"array{number}{order}.npy", b)
            record(f"array{number}{order}.npy", b)
    before = set(os.listdir())
    for layout in "csr", "csc", "coo", "dia":
        scipy.sparse.save_npz(layout + ".npz", sparse.asformat(layout))
    scipy.sparse.save_npz("bsr.npz", sparse.tobsr((3, 2)))
    np.savez("named.npz", note="text", K=a)
    for kind, matrix in ("dense", a), ("sparse", sparse):
        scipy.io.savemat(kind + "4.mat", {"K": matrix}, format="4")
        scipy.io.savemat(kind + "6.mat", {"K": matrix, "note": "text"})
        scipy.io.savemat(kind + "7.mat", {"Problem": {"A": matrix, "b": a[0]}}, do_compression=True)
    for name in set(os.listdir()) - before:
        record(name, a)
    for symmetry, b in {
        "general": a,
        "symmetric": square + square.T,
        "hermitian": square + square.conj().T,
        "skew-symmetric": square - square.T,
    }.items():
        scipy.io.mmwrite(symmetry + ".mtx", scipy.sparse.coo_matrix(b), precision=17,
                         symmetry=symmetry)
        record(symmetry + ".mtx", b)
        # Some versions of SciPy wrongly write the diagonal of a skew-symmetric complex array.
        if symmetry != "skew-symmetric":
            scipy.io.mmwrite(symmetry + "_array.mtx", b, precision=17, symmetry=symmetry)
            record(symmetry + "_array.mtx", b)


if __name__ == "__main__":
    for argument in sys.argv[2:]:
        {"read": read, "write": write, "write-complex": write_complex}[sys.argv[1]](argument)
