"""Building from job orders: make them short, make them keep the rules, and only then place them."""

from quayflow.heuristics.flow.construct.cycles import routes_from_flow
from quayflow.heuristics.flow.improve.polish import draw_settings, polish
from quayflow.heuristics.flow.improve.reorder import empty_energy, reorder
from quayflow.heuristics.flow.params import Reordering
from quayflow.heuristics.flow.schedule.workspace import Workspace
from quayflow.heuristics.flow.state.records import Ints
from quayflow.heuristics.flow.state.solution import Snapshot


class Orderer:
    def __init__(self, space: Workspace, good_enough: float) -> None:
        self.space, self.problem, self.good_enough = space, space.problem, good_enough
        self._shortest: tuple[float, list[Ints]] | None = None
        self._relaxed: Snapshot | None = None

    def __call__(self, work: int) -> Snapshot | None:
        space, problem = self.space, self.problem
        needs_times = problem.has_rows or problem.is_against_the_clock or problem.has_limited_vehicles
        until, resumes = space.work + work, space.rng.random() < Reordering.resume_chance
        sequences = self._shortest[1] if self._shortest and resumes else self.from_flow(problem.route_room)
        least = problem.rules["empty_kw"] * problem.empty_s * problem.jobs + 1e-6
        good_enough = max(least, self.good_enough - problem.data.trips["least_kws"].sum())
        if not (resumes and self._relaxed):
            share = 1 - Reordering.relaxed_share * needs_times
            shorter = reorder(space, sequences, int(share * work), least if needs_times else good_enough)
            if shorter is None:
                return None
            self.adopt(sequences := shorter)
        space.forget_choices()
        if needs_times:
            sequences = self._keep_the_rules(sequences, until - space.work, resumes)
        return space.place(sequences)

    def _keep_the_rules(self, sequences: list[Ints], work: int, resumes: bool) -> list[Ints]:
        """Anneal as if the AGVs could pass through each other, so that no chance clash spoils a move."""
        space = self.space
        space.ignore_clashes(True)
        start = self._relaxed if resumes and self._relaxed else space.place(sequences)
        relaxed = polish(space, start, draw_settings(space, False, self.good_enough), max(1, work))
        space.ignore_clashes(False)
        if self._relaxed is None or relaxed.score <= self._relaxed.score:
            self._relaxed = relaxed
        space.solution.trips[:] = relaxed.trips
        return space.sequences_in(relaxed.trips)

    def adopt(self, sequences: list[Ints]) -> None:
        """Let the search for a shorter order go on from these sequences, if they are the shortest."""
        energy = empty_energy(self.problem, sequences)
        if self._shortest is None or energy <= self._shortest[0]:
            self._shortest = energy, sequences

    def from_flow(self, most_jobs: int) -> list[Ints]:
        assert self.problem.moves, "solve() has refused an instance with no empty moves"
        return routes_from_flow(self.problem.moves, most_jobs, self.problem.far_s, self.space.rng)
