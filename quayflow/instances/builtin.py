"""The ring terminal of the paper for any number of cranes, and the same with room for solid AGVs."""

import math
import re
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise

from quayflow.errors import InputError, suggestion
from quayflow.instances import limits
from quayflow.instances.layout import Lane, Layout, Node, Station

CRANES = {"xiamen": 8, "small": 3, "bays": 8}
NODE_SPACING_M = 15
WIDTH_M = 100
CROSS_LANE_CAPACITY = 2
QUAY_HANDLING_S = 10
YARD_HANDLING_S = 5
SIDING_M = 12
BUFFER_CAPACITY = 4
PARKING_CAPACITY = 12
SWAP_BAYS = 2
SWAP_S = 300


def is_builtin(name: str) -> bool:
    return _cranes(name) is not None


def builtin_layout(name: str) -> Layout:
    """`xiamen`, `small`, or `ring-N` for the same ring with N cranes and N blocks.

    `bays` and `bays-N` are `xiamen` and `ring-N` with their stations off the ring.
    """
    cranes = _cranes(name)
    if cranes is None:
        known = "; the built-in ones are xiamen, small and ring-N, for N cranes, and bays and bays-N"
        hint = suggestion(name, CRANES) or known
        raise InputError(f"unknown layout {name!r}{hint}")
    return bays_layout(cranes) if name.lower().startswith("bays") else ring_layout(cranes)


def _cranes(name: str) -> int | None:
    ring = re.fullmatch(r"(?:ring|bays)-([1-9][0-9]{0,8})", name.lower())
    return int(ring[1]) if ring else CRANES.get(name.lower())


@lru_cache(maxsize=8)
def ring_layout(cranes: int) -> Layout:
    """A one-way ring, quay side first, with a two-way cross lane between each two cranes."""
    side = 2 * cranes + 1
    limits.require_at_most(limits.NODES, 2 * side, "nodes")

    def facing(node: int) -> str:
        return str(2 * side + 1 - node)

    quay_side = range(1, side + 1)
    nodes = [Node(str(i), NODE_SPACING_M * (i - 1), WIDTH_M) for i in quay_side]
    nodes += [Node(facing(i), NODE_SPACING_M * (i - 1), 0) for i in reversed(quay_side)]
    lanes = [
        Lane(a.id, b.id, NODE_SPACING_M if a.y_m == b.y_m else WIDTH_M)
        for a, b in zip(nodes, nodes[1:] + nodes[:1], strict=True)
    ]
    for i in range(3, side, 2):
        lanes += [
            Lane(a, b, WIDTH_M, CROSS_LANE_CAPACITY) for a, b in ((str(i), facing(i)), (facing(i), str(i)))
        ]
    numbers = range(1, cranes + 1)
    stations = [Station(f"QC{k}", str(2 * k), "quay", QUAY_HANDLING_S) for k in numbers]
    stations += [Station(f"Y{k}", facing(2 * k), "yard", YARD_HANDLING_S) for k in numbers]
    return Layout(tuple(nodes), tuple(lanes), tuple(stations))


@lru_cache(maxsize=8)
def bays_layout(cranes: int) -> Layout:
    """The ring with one-way sidings: a buffer and a bay for each station, parking, and two swap stations."""
    limits.require_at_most(limits.NODES, 9 * cranes + 4, "nodes")
    ring, side = ring_layout(cranes), 2 * cranes + 1
    nodes, lanes = dict(ring.node_by_id), list(ring.lanes)

    def add_siding(first: int, last: int, *places: Node) -> None:
        nodes.update((place.id, place) for place in places)
        for a, b in pairwise([nodes[str(first)], *places, nodes[str(last)]]):
            length_m = math.dist((a.x_m or 0, a.y_m or 0), (b.x_m or 0, b.y_m or 0))
            lanes.append(Lane(a.id, b.id, NODE_SPACING_M / 3 * math.ceil(3 * length_m / NODE_SPACING_M)))

    stations = []
    for station in ring.stations:
        at, (x_m, y_m) = int(station.node), (nodes[station.node].x_m or 0, nodes[station.node].y_m or 0)
        ahead = 1 if station.kind == "quay" else -1
        y_m += ahead * SIDING_M
        buffer = Node(f"{station.id}.buffer", x_m - 6 * ahead, y_m, capacity=BUFFER_CAPACITY)
        add_siding(at - 1, at + 1, buffer, Node(f"{station.id}.bay", x_m + 6 * ahead, y_m))
        stations.append(replace(station, node=f"{station.id}.bay"))
        if station.kind == "yard":
            add_siding(at - 1, at + 1, Node(f"P{station.id[1:]}", x_m, SIDING_M, capacity=PARKING_CAPACITY))
    east_m = NODE_SPACING_M * (side - 1) + SIDING_M
    for name, first, last, x_m in ("S1", 2 * side, 1, -SIDING_M), ("S2", side, side + 1, east_m):
        add_siding(first, last, Node(f"{name}.bay", x_m, WIDTH_M / 2, capacity=SWAP_BAYS + BUFFER_CAPACITY))
        stations.append(Station(name, f"{name}.bay", "charger", capacity=SWAP_BAYS, swap_s=SWAP_S))
    return Layout(tuple(nodes.values()), tuple(lanes), tuple(stations))
