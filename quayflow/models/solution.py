"""From the model's variables to routes, and back."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import pyomo.environ as pyo
from pyomo.common.collections import ComponentSet

from quayflow.instances.instance import Instance
from quayflow.models.domains import LEGS, Domains
from quayflow.plans.routes import Leg, Routes, Stop, jobs_in, trip


def sequences_in(model: pyo.ConcreteModel, instance: Instance) -> list[list[int]]:
    """Each AGV's jobs, by their numbers."""
    order, number = model.sequencing, {job: n for n, job in enumerate(model.jobs)}
    after = {a: b for a, b in order.pairs if _is_set(order.follows[a, b])}
    if _knows_vehicles(model):
        first = {k: job for (job, k), leads in order.leads.items() if _is_set(leads)}
    else:
        first = dict(
            zip(model.vehicles, (job for job in model.jobs if _is_set(order.opens[job])), strict=False)
        )
    sequences: list[list[int]] = []
    for vehicle in instance.vehicle_ids:
        sequences.append([])
        job = first.get(vehicle)
        while job is not None:
            sequences[-1].append(number[job])
            job = after.get(job)
    return sequences


def routes_in(model: pyo.ConcreteModel, domains: Domains) -> list[list[Stop]]:
    """The jobs, paths and waits. Times are left behind: big-M rows leak, so the plan is timed afresh."""
    jobs = domains.instance.jobs
    return [
        [
            stop
            for job in sequence
            for stop in trip(job, *(_leg(model, domains, jobs[job].id, leg) for leg in LEGS))
        ]
        for sequence in sequences_in(model, domains.instance)
    ]


def _leg(model: pyo.ConcreteModel, domains: Domains, job: str, leg: str) -> Leg:
    room, timing = domains.legs[job, leg], model.timing
    behind = {b: a for a, b in room.lane_s if _is_set(model.flow.uses[job, leg, a, b])}
    path = [room.destination]
    while path[-1] in behind:
        path.append(behind.pop(path[-1]))
    before_s, after_s = (
        max(0.0, wait_s[job, leg].value or 0.0) for wait_s in (timing.wait_before_s, timing.wait_after_s)
    )
    return Leg(tuple(reversed(path)), before_s, after_s)


def choices(model: pyo.ConcreteModel, instance: Instance, routes: Routes) -> list[Any]:
    """The binary variables that are 1 for these routes, and that together settle all but the waits."""
    order, chosen = model.sequencing, []
    for vehicle, route in zip(model.vehicles, routes, strict=False):
        jobs = [instance.jobs[job].id for job in jobs_in(route)]
        if jobs:
            chosen += [order.opens[jobs[0]], *[order.leads[jobs[0], vehicle]] * _knows_vehicles(model)]
        chosen += [order.follows[pair] for pair in pairwise(jobs)]
        if model.component("flow") is not None:
            for job, leg, driven in legs_of(instance, [route]):
                chosen += [model.flow.uses[job, leg, ends] for ends in pairwise(driven.path)]
    return chosen


def legs_of(instance: Instance, routes: Routes) -> Iterator[tuple[str, str, Leg]]:
    for route in routes:
        for stop in route:
            yield instance.jobs[stop.job].id, "loaded" if stop.action == "dropoff" else "empty", stop.leg


def start_from(
    model: pyo.ConcreteModel, instance: Instance, routes: Routes | None
) -> list[tuple[Any, float]]:
    """Values for the variables that describe the routes. The solver works out the others."""
    if routes is None:
        return []
    chosen, order = ComponentSet(choices(model, instance, routes)), model.sequencing
    described = [order.follows, order.opens, *[order.leads] * _knows_vehicles(model)]
    if model.component("flow") is not None:
        described.append(model.flow.uses)
    return [(each, float(each in chosen)) for family in described for each in family.values()]


def _knows_vehicles(model: pyo.ConcreteModel) -> bool:
    return next(iter(model.sequencing.leads.values())).is_integer()


def _is_set(variable: Any) -> bool:
    return (variable.value or 0.0) > 0.5
