"""What Python calls."""

import numpy as np

from quayflow.compiled import by_reference, lean_kernel
from quayflow.heuristics.flow.solid import annealing, placement
from quayflow.heuristics.flow.solid import world as changes
from quayflow.heuristics.flow.solid.accounts import account
from quayflow.heuristics.flow.solid.dispatch import stranded
from quayflow.heuristics.flow.solid.timelines import add
from quayflow.heuristics.flow.solid.world import World
from quayflow.heuristics.flow.state.records import Ints, Records

BUILD, ANNEAL, MEASURE, TRIP, TRIP_FROM_REST, PARK, KEEP, UNDO, LOOSEN, TIGHTEN, BOOK, STRANDED = range(12)


@lean_kernel
def operate(world: World, order: int, subject: int, search: Records, figures: Records, drafts: Ints) -> float:
    """One kernel does all, since each would compile the search for paths again.

    `subject` is an AGV; or the work at which to pause; or for `MEASURE`, a seed for the moves that follow.
    """
    world = by_reference(world)
    if order == BUILD:
        return placement.place_rest(world, subject)
    if order == ANNEAL:
        return annealing.anneal(world, search[0], figures, drafts, subject)
    if order in (TRIP, TRIP_FROM_REST, PARK):
        return placement.place(world, subject, order != PARK, order == TRIP_FROM_REST)
    if order == STRANDED:
        return stranded(world)
    if order == MEASURE:
        np.random.seed(subject)
        annealing.measure(world, search[0], figures[0])
    elif order in (KEEP, UNDO):
        changes.settle(world, order == KEEP)
    elif order == BOOK:
        state = world.agvs[subject]
        count, state.count, state.placed = state.count, 1, 0
        for index in range(1, count):
            state.placed += account(world, subject, index, state.placed)
        changes.hold_last(world, subject, 1)
        changes.resize(world, subject, count, True)
    else:
        needed_s = changes.needed_s(world, subject)
        changes.save(world, subject, world.agvs[subject].count)
        changes.resize(world, subject, world.agvs[subject].count, order == TIGHTEN and needed_s == np.inf)
        return needed_s
    return 0.0


@lean_kernel
def close(world: World, resource: int, from_s: float, to_s: float) -> None:
    world = by_reference(world)
    add(world.table, resource, from_s, to_s, world.table.lines[resource].capacity)
