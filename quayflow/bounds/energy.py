"""A lower bound on the energy: the least driving, and the waiting that the cranes force on the AGVs."""

import numpy as np

from quayflow.bounds.charging import Charging
from quayflow.bounds.drives import Rate, power_kw
from quayflow.bounds.driving import least_driving
from quayflow.bounds.earliest import Earliest
from quayflow.bounds.outset import Outset
from quayflow.bounds.workload import completions
from quayflow.instances.instance import Instance
from quayflow.instances.network import Floats, network_of

TRANSPORT = "transport bound"


def driving_kwh(outset: Outset, charges: int = 0, rate: Rate = power_kw, idle_kw: float = 0.0) -> float:
    """What the past has drawn, and the least for the drives and the containers that are to come."""
    drives_kws = least_driving(outset, rate, idle_kw).total(charges) + outset.deliveries(rate, idle_kw).sum()
    return (
        float(outset.spent_kws + drives_kws + network_of(outset.instance).extra_kws[outset.jobs].sum()) / 3600
    )


def energy_bound(earliest: Earliest, charging: Charging) -> tuple[float, str]:
    """The bound and the name of its proof."""
    instance, outset = earliest.instance, earliest.outset
    bounds = [(driving_kwh(outset, charging.visits, power_kw, instance.fleet.idle_kw), TRANSPORT)]
    if (idle_kw := standing_kw(instance, may_charge=bool(len(outset.jobs)))) and earliest.is_open.any():
        # An AGV draws the idle power until it ends, but for its handlings, and more than that when it drives.
        drives_kwh = driving_kwh(outset, 0, lambda profile: profile.power_kw - idle_kw, idle_kw)
        standing_s = least_time_to_ends_s(earliest) - earliest.duration_s[earliest.is_open].sum()
        bounds.append(
            (float(drives_kwh + idle_kw * standing_s / 3600) * (1 - 1e-12), "driving and forced waits")
        )
    return max(bounds, key=lambda each: each[0])


def standing_kw(instance: Instance, may_charge: bool = True) -> float:
    """What an AGV draws at least, whenever it is not handling. At a charger, that is nothing."""
    if (may_charge and instance.chargers) or not instance.rules.waiting:
        return 0.0
    return min(instance.fleet.idle_kw, *(profile.power_kw for profile in instance.fleet.profiles.values()))


def least_time_to_ends_s(earliest: Earliest) -> float:
    """The least sum, over the AGVs that go on, of the time from being free to the end of the last job."""
    outset = earliest.outset
    rooms = outset.room + outset.carries
    busy_s, rooms = (outset.free_s - outset.now_s)[rooms > 0].sum(), np.sort(rooms[rooms > 0])[::-1].tolist()
    done_s = np.sort(np.concatenate([ends_s for _, ends_s in completions(earliest)])) - outset.now_s
    # A carried job comes after no other, so its work does not count.
    work_s = np.sort((earliest.work_s * outset.is_left)[earliest.is_open[earliest.jobs :]])
    best_s, latest_s, left = 0.0, 0.0, len(done_s)
    # The AGVs that end last have only so much room, so the next one ends after all the other jobs can.
    for retired, room in enumerate(rooms):
        best_s = max(
            best_s, latest_s + _by_mean_times_s(done_s[:left], work_s[:left], len(rooms) - retired, rooms[0])
        )
        latest_s += done_s[left - 1]
        if (left := left - room) <= 0:
            break
    each_s = (earliest.ready_s - outset.free_s).sum() + earliest.work_s[outset.jobs].sum()
    return float(max(max(best_s, latest_s) - busy_s, each_s))


def _by_mean_times_s(done_s: Floats, work_s: Floats, agvs: int, most: int) -> float:
    """An AGV ends no sooner than any of its jobs plus the work after it, and so than the mean of those.

    A job's work counts once for each job before it, so at best the longest come first. `work_s` rises.
    """
    return float(done_s.sum() + work_s[::-1] @ (np.arange(len(work_s)) // agvs)) / most
