"""Placing several routes, trip by trip. Whoever is placed first gets the lane or the crane."""

from typing import NamedTuple

import numpy as np

from quayflow.compiled import lean
from quayflow.heuristics.flow.routing.legs import Roads
from quayflow.heuristics.flow.rules.vehicles import may_take, overtime_s
from quayflow.heuristics.flow.rules.windows import is_held_up, opens_s
from quayflow.heuristics.flow.schedule.placement import Policy, add_up, book_trip, place
from quayflow.heuristics.flow.state.problem_data import ProblemData
from quayflow.heuristics.flow.state.records import NONE, Ints
from quayflow.heuristics.flow.state.solution import Solution, before

# A trip that waits for its turn in a queue goes after all others, yet goes if every AGV is held up.
_HELD_UP_S = 1e30


class Turns(NamedTuple):
    """The AGV that is free first goes next. With `loyalty` 1, the trip with the least `turn_s` does.

    Each time is blurred by up to `jitter_s`. A fault counts as `fault_price` of waste.
    """

    loyalty: float
    jitter_s: float
    fault_price: float


@lean
def place_routes(
    data: ProblemData,
    roads: Roads,
    solution: Solution,
    vehicles: Ints,
    upto: Ints,
    policy: Policy,
    turns: Turns,
) -> bool:
    """Place the trips of these AGVs from `upto[v]` on. One that is placed already stays so if it still fits.

    It gives up once the waste is more than the policy allows. `upto` says how far it came.
    """
    allowance = policy.most_waste
    for vehicle in vehicles:
        allowance -= _pass_over_those_that_fit(data, solution, vehicle, upto)
    while allowance >= -1e-9:
        vehicle = _next_in_turn(data, solution, vehicles, upto, turns)
        if vehicle == NONE:
            return True
        number = solution.route[vehicle, upto[vehicle]]
        state = solution.trips[number]
        if state.is_placed:
            book_trip(roads, solution, data.trips[number], state, False)
        place(
            data,
            roads,
            solution,
            vehicle,
            upto[vehicle],
            Policy(policy.time_price, policy.noise, allowance, 0.0),
        )
        upto[vehicle] += 1
        allowance -= state.waste + turns.fault_price * state.fault
        allowance -= _pass_over_those_that_fit(data, solution, vehicle, upto)
    return False


@lean
def _next_in_turn(data: ProblemData, solution: Solution, vehicles: Ints, upto: Ints, turns: Turns) -> int:
    chosen, earliest_s, has_queues = NONE, np.inf, len(data.groups) > 0 or len(data.lags) > 0
    for vehicle in vehicles:
        if upto[vehicle] < solution.length[vehicle]:
            number, turn_s = (
                solution.route[vehicle, upto[vehicle]],
                before(solution, vehicle, upto[vehicle]).end_s,
            )
            if turn_s >= earliest_s and turns.loyalty == 0:
                continue
            if has_queues:
                turn_s = max(
                    turn_s, opens_s(data, solution.visits, data.stops[data.trips[number].pickup], 0.0)
                )
            if turns.loyalty > 0:
                turn_s += turns.loyalty * (solution.trips[number].turn_s - turn_s)
            if turns.jitter_s > 0:
                turn_s += turns.jitter_s * np.random.random()
            if has_queues and turn_s < earliest_s and is_held_up(data, solution.visits, data.trips[number]):
                turn_s = _HELD_UP_S
            if turn_s < earliest_s:
                chosen, earliest_s = vehicle, turn_s
    return chosen


@lean
def _pass_over_those_that_fit(data: ProblemData, solution: Solution, vehicle: int, upto: Ints) -> float:
    """A placed trip fits if its AGV comes free just as before. Returns the waste of those passed over."""
    waste = 0.0
    while upto[vehicle] < solution.length[vehicle]:
        number = solution.route[vehicle, upto[vehicle]]
        state, earlier = solution.trips[number], before(solution, vehicle, upto[vehicle])
        if not (
            state.is_placed
            and state.fault == 0
            and (state.from_site, state.ready_s, state.ready_kws)
            == (earlier.site, earlier.end_s, earlier.level_kws)
            and may_take(data, vehicle, number)
            and overtime_s(data, vehicle, state.set_off_s) == 0
        ):
            break
        add_up(data, solution, vehicle, upto[vehicle])
        waste += state.waste
        upto[vehicle] += 1
    return waste
