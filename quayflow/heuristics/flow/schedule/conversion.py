"""From a snapshot to the routes that solvers return, and back."""

from itertools import pairwise

import numpy as np

from quayflow.heuristics.flow.routing.paths import NO_DRIVE, adopt
from quayflow.heuristics.flow.rules.charging import FIRST_NAMED
from quayflow.heuristics.flow.schedule.workspace import Sequences, Workspace
from quayflow.heuristics.flow.state.records import NONE, Record
from quayflow.heuristics.flow.state.solution import Snapshot
from quayflow.plans.routes import Leg, Path, Routes, Stop, jobs_in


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
    return [[stop for job in np.asarray(jobs).tolist() for stop in stops[job]] for jobs in sequences]


def from_routes(space: Workspace, routes: Routes) -> Snapshot:
    """Valid routes from elsewhere, with their own paths, waits, modes and charges."""
    reader = _Reader(space)
    space.forget_choices()
    space.set_sequences([jobs_in(route) for route in routes])
    for vehicle, route in enumerate(routes):
        earlier = space.solution.trips[space.problem.jobs + vehicle]
        state, site = earlier, earlier["site"]
        for stop in route:
            if state is earlier:
                state = reader.begin(stop.job, earlier)
            site = reader.visit(stop, state, site)
            if stop.action == "dropoff":
                earlier = state
    return space.snapshot()


class _Reader:
    def __init__(self, space: Workspace) -> None:
        instance = space.problem.instance
        self.space, self.data, self.rules = space, space.data, space.problem.rules
        self.lanes = {lane.ends: number for number, lane in enumerate(space.problem.network.lanes)}
        self.profiles = {key: number for number, key in enumerate(instance.fleet.profiles)}
        self.chargers = {charger.id: number for number, charger in enumerate(instance.chargers)}
        self.paths: dict[tuple[int, Path], int] = {}

    def begin(self, job: int, earlier: Record) -> Record:
        state = self.space.solution.trips[job]
        state["from_site"], state["set_off_s"] = earlier["site"], np.inf
        state["ready_s"] = state["end_s"] = earlier["end_s"]
        state["ready_kws"] = state["level_kws"] = earlier["level_kws"]
        self.space.solution.visits["charger"][self.data.trips["first_stop"][job]] = NONE
        return state

    def visit(self, stop: Stop, state: Record, site: int) -> int:
        """Returns the stop's site."""
        rules, leg, is_charge = self.rules, stop.leg, stop.action == "charge"
        index = self.data.trips["first_stop" if is_charge else stop.action][stop.job]
        visit, given = self.space.solution.visits[index], self.data.stops[index].copy()
        if stop.charger is not None:
            visit["charger"] = self.chargers[stop.charger]
            state["charger"], charger = FIRST_NAMED + visit["charger"], self.data.chargers[visit["charger"]]
            given["site"], given["station"] = charger["site"], charger["station"]
            given["handling_s"] = given["hold_s"] = stop.charge_s
        is_timed = site != rules["anywhere"] or rules["first_pickup_is_timed"]
        visit["profile"] = self.profiles[stop.action == "dropoff", leg.mode]
        power_kw, drives = self.data.profiles[visit["profile"]]
        visit["path"] = self._path(drives, leg.path)
        drive_s = self.space.roads.paths.known["duration_s"][visit["path"]]
        visit["ready_s"], visit["depart_s"] = state["end_s"], state["end_s"] + leg.wait_before_s
        visit["start_s"] = start_s = visit["depart_s"] + drive_s + leg.wait_after_s
        visit["end_s"] = state["end_s"] = start_s + given["handling_s"] * is_timed
        visit["held_from_s"], visit["held_to_s"] = start_s - given["lead_s"], start_s + given["hold_s"]
        visit["station"] = given["station"] if is_timed else NONE
        energy = (
            power_kw * drive_s
            + rules["idle_kw"] * (leg.wait_before_s + leg.wait_after_s)
            + given["extra_kws"]
        )
        state["energy"] += energy
        state["level_kws"] -= energy
        state["waste"] += power_kw * max(0.0, drive_s - self.data.travel_s[drives, site, given["site"]])
        state["waste"] += rules["idle_kw"] * leg.wait_before_s
        state["late_s"] = max(0.0, state["end_s"] - given["target_s"])
        state["set_off_s"] = min(state["set_off_s"], visit["depart_s"] if drive_s else start_s)
        if stop.action == "pickup":
            state["turn_s"] = start_s
        if is_charge:
            offered_kws = charger["power_kw"] * stop.charge_s if charger["power_kw"] else np.inf
            state["level_kws"] = min(rules["full_kws"], state["level_kws"] + offered_kws)
        return given["site"]

    def _path(self, drives: int, nodes: Path) -> int:
        if (drives, nodes) not in self.paths:
            lanes = np.array(
                [drives * len(self.lanes) + self.lanes[ends] for ends in pairwise(nodes)], np.int64
            )
            index = NO_DRIVE
            while len(lanes) and (index := adopt(self.space.roads.paths, lanes)) == NO_DRIVE:
                self.space.made_room()
            self.paths[drives, nodes] = index
        return self.paths[drives, nodes]
