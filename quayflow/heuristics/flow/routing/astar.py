"""A* over simple paths: the few quickest between two sites, or the quickest that has room at a given time."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from quayflow.compiled import lean
from quayflow.heuristics.flow.routing.paths import NO_DRIVE, Paths, has_room, keep, lane_delay
from quayflow.heuristics.flow.routing.reservations import Reservations, first_free_s
from quayflow.heuristics.flow.state.records import NONE, SLACK_S, Ints, Records, record_type, records
from quayflow.instances.network import Floats, Network

_LABEL = record_type(floats="elapsed_s priority", ints="node lane parent length")
_VISIT = record_type(floats="elapsed_s", ints="search count")

# How many partial paths may go on from one node. More would seldom find more, and slow every failure down.
MOST_VISITS = 8
# Of two equally promising labels the one further along goes first, or a grid's ties would all be opened.
_FURTHER_FIRST = 1 - 1e-9


class Pathfinder(NamedTuple):
    """The last sites have rows in `is_barred`, of the nodes that a drive from them may not enter."""

    first_lane: Ints
    site_node: Ints
    is_barred: NDArray[np.bool_]
    to_site_s: Floats
    labels: Records
    heap: Ints
    visits: Records


class Leg(NamedTuple):
    """A drive from `ready_s` on, to a handling that holds `station` and may start at `earliest_s`."""

    drives: int
    from_site: int
    to_site: int
    ready_s: float
    earliest_s: float
    station: int
    lead_s: float
    hold_s: float


def new_pathfinder(
    network: Network, site_node: Ints, is_barred: NDArray[np.bool_], to_site_s: Floats
) -> Pathfinder:
    room = len(network.lanes) + 4096
    return Pathfinder(
        network.first_lane,
        site_node,
        is_barred,
        to_site_s,
        records(_LABEL, room),
        np.zeros(room, np.int64),
        records(_VISIT, len(network.node_ids)),
    )


@lean
def find_paths(
    finder: Pathfinder, paths: Paths, table: Reservations, leg: Leg, rank: int, longest_s: float
) -> int:
    """Rank the `rank` quickest paths, or with rank 0 seek one that fits the timetable with no waiting.

    Returns the last path found, or `NO_DRIVE`.
    """
    labels, remaining_s = finder.labels, finder.to_site_s[leg.drives, leg.to_site]
    offset = leg.drives * finder.first_lane[-1]
    row = max(0, leg.from_site + len(finder.is_barred) - len(finder.site_node))
    search = paths.use[0].work = paths.use[0].work + 1
    root = labels[0]
    root.node, root.parent, root.elapsed_s, root.length = finder.site_node[leg.from_site], NONE, 0.0, 0
    finder.heap[0] = 0
    labelled, waiting, found, path, is_exhaustive = 1, 1, 0, NO_DRIVE, True
    while waiting and found < max(rank, 1):
        index = _pop(finder, waiting)
        waiting -= 1
        label = labels[index]
        visit = finder.visits[label.node]
        if visit.search != search:
            visit.search, visit.count = search, 0
        elif visit.count == MOST_VISITS or (rank == 0 and abs(visit.elapsed_s - label.elapsed_s) < SLACK_S):
            is_exhaustive = False
            continue
        visit.count += 1
        visit.elapsed_s = label.elapsed_s
        now_s = leg.ready_s + label.elapsed_s
        if label.node == finder.site_node[leg.to_site]:
            if (rank or can_handle(table, leg, now_s)) and has_room(paths, label.length):
                path = _keep_label(finder, paths, leg, index)
                found += 1
            continue
        for number in range(
            offset + finder.first_lane[label.node], offset + finder.first_lane[label.node + 1]
        ):
            lane = paths.lanes[number]
            elapsed_s = label.elapsed_s + lane.duration_s
            paths.use[0].work += 2
            if finder.is_barred[row, lane.head] or not elapsed_s + remaining_s[lane.head] < longest_s:
                continue
            if finder.visits[lane.head].search == search and _passes(finder, paths, index, lane.head):
                continue
            if rank == 0 and lane_delay(paths, table, lane, now_s) > 0:
                continue
            if labelled == len(labels):
                is_exhaustive = False
                break
            child = labels[labelled]
            child.node, child.lane, child.parent, child.length = lane.head, number, index, label.length + 1
            child.elapsed_s, child.priority = elapsed_s, elapsed_s * _FURTHER_FIRST + remaining_s[lane.head]
            _push(finder, waiting, labelled)
            labelled += 1
            waiting += 1
    if rank > 1 and found:
        quickest = paths.known[paths.quickest[leg.drives, leg.from_site, leg.to_site]]
        quickest.ranked, quickest.has_alternatives = found, True
        quickest.is_exhaustive = is_exhaustive and waiting == 0
    return path


@lean
def can_handle(table: Reservations, leg: Leg, arrival_s: float) -> bool:
    return (
        arrival_s > leg.earliest_s - SLACK_S
        and first_free_s(table, leg.station, arrival_s, leg.lead_s, leg.hold_s) == arrival_s
    )


@lean
def _passes(finder: Pathfinder, paths: Paths, index: int, node: int) -> bool:
    paths.use[0].work += finder.labels[index].length // 16
    while index != NONE and finder.labels[index].node != node:
        index = finder.labels[index].parent
    return index != NONE


@lean
def _keep_label(finder: Pathfinder, paths: Paths, leg: Leg, index: int) -> int:
    length = finder.labels[index].length
    for step in range(length - 1, -1, -1):
        paths.steps[paths.use[0].steps + step] = finder.labels[index].lane
        index = finder.labels[index].parent
    quickest = paths.quickest[leg.drives, leg.from_site, leg.to_site]
    path = keep(paths, quickest, length)
    if quickest == NO_DRIVE:
        paths.quickest[leg.drives, leg.from_site, leg.to_site] = path
    return path


@lean
def _push(finder: Pathfinder, size: int, label: int) -> None:
    heap, priority = finder.heap, finder.labels[label].priority
    while size and finder.labels[heap[(size - 1) // 2]].priority > priority:
        heap[size] = heap[(size - 1) // 2]
        size = (size - 1) // 2
    heap[size] = label


@lean
def _pop(finder: Pathfinder, size: int) -> int:
    heap, labels = finder.heap, finder.labels
    top, last, place = heap[0], heap[size - 1], 0
    while 2 * place + 1 < size - 1:
        child = 2 * place + 1
        if labels[heap[child + 1]].priority < labels[heap[child]].priority:
            child += 1
        if labels[heap[child]].priority >= labels[last].priority:
            break
        heap[place], place = heap[child], child
    heap[place] = last
    return top
