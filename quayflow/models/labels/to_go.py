"""The least driving and work that is left, for each progress of the cranes and each set of the AGVs' places.

It is a dynamic program that keeps the order of the queues, and forgets the times and the balance rule.
"""

import math
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from quayflow.compiled import lean_kernel
from quayflow.instances.network import Floats
from quayflow.models.labels.problem import Longs, Problem

COST, SECONDS = 0, 1


class ToGo(NamedTuple):
    """`least[progress, rank, COST or SECONDS]`. Rising places have the rank Σ_k `rank_of[k, k-th place]`."""

    least: Floats
    rank_of: Longs


def to_go(problem: Problem) -> ToGo:
    agvs, places = len(problem.start_place), len(problem.empty_s)
    rank_of = np.array([[math.comb(place + k, k + 1) for place in range(places)] for k in range(agvs)])

    def ranks(fleets: Longs) -> Longs:
        return rank_of[np.arange(agvs), np.sort(fleets)].sum(axis=-1)

    fleets = np.array(list(combinations_with_replacement(range(places), agvs)))
    fleets = fleets[ranks(fleets).argsort()]
    moved = np.empty((places, len(fleets), agvs), np.int64)
    for place, agv in np.ndindex(places, agvs):
        moved[place, :, agv] = ranks(np.where(np.arange(agvs) == agv, place, fleets))
    work_s = problem.before_turn_s + problem.after_turn_s
    steps = np.stack([(problem.empty_cost + problem.cost).T, (problem.empty_s + work_s).T], axis=-1)
    least = np.empty((problem.stride[-1], len(fleets), 2))
    _fill(least, problem, np.ascontiguousarray(steps), fleets, moved)
    return ToGo(least, rank_of)


@lean_kernel
def _fill(least: Floats, problem: Problem, steps: Floats, fleets: Longs, moved: Longs) -> None:
    least[-1].fill(0.0)
    for progress in range(len(least) - 2, -1, -1):
        here = least[progress]
        here.fill(np.inf)
        for chain in range(len(problem.first) - 1):
            at = problem.first[chain] + progress % problem.stride[chain + 1] // problem.stride[chain]
            if at == problem.first[chain + 1]:
                continue
            job, onward = problem.chained[at], least[progress + problem.stride[chain]]
            step, after = steps[job], moved[problem.place_after[job]]
            for rank in range(len(fleets)):
                for agv in range(fleets.shape[1]):
                    place, then = fleets[rank, agv], after[rank, agv]
                    here[rank, COST] = min(here[rank, COST], step[place, COST] + onward[then, COST])
                    here[rank, SECONDS] = min(
                        here[rank, SECONDS], step[place, SECONDS] + onward[then, SECONDS]
                    )
