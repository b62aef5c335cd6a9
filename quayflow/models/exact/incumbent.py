"""The best plan and the best bound so far, which every stage of `exact` tries to improve."""

import math
from dataclasses import replace

from quayflow import clock
from quayflow.instances.instance import Instance
from quayflow.models.backends.mip import MipSolver
from quayflow.models.domains import Cutoff, Domains, least_driving_kwh
from quayflow.models.exact.row_check import RowCheck
from quayflow.plans.checker import check
from quayflow.plans.constraint import has_cost
from quayflow.plans.plan import Plan
from quayflow.plans.routes import Routes, timed_plan
from quayflow.plans.run import PROVED_WITHIN, Outcome, Run, meets
from quayflow.plans.user_rules.judging import UserRules, user_rules
from quayflow.plans.violation import TOLERANCE_S
from quayflow.rounding import number

# Values this close are a tie, which the jobs that change their AGV break, and then energy.
_TIE = 1e-8
# A solver's rounding, which is all that sets a bound above a value of 0.
_ROUNDING = 1e-9


class Incumbent:
    """`bound` is infinite once it is proved that there is no plan.

    A valid plan outranks any bound. One that it contradicts is withdrawn, with all else from its source.
    """

    def __init__(self, instance: Instance, run: Run, mip: MipSolver) -> None:
        self.rules = user_rules(instance, run.constraints)
        self.instance, self.run, self.mip = instance, replace(run, constraints=self.rules), mip
        self.row_check = RowCheck(self.rules, run, mip)
        self.routes: Routes | None = None
        self.plan: Plan | None = None
        self.value = math.inf
        self.bound = -math.inf
        self.proof: str | None = None
        self.notes: list[str] = []
        self.why_no_plan: tuple[str, ...] = ()
        # No order of the jobs takes less energy than this, even on the cheapest drives with no waits.
        self.driving_floor_kwh = 0.0
        self.least_cost = self.rules.least_cost
        self._bounds: dict[str | None, float] = {}
        self._refuted: set[str | None] = set()

    @property
    def is_under_way(self) -> bool:
        """Whether there is a past in which anything can have happened. Only the full model knows one."""
        return self.run.past is not None and self.run.past.until_s > TOLERANCE_S

    @property
    def is_proved(self) -> bool:
        return self.bound == math.inf or (self.bound > -math.inf and meets(self.value, self.bound))

    @property
    def is_done(self) -> bool:
        return self.is_proved or self.run.should_stop

    @property
    def target(self) -> float:
        """A plan of this value would close the gap."""
        return self.bound + PROVED_WITHIN / 2 * abs(self.bound) if math.isfinite(self.bound) else -math.inf

    def offer(self, routes: Routes | None, *, from_model: bool = False) -> bool:
        """Keep the routes if they are valid under both sides of every rule, and the best so far."""
        if routes is None:
            return False
        plan = timed_plan(self.instance, routes)
        if not self.is_valid(plan, self.rules):
            return False
        plan = replace(plan, extra_cost=self.rules.judge(plan)[1] if any(map(has_cost, self.rules)) else 0.0)
        assert plan.value is not None and plan.energy_kwh is not None
        if self.plan is not None and plan.value >= self.value - _TIE * abs(self.value):
            is_tie = plan.value <= self.value + _TIE * abs(self.value)
            if not is_tie or self._tie_break(plan) >= self._tie_break(self.plan):
                return False
        if not from_model and not self.row_check.accepts(routes, plan):
            return False
        self.routes, self.plan, self.value = routes, plan, plan.value
        self._choose_bound()
        return True

    def is_valid(self, plan: Plan, rules: UserRules) -> bool:
        return not (check(self.instance, plan, rules) or (self.run.past and self.run.past.breaches(plan)))

    def moved(self, plan: Plan) -> int:
        return self.run.past.moved(plan) if self.run.past else 0

    def _tie_break(self, plan: Plan) -> tuple[int, float]:
        return self.moved(plan), plan.energy_kwh or 0.0

    def raise_bound(self, bound: float | None, proof: str | None) -> None:
        if bound is not None and bound > self.bound and proof not in self._refuted and not self.is_proved:
            self._bounds[proof] = bound
            self.why_no_plan = () if bound == math.inf else self.why_no_plan
            self._choose_bound()

    def _choose_bound(self) -> None:
        for proof, bound in list(self._bounds.items()):
            if self._contradicts(bound):
                del self._bounds[proof]
                self._refuted.add(proof)
                claim = (
                    "found no plan" if bound == math.inf else f"gave the bound {number(bound, self.value)}"
                )
                self.note(
                    f"The {proof or 'quick bound'} {claim}. A valid plan refutes that, so it is ignored."
                )
        self.proof, bound = max(self._bounds.items(), key=lambda each: each[1], default=(None, -math.inf))
        self.bound = min(bound, self.value)
        self.report()

    def _contradicts(self, bound: float) -> bool:
        return self.plan is not None and not meets(bound - _ROUNDING, self.value)

    def report(self, bound: float = -math.inf, value: float | None = None) -> None:
        """Show progress, with what a stage that is still running has reached."""
        value = min(self.value, math.inf if value is None else value)
        bound = min(self.bound if self._contradicts(bound) else max(bound, self.bound), value)
        self.run.report(*(each if math.isfinite(each) else None for each in (value, bound)))

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def cutoff(self, *, in_a_tie: bool = False) -> Cutoff:
        """What any plan keeps to that is as good as ours and, `in_a_tie`, takes no more energy."""
        # What gave a false bound may also have given the floor, or be a false `least_cost`.
        if self.plan is None or self.plan.energy_kwh is None or self._refuted:
            return Cutoff()
        prices, floor_kwh = self.instance.prices, least_driving_kwh(self.instance)
        if meets(self.driving_floor_kwh, self.plan.energy_kwh):
            floor_kwh = max(floor_kwh, self.driving_floor_kwh)
        spare = max(0.0, self.value - self.least_cost - prices.energy_kwh * floor_kwh)
        spare_kwh = spare / prices.energy_kwh if prices.energy_kwh else math.inf
        if in_a_tie:
            spare_kwh = min(spare_kwh, max(0.0, self.plan.energy_kwh - floor_kwh))
        return Cutoff(spare / prices.makespan_s if prices.makespan_s else math.inf, 3600 * spare_kwh + 1e-6)

    def domains(self, cutoff: Cutoff | None) -> Domains:
        return Domains(self.instance, cutoff, self.row_check.rule_wait, self.run.past)

    def time_slice(self, share: float = 1.0, most_s: float = math.inf) -> Run:
        """A run for one stage, with a share of the time that is left."""
        return replace(self.run, time_limit_s=min(share * self.run.remaining_s, most_s), began=clock.now())

    def outcome(self) -> Outcome:
        notes = (*self.notes, *self.row_check.notes, *(() if self.plan else self.why_no_plan))
        if self.bound == math.inf:
            return Outcome(infeasible=True, proof=self.proof, notes=notes)
        bound = self.bound if self.bound > -math.inf else None
        return Outcome(self.routes, bound, proof=self.proof, notes=notes)
