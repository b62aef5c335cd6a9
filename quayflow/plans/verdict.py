"""From a solver's outcome to the plan that users get: checked, with a status that its bound supports."""

import gc
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from quayflow.instances.instance import Instance
from quayflow.instances.record import LARGEST
from quayflow.plans.checker import check
from quayflow.plans.constraint import Constraint, has_cost
from quayflow.plans.plan import Plan
from quayflow.plans.replay import Replay
from quayflow.plans.routes import Routes, timed_plan
from quayflow.plans.run import Outcome, Run, gap, meets
from quayflow.plans.user_rules import user_rules
from quayflow.rounding import in_unit_of


def verdict(instance: Instance, run: Run, quick: Outcome, outcome: Outcome) -> Plan:
    """The better of the solver's routes and the start, against the better of its bound and the quick one."""
    outcomes = [quick] if outcome is quick else [quick, outcome]
    plans = [_vouched(instance, routes, run) for routes in (outcome.routes, run.start) if routes is not None]
    if plans:
        plan = min(plans, key=lambda plan: _merit(plan, run, is_new=plan is not plans[-1]))
        refuted = [each for each in outcomes if _refutes(plan, each)]
        notes = [note for each in outcomes if not each.infeasible for note in each.notes]
        notes += [_refutation(plan, each) for each in refuted]
        notes += _waits_for_ever(instance, plan)
        plan = _bounded(plan, [each for each in outcomes if each not in refuted])
    else:
        plan = Plan((), instance.name, status="unknown", objective=instance.rules.objective)
        notes = [note for each in outcomes for note in each.notes]
        if outcome.infeasible:
            plan = replace(plan, status="infeasible", proof=outcome.proof)
    return replace(plan, notes=tuple(dict.fromkeys(notes)), trace=outcome.trace)


def with_extra_cost(instance: Instance, plan: Plan, constraints: Sequence[Constraint]) -> Plan:
    if not any(map(has_cost, constraints)):
        return plan
    return replace(plan, extra_cost=user_rules(instance, constraints).judge(plan)[1])


def _merit(plan: Plan, run: Run, is_new: bool) -> tuple[float, float]:
    """To replace a kept plan that still holds counts as one change at least."""
    assert plan.value is not None and plan.energy_kwh is not None
    changes = max(1, run.past.moved(plan)) if run.past and is_new else 0
    return plan.value + run.change_price * changes, plan.energy_kwh


def _refutes(plan: Plan, outcome: Outcome) -> bool:
    bound = outcome.lower_bound
    return outcome.infeasible or (bound is not None and not meets(bound, plan.value))


def _refutation(plan: Plan, outcome: Outcome) -> str:
    claim = "that there is no plan"
    if not outcome.infeasible and outcome.lower_bound is not None:
        claim = f"a bound of {in_unit_of(plan.objective, outcome.lower_bound, plan.value)}"
    hint = " Check each constraint's least_cost." if plan.extra_cost is not None else ""
    return f"The {outcome.proof or 'solver'} claimed {claim}. This plan refutes that, so it is ignored.{hint}"


def _waits_for_ever(instance: Instance, plan: Plan) -> list[str]:
    if (plan.makespan_s or 0.0) < LARGEST:
        return []
    replay = Replay(instance, plan)
    return [
        f"This plan is of no use: it waits for the {resource}, which is closed for good."
        for index, resource in enumerate(replay.resources.all)
        if any(to_s == LARGEST for _, to_s in resource.closed)
        and any(hold.end_s > LARGEST for hold in replay.holds.get(index, ()))
    ]


def _bounded(plan: Plan, outcomes: Sequence[Outcome]) -> Plan:
    assert plan.value is not None
    bounds = [(each.lower_bound, each.proof) for each in outcomes if each.lower_bound is not None]
    if not bounds:
        return replace(plan, status="feasible")
    # The simplest bound that closes the gap gets the credit.
    closing = [each for each in bounds if meets(plan.value, each[0])]
    bound, proof = closing[0] if closing else max(bounds, key=lambda each: each[0])
    bound = min(bound, plan.value)
    return replace(
        plan,
        status="optimal" if closing else "feasible",
        lower_bound=bound,
        gap=gap(plan.value, bound),
        proof=proof,
    )


def _vouched(instance: Instance, routes: Routes, run: Run) -> Plan:
    with no_garbage_collection():
        plan = timed_plan(instance, routes)
        violations = check(instance, plan, run.constraints) + (run.past.breaches(plan) if run.past else [])
    if violations:
        raise RuntimeError(f"a solver returned a plan that breaks a rule: {violations[0]}")
    return with_extra_cost(instance, plan, run.constraints)


@contextmanager
def no_garbage_collection() -> Iterator[None]:
    """A large plan is many small objects with no cycles, and looking for some takes a third of the time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()
