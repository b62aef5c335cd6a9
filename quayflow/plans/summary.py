"""What a planner looks at: how hard each crane works, and how each AGV spends its time."""

from collections import defaultdict
from collections.abc import Container
from typing import Any, Literal, NamedTuple

from quayflow.errors import InputError
from quayflow.instances.handlings import Handling
from quayflow.instances.instance import Instance
from quayflow.plans.plan import Plan, Vehicle
from quayflow.plans.replay import Replay
from quayflow.tabular import Listing


class CraneSummary(NamedTuple):
    """`span_s` runs from the start of its first move to the end of its last one's cycle.

    The rate and the idle time are over that span. A crane with no span has no rate.
    """

    id: str
    moves: int
    moves_per_hour: float | None
    idle_s: float
    span_s: float


class VehicleSummary(NamedTuple):
    """The five shares are of the time until its last drop-off ends, at `end_s`. An unused AGV has zeros."""

    id: str
    jobs: int
    energy_kwh: float
    end_s: float
    loaded: float
    empty: float
    handling: float
    waiting: float

    @property
    def charging(self) -> float:
        rest = 1 - (self.loaded + self.empty + self.handling + self.waiting)
        return max(0.0, round(rest, 12)) if self.end_s else 0.0


class BatterySummary(NamedTuple):
    charges: int
    lowest_kwh: float


class Summary(NamedTuple):
    cranes: tuple[CraneSummary, ...]
    vehicles: tuple[VehicleSummary, ...]

    def to_frame(self, part: Literal["vehicles", "cranes"] = "vehicles") -> Any:
        """One of the two tables as a pandas DataFrame."""
        if part not in self._fields:
            raise InputError(f"a summary has the parts 'vehicles' and 'cranes', not {part!r}")
        return self._listings()[part].to_frame()

    def _listings(self) -> dict[str, Listing]:
        vehicles = [(*each, each.charging) for each in self.vehicles]
        return {
            "cranes": Listing("Cranes", CraneSummary._fields, self.cranes),
            "vehicles": Listing("AGVs", (*VehicleSummary._fields, "charging"), vehicles),
        }

    def __repr__(self) -> str:
        return "\n\n".join(map(repr, self._listings().values()))

    def _repr_html_(self) -> str:
        return "".join(each._repr_html_() for each in self._listings().values())


def summarise(instance: Instance, plan: Plan) -> Summary:
    """Each crane's and each AGV's figures."""
    replay = Replay(instance, plan)
    firsts = {each.steps[0] for each in plan.vehicles if each.steps and not instance.first_pickup_is_timed}
    busy_at: dict[str, list[tuple[float, float]]] = defaultdict(list)
    for (action, job), handlings in replay.handlings.items():
        handling = instance.handlings[job].of(action)
        for _, step in handlings:
            busy_at[handling.station.id].append(
                (step.start_s, step.start_s) if step in firsts else busy_period(handling, step.start_s)
            )
    return Summary(
        tuple(_crane(crane, busy_at[crane]) for crane in crane_ids(instance, busy_at)),
        tuple(_vehicle(vehicle, replay) for vehicle in plan.vehicles),
    )


def crane_ids(instance: Instance, used: Container[str]) -> list[str]:
    """The cranes are the quay stations or, on a layout with none, the stations that the plan uses."""
    stations = instance.layout.stations
    return [s.id for s in stations if s.kind == "quay"] or [s.id for s in stations if s.id in used]


def batteries_in(replay: Replay, plan: Plan) -> dict[str, BatterySummary]:
    """By AGV. It is empty if the fleet has no batteries."""
    return {
        vehicle.id: BatterySummary(
            sum(step.action == "charge" for step in vehicle.steps), min(level_kwh for _, level_kwh in levels)
        )
        for vehicle in plan.vehicles
        if (levels := replay.levels.get(vehicle.id))
    }


def busy_period(handling: Handling, start_s: float) -> tuple[float, float]:
    """A cycle counts only where it keeps others out. The crane's own work on the container always does."""
    hold_s = handling.hold_s if handling.station.capacity else handling.duration_s + handling.tail_s
    return start_s - handling.lead_s, start_s + hold_s


def _crane(name: str, busy: list[tuple[float, float]]) -> CraneSummary:
    first_s = free_s = min(busy, default=(0.0, 0.0))[0]
    idle_s = 0.0
    for from_s, to_s in sorted(busy):
        idle_s += max(0.0, from_s - free_s)
        free_s = max(free_s, to_s)
    span_s = free_s - first_s
    return CraneSummary(name, len(busy), 3600 * len(busy) / span_s if span_s else None, idle_s, span_s)


def _vehicle(vehicle: Vehicle, replay: Replay) -> VehicleSummary:
    seconds = replay.seconds[vehicle.id]
    end_s = sum(seconds.values())
    shares = {use: spent_s / end_s if end_s else 0.0 for use, spent_s in seconds.items()}
    del shares["charging"]  # Programs unpack this tuple, so it keeps its length.
    return VehicleSummary(vehicle.id, len(vehicle.jobs), replay.energy_of(vehicle.id), end_s, **shares)
