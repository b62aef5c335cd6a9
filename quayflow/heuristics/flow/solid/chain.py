"""One thread's search: rounds of finding job orders, building a plan on them, and annealing it."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import count

from quayflow.heuristics.flow.params import Effort
from quayflow.heuristics.flow.problem import Problem
from quayflow.heuristics.flow.solid import kernels
from quayflow.heuristics.flow.solid.building import build
from quayflow.heuristics.flow.solid.conversion import to_routes
from quayflow.heuristics.flow.solid.evacuation import evacuate
from quayflow.heuristics.flow.solid.orders import Orders, job_orders
from quayflow.heuristics.flow.solid.params import Dispatch, Neighbourhoods, Paths, Rolling, Rounds
from quayflow.heuristics.flow.solid.resequence import resequence, suits_resequencing
from quayflow.heuristics.flow.solid.rolling import Horizon
from quayflow.heuristics.flow.solid.why_not import no_way_out, where_stuck
from quayflow.heuristics.flow.solid.workspace import Snapshot, Workspace
from quayflow.plans.routes import Routes, timed_plan
from quayflow.plans.run import Run, meets
from quayflow.plans.user_rules import user_rules

_WORK_PER_S = 25e6
_WORK_TO_ASK_PER_JOB = 2000


class Chain:
    """Effort is counted in work if the run has `iterations`, and else by the clock, in the same unit."""

    def __init__(
        self, space: Workspace, problems: Sequence[Problem], run: Run, is_outdone: Callable[[], bool]
    ) -> None:
        self.space, self.problems, self.run, self.is_outdone = space, problems, run, is_outdone
        self.rules = user_rules(space.instance, run.constraints)
        self.iteration_work = Effort.per_job * max(Effort.least_jobs, len(space.instance.jobs))
        self.best: Snapshot | None = None
        self.stuck: tuple[str, ...] = ()
        self.is_finished = False
        self._scale = float(space.world.terrain.data.rules["per_user_cost"][0])
        self._other_work = self._gained_at = 0
        self._build_effort = 0.0
        self._last_orders: Orders | None = None
        self._dispatches = len(problems) > 1 or bool(space.instance.chargers)

    @property
    def value(self) -> float | None:
        best = self.best
        if best is None or best.fault:
            return None
        return best.value / self._scale - self.run.change_price * best.moved

    @property
    def score(self) -> tuple[float, ...]:
        return _score(self.best)

    @property
    def work(self) -> int:
        return self.space.work + self._other_work

    def search(self) -> None:
        if self.run.start is not None:
            self.adopt(self.run.start)
        if self.run.past and (agv := evacuate(self.space)) is not None:
            self.stuck = no_way_out(self.space, agv)
            return
        if self.run.start is not None:
            self.build(self.run.start)
        if not self.problems[0].open_jobs:
            if start := min(self.build(()), self.best, key=_score):
                self.anneal(start, self.spent + min(self.left, self.iteration_work), 0.0)
            return
        scores = [self._order_and_build(self.problems[0], Rounds.first_iterations * self.iteration_work)]
        scores += [None] * (len(self.problems) - 1)
        longest = Rounds.longest_per_job_squared * max(10, self.problems[0].open_jobs) ** 2
        for number in count():
            if self._should_stop() or self.left <= 0:
                return
            effort = self.left if self.left < 1.5 * longest else longest
            until = self.spent + effort
            is_ample = effort > Rolling.builds_for_two * self._build_effort
            for share in [Rolling.share / 2] * 2 if is_ample else [Rolling.share]:
                self._roll(share * effort)
            effort = max(0.0, until - self.spent)
            # Every pace gets a short try, and the best one a long one.
            tries = len(self.problems) * (len(self.problems) > 1)
            for pace in range(tries):
                built = self._order_and_build(
                    self.problems[pace], Rounds.ordering_share * effort / (2 * tries)
                )
                scores[pace] = min(filter(None, (scores[pace], built)), key=_score, default=None)
            pace = min(range(len(scores)), key=lambda each: _score(scores[each]))
            built = self._order_and_build(
                self.problems[pace], Rounds.ordering_share * effort / (1 + bool(tries))
            )
            start = built if number % 2 and built else min(built, self.best, key=_score)
            if start is not None:
                self.anneal(start, until, Neighbourhoods.trade)

    def _order_and_build(self, problem: Problem, effort: float) -> Snapshot | None:
        if (self.best is not None or self.stuck) and self._should_stop():
            return None
        first = Rounds.first_iterations * self.iteration_work
        if effort > first and self._last_orders and suits_resequencing(problem):
            routes = self._last_orders.routes
            return self.build(resequence(problem, routes, self._bursts(effort), self.space.rng))
        self._last_orders = orders = self._orders(problem, effort)
        built = self.build(orders.routes, () if orders.keeps_queues else orders.agenda(0.0))
        until = self.spent + Dispatch.share * effort
        while self._dispatches and self.spent < until and not self._should_stop():
            agenda = orders.agenda(
                Dispatch.lead.draw(self.space.rng) * self.space.world.terrain.scales["job_s"][0]
            )
            built = min(built, self.build(orders.routes, agenda), key=_score)
        return built

    def _roll(self, effort: float) -> None:
        """Only for a makespan that the stations' work decides."""
        problem, until = self.problems[0], self.spent + effort
        suits = self._dispatches and problem.instance.rules.objective == "makespan"
        if (
            not suits
            or problem.open_jobs < Rolling.least_jobs
            or effort < Rolling.least_builds * self._build_effort
        ):
            return
        orders = self._orders(problem, Rounds.first_iterations * self.iteration_work)
        horizon, began = Horizon(self.space, orders), self.spent
        busiest_s = horizon.stations.outlook().ends_s.max()
        if self.best is None or busiest_s < Rolling.least_load * self.best.value / self._scale:
            return

        def may_try(share: float) -> bool:
            self._other_work += Effort.set_up + problem.jobs
            return self.spent < began + share * (until - began)

        if horizon.roll(may_try, self._should_stop):
            self.space.measure()
            self._keep(self._judged())

    def _orders(self, problem: Problem, effort: float) -> Orders:
        run = replace(self.run, start=None, on_progress=None, seed=int(self.space.rng.integers(2**63)))
        if run.iterations is None:
            run = replace(run, time_limit_s=run.elapsed_s + min(run.remaining_s / 2, effort / _WORK_PER_S))
        else:
            run = replace(run, iterations=math.ceil(effort / self.iteration_work))
        self._other_work += math.ceil(effort)
        return job_orders(problem, run, self._should_stop)

    def _bursts(self, effort: float) -> Iterator[float]:
        """The share of the effort that is spent, before each burst of work."""
        began = self.spent
        while self.spent < began + effort and not self._should_stop():
            yield (self.spent - began) / effort
            self._other_work += Effort.burst

    def adopt(self, routes: Routes) -> Snapshot:
        self.space.adopt(routes)
        self.space.measure()
        return self._keep(self._judged())

    def build(self, routes: Routes, agenda: Sequence[int] = ()) -> Snapshot | None:
        """A first plan is worth having even when the time is up, as long as it gets on."""
        is_owed, began = self.best is None and not self.stuck, self.spent
        self.space.begin(routes, agenda)
        self._other_work += Effort.set_up
        agv = build(
            self.space, self._should_stop, self.run.interrupted.is_set if is_owed else self._should_stop
        )
        self._build_effort = self.spent - began
        if agv is not None:
            if is_owed and not self.run.interrupted.is_set():
                self.stuck = where_stuck(self.space, agv)
            return None
        self.space.measure()
        return self._keep(self._judged())

    def anneal(self, start: Snapshot, until: float, trade_chance: float) -> None:
        space, began, search = self.space, self.spent, self.space.search[0]
        space.load(start)
        space.world.style["most_labels"] = Paths.labels_to_improve
        search["trade_chance"], search["deepest"] = trade_chance, Neighbourhoods.deepest
        search["stops_at_each"], now = bool(self.rules), start
        while self.spent < until and not self._should_stop():
            assert self.best is not None
            space.cool((self.spent - began) / (until - began))
            search["best_fault"], search["best_value"] = self.best.fault, self.best.value - 1e-9
            space.measure()
            burst = min(Effort.burst, (until - began) / 20)
            is_changed = space.do(kernels.ANNEAL, space.work + math.ceil(burst))
            figures = tuple(round(float(space.figures[name][0]), 6) for name in ("fault", "value", "energy"))
            if self.rules and is_changed:
                new = self._judged()
                is_changed = self._accepts(new, now)
                now = self._keep(new) if is_changed else now
            elif not self.rules and figures < self.best.score:
                self._keep(space.snapshot())
            space.do(kernels.KEEP if is_changed else kernels.UNDO)
            self._see_if_finished()

    def _judged(self) -> Snapshot:
        """The present plan, with what users' rules add to its fault and its value."""
        snapshot, instance = self.space.snapshot(), self.space.instance
        if not self.rules:
            return snapshot
        self._other_work += _WORK_TO_ASK_PER_JOB * len(instance.jobs)
        broken, cost = self.rules.judge(timed_plan(instance, to_routes(instance, snapshot)))
        return snapshot._replace(fault=snapshot.fault + broken, value=snapshot.value + self._scale * cost)

    def _accepts(self, new: Snapshot, old: Snapshot) -> bool:
        if new.score[0] != old.score[0]:
            return new.fault < old.fault
        return new.value <= old.value + self.space.search["temperature"][0] * self.space.rng.exponential()

    def _keep(self, snapshot: Snapshot) -> Snapshot:
        if snapshot.score < self.score:
            self.best, self._gained_at = snapshot, self.work
        self._see_if_finished()
        return snapshot

    def _see_if_finished(self) -> None:
        """A proved makespan still leaves energy to save, for as long as that keeps paying."""
        if self.value is not None and meets(self.value, self.run.lower_bound):
            has_stalled = self.work > 2 * self._gained_at + Effort.stalled_iterations * self.iteration_work
            self.is_finished = has_stalled or self.space.instance.rules.objective != "makespan"

    @property
    def spent(self) -> float:
        return self.run.elapsed_s * _WORK_PER_S if self.run.iterations is None else self.work

    @property
    def left(self) -> float:
        if self.run.iterations is None:
            return self.run.remaining_s * _WORK_PER_S
        return self.run.iterations * self.iteration_work - self.work

    def _should_stop(self) -> bool:
        return self.is_finished or self.run.should_stop or self.is_outdone()


def _score(snapshot: Snapshot | None) -> tuple[float, ...]:
    return (math.inf,) if snapshot is None else snapshot.score
