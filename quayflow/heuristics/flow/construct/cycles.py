"""From the transport problem's empty moves to routes, with no thought of time."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from quayflow.bounds.empty_moves import EmptyMoves
from quayflow.heuristics.flow.state.records import Ints
from quayflow.instances.network import Floats


def routes_from_flow(moves: EmptyMoves, most_jobs: int, far_s: float, rng: np.random.Generator) -> list[Ints]:
    """Give each job a successor as the flow says, patch the cycles into one tour, and cut it into routes.

    In the tour an AGV stands between the last job of one route and the first job of its own.
    """
    jobs, vehicles = len(moves.job_row), len(moves.vehicle_row)
    flow = moves.transport.flow
    ends = np.repeat([flow.shape[1] - 2, flow.shape[1] - 1], flow[:, -2:].sum(axis=0))
    row, column = np.concatenate([moves.job_row, moves.vehicle_row]), np.concatenate([moves.job_column, ends])
    move_row, move_column = (np.repeat(index, flow[flow.nonzero()]) for index in flow.nonzero())

    def shuffled_by(key: Ints) -> Ints:
        return np.argsort(key + rng.random(len(key))).astype(np.int64)

    successor, target = np.empty(len(row), np.int64), np.empty(len(row), np.int64)
    target[shuffled_by(move_column)] = shuffled_by(column)
    successor[shuffled_by(row)] = target[shuffled_by(move_row)]
    _patch(successor, row, column, np.minimum(moves.cost_s, far_s))

    tour, onward = [jobs], successor.tolist()
    for _ in range(len(onward) - 1):
        tour.append(onward[tour[-1]])
    order = np.array(tour, np.int64)
    starts = np.flatnonzero(order >= jobs)
    sizes = np.diff(starts, append=len(order)) - 1
    # Each cut moves no further than the limit on a route forces it to.
    cuts, wanted = [0], np.cumsum(sizes).tolist()
    for done in range(1, vehicles):
        least = max(cuts[-1], jobs - (vehicles - done) * most_jobs)
        cuts.append(min(max(wanted[done - 1], least), cuts[-1] + most_jobs))
    routes = np.split(order[order < jobs], cuts[1:])
    return [routes[index] for index in np.argsort(order[starts])]


def _patch(successor: Ints, row: Ints, column: Ints, cost_s: Floats) -> None:
    """Join cycles by swapping two successors, the smallest first and at the least cost (Karp's patching)."""
    size = len(successor)
    graph = csr_array((np.ones(size), successor, np.arange(size + 1)), shape=(size, size))
    cycles, cycle = connected_components(graph)
    for _ in range(cycles - 1):
        sizes = np.bincount(cycle)
        inside = cycle == np.where(sizes > 0, sizes, size + 1).argmin()
        target = column[successor]
        # Equal moves are equally good to swap, and few stations have few kinds of move.
        _, links = np.unique(
            (row.astype(np.int64) * cost_s.shape[1] + target) * 2 + inside, return_index=True
        )
        ours, theirs = links[inside[links]], links[~inside[links]]
        extra_s = cost_s[np.ix_(row[ours], target[theirs])] + cost_s[np.ix_(row[theirs], target[ours])].T
        extra_s -= cost_s[row[ours], target[ours]][:, None] + cost_s[row[theirs], target[theirs]]
        best_ours, best_theirs = np.unravel_index(extra_s.argmin(), extra_s.shape)
        a, b = ours[best_ours], theirs[best_theirs]
        successor[[a, b]] = successor[[b, a]]
        cycle[inside] = cycle[b]
