"""A plan's steps as they are drawn: each with its job, its load and its place. Any plan will do."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from quayflow.instances.instance import Instance
from quayflow.plans.plan import Action, Plan, Vehicle
from quayflow.plans.summary import busy_period, crane_ids
from quayflow.plans.violation import TOLERANCE_S

# A broken plan's times may be so large that their differences overflow. We draw them at this limit.
LATEST_S = 1e12


class Span(NamedTuple):
    """`job` is the one that the AGV carries or drives to. `nodes` has only those that the layout knows.

    A drive may have a `mode`, a charge has a `station`, and a drop-off may end `late_s` after its target.
    """

    action: Action
    start_s: float
    end_s: float
    is_loaded: bool
    job: str | None
    nodes: tuple[str, ...]
    mode: str | None
    station: str | None
    late_s: float

    @property
    def activity(self) -> str:
        if self.action == "drive":
            return "loaded" if self.is_loaded else "empty"
        return {"wait": "waiting", "charge": "charging"}.get(self.action, "handling")


class CraneMove(NamedTuple):
    """When a crane is busy with a move, and which span of which AGV its handling is."""

    from_s: float
    to_s: float
    vehicle: int
    span: int


def drawable_s(time_s: float) -> float:
    return max(-LATEST_S, min(time_s, LATEST_S))


def spans_of(instance: Instance, plan: Plan) -> dict[str, list[Span]]:
    """Each AGV's spans, in the order in which they start."""
    starts = dict(enumerate(instance.fleet.starts or ()))
    return {
        vehicle.id: sorted(_follow(instance, vehicle, starts.get(number)), key=lambda span: span.start_s)
        for number, vehicle in enumerate(plan.vehicles)
    }


def crane_moves(instance: Instance, spans: dict[str, list[Span]]) -> dict[str, list[CraneMove]]:
    """Each crane's moves, in order."""
    moves: dict[str, list[CraneMove]] = defaultdict(list)
    for vehicle, own in enumerate(spans.values()):
        for number, span in enumerate(own):
            if span.activity == "handling" and span.job in instance.handlings:
                handling = instance.handlings[span.job].of(span.action)
                is_timed = number or instance.first_pickup_is_timed
                busy = busy_period(handling, span.start_s) if is_timed else (span.start_s, span.end_s)
                moves[handling.station.id].append(CraneMove(*busy, vehicle, number))
    return {crane: sorted(moves[crane]) for crane in crane_ids(instance, moves)}


def _late_s(instance: Instance, job: str | None, end_s: float) -> float:
    late_s = end_s - instance.handlings[job].dropoff.target_s if job in instance.handlings else 0.0
    return late_s if late_s > TOLERANCE_S else 0.0


def _follow(instance: Instance, vehicle: Vehicle, start: str | None) -> Iterator[Span]:
    known, upcoming, carried = instance.layout.node_by_id, list(reversed(vehicle.jobs)), None
    here: tuple[str, ...] = (start,) if start else ()
    if not here and upcoming and (first := instance.job_by_id.get(upcoming[-1])):
        here = (instance.station(first.pickup).node,)
    for step in vehicle.steps:
        job, nodes = carried or (upcoming[-1] if upcoming else None), here
        if step.action == "drive":
            nodes = tuple(node for node in step.path or () if node in known) or here
        elif step.action == "charge":
            if charger := instance.layout.station_by_id.get(step.station or ""):
                nodes = (charger.node,)
        elif step.action != "wait":
            job = step.job
            if handled := instance.job_by_id.get(job or ""):
                station = handled.pickup if step.action == "pickup" else handled.dropoff
                nodes = (instance.station(station).node,)
        start_s = drawable_s(step.start_s)
        end_s = max(start_s, drawable_s(step.end_s))
        late_s = _late_s(instance, step.job, end_s) if step.action == "dropoff" else 0.0
        yield Span(step.action, start_s, end_s, bool(carried), job, nodes, step.mode, step.station, late_s)
        here = nodes[-1:]
        if step.action == "pickup" and step.job:
            carried = upcoming.pop()
        elif step.action in ("pickup", "dropoff"):
            carried = None
