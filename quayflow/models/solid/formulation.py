"""One unit of flow for each AGV through its arcs, with each resource's capacity at each tick.

It sees nothing after its last tick, so it is a relaxation, and its plan has to be checked.
"""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise, product
from typing import Any

import pyomo.environ as pyo

from quayflow.instances.network import network_of
from quayflow.instances.queues import work_queues
from quayflow.models.solid.arcs import Arc, Arcs, State
from quayflow.plans.routes import Leg, Routes, Stop, halt

# With the objective makespan, all the energy together weighs less than this share of a tick.
TIE_SHARE = 0.5


def formulate(grid: Arcs, arcs: Sequence[Arc]) -> pyo.ConcreteModel | None:
    """None if some job has no arc, and so there is no plan."""
    instance, step_s, model = grid.instance, grid.step_s, pyo.ConcreteModel("solid")
    model.takes = pyo.Var(range(len(arcs)), within=pyo.Binary)
    model.makespan_s, model.rows = pyo.Var(within=pyo.NonNegativeReals), pyo.ConstraintList()
    balance: dict[State, list[Any]] = defaultdict(list)
    holders: dict[tuple[int, int], list[Any]] = defaultdict(list)
    handlings: dict[tuple[int, str], list[tuple[Arc, Any]]] = defaultdict(list)
    for arc, takes in zip(arcs, model.takes.values(), strict=True):
        balance[arc.tail].append(takes)
        if arc.head.tick < grid.ticks:
            balance[arc.head].append(-takes)
        for resource, ticks in arc.holds:
            for tick in ticks:
                holders[resource, tick].append(takes)
        if arc.action in ("pickup", "dropoff"):
            handlings[max(arc.tail.job, arc.head.job), arc.action].append((arc, takes))
    if len(handlings) < 2 * len(instance.jobs):
        return None
    for state, terms in balance.items():
        model.rows.add(sum(terms) == int(state in grid.starts))
    for (resource, _), terms in holders.items():
        if len(terms) > (capacity := network_of(instance).resources.all[resource].capacity):
            model.rows.add(sum(terms) <= capacity)

    late_s, by_agv = 0, defaultdict(list)
    start_s = {key: sum(a.tail.tick * step_s * x for a, x in each) for key, each in handlings.items()}
    end_s = {key: sum(a.head.tick * step_s * x for a, x in each) for key, each in handlings.items()}
    for job, (_, dropoff) in enumerate(instance.handlings.values()):
        model.rows.add(sum(takes for _, takes in handlings[job, "dropoff"]) == 1)
        model.rows.add(model.makespan_s >= end_s[job, "dropoff"] + dropoff.tail_s)
        for arc, takes in handlings[job, "dropoff"]:
            late_s += max(0.0, arc.head.tick * step_s - dropoff.target_s) * takes
            by_agv[arc.tail.agv].append(takes)
    for terms in by_agv.values():
        model.rows.add(sum(terms) <= instance.most_jobs_per_vehicle)
    for ahead, behind in (pair for queue in work_queues(instance).values() for pair in pairwise(queue)):
        for first, second in product(ahead, behind):
            model.rows.add(end_s[first] <= start_s[second])

    energy_kws = sum(arc.energy_kws * takes for arc, takes in zip(arcs, model.takes.values(), strict=True))
    value = instance.prices.total(energy_kws / 3600, model.makespan_s, late_s)
    if instance.rules.objective == "makespan":
        dearest_kws = max(arc.energy_kws / max(1, arc.head.tick - arc.tail.tick) for arc in arcs)
        most_kws = dearest_kws * (2 * grid.ticks * instance.fleet.size + len(instance.jobs))
        value += TIE_SHARE * step_s * energy_kws / (most_kws or 1.0)
    model.objective = pyo.Objective(expr=value)
    return model


def routes_in(grid: Arcs, arcs: Sequence[Arc], model: pyo.ConcreteModel) -> Routes:
    taken = {arc.tail: arc for arc, x in zip(arcs, model.takes.values(), strict=True) if (x.value or 0) > 0.5}
    routes = []
    for state in grid.starts:
        route, leg = list[Stop](), Leg()
        while arc := taken.get(state):
            state = arc.head
            if arc.action == "wait":
                leg = leg._replace(wait_after_s=leg.wait_after_s + grid.step_s)
            elif arc.action == "drive":
                if leg.path and leg.wait_after_s:
                    route.append(halt(leg))
                    leg = Leg()
                leg = Leg((*(leg.path or [arc.tail.node]), state.node), leg.wait_before_s + leg.wait_after_s)
            elif arc.action != "retire":
                route.append(Stop(arc.action, max(arc.tail.job, state.job), leg))
                leg = Leg()
        routes.append(route + [halt(leg._replace(wait_after_s=0.0))] * bool(leg.path))
    return routes
