"""How Numba compiles our hot loops, where it keeps them, and how long that took."""

import hashlib
import inspect
import logging
import os
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core import event

from quayflow.clock import pauses

F = TypeVar("F", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}

# Numba's type stubs lack its settings and some of its options.
_njit: Any = numba.njit
_config: Any = numba.config


def kernel(function: F) -> F:
    """A compiled function that Python calls. It is cached, and frees the GIL so that threads share cores."""
    return _cached(function, _njit(**_OPTIONS)(function))


def lean_kernel(function: F) -> F:
    """A `kernel` that allocates nothing, and so is spared the cost of counting references to arrays."""
    return _cached(function, _njit(**_OPTIONS, _nrt=False)(function))


def lean(function: F) -> F:
    """A part of a kernel. It allocates nothing, and Python must not call it."""
    return _njit(**_OPTIONS, _nrt=False, no_cpython_wrapper=True)(function)


def inlined(function: F) -> F:
    """A `lean` part so small that passing its arguments would cost more than running it."""
    return _njit(**_OPTIONS, _nrt=False, no_cpython_wrapper=True, forceinline=True)(function)


def _cached(function: Callable[..., Any], dispatcher: Any) -> Any:
    users_folder = _config.CACHE_DIR
    root = users_folder or os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    _config.CACHE_DIR = str(Path(root, "quayflow", _fingerprint(Path(inspect.getfile(function)).parent)))
    try:
        dispatcher.enable_caching()
    except RuntimeError:
        logging.getLogger("quayflow").debug("No folder can be written, so compiled code is not kept.")
    finally:
        _config.CACHE_DIR = users_folder
    return dispatcher


@cache
def _fingerprint(folder: Path) -> str:
    """Numba notices a change only in a kernel's own file, so we key the cache on its neighbours too."""
    sources = [path.read_bytes() for path in sorted(folder.glob("*.py"))]
    return hashlib.sha256(b"".join(s for s in sources if b"quayflow.compiled" in s)).hexdigest()[:16]


class _StopClocks(event.Listener):
    """Says once that we are compiling, and keeps that time out of every time limit."""

    announced = False

    def on_start(self, happening: Any) -> None:
        pauses.begin()
        if not self.announced and happening.data["dispatcher"].py_func.__module__.startswith("quayflow."):
            self.announced = True
            logging.getLogger("quayflow").warning("Compiling for this machine. Later runs skip this.")

    def on_end(self, happening: Any) -> None:
        pauses.end()


event.register("numba:compile", _StopClocks())
