"""The rules that a generated layout gets. What it already says is kept."""

import math
import random
from collections import Counter
from dataclasses import replace
from itertools import islice

from quayflow.generator.request import between, shuffled, spread
from quayflow.instances.instance import Instance
from quayflow.instances.layout import Lane, Layout, Period, Zone
from quayflow.instances.reach import unreachable

CYCLE_S = {"quay": 90.0, "yard": 30.0}
HEADWAY_S = 2.0
MOST_ZONES = 3
CLOSED_LANES = 3
# A closure takes this share of the work's time, up to a longest.
CLOSED_SHARE = 0.2
LONGEST_CLOSURE_S = 400
_MOST_LANES_TRIED = 40


def with_cycles(layout: Layout, given_s: dict[str, float]) -> Layout:
    stations = []
    for station in layout.stations:
        usual_s = CYCLE_S.get(station.kind) if station.cycle_s is None else station.cycle_s
        cycle_s = given_s.get(station.kind, usual_s)
        is_charger = station.kind == "charger"
        stations.append(
            station if is_charger else replace(station, capacity=station.capacity or 1, cycle_s=cycle_s)
        )
    return replace(layout, stations=tuple(stations))


def with_junctions(layout: Layout) -> Layout:
    """A headway wherever lanes merge, or at the stations if none do."""
    arrivals = Counter(lane.to_node for lane in layout.lanes)
    merges = {node for node, lanes in arrivals.items() if lanes > 1}
    junctions = merges or {station.node for station in layout.stations}
    nodes = tuple(
        replace(node, headway_s=HEADWAY_S) if node.id in junctions and node.headway_s is None else node
        for node in layout.nodes
    )
    return replace(layout, nodes=nodes)


def with_single_tracks(layout: Layout) -> Layout:
    """Some two-way roads, evenly spread, that take one AGV at a time; or some lanes, if all are one-way."""
    lanes = layout.lane_by_ends
    roads: list[tuple[tuple[str, str], ...]] = [
        ((a, b), (b, a)) for a, b in lanes if a < b and (b, a) in lanes
    ]
    roads = roads or [(ends,) for ends in lanes]
    chosen = spread(roads, min(MOST_ZONES, math.ceil(len(roads) / 3)))
    return replace(
        layout, zones=layout.zones or tuple(Zone(f"Z{k}", road) for k, road in enumerate(chosen, 1))
    )


def with_reserved_lanes(layout: Layout, rng: random.Random) -> Layout:
    """One lane for empty AGVs and one for loaded ones, each with a way round for the others."""
    for only in ("empty", "loaded"):
        for lane in islice(_likely_lanes(layout, rng), _MOST_LANES_TRIED):
            reserved = _with_lanes(layout, [replace(lane, only=only)])
            if not lane.only and not unreachable(reserved, [lane.ends], loaded=only == "empty"):
                layout = reserved
                break
    return layout


def with_closures(instance: Instance, work_s: float, rng: random.Random) -> Layout:
    """Some lanes, and one station that the jobs use, each close once. It is no crane, if there is another."""

    def period() -> tuple[Period]:
        from_s = math.floor(between(0.05, 1 - CLOSED_SHARE, rng) * work_s)
        return ((from_s, from_s + max(1, math.ceil(length_s))),)

    layout, length_s = instance.layout, min(CLOSED_SHARE * work_s, LONGEST_CLOSURE_S)
    lanes = _likely_lanes(layout, rng)[:CLOSED_LANES]
    layout = _with_lanes(layout, [replace(lane, closed=lane.closed or period()) for lane in lanes])
    used = dict.fromkeys(end for job in instance.jobs for end in (job.pickup, job.dropoff))
    chosen = sorted(shuffled(used, rng), key=lambda name: instance.station(name).kind == "quay")[:1]
    stations = (replace(s, closed=s.closed or period()) if s.id in chosen else s for s in layout.stations)
    return replace(layout, stations=tuple(stations))


def _likely_lanes(layout: Layout, rng: random.Random) -> list[Lane]:
    """In random order, but first those with a limit: they are the short cuts that AGVs compete for."""
    return sorted(shuffled(layout.lanes, rng), key=lambda lane: lane.capacity is None)


def _with_lanes(layout: Layout, changed: list[Lane]) -> Layout:
    lanes = layout.lane_by_ends | {lane.ends: lane for lane in changed}
    return replace(layout, lanes=tuple(lanes.values()))
