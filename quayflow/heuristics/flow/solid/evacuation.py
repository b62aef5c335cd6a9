"""Getting the fleet off the road, from the middle of a kept plan."""

import numpy as np

from quayflow.heuristics.flow.solid import kernels
from quayflow.heuristics.flow.solid.building import make_room, set_style
from quayflow.heuristics.flow.solid.params import Rounds
from quayflow.heuristics.flow.solid.workspace import Workspace


def evacuate(space: Workspace) -> int | None:
    """Give each AGV a way from its standpoint in a kept plan to a rest, which every plan then begins with.

    Returns an AGV that finds no way out of another's, or else None.
    """
    everyone, stuck = range(len(space.world.agvs)), None
    for attempt in range(Rounds.evacuations):
        space.begin(())
        set_style(space)
        for agv in everyone:
            space.do(kernels.LOOSEN, agv)
        if (stuck := make_room(space, set(everyone), attempt > 0)) is None:
            break
    astray, before = list(everyone), np.inf
    while stuck is None and len(astray) < before:  # Each that leaves may clear the way for another.
        for agv in astray:
            space.do(kernels.PARK, agv)
        world, before = space.world, len(astray)
        nodes = world.steps["node"][everyone, world.agvs["count"] - 1]
        astray = np.flatnonzero(~world.terrain.nodes["is_rest"][nodes]).tolist()
    space.do(kernels.KEEP)
    if stuck is None:
        space.begin_here()
    return stuck
