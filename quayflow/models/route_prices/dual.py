"""The prices, and the bound that any prices give.

Each job pays its price to whoever does it. Each pair of neighbours in a queue has a rising function P of
time: the first pays P at its turn plus the gap, and the second is paid P at its own. A valid plan earns each
job's price once and loses on no pair, so it costs at least all the prices plus each AGV's cheapest route.
"""

import numpy as np

from quayflow.compiled import kernel
from quayflow.instances.network import Floats
from quayflow.models.labels.problem import Chains, Longs, Problem
from quayflow.models.route_prices.cheapest import cheapest_routes
from quayflow.models.route_prices.grid import grid_of, in_ticks
from quayflow.models.route_prices.smoothed import (
    HEADROOM,
    NEGLIGIBLE,
    Weights,
    look_ahead,
    look_back,
    weighed,
    weights_at,
)

_RAMPS = 7


class Dual:
    """`prices[job]` has the job's price, and then the heights of the ramps that make up P to its follower.

    The ramps lie over the follower's delay, in a window of ticks after its earliest turn.
    """

    def __init__(
        self, chains: Chains, problem: Problem, tick_s: float, horizon_s: float, window_s: float
    ) -> None:
        self._window = window = max(2, round(window_s / tick_s))
        self.grid, kind = grid_of(chains, problem, tick_s, horizon_s)
        grid, jobs, last = self.grid, len(problem.turn), self.grid.ticks - 1
        earliest = np.minimum(in_ticks(problem.start_s[problem.turn], tick_s), last)
        # A job with no neighbour has the last row of P, which is 0.
        follower, self.leader = np.full((2, jobs), jobs)
        are_neighbours = ~np.isin(np.arange(1, jobs), problem.first)
        leaders, followers = problem.chained[:-1][are_neighbours], problem.chained[1:][are_neighbours]
        follower[leaders], self.leader[followers] = followers, leaders
        self.leads, ticks = follower < jobs, np.minimum(earliest[:, None] + np.arange(window), last)
        forced = np.minimum(ticks + in_ticks(problem.gap_s, tick_s)[:, None], last)
        forced = (forced - np.append(earliest, last)[follower, None]).clip(0, window - 1)
        self._pays = window * np.arange(jobs)[:, None] + forced
        self._is_paid = window * self.leader[:, None] + ticks - earliest[:, None]
        self._cells = kind[:, None] * grid.ticks + ticks
        self._is_new = np.diff(ticks, prepend=-1) > 0
        self._per_turn = grid.per_tick * np.arange(grid.ticks) / grid.layers
        self._own_turn_cost = self._per_turn[ticks]
        knots = (window - 1) * np.append(0, 0.5 ** np.arange(_RAMPS)[::-1])
        self._ramps = ((np.arange(window) - knots[:-1, None]) / np.diff(knots)[:, None]).clip(0, 1)
        self.fixed_cost = float(problem.cost.sum())
        self.first_prices = np.zeros((jobs, 1 + _RAMPS))
        self.first_prices[:, 0] = (
            self._per_turn[earliest] + grid.per_tick * (grid.before + grid.after).mean() / 2
        )
        self._weights: dict[float, Weights] = {}

    def bound(self, prices: Floats) -> float:
        cost, grid = self._costs(prices), self.grid
        turn_cost, later = np.full((2, len(grid.pickup), grid.ticks), np.inf)
        np.minimum.at(turn_cost.ravel(), self._cells.ravel(), cost.ravel())
        np.minimum.at(later.ravel(), self._cells[:, -1], cost[:, -1])
        turn_cost = np.minimum(turn_cost, np.minimum.accumulate(later, axis=1)) + self._per_turn
        return self.fixed_cost + float(prices[:, 0].sum()) + cheapest_routes(grid, turn_cost)

    def smooth_bound(self, prices: Floats, temperature: float) -> tuple[float, Floats]:
        """A little less than `bound`, and its gradient."""
        grid, jobs, shape = self.grid, len(prices), (len(self.grid.pickup), self.grid.ticks)
        if temperature not in self._weights:
            self._weights = {temperature: weights_at(grid, temperature)}
        weights, logs = self._weights[temperature], (self._costs(prices) + self._own_turn_cost) / -temperature
        log_turn = float(logs.max()) - HEADROOM
        weight = weighed(logs - log_turn) * self._is_new
        # After its window a job's prices stay as they are, and only the time costs more.
        fall = float(np.exp(-self._per_turn[1] / temperature))
        last_cells = self._cells[:, -1]
        later = _summed(last_cells, weight[:, -1], shape)
        turn = _summed(self._cells, weight, shape)
        turn += _carried(later, fall) - later
        turn = np.pad(turn * (turn > NEGLIGIBLE), ((0, 0), (0, grid.padded - grid.ticks)), "edge")
        use = np.empty_like(turn)
        look_back(grid, weights, turn, log_turn, temperature)
        look_ahead(grid, weights, log_turn, turn, use)
        use[:, grid.ticks - 1] += use[:, grid.ticks :].sum(axis=1)
        use = np.ascontiguousarray(use[:, : grid.ticks])
        done = weight * use.ravel()[self._cells]
        done[:, -1] = weight[:, -1] * _carried(use[:, ::-1].copy(), fall)[:, ::-1].ravel()[last_cells]
        rows = jobs + 1, self._window
        paid = _summed(self._pays, done, rows) - _summed(self._is_paid, done, rows)
        by_ramp = paid[:jobs] @ self._ramps.T * self.leads[:, None]
        starts = np.log(np.maximum(weights.free[0, :, 0], NEGLIGIBLE)) + weights.log_scale[0]
        value = self.fixed_cost + prices[:, 0].sum() - temperature * (grid.agvs @ starts)
        return float(value), np.column_stack([1 - done.sum(axis=1), by_ramp])

    def _costs(self, prices: Floats) -> Floats:
        """`[job, delay]`: what the prices make of its turn."""
        functions = np.append(
            prices[:, 1:].clip(0) * self.leads[:, None] @ self._ramps, np.zeros(self._window)
        )
        return functions[self._pays] - functions[self._is_paid] - prices[:, :1]


def _summed(cells: Longs, amounts: Floats, shape: tuple[int, int]) -> Floats:
    return np.bincount(cells.ravel(), amounts.ravel(), shape[0] * shape[1]).reshape(shape).astype(np.float64)


@kernel
def _carried(weights: Floats, fall: float) -> Floats:
    """Each weight also counts at the later ticks, less by this factor at each."""
    carried = weights.copy()
    for row in carried:
        for tick in range(1, len(row)):
            row[tick] += fall * row[tick - 1] * (row[tick - 1] > NEGLIGIBLE)
    return carried
