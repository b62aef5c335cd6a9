"""The one kind of move: two stretches of trips change places. Either may be empty, or a route's tail."""

from typing import NamedTuple

import numpy as np

from quayflow.compiled import lean
from quayflow.heuristics.flow.rules.vehicles import count_barred, count_moved
from quayflow.heuristics.flow.state.problem_data import ProblemData
from quayflow.heuristics.flow.state.records import Ints
from quayflow.heuristics.flow.state.solution import Solution, before


class Move(NamedTuple):
    """`route[a, a_from:a_to]` and `route[b, b_from:b_to]`. In one route, the first comes first."""

    a: int
    a_from: int
    a_to: int
    b: int
    b_from: int
    b_to: int


@lean
def _link_s(data: ProblemData, solution: Solution, a: int, after: int, b: int, position: int) -> float:
    """The empty drive from where AGV a is after so many jobs, to the job at that position of route b."""
    if position == solution.length[b]:
        return 0.0
    return data.empty_s[before(solution, a, after).site, data.trips[solution.route[b, position]].from_site]


@lean
def extra_empty_s(data: ProblemData, solution: Solution, move: Move) -> float:
    """How much the move adds to the quickest empty drives; infinite if it is not allowed."""
    a, a_from, a_to, b, b_from, b_to = move
    a_size, b_size = a_to - a_from, b_to - b_from
    if a_size < 0 or b_size < 0 or a_to > solution.length[a] or b_to > solution.length[b]:
        return np.inf
    if a == b and (a_to > b_from or a_size == 0 or b_size == 0):
        return np.inf
    if (
        a != b
        and max(solution.length[a] + b_size - a_size, solution.length[b] + a_size - b_size)
        > solution.route.shape[1]
    ):
        return np.inf
    is_adjacent = a == b and a_to == b_from
    extra_s = 0.0
    for side in range(2):
        # This side's stretch leaves, and the other one comes.
        extra_s -= _link_s(data, solution, a, a_from, a, a_from)
        if a_to > a_from and not (is_adjacent and side == 0):
            extra_s -= _link_s(data, solution, a, a_to, a, a_to)
        if b_to == b_from:
            extra_s += _link_s(data, solution, a, a_from, a, a_to)
        elif is_adjacent and side == 0:
            extra_s += _link_s(data, solution, a, a_from, b, b_from) + _link_s(
                data, solution, b, b_to, a, a_from
            )
        elif is_adjacent:
            extra_s += _link_s(data, solution, b, b_to, a, a_to)
        else:
            extra_s += _link_s(data, solution, a, a_from, b, b_from) + _link_s(
                data, solution, b, b_to, a, a_to
            )
        a, a_from, a_to, b, b_from, b_to = b, b_from, b_to, a, a_from, a_to
    return extra_s


@lean
def extra_excess(solution: Solution, move: Move, most_jobs: int) -> int:
    """How many more jobs the move puts beyond the limit on a route."""
    growth = (move.b_to - move.b_from) - (move.a_to - move.a_from) if move.a != move.b else 0
    a_over, b_over = solution.length[move.a] - most_jobs, solution.length[move.b] - most_jobs
    return max(0, a_over + growth) + max(0, b_over - growth) - max(0, a_over) - max(0, b_over)


@lean
def extra_barred(data: ProblemData, solution: Solution, move: Move) -> int:
    """How many more trips the move puts on an AGV that may not take them."""
    a, a_from, a_to, b, b_from, b_to = move
    if a == b or len(data.may_take) == 1:
        return 0
    from_a, from_b = solution.route[a], solution.route[b]
    extra = count_barred(data, b, from_a, a_from, a_to) + count_barred(data, a, from_b, b_from, b_to)
    return extra - count_barred(data, a, from_a, a_from, a_to) - count_barred(data, b, from_b, b_from, b_to)


@lean
def extra_moved(data: ProblemData, solution: Solution, move: Move) -> int:
    """How many more trips the move puts on another AGV than a kept plan did."""
    a, a_from, a_to, b, b_from, b_to = move
    from_a, from_b = solution.route[a], solution.route[b]
    extra = count_moved(data, b, from_a, a_from, a_to) + count_moved(data, a, from_b, b_from, b_to)
    return extra - count_moved(data, a, from_a, a_from, a_to) - count_moved(data, b, from_b, b_from, b_to)


@lean
def is_change(move: Move) -> bool:
    """A move of two empty stretches only has its trips placed again."""
    return move.a_to > move.a_from or move.b_to > move.b_from


@lean
def book_starts(data: ProblemData, solution: Solution, move: Move, start_room: Ints, sign: int) -> int:
    """Book the first jobs that the move would give, or with sign −1 take that back.

    Returns how many more AGVs then start at a site that has no room for them.
    """
    a, a_from, a_to, b, b_from, b_to = move
    crowded = 0
    for _ in range(2):
        if a_from == 0:
            vehicle, position = (b, b_from) if b_to > b_from else (a, a_to)
            crowded += _add_room(start_room, _pickup_site(data, solution, a, 0), sign)
            crowded += _add_room(start_room, _pickup_site(data, solution, vehicle, position), -sign)
        a, a_from, a_to, b, b_from, b_to = b, b_from, b_to, a, a_from, a_to
    return crowded


@lean
def _pickup_site(data: ProblemData, solution: Solution, vehicle: int, position: int) -> int:
    if position == solution.length[vehicle]:
        return data.rules[0].anywhere
    return data.trips[solution.route[vehicle, position]].from_site


@lean
def _add_room(start_room: Ints, site: int, more: int) -> int:
    before = start_room[site]
    start_room[site] += more
    return min(0, before) - min(0, before + more)


@lean
def apply(solution: Solution, move: Move, spare: Ints) -> Move:
    """Make the move, and return the one that undoes it. `spare` has room for two routes."""
    a, a_from, a_to, b, b_from, b_to = move
    route, count = solution.route, solution.length
    growth = (b_to - b_from) - (a_to - a_from)
    if a == b:
        size = _copy(route[a], b_from, b_to, spare, 0)
        size = _copy(route[a], a_to, b_from, spare, size)
        _settle(solution, a, a_from, spare, 0, _copy(route[a], a_from, a_to, spare, size))
        return Move(a, a_from, a_to + growth, a, b_from + growth, b_to)
    middle = _copy(route[b], b_from, b_to, spare, 0)
    middle = _copy(route[a], a_to, count[a] if growth else a_to, spare, middle)
    end = _copy(route[a], a_from, a_to, spare, middle)
    end = _copy(route[b], b_to, count[b] if growth else b_to, spare, end)
    _settle(solution, a, a_from, spare, 0, middle)
    _settle(solution, b, b_from, spare, middle, end)
    count[a] += growth
    count[b] -= growth
    return Move(a, a_from, a_to + growth, b, b_from, b_to - growth)


@lean
def _copy(jobs: Ints, first: int, end: int, spare: Ints, size: int) -> int:
    for position in range(first, end):
        spare[size + position - first] = jobs[position]
    return size + end - first


@lean
def _settle(solution: Solution, vehicle: int, position: int, spare: Ints, first: int, end: int) -> None:
    for index in range(first, end):
        solution.route[vehicle, position] = spare[index]
        state = solution.trips[spare[index]]
        state.vehicle, state.position = vehicle, position
        position += 1
