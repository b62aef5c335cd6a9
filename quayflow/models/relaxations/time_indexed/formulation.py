"""The Pyomo model over a list of columns: a flow of AGVs, with a row for each kind of job and each hold."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
import pyomo.environ as pyo

from quayflow.models.relaxations.time_indexed.activities import NO_KIND
from quayflow.models.relaxations.time_indexed.network import Columns, TimeSpaceNetwork


def build_formulation(network: TimeSpaceNetwork, columns: Columns) -> pyo.ConcreteModel:
    """`count[c]` is the number of AGVs that take column c. The objective is in the instance's own unit."""
    model = pyo.ConcreteModel("time_indexed")
    model.columns = pyo.RangeSet(0, len(columns.arc) - 1)
    model.count = pyo.Var(model.columns, domain=pyo.NonNegativeIntegers)
    _add_flow(model, network, columns)
    _add_jobs(model, network, columns)
    _add_capacity(model, network, columns)
    costs = (network.cost[columns.arc, columns.tick] / 3600).tolist()
    model.objective = pyo.Objective(expr=sum(cost * model.count[c] for c, cost in enumerate(costs)))
    if price := network.instance.prices.makespan_s:
        _add_makespan(model, network, columns)
        model.objective.expr += price * model.makespan_s
    return model


def _add_flow(model: Any, network: TimeSpaceNetwork, columns: Columns) -> None:
    """As many AGVs leave a node as arrive or start there, or fewer where a route may end."""
    arriving, leaving = defaultdict[int, list[Any]](list), defaultdict[int, list[Any]](list)
    for count, tail, head in zip(
        model.count.values(), *map(np.ndarray.tolist, network.nodes(columns)), strict=True
    ):
        leaving[tail].append(count)
        arriving[head].append(count)
    starting = network.starting

    @model.Constraint(sorted({*arriving, *leaving, *starting}))
    def flow(model: Any, node: int) -> object:
        staying = starting.get(node, 0) + sum(arriving[node]) - sum(leaving[node])
        return _row(staying >= 0 if network.may_end_at(node) else staying == 0)


def _add_jobs(model: Any, network: TimeSpaceNetwork, columns: Columns) -> None:
    """Each kind is picked up as often as it has jobs."""
    of_kind = defaultdict(list)
    for count, kind in zip(model.count.values(), network.arcs.kind[columns.arc].tolist(), strict=True):
        of_kind[kind].append(count)
        count.setub(network.instance.fleet.size if kind == NO_KIND else int(network.demand[kind]))

    @model.Constraint(range(len(network.demand)))
    def every_job(model: Any, kind: int) -> object:
        return _row(sum(of_kind[kind]) == int(network.demand[kind]))


def _add_capacity(model: Any, network: TimeSpaceNetwork, columns: Columns) -> None:
    """The columns that hold a resource at a tick keep to its capacity."""
    holders = {(resource, tick): inside for resource, tick, inside in _fullest_ticks(network, columns)}

    @model.Constraint(list(holders))
    def capacity(model: Any, resource: int, tick: int) -> object:
        return sum(model.count[c] for c in holders[resource, tick]) <= network.capacity[resource, tick]


def _add_makespan(model: Any, network: TimeSpaceNetwork, columns: Columns) -> None:
    """`running[e]` is 1 up to the last of the times at which a job ends."""
    ending = defaultdict(list)
    for count, arc, tick in zip(
        model.count.values(), columns.arc.tolist(), columns.tick.tolist(), strict=True
    ):
        if (activity := network.activities[arc]).has_dropoff:
            ending[(tick + int(network.arcs.ticks[arc])) * network.step_s + activity.tail_s].append(count)
    ends_s, most = sorted(ending), len(network.instance.jobs)
    model.running = pyo.Var(range(len(ends_s)), domain=pyo.Binary)
    model.makespan_s = pyo.Expression(
        expr=sum((b - a) * model.running[e] for e, (a, b) in enumerate(pairwise([0.0, *ends_s])))
    )

    @model.Constraint(range(len(ends_s)))
    def ends_while_running(model: Any, end: int) -> object:
        return sum(ending[ends_s[end]]) <= most * model.running[end]

    @model.Constraint(range(1, len(ends_s)))
    def stops_once(model: Any, end: int) -> object:
        return model.running[end] <= model.running[end - 1]


def _fullest_ticks(network: TimeSpaceNetwork, columns: Columns) -> Iterator[tuple[int, int, list[int]]]:
    """A resource is fullest at the last tick on which a hold begins before one ends. Other rows follow."""
    holds = defaultdict(list)
    for column, (arc, tick) in enumerate(zip(columns.arc.tolist(), columns.tick.tolist(), strict=True)):
        for resource, begin, end in network.holds[arc] if tick < network.horizon else ():
            if tick + begin < network.horizon and tick + end > 0:
                holds[resource].append((column, max(0, tick + begin), tick + end))
    for resource, held in holds.items():
        column, begin, end = np.array(held).T
        begins = np.unique(begin)
        for tick in begins[np.unique(np.searchsorted(begins, end) - 1)].tolist():
            yield resource, tick, column[(begin <= tick) & (tick < end)].tolist()


def _row(relation: Any) -> object:
    """A row with no variables is a plain truth value, which Pyomo does not take."""
    return (
        {True: pyo.Constraint.Skip, False: pyo.Constraint.Infeasible}[relation]
        if isinstance(relation, bool)
        else relation
    )
