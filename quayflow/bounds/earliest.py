"""The earliest time at which each handling can start in any valid plan."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from quayflow.instances.instance import Instance
from quayflow.instances.layout import Station
from quayflow.instances.network import Floats, network_of
from quayflow.plans.violation import TOLERANCE_S

Indices = NDArray[np.intp]

# A job has at most eight steps, and the checker forgives a little at both ends of each.
_TOLERANCES_PER_JOB = 20
# A pass can show that a pickup is timed, or carry a delay from one crane to another. More seldom help.
_QUEUE_PASSES = 3


class Earliest:
    """Arrays over handlings have all the pickups first, in the jobs' order, and then the drop-offs.

    `start_s` counts starts, releases, the drive and the cranes' queues. It is infinite for a job that
    no AGV can reach. `tail_s` is the least time from the start of a timed handling to the end of its job.
    """

    def __init__(self, instance: Instance) -> None:
        self.instance, self.jobs = instance, len(instance.jobs)
        self.margin_s = TOLERANCE_S * _TOLERANCES_PER_JOB * self.jobs
        self._network = network = network_of(instance)
        onward_s = network.loaded_s + network.dropoff_handling_s
        self.tail_s = np.concatenate([network.pickup_handling_s + onward_s, network.dropoff_handling_s])
        self.start_s = np.zeros(2 * self.jobs)
        self.pickup_s, self.dropoff_s = self.start_s[: self.jobs], self.start_s[self.jobs :]
        self.pickup_s[:] = [job.release_s or 0.0 for job in instance.jobs]
        if instance.fleet.starts is not None:
            approach_s = network.empty.travel_s[np.unique(network.start_site)].min(axis=0)
            np.maximum(self.pickup_s, approach_s[network.pickup_site], out=self.pickup_s)
        self._carry()
        self.unqueued_done_s = self.done_s
        if "jobs[].sequence" in instance.operating_rules and np.isfinite(self.pickup_s).all():
            self._follow_queues()

    @property
    def is_timed(self) -> NDArray[np.bool_]:
        """False for each pickup that could be an AGV's untimed first one, which is at time 0."""
        is_timed = np.ones(2 * self.jobs, np.bool_)
        if not self.instance.first_pickup_is_timed:
            is_timed[: self.jobs] = self.pickup_s > self.margin_s
        return is_timed

    @property
    def work_s(self) -> Floats:
        """The least time that each job keeps its AGV."""
        return self.tail_s[: self.jobs] - self._network.pickup_handling_s * ~self.is_timed[: self.jobs]

    @property
    def done_s(self) -> Floats:
        return self.dropoff_s + self._network.dropoff_handling_s

    @cached_property
    def at_stations(self) -> list[tuple[Station, Indices]]:
        """Each station in use, with its handlings."""
        stations, jobs = self.instance.layout.stations, self.instance.jobs
        number = {station.id: k for k, station in enumerate(stations)}
        places = np.array([number[job.pickup] for job in jobs] + [number[job.dropoff] for job in jobs])
        order = places.argsort(kind="stable")
        used, firsts = np.unique(places[order], return_index=True)
        return [(stations[k], group) for k, group in zip(used, np.split(order, firsts[1:]), strict=True)]

    def _carry(self) -> None:
        drive_ends_s = self.pickup_s + self.work_s - self._network.dropoff_handling_s
        np.maximum(self.dropoff_s, drive_ends_s, out=self.dropoff_s)

    def _follow_queues(self) -> None:
        numbers = [job.sequence for job in self.instance.jobs]
        rank_of = {number: rank for rank, number in enumerate(sorted({n for n in numbers if n is not None}))}
        ranks = np.tile([-1 if number is None else rank_of[number] for number in numbers], 2)
        queues = [(station, at[ranks[at] >= 0]) for station, at in self.at_stations if station.kind == "quay"]
        for _ in range(_QUEUE_PASSES):
            before_s, is_timed = self.start_s.copy(), self.is_timed
            for station, queue in queues:
                self.start_s[queue] = _in_turn(station, self.start_s[queue], ranks[queue], is_timed[queue])
            self._carry()
            if np.array_equal(before_s, self.start_s):
                break


def _in_turn(station: Station, start_s: Floats, ranks: Indices, is_timed: NDArray[np.bool_]) -> Floats:
    """Delay each handling of one queue until the timed ones with lower numbers can be over."""
    chain = np.flatnonzero(is_timed)
    if not len(chain):
        return start_s
    chain = chain[np.lexsort((start_s[chain], ranks[chain]))]
    is_serial = station.capacity == 1
    moves_on = np.diff(ranks[chain], prepend=ranks[chain[0]]) > 0
    offset_s = station.hold_s * np.arange(len(chain)) if is_serial else station.handling_s * moves_on.cumsum()
    # Equal numbers may go in any order, so this bounds the k-th start, whichever handling that is.
    kth_start_s = offset_s + np.maximum.accumulate(start_s[chain] - offset_s)
    ahead = np.searchsorted(ranks[chain], ranks)
    turn_s = kth_start_s[ahead - 1] + np.where(is_timed & is_serial, station.hold_s, station.handling_s)
    return np.where(ahead > 0, np.maximum(start_s, turn_s), start_s)
