"""`solve()`, which runs a solver, and `route()`."""

import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Annotated, Any

from pydantic import Field

from quayflow import clock
from quayflow.errors import InputError, listing
from quayflow.instances.instance import Instance
from quayflow.instances.record import Count, Positive, Whole, record
from quayflow.instances.solid import refuse_solid
from quayflow.instances.time_zero import When, until_s_of
from quayflow.plans.checker import check
from quayflow.plans.constraint import Constraint
from quayflow.plans.durations import TOO_ROUNDED, unrounded
from quayflow.plans.plan import Plan
from quayflow.plans.routes import Routes, routes_of, timed_plan
from quayflow.plans.run import Progress, Run
from quayflow.plans.user_rules import user_rules
from quayflow.plans.verdict import with_extra_cost
from quayflow.solving.interrupts import Interrupted as Interrupted
from quayflow.solving.interrupts import noting_interrupts
from quayflow.solving.keeping import change_price_for, past_to_keep, search_again
from quayflow.solving.search import search
from quayflow.solving.solvers import SOLVERS as SOLVERS
from quayflow.solving.solvers import prepare as prepare
from quayflow.solving.solvers import require_readable


@record()
class _Limits:
    time_limit: Positive | None
    iterations: Count | None
    seed: Annotated[Whole, Field(ge=0, lt=2**64)]
    threads: Annotated[Count, Field(le=1024)] | None


def solve(
    instance: Instance,
    solver: str = "flow",
    *,
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    constraints: Iterable[Constraint] = (),
    start: Plan | None = None,
    progress: Callable[[Progress], None] | None = None,
    keep: Plan | None = None,
    until: When | None = None,
    change_price: float | None = None,
    **options: Any,
) -> Plan:
    """The best plan that the solver finds, checked, with a lower bound and the gap to it.

    `time_limit` is wall time in seconds. It leaves out the loading of code, which a process does once and the
    plan gives as `loading_s`. The result is never worse than `start`. Other keywords go to the solver.
    Ctrl-C raises `Interrupted`, which carries the best plan so far.

    To plan again, `keep` all that an earlier plan has begun before `until`, in seconds or on the clock. A job
    then goes to another AGV only if that gains `change_price`, which by default is 0.001% of the objective.
    """
    loaded_s = clock.loading_s()
    run = _run(instance, constraints, _Limits(time_limit, iterations, seed, threads), progress)
    with noting_interrupts(run.interrupted):
        chosen, settings = prepare(solver, options)
        if solver not in ("flow", "exact"):
            refuse_solid(instance, solver)
        require_readable(solver, user_rules(instance, run.constraints))
        if start is not None:
            run = replace(run, start=_start_routes(instance, start, run.constraints))
        if (keep, until, change_price) == (None, None, None):
            plan = search(instance, run, chosen, settings)
        else:
            past = past_to_keep(instance, solver, run, keep, until_s_of(instance.time_zero, keep, until))
            plan = search_again(past, run, change_price_for(solver, change_price), chosen, settings)
    plan = replace(
        plan, solver=solver, seed=run.seed, runtime_s=run.elapsed_s, loading_s=clock.loading_s() - loaded_s
    )
    if run.interrupted.is_set():
        raise Interrupted(plan)
    return plan


def route(
    instance: Instance,
    sequences: Iterable[Sequence[str]],
    constraints: Iterable[Constraint] = (),
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    threads: int | None = None,
) -> Plan:
    """Give paths, waits, modes and charges to job sequences, one for each AGV, as carefully as `flow` does.

    `iterations=0` only takes each leg's quickest path with room. The plan may break a rule, as when a job is
    left out or no path has room, so `check` it.
    """
    with clock.loading():
        from quayflow.heuristics.flow.solver import route_sequences

    limits = _Limits(time_limit, None if iterations == 0 else iterations, seed, threads)
    run = _run(instance, constraints, limits)
    if iterations == 0:
        run = replace(run, iterations=0)
    numbered = _numbered(instance, sequences)
    plan = timed_plan(instance, route_sequences(instance, numbered, run))
    # Users write their rules for complete plans.
    is_complete = sorted(job for jobs in numbered for job in jobs) == list(range(len(instance.jobs)))
    return with_extra_cost(instance, plan, run.constraints) if is_complete else plan


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _run(
    instance: Instance,
    constraints: Iterable[Constraint],
    limits: _Limits,
    progress: Callable[[Progress], None] | None = None,
) -> Run:
    rules = user_rules(instance, constraints)
    for rule in rules:
        if not isinstance(rule, Constraint):
            raise InputError(f"constraints should be objects of a Constraint subclass, not {rule!r}")
    threads = limits.threads or available_cores()
    return Run(limits.time_limit, limits.iterations, limits.seed, threads, rules, on_progress=progress)


def _numbered(instance: Instance, sequences: Iterable[Sequence[str]]) -> list[list[int]]:
    index, named = instance.job_numbers, [list(sequence) for sequence in sequences]
    if len(named) > instance.fleet.size:
        raise InputError(f"there are {len(named)} sequences, but the fleet has {instance.fleet.size} AGVs")
    if unknown := [f"unknown job {job!r}" for sequence in named for job in sequence if job not in index]:
        raise InputError(listing(unknown))
    return [[index[job] for job in jobs] for jobs in named]


def _start_routes(instance: Instance, start: Plan, constraints: Sequence[Constraint]) -> Routes:
    if violations := check(instance, start, constraints):
        raise InputError(f"the start plan is not valid: {listing([str(each) for each in violations])}")
    if (exact := unrounded(instance, start)) is start:
        return routes_of(instance, start)
    for routes in routes_of(instance, exact), routes_of(instance, start):
        if not check(instance, timed_plan(instance, routes), constraints):
            return routes
    raise InputError(f"the start plan {TOO_ROUNDED}")
