"""A label: how far each chain has come, and where and when each AGV is free. Clashes are left out.

A *move* gives a chain's next job to an AGV. Moves that share neither can be made in any order, so we make
them in order of time: one that was passed over *sleeps* until its AGV or its chain has moved on.
"""

from typing import NamedTuple

import numpy as np

from quayflow.compiled import inlined, lean
from quayflow.instances.network import Floats
from quayflow.models.labels.problem import Longs, Problem
from quayflow.plans.violation import TOLERANCE_S

# The columns of `Labels.fleet`. ASLEEP has a bit for each chain.
PLACE, CLASS, TAKEN, ASLEEP, IS_USED, AGV = range(6)


class Labels(NamedTuple):
    """One label for each number of jobs done. AGVs are in sorted slots, so that like labels look alike.

    `times_s` has when each AGV is free, when each chain's next turn can start, and the makespan. `spent`
    is the cost so far, without what those times will cost. `turns_s[level, slot, chain]` is when each move's
    turn starts: never, if it sleeps or cannot be made.
    """

    fleet: Longs
    times_s: Floats
    next_at: Longs
    progress: Longs
    spent: Floats
    turns_s: Floats
    # Room for `estimate` to work in.
    done_s: Floats
    ends_s: Floats
    room: Floats


def first_labels(problem: Problem) -> Labels:
    levels, agvs, chains = len(problem.turn) + 1, len(problem.start_place), len(problem.first) - 1
    fleet = np.zeros((levels, agvs, 6), np.int64)
    order = np.lexsort((problem.class_of, problem.start_place))
    fleet[0, :, PLACE], fleet[0, :, CLASS] = problem.start_place[order], problem.class_of[order]
    fleet[0, :, AGV] = order
    return Labels(
        fleet,
        times_s=np.zeros((levels, agvs + chains + 1)),
        next_at=np.tile(problem.first[:-1], (levels, 1)),
        progress=np.zeros(levels, np.int64),
        spent=np.zeros(levels),
        turns_s=np.zeros((levels, agvs, chains)),
        done_s=np.zeros(levels),
        ends_s=np.zeros(agvs),
        room=np.zeros(agvs),
    )


@lean
def time_moves(problem: Problem, labels: Labels, level: int) -> float:
    """Fill in `turns_s`. It gives the time before which no further move can come of any of them."""
    fleet, times_s, agvs, onward_s = labels.fleet[level], labels.times_s[level], labels.fleet.shape[1], np.inf
    labels.turns_s[level].fill(np.inf)
    for chain in range(len(problem.first) - 1):
        if labels.next_at[level, chain] == problem.first[chain + 1]:
            continue
        job = problem.chained[labels.next_at[level, chain]]
        ready_s = max(times_s[agvs + chain], problem.start_s[problem.turn[job]])
        for slot in range(agvs):
            empty_s, kind = problem.empty_s[fleet[slot, PLACE], job], fleet[slot, CLASS]
            if fleet[slot, ASLEEP] >> chain & 1 or not problem.may_take[kind, job]:
                continue
            turn_s = max(ready_s, times_s[slot] + empty_s + problem.before_turn_s[job])
            done_s = done_after(problem, job, turn_s)
            if (
                done_s <= problem.due_s[job] + TOLERANCE_S
                and times_s[slot] <= problem.until_s[kind] + TOLERANCE_S
            ):
                labels.turns_s[level, slot, chain] = turn_s
                onward_s = min(onward_s, done_s, turn_s + problem.gap_s[job])
    return onward_s


@inlined
def done_after(problem: Problem, job: int, turn_s: float) -> float:
    return max(turn_s + problem.after_turn_s[job], problem.done_s[job])


@lean
def extend(problem: Problem, labels: Labels, level: int, slot: int, chain: int) -> None:
    """Make the next label by this move."""
    job, turns_s = problem.chained[labels.next_at[level, chain]], labels.turns_s[level]
    fleet, times_s, next_at = labels.fleet[level + 1], labels.times_s[level + 1], labels.next_at[level + 1]
    turn_s, agvs = turns_s[slot, chain], len(fleet)
    done_s = done_after(problem, job, turn_s)
    copy_into(times_s, labels.times_s[level])
    copy_into(next_at, labels.next_at[level])
    for other in range(agvs):
        copy_into(fleet[other], labels.fleet[level, other])
        for passed in range(len(next_at)):
            if (turns_s[other, passed], passed) < (turn_s, chain):
                fleet[other, ASLEEP] |= 1 << passed
        fleet[other, ASLEEP] &= ~(1 << chain)
    next_at[chain] += 1
    times_s[agvs + chain] = turn_s + problem.gap_s[job] if next_at[chain] < problem.first[chain + 1] else 0.0
    times_s[-1] = max(times_s[-1], done_s + problem.after_s[job]) if problem.per_makespan_s else 0.0
    spent = labels.spent[level] + problem.empty_cost[fleet[slot, PLACE], job] + problem.cost[job]
    spent += problem.per_late_s * max(0.0, done_s - problem.target_s[job])
    fleet[slot, PLACE], fleet[slot, ASLEEP], fleet[slot, IS_USED] = problem.place_after[job], 0, 1
    times_s[slot] = done_s
    fleet[slot, TAKEN] += problem.most_jobs < len(problem.turn)
    if fleet[slot, TAKEN] == problem.most_jobs:
        fleet[slot, PLACE], fleet[slot, CLASS], times_s[slot] = len(problem.empty_s) - 1, 0, 0.0
        spent += problem.per_end_s * done_s
    labels.spent[level + 1], labels.progress[level + 1] = (
        spent,
        labels.progress[level] + problem.stride[chain],
    )
    while slot > 0 and _goes_before(problem, fleet, times_s, slot, slot - 1):
        slot = _swap(fleet, times_s, slot, slot - 1)
    while slot < agvs - 1 and _goes_before(problem, fleet, times_s, slot + 1, slot):
        slot = _swap(fleet, times_s, slot, slot + 1)


@inlined
def state_of(problem: Problem, fleet: Longs, slot: int) -> int:
    """A number below places × classes × (most jobs + 1) for all but the AGV's time."""
    kind = fleet[slot, PLACE] * len(problem.until_s) + fleet[slot, CLASS]
    return kind * (problem.most_jobs + 1) + fleet[slot, TAKEN]


@inlined
def _goes_before(problem: Problem, fleet: Longs, times_s: Floats, a: int, b: int) -> bool:
    return (state_of(problem, fleet, a), times_s[a]) < (state_of(problem, fleet, b), times_s[b])


@inlined
def _swap(fleet: Longs, times_s: Floats, a: int, b: int) -> int:
    times_s[a], times_s[b] = times_s[b], times_s[a]
    for column in range(fleet.shape[1]):
        fleet[a, column], fleet[b, column] = fleet[b, column], fleet[a, column]
    return b


@inlined
def copy_into(target: np.ndarray, source: np.ndarray) -> None:
    for at in range(len(source)):
        target[at] = source[at]
