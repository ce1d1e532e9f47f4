"""Builds the wheel, which carries the built npm package and its dependencies in `freepoisson/js`.

It is a build backend (PEP 517 and 660) that needs nothing from an index, so that a checkout installs on a machine
that reaches none. Run as a script, it puts the wheel in `dist/`.
"""

from __future__ import annotations

import base64
import hashlib
import io
import json
import shutil
import subprocess
import sys
import sysconfig
import tarfile
import zipfile
from pathlib import Path
from typing import Iterator, Mapping

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

HERE = Path(__file__).resolve().parent
CARRIED = HERE / "freepoisson" / "js"
# A source distribution has the JavaScript built.
ROOT = CARRIED if CARRIED.is_dir() else HERE.parent
PROJECT = tomllib.loads((HERE / "pyproject.toml").read_text(encoding="utf-8"))["project"]
MANIFEST = json.loads((ROOT / "package.json").read_text(encoding="utf-8"))
STEM = f"{PROJECT['name']}-{MANIFEST['version']}"
NOT_RUN = (".d.ts", ".d.mts", ".d.cts", ".map", ".pyc")


def _files_in(path: Path) -> Iterator[Path]:
    """Leaves out the packages inside a package, which the lock file lists on their own."""
    if path.is_file() and not path.name.endswith(NOT_RUN):
        yield path
    elif path.is_dir():
        for entry in sorted(path.iterdir()):
            if entry.name != "node_modules" or ROOT == CARRIED:
                yield from _files_in(entry)


def _build_javascript() -> None:
    npm = shutil.which("npm")
    if not npm:
        sys.exit(
            "Building freepoisson from its source needs Node.js 20 or later, and there is no `npm` on the PATH. "
            "Install it with `conda install nodejs`, with your system's package manager or from https://nodejs.org"
        )
    subprocess.run([npm, "run", "--silent", "setup"], cwd=ROOT, check=True)


def _package_files() -> dict[str, bytes]:
    files = {path.relative_to(HERE).as_posix(): path.read_bytes() for path in _files_in(HERE / "freepoisson")}
    if ROOT != CARRIED:
        _build_javascript()
        locked = json.loads((ROOT / "package-lock.json").read_text(encoding="utf-8"))["packages"]
        # Those for other platforms are not installed, and have no files.
        dependencies = [name for name, entry in locked.items() if name and not entry.get("dev")]
        for name in ["package.json", "LICENSE", *MANIFEST["files"], *dependencies]:
            for path in _files_in(ROOT / name):
                files[f"freepoisson/js/{path.relative_to(ROOT).as_posix()}"] = path.read_bytes()
    return files


def _metadata() -> bytes:
    lines = [
        "Metadata-Version: 2.1",
        f"Name: {PROJECT['name']}",
        f"Version: {MANIFEST['version']}",
        f"Summary: {PROJECT['description']}",
        f"License: {PROJECT['license']}",
        f"Requires-Python: {PROJECT['requires-python']}",
        *(f"Requires-Dist: {requirement}" for requirement in PROJECT["dependencies"]),
    ]
    for extra, requirements in PROJECT["optional-dependencies"].items():
        lines += [f"Provides-Extra: {extra}", *(f'Requires-Dist: {one}; extra == "{extra}"' for one in requirements)]
    lines += ["Description-Content-Type: text/markdown", "", (HERE / PROJECT["readme"]).read_text(encoding="utf-8")]
    return "\n".join(lines).encode()


def _write_wheel(folder: str, files: Mapping[str, bytes]) -> str:
    # koffi, through which Node calls the native kernels, is built for one platform.
    is_pure = not any(name.endswith(".node") for name in files)
    tag = "py3-none-" + ("any" if is_pure else sysconfig.get_platform().replace("-", "_").replace(".", "_"))
    info = f"{STEM}.dist-info"
    about = f"Wheel-Version: 1.0\nGenerator: freepoisson\nRoot-Is-Purelib: {str(is_pure).lower()}\nTag: {tag}\n"
    scripts = "".join(f"{name} = {target}\n" for name, target in PROJECT["scripts"].items())
    contents = {
        **files,
        f"{info}/METADATA": _metadata(),
        f"{info}/WHEEL": about.encode(),
        f"{info}/entry_points.txt": f"[console_scripts]\n{scripts}".encode(),
        f"{info}/LICENSE": (ROOT / "LICENSE").read_bytes(),
    }
    record = "".join(
        f'"{name}",sha256={base64.urlsafe_b64encode(hashlib.sha256(data).digest()).decode().rstrip("=")},{len(data)}\n'
        for name, data in contents.items()
    )
    contents[f"{info}/RECORD"] = f"{record}{info}/RECORD,,\n".encode()
    wheel = f"{STEM}-{tag}.whl"
    with zipfile.ZipFile(Path(folder, wheel), "w") as archive:
        for name, data in contents.items():
            entry = zipfile.ZipInfo(name)
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, data, zipfile.ZIP_DEFLATED)
    return wheel


def build_wheel(wheel_directory: str, config_settings: object = None, metadata_directory: object = None) -> str:
    return _write_wheel(wheel_directory, _package_files())


def build_editable(wheel_directory: str, config_settings: object = None, metadata_directory: object = None) -> str:
    if ROOT != CARRIED:
        _build_javascript()
    return _write_wheel(wheel_directory, {"freepoisson.pth": f"{HERE}\n".encode()})


def build_sdist(sdist_directory: str, config_settings: object = None) -> str:
    own = {name: (HERE / name).read_bytes() for name in ("pyproject.toml", "build_backend.py", PROJECT["readme"])}
    with tarfile.open(Path(sdist_directory, f"{STEM}.tar.gz"), "w:gz") as archive:
        for name, data in {**own, "PKG-INFO": _metadata(), **_package_files()}.items():
            entry = tarfile.TarInfo(f"{STEM}/{name}")
            entry.size = len(data)
            archive.addfile(entry, io.BytesIO(data))
    return f"{STEM}.tar.gz"


if __name__ == "__main__":
    output = HERE / "dist"
    output.mkdir(exist_ok=True)
    built = build_wheel(str(output))
    for older in output.glob(f"{PROJECT['name']}-*.whl"):
        if older.name != built:
            older.unlink()
    print(output / built)
