"""Seeded cases of planning again: an instance, a plan for it, a time, and something that then happens."""

import random
from dataclasses import replace
from typing import NamedTuple

import quayflow as qf
from quayflow.plans.past import Past
from quayflow.plans.past.conflicts import conflicts
from tests.rule_cases import random_field_mix, with_fleet, with_job, with_layout, with_station

EVENTS = ("nothing", "station stops", "lane closes", "AGV drops out", "new job", "slower handling")
# These more often leave no plan.
CHANGES_OF_JOBS = ("job is cancelled", "job goes elsewhere")


class Replanning(NamedTuple):
    """`instance` is as it is after the `event`. The past has no conflicts with it, but may have no future."""

    instance: qf.Instance
    plan: qf.Plan
    until_s: float
    event: str

    @property
    def past(self):
        return Past(self.instance, self.plan, self.until_s)

    def solve(self, solver="flow", **options):
        return qf.solve(self.instance, solver, keep=self.plan, until=self.until_s, threads=1, **options)


def after_event(instance, event, until_s, rng):
    from_s = until_s + rng.choice([0, rng.uniform(0, 30)])
    period = from_s, from_s + rng.uniform(10, 90)
    job = rng.choice(instance.jobs)
    if event == "station stops":
        station = instance.station(rng.choice([job.pickup, job.dropoff]))
        return with_station(instance, station.id, closed=[*(station.closed or ()), period])
    if event == "lane closes":
        lanes = list(instance.layout.lanes)
        number = rng.randrange(len(lanes))
        lanes[number] = replace(lanes[number], closed=[*(lanes[number].closed or ()), period])
        return with_layout(instance, lanes=lanes)
    if event == "AGV drops out":
        ends_s = list(instance.fleet.until_s or [None] * instance.fleet.size)
        ends_s[rng.randrange(len(ends_s))] = from_s
        return with_fleet(instance, until_s=ends_s)
    if event == "new job":
        new = qf.Job("new", *rng.choice([(job.pickup, job.dropoff), (job.dropoff, job.pickup)]))
        return replace(instance, jobs=[*instance.jobs, new])
    if event == "job is cancelled" and len(instance.jobs) > 1:
        return replace(instance, jobs=[each for each in instance.jobs if each is not job])
    if event == "job goes elsewhere":
        return with_job(instance, job.id, dropoff=rng.choice(instance.jobs).pickup)
    if event == "slower handling":
        action = rng.choice(["pickup", "dropoff"])
        longer_s = instance.handlings[job.id].of(action).duration_s + rng.uniform(1, 30)
        return with_job(instance, job.id, **{f"{action}_handling_s": longer_s})
    return instance


def replanning(instance, plan, rng, events=EVENTS):
    """A time within the plan, one in four just as a step ends, and an event that the past can bear."""
    ends_s = [step.end_s for vehicle in plan.vehicles for step in vehicle.steps]
    until_s = rng.choice(ends_s) if rng.random() < 0.25 else rng.uniform(0, max(ends_s))
    for event in rng.sample(events, len(events)):
        case = Replanning(after_event(instance, event, until_s, rng), plan, until_s, event)
        if not conflicts(case.past):
            return case
    return Replanning(instance, plan, until_s, "nothing")


def random_replanning(seed, job_count=3, agvs=2, events=EVENTS, **mix):
    """On a `random_field_mix` that has a plan. Half of the plans are hasty, and leave something to gain."""
    rng = random.Random(f"replanning {seed}")
    while True:
        instance = random_field_mix(rng.randrange(10**9), job_count, agvs, **mix)
        if rng.random() < 0.5:
            names = rng.sample(list(instance.job_by_id), job_count)
            plan = qf.route(instance, [names[k::agvs] for k in range(agvs)], iterations=0, threads=1)
        else:
            plan = qf.solve(instance, iterations=3, threads=1)
        if plan.vehicles and not qf.check(instance, plan):
            return replanning(instance, plan, rng, events)
