"""The least charging that any plan has."""

import math
from typing import NamedTuple

import numpy as np

from quayflow.bounds.driving import least_driving, power_kw
from quayflow.bounds.packing import fewest_bins
from quayflow.instances.instance import Instance
from quayflow.instances.network import Floats, network_of
from quayflow.plans.violation import TOLERANCE_KWH

# The checker's tolerance, with room for rounding.
SPARE_KWS = 3600 * 10 * TOLERANCE_KWH


class Charging(NamedTuple):
    """At least `visits` charges take at least `time_s` together."""

    visits: int = 0
    time_s: float = 0.0


def usable_kws(instance: Instance) -> tuple[float, Floats]:
    """What a full battery holds above the reserve, and what each AGV's does at time 0."""
    fleet = instance.fleet
    levels_kwh = np.array([fleet.battery_kwh, *map(fleet.first_level_kwh, range(fleet.size))], np.float64)
    levels_kws = 3600 * (levels_kwh - (fleet.reserve_kwh or 0.0)) + SPARE_KWS
    return float(levels_kws[0]), levels_kws[1:]


def least_charging(instance: Instance) -> Charging:
    """It needs an instance in which a full battery can do each job."""
    if instance.fleet.battery_kwh is None:
        return Charging()
    (full_kws, first_kws), driving = usable_kws(instance), least_driving(instance, power_kw)
    jobs_kws = driving.loaded + network_of(instance).extra_kws
    short_kws = float(jobs_kws.sum() + driving.empty - first_kws.sum())
    # A job lies between two charges, and what a battery lacks at time 0 is like one more job.
    pieces_kws = np.concatenate([jobs_kws, full_kws - first_kws])
    count = fewest_bins(pieces_kws / full_kws) - instance.fleet.size
    if driving.per_charge < full_kws:
        count = max(count, math.ceil(short_kws / (full_kws - driving.per_charge) - 1e-9))
    if count <= 0:
        return Charging()
    short_kws = max(0.0, short_kws + count * driving.per_charge)
    return Charging(count, _least_time_s(instance, count, short_kws, full_kws))


def _least_time_s(instance: Instance, count: int, short_kws: float, full_kws: float) -> float:
    swap_s = min((each.swap_s for each in instance.chargers if each.swap_s is not None), default=None)
    most_kw = max((each.charge_kw or 0.0 for each in instance.chargers), default=0.0)
    if not most_kw:
        return count * (swap_s or 0.0)
    swaps = np.arange(1 if swap_s is None else count + 1)
    return float((swaps * (swap_s or 0.0) + np.maximum(0.0, short_kws - swaps * full_kws) / most_kw).min())
