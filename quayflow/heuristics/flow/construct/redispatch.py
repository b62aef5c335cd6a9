"""Running the dispatcher again and again: with other weights, and from part-way through its best run."""

from collections.abc import Callable

import numpy as np

from quayflow.heuristics.flow.construct.dispatch import AGV, Fleet, dispatch
from quayflow.heuristics.flow.construct.lines import lines_of
from quayflow.heuristics.flow.params import DispatchWeights, Effort, Redispatch
from quayflow.heuristics.flow.schedule.workspace import Workspace
from quayflow.heuristics.flow.state.records import copied, records
from quayflow.heuristics.flow.state.solution import Snapshot


class Dispatcher:
    share = Effort.building_share

    def __init__(self, space: Workspace) -> None:
        problem = space.problem
        self.space, self.rng, self._lines = space, space.rng, lines_of(problem)
        self._mean_kws = float(
            problem.data.trips["least_kws"].mean() + problem.rules["empty_kw"] * problem.empty_s
        )
        self._guesses = [Redispatch.in_waves] * bool(problem.rules["idle_kw"]) + [Redispatch.in_a_hurry]
        first = self._dispatch(DispatchWeights(), 0, sure_work=np.inf)
        assert first is not None
        self.best = first
        # The best weights that each first guess has led to, and their merits.
        self._lineages = [(self._merit(first), DispatchWeights())]

    def __call__(self, work: int) -> Snapshot:
        """The dispatcher's best after so much more work."""
        until = self.space.work + work
        while self.space.work < until and not self.space.should_stop():
            self._lineages.sort()
            if self._guesses:
                self._lineages.append(((np.inf, np.inf), self._guesses.pop()))
                lineage, weights, turns = -1, self._lineages[-1][1], 0
            else:
                is_rival = self.rng.random() < Redispatch.rival_chance
                lineage = int(self.rng.integers(1, len(self._lineages))) if is_rival else 0
                weights, turns = self._varied(self._lineages[lineage][1]), self._turns_to_keep()
            tried = self._dispatch(weights, turns)
            if tried is None:
                break
            if tried.score <= self.best.score:
                self.best = tried
            if not turns and self._merit(tried) <= self._lineages[lineage][0]:
                self._lineages[lineage] = self._merit(tried), weights
        return self.best

    def _dispatch(self, weights: DispatchWeights, turns: int, sure_work: float = 0) -> Snapshot | None:
        """Keep the first `turns` trips of the best run."""
        space, data, jobs = self.space, self.space.data, self.space.problem.jobs

        def begin() -> Callable[[], bool]:
            lines, is_kept = self._lines._replace(lines=self._lines.lines.copy()), np.zeros(jobs, bool)
            if turns:
                trips = copied(self.best.trips)
                trips["is_placed"][:jobs] = is_kept = trips["turn"][:jobs] < turns
                space.restore(trips, self.best.visits)
                lines.lines["next"] += np.add.reduceat(is_kept[lines.candidates["trip"]], lines.lines["next"])
            else:
                space.clear()
            space.count_work(Effort.per_move * jobs + Effort.set_up)
            tied = np.bincount(data.trips["eligibility"][~is_kept], minlength=len(data.may_take))
            fleet = Fleet(
                records(AGV, space.problem.vehicles),
                tied,
                np.zeros(len(tied)),
                space.problem.has_limited_vehicles,
                space.problem.job_s + space.problem.empty_s,
                self._mean_kws,
            )
            arrays = data, space.roads, space.solution, lines, fleet
            return lambda: dispatch(*arrays, weights, Effort.burst, space.seed())

        return space.build(begin, sure_work)

    def _varied(self, weights: DispatchWeights) -> DispatchWeights:
        is_changed = self.rng.random(len(weights)) < Redispatch.change_chance
        factors = np.exp(
            self.rng.normal(0, self.rng.uniform(*Redispatch.spread), len(is_changed)) * is_changed
        )
        return DispatchWeights(*np.clip(factors * weights, *Redispatch.limits).tolist())

    def _turns_to_keep(self) -> int:
        """None, to judge the weights; or a lucky beginning; or all up to a little before the first fault."""
        problem, trips, draw = self.space.problem, self.best.trips, self.rng.random()
        if draw < Redispatch.fresh_chance:
            return 0
        if trips["fault"].any() and draw < 2 * Redispatch.fresh_chance:
            first_fault = trips["turn"][trips["fault"] > 0].min()
            return max(0, int(first_fault - self.rng.exponential(2 * problem.vehicles)))
        return int(self.rng.random() ** 2 * problem.jobs)

    def _merit(self, snapshot: Snapshot) -> tuple[float, float]:
        exponent = 0 if self.space.problem.rules["per_kws"] else Redispatch.energy_exponent
        return snapshot.fault, snapshot.value * snapshot.energy**exponent
