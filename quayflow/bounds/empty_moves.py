"""The least empty driving that any plan has: a transport problem from drop-offs and starts to pickups."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from quayflow.bounds.outset import Indices, Outset
from quayflow.bounds.transport import Transport, solve_transport
from quayflow.instances.instance import Instance
from quayflow.instances.network import Floats, Ints, Network, network_of


class EmptyMoves(NamedTuple):
    """Rows are where AGVs come free, and columns are where they go next.

    The last two columns end a route. The first of them takes no start, which makes as many AGVs work as
    the balance rule needs. Without `fleet.starts`, all AGVs share one row, from which any pickup is free.
    """

    cost_s: Floats
    job_row: Ints
    job_column: Ints
    vehicle_row: Ints
    transport: Transport

    @property
    def total_s(self) -> float:
        return self.transport.total(self.cost_s)


_solved: WeakKeyDictionary[Network, EmptyMoves | None] = WeakKeyDictionary()


def empty_moves(instance: Instance) -> EmptyMoves | None:
    """The quickest empty moves for at least one job, with the fleet's own figures.

    None if one-way lanes leave no way to make them.
    """
    network = network_of(instance)
    if network not in _solved:
        _solved[network] = cheapest_moves(instance, network.empty.travel_s)
    return _solved[network]


def cheapest_moves(instance: Instance, cost: Floats) -> EmptyMoves | None:
    """The same for any `cost[from site, to site]`."""
    network, vehicles = network_of(instance), instance.fleet.size
    if instance.fleet.starts is None:
        start_row, from_starts = np.zeros(vehicles, np.int64), np.zeros((1, len(cost)))
    else:
        starts, start_row = np.unique(network.start_site, return_inverse=True)
        from_starts = cost[starts]
    return _matched(
        network.dropoff_site, network.pickup_site, cost, from_starts, start_row, fewest_working(instance)
    )


def moves_left(outset: Outset, cost: Floats, from_agvs: Floats) -> EmptyMoves | None:
    """The same for the jobs left after a past. Each AGV has a row of its own, and `from_agvs[AGV, site]`."""
    network, jobs, agvs = network_of(outset.instance), outset.jobs, np.arange(len(from_agvs))
    sites = network.dropoff_site[jobs], network.pickup_site[jobs]
    return _matched(*sites, cost, from_agvs, agvs, outset.fewest_working, np.flatnonzero(outset.share))


def _matched(
    dropoff_site: Ints,
    pickup_site: Ints,
    cost: Floats,
    from_starts: Floats,
    start_row: Indices,
    working: int,
    must_work: Indices | None = None,
) -> EmptyMoves | None:
    dropoffs, job_row = np.unique(dropoff_site, return_inverse=True)
    pickups, job_column = np.unique(pickup_site, return_inverse=True)
    vehicles, vehicle_row = len(start_row), len(dropoffs) + start_row
    table = np.pad(np.vstack([cost[np.ix_(dropoffs, pickups)], from_starts[:, pickups]]), ((0, 0), (0, 2)))
    table[len(dropoffs) :, -2] = np.inf
    if must_work is not None:
        table[vehicle_row[must_work], -1] = np.inf
    supply = np.bincount(np.concatenate([job_row, vehicle_row]))
    demand = np.concatenate([np.bincount(job_column), [working, vehicles - working]])
    transport = solve_transport(table, supply, demand)
    if transport is None:
        return None
    return EmptyMoves(
        table, job_row.astype(np.int32), job_column.astype(np.int32), vehicle_row.astype(np.int32), transport
    )


def fewest_working(instance: Instance) -> int:
    """How many AGVs the balance rule puts to work."""
    return -(-len(instance.jobs) // instance.most_jobs_per_vehicle)
