"""The same instance, and the same plan, with another number of AGVs."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import cycle, islice
from typing import Any

from quayflow.errors import InputError
from quayflow.generator.parking import parking_places
from quayflow.instances.instance import Instance
from quayflow.plans.plan import Plan, Vehicle


def with_agvs(instance: Instance, agvs: int) -> Instance:
    """A smaller fleet has the first AGVs. Further ones take the starts in turn, and what all others share.

    If the others differ, a further AGV has a full battery and no end of work. Every job must keep an AGV.
    """
    fleet = instance.fleet

    def each(values: Sequence[Any] | None, otherwise: object) -> tuple[Any, ...] | None:
        if values is None:
            return None
        return (*values, *[values[0] if len(set(values)) == 1 else otherwise] * agvs)[:agvs]

    resized = replace(
        fleet,
        size=agvs,
        starts=_starts(instance, agvs),
        until_s=each(fleet.until_s, None),
        start_kwh=each(fleet.start_kwh, fleet.battery_kwh),
    )
    kept = set(instance.vehicle_ids[:agvs])
    jobs = tuple(
        replace(job, vehicles=tuple(name for name in job.vehicles if name in kept)) if job.vehicles else job
        for job in instance.jobs
    )
    return replace(instance, fleet=resized, jobs=jobs)


def _starts(instance: Instance, agvs: int) -> tuple[str, ...] | None:
    """Solid AGVs pass over a start that is full, and once all are, they park off the roads."""
    own, nodes = instance.fleet.starts, instance.layout.node_by_id
    if not (own and instance.rules.solid):
        return own and tuple(islice(cycle(own), agvs))
    starts, taken = list(own), Counter(own)

    def fill(places: Iterable[str]) -> None:
        for node in places:
            if len(starts) < agvs and taken[node] < (nodes[node].capacity or 1):
                starts.append(node)
                taken[node] += 1

    for _ in range(agvs):
        fill(own)
    if len(starts) < agvs:
        try:
            fill(parking_places(instance.layout, agvs))
        except InputError:
            raise InputError(
                f"the starts have room for {len(starts)} solid AGVs, and the layout has too few places off "
                "the roads; give --starts for the largest fleet"
            ) from None
    return tuple(starts[:agvs])


def unserved(instance: Instance, agvs: int) -> list[str]:
    """The jobs that only AGVs beyond this number may take."""
    kept = set(instance.vehicle_ids[:agvs])
    return [job.id for job in instance.jobs if job.vehicles and kept.isdisjoint(job.vehicles)]


def moved_to(instance: Instance, plan: Plan) -> Plan:
    """The plan with unused AGVs added, or dropped from the end, to fit the fleet. It may not be valid."""
    work = [vehicle.steps for vehicle in plan.vehicles]
    for place in reversed(range(len(work))):
        if len(work) > instance.fleet.size and not work[place]:
            del work[place]
    work += [()] * (instance.fleet.size - len(work))
    return Plan(tuple(Vehicle(f"AGV{number}", steps) for number, steps in enumerate(work, 1)))
