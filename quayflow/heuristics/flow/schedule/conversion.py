"""From a snapshot to the routes that solvers return, and back."""

import numpy as np

from quayflow.heuristics.flow.schedule.workspace import Sequences, Workspace
from quayflow.heuristics.flow.state.records import NONE
from quayflow.heuristics.flow.state.solution import Snapshot
from quayflow.plans.routes import Leg, Path, Routes, Stop, timed_plan


def to_routes(space: Workspace, snapshot: Snapshot, sequences: Sequences | None = None) -> Routes:
    """`sequences` are needed only if they leave a job out, or have one twice."""
    problem, trips, visits = space.problem, space.data.trips, snapshot.visits
    network, paths, instance = problem.network, space.roads.paths, problem.instance

    def nodes(index: int) -> Path:
        lanes = paths.steps[paths.known["first"][index] : paths.known["end"][index]] % max(
            1, len(network.lanes)
        )
        return tuple(
            network.node_ids[node] for node in (*network.lane_tail[lanes[:1]], *network.lane_head[lanes])
        )

    path_of = space.path_nodes
    path_of.update({index: nodes(index) for index in set(visits["path"].tolist()) - path_of.keys()})
    modes = [profile.mode for profile in instance.fleet.profiles.values()]
    waits = instance.rules.waiting
    before_s = (visits["depart_s"] - visits["ready_s"]) * waits
    after_s = (visits["start_s"] - (visits["depart_s"] + paths.known["duration_s"][visits["path"]])) * waits
    legs = [
        Leg(path_of[path], before, after, modes[profile] if path else None)
        for path, before, after, profile in zip(
            visits["path"].tolist(),
            before_s.tolist(),
            after_s.tolist(),
            visits["profile"].tolist(),
            strict=True,
        )
    ]
    stops = [
        [Stop("pickup", job, legs[pickup]), Stop("dropoff", job, legs[dropoff])]
        for job, (pickup, dropoff) in enumerate(
            zip(trips["pickup"].tolist(), trips["dropoff"].tolist(), strict=True)
        )
    ]
    first = visits[trips["first_stop"]]
    for job in np.flatnonzero((first["charger"] != NONE) & first["is_placed"]).tolist():
        charger, duration_s = (
            instance.chargers[first["charger"][job]],
            first["end_s"][job] - first["start_s"][job],
        )
        stops[job].insert(
            0, Stop("charge", job, legs[trips["first_stop"][job]], charger.id, float(duration_s))
        )
    if sequences is None:
        sequences = space.sequences_in(snapshot.trips)
    if not (past := problem.past):
        return [[stop for job in np.asarray(jobs).tolist() for stop in stops[job]] for jobs in sequences]
    for own in past.standpoints:
        if own.carried is not None:
            stops[own.carried] = stops[own.carried][-1:]
    ahead = (np.asarray(jobs)[len(own.done) :] for own, jobs in zip(past.standpoints, sequences, strict=True))
    return past.continued([[stop for job in jobs.tolist() for stop in stops[job]] for jobs in ahead])


def from_routes(space: Workspace, routes: Routes) -> Snapshot:
    """Valid routes from elsewhere, with their own paths, waits, modes and charges."""
    plan, past = timed_plan(space.problem.instance, routes), space.problem.past
    return space.enter(past.steps_ahead(plan) if past else [vehicle.steps for vehicle in plan.vehicles])
