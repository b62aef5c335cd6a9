"""The same routes, each weighted by exp(−cost / temperature): a smooth stand-in for the cheapest one.

It only guides the prices. No bound rests on it, so its rounding does no harm.
"""

from typing import NamedTuple

import numpy as np

from quayflow.compiled import inlined, lean_kernel
from quayflow.instances.network import Floats
from quayflow.models.route_prices.grid import Grid

# Smaller weights count as 0: denormal numbers are slow.
NEGLIGIBLE = 1e-280
# The largest weights are scaled to the exponential of this, to use the upper half of a float's range too.
HEADROOM = 250.0


class Weights(NamedTuple):
    """Of the steps, by layer; and of all the ways on from each state, over exp(`log_scale[layer]`)."""

    job: Floats
    empty: Floats
    wait: Floats
    free: Floats
    ready: Floats
    log_scale: Floats
    # How much of the fleet passes through each state, for each unit of the weight of its ways on.
    to_free: Floats
    to_ready: Floats


def weights_at(grid: Grid, temperature: float) -> Weights:
    (places, pickups), layers, padded = grid.empty.shape, grid.layers, grid.padded
    per_tick = grid.per_tick * np.arange(layers) / layers
    job = np.outer(per_tick, grid.before + grid.after) + grid.per_tick * grid.after / layers
    empty = grid.empty_cost + per_tick[:, None, None] * grid.empty
    empty[1:, grid.agvs > 0] = empty[0, grid.agvs == 0] = np.inf  # An AGV is at its start in layer 0 alone.
    return Weights(
        job=weighed(job / -temperature),
        empty=weighed(empty / -temperature),
        wait=weighed(per_tick / -temperature),
        free=np.ones((layers + 1, places, padded)),
        ready=np.zeros((pickups, padded)),
        log_scale=np.zeros(layers + 1),
        to_free=np.zeros((places, padded)),
        to_ready=np.zeros((pickups, padded)),
    )


def weighed(logs: Floats) -> Floats:
    return np.exp(logs, out=np.zeros_like(logs), where=logs > np.log(NEGLIGIBLE))


@lean_kernel
def look_back(grid: Grid, weights: Weights, turn: Floats, log_turn: float, temperature: float) -> None:
    """Weigh the ways on from every state. A turn weighs `turn[kind, tick]` × exp(`log_turn`)."""
    ticks, ready = grid.ticks, weights.ready
    for layer in range(grid.layers - 1, -1, -1):
        free, onward = weights.free[layer], weights.free[layer + 1]
        ready.fill(0.0)
        for kind in range(len(grid.pickup)):
            before, whole = grid.before[kind], grid.before[kind] + grid.after[kind]
            target, place = ready[grid.pickup[kind], :ticks], grid.place[kind]
            _add_product(target, weights.job[layer, kind], turn[kind, before:], onward[place, whole:])
        for tick in range(ticks - 2, -1, -1):
            for pickup in range(len(ready)):
                ready[pickup, tick] = _flushed(
                    ready[pickup, tick] + weights.wait[layer] * ready[pickup, tick + 1]
                )
        free.fill(0.0)
        for pickup in range(len(ready)):
            ready[pickup, ticks:].fill(ready[pickup, ticks - 1])
        for place in range(len(free)):
            for pickup in range(len(ready)):
                _add(
                    free[place, :ticks],
                    weights.empty[layer, place, pickup],
                    ready[pickup, grid.empty[place, pickup] :],
                )
        log_scale, most = weights.log_scale[layer + 1] + log_turn, NEGLIGIBLE
        for place in range(len(free)):
            for tick in range(0, ticks, 4):
                most = max(most, free[place, tick])
        # Ending the route here weighs 1 at time 0, and less with each tick.
        weights.log_scale[layer] = max(0.0, log_scale + np.log(most)) - HEADROOM
        factor = np.exp(log_scale - weights.log_scale[layer])
        fall = np.exp(grid.per_tick * (layer / grid.layers - 1) / temperature)
        for place in range(len(free)):
            row, ending = free[place], np.exp(-weights.log_scale[layer])
            for tick in range(ticks):
                row[tick] = _flushed(row[tick] * factor)
            for tick in range(ticks):
                if ending < NEGLIGIBLE:
                    break
                row[tick], ending = row[tick] + ending, ending * fall
            row[ticks:].fill(row[ticks - 1])


@lean_kernel
def look_ahead(grid: Grid, weights: Weights, log_turn: float, turn: Floats, use: Floats) -> None:
    """Send the fleet along the routes. `use[kind, tick]` gets the turns made, for each unit of `turn`."""
    ticks, to_free, to_ready = grid.ticks, weights.to_free, weights.to_ready
    use.fill(0.0)
    to_free.fill(0.0)
    for place in range(len(to_free)):
        to_free[place, 0] = grid.agvs[place] / max(weights.free[0, place, 0], NEGLIGIBLE)
    for layer in range(grid.layers):
        factor = np.exp(weights.log_scale[layer + 1] + log_turn - weights.log_scale[layer])
        to_ready.fill(0.0)
        for place in range(len(to_free)):
            row = to_free[place, :ticks]
            row[-1] += to_free[place, ticks:].sum()
            for tick in range(ticks):
                row[tick] = _flushed(row[tick] * factor)
            for pickup in range(len(to_ready)):
                empty = grid.empty[place, pickup]
                _add(to_ready[pickup, empty : empty + ticks], weights.empty[layer, place, pickup], row)
        for pickup in range(len(to_ready)):
            to_ready[pickup, ticks - 1] += to_ready[pickup, ticks:].sum()
        for tick in range(1, ticks):
            for pickup in range(len(to_ready)):
                waited = weights.wait[layer] * to_ready[pickup, tick - 1]
                to_ready[pickup, tick] = _flushed(to_ready[pickup, tick] + waited)
        to_free.fill(0.0)
        for kind in range(len(grid.pickup)):
            before, whole = grid.before[kind], grid.before[kind] + grid.after[kind]
            arriving, weight, place = to_ready[grid.pickup[kind]], weights.job[layer, kind], grid.place[kind]
            _add_product(
                use[kind, before : before + ticks], weight, arriving, weights.free[layer + 1, place, whole:]
            )
            _add_product(to_free[place, whole : whole + ticks], weight, arriving, turn[kind, before:])


@inlined
def _add(target: Floats, weight: float, source: Floats) -> None:
    if weight > 0:
        for tick in range(len(target)):
            target[tick] += weight * source[tick]


@inlined
def _add_product(target: Floats, weight: float, first: Floats, second: Floats) -> None:
    for tick in range(len(target)):
        target[tick] += weight * first[tick] * second[tick]


@inlined
def _flushed(weight: float) -> float:
    return weight if weight > NEGLIGIBLE else 0.0
