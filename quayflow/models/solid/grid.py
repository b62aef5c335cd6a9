"""The ticks on which some optimal plan lies, and the time by which it has done all jobs."""

import math
from fractions import Fraction

import numpy as np

from quayflow.instances.instance import Instance
from quayflow.instances.network import network_of

_LEFT_OUT = ("fleet.modes", "fleet.loaded_speed_mps", "fleet.until_s", "fleet.battery_kwh")
_LARGEST_DENOMINATOR = 1000


def why_no_model(instance: Instance) -> str | None:
    network, clearance_s = network_of(instance), instance.fleet.clears_after_s
    if fields := [field for field in instance.operating_rules if field in _LEFT_OUT]:
        return f"it does not cover {' or '.join(fields)}"
    # Its holds add up, so an AGV must not be able to come back to a node that it still holds.
    if not 0 < clearance_s <= 2 * _lane_s(instance).min(initial=math.inf):
        return "it needs a clearance above 0, and at most twice the shortest lane's time"
    if not (network.pickup_handling_s + network.loaded_s + network.dropoff_handling_s).all():
        return "a job takes no time"
    return None if step_s(instance) else "the times lie on no common grid"


def step_s(instance: Instance) -> float:
    """The longest step that all times are multiples of, or 0.

    Once the paths and the order at each resource are fixed, the rules bound differences of times by such
    multiples, and the objective is convex with its kinks on the grid. So some optimum lies on the grid.
    """
    times_s = {instance.fleet.clears_after_s, *_lane_s(instance).tolist(), *_closures_s(instance)}
    times_s.update(node.headway_s or 0.0 for node in instance.layout.nodes)
    for both in instance.handlings.values():
        for each in both:
            times_s.update((each.duration_s, each.hold_s, each.lead_s, each.tail_s))
            times_s.update((each.release_s, each.due_s, each.target_s))
    step = Fraction(0)
    for time_s in times_s - {math.inf}:
        time = Fraction(time_s).limit_denominator(_LARGEST_DENOMINATOR)
        if abs(time - time_s) > 1e-10:
            return 0.0
        whole = math.gcd(step.numerator * time.denominator, time.numerator * step.denominator)
        step = Fraction(whole, step.denominator * time.denominator)
    return float(step)


def horizon_s(instance: Instance, value: float) -> float:
    """Some optimal plan ends its jobs by then, if there is a plan of that value. It may be infinite."""
    prices, fleet, network = instance.prices, instance.fleet, network_of(instance)
    handlings = [each for both in instance.handlings.values() for each in both]
    limits_s = [max(each.due_s for each in handlings[1::2])]
    if prices.makespan_s:
        limits_s.append(value / prices.makespan_s)
    if prices.energy_kwh and (least_kw := min(fleet.empty_kw, fleet.loaded_kw)):
        # After the last release and closure, any time in which nothing goes on can be cut out.
        loaded_s = float(network.loaded_s.sum())
        drive_s = loaded_s + (3600 * value / prices.energy_kwh - fleet.loaded_kw * loaded_s) / least_kw
        pause_s = max(fleet.clears_after_s, *(node.headway_s or 0.0 for node in instance.layout.nodes))
        fixed_s = max([*_closures_s(instance), *(each.release_s for each in handlings)])
        busy_s = drive_s * (1 + pause_s / _lane_s(instance).min(initial=math.inf))
        limits_s.append(fixed_s + busy_s + sum(each.lead_s + each.hold_s for each in handlings))
    return min(limits_s)


def _lane_s(instance: Instance) -> np.ndarray:
    return np.array([instance.fleet.drive_s(lane) for lane in instance.layout.lanes])


def _closures_s(instance: Instance) -> list[float]:
    return [
        time_s for each in network_of(instance).resources.all for period in each.closed for time_s in period
    ]
