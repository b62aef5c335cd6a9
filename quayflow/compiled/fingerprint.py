"""A name for a kernel's machine code, which changes when anything that went into it does.

Numba notices a change only in a kernel's own file. But it also builds in the parts that the kernel calls, and
the constants and records that those name. So we follow the names, into whichever file they lead.
"""

import hashlib
import sys
from collections.abc import Iterator
from enum import Enum
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

# Their versions stand for all that is in them.
_LIBRARIES = {"numba", "numpy", *sys.stdlib_module_names}


def fingerprint(*ingredients: Any) -> str:
    """The same in every process and checkout for the same code, constants and records."""
    return hashlib.sha256("\0".join(_words(ingredients, (), set())).encode()).hexdigest()[:24]


@cache
def file_digest(path: str) -> str:
    try:
        return hashlib.sha256(Path(path).read_bytes()).hexdigest()
    except OSError:
        return ""


def _words(thing: Any, names: tuple[str, ...], seen: set[Any]) -> Iterator[str]:
    """`names` are those in the code that uses the thing, and so all that it may take from a module."""
    yield type(thing).__qualname__
    if isinstance(thing, Enum):
        yield from _words((type(thing), thing.name), names, seen)
    elif isinstance(thing, int | float | complex | str | bytes | np.generic | np.dtype):
        yield repr(thing)
    elif isinstance(thing, np.ndarray):
        yield f"{thing.dtype} {thing.shape} {thing.strides} {hashlib.sha256(thing.tobytes()).hexdigest()}"
    elif isinstance(thing, tuple):
        yield f"{len(thing)} {getattr(thing, '_fields', '')}"
        for each in thing:
            yield from _words(each, names, seen)
    elif isinstance(thing, frozenset):
        yield from sorted(map(repr, thing))
    elif isinstance(thing, CodeType):
        yield f"{thing.co_code.hex()} {thing.co_names} {thing.co_varnames}"
        yield from _words(thing.co_consts, names, seen)
    elif isinstance(thing, ModuleType):
        yield thing.__name__
        if _is_ours(thing.__name__) and _first_sight((thing, names), seen):
            yield from _named(vars(thing), names, seen)
    elif callable(thing):
        yield from _callable(thing, seen)


def _callable(thing: Any, seen: set[Any]) -> Iterator[str]:
    module = getattr(thing, "__module__", None) or "builtins"
    yield f"{module}.{getattr(thing, '__qualname__', None) or getattr(thing, 'name', '')}"
    if not _is_ours(module) or not _first_sight(id(thing), seen):
        return
    if isinstance(thing, type):
        members = [(each.name, each.value) for each in thing] if issubclass(thing, Enum) else []
        defaults = getattr(thing, "_field_defaults", {}).items()
        yield from _words((getattr(thing, "_fields", ()), *members, *defaults), (), seen)
    elif isinstance(function := getattr(thing, "__wrapped__", thing), FunctionType):
        code = function.__code__
        names = tuple(_names_in(code))
        if hasattr(thing, "targetoptions"):
            yield repr(sorted(thing.targetoptions.items()))
            cells = [cell.cell_contents for cell in function.__closure__ or ()]
            yield from _words((code, function.__defaults__, *cells), names, seen)
        else:  # An intrinsic or an overload, whose machine code some other function of its file may write.
            yield file_digest(code.co_filename)
        yield from _named(function.__globals__, names, seen)


def _named(space: dict[str, Any], names: tuple[str, ...], seen: set[Any]) -> Iterator[str]:
    for name in names:
        if name in space:
            yield name
            yield from _words(space[name], names, seen)


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


def _is_ours(module: str) -> bool:
    return module.partition(".")[0] not in _LIBRARIES


def _first_sight(key: Any, seen: set[Any]) -> bool:
    new = key not in seen
    seen.add(key)
    return new
