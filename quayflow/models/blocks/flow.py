"""The path and the mode of every leg, over the lane graph.

Each job has the empty leg to its pickup and its loaded leg. With chargers, a leg to a charger comes first.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import pyomo.environ as pyo

from quayflow.instances.instance import Instance
from quayflow.instances.resources import Ends
from quayflow.models.domains import Domains

ByNode = dict[str, Any]


def add_flow(model: pyo.ConcreteModel, domains: Domains) -> None:
    instance, block = domains.instance, pyo.Block()
    model.flow = block

    def most_use(_: pyo.Block, job: str, leg: str, a: str, b: str) -> tuple[int, int]:
        return 0, int((a, b) in domains.legs[job, leg].lane_s)

    def most_offset_s(_: pyo.Block, job: str, leg: str, a: str, b: str) -> tuple[float, float]:
        room = domains.legs[job, leg]
        return 0, max(0.0, room.longest_s - min(room.lane_s.get((a, b), [room.longest_s])))

    # A lane that a leg cannot use gets its variables, held at 0, only if a user's rule asks for them.
    block.uses = pyo.Var(model.legs, model.lanes, domain=pyo.Binary, bounds=most_use, dense=False)
    block.offset_s = pyo.Var(model.legs, model.lanes, bounds=most_offset_s, dense=False)
    for name in "conservation", "one_exit", "offset_if_used", "offset_grows":
        block.add_component(name, pyo.Constraint(pyo.Any))
    add_leg_choices(model, instance)
    if instance.fleet.modes:
        _add_lanes_by_mode(block, domains)
    if instance.chargers:
        block.ends_after_s = pyo.Var(pyo.Any, domain=pyo.NonNegativeReals, dense=False)
        block.ends_if_turning = pyo.Constraint(pyo.Any)
    for job, leg, origins, turns in legs_with_ends(model, instance):
        _add_path(block, domains, job, leg, origins, turns)

    @block.Expression(model.legs, block.modes)
    def mode_s(block: pyo.Block, job: str, leg: str, mode: int) -> object:
        """The time that the leg drives in this mode."""
        lane_s = domains.legs[job, leg].lane_s
        return sum(s[mode] * uses_in(block, job, leg, ends, mode) for ends, s in lane_s.items())

    add_drive_totals(model, domains)


def add_leg_choices(model: pyo.ConcreteModel, instance: Instance) -> None:
    """Each leg has one mode; mode 0 has the fleet's own figures. Without a charge, `to_charger` `stays`."""
    block = model.flow
    block.modes = pyo.Set(initialize=range(1 + len(instance.fleet.modes or ())))
    if instance.fleet.modes:
        block.in_mode = pyo.Var(model.legs, block.modes, domain=pyo.Binary)

        @block.Constraint(model.legs)
        def one_mode(block: pyo.Block, job: str, leg: str) -> object:
            return sum(block.in_mode[job, leg, mode] for mode in block.modes) == 1

    if instance.chargers:
        block.stays = pyo.Var(pyo.Any, domain=pyo.UnitInterval, dense=False)
        block.stays_where_free = pyo.Constraint(pyo.Any)
        block.stays_or_charges = pyo.Constraint(pyo.Any)


def add_drive_totals(model: pyo.ConcreteModel, domains: Domains) -> None:
    block = model.flow

    @block.Expression(model.legs)
    def drive_s(block: pyo.Block, job: str, leg: str) -> object:
        return sum(block.mode_s[job, leg, mode] for mode in block.modes)

    @block.Expression(model.legs)
    def drive_kws(block: pyo.Block, job: str, leg: str) -> object:
        profiles = enumerate(domains.legs[job, leg].profiles)
        return sum(profile.power_kw * block.mode_s[job, leg, mode] for mode, profile in profiles)


def legs_with_ends(model: pyo.ConcreteModel, instance: Instance) -> Iterator[tuple[str, str, ByNode, ByNode]]:
    """Each leg, with where it may begin and, if it has no fixed destination, where it may end.

    For each such node there is an expression that is 1 if it does.
    """
    for job in instance.jobs:
        origins = _free_at(model, instance, job.id)
        if instance.chargers:
            turns = _add_turns(model, instance, job.id, origins)
            yield job.id, "to_charger", origins, turns
            origins = turns
        yield job.id, "empty", origins, {}
        yield job.id, "loaded", {instance.station(job.pickup).node: 1}, {}


def uses_in(block: pyo.Block, job: str, leg: str, ends: Ends, mode: int) -> Any:
    """The variable that is 1 if the leg drives the lane in this mode."""
    return block.uses_in[job, leg, *ends, mode] if "uses_in" in vars(block) else block.uses[job, leg, *ends]


def _free_at(model: pyo.ConcreteModel, instance: Instance, job: str) -> ByNode:
    """Where the AGV is when it is free to go for the job."""
    terms = defaultdict(list)
    for other in instance.jobs:
        if (other.id, job) in model.sequencing.pairs:
            terms[instance.station(other.dropoff).node].append(model.sequencing.follows[other.id, job])
    for vehicle, node in zip(model.vehicles, instance.fleet.starts or (), strict=False):
        terms[node].append(model.sequencing.leads[job, vehicle])
    return {node: sum(each) for node, each in terms.items()}


def _add_lanes_by_mode(block: pyo.Block, domains: Domains) -> None:
    """uses_in[g, l, m] = uses[g, l] · in_mode[g, m], made linear."""
    drives = [(*leg, *ends) for leg, room in domains.legs.items() for ends in room.lane_s]
    block.uses_in = pyo.Var(drives, block.modes, domain=pyo.UnitInterval)

    @block.Constraint(drives)
    def in_some_mode(block: pyo.Block, job: str, leg: str, a: str, b: str) -> object:
        return sum(block.uses_in[job, leg, a, b, mode] for mode in block.modes) == block.uses[job, leg, a, b]

    @block.Constraint(drives, block.modes)
    def in_its_mode(block: pyo.Block, job: str, leg: str, a: str, b: str, mode: int) -> object:
        return block.uses_in[job, leg, a, b, mode] <= block.in_mode[job, leg, mode]


def _add_turns(model: pyo.ConcreteModel, instance: Instance, job: str, origins: ByNode) -> ByNode:
    """Where the leg to a charger ends and the empty leg begins."""
    block, charges = model.flow, model.battery.charges
    turns: ByNode = defaultdict(int, {node: block.stays[job, node] for node in origins})
    for node, is_there in origins.items():
        block.stays_where_free[job, node] = turns[node] <= is_there
    for charger in instance.chargers:
        turns[charger.node] += charges[job, charger.id]
    # An AGV with no start is nowhere before its first pickup, and so cannot charge.
    block.stays_or_charges[job] = sum(turns.values()) == sum(origins.values())
    return dict(turns)


def _add_path(block: pyo.Block, domains: Domains, job: str, leg: str, origins: ByNode, turns: ByNode) -> None:
    """A simple path from one of `origins` to the leg's destination or, if it has none, to one of `turns`."""
    room = domains.legs[job, leg]
    uses = {ends: block.uses[job, leg, *ends] for ends in room.lane_s}
    offset_s = {ends: block.offset_s[job, leg, *ends] for ends in room.lane_s}
    leaving: dict[str, list[Ends]] = defaultdict(list)
    entering: dict[str, list[Ends]] = defaultdict(list)
    arrival_s: ByNode = defaultdict(list)
    for ends, times_s in room.lane_s.items():
        leaving[ends[0]].append(ends)
        entering[ends[1]].append(ends)
        block.offset_if_used[job, leg, *ends] = offset_s[ends] <= offset_s[ends].ub * uses[ends]
        arrival_s[ends[1]].append(offset_s[ends])
        arrival_s[ends[1]] += [s * uses_in(block, job, leg, ends, mode) for mode, s in enumerate(times_s)]
    # No lane leaves the destination, so whatever sets out ends there.
    for node in dict.fromkeys([*leaving, *entering, *origins, *turns]):
        if node == room.destination:
            continue
        exits = sum(uses[ends] for ends in leaving[node]) + turns.get(node, 0)
        onward_s = sum(offset_s[ends] for ends in leaving[node])
        is_kept = exits - sum(uses[ends] for ends in entering[node]) == origins.get(node, 0)
        block.conservation[job, leg, node] = pyo.Constraint.Infeasible if is_kept is False else is_kept
        if len(leaving[node]) + (node in turns) > 1:
            block.one_exit[job, leg, node] = exits <= 1
        if node in turns:
            onward_s += block.ends_after_s[job, node]
            block.ends_if_turning[job, node] = block.ends_after_s[job, node] <= room.longest_s * turns[node]
        if leaving[node]:
            # Time cannot grow all the way round a loop, so this also rules out loops beside the path.
            block.offset_grows[job, leg, node] = onward_s == sum(arrival_s[node])
