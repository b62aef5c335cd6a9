"""From the model's variables to routes, and back."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import pyomo.environ as pyo
from pyomo.common.collections import ComponentSet

from quayflow.instances.instance import Instance
from quayflow.models.domains import LEG_TO, Domains
from quayflow.plans.routes import Leg, Path, Routes, Stop, jobs_in, trip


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
    return [list(_stops(model, domains, vehicle, jobs)) for vehicle, jobs in enumerate(sequences)]


def _stops(model: pyo.ConcreteModel, domains: Domains, vehicle: int, jobs: list[int]) -> Iterator[Stop]:
    instance = domains.instance
    node = instance.fleet.starts[vehicle] if instance.fleet.starts else None
    for number in jobs:
        job = instance.jobs[number]
        stops = [
            (Stop("charge", number, Leg(), each.id, _amount(model.battery.stay_s[job.id, each.id])), each.id)
            for each in instance.chargers
            if _is_set(model.battery.charges[job.id, each.id])
        ]
        stops += zip(trip(number, Leg(), Leg()), (job.pickup, job.dropoff), strict=True)
        for stop, station in stops:
            end = instance.station(station).node
            yield stop._replace(leg=_leg(model, domains, (job.id, LEG_TO[stop.action]), node or end, end))
            node = end


def _leg(model: pyo.ConcreteModel, domains: Domains, leg: tuple[str, str], origin: str, end: str) -> Leg:
    room, flow, timing = domains.legs[leg], model.flow, model.timing
    profile = room.profiles[
        next((mode for mode in flow.modes if mode and _is_set(flow.in_mode[leg, mode])), 0)
    ]
    before_s, after_s = _amount(timing.wait_before_s[leg]), _amount(timing.wait_after_s[leg])
    if _has(model, "flow.uses"):
        ahead = {a: b for a, b in room.lane_s if _is_set(flow.uses[leg, a, b])}
        path: Path = (origin,)
        while path[-1] in ahead:
            path += (ahead.pop(path[-1]),)
    else:
        drives, sites = domains.network.drives(profile), (domains.site_of[origin], domains.site_of[end])
        path = drives.path(*sites)
        # What a model without lanes drives beyond the quickest path is waited, if it may be.
        after_s += _amount(flow.drive_s[leg] - float(drives.travel_s[sites])) * domains.instance.rules.waiting
    return Leg(path, before_s, after_s, profile.mode if len(path) > 1 else None)


def choices(model: pyo.ConcreteModel, instance: Instance, routes: Routes) -> list[Any]:
    """The binary variables that are 1 for these routes, and that together settle all but the pauses."""
    order, chosen = model.sequencing, []
    for vehicle, route in zip(model.vehicles, routes, strict=False):
        jobs = [instance.jobs[job].id for job in jobs_in(route)]
        if jobs:
            chosen += [order.opens[jobs[0]], *[order.leads[jobs[0], vehicle]] * _knows_vehicles(model)]
        chosen += [order.follows[pair] for pair in pairwise(jobs)]
    modes, has_lanes = [None, *(mode.id for mode in instance.fleet.modes or ())], _has(model, "flow.uses")
    for job, leg, stop in legs_of(instance, routes):
        chosen += [model.flow.uses[job, leg, ends] for ends in pairwise(stop.leg.path) if has_lanes]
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
