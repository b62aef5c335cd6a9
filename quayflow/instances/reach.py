"""Which nodes an AGV can drive between."""

from collections import defaultdict
from collections.abc import Container, Iterable
from functools import reduce
from operator import or_

from quayflow.instances.layout import Layout

# It bounds the memory of a sweep, at 1 kB for each part.
_TARGETS_PER_SWEEP = 8192


def unreachable(
    layout: Layout,
    pairs: Iterable[tuple[str, str]],
    loaded: bool = True,
    without: Container[tuple[str, str]] = (),
) -> set[tuple[str, str]]:
    """The pairs of nodes with no path for a loaded AGV, or an empty one, from the first to the second."""
    wanted = list(pairs)
    if not wanted:
        return set()
    onward: dict[str, list[str]] = defaultdict(list)
    backward: dict[str, list[str]] = defaultdict(list)
    lanes = [
        ends for ends, lane in layout.lane_by_ends.items() if lane.admits(loaded) and ends not in without
    ]
    for a, b in lanes:
        onward[a].append(b)
        backward[b].append(a)
    # Most layouts are strongly connected, and then two searches from one hub settle every pair.
    hub = wanted[0][0]
    after, before = _reached(onward, hub), _reached(backward, hub)
    unsettled = [(a, b) for a, b in wanted if a != b and not (a in before and b in after)]
    return _unreachable_between_parts(layout, lanes, unsettled) if unsettled else set()


def _unreachable_between_parts(
    layout: Layout, lanes: list[tuple[str, str]], pairs: list[tuple[str, str]]
) -> set[tuple[str, str]]:
    """Sweep the strongly connected parts from the last to the first, with a bit for each target."""
    import networkx as nx

    graph = nx.DiGraph()
    graph.add_nodes_from(layout.node_by_id)
    graph.add_edges_from(lanes)
    parts = nx.condensation(graph)
    part_of = parts.graph["mapping"]
    sweep = [(part, list(parts.successors(part))) for part in nx.topological_sort(parts)][::-1]
    pairs_into = defaultdict(list)
    for a, b in pairs:
        pairs_into[part_of[b]].append((a, b))
    targets, missing = list(pairs_into), set()
    for first in range(0, len(targets), _TARGETS_PER_SWEEP):
        bit = {part: 1 << n for n, part in enumerate(targets[first : first + _TARGETS_PER_SWEEP])}
        reaches: dict[int, int] = {}
        for part, following in sweep:
            reaches[part] = reduce(or_, map(reaches.__getitem__, following), bit.get(part, 0))
        missing |= {
            (a, b) for part in bit for a, b in pairs_into[part] if not reaches[part_of[a]] & bit[part]
        }
    return missing


def _reached(neighbours: dict[str, list[str]], origin: str) -> set[str]:
    seen, pending = {origin}, [origin]
    while pending:
        fresh = [node for node in neighbours.get(pending.pop(), ()) if node not in seen]
        seen.update(fresh)
        pending += fresh
    return seen
