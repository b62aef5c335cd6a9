"""Seeded random instances."""

import random
from typing import Annotated

from pydantic import Field

from quayflow.errors import InputError
from quayflow.instances import limits
from quayflow.instances.builtin import builtin_layout
from quayflow.instances.instance import Balance, Fleet, Instance, Job, Rules
from quayflow.instances.layout import Layout
from quayflow.instances.record import Whole, record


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
    layout: Layout | str = "xiamen",
    imports: float = 0.5,
    balance: Balance = "even",
) -> Instance:
    """Draw each job's crane and block uniformly; it goes from the quay to the yard with chance `imports`."""
    request = _Request(jobs, seed, imports)
    terminal = builtin_layout(layout) if isinstance(layout, str) else layout
    rng = random.Random(request.seed)

    def draw(stations: list[str]) -> str:
        # Python promises the same stream from `random()` in every version, and from nothing else.
        return stations[int(rng.random() * len(stations))]

    cranes = [station.id for station in terminal.stations if station.kind == "quay"]
    blocks = [station.id for station in terminal.stations if station.kind == "yard"]
    if not cranes or not blocks:
        raise InputError("the layout needs a quay station and a yard station")
    drawn = []
    for number in range(1, request.jobs + 1):
        crane, block = draw(cranes), draw(blocks)
        pickup, dropoff = (crane, block) if rng.random() < request.imports else (block, crane)
        drawn.append(Job(f"C{number}", pickup, dropoff))
    name = f"{layout if isinstance(layout, str) else 'generated'}-{jobs}x{agvs}-s{seed}"
    return Instance(terminal, Fleet(agvs), tuple(drawn), Rules(balance), name)
