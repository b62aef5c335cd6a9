"""A first plan for given job orders. Where parked AGVs bar a trip's way, they are pushed aside."""

from collections.abc import Callable

import numpy as np

from quayflow.heuristics.flow.params import Effort
from quayflow.heuristics.flow.solid import kernels
from quayflow.heuristics.flow.solid.params import Dispatch, Paths, Rounds
from quayflow.heuristics.flow.solid.timelines import on_ticks
from quayflow.heuristics.flow.solid.workspace import Workspace
from quayflow.heuristics.flow.state.records import NONE

_NEVER_S = 1e7


def build(space: Workspace, is_late: Callable[[], bool], should_stop: Callable[[], bool]) -> int | None:
    """Place all that the workspace has begun with. Returns the AGV that is stuck or was next, or else None.

    Once it `is_late`, it tries less hard to clear a way.
    """
    set_style(space)
    while True:
        until_work = space.work + Effort.burst
        agv = int(space.do(kernels.BUILD, until_work))
        space.do(kernels.KEEP)
        if agv == NONE:
            return None
        if should_stop() or not (space.do(kernels.TRIP, agv) or _clear_the_way(space, agv, is_late)):
            return agv


def set_style(space: Workspace) -> None:
    terrain, style = space.world.terrain, space.world.style[0]
    scales, rules = terrain.scales[0], terrain.data.rules[0]
    price = (
        Paths.thrifty_price if rules["per_kws"] and not rules["per_makespan_s"] else 3 * Paths.drive_price.low
    )
    style["per_kws"] = price * scales["job_s"] / scales["job_kws"]
    style["toll"], style["greed"] = Paths.toll * (1 + price), Paths.greed * (1 + price)
    has_rests = terrain.nodes["is_rest"].any()
    style["stray_s"], style["margin"] = _NEVER_S * has_rests, Paths.margin.draw(space.rng)
    style["most_labels"], style["parks_always"] = Paths.labels_to_build, True
    for name, weight in Dispatch.weights.items():
        space.world.weights[name] = weight.draw(space.rng)


def _clear_the_way(space: Workspace, agv: int, should_stop: Callable[[], bool]) -> bool:
    """Between tries, some AGV moves to a node at random."""
    style, rng = space.world.style[0], space.rng
    usual_s, is_placed = style["stray_s"], False
    for attempt in range(Rounds.shuffles):
        # The way to a rest may be the very way by which another has to escape.
        style["stray_s"] = usual_s if attempt == 0 else usual_s * rng.integers(2)
        if (is_placed := _push_ever_later(space, agv)) or should_stop():
            break
        style["rest_node"], style["stray_s"] = rng.integers(len(space.world.terrain.nodes)), _NEVER_S
        space.do(kernels.PARK, int(rng.integers(len(space.world.agvs))) if attempt % 3 else agv)
        space.do(kernels.KEEP)
        style["rest_node"] = NONE
    style["stray_s"] = usual_s
    return is_placed


def _push_ever_later(space: Workspace, agv: int) -> bool:
    """A later start gives the others time to get away."""
    world = space.world
    still_s = world.steps["end_s"][np.arange(len(world.agvs)), world.agvs["count"] - 1].max()
    for not_before_s in None, *(still_s + jobs * world.terrain.scales["job_s"][0] for jobs in (0, 1, 4)):
        is_placed = _push_through(space, agv, not_before_s)
        space.do(kernels.KEEP if is_placed else kernels.UNDO)
        if is_placed:
            return True
    return False


def _push_through(space: Workspace, agv: int, not_before_s: float | None) -> bool:
    """Plan the trip as if parked AGVs were gone. Each one that is then in the way parks again, in turn."""
    loose, style = set(range(len(space.world.agvs))) - {agv}, space.world.style[0]
    for other in loose:
        space.do(kernels.LOOSEN, other)
    style["not_before_s"] = on_ticks(not_before_s or 0.0)
    is_placed = space.do(kernels.TRIP if not_before_s is None else kernels.TRIP_FROM_REST, agv)
    style["not_before_s"] = 0.0
    return bool(is_placed) and make_room(space, loose) is None


def make_room(space: Workspace, loose: set[int], is_shuffled: bool = False) -> int | None:
    """Park these AGVs: where they are, unless that is needed. Returns one that finds no way, or else None."""
    unmoved = set(loose)
    while loose:
        needed_s = {other: space.do(kernels.TIGHTEN, other) for other in sorted(loose)}
        if not (pressed := [other for other in sorted(loose) if needed_s[other] < np.inf]):
            break
        first = int(space.rng.choice(pressed)) if is_shuffled else min(pressed, key=needed_s.__getitem__)
        loose = set(pressed)
        if not space.do(kernels.PARK, first):  # It has to push others in its turn.
            loose = set(unmoved)
            for other in loose:
                space.do(kernels.LOOSEN, other)
            if not space.do(kernels.PARK, first):
                return first
        loose, unmoved = loose - {first}, unmoved - {first}
    return None
