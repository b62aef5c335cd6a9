"""How long the instance makes a plan's steps, whatever the plan says."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import accumulate, pairwise

from quayflow.instances.instance import Instance
from quayflow.plans.plan import Plan, Step
from quayflow.plans.violation import TOLERANCE_S

TOO_ROUNDED = "keeps the rules only by the rounding of its times; write them with more digits"

_HANDLINGS = ("pickup", "dropoff")
_FLOAT_NOISE_S = 1e-9


def times_along(instance: Instance, drive: Step, loaded: bool) -> list[float] | None:
    """When a drive is at each of its nodes. None if the instance lacks its mode or one of its lanes."""
    lanes, profile = instance.layout.lane_by_ends, instance.fleet.profiles.get((loaded, drive.mode))
    path = list(pairwise(drive.path or ()))
    if not (profile and path and all(ends in lanes for ends in path)):
        return None
    return list(accumulate((profile.drive_s(lanes[ends]) for ends in path), initial=drive.start_s))


def node_times_s(instance: Instance, steps: Sequence[Step], index: int) -> list[float] | None:
    """The same for one of an AGV's steps. None also if the instance would end it at another time."""
    handled = next((steps[k].action for k in range(index, -1, -1) if steps[k].action in _HANDLINGS), None)
    times_s = times_along(instance, steps[index], handled == "pickup")
    return times_s if times_s and abs(times_s[-1] - steps[index].end_s) <= TOLERANCE_S else None


def fixed_duration_s(instance: Instance, step: Step) -> float | None:
    """That of a handling or a swap."""
    if step.action == "charge":
        return next((each.swap_s for each in instance.chargers if each.id == step.station), None)
    handlings = instance.handlings.get(step.job or "")
    return handlings.of(step.action).duration_s if handlings else None


def unrounded(instance: Instance, plan: Plan) -> Plan:
    """The plan with exact durations in place of rounded ones, or the same object if it has none.

    Solvers add up durations, and so would add up the rounding. Waits end when they did, and take it up.
    """
    vehicles = tuple(replace(each, steps=tuple(_unrounded(instance, each.steps))) for each in plan.vehicles)
    return plan if vehicles == plan.vehicles else Plan(vehicles)


def _unrounded(instance: Instance, steps: Sequence[Step]) -> Iterator[Step]:
    clock_s = stated_s = 0.0
    for index, step in enumerate(steps):
        start_s = clock_s if abs(step.start_s - stated_s) <= TOLERANCE_S else step.start_s
        times_s = node_times_s(instance, steps, index) if step.path else None
        duration_s = times_s[-1] - times_s[0] if times_s else fixed_duration_s(instance, step)
        if duration_s is not None and abs(step.end_s - step.start_s - duration_s) <= TOLERANCE_S:
            clock_s = start_s + duration_s
        else:
            clock_s = max(start_s, step.end_s)
        is_same = abs(start_s - step.start_s) + abs(clock_s - step.end_s) <= _FLOAT_NOISE_S
        stated_s = step.end_s
        yield step if is_same else replace(step, start_s=start_s, end_s=clock_s)
