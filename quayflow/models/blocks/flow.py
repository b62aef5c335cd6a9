"""The path and the mode of every leg, over the lane graph.

Each job has the empty leg to its pickup and its loaded leg. With chargers, a leg to a charger comes first.
"""

from collections import defaultdict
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
    if instance.fleet.modes:
        _add_modes(model, domains)
    if instance.chargers:
        _add_turning_points(model, instance)
    for job in instance.jobs:
        origins = free_at(model, instance, job.id)
        if instance.chargers:
            turns = _turns_at(model, instance, job.id, origins)
            _add_path(block, domains, job.id, "to_charger", origins, turns)
            origins = turns
        _add_path(block, domains, job.id, "empty", origins, {})
        _add_path(block, domains, job.id, "loaded", {instance.station(job.pickup).node: 1}, {})

    @block.Expression(model.legs, range(1 + len(instance.fleet.modes or ())))
    def mode_s(block: pyo.Block, job: str, leg: str, mode: int) -> object:
        """The time that the leg drives in this mode. Mode 0 has the fleet's own figures."""
        lane_s = domains.legs[job, leg].lane_s
        return sum(s[mode] * uses_in(block, job, leg, ends, mode) for ends, s in lane_s.items())

    @block.Expression(model.legs)
    def drive_s(block: pyo.Block, job: str, leg: str) -> object:
        return sum(block.mode_s[job, leg, mode] for mode in range(len(domains.legs[job, leg].profiles)))

    @block.Expression(model.legs)
    def drive_kws(block: pyo.Block, job: str, leg: str) -> object:
        profiles = enumerate(domains.legs[job, leg].profiles)
        return sum(profile.power_kw * block.mode_s[job, leg, mode] for mode, profile in profiles)


def uses_in(block: pyo.Block, job: str, leg: str, ends: Ends, mode: int) -> Any:
    """The variable that is 1 if the leg drives the lane in this mode."""
    return block.uses_in[job, leg, *ends, mode] if "uses_in" in vars(block) else block.uses[job, leg, *ends]


def free_at(model: pyo.ConcreteModel, instance: Instance, job: str) -> ByNode:
    """For each node where an AGV may be when it is free to go for the job, an expression: 1 if it is."""
    terms = defaultdict(list)
    for other in instance.jobs:
        if (other.id, job) in model.sequencing.pairs:
            terms[instance.station(other.dropoff).node].append(model.sequencing.follows[other.id, job])
    for vehicle, node in zip(model.vehicles, instance.fleet.starts or (), strict=False):
        terms[node].append(model.sequencing.leads[job, vehicle])
    return {node: sum(each) for node, each in terms.items()}


def _add_modes(model: pyo.ConcreteModel, domains: Domains) -> None:
    """uses_in[g, l, m] = uses[g, l] · in_mode[g, m], made linear."""
    block = model.flow
    block.modes = pyo.Set(initialize=range(1 + len(domains.instance.fleet.modes or ())))
    drives = [(*leg, *ends) for leg, room in domains.legs.items() for ends in room.lane_s]
    block.in_mode = pyo.Var(model.legs, block.modes, domain=pyo.Binary)
    block.uses_in = pyo.Var(drives, block.modes, domain=pyo.UnitInterval)

    @block.Constraint(model.legs)
    def one_mode(block: pyo.Block, job: str, leg: str) -> object:
        return sum(block.in_mode[job, leg, mode] for mode in block.modes) == 1

    @block.Constraint(drives)
    def in_some_mode(block: pyo.Block, job: str, leg: str, a: str, b: str) -> object:
        return sum(block.uses_in[job, leg, a, b, mode] for mode in block.modes) == block.uses[job, leg, a, b]

    @block.Constraint(drives, block.modes)
    def in_its_mode(block: pyo.Block, job: str, leg: str, a: str, b: str, mode: int) -> object:
        return block.uses_in[job, leg, a, b, mode] <= block.in_mode[job, leg, mode]


def _add_turning_points(model: pyo.ConcreteModel, instance: Instance) -> None:
    """The leg to a charger ends where the empty leg begins. Without a charge, it `stays` where it began."""
    block, nodes = model.flow, list(instance.layout.node_by_id)
    block.stays = pyo.Var(model.jobs, nodes, domain=pyo.UnitInterval, dense=False)
    block.ends_after_s = pyo.Var(model.jobs, nodes, domain=pyo.NonNegativeReals, dense=False)
    for name in "stays_where_free", "stays_or_charges", "ends_if_turning":
        block.add_component(name, pyo.Constraint(pyo.Any))


def _turns_at(model: pyo.ConcreteModel, instance: Instance, job: str, origins: ByNode) -> ByNode:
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
