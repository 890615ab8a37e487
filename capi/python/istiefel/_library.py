"""Finds and loads libistiefel."""

import ctypes
import functools
import os
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

_NAME = "libistiefel.so.1"


def _candidates() -> Iterator[str]:
    package = Path(__file__).resolve().parent
    if (package / _NAME).exists():  # the wheel's own, whose failure another must not hide
        yield str(package / _NAME)
        return
    yield _NAME  # wherever the loader looks
    for prefix in (Path(sys.prefix), Path(os.path.expanduser("~/.local")), Path("/usr/local")):
        yield str(prefix / "lib" / _NAME)
    for folder in package.parents:  # pip install --prefix puts us below the library
        if folder.name in ("lib", "lib64"):
            yield str(folder / _NAME)
    command = ["pkg-config", "--variable=libdir", "istiefel"]
    try:
        libdir = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        return
    yield os.path.join(libdir.strip(), _NAME)


@functools.cache
def library() -> ctypes.CDLL:
    """Loads the library at its first use, so that a process may import us and then fork."""
    named = os.environ.get("ISTIEFEL_LIBRARY")
    failures = []
    for path in [named] if named else _candidates():
        try:
            loaded = ctypes.CDLL(path)
        except OSError as error:
            failures.append(f"\n  {error}")
            continue
        loaded.istiefel_result_free.restype = None
        return loaded
    raise OSError(
        "cannot load libistiefel: build it on this system with `pip install` from a checkout, or "
        "with `make -C capi install PREFIX=...`, and if need be set ISTIEFEL_LIBRARY to its path"
        + "".join(failures)
    )
