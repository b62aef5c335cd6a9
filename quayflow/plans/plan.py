"""A plan: what each AGV does and when, with the figures and the status that a solver gave it."""

from dataclasses import dataclass, field, fields
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import Field, PlainValidator
from pydantic.json_schema import SkipJsonSchema

from quayflow import tables
from quayflow.errors import InputError
from quayflow.instances import limits
from quayflow.instances.files.json_file import content_of, parse_object, save_document
from quayflow.instances.files.options import Reading
from quayflow.instances.files.source import load
from quayflow.instances.instance import Objective
from quayflow.instances.record import Id, Number, Whole, from_data, record, require_unique, to_data
from quayflow.saving import PathLike, require_writable

FORMAT = "quayflow-plan"
VERSION = 1

Action = Literal["pickup", "drive", "dropoff", "wait"]
Status = Literal["optimal", "feasible", "infeasible", "unknown"]


@record(other_keys="ignore")
class Step:
    """One action over `[start_s, end_s]`. A drive has a `path` of nodes; a handling has a `job`."""

    action: Action
    start_s: Number
    end_s: Number
    job: Id | None = None
    path: tuple[Id, ...] | None = None


@record(other_keys="ignore")
class Vehicle:
    """One AGV's steps. An unused AGV has none."""

    id: Id
    steps: tuple[Step, ...] = ()

    @property
    def jobs(self) -> tuple[str, ...]:
        """The ids of its jobs, in order."""
        return tuple(step.job for step in self.steps if step.action == "pickup" and step.job)


class Sample(NamedTuple):
    """The best value that a search had found after so many iterations, evaluations and seconds."""

    iteration: int
    evaluations: int
    time_s: float
    value: float


@dataclass(frozen=True)
class Trace:
    """How a solver came to its plan. This is not stored in the plan file."""

    history: tuple[Sample, ...] = ()
    before_stage2: "Plan | None" = None


@record(slots=False, other_keys="ignore")
class Plan:
    """Only `vehicles` is needed, so that plans from other programs can be read and checked."""

    vehicles: tuple[Vehicle, ...]
    instance: str | None = None
    solver: str | None = None
    seed: Whole | None = None
    status: Status | None = None
    objective: Objective = "energy"
    lower_bound: Number | None = None
    gap: Number | None = None
    energy_kwh: Number | None = None
    makespan_s: Number | None = None
    extra_cost: Number | None = None
    runtime_s: Number | None = None
    proof: str | None = None
    notes: tuple[str, ...] = ()
    trace: SkipJsonSchema[
        Annotated[
            Trace, PlainValidator(lambda t: t if isinstance(t, Trace) else Trace()), Field(exclude=True)
        ]
    ] = field(default=Trace(), compare=False)

    def __post_init__(self) -> None:
        require_unique("vehicle id", (vehicle.id for vehicle in self.vehicles))

    @property
    def value(self) -> float | None:
        """What was minimised: energy or makespan, plus the costs that users' constraints add."""
        base = self.energy_kwh if self.objective == "energy" else self.makespan_s
        return None if base is None else base + (self.extra_cost or 0.0)

    def vehicle_of(self, job: str) -> str:
        """The id of the AGV that picks the job up."""
        return self._handling("pickup", job)[0]

    def pickup_of(self, job: str) -> Step:
        return self._handling("pickup", job)[1]

    def dropoff_of(self, job: str) -> Step:
        return self._handling("dropoff", job)[1]

    def _handling(self, action: Action, job: str) -> tuple[str, Step]:
        if (action, job) not in self._handlings:
            raise InputError(f"the plan has no {action} of job {job!r}")
        return self._handlings[action, job]

    @cached_property
    def _handlings(self) -> dict[tuple[Action, str], tuple[str, Step]]:
        return {
            (s.action, s.job): (vehicle.id, s) for vehicle in self.vehicles for s in vehicle.steps if s.job
        }

    def to_dict(self) -> dict[str, Any]:
        """The plan file's content. Figures that a plan lacks are null."""
        data = to_data(self)
        names = [field.name for field in fields(self) if field.name not in ("vehicles", "trace")]
        return {"format": FORMAT, "version": VERSION} | {
            name: data.get(name) for name in [*names, "vehicles"]
        }

    def write(self, path: PathLike) -> None:
        """Save as a plan file, or as one row for each step if the name ends in .csv or .xlsx."""
        require_plan_path(path)
        if Path(path).suffix.lower() in tables.SUFFIXES:
            from quayflow.plans.step_table import HEADER, step_rows

            tables.write_table(path, HEADER, step_rows(self))
        else:
            save_document(path, self.to_dict())

    def __repr__(self) -> str:
        figures = [
            template.format(figure)
            for template, figure in [
                ("{}", self.status),
                ("by {}", self.solver),
                ("{:.6f} kWh", self.energy_kwh),
                ("makespan {:.1f} s", self.makespan_s),
                ("gap {:.3%}", self.gap),
            ]
            if figure is not None
        ]
        used = [vehicle for vehicle in self.vehicles if vehicle.steps]
        figures.append(f"{sum(len(vehicle.jobs) for vehicle in used)} jobs on {len(used)} AGVs")
        return f"<Plan: {', '.join(figures)}>"


def require_plan_path(path: PathLike) -> None:
    """Refuse a path that `Plan.write` would refuse, before the solve whose plan would be lost."""
    if (suffix := Path(path).suffix.lower()) in (".xls", ".ods", ".tsv"):
        raise InputError(f"{path}: a plan is written as .json, .csv or .xlsx, not as {suffix}")
    require_writable(path)


def read_plan(path: PathLike) -> Plan:
    """Read a plan file, ours or another program's."""
    reading = Reading()
    with reading.of(path):
        source = load(path, reading)
        if source.kind != "json" and Path(path).suffix.lower() in tables.SUFFIXES:
            raise InputError("a table of steps is for people; a plan is read from its .json file")
        document = parse_object(source)
        if not str(document.get("format", FORMAT)).startswith("quayflow"):
            document |= {"format": FORMAT, "version": VERSION}  # Another program's label says nothing to us.
        content = content_of(document, FORMAT, VERSION)
        reading.warn_of("ignored the keys", _drop_unusable(content) | _name_vehicles(content.get("vehicles")))
        plan = from_data(Plan, content)
    reading.finish()
    return plan


def _drop_unusable(content: dict[str, Any]) -> dict[str, None]:
    """Remove unknown keys, and labels in another program's terms. What the checker verifies always stays."""
    dropped = content.keys() - _keys(Plan)
    for key in content.keys() - dropped - {"vehicles", "energy_kwh", "makespan_s"}:
        try:
            from_data(Plan, {"vehicles": (), key: content[key]})
        except InputError:
            dropped.add(key)
    for key in dropped:
        del content[key]
    return dict.fromkeys(sorted(dropped))


def _name_vehicles(vehicles: object) -> dict[str, None]:
    """Give an id to each vehicle that lacks one, and return the unknown keys met on the way."""
    if not isinstance(vehicles, list):
        return {}
    limits.require_at_most(limits.AGVS, len(vehicles), "AGVs")
    unknown: set[str] = set()
    step_keys: set[str] = set()
    for number, vehicle in enumerate(vehicles, 1):
        if isinstance(vehicle, dict):
            if vehicle.get("id") is None:
                vehicle["id"] = f"AGV{number}"
            unknown |= {f"vehicles[].{key}" for key in vehicle.keys() - _keys(Vehicle)}
            if isinstance(vehicle.get("steps"), list):
                step_keys.update(*(step for step in vehicle["steps"] if isinstance(step, dict)))
    return dict.fromkeys(sorted(unknown | {f"steps[].{key}" for key in step_keys - _keys(Step)}))


def _keys(cls: Any) -> set[str]:
    return {field.name for field in fields(cls)}
