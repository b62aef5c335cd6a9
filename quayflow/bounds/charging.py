"""The least charging that the jobs left need."""

import math
from typing import NamedTuple

import numpy as np

from quayflow.bounds.drives import power_kw
from quayflow.bounds.driving import least_driving
from quayflow.bounds.outset import Outset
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


def usable_kws(outset: Outset) -> tuple[float, Floats]:
    """What a full battery holds above the reserve, and at most each AGV's when it is next empty."""
    fleet = outset.instance.fleet
    levels_kwh = [
        fleet.battery_kwh if outset.is_plugged_in(own) else own.level_kwh for own in outset.standpoints
    ]
    levels_kwh = [fleet.battery_kwh, *(levels_kwh or map(fleet.first_level_kwh, range(fleet.size)))]
    levels_kws = 3600 * (np.array(levels_kwh, np.float64) - (fleet.reserve_kwh or 0.0)) + SPARE_KWS
    return float(levels_kws[0]), levels_kws[1:] - outset.deliveries(power_kw, fleet.idle_kw)


def least_charging(outset: Outset) -> Charging:
    """It needs an instance in which a full battery can do each job."""
    instance = outset.instance
    if instance.fleet.battery_kwh is None or not len(outset.jobs):
        return Charging()
    (full_kws, first_kws), driving = (
        usable_kws(outset),
        least_driving(outset, power_kw, instance.fleet.idle_kw),
    )
    jobs_kws = driving.loaded + network_of(instance).extra_kws[outset.jobs]
    first_kws = first_kws[outset.room > 0]
    short_kws = float(jobs_kws.sum() + driving.empty - first_kws.sum())
    # A job lies between two charges, and what a battery lacks at first is like one more job.
    pieces_kws = np.concatenate([jobs_kws, full_kws - first_kws])
    count = fewest_bins(pieces_kws / full_kws) - len(first_kws)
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
