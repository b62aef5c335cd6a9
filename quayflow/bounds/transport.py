"""The transportation problem, by successive shortest paths on a dense table of costs.

SciPy's assignment solver would need a row for each job and gives no prices, and its LP solver takes
seconds at a thousand stations.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from quayflow.compiled import lean, lean_kernel
from quayflow.instances.network import Floats, Ints

Counts = NDArray[np.integer]


class Transport(NamedTuple):
    """An optimal `flow[row, column]`, with prices such that `cost − row_price − column_price ≥ 0`."""

    flow: Ints
    row_price: Floats
    column_price: Floats

    def total(self, cost: Floats) -> float:
        used = self.flow.nonzero()
        return float(cost[used] @ self.flow[used])


class _Search(NamedTuple):
    unmet: Ints
    distance: Floats
    via_row: Ints
    is_settled: NDArray[np.bool_]
    row_distance: Floats
    via_column: Ints
    # `[column, :supplier_count[column]]` lists the rows that send it something.
    suppliers: NDArray[np.int64]
    supplier_count: Ints


def solve_transport(cost: Floats, supply: Counts, demand: Counts) -> Transport | None:
    """The cheapest flow that uses all supply and meets all demand, or None if infinite costs forbid it."""
    rows, columns = cost.shape
    result = Transport(np.zeros((rows, columns), np.int32), np.zeros(rows), np.zeros(columns))
    search = _Search(
        unmet=demand.astype(np.int32),
        distance=np.zeros(columns),
        via_row=np.zeros(columns, np.int32),
        is_settled=np.zeros(columns, np.bool_),
        row_distance=np.zeros(rows),
        via_column=np.zeros(rows, np.int32),
        suppliers=np.zeros((columns, rows), np.int64),
        supplier_count=np.zeros(columns, np.int32),
    )
    return result if _ship_all(np.ascontiguousarray(cost), supply.astype(np.int32), result, search) else None


def bottleneck(allowed: NDArray[np.bool_], supply: Counts, demand: Counts) -> NDArray[np.bool_]:
    """Rows that together have more supply than the columns open to them can take (Hall); none if all fits."""
    transport = solve_transport((~allowed).astype(np.float64), supply, demand)
    assert transport is not None
    used = transport.flow > 0
    rows = np.asarray((used & ~allowed).any(axis=1))
    while (more := (used & allowed)[:, allowed[rows].any(axis=0)].any(axis=1) & ~rows).any():
        rows |= more
    return rows


@lean_kernel
def _ship_all(cost: Floats, supply: Ints, result: Transport, search: _Search) -> bool:
    for source in range(len(supply)):
        while supply[source] > 0:
            sink = _nearest_unmet(cost, source, result, search)
            if sink < 0:
                return False
            supply[source] -= _augment(source, sink, supply[source], result.flow, search)
    return True


@lean
def _nearest_unmet(cost: Floats, source: int, result: Transport, search: _Search) -> int:
    """Dijkstra on reduced costs, which then moves the prices so that the path found costs nothing."""
    search.distance.fill(np.inf)
    search.row_distance.fill(np.inf)
    search.is_settled.fill(False)
    _reach_row(cost, source, 0.0, result, search)
    while True:
        column, distance = -1, np.inf
        for other in range(len(search.distance)):
            if search.distance[other] > distance or search.is_settled[other]:
                continue
            if search.distance[other] < distance or search.unmet[other] > 0:
                column, distance = other, search.distance[other]
        if distance == np.inf:
            return -1
        if search.unmet[column] > 0:
            break
        search.is_settled[column] = True
        for slot in range(search.supplier_count[column]):
            row = search.suppliers[column, slot]
            if search.row_distance[row] == np.inf:
                search.via_column[row] = column
                _reach_row(cost, row, distance, result, search)
    for other in range(len(search.distance)):
        result.column_price[other] -= max(0.0, distance - search.distance[other])
    for other in range(len(search.row_distance)):
        result.row_price[other] += max(0.0, distance - search.row_distance[other])
    return column


@lean
def _reach_row(cost: Floats, row: int, distance: float, result: Transport, search: _Search) -> None:
    search.row_distance[row] = distance
    base = distance - result.row_price[row]
    for column in range(cost.shape[1]):
        through = base + cost[row, column] - result.column_price[column]
        if through < search.distance[column] and not search.is_settled[column]:
            search.distance[column] = through
            search.via_row[column] = row


@lean
def _augment(source: int, sink: int, most: int, flow: Ints, search: _Search) -> int:
    amount = min(most, search.unmet[sink])
    row = search.via_row[sink]
    while row != source:
        amount = min(amount, flow[row, search.via_column[row]])
        row = search.via_row[search.via_column[row]]
    search.unmet[sink] -= amount
    column = sink
    while True:
        row = search.via_row[column]
        if flow[row, column] == 0:
            search.suppliers[column, search.supplier_count[column]] = row
            search.supplier_count[column] += 1
        flow[row, column] += amount
        if row == source:
            return amount
        column = search.via_column[row]
        flow[row, column] -= amount
        if flow[row, column] == 0:
            slot = 0
            while search.suppliers[column, slot] != row:
                slot += 1
            search.supplier_count[column] -= 1
            search.suppliers[column, slot] = search.suppliers[column, search.supplier_count[column]]
