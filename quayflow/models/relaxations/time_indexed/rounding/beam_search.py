"""One AGV's cheapest route among the others' holds, by beam search. Times are true, and counted in ticks."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from quayflow.compiled import inlined, lean_kernel
from quayflow.instances.network import Floats, Ints
from quayflow.models.relaxations.time_indexed.activities import Activity
from quayflow.models.relaxations.time_indexed.network import TimeSpaceNetwork

_ROUNDING = 1e-7
# As shares of the usual hold.
_WAITS = (0.1, 0.25, 0.5, 1.0, 2.0)
_MOVE = np.dtype(
    [(name, np.float64) for name in ("cost", "duration", "earliest", "latest", "late_after", "late_cost")]
    + [(name, np.int32) for name in ("head", "kind", "first_claim", "last_claim")],
    align=True,
)
_CLAIM = np.dtype([("begin", np.float64), ("end", np.float64), ("resource", np.int32)], align=True)
# `spent` is the cost so far, and `hope` adds the cost to go.
LABEL = np.dtype(
    [(name, np.float64) for name in ("time", "spent", "hope")]
    + [(name, np.int32) for name in ("node", "parent", "move")],
    align=True,
)


class Moves(NamedTuple):
    """The activities that can really be driven. `first[state]` is the first out of a state."""

    first: Ints
    moves: Any
    claims: Any
    may_end: Ints


class Tolls(NamedTuple):
    """What one more job of a kind costs; and, up to each tick, what a hold costs and how often it is full."""

    job: Floats
    hold_by: Floats
    full_by: Floats


def move_table(network: TimeSpaceNetwork) -> tuple[Moves, list[Activity]]:
    """The table, and each move's activity."""
    prices, step_s, states = network.instance.prices, network.step_s, len(network.states)
    activities, moves, claims = [*_drivable(network)], [], list[tuple[float, float, int]]()
    for each in activities:
        first_claim = len(claims)
        # A claim takes every tick that it touches.
        claims += [(a / step_s + _ROUNDING, b / step_s + 1 - _ROUNDING, held) for held, a, b in each.claims]
        times = np.array([each.duration_s, each.earliest_s, each.latest_s, each.late_after_s]) / step_s
        links = network.number[each.head] + states * each.has_dropoff, each.kind, first_claim, len(claims)
        moves.append((prices.energy_kwh * each.energy_kws, *times, 3600 * prices.lateness_s * step_s, *links))
    first = np.searchsorted([network.number[each.tail] for each in activities], np.arange(states + 1))
    table = Moves(
        first.astype(np.int32), np.array(moves, _MOVE), np.array(claims, _CLAIM), network.arcs.may_end
    )
    return table, activities


def _drivable(network: TimeSpaceNetwork) -> Iterator[Activity]:
    """No free columns. Where AGVs may wait, a drive can begin with a wait of one of a few lengths."""
    instance = network.instance
    waits_s = {network.step_s * math.ceil(share * network.ticks_per_hold) for share in _WAITS}
    for each in dict.fromkeys(network.activities):
        if each.is_real:
            yield each
            for wait_s in sorted(waits_s) if instance.rules.waiting and each.leg else ():
                wait = Activity(each.tail, each.tail, wait_s, instance.fleet.idle_kw * wait_s)
                yield wait.then(each._replace(leg=each.leg and each.leg._replace(wait_before_s=wait_s)))


@inlined
def _tick(time: float, horizon: int) -> int:
    return max(0, min(int(time), horizon))


@lean_kernel
def book(table: Moves, route: Ints, sign: int, jobs: Floats, holds: Floats) -> None:
    """Count the route's jobs and holds in, or out."""
    time, horizon = 0.0, holds.shape[1]
    for number in route:
        if number < 0:
            break
        move = table.moves[number]
        if move.kind >= 0:
            jobs[move.kind] += sign
        for claim in table.claims[move.first_claim : move.last_claim]:
            for tick in range(_tick(time + claim.begin, horizon), _tick(time + claim.end, horizon)):
                holds[claim.resource, tick] += sign
        time += move.duration


@inlined
def _keep(beam: Any, time: float, spent: float, hope: float, node: int, parent: int, move: int) -> float:
    """The label takes the place of a dearer one at its node and tick, or else of the worst.

    Returns the hope that the next one must beat.
    """
    place = 1
    for slot in range(1, len(beam)):
        if beam[slot].node == node and abs(beam[slot].time - time) < 0.5:
            place = slot
            break
        if beam[slot].hope > beam[place].hope:
            place = slot
    if hope < beam[place].hope:
        _set(beam[place], time, spent, hope, node, parent, move)
    worst = -np.inf
    for slot in range(1, len(beam)):
        worst = max(worst, beam[slot].hope)
    return worst


@inlined
def _set(label: Any, time: float, spent: float, hope: float, node: int, parent: int, move: int) -> None:
    label.time, label.spent, label.hope = time, spent, hope
    label.node, label.parent, label.move = node, parent, move


@inlined
def _count_jobs(table: Moves, beams: Any, depth: int, slot: int, tolls: Floats, penalty: float) -> None:
    """Each job that the label has done makes the next of its kind dearer."""
    for back in range(depth, 0, -1):
        label = beams[back, slot]
        if table.moves[label.move].kind >= 0:
            tolls[table.moves[label.move].kind] += penalty
        slot = label.parent


@lean_kernel
def replan(
    table: Moves, tolls: Tolls, penalty: float, fee: float, to_go: Floats, beams: Any, start: int, route: Ints
) -> None:
    """Put the best route in `route`. The old one keeps the beam's first slot, so the new one is no dearer."""
    states, horizon = len(table.first) - 1, tolls.hold_by.shape[1] - 1
    for depth in range(len(beams)):
        for slot in range(beams.shape[1]):
            _set(beams[depth, slot], 0.0, np.inf, np.inf, -1, -1, -1)
    _set(beams[0, 0], 0.0, 0.0, 0.0, start, -1, -1)
    least, best_depth, best_slot = np.inf, 0, 0
    for depth in range(len(beams)):
        cutoff = np.inf
        for slot in range(beams.shape[1]):
            label = beams[depth, slot]
            node, now = label.node, label.time
            if node >= 0 and table.may_end[node] and label.spent < least:
                least, best_depth, best_slot = label.spent, depth, slot
            if node < 0 or depth == len(beams) - 1:
                continue
            state = node % states
            _count_jobs(table, beams, depth, slot, tolls.job, penalty)
            for number in range(table.first[state], table.first[state + 1]):
                move, is_old = table.moves[number], slot == 0 and number == route[depth]
                then, head = now + move.duration, node - state + move.head
                if then >= horizon or not move.earliest - _ROUNDING <= now <= move.latest + _ROUNDING:
                    continue
                spent = label.spent + move.cost + (tolls.job[move.kind] if move.kind >= 0 else 0.0)
                ahead = to_go[head, int(then + _ROUNDING)]
                if spent + ahead >= cutoff and not is_old:
                    continue
                spent += move.late_cost * max(0.0, now - move.late_after)
                for index in range(move.first_claim, move.last_claim):
                    claim = table.claims[index]
                    begin, end = _tick(now + claim.begin, horizon), _tick(now + claim.end, horizon)
                    spent += tolls.hold_by[claim.resource, end] - tolls.hold_by[claim.resource, begin]
                    spent += fee * (tolls.full_by[claim.resource, end] > tolls.full_by[claim.resource, begin])
                if is_old:
                    _set(beams[depth + 1, 0], then, spent, spent + ahead, head, slot, number)
                elif spent + ahead < cutoff:
                    cutoff = _keep(beams[depth + 1], then, spent, spent + ahead, head, slot, number)
            _count_jobs(table, beams, depth, slot, tolls.job, -penalty)
    route[best_depth:] = -1
    for depth in range(best_depth, 0, -1):
        route[depth - 1], best_slot = beams[depth, best_slot].move, beams[depth, best_slot].parent
