"""A plain dispatcher's run through an instance, round whose times the generator draws its windows.

It serves the crane that is ready first with the AGV that is free first, on quickest paths. Where AGVs
may wait, they wait until there is room, and so its times are those of a valid plan.
"""

import heapq
from bisect import bisect, insort
from collections import defaultdict, deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from quayflow.errors import InputError
from quayflow.instances.handlings import Handling
from quayflow.instances.instance import Instance
from quayflow.instances.network import network_of
from quayflow.instances.resources import Claim

Track = list[tuple[float, float]]

_ROUNDING_S = 2e-7


class Times(NamedTuple):
    pickup_s: float
    done_s: float


def trial_run(instance: Instance) -> dict[int, Times]:
    """When each job's pickup starts and its drop-off ends, in the order in which each crane handles them."""
    dispatcher = _Dispatcher(instance)
    queues: dict[str, deque[int]] = defaultdict(deque)
    for index, job in enumerate(instance.jobs):
        queues[job.dropoff if instance.station(job.dropoff).kind == "quay" else job.pickup].append(index)
    ready, times = sorted((0.0, crane) for crane in queues), {}
    while ready:
        _, crane = heapq.heappop(ready)
        index = queues[crane].popleft()
        times[index] = dispatcher.serve(index)
        if queues[crane]:
            heapq.heappush(ready, (dispatcher.last_end_s[crane], crane))
    return times


class _Calendar:
    """A resource as tracks that each hold one AGV at a time."""

    def __init__(self, capacity: int) -> None:
        self._capacity = capacity
        self._tracks: list[Track] = [[]]

    def first_gap(self, from_s: float, length_s: float) -> tuple[float, Track]:
        if self._tracks[-1] and len(self._tracks) < self._capacity:
            self._tracks.append([])
        best_s, best = np.inf, self._tracks[0]
        for track in self._tracks:
            start_s, place = from_s, max(0, bisect(track, (from_s, from_s)) - 1)
            while place < len(track) and track[place][0] < start_s + length_s - _ROUNDING_S:
                start_s, place = max(start_s, track[place][1]), place + 1
            if start_s < best_s:
                best_s, best = start_s, track
            if start_s == from_s:
                break
        return best_s, best


class _Dispatcher:
    def __init__(self, instance: Instance) -> None:
        self._instance, self._network = instance, network_of(instance)
        size = instance.fleet.size
        self._calendars = [_Calendar(each.capacity) for each in self._network.resources.all]
        self._free_s, self._served = np.zeros(size), np.zeros(size, np.int64)
        # An AGV with no start is nowhere until its first job.
        self._site = self._network.start_site.copy() if instance.fleet.starts else np.full(size, -1, np.int32)
        self.last_end_s: dict[str, float] = defaultdict(float)

    def serve(self, index: int) -> Times:
        instance, network, job = self._instance, self._network, self._instance.jobs[index]
        pickup, dropoff = int(network.pickup_site[index]), int(network.dropoff_site[index])
        can_come = (self._site < 0) | np.isfinite(network.empty.travel_s[self._site, pickup])
        can_come &= self._served < instance.most_jobs_per_vehicle
        if not can_come.any():
            raise InputError(
                f"cannot draw time windows: one-way lanes leave no AGV that can reach {job.pickup!r}"
            )
        agv = np.where(can_come, self._free_s, np.inf).argmin()
        pickup_s = clock_s = float(self._free_s[agv])
        if self._site[agv] >= 0:
            clock_s = self._drive(int(self._site[agv]), pickup, clock_s)
        if self._served[agv] or instance.first_pickup_is_timed:
            pickup_s, clock_s = self._handle(instance.handlings[job.id].pickup, clock_s)
        _, done_s = self._handle(instance.handlings[job.id].dropoff, self._drive(pickup, dropoff, clock_s))
        self._free_s[agv], self._site[agv] = done_s, dropoff
        self._served[agv] += 1
        return Times(pickup_s, done_s)

    def _drive(self, origin: int, goal: int, ready_s: float) -> float:
        drive_s, claims = self._network.empty.claims(origin, goal)
        return self._book(claims, ready_s) + drive_s

    def _handle(self, handling: Handling, ready_s: float) -> tuple[float, float]:
        station, claim = handling.station, self._network.resources.of_handling(handling)
        if station.kind == "quay" and self._instance.rules.waiting:
            ready_s = max(ready_s, self.last_end_s[station.id])
        start_s = self._book([claim] if claim else [], ready_s)
        self.last_end_s[station.id] = start_s + handling.duration_s
        return start_s, start_s + handling.duration_s

    def _book(self, claims: Sequence[Claim], start_s: float) -> float:
        """Wait until all the claims fit, take them, and say when that is."""
        if not self._instance.rules.waiting:
            return start_s
        tracks: list[Track] = []
        while len(tracks) < len(claims):
            resource, from_s, to_s = claims[len(tracks)]
            free_s, track = self._calendars[resource].first_gap(start_s + from_s, to_s - from_s)
            if free_s - from_s > start_s + _ROUNDING_S:
                start_s, tracks = free_s - from_s, []
            else:
                tracks.append(track)
        for claim, track in zip(claims, tracks, strict=True):
            insort(track, (start_s + claim.from_s, start_s + claim.to_s))
        return start_s
