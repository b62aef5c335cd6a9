"""Jobs that differ only in their ids can swap places, so the search may take them in the list's order.

That holds only while no user's rule and no kept past can name one of them.
"""

from collections import defaultdict
from dataclasses import replace
from itertools import combinations, pairwise

import pyomo.environ as pyo

from quayflow.instances.instance import Instance
from quayflow.plans.routes import Routes, jobs_in, timed_plan


def break_symmetry(model: pyo.ConcreteModel, instance: Instance) -> None:
    order, pickup_s = model.sequencing, model.timing.pickup_s
    model.symmetry = pyo.ConstraintList()
    for numbers in _identical_jobs(instance):
        jobs = [instance.jobs[number].id for number in numbers]
        for a, b in combinations(jobs, 2):
            order.follows[b, a].setub(0)
        for a, b in pairwise(jobs):
            model.symmetry.add(pickup_s[a] <= pickup_s[b])
            if not instance.first_pickup_is_timed:
                model.symmetry.add(order.opens[a] >= order.opens[b])


def in_canonical_order(instance: Instance, routes: Routes) -> Routes:
    """The same plan, with identical jobs renamed so that it keeps to `break_symmetry`."""
    plan = timed_plan(instance, routes)
    turn = {
        job: (plan.pickup_of(instance.jobs[job].id).start_s, position)
        for route in routes
        for position, job in enumerate(jobs_in(route))
    }
    renamed: dict[int, int] = {}
    for numbers in _identical_jobs(instance):
        renamed.update(zip(sorted(numbers, key=turn.__getitem__), numbers, strict=True))
    return [[stop._replace(job=renamed[stop.job]) for stop in route] for route in routes]


def _identical_jobs(instance: Instance) -> list[list[int]]:
    alike = defaultdict(list)
    for number, job in enumerate(instance.jobs):
        alike[replace(job, id="any")].append(number)
    return list(alike.values())
