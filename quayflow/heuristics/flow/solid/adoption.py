"""From given routes to a world's steps."""

from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np

from quayflow.heuristics.flow.solid.terrain import Terrain
from quayflow.heuristics.flow.solid.timelines import on_ticks
from quayflow.heuristics.flow.solid.world import STEP
from quayflow.heuristics.flow.state.records import NONE, Records, records
from quayflow.instances.instance import Instance
from quayflow.instances.network import network_of
from quayflow.plans.past import Past
from quayflow.plans.routes import Routes

_FIELDS = "start_s", "end_s", "node", "lane", "profile", "stop", "charger"


def to_steps(instance: Instance, terrain: Terrain, routes: Routes) -> Iterator[Records]:
    """Each AGV's steps after its start, without their figures. A route may end in the middle of a trip."""
    network, data = network_of(instance), terrain.data
    lane_of = {lane.ends: number for number, lane in enumerate(network.lanes)}
    profile_of = {way: number for number, way in enumerate(instance.fleet.profiles)}
    charger_of = {station.id: number for number, station in enumerate(instance.chargers)}
    first_lanes = (data.profiles["drives"] * len(network.lanes)).tolist()
    lane_s, handling_s = terrain.lanes["duration_s"].tolist(), data.stops["handling_s"].tolist()
    for node, route in zip(network.site_node[network.start_site].tolist(), routes, strict=False):
        rows, clock_s, is_loaded = list[tuple[float, ...]](), 0.0, False
        for action, job, leg, charger, charge_s in route:
            profile = profile_of[is_loaded, leg.mode]
            clock_s += on_ticks(leg.wait_before_s)
            for ends in pairwise(leg.path):
                lane, node = first_lanes[profile] + lane_of[ends], network.node_index[ends[1]]
                rows.append((clock_s, clock_s := clock_s + lane_s[lane], node, lane, profile, NONE, NONE))
            clock_s += on_ticks(leg.wait_after_s)
            if charger is not None:
                end_s = clock_s + on_ticks(charge_s)
                rows.append((clock_s, clock_s := end_s, node, NONE, profile, NONE, charger_of[charger]))
            elif action != "halt":
                stop, is_loaded = data.trips[action][job], action == "pickup"
                rows.append((clock_s, clock_s := clock_s + handling_s[stop], node, NONE, profile, stop, NONE))
        yield records(STEP, len(rows), **dict(zip(_FIELDS, zip(*rows, strict=True), strict=False)))


def with_pauses(
    instance: Instance, past: Past, counts: list[int], by_agv: Iterable[Records]
) -> Iterator[Records]:
    """An AGV that stands when the past ends gets a pause until then. `counts` has its steps before that."""
    for own, count, steps in zip(past.standpoints, counts, by_agv, strict=True):
        pause = records(
            STEP, int(own.stood_s > 0), end_s=on_ticks(own.free_s), lane=NONE, stop=NONE, charger=NONE
        )
        pause["start_s"] = steps["end_s"][count - 1] if count else 0.0
        pause["node"] = network_of(instance).node_index[own.node or ""]
        yield np.concatenate([steps[:count], pause, steps[count:]], dtype=STEP)
