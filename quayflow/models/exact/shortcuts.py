"""What `exact` tries before the full model: a heuristic plan, and relaxations that often prove one optimal.

The relaxations leave out clashes, time windows and users' rules, so their bounds hold under all of them.
"""

import math
import random

from quayflow.instances.network import network_of
from quayflow.models.backends.mip import Answer, Request
from quayflow.models.exact.best import Best
from quayflow.models.exact.heuristic_plans import route_around_clashes, search_heuristically
from quayflow.models.exact.referee import why_not_build
from quayflow.models.relaxations.layered import (
    add_first_layer_lanes,
    build_layered,
    layered_size,
    layered_start,
    split_layers,
)
from quayflow.models.relaxations.moves import Moves, Sequences, quickest_routes
from quayflow.models.relaxations.tours import build_tours, cut_subtours, split_tours
from quayflow.models.relaxations.untangle import untangle
from quayflow.plans.routes import jobs_in

MOST_RELAXATION_VARIABLES = 60_000
_VARIABLES_PER_S = 30_000
_MOST_UNTANGLING_TRIES = 400_000
# Above this, a first plan comes before the relaxation: it may meet the quick bound, and time may run out.
_QUICKLY_RELAXED_JOBS = 40
_FIRST_ITERATIONS_PER_JOB = 12
_MOST_ITERATIONS = 10_000


def take_shortcuts(best: Best) -> None:
    jobs = len(best.instance.jobs)
    best.raise_bound(best.run.lower_bound, None)
    if jobs > _QUICKLY_RELAXED_JOBS:
        search_heuristically(
            best, share=0.3, iterations=min(_FIRST_ITERATIONS_PER_JOB * jobs, _MOST_ITERATIONS)
        )
    if not best.is_done:
        _relax(best)
    if not best.is_proved and (best.plan is None or not best.run.should_stop):
        share = 1.0 if why_not_build(best.instance, best.run) else 0.5
        search_heuristically(best, share, iterations=min(jobs**2, _MOST_ITERATIONS))


def _relax(best: Best) -> None:
    """Bound the energy between stations, and try to drive the order that gives the bound."""
    instance = best.instance
    moves = Moves(instance)
    best.driving_floor_kwh = moves.energy_kwh(moves.transport_s)
    if instance.rules.objective != "energy" or not instance.fleet.empty_kw:
        return
    most = min(MOST_RELAXATION_VARIABLES, _VARIABLES_PER_S * best.run.remaining_s)
    if instance.most_jobs_per_vehicle < len(instance.jobs):
        if layered_size(moves) <= most:
            _relax_by_layers(best, moves)
    elif len(moves.pickups) * len(moves.dropoffs) <= most:
        _relax_by_tours(best, moves)
    if best.driving_floor_kwh == math.inf:
        best.note(
            "No order of the jobs joins up into routes: no lanes lead on from some drop-offs or starts."
        )
    elif best.bound == math.inf:
        best.note(
            "The AGVs all leave at time 0, and no choice of first jobs keeps to the limits on their way."
        )


def _relax_by_layers(best: Best, moves: Moves) -> None:
    model = build_layered(moves)

    def solve(scale: float) -> Answer:
        known = [jobs_in(route) for route in best.routes or ()]
        request = Request(layered_start(model, moves, known) if known else (), scale=scale)
        answer = best.mip(model, best.stage(0.7), request)
        if answer.value is not None and not best.run.constraints:
            best.offer(quickest_routes(best.instance, split_layers(model, moves)))
        best.raise_bound(_with_costs(best, moves.energy_kwh(answer.bound)), "layered relaxation")
        if answer.value is not None and moves.energy_kwh(answer.value) + best.least_cost < best.value:
            _drive(best, moves, split_layers(model, moves))
        return answer

    first = solve(1.0)
    best.driving_floor_kwh = max(best.driving_floor_kwh, moves.energy_kwh(first.bound))
    has_limits = bool(network_of(best.instance).empty.lane_claims)
    if first.is_optimal and has_limits and not best.is_done and not best.instance.first_pickup_is_timed:
        add_first_layer_lanes(model, moves)
        # In kW·s the prices of detours are round figures too, so the solver can still round its bound up.
        solve(best.instance.fleet.empty_kw)


def _relax_by_tours(best: Best, moves: Moves) -> None:
    model, stage = build_tours(moves), best.stage(0.7)
    while not best.is_done:
        answer = best.mip(model, stage, Request())
        best.driving_floor_kwh = max(best.driving_floor_kwh, moves.energy_kwh(answer.bound))
        best.raise_bound(_with_costs(best, moves.energy_kwh(answer.bound)), "tour relaxation")
        if answer.value is None:
            return
        if not cut_subtours(model, moves):
            _drive(best, moves, split_tours(model, moves))
            return


def _with_costs(best: Best, energy_kwh: float) -> float:
    return energy_kwh if energy_kwh == math.inf else energy_kwh + best.least_cost


def _drive(best: Best, moves: Moves, sequences: Sequences) -> None:
    instance = best.instance
    if not best.is_proved:
        tries = min(_MOST_UNTANGLING_TRIES, 100 * len(instance.jobs) ** 2)
        sequences = untangle(moves, sequences, best.stage(0.3), random.Random(best.run.seed), tries)
        best.offer(quickest_routes(instance, sequences))
    if not best.is_proved:
        route_around_clashes(best, sequences)
