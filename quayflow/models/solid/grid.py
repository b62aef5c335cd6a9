"""The ticks on which some optimal plan lies, and the time by which it has done all jobs."""

import math
from fractions import Fraction

import numpy as np

from quayflow.instances.fleet import Profile
from quayflow.instances.instance import Instance
from quayflow.instances.network import network_of
from quayflow.models.solid.past import times_of
from quayflow.plans.past import Past

_LARGEST_DENOMINATOR = 1000


def why_no_model(instance: Instance, past: Past | None) -> str | None:
    network, clearance_s = network_of(instance), instance.fleet.clears_after_s
    if instance.fleet.battery_kwh:
        return "it does not cover fleet.battery_kwh"
    # Its holds add up, so an AGV must not be able to come back to a node that it still holds.
    if not 0 < clearance_s <= 2 * lane_times_s(instance).min(initial=math.inf):
        return "it needs a clearance above 0, and at most twice the shortest lane's time"
    if not (network.pickup_handling_s + network.loaded_s + network.dropoff_handling_s).all():
        return "a job takes no time"
    if not step_s(instance, None):
        return "the times lie on no common grid"
    return (
        None if step_s(instance, past) else "the times of the kept past lie on no common grid with the others"
    )


def step_s(instance: Instance, past: Past | None) -> float:
    """The longest step that all times are multiples of, or 0.

    Once the paths and the order at each resource are fixed, the rules bound differences of times by such
    multiples, and the objective is convex with its kinks on the grid. So some optimum lies on the grid.
    """
    times_s = {instance.fleet.clears_after_s, *lane_times_s(instance).tolist(), *_closures_s(instance)}
    times_s.update(node.headway_s or 0.0 for node in instance.layout.nodes)
    times_s.update(each or 0.0 for each in instance.fleet.until_s or ())
    times_s.update(times_of(past) if past else ())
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


def horizon_s(instance: Instance, value: float, past: Past | None) -> float:
    """Some optimal plan ends its jobs by then, if there is a plan of that value. It may be infinite."""
    prices, fleet, network = instance.prices, instance.fleet, network_of(instance)
    handlings = [each for both in instance.handlings.values() for each in both]
    limits_s = [max(each.due_s for each in handlings[1::2])]
    if prices.makespan_s:
        limits_s.append(value / prices.makespan_s)
    if prices.energy_kwh and (least_kw := min(each.power_kw for each in fleet.profiles.values())):
        # After the last release and closure, any time in which nothing goes on can be cut out.
        loaded_s = float(network.least_s(True)[network.pickup_site, network.dropoff_site].sum())
        loaded_kw = min(each.power_kw for each in fleet.profiles.values() if each.loaded)
        drive_s = loaded_s + (3600 * value / prices.energy_kwh - loaded_kw * loaded_s) / least_kw
        pause_s = max(fleet.clears_after_s, *(node.headway_s or 0.0 for node in instance.layout.nodes))
        fixed_s = max(
            [*_closures_s(instance), *(each.release_s for each in handlings), past.until_s if past else 0.0]
        )
        busy_s = drive_s * (1 + pause_s / lane_times_s(instance).min(initial=math.inf))
        limits_s.append(fixed_s + busy_s + sum(each.lead_s + each.hold_s for each in handlings))
    return min(limits_s)


def lane_times_s(instance: Instance) -> np.ndarray:
    profiles, lanes = instance.fleet.profiles.values(), instance.layout.lanes
    return np.array(
        [profile.drive_s(lane) for profile in profiles for lane in lanes if profile.may_use(lane)]
    )


def fastest_loaded(instance: Instance) -> Profile:
    return max(
        (each for each in instance.fleet.profiles.values() if each.loaded), key=lambda each: each.speed_mps
    )


def _closures_s(instance: Instance) -> list[float]:
    return [
        time_s for each in network_of(instance).resources.all for period in each.closed for time_s in period
    ]
