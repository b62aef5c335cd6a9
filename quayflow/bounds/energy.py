"""A lower bound on the energy: the least driving, and the waiting that the cranes force on the AGVs."""

import numpy as np

from quayflow.bounds.charging import Charging
from quayflow.bounds.driving import least_driving, power_kw
from quayflow.bounds.earliest import Earliest
from quayflow.bounds.workload import completions
from quayflow.instances.instance import Instance
from quayflow.instances.network import Floats, network_of

TRANSPORT = "transport bound"


def driving_kwh(instance: Instance, charging: Charging) -> float:
    extra_kws = float(network_of(instance).extra_kws.sum())
    return (least_driving(instance, power_kw).total(charging.visits) + extra_kws) / 3600


def energy_bound(earliest: Earliest, charging: Charging) -> tuple[float, str]:
    """The bound and the name of its proof."""
    instance = earliest.instance
    bounds = [(driving_kwh(instance, charging), TRANSPORT)]
    if idle_kw := standing_kw(instance):
        # An AGV draws the idle power until it ends, but for its handlings, and more than that when it drives.
        driving = least_driving(instance, lambda profile: profile.power_kw - idle_kw)
        standing_s = least_sum_of_ends_s(earliest) - earliest.duration_s.sum()
        energy_kws = driving.total(0) + network_of(instance).extra_kws.sum() + idle_kw * standing_s
        bounds.append((float(energy_kws) / 3600 * (1 - 1e-12), "driving and forced waits"))
    return max(bounds, key=lambda each: each[0])


def standing_kw(instance: Instance) -> float:
    """What an AGV draws at least, whenever it is not handling. At a charger, that is nothing."""
    if instance.chargers or not instance.rules.waiting:
        return 0.0
    return min(instance.fleet.idle_kw, *(profile.power_kw for profile in instance.fleet.profiles.values()))


def least_sum_of_ends_s(earliest: Earliest) -> float:
    """The least sum, over the AGVs, of the time at which each one ends its last job."""
    most, agvs = earliest.instance.most_jobs_per_vehicle, earliest.instance.fleet.size
    done_s = np.sort(np.concatenate([ends_s for _, ends_s in completions(earliest)]))
    work_s, best_s, latest_s = np.sort(earliest.work_s), 0.0, 0.0
    # The AGVs that end last take at most `most` jobs each, so the next one ends after all the other jobs can.
    for retired, left in enumerate(range(earliest.jobs, 0, -most)):
        best_s = max(best_s, latest_s + _by_mean_times_s(done_s[:left], work_s[:left], agvs - retired, most))
        latest_s += done_s[left - 1]
    return float(max(best_s, latest_s))


def _by_mean_times_s(done_s: Floats, work_s: Floats, agvs: int, most: int) -> float:
    """An AGV ends no sooner than any of its jobs plus the work after it, and so than the mean of those.

    A job's work counts once for each job before it, so at best the longest come first. `work_s` rises.
    """
    return float(done_s.sum() + work_s[::-1] @ (np.arange(len(work_s)) // agvs)) / most
