"""The earliest time at which each handling can start in any valid plan."""

import heapq
import math
from functools import cached_property
from itertools import groupby

import numpy as np

from quayflow.bounds.drives import least_drives, least_loaded
from quayflow.bounds.driving import least_to_reach
from quayflow.bounds.outset import Flags, Indices, Outset
from quayflow.instances.instance import Instance
from quayflow.instances.layout import Station
from quayflow.instances.network import Floats, network_of
from quayflow.plans.past import Past
from quayflow.plans.violation import TOLERANCE_S

# A pass can show that a pickup is timed, or carry a delay from one crane to another. More seldom help.
_QUEUE_PASSES = 3


class Earliest:
    """Arrays over handlings have all the pickups first, in the jobs' order, and then the drop-offs.

    `start_s` counts starts, releases, the drive, closed stations and the cranes' queues. It is infinite for a
    job that no AGV can reach. `tail_s` is the least time from the start of a timed handling to the end of its
    job, and `after_s` what the crane then adds to the makespan. A handling of a kept past has its own time,
    and all that `is_open` come later.
    """

    def __init__(self, instance: Instance, outset: Outset | None = None) -> None:
        self.instance, self.jobs, self.outset = instance, len(instance.jobs), outset or Outset(instance)
        self.margin_s, self.is_open = self.outset.margin_s, np.ones(2 * self.jobs, np.bool_)
        pickups, dropoffs = zip(*instance.handlings.values(), strict=True)
        self.handlings = pickups + dropoffs
        _, *columns = zip(*self.handlings, strict=True)
        field = dict(zip(pickups[0]._fields[1:], np.array(columns, np.float64), strict=True))
        self.duration_s, self.lead_s, self.hold_s = field["duration_s"], field["lead_s"], field["hold_s"]
        self.after_s, self.due_s, self.target_s = (
            field[name][self.jobs :] for name in ("tail_s", "due_s", "target_s")
        )
        self.tail_s = self.duration_s.copy()
        self.tail_s[: self.jobs] += least_loaded(instance) + self.duration_s[self.jobs :]
        self.start_s = field["release_s"]
        self.pickup_s, self.dropoff_s = self.start_s[: self.jobs], self.start_s[self.jobs :]
        self._closing = [k for k, handling in enumerate(self.handlings) if handling.station.closed]
        if self.outset.past:
            self._keep(self.outset.past)
        if self.outset.past or instance.fleet.starts is not None:
            self._approach()
        self._carry()
        self.unqueued_done_s = self.done_s
        if "jobs[].sequence" in instance.operating_rules and np.isfinite(self.pickup_s).all():
            self._follow_queues()

    @property
    def is_timed(self) -> Flags:
        """False for each pickup that could be an AGV's untimed first one, which is at time 0."""
        is_timed = np.ones(2 * self.jobs, np.bool_)
        if not self.instance.first_pickup_is_timed:
            is_timed[: self.jobs] = self.pickup_s > self.margin_s
            is_timed |= self.is_open & bool(self.outset.past)
        return is_timed

    @property
    def work_s(self) -> Floats:
        """The least time that each job keeps its AGV."""
        return (self.tail_s - self.duration_s * ~self.is_timed)[: self.jobs]

    @property
    def done_s(self) -> Floats:
        return self.dropoff_s + self.duration_s[self.jobs :]

    @property
    def ready_s(self) -> Floats:
        """When each AGV can first be empty and free."""
        return np.where(self.outset.carries, self.done_s[self.outset.carried], self.outset.free_s)

    @cached_property
    def holds_station(self) -> Flags:
        """Whether a timed handling takes up room. The checker does not count a hold of no length."""
        return self.lead_s + self.hold_s > 10 * TOLERANCE_S

    @cached_property
    def at_stations(self) -> list[tuple[Station, Indices]]:
        """Each station in use, with its handlings."""
        stations = self.instance.layout.stations
        number = {station.id: k for k, station in enumerate(stations)}
        places = np.array([number[handling.station.id] for handling in self.handlings])
        order = places.argsort(kind="stable")
        used, firsts = np.unique(places[order], return_index=True)
        return [(stations[k], group) for k, group in zip(used, np.split(order, firsts[1:]), strict=True)]

    @cached_property
    def queues(self) -> list[tuple[Station, list[list[int]]]]:
        """Each crane's numbered handlings: one group for each number, the lowest first."""
        numbers = 2 * [job.sequence for job in self.instance.jobs]
        queues = []
        for station, handlings in self.at_stations:
            numbered = [(numbers[k], k) for k in handlings.tolist() if numbers[k] is not None]
            if station.kind == "quay" and numbered:
                groups = groupby(sorted(numbered), key=lambda each: each[0])
                queues.append((station, [[k for _, k in group] for _, group in groups]))
        return queues

    def holds_in_turn(self) -> Flags:
        """The handlings whose holds follow one another in the order of their queue."""
        in_turn, slack_s = self.holds_station & self.is_timed, 10 * TOLERANCE_S
        # A hold that ends as its handling starts can precede that of an instant handling with a lower number.
        is_instant = in_turn & (self.lead_s + self.duration_s <= 2 * slack_s)
        for station, at in self.at_stations:
            if station.capacity != 1:
                in_turn[at] = False
            elif is_instant[at].any():
                in_turn[at] &= self.hold_s[at] > slack_s
        return in_turn

    @cached_property
    def _bars_s(self) -> list[float]:
        """For how long after its start a timed handling keeps back those behind it in its queue.

        Where only one solid AGV fits, another must wait out the clearance, and this one must end its job.
        """
        instance, bars_s = self.instance, self.duration_s.copy()
        for station, at in self.at_stations if instance.rules.solid else ():
            if (instance.layout.node_by_id[station.node].capacity or 1) == 1:
                bars_s[at] = np.minimum(bars_s[at] + instance.fleet.clears_after_s, self.tail_s[at])
        return list(bars_s.tolist())

    def _keep(self, past: Past) -> None:
        """Start what is open when the past leaves a place free, and an AGV that carries it can be there."""
        outset, numbers, replay = self.outset, self.instance.job_numbers, past.replay
        np.maximum(self.start_s, outset.now_s, out=self.start_s)
        for station, at in self.at_stations:
            holds = replay.holds.get(replay.resources.of_station.get(station.id, -1), [])
            holds = [hold for hold in holds if hold.end_s > hold.start_s + 10 * TOLERANCE_S]
            if station.capacity and len(holds) >= station.capacity:
                last = heapq.nlargest(station.capacity, holds, key=lambda hold: hold.end_s)
                if max(hold.start_s for hold in last) < last[-1].end_s - 10 * TOLERANCE_S:
                    at = at[self.holds_station[at]]
                    self.start_s[at] = np.maximum(self.start_s[at], last[-1].end_s + self.lead_s[at])
        carried, arrival_s = outset.carried[outset.carries], outset.free_s + outset.deliveries()
        self.dropoff_s[carried] = np.maximum(self.dropoff_s[carried], arrival_s[outset.carries])
        for (action, job), ((_, step),) in replay.handlings.items():
            k = numbers[job] + self.jobs * (action == "dropoff")
            self.start_s[k], self.is_open[k] = step.start_s, False
        self._carry()

    def _approach(self) -> None:
        network, outset, left = network_of(self.instance), self.outset, self.outset.jobs
        if outset.past:
            free_s = (self.ready_s[:, None] + outset.approaches()).min(axis=0)
        else:
            free_s = np.full(len(network.site_node), np.inf)
            free_s[network.start_site] = 0.0
        empty_s, work_s = least_drives(self.instance, False), np.where(outset.is_left, self.work_s, np.inf)
        self.pickup_s[left] = least_to_reach(self.instance, empty_s, work_s, free_s, self.pickup_s)[left]

    def _carry(self) -> None:
        """Start each pickup when the crane allows it, and each drop-off when the container can be there."""
        is_timed = self.is_timed
        np.maximum(self.start_s, self.lead_s * is_timed, out=self.start_s)
        for k in self._closing:
            self.start_s[k] = self._when_open(k, self.start_s[k]) if is_timed[k] else self.start_s[k]
        arrival_s = self.pickup_s + self.work_s - self.duration_s[self.jobs :]
        np.maximum(self.dropoff_s, arrival_s, out=self.dropoff_s)
        for k in self._closing:
            self.start_s[k] = self._when_open(k, self.start_s[k]) if k >= self.jobs else self.start_s[k]

    def _when_open(self, k: int, start_s: float) -> float:
        handling = self.handlings[k]
        for from_s, to_s in sorted(handling.station.closed or ()):
            if start_s + handling.hold_s > from_s + self.margin_s:
                start_s = max(start_s, to_s + handling.lead_s)
        return start_s

    def _follow_queues(self) -> None:
        for _ in range(_QUEUE_PASSES):
            before_s, start_s = self.start_s.copy(), self.start_s.tolist()
            is_timed, in_turn = self.is_timed.tolist(), self.holds_in_turn().tolist()
            for _, groups in self.queues:
                self._delay(groups, start_s, is_timed, in_turn)
            self.start_s[:] = start_s
            self._carry()
            if np.array_equal(before_s, self.start_s):
                break

    def _delay(
        self, groups: list[list[int]], start_s: list[float], is_timed: list[bool], in_turn: list[bool]
    ) -> None:
        """Delay each handling of one queue until those with lower numbers can be over."""
        ended_s = free_s = 0.0
        for group in groups:
            for k in group:
                start_s[k] = max(start_s[k], ended_s, free_s + self.handlings[k].lead_s if in_turn[k] else 0)
                if is_timed[k] and self._closing:
                    start_s[k] = self._when_open(k, start_s[k])
            # Equal numbers may go in any order. The crane is free soonest if it takes them as they come.
            overhang_s = -math.inf
            for k in sorted(group, key=lambda k: start_s[k] - self.handlings[k].lead_s):
                handling = self.handlings[k]
                ended_s = max(ended_s, start_s[k] + self._bars_s[k] * is_timed[k])
                if in_turn[k]:
                    free_s = max(free_s + handling.lead_s, start_s[k]) + handling.hold_s
                    overhang_s = max(overhang_s, handling.hold_s - handling.duration_s)
            if overhang_s >= 0:
                ended_s = max(ended_s, free_s - overhang_s)
