"""Asks the model whether a plan from elsewhere keeps to the users' rows. The checker cannot see those."""

from dataclasses import replace
from functools import cached_property

import pyomo.environ as pyo

from quayflow.instances.instance import Instance
from quayflow.models.backends.mip import MipSolver, Request
from quayflow.models.build import assemble, wait_for_rules
from quayflow.models.domains import Domains, RuleWait, model_size
from quayflow.models.solution import choices, legs_of
from quayflow.models.user_rules import is_in_model, require_costs_agree
from quayflow.plans.constraint import defines
from quayflow.plans.plan import Plan
from quayflow.plans.routes import Routes
from quayflow.plans.run import Run

# `exact` builds no larger model: on `xiamen` this is about 130 jobs.
MOST_BINARIES = 32_000
# A cautious figure for building the model and passing it to the solver.
_BINARIES_PER_S = 5_000


def why_not_build(instance: Instance, run: Run) -> str | None:
    size = model_size(instance)
    if size > MOST_BINARIES:
        return f"it is too large, with about {size:,} binary variables against a limit of {MOST_BINARIES:,}"
    if size > _BINARIES_PER_S * run.remaining_s:
        return "it is too large for the time that was left"
    return None


class RowCheck:
    def __init__(self, instance: Instance, run: Run, mip: MipSolver) -> None:
        self.instance, self.run, self.mip = instance, run, mip
        self.rules = [rule for rule in run.constraints if is_in_model(rule)]
        self.notes: list[str] = []

    @cached_property
    def rule_wait(self) -> RuleWait:
        return wait_for_rules(self.instance, self.run.constraints)

    def accepts(self, routes: Routes, plan: Plan) -> bool:
        """Whether the model has this plan, which has passed the checker."""
        if not self.rules:
            return True
        with_rows = [rule for rule in self.rules if defines(rule, "add_to")]
        # Where the model cannot be asked, a rule's `violation` speaks for it.
        is_vouched_for = all(defines(rule, "violation") for rule in with_rows)
        if self.run.should_stop or why_not_build(self.instance, self.run):
            return is_vouched_for
        model = self._pinned_to(routes, plan)
        answer = self.mip(model, replace(self.run, on_progress=None), Request())
        if answer.is_optimal:
            require_costs_agree(model, self.instance, self.rules, plan)
        if answer.is_infeasible and is_vouched_for and not self.notes:
            names = " or ".join(rule.name for rule in with_rows or self.rules)
            self.notes.append(
                f"The two sides of {names} disagree: add_to() forbids a plan that violation() allows."
            )
        return answer.value is not None or (is_vouched_for and not answer.is_infeasible)

    def _pinned_to(self, routes: Routes, plan: Plan) -> pyo.ConcreteModel:
        domains = Domains(self.instance, rule_wait=self.rule_wait)
        domains.horizon_s = max(domains.horizon_s, plan.makespan_s or 0.0)
        model = assemble(domains, self.rules)
        pins = pyo.ConstraintList()
        model.density.pins = pins
        for chosen in choices(model, self.instance, routes):
            pins.add(chosen == 1)
        for job, leg, driven in legs_of(self.instance, routes):
            pins.add(model.timing.wait_before_s[job, leg] == driven.wait_before_s)
            pins.add(model.timing.wait_after_s[job, leg] == driven.wait_after_s)
        return model
