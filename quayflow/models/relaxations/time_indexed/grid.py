"""The grid of ticks, and how a time is put on it."""

import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from quayflow.instances.instance import Instance
from quayflow.instances.network import network_of

_ROUNDING = 1e-9
_LARGEST_DENOMINATOR = 1000


def tick_down(time_s: float, step_s: float) -> int:
    return math.floor(time_s / step_s + _ROUNDING)


def tick_up(time_s: float, step_s: float) -> int:
    return math.ceil(time_s / step_s - _ROUNDING)


def is_on_grid(instance: Instance, step_s: float) -> bool:
    """Whether every drive, handling, hold, release and closure takes or begins at whole ticks."""
    return all(tick_down(time_s, step_s) == tick_up(time_s, step_s) for time_s in set(_times_s(instance)))


def choose_step_s(instance: Instance, shortest_s: float) -> float:
    """The longest step that all times are multiples of; or a round one, if that is below `shortest_s`."""
    step = Fraction(0)
    for time_s in set(_times_s(instance)):
        time = Fraction(time_s).limit_denominator(_LARGEST_DENOMINATOR)
        whole = math.gcd(step.numerator * time.denominator, time.numerator * step.denominator)
        step = Fraction(whole, step.denominator * time.denominator)
        if 0 < step < shortest_s:
            break
    if step >= shortest_s and is_on_grid(instance, float(step)):
        return float(step)
    decade = 10.0 ** math.floor(math.log10(shortest_s))
    return next(factor * decade for factor in (1, 2, 5, 10) if factor * decade >= shortest_s)


def _times_s(instance: Instance) -> Iterator[float]:
    network = network_of(instance)
    for profile in instance.fleet.profiles.values():
        lane_s = network.drives(profile).lane_s
        yield from lane_s[np.isfinite(lane_s)].tolist()
    yield from (node.headway_s or 0.0 for node in instance.layout.nodes)
    for resource in network.resources.all:
        yield from (time_s for period in resource.closed for time_s in period)
    for handlings in instance.handlings.values():
        for handling in handlings:
            yield from (handling.duration_s, handling.hold_s, handling.lead_s, handling.release_s)
