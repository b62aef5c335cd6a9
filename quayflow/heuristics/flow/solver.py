"""The `flow` solver: independent chains on all cores, of which the best wins."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from types import ModuleType

from quayflow import clock
from quayflow.heuristics.flow.chain import Chain
from quayflow.heuristics.flow.chains import race
from quayflow.heuristics.flow.improve.retime import retime
from quayflow.heuristics.flow.problem import Problem
from quayflow.heuristics.flow.schedule.conversion import to_routes
from quayflow.heuristics.flow.schedule.workspace import Workspace
from quayflow.heuristics.flow.why_not import why_not
from quayflow.instances.instance import Instance
from quayflow.instances.record import record
from quayflow.plans.routes import Routes
from quayflow.plans.run import Outcome, Run, Solver


@record()
class Options:
    """`flow` has none of its own."""


def search(instance: Instance, run: Run, options: Options) -> Outcome:
    if instance.rules.solid:
        return _solid().search(instance, run, default_time_s(len(instance.jobs)))
    problem = Problem(instance, run.constraints, None, run.past and run.past.unplugged, run.change_price)
    if run.time_limit_s is None and run.iterations is None:
        run = replace(run, time_limit_s=run.elapsed_s + default_time_s(len(instance.jobs)))
    if run.time_limit_s is not None:
        run = replace(run, time_limit_s=run.time_limit_s - _finishing_s(problem) * (1 + bool(run.start)))
    winner, trace = race(partial(Chain, problem, run), run, bool(problem.user_rules.opaque))
    best, space = winner.best, winner.space
    assert best is not None
    notes = _how_rules_were_kept(problem, winner.asks_python)
    if best.fault:
        return Outcome(notes=(*why_not(space, best), *notes))
    return Outcome(to_routes(space, best), notes=notes, trace=trace)


def default_time_s(jobs: int) -> float:
    return max(min(0.3 + jobs / 100, 3.5), jobs / 5000)


def route_sequences(instance: Instance, sequences: Sequence[Sequence[int]], run: Run | None = None) -> Routes:
    """The best paths, waits, turns and charges found for these orders; with 0 iterations, the first."""
    if not any(map(len, sequences)):
        return []
    run = run or Run()
    if instance.rules.solid:
        return _solid().route_sequences(instance, sequences, run)
    problem = Problem(instance, run.constraints, route_room=max(map(len, sequences)))
    space = Workspace(problem, run.seed, lambda: run.should_stop)
    # Only a solution that has each job once can be searched.
    is_whole = sorted(job for jobs in sequences for job in jobs) == list(range(problem.jobs))
    return to_routes(space, retime(space, sequences, run.iterations if is_whole else 0), sequences)


def _solid() -> ModuleType:
    with clock.loading():
        from quayflow.heuristics.flow.solid import solver
    return solver


def _finishing_s(problem: Problem) -> float:
    """About how long it takes to turn a draft into a checked plan."""
    network = problem.network
    lanes_per_job = 2 * network.loaded_s.mean() / network.empty.lane_s.mean() if len(network.lanes) else 0.0
    claims_per_lane = len(problem.road_map.claims) / max(1, len(network.lanes))
    return float(len(problem.instance.jobs) * (25e-6 + lanes_per_job * (0.3e-6 + 2e-6 * claims_per_lane)))


def _how_rules_were_kept(problem: Problem, asks_python: bool) -> tuple[str, ...]:
    rules, is_priced = problem.user_rules, problem.shapes.is_priced
    notes = []
    if rules.rows:
        kept = f"kept {(~is_priced).sum()} by construction and priced {is_priced.sum()}"
        notes.append(f"Of the constraints' rows, flow {kept} in compiled code.")
    if asks_python:
        names = ", ".join(dict.fromkeys(rule.name for rule in rules.opaque or rules))
        notes.append(
            f"flow asked Python about {names} for each candidate, which is far slower than linear rows."
        )
    return tuple(notes)


SOLVER = Solver(search, Options)
