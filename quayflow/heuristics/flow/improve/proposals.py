"""Drawing moves that are likely to pay."""

from typing import NamedTuple

import numpy as np

from quayflow.compiled import lean
from quayflow.heuristics.flow.improve.moves import Move
from quayflow.heuristics.flow.problem import Problem
from quayflow.heuristics.flow.state.problem_data import ProblemData
from quayflow.heuristics.flow.state.records import NONE, Ints
from quayflow.heuristics.flow.state.solution import Solution, before


class Neighbourhood(NamedTuple):
    """Only `trips` move, and AGV v keeps its first `frozen[v]`.

    `promising[site]` lists the pickup sites to which the transport problem would most like to send an AGV
    from there. `trips` is sorted by pickup site and kind. Each site's begin at `first_trip[site]`, and each
    kind's are `trips[twins[kind, 0]:twins[kind, 1]]`.
    """

    trips: Ints
    first_trip: Ints
    twins: Ints
    promising: Ints
    frozen: Ints


def neighbourhood(problem: Problem, solution: Solution, frozen: Ints | None = None) -> Neighbourhood:
    frozen = np.maximum(problem.data.origins["kept"], 0 if frozen is None else frozen)
    states, site, kind = (
        solution.trips[: problem.jobs],
        problem.data.trips["from_site"],
        problem.data.trips["kind"],
    )
    trips = np.flatnonzero(states["position"] >= frozen[states["vehicle"]])
    trips = trips[np.lexsort((kind[trips], site[trips]))]
    first_trip = np.searchsorted(site[trips], np.arange(len(problem.data.empty_s) + 1))
    kinds, first, count = np.unique(kind[trips], return_index=True, return_counts=True)
    twins = np.zeros((kind.max() + 1, 2), np.int64)
    twins[kinds] = np.column_stack([first, first + count])
    return Neighbourhood(trips, first_trip, twins, problem.promising, frozen)


@lean
def below(count: int) -> int:
    return int(np.random.random() * count)


@lean
def propose(solution: Solution, near: Neighbourhood, timely: float, anchor: int, successor: int) -> Move:
    """A random move that gives some trip, or some AGV's start, a promising successor.

    With chance `timely` the successor is instead one that another AGV picks up at about the right time.
    With an `anchor`, that trip is the one that is replaced, or the one that gets a new `successor`.
    """
    trips, count = solution.trips, solution.length
    drawn = below(len(near.trips) + len(count))
    if anchor != NONE:
        a = trips[anchor].vehicle
        a_from = max(near.frozen[a], trips[anchor].position + 1 - below(4) * (successor == NONE))
    elif drawn < len(near.trips):
        a, a_from = trips[near.trips[drawn]].vehicle, trips[near.trips[drawn]].position + 1
    else:
        a = drawn - len(near.trips)
        a_from = near.frozen[a]
    if successor != NONE:
        b, b_from = trips[successor].vehicle, trips[successor].position
    elif np.random.random() < timely:
        b = below(len(count))
        b_from = _next_at(solution, b, near.frozen[b], before(solution, a, a_from).end_s)
        if a != b and np.random.random() < 0.5:
            return _timely_exchange(solution, a, a_from, b, b_from)
    else:
        site = before(solution, a, a_from).site
        trip = (
            _promising_trip(near, site) if np.random.random() < 0.95 else near.trips[below(len(near.trips))]
        )
        b, b_from = trips[trip].vehicle, trips[trip].position
    # The trip that loses its successor wants a promising one too.
    heir = trips[_promising_trip(near, before(solution, b, b_from).site)]
    cut = heir.position if heir.vehicle == b and np.random.random() < 0.8 else NONE
    shape, size = np.random.random(), 1 + int(np.random.random() ** 2 * (count[b] - b_from))
    if anchor != NONE and np.random.random() < 0.5:
        size = 1 + below(3)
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
def swap_twins(data: ProblemData, solution: Solution, near: Neighbourhood, trip: int) -> Move:
    """Two trips of one kind change places, which changes no time."""
    first, end = near.twins[data.trips[trip].kind, 0], near.twins[data.trips[trip].kind, 1]
    return swap(solution, trip, near.trips[first + below(end - first)])


@lean
def send_home(data: ProblemData, solution: Solution, near: Neighbourhood, trip: int) -> Move:
    """The trip, perhaps with some that follow it, goes back to the AGV that a kept plan gave it to."""
    b, b_from = solution.trips[trip].vehicle, solution.trips[trip].position
    a, shape = max(0, data.trips[trip].home), np.random.random()
    a_from = _next_at(solution, a, near.frozen[a], before(solution, b, b_from).end_s)
    a_from = max(near.frozen[a], a_from - below(2) * below(2))
    if a == b:
        return Move(b, b_from, b_from, b, b_from, b_from)
    if shape < 0.3:
        return Move(a, a_from, solution.length[a], b, b_from, solution.length[b])
    if shape < 0.6:
        return Move(a, a_from, a_from + below(2), b, b_from, b_from + 1)
    return _timely_exchange(solution, b, b_from, a, a_from)


@lean
def swap(solution: Solution, trip: int, other_trip: int) -> Move:
    one, other = solution.trips[trip], solution.trips[other_trip]
    if other.position < one.position:
        one, other = other, one
    return Move(
        one.vehicle, one.position, one.position + 1, other.vehicle, other.position, other.position + 1
    )


@lean
def _timely_exchange(solution: Solution, a: int, a_from: int, b: int, b_from: int) -> Move:
    """Two AGVs trade what they do in the same short period."""
    a_to = min(solution.length[a], a_from + int(np.random.random() ** 2 * 6) + 1)
    b_to = _next_at(solution, b, b_from, before(solution, a, a_to).end_s) - (np.random.random() < 0.2)
    return Move(a, a_from, a_to, b, b_from, b_to)


@lean
def _next_at(solution: Solution, vehicle: int, position: int, time_s: float) -> int:
    """The first position, from that one on, whose pickup is not before the time."""
    end = solution.length[vehicle]
    while position < end:
        middle = (position + end) // 2
        if solution.trips[solution.route[vehicle, middle]].turn_s < time_s:
            position = middle + 1
        else:
            end = middle
    return position


@lean
def _promising_trip(near: Neighbourhood, site: int) -> int:
    pickup = near.promising[site, int(np.random.random() ** 2 * near.promising.shape[1])]
    first, end = near.first_trip[pickup], near.first_trip[pickup + 1]
    return near.trips[first + below(end - first) if end > first else below(len(near.trips))]
