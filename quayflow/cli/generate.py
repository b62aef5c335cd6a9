"""`quayflow generate`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from quayflow.cli.options import Seed


def generate(
    jobs: Annotated[int, typer.Option(help="How many jobs.")],
    agvs: Annotated[int, typer.Option(help="How many AGVs.")],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="INSTANCE", help="The file to write.")],
    seed: Seed = 0,
    layout: Annotated[
        str, typer.Option(metavar="NAME|FILE", help="xiamen, small, ring-N or a file.")
    ] = "xiamen",
    imports: Annotated[
        float, typer.Option(help="The share of jobs that go from the quay to the yard.")
    ] = 0.5,
    balance: Annotated[Literal["even", "none"], typer.Option(help="How AGVs share the jobs.")] = "even",
) -> None:
    """Make a random instance.

    Example: quayflow generate --jobs 100 --agvs 9 --seed 1 -o instance.json
    """
    from quayflow.instances import generator

    instance = generator.generate(jobs, agvs, seed=seed, layout=layout, imports=imports, balance=balance)
    instance.write(output)
    print(f"Wrote {output}: {jobs} jobs, {agvs} AGVs.")
