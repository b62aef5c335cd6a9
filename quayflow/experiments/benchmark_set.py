"""The named instances that ship with the package, and the best that is known of each."""

import gzip
import json
import tomllib
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from quayflow.errors import InputError, suggestion
from quayflow.formats.native.instance_file import instance_content
from quayflow.instances.builtin import builtin_layout
from quayflow.instances.fleet import Fleet
from quayflow.instances.instance import Instance, Job
from quayflow.instances.record import from_data
from quayflow.plans.run import meets
from quayflow.saving import PathLike, make_folder, save_text

DATA = Path(__file__).parent / "data"
BEST_KNOWN_FILE = DATA / "best-known.json"
WHOLE_SET = "benchmark-set"
HARD_SET = "hard-set"
# Each is an instance file in the folder of the set's name, beside its best plan.
_HARD = (
    *("crowded-40x12", "crowded-240x60", "crowded-400x60", "crowded-2000x100"),
    *("queues-40x4", "queues-80x6", "queues-200x12", "queues-1000x30"),
)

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


def benchmark_names(*, hard: bool = False) -> tuple[str, ...]:
    """The names in the benchmark set, smallest first; or those of its hard instances, where rules bind."""
    return _HARD if hard else tuple(_stored())


def benchmark(name: str) -> Instance:
    """The instance of that name, such as `xiamen-100x9`."""
    _require_known(name)
    if name in _HARD:
        return from_data(Instance, instance_content(json.loads(_unpacked(f"{name}.json"))))
    letters = _stored()[name]["jobs"]
    moves = zip(letters[::2], letters[1::2], strict=True)
    jobs = tuple(Job(f"C{number}", _STATIONS[a], _STATIONS[b]) for number, (a, b) in enumerate(moves, 1))
    return Instance(builtin_layout("xiamen"), Fleet(_stored()[name]["agvs"]), jobs, name=name)


def best_known(name: str) -> BestKnown:
    """What is on record for the benchmark instance of that name."""
    _require_known(name)
    return BestKnown(**json.loads(BEST_KNOWN_FILE.read_bytes())[name])


def write_set(folder: PathLike, *, hard: bool = False) -> None:
    """Save every benchmark instance as NAME.json; or every hard one, with its best plan as NAME.plan.json."""
    make_folder(folder)
    for name in benchmark_names(hard=hard):
        benchmark(name).write(Path(folder, f"{name}.json"))
        if hard:
            save_text(Path(folder, f"{name}.plan.json"), _unpacked(f"{name}.plan.json"))


def on_record(instance: Instance) -> BestKnown | None:
    """The record, if this is a benchmark instance in every field and not only in name."""
    is_benchmark = instance.name in _all_names() and instance == benchmark(instance.name)
    return best_known(instance.name) if is_benchmark else None


def names_meant_by(name: str) -> tuple[str, ...]:
    """The benchmark instances that a user's word stands for: a set of them, one, or none."""
    if name in (WHOLE_SET, HARD_SET):
        return benchmark_names(hard=name == HARD_SET)
    return (name,) if name in _all_names() else ()


def _require_known(name: str) -> None:
    if name not in _all_names():
        hint = suggestion(str(name), _all_names()) or f"; the set has {', '.join(_all_names())}"
        raise InputError(f"unknown benchmark instance {name!r}{hint}")


def _all_names() -> tuple[str, ...]:
    return (*_stored(), *_HARD)


def _unpacked(file: str) -> str:
    return gzip.decompress((DATA / HARD_SET / f"{file}.gz").read_bytes()).decode()


@cache
def _stored() -> dict[str, Any]:
    return tomllib.loads((DATA / "benchmark-set.toml").read_text(encoding="utf-8"))
