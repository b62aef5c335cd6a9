"""What all threads of one search read, and none changes."""

from functools import cached_property
from itertools import pairwise

import numpy as np

from quayflow.bounds.empty_moves import EmptyMoves, empty_moves
from quayflow.heuristics.flow.dispatch import Lines, lines_of
from quayflow.heuristics.flow.problem import lanes_and_claims, problem_of, resources_of
from quayflow.heuristics.flow.records import Ints
from quayflow.heuristics.flow.stock import Stock, full_stock
from quayflow.instances.instance import Instance
from quayflow.instances.network import network_of

# The table of routes would be jobs × AGVs; we cap it at this many cells.
_MOST_ROUTE_CELLS = 20_000_000
# The look-ahead tries every pickup site at each step, so it suits terminals with few sites.
_MOST_MOVES_FOR_LOOKAHEAD = 64 * 64
_PROMISING_SITES = 8


class Survey:
    def __init__(self, instance: Instance, route_room: int | None = None) -> None:
        self.route_room = route_room or min(len(instance.jobs), _MOST_ROUTE_CELLS // instance.fleet.size)
        self.most_jobs = min(instance.most_jobs_per_vehicle, self.route_room)
        self.instance, self.network = instance, network_of(instance)
        self.problem = problem_of(instance, self.most_jobs)
        self.lanes, self.claims = lanes_and_claims(self.network)
        self.resources = resources_of(self.network, self.claims, self.problem.stops)
        self.far_s = float(self.problem.travel_s.max())

    @cached_property
    def moves(self) -> EmptyMoves:
        moves = empty_moves(self.instance)
        assert moves is not None, "solve() has refused an instance with no empty moves"
        return moves

    @cached_property
    def is_against_the_clock(self) -> bool:
        """Whether the times of handlings matter in themselves."""
        stops, rules = self.problem.stops, self.instance.rules
        has_windows = stops["earliest_s"].any() or np.isfinite(stops["due_s"]).any()
        pays_to_wait = rules.waiting and self.instance.fleet.idle_kw > 0 and len(self.resources) > 0
        return bool(has_windows or len(self.problem.groups) or rules.objective == "makespan" or pays_to_wait)

    @cached_property
    def can_clash(self) -> bool:
        """Whether a limited lane or station can force a detour."""
        return len(self.resources) > 0 and not self.instance.rules.waiting

    @cached_property
    def start_room(self) -> Ints:
        """How many AGVs can begin at each site. With untimed first pickups, all enter a lane at time 0."""
        network, vehicles = self.network, self.instance.fleet.size
        room = np.full(len(self.problem.travel_s), vehicles, np.int64)
        if self.can_clash and not self.instance.first_pickup_is_timed:
            capacity = self.resources["capacity"][self.claims["resource"]]
            for site in np.unique(network.pickup_site):
                node = network.site_node[site]
                exits = self.lanes[network.first_lane[node] : network.first_lane[node + 1]]
                room[site] = sum(
                    capacity[lane["first_claim"] : lane["end_claim"]].min(initial=vehicles) for lane in exits
                )
        return room

    @cached_property
    def suits_lookahead(self) -> bool:
        is_long = len(self.instance.jobs) >= 3 * self.instance.fleet.size
        has_few_sites = self.moves.cost_s.size <= _MOST_MOVES_FOR_LOOKAHEAD
        is_connected = bool(np.isfinite(self.network.empty.travel_s).all())
        return self.can_clash and is_long and has_few_sites and is_connected and not self.is_against_the_clock

    @cached_property
    def _ranked_pickups(self) -> tuple[Ints, float]:
        moves, problem = self.moves, self.problem
        flow, row_price, column_price = moves.transport
        reduced_s = np.minimum(moves.cost_s[:, :-2], self.far_s) - row_price[:, None] - column_price[:-2]
        reduced_s = np.where(flow[:, :-2] > 0, -1e-9, np.maximum(reduced_s, 0))
        columns = np.argsort(reduced_s, axis=1, kind="stable")[:, :_PROMISING_SITES]
        by_row = np.unique(self.network.pickup_site)[columns]
        by_site = np.tile(by_row[0], (len(problem.travel_s), 1)).astype(np.int64)
        by_site[problem.start_site] = by_row[moves.vehicle_row]
        by_site[self.network.dropoff_site] = by_row[moves.job_row]
        nearest_s = np.where(reduced_s > 1e-6, reduced_s, np.inf).min(axis=1)
        nearest_s = nearest_s[nearest_s < self.far_s / 2]
        return by_site, float(np.mean(nearest_s)) if len(nearest_s) else float(
            self.network.empty.lane_s.sum()
        ) / max(1, len(self.lanes))

    @property
    def promising(self) -> Ints:
        """For each site, the pickup sites that the transport problem would most like to follow it."""
        return self._ranked_pickups[0]

    @cached_property
    def unit(self) -> float:
        """The energy of a small mistake, in kW·s: the usual step from the best empty move to the next."""
        fleet = self.instance.fleet
        return (fleet.empty_kw or fleet.loaded_kw / 4 or 1.0) * (self._ranked_pickups[1] or 1.0)

    @cached_property
    def job_s(self) -> float:
        """A job's mean time, from the start of its pickup to the end of its drop-off."""
        network = self.network
        return (
            float(np.mean(network.pickup_handling_s + network.loaded_s + network.dropoff_handling_s)) or 1.0
        )

    @cached_property
    def job_energy(self) -> float:
        """The energy of a large mistake, in kW·s: about that of one job, and at least `unit`."""
        return max(self.unit, self.instance.fleet.loaded_kw * self.job_s)

    @cached_property
    def lines(self) -> Lines:
        return lines_of(self.instance, self.problem, self.moves)

    @cached_property
    def stock(self) -> Stock:
        jobs, network = self.instance.jobs, self.network
        stations = {station.id: index for index, station in enumerate(self.instance.layout.stations)}
        pair = np.array([stations[job.pickup] * len(stations) + stations[job.dropoff] for job in jobs])
        key = self.moves.job_column.astype(np.int64) * len(stations) ** 2 + pair
        _, examples, job_kind, totals = np.unique(
            key, return_index=True, return_inverse=True, return_counts=True
        )
        load = np.zeros(len(self.resources) + 1)  # The last entry is for kinds that claim nothing.
        claimed = []
        for job, total in zip(examples, totals, strict=True):
            path = network.empty.path(network.pickup_site[job], network.dropoff_site[job])
            claims = [claim for ends in pairwise(path) for claim in network.empty.lane_claims.get(ends, ())]
            claims += filter(None, map(network.resources.of_handling, self.instance.handlings[jobs[job].id]))
            for claim in claims:
                load[claim.resource] += (
                    total * (claim.to_s - claim.from_s) / self.resources["capacity"][claim.resource]
                )
            claimed.append([claim.resource for claim in claims] or [len(self.resources)])
        crowd = np.array([max(resources, key=load.__getitem__) for resources in claimed], np.int64)
        return full_stock(self.moves, job_kind.astype(np.int64), crowd, load / (load.max() or 1), self.far_s)
