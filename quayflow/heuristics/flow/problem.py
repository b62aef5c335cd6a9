"""What all threads of one search read, and none changes: the instance's arrays, its scales and its traits."""

import threading
from collections.abc import Iterable
from functools import cached_property

import numpy as np

from quayflow.bounds.empty_moves import EmptyMoves, empty_moves
from quayflow.heuristics.flow.params import Effort
from quayflow.heuristics.flow.routing.road_map import road_map
from quayflow.heuristics.flow.rules.shapes import with_shapes
from quayflow.heuristics.flow.state.origins import with_origins
from quayflow.heuristics.flow.state.problem_data import ProblemData, distinct_drives, problem_data
from quayflow.heuristics.flow.state.records import NONE, Ints, Records
from quayflow.heuristics.flow.state.standpoints import with_standpoints
from quayflow.instances.instance import Instance
from quayflow.instances.network import network_of
from quayflow.plans.constraint import Constraint
from quayflow.plans.past import Past
from quayflow.plans.user_rules import Quantity, user_rules

# The table of routes would be jobs × AGVs; we cap it at this many cells.
_MOST_ROUTE_CELLS = 20_000_000
_PROMISING_SITES = 8


class Problem:
    def __init__(
        self,
        instance: Instance,
        constraints: Iterable[Constraint] = (),
        route_room: int | None = None,
        past: Past | None = None,
        change_price: float = 0.0,
    ) -> None:
        self.instance, self.network, self.past = instance, network_of(instance), past
        self.jobs, self.vehicles = len(instance.jobs), instance.fleet.size
        self.route_room = route_room or min(self.jobs, _MOST_ROUTE_CELLS // self.vehicles)
        self.most_jobs = min(instance.most_jobs_per_vehicle, self.route_room)
        self.user_rules = user_rules(instance, constraints)
        # Users' methods need not be safe for threads.
        self.user_lock = threading.Lock()
        self.data, self.shapes = with_shapes(problem_data(instance, self.most_jobs), self.user_rules.rows)
        self.far_s = float(self.data.empty_s.max())
        if past:
            self.data = with_standpoints(
                with_origins(self.data, instance, past, change_price), instance, past
            )
        self.rules = self.data.rules[0]
        self.road_map = road_map(self.network, self.data, distinct_drives(instance), past)
        self.iteration_work = Effort.per_job * max(Effort.least_jobs, self.jobs)

    @property
    def open_jobs(self) -> int:
        return len(self.past.open_jobs) if self.past else self.jobs

    def moved(self, trips: Records) -> int:
        """How many of a solution's placed trips are on another AGV than in the kept plan."""
        home, states = self.data.trips["home"], trips[: self.jobs]
        return int((states["is_placed"] & (home != NONE) & (home != states["vehicle"])).sum())

    def in_debt(self, trips: Records) -> Ints:
        """The AGVs that have set off in the past, and get no trip in a solution."""
        origins = self.data.origins
        counts = np.bincount(trips["vehicle"][: self.jobs], minlength=self.vehicles)
        return np.flatnonzero(origins["owes"] & (counts == origins["kept"]))

    @cached_property
    def moves(self) -> EmptyMoves | None:
        """None if one-way lanes leave no way to serve all jobs."""
        return empty_moves(self.instance)

    @cached_property
    def data_without_lags(self) -> ProblemData:
        stops = self.data.stops.copy()
        stops["end_lag"] = stops["first_lag"]
        return self.data._replace(stops=stops, lags=self.data.lags[:0])

    @cached_property
    def has_rows(self) -> bool:
        """Whether users' rows or costs are left to price."""
        return bool(self.shapes.is_priced.any() or self.user_rules.rows.cost.any())

    @cached_property
    def has_choices(self) -> bool:
        """Whether a trip has a mode or a charge to choose."""
        return len(self.data.profiles) > 2 or len(self.data.chargers) > 0

    @cached_property
    def has_limited_vehicles(self) -> bool:
        data = self.data
        is_limited = len(data.may_take) > 1 or np.isfinite([*data.until_s, self.rules["full_kws"]]).any()
        return bool(is_limited or self.past)

    @cached_property
    def second_price(self) -> float:
        """About what delaying one AGV by a second can add to the value."""
        rows = self.user_rules.rows
        is_time = np.isin(rows.quantity, [each for each in Quantity if each.name.endswith("_S")])
        is_time |= (rows.quantity == Quantity.HELPER) & (is_time.any())
        user_cost = np.abs(rows.cost[is_time]).max(initial=0) * self.rules["per_user_cost"]
        return float(self.rules["per_makespan_s"] + self.rules["per_late_s"] + user_cost)

    @cached_property
    def has_schedule(self) -> bool:
        """Whether the instance itself says when the work is to be done, or prices that."""
        data, stops = self.data, self.data.stops
        has_windows = (
            stops["earliest_s"].any()
            or data.openings_s.any()
            or stops["lead_s"].any()
            or np.isfinite(stops["due_s"]).any()
        )
        has_ends = "fleet.until_s" in self.instance.operating_rules
        return bool(has_windows or len(data.groups) or self.second_price or has_ends)

    @cached_property
    def is_against_the_clock(self) -> bool:
        """Whether the times of handlings matter in themselves."""
        return (
            self.has_schedule or len(self.data.lags) > 0 or (self.can_clash and self.instance.rules.waiting)
        )

    @cached_property
    def can_clash(self) -> bool:
        """Whether giving way at a limited lane or station costs energy."""
        return len(self.road_map.resources) > 0 and bool(
            not self.instance.rules.waiting or self.rules["idle_kw"]
        )

    @cached_property
    def start_room(self) -> Ints:
        """How many AGVs can begin at each site. With untimed first pickups, all enter a lane at time 0."""
        network, shared = self.network, self.road_map
        room = np.full(len(self.data.empty_s), self.vehicles, np.int64)
        if self.can_clash and not self.instance.first_pickup_is_timed:
            capacity = shared.resources["capacity"][shared.claims["resource"]]
            capacity = np.where(capacity > 0, capacity, self.vehicles)
            for site in np.unique(network.pickup_site):
                node = network.site_node[site]
                exits = shared.lanes[network.first_lane[node] : network.first_lane[node + 1]]
                room[site] = sum(
                    capacity[lane["first_claim"] : lane["end_claim"]].min(initial=self.vehicles)
                    for lane in exits
                )
        return room

    @cached_property
    def _ranked_pickups(self) -> tuple[Ints, float]:
        moves, network, sites = self.moves, self.network, len(self.data.empty_s)
        lane_s = self.road_map.lanes["duration_s"]
        mean_lane_s = float(lane_s[np.isfinite(lane_s)].sum()) / max(1, len(lane_s))
        if moves is None:
            return np.full((sites, 1), network.pickup_site[0], np.int64), mean_lane_s
        flow, row_price, column_price = moves.transport
        reduced_s = np.minimum(moves.cost_s[:, :-2], self.far_s) - row_price[:, None] - column_price[:-2]
        reduced_s = np.where(flow[:, :-2] > 0, -1e-9, np.maximum(reduced_s, 0))
        columns = np.argsort(reduced_s, axis=1, kind="stable")[:, :_PROMISING_SITES]
        by_row = np.unique(network.pickup_site)[columns]
        by_site = np.tile(by_row[0], (sites, 1)).astype(np.int64)
        by_site[self.start_site] = by_row[moves.vehicle_row]
        by_site[network.dropoff_site] = by_row[moves.job_row]
        own, pickups = np.arange(self.rules["anywhere"] + 1, sites), np.unique(network.pickup_site)
        by_site[own] = pickups[self.data.empty_s[np.ix_(own, pickups)].argsort(axis=1)[:, :_PROMISING_SITES]]
        nearest_s = np.where(reduced_s > 1e-6, reduced_s, np.inf).min(axis=1)
        nearest_s = nearest_s[nearest_s < self.far_s / 2]
        return by_site, float(np.mean(nearest_s)) if len(nearest_s) else mean_lane_s

    @property
    def start_site(self) -> Ints:
        return (
            self.network.start_site
            if self.instance.fleet.starts
            else np.full(self.vehicles, self.rules["anywhere"])
        )

    @property
    def promising(self) -> Ints:
        """For each site, the pickup sites that the transport problem would most like to follow it."""
        return self._ranked_pickups[0]

    @cached_property
    def small_mistake(self) -> float:
        """The usual step from the best empty move to the next, in kW·s."""
        power_kw = self.rules["empty_kw"] or self.instance.fleet.loaded_kw / 4 or 1.0
        return float(power_kw * (self._ranked_pickups[1] or 1.0))

    @cached_property
    def large_mistake(self) -> float:
        """About the energy of one job, in kW·s."""
        return max(self.small_mistake, self.instance.fleet.loaded_kw * self.job_s)

    @cached_property
    def job_s(self) -> float:
        """A job's mean time, from the start of its pickup to the end of its drop-off."""
        return float(self.data.trips["least_s"].mean()) or 1.0

    @cached_property
    def empty_s(self) -> float:
        """The least empty driving for each job."""
        return self.moves.total_s / self.jobs if self.moves else 0.0
