"""What the page's script draws, as columns of numbers that compress well. `assets/data.js` reads them.

Things refer to each other by position, with −1 for none. Times are whole milliseconds, and in a rising
column each is the difference from the one before.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from quayflow.instances.instance import Instance
from quayflow.instances.layout import Layout
from quayflow.plans.plan import Plan, Vehicle
from quayflow.plans.replay import Replay
from quayflow.plans.violation import Violation
from quayflow.report.levels import battery_lines
from quayflow.report.positions import lane_ends, node_positions
from quayflow.report.spans import Span, crane_moves, drawable_s, spans_of
from quayflow.report.usage import usages

Numbers = dict[Any, int]

_GRID = 1_000_000
_MOST_ROWS_IN_LAYOUT_ORDER = 40


def page_data(replay: Replay, plan: Plan, violations: Sequence[Violation]) -> dict[str, Any]:
    instance, layout = replay.instance, replay.instance.layout
    plan = _with_whole_fleet(instance, plan)
    spans = spans_of(instance, plan)
    every_span = [span for own in spans.values() for span in own]
    nodes, stations, vehicles = (
        _numbered(layout.node_by_id),
        _numbered(layout.station_by_id),
        _numbered(spans),
    )
    jobs = _numbered([*instance.job_by_id, *(span.job for span in every_span if span.job)])
    paths = _numbered(span.nodes for span in every_span)
    ways, levels = _numbered(instance.fleet.profiles), battery_lines(replay, plan)
    starts = dict(enumerate(instance.fleet.starts or ()))
    lane_from, lane_to = lane_ends(layout).T.tolist()
    return {
        "nodes": {"id": list(nodes), **_on_grid(layout)},
        "lanes": {"from": lane_from, "to": lane_to, "driveS": _drive_times(instance)},
        "ways": [{"isLoaded": loaded, "mode": mode} for loaded, mode in instance.fleet.profiles],
        "battery": {"full": instance.fleet.battery_kwh, "reserve": instance.fleet.reserve_kwh or 0},
        "makespan": _ms(drawable_s(replay.makespan_s)),
        "stations": [{"id": s.id, "node": nodes[s.node], "kind": s.kind} for s in layout.stations],
        "jobs": {
            "id": list(jobs),
            "pickup": [stations[job.pickup] for job in instance.jobs],
            "dropoff": [stations[job.dropoff] for job in instance.jobs],
        },
        "paths": [[nodes[node] for node in path] for path in paths],
        "vehicles": [
            {"id": name, "home": nodes.get(starts.get(number), -1)}
            | _span_columns(own, jobs, paths, ways, stations)
            | (_battery_columns(levels[name]) if levels else {})
            for number, (name, own) in enumerate(spans.items())
        ],
        "cranes": _cranes(instance, spans),
        "isSolid": bool(instance.rules.solid),
        "resources": _resources(replay, nodes),
        "violations": [
            {
                "text": str(each),
                "time": None if each.time_s is None else _ms(drawable_s(each.time_s)),
                "vehicle": vehicles.get(each.vehicle, -1),
                "job": jobs.get(each.job, -1),
            }
            for each in sorted(violations, key=lambda each: (each.time_s is None, each.time_s or 0))
        ],
    }


def _with_whole_fleet(instance: Instance, plan: Plan) -> Plan:
    """A solid AGV that the plan leaves out still stands at its start."""
    missing = instance.vehicle_ids[len(plan.vehicles) :] if instance.rules.solid else ()
    if any(vehicle.id in missing for vehicle in plan.vehicles):
        return plan
    return Plan((*plan.vehicles, *map(Vehicle, missing))) if missing else plan


def _numbered(things: Iterable[Any]) -> Numbers:
    return {thing: number for number, thing in enumerate(dict.fromkeys(things))}


def _ms(times_s: ArrayLike) -> Any:
    return np.rint(np.multiply(times_s, 1000)).astype(np.int64).tolist()


def _rising_ms(times_s: ArrayLike) -> list[int]:
    return np.diff(_ms(times_s), prepend=0).tolist()


def _on_grid(layout: Layout) -> dict[str, list[int]]:
    """From the top left corner, with the longer side `_GRID` long."""
    points = node_positions(layout)
    x, y = (axis - axis.min(initial=np.inf) for axis in (points.real, -points.imag))
    extent = max(x.max(initial=0), y.max(initial=0)) or 1
    return {name: np.rint(axis / extent * _GRID).astype(int).tolist() for name, axis in (("x", x), ("y", y))}


def _drive_times(instance: Instance) -> list[Any]:
    """For each way to drive, each lane's seconds, or the number of an earlier way with the same speed."""
    times: list[Any] = []
    first_with: dict[float, int] = {}
    for number, profile in enumerate(instance.fleet.profiles.values()):
        if (first := first_with.setdefault(profile.speed_mps, number)) == number:
            times.append([round(drawable_s(profile.drive_s(lane)), 6) for lane in instance.layout.lanes])
        else:
            times.append(first)
    return times


def _battery_columns(line: NDArray[np.float64]) -> dict[str, Any]:
    return {"levelTimes": _rising_ms(line[:, 0]), "levels": [float(f"{each:.6g}") for each in line[:, 1]]}


def _span_columns(
    spans: list[Span], jobs: Numbers, paths: Numbers, ways: Numbers, stations: Numbers
) -> dict[str, Any]:
    start_s, end_s = [span.start_s for span in spans], [span.end_s for span in spans]
    return {
        "action": [span.action for span in spans],
        "start": _rising_ms(start_s),
        "duration": np.subtract(_ms(end_s), _ms(start_s)).tolist(),
        "way": [ways.get((span.is_loaded, span.mode), ways[span.is_loaded, None]) for span in spans],
        "station": [stations.get(span.station, -1) for span in spans],
        "late": _ms([span.late_s for span in spans]),
        "job": [jobs.get(span.job, -1) for span in spans],
        "path": [paths[span.nodes] for span in spans],
    }


def _cranes(instance: Instance, spans: dict[str, list[Span]]) -> list[dict[str, Any]]:
    cranes = []
    for crane, moves in crane_moves(instance, spans).items():
        from_s, to_s, *numbers = np.reshape(moves, (-1, 4)).T
        times = {"start": _rising_ms(from_s), "duration": np.subtract(_ms(to_s), _ms(from_s)).tolist()}
        vehicles, places = np.array(numbers, int).tolist()
        cranes.append({"id": crane, "vehicle": vehicles, "span": places, **times})
    return cranes


def _resources(replay: Replay, nodes: dict[str, int]) -> list[dict[str, Any]]:
    """Of many resources, only those in use or with closures are kept, with the fullest first."""
    lanes_of: dict[int, list[list[int]]] = defaultdict(list)
    for (a, b), claims in replay.resources.of_lanes(replay.instance.fleet.profiles[False, None]).items():
        for claim in claims:
            lanes_of[claim.resource].append([nodes[a], nodes[b]])
    rows = [row for row in enumerate(usages(replay)) if not row[1].is_plain_node]
    if len(rows) > _MOST_ROWS_IN_LAYOUT_ORDER:
        rows = sorted(
            (row for row in rows if row[1].is_telling), key=lambda row: row[1].pressure, reverse=True
        )
    described = []
    for index, usage in rows:
        kind, name, _, closed = usage.resource
        is_point = kind in ("junction", "station", "node")
        node = replay.instance.station(name).node if kind == "station" else name
        described.append(
            {
                "label": usage.label,
                "kind": kind,
                "capacity": usage.capacity,
                "closed": _ms(closed),
                "peak": usage.peak,
                "node": nodes[node] if is_point else -1,
                "lanes": [] if is_point else lanes_of[index],
                "times": _rising_ms(usage.times_s),
                "counts": usage.counts.tolist(),
                "over": np.flatnonzero(usage.is_over).tolist(),
            }
        )
    return described
