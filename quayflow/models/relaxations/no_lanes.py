"""The model without lanes: a leg has only a mode and a driving time, at least that of its quickest path.

This takes the place of the `flow` block.
"""

from itertools import product
from typing import Any

import pyomo.environ as pyo

from quayflow.models.blocks.flow import ByNode, add_drive_totals, add_leg_choices, legs_with_ends
from quayflow.models.domains import Domains


def add_driving_times(model: pyo.ConcreteModel, domains: Domains) -> None:
    block = model.flow = pyo.Block()
    add_leg_choices(model, domains.instance)
    block.mode_s = pyo.Var(
        model.legs, block.modes, bounds=lambda _, j, leg, m: (0, domains.legs[j, leg].longest_s)
    )
    block.way = pyo.VarList(domain=pyo.UnitInterval)
    block.rows = pyo.ConstraintList()
    for job, leg, origins, turns in legs_with_ends(model, domains.instance):
        room = domains.legs[job, leg]
        ways = _ways(block, domains, job, leg, origins, turns)
        for mode, profile in enumerate(room.profiles):
            travel_s, site = domains.network.drives(profile).travel_s, domains.site_of
            # A drive that cannot be made at all takes longer than the leg has room for.
            least_s = sum(
                min(float(travel_s[site[a], site[b]]), room.longest_s + 1) * ways[a, b, m]
                for a, b, m in ways
                if m == mode
            )
            block.rows.add(block.mode_s[job, leg, mode] >= least_s)
            if len(room.profiles) > 1:
                block.rows.add(block.mode_s[job, leg, mode] <= room.longest_s * block.in_mode[job, leg, mode])
            if leg == "to_charger":
                block.rows.add(
                    block.mode_s[job, leg, mode] <= room.longest_s * (1 - model.battery.goes_direct[job])
                )
    add_drive_totals(model, domains)


def _ways(
    block: pyo.Block, domains: Domains, job: str, leg: str, origins: ByNode, turns: ByNode
) -> dict[tuple[str, str, int], Any]:
    """For each origin, end and mode, an expression that is 1 if the leg is driven so."""
    destination, chargers = (
        domains.legs[job, leg].destination,
        {each.node for each in domains.instance.chargers},
    )
    if destination is not None and len(block.modes) == 1:
        return {(origin, destination, 0): is_there for origin, is_there in origins.items()}
    ends = [
        (a, b) for a, b in product(origins, turns or [destination]) if b in (a, destination) or b in chargers
    ]
    ways = {(a, b, mode): block.way.add() for (a, b), mode in product(ends, block.modes)}
    for place, by_node in enumerate([origins, turns]):
        for node, is_there in by_node.items():
            block.rows.add(sum(way for key, way in ways.items() if key[place] == node) == is_there)
    for mode in block.modes if ways and len(block.modes) > 1 else ():
        block.rows.add(
            sum(way for key, way in ways.items() if key[2] == mode) <= block.in_mode[job, leg, mode]
        )
    return ways
