"""An instance: everything that a solver is asked."""

from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import BeforeValidator

from quayflow.errors import InputError
from quayflow.instances import limits
from quayflow.instances.builtin import builtin_layout
from quayflow.instances.layout import Lane, Layout, Station
from quayflow.instances.reach import unreachable
from quayflow.instances.record import (
    Id,
    NonNegative,
    Positive,
    Whole,
    record,
    refuse,
    require_known,
    require_unique,
)
from quayflow.saving import PathLike

if TYPE_CHECKING:
    from quayflow.instances.network import Network

Balance = Literal["even", "none"]
Objective = Literal["energy", "makespan"]
UNITS = {"energy": "kWh", "makespan": "s"}


@record()
class Job:
    """One container, from a pickup station to a drop-off station."""

    id: Id
    pickup: Id
    dropoff: Id
    release_s: NonNegative | None = None
    due_s: NonNegative | None = None
    sequence: Whole | None = None


@record()
class Fleet:
    """Identical AGVs. `starts` gives each one a node; without it, each begins at its first pickup."""

    size: Whole
    speed_mps: Positive = 5.0
    loaded_kw: NonNegative = 2.0
    empty_kw: NonNegative = 0.7
    idle_kw: NonNegative = 0.0
    starts: tuple[Id, ...] | None = None

    def __post_init__(self) -> None:
        if self.size < 1:
            raise InputError(f"size is {self.size}, but a fleet needs at least one AGV")
        limits.require_at_most(limits.AGVS, self.size, "AGVs")
        if self.starts is not None and len(self.starts) != self.size:
            raise InputError(
                f"starts needs one node for each of {self.size} AGVs, but has {len(self.starts)}"
            )

    def drive_s(self, lane: Lane) -> float:
        return lane.length_m / min(self.speed_mps, lane.max_speed_mps or self.speed_mps)


@record()
class Rules:
    """How the work is shared, whether AGVs may wait, and what is minimised."""

    balance: Balance = "even"
    waiting: bool = False
    objective: Objective = "energy"


def _named_layout(layout: object) -> object:
    return builtin_layout(layout) if isinstance(layout, str) else layout


@record(slots=False)
class Instance:
    """A layout, a fleet, jobs and rules. It is frozen: `dataclasses.replace` gives a checked copy."""

    layout: Annotated[Layout, BeforeValidator(_named_layout, json_schema_input_type=Layout | str)]
    fleet: Fleet
    jobs: tuple[Job, ...]
    rules: Rules = Rules()
    name: str = "instance"

    def __post_init__(self) -> None:
        limits.require_at_most(limits.JOBS, len(self.jobs), "jobs")
        require_unique("job id", (job.id for job in self.jobs))
        stations = self.layout.station_by_id
        require_known(
            "station", stations, (("job", j.id, s) for j in self.jobs for s in (j.pickup, j.dropoff))
        )
        starts = zip(self.vehicle_ids, self.fleet.starts or (), strict=False)
        require_known("node", self.layout.node_by_id, (("the start of", *start) for start in starts))
        legs = [(stations[job.pickup].node, stations[job.dropoff].node) for job in self.jobs]
        cut_off = unreachable(self.layout, dict.fromkeys(legs))
        refuse(
            [
                f"job {job.id!r}: station {job.dropoff!r} is unreachable from {job.pickup!r}"
                for job, leg in zip(self.jobs, legs, strict=True)
                if leg in cut_off
            ]
        )

    @cached_property
    def job_by_id(self) -> dict[str, Job]:
        return {job.id: job for job in self.jobs}

    @cached_property
    def vehicle_ids(self) -> tuple[str, ...]:
        return tuple(f"AGV{number}" for number in range(1, self.fleet.size + 1))

    def station(self, station_id: str) -> Station:
        return self.layout.station_by_id[station_id]

    @property
    def most_jobs_per_vehicle(self) -> int:
        return -(-len(self.jobs) // self.fleet.size) if self.rules.balance == "even" else len(self.jobs)

    @property
    def first_pickup_is_timed(self) -> bool:
        return self.rules.waiting or self.fleet.starts is not None

    @cached_property
    def operating_rules(self) -> tuple[str, ...]:
        """The optional fields that are set, by their names in the file."""
        layout = self.layout
        is_set = {
            "fleet.starts": self.fleet.starts is not None,
            "rules.waiting": self.rules.waiting,
            "stations[].capacity": any(station.capacity for station in layout.stations),
            "jobs[].release_s": any(job.release_s for job in self.jobs),
            "jobs[].due_s": any(job.due_s is not None for job in self.jobs),
            "jobs[].sequence": any(job.sequence is not None for job in self.jobs),
            "nodes[].headway_s": any(node.headway_s for node in layout.nodes),
            "layout.zones": bool(layout.zones),
            "rules.objective": self.rules.objective != "energy",
        }
        return tuple(field for field, present in is_set.items() if present)

    @cached_property
    def _network(self) -> "Network":
        from quayflow.instances.network import Network

        return Network(self)

    def write(self, path: PathLike) -> None:
        """Save as an instance file, with the layout in full."""
        from quayflow.instances.files.instance_json import write_instance

        write_instance(self, path)

    def __getstate__(self) -> dict[str, object]:
        # Cached tables can be far larger than the instance, and are quick to rebuild.
        return {name: self.__dict__[name] for name in self.__dataclass_fields__}

    def __repr__(self) -> str:
        rules = "".join(f", {field}" for field in self.operating_rules)
        return (
            f"<Instance {self.name!r}: {len(self.jobs)} jobs, {self.fleet.size} AGVs, "
            f"{len(self.layout.stations)} stations, {len(self.layout.lanes)} lanes, "
            f"balance {self.rules.balance}{rules}>"
        )
