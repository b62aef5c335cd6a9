"""The best paths and waits for given job orders, by branching on clashes as conflict-based search does.

Of the holds that overfill a resource, either one's leg takes a later way, or one ends before another begins.
"""

from typing import NamedTuple

import numpy as np

from quayflow.compiled import inlined, lean
from quayflow.instances.network import Floats
from quayflow.models.labels.label import copy_into
from quayflow.models.labels.problem import Longs, Problem
from quayflow.models.labels.schedule import MOST_DECISIONS, Schedule, drive_s, find_slack, settle
from quayflow.models.labels.ways import Ways
from quayflow.plans.violation import TOLERANCE_S

_OVERLAP_S = TOLERANCE_S / 2
# The columns of a hold.
_EVENT, _CLAIM, _NEXT = range(3)


class Tree(NamedTuple):
    """By level: the holds of its clash, and the next branch to try.

    A clash of one hold is with a closure, which ends when its event is at `reopens_s`. A leg whose time is
    still open is treated alike.
    """

    clash: Longs
    size: Longs
    reopens_s: Floats
    branch: Longs
    cost: Floats
    # Room to list the holds in, linked by resource.
    holds: Longs
    last_hold: Longs
    rivals: Longs


def blank_tree(ways: Ways, handlings: int) -> Tree:
    levels, holds = MOST_DECISIONS + 1, handlings * (int(np.diff(ways.first_claim).max()) + 1)
    width = int(ways.capacity[ways.capacity < holds].max(initial=0)) + 1
    size, branch = np.zeros((2, levels), np.int64)
    clash, last_hold = np.zeros((levels, width, 3), np.int64), np.zeros(len(ways.capacity), np.int64)
    listed, rivals = np.zeros((holds, 3), np.int64), np.zeros(width, np.int64)
    return Tree(clash, size, np.zeros(levels), branch, np.zeros(levels), listed, last_hold, rivals)


@lean
def choose_clash(problem: Problem, ways: Ways, schedule: Schedule, tree: Tree, level: int) -> bool:
    """Take the clash whose cheapest cure delays the most. False if there is none."""
    handlings, times_s = len(schedule.order), schedule.times_s[level]
    tree.branch[level], tree.size[level], tree.reopens_s[level] = 0, 1, 0.0
    for handling in schedule.order:
        if drive_s(ways, schedule, level, handling) < ways.drive_s[schedule.way[level, handling]]:
            tree.clash[level, 0, _EVENT] = handlings + handling
            return True
    find_slack(problem, ways, schedule, level)
    worst_s = -np.inf
    for hold in range(_list_holds(ways, schedule, tree, level)):
        event, claim = tree.holds[hold, _EVENT], tree.holds[hold, _CLAIM]
        resource, (from_s, to_s) = ways.claimed[claim], _span_s(ways, times_s, tree.holds, hold)
        for period in range(ways.first_closed[resource], ways.first_closed[resource + 1]):
            if (
                from_s < ways.closed_s[period, 1] - _OVERLAP_S
                and to_s > ways.closed_s[period, 0] + _OVERLAP_S
            ):
                tree.clash[level, 0, _EVENT], tree.size[level] = event, 1
                tree.reopens_s[level] = ways.closed_s[period, 1] - ways.claim_s[claim, 0]
                return True
        size = _gather_rivals(ways, times_s, tree, hold)
        if size == 0 or to_s <= from_s + _OVERLAP_S:
            continue
        delay_s = _least_delay_s(ways, schedule, tree, level, size)
        if delay_s > worst_s:
            worst_s, tree.size[level] = delay_s, size
            for at in range(size):
                copy_into(tree.clash[level, at], tree.holds[tree.rivals[at]])
    return worst_s > -np.inf


@lean
def take_branch(problem: Problem, ways: Ways, schedule: Schedule, tree: Tree, level: int) -> float:
    """Make the next level from the next branch, and give its cost. A clash of m holds has m² + m branches."""
    size, branch, clash = tree.size[level], tree.branch[level], tree.clash[level]
    handlings, lag = len(schedule.order), schedule.queued + level
    tree.branch[level] += 1
    first, second = divmod(branch, size)
    changed = clash[second, _EVENT] - handlings if first == size else -1
    if first == size:
        if changed < 0 or schedule.is_pinned[level, changed] or ways.is_last[schedule.way[level, changed]]:
            return np.inf
    elif first == second and size > 1:
        return np.inf
    copy_into(schedule.times_s[level + 1], schedule.times_s[level])
    copy_into(schedule.way[level + 1], schedule.way[level])
    copy_into(schedule.is_pinned[level + 1], schedule.is_pinned[level])
    for at in range(second if first == size else size):
        if clash[at, _EVENT] >= handlings:
            schedule.is_pinned[level + 1, clash[at, _EVENT] - handlings] = True
    schedule.lag_ends[lag, 0], schedule.lag_ends[lag, 1] = 2 * handlings, clash[second, _EVENT]
    schedule.lag_s[lag] = 0.0 if first == size else tree.reopens_s[level]
    if first == size:
        schedule.way[level + 1, changed] += 1
    elif size > 1:
        schedule.lag_ends[lag, 0] = clash[first, _EVENT]
        schedule.lag_s[lag] = ways.claim_s[clash[first, _CLAIM], 1] - ways.claim_s[clash[second, _CLAIM], 0]
    return settle(problem, ways, schedule, level + 1)


@inlined
def _list_holds(ways: Ways, schedule: Schedule, tree: Tree, level: int) -> int:
    handlings, count = len(schedule.order), 0
    tree.last_hold.fill(-1)
    for event in range(2 * handlings):
        way = len(ways.cost) + event if event < handlings else schedule.way[level, event - handlings]
        for claim in range(ways.first_claim[way], ways.first_claim[way + 1]):
            tree.holds[count, _EVENT], tree.holds[count, _CLAIM] = event, claim
            tree.holds[count, _NEXT] = tree.last_hold[ways.claimed[claim]]
            tree.last_hold[ways.claimed[claim]], count = count, count + 1
    return count


@inlined
def _span_s(ways: Ways, times_s: Floats, holds: Longs, hold: int) -> tuple[float, float]:
    event_s, claim = times_s[holds[hold, _EVENT]], holds[hold, _CLAIM]
    return event_s + ways.claim_s[claim, 0], event_s + ways.claim_s[claim, 1]


@inlined
def _gather_rivals(ways: Ways, times_s: Floats, tree: Tree, hold: int) -> int:
    """If the resource is full when this hold begins, list those that fill it and then this one."""
    resource, from_s = ways.claimed[tree.holds[hold, _CLAIM]], _span_s(ways, times_s, tree.holds, hold)[0]
    other, size = tree.last_hold[resource], 0
    while other >= 0 and ways.capacity[resource] < len(tree.rivals):
        other_from_s, other_to_s = _span_s(ways, times_s, tree.holds, other)
        if other != hold and other_from_s <= from_s < other_to_s - _OVERLAP_S:
            tree.rivals[size], size = other, size + 1
            if size == ways.capacity[resource]:
                tree.rivals[size] = hold
                return size + 1
        other = tree.holds[other, _NEXT]
    return 0


@inlined
def _least_delay_s(ways: Ways, schedule: Schedule, tree: Tree, level: int, size: int) -> float:
    least_s, times_s = np.inf, schedule.times_s[level]
    for first in tree.rivals[:size]:
        for second in tree.rivals[:size]:
            if first != second:
                delay_s = _span_s(ways, times_s, tree.holds, first)[1]
                delay_s -= _span_s(ways, times_s, tree.holds, second)[0]
                least_s = min(least_s, delay_s - schedule.slack_s[tree.holds[second, _EVENT]])
    return least_s
