"""The least driving that the jobs left need, in seconds or in energy, whatever modes they use."""

import math
from typing import NamedTuple

import numpy as np

from quayflow.bounds.drives import Rate, least_drives, least_loaded, profiles_of, seconds
from quayflow.bounds.empty_moves import EmptyMoves, cheapest_moves, empty_moves, fewest_working, moves_left
from quayflow.bounds.outset import Outset
from quayflow.bounds.transport import solve_transport
from quayflow.instances.instance import Instance
from quayflow.instances.network import Floats, network_of
from quayflow.plans.violation import TOLERANCE_S


class Driving(NamedTuple):
    """`loaded` is for each job left. The empty legs take `empty` in all, plus `per_charge` a charge."""

    loaded: Floats
    empty: float
    per_charge: float

    def total(self, charges: int) -> float:
        return float(self.loaded.sum()) + self.empty + charges * self.per_charge


def least_driving(outset: Outset, rate: Rate = seconds, idle: float = 0.0) -> Driving:
    """It needs an outset from which the empty moves can be made.

    An empty AGV that goes on after a past also pays `idle` for each second that it has stood.
    """
    instance, network = outset.instance, network_of(outset.instance)
    if not len(outset.jobs):
        return Driving(np.zeros(0), 0.0, 0.0)
    profiles = profiles_of(instance, False)
    is_plain = len(profiles) == 1 and not outset.past
    scale, table = (
        rate(profiles[0]) if is_plain else 1.0,
        least_drives(instance, False, seconds if is_plain else rate),
    )
    if outset.past:
        moves = moves_left(outset, table, from_agvs := outset.approaches(rate, idle))
    else:
        from_agvs = table[np.unique(network.start_site)]
        moves = empty_moves(instance) if is_plain else cheapest_moves(instance, table)
    assert moves is not None
    empty, per_charge = moves.total_s if outset.past else _with_start_limits(instance, moves), 0.0
    # The detour adds to the plain transport problem, so what the start limits add may be part of it.
    if instance.chargers and empty == moves.total_s:
        per_charge = _least_detour(outset, moves, table, from_agvs)
    return Driving(least_loaded(instance, rate)[outset.jobs], scale * empty, scale * per_charge)


def least_to_reach(
    instance: Instance, empty: Floats, work: Floats, free: Floats, floor: Floats | float = 0.0
) -> Floats:
    """The least time or energy spent when each job's pickup begins, and at least its `floor`.

    `free[site]` is what an empty AGV has spent where it sets out. It may do other jobs on the way, which can
    be quicker than driving empty, or the only way.
    """
    network, free = network_of(instance), free.copy()
    reached, fresh = np.full(len(free), np.inf), np.isfinite(free)
    while fresh.any():
        np.minimum(reached, (free[fresh, None] + empty[fresh]).min(axis=0), out=reached)
        free = reached.copy()
        np.minimum.at(free, network.dropoff_site, np.maximum(reached[network.pickup_site], floor) + work)
        fresh = free < reached
    return np.maximum(reached[network.pickup_site], floor)


def _room_to_start(instance: Instance) -> np.ndarray:
    """For each pickup place, how many routes can begin there, if all AGVs leave loaded at time 0."""
    network, agvs = network_of(instance), instance.fleet.size
    places, column, jobs = np.unique(network.pickup_site, return_inverse=True, return_counts=True)
    room = np.bincount(column[network.pickup_site == network.dropoff_site], minlength=len(places))
    shortest_s, zones = network.loaded.lane_s, instance.layout.zones
    for profile in profiles_of(instance, True):
        shortest_s = np.minimum(shortest_s, network.drives(profile).lane_s)
    in_zone = {
        ends: zone.capacity for zone in sorted(zones, key=lambda z: -z.capacity) for ends in zone.lanes
    }
    for place, node in enumerate(network.site_node[places].tolist()):
        for number in range(network.first_lane[node], network.first_lane[node + 1]):
            lane = network.lanes[number]
            if lane.admits(loaded=True):
                limit = min(lane.capacity or agvs, in_zone.get(lane.ends, agvs))
                room[place] += limit if shortest_s[number] > 10 * TOLERANCE_S else agvs
    return np.minimum(room, jobs)


def _with_start_limits(instance: Instance, moves: EmptyMoves) -> float:
    """The transport problem again, with no more routes beginning at a place than the lanes from it hold."""
    if instance.first_pickup_is_timed:
        return moves.total_s
    room = _room_to_start(instance)
    routes = min(instance.fleet.size, int(room.sum()))
    if (moves.transport.flow[-1, :-2] <= room).all() or routes < fewest_working(instance):
        return moves.total_s
    # A row for each place's room, and a last column for the room that stays unused. More routes never hurt.
    dropoffs, places = len(moves.cost_s) - 1, len(room)
    cost = np.full((dropoffs + places, places + 2), np.inf)
    cost[:dropoffs, :-1] = moves.cost_s[:-1, :-1]
    np.fill_diagonal(cost[dropoffs:], 0.0)
    cost[dropoffs:, -1] = 0.0
    supply = np.concatenate([np.bincount(moves.job_row), room])
    demand = np.concatenate([np.bincount(moves.job_column), [routes, room.sum() - routes]])
    limited = solve_transport(cost, supply, demand)
    return moves.total_s if limited is None else limited.total(cost)


def _least_detour(outset: Outset, moves: EmptyMoves, table: Floats, from_agvs: Floats) -> float:
    """The least reduced cost of a move by way of a charger, which adds to the transport problem's optimum."""
    network, (_, row_price, column_price) = network_of(outset.instance), moves.transport
    dropoffs, pickups = (np.unique(each[outset.jobs]) for each in (network.dropoff_site, network.pickup_site))
    there = np.vstack([table[dropoffs], from_agvs])[:, network.charger_site]
    there -= row_price[: len(there), None]
    onward = table[np.ix_(network.charger_site, pickups)] - column_price[:-2]
    detour = float((there.min(axis=0) + onward.min(axis=1)).min())
    return max(0.0, detour) if math.isfinite(detour) else 0.0
