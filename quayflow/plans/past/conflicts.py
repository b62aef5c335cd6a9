"""Where a kept plan breaks the instance as it is now: in its past, which then cannot be kept, or later."""

import math
from collections.abc import Iterator

from quayflow.errors import MOST_LISTED
from quayflow.instances.queues import work_queues
from quayflow.plans.checker import check, violations_in
from quayflow.plans.past.kept import Past
from quayflow.plans.plan import Plan, Step
from quayflow.plans.violation import TOLERANCE_S, Violation

_FROM_NOW = (
    "A station's new handling time or cycle holds for the past too. For a change from now on, give the moves "
    "that are left their own pickup_handling_s, dropoff_handling_s or crane_s."
)
_ADVICE = {
    "job": "A job that has begun must stay in the job list.",
    "duration": f"Only what has not ended by then can take another time. {_FROM_NOW}",
    "station": _FROM_NOW,
    "fleet": "Keep the AGV in the fleet, and let it drop out.",
    "balance": "Even balance is in the way; balance none (--balance none) lifts it.",
    "until": "An AGV cannot drop out before it has last set off.",
}


def conflicts(past: Past) -> list[str]:
    """Each in a sentence, and then what might be done about them."""
    broken = [
        each
        for each in violations_in(past.replay, past.begun)
        # The plan is not complete, and closures get their own words.
        if each.rule != "closed"
        and not (each.rule == "job" and each.vehicle is None)
        and not (each.rule == "order" and "should end" in each.message)
    ]
    advice = dict.fromkeys(_ADVICE[each.rule] for each in broken if each.rule in _ADVICE)
    found = [*_closures(past), *(f"{each}." for each in broken), *_queues(past)]
    found = found or list(_ends_of_work(past))
    if found and past.planned_agv and past.planned_agv.keys().isdisjoint(past.instance.job_by_id):
        return ["It has none of this instance's jobs, so it may be the plan of another.", _ADVICE["job"]]
    more = [f"There are {len(found) - MOST_LISTED} more such conflicts."] * (len(found) > MOST_LISTED)
    return [*found[:MOST_LISTED], *more, *advice]


def violations_now(past: Past) -> list[Violation]:
    """Those of the whole plan, found once. Its stated figures are for the instance that it had."""
    if "_violations" not in vars(past):
        vars(past)["_violations"] = check(past.instance, Plan(past.plan.vehicles))
    return vars(past)["_violations"]


def intact_steps(past: Past) -> list[list[Step]]:
    """What the plan has each AGV do from its standpoint on, until just before that first breaks a rule."""
    plan, ends_s = past.plan, [math.inf] * max(len(past.plan.vehicles), past.instance.fleet.size)
    number = dict(zip((each.id for each in plan.vehicles), plan.places_in_fleet(past.instance), strict=True))
    for each in violations_now(past):
        if each.vehicle is not None:
            ends_s[number[each.vehicle]] = min(ends_s[number[each.vehicle]], each.time_s or 0.0)
        elif each.rule != "job":
            return [[] for _ in past.planned_steps]
    return [
        [step for step in steps if step.end_s < end_s - TOLERANCE_S]
        for steps, end_s in zip(past.planned_steps, ends_s, strict=False)
    ]


def _ends_of_work(past: Past) -> Iterator[str]:
    instance, at = past.instance, past.instance.clock
    for name, own, end_s in zip(
        instance.vehicle_ids, past.standpoints, instance.fleet.until_s or (), strict=False
    ):
        if own.owes_a_job and own.set_off_s and end_s is not None and own.set_off_s > end_s + TOLERANCE_S:
            yield (
                f"{name} ends its work at {at(end_s, own.set_off_s)}, but has set off for a job at "
                f"{at(own.set_off_s, end_s)}. It can drop out from {at(_next_second(own.set_off_s))}."
            )


def _closures(past: Past) -> Iterator[str]:
    at = past.instance.clock
    for index, holds in past.replay.holds.items():
        resource = past.replay.resources.all[index]
        for from_s, to_s in resource.closed:
            inside = [h for h in holds if h.start_s < to_s - TOLERANCE_S and h.end_s > from_s + TOLERANCE_S]
            if inside:
                last = max(inside, key=lambda hold: hold.end_s)
                job = f" for job {last.job}" if last.job else ""
                yield (
                    f"The {resource} is closed from {at(from_s, last.end_s)}, but {last.vehicle} holds "
                    f"it{job} until {at(last.end_s, from_s)}. "
                    f"It can close from {at(_next_second(last.end_s))}."
                )


def _next_second(time_s: float) -> float:
    """A time that still works when it is typed in as it is shown."""
    return math.ceil(time_s - TOLERANCE_S)


def _queues(past: Past) -> Iterator[str]:
    jobs, handled = past.instance.jobs, past.replay.handlings
    for station, groups in work_queues(past.instance).items():
        left: list[str] = []
        for group in groups:
            is_begun = {jobs[job].id: (action, jobs[job].id) in handled for job, action in group}
            if left and any(is_begun.values()):
                later = max(is_begun, key=is_begun.__getitem__)
                yield f"{station} has begun job {later}, but not yet {left[0]}, which is ahead in its queue."
                break
            left += [name for name, begun in is_begun.items() if not begun]
