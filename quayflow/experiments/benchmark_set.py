"""The named instances that ship with the package, and the best that is known of each."""

import json
import tomllib
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from quayflow.errors import InputError, suggestion
from quayflow.instances.builtin import builtin_layout
from quayflow.instances.fleet import Fleet
from quayflow.instances.instance import Instance, Job
from quayflow.plans.run import meets
from quayflow.saving import PathLike, make_folder

DATA = Path(__file__).parent / "data"
BEST_KNOWN_FILE = DATA / "best-known.json"
WHOLE_SET = "benchmark-set"

_STATIONS = {letter: f"QC{k}" for k, letter in enumerate("ABCDEFGH", 1)} | {
    letter: f"Y{k}" for k, letter in enumerate("abcdefgh", 1)
}


@dataclass(frozen=True)
class BestKnown:
    """The least energy found and the highest bound proved, each with the command that gives it."""

    energy_kwh: float
    command: str
    lower_bound: float
    proof: str
    bound_command: str

    @property
    def is_optimal(self) -> bool:
        return meets(self.energy_kwh, self.lower_bound)


def benchmark_names() -> tuple[str, ...]:
    """The names in the benchmark set, smallest first."""
    return tuple(_stored())


def benchmark(name: str) -> Instance:
    """The instance of that name, such as `xiamen-100x9`."""
    _require_known(name)
    letters = _stored()[name]["jobs"]
    moves = zip(letters[::2], letters[1::2], strict=True)
    jobs = tuple(Job(f"C{number}", _STATIONS[a], _STATIONS[b]) for number, (a, b) in enumerate(moves, 1))
    return Instance(builtin_layout("xiamen"), Fleet(_stored()[name]["agvs"]), jobs, name=name)


def best_known(name: str) -> BestKnown:
    """What is on record for the benchmark instance of that name."""
    _require_known(name)
    return BestKnown(**json.loads(BEST_KNOWN_FILE.read_bytes())[name])


def write_set(folder: PathLike) -> None:
    """Save every benchmark instance as NAME.json."""
    make_folder(folder)
    for name in benchmark_names():
        benchmark(name).write(Path(folder, f"{name}.json"))


def on_record(instance: Instance) -> BestKnown | None:
    """The record, if this is a benchmark instance in every field and not only in name."""
    is_benchmark = instance.name in _stored() and instance == benchmark(instance.name)
    return best_known(instance.name) if is_benchmark else None


def names_meant_by(name: str) -> tuple[str, ...]:
    """The benchmark instances that a user's word stands for: all of them, one, or none."""
    return tuple(each for each in _stored() if name in (each, WHOLE_SET))


def _require_known(name: str) -> None:
    if name not in _stored():
        hint = suggestion(str(name), _stored()) or f"; the set has {', '.join(_stored())}"
        raise InputError(f"unknown benchmark instance {name!r}{hint}")


@cache
def _stored() -> dict[str, Any]:
    return tomllib.loads((DATA / "benchmark-set.toml").read_text(encoding="utf-8"))
