"""One AGV's routes on a grid of time. Every time and duration is rounded down, so no true route is lost."""

from typing import NamedTuple

import numpy as np

from quayflow.instances.network import Floats
from quayflow.models.labels.problem import Chains, Longs, Problem
from quayflow.models.route_prices.turnarounds import turnarounds


class Grid(NamedTuple):
    """A route alternates between *places*, where the AGV is free, and pickups. Layer l has l jobs done.

    Times are in ticks, and the last one stands for all later times. Jobs of one *kind* have the same ends
    and durations. The AGV's end time is the mean of the times of its turns, plus each stretch between them
    weighted by l / layers. That keeps the costs of all times alike.
    """

    ticks: int
    layers: int
    per_tick: float
    # By kind: its pickup, the place after it, and its ticks before and after the turn starts.
    pickup: Longs
    place: Longs
    before: Longs
    after: Longs
    # By place and pickup.
    empty: Longs
    empty_cost: Floats
    # By place.
    agvs: Floats

    @property
    def padded(self) -> int:
        """Enough ticks that a step from the last one lands inside."""
        return int(self.ticks + max(self.empty.max(), (self.before + self.after).max()))

    @property
    def size(self) -> int:
        return self.layers * self.ticks * (len(self.pickup) + self.empty.size)


def in_ticks(time_s: Floats, tick_s: float) -> Longs:
    return (np.where(np.isfinite(time_s), time_s, 0.0) / tick_s + 1e-9).astype(np.int64)


def grid_of(chains: Chains, problem: Problem, tick_s: float, horizon_s: float) -> tuple[Grid, Longs]:
    """Also each job's kind. The AGVs' starts are the last places."""
    place_of, pickup_of, wait_s = turnarounds(chains, problem)
    starts, agvs = np.unique(problem.start_place, return_counts=True)
    sources = np.append(problem.place_after[np.unique(place_of, return_index=True)[1]], starts)
    moves = np.ix_(sources, np.unique(pickup_of, return_index=True)[1])
    empty_s = np.maximum(problem.empty_s[moves], np.pad(wait_s, ((0, len(starts)), (0, 0))))
    durations = [in_ticks(time_s, tick_s) for time_s in (problem.before_turn_s, problem.after_turn_s)]
    kinds, kind_of = np.unique([pickup_of, place_of, *durations], axis=1, return_inverse=True)
    pickup, place, before, after = np.ascontiguousarray(kinds)
    grid = Grid(
        int(horizon_s / tick_s) + 2,
        problem.most_jobs,
        problem.per_end_s * tick_s,
        pickup,
        place,
        before,
        after,
        empty=np.minimum(in_ticks(empty_s, tick_s), int(horizon_s / tick_s)),
        empty_cost=np.where(np.isfinite(empty_s), problem.empty_cost[moves], np.inf),
        agvs=np.append(np.zeros(len(wait_s)), agvs),
    )
    return grid, kind_of.ravel()
