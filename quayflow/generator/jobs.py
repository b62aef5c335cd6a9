"""Seeded random instances."""

import os
import random
from collections.abc import Iterable
from itertools import permutations, product
from pathlib import Path
from typing import Annotated

from pydantic import Field

from quayflow.errors import InputError
from quayflow.formats.layouts.reading import LayoutSource, read_layout
from quayflow.generator.request import Operations, pick, rule_names
from quayflow.generator.rules import PRICES, with_operations
from quayflow.instances import limits
from quayflow.instances.fleet import Fleet
from quayflow.instances.instance import Balance, Instance, Job, Objective, Rules
from quayflow.instances.layout import Layout
from quayflow.instances.reach import unreachable
from quayflow.instances.record import Whole, record

Move = tuple[str, str]


@record()
class _Request:
    jobs: Annotated[Whole, Field(ge=0, le=limits.JOBS)]
    seed: Whole
    imports: Annotated[float, Field(ge=0, le=1)]


def generate(
    jobs: int,
    agvs: int,
    *,
    seed: int = 0,
    layout: LayoutSource = "xiamen",
    imports: float = 0.5,
    balance: Balance = "even",
    objective: Objective = "energy",
    rules: str | Iterable[str] = (),
    quay_cycle_s: float | None = None,
    yard_cycle_s: float | None = None,
    slack: float | None = None,
    charges: float | None = None,
    charge_s: float | None = None,
) -> Instance:
    """Draw each job's crane and block uniformly; it goes from the quay to the yard with chance `imports`.

    `rules` names some of starts, waiting, cycles, releases, dues, queues, junctions and zones, which are
    "all"; of speeds, modes, handlings, cranes, weights, closures, only, vehicles, until, targets, finish and
    swaps, which with those are "full"; chargers, for plug-in charging; and solid, on a layout such as "bays".

    Cycles are 90 s at the quay and 30 s in the yard unless given. Windows lie round the times of a plain
    dispatcher, widened by the share `slack` (0.5), so with waiting a plan exists. Each AGV needs about
    `charges` (2.5) full charges, of `charge_s` each (300 for a swap, 400 plugged in). A vessel call:

        generate(1000, 30, rules="full", objective="makespan")
    """
    request = _Request(jobs, seed, imports)
    operations = Operations(rule_names(rules), quay_cycle_s, yard_cycle_s, slack, charges, charge_s)
    fleet, terminal = Fleet(agvs), read_layout(layout)
    rng = random.Random(request.seed)
    moves = _draw_moves(terminal, request, rng)
    plain = Instance(
        terminal,
        fleet,
        tuple(Job(f"C{number}", *move) for number, move in enumerate(moves, 1)),
        Rules(balance, objective=objective, prices=PRICES if objective == "cost" else None),
        instance_name(layout, jobs, agvs, seed),
    )
    return with_operations(plain, operations, rng, request.seed)


def instance_name(layout: LayoutSource, jobs: int, agvs: int, seed: int) -> str:
    return (
        f"{Path(layout).stem if isinstance(layout, str | os.PathLike) else 'generated'}-{jobs}x{agvs}-s{seed}"
    )


def _draw_moves(layout: Layout, request: _Request, rng: random.Random) -> list[Move]:
    everywhere = [station.id for station in layout.stations if station.kind != "charger"]
    if len(everywhere) < 2:
        raise InputError(f"jobs need two stations, but the layout has {len(everywhere)}")
    cranes, blocks = _sides(layout)

    def draw() -> Move:
        if cranes and blocks:
            crane, block = pick(cranes, rng), pick(blocks, rng)
            return (crane, block) if rng.random() < request.imports else (block, crane)
        first, offset = pick(range(len(everywhere)), rng), pick(range(1, len(everywhere)), rng)
        return everywhere[first], everywhere[(first + offset) % len(everywhere)]

    moves = [draw() for _ in range(request.jobs)]
    if not _undrivable(layout, moves):
        return moves
    if cranes and blocks:
        chances = dict.fromkeys(product(cranes, blocks), request.imports)
        chances |= dict.fromkeys(product(blocks, cranes), 1 - request.imports)
    else:
        chances = dict.fromkeys(permutations(everywhere, 2), 1.0)
    cut_off = _undrivable(layout, chances)
    drivable = {move: chance for move, chance in chances.items() if chance and move not in cut_off}
    if not drivable:
        wanted = " in the direction that imports asks for" if cranes and request.imports in (0, 1) else ""
        raise InputError(f"no job can be drawn: no lanes lead from a pickup to a drop-off{wanted}")
    redrawn = iter(rng.choices(list(drivable), list(drivable.values()), k=len(moves)))
    return [next(redrawn) if move in cut_off else move for move in moves]


def _sides(layout: Layout) -> tuple[list[str], list[str]]:
    """The cranes and the blocks. Where just one of the two kinds is missing, other stations stand in."""
    cranes, blocks, others = (
        [station.id for station in layout.stations if station.kind == kind]
        for kind in ("quay", "yard", "other")
    )
    return (cranes or others, blocks or others) if cranes or blocks else ([], [])


def _undrivable(layout: Layout, moves: Iterable[Move]) -> set[Move]:
    stations = layout.station_by_id
    legs = {(a, b): (stations[a].node, stations[b].node) for a, b in dict.fromkeys(moves)}
    cut_off = unreachable(layout, dict.fromkeys(legs.values()))
    return {move for move, leg in legs.items() if leg in cut_off}
