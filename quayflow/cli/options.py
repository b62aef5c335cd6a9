"""Options that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from quayflow.plans.constraint import Constraint

Json = Annotated[bool, typer.Option("--json", help="Print JSON alone.")]
Seed = Annotated[int, typer.Option(help="The seed of the random numbers.")]
TimeLimit = Annotated[float | None, typer.Option(metavar="SECONDS", help="Wall time for one whole solve.")]
Iterations = Annotated[
    int | None, typer.Option(help="A fixed effort: the same seed then gives the same plan.")
]
Threads = Annotated[int | None, typer.Option(help="How many cores to use.  [default: all]")]
PlanFile = Annotated[Path, typer.Argument(metavar="PLAN", help="A plan file.", show_default=False)]
Extend = Annotated[
    list[Path] | None, typer.Option(metavar="RULES.py", help="Run this file, and honour its constraints.")
]


def constraints_from(files: list[Path] | None) -> list["Constraint"]:
    from quayflow.formats.extension import load_constraints

    return [constraint for path in files or () for constraint in load_constraints(path)]
