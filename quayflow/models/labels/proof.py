"""Runs the label search, and turns what it finds into routes and bounds."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from quayflow.instances.instance import Instance, Prices
from quayflow.models.labels import search as kernel
from quayflow.models.labels.clashes import blank_tree
from quayflow.models.labels.label import first_labels
from quayflow.models.labels.memory import empty_memory
from quayflow.models.labels.problem import Chains
from quayflow.models.labels.schedule import blank_schedule
from quayflow.models.labels.search import CUTOFF, FRONTIER, GIVEN_UP, LIMIT, STEPS, Search
from quayflow.models.labels.to_go import COST, to_go
from quayflow.models.labels.ways import list_ways
from quayflow.plans.routes import Leg, Stop
from quayflow.plans.run import PROVED_WITHIN, Run

_STEPS_BETWEEN_LOOKS = 20_000
_LABELS_PER_STATE = 200
# The limit first rises by this share of itself, and then so that each round takes a few times the last one.
_FIRST_RISE = 0.002
_GROWTH = 3


class Finding(NamedTuple):
    """A better plan, or a better bound."""

    routes: list[list[Stop]] | None
    bound: float = -math.inf


def findings(
    instance: Instance, prices: Prices, to_beat: float, known_bound: float, run: Run
) -> Iterator[Finding]:
    """Search for plans that cost less than `to_beat`, until none is left or the time is up."""
    chains = Chains(instance)
    problem = chains.problem(prices)
    labels, table = first_labels(problem), to_go(problem)
    rank = table.rank_of[np.arange(len(problem.start_place)), np.sort(problem.start_place)].sum()
    handling_and_driving = problem.per_end_s * problem.least_work_s[-1] + table.least[0, rank, COST]
    spare = to_beat - handling_and_driving if math.isfinite(to_beat) else math.inf
    ways, legs = list_ways(chains, prices, max(0.0, spare), run)
    search = Search(
        problem,
        table,
        ways,
        labels,
        empty_memory(labels, _LABELS_PER_STATE * chains.progress_states * chains.fleet_states),
        kernel.blank_stack(problem),
        blank_schedule(problem, chains.precedences()),
        blank_tree(ways, len(problem.start_s)),
        counters=np.array([-1, -1, 0, 0]),
        costs=np.array([-math.inf, known_bound, _clearly_below(to_beat), math.inf, math.inf]),
    )
    counters, costs, rise, last_steps = search.counters, search.costs, 0.0, 0
    while not run.should_stop:
        outcome = kernel.explore(search, _STEPS_BETWEEN_LOOKS)
        if outcome == kernel.FOUND:
            level = counters[kernel.CLASH_LEVEL] + 1
            to_beat = float(search.tree.cost[level])
            costs[CUTOFF] = _clearly_below(to_beat)
            yield Finding(_routes(search, legs, level))
        elif outcome == kernel.FINISHED:
            is_over = costs[FRONTIER] >= costs[CUTOFF]
            yield Finding(None, float(min(costs[GIVEN_UP], to_beat if is_over else costs[FRONTIER])))
            if is_over:
                return
            growth = counters[STEPS] / max(1, last_steps)
            rise *= 2 if growth < _GROWTH else 1 if growth < _GROWTH**2 else 0.5
            rise = rise or _FIRST_RISE * abs(costs[FRONTIER]) or _FIRST_RISE
            costs[kernel.LAST_LIMIT] = costs[LIMIT]
            costs[LIMIT], costs[FRONTIER], last_steps = costs[FRONTIER] + rise, math.inf, counters[STEPS]
            counters[STEPS] = 0


def _clearly_below(cost: float) -> float:
    return cost - PROVED_WITHIN / 1000 * abs(cost) - 1e-13 if math.isfinite(cost) else cost


def _routes(search: Search, legs: list[Leg], level: int) -> list[list[Stop]]:
    problem, schedule = search.problem, search.schedule
    times_s, jobs = schedule.times_s[level].tolist(), len(problem.turn)
    routes: list[list[Stop]] = [[] for _ in problem.start_place]
    for handling in schedule.order.tolist():
        way, last, leaves_s = (
            schedule.way[level, handling],
            schedule.before[handling],
            times_s[2 * jobs + handling],
        )
        free_s = times_s[last] + problem.duration_s[last] if last >= 0 else 0.0
        leg = legs[way]._replace(
            wait_before_s=max(0.0, float(leaves_s - free_s)),
            wait_after_s=max(0.0, float(times_s[handling] - leaves_s - search.ways.drive_s[way])),
        )
        routes[schedule.agv[handling]].append(
            Stop("pickup" if handling < jobs else "dropoff", handling % jobs, leg)
        )
    return routes
