"""A plan under construction: each AGV's trips, its steps so far, and the room that these take."""

from typing import NamedTuple

import numpy as np

from quayflow.compiled import inlined, lean
from quayflow.heuristics.flow.solid.terrain import Terrain
from quayflow.heuristics.flow.solid.timelines import Timelines, add, next_full
from quayflow.heuristics.flow.state.records import NONE, Ints, Record, Records, record_type
from quayflow.instances.network import Floats

# A drive along one `lane`, a `stop` or a charge at `charger`, after any wait. It ends at `node`, which the
# AGV has held from `held_from_s`. The figures from `level_kws` on are the AGV's so far. A step with none
# of the three is a pause until the end of a kept plan's past. It costs energy only if another step follows.
STEP = record_type(
    floats="start_s end_s held_from_s level_kws energy late_s makespan_s fault moved",
    ints="node lane profile stop charger",
)
# An AGV has `count` steps, for the first `placed` of its `length` trips. The first `past` never change.
# If it `is_parked`, it holds its last node for good. If it `is_saved`, `settle` can bring back its `saved_`
# state, and its steps from `kept` on.
AGV = record_type(
    floats="bias_s",
    ints="count past placed length kept saved_count saved_placed saved_length",
    flags="is_parked is_saved was_parked",
)
CHOICE = record_type(ints="empty_mode loaded_mode", flags="charges")
# How a trip is planned. Prices are in seconds of the trip's own time; see `params`.
STYLE = record_type(
    floats="per_kws toll greed stray_s margin not_before_s",
    ints="rest_node most_labels",
    flags="parks_always",
)
# How the trips of the `agenda` get their AGVs, how many have one, and how many are to; see `params`.
WEIGHTS = record_type(
    floats="empty delay waiting evenness drain rescue top_up loyalty", ints="dispatched wanted"
)
# `steps_wanted` is set when memory has run out, to the steps that an AGV would have had.
STATUS = record_type(ints="work stamp labels queued steps_wanted")


class World(NamedTuple):
    """`steps[agv, 0]` is the AGV's start, and its first k trips take `ends[agv, k]` steps.

    The last trip of a kept plan's past counts as ending with that past.

    The fields from `goals` on are the search's own.
    """

    terrain: Terrain
    table: Timelines
    agvs: Records
    steps: Records
    route: Ints
    ends: Ints
    visits: Records
    choices: Records
    saved_steps: Records
    saved_route: Ints
    saved_ends: Ints
    agenda: Ints
    weights: Records
    style: Records
    status: Records
    goals: Records
    labels: Records
    buckets: Ints
    queue: Ints
    queue_keys: Floats


@inlined
def last_step(world: World, agv: int) -> Record:
    return world.steps[agv, world.agvs[agv].count - 1]


@inlined
def after_trips(world: World, agv: int, trips: int) -> Record:
    return world.steps[agv, world.ends[agv, trips] - 1]


@inlined
def idle_since_s(step: Record) -> float:
    return step.start_s if step.lane == step.stop == step.charger == NONE else step.end_s


@inlined
def fixed_trips(world: World, agv: int) -> int:
    """How many trips the AGV cannot give away."""
    origin = world.terrain.data.origins[agv]
    return origin.kept + (origin.carried != NONE)


@lean
def hold_left(world: World, agv: int, index: int, sign: int) -> None:
    """The hold of the node that a drive leaves."""
    before, to_s = world.steps[agv, index - 1], world.steps[agv, index].start_s
    resource = world.terrain.nodes[before.node].resource
    add(world.table, resource, before.held_from_s, to_s + world.terrain.scales[0].clearance_s, sign)


@lean
def hold_last(world: World, agv: int, sign: int) -> None:
    """An AGV that is not parked holds its node only as if it left at once."""
    last, terrain = last_step(world, agv), world.terrain
    to_s = np.inf if world.agvs[agv].is_parked else last.end_s + terrain.scales[0].clearance_s
    add(world.table, terrain.nodes[last.node].resource, last.held_from_s, to_s, sign)


@lean
def _book(world: World, agv: int, index: int, sign: int) -> None:
    step, terrain, data = world.steps[agv, index], world.terrain, world.terrain.data
    world.status[0].work += 3
    if step.lane != NONE:
        hold_left(world, agv, index, sign)
        for number in range(terrain.lanes[step.lane].first_claim, terrain.lanes[step.lane].end_claim):
            claim = terrain.claims[number]
            if claim.is_booked:
                add(world.table, claim.resource, step.start_s + claim.from_s, step.start_s + claim.to_s, sign)
    elif step.stop != NONE:
        stop, visit = data.stops[step.stop], world.visits[step.stop]
        visit.start_s, visit.end_s, visit.is_placed = step.start_s, step.end_s, sign > 0
        if stop.station != NONE:
            add(world.table, stop.station, step.start_s - stop.lead_s, step.start_s + stop.hold_s, sign)
    elif step.charger != NONE and data.chargers[step.charger].station != NONE:
        add(world.table, data.chargers[step.charger].station, step.start_s, step.end_s, sign)


@lean
def resize(world: World, agv: int, count: int, is_parked: bool) -> None:
    """Give back the steps from `count` on, or book those that are written up to there."""
    state = world.agvs[agv]
    hold_last(world, agv, -1)
    for index in range(min(count, state.count), max(count, state.count)):
        _book(world, agv, index, 1 if count > state.count else -1)
    state.count, state.is_parked = count, is_parked
    hold_last(world, agv, 1)


@lean
def needed_s(world: World, agv: int) -> float:
    """When the node at which the AGV ends is first needed by the others."""
    last = last_step(world, agv)
    hold_last(world, agv, -1)
    resource = world.terrain.nodes[last.node].resource
    time_s = world.table.times_s[next_full(world.table, resource, max(last.end_s, last.held_from_s))]
    hold_last(world, agv, 1)
    return time_s


@lean
def save(world: World, agv: int, kept: int) -> None:
    """To be called before anything but the AGV's first `kept` steps changes."""
    state = world.agvs[agv]
    if not state.is_saved:
        state.is_saved, state.was_parked, state.kept = True, state.is_parked, state.count
        state.saved_count, state.saved_placed, state.saved_length = state.count, state.placed, state.length
        for position in range(state.length + 1):
            world.saved_route[agv, position] = world.route[agv, position]
            world.saved_ends[agv, position] = world.ends[agv, position]
    for index in range(kept, state.kept):
        world.saved_steps[agv, index] = world.steps[agv, index]
    state.kept = min(kept, state.kept)


@lean
def cut(world: World, agv: int, trips: int) -> None:
    """Leave the AGV where it ends so many trips, if it has got further."""
    trips = max(min(trips, world.agvs[agv].placed), world.terrain.data.origins[agv].kept)
    save(world, agv, world.ends[agv, trips])
    resize(world, agv, world.ends[agv, trips], False)
    world.agvs[agv].placed = trips


@lean
def settle(world: World, keeps: bool) -> None:
    """Keep all changes since the last call, or undo them."""
    for agv in range(0 if keeps else len(world.agvs)):
        if world.agvs[agv].is_saved:
            resize(world, agv, world.agvs[agv].kept, False)
    for agv in range(len(world.agvs)):
        state = world.agvs[agv]
        if state.is_saved and not keeps:
            for index in range(state.kept, state.saved_count):
                world.steps[agv, index] = world.saved_steps[agv, index]
            state.placed, state.length = state.saved_placed, state.saved_length
            for position in range(state.length + 1):
                world.route[agv, position] = world.saved_route[agv, position]
                world.ends[agv, position] = world.saved_ends[agv, position]
            resize(world, agv, state.saved_count, state.was_parked)
        state.is_saved = False
