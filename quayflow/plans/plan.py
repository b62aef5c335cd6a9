"""A plan: what each AGV does and when, with the figures and the status that a solver gave it."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import Field, PlainValidator
from pydantic.json_schema import SkipJsonSchema

from quayflow.errors import InputError
from quayflow.instances.instance import Instance, Objective
from quayflow.instances.record import Id, Number, Whole, record, require_unique, to_data
from quayflow.rounding import kwh, percent, seconds
from quayflow.saving import PathLike, save
from quayflow.tabular import Listing, Tabular

FORMAT = "quayflow-plan"
VERSION = 1
_WRITTEN_IF_SET = ("lateness_s", "cost", "loading_s")

Action = Literal["pickup", "drive", "dropoff", "wait", "charge"]
Status = Literal["optimal", "feasible", "infeasible", "unknown"]


@record(other_keys="ignore")
class Step:
    """One action over `[start_s, end_s]`. A drive has a `path` of nodes; a handling has a `job`, and a
    charge a `station`.
    """

    action: Action
    start_s: Number
    end_s: Number
    job: Id | None = None
    path: tuple[Id, ...] | None = None
    mode: Id | None = None
    station: Id | None = None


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
class Plan(Tabular):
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
    lateness_s: Number | None = None
    cost: Number | None = None
    loading_s: Number | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        require_unique("vehicle id", (vehicle.id for vehicle in self.vehicles))

    @property
    def value(self) -> float | None:
        """What was minimised: energy, makespan or cost, plus the costs that users' constraints add."""
        base = {"energy": self.energy_kwh, "makespan": self.makespan_s, "cost": self.cost}[self.objective]
        return None if base is None else base + (self.extra_cost or 0.0)

    def places_in_fleet(self, instance: Instance) -> list[int]:
        """Which AGV of the fleet each vehicle is: by the plan's order, or by its ids if it has no starts."""
        number = {name: place for place, name in enumerate(instance.vehicle_ids)}
        if instance.fleet.starts is None and all(vehicle.id in number for vehicle in self.vehicles):
            return [number[vehicle.id] for vehicle in self.vehicles]
        return list(range(len(self.vehicles)))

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
        names = [name for name in names if name in data or name not in _WRITTEN_IF_SET]
        return {"format": FORMAT, "version": VERSION} | {
            name: data.get(name) for name in [*names, "vehicles"]
        }

    def write(self, path: PathLike, instance: Instance | None = None, before: "Plan | None" = None) -> None:
        """Save as a plan file, or as one row for each step if the name ends in .csv or .xlsx.

        With the instance, a workbook also has a summary, the moves, and each crane's and each AGV's list.
        With the plan `before`, it also lists what has changed.
        """
        save("plan", self, path, instance, before)

    def _listing(self) -> Listing:
        from quayflow.plans.listings.steps import step_table

        return step_table(self)

    def _repr_html_(self) -> str:
        rows = [(v.id, len(v.jobs), v.steps[-1].end_s if v.steps else None) for v in self.vehicles]
        return Listing(repr(self)[1:-1], ("vehicle", "jobs", "end_s"), rows)._repr_html_()

    def __repr__(self) -> str:
        shown: list[tuple[str, Any, Callable[[Any], str]]] = [
            ("", self.status, str),
            ("by ", self.solver, str),
            ("", self.energy_kwh, kwh),
            ("makespan ", self.makespan_s, seconds),
            ("gap ", self.gap, percent),
        ]
        figures = [label + as_text(figure) for label, figure, as_text in shown if figure is not None]
        used = [vehicle for vehicle in self.vehicles if vehicle.steps]
        figures.append(f"{sum(len(vehicle.jobs) for vehicle in used)} jobs on {len(used)} AGVs")
        return f"<Plan: {', '.join(figures)}>"
