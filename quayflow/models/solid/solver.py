"""A plan from `flow`, and then the model, if it suits the instance."""

import math
from dataclasses import replace
from itertools import islice

from quayflow import clock
from quayflow.errors import InputError
from quayflow.instances.instance import Instance
from quayflow.models.backends.mip import MipSolver, Request
from quayflow.models.build import objective_scale
from quayflow.models.solid.arcs import Arcs
from quayflow.models.solid.formulation import TIE_SHARE, formulate, routes_in
from quayflow.models.solid.grid import horizon_s, step_s, why_no_model
from quayflow.plans.checker import check
from quayflow.plans.routes import Routes, timed_plan
from quayflow.plans.run import Outcome, Run, meets
from quayflow.plans.user_rules import user_rules

PROOF = "time-indexed model"
_MOST_JOBS, _MOST_ARCS = 12, 40_000
_FIRST_ITERATIONS = 300


def search(instance: Instance, run: Run, mip: MipSolver, default_time_limit_s: float) -> Outcome:
    if unread := user_rules(instance, run.constraints).unread:
        raise InputError(
            f"no solver honours rules.solid with the constraint {unread[0][0].name}, which only the Pyomo "
            "model can judge; give it violation()"
        )
    reason = "it does not cover users' constraints" if run.constraints else None
    reason = reason or ("it is too large" if len(instance.jobs) > _MOST_JOBS else why_no_model(instance))
    if reason is None:
        limited = replace(run, time_limit_s=run.time_limit_s or default_time_limit_s)
        first = _flow(instance, replace(limited, iterations=run.iterations or _FIRST_ITERATIONS))
        value = min(_value(instance, first.routes), _value(instance, run.start))
        if meets(value, run.lower_bound):
            return first
        grid = step_s(instance), horizon_s(instance, value)
        if grid[1] == math.inf:
            reason = "it needs a first plan, or rules.finish_by_s, to know how far to look"
        elif outcome := _with_model(Arcs(instance, *grid), first, value, limited, mip):
            return outcome
        reason, run = reason or "it is too large", replace(run, start=first.routes or run.start)
    outcome = _flow(instance, run)
    if not run.constraints and _value(instance, outcome.routes) > _value(instance, run.start):
        outcome = Outcome(run.start)
    return replace(outcome, notes=(*outcome.notes, f"The model for solid AGVs was not used: {reason}."))


def _with_model(grid: Arcs, first: Outcome, value: float, run: Run, mip: MipSolver) -> Outcome | None:
    instance, arcs = grid.instance, list(islice(grid, _MOST_ARCS + 1))
    if len(arcs) > _MOST_ARCS:
        return None
    model = formulate(grid, arcs)
    answer = None if model is None else mip(model, run, Request(scale=objective_scale(instance)))
    if answer is None or answer.is_infeasible:
        return replace(first, infeasible=True, proof=PROOF)
    bound = answer.bound
    if instance.rules.objective == "makespan" and bound > -math.inf:
        bound = grid.step_s * math.ceil(bound / grid.step_s - TIE_SHARE - 1e-4)
    if answer.value is not None:
        plan = timed_plan(instance, routes := routes_in(grid, arcs, model))
        if not check(instance, plan) and _value(instance, routes) <= value + 1e-9 * value:
            first = Outcome(routes, trace=first.trace)
    return replace(first, lower_bound=bound, proof=PROOF) if bound > -math.inf else first


def _flow(instance: Instance, run: Run) -> Outcome:
    with clock.loading():
        from quayflow.heuristics.flow.solver import SOLVER
    return SOLVER.search(instance, run, SOLVER.options())


def _value(instance: Instance, routes: Routes | None) -> float:
    return math.inf if routes is None else timed_plan(instance, routes).value or 0.0
