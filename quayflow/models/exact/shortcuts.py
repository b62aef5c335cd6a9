"""The stages of `exact` that solve relaxations, which often prove a plan optimal without the full model.

A relaxation only leaves rules out, the users' among them, so its bound holds under all of them.
"""

import math
import random
from functools import partial

from quayflow import clock
from quayflow.instances.network import network_of
from quayflow.models.backends.mip import Answer, Request
from quayflow.models.exact.crane_stages import ROUTE_PRICES
from quayflow.models.exact.heuristic_plans import route_around_clashes
from quayflow.models.exact.incumbent import Incumbent
from quayflow.models.exact.stage import Stage
from quayflow.models.relaxations.layered import (
    add_first_layer_lanes,
    build_layered,
    layered_size,
    layered_start,
    split_layers,
)
from quayflow.models.relaxations.min_conflicts import resolve_conflicts
from quayflow.models.relaxations.moves import Sequences, quickest_routes
from quayflow.models.relaxations.station_graph import StationGraph
from quayflow.models.relaxations.time_indexed.sizing import affordable_paths, fields_left_out, lane_load
from quayflow.models.relaxations.tours import build_tours, cut_subtours, split_tours
from quayflow.plans.routes import jobs_in

MOST_RELAXATION_VARIABLES = 60_000
_VARIABLES_PER_S = 30_000
_MOST_CONFLICT_MOVES = 400_000
# From this load on, a lane is so often full that the bounds which ignore it are of little use.
_CROWDED_LOAD = 0.55
# Up to so many jobs the full model is quick, and up to so many the layered one.
_FEW_JOBS, _QUICKLY_LAYERED_JOBS = 6, 40
# The time-indexed model is worth trying on up to so many jobs, or on so wide a gap.
_QUICKLY_TIMED_JOBS, _WIDE_GAP = 60, 0.005
_WINDOWS = {"jobs[].release_s", "jobs[].due_s", "jobs[].target_s", "rules.finish_by_s"}


def _relax(incumbent: Incumbent) -> None:
    """Bound the energy between stations, and try to drive the order that gives the bound."""
    instance = incumbent.instance
    stations = StationGraph(instance)
    incumbent.driving_floor_kwh = stations.energy_kwh(stations.transport_s)
    if not instance.prices.energy_kwh or not instance.fleet.empty_kw:
        return
    # Both kinds of prices see the layers too, and what binds besides, so they have more use for the time.
    is_large = len(instance.jobs) > _QUICKLY_LAYERED_JOBS
    if is_large and (_is_crowded(incumbent) or ROUTE_PRICES.applies(incumbent)):
        return
    most = min(MOST_RELAXATION_VARIABLES, _VARIABLES_PER_S * incumbent.run.remaining_s)
    if instance.most_jobs_per_vehicle < len(instance.jobs):
        if layered_size(stations) <= most:
            _relax_by_layers(incumbent, stations)
    elif len(stations.pickups) * len(stations.dropoffs) <= most:
        _relax_by_tours(incumbent, stations)
    if incumbent.bound == math.inf:
        incumbent.why_no_plan = (
            "No order of the jobs joins up into routes: no lanes lead on from some drop-offs or starts."
            if incumbent.driving_floor_kwh == math.inf
            else "The AGVs all leave at time 0, and no choice of first jobs keeps to the limits on the way.",
        )


def _relax_by_layers(incumbent: Incumbent, stations: StationGraph) -> None:
    model = build_layered(stations)

    def solve(scale: float) -> Answer:
        known = [jobs_in(route) for route in incumbent.routes or ()]
        request = Request(layered_start(model, stations, known) if known else (), scale=scale)
        answer = incumbent.mip(model, incumbent.time_slice(0.7), request)
        if answer.value is not None and not incumbent.run.constraints:
            incumbent.offer(quickest_routes(incumbent.instance, split_layers(model, stations)))
        incumbent.raise_bound(_with_costs(incumbent, stations.energy_kwh(answer.bound)), "layered relaxation")
        if (
            answer.value is not None
            and _with_costs(incumbent, stations.energy_kwh(answer.value)) < incumbent.value
        ):
            _drive(incumbent, stations, split_layers(model, stations))
        return answer

    first = solve(1.0)
    incumbent.driving_floor_kwh = max(incumbent.driving_floor_kwh, stations.energy_kwh(first.bound))
    instance = incumbent.instance
    leave_at_once = not instance.first_pickup_is_timed and not instance.fleet.modes
    if (
        first.is_optimal
        and leave_at_once
        and network_of(instance).loaded.lane_claims
        and not incumbent.is_done
    ):
        add_first_layer_lanes(model, stations)
        # In kW·s the prices of detours are round figures too, so the solver can still round its bound up.
        solve(instance.fleet.empty_kw)


def _relax_by_tours(incumbent: Incumbent, stations: StationGraph) -> None:
    model, stage = build_tours(stations), incumbent.time_slice(0.7)
    while not incumbent.is_done:
        answer = incumbent.mip(model, stage, Request())
        incumbent.driving_floor_kwh = max(incumbent.driving_floor_kwh, stations.energy_kwh(answer.bound))
        incumbent.raise_bound(_with_costs(incumbent, stations.energy_kwh(answer.bound)), "tour relaxation")
        if answer.value is None:
            return
        if not cut_subtours(model, stations):
            _drive(incumbent, stations, split_tours(model, stations))
            return


def _with_costs(incumbent: Incumbent, energy_kwh: float) -> float:
    if math.isinf(energy_kwh):
        return energy_kwh
    return incumbent.instance.prices.energy_kwh * energy_kwh + incumbent.least_cost


def _drive(incumbent: Incumbent, stations: StationGraph, sequences: Sequences) -> None:
    instance = incumbent.instance
    if not incumbent.is_proved and not _is_crowded(incumbent):
        tries = min(_MOST_CONFLICT_MOVES, 100 * len(instance.jobs) ** 2)
        sequences = resolve_conflicts(
            stations, sequences, incumbent.time_slice(0.3), random.Random(incumbent.run.seed), tries
        )
        incumbent.offer(quickest_routes(instance, sequences))
    if not incumbent.is_proved:
        route_around_clashes(incumbent, sequences)


def _suits_time_indexing(incumbent: Incumbent) -> bool:
    """Its prices know neither the makespan nor the queues, which decide all else where they are set."""
    instance, jobs = incumbent.instance, len(incumbent.instance.jobs)
    if instance.prices.makespan_s or "jobs[].sequence" in instance.operating_rules or jobs <= _FEW_JOBS:
        return False
    is_worth_it = jobs <= _QUICKLY_TIMED_JOBS or incumbent.value > (1 + _WIDE_GAP) * incumbent.bound
    return is_worth_it and incumbent.least_cost > -math.inf and affordable_paths(instance) > 1


def _is_crowded(incumbent: Incumbent) -> bool:
    return _suits_time_indexing(incumbent) and lane_load(incumbent.instance) >= _CROWDED_LOAD


def _time_may_tell(incumbent: Incumbent) -> bool:
    """Whether the time-indexed model sees every rule that could explain the gap, and has not had its turn."""
    instance = incumbent.instance
    is_timed = network_of(instance).resources.all or _WINDOWS.intersection(instance.operating_rules)
    sees_all = not incumbent.rules and not fields_left_out(instance)
    return bool(is_timed) and sees_all and _suits_time_indexing(incumbent) and not _is_crowded(incumbent)


def _solve_time_indexed(incumbent: Incumbent, share: float) -> None:
    with clock.loading():
        from quayflow.models.exact.lane_stages import solve_time_indexed
    solve_time_indexed(incumbent, share)


BEFORE_SEARCH = (Stage(_relax), Stage(partial(_solve_time_indexed, share=0.85), _is_crowded))
AFTER_SEARCH = (Stage(partial(_solve_time_indexed, share=0.5), _time_may_tell),)
