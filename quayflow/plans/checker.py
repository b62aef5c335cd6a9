"""The checker: recomputes everything from a plan's steps, and lists each rule that it breaks."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import product

from quayflow import clock
from quayflow.instances.instance import Instance
from quayflow.instances.queues import work_queues
from quayflow.instances.time_zero import When, until_s_of
from quayflow.plans.constraint import Constraint
from quayflow.plans.past import Past
from quayflow.plans.plan import Plan
from quayflow.plans.replay import Replay
from quayflow.plans.room import Hold, overtakings
from quayflow.plans.violation import TOLERANCE_S, Violation
from quayflow.rounding import number


def check(
    instance: Instance,
    plan: Plan,
    constraints: Iterable[Constraint] = (),
    *,
    keep: Plan | None = None,
    until: When | None = None,
) -> list[Violation]:
    """Every violation in the plan. An empty list means that it is valid.

    With `keep`, it must also do just what that plan has begun before `until`.
    """
    return violations_in(Replay(instance, plan), plan, constraints, keep, until)


def violations_in(
    replay: Replay,
    plan: Plan,
    constraints: Iterable[Constraint] = (),
    keep: Plan | None = None,
    until: When | None = None,
) -> list[Violation]:
    instance = replay.instance
    until_s = until_s_of(instance.time_zero, keep, until)
    unserved = list(_each_job_once(replay))
    found = [
        *(() if keep is None or until_s is None else Past(instance, keep, until_s).breaches(plan)),
        *replay.violations,
        *unserved,
        *_fleet_and_balance(instance, plan),
        *_capacities(replay),
        *(each for lane, passes in replay.passes.items() for each in overtakings(lane, passes)),
        *_closures(replay),
        *_time_windows(replay),
        *_finish(replay),
        *_work_queues(replay),
        *_stated_figures(replay, plan),
        # Users write their rules for complete plans.
        *(() if unserved else _users_rules(instance, plan, constraints)),
    ]
    if not instance.time_zero:
        return found
    return [
        each if each.time_s is None else replace(each, clock=instance.clock(each.time_s)) for each in found
    ]


def overflows(
    holds: Iterable[Hold], capacity: int, counts_instants: bool = False
) -> Iterator[tuple[Hold, list[Hold]]]:
    """Each hold that begins while the resource is full, with the holds that fill it.

    A hold of no length needs room only with `counts_instants`, and then only from those that began before it.
    """
    inside: list[Hold] = []
    for hold in sorted(holds, key=lambda hold: hold.start_s):
        inside = [other for other in inside if other.end_s > hold.start_s + TOLERANCE_S]
        if len(inside) >= capacity and hold.end_s > hold.start_s + TOLERANCE_S:
            yield hold, inside.copy()
        elif counts_instants:
            earlier = [other for other in inside if other.start_s < hold.start_s - TOLERANCE_S]
            if len(earlier) >= capacity:
                yield hold, earlier
        inside.append(hold)


def _each_job_once(replay: Replay) -> Iterator[Violation]:
    for job in replay.instance.jobs:
        for action, done in ("pickup", "picked up"), ("dropoff", "dropped off"):
            handlings = replay.handlings.get((action, job.id), [])
            if not handlings:
                yield Violation("job", f"it is never {done}", job=job.id)
                break
            for vehicle, step in handlings[1:]:
                yield Violation("job", f"it is {done} a second time", vehicle, job.id, time_s=step.start_s)


def _fleet_and_balance(instance: Instance, plan: Plan) -> Iterator[Violation]:
    if len(plan.vehicles) > instance.fleet.size:
        yield Violation(
            "fleet", f"the plan has {len(plan.vehicles)} AGVs, but the fleet has {instance.fleet.size}"
        )
    most = instance.most_jobs_per_vehicle
    for vehicle in plan.vehicles:
        if instance.rules.balance == "even" and len(vehicle.jobs) > most:
            yield Violation(
                "balance", f"it takes {len(vehicle.jobs)} jobs, but at most {most} are allowed", vehicle.id
            )


def _capacities(replay: Replay) -> Iterator[Violation]:
    for index, holds in replay.holds.items():
        resource = replay.resources.all[index]
        for hold, others in overflows(holds, resource.capacity, resource.kind == "node"):
            names = ", ".join(other.vehicle for other in others[:10])
            if resource.kind == "junction":
                message = f"it reaches {resource} within the headway of {names}"
            else:
                message = f"{resource} holds {resource.capacity}, and is already taken by {names}"
            yield Violation(resource.kind, message, hold.vehicle, hold.job, hold.lane, hold.start_s)


def _closures(replay: Replay) -> Iterator[Violation]:
    for index, holds in replay.holds.items():
        resource = replay.resources.all[index]
        for (from_s, to_s), hold in product(resource.closed, holds):
            if hold.start_s < to_s - TOLERANCE_S and hold.end_s > from_s + TOLERANCE_S:
                at = replay.instance.clock
                period = f"{at(from_s, hold.end_s).removesuffix(' s')} to {at(to_s, hold.start_s)}"
                message = f"{resource} is closed from {period}"
                yield Violation("closed", message, hold.vehicle, hold.job, hold.lane, hold.start_s)


def _finish(replay: Replay) -> Iterator[Violation]:
    finish_by_s = replay.instance.rules.finish_by_s
    if finish_by_s is not None and replay.makespan_s > finish_by_s + TOLERANCE_S:
        message = f"the work should be finished by {replay.instance.clock(finish_by_s, replay.makespan_s)}"
        yield Violation("finish", message, time_s=replay.makespan_s)


def _time_windows(replay: Replay) -> Iterator[Violation]:
    at = replay.instance.clock
    for job in replay.instance.jobs:
        if job.release_s:
            for vehicle, step in replay.handlings.get(("pickup", job.id), ()):
                if step.start_s < job.release_s - TOLERANCE_S:
                    message = f"it is picked up before its release at {at(job.release_s, step.start_s)}"
                    yield Violation("release", message, vehicle, job.id, time_s=step.start_s)
        if job.due_s is not None:
            for vehicle, step in replay.handlings.get(("dropoff", job.id), ()):
                if step.end_s > job.due_s + TOLERANCE_S:
                    message = f"its drop-off ends after it is due at {at(job.due_s, step.end_s)}"
                    yield Violation("due", message, vehicle, job.id, time_s=step.end_s)


def _work_queues(replay: Replay) -> Iterator[Violation]:
    jobs = replay.instance.jobs
    for station, groups in work_queues(replay.instance).items():
        last_end_s, last_job = -math.inf, ""
        for group in groups:
            done = [
                each for job, action in group for each in replay.handlings.get((action, jobs[job].id), ())
            ]
            for vehicle, step in done:
                if step.start_s < last_end_s - TOLERANCE_S:
                    message = (
                        f"{station} handles it before it has finished {last_job}, which is ahead in its queue"
                    )
                    yield Violation("sequence", message, vehicle, step.job, time_s=step.start_s)
            last_end_s, last_job = max([(last_end_s, last_job), *((s.end_s, s.job or "") for _, s in done)])


def _stated_figures(replay: Replay, plan: Plan) -> Iterator[Violation]:
    prices = replay.instance.rules.prices
    cost = prices.total(replay.energy_kwh, replay.makespan_s, replay.lateness_s) if prices else None
    for name, stated, true, slack in (
        ("energy_kwh", plan.energy_kwh, replay.energy_kwh, 1e-9),
        ("makespan_s", plan.makespan_s, replay.makespan_s, TOLERANCE_S),
        ("lateness_s", plan.lateness_s, replay.lateness_s, TOLERANCE_S * len(replay.instance.jobs)),
        ("cost", plan.cost, cost, 1e-9),
    ):
        if (
            stated is not None
            and true is not None
            and not math.isclose(stated, true, rel_tol=1e-6, abs_tol=slack)
        ):
            message = f"{name} is stated as {number(stated, true)}, but the steps give {number(true, stated)}"
            yield Violation("figure", message)


def _users_rules(instance: Instance, plan: Plan, constraints: Iterable[Constraint]) -> Iterator[Violation]:
    if not constraints:
        return
    with clock.loading():  # A plain check does without SciPy.
        from quayflow.plans.user_rules import user_rules

    for breach in user_rules(instance, constraints).breaches(plan):
        yield Violation("constraint", str(breach))
