"""The loop that every optimiser runs in, and stage 2 on the three best schedules that it finds."""

from dataclasses import replace
from functools import partial
from typing import Annotated

from pydantic import Field

from quayflow import clock
from quayflow.errors import InputError
from quayflow.heuristics.two_stage.dealing import Dealer, needs_dealing
from quayflow.heuristics.two_stage.keys import Decoder, Keys
from quayflow.heuristics.two_stage.method import Method, Result
from quayflow.heuristics.two_stage.pairing import tasks_of
from quayflow.heuristics.two_stage.paper import PaperMethod
from quayflow.heuristics.two_stage.swarm import LEADERS, Optimiser, Swarm
from quayflow.instances.instance import Instance
from quayflow.instances.record import Count, record
from quayflow.plans.plan import Sample, Trace
from quayflow.plans.run import Outcome, Run, Solver
from quayflow.plans.user_rules import user_rules

ITERATIONS = 500
MOST_KEYS = 100_000_000

# The clock sets the pace only when it is this far ahead, so an ample time limit changes nothing.
_CLOCK_LEAD = 0.05
# Building, checking and tracing the winning plan take about as long as this many runs of stage 2.
_CLOSING_RUNS = 6


@record()
class Options:
    pairing: bool = True
    population: Annotated[Count, Field(ge=LEADERS)] = 50


def two_stage_solver(optimiser: type[Optimiser]) -> Solver:
    return Solver(partial(_solve, optimiser), Options)


def _solve(optimiser: type[Optimiser], instance: Instance, run: Run, options: Options) -> Outcome:
    rules = user_rules(instance, run.constraints)
    run = replace(run, constraints=rules)
    method, dimensions, first = _method(instance, run, options)
    with Swarm(method, options.population, dimensions, run.seed, run.threads, first) as swarm:
        rehearsal, stage2_s, reserve_s = Result(), 0.0, 0.0
        if run.time_limit_s is not None:
            began_s = run.elapsed_s
            rehearsal = method.stage2(swarm.best.keys)
            stage2_s = run.elapsed_s - began_s
            reserve_s = (LEADERS + _CLOSING_RUNS) * stage2_s + method.closing_share * run.time_limit_s
        history = _stage1(optimiser(swarm), method, run, reserve_s)

    results = []
    for leader in swarm.leaders:
        results.append(method.stage2(leader.keys))
        is_pressed = run.should_stop or run.remaining_s < (_CLOSING_RUNS - 1) * stage2_s
        if is_pressed and results[-1].routes is not None:
            break
    if run.remaining_s == 0:
        results.append(rehearsal)
    best = method.finish(min(results, key=lambda result: (result.routes is None, result.value)))
    notes = () if best.routes is not None else (f"{best.failure}. Try flow{' or exact' * rules.suit_exact}.",)
    return Outcome(best.routes, notes=notes, trace=Trace(tuple(history), best.before_stage2))


def _method(instance: Instance, run: Run, options: Options) -> tuple[Method, int, Keys | None]:
    """The two stages for this instance, how many keys a member has, and keys for the first, if any."""
    is_dealt = needs_dealing(instance)
    tasks = tasks_of(instance, options.pairing and not is_dealt)
    if (keys := options.population * len(tasks)) > MOST_KEYS:
        raise InputError(
            f"too large for stage 1: population × tasks is {keys:,}, more than the limit of {MOST_KEYS:,}; "
            "lower the population, or use flow"
        )
    decoder = Decoder(instance, tasks)
    if not instance.operating_rules:
        return PaperMethod(instance, run, decoder), len(tasks), decoder.downstream_keys()
    with clock.loading():
        from quayflow.heuristics.two_stage.evaluated import EvaluatedMethod

    method = EvaluatedMethod(instance, run, Dealer(instance) if is_dealt else decoder)
    return method, len(tasks), decoder.downstream_keys()


def _stage1(optimiser: Optimiser, method: Method, run: Run, reserve_s: float) -> list[Sample]:
    swarm, iterations = optimiser.swarm, run.iterations or ITERATIONS
    began_s, budget_s = run.elapsed_s, run.remaining_s - reserve_s
    history, progress = [], 0.0
    for done in range(iterations + 1):
        now_s, value = run.elapsed_s, swarm.best.value
        if not method.is_penalised(value):
            history.append(Sample(done, swarm.evaluations, now_s, value))
        run.report(history[-1].value if history else None)
        if done == iterations or now_s - began_s >= budget_s or run.should_stop:
            break
        by_count, by_clock = done / iterations, (now_s - began_s) / budget_s
        progress = max(progress, by_clock if by_clock > by_count + _CLOCK_LEAD else by_count)
        optimiser.step(progress)
    return history
