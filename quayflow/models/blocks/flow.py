"""The path of every leg over the lane graph. Each job has the empty leg to it, and its loaded leg."""

from collections import defaultdict
from typing import Any

import pyomo.environ as pyo

from quayflow.instances.instance import Instance
from quayflow.models.domains import Domains, Ends


def add_flow(model: pyo.ConcreteModel, domains: Domains) -> None:
    block = model.flow = pyo.Block()

    def most_use(_: pyo.Block, job: str, leg: str, a: str, b: str) -> tuple[int, int]:
        return 0, int((a, b) in domains.legs[job, leg].lane_s)

    def most_offset_s(_: pyo.Block, job: str, leg: str, a: str, b: str) -> tuple[float, float]:
        room = domains.legs[job, leg]
        return 0, max(0.0, room.longest_s - room.lane_s.get((a, b), room.longest_s))

    # A lane that a leg cannot use gets its variables, held at 0, only if a user's rule asks for them.
    block.uses = pyo.Var(model.legs, model.lanes, domain=pyo.Binary, bounds=most_use, dense=False)
    block.offset_s = pyo.Var(model.legs, model.lanes, bounds=most_offset_s, dense=False)
    for name in "conservation", "one_exit", "offset_if_used", "offset_grows":
        block.add_component(name, pyo.Constraint(pyo.Any))
    for job, leg in model.legs:
        _add_path(block, domains, job, leg, _origins(model, domains.instance, job, leg))

    @block.Expression(model.legs)
    def drive_s(block: pyo.Block, job: str, leg: str) -> object:
        return sum(s * block.uses[job, leg, ends] for ends, s in domains.legs[job, leg].lane_s.items())


def _origins(model: pyo.ConcreteModel, instance: Instance, job: str, leg: str) -> dict[str, Any]:
    """For each node where the leg may begin, an expression that is 1 if it does."""
    if leg == "loaded":
        return {instance.station(instance.job_by_id[job].pickup).node: 1}
    terms = defaultdict(list)
    for other in instance.jobs:
        if (other.id, job) in model.sequencing.pairs:
            terms[instance.station(other.dropoff).node].append(model.sequencing.follows[other.id, job])
    for vehicle, node in zip(model.vehicles, instance.fleet.starts or (), strict=False):
        terms[node].append(model.sequencing.leads[job, vehicle])
    return {node: sum(each) for node, each in terms.items()}


def _add_path(block: pyo.Block, domains: Domains, job: str, leg: str, origins: dict[str, Any]) -> None:
    room = domains.legs[job, leg]
    uses = {ends: block.uses[job, leg, ends] for ends in room.lane_s}
    offset_s = {ends: block.offset_s[job, leg, ends] for ends in room.lane_s}
    leaving: dict[str, list[Ends]] = defaultdict(list)
    entering: dict[str, list[Ends]] = defaultdict(list)
    for ends in room.lane_s:
        leaving[ends[0]].append(ends)
        entering[ends[1]].append(ends)
        block.offset_if_used[job, leg, *ends] = offset_s[ends] <= offset_s[ends].ub * uses[ends]
    # No lane leaves the destination, so whatever sets out ends there.
    for node in dict.fromkeys([*leaving, *entering, *origins]):
        if node == room.destination:
            continue
        out, into = leaving[node], entering[node]
        exits = sum(uses[ends] for ends in out)
        block.conservation[job, leg, node] = exits - sum(uses[ends] for ends in into) == origins.get(node, 0)
        if len(out) > 1:
            block.one_exit[job, leg, node] = exits <= 1
        if out:
            # Time cannot grow all the way round a loop, so this also rules out loops beside the path.
            arrival_s = sum(offset_s[ends] + room.lane_s[ends] * uses[ends] for ends in into)
            block.offset_grows[job, leg, node] = sum(offset_s[ends] for ends in out) == arrival_s
