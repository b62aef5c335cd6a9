"""How long an AGV must wait to pick up where it has just dropped off.

Its own drop-off still holds the station. In a queue, every turn between the two must be over as well.
"""

from typing import NamedTuple

import numpy as np

from quayflow.instances.network import Floats
from quayflow.models.labels.problem import Chains, Longs, Problem

# Waits of more cycles than this are not told apart: driving elsewhere is cheaper by then.
_MOST_CYCLES = 2


class Turnarounds(NamedTuple):
    """Jobs that leave an AGV alike share a *place*, and those that ask alike of it share a *pickup*.

    `wait_s[place, pickup]` is the least time from the end of the one to the start of the other.
    """

    place_of: Longs
    pickup_of: Longs
    wait_s: Floats


def turnarounds(chains: Chains, problem: Problem) -> Turnarounds:
    earliest, jobs = chains.earliest, len(problem.turn)
    in_turn, queued_s = earliest.holds_in_turn(), np.full(2 * jobs, np.nan)
    for chain in chains.turns:
        if len(chain) > 1:
            queued_s[chain] = np.append(0, problem.gap_s[np.array(chain[:-1]) % jobs].cumsum())
    kinds, blocks = np.zeros(2 * jobs, np.int64), []
    for number, (_, at) in enumerate(earliest.at_stations):
        pickups, dropoffs = at[at < jobs], at[at >= jobs, None]
        kinds[at] = number * (_MOST_CYCLES + 1)
        if not (len(pickups) and len(dropoffs)):
            continue
        apart_s = (earliest.hold_s[dropoffs] + earliest.lead_s[pickups]) * (
            in_turn[dropoffs] & in_turn[pickups]
        )
        between_s = queued_s[pickups] - queued_s[dropoffs]
        apart_s = np.fmax(apart_s, np.where(between_s < 0, np.inf, between_s))
        if cycle_s := (earliest.lead_s + earliest.hold_s)[at].mean():
            for ends, least_s in (pickups, apart_s.min(axis=0)), (dropoffs[:, 0], apart_s.min(axis=1)):
                kinds[ends] += (least_s / cycle_s).round().clip(0, _MOST_CYCLES).astype(np.int64)
        blocks.append((dropoffs - jobs, pickups, np.maximum(0.0, apart_s - earliest.duration_s[dropoffs])))
    pickup_of, place_of = (np.unique(half, return_inverse=True)[1] for half in (kinds[:jobs], kinds[jobs:]))
    wait_s = np.zeros((place_of.max() + 1, pickup_of.max() + 1))
    for before, after, waits_s in blocks:
        wait_s[place_of[before], pickup_of[after]] = np.inf
        np.minimum.at(wait_s, (place_of[before], pickup_of[after]), waits_s)
    return Turnarounds(place_of, pickup_of, wait_s)
