"""From the model's variables to routes, and back."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import pyomo.environ as pyo
from pyomo.common.collections import ComponentSet

from quayflow.instances.instance import Instance
from quayflow.models.domains import LEG_TO, Domains
from quayflow.models.relaxations.moves import quickest_routes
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
    """The stops, paths and waits. Times are left behind: big-M rows leak, so the plan is timed afresh."""
    sequences = sequences_in(model, domains.instance)
    if not _has(model, "flow.uses"):
        quickest = quickest_routes(domains.instance, sequences)
        return [[_with_waits(model, domains, stop) for stop in route] for route in quickest]
    return [[stop for job in sequence for stop in _stops(model, domains, job)] for sequence in sequences]


def _stops(model: pyo.ConcreteModel, domains: Domains, number: int) -> Iterator[Stop]:
    job = domains.instance.jobs[number].id
    for charger in domains.instance.chargers:
        if _is_set(model.battery.charges[job, charger.id]):
            leg = _leg(model, domains, job, "to_charger", charger.node)
            yield Stop("charge", number, leg, charger.id, _amount(model.battery.stay_s[job, charger.id]))
    yield from trip(number, _leg(model, domains, job, "empty"), _leg(model, domains, job, "loaded"))


def _leg(model: pyo.ConcreteModel, domains: Domains, job: str, leg: str, end: str = "") -> Leg:
    room, flow = domains.legs[job, leg], model.flow
    behind = {b: a for a, b in room.lane_s if _is_set(flow.uses[job, leg, a, b])}
    path = [room.destination or end]
    while path[-1] in behind:
        path.append(behind.pop(path[-1]))
    modes = [each.mode for n, each in enumerate(room.profiles) if n and _is_set(flow.in_mode[job, leg, n])]
    mode = modes[0] if modes and len(path) > 1 else None
    return Leg(tuple(reversed(path)), *_waits_s(model, job, leg), mode)


def _with_waits(model: pyo.ConcreteModel, domains: Domains, stop: Stop) -> Stop:
    """A stop on a quickest path. What a model without lanes drives beyond that is waited, if it may be."""
    instance, job, leg = domains.instance, domains.instance.jobs[stop.job].id, LEG_TO[stop.action]
    if not instance.rules.waiting:
        return stop
    lanes = (instance.layout.lane_by_ends[ends] for ends in pairwise(stop.leg.path))
    quickest_s = sum(instance.fleet.drive_s(lane, leg == "loaded") for lane in lanes)
    before_s, after_s = _waits_s(model, job, leg)
    after_s += _amount(model.flow.drive_s[job, leg] - quickest_s)
    return stop._replace(leg=Leg(stop.leg.path, before_s, after_s))


def _waits_s(model: pyo.ConcreteModel, job: str, leg: str) -> tuple[float, float]:
    return _amount(model.timing.wait_before_s[job, leg]), _amount(model.timing.wait_after_s[job, leg])


def choices(model: pyo.ConcreteModel, instance: Instance, routes: Routes) -> list[Any]:
    """The binary variables that are 1 for these routes, and that together settle all but the pauses."""
    order, chosen = model.sequencing, []
    for vehicle, route in zip(model.vehicles, routes, strict=False):
        jobs = [instance.jobs[job].id for job in jobs_in(route)]
        if jobs:
            chosen += [order.opens[jobs[0]], *[order.leads[jobs[0], vehicle]] * _knows_vehicles(model)]
        chosen += [order.follows[pair] for pair in pairwise(jobs)]
    if _has(model, "flow.uses"):
        modes = [None, *(mode.id for mode in instance.fleet.modes or ())]
        for job, leg, stop in legs_of(instance, routes):
            chosen += [model.flow.uses[job, leg, ends] for ends in pairwise(stop.leg.path)]
            if len(modes) > 1 and len(stop.leg.path) > 1:
                chosen.append(model.flow.in_mode[job, leg, modes.index(stop.leg.mode)])
    if _has(model, "battery"):
        charger = {job: stop.charger for job, _, stop in legs_of(instance, routes) if stop.charger}
        chosen += [model.battery.charges[pair] for pair in charger.items()]
        chosen += [model.battery.goes_direct[job] for job in model.jobs if job not in charger]
    return chosen


def legs_of(instance: Instance, routes: Routes) -> Iterator[tuple[str, str, Stop]]:
    """Each leg's index in the model, with the stop that it leads to."""
    for route in routes:
        for stop in route:
            yield instance.jobs[stop.job].id, LEG_TO[stop.action], stop


def start_from(
    model: pyo.ConcreteModel, instance: Instance, routes: Routes | None
) -> list[tuple[Any, float]]:
    """Values for the variables that describe the routes. The solver works out the others."""
    if routes is None:
        return []
    chosen = choices(model, instance, routes)
    names = ["sequencing.follows", "sequencing.opens", *["sequencing.leads"] * _knows_vehicles(model)]
    families = [model.find_component(name) for name in (*names, "flow.uses") if _has(model, name)]
    is_chosen = ComponentSet(chosen)
    others = [each for family in families for each in family.values() if each not in is_chosen]
    return [*((each, 1.0) for each in chosen), *((each, 0.0) for each in others)]


def _has(model: pyo.ConcreteModel, name: str) -> bool:
    return model.find_component(name) is not None


def _knows_vehicles(model: pyo.ConcreteModel) -> bool:
    return next(iter(model.sequencing.leads.values())).is_integer()


def _is_set(variable: Any) -> bool:
    return (variable.value or 0.0) > 0.5


def _amount(expression: Any) -> float:
    return max(0.0, pyo.value(expression, exception=False) or 0.0)
