"""Builds the wheel, with libistiefel in it: a backend for pip and others (PEP 517 and 660).

It uses the standard library alone, so a build asks no package index for anything.
"""

import base64
import hashlib
import io
import os
import runpy
import shutil
import subprocess
import sys
import sysconfig
import tarfile
import tempfile
import zipfile
from collections.abc import Iterator, Mapping
from pathlib import Path

_HERE = Path(__file__).resolve().parent
_PACKAGE, _CAPI, _TOP = _HERE / "istiefel", _HERE.parent, _HERE.parent.parent
_VERSION: str = runpy.run_path(str(_PACKAGE / "_version.py"))["__version__"]
_RELEASE = f"istiefel-{_VERSION}"
_INFO = f"{_RELEASE}.dist-info"
_LIBRARY = "libistiefel.so.1"
_METADATA = f"""\
Metadata-Version: 2.1
Name: istiefel
Version: {_VERSION}
Summary: Linear response eigenproblems and optimization on the indefinite Stiefel manifold
License: MIT
Requires-Python: >=3.10
Requires-Dist: numpy>=1.21
""".encode()
_WITHOUT = "To use an installed libistiefel instead, give pip --config-settings library=installed"
_SOURCE_ENDINGS = (".go", ".s", ".c", ".h", ".map", ".py", "py.typed", "pyproject.toml", "go.mod",
                   "go.sum", "LICENSE", "README.md")

_Settings = Mapping[str, str] | None
_Files = dict[str, bytes]


def build_wheel(
    wheel_directory: str, config_settings: _Settings = None, metadata_directory: str | None = None
) -> str:
    """Writes the wheel, and returns its name."""
    sources = [*sorted(_PACKAGE.glob("*.py")), _PACKAGE / "py.typed"]
    files = {f"istiefel/{path.name}": path.read_bytes() for path in sources}
    if not _holds_library(config_settings):
        return _write_wheel(wheel_directory, "any", files)
    files[f"istiefel/{_LIBRARY}"] = _compile()
    platform = sysconfig.get_platform().replace("-", "_").replace(".", "_")
    return _write_wheel(wheel_directory, platform, files | _licences())


def build_editable(
    wheel_directory: str, config_settings: _Settings = None, metadata_directory: str | None = None
) -> str:
    """Puts the library beside the sources, and writes a wheel that points to them."""
    library = _PACKAGE / _LIBRARY
    compiled = _compile() if _holds_library(config_settings) else None
    library.unlink(missing_ok=True)  # a running process may have mapped it
    if compiled:
        library.write_bytes(compiled)
    return _write_wheel(wheel_directory, "any", {"istiefel.pth": os.fsencode(_HERE) + b"\n"})


def build_sdist(sdist_directory: str, config_settings: _Settings = None) -> str:
    """Writes an archive of all that build_wheel needs, and returns its name."""
    top, name = _TOP if _in_checkout() else _HERE, f"{_RELEASE}.tar.gz"
    with tarfile.open(Path(sdist_directory, name), "w:gz") as archive:
        for path in _sources(top):
            archive.add(path, f"{_RELEASE}/{path.relative_to(top)}")
        info = tarfile.TarInfo(f"{_RELEASE}/PKG-INFO")
        info.size = len(_METADATA)
        archive.addfile(info, io.BytesIO(_METADATA))
    return name


def _in_checkout() -> bool:
    return (_TOP / "go.mod").is_file() and (_CAPI / "istiefel.h").is_file()


def _holds_library(settings: _Settings) -> bool:
    """A copy of the Python folder alone has no Go to compile, and uses an installed library."""
    choice = (settings or {}).get("library", "bundled" if _in_checkout() else "installed")
    if choice not in ("bundled", "installed"):
        sys.exit(f"istiefel: the setting library must be bundled or installed, not {choice!r}")
    if choice == "bundled" and not _in_checkout():
        sys.exit("istiefel: the library can be built only within a whole checkout")
    return choice == "bundled"


def _sources(folder: Path) -> Iterator[Path]:
    for path in sorted(folder.iterdir()):
        if path.name.startswith(".") or path.is_symlink() or (path / "pyvenv.cfg").exists():
            continue
        if path.is_dir() and path.name not in ("build", "testdata"):
            yield from _sources(path)
        elif path.name.endswith(_SOURCE_ENDINGS) and not path.name.endswith("_test.go"):
            yield path


def _go(*arguments: str) -> str:
    done = subprocess.run(["go", *arguments], cwd=_CAPI, env=os.environ | {"CGO_ENABLED": "1"},
                          stdout=subprocess.PIPE, text=True)
    if done.returncode:
        sys.exit(f"istiefel: go {arguments[0]} failed, as shown above. {_WITHOUT}")
    return done.stdout.strip()


def _compile() -> bytes:
    """Builds the library with the flags of capi/Makefile, whose make is not needed here."""
    if sys.platform != "linux":
        sys.exit(f"istiefel: the library is built only for Linux, not for {sys.platform}")
    if not shutil.which("go"):
        sys.exit(f"istiefel: building the library needs Go, which is not on the PATH. {_WITHOUT}")
    if not shutil.which(compiler := _go("env", "CC").split()[0]):
        sys.exit(f"istiefel: building the library needs the C compiler {compiler}. {_WITHOUT}")
    exports = _CAPI / "packaging" / "exports.map"
    link = f"-w -extldflags '-Wl,-soname,{_LIBRARY} \"-Wl,--version-script={exports}\"'"
    with tempfile.TemporaryDirectory() as folder:
        made = Path(folder, "libistiefel.so")
        _go("build", "-buildvcs=false", "-buildmode=c-shared", "-ldflags", link, "-o", str(made))
        return made.read_bytes()


def _licences() -> _Files:
    """Returns the licences of all that is compiled in, which a copy of it must carry."""
    template = "{{with .Module}}{{.Path}} {{.Dir}}{{end}}"
    modules = _go("list", "-buildvcs=false", "-deps", "-f", template).splitlines()
    folders = dict(line.split(" ", 1) for line in modules if line) | {"go": _go("env", "GOROOT")}
    return {
        f"{_INFO}/licenses/{module}/{path.name}": path.read_bytes()
        for module, folder in sorted(folders.items()) if folder
        for path in Path(folder).glob("LICENSE*")
    }


def _write_wheel(folder: str, platform: str, files: _Files) -> str:
    tag, pure = f"py3-none-{platform}", str(platform == "any").lower()
    about = f"Wheel-Version: 1.0\nGenerator: istiefel_build\nRoot-Is-Purelib: {pure}\nTag: {tag}\n"
    files = files | {f"{_INFO}/METADATA": _METADATA, f"{_INFO}/WHEEL": about.encode()}
    record = [f"{path},sha256={_digest(data)},{len(data)}\n" for path, data in files.items()]
    files[f"{_INFO}/RECORD"] = "".join([*record, f"{_INFO}/RECORD,,\n"]).encode()
    name = f"{_RELEASE}-{tag}.whl"
    with zipfile.ZipFile(Path(folder, name), "w") as wheel:
        for path, data in files.items():
            entry = zipfile.ZipInfo(path)  # its date is fixed, so equal files give equal wheels
            entry.external_attr = 0o100644 << 16
            wheel.writestr(entry, data, zipfile.ZIP_DEFLATED)
    return name


def _digest(data: bytes) -> str:
    return base64.urlsafe_b64encode(hashlib.sha256(data).digest()).rstrip(b"=").decode()
