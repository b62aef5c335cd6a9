"""One unit of flow for each AGV through its arcs, with each resource's capacity at each tick.

It sees nothing after its last tick, so it is a relaxation, and its plan has to be checked.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import pairwise, product
from typing import Any

import pyomo.environ as pyo

from quayflow.instances.network import network_of
from quayflow.instances.queues import work_queues
from quayflow.instances.resources import Ends
from quayflow.models.solid.arcs import Arc, Arcs, State
from quayflow.models.solid.past import holds_of
from quayflow.plans.routes import Leg, Routes, Stop, halt

# With the objective makespan, all the energy together weighs less than this share of a tick.
TIE_SHARE = 0.5

# An arc, and the variable that is 1 if it is taken.
Choice = tuple[Arc, Any]


def formulate(grid: Arcs, arcs: Sequence[Arc]) -> pyo.ConcreteModel | None:
    """None if some job has no arc, and so there is no plan.

    `value` is the plan's objective. `tie` grows with the energy, and is less than `TIE_SHARE`.
    """
    instance, past, model = grid.instance, grid.past, pyo.ConcreteModel("solid")
    model.takes = pyo.Var(range(len(arcs)), within=pyo.Binary)
    model.makespan_s = pyo.Var(bounds=(past.replay.makespan_s if past else 0.0, None))
    model.rows = pyo.ConstraintList()
    choices = list(zip(arcs, model.takes.values(), strict=True))
    handlings: dict[tuple[int, str], list[Choice]] = defaultdict(list)
    for arc, takes in choices:
        if arc.action in ("pickup", "dropoff"):
            handlings[max(arc.tail.job, arc.head.job), arc.action].append((arc, takes))
    if len(handlings) + len(past.replay.handlings if past else ()) < 2 * len(instance.jobs):
        return None
    _add_movement(model, grid, choices)
    _forbid_overtaking(model, choices)
    late_s = _add_jobs(model, grid, handlings) + (past.replay.lateness_s if past else 0.0)

    energy_kws = sum(arc.energy_kws * takes for arc, takes in choices)
    energy_kwh = energy_kws / 3600 + (past.replay.energy_kwh if past else 0.0)
    model.value = pyo.Expression(expr=instance.prices.total(energy_kwh, model.makespan_s, late_s))
    dearest_kws = max(arc.energy_kws / max(1, arc.head.tick - arc.tail.tick) for arc in arcs)
    ticks = grid.ticks - min(start.tick for start in grid.starts)
    most_kws = dearest_kws * (2 * ticks * instance.fleet.size + len(instance.jobs))
    model.tie = pyo.Expression(expr=TIE_SHARE * energy_kws / (most_kws or 1.0))
    is_makespan = instance.rules.objective == "makespan"
    model.objective = pyo.Objective(expr=model.value + is_makespan * grid.step_s * model.tie)
    planned = {instance.job_numbers.get(job): agv for job, agv in past.planned_agv.items()} if past else {}
    pickups = [(arc.tail.agv, arc.head.job, takes) for arc, takes in choices if arc.action == "pickup"]
    model.moved = pyo.Expression(expr=sum(x for agv, job, x in pickups if planned.get(job, agv) != agv))
    return model


def _add_movement(model: pyo.ConcreteModel, grid: Arcs, choices: list[Choice]) -> None:
    balance: dict[State, list[Any]] = defaultdict(list)
    holders: dict[tuple[int, int], list[Any]] = defaultdict(list)
    for arc, takes in choices:
        balance[arc.tail].append(takes)
        if arc.head.tick < grid.ticks:
            balance[arc.head].append(-takes)
        for resource, ticks in arc.holds:
            for tick in ticks:
                holders[resource, tick].append(takes)
    for state, terms in balance.items():
        model.rows.add(sum(terms) == int(state in grid.starts))
    kept = holds_of(grid.past) if grid.past else ()
    held = Counter((each, tick) for each, a, b in kept for tick in range(grid.tick(a), grid.tick(b)))
    for (resource, tick), terms in holders.items():
        if len(terms) > (
            room := network_of(grid.instance).resources.all[resource].capacity - held[resource, tick]
        ):
            model.rows.add(sum(terms) <= room)


def _forbid_overtaking(model: pyo.ConcreteModel, choices: list[Choice]) -> None:
    """No drive along a lane lies within a slower one."""
    passes: dict[tuple[Ends, int, int], list[Any]] = defaultdict(list)
    lengths: dict[Ends, set[int]] = defaultdict(set)
    for (action, tail, head, *_), takes in choices:
        if action == "drive":
            passes[(tail.node, head.node), tail.tick, head.tick - tail.tick].append(takes)
            lengths[tail.node, head.node].add(head.tick - tail.tick)
    model.is_slow_on = pyo.VarList(within=pyo.Binary)
    for (lane, tick, length), slower in passes.items():
        within = [(lane, tick + later, each) for each in lengths[lane] for later in range(1, length - each)]
        if faster := [takes for key in within for takes in passes.get(key, ())]:
            is_taken = model.is_slow_on.add()
            model.rows.add(sum(slower) <= len(slower) * is_taken)
            model.rows.add(sum(faster) <= len(faster) * (1 - is_taken))


def _add_jobs(model: pyo.ConcreteModel, grid: Arcs, handlings: dict[tuple[int, str], list[Choice]]) -> Any:
    """Each open job ends once, within the balance rule and its queue. It returns their lateness."""
    instance, past, step_s = grid.instance, grid.past, grid.step_s
    late_s, by_agv = 0, defaultdict(list)
    start_s = {key: sum(a.tail.tick * step_s * x for a, x in each) for key, each in handlings.items()}
    end_s = {key: sum(a.head.tick * step_s * x for a, x in each) for key, each in handlings.items()}
    for (action, name), ((_, step),) in past.replay.handlings.items() if past else ():
        end_s[instance.job_numbers[name], action] = step.end_s
    for job in past.open_jobs if past else range(len(instance.jobs)):
        dropoff = instance.handlings[instance.jobs[job].id].dropoff
        model.rows.add(sum(takes for _, takes in handlings[job, "dropoff"]) == 1)
        model.rows.add(model.makespan_s >= end_s[job, "dropoff"] + dropoff.tail_s)
        for arc, takes in handlings[job, "dropoff"]:
            late_s += max(0.0, arc.head.tick * step_s - dropoff.target_s) * takes
            by_agv[arc.tail.agv].append(takes)
    for agv, terms in by_agv.items():
        done = len(past.standpoints[agv].done) if past else 0
        model.rows.add(done + sum(terms) <= instance.most_jobs_per_vehicle)
    for ahead, behind in (pair for queue in work_queues(instance).values() for pair in pairwise(queue)):
        for first, second in product(ahead, filter(start_s.__contains__, behind)):
            model.rows.add(end_s[first] <= start_s[second])
    return late_s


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
                if leg.path and (leg.wait_after_s or leg.mode != arc.mode):
                    route.append(halt(leg))
                    leg = Leg()
                path = *(leg.path or [arc.tail.node]), state.node
                leg = Leg(path, leg.wait_before_s + leg.wait_after_s, mode=arc.mode)
            elif arc.action != "retire":
                route.append(Stop(arc.action, max(arc.tail.job, state.job), leg))
                leg = Leg()
        routes.append(route + [halt(leg._replace(wait_after_s=0.0))] * bool(leg.path))
    return grid.past.continued(routes) if grid.past else routes
