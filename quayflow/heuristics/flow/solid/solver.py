"""`flow` for solid AGVs: independent chains on all cores, of which the best wins."""

import threading
from collections.abc import Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from dataclasses import replace
from functools import partial

from quayflow.heuristics.flow.solid.chain import Chain
from quayflow.heuristics.flow.solid.conversion import to_routes
from quayflow.heuristics.flow.solid.orders import relaxations
from quayflow.heuristics.flow.solid.params import Rounds
from quayflow.heuristics.flow.solid.terrain import terrain_of
from quayflow.heuristics.flow.solid.why_not import what_broke
from quayflow.heuristics.flow.solid.workspace import Workspace
from quayflow.instances.instance import Instance
from quayflow.plans.plan import Sample, Trace
from quayflow.plans.routes import Leg, Routes, timed_plan, trip
from quayflow.plans.run import Outcome, Run
from quayflow.plans.user_rules import user_rules

# With `iterations`, the plan must not depend on the machine's cores.
_REPEATABLE_CHAINS = 2
_POLL_S = 0.05
# About how long it takes to turn a step into a part of a checked plan
_FINISHING_S = 25e-6


def search(instance: Instance, run: Run, default_time_s: float) -> Outcome:
    rules = user_rules(instance, run.constraints)
    problems, (terrain, capacities) = relaxations(instance, rules), terrain_of(instance, rules)
    if run.time_limit_s is None and run.iterations is None:
        run = replace(run, time_limit_s=run.elapsed_s + Rounds.default_time_factor * default_time_s)
    if run.time_limit_s is not None:
        steps = 2 + 2 * problems[0].network.loaded_s.mean() / terrain.scales["lane_s"][0]
        run = replace(run, time_limit_s=run.time_limit_s - _FINISHING_S * float(steps) * len(instance.jobs))
    chains: list[Chain] = []
    abandoned = threading.Event()

    def is_outdone(number: int) -> bool:
        rivals = chains[:number] if run.iterations else chains
        return abandoned.is_set() or any(chain.is_finished for chain in rivals)

    # Python judges one plan at a time.
    for number in range(1 if rules else _REPEATABLE_CHAINS if run.iterations else run.threads):
        space = Workspace(instance, terrain, capacities, [run.seed, number], problems[0].route_room)
        chains.append(Chain(space, problems, run, partial(is_outdone, number)))
    history: list[Sample] = []
    with ThreadPoolExecutor(run.threads) as pool:
        try:
            pending = {pool.submit(chain.search) for chain in chains}
            while pending:
                done, pending = wait(pending, _POLL_S, FIRST_EXCEPTION)
                for future in done:
                    future.result()
                _note_progress(chains, run, history)
        finally:
            abandoned.set()

    winner = next(
        (chain for chain in chains if chain.is_finished), min(chains, key=lambda chain: chain.score)
    )
    if winner.best is None:
        return Outcome(notes=winner.stuck)
    routes = to_routes(instance, winner.best)
    if not winner.best.fault:
        return Outcome(routes, trace=Trace(tuple(history)))
    notes = what_broke(winner.space, winner.best)
    if rules and (broken := rules.broken(timed_plan(instance, routes))):
        notes += (f"The best attempt broke these of the constraints: {', '.join(broken)}.",)
    return Outcome(notes=notes)


def route_sequences(instance: Instance, sequences: Sequence[Sequence[int]], run: Run) -> Routes:
    """If the fleet gets stuck, the routes end there."""
    is_whole = sorted(job for jobs in sequences for job in jobs) == list(range(len(instance.jobs)))
    iterations = Rounds.routing_iterations if run.iterations is None else run.iterations
    run = replace(run, iterations=iterations, constraints=run.constraints if is_whole else ())
    rules = user_rules(instance, run.constraints)
    space = Workspace(instance, *terrain_of(instance, rules), [run.seed], max(map(len, sequences)))
    chain = Chain(space, (), run, lambda: False)
    built = chain.build([[stop for job in jobs for stop in trip(job, Leg(), Leg())] for jobs in sequences])
    if built and is_whole:
        chain.anneal(built, chain.spent + iterations * chain.iteration_work, trade_chance=0.0)
    return to_routes(instance, chain.best or space.snapshot())


def _note_progress(chains: list[Chain], run: Run, history: list[Sample]) -> None:
    value = min((value for chain in chains if (value := chain.value) is not None), default=None)
    if value is not None:
        works = [chain.work for chain in chains]
        # A plateau needs only its two ends.
        if len(history) > 1 and history[-2].value == value:
            history.pop()
        history.append(Sample(max(works) // chains[0].iteration_work, sum(works), run.elapsed_s, value))
    run.report(value)
