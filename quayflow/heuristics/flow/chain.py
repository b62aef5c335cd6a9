"""One thread's search: rounds of building and polishing, each with twice the work of the last."""

import math
from collections.abc import Callable
from itertools import count

import numpy as np

from quayflow.heuristics.flow.methods import Methods
from quayflow.heuristics.flow.survey import Survey
from quayflow.heuristics.flow.tactics import Builder, Tactics
from quayflow.heuristics.flow.workshop import Draft, Workshop
from quayflow.plans.run import PROVED_WITHIN, Run

# One iteration is this much work for each job: a few microseconds.
WORK_PER_JOB = 100
# Setting a method up costs about this much work, which matters on small instances.
_OVERHEAD = 5_000


class Chain:
    def __init__(self, survey: Survey, run: Run, number: int, is_outdone: Callable[[], bool]) -> None:
        self.survey, self.run, self.is_outdone = survey, run, is_outdone
        self.shop = Workshop(survey)
        self.rng = np.random.default_rng([run.seed, number])
        self.iteration_work = WORK_PER_JOB * max(200, len(survey.instance.jobs))
        self.best: Draft | None = None
        self.is_finished = False
        self._gained_at = 0
        self._bound = (
            -math.inf if run.lower_bound is None else run.lower_bound * (1 + PROVED_WITHIN / 2) + 1e-13
        )
        self._is_for_energy = survey.instance.rules.objective == "energy"
        good_enough = 3600 * self._bound if self._is_for_energy else -math.inf
        self.tactics = Tactics(Methods(self.shop, self.rng, self._should_stop), good_enough)

    @property
    def value(self) -> float | None:
        """The best valid plan's objective."""
        best = self.best
        if best is None or best.fault:
            return None
        return best.energy / 3600 if self._is_for_energy else best.makespan_s

    def search(self) -> None:
        tactics, began_s = self.tactics, self.run.elapsed_s
        if self.run.start is not None:
            tactics.adopt(self._offer(self.shop.draft_of(self.run.start)))
        self._offer(tactics.first_draft())
        scores: dict[Builder, tuple[float, ...]] = {}
        # Small instances gain more from many fresh rounds than from a few long ones.
        longest = max(self.iteration_work, 1000 * len(self.survey.instance.jobs) ** 2)
        work = self.iteration_work
        for number in count():
            left = self._work_left(began_s)
            if left <= 0 or self._should_stop():
                return
            work = min(2 * work, longest)
            if left < 2.5 * work:
                work = int(left)
            assert self.best is not None
            if not tactics.needs_polish:
                self._offer(tactics.builders[0](work) or self.best)
            elif work < self.iteration_work or (work == longest and number % 3 == 0):
                self._offer(tactics.polish(self.best, work))
            else:
                self._build_and_polish(scores, work, may_explore=number % 3 == 1 and work < left / 4)
            self.shop.charge(_OVERHEAD)

    def _build_and_polish(
        self, scores: dict[Builder, tuple[float, ...]], work: int, may_explore: bool
    ) -> None:
        builders = sorted(self.tactics.builders, key=lambda builder: scores.get(builder, (-1,)))
        builder, until = builders[-1 if may_explore else 0], self.shop.work + work
        draft = builder(int(0.4 * work))
        if draft is not None and self._offer(draft) and not self._should_stop():
            draft = self._offer(
                self.tactics.polish(draft, int(max(0.5 * (until - self.shop.work), 0.1 * work)))
            )
            scores[builder] = min(draft.score, scores.get(builder, draft.score))
        if self.best is not None and until > self.shop.work and not self._should_stop():
            self._offer(self.tactics.polish(self.best, until - self.shop.work))

    def _offer(self, draft: Draft) -> Draft:
        if self.best is None or draft.score < self.best.score:
            self._gained_at = self.shop.work
        if self.best is None or draft.score <= self.best.score:
            self.best = draft
        if self.value is not None and self.value <= self._bound:
            # A proved makespan still leaves energy to save, for as long as that keeps paying.
            has_stalled = self.shop.work > 4 * self._gained_at + 50 * self.iteration_work
            self.is_finished = self._is_for_energy or has_stalled
        return draft

    def _work_left(self, began_s: float) -> float:
        done, run = self.shop.work, self.run
        if run.iterations is not None:
            return run.iterations * self.iteration_work - done
        if done < 4 * self.iteration_work:
            return math.inf  # Too little is done to tell the speed.
        return 0.97 * run.remaining_s * done / (run.elapsed_s - began_s)

    def _should_stop(self) -> bool:
        return self.is_finished or self.run.should_stop or self.is_outdone()
