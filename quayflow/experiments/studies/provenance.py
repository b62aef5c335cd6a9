"""The hardware and the versions that a result came from."""

import hashlib
import platform
import re
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import quayflow
from quayflow.solving import available_cores

_LIBRARIES = ("numpy", "scipy", "numba", "pyomo", "highspy")
_SOLVING_CODE = (
    "solving.py",
    "plans/**/*.py",
    "bounds/**/*.py",
    "heuristics/**/*.py",
    "models/**/*.py",
    "experiments/simulation/*.py",
)


@cache
def machine() -> dict[str, Any]:
    versions = {"quayflow": quayflow.__version__, "python": platform.python_version()}
    return {
        "processor": _processor(),
        "cores": available_cores(),
        "system": f"{platform.system()} {platform.machine()}",
        "versions": versions | {name: version(name) for name in _LIBRARIES},
    }


@cache
def code_fingerprint() -> str:
    """Tells two states of the solvers' source apart where the version number does not."""
    package = Path(quayflow.__file__).parent
    sources = [path.read_bytes() for pattern in _SOLVING_CODE for path in sorted(package.glob(pattern))]
    return hashlib.sha256(b"".join(sources).replace(b"\r\n", b"\n")).hexdigest()[:12]


def _processor() -> str:
    with suppress(OSError):
        if model := re.search(r"^model name\s*:\s*(.+)$", Path("/proc/cpuinfo").read_text(), re.MULTILINE):
            return model[1]
    return platform.processor() or platform.machine()
