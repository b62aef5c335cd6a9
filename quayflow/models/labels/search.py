"""A depth-first search over labels, in rounds with a rising limit on the cost.

It visits every set of job orders that costs less than the limit when clashes are left out, and then settles
their clashes. So when a round ends, no plan is cheaper than both its limit and the best one found.
"""

from typing import NamedTuple

import numpy as np

from quayflow.compiled import by_reference, inlined, lean, lean_kernel
from quayflow.instances.network import Floats
from quayflow.models.labels.clashes import Tree, choose_clash, take_branch
from quayflow.models.labels.estimate import estimate
from quayflow.models.labels.label import AGV, IS_USED, Labels, extend, state_of, time_moves
from quayflow.models.labels.memory import Memory, by_dominance, remember
from quayflow.models.labels.problem import Longs, Problem
from quayflow.models.labels.schedule import MOST_DECISIONS, Schedule, begin, settle
from quayflow.models.labels.to_go import ToGo
from quayflow.models.labels.ways import Ways

PAUSED, FOUND, FINISHED = range(3)
# `Search.counters`: the level of the labels and of the clashes (−1 between job orders), and the steps taken.
LEVEL, CLASH_LEVEL, STEPS, ORDERS_STEPS = range(4)
# `Search.costs`: the limits of the last round and of this one, what a plan must beat, and the least bounds
# of what was cut off and of what was given up.
LAST_LIMIT, LIMIT, CUTOFF, FRONTIER, GIVEN_UP = range(5)
# After so many steps on the clashes of one set of job orders, the search gives it up and keeps its bound.
_MOST_STEPS_FOR_CLASHES = 300_000
_ROUNDING = 1e-12


class Stack(NamedTuple):
    """By level: the moves that are left, the best last, and the least bound of those that are done."""

    moves: Longs
    bounds: Floats
    left: Longs
    own_bound: Floats
    least: Floats
    agv: Longs
    job: Longs


class Search(NamedTuple):
    problem: Problem
    to_go: ToGo
    ways: Ways
    labels: Labels
    memory: Memory
    stack: Stack
    schedule: Schedule
    tree: Tree
    counters: Longs
    costs: Floats


def blank_stack(problem: Problem) -> Stack:
    jobs, width = len(problem.turn), len(problem.start_place) * (len(problem.first) - 1)
    (left, agv, job), (own_bound, least) = np.zeros((3, jobs), np.int64), np.zeros((2, jobs))
    return Stack(np.zeros((jobs, width), np.int64), np.zeros((jobs, width)), left, own_bound, least, agv, job)


@lean_kernel
def explore(whole: Search, steps: int) -> int:
    """Go on for so many steps. With FOUND, the plan is in the schedule, one level above `CLASH_LEVEL`."""
    search = by_reference(whole)
    counters, stack = search.counters, search.stack
    for _ in range(steps):
        counters[STEPS] += 1
        level = counters[LEVEL]
        if counters[CLASH_LEVEL] >= 0:
            if _settle_a_clash(search):
                return FOUND
        elif level < 0:
            time_moves(search.problem, search.labels, 0)
            _expand(search, 0, -np.inf)
        elif stack.left[level]:
            _try_move(search, level)
        elif level:
            bound = max(stack.own_bound[level], stack.least[level])
            remember(search.problem, search.memory, search.labels, level, bound)
            stack.least[level - 1], counters[LEVEL] = min(stack.least[level - 1], bound), level - 1
        else:
            counters[LEVEL] = -1
            return FINISHED
    return PAUSED


@lean
def _expand(search: Search, level: int, own_bound: float) -> None:
    problem, labels, stack = search.problem, search.labels, search.stack
    chains, count, limit = len(problem.first) - 1, 0, min(search.costs[LIMIT], search.costs[CUTOFF])
    search.counters[LEVEL], stack.own_bound[level], stack.least[level] = level, own_bound, np.inf
    fleet = labels.fleet[level]
    for slot in range(len(fleet)):
        # Unused AGVs that start alike are interchangeable.
        are_unused = slot > 0 and fleet[slot, IS_USED] + fleet[slot - 1, IS_USED] == 0
        if are_unused and state_of(problem, fleet, slot) == state_of(problem, fleet, slot - 1):
            continue
        for chain in range(chains):
            if labels.turns_s[level, slot, chain] == np.inf:
                continue
            extend(problem, labels, level, slot, chain)
            bound, at = estimate(problem, search.to_go, labels, level + 1, limit), count
            if bound >= limit:
                _pass_over(search, level, bound)
                continue
            while at and stack.bounds[level, at - 1] < bound:
                stack.bounds[level, at], stack.moves[level, at] = (
                    stack.bounds[level, at - 1],
                    stack.moves[level, at - 1],
                )
                at -= 1
            stack.bounds[level, at], stack.moves[level, at], count = bound, slot * chains + chain, count + 1
    stack.left[level] = count


@lean
def _try_move(search: Search, level: int) -> None:
    problem, labels, stack, memory = search.problem, search.labels, search.stack, search.memory
    stack.left[level] -= 1
    slot, chain = divmod(stack.moves[level, stack.left[level]], len(problem.first) - 1)
    stack.agv[level] = labels.fleet[level, slot, AGV]
    stack.job[level] = problem.chained[labels.next_at[level, chain]]
    extend(problem, labels, level, slot, chain)
    limit, spent = min(search.costs[LIMIT], search.costs[CUTOFF]), labels.spent[level + 1]
    bound = estimate(problem, search.to_go, labels, level + 1, limit)
    if bound < limit:
        bound = max(bound, spent + by_dominance(problem, memory, labels, level + 1, limit - spent))
    if bound >= limit:
        _pass_over(search, level, bound)
    elif level + 1 < len(problem.turn):
        _expand(search, level + 1, bound)
    else:
        stack.least[level] = min(stack.least[level], bound)
        if bound >= search.costs[LAST_LIMIT] - _ROUNDING * abs(bound):
            begin(problem, search.ways, search.schedule, stack.agv, stack.job)
            search.counters[CLASH_LEVEL], search.counters[ORDERS_STEPS], search.tree.size[0] = 0, 0, 0


@inlined
def _pass_over(search: Search, level: int, bound: float) -> None:
    search.stack.least[level] = min(search.stack.least[level], bound)
    search.costs[FRONTIER] = min(search.costs[FRONTIER], bound)


@lean
def _settle_a_clash(search: Search) -> bool:
    """One step in the tree of clashes, whose root has size 0 until it is timed. True if it gives a plan."""
    problem, ways, schedule, tree = search.problem, search.ways, search.schedule, search.tree
    counters, costs, level = search.counters, search.costs, search.counters[CLASH_LEVEL]
    counters[ORDERS_STEPS] += 1
    if counters[ORDERS_STEPS] > _MOST_STEPS_FOR_CLASHES or level == MOST_DECISIONS:
        costs[GIVEN_UP], counters[CLASH_LEVEL] = min(costs[GIVEN_UP], tree.cost[0]), -1
        return False
    size = tree.size[level]
    if size == 0:
        cost, level = settle(problem, ways, schedule, 0), -1
    elif tree.branch[level] < size * size + size and tree.cost[level] < costs[CUTOFF]:
        cost = take_branch(problem, ways, schedule, tree, level)
    else:
        cost, level = np.inf, level - 1
    counters[CLASH_LEVEL] = level
    if cost >= costs[CUTOFF]:
        return False
    tree.cost[level + 1] = cost
    if choose_clash(problem, ways, schedule, tree, level + 1):
        counters[CLASH_LEVEL] = level + 1
        return False
    for way in schedule.way[level + 1]:
        if ways.is_unlisted[way]:
            costs[GIVEN_UP] = min(costs[GIVEN_UP], cost)
            return False
    return True
