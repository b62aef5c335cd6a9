"""An instance: everything that a solver is asked."""

from dataclasses import field
from functools import cached_property
from operator import attrgetter
from typing import Annotated, Literal

from pydantic import BeforeValidator

from quayflow.errors import InputError
from quayflow.instances import limits
from quayflow.instances.builtin import builtin_layout
from quayflow.instances.fleet import Fleet
from quayflow.instances.handlings import Handlings, handlings_of
from quayflow.instances.layout import Layout, Station
from quayflow.instances.reach import unreachable
from quayflow.instances.record import (
    Id,
    NonNegative,
    Whole,
    record,
    refuse,
    require_known,
    require_unique,
)
from quayflow.instances.solid import require_room_to_start
from quayflow.instances.time_zero import TimeZero, clock_time
from quayflow.rounding import seconds
from quayflow.saving import PathLike, save

Balance = Literal["even", "none"]
Objective = Literal["energy", "makespan", "cost"]
UNITS = {"energy": "kWh", "makespan": "s", "cost": ""}
_OWN_FIELDS_OF_JOBS = (
    "pickup_handling_s",
    "dropoff_handling_s",
    "crane_s",
    "extra_kwh",
    "vehicles",
    "target_s",
)


@record()
class Job:
    """One container, from a pickup station to a drop-off station.

    `columns` is its row of the job list, by heading. It is carried along for people, and changes no plan.
    """

    id: Id
    pickup: Id
    dropoff: Id
    release_s: NonNegative | None = None
    due_s: NonNegative | None = None
    sequence: Whole | None = None
    pickup_handling_s: NonNegative | None = None
    dropoff_handling_s: NonNegative | None = None
    crane_s: NonNegative | None = None
    extra_kwh: NonNegative | None = None
    vehicles: tuple[Id, ...] | None = None
    target_s: NonNegative | None = None
    columns: dict[str, str] | None = field(default=None, compare=False, repr=False)

    def __post_init__(self) -> None:
        if self.vehicles == ():
            raise InputError(
                f"job {self.id!r}: vehicles names no AGV; leave it out if any AGV may take the job"
            )


@record()
class Prices:
    """What a kWh, a second of makespan and a second of lateness each cost."""

    energy_kwh: NonNegative = 0.0
    makespan_s: NonNegative = 0.0
    lateness_s: NonNegative = 0.0

    def total(self, energy_kwh: float, makespan_s: float, lateness_s: float) -> float:
        return self.energy_kwh * energy_kwh + self.makespan_s * makespan_s + self.lateness_s * lateness_s


@record()
class Rules:
    """How the work is shared, whether AGVs may wait and take up room, and what is minimised."""

    balance: Balance = "even"
    waiting: bool = False
    objective: Objective = "energy"
    finish_by_s: NonNegative | None = None
    prices: Prices | None = None
    solid: bool | None = None

    def __post_init__(self) -> None:
        if self.objective == "cost" and self.prices in (None, Prices()):
            raise InputError("the objective cost needs prices: for energy_kwh, makespan_s or lateness_s")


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
    time_zero: TimeZero | None = None

    def __post_init__(self) -> None:
        limits.require_at_most(limits.JOBS, len(self.jobs), "jobs")
        require_unique("job id", (job.id for job in self.jobs))
        stations = self.layout.station_by_id
        require_known(
            "station", stations, (("job", j.id, s) for j in self.jobs for s in (j.pickup, j.dropoff))
        )
        starts = zip(self.vehicle_ids, self.fleet.starts or (), strict=False)
        require_known("node", self.layout.node_by_id, (("the start of", *start) for start in starts))
        require_room_to_start(self)
        named = (("job", job.id, vehicle) for job in self.jobs for vehicle in job.vehicles or ())
        require_known("AGV", dict.fromkeys(self.vehicle_ids), named)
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
    def job_numbers(self) -> dict[str, int]:
        return {job.id: number for number, job in enumerate(self.jobs)}

    @cached_property
    def vehicle_ids(self) -> tuple[str, ...]:
        return tuple(f"AGV{number}" for number in range(1, self.fleet.size + 1))

    @cached_property
    def handlings(self) -> dict[str, Handlings]:
        """What the rules ask of each job's pickup and drop-off, by its id and in the jobs' order."""
        return handlings_of(self)

    @cached_property
    def chargers(self) -> tuple[Station, ...]:
        """Where AGVs can charge: nowhere, if they have no batteries."""
        return tuple(s for s in self.layout.stations if s.kind == "charger" and self.fleet.battery_kwh)

    @cached_property
    def held_stations(self) -> frozenset[str]:
        """The stations that a handling or a charge can hold for some time."""
        held = {station.id for station in self.layout.stations if station.hold_s}
        held.update(h.station.id for both in self.handlings.values() for h in both if h.lead_s or h.hold_s)
        return frozenset(held.union(charger.id for charger in self.chargers))

    @property
    def prices(self) -> Prices:
        """The objective, whichever it is, as a price for each figure."""
        if self.rules.objective == "cost" and self.rules.prices:
            return self.rules.prices
        return Prices(makespan_s=1) if self.rules.objective == "makespan" else Prices(energy_kwh=1)

    def clock(self, time_s: float, unlike: float | None = None) -> str:
        """A time as people read it: on the clock if there is a time zero, or else in seconds."""
        return clock_time(self.time_zero, time_s, unlike) if self.time_zero else seconds(time_s, unlike)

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
        layout, fleet = self.layout, self.fleet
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
            "fleet.loaded_speed_mps": fleet.loaded_speed_mps not in (None, fleet.speed_mps),
            "fleet.modes": bool(fleet.modes),
            "fleet.until_s": any(until_s is not None for until_s in fleet.until_s or ()),
            "fleet.battery_kwh": fleet.battery_kwh is not None,
            "lanes[].only": any(lane.only for lane in layout.lanes),
            "lanes[].closed": any(lane.closed for lane in layout.lanes),
            "stations[].closed": any(station.closed for station in layout.stations),
            **{
                f"jobs[].{name}": bool(set(map(attrgetter(name), self.jobs)) - {None})
                for name in _OWN_FIELDS_OF_JOBS
            },
            "rules.finish_by_s": self.rules.finish_by_s is not None,
            "rules.solid": bool(self.rules.solid),
        }
        return tuple(name for name, present in is_set.items() if present)

    def write(self, path: PathLike) -> None:
        """Save as an instance file, with the layout in full."""
        save("instance", self, path)

    def __getstate__(self) -> dict[str, object]:
        # Cached tables can be far larger than the instance, and are quick to rebuild.
        return {name: self.__dict__[name] for name in self.__dataclass_fields__}

    def __repr__(self) -> str:
        rules = "".join(f", {name}" for name in self.operating_rules)
        return (
            f"<Instance {self.name!r}: {len(self.jobs)} jobs, {self.fleet.size} AGVs, "
            f"{len(self.layout.stations)} stations, {len(self.layout.lanes)} lanes, "
            f"balance {self.rules.balance}{rules}>"
        )
