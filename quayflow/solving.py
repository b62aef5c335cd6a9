"""The table of solvers, and `solve()`, which runs one."""

import os
import signal
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from importlib import import_module
from typing import Annotated, Any

from pydantic import Field

from quayflow import clock
from quayflow._lazy import import_pyomo_quickly
from quayflow.errors import InputError, listing, located, suggestion
from quayflow.instances.instance import Instance
from quayflow.instances.record import Count, NonNegative, Positive, Whole, from_data, record
from quayflow.instances.solid import refuse_solid
from quayflow.instances.time_zero import When, until_s_of
from quayflow.plans.checker import check
from quayflow.plans.constraint import Constraint, defines
from quayflow.plans.past import Past
from quayflow.plans.past.conflicts import conflicts, violations_now
from quayflow.plans.plan import Plan
from quayflow.plans.routes import Routes, routes_of, timed_plan
from quayflow.plans.run import Outcome, Progress, Run, Solver
from quayflow.plans.user_rules import UserRules, user_rules
from quayflow.plans.verdict import no_garbage_collection, verdict, with_extra_cost

# Each module has a `SOLVER`, and is loaded only when it is asked for.
SOLVERS = {
    "flow": "quayflow.heuristics.flow.solver",
    "exact": "quayflow.models.exact.solver",
    "gwo": "quayflow.heuristics.two_stage.gwo",
    "pso": "quayflow.heuristics.two_stage.pso",
    "slpso": "quayflow.heuristics.two_stage.slpso",
    "sfla": "quayflow.heuristics.two_stage.sfla",
}

# Of the objective: what giving a job to another AGV must gain by default, and at least, to break a tie.
_CHANGE_SHARE, _LEAST_CHANGE_SHARE = 1e-5, 1e-9


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped a solve. `plan` is the best one so far."""

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        self.plan = plan


@record()
class _Limits:
    time_limit: Positive | None
    iterations: Count | None
    seed: Annotated[Whole, Field(ge=0, lt=2**64)]
    threads: Annotated[Count, Field(le=1024)] | None


@record()
class _Keeping:
    change_price: NonNegative | None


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
    with _noting_interrupts(run.interrupted):
        chosen, settings = prepare(solver, options)
        if solver not in ("flow", "exact"):
            refuse_solid(instance, solver)
        _require_readable(solver, user_rules(instance, run.constraints))
        if start is not None:
            run = replace(run, start=_start_routes(instance, start, run.constraints))
        if (keep, until, change_price) == (None, None, None):
            plan = _search(instance, run, chosen, settings)
        else:
            past = _past(instance, solver, run, keep, until_s_of(instance.time_zero, keep, until))
            plan = _search_again(past, run, _change_price(solver, change_price), chosen, settings)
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


def prepare(solver: str, options: dict[str, Any]) -> tuple[Solver, Any]:
    """The solver of that name, and its validated options."""
    if solver not in SOLVERS:
        hint = suggestion(str(solver), SOLVERS) or f"; the solvers are {', '.join(SOLVERS)}"
        raise InputError(f"unknown solver {solver!r}{hint}")
    with clock.loading():
        if solver == "exact":
            import_pyomo_quickly()
        chosen: Solver = import_module(SOLVERS[solver]).SOLVER
    with located(f"the options of {solver}"):
        return chosen, from_data(chosen.options, options)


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


def _require_readable(solver: str, rules: UserRules) -> None:
    if solver != "exact" and rules.unread:
        rule, reason = rules.unread[0]
        pairs = ("add_to", "violation"), ("cost_in", "cost")
        needed = [f"{own}()" for pyomo, own in pairs if defines(rule, pyomo) and not defines(rule, own)]
        raise InputError(
            f"{solver} does not honour the constraint {rule.name}, which only the Pyomo model can judge "
            f"({reason}); give it {' and '.join(needed)}{', or use exact' * rules.suit_exact}"
        )


def _start_routes(instance: Instance, start: Plan, constraints: Sequence[Constraint]) -> Routes:
    if violations := check(instance, start, constraints):
        raise InputError(f"the start plan is not valid: {listing([str(each) for each in violations])}")
    return routes_of(instance, start)


def _past(instance: Instance, solver: str, run: Run, keep: Plan | None, until_s: float | None) -> Past:
    if keep is None or until_s is None:
        raise InputError("--change-price is for planning again, which needs --keep PLAN and --until TIME")
    if solver not in ("flow", "exact"):
        raise InputError(f"{solver} cannot keep the past of a plan; the solvers flow and exact do")
    if run.start is not None:
        raise InputError("a search cannot have a start plan and a plan to keep; it starts from the kept one")
    return Past(instance, keep, until_s)


def _change_price(solver: str, given: float | None) -> float | None:
    price = _Keeping(given).change_price
    if solver == "exact" and price:
        raise InputError(
            "exact gives up nothing of the objective to stay near the kept plan, so it takes no "
            "--change-price; flow does"
        )
    return 0.0 if solver == "exact" else price


def _search_again(past: Past, run: Run, change_price: float | None, solver: Solver, options: Any) -> Plan:
    instance = past.instance
    with no_garbage_collection():
        found, is_broken = conflicts(past), bool(violations_now(past))
    if found:
        notes = (f"What the plan has done by {instance.clock(past.until_s)} cannot be kept.", *found)
        refusal = Outcome(infeasible=True, proof="kept past", notes=notes)
        return verdict(instance, run, refusal, refusal)
    is_broken = is_broken or bool(
        run.constraints and check(instance, Plan(past.plan.vehicles), run.constraints)
    )
    start = None if is_broken else routes_of(instance, past.plan)
    return _search(instance, replace(run, past=past, start=start), solver, options, change_price)


def _search(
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


@contextmanager
def _noting_interrupts(interrupted: threading.Event) -> Iterator[None]:
    """The first Ctrl-C asks the solver to stop, and the second stops it at once."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return

    def note(*_: object) -> None:
        if interrupted.is_set():
            raise KeyboardInterrupt
        interrupted.set()

    previous = signal.signal(signal.SIGINT, note)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)
