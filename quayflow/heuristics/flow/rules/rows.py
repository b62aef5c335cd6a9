"""Users' linear rows, priced as the solution changes. A change touches only the rows that name its trips."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from quayflow.compiled import lean
from quayflow.heuristics.flow.routing.paths import NO_DRIVE, Paths, entry_after_s
from quayflow.heuristics.flow.state.problem_data import ProblemData
from quayflow.heuristics.flow.state.records import NONE, Ints, Record, Records, record_type, records
from quayflow.heuristics.flow.state.solution import Solution, at_end
from quayflow.plans.user_rules import Quantity, Rows

# A row's `breach` is 0, or else `_LEAST_BREACH` plus its excess in jobs' worth, which is `scale` to the unit.
# The search pays `weight` kW·s for each unit. It may push up a `helper`, whose coefficient is `push`.
_ROW = record_type(floats="lower upper scale push sum breach weight", ints="helper first end")
# A column's entries are `by_column[first:end]`, and a row's `by_row[first:end]`.
_COLUMN = record_type(
    floats="value old_value cost floor",
    ints="quantity trip other first end",
    flags="is_dropoff is_changed is_due",
)
_ENTRY = record_type(floats="coefficient", ints="index")
_TOTALS = record_type(floats="breach penalty cost cost_constant", ints="broken changed due")
_LEAST_BREACH = 0.2
# A greater weight would only drown all else in rounding errors.
_DEAREST = 1e5
# Well inside what the checker forgives.
_HOLDS_WITHIN = 2e-7


class RowPricing(NamedTuple):
    """`owned[first_owned[k]:first_owned[k + 1]]` are the columns of trip k; then come those of each AGV,
    and last those of the whole plan. `changed` lists the columns set since `keep`, and `due` the helpers
    that wait to be set.
    """

    rows: Records
    columns: Records
    by_row: Records
    by_column: Records
    owned: Ints
    first_owned: Ints
    changed: Ints
    due: Ints
    totals: Records


def row_pricing(rows: Rows, is_priced: NDArray[np.bool_], data: ProblemData) -> RowPricing:
    """With every column at 0."""
    trips, vehicles, is_helper = len(data.trips), len(data.until_s), rows.quantity == Quantity.HELPER
    by_row = rows.matrix[is_priced]
    by_column, pushes = by_row.tocsc(), rows.pushes[:, is_priced].tocoo()
    table = records(
        _ROW,
        by_row.shape[0],
        lower=rows.lower[is_priced],
        upper=rows.upper[is_priced],
        helper=NONE,
        first=by_row.indptr[:-1],
        end=by_row.indptr[1:],
    )
    table["helper"][pushes.col], table["push"][pushes.col] = pushes.row, pushes.data
    worth = np.zeros(len(table))
    row_of_entry = np.repeat(np.arange(len(table)), np.diff(by_row.indptr))
    np.maximum.at(worth, row_of_entry, np.abs(by_row.data) * _jobs_worth(rows, data)[by_row.indices])
    table["scale"] = 1 / np.where(worth > 0, worth, 1)
    columns = records(
        _COLUMN,
        len(rows.quantity),
        cost=rows.cost,
        floor=rows.floor,
        quantity=rows.quantity,
        trip=rows.job,
        other=rows.other,
        first=by_column.indptr[:-1],
        end=by_column.indptr[1:],
        is_dropoff=rows.is_dropoff,
    )
    owner = np.select(
        [rows.quantity == Quantity.FOLLOWS, rows.job >= 0, rows.quantity == Quantity.VEHICLE_ENERGY_KWH],
        [rows.other, rows.job, trips + rows.other],
        trips + vehicles,
    )
    owned = np.flatnonzero(~is_helper & ((np.diff(by_column.indptr) > 0) | (rows.cost != 0)))
    owned = owned[np.argsort(owner[owned], kind="stable")]
    return RowPricing(
        table,
        columns,
        records(_ENTRY, by_row.nnz, coefficient=by_row.data, index=by_row.indices),
        records(_ENTRY, by_column.nnz, coefficient=by_column.data, index=by_column.indices),
        owned.astype(np.int64),
        np.searchsorted(owner[owned], np.arange(trips + vehicles + 2)).astype(np.int64),
        np.zeros(len(columns), np.int64),
        np.zeros(len(columns), np.int64),
        records(_TOTALS, 1, cost_constant=rows.cost_constant),
    )


def _jobs_worth(rows: Rows, data: ProblemData) -> NDArray[np.float64]:
    """By how much moving one job changes each column, roughly."""
    worth = np.ones(len(Quantity))
    worth[[each for each in Quantity if each.name.endswith("_S")]] = data.trips["least_s"].mean()
    worth[[each for each in Quantity if each.name.endswith("_KWH")]] = data.trips["least_kws"].mean() / 3600
    worth[Quantity.HELPER] = 0
    return worth[rows.quantity]


@lean
def price_all(data: ProblemData, paths: Paths, solution: Solution, pricing: RowPricing) -> None:
    """Start afresh, which also clears the rounding errors of many small changes."""
    totals = pricing.totals[0]
    totals.breach, totals.penalty, totals.cost, totals.broken = 0.0, 0.0, totals.cost_constant, 0
    for row in pricing.rows:
        row.sum = row.breach = 0.0
        _judge(totals, row)
    for number in range(len(pricing.columns)):
        pricing.columns[number].value = 0.0
        if pricing.columns[number].quantity == Quantity.HELPER:
            _mark_due(pricing, number)
    for trip in range(len(data.trips)):
        price_trip(data, paths, solution, pricing, trip)
    price_totals(data, solution, pricing)
    keep(pricing)


@lean
def price_trip(data: ProblemData, paths: Paths, solution: Solution, pricing: RowPricing, trip: int) -> None:
    for index in range(pricing.first_owned[trip], pricing.first_owned[trip + 1]):
        number = pricing.owned[index]
        value = _trip_value(data, paths, solution, pricing.columns[number], trip)
        if value != pricing.columns[number].value:
            _set(pricing, number, value)
    paths.use[0].work += (pricing.first_owned[trip + 1] - pricing.first_owned[trip] + 3) // 4


@lean
def _trip_value(data: ProblemData, paths: Paths, solution: Solution, column: Record, trip: int) -> float:
    state, quantity = solution.trips[trip], column.quantity
    if quantity == Quantity.SERVES:
        return 1.0 * (state.vehicle == column.other)
    if quantity == Quantity.FOLLOWS:
        return 1.0 * (state.previous == column.trip)
    if quantity == Quantity.OPENS:
        return 1.0 * (state.position == 0)
    if quantity == Quantity.JOB_ENERGY_KWH:
        return state.energy / 3600
    visit = solution.visits[data.trips[trip].dropoff if column.is_dropoff else data.trips[trip].pickup]
    if quantity == Quantity.START_S:
        return visit.start_s
    if quantity == Quantity.END_S:
        return visit.end_s
    path = paths.known[visit.path]
    depart_s = visit.start_s if visit.path == NO_DRIVE else visit.depart_s
    if quantity == Quantity.DRIVE_S:
        return path.duration_s
    if quantity == Quantity.WAIT_BEFORE_S:
        return depart_s - visit.ready_s
    if quantity == Quantity.WAIT_AFTER_S:
        return visit.start_s - depart_s - path.duration_s
    after_s = entry_after_s(paths, path, column.other)
    return 1.0 * (after_s >= 0) if quantity == Quantity.USES else depart_s + max(0.0, after_s)


@lean
def price_totals(data: ProblemData, solution: Solution, pricing: RowPricing) -> None:
    """After the trips: the columns of the AGVs and of the whole plan, and then the helpers."""
    for index in range(pricing.first_owned[len(data.trips)], len(pricing.owned)):
        column, value = pricing.columns[pricing.owned[index]], 0.0
        if column.quantity == Quantity.VEHICLE_ENERGY_KWH:
            value = at_end(solution, column.other).total_energy / 3600
        else:
            for vehicle in range(len(solution.length)):
                last = at_end(solution, vehicle)
                if column.quantity == Quantity.MAKESPAN_S:
                    value = max(value, last.total_makespan_s)
                else:
                    is_energy = column.quantity == Quantity.ENERGY_KWH
                    value += last.total_energy / 3600 if is_energy else last.total_late_s
        if value != column.value:
            _set(pricing, pricing.owned[index], value)
    totals = pricing.totals[0]
    while totals.due:
        totals.due -= 1
        number = pricing.due[totals.due]
        helper = pricing.columns[number]
        value = helper.floor
        for index in range(helper.first, helper.end):
            row = pricing.rows[pricing.by_column[index].index]
            if row.helper == number:
                value = max(value, helper.value + (row.lower - row.sum) / row.push)
        _set(pricing, number, value)
        helper.is_due = False


@lean
def _set(pricing: RowPricing, number: int, value: float) -> None:
    column, totals = pricing.columns[number], pricing.totals[0]
    if not column.is_changed:
        column.is_changed, column.old_value = True, column.value
        pricing.changed[totals.changed] = number
        totals.changed += 1
    change, column.value = value - column.value, value
    totals.cost += column.cost * change
    for index in range(column.first, column.end):
        entry = pricing.by_column[index]
        row = pricing.rows[entry.index]
        row.sum += entry.coefficient * change
        if row.helper == NONE:
            _judge(totals, row)
        else:
            _mark_due(pricing, row.helper)


@lean
def _mark_due(pricing: RowPricing, helper: int) -> None:
    if not pricing.columns[helper].is_due:
        pricing.columns[helper].is_due = True
        pricing.due[pricing.totals[0].due] = helper
        pricing.totals[0].due += 1


@lean
def _judge(totals: Record, row: Record) -> None:
    """A row that pushes a helper always holds."""
    excess = max(row.lower - row.sum, row.sum - row.upper) if row.helper == NONE else 0.0
    breach = _LEAST_BREACH + excess * row.scale if excess > _HOLDS_WITHIN else 0.0
    totals.broken += int(breach > 0) - int(row.breach > 0)
    totals.breach = totals.breach + breach - row.breach if totals.broken else 0.0
    totals.penalty += row.weight * (breach - row.breach)
    row.breach = breach


@lean
def keep(pricing: RowPricing) -> None:
    for index in range(pricing.totals[0].changed):
        pricing.columns[pricing.changed[index]].is_changed = False
    pricing.totals[0].changed = 0


@lean
def take_back(pricing: RowPricing) -> None:
    """Undo all since `keep`."""
    totals = pricing.totals[0]
    for index in range(totals.changed):
        _set(pricing, pricing.changed[index], pricing.columns[pricing.changed[index]].old_value)
    for index in range(totals.due):
        pricing.columns[pricing.due[index]].is_due = False
    totals.due = 0
    keep(pricing)


@lean
def adapt_weights(pricing: RowPricing, growth: float, decay: float, least: float) -> None:
    """A broken row grows dearer, and one that holds grows cheaper."""
    pricing.totals[0].penalty = 0.0
    for row in pricing.rows:
        row.weight = min(max(least, row.weight * (growth if row.breach > 0 else decay)), _DEAREST * least)
        pricing.totals[0].penalty += row.weight * row.breach
