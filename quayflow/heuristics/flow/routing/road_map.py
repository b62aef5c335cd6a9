"""A network's lanes and resources as arrays, which all threads share."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from quayflow.heuristics.flow.routing.astar import new_pathfinder
from quayflow.heuristics.flow.routing.legs import Roads
from quayflow.heuristics.flow.routing.paths import CLAIM, LANE, new_paths
from quayflow.heuristics.flow.routing.reservations import CLOSURE, RESOURCE, new_reservations
from quayflow.heuristics.flow.state.problem_data import ProblemData
from quayflow.heuristics.flow.state.records import NONE, Ints, Records, records
from quayflow.heuristics.flow.state.standpoints import site_nodes
from quayflow.instances.network import Drives, Floats, Network
from quayflow.instances.resources import UNLIMITED
from quayflow.plans.past import Past

_FIRST_ROOM_FOR_PATHS = 1 << 16


class RoadMap(NamedTuple):
    """`to_site_s[drives, site, node]` guides the search for paths."""

    lanes: Records
    claims: Records
    resources: Records
    closures: Records
    site_node: Ints
    is_barred: NDArray[np.bool_]
    to_site_s: Floats


def road_map(network: Network, data: ProblemData, all_drives: list[Drives], past: Past | None) -> RoadMap:
    by_lane = [
        drives.lane_claims.get(lane.ends, ()) if network.resources.all else ()
        for drives in all_drives
        for lane in network.lanes
    ]
    ends = np.cumsum([0, *map(len, by_lane)])
    lanes = records(
        LANE,
        len(by_lane),
        duration_s=np.concatenate([drives.lane_s for drives in all_drives]),
        head=np.tile(network.lane_head, len(all_drives)),
        first_claim=ends[:-1],
        end_claim=ends[1:],
    )
    claims = np.array([(c.from_s, c.to_s, c.resource) for claims in by_lane for c in claims], CLAIM)
    closures = np.array([tuple(period) for each in network.resources.all for period in each.closed], CLOSURE)
    tables = [drives.to_site_s for drives in all_drives]
    to_site_s = np.stack(tables) if len(tables) > 1 else np.ascontiguousarray(tables[0])[None]
    return RoadMap(
        lanes, claims, _resources(network, data, claims), closures, *site_nodes(network, past), to_site_s
    )


def new_roads(network: Network, data: ProblemData, shared: RoadMap) -> Roads:
    """One thread's paths and reservations, both empty."""
    return Roads(
        new_pathfinder(network, shared.site_node, shared.is_barred, shared.to_site_s),
        new_paths(shared.lanes, shared.claims, data.travel_s.shape, _FIRST_ROOM_FOR_PATHS),
        new_reservations(shared.resources, shared.closures, 2 * len(data.stops) + len(data.holds) + 1024),
    )


def _resources(network: Network, data: ProblemData, claims: Records) -> Records:
    longest_s = np.full(len(network.resources.all), 1e-3)
    np.maximum.at(longest_s, claims["resource"], claims["to_s"] - claims["from_s"])
    np.maximum.at(longest_s, data.holds["resource"], data.holds["end_s"] - data.holds["start_s"])
    stops, chargers = (table[table["station"] != NONE] for table in (data.stops, data.chargers))
    np.maximum.at(longest_s, stops["station"], stops["lead_s"] + stops["hold_s"])
    np.maximum.at(longest_s, chargers["station"], chargers["longest_s"])
    ends = np.cumsum([0, *(len(each.closed) for each in network.resources.all)])
    return records(
        RESOURCE,
        len(longest_s),
        buckets_per_s=1 / (longest_s * (1 + 1e-6)),
        capacity=[0 if each.capacity == UNLIMITED else each.capacity for each in network.resources.all],
        first_closure=ends[:-1],
        end_closure=ends[1:],
    )
