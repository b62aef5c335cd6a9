"""Instances unlike `xiamen`, for the benchmarks of `flow`."""

import math
import random
from itertools import product

import quayflow as qf


def stacker_crane(jobs: int, agvs: int = 1, seed: int = 0, reach_m: float = 1000) -> qf.Instance:
    """Each job has its own two stations in a 1000 m square, and a straight lane leads on to every pickup."""
    rng = random.Random(seed)
    pickups = [qf.Node(f"p{job}", rng.uniform(0, 1000), rng.uniform(0, 1000)) for job in range(jobs)]
    dropoffs = [
        qf.Node(
            f"d{job}", *(rng.uniform(max(0, at - reach_m), min(1000, at + reach_m)) for at in (p.x_m, p.y_m))
        )
        for job, p in enumerate(pickups)
    ]
    pairs = [*zip(pickups, dropoffs, strict=True), *product(dropoffs, pickups)]
    lanes = [qf.Lane(a.id, b.id, math.dist((a.x_m, a.y_m), (b.x_m, b.y_m))) for a, b in pairs]
    layout = qf.Layout(
        pickups + dropoffs, lanes, [qf.Station(node.id, node.id) for node in pickups + dropoffs]
    )
    moves = [qf.Job(f"C{job}", f"p{job}", f"d{job}") for job in range(jobs)]
    return qf.Instance(layout, qf.Fleet(agvs), moves)


def grid(
    side: int,
    stations: int,
    jobs: int,
    agvs: int,
    seed: int = 0,
    capacity: int | None = None,
    one_way: bool = False,
) -> qf.Instance:
    """Streets 10 m apart, with stations on random corners. One-way streets alternate, so `side` is even."""
    rng = random.Random(seed)
    nodes = [qf.Node(f"{x},{y}", 10 * x, 10 * y) for x, y in product(range(side), repeat=2)]
    lanes = []
    for street, step in product(range(side), range(side - 1)):
        for a, b in (
            (f"{step},{street}", f"{step + 1},{street}"),
            (f"{street},{step + 1}", f"{street},{step}"),
        ):
            ways = [(b, a) if street % 2 else (a, b)] if one_way else [(a, b), (b, a)]
            lanes += [qf.Lane(*ends, 10, capacity) for ends in ways]
    places = [
        qf.Station(f"S{k}", node.id, handling_s=5) for k, node in enumerate(rng.sample(nodes, stations))
    ]
    moves = [qf.Job(f"C{job}", *(place.id for place in rng.sample(places, 2))) for job in range(jobs)]
    return qf.Instance(qf.Layout(nodes, lanes, places), qf.Fleet(agvs), moves)
