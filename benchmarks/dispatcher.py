"""The baseline for instances with crane queues: a plain dispatcher, which charges below a fixed threshold."""

from collections import defaultdict, deque

import numpy as np

import quayflow as qf
from quayflow.heuristics.flow.problem import Problem
from quayflow.heuristics.flow.rules.charging import AT_THE_BEST
from quayflow.heuristics.flow.schedule.conversion import to_routes
from quayflow.heuristics.flow.schedule.scoring import GREEDY
from quayflow.heuristics.flow.schedule.workspace import Workspace
from quayflow.instances.network import network_of
from quayflow.instances.queues import work_queues
from quayflow.plans.routes import timed_plan


def plain_dispatcher(instance: qf.Instance, threshold: float = 0.0) -> qf.Plan:
    """The crane that is ready first gets the AGV that is free first. The plan may break a rule.

    An AGV whose battery is below the `threshold` share swaps it first, where it is done soonest.
    """
    network, jobs, fleet = network_of(instance), instance.jobs, instance.fleet
    queues = {
        crane: deque(each for group in queue for each in group)
        for crane, queue in work_queues(instance).items()
    }
    ready_s, free_s = defaultdict(float), [0.0] * fleet.size
    site, sequences = list(network.start_site), [[] for _ in free_s]
    level_kws, charges = [3600 * fleet.first_level_kwh(agv) for agv in range(fleet.size)], []
    bays = [
        [0.0, at, each.swap_s]
        for each, at in zip(instance.chargers, network.charger_site, strict=True)
        for _ in range(each.capacity or fleet.size)
    ]
    has_swapped = [False] * fleet.size
    for _ in jobs:
        job = queues[min((crane for crane in queues if queues[crane]), key=ready_s.__getitem__)].popleft().job
        agv = min(
            range(fleet.size),
            key=lambda agv: (*_objections(instance, job, agv, sequences, free_s), free_s[agv]),
        )
        empty_s = network.empty.travel_s[site[agv], network.pickup_site[job]]
        clock_s, handlings = (
            max(free_s[agv] + empty_s, jobs[job].release_s or 0),
            instance.handlings[jobs[job].id],
        )
        for handling, onward_s in zip(handlings, (network.loaded_s[job], 0), strict=True):
            name = handling.station.id
            clock_s = (
                max(clock_s, ready_s[name] + handling.lead_s) if handling.station.kind == "quay" else clock_s
            )
            ready_s[name] = clock_s + handling.hold_s
            clock_s += handling.duration_s + onward_s
        idle_s = (
            clock_s
            - free_s[agv]
            - empty_s
            - network.loaded_s[job]
            - sum(each.duration_s for each in handlings)
        )
        level_kws[agv] -= (
            fleet.empty_kw * empty_s
            + fleet.loaded_kw * network.loaded_s[job]
            + fleet.idle_kw * idle_s
            + network.extra_kws[job]
        )
        free_s[agv], site[agv] = clock_s, network.dropoff_site[job]
        sequences[agv].append(job)
        charges += [job] * has_swapped[agv]
        has_swapped[agv] = bool(bays and level_kws[agv] < threshold * 3600 * fleet.battery_kwh)
        if has_swapped[agv]:
            ends_s = [
                max(at_s, clock_s + network.empty.travel_s[site[agv], at]) + swap_s
                for at_s, at, swap_s in bays
            ]
            bay = bays[np.argmin(ends_s)]
            bay[0] = free_s[agv] = min(ends_s)
            site[agv], level_kws[agv] = bay[1], 3600 * fleet.battery_kwh
    space = Workspace(Problem(instance))
    space.solution.trips["charger"][charges] = AT_THE_BEST
    # With modes, it drives at the fleet's own speed.
    space.solution.trips["empty_mode"] = space.solution.trips["loaded_mode"] = 1
    return timed_plan(instance, to_routes(space, space.place(sequences, GREEDY)))


def _objections(instance: qf.Instance, job: int, agv: int, sequences: list, free_s: list) -> tuple[bool, ...]:
    allowed, until_s = instance.jobs[job].vehicles, instance.fleet.until_s and instance.fleet.until_s[agv]
    return (
        len(sequences[agv]) >= instance.most_jobs_per_vehicle,
        bool(allowed) and instance.vehicle_ids[agv] not in allowed,
        until_s is not None and free_s[agv] > until_s,
    )
