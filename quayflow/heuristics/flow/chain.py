"""One thread's search: rounds of building and polishing, each with twice the work of the last."""

import math
from collections.abc import Callable
from itertools import count

from quayflow.heuristics.flow.improve.black_box import ask_and_polish, judged, own_fault
from quayflow.heuristics.flow.params import Effort
from quayflow.heuristics.flow.problem import Problem
from quayflow.heuristics.flow.schedule.conversion import from_routes
from quayflow.heuristics.flow.schedule.workspace import Workspace
from quayflow.heuristics.flow.state.solution import Snapshot
from quayflow.heuristics.flow.strategy import Builder, Strategy
from quayflow.plans.constraint import defines
from quayflow.plans.run import PROVED_WITHIN, Run


class Chain:
    def __init__(self, problem: Problem, run: Run, number: int, is_outdone: Callable[[], bool]) -> None:
        self.problem, self.run, self.number, self.is_outdone = problem, run, number, is_outdone
        self.space = Workspace(problem, [run.seed, number], self._should_stop)
        self.iteration_work = problem.iteration_work
        self.best: Snapshot | None = None
        self.is_finished = False
        self.asks_python = bool(problem.user_rules.opaque)
        # A rule's own `violation` and `cost` have the last word, and may disagree with its rows.
        # So may a plan with a past: the rows do not see the part of a leg that lies in it.
        self._hides_legs = bool(problem.past and not problem.past.instance.rules.solid)
        self._confirms = any(
            self._hides_legs or defines(rule, name)
            for rule in problem.user_rules
            for name in ("violation", "cost")
        )
        self._trusts_rows = True
        self._gained_at = 0
        self._tried_at: dict[Builder, int] = {}
        self._scale = float(problem.rules["per_user_cost"])
        bound = -math.inf if run.lower_bound is None else run.lower_bound
        self._bound = (
            (bound + abs(bound) * PROVED_WITHIN / 2 + 1e-13) * self._scale if bound > -math.inf else bound
        )
        self._breaks_ties = problem.instance.rules.objective == "makespan"
        self._good_enough = -math.inf if self._breaks_ties else self._bound
        self.strategy = Strategy(self.space, -math.inf if self.asks_python else self._good_enough)

    @property
    def value(self) -> float | None:
        """The best valid plan's objective."""
        best = self.best
        if best is None or best.fault:
            return None
        changes = self.problem.moved(best.trips) if self.problem.past else 0
        return float(best.value - self.problem.rules["per_change"] * changes) / self._scale

    @property
    def score(self) -> tuple[float, ...]:
        return self.best.score if self.best else (math.inf,)

    @property
    def work(self) -> int:
        return self.space.work

    def search(self) -> None:
        strategy, space = self.strategy, self.space
        if self.run.start is not None:
            strategy.orderer.adopt(space.sequences_in(self._offer(from_routes(space, self.run.start)).trips))
        began_s = self.run.elapsed_s
        self._offer(strategy.first_solution())
        scores: dict[Builder, tuple[float, ...]] = {}
        longest = max(self.iteration_work, Effort.longest_round_per_job_squared * self.problem.open_jobs**2)
        work = self.iteration_work
        for number in count():
            left = self._work_left(began_s)
            if left <= 0 or self._should_stop():
                return
            work = min(2 * work, longest)
            if left < 2.5 * work:
                work = int(left) + 1
            assert self.best is not None
            if self.asks_python:
                self._ask_python(work, builds=number < 3)
            elif not strategy.needs_polish:
                self._offer(strategy.builders[0](work) or self.best)
            elif work < self.iteration_work or (work == longest and number % 3 == 0):
                self._offer(strategy.polish(self.best, work))
            else:
                self._build_and_polish(scores, work, self._explores(number, work / left))
            space.count_work(Effort.set_up)

    def _explores(self, number: int, share_of_rest: float) -> bool:
        """Whether to try another builder than the best."""
        if self.strategy.is_slow_to_tell:
            return (number + self.number) % 2 == 1 and (share_of_rest < 0.4 or self.value is None)
        return number % 3 == 1 and share_of_rest < 0.25

    def _build_and_polish(
        self, scores: dict[Builder, tuple[float, ...]], work: int, may_explore: bool
    ) -> None:
        strategy, space = self.strategy, self.space
        builders = sorted(strategy.builders, key=lambda builder: scores.get(builder, (-1,)))
        rivals = builders[1:] if may_explore and builders[0] in scores and len(builders) > 1 else builders[:1]
        builder, until = min(rivals, key=lambda each: self._tried_at.get(each, -1)), space.work + work
        self._tried_at[builder] = space.work
        built = builder(int(builder.share * work))
        if built is not None and self._offer(built) and not self._should_stop():
            share = Effort.thorough_share if built.fault else 0.5
            built = self._offer(strategy.polish(built, int(max(share * (until - space.work), 0.05 * work))))
            scores[builder] = min(built.score, scores.get(builder, built.score))
        elif built is None and work > 8 * self.iteration_work:
            scores.setdefault(builder, (math.inf,))
        if self.best is not None and until > space.work and not self._should_stop():
            self._offer(strategy.polish(self.best, until - space.work))

    def _ask_python(self, work: int, builds: bool) -> None:
        """Good plans of the compiled search are judged too, since a rule may not bind."""
        assert self.best is not None
        start = self.best
        if builds and (built := self.strategy.builders[0](work // 4)):
            polished = self._offer(self.strategy.polish(built, work // 4))
            start = polished if self.space.rng.random() < 0.5 else self.best
        self._keep(ask_and_polish(self.space, start, work, self._trusts_rows, self._good_enough))

    def _offer(self, snapshot: Snapshot) -> Snapshot:
        """Keep a solution of the compiled search if it is the best. Returns it as users' rules judge it."""
        is_better = self.best is None or snapshot.score < self.best.score
        if self.asks_python:
            snapshot = judged(self.space, snapshot, self._trusts_rows)
        elif not is_better and self._confirms:
            return snapshot
        return self._keep(snapshot)

    def _keep(self, snapshot: Snapshot) -> Snapshot:
        if self.best is None or snapshot.score < self.best.score:
            self._gained_at = self.space.work
        if self.best is None or snapshot.score <= self.best.score:
            is_in_doubt = not (own_fault(self.space, snapshot) if self._hides_legs else snapshot.fault)
            if self._confirms and self._trusts_rows and is_in_doubt:
                confirmed = judged(self.space, snapshot, opaque_only=False)
                is_close = math.isclose(confirmed.value, snapshot.value, rel_tol=1e-6, abs_tol=1e-6)
                if bool(confirmed.fault) != bool(snapshot.fault) or not (is_close or snapshot.fault):
                    self.asks_python, self._trusts_rows, self.strategy.good_enough = True, False, -math.inf
                    return self._keep(confirmed)
            self.best = snapshot
        if not self.best.fault and self.best.value <= self._bound:
            # A proved makespan still leaves energy to save, for as long as that keeps paying.
            has_stalled = (
                self.space.work > 4 * self._gained_at + Effort.stalled_iterations * self.iteration_work
            )
            self.is_finished = not self._breaks_ties or has_stalled
        return snapshot

    def _work_left(self, began_s: float) -> float:
        done, run = self.space.work, self.run
        if run.iterations is not None:
            return run.iterations * self.iteration_work - done
        if done < 4 * self.iteration_work:
            return math.inf  # Too little is done to tell the speed.
        return 0.97 * run.remaining_s * done / (run.elapsed_s - began_s)

    def _should_stop(self) -> bool:
        return self.is_finished or self.run.should_stop or self.is_outdone()
