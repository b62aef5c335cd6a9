"""Keys as the times at which jobs are called, where a cut of a sorted list would seldom be valid."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from quayflow.compiled import lean, lean_kernel
from quayflow.heuristics.two_stage.keys import Keys
from quayflow.instances.instance import Instance
from quayflow.instances.network import Floats, Ints, network_of
from quayflow.instances.queues import work_queues

_ORDERING_RULES = {
    *("jobs[].release_s", "jobs[].due_s", "jobs[].sequence", "jobs[].vehicles"),
    *("fleet.until_s", "rules.finish_by_s"),
}
_ANY = -1


def needs_dealing(instance: Instance) -> bool:
    """Whether the instance says when some job is done, or by whom."""
    return not _ORDERING_RULES.isdisjoint(instance.operating_rules)


class _Tables(NamedTuple):
    """`[job, 0]` is the pickup and `[job, 1]` the drop-off. A station that takes any number holds for 0 s."""

    site: Ints
    duration_s: Floats
    hold_s: Floats
    release_s: Floats
    loaded_s: Floats
    empty_s: Floats
    start_site: Ints
    until_s: Floats
    tied_to: Ints
    room: Ints


class _Fleet(NamedTuple):
    """The state of a deal. `ready_s` is by site, and `vehicle` by job."""

    site: Ints
    free_s: Floats
    room: Ints
    ready_s: Floats
    vehicle: Ints


class Dealer:
    """A key places a job within its window. In that order, each goes to the AGV that is there first."""

    def __init__(self, instance: Instance) -> None:
        network, fleet, both = network_of(instance), instance.fleet, instance.handlings.values()
        tied_to, room = _tied(instance)
        self._tables = tables = _Tables(
            site=np.column_stack([network.pickup_site, network.dropoff_site]),
            duration_s=np.array([[each.duration_s for each in job] for job in both], np.float64),
            hold_s=np.array(
                [[(h.lead_s + h.hold_s) / (h.station.capacity or np.inf) for h in j] for j in both]
            ),
            release_s=np.array([job.pickup.release_s for job in both], np.float64),
            loaded_s=network.loaded_s,
            empty_s=network.empty.travel_s,
            start_site=network.start_site if fleet.starts else np.full(fleet.size, _ANY, np.int32),
            until_s=np.array(
                [np.inf if s is None else s for s in fleet.until_s or [None] * fleet.size], float
            ),
            tied_to=tied_to,
            room=room,
        )
        trip_s = tables.loaded_s + tables.duration_s.sum(axis=1)
        latest_s = np.array([job.dropoff.due_s for job in both]) - trip_s
        end_s = max(tables.release_s.max() + trip_s.sum() / fleet.size, *latest_s[np.isfinite(latest_s)], 1)
        self._window_s = np.maximum(np.minimum(latest_s, end_s) - tables.release_s, 0)
        queues = work_queues(instance).values()
        self._queues = [
            list(dict.fromkeys(turn.job for group in queue for turn in group)) for queue in queues
        ]

    def orders(self, keys: Keys) -> tuple[Ints, Ints]:
        """For each row, the jobs of one AGV after another, and how many each has."""
        tables, rows = self._tables, len(keys)
        called_s = tables.release_s + (1 - keys) * self._window_s
        for queue in self._queues:
            called_s[:, queue] = np.sort(called_s[:, queue]) + 1e-6 * np.arange(len(queue))
        calls = called_s.argsort(kind="stable").astype(np.int32)
        agvs, orders = len(tables.room), np.empty_like(calls)
        lengths = np.empty((rows, agvs), np.int32)
        for row in range(rows):
            ready_s, vehicle = np.zeros(len(tables.empty_s)), np.empty_like(calls[row])
            _deal(
                calls[row],
                tables,
                _Fleet(tables.start_site.copy(), np.zeros(agvs), tables.room.copy(), ready_s, vehicle),
            )
            orders[row] = calls[row][vehicle[calls[row]].argsort(kind="stable")]
            lengths[row] = np.bincount(vehicle, minlength=agvs)
        return orders, lengths


def _tied(instance: Instance) -> tuple[Ints, Ints]:
    """A job that only some AGVs may take is tied to one of them. That leaves each AGV room for others."""
    number = {name: place for place, name in enumerate(instance.vehicle_ids)}
    tied_to = np.full(len(instance.jobs), _ANY, np.int32)
    room = np.full(instance.fleet.size, instance.most_jobs_per_vehicle, np.int32)
    choices = [
        (job, [number[name] for name in each.vehicles])
        for job, each in enumerate(instance.jobs)
        if each.vehicles
    ]
    for job, allowed in sorted(choices, key=lambda each: len(each[1])):
        tied_to[job] = max(allowed, key=room.__getitem__)
        room[tied_to[job]] -= 1
    return tied_to, room


@lean_kernel
def _deal(calls: NDArray[np.int32], tables: _Tables, fleet: _Fleet) -> None:
    """The times are rough: they know of stations, but not of lanes or batteries."""
    for job in calls:
        agv = tables.tied_to[job]
        if agv == _ANY:
            agv = _first_there(job, tables, fleet)
            fleet.room[agv] -= 1
        clock_s = max(_arrival_s(agv, job, tables, fleet), tables.release_s[job])
        for end in range(2):
            site = tables.site[job, end]
            if tables.hold_s[job, end] > 0:
                clock_s = max(clock_s, fleet.ready_s[site])
                fleet.ready_s[site] = clock_s + tables.hold_s[job, end]
            clock_s += tables.duration_s[job, end] + (tables.loaded_s[job] if end == 0 else 0.0)
        fleet.vehicle[job], fleet.site[agv], fleet.free_s[agv] = agv, tables.site[job, 1], clock_s


@lean
def _first_there(job: int, tables: _Tables, fleet: _Fleet) -> int:
    best, best_s = _ANY, np.inf
    for agv in range(len(fleet.room)):
        has_left = fleet.free_s[agv] > tables.until_s[agv]
        arrival_s = np.inf if has_left else _arrival_s(agv, job, tables, fleet)
        if fleet.room[agv] > 0 and (best == _ANY or arrival_s < best_s):
            best, best_s = agv, arrival_s
    return best


@lean
def _arrival_s(agv: int, job: int, tables: _Tables, fleet: _Fleet) -> float:
    site = fleet.site[agv]
    return fleet.free_s[agv] + (0.0 if site == _ANY else tables.empty_s[site, tables.site[job, 0]])
