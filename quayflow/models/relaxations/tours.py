"""The tour relaxation, for routes of any length: the transport problem, with subtours cut off lazily."""

from collections import defaultdict
from typing import Any

import networkx as nx
import pyomo.environ as pyo

from quayflow.models.relaxations.moves import Sequences
from quayflow.models.relaxations.station_graph import StationGraph

_DEPOT = ("depot", 0)


def build_tours(stations: StationGraph) -> pyo.ConcreteModel:
    """Minimise the seconds of empty driving."""
    model = pyo.ConcreteModel("tours")
    model.empty = pyo.Var(
        stations.possible([*stations.dropoffs, *stations.vehicles_at]), domain=pyo.NonNegativeIntegers
    )
    model.connected = pyo.ConstraintList()
    arriving, leaving = defaultdict[int, list[Any]](list), defaultdict[int, list[Any]](list)
    for (source, pickup), count in model.empty.items():
        arriving[pickup].append(count)
        leaving[source].append(count)

    @model.Constraint(stations.pickups)
    def fetched(model: pyo.ConcreteModel, pickup: int) -> object:
        return sum(arriving[pickup]) == sum(kind[0] == pickup for kind in stations.kind_of)

    @model.Constraint(list(leaving))
    def available(model: pyo.ConcreteModel, source: int) -> object:
        return sum(leaving[source]) <= stations.vehicles_at[source] + sum(
            kind[1] == source for kind in stations.kind_of
        )

    model.objective = pyo.Objective(
        expr=sum(stations.drive_s[s][p] * count for (s, p), count in model.empty.items())
    )
    return model


def cut_subtours(model: pyo.ConcreteModel, stations: StationGraph) -> bool:
    """Require a move into each group of places that no AGV reaches. False if there is no such group."""
    groups = [
        group for group in nx.weakly_connected_components(_graph(model, stations)) if _DEPOT not in group
    ]
    for group in groups:
        entries = [
            n for (s, p), n in model.empty.items() if ("pickup", p) in group and ("source", s) not in group
        ]
        model.connected.add(sum(entries) >= 1 if entries else pyo.Constraint.Infeasible)
    return bool(groups)


def split_tours(model: pyo.ConcreteModel, stations: StationGraph) -> Sequences:
    """Routes that make the solution's moves: one circuit over all of them, cut where it passes the depot."""
    unplaced = {kind: list(reversed(jobs)) for kind, jobs in stations.jobs_of.items()}
    sequences: Sequences = [[] for _ in stations.start_of]
    unused = list(range(len(sequences)))
    for tail, head in nx.eulerian_circuit(_graph(model, stations), _DEPOT):
        if tail == _DEPOT:
            vehicle = next(k for k in unused if stations.start_of[k] == head[1])
            unused.remove(vehicle)
        elif tail[0] == "pickup":
            sequences[vehicle].append(unplaced[tail[1], head[1]].pop())
    return sequences


def _graph(model: pyo.ConcreteModel, stations: StationGraph) -> nx.MultiDiGraph:
    """Every drive as an edge, with edges from a depot to where routes begin and back from where they end."""
    graph = nx.MultiDiGraph(
        [(("pickup", pickup), ("source", dropoff)) for pickup, dropoff in stations.kind_of]
    )
    for (source, pickup), count in model.empty.items():
        graph.add_edges_from([(("source", source), ("pickup", pickup))] * round(count.value))
    for node in list(graph):
        surplus = graph.out_degree(node) - graph.in_degree(node)
        graph.add_edges_from([(_DEPOT, node) if surplus > 0 else (node, _DEPOT)] * abs(surplus))
    return graph
