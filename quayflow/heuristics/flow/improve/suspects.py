"""The trips that are most worth moving: those that break a rule, waste energy or cost time."""

import numpy as np

from quayflow.compiled import lean
from quayflow.heuristics.flow.improve.proposals import Neighbourhood, below
from quayflow.heuristics.flow.rules.rows import RowPricing
from quayflow.heuristics.flow.state.problem_data import ProblemData
from quayflow.heuristics.flow.state.records import NONE, SLACK_S, Ints, Record
from quayflow.heuristics.flow.state.solution import Solution, at_end
from quayflow.plans.user_rules import Quantity

_MOST_DRAWS = 64


@lean
def list_suspects(
    data: ProblemData,
    solution: Solution,
    near: Neighbourhood,
    pricing: RowPricing,
    figures: Record,
    found: Ints,
) -> int:
    """Fill `found`, which has room for each trip and row, and count them. Broken rules hide all else."""
    count, rules, is_valid = 0, data.rules[0], figures.fault == 0
    for trip in near.trips:
        state = solution.trips[trip]
        is_last = at_end(solution, state.vehicle).total_makespan_s == figures.makespan_s
        is_dear = (
            state.waste > SLACK_S or state.late_s * rules.per_late_s > 0 or is_last * rules.per_makespan_s > 0
        )
        if state.fault > 0 or (is_valid and is_dear):
            found[count], count = trip, count + 1
    for row in pricing.rows:
        if row.breach > 0 or (is_valid and row.helper != NONE and _is_pushing(pricing, row)):
            trip = _blamed(solution, pricing, row)
            if trip != NONE and solution.trips[trip].position >= near.frozen[solution.trips[trip].vehicle]:
                found[count], count = trip, count + 1
    return count


@lean
def _is_pushing(pricing: RowPricing, row: Record) -> bool:
    helper = pricing.columns[row.helper]
    return helper.value > helper.floor and row.sum < row.lower + SLACK_S


@lean
def _blamed(solution: Solution, pricing: RowPricing, row: Record) -> int:
    """A random trip that the row names, if possible one whose column is not 0."""
    trip = NONE
    for _ in range(min(_MOST_DRAWS, 4 * (row.end - row.first))):
        column = pricing.columns[pricing.by_row[row.first + below(row.end - row.first)].index]
        if column.quantity == Quantity.VEHICLE_ENERGY_KWH and solution.length[column.other]:
            trip = solution.route[column.other, below(solution.length[column.other])]
        elif column.quantity == Quantity.FOLLOWS and np.random.random() < 0.5:
            trip = column.other
        elif column.trip >= 0:
            trip = column.trip
        if trip != NONE and column.value != 0 and column.quantity != Quantity.HELPER:
            break
    return trip
