"""Finds a Python for each Blender, and makes scratch environments under .build."""

from __future__ import annotations

import ctypes
import os
import shutil
import subprocess
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from . import CACHE, SetupError


@dataclass(frozen=True)
class Blender:
    version: str
    python: str
    numpy: str  # the one that this Blender bundles

    @property
    def requirements(self) -> list[str]:
        return [f"bpy=={self.version}.*", f"numpy=={self.numpy}"]

    @property
    def advice(self) -> str:
        return (
            f"Blender {self.version} needs Python {self.python}. Install it from python.org, or "
            f"with `pyenv install {self.python}` or `uv python install {self.python}`."
        )


BLENDERS = (Blender("4.5", "3.11", "1.26.4"), Blender("5.2", "3.13", "2.3.4"))

# What the bpy wheel loads on Linux, and the Debian package that holds it.
_LIBRARIES = {
    "libGL.so.1": "libgl1",
    "libICE.so.6": "libice6",
    "libSM.so.6": "libsm6",
    "libX11.so.6": "libx11-6",
    "libXext.so.6": "libxext6",
    "libXfixes.so.3": "libxfixes3",
    "libXi.so.6": "libxi6",
    "libxkbcommon.so.0": "libxkbcommon0",
    "libXrender.so.1": "libxrender1",
    "libXt.so.6": "libxt6",
    "libEGL.so.1": "libegl1",
    "libEGL_mesa.so.0": "libegl-mesa0 libgl1-mesa-dri",
}


def missing_packages() -> list[str]:
    if sys.platform != "linux":
        return []
    missing = [name for name in _LIBRARIES if not _loads(name)]
    if _loads("libEGL_nvidia.so.0"):  # it renders without Mesa
        missing = [name for name in missing if "mesa" not in name]
    return " ".join(_LIBRARIES[name] for name in missing).split()


def usable() -> list[Blender]:
    """The Blenders that this machine can run. It is an error if there is none."""
    faults = []
    if packages := missing_packages():
        faults.append(
            "Blender needs system libraries. On Debian or Ubuntu, run:\n"
            f"    sudo apt-get install {' '.join(packages)}"
        )
    found = [each for each in BLENDERS if find_python(each.python)]
    if not found:
        faults += ["No Python here matches a Blender.", *(each.advice for each in BLENDERS)]
    if faults:
        raise SetupError("\n".join(faults))
    return found


def find_python(version: str) -> str | None:
    """A command on the path may be a shim with nothing behind it, so each is asked."""
    ask = ["-c", "import sys; print('%d.%d' % sys.version_info[:2]); print(sys.executable)"]
    for command in _candidates(version):
        try:
            answer = subprocess.run([*command, *ask], capture_output=True, text=True, check=False)
        except OSError:
            continue
        lines = answer.stdout.splitlines()
        if lines[:1] == [version]:
            return lines[1]
    return None


def prepare(name: str, blender: Blender, requirements: Sequence[str]) -> Path:
    """The Python of an environment that holds these. It is reused until they change."""
    folder = CACHE / f"{name}-{blender.version}"
    python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    stamp, wanted = folder / "requirements.txt", "\n".join(requirements)
    if python.exists() and stamp.exists() and stamp.read_text(encoding="utf-8") == wanted:
        return python
    print(f"Setting up {folder}", flush=True)
    shutil.rmtree(folder, ignore_errors=True)
    base = find_python(blender.python)
    if base is None:
        raise SetupError(blender.advice)
    if subprocess.call([base, "-m", "venv", str(folder)]):
        raise SetupError(
            f"Python could not make {folder}. On Debian or Ubuntu, run:\n"
            f"    sudo apt-get install python{blender.python}-venv"
        )
    install = [str(python), "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    if subprocess.call([*install, "--no-compile", *requirements], env=clean_variables()):
        raise SetupError(
            "pip could not install the packages above. Check the network and the disk."
        )
    stamp.write_text(wanted, encoding="utf-8")
    return python


def clean_variables() -> dict[str, str]:
    """The caller's PYTHONPATH could hold packages made for another Python."""
    return {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}


def _candidates(version: str) -> Iterator[list[str]]:
    yield from ([sys.executable], [f"python{version}"], ["py", f"-{version}"], ["python3"])
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv")) / "versions"
    uv = Path.home() / ".local/share/uv/python"
    for folder, prefix in ((pyenv, ""), (uv, "cpython-")):
        for path in sorted(folder.glob(f"{prefix}{version}.*/bin/python3")):
            yield [str(path)]


def _loads(library: str) -> bool:
    try:
        ctypes.CDLL(library)
    except OSError:
        return False
    return True
