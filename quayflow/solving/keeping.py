"""Planning again: what the user may ask for, and whether the past can be kept."""

from dataclasses import replace
from typing import Any

from quayflow.errors import InputError
from quayflow.instances.instance import Instance
from quayflow.instances.record import NonNegative, record
from quayflow.plans.checker import check
from quayflow.plans.durations import TOO_ROUNDED, unrounded
from quayflow.plans.past import Past
from quayflow.plans.past.conflicts import conflicts, violations_now
from quayflow.plans.plan import Plan
from quayflow.plans.routes import routes_of
from quayflow.plans.run import Outcome, Run, Solver
from quayflow.plans.verdict import no_garbage_collection, verdict
from quayflow.solving.search import search

_UNEVEN = (
    "Even balance now allows an AGV fewer moves than the kept plan gave it, so some had to change their AGV. "
    "Balance none (--balance none) lifts the cap."
)


@record()
class _Keeping:
    change_price: NonNegative | None


def past_to_keep(instance: Instance, solver: str, run: Run, keep: Plan | None, until_s: float | None) -> Past:
    if keep is None or until_s is None:
        raise InputError("--change-price is for planning again, which needs --keep PLAN and --until TIME")
    if solver not in ("flow", "exact"):
        raise InputError(f"{solver} cannot keep the past of a plan; the solvers flow and exact do")
    if run.start is not None:
        raise InputError("a search cannot have a start plan and a plan to keep; it starts from the kept one")
    past = Past(instance, unrounded(instance, keep), until_s)
    if past.plan is not keep and conflicts(past) and not conflicts(Past(instance, keep, until_s)):
        raise InputError(f"the plan to keep {TOO_ROUNDED}")
    return past


def change_price_for(solver: str, given: float | None) -> float | None:
    price = _Keeping(given).change_price
    if solver == "exact" and price:
        raise InputError(
            "exact gives up nothing of the objective to stay near the kept plan, so it takes no "
            "--change-price; flow does"
        )
    return 0.0 if solver == "exact" else price


def search_again(past: Past, run: Run, change_price: float | None, solver: Solver, options: Any) -> Plan:
    instance = past.instance
    with no_garbage_collection():
        found, broken = conflicts(past), {each.rule for each in violations_now(past)}
    if found:
        notes = (f"What the plan has done by {instance.clock(past.until_s)} cannot be kept.", *found)
        refusal = Outcome(infeasible=True, proof="kept past", notes=notes)
        return verdict(instance, run, refusal, refusal)
    is_broken = broken or (run.constraints and check(instance, Plan(past.plan.vehicles), run.constraints))
    start = None if is_broken else routes_of(instance, past.plan)
    plan = search(instance, replace(run, past=past, start=start), solver, options, change_price)
    return replace(plan, notes=(*plan.notes, _UNEVEN)) if plan.vehicles and "balance" in broken else plan
