"""What a kept past still holds when the model begins."""

from collections.abc import Iterator

from quayflow.plans.past import Past
from quayflow.plans.violation import TOLERANCE_S


def holds_of(past: Past) -> Iterator[tuple[int, float, float]]:
    """Each resource with a period. An AGV's last node is held until it is free; its arcs go on from there."""
    handlings, replay = past.instance.handlings.values(), past.replay
    from_s = past.until_s - max((pickup.lead_s for pickup, _ in handlings), default=0.0)
    standpoints = dict(zip(past.instance.vehicle_ids, past.standpoints, strict=True))
    for resource, holds in replay.holds.items():
        for hold in holds:
            own = standpoints[hold.vehicle]
            is_its_node = resource == replay.resources.of_node[own.node or ""]
            end_s = min(hold.end_s, own.free_s) if is_its_node else hold.end_s
            if end_s > from_s + TOLERANCE_S:
                yield resource, max(hold.start_s, from_s), end_s


def times_of(past: Past) -> Iterator[float]:
    """All of its times that a later step can depend on."""
    yield from (past.until_s, past.replay.makespan_s, *(own.free_s for own in past.standpoints))
    for _, from_s, to_s in holds_of(past):
        yield from (from_s, to_s)
