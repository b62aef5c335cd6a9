"""Who waits for whom at a resource: visitors come in the plan's order, each when there is room."""

import math
from dataclasses import dataclass
from itertools import pairwise

from quayflow.experiments.simulation.events import SAME_TIME_S, Events, Moment
from quayflow.instances.resources import UNLIMITED, Resource


@dataclass(eq=False)
class Visit:
    """An AGV holds a resource from the event `begin` until `end`, or for good."""

    vehicle: int
    begin: int
    end: Moment | None = None


def add_turns(events: Events, resource: Resource, visits: list[Visit]) -> None:
    if resource.capacity == UNLIMITED:
        return
    visits = keep_order(events, visits)
    if len(visits) <= resource.capacity:
        return
    staying = _renewed(events, visits) if resource.kind == "node" else set()
    inside: list[Visit] = []
    unused, pool, in_pool = resource.capacity, None, 0
    for visit in visits:
        # An AGV that comes back to a node before its place has been given away needs no new one.
        own = next((each for each in inside if each.vehicle == visit.vehicle), None)
        if own and resource.kind == "node":
            inside.remove(own)
        elif unused:
            unused -= 1
        else:
            leaving = [other for other in inside if other not in staying and _is_ending(events, other, visit)]
            inside = [other for other in inside if other not in leaving]
            freed = [other.end for other in leaving if other.end]
            if in_pool or len(freed) > 1:
                pool = events.add_pool(events.planned_s[visit.begin], freed, pool if in_pool else None)
                in_pool += len(freed) - 1
                events.wait_for(Moment(pool), visit.begin)
            elif freed:
                events.wait_for(freed[0], visit.begin)
            else:  # Only a hold of no length fits into a full resource, and it takes no place.
                continue
        inside.append(visit)


def keep_order(events: Events, visits: list[Visit]) -> list[Visit]:
    """The visits in the plan's order. None begins before the one ahead of it."""

    def turn(visit: Visit) -> tuple[float, bool, float, int]:
        # Of two that come at once, one that does not stay is ahead, and else the first along its lane.
        begin_s, end_s = events.planned_s[visit.begin], events.time_of(visit.end) if visit.end else math.inf
        tie_s = end_s if visit.end and visit.end.event in events.departures else 0.0
        if (entry := events.departures.get(visit.begin)) is not None:
            tie_s = events.planned_s[entry]
        return round(begin_s, 6), end_s > begin_s + SAME_TIME_S, round(tie_s, 6), visit.begin

    visits = sorted(visits, key=turn)
    for ahead, behind in pairwise(visits):
        events.wait_for(Moment(ahead.begin), behind.begin)
    return visits


def _renewed(events: Events, visits: list[Visit]) -> set[Visit]:
    """Those whose AGV is back before the node is clear of it, so that their place never comes free."""
    by_vehicle = sorted(visits, key=lambda visit: visit.vehicle)
    return {a for a, b in pairwise(by_vehicle) if a.vehicle == b.vehicle and not _is_over(events, a, b)}


def _is_over(events: Events, other: Visit, visit: Visit) -> bool:
    return other.end is not None and events.time_of(other.end) <= events.planned_s[visit.begin] + SAME_TIME_S


def _is_ending(events: Events, other: Visit, visit: Visit) -> bool:
    """Whether the end of `other` is past or settled when the visit begins, and so cannot hang on it."""
    if other.end is None:
        return False
    is_settled = events.planned_s[other.end.event] < events.planned_s[visit.begin] - SAME_TIME_S
    return is_settled or other.end.event == other.begin or _is_over(events, other, visit)
