"""One search, between the quick bound and the verdict."""

from dataclasses import replace
from typing import Any

from quayflow import clock
from quayflow.instances.instance import Instance
from quayflow.plans.checker import check
from quayflow.plans.plan import Plan
from quayflow.plans.routes import timed_plan
from quayflow.plans.run import Outcome, Run, Solver
from quayflow.plans.verdict import verdict, with_extra_cost

# Of the objective: what giving a job to another AGV must gain by default, and at least, to break a tie.
_CHANGE_SHARE, _LEAST_CHANGE_SHARE = 1e-5, 1e-9


def search(
    instance: Instance, run: Run, solver: Solver, options: Any, change_price: float | None = 0
) -> Plan:
    with clock.loading():
        from quayflow.bounds.quick import quick_bound

    quick = quick_bound(instance, run.constraints, run.past)
    if run.past:
        size = abs(quick.lower_bound or 1.0)
        price = _CHANGE_SHARE * size if change_price is None else change_price
        run = replace(run, change_price=max(price, _LEAST_CHANGE_SHARE * size))
    if quick.infeasible:
        outcome = quick
    elif instance.jobs and not (run.past and not run.past.open_jobs and not instance.rules.solid):
        outcome = solver.search(instance, replace(run, lower_bound=quick.lower_bound), options)
    else:
        outcome = _with_no_jobs(instance, run)
    return verdict(instance, run, quick, outcome)


def _with_no_jobs(instance: Instance, run: Run) -> Outcome:
    routes = run.past.continued([()] * instance.fleet.size) if run.past else []
    only_plan, proof = timed_plan(instance, routes), "kept past" if instance.jobs else "empty job list"
    if broken := check(instance, only_plan, run.constraints):
        return Outcome(infeasible=True, proof=proof, notes=tuple(map(str, broken)))
    return Outcome(routes, with_extra_cost(instance, only_plan, run.constraints).value, proof=proof)
