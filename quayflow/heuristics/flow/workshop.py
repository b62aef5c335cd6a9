"""One thread's schedule, paths and timetable, and the conversions between them and snapshots or routes."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from quayflow.heuristics.flow import timetable
from quayflow.heuristics.flow.legs import Roads
from quayflow.heuristics.flow.pathfinder import new_pathfinder
from quayflow.heuristics.flow.paths import NO_DRIVE, adopt, new_paths, with_room
from quayflow.heuristics.flow.records import Ints, Records, records
from quayflow.heuristics.flow.schedule import VISIT, Manner, Schedule, book_all, place_all
from quayflow.heuristics.flow.survey import Survey
from quayflow.plans.routes import Leg, Path, Routes, trip


class Draft(NamedTuple):
    """A placed schedule's snapshot. A smaller `score` is better; the makespan is 0 unless minimised."""

    fault: float
    makespan_s: float
    energy: float
    visits: Records

    @property
    def score(self) -> tuple[float, float, float]:
        return round(self.fault, 6), round(self.makespan_s, 6), round(self.energy, 6)


class Workshop:
    def __init__(self, survey: Survey) -> None:
        self.survey, self.problem = survey, survey.problem
        jobs, vehicles = len(survey.instance.jobs), survey.instance.fleet.size
        self.schedule = Schedule(
            records(VISIT, 2 * jobs),
            np.zeros((vehicles, survey.route_room), np.int64),
            np.zeros(vehicles, np.int64),
        )
        self.roads = Roads(
            new_pathfinder(survey.network),
            new_paths(survey.lanes, survey.claims, len(self.problem.travel_s), 1 << 16),
            timetable.new_timetable(survey.resources, 4 * jobs + 1024),
        )

    def clear(self) -> None:
        self.schedule.visits["is_placed"] = False
        self.schedule.length.fill(0)
        timetable.clear(self.roads.table)

    def with_enough_room(self, build: Callable[[], bool]) -> Draft | None:
        """Run `build`, again with larger arrays if they overflow. It returns whether it came to its end."""
        while True:
            is_complete = build()
            if not self.made_room():
                return self.snapshot(self.schedule.visits) if is_complete else None

    def made_room(self) -> bool:
        """Enlarge whatever has overflowed, and say whether anything had. The timetable is then empty."""
        finder, paths, table = self.roads
        if not self.has_overflowed:
            return False
        if table.pool["overflowed"][0]:
            table = timetable.new_timetable(table.resources, 4 * len(table.holds))
        self.roads = Roads(finder, with_room(paths) if paths.use["overflowed"][0] else paths, table)
        return True

    @property
    def has_overflowed(self) -> bool:
        return bool(self.roads.paths.use["overflowed"][0] or self.roads.table.pool["overflowed"][0])

    @property
    def work(self) -> int:
        """How much has been done so far, in units of about one look at one lane."""
        return int(self.roads.paths.use["work"][0])

    def charge(self, work: int) -> None:
        self.roads.paths.use["work"] += work

    def snapshot(self, visits: Records) -> Draft:
        makespan_s = visits["end_s"].max() if self.problem.rules["minimises_makespan"][0] else 0.0
        return Draft(
            float(visits["fault"].sum()), float(makespan_s), float(visits["energy"].sum()), visits.copy()
        )

    def set_sequences(self, sequences: Sequence[Sequence[int] | Ints]) -> None:
        self.clear()
        for vehicle, jobs in enumerate(sequences):
            self.schedule.route[vehicle, : len(jobs)] = jobs
            self.schedule.length[vehicle] = len(jobs)
            pickups = 2 * np.asarray(jobs, np.int64)
            self.schedule.visits["vehicle"][pickups] = vehicle
            self.schedule.visits["position"][pickups] = np.arange(len(jobs))

    def sequences_in(self, visits: Records) -> list[Ints]:
        pickups = visits[0::2]
        order = np.lexsort((pickups["position"], pickups["vehicle"])).astype(np.int64)
        return np.split(
            order, np.cumsum(np.bincount(pickups["vehicle"], minlength=len(self.schedule.length)))[:-1]
        )

    def place(self, sequences: Sequence[Sequence[int] | Ints], time_price: float = 0.0) -> Draft:
        """Give the sequences paths and times."""

        def build() -> bool:
            self.set_sequences(sequences)
            vehicles = np.arange(len(self.schedule.length), dtype=np.int64)
            manner = Manner(time_price, 0.0, np.inf)
            place_all(self.problem, self.roads, self.schedule, vehicles, np.zeros_like(vehicles), manner)
            return True

        draft = self.with_enough_room(build)
        assert draft is not None
        return draft

    def restore(self, visits: Records) -> None:
        """Go back to a snapshot, of which the last jobs of each route may be unplaced."""

        def build() -> bool:
            self.set_sequences([jobs[visits["is_placed"][2 * jobs]] for jobs in self.sequences_in(visits)])
            self.schedule.visits[:] = visits
            book_all(self.roads.paths, self.roads.table, self.problem.stops, self.schedule.visits)
            return False

        self.with_enough_room(build)

    def routes_of(self, visits: Records, sequences: Sequence[Sequence[int] | Ints]) -> Routes:
        known, network = self.roads.paths.known, self.survey.network

        def nodes(index: int) -> Path:
            lanes = self.roads.paths.steps[known["first"][index] : known["end"][index]]
            return tuple(
                network.node_ids[node] for node in (*network.lane_tail[lanes[:1]], *network.lane_head[lanes])
            )

        path_of = {index: nodes(index) for index in np.unique(visits["path"]).tolist()}
        routes = []
        for jobs in sequences:
            own = visits[(2 * np.asarray(jobs, np.int64)[:, None] + (0, 1)).ravel()]
            paths = [path_of[index] for index in own["path"].tolist()]
            if self.survey.instance.rules.waiting:
                before_s = own["depart_s"] - np.concatenate([[0.0], own["end_s"]])[:-1]
                after_s = own["start_s"] - (own["depart_s"] + known["duration_s"][own["path"]])
                legs = list(map(Leg, paths, before_s.tolist(), after_s.tolist()))
            else:
                legs = list(map(Leg, paths))
            routes.append(
                [
                    stop
                    for both in map(trip, np.asarray(jobs).tolist(), legs[0::2], legs[1::2])
                    for stop in both
                ]
            )
        return routes

    def draft_of(self, routes: Routes) -> Draft:
        """Valid routes from elsewhere, with their own paths and waits."""
        network, fleet, stops = self.survey.network, self.survey.instance.fleet, self.problem.stops
        lane_number = {lane.ends: number for number, lane in enumerate(network.lanes)}
        index_of: dict[Path, int] = {}
        visits = records(VISIT, len(stops))
        for vehicle, route in enumerate(routes):
            clock_s, site = 0.0, self.problem.start_site[vehicle]
            for position, (up, down) in enumerate(zip(route[0::2], route[1::2], strict=True)):
                for stop, leg, power_kw in (
                    (2 * up.job, up.leg, fleet.empty_kw),
                    (2 * up.job + 1, down.leg, fleet.loaded_kw),
                ):
                    if leg.path not in index_of:
                        index_of[leg.path] = self._adopt([lane_number[ends] for ends in pairwise(leg.path)])
                    drive_s = self.roads.paths.known["duration_s"][index_of[leg.path]]
                    is_timed = stop % 2 or position or self.survey.instance.first_pickup_is_timed
                    start_s = clock_s + leg.wait_before_s + drive_s + leg.wait_after_s
                    end_s = start_s + (stops["handling_s"][stop] if is_timed else 0.0)
                    energy = power_kw * drive_s + fleet.idle_kw * (leg.wait_before_s + leg.wait_after_s)
                    detour = power_kw * max(0.0, drive_s - self.problem.travel_s[site, stops["site"][stop]])
                    times = clock_s + leg.wait_before_s, start_s, end_s
                    visits[stop] = (
                        *times,
                        energy,
                        detour,
                        0.0,
                        index_of[leg.path],
                        vehicle,
                        position,
                        0,
                        True,
                        is_timed,
                    )
                    clock_s, site = end_s, stops["site"][stop]
        return self.snapshot(visits)

    def _adopt(self, lanes: list[int]) -> int:
        index = NO_DRIVE
        while lanes and (index := adopt(self.roads.paths, np.array(lanes, np.int64))) == NO_DRIVE:
            self.made_room()
        return index
