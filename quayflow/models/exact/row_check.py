"""Tests a plan from elsewhere against those rows of users' rules that the checker does not look at.

The checker follows a rule's `violation` and `cost` where it has them, and cannot read every rule.
"""

from dataclasses import replace
from functools import cached_property

import pyomo.environ as pyo

from quayflow.models.backends.mip import MipSolver, Request
from quayflow.models.build import assemble, wait_for_rules, why_not_build
from quayflow.models.domains import Domains, RuleWait
from quayflow.models.solution import choices, legs_of
from quayflow.models.user_rules import require_costs_agree
from quayflow.plans.constraint import Constraint, defines
from quayflow.plans.plan import Plan
from quayflow.plans.routes import Routes
from quayflow.plans.run import Run
from quayflow.plans.user_rules.judging import UserRules
from quayflow.plans.user_rules.values import Values


class RowCheck:
    def __init__(self, rules: UserRules, run: Run, mip: MipSolver) -> None:
        self.instance, self.rules, self.run, self.mip = rules.instance, rules, run, mip
        self.said_twice = [rule for rule in rules if defines(rule, "add_to") and defines(rule, "violation")]
        self.notes: list[str] = []

    @cached_property
    def rule_wait(self) -> RuleWait:
        return wait_for_rules(self.instance, self.rules)

    def accepts(self, routes: Routes, plan: Plan) -> bool:
        """Whether the model has this plan, which has passed the checker."""
        rules, unread = self.rules, bool(self.rules.unread)
        if self.said_twice and (broken := self._broken_in_matrix(plan)):
            self._note_disagreement(broken)
            return False
        opaque = [rule for rule in self.said_twice if rule in rules.opaque]
        if not (unread or opaque or any(defines(rule, "cost") for rule in rules)):
            return True
        # Where the model cannot be asked, a rule's `violation` speaks for it.
        if self.run.should_stop or why_not_build(self.instance, self.run):
            return not unread
        model = self._pinned_to(routes, plan)
        answer = self.mip(model, replace(self.run, on_progress=None), Request())
        if answer.is_optimal:
            require_costs_agree(model, self.instance, rules, plan)
        if answer.is_infeasible and opaque and not unread:
            self._note_disagreement(opaque)
        return answer.value is not None or not (unread or answer.is_infeasible)

    def _broken_in_matrix(self, plan: Plan) -> list[Constraint]:
        rows, values = self.rules.rows, Values(self.instance, plan)
        if values.makespan_s > self.rules.holds_until_s:
            return []
        is_broken = rows.excess(rows.with_helpers(values.of(rows))) > 0
        return [self.rules[number] for number in sorted(set(rows.rule[is_broken].tolist()))]

    def _note_disagreement(self, rules: list[Constraint]) -> None:
        names = " or ".join(rule.name for rule in rules)
        note = f"The two sides of {names} disagree: add_to() forbids a plan that violation() allows."
        self.notes = self.notes or [note]

    def _pinned_to(self, routes: Routes, plan: Plan) -> pyo.ConcreteModel:
        domains = Domains(self.instance, rule_wait=self.rule_wait)
        domains.horizon_s = max(domains.horizon_s, plan.makespan_s or 0.0)
        model = assemble(domains, self.rules)
        timing, pins = model.timing, pyo.ConstraintList()
        model.density.pins = pins
        for chosen in choices(model, self.instance, routes):
            pins.add(chosen == 1)
        for job, leg, stop in legs_of(self.instance, routes):
            path, before_s, after_s, _ = stop.leg
            pins.add(timing.wait_after_s[job, leg] == after_s * (len(path) > 1))
            pins.add(timing.wait_before_s[job, leg] + timing.wait_after_s[job, leg] == before_s + after_s)
            if stop.charger in (model.battery.plugs if stop.charger else ()):
                pins.add(model.battery.plugged_s[job, stop.charger] == stop.charge_s)
        return model
