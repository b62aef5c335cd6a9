"""A plain dispatcher's run through an instance, round whose times the generator draws its windows.

It serves the crane that is ready first with the AGV that is free first, on quickest paths, and charges a
battery that is running low. Where AGVs may wait, they wait until there is room, and so its routes are those
of a valid plan. It knows nothing of the rules that are drawn round it.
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
from quayflow.instances.resources import Claim, Resource
from quayflow.plans.routes import Leg, Stop

Track = list[tuple[float, float]]

_ROUNDING_S = 2e-7
# This share of the battery is kept for the waits that an AGV cannot foresee.
_MARGIN = 0.1


class Visit(NamedTuple):
    agv: int
    pickup_s: float
    done_s: float


class Trial(NamedTuple):
    """`visits` has the jobs in the order in which each crane handles them. `work_kwh` leaves out waits."""

    visits: dict[int, Visit]
    routes: list[list[Stop]]
    makespan_s: float
    work_kwh: float
    runs_flat: bool


def trial_run(instance: Instance) -> Trial:
    dispatcher = _Dispatcher(instance)
    queues: dict[str, deque[int]] = defaultdict(deque)
    for index, job in enumerate(instance.jobs):
        queues[job.dropoff if instance.station(job.dropoff).kind == "quay" else job.pickup].append(index)
    ready, visits = sorted((0.0, crane) for crane in queues), {}
    while ready:
        _, crane = heapq.heappop(ready)
        index = queues[crane].popleft()
        visits[index] = dispatcher.serve(index)
        if queues[crane]:
            heapq.heappush(ready, (dispatcher.last_end_s[crane], crane))
    work_kwh = dispatcher.work_kws / 3600
    return Trial(visits, dispatcher.routes, dispatcher.makespan_s, work_kwh, dispatcher.runs_flat)


class _Calendar:
    """A resource as tracks that each hold one AGV at a time."""

    def __init__(self, resource: Resource) -> None:
        self._capacity, self._closed = resource.capacity, resource.closed
        self._tracks: list[Track] = [[]]

    def first_gap(self, from_s: float, length_s: float) -> tuple[float, Track]:
        """No hold can start earlier. One that cannot start at `from_s` should ask again from there."""
        if self._tracks[-1] and len(self._tracks) < self._capacity:
            self._tracks.append([])
        for closes_s, opens_s in self._closed:
            if closes_s - length_s + _ROUNDING_S < from_s < opens_s - 2 * _ROUNDING_S:
                return opens_s, self._tracks[0]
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
        self._calendars = [_Calendar(each) for each in self._network.resources.all]
        self._free_s, self._served = np.zeros(size), np.zeros(size, np.int64)
        # An AGV with no start is nowhere until its first job.
        self._site = self._network.start_site.copy() if instance.fleet.starts else np.full(size, -1, np.int32)
        self.last_end_s: dict[str, float] = defaultdict(float)
        self.routes: list[list[Stop]] = [[] for _ in range(size)]
        self._level_kws = [3600 * instance.fleet.first_level_kwh(agv) for agv in range(size)]
        self._reserve_kws = 3600 * (instance.fleet.reserve_kwh or 0.0)
        self.makespan_s = self.work_kws = 0.0
        self.runs_flat = False

    def serve(self, index: int) -> Visit:
        instance, network, job = self._instance, self._network, self._instance.jobs[index]
        pickup, dropoff = int(network.pickup_site[index]), int(network.dropoff_site[index])
        can_come = (self._site < 0) | np.isfinite(network.empty.travel_s[self._site, pickup])
        can_come &= self._served < instance.most_jobs_per_vehicle
        if not can_come.any():
            raise InputError(
                f"cannot draw these rules: one-way lanes leave no AGV that can reach {job.pickup!r}"
            )
        agv, handlings = int(np.where(can_come, self._free_s, np.inf).argmin()), instance.handlings[job.id]
        if instance.chargers and self._site[agv] >= 0:
            self._charge_if_low(agv, index)
        leg, pickup_s = self._drive(agv, pickup, loaded=False), float(self._free_s[agv])
        if self._served[agv] or instance.first_pickup_is_timed:
            pickup_s, leg = self._handle(agv, handlings.pickup, leg)
        self.routes[agv].append(Stop("pickup", index, leg))
        self._draw(agv, network.extra_kws[index])
        _, leg = self._handle(agv, handlings.dropoff, self._drive(agv, dropoff, loaded=True))
        self.routes[agv].append(Stop("dropoff", index, leg))
        self._served[agv] += 1
        done_s = float(self._free_s[agv])
        self.makespan_s = max(self.makespan_s, done_s + handlings.dropoff.tail_s)
        return Visit(agv, pickup_s, done_s)

    def _charge_if_low(self, agv: int, job: int) -> None:
        """Fill the battery at the charger from which the AGV reaches the job first."""
        instance, network, site = self._instance, self._network, self._site[agv]
        pickup, dropoff, sites = network.pickup_site[job], network.dropoff_site[job], network.charger_site
        empty_kws, full_kws = network.least_kws(loaded=False), 3600 * (instance.fleet.battery_kwh or 0.0)
        need_kws = empty_kws[site, pickup] + network.least_kws(loaded=True)[pickup, dropoff]
        need_kws += network.extra_kws[job] + empty_kws[dropoff, sites].min()
        there_s, onward_s = network.empty.travel_s[site, sites], network.empty.travel_s[sites, pickup]
        usable = np.flatnonzero(np.isfinite(there_s + onward_s)).tolist()
        if not usable:
            return

        def charge(number: int) -> tuple[float, list[Claim]]:
            charger = instance.chargers[number]
            lacking_kws = full_kws - self._level_kws[agv]
            charge_s = lacking_kws / charger.charge_kw if charger.charge_kw else charger.swap_s or 0.0
            resource = network.resources.of_station.get(charger.id)
            return charge_s, [] if resource is None else [Claim(resource, 0.0, charge_s)]

        def at_pickup_s(number: int) -> float:
            charge_s, claims = charge(number)
            return self._room(claims, self._free_s[agv] + there_s[number])[0] + charge_s + onward_s[number]

        number = min(usable, key=at_pickup_s)
        # It waits for the job's stations, and then in the queue at the charger.
        ends = instance.jobs[job].pickup, instance.jobs[job].dropoff
        busy_s = max(self.last_end_s[end] + instance.station(end).hold_s for end in ends)
        wait_s = max(0.0, busy_s - self._free_s[agv]) + at_pickup_s(number) - self._free_s[agv]
        left_kws = self._level_kws[agv] - need_kws - instance.fleet.idle_kw * wait_s
        if left_kws >= self._reserve_kws + _MARGIN * full_kws:
            return
        leg, charger = self._drive(agv, int(sites[number]), loaded=False), instance.chargers[number]
        charge_s, claims = charge(number)
        leg = leg._replace(wait_after_s=self._wait_for(agv, claims))
        gain_kws = charger.charge_kw * charge_s if charger.charge_kw else np.inf
        self._level_kws[agv] = min(self._level_kws[agv] + gain_kws, full_kws)
        self._free_s[agv] += charge_s
        self.routes[agv].append(Stop("charge", job, leg, charger.id, charge_s))

    def _drive(self, agv: int, goal: int, loaded: bool) -> Leg:
        origin, self._site[agv] = int(self._site[agv]), goal
        if origin < 0:
            return Leg()
        profile = self._instance.fleet.profiles[loaded, None]
        drives = self._network.drives(profile)
        drive_s, claims = drives.claims(origin, goal)
        wait_s = self._wait_for(agv, claims)
        self._free_s[agv] += drive_s
        self._draw(agv, profile.power_kw * drive_s)
        return Leg(drives.path(origin, goal), wait_s)

    def _handle(self, agv: int, handling: Handling, leg: Leg) -> tuple[float, Leg]:
        """When the handling starts, and the leg with the wait for it."""
        station, claim = handling.station, self._network.resources.of_handling(handling)
        turn_s = max(handling.lead_s, self.last_end_s[station.id] if station.kind == "quay" else 0.0)
        wait_s = self._wait_for(agv, [claim] if claim else [], turn_s)
        start_s = float(self._free_s[agv])
        self._free_s[agv] = self.last_end_s[station.id] = start_s + handling.duration_s
        return start_s, leg._replace(wait_after_s=wait_s)

    def _draw(self, agv: int, work_kws: float, wait_s: float = 0.0) -> None:
        self.work_kws += work_kws
        self._level_kws[agv] -= work_kws + self._instance.fleet.idle_kw * wait_s
        self.runs_flat |= bool(self._level_kws[agv] < self._reserve_kws)

    def _wait_for(self, agv: int, claims: Sequence[Claim], earliest_s: float = 0.0) -> float:
        """Wait until all the claims fit, take them, and say how long that took."""
        if not self._instance.rules.waiting:
            return 0.0
        ready_s = float(self._free_s[agv])
        start_s, tracks = self._room(claims, max(ready_s, earliest_s))
        for claim, track in zip(claims, tracks, strict=True):
            insort(track, (start_s + claim.from_s, start_s + claim.to_s))
        self._free_s[agv] = start_s
        self._draw(agv, 0.0, start_s - ready_s)
        return start_s - ready_s

    def _room(self, claims: Sequence[Claim], start_s: float) -> tuple[float, list[Track]]:
        tracks: list[Track] = []
        while len(tracks) < len(claims):
            resource, from_s, to_s = claims[len(tracks)]
            free_s, track = self._calendars[resource].first_gap(start_s + from_s, to_s - from_s)
            if free_s - from_s > start_s + _ROUNDING_S:
                start_s, tracks = free_s - from_s, []
            else:
                tracks.append(track)
        return start_s, tracks
