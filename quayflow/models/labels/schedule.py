"""Given job orders and some decisions about clashes, the earliest times: longest paths in a graph of lags.

No objective gains from a later time, so these times are the best for those decisions.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from quayflow.compiled import inlined, lean
from quayflow.instances.network import Floats
from quayflow.models.labels.label import copy_into
from quayflow.models.labels.problem import Longs, Problem
from quayflow.models.labels.ways import Ways
from quayflow.plans.violation import TOLERANCE_S

MOST_DECISIONS = 2000
_ROUNDING_S = 1e-9


class Schedule(NamedTuple):
    """Of H handlings, event h is the start of the h-th, H + h is setting off for it, and 2H is time 0.

    Each decision has a level, with its own row of times and ways. A leg that is not *pinned* may still take
    its way or any later one. The first `queued` lags are the queues'; each level has one more.
    """

    # By handling: `order` lists them as the AGVs can do them, and `before` is the same AGV's last one, or −1.
    order: Longs
    before: Longs
    agv: Longs
    is_final: NDArray[np.bool_]
    latest_s: Floats
    # By level.
    times_s: Floats
    way: Longs
    is_pinned: NDArray[np.bool_]
    lag_ends: Longs
    lag_s: Floats
    queued: int
    slack_s: Floats


def blank_schedule(problem: Problem, precedences: list[tuple[int, int, float]]) -> Schedule:
    handlings, levels = len(problem.start_s), MOST_DECISIONS + 1
    lags = np.array([*precedences, *[(0, 0, 0)] * levels], np.float64)
    order, before, agv = np.zeros((3, handlings), np.int64)
    return Schedule(
        order,
        before,
        agv,
        is_final=np.zeros(handlings, np.bool_),
        latest_s=np.zeros(2 * handlings + 1),
        times_s=np.zeros((levels, 2 * handlings + 1)),
        way=np.zeros((levels, handlings), np.int64),
        is_pinned=np.zeros((levels, handlings), np.bool_),
        lag_ends=lags[:, :2].astype(np.int64),
        lag_s=lags[:, 2].copy(),
        queued=len(precedences),
        slack_s=np.zeros(2 * handlings + 1),
    )


@lean
def begin(problem: Problem, ways: Ways, schedule: Schedule, agvs: Longs, jobs: Longs) -> None:
    """Set up level 0 for these jobs in this order, each with its AGV."""
    count = len(jobs)
    schedule.times_s[0].fill(0.0)
    copy_into(schedule.times_s[0], problem.start_s)
    schedule.is_pinned[0].fill(False)
    schedule.latest_s.fill(np.inf)
    for at in range(count):
        job, agv, last, place = jobs[at], agvs[at], -1, problem.start_place[agvs[at]]
        for earlier in range(at):
            if agvs[earlier] == agv:
                last, place = count + jobs[earlier], problem.place_after[jobs[earlier]]
                schedule.is_final[last] = False
        pickup, dropoff = job, count + job
        schedule.order[2 * at], schedule.order[2 * at + 1] = pickup, dropoff
        schedule.before[pickup], schedule.before[dropoff] = last, pickup
        schedule.agv[pickup], schedule.agv[dropoff], schedule.is_final[dropoff] = agv, agv, True
        schedule.way[0, pickup], schedule.way[0, dropoff] = ways.to_pickup[place, job], ways.to_dropoff[job]
        sets_off = 2 * count + pickup if problem.empty_s[place, job] else pickup
        schedule.latest_s[sets_off] = problem.until_s[problem.class_of[agv]]
        schedule.latest_s[dropoff] = problem.due_s[job] - problem.duration_s[dropoff]


@inlined
def drive_s(ways: Ways, schedule: Schedule, level: int, handling: int) -> float:
    way = schedule.way[level, handling]
    return ways.drive_s[way] if schedule.is_pinned[level, handling] else ways.least_s[way]


@lean
def settle(problem: Problem, ways: Ways, schedule: Schedule, level: int) -> float:
    """Raise the level's times until they keep every lag. It gives their cost, or ∞ if that cannot be."""
    times_s, handlings = schedule.times_s[level], len(schedule.order)
    # A longest path has each lag once, so more sweeps mean a cycle.
    for _ in range(schedule.queued + level + 2):
        for handling in schedule.order:
            leg, last = handlings + handling, schedule.before[handling]
            if last >= 0:
                times_s[leg] = max(times_s[leg], times_s[last] + problem.duration_s[last])
            times_s[handling] = max(
                times_s[handling], times_s[leg] + drive_s(ways, schedule, level, handling)
            )
        is_settled = True
        for lag in range(schedule.queued + level):
            first, second = schedule.lag_ends[lag, 0], schedule.lag_ends[lag, 1]
            if times_s[first] + schedule.lag_s[lag] > times_s[second] + _ROUNDING_S:
                times_s[second], is_settled = times_s[first] + schedule.lag_s[lag], False
        if is_settled:
            return _cost(problem, ways, schedule, level)
    return np.inf


@inlined
def _cost(problem: Problem, ways: Ways, schedule: Schedule, level: int) -> float:
    times_s, jobs = schedule.times_s[level], len(problem.turn)
    for event in range(len(times_s)):
        if times_s[event] > schedule.latest_s[event] + TOLERANCE_S / 2:
            return np.inf
    cost, makespan_s = 0.0, 0.0
    for job in range(jobs):
        done_s = times_s[jobs + job] + problem.duration_s[jobs + job]
        cost += problem.cost[job] - ways.cost[ways.to_dropoff[job]]
        cost += ways.cost[schedule.way[level, job]] + ways.cost[schedule.way[level, jobs + job]]
        cost += problem.per_late_s * max(0.0, done_s - problem.target_s[job])
        cost += problem.per_end_s * done_s * schedule.is_final[jobs + job]
        makespan_s = max(makespan_s, done_s + problem.after_s[job])
    return cost + problem.per_makespan_s * makespan_s


@lean
def find_slack(problem: Problem, ways: Ways, schedule: Schedule, level: int) -> None:
    """About how much later each event can be at no cost. It only guides the search."""
    times_s, slack_s, jobs = schedule.times_s[level], schedule.slack_s, len(problem.turn)
    makespan_s = 0.0
    for job in range(jobs):
        makespan_s = max(
            makespan_s, times_s[jobs + job] + problem.duration_s[jobs + job] + problem.after_s[job]
        )
    for event in range(len(times_s)):
        slack_s[event] = min(schedule.latest_s[event] - times_s[event], makespan_s)
    for job in range(jobs):
        dropoff = jobs + job
        done_s = times_s[dropoff] + problem.duration_s[dropoff]
        if problem.per_end_s and schedule.is_final[dropoff]:
            slack_s[dropoff] = 0.0
        if problem.per_makespan_s:
            slack_s[dropoff] = min(slack_s[dropoff], makespan_s - done_s - problem.after_s[job])
        if problem.per_late_s:
            slack_s[dropoff] = min(slack_s[dropoff], max(0.0, problem.target_s[job] - done_s))
    for _ in range(jobs):
        for at in range(2 * jobs - 1, -1, -1):
            handling = schedule.order[at]
            leg, last = 2 * jobs + handling, schedule.before[handling]
            _pass_back(times_s, slack_s, leg, handling, drive_s(ways, schedule, level, handling))
            if last >= 0:
                _pass_back(times_s, slack_s, last, leg, problem.duration_s[last])
        has_changed = False
        for lag in range(schedule.queued + level - 1, -1, -1):
            first, second = schedule.lag_ends[lag, 0], schedule.lag_ends[lag, 1]
            has_changed |= _pass_back(times_s, slack_s, first, second, schedule.lag_s[lag])
        if not has_changed:
            break


@inlined
def _pass_back(times_s: Floats, slack_s: Floats, first: int, second: int, lag_s: float) -> bool:
    most_s = times_s[second] + slack_s[second] - lag_s - times_s[first]
    is_less = most_s < slack_s[first] - _ROUNDING_S
    slack_s[first] = min(slack_s[first], most_s)
    return is_less
