"""From a solver's outcome to the plan that users get: checked, with a status that its bound supports."""

import gc
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from quayflow.instances.instance import Instance
from quayflow.plans.checker import check
from quayflow.plans.constraint import Constraint, defines
from quayflow.plans.plan import Plan
from quayflow.plans.routes import Routes, timed_plan
from quayflow.plans.run import Outcome, Run, gap, meets


def verdict(instance: Instance, run: Run, quick: Outcome, outcome: Outcome) -> Plan:
    """The better of the solver's routes and the start, against the better of its bound and the quick one."""
    candidates = [routes for routes in (outcome.routes, run.start) if routes is not None]
    if candidates:
        plans = [_vouched(instance, routes, run.constraints) for routes in candidates]
        plan = _bounded(min(plans, key=lambda plan: (plan.value, plan.energy_kwh)), [quick, outcome])
    else:
        plan = Plan((), instance.name, status="unknown", objective=instance.rules.objective)
        if outcome.infeasible:
            plan = replace(plan, status="infeasible", proof=outcome.proof)
    return replace(plan, notes=outcome.notes, trace=outcome.trace)


def _bounded(plan: Plan, outcomes: Sequence[Outcome]) -> Plan:
    assert plan.value is not None
    bounds = [(each.lower_bound, each.proof) for each in outcomes if each.lower_bound is not None]
    if not bounds:
        return replace(plan, status="feasible")
    # The simplest bound that closes the gap gets the credit.
    closing = [each for each in bounds if meets(plan.value, each[0])]
    bound, proof = closing[0] if closing else max(bounds, key=lambda each: each[0])
    if not meets(bound, plan.value):
        raise RuntimeError(f"the {proof} gave the bound {bound}, above a valid plan's {plan.value}")
    bound = min(bound, plan.value)
    return replace(
        plan,
        status="optimal" if closing else "feasible",
        lower_bound=bound,
        gap=gap(plan.value, bound),
        proof=proof,
    )


def _vouched(instance: Instance, routes: Routes, constraints: Sequence[Constraint]) -> Plan:
    with _no_garbage_collection():
        plan = timed_plan(instance, routes)
        violations = check(instance, plan, constraints)
    if violations:
        raise RuntimeError(f"a solver returned a plan that breaks a rule: {violations[0]}")
    if costs := [each.cost(plan, instance) for each in constraints if defines(each, "cost")]:
        return replace(plan, extra_cost=sum(costs))
    return plan


@contextmanager
def _no_garbage_collection() -> Iterator[None]:
    """A large plan is many small objects with no cycles, and looking for some takes a third of the time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()
