"""A lower bound on the makespan: the best of several simple ones."""

import math
from collections import Counter
from collections.abc import Iterator

import numpy as np

from quayflow.bounds.charging import Charging, usable_kws
from quayflow.bounds.drives import least_drives
from quayflow.bounds.driving import Driving, least_driving
from quayflow.bounds.earliest import Earliest
from quayflow.bounds.workload import fleet_load, station_loads
from quayflow.instances.network import Floats, network_of

FLEETS_WORK = "fleet's total work"
_FINEST_GRID_S = 1e-3
_MOST_GROUPS_OF_AGVS = 50


def makespan_bound(earliest: Earliest, charging: Charging) -> tuple[float, str]:
    """The bound and the name of its proof. It is infinite if the AGVs' hours are too short for the work."""
    after_s, outset = earliest.after_s, earliest.outset
    bounds = [
        (float((earliest.unqueued_done_s + after_s).max()), "longest job"),
        *((load.end_s, "busiest station's work") for _, load in station_loads(earliest, after_s)),
        (float((earliest.done_s + after_s).max()), "work queues"),
    ]
    if len(outset.jobs):
        driving, last_s = least_driving(outset), float(after_s[outset.jobs].min())
        bounds += [
            (_shared_work_s(earliest, driving, Charging()) + last_s, FLEETS_WORK),
            (fleet_load(earliest, after_s).end_s, FLEETS_WORK),
            (_fullest_route_s(earliest) + last_s, "busiest AGV's work"),
            *((end_s + last_s, "allowed AGVs' work") for end_s in _groups_work_s(earliest)),
        ]
    if charging.visits:
        bounds.append((_shared_work_s(earliest, driving, charging) + last_s, "fleet's work and charging"))
        bounds.append((_chargers_work_s(earliest, charging) + last_s, "chargers' work"))
    return max(bounds, key=lambda each: each[0])


def _untimed_s(earliest: Earliest, agvs: int) -> float:
    """The most handling that so many AGVs can save on their first pickups."""
    return float(np.sort(earliest.duration_s[earliest.is_open & ~earliest.is_timed])[-agvs:].sum())


def _shared_work_s(earliest: Earliest, driving: Driving, charging: Charging) -> float:
    """When the busiest AGV ends, if the work left is shared as evenly as the AGVs' hours allow."""
    outset = earliest.outset
    works = outset.room > 0
    agvs = min(int(works.sum()), len(outset.jobs))
    handling_s = float(earliest.duration_s[np.tile(outset.is_left, 2)].sum()) - _untimed_s(earliest, agvs)
    left_s = handling_s + driving.total(charging.visits) + charging.time_s
    ready_s = earliest.ready_s[works]
    last_s = np.maximum(ready_s, _last_ends_s(earliest, charging)[works])
    # With fewer jobs than AGVs, those that work are at best the first to be ready, and the last to stop.
    changes = [(s, 1) for s in np.sort(ready_s)[:agvs].tolist()] + [
        (s, -1) for s in np.sort(last_s)[-agvs:].tolist()
    ]
    clock_s, working = 0.0, 0
    for time_s, change in sorted(changes, key=lambda each: each[0]):
        if working and (time_s - clock_s) * working >= left_s:
            end_s = clock_s + left_s / working
            return end_s if outset.past else _rounded_up(end_s, earliest, driving, charging)
        clock_s, left_s, working = time_s, left_s - (time_s - clock_s) * working, working + change
    return math.inf


def _last_ends_s(earliest: Earliest, charging: Charging) -> Floats:
    """Until when each AGV can do the work that is counted: until it last sets off, and for one more job."""
    instance, outset = earliest.instance, earliest.outset
    until_s = np.array(instance.fleet.until_s or [None] * instance.fleet.size, np.float64)
    if np.isnan(until_s).all():
        return np.full(len(until_s), np.inf)
    empty_s = least_drives(instance, False)
    if outset.past:
        empty_s, until_s = np.vstack([empty_s, outset.approaches()]), np.maximum(until_s, earliest.ready_s)
    last_job_s = empty_s[np.isfinite(empty_s)].max() + earliest.tail_s.max()
    if charging.visits:
        full_kws = usable_kws(outset)[0]
        charge_s = [full_kws / c.charge_kw if c.charge_kw else c.swap_s or 0.0 for c in instance.chargers]
        last_job_s += empty_s[np.isfinite(empty_s)].max() + max(charge_s, default=0.0)
    return np.where(np.isnan(until_s), np.inf, until_s + last_job_s + earliest.margin_s)


def _rounded_up(work_s: float, earliest: Earliest, driving: Driving, charging: Charging) -> float:
    """If every piece of the work is a multiple of some step, so is the busiest AGV's."""
    instance = earliest.instance
    chargers = instance.chargers if charging.visits else ()
    if any(charger.swap_s is None for charger in chargers):
        return work_s
    step = 0
    swaps_s = np.array([charger.swap_s for charger in chargers], np.float64)
    for pieces_s in earliest.duration_s, driving.loaded, swaps_s, least_drives(instance, False):
        ticks = pieces_s[np.isfinite(pieces_s)] / _FINEST_GRID_S
        if np.abs(ticks - ticks.round()).max(initial=0.0) > 1e-7 or ticks.max(initial=0.0) > 2**52:
            return work_s
        step = math.gcd(step, int(np.gcd.reduce(ticks.round().astype(np.int64))))
    if not step:
        return work_s
    steps = math.ceil((work_s - earliest.margin_s) / (step * _FINEST_GRID_S))
    return max(work_s, steps * step / round(1 / _FINEST_GRID_S))


def _fullest_route_s(earliest: Earliest) -> float:
    """Some AGV takes the mean number of jobs, and each one its share. At best they are the shortest."""
    outset, left = earliest.outset, earliest.outset.jobs
    shortest_s, first_s = np.sort(earliest.tail_s[left]).cumsum(), earliest.pickup_s[left].min()
    end_s = first_s + shortest_s[(len(left) - 1) // np.count_nonzero(outset.room)]
    if len(agvs := np.flatnonzero(outset.share)):
        from_s = np.full(len(agvs), first_s)
        if outset.past:
            there_s = outset.approaches()[np.ix_(agvs, network_of(earliest.instance).pickup_site[left])]
            from_s = np.maximum(earliest.ready_s[agvs, None] + there_s, earliest.pickup_s[left]).min(axis=1)
        end_s = max(end_s, (from_s + shortest_s[outset.share[agvs] - 1]).max())
    return float(end_s) - _untimed_s(earliest, 1)


def _groups_work_s(earliest: Earliest) -> Iterator[float]:
    """The jobs left that only some AGVs may take, shared among those."""
    instance, left = earliest.instance, earliest.outset.jobs
    if "jobs[].vehicles" not in instance.operating_rules:
        return
    work_s: Counter[frozenset[str]] = Counter()
    ready_s = dict(zip(instance.vehicle_ids, earliest.ready_s.tolist(), strict=True))
    for job, job_s in zip(left.tolist(), earliest.work_s[left].tolist(), strict=True):
        if vehicles := instance.jobs[job].vehicles:
            work_s[frozenset(vehicles)] += job_s
    for group, _ in work_s.most_common(_MOST_GROUPS_OF_AGVS):
        shared_s = sum(each_s for agvs, each_s in work_s.items() if agvs <= group) / len(group)
        yield min(ready_s[agv] for agv in group) + shared_s


def _chargers_work_s(earliest: Earliest, charging: Charging) -> float:
    """All charging passes through the chargers' places, and a job follows the last charge."""
    instance, network = earliest.instance, network_of(earliest.instance)
    places = sum(charger.capacity or instance.fleet.size for charger in instance.chargers)
    if not places:
        return 0.0
    onward_s = least_drives(instance, False)[network.charger_site].min(axis=0)[network.pickup_site]
    busiest_s = charging.time_s / places
    if all(charger.swap_s is not None for charger in instance.chargers):
        busiest_s = -(-charging.visits // places) * charging.time_s / charging.visits
    last_job_s = (onward_s + earliest.tail_s[: earliest.jobs])[earliest.outset.jobs].min()
    return earliest.outset.now_s + busiest_s + float(last_job_s)
