"""The paths that a search has come to know, and what driving one of them holds."""

from typing import NamedTuple

import numpy as np

from quayflow.compiled import by_reference, lean, lean_kernel
from quayflow.heuristics.flow.routing.reservations import Reservations, book, delay_for
from quayflow.heuristics.flow.state.records import Ints, Record, Records, record_type, records

# Each lane is listed once for each of the network's `Drives`, since its time and claims depend on the speed.
LANE = record_type(floats="duration_s", ints="head first_claim end_claim")
CLAIM = record_type(floats="from_s to_s", ints="resource")

# A path's lanes are `steps[first:end]`. All that it claims lies in `steps[first_limited:end_limited]`, which
# it enters after `limited_after_s`. The paths between two sites are linked by `next`: first the `ranked`
# quickest, in order, and then detours found for some moment.
_PATH = record_type(
    floats="duration_s limited_after_s",
    ints="first end first_limited end_limited next ranked",
    flags="has_alternatives is_exhaustive",
)
_USE = record_type(ints="paths steps work", flags="overflowed")

NO_DRIVE = 0


class Paths(NamedTuple):
    """`quickest[drives, from site, to site]` begins a linked list, or is `NO_DRIVE` until it is asked for."""

    lanes: Records
    claims: Records
    known: Records
    steps: Ints
    quickest: Ints
    use: Records


def new_paths(lanes: Records, claims: Records, shape: tuple[int, ...], room: int) -> Paths:
    quickest = np.zeros(shape, np.int32)
    return Paths(
        lanes, claims, records(_PATH, room // 8), np.zeros(room, np.int32), quickest, records(_USE, 1)
    )


def with_room(paths: Paths) -> Paths:
    """The same paths in larger arrays."""

    def grown(array: Records) -> Records:
        larger = np.zeros(2 * len(array), array.dtype)
        larger[: len(array)] = array
        return larger

    paths.use["overflowed"] = False
    return paths._replace(known=grown(paths.known), steps=grown(paths.steps))


@lean
def has_room(paths: Paths, length: int) -> bool:
    use = paths.use[0]
    if use.steps + length > len(paths.steps) or use.paths + 2 > len(paths.known):
        use.overflowed = True
    return not use.overflowed


@lean
def keep(paths: Paths, first_known: int, length: int) -> int:
    """The path whose lanes were just written behind all others. It joins the list unless it is there."""
    use, last = paths.use[0], NO_DRIVE
    index = first_known
    while index != NO_DRIVE:
        other, same = paths.known[index], 0
        if other.end - other.first == length:
            while same < length and paths.steps[other.first + same] == paths.steps[use.steps + same]:
                same += 1
            if same == length:
                return index
        last, index = index, other.next
    use.paths += 1
    path = paths.known[use.paths]
    path.first, path.end, path.ranked = use.steps, use.steps + length, 1
    for step in range(path.first, path.end):
        lane = paths.lanes[paths.steps[step]]
        if lane.end_claim > lane.first_claim:
            if path.end_limited == 0:
                path.first_limited, path.limited_after_s = step, path.duration_s
            path.end_limited = step + 1
        path.duration_s += lane.duration_s
    use.steps += length
    if last != NO_DRIVE:
        paths.known[last].next = use.paths
    return use.paths


@lean_kernel
def adopt(paths: Paths, lanes: Ints) -> int:
    """Keep a path that was found elsewhere."""
    paths = by_reference(paths)
    if not has_room(paths, len(lanes)):
        return NO_DRIVE
    for step in range(len(lanes)):
        paths.steps[paths.use[0].steps + step] = lanes[step]
    return keep(paths, NO_DRIVE, len(lanes))


@lean
def entry_after_s(paths: Paths, path: Record, lane: int) -> float:
    """How long after setting out the path enters a lane of the network; negative if it does not."""
    elapsed_s, lanes = 0.0, len(paths.lanes) // len(paths.quickest)
    for step in range(path.first, path.end):
        if paths.steps[step] % lanes == lane:
            return elapsed_s
        elapsed_s += paths.lanes[paths.steps[step]].duration_s
    return -1.0


@lean
def lane_delay(paths: Paths, table: Reservations, lane: Record, enter_s: float) -> float:
    for index in range(lane.first_claim, lane.end_claim):
        claim = paths.claims[index]
        delay_s = delay_for(table, claim.resource, enter_s + claim.from_s, enter_s + claim.to_s)
        if delay_s > 0:
            return delay_s
    return 0.0


@lean
def path_delay(paths: Paths, table: Reservations, path: Record, depart_s: float) -> float:
    """0 if the whole path has room; otherwise a delay that is needed, though perhaps not enough."""
    enter_s = depart_s + path.limited_after_s
    paths.use[0].work += 1 + path.end_limited - path.first_limited
    for step in range(path.first_limited, path.end_limited):
        lane = paths.lanes[paths.steps[step]]
        delay_s = lane_delay(paths, table, lane, enter_s)
        if delay_s > 0:
            return delay_s
        enter_s += lane.duration_s
    return 0.0


@lean
def book_path(paths: Paths, table: Reservations, path: Record, depart_s: float, is_held: bool) -> None:
    enter_s = depart_s + path.limited_after_s
    paths.use[0].work += 1 + path.end_limited - path.first_limited
    for step in range(path.first_limited, path.end_limited):
        lane = paths.lanes[paths.steps[step]]
        for index in range(lane.first_claim, lane.end_claim):
            claim = paths.claims[index]
            book(table, claim.resource, enter_s + claim.from_s, enter_s + claim.to_s, is_held)
        enter_s += lane.duration_s
