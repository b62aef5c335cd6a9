"""What no search changes: the nodes and lanes, and what driving a lane claims."""

from typing import NamedTuple

import numpy as np

from quayflow.heuristics.flow.rules.shapes import with_shapes
from quayflow.heuristics.flow.solid.places import places
from quayflow.heuristics.flow.solid.timelines import TICK_S, on_ticks
from quayflow.heuristics.flow.state.origins import with_origins
from quayflow.heuristics.flow.state.problem_data import ProblemData, distinct_drives, problem_data
from quayflow.heuristics.flow.state.records import NONE, Ints, Records, record_type, records
from quayflow.instances.instance import Instance
from quayflow.instances.network import Floats, network_of
from quayflow.plans.past import Past
from quayflow.plans.user_rules import UserRules

_NODE = record_type(
    floats="traffic to_rest_s headway_s", ints="resource first_lane end_lane", flags="is_rest"
)
_LANE = record_type(floats="duration_s", ints="head first_claim end_claim")
# Times count from entering the lane. A claim needs room if it `is_tested`, and takes it if it `is_booked`.
_CLAIM = record_type(floats="from_s to_s", ints="resource", flags="is_tested is_booked")
_SCALES = record_type(floats="clearance_s job_s lane_s job_kws", ints="lanes most_claims")
# A hold needs some length, to keep others out.
_LEAST_CLEARANCE_S = 2.0**-16

_Claim = tuple[float, float, int, bool, bool]


class Terrain(NamedTuple):
    """`lanes` has each lane once for each speed, which is `drives` in `to_site_s[drives, site, node]`.

    `due_s` is by trip. It is kept out of `data`, since a late trip is still placed.
    """

    data: ProblemData
    nodes: Records
    lanes: Records
    claims: Records
    site_node: Ints
    to_site_s: Floats
    due_s: Floats
    scales: Records


def terrain_of(
    instance: Instance, rules: UserRules, past: Past | None = None, change_price: float = 0.0
) -> tuple[Terrain, list[int]]:
    """With it come the capacities of all resources."""
    network, all_drives = network_of(instance), distinct_drives(instance)
    data = with_shapes(problem_data(instance, instance.most_jobs_per_vehicle), rules.rows)[0]
    if past:
        data = with_origins(data, instance, past, change_price)
        # All that is left of a trip with its container on board is to get to its drop-off.
        carried = data.origins["carried"][data.origins["carried"] != NONE]
        data.trips["from_site"][carried] = data.trips["to_site"][carried]
        data.trips["least_s"][carried] = data.stops["handling_s"][data.trips["dropoff"][carried]]
    due_s = data.stops["due_s"][data.trips["dropoff"]]
    data.stops["due_s"] = np.inf
    for name in "handling_s", "lead_s", "hold_s", "earliest_s":
        data.stops[name] = on_ticks(data.stops[name])
    data.lags["lag_s"], data.chargers["longest_s"] = map(
        on_ticks, (data.lags["lag_s"], data.chargers["longest_s"])
    )

    clearance_s = max(on_ticks(instance.fleet.clears_after_s), _LEAST_CLEARANCE_S)
    lane_s = on_ticks(np.array([drives.lane_s for drives in all_drives]))
    capacities = [resource.capacity for resource in network.resources.all]
    by_lane = _claims(instance, lane_s, capacities)
    ends, usable_s = np.cumsum([0, *map(len, by_lane)]), lane_s[np.isfinite(lane_s)]
    nodes = records(
        _NODE,
        len(network.node_ids),
        **places(instance)._asdict(),
        headway_s=[node.headway_s or 0.0 for node in instance.layout.nodes],
        resource=list(network.resources.of_node.values()),
        first_lane=network.first_lane[:-1],
        end_lane=network.first_lane[1:],
    )
    heads = np.tile(network.lane_head, len(all_drives))
    lanes = records(
        _LANE, lane_s.size, duration_s=lane_s.ravel(), head=heads, first_claim=ends[:-1], end_claim=ends[1:]
    )
    scales = records(
        _SCALES,
        1,
        clearance_s=clearance_s,
        job_s=data.trips["least_s"].mean() or 1.0,
        lane_s=np.median(usable_s) if len(usable_s) else 1.0,
        job_kws=data.trips["least_kws"].mean() or 1.0,
        lanes=len(network.lanes),
        most_claims=np.diff(ends).max(initial=0),
    )
    tables = [drives.to_site_s for drives in all_drives]
    to_site_s = np.stack(tables) if len(tables) > 1 else np.ascontiguousarray(tables[0])[None]
    claims = np.array([claim for claims in by_lane for claim in claims], _CLAIM)
    site_node = network.site_node.astype(np.int64)
    return Terrain(data, nodes, lanes, claims, site_node, to_site_s, due_s, scales), capacities


def _claims(instance: Instance, lane_s: Floats, capacities: list[int]) -> list[list[_Claim]]:
    """Against overtaking, a lane gets a resource for each speed, which the other speeds book.

    It holds the times at which an AGV of that speed may not enter. `capacities` grows by these resources.
    """
    network, by_lane = network_of(instance), []
    first_order, speeds = len(capacities), len(lane_s)
    capacities += [1] * (lane_s.size if speeds > 1 else 0)
    for number, drives in enumerate(distinct_drives(instance)):
        for index, (lane, times_s) in enumerate(zip(network.lanes, lane_s.T.tolist(), strict=True)):
            claims = [
                (on_ticks(claim.from_s), on_ticks(claim.to_s), claim.resource, True, True)
                for claim in drives.lane_claims.get(lane.ends, ())
            ]
            order = first_order + speeds * index
            leads_s = [(other, times_s[number] - other_s) for other, other_s in enumerate(times_s)]
            leads_s = [(other, lead_s) for other, lead_s in leads_s if 0 < abs(lead_s) < np.inf]
            claims += [(min(0, s) + TICK_S, max(0, s), order + other, False, True) for other, s in leads_s]
            by_lane.append(claims + [(0.0, 0.0, order + number, True, False)] * bool(leads_s))
    return by_lane
