"""Stations with coordinates and no lanes. AGVs drive Manhattan distances between them.

Each position is one node, and two are joined when the rectangle that they span holds no third. A third one
inside would lie on a shortest Manhattan path between them, so by induction every distance is exact. Rows and
grids get at most a few lanes for each position, and n scattered positions get about 4 n ln n.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from quayflow.errors import InputError
from quayflow.formats.layouts.draft import Draft
from quayflow.formats.layouts.positions import positions_in
from quayflow.formats.layouts.station_tables import is_place_value, station_names, stations_in
from quayflow.formats.tables.table import Table
from quayflow.instances import limits


def add_places(draft: Draft, table: Table) -> None:
    """Stations that share a position share the node, which is named after the first of them."""
    with table.reading_rows(is_place_value):
        names = station_names(table, "station" if table.has("station") else "node")
        if table.has("x", "y"):
            positions = positions_in(draft, table, required=True)
        elif draft.nodes and table.has("node"):
            positions = table.values("node", lambda node: _position(draft, node), required=True)
        else:
            raise InputError(
                "stations need the columns x and y, or lanes: --layout LANES --stations STATIONS"
            )
        table.raise_problems()
        draft.measure()
        node_at: dict[tuple[float, float], str] = {}
        nodes = [node_at.setdefault(position, name) for position, name in zip(positions, names, strict=True)]
        draft.stations += stations_in(draft, table, names, nodes)
    limits.require_at_most(limits.NODES, len(node_at), "positions")
    points = list(node_at)
    pairs = _neighbours(np.array(points, np.float64).reshape(-1, 2))
    draft.nodes.clear()
    for (x_m, y_m), name in node_at.items():
        draft.add_node(name, x_m, y_m)
    for first, second in pairs:
        p, q = points[first], points[second]
        length_m = abs(p[0] - q[0]) + abs(p[1] - q[1])
        draft.add_lane(node_at[p], node_at[q], length_m)
        draft.add_lane(node_at[q], node_at[p], length_m)
    draft.reading.warn("it has no lanes, so AGVs drive Manhattan distances, with no lane limit")


def _position(draft: Draft, node: str) -> tuple[float, float]:
    position = draft.position(node)
    if position is None:
        raise InputError("has no coordinates")
    return position


def _neighbours(points: NDArray[np.float64]) -> list[tuple[int, int]]:
    """The pairs of points whose rectangle, edges included, holds no other."""
    if len(np.unique(points[:, 0])) < len(np.unique(points[:, 1])):
        points = points[:, ::-1]  # The scans are short when many points share a y.
    pairs: set[tuple[int, int]] = set()
    for y in points[:, 1], -points[:, 1]:
        for a, b in _rising_pairs(points[:, 0], y):
            pairs.add((min(a, b), max(a, b)))
            if 2 * len(pairs) > limits.LANES:
                raise InputError(
                    f"Manhattan distances between these {len(points):,} positions need more than the limit "
                    f"of {limits.LANES:,} lanes; leave out the stations that no job uses"
                )
    return sorted(pairs)


def _rising_pairs(x: NDArray[np.float64], y: NDArray[np.float64]) -> Iterator[tuple[int, int]]:
    """From each point, go right: a neighbour is no lower than it, and lower than all such points before."""
    order = np.lexsort((y, x))
    heights, points = y[order], order.tolist()
    next_as_high: dict[float, int] = {}
    for rank in reversed(range(len(points))):
        height = heights[rank]
        later = heights[rank + 1 : next_as_high.get(height, len(points)) + 1]
        next_as_high[height] = rank
        lowest = np.minimum.accumulate(np.concatenate(([np.inf], np.where(later >= height, later, np.inf))))
        for step in np.flatnonzero(lowest[1:] < lowest[:-1]).tolist():
            yield points[rank], points[rank + 1 + step]
