"""One thread's solution, paths and reservations, with its random numbers and its count of work."""

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from quayflow.heuristics.flow.params import Effort
from quayflow.heuristics.flow.problem import Problem
from quayflow.heuristics.flow.routing.legs import Roads
from quayflow.heuristics.flow.routing.paths import NO_DRIVE, adopt, with_room
from quayflow.heuristics.flow.routing.reservations import new_reservations
from quayflow.heuristics.flow.routing.road_map import new_roads
from quayflow.heuristics.flow.rules.rows import row_pricing
from quayflow.heuristics.flow.schedule.placement import Policy
from quayflow.heuristics.flow.schedule.scoring import FIGURES, FIRST_COME, GREEDY, book_routes, place_orders
from quayflow.heuristics.flow.schedule.timetable import Timetable
from quayflow.heuristics.flow.schedule.turns import Turns
from quayflow.heuristics.flow.state.records import Ints, Records, copied, overwrite, records
from quayflow.heuristics.flow.state.solution import Snapshot, new_solution, snapshot_of
from quayflow.plans.plan import Step
from quayflow.plans.routes import Path

Sequences = Sequence[Sequence[int] | Ints]


class Workspace:
    def __init__(
        self, problem: Problem, seed: int | Sequence[int] = 0, should_stop: Callable[[], bool] = lambda: False
    ) -> None:
        self.problem, self.data, self.should_stop = problem, problem.data, should_stop
        self.rng = np.random.default_rng(seed)
        self.solution = new_solution(problem.instance, problem.data, problem.route_room)
        self.roads = new_roads(problem.network, problem.data, problem.road_map)
        self.pricing = row_pricing(problem.user_rules.rows, problem.shapes.is_priced, problem.data)
        self.path_nodes: dict[int, tuple[str, ...]] = {}
        self._path_numbers: dict[tuple[int, Path], int] = {}
        if problem.past:
            # Only users' rows ask for the paths of the past.
            path_number = self.path_number if problem.has_rows else lambda *_: NO_DRIVE
            Timetable(problem, self.solution, path_number).add_past(problem.past)
        self._blank, self._blank_route = copied(self.solution.trips), self.sequences()

    @property
    def work(self) -> int:
        """How much has been done so far, in units of about one look at one lane."""
        return int(self.roads.paths.use["work"][0])

    def count_work(self, work: int) -> None:
        self.roads.paths.use["work"] += work

    def seed(self) -> int:
        """For a kernel's own random numbers."""
        return int(self.rng.integers(2**31))

    def ignore_clashes_after(self, horizon_s: float) -> None:
        """From then on, the AGVs pass through each other. Restore or place a solution after this."""
        self.roads.table.pool["horizon_s"] = horizon_s

    def clear(self) -> None:
        """No trips but those of the past, and no choices of modes or charges."""
        self.forget_choices()
        self.set_sequences(self._blank_route)
        self.book()

    def forget_choices(self) -> None:
        overwrite(self.solution.trips, self._blank)

    def set_sequences(self, sequences: Sequences) -> None:
        solution = self.solution
        solution.length.fill(0)
        for vehicle, trips in enumerate(sequences):
            if not len(trips):
                continue
            solution.route[vehicle, : len(trips)] = trips
            solution.length[vehicle] = len(trips)
            solution.trips["vehicle"][trips] = vehicle
            solution.trips["position"][trips] = np.arange(len(trips))

    def sequences(self) -> list[Ints]:
        return [
            route[:length].copy()
            for route, length in zip(self.solution.route, self.solution.length, strict=True)
        ]

    def enter(self, steps: Sequence[Sequence[Step]]) -> Snapshot:
        """Take over the whole trips in each AGV's steps, which follow on the past and break no rule."""
        self.clear()
        timetable = Timetable(self.problem, self.solution, self.path_number)
        for vehicle, own in enumerate(steps):
            timetable.add(vehicle, own)
        timetable.write()
        return self.snapshot()

    def path_number(self, drives: int, nodes: Path) -> int:
        """Keep a path that was found elsewhere."""
        if (drives, nodes) not in self._path_numbers:
            numbers = self.problem.network.lane_numbers
            lanes = np.array([drives * len(numbers) + numbers[ends] for ends in pairwise(nodes)], np.int64)
            while (index := adopt(self.roads.paths, lanes)) == NO_DRIVE:
                self.made_room()
            self._path_numbers[drives, nodes] = index
        return self._path_numbers[drives, nodes]

    def sequences_in(self, trips: Records) -> list[Ints]:
        trips = trips[: self.problem.jobs]
        order = np.lexsort((trips["position"], trips["vehicle"])).astype(np.int64)
        return np.split(order, np.cumsum(np.bincount(trips["vehicle"], minlength=self.problem.vehicles))[:-1])

    def place(
        self, sequences: Sequences, policy: Policy = GREEDY, turns: Turns = FIRST_COME, goes_on: bool = False
    ) -> Snapshot:
        """Give the sequences paths and times, with the trips' choices. If it `goes_on`, the rest stays."""
        order = np.concatenate([np.asarray(trips, np.int64) for trips in sequences])
        lengths = np.zeros(self.problem.vehicles, np.int64)
        lengths[: len(sequences)] = list(map(len, sequences))
        return self._snapshot(self.place_each(order[None], lengths[None], policy, turns, goes_on))

    def place_each(
        self,
        orders: Ints,
        lengths: Ints,
        policy: Policy = GREEDY,
        turns: Turns = FIRST_COME,
        goes_on: bool = False,
    ) -> Records:
        """The figures of many solutions, of which the last stays in place."""
        figures, scratch = records(FIGURES, len(orders)), np.zeros((2, self.problem.vehicles), np.int64)
        turn_s = self.solution.trips["turn_s"].copy()
        while True:
            arrays = self.data, self.roads, self.solution, self.pricing
            place_orders(*arrays, orders, lengths, scratch, policy, turns, goes_on, figures)
            if not self.made_room():
                return figures
            self.solution.trips["turn_s"], goes_on = turn_s, False

    def restore(self, trips: Records, visits: Records) -> Records:
        """Go back to a snapshot's arrays, in which the last trips of each route may be unplaced."""
        overwrite(self.solution.trips, trips)
        overwrite(self.solution.visits, visits)
        self.count_work(Effort.restoring_per_job * self.problem.jobs)
        is_placed = trips["is_placed"] | trips["is_past"]
        self.set_sequences([each[is_placed[each]] for each in self.sequences_in(trips)])
        return self.book()

    def book(self) -> Records:
        """Make the reservations and the rows agree with the routes, and return the figures."""
        figures = records(FIGURES, 1)
        while True:
            book_routes(self.data, self.roads, self.solution, self.pricing, figures)
            if not self.made_room():
                return figures

    def snapshot(self) -> Snapshot:
        return self._snapshot(self.book())

    def _snapshot(self, figures: Records) -> Snapshot:
        return snapshot_of(figures[0], self.solution.trips, self.solution.visits)

    def build(self, begin: Callable[[], Callable[[], bool]], sure_work: float = 0) -> Snapshot | None:
        """Run a builder in bursts, until one says that all is placed. A stop counts only after `sure_work`.

        `begin` sets it up and returns the burst. If an array overflows, it begins again with larger ones.
        """
        while True:
            burst, sure_until = begin(), self.work + sure_work
            while not (is_done := burst()) and not self.has_overflowed:
                if self.work >= sure_until and self.should_stop():
                    return None
            if not self.made_room() and is_done:
                return self.snapshot()

    @property
    def has_overflowed(self) -> bool:
        return bool(self.roads.paths.use["overflowed"][0] or self.roads.table.pool["overflowed"][0])

    def made_room(self) -> bool:
        """Enlarge whatever has overflowed, and say whether anything had. Reservations may then be lost."""
        finder, paths, table = self.roads
        if not self.has_overflowed:
            return False
        if table.pool["overflowed"][0]:
            table = new_reservations(table.resources, table.closures, 4 * len(table.holds))
            table.pool["horizon_s"] = self.roads.table.pool["horizon_s"]
        self.roads = Roads(finder, with_room(paths) if paths.use["overflowed"][0] else paths, table)
        return True
