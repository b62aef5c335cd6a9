"""Writing the model as an LP or MPS file."""

import re
from pathlib import Path
from typing import Any

from pyomo.core import Objective

from quayflow.errors import InputError
from quayflow.plans.user_rules.adding import quiet_pyomo
from quayflow.saving import PathLike, replacing

# CBC reads names of up to 100 characters, and Pyomo adds five to a row's.
LONGEST_NAME = 80
_LONGEST_PART = 24


def model_format(path: PathLike) -> str:
    if (suffix := Path(path).suffix.lower()) not in (".lp", ".mps"):
        raise InputError(f"{path}: a model file's name should end in .lp or .mps")
    return suffix[1:]


def write_model(model: Any, path: PathLike) -> None:
    """Save a Pyomo model as LP or MPS, by the file's ending, under names that every solver can read."""
    file_format = model_format(path)
    options: dict[str, Any] = {"labeler": _Names()}
    # MPS means to minimise unless it says otherwise, and GLPK rejects the section that says so.
    if file_format == "mps" and all(
        each.is_minimizing() for each in model.component_data_objects(Objective, True)
    ):
        options["skip_objective_sense"] = True
    with replacing(path) as draft, quiet_pyomo():
        try:
            model.write(str(draft), format=file_format, io_options=options)
        except (ValueError, RuntimeError) as error:
            raise InputError(f"{path}: the model cannot be written: {' '.join(str(error).split())}") from None


class _Names:
    """Short ASCII names, such as `assignment.serves(C1,AGV2)`. One that is taken gets a number."""

    def __init__(self) -> None:
        self._given: dict[int, str] = {}
        self._count: dict[str, int] = {}

    def __call__(self, item: Any) -> str:
        if id(item) not in self._given:
            name = _full_name(item)[:LONGEST_NAME]
            count = self._count[name.lower()] = self._count.get(name.lower(), 0) + 1
            self._given[id(item)] = name if count == 1 else f"{name}#{count}"
        return self._given[id(item)]


def _full_name(item: Any) -> str:
    component, block = item.parent_component(), item.parent_block()
    name = _safe(component.local_name)
    if component.is_indexed():
        index = item.index()
        name += f"({','.join(map(_safe, index if isinstance(index, tuple) else (index,)))})"
    if block is None:
        return name
    if block.parent_block() is not None:
        return f"{_full_name(block)}.{name}"
    # A bare name could be a keyword of the format, or read as a number.
    return f"model.{name}" if component.ctype.__name__ != "Block" or not name[0].isalpha() else name


def _safe(part: object) -> str:
    def spell(match: re.Match[str]) -> str:
        return "_" if match[0].isascii() else f"u{ord(match[0]):04x}"

    return re.sub(r"[^A-Za-z0-9_]", spell, str(part)[:_LONGEST_PART])[:_LONGEST_PART]
