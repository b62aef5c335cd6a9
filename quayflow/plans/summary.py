"""What a planner looks at: how hard each crane works, and how each AGV spends its time."""

from collections import defaultdict
from typing import NamedTuple

from quayflow.instances.instance import Instance
from quayflow.instances.layout import Station
from quayflow.plans.plan import Plan, Step, Vehicle
from quayflow.plans.replay import Replay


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


class Summary(NamedTuple):
    cranes: tuple[CraneSummary, ...]
    vehicles: tuple[VehicleSummary, ...]


def summarise(instance: Instance, plan: Plan) -> Summary:
    """The cranes are the quay stations or, on a layout with none, the stations that the plan uses."""
    replay = Replay(instance, plan)
    steps_at: dict[str, list[Step]] = defaultdict(list)
    for (action, job_id), handlings in replay.handlings.items():
        job = instance.job_by_id[job_id]
        steps_at[job.pickup if action == "pickup" else job.dropoff] += [step for _, step in handlings]
    firsts = [] if instance.first_pickup_is_timed else [each.steps[0] for each in plan.vehicles if each.steps]
    stations = instance.layout.stations
    cranes = [each for each in stations if each.kind == "quay"] or [s for s in stations if s.id in steps_at]
    return Summary(
        tuple(_crane(crane, steps_at[crane.id], set(firsts)) for crane in cranes),
        tuple(_vehicle(vehicle, replay) for vehicle in plan.vehicles),
    )


def _crane(station: Station, steps: list[Step], untimed: set[Step]) -> CraneSummary:
    hold_s = station.hold_s if station.capacity else station.handling_s
    first_s = free_s = min((step.start_s for step in steps), default=0.0)
    idle_s = 0.0
    for step in sorted(steps, key=lambda step: step.start_s):
        idle_s += max(0.0, step.start_s - free_s)
        free_s = max(free_s, step.start_s + (0.0 if step in untimed else hold_s))
    span_s = free_s - first_s
    return CraneSummary(
        station.id, len(steps), 3600 * len(steps) / span_s if span_s else None, idle_s, span_s
    )


def _vehicle(vehicle: Vehicle, replay: Replay) -> VehicleSummary:
    seconds = replay.seconds[vehicle.id]
    end_s = sum(seconds.values())
    shares = {use: spent_s / end_s if end_s else 0.0 for use, spent_s in seconds.items()}
    del shares["charging"]  # Programs unpack this tuple, so it keeps its length.
    return VehicleSummary(vehicle.id, len(vehicle.jobs), replay.energy_of(vehicle.id), end_s, **shares)
