"""AGVs that a kept past leaves with no way on."""

from collections.abc import Iterator

import numpy as np

from quayflow.bounds.drives import least_drives
from quayflow.bounds.empty_moves import moves_left
from quayflow.bounds.infeasible.reason import Reason, first_few, job_names
from quayflow.bounds.outset import Outset
from quayflow.instances.layout import Lane, Period
from quayflow.instances.network import network_of
from quayflow.plans.past import Standpoint

# After so many lanes, the search for one AGV's way on gives up, and proves nothing.
_MOST_LANES_TRIED = 2000


def stuck_agvs(outset: Outset) -> Iterator[Reason]:
    instance, at = outset.instance, outset.instance.clock
    names, notes = instance.vehicle_ids, []
    for agv in np.flatnonzero(np.isinf(outset.deliveries())).tolist():
        job = instance.jobs[outset.carried[agv]]
        notes.append(
            f"{names[agv]} carries job {job.id} at node {outset.standpoints[agv].node}, from where its "
            f"one drive cannot go on to {job.dropoff}."
        )
    for agv, own in enumerate(outset.standpoints if "lanes[].closed" in instance.operating_rules else ()):
        if own.is_moving and not own.is_solid and (closure := _closure_on_every_way(outset, own)):
            lane, (from_s, to_s), enters_s, leaves_s = closure
            notes.append(
                f"{names[agv]} is under way at {at(outset.now_s)}, and may neither stop nor pass a node "
                f"twice. Every way on meets a closed lane: it would drive {lane.name} from {at(enters_s)} to "
                f"{at(leaves_s, from_s)}, which is closed from {at(from_s, leaves_s)} to {at(to_s)}."
            )
    if notes:
        yield first_few("no way on", notes)


def dead_ends(outset: Outset) -> Iterator[Reason]:
    """If there is no reason, the empty moves to the jobs left can be made."""
    instance, left = outset.instance, outset.jobs
    if (
        outset.past
        and len(left)
        and not moves_left(outset, least_drives(instance, False), outset.approaches())
    ):
        note = (
            f"From where they are at {instance.clock(outset.now_s)}, the AGVs that can still take a job "
            f"cannot drive to all of {job_names(instance, left)}, with a job for each AGV that must take one."
        )
        yield Reason("transport bound", (note,))


def _closure_on_every_way(outset: Outset, own: Standpoint) -> tuple[Lane, Period, float, float] | None:
    """The first closure that it meets, and when it would be on that lane. None if it may have a way."""
    instance, network = outset.instance, network_of(outset.instance)
    sites = np.concatenate(
        [network.pickup_site[outset.jobs], [] if own.has_charged else network.charger_site]
    )
    sites = np.unique(sites if own.carried is None else network.dropoff_site[[own.carried]]).astype(np.intp)
    drives = network.drives(instance.fleet.profiles[own.carried is not None, own.leg.mode])
    to_go_s = drives.to_site_s[sites].min(axis=0, initial=np.inf)
    met: list[tuple[Lane, Period, float, float]] = []
    pending = [(tuple(network.node_index[node] for node in own.leg.path), own.free_s)]
    for _ in range(_MOST_LANES_TRIED):
        if not pending:
            return met[0] if met else None
        path, clock_s = pending.pop()
        if to_go_s[path[-1]] == 0:
            break
        lanes = np.arange(network.first_lane[path[-1]], network.first_lane[path[-1] + 1])
        onward_s, onward = drives.lane_s[lanes] + to_go_s[network.lane_head[lanes]], []
        for number in lanes[onward_s.argsort()][: np.isfinite(onward_s).sum()].tolist():
            lane, head, end_s = (
                network.lanes[number],
                network.lane_head[number],
                clock_s + drives.lane_s[number],
            )
            closed = [
                (a, b)
                for a, b in lane.closed or ()
                if clock_s + outset.margin_s < b and end_s > a + outset.margin_s
            ]
            if head not in path and closed:
                met.append((lane, closed[0], clock_s, float(end_s)))
            elif head not in path:
                onward.append(((*path, head), float(end_s)))
        pending += reversed(onward)
    return None
