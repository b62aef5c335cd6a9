"""The cheapest way to drive one leg, given what the other AGVs hold."""

from typing import NamedTuple

import numpy as np

from quayflow.compiled import lean
from quayflow.heuristics.flow.routing.astar import MOST_VISITS, Leg, Pathfinder, can_handle, find_paths
from quayflow.heuristics.flow.routing.paths import NO_DRIVE, Paths, path_delay
from quayflow.heuristics.flow.routing.reservations import Reservations, first_free_s

# The search for a path with room seldom finds one that is this much longer than the ranked ones.
_LONGEST_FOUND = 1.5


class Roads(NamedTuple):
    finder: Pathfinder
    paths: Paths
    table: Reservations


class Drive(NamedTuple):
    """A way to drive a leg. The handling starts at `handle_s`. With `clashes`, it breaks a rule."""

    path: int
    depart_s: float
    handle_s: float
    clashes: bool


@lean
def quickest_path(roads: Roads, leg: Leg) -> int:
    """`NO_DRIVE` if the leg stays at its node, and also if no lanes lead there."""
    path = roads.paths.quickest[leg.drives, leg.from_site, leg.to_site]
    if path == NO_DRIVE and leg.from_site != leg.to_site:
        return find_paths(roads.finder, roads.paths, roads.table, leg, 1, np.inf)
    return path


@lean
def _rank_alternatives(roads: Roads, leg: Leg, quickest: int) -> None:
    if not roads.paths.known[quickest].has_alternatives:
        find_paths(roads.finder, roads.paths, roads.table, leg, MOST_VISITS, np.inf)


@lean
def drive_at_once(roads: Roads, leg: Leg, detour_s: float, passed_over: int) -> Drive:
    """The quickest path that fits with no waiting, within `detour_s`, after passing over some that do."""
    paths, table, ready_s = roads.paths, roads.table, leg.ready_s
    quickest = index = quickest_path(roads, leg)
    if quickest == NO_DRIVE:
        clashes = leg.from_site != leg.to_site or not can_handle(table, leg, ready_s)
        return Drive(NO_DRIVE, ready_s, ready_s, clashes)
    first = paths.known[quickest]
    chosen = Drive(quickest, ready_s, ready_s + first.duration_s, True)
    longest_s, rank, slowest_s = first.duration_s + detour_s, 0, 0.0
    if ready_s + longest_s < leg.earliest_s:
        return chosen
    while rank < first.ranked and index != NO_DRIVE:
        path = paths.known[index]
        if path.duration_s > longest_s:
            return chosen
        if path_delay(paths, table, path, ready_s) == 0 and can_handle(table, leg, ready_s + path.duration_s):
            chosen = Drive(index, ready_s, ready_s + path.duration_s, False)
            if passed_over == 0:
                return chosen
            passed_over -= 1
        _rank_alternatives(roads, leg, quickest)
        index, rank, slowest_s = path.next, rank + 1, path.duration_s
    is_far_too_early = ready_s + _LONGEST_FOUND * slowest_s < leg.earliest_s
    if chosen.clashes and not first.is_exhaustive and not is_far_too_early:
        index = find_paths(roads.finder, paths, table, leg, 0, longest_s + 1e-6)
        if index != NO_DRIVE:
            return Drive(index, ready_s, ready_s + paths.known[index].duration_s, False)
    return chosen


@lean
def drive_or_wait(roads: Roads, leg: Leg, drive_price: float, time_price: float, passed_over: int) -> Drive:
    """The cheapest of the quickest paths, each left as soon as it has room.

    Each second until the handling costs `time_price`, and each second of driving `drive_price` on top.
    """
    paths, table = roads.paths, roads.table
    quickest = index = quickest_path(roads, leg)
    first = paths.known[quickest]
    soonest_s = first_free_s(
        table, leg.station, max(leg.ready_s + first.duration_s, leg.earliest_s), leg.lead_s, leg.hold_s
    )
    chosen = Drive(quickest, leg.ready_s, soonest_s, quickest == NO_DRIVE and leg.from_site != leg.to_site)
    least, rank = np.inf, 0
    while rank < first.ranked and index != NO_DRIVE:
        path, depart_s = paths.known[index], leg.ready_s
        floor = drive_price * path.duration_s + time_price * soonest_s
        if floor >= least and drive_price >= 0:
            break
        delay_s = path_delay(paths, table, path, depart_s)
        while delay_s > 0:
            depart_s += delay_s
            delay_s = path_delay(paths, table, path, depart_s)
        handle_s = soonest_s
        if depart_s + path.duration_s > soonest_s:
            handle_s = first_free_s(table, leg.station, depart_s + path.duration_s, leg.lead_s, leg.hold_s)
        cost = drive_price * path.duration_s + time_price * handle_s
        if cost < least:
            chosen = Drive(index, depart_s, handle_s, False)
            least = cost if rank >= passed_over else np.inf
        if least <= floor and drive_price >= 0:
            break
        _rank_alternatives(roads, leg, quickest)
        index, rank = path.next, rank + 1
    return chosen
