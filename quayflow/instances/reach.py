"""Which nodes an AGV can drive between."""

from collections import defaultdict
from collections.abc import Iterable

from quayflow.instances.layout import Layout


def unreachable(layout: Layout, pairs: Iterable[tuple[str, str]]) -> set[tuple[str, str]]:
    """The pairs of nodes with no path from the first to the second."""
    wanted = list(pairs)
    if not wanted:
        return set()
    onward: dict[str, list[str]] = defaultdict(list)
    backward: dict[str, list[str]] = defaultdict(list)
    for a, b in layout.lane_by_ends:
        onward[a].append(b)
        backward[b].append(a)
    # Most layouts are strongly connected, and then two searches from one hub settle every pair.
    missing = set()
    while wanted:
        hub = wanted[0][0]
        after, before = _reached(onward, hub), _reached(backward, hub)
        missing |= {(a, b) for a, b in wanted if a in after and b not in after}
        wanted = [(a, b) for a, b in wanted if (a, b) not in missing and not (a in before and b in after)]
    return missing


def _reached(neighbours: dict[str, list[str]], origin: str) -> set[str]:
    seen, pending = {origin}, [origin]
    while pending:
        fresh = [node for node in neighbours.get(pending.pop(), ()) if node not in seen]
        seen.update(fresh)
        pending += fresh
    return seen
