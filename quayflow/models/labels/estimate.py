"""A lower bound on the cost of every plan that begins with a label."""

import numpy as np

from quayflow.compiled import inlined, lean
from quayflow.instances.network import Floats
from quayflow.models.labels.label import CLASS, PLACE, TAKEN, Labels, done_after, time_moves
from quayflow.models.labels.problem import Problem
from quayflow.models.labels.to_go import COST, SECONDS, ToGo
from quayflow.plans.violation import TOLERANCE_S


@lean
def estimate(problem: Problem, to_go: ToGo, labels: Labels, level: int, limit: float) -> float:
    """No plan that begins with this label costs less. Below `limit`, it also raises the label's times to
    what they will be in any case."""
    fleet, times_s, agvs = labels.fleet[level], labels.times_s[level], labels.fleet.shape[1]
    rank, active, ends_s, last_end_s = 0, 0, 0.0, 0.0
    for slot in range(agvs):
        rank += to_go.rank_of[slot, fleet[slot, PLACE]]
        active += fleet[slot, PLACE] < len(problem.empty_s) - 1
        ends_s, last_end_s = ends_s + times_s[slot], max(last_end_s, times_s[slot])
    cost = labels.spent[level] + to_go.least[labels.progress[level], rank, COST]
    if cost == np.inf:
        return cost
    ends_s += to_go.least[labels.progress[level], rank, SECONDS]
    makespan_s = max(times_s[-1], ends_s / max(1, active))
    rough = cost + problem.per_end_s * ends_s + problem.per_makespan_s * makespan_s
    if rough >= limit:
        return rough
    left, onward_s = 0, time_moves(problem, labels, level)
    for chain in range(len(problem.first) - 1):
        turn_s = _first_turn_s(problem, labels, level, chain, onward_s)
        times_s[agvs + chain] = turn_s
        for at in range(labels.next_at[level, chain], problem.first[chain + 1]):
            job = problem.chained[at]
            turn_s = max(turn_s, problem.start_s[problem.turn[job]])
            done_s = done_after(problem, job, turn_s)
            if done_s > problem.due_s[job] + TOLERANCE_S or done_s == np.inf:
                return np.inf
            cost += problem.per_late_s * max(0.0, done_s - problem.target_s[job])
            makespan_s = max(makespan_s, done_s + problem.after_s[job])
            last_end_s = max(last_end_s, problem.due_s[job])
            left, turn_s = _insert(labels.done_s, left, done_s), turn_s + problem.gap_s[job]
    if left and ends_s > active * (last_end_s + TOLERANCE_S):
        return np.inf
    if problem.per_end_s and left:
        ends_s = max(ends_s, _sum_of_ends_s(problem, labels, level, active, left))
    times_s[-1] = makespan_s if problem.per_makespan_s else 0.0
    return cost + problem.per_end_s * ends_s + problem.per_makespan_s * makespan_s


@inlined
def _first_turn_s(problem: Problem, labels: Labels, level: int, chain: int, onward_s: float) -> float:
    """An AGV goes straight to the chain's next job, or does others first."""
    if labels.next_at[level, chain] == problem.first[chain + 1]:
        return 0.0
    job, agvs = problem.chained[labels.next_at[level, chain]], labels.fleet.shape[1]
    straight_s, arrival_s = np.inf, np.inf
    for slot in range(agvs):
        place, kind = labels.fleet[level, slot, PLACE], labels.fleet[level, slot, CLASS]
        straight_s = min(straight_s, labels.turns_s[level, slot, chain])
        if problem.may_take[kind, job]:
            arrival_s = min(arrival_s, labels.times_s[level, slot] + problem.reach_s[place, job])
    later_s = max(max(arrival_s, onward_s) + problem.before_turn_s[job], labels.times_s[level, agvs + chain])
    return max(min(straight_s, later_s), problem.start_s[problem.turn[job]])


@inlined
def _sum_of_ends_s(problem: Problem, labels: Labels, level: int, active: int, left: int) -> float:
    """The k-th AGV ends after its own share of the work, and after the jobs that later ones leave."""
    spare = -left
    for slot in range(active):
        spare += problem.most_jobs - labels.fleet[level, slot, TAKEN]
    for slot in range(active):
        room = problem.most_jobs - labels.fleet[level, slot, TAKEN]
        _insert(labels.room, slot, float(room))
        end_s, share = labels.times_s[level, slot], room - spare
        if share > 0:
            end_s = max(
                end_s + problem.least_work_s[share], labels.done_s[0] + problem.least_work_s[share - 1]
            )
        _insert(labels.ends_s, slot, end_s)
    total_s = 0.0
    for slot in range(active - 1, -1, -1):
        total_s += max(labels.ends_s[slot], labels.done_s[left - 1] if left > 0 else 0.0)
        left -= int(labels.room[slot])
    return total_s


@inlined
def _insert(rising: Floats, size: int, value: float) -> int:
    at = size
    while at > 0 and rising[at - 1] > value:
        rising[at], at = rising[at - 1], at - 1
    rising[at] = value
    return size + 1
