"""Stage 2: take the AGVs in turn, and steer each round the lanes that those before it have filled.

The paper stops once no lane is over its limit, and leaves the first `capacity` AGVs alone. Both follow
here, since a leg whose shortest path has room keeps it.
"""

from bisect import bisect, insort
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from quayflow.heuristics.two_stage.floyd import ShortestPaths, floyd
from quayflow.heuristics.two_stage.keys import Schedule
from quayflow.instances.instance import Instance
from quayflow.instances.network import Floats, network_of
from quayflow.plans.routes import Leg, Routes, Stop, trip
from quayflow.plans.violation import TOLERANCE_S


class NoRoom(Exception):
    """Stage 2 found no path for a leg. The message says which."""


def limited_lanes(instance: Instance) -> dict[int, int]:
    """The capacity of each lane that the fleet could overfill, by its number in the network."""
    most = min(instance.fleet.size, len(instance.jobs))
    lanes = network_of(instance).lanes
    return {k: lane.capacity for k, lane in enumerate(lanes) if lane.capacity and lane.capacity < most}


def shortest_routes(instance: Instance, schedule: Schedule) -> Routes:
    """A drivable schedule on shortest paths, as stage 1 sees it."""
    path = network_of(instance).empty.path
    return [
        [
            stop
            for job, site, pickup, dropoff in _stops(instance, jobs)
            for stop in trip(job, Leg(path(site, pickup)), Leg(path(pickup, dropoff)))
        ]
        for jobs in schedule
    ]


def _stops(instance: Instance, jobs: list[int]) -> Iterator[tuple[int, int, int, int]]:
    """Each job with three sites: where the AGV comes from, the pickup and the drop-off."""
    network = network_of(instance)
    pickups, dropoffs = network.pickup_site[jobs].tolist(), network.dropoff_site[jobs].tolist()
    return zip(jobs, pickups[:1] + dropoffs[:-1], pickups, dropoffs, strict=True)


class _Traffic:
    """When the AGVs fixed so far enter one limited lane. Each stays for the same time."""

    def __init__(self, capacity: int, drive_s: float) -> None:
        self.entries_s: list[float] = []
        # Half the checker's tolerance, so that rounding cannot carry a near miss over it.
        self._capacity, self._stay_s = capacity, drive_s - TOLERANCE_S / 2

    def is_full(self, enter_s: float) -> bool:
        """Whether this AGV and `capacity` others would all enter within one stay."""
        entries_s, stay_s = self.entries_s, self._stay_s
        first = bisect(entries_s, enter_s - stay_s)
        last = first + self._capacity - 1
        while last < len(entries_s) and entries_s[last] < enter_s + stay_s:
            if entries_s[last] - entries_s[first] < stay_s:
                return True
            first, last = first + 1, last + 1
        return False


class _Way(NamedTuple):
    """A path, with each limited lane on it and how long after the start it is entered."""

    leg: Leg
    drive_s: float
    entries: list[tuple[int, float]]


class Rerouter:
    """Gives a schedule paths that overfill no lane. It gives up once `is_too_late` says so."""

    def __init__(self, instance: Instance, is_too_late: Callable[[], bool] = lambda: False) -> None:
        self._instance, self._is_too_late = instance, is_too_late
        self._network = network = network_of(instance)
        self._capacities = limited_lanes(instance)
        self._lane_s: list[float] = network.empty.lane_s.tolist()
        self._lane_number = {lane.ends: number for number, lane in enumerate(network.lanes)}
        self._large_weight = sum(self._lane_s)  # Longer than any simple path.
        self._traffic: dict[int, _Traffic] = {}
        self._shortest: dict[tuple[int, int], _Way] = {}
        self._detours: dict[tuple[int, int, tuple[int, ...], tuple[int, ...]], _Way | None] = {}

    def routes(self, schedule: Schedule) -> tuple[Routes, float]:
        """The routes of a drivable schedule and their energy in kWh, or `NoRoom`."""
        self._traffic = {lane: _Traffic(most, self._lane_s[lane]) for lane, most in self._capacities.items()}
        routed = [self._route(*each) for each in zip(self._instance.vehicle_ids, schedule, strict=True)]
        return [stops for stops, _ in routed], sum(energy_kwh for _, energy_kwh in routed)

    def _route(self, vehicle: str, jobs: list[int]) -> tuple[list[Stop], float]:
        pickups_s = self._network.pickup_handling_s[jobs].tolist()
        dropoffs_s = self._network.dropoff_handling_s[jobs].tolist()
        stops: list[Stop] = []
        fleet, clock_s, energy_kws = self._instance.fleet, 0.0, 0.0
        for rank, (job, site, pickup, dropoff) in enumerate(_stops(self._instance, jobs)):
            try:
                empty = self._drive(site, pickup, clock_s)
                clock_s = clock_s + empty.drive_s + (pickups_s[rank] if stops else 0.0)
                loaded = self._drive(pickup, dropoff, clock_s)
            except NoRoom as cause:
                place = f"{vehicle}, job {self._instance.jobs[job].id}, at {self._instance.clock(clock_s)}"
                raise NoRoom(f"{place}: {cause}") from None
            clock_s = clock_s + loaded.drive_s + dropoffs_s[rank]
            stops += trip(job, empty.leg, loaded.leg)
            energy_kws += fleet.empty_kw * empty.drive_s + fleet.loaded_kw * loaded.drive_s
        return stops, energy_kws / 3600

    def _drive(self, origin: int, goal: int, leave_s: float) -> _Way:
        """Choose a leg's path between two sites, and book its lanes."""
        if (way := self._shortest.get((origin, goal))) is None:
            way = self._shortest[origin, goal] = self._way(self._network.empty.path(origin, goal))
        if self._first_full(way, leave_s) is not None:
            way = self._detour(origin, goal, leave_s)
        for lane, after_s in way.entries:
            insort(self._traffic[lane].entries_s, leave_s + after_s)
        return way

    def _first_full(self, way: _Way, leave_s: float) -> int | None:
        for lane, after_s in way.entries:
            if self._traffic[lane].is_full(leave_s + after_s):
                return lane
        return None

    def _detour(self, origin: int, goal: int, leave_s: float) -> _Way:
        """Weigh down the lanes predicted to be full; then block each that proves full at its true time."""
        network = self._network
        reach_s = self._unweighted.distance[network.site_node[origin], network.lane_tail[list(self._traffic)]]
        predicted = tuple(
            lane
            for (lane, traffic), after_s in zip(self._traffic.items(), reach_s.tolist(), strict=True)
            if traffic.is_full(leave_s + after_s)
        )
        blocked: tuple[int, ...] = ()
        while way := self._way_round(origin, goal, predicted, blocked):
            if (full := self._first_full(way, leave_s)) is None:
                return way
            blocked += (full,)
        raise NoRoom(f"lane {network.lanes[blocked[-1]].name} is full, and stage 2 found no way round it")

    def _way_round(
        self, origin: int, goal: int, predicted: tuple[int, ...], blocked: tuple[int, ...]
    ) -> _Way | None:
        question, network = (origin, goal, predicted, blocked), self._network
        if question not in self._detours:
            if self._is_too_late():
                raise NoRoom("the time limit ended stage 2")
            weights = network.empty.lane_s.copy()
            weights[list(predicted)] += self._large_weight
            weights[list(blocked)] = np.inf
            nodes = self._floyd(weights).path(network.site_node[origin], network.site_node[goal])
            self._detours[question] = self._way([network.node_ids[k] for k in nodes]) if nodes else None
        return self._detours[question]

    @cached_property
    def _unweighted(self) -> ShortestPaths:
        return self._floyd(self._network.empty.lane_s)

    def _floyd(self, weights: Floats) -> ShortestPaths:
        network = self._network
        return floyd(len(network.node_ids), network.lane_tail, network.lane_head, weights)

    def _way(self, path: Sequence[str]) -> _Way:
        drive_s, entries = 0.0, []
        for ends in pairwise(path):
            lane = self._lane_number[ends]
            if lane in self._capacities:
                entries.append((lane, drive_s))
            drive_s += self._lane_s[lane]
        return _Way(Leg(tuple(path)), drive_s, entries)
