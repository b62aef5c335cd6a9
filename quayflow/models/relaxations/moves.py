"""The instance between stations, which both relaxations share. Jobs with the same two places are alike."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import pairwise

from quayflow.bounds.empty_moves import empty_moves
from quayflow.instances.instance import Instance
from quayflow.instances.network import network_of
from quayflow.plans.routes import Leg, Stop, trip

Kind = tuple[int, int]
Sequences = list[list[int]]


class Moves:
    """An empty move goes from a *source*, a drop-off place or a start, to a pickup place.

    A job's kind is its pickup place and the source that it ends at. `drive_s[source][pickup]` is the quickest
    move, and the last pickup place stands for the end of a route.
    """

    def __init__(self, instance: Instance) -> None:
        table = empty_moves(instance)
        assert table is not None
        self.instance = instance
        self.drive_s: list[list[float]] = table.cost_s.tolist()
        self.kind_of: list[Kind] = list(zip(table.job_column.tolist(), table.job_row.tolist(), strict=True))
        self.start_of: list[int] = table.vehicle_row.tolist()
        self.jobs_of: dict[Kind, list[int]] = defaultdict(list)
        for job, kind in enumerate(self.kind_of):
            self.jobs_of[kind].append(job)
        self.vehicles_at = Counter(self.start_of)
        self.pickups = sorted({pickup for pickup, _ in self.jobs_of})
        self.dropoffs = sorted({dropoff for _, dropoff in self.jobs_of})
        self.transport_s = table.total_s

    def possible(self, sources: Sequence[int]) -> list[tuple[int, int]]:
        return [(s, pickup) for s in sources for pickup in self.pickups if self.drive_s[s][pickup] < math.inf]

    def energy_kwh(self, empty_s: float) -> float:
        """The energy of quickest paths with this much empty driving."""
        if math.isinf(empty_s):
            return empty_s
        fleet, loaded_s = self.instance.fleet, float(network_of(self.instance).loaded_s.sum())
        return (fleet.loaded_kw * loaded_s + fleet.empty_kw * empty_s) / 3600


def quickest_routes(instance: Instance, sequences: Sequences) -> list[list[Stop]]:
    """The sequences on quickest paths, with no waits."""
    network = network_of(instance)
    pickup, dropoff, path = network.pickup_site.tolist(), network.dropoff_site.tolist(), network.empty.path
    routes = []
    for vehicle, jobs in enumerate(sequences):
        route = []
        for before, job in pairwise([-1, *jobs]):
            start = int(network.start_site[vehicle]) if instance.fleet.starts else pickup[job]
            empty = path(dropoff[before] if before >= 0 else start, pickup[job])
            route += trip(job, Leg(empty), Leg(network.loaded.path(pickup[job], dropoff[job])))
        routes.append(route)
    return routes
