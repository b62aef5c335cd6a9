"""Loading a user's Python file. This runs its code."""

import runpy
import traceback
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from quayflow.errors import InputError
from quayflow.plans.constraint import Constraint, defines
from quayflow.saving import PathLike

_MODULE_NAME = "quayflow_extension"


def run_file(path: PathLike) -> dict[str, Any]:
    """The names that the file defines."""
    if not Path(path).is_file():
        raise InputError(f"{path}: there is no such file")
    try:
        return runpy.run_path(str(path), run_name=_MODULE_NAME)
    except Exception as error:
        raise InputError(failure_in(path, error) or f"{path}: {type(error).__name__}: {error}") from None


def failure_in(path: PathLike, error: Exception) -> str | None:
    """A message with the line of the user's file that the error came through, if it did."""
    lines = [
        frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)
    ]
    return f"{path}, line {lines[-1]}: {type(error).__name__}: {error}" if lines else None


def load_constraints(path: PathLike) -> list[Constraint]:
    """The file's list `constraints`, or else one object of each `Constraint` subclass that it defines.

    A fault in their code for plans is then an `InputError` that gives the file and the line.
    """
    constraints = _constraints_in(path, run_file(path))
    for constraint in constraints:
        for method in "violation", "cost":
            if defines(constraint, method):
                vars(constraint)[method] = partial(
                    _guarded, path, constraint.name, getattr(constraint, method)
                )
    return constraints


def _guarded(path: PathLike, name: str, method: Callable[..., Any], *arguments: Any) -> float:
    try:
        result = method(*arguments)
    except Exception as error:
        raise InputError(failure_in(path, error) or f"{path}: {type(error).__name__}: {error}") from None
    try:
        return float(result)
    except (TypeError, ValueError):
        raise InputError(f"{path}: {name} should give a number for a plan, not {result!r}") from None


def _constraints_in(path: PathLike, names: dict[str, Any]) -> list[Constraint]:
    if "constraints" in names:
        listed = names["constraints"]
        if not isinstance(listed, list | tuple) or not all(isinstance(each, Constraint) for each in listed):
            raise InputError(f"{path}: `constraints` should be a list of Constraint objects")
        return list(listed)
    classes = [
        each
        for each in names.values()
        if isinstance(each, type) and issubclass(each, Constraint) and each.__module__ == _MODULE_NAME
    ]
    if not classes:
        raise InputError(f"{path}: it defines no Constraint subclass and no list `constraints`")
    try:
        return [each() for each in classes]
    except Exception as error:
        hint = f"{path}: {error}; list the objects as `constraints = [...]`"
        raise InputError(failure_in(path, error) or hint) from None
