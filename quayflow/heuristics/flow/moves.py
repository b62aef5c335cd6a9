"""The one kind of move: two stretches of jobs change places. Either may be empty, or a route's whole tail."""

from typing import NamedTuple

import numpy as np

from quayflow.compiled import lean
from quayflow.heuristics.flow.problem import Problem
from quayflow.heuristics.flow.records import NONE, Ints
from quayflow.heuristics.flow.schedule import Schedule, site_before, time_before


class Move(NamedTuple):
    """`route[a, a_from:a_to]` and `route[b, b_from:b_to]`. In one route, the first comes first."""

    a: int
    a_from: int
    a_to: int
    b: int
    b_from: int
    b_to: int


class Neighbourhood(NamedTuple):
    """Only `jobs` move, and AGV v keeps its first `frozen[v]`.

    `promising[site]` lists the pickup sites to which the transport problem would most like to send an AGV
    from there. `jobs` is sorted by pickup site, and `first_job[site]` is where each site's jobs begin.
    """

    jobs: Ints
    first_job: Ints
    promising: Ints
    frozen: Ints


@lean
def below(count: int) -> int:
    return int(np.random.random() * count)


@lean
def _link_s(problem: Problem, schedule: Schedule, a: int, after: int, b: int, position: int) -> float:
    """The empty drive from where AGV a is after so many jobs, to the job at that position of route b."""
    if position == schedule.length[b]:
        return 0.0
    return problem.travel_s[
        site_before(problem, schedule, a, after), problem.stops[2 * schedule.route[b, position]].site
    ]


@lean
def extra_empty_s(problem: Problem, schedule: Schedule, move: Move) -> float:
    """How much the move adds to the quickest empty drives; infinite if it is not allowed."""
    a, a_from, a_to, b, b_from, b_to = move
    a_size, b_size = a_to - a_from, b_to - b_from
    if a_size < 0 or b_size < 0 or a_to > schedule.length[a] or b_to > schedule.length[b]:
        return np.inf
    if a == b and (a_to > b_from or a_size == 0 or b_size == 0):
        return np.inf
    if (
        a != b
        and max(schedule.length[a] + b_size - a_size, schedule.length[b] + a_size - b_size)
        > schedule.route.shape[1]
    ):
        return np.inf
    is_adjacent = a == b and a_to == b_from
    extra_s = 0.0
    for side in range(2):
        # This side's stretch leaves, and the other one comes.
        extra_s -= _link_s(problem, schedule, a, a_from, a, a_from)
        if a_to > a_from and not (is_adjacent and side == 0):
            extra_s -= _link_s(problem, schedule, a, a_to, a, a_to)
        if b_to == b_from:
            extra_s += _link_s(problem, schedule, a, a_from, a, a_to)
        elif is_adjacent and side == 0:
            extra_s += _link_s(problem, schedule, a, a_from, b, b_from) + _link_s(
                problem, schedule, b, b_to, a, a_from
            )
        elif is_adjacent:
            extra_s += _link_s(problem, schedule, b, b_to, a, a_to)
        else:
            extra_s += _link_s(problem, schedule, a, a_from, b, b_from) + _link_s(
                problem, schedule, b, b_to, a, a_to
            )
        a, a_from, a_to, b, b_from, b_to = b, b_from, b_to, a, a_from, a_to
    return extra_s


@lean
def extra_excess(schedule: Schedule, move: Move, most_jobs: int) -> int:
    """How many more jobs the move puts beyond the limit on a route."""
    growth = (move.b_to - move.b_from) - (move.a_to - move.a_from) if move.a != move.b else 0
    a_over, b_over = schedule.length[move.a] - most_jobs, schedule.length[move.b] - most_jobs
    return max(0, a_over + growth) + max(0, b_over - growth) - max(0, a_over) - max(0, b_over)


@lean
def book_starts(problem: Problem, schedule: Schedule, move: Move, start_room: Ints, sign: int) -> int:
    """Book the first jobs that the move would give, or with sign −1 take that back.

    Returns how many more AGVs then start at a site that has no room for them.
    """
    a, a_from, a_to, b, b_from, b_to = move
    crowded = 0
    for _ in range(2):
        if a_from == 0:
            vehicle, position = (b, b_from) if b_to > b_from else (a, a_to)
            crowded += _add_room(start_room, _pickup_site(problem, schedule, a, 0), sign)
            crowded += _add_room(start_room, _pickup_site(problem, schedule, vehicle, position), -sign)
        a, a_from, a_to, b, b_from, b_to = b, b_from, b_to, a, a_from, a_to
    return crowded


@lean
def _pickup_site(problem: Problem, schedule: Schedule, vehicle: int, position: int) -> int:
    if position == schedule.length[vehicle]:
        return problem.rules[0].anywhere
    return problem.stops[2 * schedule.route[vehicle, position]].site


@lean
def _add_room(start_room: Ints, site: int, more: int) -> int:
    before = start_room[site]
    start_room[site] += more
    return min(0, before) - min(0, before + more)


@lean
def _promising_job(near: Neighbourhood, site: int) -> int:
    pickup = near.promising[site, int(np.random.random() ** 2 * near.promising.shape[1])]
    first, end = near.first_job[pickup], near.first_job[pickup + 1]
    return near.jobs[first + below(end - first) if end > first else below(len(near.jobs))]


@lean
def propose(problem: Problem, schedule: Schedule, near: Neighbourhood, timely: float) -> Move:
    """A random move that gives some job, or some AGV's start, a promising successor.

    With chance `timely` the successor is instead one that another AGV picks up at about the right time.
    """
    visits, count = schedule.visits, schedule.length
    drawn = below(len(near.jobs) + len(count))
    if drawn < len(near.jobs):
        a, a_from = visits[2 * near.jobs[drawn]].vehicle, visits[2 * near.jobs[drawn]].position + 1
    else:
        a = drawn - len(near.jobs)
        a_from = near.frozen[a]
    if np.random.random() < timely:
        b = below(len(count))
        b_from, free_s = near.frozen[b], time_before(schedule, a, a_from)
        while b_from < count[b] and visits[2 * schedule.route[b, b_from]].start_s < free_s:
            b_from += 1
    else:
        site = site_before(problem, schedule, a, a_from)
        job = _promising_job(near, site) if np.random.random() < 0.95 else near.jobs[below(len(near.jobs))]
        b, b_from = visits[2 * job].vehicle, visits[2 * job].position
    # The job that loses its successor wants a promising one too.
    heir = visits[2 * _promising_job(near, site_before(problem, schedule, b, b_from))]
    cut = heir.position if heir.vehicle == b and np.random.random() < 0.8 else NONE
    shape, size = np.random.random(), 1 + int(np.random.random() ** 2 * (count[b] - b_from))
    if a == b and b_from < a_from:
        cut = cut if b_from < cut < a_from else b_from + 1 + below(a_from - b_from - 1)
        return Move(a, b_from, cut, a, cut, a_from)
    if a == b and shape < 0.8:
        return Move(
            a, a_from, b_from, a, b_from, cut if cut > b_from else count[a] if shape < 0.2 else b_from + size
        )
    if a != b and shape < 0.35:
        return Move(a, a_from, count[a], b, b_from, count[b])
    if a != b and shape < 0.45:
        return Move(a, a_from, a_from, b, b_from, cut if cut > b_from else b_from + size)
    return Move(a, a_from, a_from + size + (below(5) - 2 if shape > 0.85 else 0), b, b_from, b_from + size)


@lean
def apply(schedule: Schedule, move: Move, spare: Ints) -> Move:
    """Make the move, and return the one that undoes it. `spare` has room for two routes."""
    a, a_from, a_to, b, b_from, b_to = move
    route, count = schedule.route, schedule.length
    growth = (b_to - b_from) - (a_to - a_from)
    if a == b:
        size = _copy(route[a], b_from, b_to, spare, 0)
        size = _copy(route[a], a_to, b_from, spare, size)
        _settle(schedule, a, a_from, spare, 0, _copy(route[a], a_from, a_to, spare, size))
        return Move(a, a_from, a_to + growth, a, b_from + growth, b_to)
    middle = _copy(route[b], b_from, b_to, spare, 0)
    middle = _copy(route[a], a_to, count[a] if growth else a_to, spare, middle)
    end = _copy(route[a], a_from, a_to, spare, middle)
    end = _copy(route[b], b_to, count[b] if growth else b_to, spare, end)
    _settle(schedule, a, a_from, spare, 0, middle)
    _settle(schedule, b, b_from, spare, middle, end)
    count[a] += growth
    count[b] -= growth
    return Move(a, a_from, a_to + growth, b, b_from, b_to - growth)


@lean
def _copy(jobs: Ints, first: int, end: int, spare: Ints, size: int) -> int:
    for position in range(first, end):
        spare[size + position - first] = jobs[position]
    return size + end - first


@lean
def _settle(schedule: Schedule, vehicle: int, position: int, spare: Ints, first: int, end: int) -> None:
    for index in range(first, end):
        schedule.route[vehicle, position] = spare[index]
        visit = schedule.visits[2 * spare[index]]
        visit.vehicle, visit.position = vehicle, position
        position += 1
