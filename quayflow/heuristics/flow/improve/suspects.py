"""The trips that are most worth moving: those that break a rule, waste energy or cost time."""

import numpy as np

from quayflow.compiled import lean
from quayflow.heuristics.flow.improve.proposals import Neighbourhood, below
from quayflow.heuristics.flow.rules.rows import RowPricing
from quayflow.heuristics.flow.rules.vehicles import is_moved
from quayflow.heuristics.flow.state.problem_data import ProblemData
from quayflow.heuristics.flow.state.records import NONE, SLACK_S, Record, Records, record_type
from quayflow.heuristics.flow.state.solution import Solution, at_end
from quayflow.plans.user_rules import Quantity

# A row may also know which trip should come after the suspect.
SUSPECT = record_type(ints="trip successor")
_MOST_DRAWS = 64
# While a rule is broken, this share of the trips that are merely dear is listed.
_WHILE_BROKEN = 0.2


@lean
def list_suspects(
    data: ProblemData,
    solution: Solution,
    near: Neighbourhood,
    pricing: RowPricing,
    figures: Record,
    found: Records,
) -> int:
    """Fill `found`, which has room for each trip and row, and count them."""
    count, rules, is_valid = 0, data.rules[0], figures.fault == 0
    for trip in near.trips:
        state = solution.trips[trip]
        is_last = at_end(solution, state.vehicle).total_makespan_s == figures.makespan_s
        is_dear = (
            state.waste > SLACK_S or state.late_s * rules.per_late_s > 0 or is_last * rules.per_makespan_s > 0
        )
        is_dear |= is_moved(data, state.vehicle, trip)
        if state.fault > 0 or is_dear * (is_valid or np.random.random() < _WHILE_BROKEN):
            found[count].trip, found[count].successor, count = trip, NONE, count + 1
    for row in pricing.rows:
        if row.breach > 0 or (is_valid and row.helper != NONE and _is_pushing(pricing, row)):
            _blame(solution, pricing, row, found[count])
            trip, successor = found[count].trip, found[count].successor
            if trip != NONE and _may_move(solution, near, trip):
                count += successor == NONE or _may_move(solution, near, successor)
    return count


@lean
def _is_pushing(pricing: RowPricing, row: Record) -> bool:
    helper = pricing.columns[row.helper]
    return helper.value > helper.floor and row.sum < row.lower + SLACK_S


@lean
def _blame(solution: Solution, pricing: RowPricing, row: Record, suspect: Record) -> None:
    """A random trip that the row names, if possible one that could bring the row's sum the right way."""
    suspect.trip = suspect.successor = NONE
    for _ in range(min(_MOST_DRAWS, 4 * (row.end - row.first))):
        entry = pricing.by_row[row.first + below(row.end - row.first)]
        column, should_rise = pricing.columns[entry.index], (entry.coefficient > 0) == (row.sum <= row.upper)
        is_switch = column.quantity in (Quantity.SERVES, Quantity.FOLLOWS, Quantity.OPENS)
        if column.quantity == Quantity.VEHICLE_ENERGY_KWH:
            suspect.trip = _any_trip(solution, column.other)
        elif is_switch and (column.value > 0) == should_rise:
            continue
        elif should_rise and column.quantity == Quantity.FOLLOWS:
            suspect.trip, suspect.successor = column.trip, column.other
        elif should_rise and column.quantity == Quantity.SERVES and np.random.random() < 0.7:
            suspect.trip, suspect.successor = _any_trip(solution, column.other), column.trip
        else:
            suspect.trip = column.trip
        if suspect.trip != NONE:
            return
        suspect.successor = NONE


@lean
def _any_trip(solution: Solution, vehicle: int) -> int:
    return solution.route[vehicle, below(solution.length[vehicle])] if solution.length[vehicle] else NONE


@lean
def _may_move(solution: Solution, near: Neighbourhood, trip: int) -> bool:
    return solution.trips[trip].position >= near.frozen[solution.trips[trip].vehicle]
