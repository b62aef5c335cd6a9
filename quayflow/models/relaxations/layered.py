"""The layered relaxation: how many jobs of each kind come first in a route, how many second, and so on.

It is exact but for clashes and time windows, and it has no symmetry between AGVs or between like jobs.
"""

import math
from collections import Counter, defaultdict
from itertools import pairwise
from typing import Any

import numpy as np
import pyomo.environ as pyo
from scipy.optimize import linear_sum_assignment

from quayflow.instances.network import network_of
from quayflow.models.relaxations.moves import Sequences
from quayflow.models.relaxations.station_graph import Kind, StationGraph
from quayflow.plans.violation import TOLERANCE_S


def layered_size(stations: StationGraph) -> int:
    per_layer = len(stations.jobs_of) + len(stations.pickups) * len(stations.dropoffs)
    return stations.instance.most_jobs_per_vehicle * per_layer


def build_layered(stations: StationGraph) -> pyo.ConcreteModel:
    """Minimise the seconds of empty driving."""
    layers = range(stations.instance.most_jobs_per_vehicle)
    sources = [list(stations.vehicles_at) if layer == 0 else stations.dropoffs for layer in layers]
    model = pyo.ConcreteModel("layered")
    model.loaded = pyo.Var(layers, list(stations.jobs_of), domain=pyo.NonNegativeIntegers)
    # These would be whole by themselves, but as integers they let the solver round its bound up.
    model.empty = pyo.Var(
        [(layer, *move) for layer in layers for move in stations.possible(sources[layer])],
        domain=pyo.NonNegativeIntegers,
    )
    picked_up, dropped_off, arriving, leaving = (defaultdict[Any, list[Any]](list) for _ in range(4))
    for (layer, pickup, dropoff), count in model.loaded.items():
        count.setub(min(len(stations.jobs_of[pickup, dropoff]), stations.instance.fleet.size))
        picked_up[layer, pickup].append(count)
        dropped_off[layer, dropoff].append(count)
    for (layer, source, pickup), count in model.empty.items():
        arriving[layer, pickup].append(count)
        leaving[layer, source].append(count)

    @model.Constraint(list(stations.jobs_of))
    def every_job(model: pyo.ConcreteModel, pickup: int, dropoff: int) -> object:
        return sum(model.loaded[layer, pickup, dropoff] for layer in layers) == len(
            stations.jobs_of[pickup, dropoff]
        )

    @model.Constraint(layers, stations.pickups)
    def fetched(model: pyo.ConcreteModel, layer: int, pickup: int) -> object:
        return sum(arriving[layer, pickup]) == sum(picked_up[layer, pickup])

    @model.Constraint(list(leaving))
    def available(model: pyo.ConcreteModel, layer: int, source: int) -> object:
        free = stations.vehicles_at[source] if layer == 0 else sum(dropped_off[layer - 1, source])
        return sum(leaving[layer, source]) <= free

    empty_s = sum(
        stations.drive_s[source][pickup] * count for (_, source, pickup), count in model.empty.items()
    )
    model.objective = pyo.Objective(expr=empty_s)
    return model


def add_first_layer_lanes(model: pyo.ConcreteModel, stations: StationGraph) -> None:
    """AGVs that all leave loaded at time 0 either fit on their quickest paths or pay for a detour.

    It needs an untimed first pickup, and a fleet with no modes.
    """
    instance, network = stations.instance, network_of(stations.instance)
    model.detoured = pyo.Var(list(stations.jobs_of), domain=pyo.NonNegativeIntegers)
    model.first_layer = pyo.ConstraintList()
    holds: dict[int, list[tuple[float, float, Kind]]] = defaultdict(list)
    for kind, (job, *_) in stations.jobs_of.items():
        pickup, site = network.pickup_site[job], network.dropoff_site[job]
        for resource, from_s, to_s in network.loaded.claims(pickup, site)[1]:
            holds[resource].append((from_s, to_s, kind))
        model.first_layer.add(model.detoured[kind] <= model.loaded[0, kind])
        if (detour_s := _least_detour_s(stations, network.loaded.path(pickup, site), site)) == math.inf:
            model.detoured[kind].setub(0)
        else:
            in_empty_s = detour_s * instance.fleet.loaded_kw / instance.fleet.empty_kw
            model.objective.expr += in_empty_s * model.detoured[kind]
    for resource, held in holds.items():
        for instant_s in sorted({from_s for from_s, _, _ in held}):
            inside = [kind for from_s, to_s, kind in held if from_s <= instant_s < to_s - TOLERANCE_S]
            if inside:
                direct = sum(model.loaded[0, kind] - model.detoured[kind] for kind in inside)
                model.first_layer.add(direct <= network.resources.all[resource].capacity)


def _least_detour_s(stations: StationGraph, path: tuple[str, ...], site: int) -> float:
    """Any other path turns off this one somewhere, and is at best quickest from there on."""
    network = network_of(stations.instance)
    to_go_s, nodes = network.loaded.to_site_s[site], [network.node_index[node] for node in path]
    detours_s = [
        network.loaded.lane_s[lane] + to_go_s[network.lane_head[lane]] - to_go_s[node]
        for node, onward in pairwise(nodes)
        for lane in range(network.first_lane[node], network.first_lane[node + 1])
        if network.lane_head[lane] != onward
    ]
    return max(0.0, float(min(detours_s, default=math.inf)))


def layered_start(
    model: pyo.ConcreteModel, stations: StationGraph, sequences: Sequences
) -> list[tuple[Any, float]]:
    counts = Counter((layer, *stations.kind_of[job]) for jobs in sequences for layer, job in enumerate(jobs))
    return [(count, counts[index]) for index, count in model.loaded.items()]


def split_layers(model: pyo.ConcreteModel, stations: StationGraph) -> Sequences:
    """Routes with the solution's empty driving: each layer's jobs go to the AGVs of the layer before."""
    unplaced = {kind: list(reversed(jobs)) for kind, jobs in stations.jobs_of.items()}
    sequences: Sequences = [[] for _ in stations.start_of]
    free_at = dict(enumerate(stations.start_of))
    for layer in range(stations.instance.most_jobs_per_vehicle):
        jobs = [
            unplaced[kind].pop() for kind in unplaced for _ in range(round(model.loaded[layer, kind].value))
        ]
        if not jobs:
            break
        vehicles = list(free_at)
        drive_s = np.array(
            [[stations.drive_s[free_at[k]][stations.kind_of[job][0]] for job in jobs] for k in vehicles]
        )
        free_at = {}
        for row, column in zip(*linear_sum_assignment(drive_s), strict=True):
            sequences[vehicles[row]].append(jobs[column])
            free_at[vehicles[row]] = stations.kind_of[jobs[column]][1]
    return sequences
