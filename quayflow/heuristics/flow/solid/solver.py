"""`flow` for solid AGVs: independent chains on all cores, of which the best wins."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from quayflow.heuristics.flow.chains import race
from quayflow.heuristics.flow.solid.chain import Chain
from quayflow.heuristics.flow.solid.conversion import to_routes
from quayflow.heuristics.flow.solid.orders import relaxations
from quayflow.heuristics.flow.solid.params import Rounds
from quayflow.heuristics.flow.solid.terrain import terrain_of
from quayflow.heuristics.flow.solid.why_not import what_broke
from quayflow.heuristics.flow.solid.workspace import Workspace
from quayflow.heuristics.flow.why_not import broken_constraints
from quayflow.instances.instance import Instance
from quayflow.plans.routes import Leg, Routes, trip
from quayflow.plans.run import Outcome, Run
from quayflow.plans.user_rules import user_rules

# About how long it takes to turn a step into a part of a checked plan
_FINISHING_S = 15e-6


def search(instance: Instance, run: Run, default_time_s: float) -> Outcome:
    rules = user_rules(instance, run.constraints)
    problems, (terrain, capacities) = (
        relaxations(instance, rules, run),
        terrain_of(instance, rules, run.past, run.change_price),
    )
    if run.time_limit_s is None and run.iterations is None:
        run = replace(run, time_limit_s=run.elapsed_s + Rounds.default_time_factor * default_time_s)
    if run.time_limit_s is not None:
        steps = 2 + 2 * problems[0].network.loaded_s.mean() / terrain.scales["lane_s"][0]
        run = replace(run, time_limit_s=run.time_limit_s - _FINISHING_S * float(steps) * len(instance.jobs))

    def new_chain(number: int, is_outdone: Callable[[], bool]) -> Chain:
        space = Workspace(instance, terrain, capacities, [run.seed, number], problems[0].route_room, run.past)
        return Chain(space, problems, run, is_outdone)

    winner, trace = race(new_chain, run, bool(rules))
    if winner.best is None:
        return Outcome(notes=winner.stuck)
    routes = to_routes(instance, winner.best)
    if not winner.best.fault:
        return Outcome(routes, trace=trace)
    broken = broken_constraints(rules, instance, routes) if rules else ()
    return Outcome(notes=(*what_broke(winner.space, winner.best), *broken))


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
