"""The figures of a whole solution, and the kernels that place or restore one."""

import numpy as np

from quayflow.compiled import by_reference, lean, lean_kernel
from quayflow.heuristics.flow.routing.legs import Roads
from quayflow.heuristics.flow.routing.reservations import clear
from quayflow.heuristics.flow.rules.rows import RowPricing, price_all
from quayflow.heuristics.flow.schedule.placement import Policy, add_up, book_holds, book_trip, lift_guard
from quayflow.heuristics.flow.schedule.turns import Turns, place_routes
from quayflow.heuristics.flow.state.problem_data import ProblemData
from quayflow.heuristics.flow.state.records import Ints, Record, Records, record_type
from quayflow.heuristics.flow.state.solution import Solution, at_end

# `fault` includes the breaches of users' rows. `ends_s` is the sum of the AGVs' ends.
FIGURES = record_type(floats="fault value energy makespan_s late_s ends_s", ints="moved")


@lean
def add_figures(data: ProblemData, solution: Solution, pricing: RowPricing, figures: Record) -> None:
    figures.fault = pricing.totals[0].breach
    figures.energy = figures.makespan_s = figures.late_s = figures.ends_s = 0.0
    figures.moved = 0
    for vehicle in range(len(solution.length)):
        last, origin = at_end(solution, vehicle), data.origins[vehicle]
        figures.fault += last.total_fault + (origin.owes and solution.length[vehicle] == origin.kept)
        figures.moved += last.total_moved
        figures.energy += last.total_energy
        figures.late_s += last.total_late_s
        figures.ends_s += last.end_s
        figures.makespan_s = max(figures.makespan_s, last.total_makespan_s)
    rules = data.rules[0]
    figures.value = rules.per_kws * figures.energy + rules.per_makespan_s * figures.makespan_s
    figures.value += rules.per_late_s * figures.late_s + rules.per_user_cost * pricing.totals[0].cost
    figures.value += rules.per_change * figures.moved


@lean_kernel
def place_orders(
    data: ProblemData,
    roads: Roads,
    solution: Solution,
    pricing: RowPricing,
    orders: Ints,
    lengths: Ints,
    scratch: Ints,
    policy: Policy,
    turns: Turns,
    goes_on: bool,
    figures: Records,
) -> None:
    """Place each row of `orders`, cut into routes of `lengths`. `scratch` has two rows, for the AGVs."""
    data = by_reference(data)
    roads = by_reference(roads)
    solution = by_reference(solution)
    pricing = by_reference(pricing)
    vehicles, upto = scratch[0], scratch[1]
    for member in range(len(orders)):
        if not goes_on:
            _unplace_all(data, roads, solution)
        done = 0
        for vehicle in range(len(vehicles)):
            vehicles[vehicle], upto[vehicle] = vehicle, data.origins[vehicle].kept
            solution.length[vehicle] = lengths[member, vehicle]
            for position in range(lengths[member, vehicle]):
                solution.route[vehicle, position] = orders[member, done + position]
            done += lengths[member, vehicle]
        place_routes(data, roads, solution, vehicles, upto, policy, turns)
        price_all(data, roads.paths, solution, pricing)
        add_figures(data, solution, pricing, figures[member])


@lean
def _unplace_all(data: ProblemData, roads: Roads, solution: Solution) -> None:
    clear(roads.table)
    book_holds(data, roads, 0, len(data.holds), True)
    for vehicle in range(len(solution.length)):
        solution.is_guarded[vehicle] = True
    for state in solution.trips:
        state.is_placed = state.is_past
    for visit in solution.visits:
        visit.is_placed = visit.is_past


@lean_kernel
def book_routes(
    data: ProblemData, roads: Roads, solution: Solution, pricing: RowPricing, figures: Records
) -> None:
    """Reserve anew what the routes' trips hold, at the times that they have."""
    data = by_reference(data)
    roads = by_reference(roads)
    solution = by_reference(solution)
    pricing = by_reference(pricing)
    _unplace_all(data, roads, solution)
    for vehicle in range(len(solution.length)):
        for position in range(data.origins[vehicle].kept, solution.length[vehicle]):
            number = solution.route[vehicle, position]
            lift_guard(data, roads, solution, vehicle)
            book_trip(roads, solution, data.trips[number], solution.trips[number], True)
            add_up(data, solution, vehicle, position)
    price_all(data, roads.paths, solution, pricing)
    add_figures(data, solution, pricing, figures[0])


GREEDY = Policy(0.0, 0.0, np.inf, 0.0)
FIRST_COME = Turns(0.0, 0.0, 0.0)
