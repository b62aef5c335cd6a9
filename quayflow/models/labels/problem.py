"""An instance as the label search sees it: chains of jobs, and AGVs that draw idle power until they end."""

import math
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from quayflow.bounds.drives import least_drives, least_loaded
from quayflow.bounds.earliest import Earliest
from quayflow.instances.fleet import Profile
from quayflow.instances.instance import Instance, Prices
from quayflow.instances.network import Floats, network_of

Longs = NDArray[np.int64]

_MOST_STATES = 25_000_000
_WORD_BITS = 62


class Problem(NamedTuple):
    """Handlings are numbered as in `Earliest`: the pickups, and then the drop-offs.

    A *place* is where an AGV can be free; the last one stands for having done all that it may. AGVs of one
    *class* have the same hours and may take the same jobs. Drives are the least in any mode, and their costs
    leave out the idle power, which `per_end_s` charges for each AGV's whole time.
    """

    # By handling.
    start_s: Floats
    duration_s: Floats
    # By job. `turn` is its handling in its chain, and the next one there starts `gap_s` later at best. The
    # job keeps its AGV for so long before and after the turn starts, and ends at `done_s` at the earliest.
    turn: Longs
    gap_s: Floats
    before_turn_s: Floats
    after_turn_s: Floats
    done_s: Floats
    cost: Floats
    after_s: Floats
    due_s: Floats
    target_s: Floats
    place_after: Longs
    # By place and job. `reach_s` allows for other jobs on the way.
    empty_s: Floats
    empty_cost: Floats
    reach_s: Floats
    # Chain c has the jobs `chained[first[c]:first[c + 1]]`. Each one done adds `stride[c]` to the progress.
    chained: Longs
    first: Longs
    stride: Longs
    # By AGV, and by class.
    start_place: Longs
    class_of: Longs
    may_take: NDArray[np.bool_]
    until_s: Floats
    # `[k]`: the least work in any k jobs.
    least_work_s: Floats
    most_jobs: int
    per_end_s: float
    per_makespan_s: float
    per_late_s: float
    has_deadlines: bool


class Chains:
    """The jobs in chains whose order is certain: one for each crane's queue, and one for each other job."""

    def __init__(self, instance: Instance) -> None:
        self.instance, self.earliest = instance, Earliest(instance)
        earliest, network, jobs = self.earliest, network_of(instance), len(instance.jobs)
        self.gap_s, self.turns = np.full(jobs, np.inf), list[list[int]]()
        in_turn, loose = earliest.holds_in_turn(), set(range(jobs))
        for _, groups in earliest.queues:
            chain: list[int] = []
            for group in groups:
                if (turn := next((k for k in group if k % jobs in loose), None)) is None:
                    continue
                if chain:
                    last, gap_s = chain[-1], earliest.duration_s[chain[-1]]
                    if in_turn[last] and in_turn[turn]:
                        gap_s = earliest.hold_s[last] + earliest.lead_s[turn]
                    # Two handlings at one instant may be one AGV's, in either order.
                    if gap_s <= earliest.margin_s:
                        continue
                    self.gap_s[last % jobs] = gap_s
                chain.append(turn)
                loose.remove(turn % jobs)
            self.turns += [chain] if chain else []
        self.turns += [[job] for job in sorted(loose)]
        # With no starts, the AGVs begin at a place of their own, from which every pickup is at hand.
        free_at = network.start_site if instance.fleet.starts else np.full(instance.fleet.size, -1)
        self.sites, places = np.unique(np.concatenate([network.dropoff_site, free_at]), return_inverse=True)
        self.place_after, self.start_place = places[:jobs], places[jobs:]

    @property
    def progress_states(self) -> int:
        return math.prod(len(chain) + 1 for chain in self.turns)

    @property
    def fleet_states(self) -> int:
        """The ways to put AGVs that look alike in places."""
        return math.comb(len(self.sites) + self.instance.fleet.size, self.instance.fleet.size)

    @property
    def are_few_enough(self) -> bool:
        """Whether the table of what is left fits the memory, and a label's state fits a machine word."""
        instance, agvs = self.instance, self.instance.fleet.size
        if agvs * len(self.turns) > _WORD_BITS or self.progress_states * self.fleet_states > _MOST_STATES:
            return False
        states = (len(self.sites) + 1) * len(self.classes[0]) * (instance.most_jobs_per_vehicle + 1)
        moves = self.fleet_states * len(self.sites) * agvs
        return self.progress_states * states**agvs < 2**_WORD_BITS and moves <= _MOST_STATES

    @cached_property
    def classes(self) -> tuple[Floats, Longs]:
        """A row for each class, with its `until_s` and whether it may take each job; and each AGV's class."""
        instance = self.instance
        rows = [
            [math.inf if until_s is None else until_s, *(agv in (j.vehicles or [agv]) for j in instance.jobs)]
            for agv, until_s in zip(
                instance.vehicle_ids, instance.fleet.until_s or [None] * instance.fleet.size, strict=True
            )
        ]
        classes, class_of = np.unique(np.array(rows), axis=0, return_inverse=True)
        return classes, class_of.ravel()

    def problem(self, prices: Prices) -> Problem:
        instance, earliest, network = self.instance, self.earliest, network_of(self.instance)
        jobs, (classes, class_of) = len(instance.jobs), self.classes
        per_kws, idle_kw = prices.energy_kwh / 3600, instance.fleet.idle_kw

        def rate(profile: Profile) -> float:
            return drive_cost(instance, prices, profile)

        handling_s = earliest.duration_s[:jobs] + earliest.duration_s[jobs:]
        empty_s = least_drives(instance, False)
        turns = np.concatenate(self.turns).astype(np.int64)
        turn = turns[(turns % jobs).argsort()]
        sizes = np.array([len(chain) for chain in self.turns])
        return Problem(
            start_s=earliest.start_s,
            duration_s=earliest.duration_s,
            turn=turn,
            gap_s=self.gap_s,
            before_turn_s=earliest.work_s - earliest.tail_s[turn],
            after_turn_s=earliest.tail_s[turn],
            done_s=earliest.done_s,
            cost=least_loaded(instance, rate) + per_kws * (network.extra_kws - idle_kw * handling_s),
            after_s=earliest.after_s,
            due_s=earliest.due_s,
            target_s=earliest.target_s,
            place_after=self.place_after,
            empty_s=self._by_place(empty_s),
            empty_cost=self._by_place(least_drives(instance, False, rate)),
            reach_s=self._reach_s(self._by_place(empty_s)),
            chained=turns % jobs,
            first=np.concatenate([[0], sizes.cumsum()]),
            stride=np.concatenate([[1], (sizes + 1).cumprod()]),
            start_place=self.start_place,
            class_of=class_of,
            may_take=classes[:, 1:] > 0,
            until_s=classes[:, 0].copy(),
            least_work_s=np.concatenate([[0], np.sort(earliest.work_s).cumsum()]),
            most_jobs=instance.most_jobs_per_vehicle,
            per_end_s=per_kws * idle_kw,
            per_makespan_s=float(prices.makespan_s),
            per_late_s=float(prices.lateness_s),
            has_deadlines=bool(np.isfinite(earliest.due_s).any() or np.isfinite(classes[:, 0]).any()),
        )

    def precedences(self) -> list[tuple[int, int, float]]:
        """Two handlings, and the least time from the start of the first to that of the second."""
        earliest, pairs = self.earliest, []
        for _, groups in earliest.queues:
            for ahead, behind in pairwise(groups):
                pairs += [(a, b, earliest.duration_s[a]) for a in ahead for b in behind]
        gaps = [(a, b, self.gap_s[a % earliest.jobs]) for chain in self.turns for a, b in pairwise(chain)]
        return list({(a, b): (a, b, lag_s) for a, b, lag_s in pairs + gaps}.values())

    def _by_place(self, table: Floats) -> Floats:
        rows = table[np.ix_(self.sites, network_of(self.instance).pickup_site)]
        rows[self.sites < 0] = 0.0
        return np.vstack([rows, np.full(rows.shape[1], np.inf)])

    def _reach_s(self, reach_s: Floats) -> Floats:
        """Floyd and Warshall's rule, by way of the shortest job between each two ends."""
        work_s, pickup = self.earliest.work_s, network_of(self.instance).pickup_site
        shortest = {(pickup[job], self.place_after[job]): job for job in work_s.argsort()[::-1]}
        for (_, place), job in shortest.items():
            reach_s = np.minimum(reach_s, reach_s[:, job, None] + work_s[job] + reach_s[place])
        return reach_s


def drive_cost(instance: Instance, prices: Prices, profile: Profile) -> float:
    """What a second of driving costs beyond a second of waiting."""
    return prices.energy_kwh / 3600 * (profile.power_kw - instance.fleet.idle_kw)
