"""A lower bound on the makespan: the best of several simple ones."""

import numpy as np

from quayflow.bounds.earliest import Earliest
from quayflow.bounds.workload import fleet_load, station_loads
from quayflow.instances.network import network_of


def makespan_bound(earliest: Earliest, empty_s: float) -> tuple[float, str]:
    """The bound and the name of its proof. `empty_s` is the least empty driving of any plan."""
    at_the_end = np.zeros(earliest.jobs)
    bounds = [
        (float(earliest.unqueued_done_s.max()), "longest job"),
        *((load.end_s, "busiest station's work") for _, load in station_loads(earliest, at_the_end)),
        (float(earliest.done_s.max()), "work queues"),
        (_shared_work_s(earliest, empty_s), "fleet's total work"),
        (fleet_load(earliest, at_the_end).end_s, "fleet's total work"),
        (_fullest_route_s(earliest), "busiest AGV's work"),
    ]
    return max(bounds, key=lambda each: each[0])


def _untimed_s(earliest: Earliest, agvs: int) -> float:
    """The most handling that so many AGVs can save on their first pickups."""
    may_be_first = ~earliest.is_timed[: earliest.jobs]
    return float(np.sort(network_of(earliest.instance).pickup_handling_s[may_be_first])[-agvs:].sum())


def _shared_work_s(earliest: Earliest, empty_s: float) -> float:
    agvs = min(earliest.instance.fleet.size, earliest.jobs)
    return (float(earliest.tail_s[: earliest.jobs].sum()) - _untimed_s(earliest, agvs) + empty_s) / agvs


def _fullest_route_s(earliest: Earliest) -> float:
    """Some AGV has at least the mean number of jobs, and at best they are the shortest."""
    count = -(-earliest.jobs // earliest.instance.fleet.size)
    shortest_s = np.sort(earliest.tail_s[: earliest.jobs])[:count].sum()
    return float(earliest.pickup_s.min() + shortest_s) - _untimed_s(earliest, 1)
