"""One run of one solver, timed and checked. Gap tables and studies are both made of these."""

import copy
import time
import traceback
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

from quayflow import clock
from quayflow.errors import InputError
from quayflow.experiments.benchmark_set import benchmark
from quayflow.experiments.runs.heuristic import Heuristic, call, plan_from
from quayflow.instances.instance import Instance, Job
from quayflow.plans.checker import violations_in
from quayflow.plans.constraint import Constraint
from quayflow.plans.plan import Plan
from quayflow.plans.replay import Replay
from quayflow.plans.user_rules import user_rules
from quayflow.solving import route, solve


@dataclass(frozen=True)
class Setting:
    """How a solver is run."""

    seed: int = 0
    time_limit: float | None = None
    iterations: int | None = None
    threads: int | None = None
    options: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Result:
    """`status` is a plan's, or `broken` if it breaks a rule, or `failed` if the run raised an error or died.

    Only a valid plan has a `value`: its energy, makespan or cost, plus the costs of users' constraints.
    """

    status: str
    seed: int
    value: float | None = None
    energy_kwh: float | None = None
    makespan_s: float | None = None
    lower_bound: float | None = None
    proof: str | None = None
    cpu_s: float | None = None
    wall_s: float | None = None
    message: str | None = None
    lateness_s: float | None = None


def measure(
    instance: Instance, solver: str | Heuristic, setting: Setting, constraints: Sequence[Constraint] = ()
) -> tuple[Result, Plan | None]:
    """The run's result, and its plan if that is valid. Only Ctrl-C is raised."""
    # A copy has no cached shortest paths, so every run pays for its own.
    instance = copy.copy(instance)
    try:
        warm_up(solver if isinstance(solver, str) else None)
        if isinstance(solver, str):
            return _run_solver(instance, solver, setting, constraints)
        return _run_heuristic(instance, solver, setting, constraints)
    except (Exception, SystemExit) as error:
        return Result("failed", setting.seed, message=described(error)), None


def result_of(plan: Plan, **times: float) -> Result:
    """The result of a plan from `solve()`, which has checked it."""
    return Result(
        plan.status or "unknown",
        plan.seed or 0,
        plan.value,
        plan.energy_kwh,
        plan.makespan_s,
        plan.lower_bound,
        plan.proof,
        times.get("cpu_s"),
        times.get("wall_s"),
        " ".join(plan.notes) or None,
        plan.lateness_s,
    )


def described(error: BaseException) -> str:
    """An error in one line, with the last place in a user's code that it came through."""
    if isinstance(error, InputError):
        return str(error)
    frames = list(traceback.walk_tb(error.__traceback__))
    theirs = [each for each in frames if not each[0].f_globals.get("__package__")]
    places = [f"{frame.f_code.co_filename}, line {line}: " for frame, line in theirs or frames]
    return f"{places[-1] if places else ''}{type(error).__name__}: {error}"


def _run_solver(
    instance: Instance, solver: str, setting: Setting, constraints: Sequence[Constraint]
) -> tuple[Result, Plan | None]:
    watch = _Stopwatch()
    plan = solve(
        instance,
        solver,
        time_limit=setting.time_limit,
        iterations=setting.iterations,
        seed=setting.seed,
        threads=setting.threads,
        constraints=constraints,
        **setting.options,
    )
    return result_of(plan, **watch.read()), None if plan.value is None else plan


def _run_heuristic(
    instance: Instance, heuristic: Heuristic, setting: Setting, constraints: Sequence[Constraint]
) -> tuple[Result, Plan | None]:
    offered = {"seed": setting.seed, "time_limit": setting.time_limit, "iterations": setting.iterations}
    watch = _Stopwatch()
    rules = user_rules(instance, constraints)
    answer = call(heuristic, instance, offered, rules, setting.options)
    try:
        plan = plan_from(
            answer, instance, constraints=rules, time_limit=setting.time_limit, seed=setting.seed
        )
    except InputError as error:
        return Result("broken", setting.seed, message=str(error)), None
    times = watch.read()
    timed = Result("broken", setting.seed, cpu_s=times["cpu_s"], wall_s=times["wall_s"])
    replay = Replay(instance, plan)
    if violations := violations_in(replay, plan, rules):
        more = f" (and {len(violations) - 1} more)" if len(violations) > 1 else ""
        return replace(timed, message=f"{violations[0]}{more}"), None
    # The figures come from the steps. A bound or a status that the plan claims is not taken on trust.
    figures: dict[str, Any] = {
        name: getattr(replay, name) for name in ("energy_kwh", "makespan_s", "lateness_s")
    }
    prices = instance.rules.prices
    plan = Plan(plan.vehicles, objective=instance.rules.objective, trace=plan.trace, **figures)
    plan = replace(plan, cost=prices.total(**figures) if prices else None, extra_cost=rules.judge(plan)[1])
    return replace(timed, status="feasible", value=plan.value, **figures), plan


class _Stopwatch:
    """CPU and wall time, less any time spent compiling."""

    def __init__(self) -> None:
        self._began = self._now()

    @staticmethod
    def _now() -> tuple[float, float, float]:
        return time.process_time(), clock.now(), time.perf_counter()

    def read(self) -> dict[str, float]:
        cpu_s, wall_s, whole_s = (now - began for now, began in zip(self._now(), self._began, strict=True))
        return {"cpu_s": cpu_s * min(1.0, wall_s / whole_s) if whole_s else cpu_s, "wall_s": wall_s}


@cache
def warm_up(solver: str | None) -> None:
    """Import and compile what the solver needs, or with None what routing needs, before any clock starts."""
    small = benchmark("xiamen-5x2")
    # Three AGVs want a lane that holds two, so no solver is done at its first step.
    jobs = tuple(Job(f"C{number}", "QC1", "Y1") for number in range(3))
    crowded = replace(small, fleet=replace(small.fleet, size=3), jobs=jobs)
    # Whatever is wrong here is wrong in the run too, and is reported there.
    with suppress(Exception):
        for instance in crowded, small:
            if solver is None:
                route(instance, [[job.id for job in instance.jobs]])
            else:
                solve(instance, solver, iterations=3, time_limit=5, threads=1)
