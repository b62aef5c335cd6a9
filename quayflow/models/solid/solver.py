"""A plan from `flow`, and then the model, if it suits the instance."""

import math
from dataclasses import replace
from itertools import islice

from quayflow import clock
from quayflow.errors import InputError
from quayflow.instances.instance import Instance
from quayflow.models.backends.mip import MipSolver, Request
from quayflow.models.build import objective_scale
from quayflow.models.solid.arcs import Arc, Arcs
from quayflow.models.solid.formulation import TIE_SHARE, formulate, routes_in
from quayflow.models.solid.grid import horizon_s, step_s, why_no_model
from quayflow.plans.checker import check
from quayflow.plans.routes import Routes, timed_plan
from quayflow.plans.run import Outcome, Run, meets
from quayflow.plans.user_rules import user_rules

PROOF = "time-indexed model"
_MOST_JOBS, _MOST_ARCS = 12, 40_000
_FIRST_ITERATIONS = 300


def search(
    instance: Instance, run: Run, mip: MipSolver, default_time_limit_s: float, tie_break_s: float
) -> Outcome:
    if unread := user_rules(instance, run.constraints).unread:
        raise InputError(
            f"no solver honours rules.solid with the constraint {unread[0][0].name}, which only the Pyomo "
            "model can judge; give it violation()"
        )
    jobs = len(run.past.open_jobs if run.past else instance.jobs)
    reason = "it does not cover users' constraints" if run.constraints else None
    reason = reason or ("it is too large" if jobs > _MOST_JOBS else why_no_model(instance, run.past))
    if reason is None:
        limited = replace(run, time_limit_s=run.time_limit_s or default_time_limit_s)
        first = _flow(instance, replace(limited, iterations=run.iterations or _FIRST_ITERATIONS))
        if _value(instance, run.start) < _value(instance, first.routes):
            first = Outcome(run.start, trace=first.trace)
        value = _value(instance, first.routes)
        if meets(value, run.lower_bound):
            return _nearest(instance, first, limited, mip, tie_break_s)
        if horizon_s(instance, value, run.past) == math.inf:
            reason = "it needs a first plan, or rules.finish_by_s, to know how far to look"
        elif outcome := _with_model(instance, first, limited, mip):
            return _nearest(instance, outcome, limited, mip, tie_break_s)
        reason, run = reason or "it is too large", replace(run, start=first.routes)
    outcome = _flow(instance, run)
    if not run.constraints and _value(instance, outcome.routes) > _value(instance, run.start):
        outcome = Outcome(run.start)
    return replace(outcome, notes=(*outcome.notes, f"The model for solid AGVs was not used: {reason}."))


def _with_model(instance: Instance, first: Outcome, run: Run, mip: MipSolver) -> Outcome | None:
    if not (found := _arcs(instance, _value(instance, first.routes), run)):
        return None
    grid, arcs = found
    model = formulate(grid, arcs)
    answer = None if model is None else mip(model, run, Request(scale=objective_scale(instance)))
    if answer is None or answer.is_infeasible:
        return replace(first, infeasible=True, proof=PROOF)
    bound = answer.bound
    if instance.rules.objective == "makespan" and bound > -math.inf:
        bound = grid.step_s * math.ceil(bound / grid.step_s - TIE_SHARE - 1e-4)
    if answer.value is not None and _is_as_good(instance, routes := routes_in(grid, arcs, model), first, run):
        first = Outcome(routes, trace=first.trace)
    return replace(first, lower_bound=bound, proof=PROOF) if bound > -math.inf else first


def _nearest(instance: Instance, best: Outcome, run: Run, mip: MipSolver, most_s: float) -> Outcome:
    """Among the plans that are as good, the one that gives the fewest jobs to another AGV."""
    past, value = run.past, _value(instance, best.routes)
    run = replace(run, time_limit_s=min(run.remaining_s, most_s), began=clock.now())
    if not past or best.routes is None or run.should_stop:
        return best
    moved = past.moved(timed_plan(instance, best.routes))
    if not (moved and (found := _arcs(instance, value, run)) and (model := formulate(*found))):
        return best
    scale = objective_scale(instance)
    model.rows.add(scale * model.value <= scale * value)
    model.objective.expr = model.moved + model.tie
    if mip(model, run, Request()).value is None:
        return best
    routes = routes_in(*found, model)
    is_nearer = _is_as_good(instance, routes, best, run) and past.moved(timed_plan(instance, routes)) < moved
    return replace(best, routes=routes) if is_nearer else best


def _arcs(instance: Instance, value: float, run: Run) -> tuple[Arcs, list[Arc]] | None:
    """For the plans that are no worse than this value, unless there are too many."""
    if (until_s := horizon_s(instance, value, run.past)) == math.inf:
        return None
    grid = Arcs(instance, step_s(instance, run.past), until_s, run.past)
    arcs = list(islice(grid, _MOST_ARCS + 1))
    return (grid, arcs) if len(arcs) <= _MOST_ARCS else None


def _is_as_good(instance: Instance, routes: Routes, other: Outcome, run: Run) -> bool:
    plan = timed_plan(instance, routes)
    is_valid = not (check(instance, plan) or (run.past and run.past.breaches(plan)))
    return is_valid and _value(instance, routes) <= _value(instance, other.routes) * (1 + 1e-9)


def _flow(instance: Instance, run: Run) -> Outcome:
    with clock.loading():
        from quayflow.heuristics.flow.solver import SOLVER
    return SOLVER.search(instance, run, SOLVER.options())


def _value(instance: Instance, routes: Routes | None) -> float:
    return math.inf if routes is None else timed_plan(instance, routes).value or 0.0
