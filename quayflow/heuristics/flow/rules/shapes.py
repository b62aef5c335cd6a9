"""Users' rows of common shapes, turned into the built-in rules that the placement keeps by construction."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from quayflow.heuristics.flow.state.problem_data import LAG, ProblemData
from quayflow.heuristics.flow.state.records import Records
from quayflow.instances.network import Floats
from quayflow.plans.constraint import HOLDS_WITHIN
from quayflow.plans.user_rules import Quantity, Rows

_MOST_CELLS = 20_000_000


class Shapes(NamedTuple):
    """The rows that are left to price, and the time after which each trip's end begins to cost."""

    is_priced: NDArray[np.bool_]
    target_s: Floats


class _Time(NamedTuple):
    """A term of a row: a stop's start or end, times a coefficient."""

    trip: int
    stop: int
    is_end: bool
    coefficient: float


def with_shapes(data: ProblemData, rows: Rows) -> tuple[ProblemData, Shapes]:
    """It changes the arrays of `data` in place."""
    shapes = Shapes(np.ones(len(rows.names), bool), data.stops["target_s"][data.trips["dropoff"]])
    if not rows.names:
        return data, shapes
    matrix, size = rows.matrix, np.diff(rows.matrix.indptr)
    row_of_entry, quantity = np.repeat(np.arange(len(size)), size), rows.quantity[matrix.indices]

    def count(is_counted: NDArray[np.bool_]) -> NDArray[np.intp]:
        return np.bincount(row_of_entry[is_counted], minlength=len(size))

    is_of_vehicles = (count(quantity == Quantity.SERVES) == size) & (size > 0)
    data = _with_eligibility(data, rows, np.flatnonzero(is_of_vehicles), shapes)

    times = count((quantity == Quantity.START_S) | (quantity == Quantity.END_S))
    if data.rules["waiting"][0]:
        is_shift = (times == 1) & (size > 1) & (count(quantity == Quantity.SERVES) == size - 1)
        data = _with_openings(data, rows, np.flatnonzero(is_shift))
    is_pushing = np.diff(rows.pushes.tocsc().indptr) > 0
    lags: list[tuple[int, tuple[float, int, bool]]] = []
    for row in np.flatnonzero((size <= 2) & (times > 0) & (times + is_pushing == size)).tolist():
        first, *second = _times_in(data, rows, row)
        sides = rows.lower[row] / first.coefficient, rows.upper[row] / first.coefficient
        low, high = min(sides), max(sides)
        if is_pushing[row]:
            shapes.target_s[first.trip] = min(shapes.target_s[first.trip], high)
        elif not second:
            shapes.is_priced[row] = not _add_window(data, first, low, high)
        elif np.isclose(first.coefficient, -second[0].coefficient) and data.rules["waiting"][0]:
            lags += _lag(data.stops, first, second[0], low) + _lag(data.stops, second[0], first, -high)
    lags.sort()
    ends = np.searchsorted([stop for stop, _ in lags], np.arange(len(data.stops) + 1))
    data.stops["first_lag"], data.stops["end_lag"] = ends[:-1], ends[1:]
    return data._replace(lags=np.array([lag for _, lag in lags], LAG)), shapes


def _with_eligibility(data: ProblemData, rows: Rows, chosen: NDArray[np.intp], shapes: Shapes) -> ProblemData:
    """A row over `serves` alone bars an AGV from a job if it would then break, whoever takes the others."""
    entries, jobs = rows.matrix[chosen].tocoo(), len(data.trips)
    pairs, pair = np.unique(entries.row.astype(np.int64) * jobs + rows.job[entries.col], return_inverse=True)
    if not 0 < len(pairs) * len(data.until_s) <= _MOST_CELLS:
        return data
    # For each row and job, what each AGV would add to the row.
    (row, job), adds = np.divmod(pairs, jobs), np.zeros((len(pairs), len(data.until_s)))
    adds[pair, rows.other[entries.col]] = entries.data
    lower, upper = rows.lower[chosen] - HOLDS_WITHIN, rows.upper[chosen] + HOLDS_WITHIN
    least, most = adds.min(axis=1), adds.max(axis=1)
    fits = adds <= ((upper - np.bincount(row, least))[row] + least)[:, None]
    fits &= adds >= ((lower - np.bincount(row, most))[row] + most)[:, None]
    is_possible = np.bincount(row, ~fits.any(axis=1)) == 0
    fits[~is_possible[row]] = True
    least, most = np.where(fits, adds, np.inf).min(axis=1), np.where(fits, adds, -np.inf).max(axis=1)
    shapes.is_priced[chosen] = (np.bincount(row, least) < lower) | (np.bincount(row, most) > upper)
    may_take = np.vstack([data.may_take[:1], data.may_take[data.trips["eligibility"]]])
    np.logical_and.at(may_take, 1 + job, fits)
    # The row that bars nobody sorts first.
    barred, eligibility = np.unique(~may_take, axis=0, return_inverse=True)
    data.trips["eligibility"] = eligibility.ravel()[1:]
    return data._replace(may_take=np.ascontiguousarray(~barred))


def _with_openings(data: ProblemData, rows: Rows, chosen: NDArray[np.intp]) -> ProblemData:
    """A row over a job's time and its own `serves` may make some AGVs wait. It stays priced."""
    openings_s: dict[int, Floats] = {}
    for row in chosen.tolist():
        [time], entries = _times_in(data, rows, row), slice(*rows.matrix.indptr[row : row + 2])
        columns, adds = rows.matrix.indices[entries], np.zeros(len(data.until_s))
        if (rows.job[columns] == time.trip).all():
            serves = rows.quantity[columns] == Quantity.SERVES
            adds[rows.other[columns[serves]]] = rows.matrix.data[entries][serves]
            end_s = ((rows.lower if time.coefficient > 0 else rows.upper)[row] - adds) / time.coefficient
            start_s = end_s - data.stops["handling_s"][time.stop] * time.is_end
            openings_s[time.stop] = np.maximum(start_s, openings_s.get(time.stop, 0.0))
    data.stops["openings"][list(openings_s)] = 1 + np.arange(len(openings_s))
    return data._replace(openings_s=np.vstack([data.openings_s, *openings_s.values()]))


def _times_in(data: ProblemData, rows: Rows, row: int) -> list[_Time]:
    entries = slice(*rows.matrix.indptr[row : row + 2])
    return [
        _Time(
            trip := int(rows.job[column]),
            int(data.trips["dropoff" if rows.is_dropoff[column] else "pickup"][trip]),
            bool(rows.quantity[column] == Quantity.END_S),
            coefficient,
        )
        for column, coefficient in zip(rows.matrix.indices[entries], rows.matrix.data[entries], strict=True)
        if rows.quantity[column] in (Quantity.START_S, Quantity.END_S)
    ]


def _add_window(data: ProblemData, time: _Time, low: float, high: float) -> bool:
    """Returns whether the window says all that the row does. A first pickup may take no time."""
    stop = data.stops[time.stop]
    stop["earliest_s"] = max(stop["earliest_s"], low - stop["handling_s"] * time.is_end)
    stop["due_s"] = min(stop["due_s"], high + stop["handling_s"] * (not time.is_end))
    return bool(stop["is_loaded"] or data.rules["first_pickup_is_timed"][0])


def _lag(
    stops: Records, later: _Time, earlier: _Time, lag_s: float
) -> list[tuple[int, tuple[float, int, bool]]]:
    """later − earlier ≥ lag_s. The row stays priced, since the later stop may be placed first."""
    if lag_s == -np.inf or later.trip == earlier.trip:
        return []
    lag_s -= stops["handling_s"][later.stop] * later.is_end
    return [(later.stop, (lag_s, earlier.stop, earlier.is_end))]
