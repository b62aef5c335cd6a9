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
# If conflicts are left at the end of the schedule, it goes on this far, in steps of this size.
_OVERTIME, _OVERTIME_STEP = 2.5, 0.04
# The share of the time by which the schedule must have ended.
_REGULAR_TIME = 0.6


def negotiate(pricing: Pricing, sweeps: int, width: int, run: Run) -> list[list[Activity]] | None:
    """Each AGV's activities, with every job done once and, if all went well, nothing overfull.

    The schedule runs faster where the time would not do for it.
    """
    fleet, rng = _Fleet(pricing, width), np.random.default_rng(run.seed)
    first, growth = pricing.network.cost_per_job * np.array(_FIRST), np.divide(_LAST, _FIRST)
    progress, began_s, time_s = 0.0, run.elapsed_s, run.remaining_s
    while time_s and progress < _OVERTIME and not run.should_stop and not fleet.is_settled:
        fleet.sweep(Penalties(*first * growth**progress), rng)
        due = np.interp((run.elapsed_s - began_s) / time_s, (0, _REGULAR_TIME, 1), (0, 1, _OVERTIME))
        progress = max(float(due), progress + (1 / sweeps if progress < 1 else _OVERTIME_STEP))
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

    @property
    def is_settled(self) -> bool:
        return not self.excess.job.any() and self.excess.hold.max(initial=0) <= 0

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
            if self.is_settled:
                return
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
