"""Running the dispatcher again and again: with other weights, and from part-way through its best run."""

import numpy as np

from quayflow.heuristics.flow.construct.dispatcher.running import Runner, varied
from quayflow.heuristics.flow.construct.dispatcher.sweep import suits_sweep, sweep
from quayflow.heuristics.flow.params import DispatchWeights, Effort, Redispatch, Sweep
from quayflow.heuristics.flow.schedule.workspace import Workspace
from quayflow.heuristics.flow.state.solution import Snapshot


class Dispatcher:
    def __init__(self, space: Workspace) -> None:
        problem = space.problem
        self.space, self.rng, self._runner = space, space.rng, Runner(space)
        self.share = Sweep.round_share if suits_sweep(problem, np.inf) else Effort.building_share
        self._guesses = [Redispatch.in_waves] * bool(problem.rules["idle_kw"])
        self._guesses += Redispatch.as_planned[::-1] if problem.past else [Redispatch.in_a_hurry]
        self._done = int(problem.data.origins["kept"].sum())
        first = self._runner.run(DispatchWeights(), None, range(problem.jobs), sure_work=np.inf)
        assert first is not None
        self.best = first
        # The best weights that each first guess has led to, and their merits.
        self._lineages = [(self._merit(first), DispatchWeights())]

    def __call__(self, work: int) -> Snapshot:
        """The dispatcher's best after so much more work."""
        sweep_work = int(Sweep.share * work) * suits_sweep(self.space.problem, Sweep.share * work)
        self._tune(work - sweep_work)
        if sweep_work and (swept := sweep(self._runner, min(self._lineages)[1], sweep_work)):
            self.best = min(swept, self.best, key=lambda each: each.score)
        return self.best

    def _tune(self, work: int) -> None:
        until = self.space.work + work
        while self.space.work < until and not self.space.should_stop():
            self._lineages.sort()
            if self._guesses:
                self._lineages.append(((np.inf, np.inf), self._guesses.pop()))
                lineage, weights, turns = -1, self._lineages[-1][1], 0
            else:
                is_rival = self.rng.random() < Redispatch.rival_chance
                lineage = int(self.rng.integers(1, len(self._lineages))) if is_rival else 0
                weights, turns = varied(self._lineages[lineage][1], self.rng), self._turns_to_keep()
            tried = self._runner.run(weights, self.best, range(turns, self.space.problem.jobs))
            if tried is None:
                break
            if tried.score <= self.best.score:
                self.best = tried
            if not turns and self._merit(tried) <= self._lineages[lineage][0]:
                self._lineages[lineage] = self._merit(tried), weights

    def _turns_to_keep(self) -> int:
        """None, to judge the weights; or a lucky beginning; or all up to a little before the first fault."""
        problem, trips, draw = self.space.problem, self.best.trips, self.rng.random()
        if draw < Redispatch.fresh_chance:
            return 0
        if trips["fault"].any() and draw < 2 * Redispatch.fresh_chance:
            first_fault = trips["turn"][trips["fault"] > 0].min()
            return max(0, int(first_fault - self.rng.exponential(2 * problem.vehicles)))
        return self._done + int(self.rng.random() ** 2 * (problem.jobs - self._done))

    def _merit(self, snapshot: Snapshot) -> tuple[float, float]:
        problem = self.space.problem
        exponent = 0 if problem.rules["per_kws"] or problem.past else Redispatch.energy_exponent
        return snapshot.fault, snapshot.value * snapshot.energy**exponent
