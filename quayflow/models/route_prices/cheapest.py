"""The cheapest route from each start, given what a turn of each kind costs at each tick."""

import numpy as np

from quayflow.instances.network import Floats
from quayflow.models.route_prices.grid import Grid


def cheapest_routes(grid: Grid, turn_cost: Floats) -> float:
    """Summed over the AGVs. A route may do a job twice, or none."""
    ticks, padded, layers = grid.ticks, grid.padded, grid.layers
    at = np.minimum(np.arange(padded), ticks - 1)
    turn_cost, free = turn_cost[:, at], np.zeros((len(grid.agvs), padded))
    for layer in range(layers - 1, -1, -1):
        per_tick, ready = grid.per_tick * layer / layers, np.full((grid.empty.shape[1], ticks), np.inf)
        for kind, (pickup, place, before, after) in enumerate(zip(*grid[3:7], strict=True)):
            cost = turn_cost[kind, before:][:ticks] + free[place, before + after :][:ticks]
            cost += per_tick * (before + after) + grid.per_tick * after / layers
            np.minimum(ready[pickup], cost, out=ready[pickup])
        waited = per_tick * np.arange(ticks)
        ready = (np.minimum.accumulate((ready + waited)[:, ::-1], axis=1)[:, ::-1] - waited)[:, at]
        free = np.tile((grid.per_tick - per_tick) * np.arange(ticks), (len(free), 1))
        for (place, pickup), empty in np.ndenumerate(grid.empty):
            cost = ready[pickup, empty:][:ticks] + (grid.empty_cost[place, pickup] + per_tick * empty)
            np.minimum(free[place], cost, out=free[place])
        free = free[:, at]
    return float(grid.agvs @ free[:, 0])
