"""What to tell the user when no plan was found."""

import numpy as np

from quayflow.bounds.infeasible.reason import job_names, listed
from quayflow.heuristics.flow.solid.workspace import Snapshot, Workspace
from quayflow.heuristics.flow.state.records import SLACK_KWS, SLACK_S
from quayflow.heuristics.flow.why_not import balance_hint, jobless
from quayflow.instances.network import network_of
from quayflow.rounding import seconds


def where_stuck(space: Workspace, agv: int) -> tuple[str, ...]:
    instance, world, network = space.instance, space.world, network_of(space.instance)
    lasts = world.steps[np.arange(len(world.agvs)), world.agvs["count"] - 1]
    nodes, names = [network.node_ids[node] for node in lasts["node"]], instance.vehicle_ids
    number = world.route[agv, world.agvs["placed"][agv]]
    job, pickup, dropoff = instance.jobs[number], network.pickup_site[number], network.dropoff_site[number]
    way = set(network.loaded.path(pickup, dropoff))
    to_pickup_s, node = network.empty.to_site_s[pickup], lasts["node"][agv]
    while 0 < to_pickup_s[node] < np.inf:
        lanes = np.arange(network.first_lane[node], network.first_lane[node + 1])
        node = network.lane_head[
            lanes[(network.empty.lane_s[lanes] + to_pickup_s[network.lane_head[lanes]]).argmin()]
        ]
        way.add(network.node_ids[node])
    notes = [
        f"The fleet is stuck after {world.agvs['placed'].sum()} of {len(instance.jobs)} jobs: {names[agv]}, "
        f"at node {nodes[agv]} from {seconds(lasts['end_s'][agv])}, finds no way to take {job.id} "
        f"from {job.pickup} to {job.dropoff}."
    ]
    if blockers := [f"{names[k]} at node {node}" for k, node in enumerate(nodes) if k != agv and node in way]:
        notes.append(f"In its way, with nowhere to go: {listed(blockers)}.")
        notes.append("A siding, a parking place off the roads or a node with more capacity would help.")
    return tuple(notes)


def no_way_out(space: Workspace, agv: int) -> tuple[str, ...]:
    assert space.past is not None
    instance, own = space.instance, space.past.standpoints[agv]
    return (
        f"{instance.vehicle_ids[agv]} is at node {own.node} at {instance.clock(own.free_s)}, and finds no "
        "way out before another AGV, which cannot stop on its lane, gets there.",
    )


def what_broke(space: Workspace, attempt: Snapshot) -> tuple[str, ...]:
    instance, terrain = space.instance, space.world.terrain
    data = terrain.data
    late, flat, barred = (list[int]() for _ in range(3))
    for agv, length in enumerate(attempt.agvs["length"].tolist()):
        origin = data.origins[agv]
        for position, job in list(enumerate(attempt.route[agv, :length].tolist()))[origin["kept"] :]:
            first, end = attempt.ends[agv, position : position + 2]
            steps = attempt.steps[agv, first : attempt.agvs["count"][agv] if position == length - 1 else end]
            late += [job] * bool(attempt.steps["end_s"][agv, end - 1] > terrain.due_s[job] + SLACK_S)
            flat += [job] * bool(steps["level_kws"].min() < -SLACK_KWS)
            may_take = (
                data.may_take[data.trips["eligibility"][job], agv] and position < data.rules["most_jobs"][0]
            )
            set_off_s = min(
                steps["start_s"][0], origin["set_off_s"] if position == origin["kept"] else np.inf
            )
            barred += [job] * bool(not may_take or set_off_s > data.until_s[agv] + SLACK_S)
    troubles = {
        "were late": late,
        "ran a battery down": flat,
        "went to an AGV that may not take them, or whose work had ended": barred,
    }
    notes = [
        f"In the best attempt, these jobs {words}: {job_names(instance, jobs)}."
        for words, jobs in troubles.items()
        if jobs
    ]
    if not notes and attempt.steps["fault"][np.arange(len(attempt.agvs)), attempt.agvs["count"] - 1].any():
        return ("In the best attempt, a battery ran down while its AGV gave way or queued for a charger.",)
    owing = np.flatnonzero(data.origins["owes"] & (attempt.agvs["length"] == data.origins["kept"]))
    return (*notes, *jobless(instance, owing), *(balance_hint(instance) if barred else ()))
