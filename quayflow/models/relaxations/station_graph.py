"""The instance between stations, with lanes and times left out. Jobs with the same two places are alike."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence

from quayflow.bounds.empty_moves import cheapest_moves, empty_moves
from quayflow.instances.instance import Instance
from quayflow.instances.network import network_of

Kind = tuple[int, int]


class StationGraph:
    """An empty move goes from a *source*, a drop-off place or a start, to a pickup place.

    A job's kind is its pickup place and the source that it ends at. `drive_s[source][pickup]` is the cheapest
    move in any mode, as the seconds in which the fleet's `empty_kw` draws its energy. The last pickup place
    stands for the end of a route.
    """

    def __init__(self, instance: Instance) -> None:
        network, fleet = network_of(instance), instance.fleet
        if fleet.modes and fleet.empty_kw:
            table = cheapest_moves(instance, network.least_kws(False) / fleet.empty_kw)
        else:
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
        loaded_kws = network.least_kws(True)[network.pickup_site, network.dropoff_site]
        self._loaded_kws = float((loaded_kws + network.extra_kws).sum())

    def possible(self, sources: Sequence[int]) -> list[tuple[int, int]]:
        return [(s, pickup) for s in sources for pickup in self.pickups if self.drive_s[s][pickup] < math.inf]

    def energy_kwh(self, empty_s: float) -> float:
        """The energy of the cheapest drives, with this much empty driving."""
        if math.isinf(empty_s):
            return empty_s
        return (self._loaded_kws + self.instance.fleet.empty_kw * empty_s) / 3600
