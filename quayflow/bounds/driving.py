"""The least driving that any plan has, in seconds or in energy, whatever modes it uses."""

import math
from collections.abc import Callable
from functools import reduce
from typing import NamedTuple

import numpy as np

from quayflow.bounds.empty_moves import EmptyMoves, cheapest_moves, empty_moves, fewest_working
from quayflow.bounds.transport import solve_transport
from quayflow.instances.fleet import Profile
from quayflow.instances.instance import Instance
from quayflow.instances.network import Floats, network_of
from quayflow.plans.violation import TOLERANCE_S

# What a second of driving in some way counts for. It is never negative.
Rate = Callable[[Profile], float]


def seconds(_: Profile) -> float:
    return 1.0


def power_kw(profile: Profile) -> float:
    return profile.power_kw


class Driving(NamedTuple):
    """`loaded` is for each job. The empty legs take `empty` in all, plus `per_charge` for each charge."""

    loaded: Floats
    empty: float
    per_charge: float

    def total(self, charges: int) -> float:
        return float(self.loaded.sum()) + self.empty + charges * self.per_charge


def least_drives(instance: Instance, loaded: bool, rate: Rate = seconds) -> Floats:
    """`[from site, to site]`, in the best mode. An empty AGV may change its mode at a charger.

    A solid one may change it at any node, though that never beats the fastest mode for time.
    """
    network, profiles = network_of(instance), _profiles(instance, loaded)
    if instance.rules.solid and len(profiles) > 1 and rate is not seconds:
        by_lane = reduce(np.minimum, (_scaled(network.drives(each).lane_s, rate(each)) for each in profiles))
        return network.towards_sites(by_lane)[0][:, network.site_node].T
    least = reduce(np.minimum, (_scaled(network.drives(each).travel_s, rate(each)) for each in profiles))
    if not loaded and len(profiles) > 1:
        for site in network.charger_site:
            least = np.minimum(least, least[:, site, None] + least[site])
    return least


def least_loaded(instance: Instance, rate: Rate = seconds) -> Floats:
    network = network_of(instance)
    return least_drives(instance, True, rate)[network.pickup_site, network.dropoff_site]


def least_driving(instance: Instance, rate: Rate = seconds) -> Driving:
    """It needs an instance whose `empty_moves` exist."""
    profiles = _profiles(instance, False)
    if len(profiles) == 1:
        scale, table, moves = rate(profiles[0]), least_drives(instance, False), empty_moves(instance)
    else:
        scale, table = 1.0, least_drives(instance, False, rate)
        moves = cheapest_moves(instance, table)
    assert moves is not None
    empty = _with_start_limits(instance, moves)
    # The detour adds to the plain transport problem, so what the start limits add may be part of it.
    per_charge = (
        _least_detour(instance, moves, table) if instance.chargers and empty == moves.total_s else 0.0
    )
    return Driving(least_loaded(instance, rate), scale * empty, scale * per_charge)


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
    for profile in _profiles(instance, True):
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


def _least_detour(instance: Instance, moves: EmptyMoves, table: Floats) -> float:
    """The least reduced cost of a move by way of a charger, which adds to the transport problem's optimum."""
    network, (_, row_price, column_price) = network_of(instance), moves.transport
    sources = np.concatenate([np.unique(network.dropoff_site), np.unique(network.start_site)])
    there = table[np.ix_(sources, network.charger_site)] - row_price[: len(sources), None]
    onward = table[np.ix_(network.charger_site, np.unique(network.pickup_site))] - column_price[:-2]
    detour = float((there.min(axis=0) + onward.min(axis=1)).min())
    return max(0.0, detour) if math.isfinite(detour) else 0.0


def _profiles(instance: Instance, loaded: bool) -> list[Profile]:
    return [profile for profile in instance.fleet.profiles.values() if profile.loaded == loaded]


def _scaled(travel_s: Floats, rate: float) -> Floats:
    if rate == 1:
        return travel_s
    return np.multiply(rate, travel_s, out=travel_s.copy(), where=np.isfinite(travel_s))
