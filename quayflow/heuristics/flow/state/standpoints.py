"""The AGVs' standpoints in a kept plan as sites of their own, and the room that its past still takes."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from quayflow.heuristics.flow.state.origins import has_begun
from quayflow.heuristics.flow.state.problem_data import HOLD, ProblemData
from quayflow.heuristics.flow.state.records import NONE, SLACK_S, Ints
from quayflow.instances.instance import Instance
from quayflow.instances.network import Drives, Floats, Network, network_of
from quayflow.plans.past import Past, Standpoint
from quayflow.plans.plan import Step

_Hold = tuple[float, float, int]


def with_standpoints(data: ProblemData, instance: Instance, past: Past) -> ProblemData:
    """It changes the arrays of `data`, which has its origins, in place."""
    network, sites, far_s = network_of(instance), len(data.empty_s), data.rules["far_s"]
    travel_s = np.pad(data.travel_s, ((0, 0), *[(0, len(data.origins))] * 2), constant_values=far_s)
    holds, chargers = _holds(data, network, past), [charger.id for charger in instance.chargers]
    for agv, (own, ahead) in enumerate(zip(past.standpoints, past.planned_steps, strict=True)):
        if own.node is None:
            continue
        origin, site, key = data.origins[agv], sites + agv, (own.carried is not None, own.leg.mode)
        drives = network.drives(instance.fleet.profiles[key])
        origin["site"], origin["first_guard"], travel_s[:, site, site] = site, len(holds), 0.0
        if (charge := _charge_ahead(own, ahead)) and charge.station in chargers and origin["may_charge"]:
            origin["charger"], origin["charged_s"] = chargers.index(charge.station), charge.end_s
            if charge.station in network.resources.of_station:
                holds.append((charge.start_s, charge.end_s, network.resources.of_station[charge.station]))
        if own.is_moving and not own.is_solid:
            origin["profile"] = list(instance.fleet.profiles).index(key)
            origin["bound_for"] = _next_site(network, own, ahead)
            holds += _guard(network, drives, ahead)
        origin["end_guard"], onward_s = len(holds), np.minimum(_onward_s(instance, drives, own), far_s)
        if own.carried is None:
            travel_s[:, site, : sites - 1] = onward_s
        else:
            _resume(data, own.carried, site, onward_s, instance.fleet.profiles[key].power_kw)
    to_charger_kws = (data.rules["empty_kw"] * travel_s[0][:, network.charger_site]).min(
        axis=1, initial=np.inf
    )
    return data._replace(
        travel_s=travel_s, empty_s=travel_s[0], to_charger_kws=to_charger_kws, holds=np.array(holds, HOLD)
    )


def site_nodes(network: Network, past: Past | None) -> tuple[Ints, NDArray[np.bool_]]:
    """The node of each site; and from `anywhere` on, the nodes that a drive from it may not enter."""
    standpoints = past.standpoints if past else []
    nodes = [NONE, *(network.node_index.get(own.node or "", NONE) for own in standpoints)]
    barred = [np.zeros(len(network.node_ids), bool)]
    barred += [_barred(network, own, past.instance) for own in standpoints if past]
    return np.append(network.site_node, nodes).astype(np.int32), np.array(barred)


def _barred(network: Network, own: Standpoint, instance: Instance) -> NDArray[np.bool_]:
    """A leg is one drive, on a simple path."""
    has_arrived = (own.leg.path and not own.is_moving) or not has_begun(instance, own)
    is_barred = np.full(len(network.node_ids), bool(has_arrived))
    is_barred[[network.node_index[node] for node in own.leg.path]] = True
    return is_barred & (not own.is_solid)


def _onward_s(instance: Instance, drives: Drives, own: Standpoint) -> Floats:
    """The quickest drive to each site. An AGV that cannot stop goes round lanes that it would find closed."""
    network = network_of(instance)
    node, is_barred = network.node_index[own.node or ""], _barred(network, own, instance)
    if not is_barred.any():
        return drives.to_site_s[:, node]
    is_open = np.isfinite(drives.lane_s) & ~is_barred[network.lane_head]
    closures = [
        (number, *period) for number, lane in enumerate(network.lanes) for period in lane.closed or ()
    ]
    while True:
        ends = network.lane_tail[is_open], network.lane_head[is_open]
        after_s = dijkstra(csr_array((drives.lane_s[is_open], ends), [len(is_barred)] * 2), indices=node)
        enters_s = own.free_s + after_s[network.lane_tail]
        closed = [
            lane
            for lane, from_s, to_s in closures
            if is_open[lane] and from_s + SLACK_S - drives.lane_s[lane] < enters_s[lane] < to_s - SLACK_S
        ]
        if not closed:
            return after_s[network.site_node]
        is_open[min(closed, key=enters_s.__getitem__)] = False


def _resume(data: ProblemData, number: int, site: int, onward_s: Floats, power_kw: float) -> None:
    """The trip begins at the standpoint, and its pickup waits for nothing."""
    trip = data.trips[number]
    pickup, drive_s = data.stops[trip["pickup"]], onward_s[trip["to_site"]]
    if drive_s >= data.rules["far_s"][0]:
        drive_s = 0.0
    trip["from_site"], trip["kind"] = site, data.trips["kind"].max() + 1
    trip["least_s"] = drive_s + data.stops["handling_s"][trip["dropoff"]]
    trip["least_kws"] = power_kw * drive_s
    pickup["station"] = pickup["group"] = NONE
    pickup["earliest_s"] = pickup["lead_s"] = pickup["handling_s"] = pickup["first_lag"] = pickup[
        "end_lag"
    ] = 0
    pickup["due_s"] = np.inf


def _holds(data: ProblemData, network: Network, past: Past) -> list[_Hold]:
    """Those that can still be in anything's way. A crane's own work may lie before the time."""
    number = {each[:2]: index for index, each in enumerate(network.resources.all)}
    since_s, resources = past.until_s - data.stops["lead_s"].max() - SLACK_S, past.replay.resources.all
    return [
        (hold.start_s, hold.end_s, number[resources[index][:2]])
        for index, holds in past.replay.holds.items()
        if resources[index][:2] in number
        for hold in holds
        if hold.end_s > since_s
    ]


def _guard(network: Network, drives: Drives, ahead: list[Step]) -> list[_Hold]:
    """What the rest of the drive holds. It stays booked until the AGV, which cannot stop, has another way."""
    holds, drive = list[_Hold](), ahead[0] if ahead else None
    if drive and drive.action == "drive":
        clock_s, lane_s = drive.start_s, drives.lane_s_by_ends
        for ends in filter(lane_s.__contains__, pairwise(drive.path or ())):
            holds += [
                (clock_s + a, clock_s + b, resource) for resource, a, b in drives.lane_claims.get(ends, ())
            ]
            clock_s += lane_s[ends]
    return holds


def _next_site(network: Network, own: Standpoint, ahead: list[Step]) -> int:
    node = ahead[0].path[-1] if ahead and ahead[0].path else own.node
    sites = np.flatnonzero(network.site_node == network.node_index.get(node or "", NONE))
    return int(sites[0]) if len(sites) else NONE


def _charge_ahead(own: Standpoint, ahead: list[Step]) -> Step | None:
    """The rest of the charge that the AGV is at, or the one that it has set off for."""
    stop = next((step for step in ahead if step.action not in ("drive", "wait")), None)
    if own.is_plugged and not (stop and stop.station == own.steps[-1].station):
        return replace(own.steps[-1], start_s=own.free_s)
    return stop if own.leg.path or own.is_plugged else None
