"""One run as it travels to a worker, with all that it needs, and what the worker sends back."""

import gc
import hashlib
import json
import tempfile
import threading
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import asdict, dataclass, field
from functools import cache, cached_property, lru_cache
from pathlib import Path
from typing import Any

from quayflow import __version__
from quayflow.experiments.runs.heuristic import load_heuristic
from quayflow.experiments.runs.measuring import Result, Setting, described, measure, warm_up
from quayflow.experiments.simulation.simulating import Noise, simulate
from quayflow.experiments.studies.provenance import code_fingerprint, machine
from quayflow.formats.extension import load_constraints
from quayflow.heuristics.two_stage.pairing import tasks_of
from quayflow.instances.instance import Instance
from quayflow.instances.record import from_data, to_data
from quayflow.plans.checker import overflows
from quayflow.plans.plan import Plan, Sample
from quayflow.plans.replay import Replay

# CPU time is counted by process, so a worker with several threads still does one run at a time.
_one_at_a_time = threading.Lock()


@dataclass(frozen=True)
class Script:
    """A user's Python file with its content, since a worker may not share our disk."""

    path: str
    content: bytes

    @classmethod
    def of(cls, path: Path) -> "Script":
        return cls(str(path.resolve()), path.read_bytes())

    @contextmanager
    def on_disk(self) -> Iterator[Path]:
        path = Path(self.path)
        if path.is_file() and path.read_bytes() == self.content:
            yield path
            return
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, path.name).write_bytes(self.content)
            yield Path(folder, path.name)


@dataclass(frozen=True)
class Task:
    """With a `script`, `solver` names a function in it."""

    instance: bytes
    solver: str
    setting: Setting
    script: Script | None = None
    extensions: tuple[Script, ...] = ()
    keeps_plans: bool = False
    delays: Noise | None = None

    @cached_property
    def key(self) -> str:
        """A digest of all that the result depends on. A saved row is reused only under the same key."""
        scripts = [_digest(each.content) for each in (self.script, *self.extensions) if each]
        parts = [__version__, _instance_digest(self.instance), self.solver, asdict(self.setting), scripts]
        parts += [asdict(self.delays)] if self.delays else []
        return _digest(json.dumps([*parts, self.keeps_plans], sort_keys=True, default=str).encode())


@dataclass(frozen=True)
class Finished:
    """A run's result, with what its plan shows of the search, and where it ran."""

    key: str
    result: Result
    figures: dict[str, float] = field(default_factory=dict)
    history: list[tuple[int, float]] = field(default_factory=list)
    plans: dict[str, Any] = field(default_factory=dict)
    machine: dict[str, Any] = field(default_factory=dict)
    code: str | None = None


def packed(instance: Instance) -> bytes:
    return zlib.compress(json.dumps(to_data(instance)).encode())


def perform(task: Task) -> Finished:
    """Do the run. What goes wrong is part of its result."""
    try:
        with _one_at_a_time, ExitStack() as files:
            _settle(None if task.script else task.solver)
            instance = _unpacked(task.instance)
            paths = [files.enter_context(script.on_disk()) for script in task.extensions]
            constraints = [each for path in paths for each in load_constraints(path)]
            solver = task.script and load_heuristic(files.enter_context(task.script.on_disk()), task.solver)
            result, plan = measure(instance, solver or task.solver, task.setting, constraints)
            details = _details(task, instance, plan) if plan else {}
            return Finished(task.key, result, machine=machine(), code=code_fingerprint(), **details)
    except Exception as error:
        return failure(task, described(error))


def failure(task: Task, message: str) -> Finished:
    return Finished(task.key, Result("failed", task.setting.seed, message=message))


@cache
def _settle(solver: str | None) -> None:
    """A search for garbage among the libraries' objects outlasts a small run, and would hit at random."""
    warm_up(solver)
    gc.collect()
    gc.freeze()


def _details(task: Task, instance: Instance, plan: Plan) -> dict[str, Any]:
    history, stage1 = plan.trace.history, plan.trace.before_stage2
    figures: dict[str, Any] = {"evaluations": history[-1].evaluations} if history else {}
    if stage1:
        figures |= {
            "key_length": len(tasks_of(instance, task.setting.options.get("pairing", True))),
            "stage1_energy_kwh": stage1.energy_kwh,
            "stage1_overflows": _overflows(instance, stage1),
            "overflows": _overflows(instance, plan),
        }
    if task.delays:
        delayed = simulate(instance, plan, **asdict(task.delays))
        for name, unit in ("makespan", "s"), ("energy", "kwh"), ("lateness", "s"):
            _, mean, p95 = getattr(delayed, f"{name}_{unit}")
            figures |= {f"delayed_{name}_{unit}": mean, f"delayed_{name}_p95_{unit}": p95}
    plans = {"occupancy": plan, "stage1-occupancy": stage1} if task.keeps_plans else {}
    return {
        "figures": figures,
        "history": _changes(history),
        "plans": {kind: to_data(each) for kind, each in plans.items() if each},
    }


def _overflows(instance: Instance, plan: Plan) -> int:
    """How often an AGV enters a lane that is full."""
    replay = Replay(instance, plan)
    capacities = [resource.capacity for resource in replay.resources.all]
    return sum(1 for index, holds in replay.holds.items() for _ in overflows(holds, capacities[index]))


def _changes(history: tuple[Sample, ...]) -> list[tuple[int, float]]:
    """The best value is a step function, so its ends and its steps say it all."""
    return [
        (sample.iteration, sample.value)
        for index, sample in enumerate(history)
        if index in (0, len(history) - 1) or sample.value != history[index - 1].value
    ]


@lru_cache(maxsize=2)
def _unpacked(instance: bytes) -> Instance:
    return from_data(Instance, json.loads(zlib.decompress(instance)))


@lru_cache(maxsize=2)
def _instance_digest(instance: bytes) -> str:
    return _digest(zlib.decompress(instance))


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:20]
