"""Building from job orders: make them short, make them keep the rules, and only then place them."""

import numpy as np

from quayflow.heuristics.flow.construct.cycles import routes_from_flow
from quayflow.heuristics.flow.improve.polish import draw_settings, mend_with_twins, polish
from quayflow.heuristics.flow.improve.reorder import empty_energy, reorder
from quayflow.heuristics.flow.improve.rolling_horizon import roll_forward
from quayflow.heuristics.flow.params import Effort, Reordering, RollingHorizon
from quayflow.heuristics.flow.schedule.workspace import Workspace
from quayflow.heuristics.flow.state.records import Ints, overwrite
from quayflow.heuristics.flow.state.solution import Snapshot


class Orderer:
    def __init__(self, space: Workspace, good_enough: float, is_rival: bool) -> None:
        """As a rival to the beam search on the plain problem, it only tries its luck with the lanes."""
        problem = space.problem
        self.space, self.problem, self.good_enough = space, problem, good_enough
        self._needs_times = problem.has_rows or problem.is_against_the_clock or problem.has_choices
        self._needs_times |= bool(np.isfinite(problem.rules["full_kws"]))
        has_long_routes = problem.jobs >= RollingHorizon.least_route * problem.vehicles
        self.is_thorough = is_thorough = has_long_routes and (
            self._needs_times or problem.has_limited_vehicles
        )
        self.share = Effort.thorough_share if is_thorough else Effort.building_share
        self._rolls = problem.can_clash and has_long_routes and (is_thorough or not is_rival)
        self._shortest: tuple[float, list[Ints]] | None = None
        self._relaxed: Snapshot | None = None

    def __call__(self, work: int) -> Snapshot | None:
        space, rolls, until = self.space, self._rolls, self.space.work + work
        work = int(work * (1 - RollingHorizon.share * rolls))
        resumes = space.rng.random() < Reordering.resume_chance
        sequences, relaxed_work = None, int(Reordering.relaxed_share * work) * self._needs_times
        if not (resumes and self._relaxed) and not (sequences := self._short(work - relaxed_work, resumes)):
            return None
        space.forget_choices()
        if sequences and not (rolls or self._needs_times):
            return space.place(sequences)
        space.ignore_clashes_after(-np.inf)
        relaxed = self._keep_the_rules(sequences, relaxed_work if sequences else work)
        if rolls:
            return roll_forward(space, relaxed, until - space.work)
        space.ignore_clashes_after(np.inf)
        overwrite(space.solution.trips, relaxed.trips)
        return space.place(space.sequences_in(relaxed.trips))

    def _short(self, work: int, resumes: bool) -> list[Ints] | None:
        problem = self.problem
        sequences = self._shortest[1] if self._shortest and resumes else self.from_flow(problem.route_room)
        good_enough = problem.rules["empty_kw"] * problem.empty_s * problem.jobs + 1e-6
        if not self._needs_times:
            good_enough = max(good_enough, self.good_enough - problem.data.trips["least_kws"].sum())
        if shorter := reorder(self.space, sequences, work, good_enough):
            self.adopt(shorter)
        return shorter

    def _keep_the_rules(self, sequences: list[Ints] | None, work: int) -> Snapshot:
        """Anneal these orders, or else the best so far, as if no AGV were ever in another's way.

        Nobody waits for a lag here. That would make each lag tight, so that any later move broke it.
        """
        space = self.space
        space.data = self.problem.data_without_lags
        relaxed = space.place(sequences) if sequences else self._relaxed
        assert relaxed is not None
        if self._needs_times:
            until, settings = space.work + work, draw_settings(space, False, self.good_enough)
            relaxed = mend_with_twins(space, relaxed, work)
            relaxed = polish(space, relaxed, settings, max(1, until - space.work))
            self._relaxed = min(relaxed, self._relaxed or relaxed, key=lambda each: each.score)
        space.data = self.problem.data
        return relaxed

    def adopt(self, sequences: list[Ints]) -> None:
        """Let the search for a shorter order go on from these sequences, if they are the shortest."""
        energy = empty_energy(self.problem, sequences)
        if self._shortest is None or energy <= self._shortest[0]:
            self._shortest = energy, sequences

    def from_flow(self, most_jobs: int) -> list[Ints]:
        assert self.problem.moves, "solve() has refused an instance with no empty moves"
        return routes_from_flow(self.problem.moves, most_jobs, self.problem.far_s, self.space.rng)
