"""The `flow` solver: independent chains on all cores, of which the best wins."""

import threading
from collections.abc import Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from dataclasses import replace
from functools import partial
from types import ModuleType

import numpy as np

from quayflow import clock
from quayflow.errors import MOST_LISTED
from quayflow.heuristics.flow.chain import Chain
from quayflow.heuristics.flow.improve.retime import retime
from quayflow.heuristics.flow.problem import Problem
from quayflow.heuristics.flow.schedule.conversion import to_routes
from quayflow.heuristics.flow.schedule.workspace import Workspace
from quayflow.heuristics.flow.state.solution import BARRED, EARLY, FLAT, LATE, STUCK, Snapshot
from quayflow.instances.instance import Instance
from quayflow.instances.record import record
from quayflow.plans.plan import Sample, Trace
from quayflow.plans.routes import Routes, timed_plan
from quayflow.plans.run import Outcome, Run, Solver

# With `iterations`, the plan must not depend on the machine's cores.
_REPEATABLE_CHAINS = 2
_POLL_S = 0.05
_TROUBLES = {
    LATE: "were late",
    EARLY: "came before their release",
    STUCK: "found no free way or turn",
    FLAT: "ran a battery down",
    BARRED: "went to an AGV that may not take them, or whose work had ended",
}


@record()
class Options:
    """`flow` has none of its own."""


def search(instance: Instance, run: Run, options: Options) -> Outcome:
    if instance.rules.solid:
        return _solid().search(instance, run, default_time_s(len(instance.jobs)))
    problem = Problem(instance, run.constraints)
    if run.time_limit_s is None and run.iterations is None:
        run = replace(run, time_limit_s=run.elapsed_s + default_time_s(len(instance.jobs)))
    if run.time_limit_s is not None:
        run = replace(run, time_limit_s=run.time_limit_s - _finishing_s(problem))
    chains: list[Chain] = []
    abandoned = threading.Event()

    def is_outdone(number: int) -> bool:
        # Only an earlier chain may stop a repeatable one, since the earlier wins a tie.
        rivals = chains[:number] if run.iterations else chains
        return abandoned.is_set() or any(chain.is_finished for chain in rivals)

    # Python judges one plan at a time.
    for number in range(
        1 if problem.user_rules.opaque else _REPEATABLE_CHAINS if run.iterations else run.threads
    ):
        chains.append(Chain(problem, run, number, partial(is_outdone, number)))
    history: list[Sample] = []
    with ThreadPoolExecutor(run.threads) as pool:
        try:
            pending = {pool.submit(chain.search) for chain in chains}
            while pending:
                done, pending = wait(pending, _POLL_S if history else _POLL_S / 10, FIRST_EXCEPTION)
                for future in done:
                    future.result()
                _note_progress(chains, run, history)
        finally:
            abandoned.set()

    finished = [chain for chain in chains if chain.is_finished]
    winner = (
        finished[0] if finished else min(chains, key=lambda chain: chain.best.score if chain.best else ())
    )
    best, space = winner.best, winner.space
    assert best is not None
    notes = _how_rules_were_kept(problem, winner.asks_python)
    if best.fault:
        return Outcome(notes=(*_why_not(space, best), *notes))
    return Outcome(to_routes(space, best), notes=notes, trace=Trace(tuple(history)))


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


def _note_progress(chains: list[Chain], run: Run, history: list[Sample]) -> None:
    value = min((value for chain in chains if (value := chain.value) is not None), default=None)
    if value is not None:
        iteration = max(chain.space.work // chain.iteration_work for chain in chains)
        sample = Sample(iteration, sum(chain.space.work for chain in chains), run.elapsed_s, value)
        # A plateau needs only its two ends.
        if len(history) > 1 and history[-2].value == value:
            history.pop()
        history.append(sample)
    run.report(value)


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


def _why_not(space: Workspace, attempt: Snapshot) -> tuple[str, ...]:
    problem, instance = space.problem, space.problem.instance
    troubles, notes = attempt.trips["troubles"][: problem.jobs], []
    for trouble, words in _TROUBLES.items():
        if len(jobs := np.flatnonzero(troubles & trouble)):
            notes.append(
                f"In the best attempt, these jobs {words}: {_some([instance.jobs[job].id for job in jobs])}."
            )
    if problem.user_rules and (
        broken := problem.user_rules.broken(timed_plan(instance, to_routes(space, attempt)))
    ):
        notes.append(f"The best attempt broke these of the constraints: {_some(broken)}.")
    if not instance.rules.waiting and (troubles & (EARLY | STUCK)).any():
        notes[0] = f"AGVs may not wait here. Allowing it (--waiting, or rules.waiting) would help. {notes[0]}"
    return tuple(notes)


def _some(names: list[str]) -> str:
    most = 3 * MOST_LISTED
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


SOLVER = Solver(search, Options)
