"""The ring terminal of the paper, for any number of cranes."""

import re
from functools import lru_cache

from quayflow.errors import InputError, suggestion
from quayflow.instances import limits
from quayflow.instances.layout import Lane, Layout, Node, Station

CRANES = {"xiamen": 8, "small": 3}
NODE_SPACING_M = 15
WIDTH_M = 100
CROSS_LANE_CAPACITY = 2
QUAY_HANDLING_S = 10
YARD_HANDLING_S = 5


def is_builtin(name: str) -> bool:
    return _cranes(name) is not None


def builtin_layout(name: str) -> Layout:
    """`xiamen`, `small`, or `ring-N` for the same ring with N cranes and N blocks."""
    cranes = _cranes(name)
    if cranes is None:
        hint = suggestion(name, CRANES) or "; the built-in ones are xiamen, small and ring-N, for N cranes"
        raise InputError(f"unknown layout {name!r}{hint}")
    return ring_layout(cranes)


def _cranes(name: str) -> int | None:
    ring = re.fullmatch(r"ring-([1-9][0-9]{0,8})", name.lower())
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
