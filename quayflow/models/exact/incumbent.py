"""The best plan and the best bound so far, which every stage of `exact` tries to improve."""

import math
from dataclasses import replace

from quayflow import clock
from quayflow.instances.instance import Instance
from quayflow.models.backends.mip import MipSolver
from quayflow.models.domains import Cutoff
from quayflow.models.exact.row_check import RowCheck
from quayflow.plans.checker import check
from quayflow.plans.constraint import defines
from quayflow.plans.plan import Plan
from quayflow.plans.routes import Routes, timed_plan
from quayflow.plans.run import Outcome, Run, meets

# Values this close are a tie, which energy breaks.
_TIE = 1e-8


class Incumbent:
    """`bound` is infinite once it is proved that there is no plan."""

    def __init__(self, instance: Instance, run: Run, mip: MipSolver) -> None:
        self.instance, self.run, self.mip = instance, run, mip
        self.row_check = RowCheck(instance, run, mip)
        self.routes: Routes | None = None
        self.plan: Plan | None = None
        self.value = math.inf
        self.bound = -math.inf
        self.proof: str | None = None
        self.notes: list[str] = []
        self.why_no_plan: tuple[str, ...] = ()
        # No order of the jobs takes less energy than this, even on quickest paths with no waits.
        self.driving_floor_kwh = 0.0
        costs = [rule.least_cost for rule in run.constraints if defines(rule, "cost")]
        self.least_cost = sum(-math.inf if cost is None else cost for cost in costs)

    @property
    def is_proved(self) -> bool:
        return self.bound == math.inf or (self.bound > -math.inf and meets(self.value, self.bound))

    @property
    def is_done(self) -> bool:
        return self.is_proved or self.run.should_stop

    def offer(self, routes: Routes | None, *, from_model: bool = False) -> bool:
        """Keep the routes if they are valid under both sides of every rule, and the best so far."""
        if routes is None:
            return False
        instance, rules = self.instance, self.run.constraints
        plan = timed_plan(instance, routes)
        if check(instance, plan, rules):
            return False
        plan = replace(plan, extra_cost=sum(rule.cost(plan, instance) for rule in rules))
        assert plan.value is not None and plan.energy_kwh is not None
        if self.plan is not None and plan.value >= self.value - _TIE * abs(self.value):
            is_tie = plan.value <= self.value + _TIE * abs(self.value)
            if not is_tie or plan.energy_kwh >= (self.plan.energy_kwh or 0.0):
                return False
        if not from_model and not self.row_check.accepts(routes, plan):
            return False
        self.routes, self.plan, self.value = routes, plan, plan.value
        self.report()
        return True

    def raise_bound(self, bound: float | None, proof: str | None) -> None:
        if bound is not None and min(bound, self.value) > self.bound and not self.is_proved:
            self.bound, self.proof = min(bound, self.value), proof
            self.report()

    def report(self, bound: float = -math.inf, value: float | None = None) -> None:
        """Show progress, with what a stage that is still running has reached."""
        value = min(self.value, math.inf if value is None else value)
        bound = min(max(bound, self.bound), value)
        self.run.report(*(each if math.isfinite(each) else None for each in (value, bound)))

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def cutoff(self) -> Cutoff:
        """What any plan keeps to that is as good as ours."""
        most = self.value - self.least_cost
        if self.instance.rules.objective == "makespan":
            return Cutoff(makespan_s=most)
        return Cutoff(spare_kws=3600 * max(0.0, most - self.driving_floor_kwh) + 1e-6)

    def time_slice(self, share: float = 1.0, most_s: float = math.inf) -> Run:
        """A run for one stage, with a share of the time that is left."""
        return replace(self.run, time_limit_s=min(share * self.run.remaining_s, most_s), began=clock.now())

    def outcome(self) -> Outcome:
        notes = (*self.notes, *self.row_check.notes)
        if self.bound == math.inf:
            return Outcome(infeasible=True, proof=self.proof, notes=notes)
        bound = min(self.bound, self.value) if self.bound > -math.inf else None
        return Outcome(
            self.routes, bound, proof=self.proof, notes=notes + (() if self.plan else self.why_no_plan)
        )
