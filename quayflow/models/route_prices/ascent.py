"""Raises the prices' bound by quasi-Newton steps on its smooth stand-in, which is cooled in stages."""

import math
from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from scipy.optimize import Bounds, minimize

from quayflow.instances.instance import Instance, Prices
from quayflow.instances.network import Floats
from quayflow.models.labels.problem import Chains, Problem
from quayflow.models.route_prices.dual import Dual
from quayflow.models.route_prices.grid import grid_of
from quayflow.plans.run import Run

# As shares of what a step of a route costs. Much below the last, the weights leave the range of a float.
_TEMPERATURES = 0.05, 0.025, 0.012, 0.007
_STEPS_PER_TEMPERATURE = 200
# A grid of this size takes about a second in all.
_SIZE_PER_S = 1_200_000
_LARGEST_GRID = 25_000_000
_TICKS_PER_JOB = 12, 3


class _Stop(Exception):
    pass


def rising_bounds(instance: Instance, makespan_s: float, run: Run) -> Iterator[float]:
    """Lower bounds on the energy in kWh. `makespan_s` is a good plan's, and only sizes the grid."""
    chains = Chains(instance)
    problem = chains.problem(Prices(energy_kwh=1))
    work_s = problem.least_work_s[-1] / len(problem.turn)
    horizon_s = max(makespan_s, problem.done_s.max()) + 4 * work_s
    if not (tick_s := _tick_s(chains, problem, horizon_s, work_s, run)):
        return
    dual = Dual(chains, problem, tick_s, horizon_s)
    step_cost = problem.empty_cost[np.isfinite(problem.empty_cost)].mean() + problem.per_end_s * work_s
    prices = dual.first_prices
    for stage, share in enumerate(_TEMPERATURES):
        if run.should_stop:
            return
        until_s = run.elapsed_s + run.remaining_s / (len(_TEMPERATURES) - stage)
        prices = _climb(dual, prices, share * step_cost, run, until_s)
        yield dual.bound(prices)


def _tick_s(chains: Chains, problem: Problem, horizon_s: float, work_s: float, run: Run) -> float:
    """The finest that the time allows, or 0 if that is too coarse. It divides the usual cycle of a crane."""
    finest_s, coarsest_s = (work_s / ticks for ticks in _TICKS_PER_JOB)
    gaps_s = problem.gap_s[np.isfinite(problem.gap_s)]
    if not finest_s or not len(gaps_s):
        return 0.0
    most = max(1.0, min(_LARGEST_GRID, _SIZE_PER_S * run.remaining_s))
    tick_s = finest_s * max(1.0, grid_of(chains, problem, finest_s, horizon_s)[0].size / most)
    if (cycle_s := float(np.median(gaps_s))) > tick_s:
        tick_s = cycle_s / math.floor(cycle_s / tick_s)
    return tick_s if tick_s <= coarsest_s else 0.0


def _climb(dual: Dual, prices: Floats, temperature: float, run: Run, until_s: float) -> Floats:
    best, best_value = prices, -math.inf

    def downhill(scaled: Floats) -> tuple[float, Floats]:
        nonlocal best, best_value
        trial = temperature * scaled.reshape(prices.shape)
        value, gradient = dual.smooth_bound(trial, temperature)
        if run.should_stop or run.elapsed_s > until_s or not np.isfinite(value + gradient.sum()):
            raise _Stop
        if value > best_value:
            best, best_value = trial, value
        return -value / temperature, -gradient.ravel()

    floor = np.zeros(prices.shape)
    floor[:, 0] = -np.inf
    options = {"maxfun": _STEPS_PER_TEMPERATURE, "ftol": 1e-9}
    with suppress(_Stop), np.errstate(all="ignore"):
        first, limits = prices.ravel() / temperature, Bounds(floor.ravel(), np.inf)
        minimize(downhill, first, jac=True, method="L-BFGS-B", bounds=limits, options=options)
    return best
