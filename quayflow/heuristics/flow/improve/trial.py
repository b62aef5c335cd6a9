"""Trying a move on a placed solution: place again what it changes, and then keep it or take it all back."""

from typing import NamedTuple

import numpy as np

from quayflow.compiled import lean
from quayflow.heuristics.flow.improve.moves import Move, apply, is_change
from quayflow.heuristics.flow.improve.proposals import below
from quayflow.heuristics.flow.routing.legs import Roads
from quayflow.heuristics.flow.rules.charging import FIRST_NAMED, IF_NEEDED
from quayflow.heuristics.flow.rules.rows import RowPricing, keep, price_totals, price_trip, take_back
from quayflow.heuristics.flow.schedule.placement import book_trip
from quayflow.heuristics.flow.state.problem_data import ProblemData
from quayflow.heuristics.flow.state.records import Ints, Record, Records, copied
from quayflow.heuristics.flow.state.solution import Solution, before


class Trial(NamedTuple):
    """`trips` and `visits` are the solution before the move, which changes route v from `first[v]` on."""

    trips: Records
    visits: Records
    vehicles: Ints
    first: Ints
    upto: Ints
    spare: Ints


def new_trial(solution: Solution) -> Trial:
    vehicles, first, upto = np.zeros((3, len(solution.length) + 1), np.int64)
    spare = np.zeros(2 * solution.route.shape[1], np.int64)
    return Trial(copied(solution.trips), copied(solution.visits), vehicles, first, upto, spare)


@lean
def own_vehicles(trial: Trial, move: Move) -> int:
    """List the move's AGVs in `trial.vehicles`, and count them."""
    trial.vehicles[0], trial.vehicles[1] = move.a, move.b
    trial.first[move.b] = move.b_from
    trial.first[move.a] = min(move.a_from, move.b_from) if move.a == move.b else move.a_from
    return 1 if move.a == move.b else 2


@lean
def all_vehicles(solution: Solution, trial: Trial, frozen: Ints, move: Move) -> int:
    """The same for all AGVs, each from the trip that it is on when the move begins."""
    since_s = min(before(solution, move.a, move.a_from).end_s, before(solution, move.b, move.b_from).end_s)
    for vehicle in range(len(solution.length)):
        first = solution.length[vehicle]
        while first > frozen[vehicle] and before(solution, vehicle, first).end_s >= since_s:
            first -= 1
        trial.vehicles[vehicle], trial.first[vehicle] = vehicle, first
    return len(solution.length)


@lean
def begin(
    data: ProblemData, roads: Roads, solution: Solution, trial: Trial, vehicles: Ints, move: Move, reach: int
) -> Move:
    """Unplace so many trips after each cut, and make the move. Returns the move that undoes it.

    Later trips keep their reservations until their own turn, and for good if the route catches up with them.
    """
    for vehicle in vehicles:
        trial.upto[vehicle] = trial.first[vehicle]
        _unplace(data, roads, solution, vehicle, trial.first[vehicle], reach)
    _unplace(data, roads, solution, move.b, move.b_from, reach)
    if not is_change(move):
        return move
    _unplace(data, roads, solution, move.a, move.a_from, reach)
    _unplace(data, roads, solution, move.a, move.a_to, reach - 1)
    _unplace(data, roads, solution, move.b, move.b_to, reach - 1)
    return apply(solution, move, trial.spare)


@lean
def _unplace(
    data: ProblemData, roads: Roads, solution: Solution, vehicle: int, first: int, count: int
) -> None:
    for position in range(first, min(first + count, solution.length[vehicle])):
        number = solution.route[vehicle, position]
        if solution.trips[number].is_placed:
            book_trip(roads, solution, data.trips[number], solution.trips[number], False)
            solution.trips[number].is_changed = True


@lean
def vary_choice(data: ProblemData, state: Record) -> None:
    """Give a trip another mode, or another charge."""
    modes = len(data.profiles) // 2
    if len(data.chargers) and (modes == 1 or np.random.random() < 0.5):
        state.charger = below(FIRST_NAMED + len(data.chargers))
        state.fill = below(3) - 1.0 if np.random.random() < 0.5 else (2 * np.random.random() - 1) ** 3
    elif np.random.random() < 0.5:
        state.empty_mode = below(modes + 1)
    else:
        state.loaded_mode = below(modes + 1)


@lean
def forget_charges(solution: Solution, vehicle: int, first: int) -> None:
    for position in range(first, solution.length[vehicle]):
        solution.trips[solution.route[vehicle, position]].charger = IF_NEEDED


@lean
def price(
    data: ProblemData, roads: Roads, solution: Solution, pricing: RowPricing, trial: Trial, vehicles: Ints
) -> None:
    if len(pricing.owned):
        for vehicle in vehicles:
            for position in range(trial.first[vehicle], solution.length[vehicle]):
                number = solution.route[vehicle, position]
                state, old = solution.trips[number], trial.trips[number]
                if state.is_changed or state.vehicle != old.vehicle or state.previous != old.previous:
                    price_trip(data, roads.paths, solution, pricing, number)
        price_totals(data, solution, pricing)


@lean
def accept(data: ProblemData, solution: Solution, pricing: RowPricing, trial: Trial, vehicles: Ints) -> None:
    keep(pricing)
    for vehicle in vehicles:
        for position in range(trial.first[vehicle], solution.length[vehicle]):
            number = solution.route[vehicle, position]
            if solution.trips[number].is_changed:
                solution.trips[number].is_changed = False
                copy_visits(data.trips[number], solution.visits, trial.visits)
            trial.trips[number] = solution.trips[number]


@lean
def reject(
    data: ProblemData,
    roads: Roads,
    solution: Solution,
    pricing: RowPricing,
    trial: Trial,
    vehicles: Ints,
    undo: Move,
) -> None:
    take_back(pricing)
    for vehicle in vehicles:
        for position in range(trial.first[vehicle], trial.upto[vehicle]):
            number = solution.route[vehicle, position]
            if solution.trips[number].is_changed:
                book_trip(roads, solution, data.trips[number], solution.trips[number], False)
    if is_change(undo):
        apply(solution, undo, trial.spare)
    for vehicle in vehicles:
        roads.paths.use[0].work += (solution.length[vehicle] - trial.first[vehicle]) // 2
        for position in range(trial.first[vehicle], solution.length[vehicle]):
            number = solution.route[vehicle, position]
            is_changed = solution.trips[number].is_changed
            solution.trips[number] = trial.trips[number]
            if is_changed:
                copy_visits(data.trips[number], trial.visits, solution.visits)
                book_trip(roads, solution, data.trips[number], solution.trips[number], True)


@lean
def copy_visits(trip: Record, source: Records, target: Records) -> None:
    for stop in range(trip.first_stop, trip.dropoff + 1):
        target[stop] = source[stop]
