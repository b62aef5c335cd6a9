"""Plans from the prices, by negotiated congestion: an augmented Lagrangian, minimised one AGV at a time.

Each AGV in turn takes its cheapest route at the prices, with a penalty for each hold and job that the others
have too many of. The penalties grow until nothing is overfull and every job is done once.
"""

from typing import NamedTuple

import numpy as np

from quayflow.compiled import lean_kernel
from quayflow.models.relaxations.time_indexed.activities import Activity
from quayflow.models.relaxations.time_indexed.prices.pricing import Duals, Pricing
from quayflow.models.relaxations.time_indexed.rounding.beam_search import (
    LABEL,
    Tolls,
    book,
    move_table,
    replan,
)
from quayflow.plans.run import Run


class Penalties(NamedTuple):
    """For a job too many; for an overfull hold, by its length; and for any overlap, however short."""

    job: float
    hold: float
    overlap: float


# The penalties of the first and the last sweep, as shares of the cost of a job.
_FIRST = Penalties(job=0.005, hold=0.065, overlap=0.02)
_LAST = Penalties(job=0.12, hold=0.38, overlap=1.2)
# After a sweep, a price moves by this share of the penalty for each unit of excess.
_PRICE_STEP = 0.25
# The share of its penalty that a hold pays on a full tick. It gets the rest off on the last free place.
_HOLD_BIAS = 0.8
# If conflicts are left after the last sweep, so many more follow, each with penalties so much higher.
_EXTRA_SWEEPS = 60
_EXTRA_GROWTH = 1.08


def negotiate(pricing: Pricing, sweeps: int, width: int, run: Run) -> list[list[Activity]] | None:
    """Each AGV's activities, with every job done once and, if all went well, nothing overfull.

    The schedule runs faster where the time would not do for it.
    """
    fleet, scale = _Fleet(pricing, width), pricing.network.cost_per_job
    rng, began_s = np.random.default_rng(run.seed), run.elapsed_s
    first, growth = scale * np.array(_FIRST), np.divide(_LAST, _FIRST)
    time_s, extra, sweep = 0.7 * run.remaining_s, 0, 0
    while extra < _EXTRA_SWEEPS and not run.should_stop:
        progress = min(1.0, max(sweep / sweeps, (run.elapsed_s - began_s) / time_s))
        fleet.sweep(Penalties(*first * growth**progress * _EXTRA_GROWTH**extra), rng)
        if not fleet.excess.job.any() and (fleet.excess.hold <= 0).all():
            break
        sweep, extra = sweep + 1, extra + (progress == 1)
    return None if fleet.excess.job.any() else fleet.walks()


class _Fleet:
    """`excess` is the use less the demand or the capacity."""

    def __init__(self, pricing: Pricing, width: int) -> None:
        network = self._network = pricing.network
        self._to_go, (self._table, self._activities) = pricing.to_go, move_table(network)
        self._prices = Duals(*map(np.copy, pricing.duals))
        self.excess = Duals(-network.demand, -network.capacity)
        sums = np.zeros((2, len(network.capacity), network.horizon + 1))
        self._tolls = Tolls(np.empty_like(network.demand), *sums)
        self._starts = [network.number[state] for state in network.graph.start_of]
        instance = network.instance
        moves = network.arcs.positions * (4 if instance.rules.waiting else 2)
        moves -= not instance.first_pickup_is_timed
        # Each AGV's moves in order, and then −1.
        self._routes = np.full((len(self._starts), moves), -1, np.int32)
        self._beams = np.empty((moves + 1, width + 1), LABEL)

    def walks(self) -> list[list[Activity]]:
        return [[self._activities[move] for move in route if move >= 0] for route in self._routes.tolist()]

    def sweep(self, penalties: Penalties, rng: np.random.Generator) -> None:
        """Every AGV plans again, and then the prices follow the excess."""
        table, prices, excess, tolls = self._table, self._prices, self.excess, self._tolls
        per_job, per_tick = penalties.job, penalties.hold / self._network.ticks_per_hold
        for vehicle in rng.permutation(len(self._starts)):
            route, start = self._routes[vehicle], self._starts[vehicle]
            book(table, route, -1, *excess)
            _set_tolls(prices, excess, per_job, per_tick, tolls)
            replan(table, tolls, per_job, penalties.overlap, self._to_go, self._beams, start, route)
            book(table, route, 1, *excess)
        prices.job[:] -= _PRICE_STEP * per_job * excess.job
        np.maximum(prices.hold + _PRICE_STEP * per_tick * excess.hold, 0, out=prices.hold)


@lean_kernel
def _set_tolls(prices: Duals, excess: Duals, per_job: float, per_tick: float, tolls: Tolls) -> None:
    """The rise of the augmented Lagrangian for one more job or hold."""
    for kind in range(len(tolls.job)):
        tolls.job[kind] = per_job * (excess.job[kind] + 0.5) - prices.job[kind]
    for resource in range(len(tolls.hold_by)):
        price, over, total, full = prices.hold[resource], excess.hold[resource], 0.0, 0.0
        for tick in range(len(price)):
            total += max(0.0, price[tick] + per_tick * (over[tick] + _HOLD_BIAS))
            full += over[tick] >= 0
            tolls.hold_by[resource, tick + 1] = total
            tolls.full_by[resource, tick + 1] = full
