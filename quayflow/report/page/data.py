"""What the page's script draws, as columns of numbers that compress well. `assets/data.js` reads them.

Things refer to each other by position, with −1 for none. Times are whole milliseconds, and in a rising
column each is the difference from the one before.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from quayflow.instances.layout import Layout
from quayflow.plans.plan import Plan
from quayflow.plans.replay import Replay
from quayflow.plans.violation import Violation
from quayflow.report.positions import lane_ends, node_positions
from quayflow.report.spans import Span, drawable_s, spans_of
from quayflow.report.usage import usages

_GRID = 1_000_000
_MOST_ROWS_IN_LAYOUT_ORDER = 40


def page_data(replay: Replay, plan: Plan, violations: Sequence[Violation]) -> dict[str, Any]:
    instance, layout = replay.instance, replay.instance.layout
    spans = spans_of(instance, plan)
    every_span = [span for own in spans.values() for span in own]
    nodes, stations, vehicles = (
        _numbered(layout.node_by_id),
        _numbered(layout.station_by_id),
        _numbered(spans),
    )
    jobs = _numbered([*instance.job_by_id, *(span.job for span in every_span if span.job)])
    paths = _numbered(span.nodes for span in every_span)
    starts = dict(enumerate(instance.fleet.starts or ()))
    lane_from, lane_to = lane_ends(layout).T.tolist()
    return {
        "nodes": {"id": list(nodes), **_on_grid(layout)},
        "lanes": {
            "from": lane_from,
            "to": lane_to,
            "driveS": [round(drawable_s(instance.fleet.drive_s(lane)), 6) for lane in layout.lanes],
        },
        "stations": [{"id": s.id, "node": nodes[s.node], "kind": s.kind} for s in layout.stations],
        "jobs": {
            "id": list(jobs),
            "pickup": [stations[job.pickup] for job in instance.jobs],
            "dropoff": [stations[job.dropoff] for job in instance.jobs],
        },
        "paths": [[nodes[node] for node in path] for path in paths],
        "vehicles": [
            {"id": name, "home": nodes.get(starts.get(number), -1), **_span_columns(own, jobs, paths)}
            for number, (name, own) in enumerate(spans.items())
        ],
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


def _numbered(things: Iterable[Any]) -> dict[Any, int]:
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


def _span_columns(spans: list[Span], jobs: dict[Any, int], paths: dict[Any, int]) -> dict[str, Any]:
    start_s, end_s = [span.start_s for span in spans], [span.end_s for span in spans]
    return {
        "action": [span.action for span in spans],
        "start": _rising_ms(start_s),
        "duration": np.subtract(_ms(end_s), _ms(start_s)).tolist(),
        "isLoaded": [span.is_loaded for span in spans],
        "job": [jobs.get(span.job, -1) for span in spans],
        "path": [paths[span.nodes] for span in spans],
    }


def _resources(replay: Replay, nodes: dict[str, int]) -> list[dict[str, Any]]:
    """Of many resources, only those in use are kept, with the fullest first."""
    lanes_of: dict[int, list[list[int]]] = defaultdict(list)
    for (a, b), claims in replay.resources.of_lanes(replay.instance.fleet.profiles[False, None]).items():
        for claim in claims:
            lanes_of[claim.resource].append([nodes[a], nodes[b]])
    rows = list(enumerate(usages(replay)))
    if len(rows) > _MOST_ROWS_IN_LAYOUT_ORDER:
        rows = sorted((row for row in rows if row[1].peak), key=lambda row: row[1].pressure, reverse=True)
    described = []
    for index, usage in rows:
        kind, name, capacity, _ = usage.resource
        is_point = kind in ("junction", "station")
        node = replay.instance.station(name).node if kind == "station" else name
        described.append(
            {
                "label": usage.label,
                "capacity": capacity,
                "peak": usage.peak,
                "node": nodes[node] if is_point else -1,
                "lanes": [] if is_point else lanes_of[index],
                "times": _rising_ms(usage.times_s),
                "counts": usage.counts.tolist(),
            }
        )
    return described
