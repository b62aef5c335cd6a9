"""How many paths, how long a tick and how far a horizon an instance gets, and what is then left out."""

import math
from collections import Counter, defaultdict

from quayflow.instances.instance import Instance
from quayflow.instances.network import network_of
from quayflow.models.relaxations.time_indexed.activities import ActivityGraph, job_kinds
from quayflow.models.relaxations.time_indexed.grid import choose_step_s, is_on_grid

MOST_PATHS = 16
_MOST_DRIVES = 12_000
# A table of the arcs by the ticks; about 60 bytes go with each cell.
_MOST_ARC_TICKS = 8_000_000
_MOST_TICKS = 20_000
_TICKS_OFF_THE_GRID = 6_000
_FIELDS_LEFT_OUT = ("jobs[].sequence", "jobs[].vehicles", "fleet.until_s", "fleet.battery_kwh")


def fields_left_out(instance: Instance) -> list[str]:
    """The flow does not tell AGVs apart, nor like jobs."""
    return [field for field in instance.operating_rules if field in _FIELDS_LEFT_OUT]


def affordable_paths(instance: Instance) -> int:
    """How many paths can be listed for each leg. With none, the instance has too many stations."""
    network = network_of(instance)
    sources = len({*network.dropoff_site.tolist(), *network.start_site.tolist()})
    legs = sources * len(set(network.pickup_site.tolist())) + len(job_kinds(instance))
    return min(MOST_PATHS, _MOST_DRIVES // (legs * len(instance.fleet.profiles) // 2))


def affordable_step_s(graph: ActivityGraph, horizon_s: float, most_columns: float) -> float:
    """The instance's own grid if the network then has at most about so many columns, or else a round step."""
    instance, arcs = graph.instance, len(graph.activities) + len(graph.stay_kw)
    ticks = min(most_columns / instance.most_jobs_per_vehicle, _MOST_ARC_TICKS) / arcs
    step_s = choose_step_s(instance, horizon_s / min(ticks, _MOST_TICKS))
    if is_on_grid(instance, step_s):
        return step_s
    # Off the grid, an activity needs two arcs.
    return choose_step_s(instance, horizon_s / min(ticks / 2, _TICKS_OFF_THE_GRID))


def lane_load(instance: Instance) -> float:
    """About how full the busiest lane, zone or junction would be if all AGVs drove quickest paths at once."""
    network = network_of(instance)
    if not network.loaded.lane_claims:
        return 0.0
    held_s: dict[int, float] = defaultdict(float)
    for sites, jobs in Counter(
        zip(network.pickup_site.tolist(), network.dropoff_site.tolist(), strict=True)
    ).items():
        for resource, from_s, to_s in network.loaded.claims(*sites)[1]:
            held_s[resource] += jobs * (to_s - from_s) / network.resources.all[resource].capacity
    work_s = float((network.loaded_s + network.pickup_handling_s + network.dropoff_handling_s).sum())
    working = math.ceil(len(instance.jobs) / instance.most_jobs_per_vehicle)
    return max(held_s.values()) * working / work_s if held_s else 0.0
