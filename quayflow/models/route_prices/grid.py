"""One AGV's routes on a grid of time. Every time and duration is rounded down, so no true route is lost."""

from typing import NamedTuple

import numpy as np

from quayflow.instances.network import Floats, network_of
from quayflow.models.labels.problem import Chains, Longs, Problem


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
    """Also each job's kind."""
    _, one_job, pickup = np.unique(
        network_of(chains.instance).pickup_site, return_index=True, return_inverse=True
    )
    durations = [in_ticks(time_s, tick_s) for time_s in (problem.before_turn_s, problem.after_turn_s)]
    kinds, kind_of = np.unique([pickup, problem.place_after, *durations], axis=1, return_inverse=True)
    places, (pickup, place, before, after) = len(chains.sites), np.ascontiguousarray(kinds)
    grid = Grid(
        int(horizon_s / tick_s) + 2,
        problem.most_jobs,
        problem.per_end_s * tick_s,
        pickup,
        place,
        before,
        after,
        empty=np.ascontiguousarray(in_ticks(problem.empty_s[:places, one_job], tick_s)),
        empty_cost=np.ascontiguousarray(problem.empty_cost[:places, one_job]),
        agvs=np.bincount(problem.start_place, minlength=places).astype(np.float64),
    )
    return grid, kind_of.ravel()
