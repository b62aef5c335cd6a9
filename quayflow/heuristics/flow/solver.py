"""The `flow` solver: independent chains on all cores, of which the best wins."""

import threading
from collections.abc import Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from dataclasses import replace
from functools import partial

import numpy as np

from quayflow.errors import MOST_LISTED
from quayflow.heuristics.flow.chain import Chain
from quayflow.heuristics.flow.survey import Survey
from quayflow.heuristics.flow.workshop import Draft, Workshop
from quayflow.instances.instance import Instance
from quayflow.instances.record import record
from quayflow.plans.plan import Sample, Trace
from quayflow.plans.routes import Routes
from quayflow.plans.run import Outcome, Run, Solver

# With `iterations`, the plan must not depend on the machine's cores.
_REPEATABLE_CHAINS = 2
_POLL_S = 0.05


@record()
class Options:
    """`flow` has none of its own."""


def search(instance: Instance, run: Run, options: Options) -> Outcome:
    survey = Survey(instance)
    if run.time_limit_s is None and run.iterations is None:
        run = replace(run, time_limit_s=run.elapsed_s + default_time_s(len(instance.jobs)))
    if run.time_limit_s is not None:
        run = replace(run, time_limit_s=run.time_limit_s - _finishing_s(survey))
    chains: list[Chain] = []
    abandoned = threading.Event()

    def is_outdone(number: int) -> bool:
        # Only an earlier chain may stop a repeatable one, since the earlier wins a tie.
        rivals = chains[:number] if run.iterations else chains
        return abandoned.is_set() or any(chain.is_finished for chain in rivals)

    for number in range(_REPEATABLE_CHAINS if run.iterations else run.threads):
        chains.append(Chain(survey, run, number, partial(is_outdone, number)))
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
    best, shop = winner.best, winner.shop
    assert best is not None
    if best.fault:
        return Outcome(notes=_why_not(survey, best))
    return Outcome(shop.routes_of(best.visits, shop.sequences_in(best.visits)), trace=Trace(tuple(history)))


def default_time_s(jobs: int) -> float:
    return max(min(0.3 + jobs / 100, 3.5), jobs / 5000)


def route_sequences(instance: Instance, sequences: Sequence[Sequence[int]]) -> Routes:
    """Each leg's quickest path with room, going forward in time. Where none has room, the quickest of all."""
    if not any(map(len, sequences)):
        return []
    shop = Workshop(Survey(instance, route_room=max(map(len, sequences))))
    return shop.routes_of(shop.place(sequences).visits, sequences)


def _finishing_s(survey: Survey) -> float:
    """About how long it takes to turn a draft into a checked plan."""
    network = survey.network
    lanes_per_job = 2 * network.loaded_s.mean() / network.empty.lane_s.mean() if len(network.lanes) else 0.0
    claims_per_lane = len(survey.claims) / max(1, len(network.lanes))
    return float(len(survey.instance.jobs) * (25e-6 + lanes_per_job * (0.3e-6 + 2e-6 * claims_per_lane)))


def _note_progress(chains: list[Chain], run: Run, history: list[Sample]) -> None:
    value = min((value for chain in chains if (value := chain.value) is not None), default=None)
    if value is not None:
        iteration = max(chain.shop.work // chain.iteration_work for chain in chains)
        sample = Sample(iteration, sum(chain.shop.work for chain in chains), run.elapsed_s, value)
        # A plateau needs only its two ends.
        if len(history) > 1 and history[-2].value == value:
            history.pop()
        history.append(sample)
    run.report(value)


def _why_not(survey: Survey, attempt: Draft) -> tuple[str, ...]:
    stops, visits = survey.problem.stops, attempt.visits
    is_late = (visits["end_s"] > stops["due_s"])[1::2] & (visits["fault"][1::2] > 0)
    is_early = (visits["start_s"] < stops["earliest_s"])[0::2] & (visits["fault"][0::2] > 0)
    is_stuck = visits["fault"].reshape(-1, 2).any(axis=1) & ~is_late & ~is_early
    notes = []
    for jobs, trouble in (
        (is_late, "were late"),
        (is_early, "came before their release"),
        (is_stuck, "found no free way or turn"),
    ):
        if jobs.any():
            names = [survey.instance.jobs[job].id for job in np.flatnonzero(jobs)[: 3 * MOST_LISTED]]
            more = f" and {jobs.sum() - len(names)} more" if jobs.sum() > len(names) else ""
            notes.append(f"In the best attempt, these jobs {trouble}: {', '.join(names)}{more}.")
    if not survey.instance.rules.waiting and (is_early.any() or is_stuck.any()):
        notes.append("AGVs may not wait here. Allowing it (rules.waiting) would help.")
    return tuple(notes)


SOLVER = Solver(search, Options, takes_constraints=False)
