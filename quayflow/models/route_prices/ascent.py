"""Raises the prices' bound by quasi-Newton steps on its smooth stand-in, which is cooled in stages."""

import math
from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from scipy.optimize import Bounds, minimize
from threadpoolctl import threadpool_limits

from quayflow.instances.instance import Instance, Prices
from quayflow.instances.network import Floats
from quayflow.models.labels.problem import Chains, Problem
from quayflow.models.route_prices.dual import Dual
from quayflow.models.route_prices.grid import grid_of
from quayflow.plans.run import Run

# Each stage's temperature, as a share of what a step of a route costs, and how many times as long its tick is
# as the last one's. Much below the last temperature, the weights leave the range of a float.
_STAGES = (0.05, 4), (0.02, 3), (0.01, 1), (0.005, 1)
_STEPS_PER_STAGE = 150
# A grid of this size takes about a second in all.
_SIZE_PER_S = 2_500_000
_LARGEST_GRID = 60_000_000
_TICKS_PER_JOB = 12, 1.5
# The prices on a queue tell apart delays of up to so many jobs' time.
_WINDOW_JOBS = 32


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
    step_cost = problem.empty_cost[np.isfinite(problem.empty_cost)].mean() + problem.per_end_s * work_s
    prices = None
    for stage, (share, coarseness) in enumerate(_STAGES):
        if run.should_stop:
            return
        until_s = run.elapsed_s + run.remaining_s / (len(_STAGES) - stage)
        own_tick_s = _fitted(problem, max(tick_s, min(coarseness * tick_s, work_s / 2)))
        dual = Dual(chains, problem, own_tick_s, horizon_s, _WINDOW_JOBS * work_s)
        prices = _climb(
            dual, dual.first_prices if prices is None else prices, share * step_cost, run, until_s
        )
        yield dual.bound(prices)


def _tick_s(chains: Chains, problem: Problem, horizon_s: float, work_s: float, run: Run) -> float:
    """The finest that the time allows, or 0 if that is too coarse."""
    finest_s, coarsest_s = (work_s / ticks for ticks in _TICKS_PER_JOB)
    if not finest_s or not np.isfinite(problem.gap_s).any():
        return 0.0
    most = max(1.0, min(_LARGEST_GRID, _SIZE_PER_S * run.remaining_s))
    tick_s = finest_s * max(1.0, grid_of(chains, problem, finest_s, horizon_s)[0].size / most)
    return tick_s if tick_s <= coarsest_s else 0.0


def _fitted(problem: Problem, tick_s: float) -> float:
    """The next longer tick that divides a crane's usual cycle, which then loses nothing to rounding."""
    cycle_s = float(np.median(problem.gap_s[np.isfinite(problem.gap_s)]))
    return cycle_s / math.floor(cycle_s / tick_s) if cycle_s > tick_s else tick_s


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
    options = {"maxfun": _STEPS_PER_STAGE, "ftol": 1e-9}
    # The vectors are small, and on a busy machine the threads of BLAS only wait for each other.
    with suppress(_Stop), np.errstate(all="ignore"), threadpool_limits(1, "blas"):
        first, limits = prices.ravel() / temperature, Bounds(floor.ravel(), np.inf)
        minimize(downhill, first, jac=True, method="L-BFGS-B", bounds=limits, options=options)
    return best
