"""The loop that every optimiser runs in, and stage 2 on the three best schedules that it finds."""

import math
from dataclasses import replace
from functools import partial
from typing import Annotated, NamedTuple

from pydantic import Field

from quayflow.errors import InputError
from quayflow.heuristics.two_stage.fitness import ScheduleFitness
from quayflow.heuristics.two_stage.floyd import MOST_NODES
from quayflow.heuristics.two_stage.keys import Decoder, Keys, Schedule
from quayflow.heuristics.two_stage.pairing import paired_tasks
from quayflow.heuristics.two_stage.reroute import NoRoom, Rerouter, limited_lanes, shortest_routes
from quayflow.heuristics.two_stage.swarm import LEADERS, Optimiser, Swarm
from quayflow.instances.instance import Instance
from quayflow.instances.network import network_of
from quayflow.instances.record import Count, record
from quayflow.plans.plan import Sample, Trace
from quayflow.plans.routes import Routes, timed_plan
from quayflow.plans.run import Outcome, Run, Solver
from quayflow.plans.user_rules import user_rules

ITERATIONS = 500
MOST_KEYS = 100_000_000

# The clock sets the pace only when it is this far ahead, so an ample time limit changes nothing.
_CLOCK_LEAD = 0.05
# Stage 2 may overrun a time limit by this much, so that a tiny limit still gives a plan.
_GRACE_S = 1.0
# Building, checking and tracing the winning plan take about as long as this many runs of stage 2.
_CLOSING_RUNS = 6


@record()
class Options:
    pairing: bool = True
    population: Annotated[Count, Field(ge=LEADERS)] = 50


def two_stage_solver(optimiser: type[Optimiser]) -> Solver:
    return Solver(partial(_solve, optimiser), Options, takes_operating_rules=False)


class _Result(NamedTuple):
    """What stage 2 made of a schedule: routes and their value, or the reason why there are none."""

    schedule: Schedule | None = None
    routes: Routes | None = None
    value: float = math.inf
    failure: str = ""


def _solve(optimiser: type[Optimiser], instance: Instance, run: Run, options: Options) -> Outcome:
    network, run = network_of(instance), replace(run, constraints=user_rules(instance, run.constraints))
    if options.pairing:
        tasks = paired_tasks(network.pickup_site.tolist(), network.dropoff_site.tolist())
    else:
        tasks = [(job,) for job in range(len(instance.jobs))]
    _require_size(instance, options.population * len(tasks))
    decoder = Decoder(instance, tasks)
    fitness = ScheduleFitness(instance, decoder, run)
    rerouter = Rerouter(instance, lambda: run.elapsed_s > (run.time_limit_s or math.inf) + _GRACE_S)
    stage2 = partial(_stage2, instance, run, decoder, rerouter)

    with Swarm(
        fitness, options.population, len(tasks), run.seed, run.threads, decoder.downstream_keys()
    ) as swarm:
        rehearsal, stage2_s = _Result(), 0.0
        if run.time_limit_s is not None:
            began_s = run.elapsed_s
            rehearsal = stage2(swarm.best.keys)
            stage2_s = run.elapsed_s - began_s
        history = _stage1(optimiser(swarm), fitness, run, (LEADERS + _CLOSING_RUNS) * stage2_s)

    results = []
    for leader in swarm.leaders:
        results.append(stage2(leader.keys))
        is_pressed = run.should_stop or run.remaining_s < (_CLOSING_RUNS - 1) * stage2_s
        if is_pressed and results[-1].routes is not None:
            break
    if run.remaining_s == 0:
        results.append(rehearsal)
    best = min(results, key=lambda result: (result.routes is None, result.value))
    before = timed_plan(instance, shortest_routes(instance, best.schedule)) if best.schedule else None
    notes = () if best.routes is not None else (f"{best.failure}. Try flow or exact.",)
    return Outcome(best.routes, notes=notes, trace=Trace(tuple(history), before))


def _require_size(instance: Instance, keys: int) -> None:
    if (nodes := len(instance.layout.nodes)) > MOST_NODES and limited_lanes(instance):
        raise InputError(
            f"too large for the Floyd–Warshall of stage 2: {nodes:,} nodes are more than "
            f"the limit of {MOST_NODES:,}; use flow"
        )
    if keys > MOST_KEYS:
        raise InputError(
            f"too large for stage 1: population × tasks is {keys:,}, more than the limit of {MOST_KEYS:,}; "
            "lower the population, or use flow"
        )


def _stage1(optimiser: Optimiser, fitness: ScheduleFitness, run: Run, reserve_s: float) -> list[Sample]:
    swarm, iterations = optimiser.swarm, run.iterations or ITERATIONS
    began_s, budget_s = run.elapsed_s, run.remaining_s - reserve_s
    history, progress = [], 0.0
    for done in range(iterations + 1):
        now_s, value = run.elapsed_s, swarm.best.value
        if not fitness.is_penalised(value):
            history.append(Sample(done, swarm.evaluations, now_s, value))
        run.report(history[-1].value if history else None)
        if done == iterations or now_s - began_s >= budget_s or run.should_stop:
            break
        by_count, by_clock = done / iterations, (now_s - began_s) / budget_s
        progress = max(progress, by_clock if by_clock > by_count + _CLOCK_LEAD else by_count)
        optimiser.step(progress)
    return history


def _stage2(instance: Instance, run: Run, decoder: Decoder, rerouter: Rerouter, keys: Keys) -> _Result:
    if decoder.energies(keys[None])[0] >= decoder.penalty:
        return _Result(failure="Stage 1 found no order in which lanes lead from each job to the next")
    schedule = decoder.schedule(keys)
    try:
        routes, value = rerouter.routes(schedule)
    except NoRoom as error:
        return _Result(schedule, failure=str(error))
    if run.constraints:
        breaches, cost = user_rules(instance, run.constraints).verdict(timed_plan(instance, routes))
        if breaches:
            return _Result(schedule, failure=f"The best schedule breaks {breaches[0].place}")
        value += cost
    return _Result(schedule, routes, value)
